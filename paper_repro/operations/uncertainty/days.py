"""A published and a retimed day, compared on one sample of the inputs at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.energy.comparison import Comparison
from paper_repro.energy.money import Bought, a_year
from paper_repro.energy.plans import require_drivable, trips_of
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.operations.retiming.objections import objections
from paper_repro.operations.running.delays import Delays, Draw
from paper_repro.operations.running.operation import DayAsRun, Operation
from paper_repro.operations.running.policies import operate, replayed
from paper_repro.operations.uncertainty import sampling
from paper_repro.operations.uncertainty.samples import (
    Samples,
)
from paper_repro.schedule import Schedule
from paper_repro.support.compiled import Ints
from paper_repro.support.parallel import in_threads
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
    """A retimed day, and any days on which its policy's choices were recorded."""

    trips: Trips
    recorded: Sequence[DayAsRun]


class Scored(NamedTuple):
    """A day on one sample's line, and its mean score under that sample's delays."""

    operation: Operation
    score: Score


@dataclass(frozen=True)
class SampleScorer:
    """Scores the published day and some retimed ``cases`` on one sample's line.

    Each score is the mean of so many ``days``. Without ``own_draw``, every sample meets
    the same delays. A case's name is the prefix of its results.
    """

    published: Trips
    cases: dict[str, Case]
    delays: Delays
    days: int
    step_m: float
    own_draw: bool

    def scores(self, line: Line, job: int) -> Iterator[tuple[Scored, Scored]]:
        """For each case, the published and the retimed day under the same delays."""
        scorer = Scorer(line, step_m=self.step_m)
        published = Operation(scorer, self.published)
        number = job if self.own_draw else 0
        own_draws = replace(self.delays, draws=self.days, stream=-1 - number)
        before: dict[bytes, Score] = {}  # cases that meet the same draws share it
        for trips, recorded in self.cases.values():
            retimed = Operation(scorer, trips)
            if recorded:
                turns = range(number * self.days, (number + 1) * self.days)
                after = [replayed(retimed, recorded[n % len(recorded)]) for n in turns]
            else:
                after = list(map(retimed.run, retimed.each_draw(own_draws)))
            calls = {visit: call for call, visit in enumerate(retimed.draws.visits)}
            order = [calls[visit] for visit in published.draws.visits]
            draws = np.array([one.day.draw for one in after]).take(order, axis=2)
            if (key := draws.tobytes()) not in before:
                days = [published.run(Draw(*draw)) for draw in draws]
                before[key] = published.score_days(days)
            yield (
                Scored(published, before[key]),
                Scored(retimed, retimed.score_days(after)),
            )

    def results(self, line: Line, job: int) -> dict[str, Any]:
        """The figures of one sample."""
        results: dict[str, Any] = {}
        for prefix, pair in zip(self.cases, self.scores(line, job), strict=True):
            before, after = (one.score for one in pair)
            year = a_year(line.prices, before.bought, after.bought)
            found = asdict(after.against(before))
            found |= {f"yearly_{name}": one for name, one in year._asdict().items()}
            for name, (operation, score) in zip(
                ("published", "retimed"), pair, strict=True
            ):
                trips = operation.trips
                short = (trips.runtime_s < operation.limits.shortest_s)[trips.running]
                found[f"{name}_kwh"] = score.net_kwh
                found[f"{name}_bought_kwh"] = score.bought.by_minute.sum()
                found[f"{name}_peak_kw"] = score.bought.peak_kw
                found[f"{name}_short_percent"] = 100 * float(short.mean())
            results |= {prefix + name: value for name, value in found.items()}
        return results


def on_average(samples: pd.DataFrame) -> Comparison:
    """The mean of some samples' comparisons, which says whether a saving is fair."""
    return Comparison(**samples[[one.name for one in fields(Comparison)]].mean())


@dataclass(frozen=True)
class Days:
    """A published day, and a retimed one with the policy that it is run under.

    A policy knows only the given inputs, whatever the true ones are. So its choices are
    recorded on a few days with those, and made again in the samples. ``judged`` gives a
    score on those very days, where one is at hand. A sample averages up to
    ``most_days``, and the days of as many samples are recorded.
    """

    line: Line
    published: Schedule
    retimed: Schedule
    spreads: Delays
    policy: str = "hurry"
    profiles: int | None = None
    step_m: float = STEP_M
    most_days: int = MOST_DAYS
    judged: Callable[[], Score] | None = None

    @cached_property
    def _published_trips(self) -> Trips:
        return trips_of(self.line, self.published).at_full_force()

    @cached_property
    def retimed_trips(self) -> Trips:
        return trips_of(self.line, self.retimed)

    @property
    def _days_a_sample(self) -> int:
        calls = len(self._published_trips.station)
        return min(math.ceil(SAMPLE_CALLS / calls), self.most_days)

    @property
    def delays(self) -> Delays:
        """The ``spreads``, with as many draws as are recorded."""
        return replace(self.spreads, draws=self._days_a_sample * self.most_days)

    @cached_property
    def case(self) -> Case:
        scorer = Scorer(self.line, step_m=self.step_m)
        retimed = self.retimed_trips
        require_drivable(scorer.runs, self.retimed, retimed)
        if self.policy == "hurry" and not self.profiles:
            return Case(retimed, ())
        if self.judged and (drawn := self.judged().drawn):
            return Case(retimed, drawn.days)
        operation = operate(scorer, retimed, self.delays, self.policy, self.profiles)
        draws = operation.each_draw(self.delays)
        return Case(retimed, in_threads(operation.run, draws))

    def scorer(
        self, cases: dict[str, Case] | None = None, own_draw: bool = True
    ) -> SampleScorer:
        """A scorer of these ``cases``, or else of the retimed day."""
        step_m = min(8 * self.step_m, 50.0)  # samples are many
        effort = (self.delays, self._days_a_sample, step_m, own_draw)
        return SampleScorer(self._published_trips, cases or {"": self.case}, *effort)

    def samples(self, cases: dict[str, Case] | None = None) -> Samples:
        """Samples of all the ranges, each with delays of its own."""
        values = partial(sampling.draw, sampling.draft_of(self.line), self.spreads.seed)
        return Samples(self.line, values, self.scorer(cases).results)

    def digest(self) -> str:
        """A digest of all that a sample depends on, the code included."""
        inputs = (self.line, sampling.spans(sampling.draft_of(self.line)))
        control = (self.delays, self.policy, self.profiles, self.step_m)
        code = source_hash([(__name__, "Days")])
        return digest(inputs, self.published, self.retimed, control, code)

    @cached_property
    def objections(self) -> list[str]:
        """Why the retimed day cannot be run, with the inputs as they are given."""
        return objections(self.line, self.published, self.retimed, self.step_m)

    def ride_changes_s(self) -> Ints:
        """How much longer each scheduled ride has become."""
        return self.retimed_trips.rides_s() - self._published_trips.rides_s()

    def demand(self) -> tuple[Bought, Bought]:
        """What the published and the retimed day buy, with the inputs as given."""
        [pair] = self.scorer().scores(self.line, 0)
        before, after = (one.score.bought for one in pair)
        return before, after
