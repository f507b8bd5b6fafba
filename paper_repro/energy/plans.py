"""From a timetable or a schedule to ``Trips``, and back."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any

import numpy as np

from paper_repro.driving.run import LONGEST_RUNTIME_S
from paper_repro.driving.runs import NEVER_S, Runs
from paper_repro.energy.trips import NONE, Trips
from paper_repro.line import DIRECTIONS, DOWN, UP, Line
from paper_repro.schedule import Schedule, ScheduledTrip, Stop, visits
from paper_repro.schema import DAY_S, LONGEST_TIME_S, MAX_SECONDS
from paper_repro.support.compiled import Ints
from paper_repro.support.errors import InputError, suggest
from paper_repro.support.text import clock
from paper_repro.timetable import Timetable, original_timetable, require_match

Plan = Timetable | Schedule
"""Either way of saying what the trains do."""
SAME_TRIP_S = 600
"""Two trips of one name that start further apart are different ones."""


def _between(line: Line, origin: int, destination: int) -> tuple[range, list[int]]:
    """The stations from an origin up to a destination, and the dwells between."""
    stations = range(origin, destination, UP if destination > origin else DOWN)
    if len(stations) == 1:  # the usual case, which a long day needs to be quick
        return stations, []
    passed = (line.stations[index % len(line.stations)] for index in stations[1:])
    up = stations.step == UP
    return stations, [one.dwell_up_s if up else one.dwell_down_s for one in passed]


def _stations(line: Line, order: dict[str, int], stops: Sequence[Stop]) -> list[int]:
    """The indexes of a trip's stops, as ``Trips.station`` has them.

    On a ring, the first two successive stops that are neighbours give the direction.
    Without any there are no indexes. A step straight back stays one, and is refused.
    """
    indexes = [order[stop.code] for stop in stops]
    if not line.ring_length_m:
        return indexes
    steps = np.diff(indexes) % len(order)
    single = steps[np.isin(steps, (1, len(order) - 1))]
    if not len(single):
        return []
    direction = UP if single[0] == 1 else DOWN
    ahead = (direction * steps + 1) % len(order) - 1
    return np.cumsum([indexes[0], *(direction * ahead)]).tolist()


def _least_s(line: Line, origin: int, destination: int) -> int:
    """The dwells between two stops, and a second for each run."""
    stations, dwells_s = _between(line, origin, destination)
    return sum(dwells_s) + len(stations)


def _problem(
    line: Line, schedule: Schedule, order: dict[str, int], trip: ScheduledTrip
) -> str | None:
    """The first thing that keeps a trip from being run."""
    name, stops = trip
    for index, stop in enumerate(stops):
        if stop.code not in order:
            fault = f"unknown station {stop.code!r}. {suggest(stop.code, order)}"
            return f"{schedule.where(name, index)}: {fault}"
    if len(stops) < 2:
        where = schedule.where(name)
        return f"{where}: trip {name} has only one stop. Add the row of its last."
    for index, stop in enumerate(stops):
        at_an_end = index in (0, len(stops) - 1)
        if stop.passes and (at_an_end or stop.arrival_s != stop.departure_s):
            return (
                f"{schedule.where(name, index)}: trip {name} passes {stop.code}, but"
                " starts, ends or stands there. Give it one time between two stops, or"
                " clear passes."
            )
    if (until_s := schedule.until_s.get(name, 0)) > stops[-1].arrival_s + DAY_S:
        return (
            f"{schedule.where(name, len(stops) - 1)}: trip {name} stands until"
            f" {clock(until_s)}; that is over a day. Correct the time."
        )
    if not (stations := _stations(line, order, stops)):
        return (
            f"{schedule.where(name)}: trip {name} could go either way round the ring."
            f" Add the row of the station that follows {stops[0].code}."
        )
    going_up = stations[1 if line.ring_length_m else -1] > stations[0]
    for index, (before, stop) in enumerate(pairwise(stops), 1):
        origin, destination = stations[index - 1 : index + 1]
        step = destination - origin
        running_s = stop.arrival_s - before.departure_s
        if not step or (step > 0) != going_up:
            fault = (
                f"{stop.code} is out of order after {before.code}. List the stops "
                "in driving order, and give the way back a trip of its own."
            )
        elif running_s < 0 or stop.departure_s < stop.arrival_s:
            times = (before.departure_s, stop.arrival_s, stop.departure_s)
            fault = (
                f"the times go backward at {stop.code}: {', '.join(map(clock, times))}."
                " Correct them; after midnight, write 24:00:00 and up."
            )
        elif running_s < (least_s := _least_s(line, origin, destination)):
            fault = (
                f"{running_s} s from {before.code} to {stop.code} leave no time to "
                f"drive. Allow the runs their minimum, beyond {least_s} s."
            )
        elif (dwell_s := stop.departure_s - stop.arrival_s) > MAX_SECONDS:
            fault = (
                f"the dwell at {stop.code} is {dwell_s} s, until"
                f" {clock(stop.departure_s)}; the limit is {MAX_SECONDS} s. Correct the"
                " time, or end the trip there."
            )
        elif stop.departure_s - stops[0].departure_s > LONGEST_TIME_S:
            late = clock(stop.departure_s)
            fault = f"{late} is over a day after the start. Correct it."
        else:
            continue
        return f"{schedule.where(name, index)}: in trip {name}, {fault}"
    return None


def _every_stop(
    line: Line, order: dict[str, int], stops: Sequence[Stop]
) -> Iterator[tuple[int, Stop]]:
    """Each station's index and stop, with those that are left out.

    Those get the line's dwells and the load of the stop before, and share the time.
    """
    calls = list(zip(_stations(line, order, stops), stops, strict=True))
    yield calls[0][0], stops[0]._replace(arrival_s=stops[0].departure_s)
    for (origin, before), (destination, stop) in pairwise(calls):
        stations, dwells_s = _between(line, origin, destination)
        if dwells_s:
            sections = line.section_from(np.array(stations), destination)
            usual_s = np.cumsum([line.sections[index].runtime_s for index in sections])
            running_s = stop.arrival_s - before.departure_s - sum(dwells_s)
            elapsed_s = np.round(usual_s * running_s / usual_s[-1])[:-1].astype(int)
            leaving_s = before.departure_s + elapsed_s + np.cumsum(dwells_s)
            filled = before._replace(passes=False)
            for index, left_s, dwell_s in zip(
                stations[1:], leaving_s.tolist(), dwells_s, strict=True
            ):
                yield (
                    index,
                    filled._replace(arrival_s=left_s - dwell_s, departure_s=left_s),
                )
        yield destination, stop


def unchecked_trips(line: Line, schedule: Schedule) -> Trips:
    """The trips of a schedule whose stops are in order, even if they overtake."""
    order = {station.code: index for index, station in enumerate(line.stations)}
    by_trip = [list(_every_stop(line, order, trip.stops)) for trip in schedule.trips]
    indexes, stops = zip(*chain(*by_trip), strict=True)
    every = Stop._make(
        map(np.array, zip(*stops, strict=True))
    )  # an array in each field
    passes = np.asarray(every.passes)
    calls: Any = Stop._make(np.compress(~passes, column) for column in every)
    station = np.compress(~passes, indexes)
    arrival_s, departure_s, load = calls.arrival_s, calls.departure_s, calls.load
    coefficients = np.column_stack([calls.k_traction, calls.k_brake])

    calls_before = np.cumsum(np.r_[0, ~passes])
    first = calls_before[np.cumsum([0, *map(len, by_trip)])]
    before = calls_before[:-1][passes] - 1
    elapsed_s = np.compress(passes, every.arrival_s) - departure_s[before]
    runtime_s = arrival_s[before + 1] - departure_s[before]
    passed = np.column_stack([before, elapsed_s / runtime_s])

    section = line.section_from(station, np.roll(station, -1))
    last = first[1:] - 1
    section[last] = NONE
    departure_s[last] = arrival_s[last]
    load[last] = load[last - 1]
    coefficients[last] = 1.0
    names = tuple(trip.name for trip in schedule.trips)
    cars = line.train.cars or 1
    controls = (schedule.controls.get(name, "") for name in names)
    return Trips(
        names,
        trains=names,
        blocks=tuple(schedule.blocks.get(name, "") for name in names),
        controls=tuple("" if one == line.control else one for one in controls),
        car_ratio=np.array([schedule.cars.get(name, cars) / cars for name in names]),
        until_s=np.maximum(
            arrival_s[last], [schedule.until_s.get(n, 0) for n in names]
        ),
        first=first,
        station=station,
        section=section,
        arrival_s=arrival_s,
        departure_s=departure_s,
        load=load,
        coefficients=coefficients,
        codes=tuple(order),
        each_way=len(line.sections) // 2,
        passed=passed,
        own_track=frozenset(schedule.own_track),
        line_dwells=frozenset(schedule.line_dwells),
    )


def _where(schedule: Schedule, trips: Trips, call: int) -> str:
    """For messages: the row of the stop that the run from a call leads toward."""
    trip = int(np.searchsorted(trips.first, call, side="right")) - 1
    name, stops = schedule.trips[trip]
    ahead = [stop.arrival_s >= trips.arrival_s[call + 1] for stop in stops]
    return schedule.where(name, ahead.index(True))


def overtakings(trips: Trips) -> list[tuple[int, int]]:
    """Each run on or after which a trip passes another, and that one's, as calls.

    The trips must be ``at_every_station``.
    """
    calls = trips.running[trips.platform[trips.running] >= 0]
    goes_on = trips.section[calls + 1] != NONE
    onward_s = np.where(goes_on, trips.departure_s[calls + 1], NONE)
    arrival_s, section = trips.arrival_s[calls + 1], trips.section[calls]
    order = np.lexsort((onward_s, arrival_s, trips.departure_s[calls], section))
    passed: dict[int, int] = {}
    # A trip that ends at the station can be passed on the run, but not at its platform.
    for time_s, queue in ((onward_s, order[goes_on[order]]), (arrival_s, order)):
        ahead, behind = queue[:-1], queue[1:]
        sooner = (section[ahead] == section[behind]) & (time_s[behind] < time_s[ahead])
        passed |= dict(zip(calls[behind[sooner]], calls[ahead[sooner]], strict=True))
    return sorted(passed.items())


def _schedule_trips(line: Line, schedule: Schedule) -> Trips:
    if not schedule.trips:
        remedy = "Add a row for each trip and stop."
        raise InputError(f"{schedule.file} has no trips. {remedy}")
    if schedule.cars and not line.train.cars:
        name, count = next(iter(schedule.cars.items()))
        raise InputError(
            f"{schedule.where(name)}: trip {name} has {count} cars, but train.toml"
            " does not say how many its train has. Add that, as in cars = 6."
        )
    order = {station.code: index for index, station in enumerate(line.stations)}
    faults = [_problem(line, schedule, order, trip) for trip in schedule.trips]
    if problems := list(filter(None, faults)):
        pairs = zip(schedule.trips, faults, strict=True)
        schedule = replace(schedule, trips=tuple(t for t, fault in pairs if not fault))
    if not schedule.trips:
        raise InputError(*problems)
    trips = unchecked_trips(line, schedule)
    listed: dict[tuple[Any, ...], str] = {}
    for name, stops in schedule.trips:
        if (
            twin := listed.setdefault(tuple(stop.call for stop in stops), name)
        ) != name:
            problems.append(
                f"{schedule.where(name)}: trip {name} has the same stops and times as"
                f" {twin}, and two trains cannot be in one place. Remove one."
            )
    every = trips.at_every_station()
    names = np.array(every.names, object)[every.trip]
    for call, other in overtakings(every):
        problems.append(
            f"{_where(schedule, every, call)}: trip {names[call]} overtakes"
            f" {names[other]} on {line.sections[every.section[call]].label}. Trains"
            " share one track each way: keep them in order, or set own_track to 1."
        )
    if problems:
        raise InputError(*problems)
    return trips


def _timetable_trips(line: Line, timetable: Timetable) -> Trips:
    """A trip each way for each start, with the trains numbered from 1."""
    require_match(line, timetable)
    leaving_s = timetable.departures_s(line)
    cycle = []
    for direction in line.directions:
        stops = []
        arrival_s = leaving_s[line.way(direction)[0]]
        for index in line.way(direction):
            run = timetable.runs[index]
            coefficients = (run.k_traction, run.k_brake)
            stops.append(
                Stop(run.origin, arrival_s, leaving_s[index], 1.0, *coefficients)
            )
            arrival_s = leaving_s[index] + run.runtime_s
        stops.append(Stop(run.destination, arrival_s, arrival_s))
        cycle.append(ScheduledTrip(DIRECTIONS[direction], tuple(stops)))
    one = unchecked_trips(line, Schedule(tuple(cycle)))
    starts_s = timetable.starts_s[:, None]
    count = len(starts_s)
    trains = np.arange(1, count + 1).repeat(ways := len(cycle))
    # A train stands, with its auxiliaries on, until its next trip.
    until_s = [one.start_s[-1], max(one.until_s[-1], timetable.repeat_s)]
    if line.ring_length_m:  # each direction has trains of its own
        trains += count * np.tile(range(ways), count)
        until_s = np.maximum(one.until_s, one.start_s + timetable.repeat_s).tolist()
    names = tuple(map("{}-{}".format, trains, one.names * count))
    return replace(
        one,
        names=names,
        line_dwells=frozenset(names),
        trains=tuple(trains.tolist()),
        blocks=one.blocks * count,
        controls=one.controls * count,
        car_ratio=np.tile(one.car_ratio, count),
        until_s=np.ravel(starts_s + until_s),
        first=one.first[1] * np.arange(ways * count + 1),
        station=np.tile(one.station, count),
        section=np.tile(one.section, count),
        arrival_s=np.ravel(starts_s + one.arrival_s),
        departure_s=np.ravel(starts_s + one.departure_s),
        load=np.tile(one.load, count),
        coefficients=np.tile(one.coefficients, (count, 1)),
        repeat_s=timetable.repeat_s,
    )


def trips_of(line: Line, plan: Plan) -> Trips:
    """The trips of a timetable or a schedule, with every stop.

    Raises
    ------
    InputError
        If a timetable is another line's. For a schedule, with the row of each station
        that is unknown or out of order, each time that goes backward, and each trip
        that overtakes.
    """
    if isinstance(plan, Timetable):
        return _timetable_trips(line, plan)
    return _schedule_trips(line, plan)


def to_schedule(line: Line, trips: Trips, offset_s: int = 0) -> Schedule:
    """Trips as a schedule with every stop, ``offset_s`` later."""
    passes = trips.marks[1] > 0
    trips = trips.at_every_station()
    times_s = (offset_s + trips.arrival_s, offset_s + trips.departure_s)
    columns = (*times_s, trips.load, *trips.coefficients.T, passes)
    stops = list(map(Stop, trips.code, *(column.tolist() for column in columns)))
    numbered = list(enumerate(trips.names))
    standing = trips.until_s > trips.arrival_s[trips.last]
    until_s = (offset_s + trips.until_s).tolist()
    cars = (trips.car_ratio * (line.train.cars or 1)).round()
    return Schedule(
        tuple(
            ScheduledTrip(name, tuple(stops[trips.calls(n)])) for n, name in numbered
        ),
        blocks={name: trips.blocks[n] for n, name in numbered if trips.blocks[n]},
        cars={name: cars[n] for n, name in numbered if trips.car_ratio[n] != 1},
        controls={name: trips.controls[n] for n, name in numbered if trips.controls[n]},
        own_track=trips.own_track,
        line_dwells=trips.line_dwells,
        until_s={name: until_s[n] for n, name in numbered if standing[n]},
    )


def schedule_of(line: Line) -> Schedule:
    """The line's own schedule, or else one made from its original timetable."""
    if line.schedule:
        return line.schedule
    trips = trips_of(line, original_timetable(line))
    return replace(to_schedule(line, trips, line.first_departure_s), until_s={})


def control_of(line: Line, plan: Plan) -> str:
    """How a plan's runs are driven, where a trip has no control of its own."""
    return plan.control if isinstance(plan, Timetable) else line.control


def clock_offset_s(line: Line, plan: Plan) -> int:
    """From a plan's own seconds to those after midnight."""
    return line.first_departure_s if isinstance(plan, Timetable) else 0


def require_drivable(runs: Runs, schedule: Schedule, trips: Trips) -> None:
    """Refuse a schedule with a run that is below its minimum, naming each one's row."""
    calls = trips.running
    shortest_s = runs.shortest_s(trips.conditions())
    runtimes_s = trips.runtime_s[calls]
    names = np.take(trips.names, trips.trip)
    faulty = (runtimes_s < shortest_s) | (runtimes_s > LONGEST_RUNTIME_S)
    problems, places = [], trips.places if faulty.any() else []
    rows = np.column_stack([calls, runtimes_s, shortest_s])
    for call, runtime_s, least_s in rows[faulty]:
        if least_s == NEVER_S:
            fault = "cannot be driven with this load and force. Allow more force"
        elif runtime_s < least_s:
            fault = f"is below its minimum. Allow at least {least_s} s"
        else:
            fault = f"is beyond the limit of {LONGEST_RUNTIME_S} s. Check the times"
        problems.append(
            f"{_where(schedule, trips, call)}: in trip {names[call]}, the run"
            f" {places[call][1]}→{places[call + 1][1]} of {runtime_s} s {fault}."
        )
    if problems:
        raise InputError(*problems)


def require_same_trips(line: Line, before: Schedule, after: Schedule) -> None:
    """Refuse to compare two days that do different work: it would pass as a saving."""
    old, new = (trips_of(line, one).work() for one in (before, after))
    if different := [name for name in old | new if old.get(name) != new.get(name)]:
        name = different[0]
        in_both = name in old and name in new
        fault = "has other stops, loads or cars" if in_both else "is in only one"
        raise InputError(
            f"{after.file} has {len(new)} trips, and the published day {len(old)}."
            f" They differ in {len(different)}: trip {name} {fault}. Retime the whole"
            " day, or compare with the schedule that this one came from."
        )


def _from_timetable(line: Line, trips: Trips) -> frozenset[str]:
    """The names of the trips that come from the line's timetable.

    A schedule need not mark them if it has as many trips as that timetable, all from
    end to end, and starts when it does.
    """
    if marked := trips.line_dwells.intersection(trips.names):
        return marked
    as_many = len(trips.names) == line.trains * len(line.directions)
    end_to_end = (np.diff(trips.first) == trips.each_way + 1).all()
    same_start = abs(trips.start_s.min() - line.first_departure_s) <= SAME_TRIP_S
    return frozenset(trips.names if as_many and end_to_end and same_start else ())


def published_dwells_s(line: Line, trips: Trips) -> Ints:
    """By call, the dwell that the line publishes, whatever these trips allow.

    That is known for the trips of its schedule and of its timetable. Any other trip is
    taken to be as published.
    """
    dwells_s = trips.departure_s - trips.arrival_s
    both_s = np.array([(one.dwell_up_s, one.dwell_down_s) for one in line.stations])
    going_down = (trips.direction[trips.trip] == DOWN).astype(int)
    usual_s = both_s[trips.station % len(both_s), going_down]
    own = dict(line.schedule.trips) if line.schedule else {}
    timetabled = _from_timetable(line, trips)
    keys = visits(trips.places)
    for number, name in enumerate(trips.names):
        calls = np.arange(trips.first[number] + 1, trips.first[number + 1] - 1)
        stops = own.get(name, ())
        leaves_s = trips.departure_s[trips.first[number]]
        if stops and abs(stops[0].departure_s - leaves_s) <= SAME_TRIP_S:
            places = visits((name, stop.code) for stop in stops)
            listed = dict(zip(places[1:-1], stops[1:-1], strict=True))
            for call in calls.tolist():
                stop = listed.get(keys[call])
                dwells_s[call] = (
                    stop.departure_s - stop.arrival_s if stop else usual_s[call]
                )
        elif name in timetabled:
            dwells_s[calls] = usual_s[calls]
    return dwells_s
