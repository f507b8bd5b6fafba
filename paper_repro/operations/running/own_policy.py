"""A policy that is the user's own Python function, and what it gets to see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import NONE, Trips
from paper_repro.operations.running.delays import Draw
from paper_repro.operations.running.dispatch import (
    UNDECIDED,
    Dispatch,
    longest_hold_s,
    new_dispatch,
    next_trip,
    settled,
)
from paper_repro.operations.running.operation import DayAsRun, Operation
from paper_repro.support.errors import InputError, require_number, require_whole


class Choice(NamedTuple):
    """What a policy tells a train. What is left out stays as in the schedule.

    Parameters
    ----------
    hold_s
        Whole seconds to wait, up to the departure's ``max_hold_s``.
    runtime_s
        Whole seconds for the run, from its ``min_runtime_s`` to its ``max_runtime_s``.
    k_traction, k_brake
        The shares of full force. Where they do not allow the runtime, the run has full
        force.
    """

    hold_s: int = 0
    runtime_s: int | None = None
    k_traction: float | None = None
    k_brake: float | None = None


@dataclass(frozen=True)
class Departure:
    """What a policy sees when a train is ready to leave: only what has happened.

    Attributes
    ----------
    trip, origin, destination
        The trip's name, and the codes of the run's stations.
    time_s, late_s
        The seconds after midnight, and after the scheduled departure.
    runs_left
        The runs to the trip's last stop, with this one.
    runtime_s, k_traction, k_brake
        The schedule's.
    min_runtime_s, max_runtime_s, max_hold_s
        The bounds on a ``Choice``.
    profiles
        Where the section has only a few runtimes, each as a ``Choice``; or else empty.
    """

    trip: str
    origin: str
    destination: str
    time_s: int
    late_s: int
    runs_left: int
    runtime_s: int
    k_traction: float
    k_brake: float
    min_runtime_s: int
    max_runtime_s: int
    max_hold_s: int
    profiles: tuple[Choice, ...]
    _day: Callable[[int], pd.DataFrame] = field(repr=False, compare=False)

    def day_so_far(self) -> pd.DataFrame:
        """A row for each trip and stop, with its scheduled and its real times.

        The columns are ``trip``, ``code``, ``due_arrival_s``, ``due_departure_s``,
        ``arrival_s`` and ``departure_s``. The last two are NaN until they have
        happened.
        """
        return self._day(self.time_s)


Controller = Callable[[Departure], Choice | None]


def _checked(choice: object, seen: Departure) -> tuple[int, int, float, float]:
    place = f"for trip {seen.trip} at {seen.origin}"
    if not isinstance(choice := choice or Choice(), Choice):
        raise InputError(f"The policy gave {choice!r:.60} {place}. Return a Choice.")
    hold_s = require_whole(f"hold_s {place}", choice.hold_s, 0, seen.max_hold_s)
    scheduled = (seen.runtime_s, seen.k_traction, seen.k_brake)
    runtime, traction, brake = (
        usual if value is None else value
        for value, usual in zip(choice[1:], scheduled, strict=True)
    )
    bounds_s = (seen.min_runtime_s, seen.max_runtime_s)
    runtime_s = require_whole(f"runtime_s {place}", runtime, *bounds_s)
    k_traction = require_number(f"k_traction {place}", traction, 1e-3, 1)
    k_brake = require_number(f"k_brake {place}", brake, 1e-3, 1)
    if seen.profiles and runtime_s not in (one.runtime_s for one in seen.profiles):
        raise InputError(
            f"The policy's run {place} is no profile. Take one of {seen.profiles}."
        )
    return hold_s, runtime_s, k_traction, k_brake


class OwnPolicy(Operation):
    """The dispatcher asks a function at each departure, in time order."""

    def __init__(
        self,
        scorer: Scorer,
        trips: Trips,
        function: Controller,
        profiles: Sequence[Sequence[Choice]] = (),
    ) -> None:
        super().__init__(scorer, trips)
        self._function = function
        self._profiles = profiles
        self._due_table = trips.table().rename(
            columns=lambda name: f"due_{name}" if name.endswith("_s") else name
        )

    def _so_far(self, day: Dispatch, now_s: int) -> pd.DataFrame:
        return self._due_table.assign(
            arrival_s=np.where(day.arrival_s <= now_s, day.arrival_s, np.nan),
            departure_s=np.where(day.departure_s <= now_s, day.departure_s, np.nan),
        )

    def _departure(self, day: Dispatch, trip: int) -> Departure:
        due = self.due
        call = day.at[trip]
        name, origin = self.draws.places[call]
        runtime_s = int(due.arrival_s[call + 1] - due.departure_s[call])
        low_s, high_s = self.line.runtime_change_range_s
        k_traction, k_brake = self.trips.coefficients[call].tolist()
        return Departure(
            trip=name,
            origin=origin,
            destination=self.draws.places[call + 1][1],
            time_s=int(day.ready_s[call]),
            late_s=int(day.ready_s[call] - due.departure_s[call]),
            runs_left=int(due.first[trip + 1] - 1 - call),
            runtime_s=runtime_s,
            k_traction=k_traction,
            k_brake=k_brake,
            min_runtime_s=max(
                runtime_s + min(low_s, 0), int(self.limits.shortest_s[call])
            ),
            max_runtime_s=runtime_s + max(high_s, 0),
            max_hold_s=longest_hold_s(day, trip, self.line.max_hold_s),
            profiles=tuple(self._profiles[due.section[call]]) if self._profiles else (),
            _day=partial(self._so_far, day),
        )

    def run(self, draw: Draw) -> DayAsRun:
        day = new_dispatch(self.due, self.limits, draw, UNDECIDED)
        coefficients = self.trips.coefficients.copy()
        while (trip := next_trip(day)) != NONE:
            seen = self._departure(day, trip)
            choice = self._function(replace(seen))  # a copy, so its bounds are ours
            call = day.at[trip]
            hold_s, runtime_s, *coefficients[call] = _checked(choice, seen)
            day.hold_s[call] = hold_s
            day.told_s[call] = runtime_s
        return DayAsRun(settled(day), coefficients)
