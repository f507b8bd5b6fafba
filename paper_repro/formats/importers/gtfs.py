"""A line from a GTFS feed: a route's stations and usual times, and its whole day."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from statistics import mode
from typing import Any

import numpy as np

from paper_repro.driving.course import minimum_runtimes_s
from paper_repro.energy.plans import overtakings, unchecked_trips
from paper_repro.files.draft import Draft
from paper_repro.formats.gtfs.feed import Feed
from paper_repro.formats.importers.account import account
from paper_repro.formats.importers.corrections import Corrections
from paper_repro.formats.importers.defaults import (
    Import,
    complete,
    finished,
    set_spans,
    write,
)
from paper_repro.formats.importers.feed_day import (
    FeedDay,
    read_day,
    require_usual_trips,
)
from paper_repro.formats.importers.like import Like, Record
from paper_repro.formats.importers.route import nearly_a_ring
from paper_repro.formats.importers.stand_in import with_stand_in
from paper_repro.formats.importers.supply import VOLTAGE
from paper_repro.formats.importers.timing import Spans, drivable
from paper_repro.formats.importers.traffic import RARE_SHARE, Traffic
from paper_repro.line import DIRECTIONS, DOWN, UP, Line
from paper_repro.schedule import Schedule, ScheduledTrip
from paper_repro.schema import LIMITS, MAX_CARS, MAX_SECONDS, MAX_TRAINS
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import kinds_checked, require_whole
from paper_repro.support.storage import user_path
from paper_repro.support.text import WINDOW, clock

LIMITING_S = 120
"""A limit on a departure is written down if it is nearer than this."""


def _stations(job: Import, found: FeedDay, like: Like | None) -> None:
    """Put the stations into the draft. Their dwells follow with the timetable."""
    day = found.traffic
    runs_m, status, source = found.distances
    job.credit("stations.position_m", status, source)
    if status != "assumed":
        job.notes.append(f"Distances: {source}")
    positions_m = np.cumsum(np.r_[0, runs_m]).round(1)
    if like:
        positions_m = like.chainage_m(job, day.stations, positions_m).round(6)
    job.draft.tables["stations"] = [
        {"code": one.code, "name": one.name, "position_m": float(position_m)}
        | {"dwell_up_s": 0, "dwell_down_s": 0}
        | ({} if np.isnan(one.lat) else {"lat": one.lat, "lon": one.lon})
        for one, position_m in zip(day.stations, positions_m, strict=True)
    ]
    if day.ring:
        job.draft.tables["stations"].pop()
        ring_m = round(float(positions_m[-1] - positions_m[0]), 6)
        job.draft.settings["line"]["ring_length_m"] = ring_m


def _service(job: Import, day: Traffic) -> None:
    """The headway is a mean, so that it carries the same trains an hour.

    A gap of over ten times the usual one is a break in the service, and no headway.
    """
    line = job.draft.settings["line"]
    starts_s = [day.starts_s(way, line.get("home", "")) for way in (UP, DOWN)]
    line["first_departure"] = clock(int(starts_s[0][0]))
    line["trains"] = min(len(starts_s[0]), MAX_TRAINS)
    if len(gaps_s := np.concatenate([np.diff(one) for one in starts_s])):
        gaps_s = gaps_s[gaps_s <= 10 * np.median(gaps_s)]
        line["headway_s"] = min(round(float(gaps_s.mean())), MAX_SECONDS)
    if day.ring:
        after_s = (starts_s[1] - starts_s[0][0]) % line.get("headway_s", MAX_SECONDS)
        line["turnaround_s"] = int(after_s[0]) if len(after_s) else 0
        source = "The feed's time from the first departure up to one down."
        job.credit("line.turnaround_s", "derived", source)
    elif (turnaround_s := day.turnaround_s()) is not None:
        line["turnaround_s"] = turnaround_s
        source = (
            f"{turnaround_s}: the feed's usual time from an arrival to its block's next"
            " trip, or else the next."
        )
        job.credit("line.turnaround_s", "derived", source)


def _pieced(
    line: Line, way: list[int], spans: Spans, trips: list[ScheduledTrip]
) -> Spans:
    """Each runtime and dwell from the trips that call there, unless those are few."""
    runtimes_s, dwells_s = defaultdict(list), defaultdict(list)
    for _, stops in trips:
        for here, there in pairwise(stops):
            if not (here.passes or there.passes):
                runtimes_s[there.code].append(there.arrival_s - here.departure_s)
        for stop in (stop for stop in stops[1:-1] if not stop.passes):
            dwells_s[stop.code].append(stop.departure_s - stop.arrival_s)
    for values_s, seen_s in zip(spans, (runtimes_s, dwells_s), strict=True):
        for run, usual_s in enumerate(values_s):
            seen = seen_s[line.sections[way[run]].destination]
            common = len(seen) > RARE_SHARE * len(trips)
            values_s[run] = np.median(seen) if common else usual_s
    return drivable(spans, minimum_runtimes_s(line)[way])


def _timetable(
    job: Import, day: Traffic, line: Line, trips: dict[str, ScheduledTrip], grid_s: int
) -> None:
    """The line's own times: each stop's usual time from the start, in the window.

    That is the median. Where times are rounded, it is the mean of those within a step
    of the median, since the median of rounded times is rounded too.
    """
    usual = {}
    for direction in DIRECTIONS:
        if not (sample := day.whole(direction) or day.whole(direction, False)):
            continue
        first = mode(part.first for part in sample)  # on a ring they may differ
        sample = [part for part in sample if part.first == first]
        calls = (trips[one.name].stops[: len(one.calls)] for one in sample)
        times_s = np.array(
            [[s for at in one for s in (at.arrival_s, at.departure_s)] for one in calls]
        )
        times_s = times_s[:, 1:-1] - times_s[:, :1]
        usual_s = np.median(times_s, axis=0)
        near = np.abs(times_s[:, -1] - usual_s[-1]) <= grid_s
        if grid_s > 1 and near.any():
            usual_s = times_s[near].mean(axis=0)
        way, spans = sample[0].sections(line), Spans.of(np.ceil(usual_s))
        if sample[0].passes.any():
            others = [trips[p.name] for p in day.placed if p.direction == direction]
            spans = _pieced(line, way, spans, others)
        usual[direction] = (way, spans)
    if DOWN not in usual:
        way, spans = usual[UP]
        back = [len(line.sections) - 1 - index for index in reversed(way)]
        usual[DOWN] = (back, Spans(*(one[::-1] for one in spans)))
        meaning = "the way back mirrors the way out"
        if day.ring and all(part.direction == UP for part in day.placed):
            job.draft.settings["line"]["one_way"] = True
            meaning = "the timetable's trains go one way too"
        why = f"No trip of any route runs the line the other way: {meaning}."
        job.assume("sections", why)
    for way, spans in usual.values():
        if day.ring:  # where trips start and end, the feed has no dwell
            dwells_s = np.r_[spans.dwells_s, round(np.median(spans.dwells_s))]
            spans = spans._replace(dwells_s=dwells_s)
        set_spans(job.draft, line, way, spans)
    if day.ring:
        why = "Where the ring's trips start, the median of the other dwells."
        job.assume("stations.dwell_down_s", why)


def _schedule(
    job: Import,
    day: Traffic,
    line: Line,
    trips: list[ScheduledTrip],
    limits_s: dict[str, Floats],
) -> None:
    """The whole day. A trip that would pass another gets a track of its own."""
    overtaking: frozenset[str] = frozenset()
    while True:
        schedule = Schedule(tuple(trips), own_track=overtaking)
        table = unchecked_trips(line, schedule).at_every_station()
        if not len(more := table.trip[[call for call, _ in overtakings(table)]]):
            break
        overtaking |= {table.names[trip] for trip in more}
    rows = job.draft.tables["schedule"] = []
    blocks = {part.name: part.trip.listed.block_id for part in day.placed}
    for name, stops in trips:
        for call, limit_s in zip(stops, limits_s[name].T, strict=True):
            times_s = {"arrival": call.arrival_s, "departure": call.departure_s}
            for key, time_s in zip(LIMITS, limit_s, strict=True):
                if abs(time_s - limit_s[0]) < LIMITING_S:
                    times_s[key] = max(int(time_s), 0)
            clocks = {key: clock(time_s) for key, time_s in times_s.items()}
            block = {"block": blocks[name]} if blocks[name] else {}
            flags = {"passes": call.passes, "own_track": name in overtaking}
            marked = {key: 1 for key in flags if flags[key]}
            rows.append({"trip": name, "code": call.code, **clocks, **block, **marked})
    left_out = sum(map(len, day.left_out.values()))
    if left_out:
        job.draft.settings["line"]["trips_left_out"] = left_out
    job.notes.append(
        f"schedule.csv has {len(trips)} trips of the day; {left_out} are left out."
    )
    others = [part.trip.listed.route_id for part in day.placed]
    others = [route for route in others if route not in day.routes]
    cut = sum(len(part.real_calls) < len(part.trip.stops) for part in day.placed)
    joined = {part.trip.name for part in day.placed if len(part.trip.joints)}
    named = ", ".join(dict.fromkeys(others))
    counts = {
        **{why: len(parts) for why, parts in day.left_out.items()},
        "pass stations": sum(part.passes.any() for part in day.placed),
        "overtake, so they load the supply and keep their times": len(overtaking),
        f"are of routes that share the track: {named}": len(others),
        "go beyond the line, and are cut to their part on it": cut,
        "runs take other track, as the feed's distances show, and are not driven": len(
            day.off_line
        ),
        "are published as several trips of one block, and count as one": len(joined),
        "more list a train for a second time, and count once": len(day.doubled),
    }
    job.notes += [f"  {count} {what}." for what, count in counts.items() if count]


def _outline(found: FeedDay, like: Like | None, voltage: int) -> Import:
    """A draft with the stations and the service, and all that ``like`` has."""
    feed = found.feed
    places = {"stations": feed.where("stops"), "line": str(feed.path)}
    places |= dict.fromkeys(("sections", "schedule"), feed.where("stop_times"))
    line = {"timezone": found.agency.get("agency_timezone") or "UTC"}
    if found.traffic.ring:
        line["home"] = found.home
    job = Import(Draft(settings={"line": line}, places=places), voltage=voltage)
    _stations(job, found, like)
    _service(job, found.traffic)
    if like:
        like.give(job)
    return job


def _credit(job: Import, found: FeedDay) -> None:
    """Say which trips the line's own times come from, and whose data they are."""
    day = found.traffic
    ups, downs = len(day.whole(UP)), len(day.whole(DOWN))
    basis = f"{ups} trips up and {downs} down with the most stops, leaving {found.when}"
    publisher = found.agency.get("agency_name") or found.feed.path.name
    credit = f"Contains data provided by {publisher}"
    why = f"{credit}: runtimes, dwells and headway of {basis}."
    job.sources.insert(0, {"input": "sections", "status": "derived", "source": why})
    share = (ups + downs) / len(day.in_window)
    job.notes.append(
        f"The line's times are from {basis}: {share:.0%} of the trips then."
    )
    if len(day.through(UP)) + len(day.through(DOWN)) < 0.8 * len(day.in_window):
        job.notes.append("  To choose other stations, give --terminals.")
    if nearly_a_ring(day.stations):
        job.notes.append(
            f"Warning: the ends, {day.stations[0].name} and {day.stations[-1].name},"
            " are close together. If this is a ring, its closing run and supply are"
            " missing: give each trip a last call at its first station, and import"
            " again."
        )
    job.notes += [
        f"Warning: {found.feed.where('routes', row)}: route {one.route_id} has"
        f" route_type {one.route_type}, which is a bus or the like. The model is one of"
        " electric trains."
        for row, one in found.routes[~found.routes.rail].iterrows()
    ]


@kinds_checked
def import_gtfs(
    feed: str | Path,
    route: str | Sequence[str] | None,
    out: str | Path,
    day: str = "weekday",
    window: str = WINDOW,
    force: bool = False,
    voltage: int | None = None,
    terminals: tuple[str, str] | None = None,
    like: str | Path | None = None,
    cars: int | None = None,
) -> list[str]:
    """Make a line folder from a GTFS feed, with the whole day as its ``schedule.csv``.

    Parameters
    ----------
    feed
        A folder or a zip.
    route
        An id or a short name, or several; None where the feed has one route. Other
        routes' trips count too, on the sections that they share.
    out, force
        The folder to write, and whether to replace a line that is there.
    day
        ``"weekday"``, a day's name, or a date as ``YYYY-MM-DD``.
    window
        The trips that start in this time give the line's stations and timetable.
    voltage
        That of the DC supply to assume: 600, 750 (the default), 1500 or 3000. If given,
        it replaces a supply of another voltage that ``like`` has.
    terminals
        Two stations by id or name, to pick a branch. By default they are the ends
        that most trips have.
    like
        A line folder whose train, limits, track and supply to take. Without it, they
        are assumed.
    cars
        Those of the assumed train, also where ``like`` still has that train. Without
        them it has six, and intervals cover 2 to 10.

    Returns
    -------
    list of str
        What was read, assumed and left out, in words.
    """
    if cars is not None:
        cars = require_whole("The number of cars", cars, 1, MAX_CARS)
    model = Like(user_path(like), voltage, cars) if like else None
    wanted: Any = route if route and not isinstance(route, str) else [route or None]
    found = read_day(Feed(user_path(feed)), wanted, day, window, terminals, model)
    job = _outline(found, model, (model.voltage if model else voltage) or VOLTAGE)
    job.cars = cars
    line = complete(job, found.name)
    corrections = Corrections(line, found.published, found.traffic)
    if not model:
        line = with_stand_in(job, corrections.tight_share)
    trips = corrections.trips(job, line)
    # The train may be too slow for the usual trips.
    require_usual_trips(found.feed, found.traffic, found.when)
    _timetable(job, found.traffic, line, trips, corrections.grid_s)
    _credit(job, found)
    _schedule(job, found.traffic, line, list(trips.values()), corrections.limits_s)
    job.notes += found.lengths.notes(found.traffic, set(found.routes.route_id))
    job.notes += account(found, job.draft.tables["schedule"])
    record = Record.of(job.draft)
    if model:
        model.give_the_rest(job)
    checked, files = finished(job)
    files |= record.file(job, model)
    own = model.as_written(job, files) if model else {}
    return write(job, checked, files | own, user_path(out), force)
