"""A day as it really runs: the policies, replaying and auditing a day, and records."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import paper_repro as pr
from paper_repro.energy.plans import schedule_of, to_schedule, trips_of
from paper_repro.energy.scorer import Scorer
from paper_repro.operations.running.delays import Delays, Draw
from paper_repro.operations.running.policies import control_for, operate
from tests.lines import EXAMPLE, LINE5

DAY = schedule_of(replace(EXAMPLE, headway_s=100, trains=14))
EVERYDAY = {"dwell_sd_s": 10, "run_sd_s": 3, "start_delay_s": 20}
FLAGS = ("--dwell-sd-s", 10, "--run-sd-s", 3, "--start-delay-s", 20)
DELAYS = Delays(**EVERYDAY)


def holding(train):
    """It uses all that it may, and looks at the day so far."""
    seen = train.day_so_far()
    assert not (seen[["arrival_s", "departure_s"]] > train.time_s).any(axis=None)
    odd = seen.arrival_s.count() % 2
    return pr.Choice(train.max_hold_s, train.min_runtime_s if odd else None)


@cache
def operation_of(policy, profiles=None, supply="network"):
    trips = trips_of(EXAMPLE, DAY.under(control_for(policy, None)))
    # Live control would give up energy to keep within tight limits of power.
    ample = tuple(one._replace(value=6e7) for one in EXAMPLE.power_sections)
    scorer = Scorer(replace(EXAMPLE, power_sections=ample), supply)
    return operate(scorer, trips, DELAYS, policy, profiles)


def table(schedule):
    frame = pd.DataFrame(
        [(t.name, *s) for t in schedule.trips for s in t.stops],
        columns=["trip", *pr.Stop._fields],
    )
    frame["to"] = frame.groupby("trip").code.shift(-1)
    frame["runtime_s"] = frame.groupby("trip").arrival_s.shift(-1) - frame.departure_s
    return frame


@pytest.mark.parametrize("policy", ["hurry", "table", "live"])
def test_the_day_as_run_scores_the_same_and_keeps_the_rules(
    command, example, tmp_path, policy
):
    DAY.save(example / "schedule.csv")
    given = (
        "--schedule",
        example / "schedule.csv",
        "--supply",
        "network",
        "--draws",
        1,
    )
    ran = tmp_path / "ran.csv"
    said = command(
        "evaluate",
        example,
        *given,
        *FLAGS,
        "--policy",
        policy,
        "--as-run",
        ran,
        "--json",
    )
    score = json.loads(said.stdout)
    as_run = pr.load_schedule(ran)
    again = pr.evaluate(EXAMPLE, as_run, supply="network")  # it refuses any overtaking
    assert again.net_kwh == pytest.approx(score["net_kwh"], rel=1e-5)
    due, real = table(DAY), table(as_run)
    assert (real.departure_s >= due.departure_s)[due.to.notna()].all()
    late_s = (real.arrival_s - due.arrival_s).clip(0)[due.trip.duplicated()]
    assert late_s.mean() == pytest.approx(score["stop_lateness_s"])
    assert late_s[due.to.isna()].mean() == pytest.approx(score["lateness_s"])


@pytest.mark.kernels
@pytest.mark.parametrize("policy", ["table", "live", holding])
@pytest.mark.parametrize("seed", range(3))
def test_trains_keep_their_gaps_and_choices_their_bounds(policy, seed):
    operation = operation_of(policy)
    due = operation.due
    day, _ = operation.run(
        operation.draws.draw(replace(DELAYS, delay_s=8, seed=seed), 0)
    )
    calls = operation.trips.running
    ahead = due.ahead[calls + 1, 1]
    gaps_s = day.arrival_s[calls + 1] - day.departure_s[ahead]
    assert gaps_s[ahead >= 0].min() >= EXAMPLE.min_gap_s
    change_s = day.told_s[calls] - (due.arrival_s[calls + 1] - due.departure_s[calls])
    assert np.abs(change_s).max() <= 8
    assert not day.hold_s[due.first[:-1]].any()
    assert day.hold_s.max() <= 10
    assert policy == "table" or day.hold_s.any()


@pytest.mark.parametrize("policy", ["table", "live", holding])
def test_later_disturbances_change_no_earlier_choice(policy):
    operation = operation_of(policy)
    draw = operation.draws.draw(DELAYS, 0)
    first = operation.run(draw)
    now_s = np.median(first.day.ready_s[operation.trips.running])
    # The platform rule lets a dwell hold up the train behind, up to a run earlier.
    later = operation.due.arrival_s > now_s + 200
    other = Draw(draw.needed_s + 9 * later, draw.error_s - 4 * later)
    second = operation.run(other)
    earlier = first.day.ready_s <= now_s
    for name in ("told_s", "hold_s"):
        assert (getattr(first.day, name) == getattr(second.day, name))[earlier].all()
    assert (first.coefficients == second.coefficients)[earlier].all()
    assert (first.day.told_s != second.day.told_s).any() or policy is holding


def test_a_function_is_asked_in_time_order():
    times_s = []
    pr.evaluate(
        LINE5,
        pr.Schedule(LINE5.schedule.trips[20:60]),
        policy=lambda train: times_s.append(train.time_s),
        draws=1,
        **EVERYDAY,
    )
    assert len(times_s) == 40 * 22
    assert times_s == sorted(times_s)


def test_a_function_that_hurries_is_the_policy_hurry_where_no_train_queues():
    def hurry(train):
        gain_s = min(train.late_s, train.runtime_s // 20)
        return pr.Choice(runtime_s=max(train.runtime_s - gain_s, train.min_runtime_s))

    day = schedule_of(replace(EXAMPLE, headway_s=400))
    own, usual = (
        pr.evaluate(EXAMPLE, day, policy=policy, draws=3, **EVERYDAY)
        for policy in (hurry, "hurry")
    )
    assert own == usual


@pytest.mark.kernels
@pytest.mark.parametrize("supply", ["cascade", "network"])
def test_a_table_saves_and_live_control_more_and_neither_by_lateness(supply):
    unseen = replace(DELAYS, draws=30, seed=5)
    hurry, by_table, live = (
        operation_of(policy, None, supply).score(unseen)
        for policy in ("hurry", "table", "live")
    )
    assert 0.5 < by_table.saving_percent(hurry) < live.saving_percent(hurry)
    assert by_table.is_fair(hurry)
    assert live.is_fair(hurry)


@pytest.mark.parametrize("policy", ["hurry", "table", "live"])
def test_with_profiles_a_section_has_only_so_many_runs(policy):
    exact = {"run_sd_s": 0, "policy": policy, "profiles": 3}
    day = pr.Schedule(DAY.trips[:12])
    result = pr.retime(EXAMPLE, day, evaluations=700, draws=8, **exact)
    ran = pr.evaluate(
        EXAMPLE, result.schedule, supply="network", draws=1, **exact
    ).service
    both = pd.concat([table(result.schedule), table(to_schedule(EXAMPLE, ran))])
    runs = both.dropna()[
        ["code", "to", "runtime_s", "k_traction", "k_brake"]
    ].drop_duplicates()
    assert runs.groupby(["code", "to"]).size().max() == 3
    assert result.to_dict()["stop_lateness_s"].keys() == {"original", "optimised"}


def test_the_exported_table_is_what_trains_follow(command, example, tmp_path):
    DAY.save(example / "schedule.csv")
    command("export", "policy", example, *FLAGS, "--out", tmp_path / "table.csv")
    rows = pd.read_csv(tmp_path / "table.csv").set_index(["trip", "from"]).sort_index()
    operation = operation_of("table")
    day, _ = operation.run(operation.draws.draw(DELAYS, 0))
    for call in operation.trips.running:
        listed = rows.loc[[operation.draws.places[call]]]
        late_s = day.ready_s[call] - operation.due.departure_s[call]
        row = listed[listed.late_from_s <= late_s].sort_values("late_from_s").iloc[-1]
        assert (row.runtime_s, row.control) == (day.told_s[call], "regenerative")


def test_a_given_day_is_replayed(command, example, tmp_path):
    """It starts 3 s late, takes 3 s less for that and 5 s more by error."""
    pr.Schedule(DAY.trips[:1]).save(plan := tmp_path / "plan.csv")
    (met := tmp_path / "met.csv").write_text(
        "trip;code;dwell_s;run_error_s\n1-up;HBR;3;5\n"
    )
    said = command(
        "evaluate",
        example,
        "--schedule",
        plan,
        "--disturbances",
        met,
        "--as-run",
        tmp_path / "ran.csv",
    )
    assert "on the DC network" in said.stdout
    late_s = (
        table(pr.load_schedule(tmp_path / "ran.csv")).arrival_s
        - table(pr.load_schedule(plan)).arrival_s
    )
    assert late_s.tolist() == [3, 5, 0, 0, 0]
    met.write_text(
        "trip,code,dwell_s\n1-up,HBR,3\n1-upp,HBR,3\n1-up,XX,3\n1-up,HBR,4\n"
    )
    with pytest.raises(
        pr.InputError,
        match=r"(?s)row 3: unknown trip.*row 4: .*'XX'.*row 5: .*row 2 too",
    ):
        pr.evaluate(EXAMPLE, pr.load_schedule(plan), disturbances=met)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policy": "tabel"}, "Did you mean 'table'"),
        (
            {"policy": lambda train: pr.Choice(hold_s=1)},
            "hold_s for trip 1-up at HBR is 1",
        ),
        ({"policy": lambda train: pr.Choice(runtime_s=5)}, "runtime_s for trip"),
        ({"policy": lambda train: 88}, "Return a Choice"),
        ({"profiles": 0}, "number of profiles"),
        ({"policy": "live", "schedule": None}, "for a day's schedule"),
    ],
)
def test_a_wrong_policy_or_choice_is_refused(options, message):
    with pytest.raises(pr.InputError, match=message):
        pr.evaluate(EXAMPLE, **{"schedule": DAY} | options)


def test_trips_of_a_block_that_wait_for_each_other_still_run():
    day = replace(DAY, blocks={trip.name: "all" for trip in DAY.trips})
    assert 0 < pr.evaluate(EXAMPLE, day, draws=2, **EVERYDAY).lateness_s < 3600


def test_blocks_are_saved_and_read(tmp_path):
    day = replace(DAY, blocks={"1-up": "007", "1-down": "007"})
    day.save(tmp_path / "day.csv")
    assert pr.load_schedule(tmp_path / "day.csv") == day
