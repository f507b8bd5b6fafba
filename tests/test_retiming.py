"""``retime``, with its rules checked again from the files alone; and its interval."""

import json
from copy import deepcopy
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

from paper_repro import (
    InputError,
    Schedule,
    ScheduledTrip,
    Stop,
    equipment,
    evaluate,
    load_schedule,
    retime,
)
from paper_repro.energy.plans import schedule_of, to_schedule, trips_of
from paper_repro.energy.scorer import Scorer
from paper_repro.operations import power_costs, run_options
from paper_repro.operations.retiming import sweeps
from paper_repro.operations.retiming.rules import Pins, breaches, rules_of
from paper_repro.operations.uncertainty.days import SampleScorer
from tests.lines import EXAMPLE, LINE5, braking_at, edit, make_line, with_substations


def busy_day():
    """Close headways, short trips, and a load of its own for each trip."""
    trips = []
    for number, trip in enumerate(
        schedule_of(replace(EXAMPLE, headway_s=78, trains=12)).trips
    ):
        stops = tuple(stop._replace(load=0.5 + number / 40) for stop in trip.stops)
        trips.append(
            trip._replace(stops={4: stops[:3], 9: stops[1:]}.get(number, stops))
        )
    return to_schedule(EXAMPLE, trips_of(EXAMPLE, Schedule(tuple(trips))))


BUSY = busy_day()


def table(schedule):
    rows = [(trip.name, *stop[:6]) for trip in schedule.trips for stop in trip.stops]
    frame = pd.DataFrame(
        rows, columns=["trip", "code", "arrive", "depart", "load", "kf", "kb"]
    )
    position = frame.code.map(
        {station.code: station.position_m for station in EXAMPLE.stations}
    )
    frame["up"] = position.groupby(frame.trip).transform(
        lambda x: x.iloc[-1] > x.iloc[0]
    )
    return frame.assign(runtime=frame.groupby("trip").arrive.shift(-1) - frame.depart)


def assert_keeps_the_rules(published, retimed, line=EXAMPLE):
    old, new = table(published), table(retimed)
    pd.testing.assert_frame_equal(
        old[["trip", "code", "load"]], new[["trip", "code", "load"]]
    )
    shift = new.depart - old.depart
    assert (shift == new.arrive - old.arrive).all()
    assert not shift.groupby(old.trip).agg(["first", "last"]).to_numpy().any()
    assert shift.abs().max() <= line.max_shift_s
    assert (
        (new.runtime - old.runtime).dropna().between(*line.runtime_change_range_s).all()
    )
    assert {*new.kf, *new.kb} <= set(line.force_coefficients)
    for _, before in old.sort_values("arrive").groupby(["code", "up"]):
        old_gap, new_gap = (
            (one.arrive - one.depart.shift()).dropna()
            for one in (before, new.loc[before.index])
        )
        assert (new_gap >= old_gap.clip(upper=line.min_gap_s)).all()
    return old, new


@pytest.mark.kernels
@pytest.mark.parametrize("supply", ["cascade", "network"])
def test_a_retimed_day_keeps_the_rules_and_scores_as_it_says(supply):
    line = replace(EXAMPLE, max_shift_s=6)
    result = retime(line, BUSY, supply=supply, on_time=True)
    assert_keeps_the_rules(BUSY, result.schedule, line)
    assert result.optimised == evaluate(line, result.schedule, supply=supply)
    assert result.original == evaluate(line, BUSY, supply=supply)
    assert result.net_saving_percent > 2


@pytest.mark.parametrize("supply", ["cascade", "network"])
def test_the_compiled_supply_delivers_what_the_plain_supply_does(supply):
    lone = Schedule(BUSY.trips[:1])
    long_s = lone.trips[0].stops[-1].arrival_s
    within = Schedule(
        tuple(
            trip._replace(stops=trip.stops[:3]) if n else trip
            for n, trip in enumerate(BUSY.trips[0:5:2])
        )
    )
    assert all(trip.stops[-1].arrival_s <= long_s for trip in within.trips)
    scorer = Scorer(EXAMPLE, supply)
    loads = scorer.loads(trips_of(EXAMPLE, within))
    compiled = power_costs.CompiledSupply.of(scorer.supply, loads)
    net_j, _, _ = power_costs.exact_totals(compiled, loads, 0)
    assert net_j / 3.6e6 == pytest.approx(
        evaluate(EXAMPLE, within, supply=supply).net_kwh, rel=1e-6
    )


def test_the_seed_decides_and_the_cores_do_not(monkeypatch):
    long_day = schedule_of(replace(EXAMPLE, trains=30))
    results = []
    for cores, seed in ((1, 1), (5, 1), (5, 2)):
        monkeypatch.setattr(sweeps, "cpu_count", lambda cores=cores: cores)
        results.append(
            retime(EXAMPLE, long_day, seed=seed, evaluations=2500, on_time=True)
        )
    assert results[0].schedule == results[1].schedule != results[2].schedule
    assert 2400 < results[0].evaluations <= 2500


def test_what_is_pinned_stays(command, example, tmp_path):
    BUSY.save(example / "schedule.csv")
    pins = (
        "--pin-station HIL --pin-trip 3-up --pin-window 07:05-07:07 --min-runtime AIR"
        " UNI 113 --max-runtime MKT HBR 86"
    )
    command("retime", example, *pins.split(), "--on-time", "--out", tmp_path / "g.csv")
    old, new = assert_keeps_the_rules(BUSY, load_schedule(tmp_path / "g.csv"))
    pinned = (
        (old.code == "HIL") | (old.trip == "3-up") | old.depart.between(25_500, 25_620)
    )
    assert (old.depart == new.depart)[pinned].all()
    assert (old.depart != new.depart)[~pinned].any()
    assert new.runtime[(new.code == "AIR") & ~new.up].min() >= 113
    assert new.runtime[(new.code == "MKT") & ~new.up].max() <= 86


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"min_runtime_s": {("HBR", "MKT"): 200}},
            "(?s)No retiming keeps the rules.*too short",
        ),
        ({"pin_stations": ["HILL"]}, "Did you mean 'HIL'"),
        ({"pin_trips": ["1-upp"]}, "Did you mean '1-up'"),
        ({"evaluations": 0}, "out of range"),
    ],
)
def test_what_cannot_be_kept_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        retime(EXAMPLE, **options)


def test_the_check_finds_each_kind_of_breach():
    published = trips_of(EXAMPLE, BUSY)
    rules = rules_of(EXAMPLE, published, Pins())

    def said(arrival_s=0, departure_s=0):
        """With the first trip's second call so much later."""
        changed = deepcopy(published)
        changed.arrival_s[1] += arrival_s
        changed.departure_s[1] += departure_s
        return " ".join(fault for _, fault in breaches(EXAMPLE, rules, changed))

    assert said() == ""
    assert "too close" in said(5, 5)
    assert "too short" in said(-9, -9)
    assert "dwell has changed" in said(0, -1)
    assert "moved further" in said(-31, -31)


def test_a_weak_or_limited_supply_is_no_worse_off():
    peak_kw = (
        evaluate(EXAMPLE, BUSY, supply="network").substation_power().max(axis=None)
    )
    assert retime(
        with_substations(EXAMPLE, max_power_w=1001 * peak_kw), BUSY, on_time=True
    ).optimised.feasible
    weak = retime(
        with_substations(EXAMPLE, resistance_ohm=0.08, storage_j=1e7, storage_w=3e5),
        BUSY,
        on_time=True,
    )
    assert weak.optimised.unserved_kwh < weak.original.unserved_kwh


@pytest.mark.kernels
def test_under_delays_the_day_is_hardly_later_and_evaluate_agrees():
    result = retime(EXAMPLE, BUSY, dwell_sd_s=10, draws=60, seed=2)
    assert_keeps_the_rules(BUSY, result.schedule)
    before, after = (
        evaluate(EXAMPLE, one, supply="network", dwell_sd_s=10, draws=60, seed=2)
        for one in (BUSY, result.schedule)
    )
    assert result.delayed_saving_percent == pytest.approx(after.saving_percent(before))
    assert result.delayed_saving_percent > 0.5
    assert result.lateness_s == {
        "original": before.lateness_s,
        "optimised": after.lateness_s,
    }
    assert after.lateness_s <= before.lateness_s + 0.5


def test_an_hour_of_line5_saves_over_five_percent():
    hour = Schedule(
        tuple(
            trip
            for trip in LINE5.schedule.trips
            if 11 <= trip.stops[0].departure_s / 3600 < 12
        )
    )
    assert retime(LINE5, hour, on_time=True, step_m=25).net_saving_percent > 5


def test_equipment_studies_the_day_where_there_is_one():
    found = equipment(
        replace(EXAMPLE, schedule=BUSY), evaluations=1000, service_days=300
    )
    assert found.sites.saved_kwh_per_year.tolist() == pytest.approx(
        300 * found.sites.saved_kwh
    )
    assert (
        found.timetable_saving_percent
        == retime(EXAMPLE, BUSY, evaluations=1000).delayed_saving_percent
    )


def test_the_interval_holds_a_schedule_fixed_resumes_and_runs_on_dask(
    command, example, tmp_path, monkeypatch
):
    distributed = pytest.importorskip(
        "distributed", reason="the extra 'dask' is not installed"
    )
    edit(example / "sources.csv", "0.7,1.2,factor", "1,5,factor")
    retime(EXAMPLE, on_time=True).schedule.save(tmp_path / "g.csv")

    def samples(out, count, *options):
        given = (
            "--schedule",
            tmp_path / "g.csv",
            "--samples",
            count,
            "--out",
            tmp_path / out,
            "--json",
        )
        return pd.DataFrame(
            json.loads(command("interval", example, *given, *options).stdout)["samples"]
        )

    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        host="127.0.0.1",
        dashboard_address=None,
        protocol="tcp",
    ) as cluster:
        whole = samples("dask", 6, "--scheduler", cluster.scheduler_address)
    samples("parts", 3, "--workers", 1)
    jobs, run_sample = [], SampleScorer.results
    monkeypatch.setattr(
        SampleScorer,
        "results",
        lambda *given: jobs.append(given[-1]) or run_sample(*given),
    )
    pd.testing.assert_frame_equal(samples("parts", 6, "--workers", 1), whole)
    assert jobs == [4, 5, 6]
    assert whole["substations.no_load_v"][1:].between(800, 840).all()
    heaviest = whole.loc[whole["sections.passengers"].idxmax()]
    assert heaviest.retimed_short_percent > 0 == whole.retimed_short_percent[0]
    assert np.isfinite(whole.saving_percent).all()


def test_a_retimed_day_is_never_made_worse():
    first = retime(EXAMPLE, BUSY, on_time=True)
    again = retime(EXAMPLE, first.schedule, evaluations=60, on_time=True)
    assert again.optimised.net_kwh <= first.optimised.net_kwh + 1e-6
    assert again.as_given.net_kwh == pytest.approx(first.optimised.net_kwh)
    assert "as it stands" in repr(again)
    assert first.as_given is None


def test_only_a_pinned_trip_keeps_its_force_and_its_control():
    gentle = braking_at(BUSY, 0.9)
    pinned = gentle.trips[3]
    found = retime(EXAMPLE, gentle, on_time=True, pin_trips=[pinned.name]).schedule
    assert pinned in found.trips
    assert pinned.name not in found.controls
    others = [trip for trip in found.trips if trip != pinned]
    assert {stop.k_brake for trip in others for stop in trip.stops} == {1}
    assert {found.controls[trip.name] for trip in others} == {"regenerative"}


def test_times_only_keeps_full_force_and_the_blocks():
    day = replace(
        BUSY, blocks={trip.name: trip.name.split("-")[0] for trip in BUSY.trips}
    )
    result = retime(EXAMPLE, day, times_only=True, on_time=True)
    _, new = assert_keeps_the_rules(BUSY, result.schedule)
    assert {*new.kf, *new.kb} == {1}
    assert result.net_saving_percent > 1
    assert result.schedule.blocks == day.blocks


def test_a_search_goes_on_from_an_earlier_result_within_the_published_rules():
    first = retime(EXAMPLE, BUSY, evaluations=300, on_time=True)
    further = retime(EXAMPLE, BUSY, start=first.schedule, on_time=True)
    assert_keeps_the_rules(BUSY, further.schedule)
    assert further.original == first.original
    assert further.net_saving_percent > first.net_saving_percent
    with pytest.raises(InputError, match="start is no retiming"):
        retime(EXAMPLE, BUSY, start=Schedule(BUSY.trips[:3]))


@pytest.mark.parametrize("supply", ["cascade", "network"])
def test_a_tiny_day_comes_to_its_exact_optimum(supply):
    """Three trips of two runs. Each has one time to choose: all 343 days are tried."""
    ranges = {"runtime_change_range_s": (-3, 3), "force_coefficients": (1.0,)}
    line = make_line([0, 1200, 2500], schedule=None, network=EXAMPLE.network, **ranges)
    trips = []
    for start_s, way in ((0, 1), (60, -1), (190, 1)):
        a, b, c = ["S0", "S1", "S2"][::way]
        arrival_s = start_s + line.section(a, b).runtime_s
        end_s = arrival_s + 30 + line.section(b, c).runtime_s
        stops = (Stop(a, start_s, start_s), Stop(b, arrival_s, arrival_s + 30))
        trips.append(ScheduledTrip(str(start_s), (*stops, Stop(c, end_s, end_s))))
    published = trips_of(line, Schedule(trips))
    scorer = Scorer(line, supply)

    def net_kwh(shifts_s):
        moved_s = np.outer(shifts_s, [0, 1, 0]).ravel()
        times_s = {"arrival_s": published.arrival_s + moved_s}
        times_s["departure_s"] = published.departure_s + moved_s
        return scorer(replace(published, **times_s)).net_kwh

    least_kwh = min(map(net_kwh, product(range(-3, 4), repeat=3)))
    found = retime(line, Schedule(trips), supply=supply, on_time=True)
    assert least_kwh < 0.99 * found.original.net_kwh
    assert found.optimised.net_kwh == pytest.approx(least_kwh, rel=1e-6)


def test_times_alone_solve_only_full_force(monkeypatch):
    asked = []
    load = run_options.load_database

    def spying(runs, extent, progress):
        asked.append(extent.coefficients)
        return load(runs, extent, progress)

    monkeypatch.setattr(run_options, "load_database", spying)
    assert retime(EXAMPLE, times_only=True, draws=2).delayed_saving_percent > 0
    assert asked == [(1.0,)]
