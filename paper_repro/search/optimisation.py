"""``optimise``: a better timetable for a line, by the paper's method or the best."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from types import NoneType
from typing import Any

import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.driving.database import load_database
from paper_repro.energy.evaluation import Scorer, evaluate
from paper_repro.energy.score import FAIR_S, Score
from paper_repro.line import Line
from paper_repro.schedule import Schedule
from paper_repro.schema import Tuning
from paper_repro.search.anneal import best_search
from paper_repro.search.nsgsa import nsgsa
from paper_repro.search.objective import PENALTY_KWH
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


@dataclass(frozen=True, repr=False, kw_only=True)
class Saving:
    """What ``optimise`` and ``retime`` both report.

    Attributes
    ----------
    original, optimised
        The scores before and after, when all trains are on time.
    evaluations, seconds
        The work that it took.
    history
        The best ``net_kwh`` so far, by ``evaluations``, with trains on time. It begins
        once the constraints are kept.
    ride_change_s
        How much longer the mean ride is, as the trains really run.
    delays, delayed_saving_percent, fair
        In words, the delays; the mean saving under them, on draws that the search has
        not trained on; and whether that is bought neither with lateness nor with
        unserved energy. Without delays they are None.
    lateness_s, stop_lateness_s
        Under delays, the mean lateness at the last stop, and at all but the first:
        ``"original"`` and ``"optimised"``, each behind its own times.
    delayed_violations
        The limits of the supply that the result breaks in those draws.
    stand_ins
        In words, the stand-in train or supply that the saving rests on, if any.
    """

    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    history: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    ride_change_s: float = 0.0
    delays: str | None = None
    delayed_saving_percent: float | None = None
    fair: bool | None = None
    lateness_s: dict[str, float] | None = None
    stop_lateness_s: dict[str, float] | None = None
    delayed_violations: tuple[str, ...] = ()
    stand_ins: tuple[str, ...] = ()

    @property
    def net_saving_percent(self) -> float:
        """The net energy saved when all trains are on time."""
        return self.optimised._saved_percent(self.original)

    def to_dict(self) -> dict[str, Any]:
        """The values that the command prints with ``--json``."""
        values = {"net_saving_percent": self.net_saving_percent} | vars(self)
        return {
            name: value.to_dict() if isinstance(value, Score) else value
            for name, value in values.items()
            if not isinstance(value, NoneType | pd.DataFrame | Timetable | Schedule)
        }

    def _notes(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        on_time = f"{self.net_saving_percent:z.2f}% of net energy on time"
        ride = f"The mean ride changes by {self.ride_change_s:+z.1f} s."
        lines = [f"Saves {on_time}, after {self.evaluations:,} evaluations. {ride}"]
        if self.lateness_s and self.stop_lateness_s:
            last_s, stops_s = self.lateness_s, self.stop_lateness_s
            verdict = "That is fair."
            if not self.fair:
                verdict = (
                    f"That is NOT fair: trains are over {FAIR_S} s later, or lack"
                    " more power."
                )
            lines = [
                f"Saves {self.delayed_saving_percent:z.2f}% of net energy when"
                f" {self.delays}. {verdict} {ride}",
                f"Trains end {last_s['optimised']:.1f} s behind the new times, and"
                f" ended {last_s['original']:.1f} s behind the old. At all stops that"
                f" is {stops_s['optimised']:.1f} s, against {stops_s['original']:.1f}"
                " s.",
                *(f"Not feasible: {fault}." for fault in self.delayed_violations),
                f"It saves {on_time}. The search took {self.evaluations:,}"
                " evaluations.",
            ]
        text = "\n".join([*lines, *self._notes(), *self.stand_ins])
        return (
            f"{text}\n\nOriginal, on time. {self.original!r}\n\nOptimised, on time."
            f" {self.optimised!r}"
        )


def as_they_run(line: Line, before: Score, after: Score, delays: Any) -> dict[str, Any]:
    """A ``Saving``'s attributes, from the two scores as the trains really run."""
    found = {
        "ride_change_s": after.mean_ride_s - before.mean_ride_s,
        "stand_ins": line.stand_ins,
    }
    if not delays:
        return found
    for name in ("lateness_s", "stop_lateness_s"):
        found[name] = {
            "original": getattr(before, name),
            "optimised": getattr(after, name),
        }
    return found | {
        "delays": str(delays),
        "delayed_saving_percent": after._saved_percent(before),
        "fair": after.is_fair(before),
        "delayed_violations": after.violations,
    }


@dataclass(frozen=True, repr=False)
class Optimised(Saving):
    """What ``optimise`` finds: a ``Saving``, and its ``timetable``."""

    timetable: Timetable

    @property
    def worse_than_original(self) -> bool:
        """Whether the original timetable is feasible, and the better of the two."""
        saving = self.delayed_saving_percent or self.net_saving_percent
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
    given = {**dict(line.tuning), **(tuning or {})}
    constants = Tuning.checked(given, "NS-GSA's tuning")
    score = partial(evaluate, line, step_m=step_m, supply=supply)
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
    genes, more = outcome.genes, 0
    if delays:
        search = beyond("operations.robust:search")
        genes, more = search(problem, outcome, evaluations, delays, progress)
    timetable = problem.timetable(genes)
    after = score(timetable)
    ran = (before, after)
    if delays:
        late = partial(
            score, dwell_sd_s=dwell_sd_s, delay_s=delay_s, draws=TEST_DRAWS, seed=seed
        )
        ran = (late(original), late(timetable))
    return Optimised(
        timetable,
        original=before,
        optimised=after,
        evaluations=outcome.evaluations + more,
        history=_history(problem, outcome),
        **as_they_run(line, *ran, delays),
        seconds=time.perf_counter() - began,
    )
