"""One day of a feed on one line: its routes, its date, its stations and its trains."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from paper_repro.formats.gtfs.calendar import chosen_date, service_dates
from paper_repro.formats.gtfs.distances import run_lengths
from paper_repro.formats.gtfs.feed import Feed
from paper_repro.formats.gtfs.published import Published
from paper_repro.formats.gtfs.trains import with_linked_blocks
from paper_repro.formats.importers.like import Like
from paper_repro.formats.importers.other_track import Lengths
from paper_repro.formats.importers.route import leaving_in, line_stations
from paper_repro.formats.importers.traffic import Traffic
from paper_repro.line import DOWN, UP
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError


@dataclass(frozen=True)
class FeedDay:
    """What an import finds in the feed, before any train has to drive it.

    Attributes
    ----------
    routes
        The chosen rows of ``Feed.routes``.
    listed
        The rows of ``Feed.trips`` that run that day: those routes', and all on rails.
    distances
        The lengths between the line's stations, with their status and source.
    home
        The code of the station at which the line's timetable starts.
    when
        The window and the date, in words.
    """

    feed: Feed
    routes: pd.DataFrame
    listed: pd.DataFrame
    published: Published
    traffic: Traffic
    distances: tuple[Floats, str, str]
    lengths: Lengths
    home: str
    when: str

    @property
    def name(self) -> str:
        route = self.routes.iloc[0]
        return route.route_long_name or route.route_short_name or route.route_id

    @property
    def agency(self) -> dict[str, str]:
        return self.feed.agency(self.routes.agency_id.iloc[0])


def require_usual_trips(feed: Feed, day: Traffic, when: str) -> None:
    """Refuse a day of which no trip is left to give the line its times."""
    if not day.whole(UP):
        faults = " or ".join(day.left_out) or "do not run its whole length"
        raise InputError(
            f"{feed.where('stop_times')}: the usual trips {when} cannot be used: they"
            f" {faults}. Mend their times, with 24:00:00 and up after midnight; or"
            " choose another --window, or with --like a faster train."
        )


def _on_its_date(
    feed: Feed, routes: pd.DataFrame, day: str
) -> tuple[datetime.date, Published]:
    """The date that stands for a kind of day, and the calls around its trips."""
    listed = feed.trips()
    listed = listed[listed.route_id.isin(routes.route_id) & ~listed.replaced]
    dates = service_dates(feed, set(listed.service_id), day)
    date = chosen_date(feed, dates, listed, day)
    running = [service for service in dates if date.toordinal() in dates[service]]
    return date, Published(feed, listed[listed.service_id.isin(running)], day=str(date))


def _distances(feed: Feed, day: Traffic) -> tuple[Floats, str, str]:
    """``run_lengths``, going by the line's own trips from end to end."""
    whole = [*day.through(UP, in_window=False), *day.through(DOWN, in_window=False)]
    travelled = []
    for part in whole:
        distances = np.where(part.passes, np.nan, part.trip.travelled[part.calls])
        travelled.append(part.by_position(np.diff(distances)))
    runtimes_s = pd.DataFrame(p.by_position(np.diff(p.times_s)[::2]) for p in whole)
    return run_lengths(
        feed,
        [station.name for station in day.stations],
        np.array([(station.lat, station.lon) for station in day.stations]),
        travelled,
        {one.trip.listed.shape_id for one in whole} - {""},
        runtimes_s.median().to_numpy(),
    )


def read_day(
    feed: Feed,
    wanted: Sequence[str | None],
    day: str,
    window: str,
    terminals: tuple[str, str] | None,
    like: Like | None,
) -> FeedDay:
    """See ``import_gtfs``."""
    routes = pd.concat(map(feed.route, wanted))
    ids = set(routes.route_id)
    date, published = _on_its_date(feed, routes, day)
    listed = feed.trips().drop_duplicates("trip_id")
    dates = service_dates(feed, set(listed.service_id), str(date))
    listed = listed[[date.toordinal() in dates[one] for one in listed.service_id]]
    listed = listed[listed.route_id.isin(ids) | (listed.rail & routes.rail.all())]
    trains = set(listed.trip_id[~listed.replaced])
    today = [trip for trip in published.trips if trip.listed.trip_id in trains]
    today = with_linked_blocks(feed, today)
    own = [trip for trip in today if trip.listed.route_id in ids]
    when = f"in {window} on {date:%A %Y-%m-%d}"
    if not (in_window := leaving_in(own, window)):
        raise InputError(
            f"No trip of route {routes.route_id.iloc[0]} leaves {when}. Choose another"
            " --window."
        )
    stations = line_stations(feed, in_window, own, terminals)
    home = stations[0].code
    if like:
        stations, home = like.aligned(stations)
    traffic = Traffic(today, ids, stations, window)
    require_usual_trips(feed, traffic, when)
    distances = _distances(feed, traffic)
    lengths = Lengths(feed, traffic, distances[0])
    if off_line := lengths.on_other_track():
        traffic = Traffic(today, ids, stations, window, off_line)
        require_usual_trips(feed, traffic, when)
    return FeedDay(
        feed, routes, listed, published, traffic, distances, lengths, home, when
    )
