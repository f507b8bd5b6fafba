"""A feed that was just written, read again and held against its schedule."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from paper_repro.formats.gtfs.feed import Feed
from paper_repro.formats.gtfs.trips import (
    DEPARTURE,
    FeedTrip,
    read_frequencies,
)
from paper_repro.schedule import Stop
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError
from paper_repro.support.text import clock


def _runs_forwards(rows_s: Floats) -> bool:
    return bool((np.diff(rows_s[~np.isnan(rows_s)]) >= 0).all())


def _rows_s(feed: Feed, ids: set[str]) -> dict[tuple[str, str], tuple[float, float]]:
    """By trip and sequence, each row's arrival and departure."""
    needed = "trip_id stop_sequence arrival_time departure_time"
    table = feed.table("stop_times", needed, keep=ids)
    arrival_s = feed.times("stop_times", table.arrival_time)
    departure_s = feed.times("stop_times", table.departure_time)
    keys = zip(table.trip_id, table.stop_sequence, strict=True)
    times_s = zip(
        arrival_s.fillna(departure_s), departure_s.fillna(arrival_s), strict=True
    )
    return dict(zip(keys, times_s, strict=True))


def _keys(trip: FeedTrip) -> list[tuple[str, str]]:
    """Those of a trip's rows. A departure of a frequency has its name as its id."""
    suffix = trip.name.removeprefix(trip.listed.trip_id)
    return list(
        zip(
            (one + suffix for one in trip.rows.trip_ids),
            trip.rows.sequence,
            strict=True,
        )
    )


def _faults(trip: FeedTrip, rows_s: Floats, parts: list[list[Stop]]) -> Iterator[str]:
    """How a trip's new rows differ from its ``parts``, or else from its old rows."""
    if _runs_forwards(trip.rows.times_s) and not _runs_forwards(rows_s):
        yield f"The times of trip {trip.name} run backwards."
    if not (parts or np.array_equal(trip.rows.times_s, rows_s, equal_nan=True)):
        yield f"Trip {trip.name} has changed, though it was to stay."
    departures_s = rows_s[trip.rows.of_calls[:, DEPARTURE], DEPARTURE]
    leaving = set(zip(trip.codes, departures_s, strict=True))
    for stop in (stop for part in parts for stop in part[:-1]):
        if stop.code in trip.codes and (stop.code, stop.departure_s) not in leaving:
            when = clock(stop.departure_s)
            yield f"Trip {trip.name} does not leave {stop.code} at {when}."


def require_as_scheduled(
    path: Path,
    old: Sequence[FeedTrip],
    wanted: Mapping[str, list[list[Stop]]],
) -> None:
    """Refuse a new feed whose trips do not run forwards, or not as was intended.

    Parameters
    ----------
    path
        The new feed.
    old
        The trips of the feed that it was made from.
    wanted
        By the name of each trip that was to change, its parts in the schedule.
    """
    routes = {trip.listed.route_id for trip in old if trip.name in wanted}
    feed = Feed(path)
    by_frequency = read_frequencies(feed, {trip.listed.trip_id for trip in old})
    old = [trip for trip in old if trip.listed.route_id in routes]
    old = [trip for trip in old if trip.listed.trip_id not in by_frequency]
    found_s = _rows_s(feed, {trip_id for trip in old for trip_id, _ in _keys(trip)})
    faults: list[str] = []
    for trip in old:
        rows_s = np.array([found_s.get(key, (np.nan, np.nan)) for key in _keys(trip)])
        faults += _faults(trip, rows_s, wanted.get(trip.name, []))
    if faults:
        raise InputError(
            "The new feed, as it reads back, is not the schedule, so it is not kept."
            " Import this feed again with --like and your line, and retime that.",
            *faults,
        )
