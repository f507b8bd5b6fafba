"""``optimise``: from a line to a better timetable, by the paper's method or the best one."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from paper_repro.compiled import Ints
from paper_repro.database import load_database
from paper_repro.driving.course import STEP_M
from paper_repro.energy import Score, evaluate, saving_percent, score_cycle
from paper_repro.errors import InputError, require_choice
from paper_repro.line import Line
from paper_repro.search.anneal import best_search, robust_search
from paper_repro.search.nsgsa import GENERATIONS, nsgsa
from paper_repro.search.problem import Freedom, Outcome, Problem
from paper_repro.service import look_up_cycle
from paper_repro.timetable import Timetable, original_timetable

METHODS = ("nsgsa", "best")
PAPERS_FREEDOM = Freedom(force="shared")
EVALUATIONS = 1_200_000
"""The budget of ``best``. Under delays, where one evaluation costs some fifty, it makes ``ROBUST_SHARE`` more."""
ROBUST_SHARE = 0.015
TEST_DRAWS = 200
LONGEST_DELAY_S = 600


@dataclass(frozen=True, repr=False)
class Optimised:
    """A timetable that was found, with its score and the original's when all trains are on time.

    ``delayed_saving_percent`` is the mean saving under the delays that were asked for, on draws that the search has
    not seen; without delays it is None.
    """

    timetable: Timetable
    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    delayed_saving_percent: float | None = None

    @property
    def net_saving_percent(self) -> float:
        return self.optimised.saving_percent(self.original)

    def to_dict(self) -> dict[str, Any]:
        names = ("net_saving_percent", "delayed_saving_percent", "evaluations", "seconds")
        scores = {"original": self.original.to_dict(), "optimised": self.optimised.to_dict()}
        return scores | {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __repr__(self) -> str:
        delayed = "" if (s := self.delayed_saving_percent) is None else f" on time and {s:.2f}% under delays"
        return (
            f"Saves {self.net_saving_percent:.2f}% of net energy{delayed}, after {self.evaluations:,} evaluations.\n\n"
            f"Original. {self.original!r}\n\nOptimised. {self.optimised!r}"
        )


def score_genes(problem: Problem, genes: Ints) -> Score:
    timetable = problem.timetable(genes)
    return score_cycle(problem.line, timetable, look_up_cycle(problem.line, timetable, problem.database))


def papers_search(problem: Problem, seed: int, progress: bool = False, generations: int = GENERATIONS) -> Outcome:
    """NS-GSA, whose random start can end worse than the original times; those are kept then."""
    outcome, unchanged = nsgsa(problem, seed, generations, progress), problem.cost(problem.start)
    return outcome if outcome.cost <= unchanged else outcome._replace(genes=problem.start, cost=unchanged)


def baseline_problem(line: Line, period: str, step_m: float) -> Problem:
    """A problem whose ``original`` is the original timetable under previous control, for simulating its delays."""
    full_force = replace(line, force_coefficients=(1.0,), runtime_change_range_s=changes_with_original(line))
    return Problem(full_force, load_database(full_force, "previous", step_m), period)


def changes_with_original(line: Line) -> tuple[int, int]:
    """The line's range of runtime changes, widened where need be to hold the original runtime."""
    return min(line.runtime_change_range_s[0], 0), max(line.runtime_change_range_s[1], 0)


def robust_budget(evaluations: int) -> int:
    return math.ceil(ROBUST_SHARE * evaluations)


def unseen_draws(seed: int) -> np.random.Generator:
    """A stream of delays that no search trains on."""
    return np.random.default_rng((seed, 0, 3))


def optimise(
    line: Line,
    method: str = "best",
    *,
    seed: int = 0,
    period: str = "paper",
    delay_s: float = 0.0,
    evaluations: int | None = None,
    progress: bool = False,
) -> Optimised:
    """Search for the timetable of least net energy. The same seed gives the same result.

    ``"nsgsa"`` is the paper's method at the paper's budget, with improved control and one pair of force coefficients.
    ``"best"`` anneals for ``evaluations`` steps with optimal control and a pair for each run. ``period`` is
    ``"paper"`` or ``"steady"``. With ``delay_s``, the mean delay at each dwell, it minimises the expected energy.
    """
    began = time.perf_counter()
    require_choice("method", method, METHODS)
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number from 0 up.")
    if not 0 <= delay_s <= LONGEST_DELAY_S:
        raise InputError(f"A mean delay of {delay_s:g} s is out of range. Give 0 to {LONGEST_DELAY_S} s.")
    if evaluations is not None and evaluations < 1:
        raise InputError(f"The number of evaluations is {evaluations}. Give 1 or more.")
    if method == "nsgsa" and (delay_s or evaluations):
        raise InputError("NS-GSA keeps the paper's budget and objective. For delays or a budget, use the method best.")
    original = evaluate(line, original_timetable(line, period))
    database = load_database(line, "improved" if method == "nsgsa" else "optimal", progress=progress)
    problem = Problem(line, database, period, PAPERS_FREEDOM if method == "nsgsa" else None)
    budget = evaluations or EVALUATIONS
    outcome = (
        papers_search(problem, seed, progress) if method == "nsgsa" else best_search(problem, seed, budget, progress)
    )
    done, delayed = outcome.evaluations, None
    if delay_s:
        outcome = robust_search(problem, seed, robust_budget(budget), outcome.genes, delay_s, progress)
        baseline, draws = (
            baseline_problem(line, period, STEP_M),
            problem.delays(delay_s, TEST_DRAWS, unseen_draws(seed)),
        )
        done += outcome.evaluations
        delayed = saving_percent(problem.energy(outcome.genes, draws), baseline.energy(baseline.original, draws))
    score = score_genes(problem, outcome.genes)
    return Optimised(problem.timetable(outcome.genes), original, score, done, time.perf_counter() - began, delayed)
