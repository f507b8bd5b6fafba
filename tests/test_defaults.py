"""With default settings, a saving is the one of a real day, and nothing is lost."""

import json
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import paper_repro as pr
from paper_repro import InputError, Schedule, evaluate, retime
from paper_repro.energy.comparison import Comparison
from paper_repro.energy.plans import schedule_of, trips_of
from paper_repro.support.parallel import in_threads, stop_if_abandoned
from tests import feeds
from tests.lines import EXAMPLE, braking_at, edit, with_substations

EVERYDAY = {"dwell_sd_s": 10, "run_sd_s": 3, "start_delay_s": 20}
DAY = schedule_of(EXAMPLE)


def test_retime_plans_for_an_everyday_day_and_evaluate_reads_it_back():
    found = retime(EXAMPLE)
    before, after = (
        evaluate(EXAMPLE, one, **EVERYDAY) for one in (DAY, found.schedule)
    )
    saving = after.saving_percent(before)
    assert f"which is {saving:.2f}% of" in repr(found).splitlines()[0]
    assert (saving.fair, saving.ride_change_s) == (True, found.ride_change_s)
    assert evaluate(EXAMPLE, found.schedule) == found.optimised


@pytest.mark.parametrize("name", ["example", "feed"])
def test_retiming_for_delays_saves_with_every_seed(name, tmp_path):
    line = EXAMPLE if name == "example" else feeds.imported(tmp_path, feeds.tables())[0]
    found = [retime(line, seed=seed) for seed in range(2)]
    savings = [one.delayed_saving_percent for one in found]
    assert all(one.fair for one in found)
    assert min(savings) > max(0.5, max(savings) - 1)
    punctual = retime(line, on_time=True).schedule
    before, after = (
        evaluate(line, one, **EVERYDAY) for one in (schedule_of(line), punctual)
    )
    assert not after.is_fair(before) or after.saving_percent(before) < savings[0]


def test_where_nothing_can_be_saved_the_rule_is_named():
    tight = replace(EXAMPLE, force_coefficients=(1.0,), runtime_change_range_s=(0, 0))
    assert "no runtime within the line's range" in repr(retime(tight, times_only=True))
    assert "pinned" in repr(retime(EXAMPLE, pin_trips=[one.name for one in DAY.trips]))


def test_a_limit_must_hold_in_the_days_as_they_run():
    peak_kw = evaluate(EXAMPLE, DAY).substation_power().max(axis=None)
    line = with_substations(EXAMPLE, max_power_w=1001 * peak_kw)
    assert evaluate(line, DAY).feasible
    before = evaluate(line, DAY, **EVERYDAY)
    assert "as it runs" in before.violations[0]
    after = evaluate(line, retime(line).schedule, **EVERYDAY)
    assert after.excess_kw <= before.excess_kw


def test_a_slow_policy_is_not_fair_and_half_a_day_saves_nothing():
    before = evaluate(EXAMPLE, DAY, dwell_sd_s=10, draws=1)
    slow = evaluate(
        EXAMPLE,
        DAY,
        dwell_sd_s=10,
        draws=1,
        policy=lambda train: pr.Choice(runtime_s=train.max_runtime_s),
    )
    with pytest.warns(UserWarning, match="does NOT count"):
        assert "does NOT count" in repr(slow.saving_percent(before))
    with pytest.raises(InputError, match="different trips"):
        evaluate(EXAMPLE, Schedule(DAY.trips[:8])).saving_percent(before)


def test_a_policy_cannot_widen_its_own_bounds():
    def cheat(train):
        object.__setattr__(train, "max_runtime_s", 999)
        return pr.Choice(runtime_s=300)

    with pytest.raises(InputError, match="300"):
        evaluate(EXAMPLE, DAY, policy=cheat, draws=1)


def test_the_mean_ride_is_over_all_pairs_of_stops():
    rides_s = [
        alight.arrival_s - board.departure_s
        for _, stops in DAY.trips
        for n, board in enumerate(stops)
        for alight in stops[n + 1 :]
    ]
    assert evaluate(EXAMPLE, DAY).mean_ride_s == pytest.approx(np.mean(rides_s))


def test_a_long_dwell_and_two_trains_in_one_place_are_noticed():
    name, stops = DAY.trips[0]

    def later(seconds, first=0):
        moved = [
            s._replace(
                arrival_s=s.arrival_s + seconds, departure_s=s.departure_s + seconds
            )
            for s in stops
        ]
        moved[first] = moved[first]._replace(arrival_s=stops[first].arrival_s)
        return pr.ScheduledTrip("other", (*stops[:first], *moved[first:]))

    with pytest.raises(InputError, match="the dwell at MKT is 432"):
        trips_of(EXAMPLE, Schedule((later(43_200, 1),)))
    with pytest.raises(InputError, match=f"same stops and times as {name}"):
        trips_of(EXAMPLE, Schedule((DAY.trips[0], later(0))))
    close = evaluate(EXAMPLE, Schedule((DAY.trips[0], later(5))))
    assert "one platform" in " ".join(close.violations)


def test_an_empty_table_and_a_resistance_in_another_unit_are_noticed(example):
    (example / "gradients.csv").write_text("")
    assert "gradients.csv is empty" in " ".join(pr.check_line(example).warnings)
    terms = {"a_n_per_t": 1.2, "b_n_per_t_kmh": 0.01, "c_n_per_kmh2": 0.0004}
    rows = (example / "train.toml").read_text().splitlines()
    rows = [row for row in rows if not row.startswith("resistance_")]
    rows += [f"resistance_{key} = {value}" for key, value in terms.items()]
    (example / "train.toml").write_text("\n".join(rows))
    assert "N/kN" in " ".join(pr.check_line(example).warnings)


def test_an_export_says_what_the_times_save_with_and_without_their_control(tmp_path):
    line, _ = feeds.imported(tmp_path, feeds.tables())
    found = retime(line, evaluations=300)
    said = pr.export_gtfs(line, found.schedule, tmp_path / "feed", tmp_path / "new.zip")
    delays = {"dwell_sd_s": line.dwell_sd_s}
    before = evaluate(line, line.schedule, **delays)
    alone = evaluate(line, found.schedule, control="optimal", **delays).against(before)
    assert alone.saving_percent < found.delayed_saving_percent
    assert f"times alone save {alone.saving_percent:z.2f}%" in " ".join(said)
    both = f"With regenerative control, they save {found.delayed_saving_percent:.2f}%"
    assert both in " ".join(said)
    assert not (tmp_path / "new.coefficients.csv").exists()
    assert "The train is assumed" in " ".join(said)
    assert "The train is assumed" in repr(found)


def test_an_export_keeps_a_schedules_coefficients(tmp_path):
    line, _ = feeds.imported(tmp_path, feeds.tables())
    some, others = (braking_at(line.schedule, share).trips for share in (0.9, 0.95))
    gentle = replace(line.schedule, trips=(*some[:3], *others[3:]))
    pr.export_gtfs(line, gentle, tmp_path / "feed", tmp_path / "new.zip")
    shares = [stop.k_brake for _, stops in gentle.trips for stop in stops[:-1]]
    assert list(pd.read_csv(tmp_path / "new.coefficients.csv").k_brake) == shares


def test_a_refresh_keeps_loads_and_ranges_and_names_new_trips(tmp_path):
    feeds.imported(tmp_path, feeds.tables())
    folder = tmp_path / "line"
    table = pd.read_csv(folder / "schedule.csv", dtype=str).assign(load="0.4")
    table.to_csv(folder / "schedule.csv", index=False)
    edit(folder / "line.toml", "[-15,", "[-9,")
    before = pr.load_line(folder)
    after, _ = feeds.imported(tmp_path, feeds.tables(), like=folder)
    assert after.runtime_change_range_s == (-9, 14)
    assert evaluate(after, after.schedule) == evaluate(before, before.schedule)
    more = feeds.with_trips(feeds.tables(), [feeds.calls("extra", 40_000)])
    assert "extra" in feeds.imported(tmp_path, more, like=folder)[1]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch, command):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    command("new", "~/line")
    DAY.save("~/day.csv")
    assert pr.load_line("~/line") == EXAMPLE
    assert len(pr.load_schedule("~/day.csv").trips) == len(DAY.trips)
    assert [path.name for path in tmp_path.iterdir()] == ["home"]


def test_interval_assumes_an_everyday_day(example, command, tmp_path):
    DAY.save(tmp_path / "g.csv")
    given = (
        "interval",
        example,
        "--schedule",
        tmp_path / "g.csv",
        "--samples",
        4,
        "--out",
        tmp_path / "out",
    )
    assert "start" in command(*given).output
    assert json.loads(command(*given, "--json").stdout)


def test_no_job_goes_on_after_an_interruption():
    started, ended = threading.Event(), []

    def work(job):
        if job == 0:
            started.wait(10)
            raise KeyboardInterrupt
        try:
            started.set()
            while True:
                stop_if_abandoned()
        finally:
            ended.append(job)

    with pytest.raises(KeyboardInterrupt):
        in_threads(work, [0, 1], workers=2)
    assert ended == [1]


@pytest.mark.parametrize(
    ("later_s", "unserved_kwh", "fault"),
    [(0.5, 0.1, None), (0.51, -200, "0.51 s later"), (-3, 0.11, "0.11 kWh more")],
)
def test_a_verdict_has_the_tolerance_of_feasibility_and_names_only_its_fault(
    later_s, unserved_kwh, fault
):
    found = Comparison(5, 0, 50, later_s, 0, 0, 0, unserved_kwh, 1.0, draws=2)
    assert found.fair == (fault is None)
    assert (fault or "Punctuality is kept") in found.verdict
    assert found.verdict.count("later") + found.verdict.count("kWh") == bool(fault)
