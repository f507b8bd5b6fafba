"""Trips as the supply sees them: a track, a position and a power in each second."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paper_repro.driving.course import STEP_M
from paper_repro.driving.motion import DISTANCE, REGEN, TRACTION
from paper_repro.driving.solver import Condition, Solver
from paper_repro.line import Line
from paper_repro.support.compiled import Floats, Ints
from paper_repro.trips.service import Leg, Service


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

    def laps(self, start_s: Ints) -> tuple[int, Ints]:
        """Starts within trips, once for each lap whose trips reach into this one."""
        if not self.repeat_s:
            return 1, start_s
        count = 1 + math.ceil(self.length.max() / self.repeat_s)
        earlier_s = self.repeat_s * np.arange(count)[:, None]
        return count, (start_s % self.repeat_s - earlier_s).ravel()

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


def assemble(
    line: Line, service: Service, seconds_of: Callable[[Condition], Floats]
) -> Loads:
    """The loads of a service, from its runs as ``Course.seconds`` gives them."""
    distinct, chosen = patterns(service)
    legs = [leg for pattern in distinct for leg in pattern]
    runs = np.concatenate([seconds_of(leg.condition) for leg in legs], axis=1)
    section = np.array([leg.section for leg in legs])
    spans_s = np.array([(leg.runtime_s, leg.stand_s) for leg in legs])
    runtime_s, leg_s = spans_s[:, 0], spans_s.sum(axis=1)
    moving = np.repeat(np.tile([True, False], len(legs)), spans_s.ravel())
    ends = [(one.start_m, one.end_m, one.direction) for one in line.sections]
    start_m, end_m, direction = np.array(ends)[section].T

    traction_kw, regen_kw = np.zeros((2, len(moving)))
    traction_kw[moving], regen_kw[moving] = runs[TRACTION], runs[REGEN]
    position_m = np.repeat(end_m, leg_s)
    run_m = np.repeat(direction, runtime_s) * runs[DISTANCE]
    position_m[moving] = np.repeat(start_m, runtime_s) + run_m

    first_legs = np.cumsum([0, *map(len, distinct)])
    edges = np.r_[0, np.cumsum(leg_s)][first_legs]
    return Loads(
        traction_kw,
        regen_kw,
        position_m,
        first=edges[chosen],
        length=np.diff(edges)[chosen],
        start_s=np.array([trip.start_s for trip in service.trips]),
        direction=np.array([trip.direction(line) for trip in service.trips]),
        repeat_s=service.repeat_s,
        train=np.array([trip.train for trip in service.trips], object),
    )


def solve_loads(solver: Solver, service: Service) -> Loads:
    """The loads of a service, with the runs that a solver has or now solves."""
    solver.solve(leg.condition for pattern in patterns(service)[0] for leg in pattern)
    return assemble(solver.line, service, solver.seconds.__getitem__)


def drive_service(line: Line, service: Service, step_m: float = STEP_M) -> Loads:
    """The loads of a service, with any coefficients and runtimes."""
    return solve_loads(Solver(line, service.control, step_m), service)
