"""A service: trips, each a train's legs in one direction; and their calls."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from paper_repro.driving.solver import Condition
from paper_repro.line import DIRECTIONS, DOWN, UP, Line
from paper_repro.support.compiled import Ints
from paper_repro.timetable import Timetable, require_match


class Leg(NamedTuple):
    """A run within a trip, and the stand after it.

    ``section`` is an index into ``line.sections``, whose passengers ``load``
    multiplies. The coefficients are the shares of full force. ``size`` is the
    train's cars, as a share of those in ``train.toml``.
    """

    section: int
    runtime_s: int
    stand_s: int
    k_traction: float = 1.0
    k_brake: float = 1.0
    load: float = 1.0
    size: float = 1.0

    @property
    def condition(self) -> Condition:
        """The run to solve, on which the stand after it has no bearing."""
        shares = (self.k_brake, self.k_traction)
        return Condition(self.section, self.load, *shares, self.runtime_s, self.size)


class Call(NamedTuple):
    """A trip at a station. At its first and last, it arrives when it departs."""

    code: str
    arrival_s: int
    departure_s: int


class Trip(NamedTuple):
    """One train's legs in one direction. It is a load until its last stand ends.

    ``train`` is a timetable's number of the train, or a schedule's name of the trip. In
    a schedule, the trips of one ``block`` are worked by the same train.
    """

    train: int | str
    start_s: int
    legs: tuple[Leg, ...]
    block: str = ""

    def direction(self, line: Line) -> int:
        """+1 up the line, -1 down."""
        return line.sections[self.legs[0].section].direction

    def name(self, line: Line) -> str:
        """A schedule's own name for it; or a timetable's train and direction."""
        if isinstance(self.train, str):
            return self.train
        return f"{self.train}-{DIRECTIONS[self.direction(line)]}"

    @property
    def departures_s(self) -> list[int]:
        """When each leg starts."""
        steps = (leg.runtime_s + leg.stand_s for leg in self.legs[:-1])
        return list(accumulate(steps, initial=self.start_s))

    @property
    def arrivals_s(self) -> list[int]:
        """When each leg's run ends."""
        pairs = zip(self.departures_s, self.legs, strict=True)
        return [departure + leg.runtime_s for departure, leg in pairs]

    @property
    def end_s(self) -> int:
        """When the last stand ends."""
        return self.start_s + sum(leg.runtime_s + leg.stand_s for leg in self.legs)

    def codes(self, line: Line) -> list[str]:
        """Those of its stations, in driving order."""
        sections = [line.sections[leg.section] for leg in self.legs]
        return [sections[0].origin, *(section.destination for section in sections)]

    def calls(self, line: Line) -> list[Call]:
        """The stations in driving order, with their times."""
        arrivals = [self.start_s, *self.arrivals_s]
        departures = [*self.departures_s, arrivals[-1]]
        return list(map(Call, self.codes(line), arrivals, departures))


@dataclass(frozen=True, repr=False)
class Service:
    """The trips that run together, under one control.

    A service with a ``repeat_s`` above 0 starts again after that many seconds, so its
    times wrap around.
    """

    control: str
    trips: tuple[Trip, ...]
    repeat_s: int = 0

    def places(self, line: Line) -> list[tuple[str, str]]:
        """By call, the trip's name and the station's code."""
        return [(t.name(line), code) for t in self.trips for code in t.codes(line)]

    def with_each_leg(self, change: Callable[[Leg], Leg]) -> "Service":
        """The same trips, with ``change`` made to every leg."""
        trips = (t._replace(legs=tuple(map(change, t.legs))) for t in self.trips)
        return replace(self, trips=tuple(trips))


def timetable_service(line: Line, timetable: Timetable) -> Service:
    """Each train's trip up and trip down, with the trains numbered from 1.

    The turnaround is the last stand of the trip up. In a service that repeats, the
    trip down ends with a stand at home, until the train is due out again.
    """
    require_match(line, timetable)
    stands_s = line.stands_s(timetable.turnaround_s).tolist()
    departures_s = timetable.departures_s(line).tolist()
    stands_s[-1] = max(timetable.repeat_s - departures_s[-1], 0)
    legs = [
        Leg(index, run.runtime_s, stands_s[index], run.k_traction, run.k_brake)
        for index, run in enumerate(timetable.runs)
    ]
    ways = [
        (departures_s[way[0]], tuple(legs[index] for index in way))
        for way in (line.way(UP), line.way(DOWN))
    ]
    trips = tuple(
        Trip(train, start_s + offset_s, way_legs)
        for train, start_s in enumerate(timetable.starts_s.tolist(), 1)
        for offset_s, way_legs in ways
    )
    return Service(timetable.control, trips, timetable.repeat_s)


NONE = -1


class Calls(NamedTuple):
    """Each trip's calls in turn. The run from a call leads to the next call.

    Attributes
    ----------
    first
        By trip, its first call; and lastly the number of calls.
    arrival_s, departure_s
        When each is due. At a trip's first and last call, the two are the same.
    section
        That of the run from each call, or ``NONE`` at a trip's last.
    ahead
        Two calls that come before each at its platform, or ``NONE``: the last one, and
        the last whose train came in over the same section. They differ where trips
        start or end there.
    lap_s
        For each of those, how much earlier it is than its times say: in a service that
        repeats, the first train follows the last one of the lap before.
    turns_from
        By trip, the last call of the same train's trip before, or ``NONE``.
    turn_lap_s
        By trip, how much earlier that call is than its times say.
    """

    first: Ints
    arrival_s: Ints
    departure_s: Ints
    section: Ints
    ahead: Ints
    lap_s: Ints
    turns_from: Ints
    turn_lap_s: Ints

    @property
    def last(self) -> Ints:
        """By trip, its last call."""
        return self.first[1:] - 1

    @property
    def runtime_s(self) -> Ints:
        """By call, that of the run from it. At a trip's last call it means nothing."""
        return np.roll(self.arrival_s, -1) - self.departure_s


def _before(platform: Ints, order: Ints, repeats: bool) -> tuple[Ints, Ints]:
    """For the calls in ``order``: the one before at the platform, and if it wraps."""
    ahead = np.full(len(platform), NONE)
    wraps = np.zeros(len(platform), np.int64)
    for queue in np.split(order, np.flatnonzero(np.diff(platform[order])) + 1):
        ahead[queue[1:]] = queue[:-1]
        if repeats:
            ahead[queue[0]], wraps[queue[0]] = queue[-1], 1
    return ahead, wraps


def _turns(service: Service, first: Ints) -> tuple[Ints, Ints]:
    """``turns_from`` and ``turn_lap_s``. A repeating service turns at home too."""
    workings: dict[tuple[bool, int | str], list[int]] = {}
    by_start = sorted(enumerate(service.trips), key=lambda one: one[1].start_s)
    for number, trip in by_start:
        train = (bool(trip.block), trip.block or trip.train)
        workings.setdefault(train, []).append(number)
    turns_from = np.full(len(service.trips), NONE)
    lap_s = np.zeros(len(service.trips), np.int64)
    last = first[1:] - 1
    for trips in workings.values():
        turns_from[trips[1:]] = last[trips[:-1]]
        if service.repeat_s:
            turns_from[trips[0]] = last[trips[-1]]
            lap_s[trips[0]] = service.repeat_s
    return turns_from, lap_s


def calls_of(line: Line, service: Service) -> Calls:
    """The calls of a service."""
    arrivals: list[int] = []
    departures: list[int] = []
    sections: list[int] = []
    for trip in service.trips:
        reached_s = trip.arrivals_s
        arrivals += [trip.start_s, *reached_s]
        departures += [*trip.departures_s, reached_s[-1]]
        sections += [*(leg.section for leg in trip.legs), NONE]
    arrival_s, departure_s, section = map(np.array, (arrivals, departures, sections))
    first = np.r_[0, np.flatnonzero(section == NONE) + 1]

    # A platform is numbered as the section that leaves it, with one more for each way.
    direction = np.array([one.direction for one in line.sections])
    leaving = np.arange(len(direction)) + (direction < 0)
    ending = leaving[np.roll(section, 1)] + 1
    platform = np.where(section == NONE, ending, leaving[section])
    order = np.lexsort((departure_s, arrival_s, platform))
    came_in = order[~np.isin(order, first)]
    repeats = service.repeat_s > 0
    pairs = [_before(platform, calls, repeats) for calls in (order, came_in)]
    ahead, wraps = (np.column_stack(both) for both in zip(*pairs, strict=True))
    lap_s = wraps * service.repeat_s
    turns = _turns(service, first)
    return Calls(first, arrival_s, departure_s, section, ahead, lap_s, *turns)
