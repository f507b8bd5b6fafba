"""A service: trips, each a train's legs in one direction. And a timetable as one."""

from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

from paper_repro.driving.solver import Condition
from paper_repro.line import DIRECTIONS, DOWN, UP, Line
from paper_repro.timetable import Timetable, require_match


class Leg(NamedTuple):
    """A run within a trip, and the stand after it.

    ``section`` is an index into ``line.sections``, whose passengers ``load``
    multiplies. The coefficients are the shares of full force.
    """

    section: int
    runtime_s: int
    stand_s: int
    k_traction: float = 1.0
    k_brake: float = 1.0
    load: float = 1.0

    @property
    def condition(self) -> Condition:
        """The run to solve, on which the stand after it has no bearing."""
        return Condition(
            self.section, self.load, self.k_brake, self.k_traction, self.runtime_s
        )


class Call(NamedTuple):
    """A trip at a station. At its first and last, it arrives when it departs."""

    code: str
    arrival_s: int
    departure_s: int


class Trip(NamedTuple):
    """One train's legs in one direction. It is a load until its last stand ends."""

    train: int | str
    start_s: int
    legs: tuple[Leg, ...]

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

    def calls(self, line: Line) -> list[Call]:
        """The stations in driving order, with their times."""
        sections = [line.sections[leg.section] for leg in self.legs]
        codes = [sections[0].origin, *(section.destination for section in sections)]
        arrivals = [self.start_s, *self.arrivals_s]
        departures = [*self.departures_s, arrivals[-1]]
        return list(map(Call, codes, arrivals, departures))


@dataclass(frozen=True, repr=False)
class Service:
    """The trips that run together, under one control.

    A service with a ``repeat_s`` above 0 starts again after that many seconds, so its
    times wrap around.
    """

    control: str
    trips: tuple[Trip, ...]
    repeat_s: int = 0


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
