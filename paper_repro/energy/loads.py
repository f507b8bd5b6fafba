"""Trips as the supply sees them: a track, a position and a power in each second."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from paper_repro.driving import motion
from paper_repro.driving.runs import Runs
from paper_repro.energy.trips import Trips
from paper_repro.ring import wrapped
from paper_repro.support.compiled import Floats, Ints, inline_kernel, light_kernel

Records = NDArray[Any]
NEVER = 2**62


def record(floats: str, integers: str = "", whole: Any = np.int64) -> np.dtype:
    """The type of a row with named numbers, which kernels can read and write."""
    fields = [(name, np.float64) for name in floats.split()]
    fields += [(name, whole) for name in integers.split()]
    return np.dtype(fields, align=True)


TRAIN = record("position_m power_w", "direction trip origin")
"""A train in one second. ``power_w`` is traction plus auxiliaries less regeneration,
and its place in the loads is ``origin`` plus the time."""


class Loads(NamedTuple):
    """Every trip's electrical powers and position, second by second.

    Attributes
    ----------
    traction_kw, regen_kw, position_m
        By *place*, trip after trip: the mean powers over a second, and the position at
        its middle, which on a ring is yet to be ``wrapped``. Standing is included.
    first, length
        By trip, its first place and its seconds.
    start_s, direction, auxiliary_w
        By trip: when it starts, its track, and what it draws all the time.
    losses_kwh
        The ``LOSSES`` of all the runs that ``loads_of`` wrote.
    repeat_s
        The time after which it all repeats, or 0.
    """

    traction_kw: Floats
    regen_kw: Floats
    position_m: Floats
    first: Ints
    length: Ints
    start_s: Ints
    direction: Ints
    auxiliary_w: Floats
    losses_kwh: Floats
    repeat_s: int

    @classmethod
    def empty(cls, trips: int, places: int, repeat_s: int = 0) -> "Loads":
        """Room for some trips, which a kernel then writes."""
        powers_kw = np.zeros((2, places), np.float32)
        by_trip = np.zeros((4, trips), np.int64)
        return cls._make(
            [
                *powers_kw,
                np.zeros(places),
                *by_trip,
                np.zeros(trips),
                np.zeros(3),
                repeat_s,
            ]
        )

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

    @property
    def most_trains(self) -> int:
        """How many trains can be under way at once, those of earlier laps included."""
        laps = 1 + self.length.max() // self.repeat_s if self.repeat_s else 1
        return int(laps * len(self.first))

    def by_place(self) -> tuple[Ints, Ints]:
        """The trip and the time at each place."""
        trip = np.repeat(np.arange(len(self.first)), self.length)
        time_s = self.start_s[trip] + count_up(self.length)
        return trip, time_s % self.repeat_s if self.repeat_s else time_s


def count_up(lengths: Ints) -> Ints:
    """0, 1, 2, … up to each of the lengths in turn."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


@inline_kernel
def write_run(
    loads: Loads,
    place: int,
    seconds: Floats,
    column: int,
    runtime_s: int,
    ends_m: Floats,
    span_s: tuple[int, int],
) -> int:
    """Write a run into the loads, from a place on. Returns the place after it.

    Parameters
    ----------
    seconds, column
        Where the run is, as ``Runs.sampled`` or a ``Database`` has it.
    ends_m
        The positions of its origin and its destination.
    span_s
        The seconds to write, counted from the departure. Before and after its
        runtime, the train stands.
    """
    start_m, end_m = ends_m[0], ends_m[1]
    way = np.sign(end_m - start_m)
    for elapsed_s in range(span_s[0], span_s[1]):
        if 0 <= elapsed_s < runtime_s:
            at = column + elapsed_s
            loads.traction_kw[place] = seconds[motion.TRACTION, at]
            loads.regen_kw[place] = seconds[motion.REGEN, at]
            loads.position_m[place] = start_m + way * seconds[motion.DISTANCE, at]
        else:
            loads.traction_kw[place] = loads.regen_kw[place] = 0.0
            loads.position_m[place] = start_m if elapsed_s < 0 else end_m
        place += 1
    return place


@light_kernel
def _write_runs(
    loads: Loads, seconds: Floats, columns: Ints, spans_s: Ints, ends_m: Floats
) -> None:
    """``spans_s`` has each run's runtime, and the same with the stand after it."""
    place = 0
    for run, column in enumerate(columns):
        runtime_s, whole_s = spans_s[run, 0], spans_s[run, 1]
        place = write_run(
            loads, place, seconds, column, runtime_s, ends_m[run], (0, whole_s)
        )


def loads_of(runs: Runs, trips: Trips) -> Loads:
    """The loads of some trips, with the runs that a store has or now solves."""
    line = runs.line
    length = trips.until_s - trips.start_s
    loads = Loads.empty(len(length), length.sum(), trips.repeat_s)._replace(
        first=np.cumsum(length) - length,
        length=length,
        start_s=trips.start_s,
        direction=trips.direction,
        auxiliary_w=line.train.auxiliary_power_w * trips.car_ratio,
    )
    calls = trips.running
    leaving_s = trips.departure_s.copy()
    leaving_s[trips.last] = trips.until_s
    spans_s = np.column_stack([trips.runtime_s[calls], np.diff(leaving_s)[calls]])
    ends_m = line.positions_m(np.column_stack(trips.ends))
    seconds, columns, loads.losses_kwh[:] = runs.sampled(trips.conditions())
    _write_runs(loads, seconds, columns, spans_s, ends_m)
    return loads


@light_kernel
def _board(loads: Loads, time_s: int, trains: Records) -> tuple[int, int]:
    """List the trips under way. Returns how many, and until when that holds."""
    count = 0
    until_s = NEVER
    lap_s = loads.repeat_s or NEVER
    for trip, start_s in enumerate(loads.start_s):
        if loads.repeat_s:
            start_s = time_s + lap_s - (time_s - start_s) % lap_s  # of the next lap
        if time_s < start_s:
            until_s = min(until_s, start_s)
            start_s -= lap_s
        while time_s < start_s + loads.length[trip]:
            until_s = min(until_s, start_s + loads.length[trip])
            train = trains[count]
            train.trip = trip
            train.direction = loads.direction[trip]
            train.origin = loads.first[trip] - start_s
            count += 1
            start_s -= lap_s
    return count, until_s


@inline_kernel
def _key(train: Any) -> tuple[int, float, int]:
    return train.direction, train.position_m, train.trip


@inline_kernel
def _swap(a: Any, b: Any) -> None:
    a.position_m, b.position_m = b.position_m, a.position_m
    a.power_w, b.power_w = b.power_w, a.power_w
    a.direction, b.direction = b.direction, a.direction
    a.trip, b.trip = b.trip, a.trip
    a.origin, b.origin = b.origin, a.origin


@inline_kernel
def _insertion_sort(trains: Records, count: int, gap: int) -> None:
    for index in range(gap, count):
        while index >= gap and _key(trains[index]) < _key(trains[index - gap]):
            _swap(trains[index], trains[index - gap])
            index -= gap


@inline_kernel
def place_trains(
    loads: Loads,
    time_s: int,
    trains: Records,
    listed: tuple[int, int],
    ring_m: tuple[float, float],
) -> tuple[int, int]:
    """List the trains of one second, by track and position.

    ``listed`` is what the call for an earlier second returned: how many trains there
    are, and until when no trip starts or ends. At first it is ``NOT_LISTED``. The sort
    is by insertion, which is quickest since the order seldom changes. A new list is in
    no order, so it first gets Shell's coarser passes.
    """
    boarding = time_s >= listed[1]
    if boarding:
        listed = _board(loads, time_s, trains)
    for train in trains[: listed[0]]:
        place = np.uint64(train.origin + time_s)  # numba then needs no test of its sign
        train.position_m = wrapped(loads.position_m[place], ring_m)
        kw = np.float64(loads.traction_kw[place]) - np.float64(loads.regen_kw[place])
        train.power_w = 1000.0 * kw + loads.auxiliary_w[np.uint64(train.trip)]
    gap = listed[0] // 3 if boarding else 0
    while gap > 1:
        _insertion_sort(trains, listed[0], gap)
        gap //= 3
    _insertion_sort(trains, listed[0], 1)
    return listed


NOT_LISTED = (0, -NEVER)
