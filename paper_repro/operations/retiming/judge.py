"""Whether a retimed day may be handed over: its supply, its lateness and its saving."""

import math
from dataclasses import replace
from enum import Enum

from paper_repro.energy.comparison import FAIR_S
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import Trips
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.running.operation import Operation
from paper_repro.operations.running.policies import operate, yardstick
from paper_repro.support.compiled import Floats

ALLOWED_S = 0.35
"""The further lateness that is accepted in training. Other draws will differ."""
TRAINING_CALLS = 40_000
"""A search takes as many draws as give it about this many dwells."""


class Objection(Enum):
    """What can stand in the way of a result. Each value can follow "since"."""

    PINNED = "every trip is pinned"
    RULES = "no trip can move within the pins, the gaps and the limits on shifts"
    LATENESS = f"each saving made trains over {FAIR_S} s later on average"
    UNSERVED = "each saving left trains short of power through low voltage"
    LIMITS = "each saving passed a power limit of the supply by more than today"
    NO_SAVING = "no runtime within the line's range and the gaps saves energy"


def _supply_objection(after: Score, before: Score) -> Objection | None:
    if after.against(before).leaves_more_unserved:
        return Objection.UNSERVED
    return Objection.LIMITS if after.excess_kw > before.excess_kw else None


class Judge:
    """Holds days against the published one. Nothing in it changes.

    A day is tried three times, the cheapest first: on time, in the search's own draws,
    and in draws that the search has not seen. In training, the table stands in for
    ``live``, whose days take long.

    Attributes
    ----------
    training, judging
        The delays with those two sets of draws.
    on_time, trained, judged
        The published day's score in each trial.
    """

    def __init__(
        self,
        scorer: Scorer,
        published: Trips,
        delays: Delays,
        policy: str,
        profiles: int | None,
    ) -> None:
        self.scorer = scorer
        self.policy = policy
        self.profiles = profiles
        self.yardstick = yardstick(scorer.line, published)
        draws = min(math.ceil(TRAINING_CALLS / len(published.station)), 100)
        self.training = replace(delays, draws=draws, stream=1)
        self.judging = delays
        self.hurrying = Operation(scorer, published)
        self.on_time = scorer(published)
        self.trained = self.hurrying.score(self.training) if delays else self.on_time
        self.judged = self.hurrying.score(delays) if delays else self.on_time
        # Retiming keeps all that a draw depends on, so each day meets the same ones.
        self._many = self.hurrying.each_draw(replace(self.training, draws=5 * draws))
        self._lateness_s = self.hurrying.lateness_s(self._many)

    def in_training(self, trips: Trips) -> Operation:
        """Some trips under the control that the search assumes."""
        policy = "hurry" if self.policy == "hurry" else "table"
        control = (policy, self.profiles, self.yardstick)
        return operate(self.scorer, trips, self.training, *control)

    def later_s(self, operation: Operation) -> Floats:
        """Against the baseline, on more draws than the energy, as they cost little."""
        return operation.lateness_s(self._many) - self._lateness_s

    def to_beat_kwh(self, start: Trips) -> float:
        """The net energy in training of the day that the search starts from."""
        if self.policy == "hurry" and start.are_as_today:
            return self.trained.net_kwh
        if not self.training:
            return self.scorer(start).net_kwh
        return self.in_training(start).score(self.training).net_kwh

    def score(self, trips: Trips) -> Score:
        """In the draws on which a result is reported."""
        if not self.judging:
            return self.scorer(trips).checked_for_unserved(self.on_time)
        control = (self.policy, self.profiles, self.yardstick)
        return operate(self.scorer, trips, self.judging, *control).score(self.judging)

    def verdict(self, trips: Trips, to_beat_kwh: float) -> Objection | Score:
        """What stands in the way of a day; or else its ``score``."""
        trained = self.scorer(trips)
        if objection := _supply_objection(trained, self.on_time):
            return objection
        if self.training:
            operation = self.in_training(trips)
            if (self.later_s(operation) > ALLOWED_S).any():
                return Objection.LATENESS
            trained = operation.score(self.training)
        if trained.net_kwh >= to_beat_kwh:
            return Objection.NO_SAVING
        if objection := _supply_objection(trained, self.trained):
            return objection
        judged = self.score(trips)
        if objection := _supply_objection(judged, self.judged):
            return objection
        return judged if judged.is_fair(self.judged) else Objection.LATENESS
