"""Trips as the supply sees them: a track, a position and a power in each second."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paper_repro.driving.course import STEP_M
from paper_repro.driving.motion import DISTANCE, REGEN, TRACTION
from paper_repro.driving.solver import Condition, Solver
from paper_repro.line import Line
from paper_repro.support.compiled import Floats, Ints, light_kernel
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
    size
        As ``position_m``: the train's cars, as a share of those in ``train.toml``.
    train_km, sized_km
        The distance that all trips run; and the same, each times its size.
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
    size: Floats | float = 1.0
    train_km: float = 0.0
    sized_km: float = 0.0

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
    """0, 1, 2, … up to each of the lengths in turn.

    Parameters
    ----------
    lengths
        Whole numbers.
    """
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def patterns(service: Service) -> tuple[list[tuple[Leg, ...]], Ints]:
    """The different ways in which the trips are driven, and the one of each trip."""
    numbers: dict[tuple[Leg, ...], int] = {}
    chosen = [numbers.setdefault(trip.legs, len(numbers)) for trip in service.trips]
    return list(numbers), np.array(chosen)


def assemble(
    line: Line, service: Service, seconds_of: Callable[[Condition], Floats]
) -> Loads:
    """The loads of a service, from its runs as ``Course.seconds`` gives them.

    Parameters
    ----------
    seconds_of
        Gives a run's powers in kW and its distance in m, by second.
    """
    distinct, chosen = patterns(service)
    legs = [leg for pattern in distinct for leg in pattern]
    runs = np.concatenate([seconds_of(leg.condition) for leg in legs], axis=1)
    section = np.array([leg.section for leg in legs])
    spans_s = np.array([(leg.runtime_s, leg.stand_s) for leg in legs])
    runtime_s = spans_s[:, 0]
    leg_s = spans_s.sum(axis=1)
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
    size = np.array([leg.size for leg in legs])
    trips = np.repeat(np.bincount(chosen), np.diff(first_legs))
    km = trips * np.abs(end_m - start_m) / 1000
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
        size=np.repeat(size, leg_s),
        train_km=float(km.sum()),
        sized_km=float((km * size).sum()),
    )


def solve_loads(solver: Solver, service: Service) -> Loads:
    """The loads of a service, with the runs that a solver has or now solves."""
    solver.solve(leg.condition for pattern in patterns(service)[0] for leg in pattern)
    return assemble(solver.line, service, solver.seconds.__getitem__)


def drive_service(line: Line, service: Service, step_m: float = STEP_M) -> Loads:
    """The loads of a service, with any coefficients and runtimes.

    Parameters
    ----------
    step_m
        The step in m in which the motion is integrated.
    """
    return solve_loads(Solver(line, service.control, step_m), service)


WINDOW_S = 4096
"""Sums are made for this many seconds at a time, so a long day needs no more memory."""


@light_kernel
def _add_up(
    values: Floats, first: Ints, length: Ints, slot: Ints, sums: Floats
) -> None:
    """Add each passage's values into ``sums`` from its slot on, as far as they fit."""
    for passage in range(len(first)):
        skipped = max(-slot[passage], 0)
        count = min(length[passage], sums.shape[1] - slot[passage]) - skipped
        for row in range(len(values) if count > 0 else 0):
            source = values[row, first[passage] + skipped :]
            target = sums[row, slot[passage] + skipped :]
            for second in range(count):
                target[second] += source[second]


def _passages(loads: Loads, part: Ints) -> tuple[Ints, Ints, Ints]:
    """Each spell of a trip in one part: its first place, its length and its start."""
    borders = np.flatnonzero(np.diff(part)) + 1
    cuts = np.unique(np.r_[borders, loads.first, loads.first + loads.length])
    first_cut = np.searchsorted(cuts, loads.first)
    spells = np.searchsorted(cuts, loads.first + loads.length) - first_cut
    cut = np.repeat(first_cut, spells) + count_up(spells)
    start_s = np.repeat(loads.start_s - loads.first, spells) + cuts[cut]
    return cuts[cut], np.diff(cuts)[cut], start_s


def sums_by_part(
    loads: Loads, part: Ints, values: Floats
) -> Iterator[tuple[int, Ints, Floats]]:
    """Sum quantities over the trains in each part of the line.

    Parameters
    ----------
    loads
        The trains.
    part
        The part of the line at each place of the loads' patterns.
    values
        A row for each quantity, with its value at each place of the patterns.

    Yields
    ------
    tuple
        A part, some times in s, and a row of sums at those times for each quantity.
        A part may come several times, and times at which it is empty may be left out.
    """
    all_first, all_length, all_start_s = _passages(loads, part)
    order = np.lexsort((all_start_s, part[all_first]))
    for mine in np.split(order, np.flatnonzero(np.diff(part[all_first[order]])) + 1):
        first, length, start_s = all_first[mine], all_length[mine], all_start_s[mine]
        laps, start_s = loads.laps(start_s)
        first, length = np.tile(first, laps), np.tile(length, laps)
        end_s = loads.repeat_s or (start_s + length).max()
        for begin_s in range(0 if loads.repeat_s else start_s.min(), end_s, WINDOW_S):
            slot = start_s - begin_s
            size = min(WINDOW_S, end_s - begin_s)
            if ((slot < size) & (slot + length > 0)).any():
                sums = np.zeros((len(values), size))
                _add_up(values, first, length, slot, sums)
                yield int(part[first[0]]), begin_s + np.arange(size), sums
