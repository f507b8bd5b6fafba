"""What random delays do to a saving, and what passengers would feel."""

import numpy as np
import pandas as pd

from paper_repro.line import DIRECTIONS, DOWN, UP, Line
from paper_repro.search.anneal import robust_search
from paper_repro.search.movements import Delays, run_late, run_on_time
from paper_repro.search.optimisation import (
    baseline_problem,
    robust_budget,
    unseen_draws,
)
from paper_repro.search.problem import Problem
from paper_repro.studies.best import best_timetable
from paper_repro.studies.reproduction import nsgsa_timetable, papers_problem
from paper_repro.studies.study import Study, remembered
from paper_repro.supply.score import saving_percent
from paper_repro.support.compiled import Ints
from paper_repro.timetable import NAMES, Timetable, original_timetable
from paper_repro.trips import timetable_service

SIZES = (0.0, 0.2, 0.5, 1.0, 2.0, 3.0)
"""The mean delays that are simulated, as multiples of the parameter ``delay_s``."""


def robust_timetable(study: Study) -> Timetable:
    def search() -> Timetable:
        problem, parameters = study.problem("optimal"), study.parameters
        budget, nominal = (
            robust_budget(parameters.evaluations),
            problem.genes(best_timetable(study)),
        )
        outcome = robust_search(
            problem, study.seed, budget, nominal, parameters.delay_s, progress=True
        )
        return problem.timetable(outcome.genes)

    return study.timetable("robust", search)


def compared_timetables(study: Study) -> dict[str, Timetable]:
    found = {
        "nsgsa": nsgsa_timetable(study),
        "best": best_timetable(study),
        "robust": robust_timetable(study),
    }
    return {"original": original_timetable(study.line)} | found


@remembered
def _contestants(study: Study) -> dict[str, tuple[Problem, Ints]]:
    baseline, optimal = (
        baseline_problem(study.line, "paper", study.parameters.step_m),
        study.problem("optimal"),
    )
    problems = {
        "original": baseline,
        "nsgsa": papers_problem(study),
        "best": optimal,
        "robust": optimal,
    }
    return {
        name: (problems[name], problems[name].genes(one))
        for name, one in compared_timetables(study).items()
    }


def _draws(study: Study, mean_s: float) -> Delays:
    return papers_problem(study).delays(
        mean_s, study.parameters.draws if mean_s else 1, unseen_draws(study.seed)
    )


def saving_under_delays(study: Study) -> pd.DataFrame:
    """Each timetable's mean saving under the original's draws, with its error."""
    contestants = _contestants(study)

    def work(mean_s: float) -> pd.DataFrame:
        delays = _draws(study, mean_s)
        singles = [delays._replace(extra_s=extra[None]) for extra in delays.extra_s]
        energy = pd.DataFrame(
            {
                name: [p.energy(genes, d) for d in singles]
                for name, (p, genes) in contestants.items()
            }
        )
        baseline = energy.pop("original")
        rows = [
            (
                mean_s,
                name,
                saving_percent(kwh.mean(), baseline.mean()),
                100 * (kwh - baseline).sem() / baseline.mean(),
            )
            for name, kwh in energy.items()
        ]
        return pd.DataFrame(
            rows, columns=["delay_s", "timetable", "saving_percent", "standard_error"]
        ).fillna(0)

    return study.table(
        "delays", [size * study.parameters.delay_s for size in SIZES], work
    )


def savings_at(study: Study, mean_s: float) -> pd.Series:
    table = saving_under_delays(study)
    return (
        table[np.isclose(table.delay_s, mean_s, atol=1e-6)]
        .groupby("timetable")
        .saving_percent.last()
    )


def _rides_s(line: Line, timetable: Timetable) -> Ints:
    """The time from each station to each later one in the same direction."""
    rides = []
    for trip in timetable_service(line, timetable).trips[: len(DIRECTIONS)]:
        board, alight = np.triu_indices(len(trip.legs))
        rides.append(
            np.take(trip.arrivals_s, alight) - np.take(trip.departures_s, board)
        )
    return np.concatenate(rides)


def journey_times(study: Study) -> pd.DataFrame:
    """For each timetable: its rides against the original's, waiting, and lateness."""
    line, delays, rows = study.line, _draws(study, study.parameters.delay_s), []
    first, last = ([line.way(d)[end] for d in (UP, DOWN)] for end in (0, -1))
    for name, timetable in compared_timetables(study).items():
        problem, genes = _contestants(study)[name]
        up, down, *_ = timetable_service(line, timetable).trips
        change = _rides_s(line, timetable) - _rides_s(line, original_timetable(line))
        moved, ends = problem.objective(delays).movements, []
        run_on_time(problem.cycle, problem.parts(genes), moved)
        for draw in range(len(delays.extra_s)):
            run_late(problem.cycle, problem.parts(genes), delays, draw, moved)
            arrival_s = moved.departure_s[:, last] + moved.runtime_s[:, last]
            ends.append(arrival_s - moved.departure_s[:, first])
        headways = np.array(timetable.headways_s)
        rows.append(
            {
                "timetable": NAMES[name],
                "up_s": up.arrivals_s[-1] - up.start_s,
                "down_s": down.arrivals_s[-1] - down.start_s,
                "mean_trip_change_s": change.mean(),
                "greatest_gain_s": -change.min(),
                "greatest_loss_s": change.max(),
                "mean_wait_s": (headways**2).sum() / (2 * headways.sum())
                if len(headways)
                else np.nan,
                "delayed_mean_s": np.mean(ends),
                "delayed_p95_s": np.percentile(ends, 95),
            }
        )
    return pd.DataFrame(rows)
