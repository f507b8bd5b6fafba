"""The library beside other ways of doing the same job, on Line 5 and one core."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import day, network
from benchmarks.plain import PlainRun, totals_from_trace
from benchmarks.timing import Row, seconds
from benchmarks.transcription import Transcription
from paper_repro import evaluate, load_line, original_timetable, problem
from paper_repro.driving.course import STEP_M, Course
from paper_repro.driving.database import build_database
from paper_repro.driving.runs import Runs
from paper_repro.energy.plans import trips_of
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trace import trace
from paper_repro.line import Line
from paper_repro.pipeline.controls import energy_curve
from paper_repro.search import objective
from paper_repro.search.problem import Problem

SAMPLE = (1, 12, 26, 27)
"""The runs that are timed: short and long, with the steep descent among them."""
INTERVALS = (50, 100, 200, 400)


def database(line: Line) -> tuple[float, float, str]:
    """The plain search is timed on the sample, and scaled by its number of cells."""
    built, took, cells, errors = build_database(Runs(line, "improved")), 0.0, 0, []
    for index in SAMPLE:
        run = PlainRun(line, line.sections[index], 1.0, 1.0, STEP_M)
        began = time.perf_counter()
        energies = run.least_kwh(
            (built.first_runtime_s[index] + np.arange(built.start.shape[3])).tolist()
        )
        took = took + time.perf_counter() - began
        cells = cells + len(run.pairs()) * run.cells
        errors += list(np.abs(energies / built.traction_kwh[index, -1, -1] - 1))
    ks = line.force_coefficients
    runs = (
        PlainRun(line, section, f, b, STEP_M)
        for section in line.sections
        for f in ks
        for b in ks
    )
    whole = took * sum(len(run.pairs()) * run.cells for run in runs) / cells
    ours = seconds(lambda: build_database(Runs(line, "improved"), workers=1), 2)
    return ours, whole, f"energies agree to {np.nanmedian(errors):.1%} in the median"


def evaluation(line: Line) -> tuple[float, float, str]:
    """The trace is ready made, and the objective recalls no earlier timetable."""
    scorer = Scorer(line, "cascade", "previous")
    problem = Problem(scorer, build_database(scorer.runs))
    genes, fresh = problem.original, problem.objective()
    columns = ["time_s", "position_m", "traction_kw", "regen_kw"]
    rows = list(
        trace(scorer.runs, trips_of(line, original_timetable(line)))[
            columns
        ].itertuples(index=False, name=None)
    )
    error = abs(problem.cost(genes) / totals_from_trace(line, rows)["net_kwh"] - 1)
    ours = seconds(lambda: objective.cost(fresh, genes), 200)
    return (
        ours,
        seconds(lambda: totals_from_trace(line, rows), 3),
        f"net energies agree to {error:.4%}",
    )


def optimal_curves(line: Line) -> tuple[float, float, str]:
    """Thirty runtimes for each run of the sample.

    IPOPT gets the coarsest grid that is accurate enough, and warm starts; building its
    problem is not counted. The yardstick of accuracy is IPOPT on a grid of 800
    intervals.
    """
    ours, theirs, worst = 0.0, 0.0, 0.0
    for section in (line.sections[index] for index in SAMPLE):
        first = max(
            section.runtime_s - 15, math.ceil(Course(line, section).min_runtime_s()) + 2
        )
        runtimes, fine = np.arange(first, first + 30), Transcription(line, section, 800)
        exact = np.array(
            [fine.wheel_kwh(runtime) for runtime in runtimes[::4].tolist()]
        )

        def curve(section: Any = section, first: int = first) -> Any:
            return (
                energy_curve(Course(line, section), "optimal", first, 30)
                * line.train.traction_efficiency
            )

        ours = ours + seconds(curve, 5)
        worst = max(worst, 100 * np.abs(curve()[::4] / exact - 1).max())
        for intervals in INTERVALS:
            solver, began = Transcription(line, section, intervals), time.perf_counter()
            energies = np.array(
                [solver.wheel_kwh(runtime) for runtime in runtimes.tolist()]
            )
            took = time.perf_counter() - began
            if 100 * np.abs(energies[::4] / exact - 1).max() <= max(worst, 0.1):
                break
        theirs += took
    return (
        ours / len(SAMPLE),
        theirs / len(SAMPLE),
        f"both within {max(worst, 0.1):.2f}% of a fine grid",
    )


def own_method(line: Line) -> list[Row]:
    """A call of ``problem`` on random vectors, with their repair."""
    open_problem = problem(line)
    low, high = np.array(open_problem.bounds).T
    vectors = np.random.default_rng(0).uniform(low, high, (200, len(low)))
    ours = seconds(lambda: list(map(open_problem, vectors)), 3) / len(vectors)
    timetable = open_problem.timetable(vectors[0])
    theirs = seconds(lambda: evaluate(replace(line), timetable), 3)
    measured = seconds(lambda: list(map(open_problem.measures, vectors)), 3)
    return [
        ("A call of problem", "evaluate", ours, theirs, ""),
        ("Its measures", "a call of problem", measured / len(vectors), ours, ""),
    ]


def table() -> pd.DataFrame:
    line = load_line()
    rows = [
        ("Trajectory database", "plain Python", *database(line)),
        ("One timetable evaluation", "plain Python on the trace", *evaluation(line)),
        ("Optimal control, 30 runtimes", "CasADi with IPOPT", *optimal_curves(line)),
        (
            "Optimal database",
            "",
            seconds(lambda: build_database(Runs(line, "optimal"), workers=1)),
            np.nan,
            "",
        ),
        *own_method(line),
        *network.load_flow(line),
        network.search(line),
        *day.moves(line),
        day.live_day(line),
    ]
    frame = pd.DataFrame(
        rows, columns=["job", "against", "library_s", "other_s", "check"]
    )
    frame.insert(4, "ratio", frame.other_s / frame.library_s)
    return frame
