"""A line from a GTFS feed: one route's full stopping pattern, with its median times in
a window of one day.
"""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.files.draft import Draft
from paper_repro.files.schema import MAX_STATIONS, clock_seconds
from paper_repro.files.text import clock
from paper_repro.gtfs.distances import station_positions
from paper_repro.gtfs.feed import Feed
from paper_repro.importers.defaults import DWELL_S, Import, finish
from paper_repro.importers.supply import VOLTAGE
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError

WINDOW = "07:00-10:00"
FOLDED_DWELL_SHARE = 0.25


def _window(window: str) -> tuple[int, int]:
    try:
        begin, end = map(clock_seconds, window.replace("–", "-").split("-"))
    except ValueError:
        raise InputError(
            f"--window {window!r} is not two times of day. Write it as {WINDOW}."
        ) from None
    return begin, end if end > begin else end + 86400


def _calls(feed: Feed, trips: pd.DataFrame, stops: pd.DataFrame) -> pd.DataFrame:
    """The trips' calls in order, at stations rather than platforms."""
    needed = "trip_id stop_sequence stop_id arrival_time departure_time"
    table = feed.table(
        "stop_times", needed, "shape_dist_traveled", keep=set(trips.trip_id)
    )
    for row, stop in table.stop_id[~table.stop_id.isin(stops.index)].items():
        raise InputError(
            f"{feed.where('stop_times', row)}: the stop {stop!r} is not in stops.txt."
            " Add it there."
        )
    arrival, departure = (
        feed.times("stop_times", table[f"{end}_time"])
        for end in ("arrival", "departure")
    )
    parent = table.stop_id.map(stops.parent_station)
    calls = pd.DataFrame(
        {
            "trip": table.trip_id,
            "order": feed.numbers("stop_times", table.stop_sequence),
            "stop": table.stop_id,
            "station": parent.where(parent.isin(stops.index), table.stop_id),
            "arrival": arrival.fillna(departure),
            "departure": departure.fillna(arrival),
            "travelled": feed.numbers("stop_times", table.shape_dist_traveled),
        }
    ).sort_values(["trip", "order"])
    visit = (
        (calls.trip != calls.trip.shift()) | (calls.station != calls.station.shift())
    ).cumsum()
    merge = dict.fromkeys(calls.columns, "first") | {"departure": "last"}
    return calls.groupby(visit).agg(
        merge
    )  # a layover may be listed as two calls at one station


def _departures(feed: Feed, calls: pd.DataFrame, window: tuple[int, int]) -> pd.Series:
    """The times in the window at which each trip leaves its first station.

    A trip by frequency has many.
    """
    times = {
        trip: [time] for trip, time in calls.groupby("trip").departure.first().items()
    }
    if feed.has("frequencies"):
        table = feed.table(
            "frequencies", "trip_id start_time end_time headway_secs", keep=set(times)
        )
        begin, end = (
            feed.times("frequencies", table[f"{side}_time"])
            for side in ("start", "end")
        )
        headway = feed.numbers("frequencies", table.headway_secs)
        times |= {trip: [] for trip in table.trip_id}
        for row, trip in table.trip_id.items():
            if not (headway[row] >= 1 and end[row] >= begin[row]):
                raise InputError(
                    f"{feed.where('frequencies', row)}: give a start, a later end and a"
                    " headway above 0."
                )
            times[trip] += np.arange(begin[row], end[row], headway[row]).tolist()
    departures = pd.Series(times, dtype=object).explode().astype(float)
    return departures[
        (departures >= window[0]) & (departures < window[1])
    ].sort_values()


def _fill_gaps(feed: Feed, trip: pd.DataFrame, distance: Floats) -> Floats:
    """A trip's arrivals and departures in turn, from its first departure, which is time
    0, to its last arrival.
    """
    times = trip[["arrival", "departure"]].to_numpy().ravel()[1:-1]
    known = ~np.isnan(times)
    if not (known[0] and known[-1]) or (np.diff(times[known]) < 0).any():
        raise InputError(
            f"{feed.where('stop_times')}: the times of trip {trip.trip.iloc[0]!r} go"
            " backward, or lack at an end. Give both ends a time, and write times"
            " after midnight as 24:00:00 and up."
        )
    place = np.repeat(distance, 2)[1:-1]
    return (
        np.where(known, times, np.interp(place, place[known], times[known])) - times[0]
    )


def _median_times(job: Import, times: Floats, direction: str) -> tuple[Ints, Ints]:
    """Runtimes, and the dwells between them.

    ``times`` has a row from ``_fill_gaps`` for each trip.
    """
    spans = np.median(np.diff(times), axis=0).round().astype(int)
    if (
        times % 60 == 0
    ).all():  # the errors of whole minutes would add up along the line
        spans = np.diff(np.round(times.mean(axis=0))).astype(int)
        job.notes.append(
            f"Times {direction} are whole minutes, so they are means over the trips,"
            " not medians."
        )
    runtimes, dwells = spans[::2], spans[1::2]
    if (folded := np.median(np.diff(times), axis=0)[1::2] == 0).any():
        stop_to_stop = runtimes[:-1] + dwells
        dwells[folded] = np.minimum(DWELL_S, FOLDED_DWELL_SHARE * stop_to_stop)[folded]
        runtimes[:-1] = stop_to_stop - dwells
        job.assume(
            f"stations.dwell_{direction}_s",
            f"At {folded.sum()} stations arrival equals departure. The dwell is"
            f" {DWELL_S} s, or {FOLDED_DWELL_SHARE:.0%} of the time from the last"
            " station if less, and comes out of that run.",
        )
    return runtimes.clip(1), dwells


def _full_pattern(feed: Feed, patterns: pd.Series) -> tuple[str, ...]:
    """The longest pattern, and of those the commonest.

    Up is the direction of the first such trip in the list.
    """
    counts = Counter(patterns)
    pattern = max(counts, key=lambda p: (len(p), counts[p] + counts[p[::-1]]))
    if len(set(pattern)) < len(pattern) or not 2 <= len(pattern) <= MAX_STATIONS:
        raise InputError(
            f"{feed.where('stop_times')}: the longest trip has {len(pattern)} calls at"
            f" {len(set(pattern))} stations. Choose a route that runs between two"
            f" terminals, with no loop and at most {MAX_STATIONS} stations."
        )
    return pattern


def import_gtfs(
    path: Path,
    route: str | None,
    out: Path,
    day: str = "weekday",
    window: str = WINDOW,
    force: bool = False,
    voltage: int | None = None,
) -> list[str]:
    feed, job = Feed(path), Import(Draft(), voltage=voltage or VOLTAGE)
    entry = feed.route(route)
    trips, date = feed.trips(entry.route_id, day)
    stops = feed.table(
        "stops", "stop_id", "stop_name stop_lat stop_lon parent_station"
    ).drop_duplicates("stop_id")
    stops = stops.assign(
        **{end: feed.numbers("stops", stops[f"stop_{end}"]) for end in ("lat", "lon")}
    )
    stops = stops.set_index("stop_id")
    calls = _calls(feed, trips, stops)
    departures = _departures(feed, calls, _window(window))
    if departures.empty:
        raise InputError(
            f"No trip of route {entry.route_id} leaves in {window} on {date}. Choose"
            " another --window."
        )
    by_trip = dict(list(calls.groupby("trip")))
    patterns = pd.Series(
        {trip: tuple(by_trip[trip].station) for trip in departures.index.unique()}
    )
    listed = trips.sort_values("direction_id", kind="stable").trip_id
    pattern = _full_pattern(feed, patterns[listed[listed.isin(patterns.index)]])
    up, down = (
        departures[[patterns[trip] == p for trip in departures.index]]
        for p in (pattern, pattern[::-1])
    )

    sample = by_trip[up.index[0]]
    places = stops.loc[list(pattern), ["lat", "lon"]].to_numpy()
    places = np.where(
        np.isnan(places), stops.loc[sample.stop, ["lat", "lon"]].to_numpy(), places
    )
    shape_id = trips.shape_id[trips.trip_id == up.index[0]].iloc[0]
    positions, status, source = station_positions(
        feed, sample.travelled.to_numpy(), places, shape_id
    )
    job.credit("stations.position_m", status, source)
    if status != "assumed":
        job.notes.append(f"Distances: {source}")

    def timed(
        leaving: pd.Series, distance: Floats, direction: str
    ) -> tuple[Ints, Ints]:
        return _median_times(
            job,
            np.array([_fill_gaps(feed, by_trip[t], distance) for t in leaving.index]),
            direction,
        )

    up_runs, up_dwells = timed(up, positions, "up")
    if down.empty:
        down_runs, down_dwells = up_runs[::-1], up_dwells[::-1]
        job.assume(
            "sections",
            "No trip in the window calls at the same stations on the way back: it"
            " mirrors the way out.",
        )
    else:
        down_runs, down_dwells = timed(down, positions[-1] - positions[::-1], "down")
    job.draft.tables["stations"] = [
        {
            "code": code,
            "name": stops.stop_name[code] or code,
            "position_m": round(float(positions[i]), 1),
        }
        | {
            "dwell_up_s": int(np.r_[0, up_dwells, 0][i]),
            "dwell_down_s": int(np.r_[0, down_dwells, 0][-1 - i]),
        }
        | (
            {}
            if np.isnan(places[i]).any()
            else {"lat": float(places[i, 0]), "lon": float(places[i, 1])}
        )
        for i, code in enumerate(pattern)
    ]
    job.draft.places |= {
        "stations": feed.where("stops"),
        "sections": feed.where("stop_times"),
        "line": str(path),
    }
    order = [*pattern, *pattern[-2::-1]]
    job.draft.tables["sections"] = [
        {"from": order[i], "to": order[i + 1], "runtime_s": int(s)}
        for i, s in enumerate([*up_runs, *down_runs])
    ]

    line = job.draft.settings["line"] = {
        "first_departure": clock(int(up.iloc[0])),
        "trains": len(up),
    }
    if len(gaps := np.r_[np.diff(up.unique()), np.diff(down.unique())]):
        line["headway_s"] = round(float(np.median(gaps)))
    agency = (
        feed.table("agency", "agency_timezone", "agency_name")
        if feed.has("agency")
        else pd.DataFrame()
    )
    if len(agency):
        line["timezone"] = agency.agency_timezone.iloc[0]
    publisher = agency.agency_name.iloc[0] if len(agency) else path.name
    basis = (
        f"{len(up)} trips up and {len(down)} down with all stops, leaving in {window}"
        f" on {date}"
    )
    job.credit(
        "sections",
        "derived",
        f"Contains data provided by {publisher}: runtimes, dwells and headway of"
        f" {basis}.",
    )
    job.notes.append(
        f"Times are from {basis}; {len(departures) - len(up) - len(down)} other trips"
        " are left out."
    )
    return finish(
        job,
        entry.route_long_name or entry.route_short_name or entry.route_id,
        out,
        force,
    )
