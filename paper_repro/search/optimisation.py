"""``optimise``: a better timetable for a line, by the paper's method or the best."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from paper_repro.driving.database import load_database
from paper_repro.driving.solver import Solver
from paper_repro.line import Line
from paper_repro.search.anneal import best_search, robust_search
from paper_repro.search.nsgsa import USUAL, Tuning, nsgsa
from paper_repro.search.problem import Freedom, Outcome, Problem, for_hurrying
from paper_repro.supply.evaluation import evaluate, require_supply
from paper_repro.supply.metered import under_delays
from paper_repro.supply.score import Score, saving_percent
from paper_repro.support.errors import (
    InputError,
    require_choice,
    require_whole,
)
from paper_repro.support.parallel import in_threads
from paper_repro.timetable import PERIODS, Timetable, original_timetable
from paper_repro.trips.delays import Delays
from paper_repro.trips.service import Service, timetable_service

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
TEST_DRAWS = 100


class Saving:
    """What ``optimise`` and ``retime`` both report."""

    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    delayed_saving_percent: float | None
    lateness_s: dict[str, float] | None

    @property
    def net_saving_percent(self) -> float:
        """The net energy saved when all trains are on time."""
        return self.optimised.saving_percent(self.original)

    def to_dict(self) -> dict[str, Any]:
        """The values that the command prints with ``--json``."""
        names = (
            "net_saving_percent delayed_saving_percent lateness_s evaluations seconds"
        )
        values = {name: getattr(self, name) for name in names.split()}
        scores = {
            "original": self.original.to_dict(),
            "optimised": self.optimised.to_dict(),
        }
        return scores | {
            name: value for name, value in values.items() if value is not None
        }

    def __repr__(self) -> str:
        text = (
            f"Saves {self.net_saving_percent:z.2f}% of net energy on time, "
            f"after {self.evaluations:,} evaluations."
        )
        if self.lateness_s:
            text += (
                f"\nUnder delays it saves {self.delayed_saving_percent:z.2f}%, and"
                f" trains end {self.lateness_s['optimised']:.1f} s late, against"
                f" {self.lateness_s['original']:.1f} s before."
            )
        return f"{text}\n\nOriginal. {self.original!r}\n\nOptimised. {self.optimised!r}"


def compare_under_delays(
    solvers: Sequence[Solver], services: Sequence[Service], supply: str, delays: Delays
) -> dict[str, Any]:
    """The two attributes of a ``Saving`` under delays, for original and result."""
    if not delays:
        return {}
    pairs = list(zip(solvers, services, strict=True))
    before, after = in_threads(lambda pair: under_delays(*pair, supply, delays), pairs)
    return {
        "delayed_saving_percent": float(
            saving_percent(after.net_kwh.mean(), before.net_kwh.mean())
        ),
        "lateness_s": {"original": before.lateness_s, "optimised": after.lateness_s},
    }


@dataclass(frozen=True, repr=False)
class Optimised(Saving):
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
    lateness_s
        Under those delays, the mean lateness at the last stop: ``"original"`` and
        ``"optimised"``. A train that hurries less saves energy too, so read both.
    """

    timetable: Timetable
    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    delayed_saving_percent: float | None = None
    lateness_s: dict[str, float] | None = None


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
    problem: Problem, seed: int, progress: bool = False, tuning: Tuning = USUAL
) -> Outcome:
    """NS-GSA. Where it ends worse than the original times, those are kept."""
    outcome = nsgsa(problem, seed, tuning, progress)
    unchanged = problem.cost(problem.start)
    if outcome.cost <= unchanged:
        return outcome
    return outcome._replace(genes=problem.start, cost=unchanged)


def robust_budget(evaluations: int) -> int:
    """The further evaluations under delays."""
    return math.ceil(ROBUST_SHARE * evaluations)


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
    dwell_sd_s: float = 0.0,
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
    delay_s, dwell_sd_s
        As for ``evaluate``. With either, the mean energy under delays is minimised.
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
    delays = Delays(dwell_sd_s, delay_s, TEST_DRAWS, seed)
    seed = delays.seed
    if evaluations is not None:
        evaluations = require_whole("The number of evaluations", evaluations, 1, 10**15)
    if method == "nsgsa" and (delays or evaluations):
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
    done = outcome.evaluations
    if delays:
        database = load_database(for_hurrying(line), "optimal", progress=progress)
        problem = Problem(line, database, period, freedom, supply)
        extra = robust_budget(budget)
        outcome = robust_search(problem, seed, extra, outcome.genes, delays, progress)
        done += outcome.evaluations
    timetable, score = problem.timetable(outcome.genes), problem.score(outcome.genes)
    services = [
        timetable_service(line, one)
        for one in (original_timetable(line, period), timetable)
    ]
    solvers = [Solver(line, service.control) for service in services]
    delayed = compare_under_delays(solvers, services, supply, delays)
    return Optimised(
        timetable, original, score, done, time.perf_counter() - began, **delayed
    )
