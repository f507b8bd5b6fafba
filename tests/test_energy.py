"""The multi-train model: the reference, a cascade on paper, and the fast evaluators
against the trace.
"""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.plain import totals_from_trace
from paper_repro import InputError, ScheduledRun, drive, evaluate, original_timetable
from paper_repro.driving.runs import Runs
from paper_repro.energy.plans import trips_of
from paper_repro.energy.supply import Supply
from paper_repro.energy.trace import trace, transfers
from paper_repro.line import Stretch
from paper_repro.support.storage import bundled
from tests.lines import (
    EXAMPLE,
    LINE5,
    REFERENCE_LINE,
    loads_by_hand,
    make_line,
    problem_on,
    random_line,
)


def test_the_original_timetable_matches_the_reference():
    reference = json.loads(
        bundled("data/reference/line5_original_totals.json").read_text()
    )
    score = evaluate(REFERENCE_LINE)
    for name in (
        "traction_kwh",
        "auxiliary_kwh",
        "regenerated_kwh",
        "net_kwh",
        "peak_power_kw",
    ):
        assert getattr(score, name) == pytest.approx(reference[name], rel=0.01)
    assert score.regen_used_kwh == pytest.approx(reference["regen_used_kwh"], rel=0.05)
    assert (score.cycle_s, score.feasible) == (reference["cycle_s"], True)


@pytest.mark.parametrize(
    ("border_m", "passed", "overlap"), [(900, 900 + 400, 2), (500, 900, 1)]
)
def test_a_cascade_worked_out_on_paper(border_m, passed, overlap):
    """Two trains, 2 s apart, with 100 kW of auxiliaries and 10% loss.

    Each pulls 2000 and 300 kW, and then regenerates 1100 and 1100 kW. Of each 1100 it
    uses 100, and 900 are spare. The follower takes all 900 in the first second and 300
    + 100 in the next, unless by then the leader is across the border of the PSI.
    """
    line = make_line(
        [0, 1000],
        power_sections=(Stretch(0, border_m, 9e6), Stretch(border_m, 1000, 9e6)),
    )
    traction, regen = [[2000, 300, 0, 0]] * 2, [[0, 0, 1100, 1100]] * 2
    loads = loads_by_hand(
        traction, regen, [[100, 200, 300, 500]] * 2, [0, 2], [1, 1], 1e5
    )
    score = Supply(line).score(trips_of(line, original_timetable(line)), loads)
    assert 3600 * score.regen_used_kwh == pytest.approx(4 * 100 + passed)
    assert 3600 * score.net_kwh == pytest.approx(2 * 2300 + 8 * 100 - 4 * 100 - passed)
    assert 3600 * score.by_psi().burnt_kwh.sum() == pytest.approx(4 * 900 - passed)
    assert (score.overlap_s, score.peak_power_kw) == (overlap, 2000)


@pytest.mark.kernels
@given(st.integers(0, 10**6), st.sampled_from(["paper", "steady"]))
def test_both_evaluators_agree_with_the_trace_on_random_timetables(seed, period):
    line, rng = random_line(seed), np.random.default_rng(seed)
    problem = problem_on(line, period=period)
    genes = rng.integers(problem.low, problem.high + 1)
    genes = (
        genes
        if problem.repair(genes, rng.multivariate_hypergeometric)
        else problem.start
    )
    timetable = problem.timetable(genes)
    rows = trace(problem.scorer.runs, trips_of(line, timetable))
    score = evaluate(line, timetable)
    loads = problem.scorer.loads(trips_of(line, timetable))
    plain = totals_from_trace(
        line,
        rows[["time_s", "position_m", "traction_kw", "regen_kw"]].to_numpy().tolist(),
    )
    per = 3600 / sum(timetable.headways_s) if period == "steady" else 1
    for name, value in plain.items():
        assert getattr(score, name) == pytest.approx(
            value * (1 if name == "peak_power_kw" else per)
        ), name
    assert problem.cost(genes) == pytest.approx(plain["net_kwh"], rel=1e-4)
    assert Supply(line).supplied_kw(loads).to_numpy().sum() / 3600 == pytest.approx(
        plain["net_kwh"]
    )
    flows = score.by_psi()
    assert flows.loc[:, "to_own_auxiliary_kwh":"burnt_kwh"].sum(
        axis=1
    ).tolist() == pytest.approx(flows.regenerated_kwh.tolist())


def test_the_arrows_of_the_figures_add_up_to_what_goes_to_traction():
    spells = transfers(
        LINE5,
        trace(Runs(LINE5, "previous"), trips_of(LINE5, original_timetable(LINE5))),
    )
    assert spells.kwh.sum() == pytest.approx(
        evaluate(LINE5).by_psi().to_traction_kwh.sum(), rel=0.01
    )


def test_the_steady_period_has_the_whole_fleet_drawing_auxiliaries():
    timetable = original_timetable(LINE5, "steady")
    assert timetable.headways_s == (150,) * 44
    assert evaluate(LINE5, timetable).auxiliary_kwh == pytest.approx(44 * 100)


def test_each_broken_constraint_is_named():
    original = original_timetable(EXAMPLE)
    runs = (replace(original.runs[0], runtime_s=99, k_brake=0.9), *original.runs[1:])
    weak = replace(EXAMPLE, power_sections=(Stretch(0, 5200, 1e6),))
    score = evaluate(
        weak,
        replace(
            original,
            runs=runs,
            turnaround_s=200,
            headways_s=(100, *original.headways_s[1:]),
        ),
    )
    expected = [
        "runtime of HBR→MKT",
        "k_brake 0.9",
        "turnaround",
        "headway of 100",
        "cycle time",
        "sum to",
        "supply interval 1",
    ]
    assert not score.feasible
    assert all(
        word in text for word, text in zip(expected, score.violations, strict=True)
    )


def test_another_lines_timetable_is_refused():
    with pytest.raises(InputError, match="Run 1 of the timetable is HBR→MKT"):
        evaluate(LINE5, original_timetable(EXAMPLE))


@pytest.mark.kernels
def test_a_train_may_pass_an_interval_any_number_of_times():
    """It shuttles between two PSIs, and in the first feeds one that stands there."""
    line = make_line(
        [0, 1000], power_sections=(Stretch(0, 500, 9e6), Stretch(500, 1000, 9e6))
    )
    traction, regen = [[0] * 8, [5000] * 8], [[1100] * 8, [0] * 8]
    loads = loads_by_hand(
        traction, regen, [[100, 900] * 4, [200] * 8], [0, 0], [1, -1], 1e5
    )
    flows = Supply(line).score(trips_of(line, original_timetable(line)), loads).by_psi()
    assert (3600 * flows.to_traction_kwh).tolist() == pytest.approx([4 * 900, 0])
    assert flows.overlap_s.tolist() == [4, 0]


def test_whole_floats_and_numpys_integers_are_times():
    original = original_timetable(EXAMPLE)
    edited = replace(
        original,
        turnaround_s=150.0,
        headways_s=np.array(original.headways_s),
        runs=[
            replace(run, runtime_s=np.float32(run.runtime_s)) for run in original.runs
        ],
    )
    assert json.dumps(edited.to_dict()) == json.dumps(original.to_dict())
    assert evaluate(EXAMPLE, edited) == evaluate(EXAMPLE)


@pytest.mark.parametrize("time", [-1, 90.5, np.nan, np.inf, "soon", None, True, 1e12])
def test_any_other_time_is_refused_where_it_is_given(time):
    original = original_timetable(EXAMPLE)
    with pytest.raises(InputError, match="turnaround_s"):
        replace(original, turnaround_s=time)
    with pytest.raises(InputError, match=r"headways_s.*\[2\]"):
        replace(original, headways_s=(180, time))
    with pytest.raises(InputError, match="runtime_s of HBR→MKT"):
        ScheduledRun("HBR", "MKT", time)


@pytest.mark.parametrize("step_m", [0, -5, np.nan, np.inf, "5"])
def test_a_step_must_be_a_length(step_m):
    with pytest.raises(InputError, match="step_m"):
        evaluate(EXAMPLE, step_m=step_m)
    with pytest.raises(InputError, match="step_m"):
        drive(EXAMPLE, "HBR", "MKT", step_m=step_m)


def test_two_periods_give_no_saving():
    steady = evaluate(EXAMPLE, original_timetable(EXAMPLE, "steady"))
    with pytest.raises(InputError, match="does not compare"):
        steady.saving_percent(evaluate(EXAMPLE))
