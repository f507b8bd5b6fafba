"""``optimise``: from a line to a better timetable, by the paper's method or the best
one.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from paper_repro.driving.course import STEP_M
from paper_repro.driving.database import load_database
from paper_repro.line import Line
from paper_repro.search.anneal import best_search, robust_search
from paper_repro.search.nsgsa import GENERATIONS, nsgsa
from paper_repro.search.problem import Freedom, Outcome, Problem
from paper_repro.supply.evaluation import evaluate, require_supply
from paper_repro.supply.score import Score, saving_percent
from paper_repro.support.errors import (
    InputError,
    require_choice,
    require_number,
    require_whole,
)
from paper_repro.timetable import PERIODS, Timetable, original_timetable

METHODS = ("nsgsa", "best")
PAPERS_FREEDOM = Freedom(force="shared")
EVALUATIONS = 1_200_000
"""The budget of the method ``best``."""
NETWORK_EVALUATIONS = {"paper": 30_000, "steady": 300_000}
"""The same on the network, where an evaluation costs more, and most of all in the
paper's period."""
KEEP = ("journeys",)
ROBUST_SHARE = 0.015
"""What is added to that under delays, where one evaluation costs some fifty."""
TEST_DRAWS = 200
LONGEST_DELAY_S = 600


@dataclass(frozen=True, repr=False)
class Optimised:
    """What ``optimise`` finds.

    Attributes
    ----------
    timetable
        The result.
    original, optimised
        The scores before and after, when all trains are on time.
    evaluations, seconds
        The work that it took.
    delayed_saving_percent
        The mean saving under the delays that were asked for, on draws that the search
        has not seen. Without delays it is None.
    """

    timetable: Timetable
    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    delayed_saving_percent: float | None = None

    @property
    def net_saving_percent(self) -> float:
        """The net energy saved when all trains are on time."""
        return self.optimised.saving_percent(self.original)

    def to_dict(self) -> dict[str, Any]:
        """The values that ``optimise --json`` prints."""
        names = (
            "net_saving_percent",
            "delayed_saving_percent",
            "evaluations",
            "seconds",
        )
        scores = {
            "original": self.original.to_dict(),
            "optimised": self.optimised.to_dict(),
        }
        return scores | {
            name: getattr(self, name)
            for name in names
            if getattr(self, name) is not None
        }

    def __repr__(self) -> str:
        saving = f"Saves {self.net_saving_percent:.2f}% of net energy"
        if self.delayed_saving_percent is not None:
            saving += f" on time and {self.delayed_saving_percent:.2f}% under delays"
        return (
            f"{saving}, after {self.evaluations:,} evaluations.\n\n"
            f"Original. {self.original!r}\n\nOptimised. {self.optimised!r}"
        )


def usual_budget(period: str, supply: str) -> int:
    """The evaluations of the method ``best``, unless others are asked for."""
    return NETWORK_EVALUATIONS[period] if supply == "network" else EVALUATIONS


def freedom_on(supply: str, period: str, keep: str | None) -> Freedom:
    """What ``optimise`` may change.

    With equal headways a steady service needs only one of them solved on the network,
    which makes the search as many times faster as there are trains.
    """
    even = supply == "network" and PERIODS[period].repeats
    return Freedom(headways=not even, journeys=keep != "journeys")


def papers_search(
    problem: Problem, seed: int, progress: bool = False, generations: int = GENERATIONS
) -> Outcome:
    """NS-GSA. Where it ends worse than the original times, those are kept."""
    outcome = nsgsa(problem, seed, generations, progress)
    unchanged = problem.cost(problem.start)
    if outcome.cost <= unchanged:
        return outcome
    return outcome._replace(genes=problem.start, cost=unchanged)


def baseline_problem(
    line: Line, period: str, step_m: float, supply: str = "cascade"
) -> Problem:
    """A problem that holds the baseline, for simulating its delays."""
    full_force = replace(
        line,
        force_coefficients=(1.0,),
        runtime_change_range_s=changes_with_original(line),
    )
    return Problem(
        full_force, load_database(full_force, "previous", step_m), period, supply=supply
    )


def changes_with_original(line: Line) -> tuple[int, int]:
    """The line's range of runtime changes, widened if need be to hold no change."""
    return min(line.runtime_change_range_s[0], 0), max(
        line.runtime_change_range_s[1], 0
    )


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
    supply: str = "cascade",
    keep: str | None = None,
) -> Optimised:
    """Search for the timetable of least net energy.

    Parameters
    ----------
    line
        From ``load_line``.
    method
        ``"nsgsa"`` is the paper's method at the paper's budget, with improved control
        and one pair of force coefficients. ``"best"`` anneals, with optimal control and
        a pair for each run.
    seed
        The same seed gives the same result.
    period
        ``"paper"`` or ``"steady"``: see ``Timetable``.
    delay_s
        The mean overrun of each dwell, in s. Above 0, the expected energy is minimised.
    evaluations
        The budget of the method ``"best"``.
    progress
        Whether to show a progress bar.
    supply
        ``"cascade"`` or ``"network"``: see ``evaluate``. On the network, a steady
        service keeps its equal headways.
    keep
        ``"journeys"`` keeps each direction's journey time and the turnaround.

    References
    ----------
    Zhou et al. (2018), sections 3 and 4.2.
    """
    began = time.perf_counter()
    require_choice("method", method, METHODS)
    seed = require_whole("The seed", seed, 0, 2**128)
    delay_s = require_number("The mean delay", delay_s, 0, LONGEST_DELAY_S)
    if evaluations is not None:
        evaluations = require_whole("The number of evaluations", evaluations, 1, 10**15)
    if method == "nsgsa" and (delay_s or evaluations):
        raise InputError(
            "NS-GSA keeps the paper's budget and objective. "
            "For delays or a budget, use the method best."
        )
    require_supply(line, supply)
    if keep is not None:
        require_choice("thing to keep", keep, KEEP)
    original = evaluate(line, original_timetable(line, period), supply=supply)
    budget = evaluations or usual_budget(period, supply)
    freedom = freedom_on(supply, period, keep)
    if method == "nsgsa":
        database = load_database(line, "improved", progress=progress)
        freedom = replace(freedom, force=PAPERS_FREEDOM.force)
        problem = Problem(line, database, period, freedom, supply)
        outcome = papers_search(problem, seed, progress)
    else:
        database = load_database(line, "optimal", progress=progress)
        problem = Problem(line, database, period, freedom, supply)
        outcome = best_search(problem, seed, budget, progress)
    done, delayed = outcome.evaluations, None
    if delay_s:
        extra = robust_budget(budget)
        outcome = robust_search(problem, seed, extra, outcome.genes, delay_s, progress)
        done += outcome.evaluations
        baseline = baseline_problem(line, period, STEP_M, supply)
        draws = problem.delays(delay_s, TEST_DRAWS, unseen_draws(seed))
        before_kwh = baseline.energy(baseline.original, draws)
        delayed = saving_percent(problem.energy(outcome.genes, draws), before_kwh)
    timetable, score = problem.timetable(outcome.genes), problem.score(outcome.genes)
    return Optimised(
        timetable, original, score, done, time.perf_counter() - began, delayed
    )
