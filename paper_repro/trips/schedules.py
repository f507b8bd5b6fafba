"""A schedule as trips on a line, and trips as a schedule."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from paper_repro.driving.run import LONGEST_RUNTIME_S
from paper_repro.driving.solver import NEVER_S, Solver
from paper_repro.line import DOWN, UP, Line
from paper_repro.schedule import Schedule, ScheduledTrip, Stop
from paper_repro.support.errors import InputError, suggest
from paper_repro.support.text import clock
from paper_repro.timetable import LONGEST_TIME_S, Timetable, original_timetable
from paper_repro.trips.service import Leg, Service, Trip, timetable_service

Plan = Timetable | Schedule
"""Either way of saying what the trains do."""


class _Router:
    """Finds the legs between the stops of a schedule."""

    def __init__(self, line: Line, schedule: Schedule) -> None:
        self.line, self.schedule = line, schedule
        self.order = {one.code: index for index, one in enumerate(line.stations)}
        self.ways = {direction: line.way(direction) for direction in (UP, DOWN)}
        self.dwells_s = line.stands_s(0).tolist()

    def sections(self, origin: str, destination: str) -> list[int]:
        first = self.order[origin]
        last = self.order[destination]
        top = len(self.order) - 1
        if first < last:
            return self.ways[UP][first:last]
        return self.ways[DOWN][top - first : top - last]

    def problem(self, trip: ScheduledTrip) -> str | None:
        """The first thing that keeps a trip from being run."""
        name, stops = trip
        for index, stop in enumerate(stops):
            if stop.code not in self.order:
                fault = (
                    f"unknown station {stop.code!r}. {suggest(stop.code, self.order)}"
                )
                return f"{self.schedule._where(name, index)}: {fault}"
        if len(stops) < 2:
            where = self.schedule._where(name)
            return f"{where}: trip {name} has only one stop. Add the row of its last."
        going_up = self.order[stops[-1].code] > self.order[stops[0].code]
        for index, (before, stop) in enumerate(pairwise(stops), 1):
            step = self.order[stop.code] - self.order[before.code]
            running_s = stop.arrival_s - before.departure_s
            if not step or (step > 0) != going_up:
                fault = (
                    f"{stop.code} is out of order after {before.code}. List the stops "
                    "in driving order, and give the way back a trip of its own."
                )
            elif running_s < 0 or stop.departure_s < stop.arrival_s:
                times = (before.departure_s, stop.arrival_s, stop.departure_s)
                fault = (
                    f"the times go backward at {stop.code}:"
                    f" {', '.join(map(clock, times))}. Correct them; after midnight,"
                    " write 24:00:00 and up."
                )
            elif running_s < (least_s := self.least_s(before, stop)):
                fault = (
                    f"{running_s} s from {before.code} to {stop.code} leave no time to "
                    f"drive. Allow the runs their minimum, beyond {least_s} s."
                )
            elif stop.departure_s - stops[0].departure_s > LONGEST_TIME_S:
                late = clock(stop.departure_s)
                fault = f"{late} is over a day after the start. Correct it."
            else:
                continue
            return f"{self.schedule._where(name, index)}: in trip {name}, {fault}"
        return None

    def least_s(self, before: Stop, stop: Stop) -> int:
        """The dwells between two stops, and a second for each run."""
        sections = self.sections(before.code, stop.code)
        return sum(self.dwells_s[index] for index in sections[:-1]) + len(sections)

    def legs(self, before: Stop, stop: Stop, size: float) -> list[Leg]:
        """Stops that are left out get the line's dwells, and share the running time."""
        sections = self.sections(before.code, stop.code)
        stands_s = [self.dwells_s[index] for index in sections[:-1]]
        runtimes_s = [stop.arrival_s - before.departure_s - sum(stands_s)]
        if stands_s:
            usual_s = np.cumsum(
                [0] + [self.line.sections[i].runtime_s for i in sections]
            )
            elapsed_s = np.round(usual_s * runtimes_s[0] / usual_s[-1]).astype(int)
            runtimes_s = np.diff(elapsed_s).tolist()
        stands_s.append(stop.departure_s - stop.arrival_s)
        return [
            Leg(*times, before.k_traction, before.k_brake, before.load, size)
            for times in zip(sections, runtimes_s, stands_s, strict=True)
        ]


def row_of(line: Line, schedule: Schedule, trip: ScheduledTrip, section: int) -> str:
    """For messages: the row of the stop that a trip's run leads to, or toward."""
    run = line.sections[section]
    positions_m = {station.code: station.position_m for station in line.stations}
    past_m = np.array([positions_m[stop.code] - run.end_m for stop in trip.stops])
    return schedule._where(trip.name, int(np.argmax(run.direction * past_m >= 0)))


def overtakings(trips: tuple[Trip, ...]) -> Iterator[tuple[int, int, int]]:
    """Each trip that passes another, that one, and the section on or after which.

    Parameters
    ----------
    trips
        With every stop.
    """
    runs: dict[int, list[tuple[int, int, int, int]]] = {}
    for number, trip in enumerate(trips):
        leaving_s = [*trip.departures_s[1:], -1]  # none at its last stop
        times = zip(trip.departures_s, trip.arrivals_s, leaving_s, strict=True)
        for leg, times_s in zip(trip.legs, times, strict=True):
            runs.setdefault(leg.section, []).append((*times_s, number))
    for section, passing in runs.items():
        last_onward_s, last_through = -1, -1
        for ahead, behind in pairwise([(0, 0, 0, -1), *sorted(passing)]):
            _, arrival_s, onward_s, number = behind
            _, ahead_arrival_s, _, ahead_number = ahead
            if arrival_s < ahead_arrival_s:
                yield number, ahead_number, section
            elif 0 <= onward_s < last_onward_s:
                yield number, last_through, section
            if onward_s >= 0:
                last_onward_s, last_through = onward_s, number


def schedule_service(
    line: Line, schedule: Schedule, control: str = "optimal"
) -> Service:
    """A schedule's trips, with every stop.

    Parameters
    ----------
    control
        How the runs are driven: see ``drive``.

    Raises
    ------
    InputError
        With the row of each station that is unknown or out of order, each time that
        goes backward, and each trip that overtakes.
    """
    router = _Router(line, schedule)
    trips = []
    problems = []
    sound = []
    if not schedule.trips:
        remedy = "Add a row for each trip and stop."
        raise InputError(f"{schedule._file} has no trips. {remedy}")
    if schedule.cars and not line.train.cars:
        name, count = next(iter(schedule.cars.items()))
        raise InputError(
            f"{schedule._where(name)}: trip {name} has {count} cars, but train.toml"
            " does not say how many its train has. Add that, as in cars = 6."
        )
    for trip in schedule.trips:
        if problem := router.problem(trip):
            problems.append(problem)
            continue
        cars = schedule.cars.get(trip.name)
        size = cars / line.train.cars if cars and line.train.cars else 1.0
        pairs = pairwise(trip.stops)
        legs = [leg for pair in pairs for leg in router.legs(*pair, size)]
        legs[-1] = legs[-1]._replace(stand_s=0)
        block = schedule.blocks.get(trip.name, "")
        trips.append(Trip(trip.name, trip.stops[0].departure_s, tuple(legs), block))
        sound.append(trip)
    for number, other, section in overtakings(tuple(trips)):
        problems.append(
            f"{row_of(line, schedule, sound[number], section)}: trip"
            f" {sound[number].name} overtakes {sound[other].name} on"
            f" {line.sections[section].label}. Trains share one track each way: keep"
            " them in order."
        )
    if problems:
        raise InputError(*problems)
    return Service(control, tuple(trips))


def to_schedule(line: Line, service: Service, offset_s: int = 0) -> Schedule:
    """Trips as a schedule with every stop, ``offset_s`` later.

    Parameters
    ----------
    offset_s
        The seconds after midnight from which the trips' times count.
    """
    trips = []
    for trip in service.trips:
        stops = []
        legs = [*trip.legs, Leg(0, 0, 0, load=trip.legs[-1].load)]
        for call, leg in zip(trip.calls(line), legs, strict=True):
            times_s = (offset_s + call.arrival_s, offset_s + call.departure_s)
            stops.append(
                Stop(call.code, *times_s, leg.load, leg.k_traction, leg.k_brake)
            )
        trips.append(ScheduledTrip(trip.name(line), tuple(stops)))
    blocks = {trip.name(line): trip.block for trip in service.trips if trip.block}
    cars = {
        trip.name(line): round(trip.legs[0].size * (line.train.cars or 1))
        for trip in service.trips
        if trip.legs[0].size != 1
    }
    return Schedule(tuple(trips), blocks=blocks, cars=cars)


def schedule_of(line: Line) -> Schedule:
    """The line's own schedule, or else one made from its original timetable."""
    if line.schedule:
        return line.schedule
    service = timetable_service(line, original_timetable(line))
    return to_schedule(line, service, line.first_departure_s)


def service_of(line: Line, plan: Plan, control: str | None = None) -> Service:
    """The trips of a plan. A timetable has its own control, and a schedule optimal.

    Parameters
    ----------
    control
        How the runs are driven: see ``drive``.
    """
    if isinstance(plan, Schedule):
        return schedule_service(line, plan, control or "optimal")
    service = timetable_service(line, plan)
    return Service(control or service.control, service.trips, service.repeat_s)


def clock_offset_s(line: Line, plan: Plan) -> int:
    """From a plan's own seconds to those after midnight."""
    return line.first_departure_s if isinstance(plan, Timetable) else 0


def at_full_force(service: Service) -> Service:
    """A schedule's baseline: its own times, without any partial force."""

    return service.with_each_leg(lambda leg: leg._replace(k_traction=1.0, k_brake=1.0))


def require_drivable(solver: Solver, schedule: Schedule, service: Service) -> None:
    """Refuse a schedule with a run that is below its minimum, naming each one's row."""
    line = solver.line
    problems = []
    for listed, trip in zip(schedule.trips, service.trips, strict=True):
        for leg in trip.legs:
            shares = (leg.k_traction, leg.k_brake)
            least_s = solver.shortest_s(leg.section, leg.load, *shares, leg.size)
            if least_s <= leg.runtime_s <= LONGEST_RUNTIME_S:
                continue
            if least_s == NEVER_S:
                fault = "cannot be driven with this load and force. Allow more force"
            elif leg.runtime_s < least_s:
                fault = f"is below its minimum. Allow at least {least_s} s"
            else:
                fault = f"is beyond the limit of {LONGEST_RUNTIME_S} s. Check the times"
            problems.append(
                f"{row_of(line, schedule, listed, leg.section)}: in trip {listed.name},"
                f" the run {line.sections[leg.section].label} of {leg.runtime_s} s"
                f" {fault}."
            )
    if problems:
        raise InputError(*problems)


def require_same_trips(line: Line, before: Schedule, after: Schedule) -> None:
    """Refuse to compare two days that do different work, which would pass as a saving.

    Parameters
    ----------
    before, after
        The published day, and the retimed one.
    """
    old, new = (
        {
            trip.name(line): [(leg.section, leg.load, leg.size) for leg in trip.legs]
            for trip in schedule_service(line, one).trips
        }
        for one in (before, after)
    )
    if different := [name for name in old | new if old.get(name) != new.get(name)]:
        name = different[0]
        in_both = name in old and name in new
        fault = "has other stops, loads or cars" if in_both else "is in only one"
        raise InputError(
            f"{after._file} has {len(new)} trips, and the published day {len(old)}."
            f" They differ in {len(different)}: trip {name} {fault}. Retime the whole"
            " day, or compare with the schedule that this one came from."
        )
