"""Timetables beyond the paper's: the best, under delays, and on the network."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving.database import load_database
from paper_repro.driving.solver import Solver
from paper_repro.line import Line
from paper_repro.search.anneal import LONG_CHAIN, anneal, best_search, robust_search
from paper_repro.search.optimisation import (
    PAPERS_FREEDOM,
    freedom_on,
    papers_search,
    robust_budget,
)
from paper_repro.search.problem import Problem, for_hurrying
from paper_repro.studies.reproduction import (
    change_percent,
    history,
    nsgsa_timetable,
    papers_problem,
)
from paper_repro.studies.study import Study, remembered, rows_in_threads
from paper_repro.supply.evaluation import UnderDelays, score_timetable, under_delays
from paper_repro.supply.supplies import Cascade, supply_of
from paper_repro.support.compiled import Ints
from paper_repro.timetable import Timetable, original_timetable
from paper_repro.trips.dispatch import Operation
from paper_repro.trips.service import Service, timetable_service

SEARCHES = {
    "best": ("paper", "cascade", None),
    "fixed_turnaround": ("paper", "cascade", None),
    "steady": ("steady", "cascade", None),
    "network": ("steady", "network", None),
    "network_journeys": ("steady", "network", "journeys"),
}
"""By a timetable's name: its period, its supply, and what it keeps."""
SETTLES_SOONER = {"fixed_turnaround": 2, "steady": 4}
"""These searches gain next to nothing from more than such a part of the budget."""
DELAY_SIZES = (0.0, 2.0, 1.0)
"""Multiples of the study's delays. The last is the one that a stored table redoes."""
SIDE_SEEDS = 3
MORE_TRAINS = 1.5
"""This factor was found knowing the paper's result. It is no input of the study."""
CHANGES = {
    "traction_change_percent": "traction_kwh",
    "regen_used_change_percent": "regen_used_kwh",
    "overlap_change_percent": "overlap_s",
    "net_change_percent": "net_kwh",
}


def with_fixed_turnaround(line: Line) -> Line:
    """The line with a turnaround that no search may cut."""
    return replace(line, turnaround_range_s=(line.turnaround_s, line.turnaround_s))


@remembered
def best_timetable(study: Study, name: str = "best") -> Timetable:
    """The result of one of the ``SEARCHES``, under optimal control.

    Parameters
    ----------
    name
        Which one, by its name in the result folder.
    """
    period, supply, keep = SEARCHES[name]
    parameters = study.parameters

    def search() -> Timetable:
        line = study.searched_line("optimal")
        if name == "fixed_turnaround":
            line = with_fixed_turnaround(line)
        freedom = freedom_on(supply, period, keep)
        database = study.database("optimal")
        carrier = supply_of(line, supply)
        problem = Problem(line, database, period, freedom, carrier, parameters.step_m)
        budget = parameters.evaluations
        budget = max(budget // SETTLES_SOONER.get(name, 1), min(budget, LONG_CHAIN))
        if supply == "network":
            budget = parameters.network_evaluations
        outcome = best_search(problem, study.seed, budget, progress=not study.sample)
        return problem.timetable(outcome.genes)

    return study.stored.timetable(name, search)


@remembered
def robust_timetable(study: Study) -> Timetable:
    """The timetable of least mean energy under the study's delays."""

    def search() -> Timetable:
        line = study.searched_line("optimal")
        step_m = study.parameters.step_m
        if not study.delays():
            return best_timetable(study)
        database = load_database(for_hurrying(line), "optimal", step_m, progress=True)
        problem = Problem(line, database, step_m=step_m)
        budget = robust_budget(study.parameters.evaluations)
        nominal = problem.genes(best_timetable(study))
        outcome = robust_search(
            problem, study.seed, budget, nominal, study.delays(), True
        )
        return problem.timetable(outcome.genes)

    return study.stored.timetable("robust", search)


def compared_timetables(study: Study) -> dict[str, Timetable]:
    """Those for the paper's period, with the original first."""
    return {
        "original": original_timetable(study.line),
        "nsgsa": nsgsa_timetable(study),
        "best": best_timetable(study),
        "robust": robust_timetable(study),
    }


@remembered
def saving_under_delays(study: Study) -> pd.DataFrame:
    """Each timetable's mean saving against the original, as the dwells spread more."""
    line = study.line
    timetables = compared_timetables(study)

    def at_each_size(name: str, sizes: set[float]) -> dict[float, UnderDelays]:
        solver = Solver(line, timetables[name].control, study.parameters.step_m)
        operation = Operation(solver, timetable_service(line, timetables[name]))
        return {
            size: under_delays(operation, Cascade(line), study.delays(size))
            for size in sizes
        }

    def work(jobs: Sequence[tuple[str, float]]) -> pd.DataFrame:
        sizes = {size for _, size in jobs}
        results = {
            name: at_each_size(name, sizes) for name in ("original", *dict(jobs))
        }
        rows = []
        for name, size in jobs:
            before = results["original"][size]
            after = results[name][size]
            rows.append(
                {
                    "size": size,
                    "dwell_sd_s": study.delays(size).dwell_sd_s,
                    "delay_s": study.delays(size).delay_s,
                    "timetable": name,
                    "saving_percent": after.saving_percent(before),
                    "standard_error": after.standard_error(before),
                    "lateness_s": after.lateness_s,
                    "original_lateness_s": before.lateness_s,
                }
            )
        return pd.DataFrame(rows)

    return study.stored.table(
        "delays", list(product(list(timetables)[1:], DELAY_SIZES)), work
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


def rides_s(service: Service) -> Ints:
    """For each trip, the time from each of its stations to each later one."""
    rides = []
    for trip in service.trips:
        board, alight = np.triu_indices(len(trip.legs))
        leaves_s = np.take(trip.departures_s, board)
        rides.append(np.take(trip.arrivals_s, alight) - leaves_s)
    return np.concatenate(rides)


def side_seeds(study: Study) -> range:
    """The few seeds of a side study."""
    return range(study.seed, study.seed + min(study.parameters.seeds, SIDE_SEEDS))


@remembered
def long_searches(study: Study) -> pd.DataFrame:
    """NS-GSA for more generations: the saving after every tenth, by seed."""
    generations = study.parameters.long_generations
    tuning = replace(study.parameters.tuning, generations=generations)

    def search(seed: int) -> pd.DataFrame:
        outcome = papers_search(papers_problem(study), seed, tuning=tuning)
        table = history(study, outcome, seed).rename_axis("generation").reset_index()
        return table[(table.generation % 10 == 0) | (table.generation == generations)]

    return study.stored.table(
        "nsgsa_long", side_seeds(study), lambda seeds: pd.concat(map(search, seeds))
    )


@remembered
def pattern_searches(study: Study) -> pd.DataFrame:
    """Annealing with the paper's control and freedom, as the setting changes."""
    fixed = with_fixed_turnaround(study.line)
    fuller = replace(fixed, trains=round(MORE_TRAINS * fixed.trains))
    settings = {
        "Annealing, fixed turnaround": fixed,
        f"The same with {fuller.trains} trains, found knowing the target": fuller,
    }
    database = study.database("improved")

    def search(job: tuple[str, int]) -> dict[str, Any]:
        setting, seed = job
        problem = Problem(settings[setting], database, freedom=PAPERS_FREEDOM)
        genes = anneal(problem, seed, study.parameters.side_evaluations).genes
        before = score_timetable(settings[setting], step_m=study.parameters.step_m)
        after = problem.score(genes)
        changes = {
            key: change_percent(getattr(before, name), getattr(after, name))
            for key, name in CHANGES.items()
        }
        return {"setting": setting, "seed": seed, **changes}

    jobs = list(product(settings, side_seeds(study)))
    return study.stored.table("paper_pattern", jobs, partial(rows_in_threads, search))


def pattern(study: Study) -> pd.DataFrame:
    """From ``pattern_searches``: the median seed of each setting."""
    settings = pattern_searches(study).groupby("setting", sort=False)
    medians = [
        seeds.sort_values("net_change_percent").iloc[len(seeds) // 2]
        for _, seeds in settings
    ]
    return pd.DataFrame(medians).drop(columns="seed")
