"""An operator's three options, their assumptions, and the page that shows them."""

import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest

import paper_repro as pr
from paper_repro.energy.plans import schedule_of
from paper_repro.operations.uncertainty.samples import leading_inputs
from tests import feeds
from tests.lines import EXAMPLE

DAY = schedule_of(EXAMPLE)


@pytest.fixture(scope="module")
def retimed():
    return pr.retime(EXAMPLE, evaluations=2000).schedule


def above_the_footer(decision):
    body = decision.page().partition("<body>")[2].partition("<footer>")[0]
    return unescape(re.sub("<[^>]*>", " ", body))


def test_each_option_saves_what_evaluate_finds_for_it(retimed):
    decision = pr.interval(EXAMPLE, retimed, samples=1, workers=1, policy="table")
    ways = {
        "times_only": (retimed, {"control": "optimal"}),
        "driving": (DAY, {"policy": "table"}),
        "both": (retimed, {"policy": "table"}),
    }
    assert list(decision.to_dict()["options"]) == list(ways)
    today = pr.evaluate(EXAMPLE, DAY, dwell_sd_s=10)
    for name, (schedule, driving) in ways.items():
        score = pr.evaluate(EXAMPLE, schedule, dwell_sd_s=10, **driving)
        found = decision.outcomes[name].given.saved_kwh
        assert found == pytest.approx(today.net_kwh - score.net_kwh, abs=1e-3)


def test_without_a_schedule_better_driving_is_judged_and_its_table_delivered(
    command, example, tmp_path
):
    decision = pr.interval(EXAMPLE, samples=2, workers=1, out=tmp_path / "out")
    assert "We propose better driving" in above_the_footer(decision)
    assert "The timetable does not change" in above_the_footer(decision)
    command("export", "policy", example, "--out", tmp_path / "policy.csv")
    delivered = (tmp_path / "out/lookup_table.csv").read_bytes()
    assert delivered == (tmp_path / "policy.csv").read_bytes()


def test_the_page_is_for_a_manager_and_counts_the_earlier_times(retimed, tmp_path):
    retimed.save(tmp_path / "new.csv")
    schedule = pr.load_schedule(tmp_path / "new.csv")
    decision = pr.interval(EXAMPLE, schedule, samples=2, workers=1, out=tmp_path)
    text = " ".join(above_the_footer(decision).split())
    assert not re.search(r"\.csv|\.toml|--|\w_\w|/|paper-repro", text)
    assert "new.csv" in decision.small_print
    old, new = (
        np.array([stop.departure_s for trip in day.trips for stop in trip.stops[:-1]])
        for day in (DAY, retimed)
    )
    assert f"{(new < old).sum()} become earlier, by up to {(old - new).max()} s" in text


def test_a_loss_is_called_a_loss():
    decision = pr.interval(EXAMPLE, control="cruise", samples=2, workers=1)
    text = " ".join(above_the_footer(decision).split())
    assert re.search(r"Do not adopt[^.]*uses more energy than today", text)
    assert re.search(r"uses [\d,.]+ kWh a day more than today", text)
    assert "There is no saving to check" in text


def test_the_dwell_margin_is_how_much_less_than_its_dwell_a_train_needs():
    """If dwells do not vary, a margin of 8 s makes up 8 s of delay at each stop."""
    delays = {"start_delay_s": 200, "dwell_sd_s": 0, "run_sd_s": 0, "draws": 1}
    trip = pr.Schedule(DAY.trips[:1])
    late_s = [
        pr.evaluate(replace(EXAMPLE, dwell_margin_s=margin), trip, **delays).lateness_s
        for margin in (0, 8)
    ]
    assert late_s[0] - late_s[1] == 8 * (len(EXAMPLE.stations) - 2)


def test_an_import_gives_ranges_to_what_better_driving_rests_on(tmp_path):
    line, _ = feeds.imported(tmp_path, feeds.tables(), cars=3)
    samples = pr.interval(line, samples=8, workers=1).samples[1:]
    assert np.ptp(samples["forces.regen_kn"]) > 0.3
    assert np.ptp(samples["line.dwell_margin_s"]) > 5
    ranges = pd.read_csv(tmp_path / "line/sources.csv", index_col="input")
    assert ranges.high["train.auxiliary_power_kw"] >= 3 * 35


def test_the_leading_inputs_are_those_of_a_known_formula():
    """One without effect is named about once in 20, though it follows a leader."""
    names = [f"a.x{n}" for n in range(12)]
    found = []
    for rng in map(np.random.default_rng, range(100)):
        inputs = pd.DataFrame(rng.random((32, 12)), columns=names)
        inputs["a.x0"] = (
            0.7 * inputs["a.x3"] + 0.7 * inputs["a.x7"] + inputs["a.x0"] / 3
        )
        kwh = 2 * inputs["a.x3"] - inputs["a.x7"] + rng.normal(0, 0.05, 32)
        found.append(leading_inputs(inputs.assign(kwh=kwh), "kwh"))
    assert {tuple(shares)[:2] for shares in found} == {("a.x3", "a.x7")}
    assert np.mean([shares["a.x3"] for shares in found]) == pytest.approx(0.8, abs=0.03)
    assert sum(len(shares) > 2 for shares in found) <= 10
