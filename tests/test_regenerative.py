"""Regenerative control against independent optima, and who gets it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import paper_repro as pr
from benchmarks.transcription import Transcription
from paper_repro.energy.plans import schedule_of
from paper_repro.support.storage import bundled
from tests import feeds
from tests.lines import EXAMPLE, LINE5, edit, random_line
from tests.replay import assert_drivable

WORTH = 0.8
OPTIMA = pd.read_csv(bundled("data/reference/line5_net_optima.csv"))
DAY = schedule_of(EXAMPLE)


def cost_kwh(run):
    return run.traction_kwh - WORTH * run.regenerated_kwh


def with_motors(line, strength):
    """The line with its electric brake at a share of its strength."""
    curves = tuple(
        replace(one, regen=tuple(strength * np.array(one.regen)))
        for one in line.train.curves
    )
    return replace(line, train=replace(line.train, curves=curves))


@pytest.mark.kernels
def test_line5s_runs_match_the_reference_optima():
    rows = OPTIMA[OPTIMA.regen_worth == WORTH].to_dict("records")
    assert len(rows) > 5
    for row in rows:
        run = (LINE5, row["from"], row["to"], row["runtime_s"])
        found = pr.drive(*run, control="regenerative")
        assert_drivable(LINE5, found, row["runtime_s"])
        assert abs(cost_kwh(found) - row["cost_kwh"]) < 0.01 * row["traction_kwh"]
        assert cost_kwh(found) <= cost_kwh(pr.drive(*run, control="optimal"))


@pytest.mark.parametrize(("strength", "within"), [(1, 0.01), (0.3, 0.02), (0, 0.01)])
@pytest.mark.parametrize(("seed", "fast"), [(1, False), (2, False), (3, True)])
def test_random_tracks_and_trains_match_ipopt(seed, fast, strength, within):
    line = with_motors(random_line(seed, 2, fast), strength)
    section = line.sections[seed % 2]
    run = (line, section.origin, section.destination)
    found = pr.drive(*run, control="regenerative")
    assert_drivable(line, found, section.runtime_s)
    solver = Transcription(line, section, 300, regen_worth=WORTH)
    least_kwh = solver.wheel_kwh(section.runtime_s) / line.train.efficiency(1)
    assert -0.005 < (cost_kwh(found) - least_kwh) / found.traction_kwh < within
    optimal = pr.drive(*run, control="optimal")
    assert cost_kwh(found) <= cost_kwh(optimal)
    assert found.min_runtime_s == optimal.min_runtime_s
    if not strength:
        assert found.traction_kwh == optimal.traction_kwh


def test_the_motors_alone_brake_down_to_the_speed_that_the_run_names():
    run = pr.drive(LINE5, "DTLD", "HXXJBK", control="regenerative")
    above = run.profile().query(f"speed_kmh > {run.motors_only_above_kmh} + 1")
    passengers = LINE5.section("DTLD", "HXXJBK").passengers
    motors_n = LINE5.train.forces_n(passengers, above.speed_kmh.to_numpy() / 3.6)[:, 1]
    assert (-1000 * above.force_kn / motors_n).max() == pytest.approx(1, abs=0.02)


def test_a_retimed_schedule_gives_every_command_its_control(command, example):
    new, ran = example.parent / "new.csv", example.parent / "ran.csv"

    def said(*arguments):
        return json.loads(command(*arguments, "--json").stdout)

    retimed = said("retime", example, "--evaluations", 500, "--out", new)
    assert set(pd.read_csv(new).control) == {"regenerative"}
    assert set(pd.read_csv(new).k_brake) == {1}
    scored = said("evaluate", example, "--schedule", new)
    assert scored["net_kwh"] == pytest.approx(retimed["optimised"]["net_kwh"])
    overridden = said("evaluate", example, "--schedule", new, "--control", "optimal")
    assert overridden["net_kwh"] > scored["net_kwh"]
    one_day = ("--dwell-sd-s", 10, "--draws", 1, "--as-run", ran)
    delayed = said("evaluate", example, "--schedule", new, *one_day)
    again = said("evaluate", example, "--schedule", ran, "--on-time")
    assert again["net_kwh"] == pytest.approx(delayed["net_kwh"])
    sampled = ("--samples", 1, "--workers", 1, "--out", example.parent / "out")
    given = said("interval", example, "--schedule", new, *sampled)["samples"][0]
    assert given["saved_kwh"] == pytest.approx(retimed["saved_kwh_per_day"], abs=1e-3)


def test_a_refresh_keeps_a_trips_control(tmp_path):
    line, _ = feeds.imported(tmp_path, feeds.tables())
    controls = {line.schedule.trips[2].name: "regenerative"}
    replace(line.schedule, controls=controls).save(tmp_path / "line/schedule.csv")
    longer = feeds.tables(range(25_200, 28_000, 240))
    again, _ = feeds.imported(tmp_path, longer, like=tmp_path / "line")
    assert len(again.schedule.trips) > len(line.schedule.trips)
    assert again.schedule.controls == controls


def test_a_misspelt_control_is_refused_and_a_users_own_column_is_left(tmp_path):
    DAY.save(path := tmp_path / "day.csv")
    table = pd.read_csv(path, dtype=str)
    table.assign(control="Regenrative").to_csv(path, index=False)
    with pytest.raises(pr.InputError, match=r"row 2: unknown control.*regenerative"):
        pr.load_schedule(path)
    table.assign(control="ATO").to_csv(path, index=False)
    with pytest.warns(UserWarning, match="control is not read"):
        assert pr.load_schedule(path) == DAY


def test_a_line_that_does_not_coast_today_is_the_baseline(command, example):
    edit(example / "line.toml", 'control = "optimal"', 'control = "cruise"')
    line = pr.load_line(example)
    assert pr.evaluate(line, DAY) == pr.evaluate(EXAMPLE, DAY, control="cruise")
    found = pr.retime(line, times_only=True, evaluations=300, on_time=True)
    assert (found.control, found.schedule.controls) == ("cruise", {})
    assert found.original.net_kwh == pr.evaluate(line, DAY).net_kwh
    theirs, ours = (pr.interval(one, samples=1, workers=1) for one in (line, EXAMPLE))
    assert theirs.samples.saved_kwh[0] > 2 * ours.samples.saved_kwh[0] > 0
    assert "hold one speed until they must brake" in repr(theirs)


@pytest.mark.parametrize("driving", [{"control": "regenerative"}, {"policy": "table"}])
def test_evaluate_says_what_other_driving_saves(command, example, driving):
    DAY.save(path := example.parent / "day.csv")
    flags = [f"--{name}={value}" for name, value in driving.items()]
    said = command("evaluate", example, "--schedule", path, *flags, "--json").stdout
    before = pr.evaluate(EXAMPLE, DAY, dwell_sd_s=10)
    after = pr.evaluate(EXAMPLE, DAY, dwell_sd_s=10, **driving)
    assert after.net_kwh < before.net_kwh
    assert json.loads(said)["saved_kwh"] == pytest.approx(
        before.net_kwh - after.net_kwh
    )
