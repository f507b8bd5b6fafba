"""``optimise``: a better timetable for a line, by the paper's method or the best."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.driving.database import load_database
from paper_repro.energy.scorer import Scorer, score_on_time
from paper_repro.line import Line
from paper_repro.schema import Tuning
from paper_repro.search.anneal import best_search
from paper_repro.search.nsgsa import nsgsa
from paper_repro.search.objective import PENALTY_KWH
from paper_repro.search.problem import Freedom, Outcome, Problem
from paper_repro.search.saving import Saving
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_whole,
)
from paper_repro.timetable import PERIODS, Timetable, original_timetable

METHODS = ("nsgsa", "annealed", "best")
EVALUATIONS = 1_200_000
"""The budget of the method ``best``."""
NETWORK_EVALUATIONS = {"paper": 30_000, "steady": 300_000}
"""The same on the network, where an evaluation costs more, and most of all in the
paper's period."""
KEEP = ("journeys", "turnaround")


@dataclass(frozen=True, repr=False)
class Optimised(Saving):
    """What ``optimise`` finds: a ``Saving``, and its ``timetable``."""

    timetable: Timetable

    @property
    def worse_than_original(self) -> bool:
        """Whether the original timetable is feasible, and the better of the two."""
        saving = self.net_saving_percent
        return self.original.feasible and (saving < 0 or not self.optimised.feasible)

    def to_dict(self) -> dict[str, Any]:
        """The values that the command prints with ``--json``."""
        return super().to_dict() | {"worse_than_original": self.worse_than_original}

    def _notes(self) -> list[str]:
        if not self.worse_than_original:
            return []
        return [
            "The search ended worse than the original timetable. Keep the original, or"
            " search again with more evaluations or another seed."
        ]


def problem_of(
    scorer: Scorer,
    period: str = "paper",
    keep: str | None = None,
    force: str = "each",
    progress: bool = False,
) -> Problem:
    """What ``optimise`` searches: see there.

    With equal headways a steady service needs only one of them solved on the network,
    which makes the search as many times faster as there are trains.
    """
    require_choice("period", period, PERIODS)
    if keep is not None:
        require_choice("thing to keep", keep, KEEP)
    even = scorer.supply.name == "network" and PERIODS[period].repeats
    freedom = Freedom(
        headways=not even,
        force=force,
        journeys=keep != "journeys",
        turnaround=keep is None,
    )
    database = load_database(scorer.runs, progress=progress)
    return Problem(scorer, database, period, freedom)


def _history(problem: Problem, outcome: Outcome) -> pd.DataFrame:
    evaluations, cost = outcome.history.T
    net_kwh = cost / problem.hours
    table = pd.DataFrame({"evaluations": evaluations.astype(int), "net_kwh": net_kwh})
    return table[cost < PENALTY_KWH].reset_index(drop=True)


@kinds_checked
def optimise(
    line: Line,
    method: str = "best",
    *,
    seed: int = 0,
    period: str = "paper",
    evaluations: int | None = None,
    progress: bool = False,
    supply: str = "cascade",
    keep: str | None = None,
    tuning: Mapping[str, float] | None = None,
    step_m: float = STEP_M,
) -> Optimised:
    """Search for the timetable of least net energy.

    Parameters
    ----------
    line
        From ``load_line``.
    method
        ``"nsgsa"`` is the paper's method, with improved control
        and one pair of force coefficients. ``"annealed"`` anneals the same problem.
        ``"best"`` anneals with optimal control, and a pair for each run.
    seed
        The same seed gives the same result.
    period
        ``"paper"`` or ``"steady"``: see ``Timetable``.
    evaluations
        How many timetables may be priced. By default NS-GSA has its generations.
    progress
        Whether to show a progress bar.
    supply
        ``"cascade"`` or ``"network"``: see ``evaluate``. On the network, a steady
        service keeps its equal headways.
    keep
        ``"journeys"`` keeps each direction's journey time and the turnaround, and
        ``"turnaround"`` only that.
    tuning
        Changes to NS-GSA's constants, as in ``{"population": 40}``. ``docs/model.md``
        lists them.
    step_m
        The step in m in which the motion is integrated.

    References
    ----------
    Zhou et al. (2018), sections 3 and 4.2.
    """
    began = time.perf_counter()
    require_choice("method", method, METHODS)
    seed = require_whole("The seed", seed, 0, 2**128)
    if evaluations is not None:
        evaluations = require_whole("The number of evaluations", evaluations, 1, 10**15)
    if tuning and method != "nsgsa":
        remedy = "Leave it out, or use the method nsgsa."
        raise InputError(f"Only NS-GSA takes a tuning. {remedy}")
    given = {**dict(line.tuning), **(tuning or {})}
    constants = Tuning.checked(given, "NS-GSA's tuning")
    score = partial(score_on_time, line, step_m=step_m, supply=supply)
    original = original_timetable(line, period)
    before = score(original)

    control, force = ("optimal", "each") if method == "best" else ("improved", "shared")
    scorer = Scorer(line, supply, control, step_m)
    problem = problem_of(scorer, period, keep, force, progress)
    if method == "nsgsa":
        outcome = nsgsa(problem, seed, constants, evaluations, progress)
    else:
        usual = NETWORK_EVALUATIONS[period] if supply == "network" else EVALUATIONS
        evaluations = evaluations or usual
        outcome = best_search(problem, seed, evaluations, progress)
    timetable = problem.timetable(outcome.genes)
    after = score(timetable)
    return Optimised(
        timetable,
        original=before,
        optimised=after,
        evaluations=outcome.evaluations,
        history=_history(problem, outcome),
        as_run=after.against(before),
        stand_ins=line.stand_ins,
        seconds=time.perf_counter() - began,
    )
