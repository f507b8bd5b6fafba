"""Trips as the supply sees them: a track, a position and a power in each second."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paper_repro.driving.course import STEP_M, Course
from paper_repro.driving.motion import DISTANCE, REGEN, TRACTION
from paper_repro.driving.run import required_plan
from paper_repro.line import Line
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError
from paper_repro.trips import Leg, Service

RunSeconds = Callable[[Leg], Floats]
"""Gives a leg's run second by second, as ``Course.seconds`` does."""


@dataclass(frozen=True, eq=False)
class Loads:
    """Every trip's electrical powers and position, second by second.

    Trips that are driven alike share a *pattern*, so many trains cost little memory.

    Attributes
    ----------
    traction_kw, regen_kw, position_m
        The patterns, one after another: the mean power over each second, and the
        position at mid-second. Standing is included.
    first, length
        For each trip, where its pattern begins in those arrays, and its seconds.
    start_s, direction
        For each trip, when it starts, and its track: +1 up, -1 down.
    repeat_s
        The time after which it all repeats, or 0.
    train
        For each trip, the name or number of its train.
    """

    traction_kw: Floats
    regen_kw: Floats
    position_m: Floats
    first: Ints
    length: Ints
    start_s: Ints
    direction: Ints
    repeat_s: int
    train: NDArray[Any]

    @property
    def scale(self) -> float:
        """The factor on totals: loads that repeat are counted per hour."""
        return 3600 / self.repeat_s if self.repeat_s else 1.0

    @property
    def time_s(self) -> Ints:
        """The seconds from the first start to the last end, or those of one lap."""
        if self.repeat_s:
            return np.arange(self.repeat_s)
        return np.arange(self.start_s.min(), (self.start_s + self.length).max())

    def trips_by_place(self) -> Ints:
        """For each place in the patterns' arrays, the trips that drive it."""
        size = len(self.position_m)
        joining = np.bincount(self.first, minlength=size + 1)
        leaving = np.bincount(self.first + self.length, minlength=size + 1)
        return np.cumsum(joining - leaving)[:size]

    def train_seconds(self) -> tuple[Ints, Ints, Ints]:
        """For each trip and second: the trip, the time, and the place in the arrays."""
        trip = np.repeat(np.arange(len(self.first)), self.length)
        elapsed = count_up(self.length)
        time_s = self.start_s[trip] + elapsed
        if self.repeat_s:
            time_s %= self.repeat_s
        return trip, time_s, self.first[trip] + elapsed


def count_up(lengths: Ints) -> Ints:
    """0, 1, 2, … up to each of the lengths in turn."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def patterns(service: Service) -> tuple[list[tuple[Leg, ...]], Ints]:
    """The different ways in which the trips are driven, and the one of each trip."""
    numbers: dict[tuple[Leg, ...], int] = {}
    chosen = [numbers.setdefault(trip.legs, len(numbers)) for trip in service.trips]
    return list(numbers), np.array(chosen)


def assemble(line: Line, service: Service, run_seconds: RunSeconds) -> Loads:
    """The loads of a service whose runs are already solved."""
    distinct, chosen = patterns(service)
    lengths = np.array([sum(x.runtime_s + x.stand_s for x in p) for p in distinct])
    traction_kw, regen_kw, position_m = np.zeros((3, lengths.sum()))
    departure = 0
    for leg in (leg for pattern in distinct for leg in pattern):
        section, seconds = line.sections[leg.section], run_seconds(leg)
        arrival = departure + leg.runtime_s
        distance_m = seconds[DISTANCE].astype(float)
        traction_kw[departure:arrival] = seconds[TRACTION]
        regen_kw[departure:arrival] = seconds[REGEN]
        position_m[departure:arrival] = section.start_m + section.direction * distance_m
        departure = arrival + leg.stand_s
        position_m[arrival:departure] = section.end_m
    return Loads(
        traction_kw,
        regen_kw,
        position_m,
        first=(np.cumsum(lengths) - lengths)[chosen],
        length=lengths[chosen],
        start_s=np.array([trip.start_s for trip in service.trips]),
        direction=np.array([trip.direction(line) for trip in service.trips]),
        repeat_s=service.repeat_s,
        train=np.array([trip.train for trip in service.trips], object),
    )


def without_stand(leg: Leg) -> Leg:
    """A leg as a key to its run, on which the stand after it has no bearing."""
    return Leg(leg.section, leg.runtime_s, 0, leg.k_traction, leg.k_brake, leg.load)


def planned_runs(
    line: Line, service: Service, step_m: float
) -> Iterable[tuple[Leg, Course, Floats]]:
    """Solve each different run of a service once, and give its course and plan.

    Raises
    ------
    InputError
        At the end, with every run that cannot be driven.
    """
    legs = {without_stand(leg) for pattern in patterns(service)[0] for leg in pattern}
    problems: list[str] = []
    for leg in sorted(legs):
        course = Course(line, line.sections[leg.section], step_m)
        shares = (leg.k_traction, leg.k_brake)
        try:
            plan = required_plan(course, service.control, *shares, leg.runtime_s)
        except InputError as error:
            problems += error.problems
        else:
            yield leg, course, plan
    if problems:
        raise InputError(*problems)


def drive_service(line: Line, service: Service, step_m: float = STEP_M) -> Loads:
    """Solve the runs of a service, with any coefficients and runtimes, into loads."""
    solved = {
        leg: course.seconds(plan[None], leg.k_traction, leg.k_brake, leg.runtime_s)
        for leg, course, plan in planned_runs(line, service, step_m)
    }
    return assemble(line, service, lambda leg: solved[without_stand(leg)])
