"""A line from a GTFS feed: a route's usual stations and times, and its whole day."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.files.draft import Draft
from paper_repro.files.schema import MAX_SECONDS, MAX_TRAINS
from paper_repro.gtfs.calendar import trips_on
from paper_repro.gtfs.distances import run_lengths
from paper_repro.gtfs.feed import Feed
from paper_repro.gtfs.places import Place
from paper_repro.gtfs.trips import FeedTrip, read_trips
from paper_repro.importers import timing
from paper_repro.importers.defaults import (
    Import,
    complete,
    finish,
    minimum_runtimes,
    set_spans,
)
from paper_repro.importers.route import (
    WINDOW,
    Placed,
    leaving_in,
    place,
    usual_stations,
)
from paper_repro.importers.supply import VOLTAGE
from paper_repro.importers.timing import Spans
from paper_repro.line import DIRECTIONS, DOWN, UP, Line
from paper_repro.support.cells import clock
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError
from paper_repro.trips.schedules import overtakings, to_schedule
from paper_repro.trips.service import Leg, Service, Trip

QUICKEST_TURN_S = 90
"""Without blocks, a train is taken to leave on the first trip back after this time."""


class _Day:
    """A route's trips on one day, placed on the line of its usual stations."""

    def __init__(
        self,
        feed: Feed,
        trips: Sequence[FeedTrip],
        window: str,
        stations: tuple[Place, ...],
    ) -> None:
        self.feed, self.stations = feed, stations
        order = {station.code: index for index, station in enumerate(stations)}
        results = [place(trip, order) for trip in trips]
        self.placed = sorted(
            (one for one in results if isinstance(one, Placed)),
            key=lambda one: one.times_s[0],
        )
        self.left_out = Counter(one for one in results if isinstance(one, str))
        calls = {trip.name: len(trip.places) for trip in trips}
        self.cut = sum(len(one.stations) < calls[one.trip.name] for one in self.placed)
        self.in_window = {trip.name for trip in leaving_in(trips, window)}

    def whole(self, direction: int, in_window: bool = True) -> list[Placed]:
        """The trips that run the whole line."""
        return [
            one
            for one in self.placed
            if (one.direction, len(one.stations)) == (direction, len(self.stations))
            and (one.trip.name in self.in_window or not in_window)
        ]

    def turnaround_s(self) -> int | None:
        """The usual time at the far terminal, by block where the feed has blocks."""
        back, waits_s = self.whole(DOWN, in_window=False), []
        by_block = {one.trip.block for one in back} & {
            one.trip.block for one in self.whole(UP)
        } - {""}
        for one in self.whole(UP):
            same = (
                other
                for other in back
                if not by_block or other.trip.block == one.trip.block
            )
            later_s = (other.times_s[0] - one.times_s[-1] for other in same)
            least_s = 0 if by_block else QUICKEST_TURN_S
            waits_s += [
                wait_s for wait_s in later_s if least_s <= wait_s <= MAX_SECONDS // 2
            ][:1]
        return round(float(np.median(waits_s))) if waits_s else None


def _with_the_way_back(
    feed: Feed,
    routes: pd.DataFrame,
    own: pd.DataFrame,
    date: str,
    stations: tuple[Place, ...],
) -> pd.DataFrame:
    """Add the trips of another route of the same kind, if it runs the line backward."""
    kind = feed.routes().route_type.isin(routes.route_type)
    others = feed.trips(set(feed.routes().route_id[kind]) - set(routes.route_id))
    try:
        others, _ = trips_on(feed, others, date)
    except InputError:
        return own
    backward = tuple(station.code for station in stations[::-1])
    both = pd.concat([own.assign(direction_id="0"), others.assign(direction_id="1")])
    names = {trip.name for trip in read_trips(feed, both) if trip.codes == backward}
    return both[
        both.route_id.isin(
            {*own.route_id, *others.route_id[others.trip_id.isin(names)]}
        )
    ]


def _stations(job: Import, day: _Day) -> Floats:
    """Put the stations into the draft. Returns their positions."""
    ups, downs = day.whole(UP, in_window=False), day.whole(DOWN, in_window=False)
    travelled = [one.trip.travelled[:: one.direction] for one in (*ups, *downs)]
    shapes = {one.trip.shape for one in (*ups, *downs)} - {""}
    lat_lon = np.array([(station.lat, station.lon) for station in day.stations])
    runs_m, status, source = run_lengths(day.feed, lat_lon, travelled, shapes)
    job.credit("stations.position_m", status, source)
    if status != "assumed":
        job.notes.append(f"Distances: {source}")
    positions_m = np.cumsum(np.r_[0, runs_m]).round(1)
    job.draft.tables["stations"] = [
        {"code": one.code, "name": one.name, "position_m": float(position_m)}
        | ({} if np.isnan(one.lat) else {"lat": one.lat, "lon": one.lon})
        for one, position_m in zip(day.stations, positions_m, strict=True)
    ]
    return positions_m


def _service(job: Import, day: _Day) -> None:
    """The headway is a mean, so that it carries the same trains an hour.

    A gap of over ten times the usual one is a break in the service, and no headway.
    """
    starts_s = [
        np.unique([one.times_s[0] for one in day.whole(way)]) for way in (UP, DOWN)
    ]
    line = job.draft.settings["line"]
    line |= {
        "first_departure": clock(int(starts_s[0][0])),
        "trains": min(len(starts_s[0]), MAX_TRAINS),
    }
    if len(gaps_s := np.concatenate([np.diff(one) for one in starts_s])):
        gaps_s = gaps_s[gaps_s <= 10 * np.median(gaps_s)]
        line["headway_s"] = min(round(float(gaps_s.mean())), MAX_SECONDS)
    if (turnaround_s := day.turnaround_s()) is not None:
        line["turnaround_s"] = turnaround_s
        source = (
            f"{turnaround_s}: the feed's usual time from an arrival to its block's next"
            " trip, or else the next."
        )
        job.credit("line.turnaround_s", "derived", source)


def _corrected(
    job: Import, day: _Day, line: Line, positions_m: Floats
) -> dict[str, Trip]:
    """Each trip under the rules of ``timing``, by its name."""
    minimums_s, trips = minimum_runtimes(line), {}
    grid = timing.grid_s([one.times_s for one in day.placed])
    dwells_s = np.concatenate([np.diff(one.times_s)[1::2] for one in day.placed])
    dwells_s = dwells_s[~np.isnan(dwells_s)]
    usual_dwell_s = dwells_s.mean() if len(dwells_s) else 0.0
    hidden = mended = 0
    for one in day.placed:
        first = one.first if one.direction == UP else len(positions_m) - 1 - one.first
        sections = line.way(one.direction)[first : first + len(one.stations) - 1]
        place_m = one.direction * np.repeat(positions_m[one.stations], 2)[1:-1]
        known = ~np.isnan(one.times_s)
        guessed_s = np.interp(place_m, place_m[known], one.times_s[known])
        published = Spans.of(np.where(known, one.times_s, guessed_s))
        spans = timing.with_real_dwells(published, grid, usual_dwell_s)
        hidden += bool((spans.dwells_s != published.dwells_s).any())
        if grid > 1:
            spans = timing.evened_out(spans, minimums_s[sections], grid)
        mended += bool((spans.runtimes_s < minimums_s[sections]).any())
        spans = timing.drivable(spans, minimums_s[sections])
        legs = map(
            Leg, sections, spans.runtimes_s.tolist(), [*spans.dwells_s.tolist(), 0]
        )
        trips[one.trip.name] = Trip(one.trip.name, int(one.times_s[0]), tuple(legs))
    if grid > 1:
        job.assume(
            "sections.runtime_s",
            f"The feed's times are rounded to {grid} s. Each trip keeps its journey"
            " time, and its slack is shared in proportion to the minimum runtimes as"
            " far as the rounding allows.",
        )
    if hidden:
        job.assume(
            "stations.dwell_up_s",
            f"{hidden} trips have dwells that are absent, tokens or rounded. Each is"
            f" now {timing.DWELL_S} s or the feed's mean, and comes out of the run"
            " before it.",
        )
    if mended:
        job.assume(
            "schedule.arrival",
            f"{mended} trips had a run below this train's minimum, which is raised"
            " to it.",
        )
    return trips


def _timetable(job: Import, day: _Day, line: Line, trips: dict[str, Trip]) -> None:
    """The line's own times: each stop's median time from the start, in the window."""
    usual = {}
    for direction in DIRECTIONS:
        if sample := day.whole(direction) or day.whole(direction, in_window=False):
            legs = (trips[one.trip.name].legs for one in sample)
            times_s = [
                np.cumsum(
                    [0, *(s for leg in one for s in (leg.runtime_s, leg.stand_s))]
                )[:-1]
                for one in legs
            ]
            usual[direction] = Spans.of(np.ceil(np.median(times_s, axis=0)))
    if DOWN not in usual:
        usual[DOWN] = Spans(*(spans[::-1] for spans in usual[UP]))
        job.assume(
            "sections",
            "No trip of any route runs the line the other way: the way back mirrors the"
            " way out.",
        )
    for direction, spans in usual.items():
        set_spans(job.draft, line, direction, spans)


def _schedule(job: Import, day: _Day, line: Line, trips: list[Trip]) -> None:
    """The whole day, without the trips that would pass another."""
    while passing := {number for number, _, _ in overtakings(tuple(trips))}:
        trips = [trip for number, trip in enumerate(trips) if number not in passing]
        day.left_out["overtake another"] += len(passing)
    rows = to_schedule(line, Service("optimal", tuple(trips))).rows()
    keys = ("trip", "code", "arrival", "departure")
    job.draft.tables["schedule"] = [{key: row[key] for key in keys} for row in rows]
    job.notes.append(
        f"schedule.csv has {len(trips)} trips of the day; {day.left_out.total()} are"
        " left out."
    )
    job.notes += [f"  {count} {why}." for why, count in day.left_out.items()]
    if day.cut:
        job.notes.append(
            f"  {day.cut} go beyond the line, and are cut to their part on it."
        )


def import_gtfs(
    feed: str | Path,
    route: str | None,
    out: str | Path,
    day: str = "weekday",
    window: str = WINDOW,
    force: bool = False,
    voltage: int | None = None,
    terminals: tuple[str, str] | None = None,
) -> list[str]:
    """Make a line folder from a GTFS feed, with the whole day as its ``schedule.csv``.

    Parameters
    ----------
    feed
        A folder or a zip.
    route
        An id or a short name; None where the feed has one route.
    out, force
        The folder to write, and whether to replace a line that is there.
    day
        ``"weekday"``, a day's name, or a date as ``YYYY-MM-DD``.
    window
        The trips that start in this time give the line's stations and timetable.
    voltage
        That of the DC supply to assume: 600, 750 (the default), 1500 or 3000.
    terminals
        Two stations by id or name, to pick a branch. By default the usual trip's.

    Returns
    -------
    list of str
        What was read, assumed and left out, in words.
    """
    source, job = Feed(Path(feed)), Import(Draft(), voltage=voltage or VOLTAGE)
    routes = source.route(route)
    listed, date = trips_on(source, source.trips(set(routes.route_id)), day)
    when, trips = f"in {window} on {date:%A %Y-%m-%d}", list(read_trips(source, listed))
    if not (in_window := leaving_in(trips, window)):
        raise InputError(
            f"No trip of route {routes.route_id.iloc[0]} leaves {when}. Choose another"
            " --window."
        )
    stations = usual_stations(source, in_window, terminals)
    found = _Day(source, trips, window, stations)
    if not found.whole(DOWN, in_window=False):
        listed = _with_the_way_back(source, routes, listed, str(date), stations)
        found = _Day(source, list(read_trips(source, listed)), window, stations)
    if not found.whole(UP):
        raise InputError(
            f"{source.where('stop_times')}: the usual trips {when} cannot be used: they"
            f" {' or '.join(found.left_out)}. Mend their times; after midnight, write"
            " 24:00:00 and up."
        )

    entry, agency = routes.iloc[0], source.agency(routes.agency_id.iloc[0])
    name = entry.route_long_name or entry.route_short_name or entry.route_id
    job.draft.places |= {"stations": source.where("stops"), "line": str(feed)}
    job.draft.places |= dict.fromkeys(
        ("sections", "schedule"), source.where("stop_times")
    )
    job.draft.settings["line"] = {"timezone": agency.get("agency_timezone") or "UTC"}
    positions_m = _stations(job, found)
    _service(job, found)
    line = complete(job, name)
    corrected = _corrected(job, found, line, positions_m)
    _timetable(job, found, line, corrected)

    ups, downs = len(found.whole(UP)), len(found.whole(DOWN))
    basis = f"{ups} trips up and {downs} down with all stops, leaving {when}"
    publisher = agency.get("agency_name") or source.path.name
    credit = (
        f"Contains data provided by {publisher}: runtimes, dwells and headway of"
        f" {basis}."
    )
    job.sources.insert(0, {"input": "sections", "status": "derived", "source": credit})
    share = (ups + downs) / len(found.in_window)
    job.notes.append(
        f"The line's times are from {basis}: {share:.0%} of the trips then."
    )
    if share < 0.8:
        job.notes.append("  To choose other stations, give --terminals.")
    _schedule(job, found, line, list(corrected.values()))
    return finish(job, Path(out), force)
