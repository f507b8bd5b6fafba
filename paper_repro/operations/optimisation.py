"""``optimise``: a better timetable, and an account of its saving."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.energy.comparison import Comparison
from paper_repro.energy.scorer import Scorer, score_on_time
from paper_repro.line import DIRECTIONS, Line
from paper_repro.operations.evaluation import evaluate
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.saving import Saving
from paper_repro.schema import Tuning, as_worded
from paper_repro.search.anneal import best_search
from paper_repro.search.nsgsa import nsgsa
from paper_repro.search.objective import PENALTY_KWH
from paper_repro.search.problem import Outcome, Problem, problem_of
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_whole,
)
from paper_repro.timetable import Timetable, baseline_of, original_timetable

METHODS = ("nsgsa", "nsgsa-as-worded", "annealed", "best")
EVALUATIONS = 1_200_000
"""The budget of the method ``best``."""
NETWORK_EVALUATIONS = {"paper": 30_000, "steady": 300_000}
"""The budgets on the network, by period. An evaluation costs more there."""


@dataclass(frozen=True, repr=False)
class Optimised(Saving):
    """What ``optimise`` finds: a ``Saving`` on time, and its ``timetable``."""

    timetable: Timetable
    line: Line
    supply: str
    _score: partial = field(compare=False)

    FURTHER_KEYS = (
        "supply worse_than_original control_saving_percent everyday_saving_percent"
        " everyday_fair"
    )

    @property
    def worse_than_original(self) -> bool:
        """Whether the original timetable is feasible, and the better of the two."""
        worse = self.net_saving_percent < 0 or not self.optimised.feasible
        return self.original.feasible and worse

    @cached_property
    def control_saving_percent(self) -> float:
        """What the original times save by only taking this timetable's control."""
        original = baseline_of(self.line, self.timetable)
        driven = self._score(replace(original, control=self.timetable.control))
        return driven.against(self.original).saving_percent

    @cached_property
    def _everyday(self) -> Comparison:
        before, after = (
            self._score(one, dwell_sd_s=self.line.dwell_sd_s)
            for one in (baseline_of(self.line, self.timetable), self.timetable)
        )
        return after.against(before)

    @property
    def everyday_saving_percent(self) -> float:
        """What is left of the saving on the line's typical day, with random delays."""
        return self._everyday.saving_percent

    @property
    def everyday_fair(self) -> bool:
        """Whether that costs neither lateness nor unserved energy."""
        return self._everyday.fair

    def to_dict(self) -> dict[str, Any]:
        """The values that the command prints. An infeasible timetable saves None."""
        values = super().to_dict()
        savings = ("net_saving_percent", "everyday_saving_percent")
        return values if self.optimised.feasible else values | dict.fromkeys(savings)

    def __repr__(self) -> str:
        if not self.optimised.feasible:
            return (
                "The search found no feasible timetable, so it has no saving to report."
                " Check the line's ranges and power limits, or allow more evaluations."
                f"\n\nThe original timetable: {self.original!r}"
                f"\n\nThe nearest that the search found: {self.optimised!r}"
            )
        percent = self.net_saving_percent
        answer = f"The new timetable saves {percent:z.2f}% of the net energy"
        if self.worse_than_original:
            answer = (
                "The search ended worse than the original timetable, so keep that, or"
                " search again with more evaluations or another seed. Its result uses"
                f" {-percent:.2f}% more net energy"
            )
        lines = [
            f"{answer}, {self.original.SUPPLY} and with all trains on time.",
            "The saving is against the original timetable, driven as in the paper's"
            f" baseline. The change to {self.timetable.control} control alone"
            f" gives {self.control_saving_percent:z.2f} percentage points of the"
            " saving.",
            f"{self._changes()} {self.as_run.verdict}",
            f"On a typical day, {Delays.of(self.line)}. The saving is then"
            f" {self.everyday_saving_percent:z.2f}%. {self._everyday.verdict}",
            f"The search took {self.evaluations:,} evaluations. To advise an operator,"
            " use `retime`, which plans a whole day for its delays.",
            *self.stand_ins,
            f"\nThe original timetable: {self.original!r}",
            f"\nThe new timetable: {self.optimised!r}",
        ]
        return "\n".join(lines)

    def _changes(self) -> str:
        line, new = self.line, self.timetable
        changes = [f"the turnaround by {new.turnaround_s - line.turnaround_s:+} s"]
        for way in line.directions:
            runs = ((new.runs[n], line.sections[n]) for n in line.way(way))
            longer_s = sum(run.runtime_s - old.runtime_s for run, old in runs)
            changes.append(f"the journey {DIRECTIONS[way]} by {longer_s:+} s")
        if new.headways_s:
            low_s, high_s = min(new.headways_s), max(new.headways_s)
            changes.append(f"and the headways to between {low_s} and {high_s} s")
        gentler = sum(min(run.k_traction, run.k_brake) < 1 for run in new.runs)
        force = f" {gentler} runs use less than full force." if gentler else ""
        return f"The new timetable changes {', '.join(changes)}.{force}"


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
    start: Timetable | None = None,
) -> Optimised:
    """Search for the timetable of least net energy.

    Parameters
    ----------
    line
        From ``load_line``.
    method
        ``"nsgsa"`` is our tuned variant of the paper's method, with improved control
        and one pair of force coefficients. ``"nsgsa-as-worded"`` follows the paper's
        steps. ``"annealed"`` anneals the same problem.
        ``"best"`` anneals with optimal control, and a pair for each run.
    seed
        The same seed gives the same result.
    period
        ``"paper"`` or ``"steady"``: see ``Timetable``.
    evaluations
        How many timetables may be evaluated. By default NS-GSA has its generations.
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
    start
        Where to begin. By default NS-GSA does at random, and annealing at the original.

    References
    ----------
    Zhou et al. (2018), sections 3 and 4.2.
    """
    began = time.perf_counter()
    require_choice("method", method, METHODS)
    seed = require_whole("The seed", seed, 0, 2**128)
    if evaluations is not None:
        evaluations = require_whole("The number of evaluations", evaluations, 1, 10**15)
    if tuning and not method.startswith("nsgsa"):
        remedy = "Leave it out, or use the method nsgsa."
        raise InputError(f"Only NS-GSA takes a tuning. {remedy}")
    given = dict(line.tuning)
    if method == "nsgsa-as-worded":
        given = as_worded(given)
    constants = Tuning.checked(given | dict(tuning or {}), "NS-GSA's tuning")
    score = partial(score_on_time, line, step_m=step_m, supply=supply)
    original = original_timetable(line, period)
    before = score(original)

    control, force = ("optimal", "each") if method == "best" else ("improved", "shared")
    scorer = Scorer(line, supply, control, step_m)
    problem = problem_of(scorer, period, keep, force, progress)
    if start:
        problem.start_from(start)
    if method.startswith("nsgsa"):
        outcome = nsgsa(problem, seed, constants, evaluations, progress, not start)
    else:
        usual = NETWORK_EVALUATIONS[period] if supply == "network" else EVALUATIONS
        evaluations = evaluations or usual
        outcome = best_search(problem, seed, evaluations, progress)
    timetable = problem.timetable(outcome.genes)
    after = score(timetable)
    return Optimised(
        timetable,
        line,
        supply,
        partial(evaluate, line, supply=supply, step_m=step_m, seed=seed),
        original=before,
        optimised=after,
        evaluations=outcome.evaluations,
        history=_history(problem, outcome),
        as_run=after.against(before),
        stand_ins=line.stand_ins,
        seconds=time.perf_counter() - began,
    )
