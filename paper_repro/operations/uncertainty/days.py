"""A published day and some other ways to run it, compared on samples of the inputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.energy.money import a_year
from paper_repro.energy.plans import trips_of
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.operations.operator_options import Way
from paper_repro.operations.running.delays import SPREADS, Delays
from paper_repro.operations.running.dispatch import Dispatch
from paper_repro.operations.running.operation import DayAsRun, Operation
from paper_repro.operations.running.policies import (
    LivePolicy,
    TablePolicy,
    operate,
    replayed,
    with_table,
)
from paper_repro.operations.uncertainty import sampling
from paper_repro.operations.uncertainty.samples import Samples
from paper_repro.schedule import Schedule
from paper_repro.support.compiled import Ints
from paper_repro.support.source import source_hash
from paper_repro.support.storage import digest

RESULTS = {
    "saving_percent": "Net energy saved (%)",
    "saved_kwh": "Net energy saved (kWh a day)",
    "ride_change_s": "Change in the mean ride (s)",
    "original_lateness_s": "Lateness at the last stop, published (s)",
    "lateness_s": "Lateness at the last stop, retimed (s)",
    "published_short_percent": "Runs too short for the train, published (%)",
    "retimed_short_percent": "Runs too short for the train, retimed (%)",
}
MOST_DAYS = 4
SAMPLE_CALLS = 5000
"""A sample runs enough days for so many calls. With fewer, the luck of its own delays,
which a year evens out, would widen the interval."""


class Case(NamedTuple):
    """A way as samples meet it: with its lookup table, or its days under live control.

    A policy knows only the given inputs, whatever the true ones are.
    """

    trips: Trips
    table_s: Ints | None = None
    recorded: Sequence[Dispatch] = ()

    @classmethod
    def of(cls, operation: Operation, score: Score | None = None) -> "Case":
        """``score`` is that of the operation, with the given inputs."""
        if isinstance(operation, LivePolicy) and score and score.drawn:
            return cls(operation.trips, None, [day for day, _ in score.drawn.days])
        if isinstance(operation, TablePolicy):  # it goes to other processes
            return cls(operation.trips, operation.table_s.astype(np.int16))
        return cls(operation.trips)

    def run(self, operation: Operation, delays: Delays, number: int) -> DayAsRun:
        """One of the simulated days, on the line of ``operation``."""
        draw = operation.draws.draw(delays, number)
        if self.recorded:
            return replayed(operation, self.recorded[number], draw)
        if self.table_s is None:
            return operation.run(draw)
        return with_table(operation, self.table_s.astype(np.int64), draw)


class Scored(NamedTuple):
    """A day on one line, and its mean score under some delays."""

    operation: Operation
    score: Score

    def figures(self) -> dict[str, float]:
        trips, score = self.operation.trips, self.score
        short = (trips.runtime_s < self.operation.limits.shortest_s)[trips.running]
        return {
            "kwh": score.net_kwh,
            "bought_kwh": score.bought.by_minute.sum(),
            "unserved_percent": 100 * score.lacking_kwh / score.traction_kwh,
            "peak_kw": score.bought.peak_kw,
            "short_percent": 100 * float(short.mean()),
            **{f"{part}_kwh": kwh for part, kwh in score.balance_kwh.items()},
        }


def _figures(name: str, before: Scored, after: Scored) -> dict[str, Any]:
    """A way's results, with its name before each, as in ``both.saved_kwh``."""
    year = a_year(before.operation.line.prices, before.score.bought, after.score.bought)
    found = asdict(after.score.against(before.score))
    found |= {f"yearly_{key}": value for key, value in year._asdict().items()}
    for day, scored in {"published": before, "retimed": after}.items():
        found |= {f"{day}_{key}": value for key, value in scored.figures().items()}
    return {f"{name}.{key}": value for key, value in found.items()}


@dataclass(frozen=True)
class SampleScorer:
    """Scores the published day and some ``cases`` on one sample's line.

    Each score is the mean of so many ``days``. Without ``own_draw``, every sample meets
    the same delays. ``line_spreads`` are those of the delays that a sample may vary.
    """

    published: Trips
    cases: dict[str, Case]
    delays: Delays
    line_spreads: tuple[str, ...]
    days: int
    step_m: float
    own_draw: bool

    def results(self, line: Line, job: int) -> dict[str, Any]:
        """The figures of one sample."""
        scorer = Scorer(line, step_m=self.step_m)
        job *= self.own_draw
        spreads = {name: getattr(line, name) for name in self.line_spreads}
        delays = replace(self.delays, **spreads)

        def scored(case: Case, recorded: bool) -> Scored:
            """Live control has met only the usual days, so samples reuse those."""
            operation = Operation(scorer, case.trips)
            own, numbers = replace(delays, stream=-1 - job), np.arange(self.days)
            if recorded:
                own = delays
                numbers = (job * self.days + numbers) % (delays.draws if delays else 1)
            days = [case.run(operation, own, number) for number in numbers.tolist()]
            return Scored(operation, operation.score_days(days))

        kinds = {bool(case.recorded) for case in self.cases.values()}
        before = {kind: scored(Case(self.published), kind) for kind in kinds}
        results: dict[str, Any] = {}
        for name, case in self.cases.items():
            kind = bool(case.recorded)
            results |= _figures(name, before[kind], scored(case, kind))
        return results


@dataclass(frozen=True)
class Days:
    """A published day, and by name some other ``ways`` to run it.

    With the inputs as given, they meet the very days that ``evaluate`` and ``retime``
    do for these ``delays``. A sample has a coarser step, and up to ``most_days``.
    """

    line: Line
    published: Schedule
    ways: Mapping[str, Way]
    delays: Delays
    step_m: float = STEP_M
    most_days: int = MOST_DAYS

    @cached_property
    def today(self) -> Trips:
        """The baseline: the published day as it is driven today."""
        return trips_of(self.line, self.published).as_today()

    @cached_property
    def _operations(self) -> dict[str, Operation]:
        scorer = Scorer(self.line, step_m=self.step_m)
        return {
            name: operate(scorer, trips, self.delays, policy, profiles)
            for name, (trips, policy, profiles) in self.ways.items()
        }

    def lookup_table(self, name: str) -> pd.DataFrame:
        """The table that the trains carry, in a way whose policy is ``table``."""
        operation = self._operations[name]
        assert isinstance(operation, TablePolicy)
        return operation.rows()

    @cached_property
    def _given(self) -> dict[str, Scored]:
        """Each way with the inputs as given."""
        operations = self._operations.items()
        return {name: Scored(one, one.score(self.delays)) for name, one in operations}

    def scorer(self, own_draw: bool = True) -> SampleScorer:
        cases = {
            name: Case.of(
                one, self._given[name].score if isinstance(one, LivePolicy) else None
            )
            for name, one in self._operations.items()
        }
        own = (
            one
            for one in SPREADS
            if getattr(self.delays, one) == getattr(self.line, one, None)
        )
        days = min(math.ceil(SAMPLE_CALLS / len(self.today.station)), self.most_days)
        step_m = min(8 * self.step_m, 50.0)  # samples are many
        return SampleScorer(
            self.today, cases, self.delays, tuple(own), days, step_m, own_draw
        )

    def table(
        self,
        jobs: Sequence[int],
        folder: Path | None = None,
        workers: int = -1,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """As ``Samples.run``, over all the ranges. Job 0 has the inputs as given."""
        values = partial(sampling.draw, sampling.draft_of(self.line), self.delays.seed)
        given: dict[int, dict[str, Any]] = {}
        if 0 in jobs:
            hurrying = Operation(Scorer(self.line, step_m=self.step_m), self.today)
            before = Scored(hurrying, hurrying.score(self.delays))
            given = {0: {"job": 0, "problem": ""}}
            for name, after in self._given.items():
                given[0] |= _figures(name, before, after)
        samples = Samples(self.line, values, self.scorer().results)
        return samples.run(jobs, folder, workers, scheduler, given)

    def digest(self) -> str:
        """A digest of all that a sample depends on, the code included."""
        inputs = (self.line, sampling.spans(sampling.draft_of(self.line)))
        ways = {
            name: (
                trips.departure_s.tolist(),
                trips.arrival_s.tolist(),
                trips.coefficients.tolist(),
                trips.controls,
                *rest,
            )
            for name, (trips, *rest) in self.ways.items()
        }
        effort = (self.delays, self.step_m, self.most_days)
        code = source_hash([(__name__, "Days")])
        return digest(inputs, self.published, ways, effort, code)
