"""A researcher's own optimiser and driving, and values that are changed in Python."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import paper_repro as pr
from paper_repro.line import Stretch
from tests.lines import EXAMPLE, LINE5, with_substations


@pytest.mark.parametrize(
    ("period", "supply", "control"),
    [
        ("paper", "cascade", "previous"),
        ("steady", "cascade", "improved"),
        ("steady", "network", "optimal"),
    ],
)
@given(st.integers(0, 10**6))
def test_any_vector_costs_what_its_timetable_scores(period, supply, control, seed):
    problem = pr.problem(EXAMPLE, period=period, supply=supply, control=control)
    low, high = np.array(problem.bounds).T
    shares = np.random.default_rng(seed).uniform(-0.5, 1.5, len(low)).clip(0, 1)
    x = low + shares * (high - low)
    score = pr.evaluate(EXAMPLE, problem.timetable(x), supply=supply)
    assert score.feasible
    assert problem(x) == pytest.approx(score.net_kwh, rel=1e-4)
    assert problem.repair(problem.repair(x)).tolist() == problem.repair(x).tolist()


def test_the_corners_of_line5s_bounds_are_timetables():
    problem = pickle.loads(pickle.dumps(pr.problem(LINE5)))
    for corner in np.array(problem.bounds).T:
        assert problem.timetable(corner).departures_s(LINE5)[-1] == LINE5.cycle_s
    original = replace(pr.original_timetable(LINE5), control="improved")
    assert problem.timetable(problem.original) == original
    with pytest.raises(pr.InputError, match="Give 94 finite numbers"):
        problem([1, 2])


def test_the_penalty_grows_with_the_breach():
    def cost(limit_w):
        problem = pr.problem(
            replace(EXAMPLE, power_sections=(Stretch(0, 5200, limit_w),))
        )
        return problem(problem.original)

    assert cost(1e9) < 1000 < cost(2e6) < cost(1e6)


@pytest.mark.parametrize(
    ("method", "budget"), [("nsgsa", 7), ("nsgsa", 4000), ("best", 4000)]
)
@pytest.mark.parametrize("period", ["paper", "steady"])
def test_a_search_keeps_its_budget_and_has_a_history(method, budget, period):
    result = pr.optimise(EXAMPLE, method, evaluations=budget, period=period)
    history = result.history
    assert result.evaluations == history.evaluations.iloc[-1] == budget
    assert history.net_kwh.is_monotonic_decreasing
    assert history.net_kwh.iloc[-1] == pytest.approx(result.optimised.net_kwh, rel=1e-4)


def test_retiming_has_a_history():
    result = pr.retime(EXAMPLE, on_time=True)
    ends_kwh = result.history.net_kwh.iloc[[0, -1]].tolist()
    assert ends_kwh == pytest.approx(
        [result.original.net_kwh, result.optimised.net_kwh], rel=1e-3
    )


def test_nsgsa_takes_its_tuning(command, example):
    tuning = "--tuning population=4 --tuning generations=2 --tuning neighbours=0"
    said = command("optimise", example, "--method", "nsgsa", *tuning.split(), "--json")
    assert 4 <= json.loads(said.stdout)["evaluations"] <= 12
    with pytest.raises(pr.InputError, match="Did you mean 'population'"):
        pr.optimise(EXAMPLE, "nsgsa", tuning={"populaton": 4})


def own(control="optimal", change=lambda profile: profile):
    return lambda *run: change(pr.drive(*run, control=control).profile())


@pytest.mark.parametrize("line", [EXAMPLE, LINE5], ids=["example", "Line 5"])
@pytest.mark.parametrize("control", ["improved", "optimal", "cruise"])
def test_our_own_profiles_score_as_our_runs_do(line, control):
    ours = pr.evaluate(line, control=control)
    back = pr.evaluate(line, control=own(control))
    for name in ("traction_kwh", "regenerated_kwh", "net_kwh"):
        assert getattr(back, name) == pytest.approx(getattr(ours, name), rel=0.01)


def test_a_logged_run_with_rounded_values_scores_nearly_the_same():
    def logged(profile):
        seconds = np.r_[-2 : profile.time_s.max() + 3]
        return {
            name: np.interp(seconds, profile.time_s, profile[name]).round(digits)
            for name, digits in {"position_m": 2, "speed_kmh": 1}.items()
        }

    back = pr.evaluate(EXAMPLE, control=own(change=logged))
    assert back.net_kwh == pytest.approx(
        pr.evaluate(EXAMPLE, control="optimal").net_kwh, rel=0.03
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda p: p.assign(speed_kmh=p.speed_kmh * 1.5),
            r"at \d+ m: .* above the limit of",
        ),
        (
            lambda p: p.assign(speed_kmh=p.speed_kmh * 0.98),
            "at 1100 m: it arrives after 89.8 s",
        ),
        (
            lambda p: p.assign(speed_kmh=p.speed_kmh.where(p.position_m < 1090, 20)),
            "at 1100 m: it does not stop",
        ),
        (lambda p: p[p.position_m < 900], "at 1100 m: it must stop here"),
        (
            lambda p: p.assign(
                speed_kmh=p.speed_kmh.mask(
                    p.position_m.between(500, 530), p.speed_kmh - 8
                )
            ),
            r"at (49|50|51)\d m: it needs more",
        ),
        (lambda p: p[["position_m"]], "cannot be read"),
        (lambda p: None, "cannot be read"),
    ],
)
def test_a_profile_that_cannot_be_driven_is_refused_with_its_place(change, message):
    with pytest.raises(pr.InputError, match=f"HBR→MKT.*{message}"):
        pr.evaluate(EXAMPLE, control=own(change=change))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: replace(EXAMPLE.train, traction_efficiency=85),
            "traction_efficiency .* is 85",
        ),
        (lambda: replace(EXAMPLE.train, empty_mass_kg="200"), "not a number"),
        (lambda: replace(EXAMPLE, headway_s=150.5), "headway_s .* fractional"),
        (
            lambda: replace(EXAMPLE, headway_range_s=(160, 140)),
            "headway_range_s .* lower end must come first",
        ),
        (
            lambda: replace(EXAMPLE, force_coefficients=(80, 100)),
            "force_coefficients .* is 80",
        ),
        (lambda: replace(EXAMPLE, gradients=(Stretch(0, 100, 26),)), "rise over run"),
        (lambda: replace(EXAMPLE.sections[0], passengers=-1), "passengers"),
        (
            lambda: replace(EXAMPLE.network, regen_fade=(950, 900)),
            "regen_fade .* out of order",
        ),
        (lambda: with_substations(EXAMPLE, resistance_ohm=0), "resistance_ohm"),
        (lambda: pr.Schedule([("a", [])]), "Give a ScheduledTrip"),
        (
            lambda: pr.Schedule([pr.ScheduledTrip("a", [pr.Stop("HBR", 0.5, 1)])]),
            "arrival_s of trip a at HBR",
        ),
        (lambda: pr.evaluate("my-line"), "the str 'my-line' as its line. Give: Line"),
        (lambda: pr.evaluate(EXAMPLE, "best.json"), "as its timetable"),
        (lambda: pr.retime(EXAMPLE, pr.original_timetable(EXAMPLE)), "as its schedule"),
        (lambda: pr.retime(EXAMPLE, pin_stations="HIL"), "as its pin_stations"),
        (lambda: pr.drive(EXAMPLE, "HBR", "MKT", k_brake="full"), "as its k_brake"),
        (lambda: pr.load_line(5), "as its folder"),
        (lambda: pr.plots.line_profile(None), "as its line"),
    ],
)
def test_a_wrong_value_or_kind_is_refused(call, message):
    with pytest.raises(pr.InputError, match=message):
        call()


def test_whole_floats_will_do_in_a_schedule_and_a_line():
    def day(number):
        stops = [
            pr.Stop("HBR", number(0), number(0)),
            pr.Stop("MKT", number(95), number(95)),
        ]
        return pr.Schedule([pr.ScheduledTrip("a", stops)])

    assert pr.evaluate(EXAMPLE, day(np.float64)) == pr.evaluate(EXAMPLE, day(int))
    assert pr.evaluate(replace(EXAMPLE, trains=8.0)) == pr.evaluate(EXAMPLE)


@pytest.mark.kernels
@pytest.mark.parametrize("supply", ["cascade", "network"])
@pytest.mark.parametrize("period", ["paper", "steady"])
def test_free_dwells_and_cycle_are_measured_as_evaluate_finds(supply, period, tmp_path):
    free = pr.problem(
        EXAMPLE, supply=supply, period=period, dwell_change_s=5, cycle_change_s=60
    )
    low, high = np.array(free.bounds).T
    cycles_s = set()
    for x in (low, high, *np.random.default_rng(0).uniform(low, high, (4, len(low)))):
        free.timetable(x).save(tmp_path / "t.json")
        timetable = pr.load_timetable(tmp_path / "t.json")
        assert timetable == free.timetable(x) == free.timetable(free.repair(x))
        score, found = pr.evaluate(EXAMPLE, timetable, supply=supply), free.measures(x)
        assert found["net_kwh"] == pytest.approx(score.net_kwh, rel=1e-4)
        assert found["peak_power_kw"] == pytest.approx(score.peak_power_kw, abs=0.1)
        assert (found["violation"] == 0) == score.feasible
        cycles_s.add(score.cycle_s - EXAMPLE.cycle_s)
    assert -60 <= min(cycles_s) < 0 < max(cycles_s) <= 60
    bound = replace(timetable, dwell_change_s=0, cycle_change_s=0)
    assert "the dwell after" in " ".join(pr.evaluate(EXAMPLE, bound).violations)


def test_a_second_more_of_a_dwell_costs_those_on_board_a_second():
    free = pr.problem(EXAMPLE, dwell_change_s=5, cycle_change_s=60)
    longer = free.original + [name == "dwell_s after HBR→MKT" for name in free.names]
    before, after = (
        free.measures(x)["passenger_hours"] for x in (free.original, longer)
    )
    assert 3600 * (after - before) == pytest.approx(
        EXAMPLE.trains * EXAMPLE.sections[0].passengers
    )


def test_a_row_of_the_database_is_the_run_that_drive_gives():
    for row in pr.database(EXAMPLE).sample(5, random_state=0).to_numpy():
        *run, k_traction, k_brake, traction_kwh, regenerated_kwh = row
        driven = pr.drive(EXAMPLE, *run, k_traction=k_traction, k_brake=k_brake)
        assert [driven.traction_kwh, driven.regenerated_kwh] == pytest.approx(
            [traction_kwh, regenerated_kwh], rel=0.003
        )


@pytest.mark.parametrize("method", ["nsgsa", "nsgsa-as-worded", "annealed", "best"])
def test_any_method_begins_at_a_start_on_the_held_problem(method):
    problem = pr.problem(EXAMPLE, keep="turnaround")
    assert problem.bounds[len(EXAMPLE.sections)] == (150, 150)
    start = pr.optimise(
        EXAMPLE, "annealed", keep="turnaround", evaluations=400
    ).timetable
    found = pr.optimise(EXAMPLE, method, keep="turnaround", evaluations=2, start=start)
    assert found.timetable.runs == start.runs
    with pytest.raises(pr.InputError, match="start is not among"):
        pr.optimise(EXAMPLE, method, start=replace(start, turnaround_s=151))


def test_the_mean_wait_grows_with_uneven_headways():
    problem = pr.problem(EXAMPLE)
    x = problem.original.copy()
    x[[problem.names.index(f"headway_s {n}") for n in (1, 2)]] += [6, -6]
    assert problem.measures(problem.original)["mean_wait_s"] == 90
    assert problem.measures(x)["mean_wait_s"] == pytest.approx(90 + 72 / (2 * 7 * 180))


def test_a_bundled_line_is_known_by_name_but_a_folder_comes_first(example, monkeypatch):
    monkeypatch.chdir(example.parent)
    assert len(pr.load_line("yizhuang").stations) == 14
    example.rename("yizhuang")
    assert pr.load_line("yizhuang") == EXAMPLE
