"""The optimisers."""

from dataclasses import replace
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from paper_repro import InputError, evaluate, optimise
from paper_repro.line import Stretch
from paper_repro.schema import Tuning
from paper_repro.search.anneal import anneal
from paper_repro.search.nsgsa import nsgsa
from paper_repro.search.problem import Freedom
from tests.lines import EXAMPLE, LINE5, make_line, problem_on, random_line

SHORT = {"nsgsa": {}, "annealed": {"evaluations": 2000}, "best": {"evaluations": 4000}}


@pytest.mark.parametrize("method", SHORT)
def test_a_seed_gives_one_result_and_another_seed_another(method):
    first, again, other = (
        optimise(EXAMPLE, method, seed=seed, **SHORT[method]) for seed in (3, 3, 4)
    )
    assert first.timetable == again.timetable != other.timetable
    assert evaluate(EXAMPLE, first.timetable).net_kwh == pytest.approx(
        first.optimised.net_kwh
    )


def test_nsgsa_keeps_the_papers_freedom_and_budget():
    result = optimise(LINE5, "nsgsa")
    assert result.optimised.feasible
    assert result.timetable.control == "improved"
    assert len({(run.k_traction, run.k_brake) for run in result.timetable.runs}) == 1
    assert 20 + 50 * 40 <= result.evaluations <= 20 + 50 * 60


def test_the_best_timetable_saves_six_percent_on_line5():
    result = optimise(LINE5, seed=1, evaluations=200_000)
    assert result.net_saving_percent >= 6
    assert evaluate(LINE5, result.timetable).feasible


@pytest.mark.parametrize(
    "line",
    [LINE5, EXAMPLE, replace(random_line(5, 9), trains=8)],
    ids=["Line 5", "example", "random"],
)
def test_annealing_beats_nsgsa_with_the_same_freedom_and_budget(line):
    problem, gain_kwh = problem_on(line, freedom=Freedom(force="shared")), 0
    for seed in range(5):
        theirs = nsgsa(problem, seed, Tuning())
        ours = anneal(problem, seed, theirs.evaluations)
        assert ours.evaluations <= theirs.evaluations
        gain_kwh += theirs.cost - ours.cost
    assert gain_kwh > 0


@pytest.mark.kernels
@given(st.integers(0, 10**6), st.sampled_from(["paper", "steady"]))
def test_on_random_lines_the_result_is_feasible(seed, period):
    line = random_line(seed)
    problem = problem_on(line, "optimal", period)
    outcome = anneal(problem, seed, 3000)
    score = evaluate(line, problem.timetable(outcome.genes))
    assert score.feasible
    assert outcome.cost == problem.cost(
        outcome.genes
    )  # the incremental sum has not drifted


@pytest.mark.parametrize("method", SHORT)
@pytest.mark.parametrize(
    "change",
    [
        {"turnaround_range_s": (120, 140)},
        {
            "power_sections": (
                Stretch(
                    0,
                    5200,
                    0.93e3
                    * evaluate(
                        replace(EXAMPLE, power_sections=(Stretch(0, 5200, 9e9),))
                    ).peak_power_kw,
                ),
            )
        },
    ],
    ids=["turnaround", "power"],
)
def test_an_original_that_breaks_a_constraint_is_mended(method, change):
    result = optimise(replace(EXAMPLE, **change), method, **SHORT[method])
    assert not result.original.feasible
    assert result.optimised.feasible


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "bset"}, "Did you mean 'best'"),
        ({"period": "day"}, "paper, steady"),
    ],
)
def test_bad_choices_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        optimise(EXAMPLE, **options)


def test_annealing_finds_the_best_of_all_timetables_of_a_tiny_line():
    ranges = {"runtime_change_range_s": (-3, 3), "force_coefficients": (1.0,)}
    service = {"trains": 3, "headway_s": 100, "headway_range_s": (100, 100)}
    line = make_line([0, 700, 1600], turnaround_range_s=(178, 182), **ranges, **service)
    problem, costs = problem_on(line), []
    for changes in product(range(-3, 4), repeat=4):
        genes = problem.start.copy()
        problem.parts(genes).times[:] += [*changes, -sum(changes)]
        if abs(sum(changes)) <= 2 and problem.drivable(genes):
            costs.append(problem.cost(genes))
    assert anneal(problem, 0, 3000).cost == min(costs) < problem.cost(problem.start)
