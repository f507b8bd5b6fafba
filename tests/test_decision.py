"""From a retimed schedule to one page, with and without a meter."""

import json
import re
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest

import paper_repro as pr
from paper_repro.energy.plans import schedule_of, trips_of
from paper_repro.operations.operator_options import Way
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.uncertainty.days import Days
from paper_repro.operations.uncertainty.samples import interval_of
from paper_repro.pipeline.extension import day
from paper_repro.pipeline.study import Study
from paper_repro.support.storage import bundled
from tests.lines import EXAMPLE, edit, shifted
from tests.meters import QUARTERS, meter

DAY = schedule_of(EXAMPLE)


def test_a_meter_never_changes_the_saving_and_the_page_keeps_text_as_text(
    command, example
):
    home = example.parent
    settings = example / "line.toml"
    name = 'name = "<script>{{ 1 }}</script>"'
    settings.write_text(re.sub("(?m)^name = .*", name, settings.read_text()))
    with (example / "train.toml").open("a") as file:
        file.write("cars = 4\n")
    with (example / "sources.csv").open("a") as file:
        file.write("train.cars,assumed,,2,6,value\n")
    pr.retime(EXAMPLE).schedule.save(home / "new.csv")
    given = ("interval", example, "--schedule", home / "new.csv", "--out", home / "out")
    given += ("--samples", 24, "--workers", 1, "--json")
    alone = json.loads(command(*given).stdout)
    listed = next(row for row in alone["interval"] if "kWh" in row["quantity"])
    wide = alone["decision"]["saved_kwh_per_day"]
    assert wide == pytest.approx({key: listed[key] for key in wide})
    money = alone["decision"]["saved_money_per_year"]
    assert money == pytest.approx({key: 25 * kwh for key, kwh in wide.items()})

    factors = np.random.default_rng(0).normal(1.5, 0.01, 5)
    meter(factors, other_kw=300).to_csv(path := home / "meter.csv", index=False)
    found = json.loads(command(*given, "--meter", path).stdout)["decision"]
    assert found | alone["decision"] == found
    assert (found["fits"], found["other_load_kw"]) == (True, pytest.approx(300))
    assert found["trial_days"] >= 10
    day_kwh = factors.mean() * QUARTERS.sum() + 24 * 300
    assert found["percent_of_meter"] == pytest.approx(100 * wide["median"] / day_kwh)
    page = (home / "out/decision.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;{{ 1 }}" in page
    assert not re.search("<script|https?:", page)

    meter([0.2], other_kw=0).to_csv(path, index=False)
    found = json.loads(command(*given, "--meter", path).stdout)["decision"]
    assert (found["fits"], found["trial_days"]) == (False, None)
    assert found["saved_kwh_per_day"] == wide


@pytest.fixture(scope="module")
def retimed():
    return pr.retime(EXAMPLE, evaluations=2000).schedule


def decided(line, schedule):
    return pr.interval(line, schedule, samples=2, workers=1)


def test_a_value_that_is_set_is_the_same_in_every_sample(example, retimed):
    line = pr.load_line(example, {"regen_efficiency": 0.3})
    held = decided(line, retimed)
    assert "train.regen_efficiency" in decided(EXAMPLE, retimed).samples
    assert "train.regen_efficiency" not in held.samples
    assert "Held fixed at the value that you gave: regeneration e" in repr(held)
    edit(example / "train.toml", "regen_efficiency = 0.8", "regen_efficiency = 0.3 #")
    with pytest.warns(UserWarning, match="outside its range"):
        edited = decided(pr.load_line(example), retimed)
    assert edited.samples.equals(held.samples)
    assert "lies outside its own range: regeneration e" in repr(edited)


def test_only_a_schedule_that_can_be_run_is_recommended(example, retimed):
    in_another_order = replace(retimed, trips=retimed.trips[::-1])
    assert decided(EXAMPLE, in_another_order).figures()["objections"] == []
    early = decided(EXAMPLE, shifted(retimed, -180))
    assert early.answers["What we propose"].startswith("Do not adopt")
    assert "moved further than it may" in early.answers["What we propose"]
    weak = [replace(one, max_power_w=1e5) for one in EXAMPLE.network.substations]
    network = replace(EXAMPLE.network, substations=tuple(weak))
    line = replace(EXAMPLE, network=network, draft=None)
    assert not pr.evaluate(line, retimed).feasible
    said = decided(line, retimed).answers["What we propose"]
    assert re.match("Do not adopt.*above its 100 kW.*not feasible either", said)


@pytest.mark.parametrize("count", [20, 32, 128])
def test_the_interval_holds_nine_in_ten(count):
    """Of uniform values, an interval holds as large a share as it is wide."""
    draws = np.random.default_rng(count).random((1000, count))
    ends = np.array([interval_of(pd.Series(one)) for one in draws])
    assert np.diff(ends).mean() == pytest.approx(0.9, abs=0.006)


def test_the_study_and_the_command_decide_alike(command, example):
    changes = {"sweeps": 1, "day_samples": 2}
    study = Study.load(example, 0, False, changes)
    day.schedule(study).save(path := example.parent / "new.csv")
    given = ("--samples", 2, "--out", example.parent / "out", "--json")
    asked = {"both": ("--schedule", path, "--policy", "table"), "driving": ()}
    for name, flags in asked.items():
        said = json.loads(command("interval", example, *flags, *given).stdout)
        assert said["decision"] == day.outcomes(study)[name].figures()
    assert "nine in ten" not in str(day.recommendation(study).answers)


def test_a_short_days_sample_is_the_mean_of_several_days():
    """With no input varied, samples differ by luck, which falls as 1 / √days."""
    retimed = pr.retime(EXAMPLE, evaluations=200, on_time=True).schedule
    ways = {"new": Way(trips_of(EXAMPLE, retimed))}
    scorer = Days(EXAMPLE, DAY, ways, Delays.of(EXAMPLE)).scorer()
    assert scorer.days == 4
    several, single = (
        np.std([one.results(EXAMPLE, job)["new.saved_kwh"] for job in range(24)])
        for one in (scorer, replace(scorer, days=1))
    )
    assert several / single == pytest.approx(0.5, abs=0.2)


def test_the_reports_recommendation_is_the_pages_text():
    page = bundled("results/decision.html").read_text(encoding="utf-8")
    answers = re.findall("<p>(.*)</p>", unescape(page).replace("\u00a0", " "))
    notebook = json.loads(bundled("notebooks/09_real_day.ipynb").read_bytes())
    outputs = (one for cell in notebook["cells"] for one in cell.get("outputs", []))
    report = "".join(
        "".join(one["data"]["text/plain"]) for one in outputs if "data" in one
    )
    assert len(answers) > 4
    assert [answer for answer in answers if answer not in report] == []


def test_a_quick_run_recommends_nothing(example_results):
    found = json.loads((example_results / "summary.json").read_bytes())["headlines"]
    advised = found["day"]["recommended"]
    assert advised["step"] is None
    assert not {"yearly_money", "interval_percent"} & advised.keys()
    assert not (example_results / "decision.html").exists()
