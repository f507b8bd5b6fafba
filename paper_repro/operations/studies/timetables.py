"""Timetables beyond the paper's: the best, under delays, and on the network."""

import math
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import pandas as pd

from paper_repro.driving.database import load_database
from paper_repro.energy.evaluation import Scorer, evaluate
from paper_repro.energy.plans import trips_of
from paper_repro.energy.score import Score
from paper_repro.line import Line
from paper_repro.operations import handover
from paper_repro.operations.studies.interval import against
from paper_repro.pipeline.reproduction import found_timetable, seeds_of
from paper_repro.pipeline.study import Study, remembered, rows_in_threads
from paper_repro.schema import LONGEST_DELAY_S
from paper_repro.search.anneal import LONG_CHAIN, anneal
from paper_repro.search.optimisation import optimise
from paper_repro.search.problem import Freedom, Problem
from paper_repro.support.errors import InputError
from paper_repro.timetable import Timetable, original_timetable

SEARCHES = {
    "best": ("paper", "cascade", None),
    "fixed_turnaround": ("paper", "cascade", None),
    "steady": ("steady", "cascade", None),
    "network": ("steady", "network", None),
    "network_journeys": ("steady", "network", "journeys"),
}
"""By a timetable's name: its period, its supply, and what it keeps."""
SETTLES_SOONER = {"fixed_turnaround": 2, "steady": 2}
"""These searches gain next to nothing from more than such a part of the budget."""
DELAY_SIZES = (0.0, 2.0, 1.0)
"""Multiples of the study's delays. The last is the one that a stored table redoes."""
SIDE_SEEDS = 3
LEVERS = ("runtimes", "headways", "partial_force")


def dwells(study: Study, size: float = 1.0) -> dict[str, Any]:
    """The study's spreads that timetables meet, or a multiple of them."""
    spreads = study.parameters.model_dump(include={"dwell_sd_s", "delay_s"})
    return {name: min(size * s, LONGEST_DELAY_S) for name, s in spreads.items()}


def with_fixed_turnaround(line: Line) -> Line:
    """The line with a turnaround that no search may cut."""
    return replace(line, turnaround_range_s=(line.turnaround_s, line.turnaround_s))


@remembered
def best_timetable(study: Study, name: str = "best") -> Timetable:
    """The result of one of the ``SEARCHES``, under optimal control."""
    period, supply, keep = SEARCHES[name]
    line = study.searched_line
    if name == "fixed_turnaround":
        line = with_fixed_turnaround(line)
    budget = study.parameters.evaluations
    budget = max(budget // SETTLES_SOONER.get(name, 1), min(budget, LONG_CHAIN))
    if supply == "network":
        budget = study.parameters.network_evaluations
    wanted = {"period": period, "supply": supply, "keep": keep, "evaluations": budget}
    search = partial(optimise, line, **dict(study.effort, **wanted))
    return study.stored.timetable(name, lambda: search().timetable)


@remembered
def robust_timetable(study: Study) -> Timetable:
    """The timetable of least mean energy under the study's delays."""
    wanted = dwells(study) | study.effort
    budget = study.parameters.evaluations
    search = partial(optimise, study.searched_line, evaluations=budget, **wanted)
    return study.stored.timetable("robust", lambda: search().timetable)


def compared_timetables(study: Study) -> dict[str, Timetable]:
    """Those for the paper's period, with the original first."""
    found = {
        "original": original_timetable(study.line),
        "nsgsa": found_timetable(study),
        "best": best_timetable(study),
    }
    if study.parameters.extras:
        found["robust"] = robust_timetable(study)
    return found


@remembered
def saving_under_delays(study: Study) -> pd.DataFrame:
    """Each timetable's mean saving against the original, as the dwells spread more."""
    timetables = compared_timetables(study)
    parameters = study.parameters

    common: dict[str, Any] = {
        "draws": parameters.draws,
        "seed": study.seed,
        "step_m": parameters.step_m,
    }

    @cache
    def score(name: str, size: float) -> Score:
        return evaluate(study.line, timetables[name], **dwells(study, size) | common)

    def row(name: str, size: float) -> dict[str, Any]:
        found = against(score(name, size), score("original", size))
        return {"size": size, **dwells(study, size), "timetable": name, **found}

    jobs = list(product(list(timetables)[1:], DELAY_SIZES))
    return study.stored.table(
        "delays", jobs, lambda some: pd.DataFrame(row(*job) for job in some)
    )


def at_size(table: pd.DataFrame, size: float = 1.0) -> pd.DataFrame:
    """The rows of one size of delays, by timetable.

    Parameters
    ----------
    table
        From ``saving_under_delays``.
    size
        The multiple of the study's delays.
    """
    return table[table["size"] == size].set_index("timetable")


def levers(study: Study) -> pd.DataFrame:
    """What short searches save with each set of the ``LEVERS``, from a few seeds."""
    scorer = Scorer(study.searched_line, "cascade", "optimal", study.parameters.step_m)
    database = load_database(scorer.runs)
    baseline = study.baseline()

    def row(job: tuple[Any, ...]) -> dict[str, Any]:
        runtimes, headways, partial_force, seed = job
        freedom = Freedom(runtimes, headways, "each" if partial_force else "full")
        named = dict(zip((*LEVERS, "seed"), job, strict=True))
        try:
            problem = Problem(scorer, database, freedom=freedom)
        except InputError as error:  # the original lies outside the line's ranges
            return named | {"saving_percent": math.nan, "problem": str(error)}
        found = anneal(problem, seed, study.parameters.side_evaluations)
        score = study.score(problem.timetable(found.genes))
        saving = score.saving_percent(baseline)
        return named | {"saving_percent": saving, "feasible": score.feasible}

    jobs = list(product(*[(False, True)] * 3, seeds_of(study)[:SIDE_SEEDS]))
    return study.stored.table("ablation", jobs, partial(rows_in_threads, row))


def advice(study: Study, timetable: Timetable) -> pd.DataFrame:
    """For one train, since all drive alike."""
    alone = trips_of(study.line, replace(timetable, headways_s=()))
    table = handover.advice(study.runs(timetable.control), alone)
    return table.drop(columns=["trip", "runtime_s", "load", "k_traction", "k_brake"])


def rides(study: Study, timetable: Timetable) -> dict[str, float]:
    """A timetable's journeys, and how rides between any two stations have changed."""
    before = trips_of(study.line, original_timetable(study.line))
    after = trips_of(study.line, timetable)
    change_s = after.rides_s() - before.rides_s()
    up_s, down_s = (after.arrival_s[after.last] - after.start_s)[:2]
    return {
        "up_s": up_s,
        "down_s": down_s,
        "mean_trip_change_s": change_s.mean(),
        "greatest_gain_s": -change_s.min(),
        "greatest_loss_s": change_s.max(),
    }
