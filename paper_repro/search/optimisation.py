"""``optimise``: a better timetable for a line, by the paper's method or the best."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from paper_repro.driving.course import CONTROLS, STEP_M
from paper_repro.driving.database import load_database
from paper_repro.energy.evaluation import Scorer, evaluate
from paper_repro.energy.score import Score
from paper_repro.line import Line
from paper_repro.schema import Tuning
from paper_repro.search.anneal import best_search
from paper_repro.search.nsgsa import nsgsa
from paper_repro.search.objective import PENALTY_KWH
from paper_repro.search.open_problem import OpenProblem
from paper_repro.search.problem import Freedom, Outcome, Problem
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_whole,
)
from paper_repro.support.storage import beyond
from paper_repro.timetable import PERIODS, Timetable, original_timetable

METHODS = ("nsgsa", "annealed", "best")
EVALUATIONS = 1_200_000
"""The budget of the method ``best``."""
NETWORK_EVALUATIONS = {"paper": 30_000, "steady": 300_000}
"""The same on the network, where an evaluation costs more, and most of all in the
paper's period."""
KEEP = ("journeys", "turnaround")
TEST_DRAWS = 100


class Saving:
    """What ``optimise`` and ``retime`` both report."""

    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    delayed_saving_percent: float | None
    lateness_s: dict[str, float] | None
    stop_lateness_s: dict[str, float] | None

    @property
    def net_saving_percent(self) -> float:
        """The net energy saved when all trains are on time."""
        return self.optimised.saving_percent(self.original)

    def to_dict(self) -> dict[str, Any]:
        """The values that the command prints with ``--json``."""
        values = {
            name: getattr(self, name).to_dict() for name in ("original", "optimised")
        }
        names = "net_saving_percent delayed_saving_percent lateness_s stop_lateness_s"
        values |= {name: getattr(self, name) for name in names.split()}
        values |= {"evaluations": self.evaluations, "seconds": self.seconds}
        return {name: value for name, value in values.items() if value is not None}

    def _notes(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        text = (
            f"Saves {self.net_saving_percent:z.2f}% of net energy on time, "
            f"after {self.evaluations:,} evaluations."
        )
        if self.lateness_s and self.stop_lateness_s:
            text += (
                f"\nUnder delays it saves {self.delayed_saving_percent:z.2f}%, and"
                f" trains end {self.lateness_s['optimised']:.1f} s late, against"
                f" {self.lateness_s['original']:.1f} s before. At all stops that is"
                f" {self.stop_lateness_s['optimised']:.1f} s, against"
                f" {self.stop_lateness_s['original']:.1f} s."
            )
        text = "\n".join([text, *self._notes()])
        return f"{text}\n\nOriginal. {self.original!r}\n\nOptimised. {self.optimised!r}"


def delayed_attributes(before: Score, after: Score) -> dict[str, Any]:
    """The attributes that a ``Saving`` has under delays.

    Parameters
    ----------
    before, after
        The original and the result, under the same draws.
    """
    return {"delayed_saving_percent": after.saving_percent(before)} | {
        name: {"original": getattr(before, name), "optimised": getattr(after, name)}
        for name in ("lateness_s", "stop_lateness_s")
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
    stop_lateness_s
        The same at all stops but the first.
    history
        The best ``net_kwh`` so far, by ``evaluations``, with trains on time. It begins
        once a timetable keeps the constraints.
    """

    timetable: Timetable
    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    delayed_saving_percent: float | None = None
    lateness_s: dict[str, float] | None = None
    history: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    stop_lateness_s: dict[str, float] | None = None

    @property
    def worse_than_original(self) -> bool:
        """Whether the original timetable is feasible, and the better of the two."""
        saving = (
            self.delayed_saving_percent if self.lateness_s else self.net_saving_percent
        )
        return self.original.feasible and (
            (saving or 0) < 0 or not self.optimised.feasible
        )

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
    return Problem(
        scorer, load_database(scorer.runs, progress=progress), period, freedom
    )


def _history(problem: Problem, outcome: Outcome) -> pd.DataFrame:
    evaluations, cost = outcome.history.T
    net_kwh = cost / problem.hours
    table = pd.DataFrame({"evaluations": evaluations.astype(int), "net_kwh": net_kwh})
    return table[cost < PENALTY_KWH].reset_index(drop=True)


@kinds_checked
def problem(
    line: Line,
    *,
    period: str = "paper",
    supply: str = "cascade",
    control: str = "improved",
) -> OpenProblem:
    """The problem that NS-GSA solves, for an optimiser of your own.

    Parameters
    ----------
    line
        From ``load_line``.
    period, supply
        As for ``optimise``.
    control
        ``"previous"``, ``"improved"`` or ``"optimal"``: see ``drive``.

    References
    ----------
    Zhou et al. (2018), section 3.
    """
    require_choice("control", control, CONTROLS)
    return OpenProblem(
        problem_of(Scorer(line, supply, control), period, force="shared")
    )


@kinds_checked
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
    delay_s, dwell_sd_s
        As for ``evaluate``. With either, the mean energy under delays is minimised.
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
    delays = None
    if dwell_sd_s or delay_s:
        delays = beyond("operations.running.delays:Delays")(
            dwell_sd_s, delay_s, seed=seed
        )
    if method != "best" and delays:
        remedy = "For delays, use the method best."
        raise InputError(f"The method {method} has the paper's objective. {remedy}")
    if tuning and method != "nsgsa":
        remedy = "Leave it out, or use the method nsgsa."
        raise InputError(f"Only NS-GSA takes a tuning. {remedy}")
    constants = Tuning.checked(
        {**dict(line.tuning), **(tuning or {})}, "NS-GSA's tuning"
    )
    score = partial(evaluate, line, step_m=step_m, supply=supply)
    original = original_timetable(line, period)
    before = score(original)

    control, force = ("optimal", "each") if method == "best" else ("improved", "shared")
    problem = problem_of(
        Scorer(line, supply, control, step_m), period, keep, force, progress
    )
    if method == "nsgsa":
        outcome = nsgsa(problem, seed, constants, evaluations, progress)
    else:
        usual = NETWORK_EVALUATIONS[period] if supply == "network" else EVALUATIONS
        evaluations = evaluations or usual
        outcome = best_search(problem, seed, evaluations, progress)
    genes, more = outcome.genes, 0
    if delays:
        search = beyond("operations.robust:search")
        genes, more = search(problem, outcome, evaluations, delays, progress)
    timetable = problem.timetable(genes)
    delayed = {}
    if delays:
        late = partial(
            score, dwell_sd_s=dwell_sd_s, delay_s=delay_s, draws=TEST_DRAWS, seed=seed
        )
        delayed = delayed_attributes(late(original), late(timetable))
    work = (outcome.evaluations + more, time.perf_counter() - began)
    history = _history(problem, outcome)
    return Optimised(
        timetable, before, score(timetable), *work, history=history, **delayed
    )
