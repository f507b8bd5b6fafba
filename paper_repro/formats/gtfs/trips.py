"""A feed's trips, with their calls at stations, and with frequencies written out."""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paper_repro.formats.gtfs.feed import Feed
from paper_repro.formats.gtfs.places import (
    Place,
    merge_platforms,
    read_places,
)
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError
from paper_repro.support.text import clock

ARRIVAL, DEPARTURE = range(2)
SHORTEST_STAND_S = 10
"""Where no trip takes passengers, a shorter dwell is a token for a passing time."""


class Rows(NamedTuple):
    """A departure's rows of ``stop_times.txt``, with those that are no call.

    ``of_calls`` has for each call the row of its arrival, and that of its departure.
    """

    trip_ids: list[str]
    sequence: list[str]
    times_s: Floats
    of_calls: Ints


class FeedTrip(NamedTuple):
    """One departure. Several trips that one train runs straight through are one.

    Attributes
    ----------
    listed
        Its row of ``trips.txt``, which all departures of a frequency share. Of several
        trips, it is the first one's.
    places, stops
        By call, the station, and the feed's id of the platform.
    times_s
        A row for each call, with NaN where the feed is silent.
    approximate
        Whether the feed gives a time that is no ``timepoint``.
    """

    name: str
    listed: Any
    places: tuple[Place, ...]
    stops: tuple[str, ...]
    times_s: Floats
    travelled: Floats
    rows: Rows
    approximate: bool

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(place.code for place in self.places)

    @property
    def joints(self) -> Ints:
        """The calls at which one of the feed's trips ends, and the next begins."""
        ids = np.take(self.rows.trip_ids, self.rows.of_calls)
        return np.flatnonzero(ids[:, ARRIVAL] != ids[:, DEPARTURE])


def _stop_times(
    feed: Feed, trips: pd.DataFrame, places: Collection[str]
) -> pd.DataFrame:
    """The trips' rows in driving order. One that is ``closed`` takes no passengers."""
    needed = "trip_id stop_sequence stop_id arrival_time departure_time"
    optional = "shape_dist_traveled pickup_type drop_off_type timepoint"
    table = feed.table("stop_times", needed, optional, keep=set(trips.trip_id))
    # A bus on demand serves a zone, and no stop.
    table = table[(table.stop_id != "") | table.trip_id.isin(trips.trip_id[trips.rail])]
    for row, stop in table.stop_id[~table.stop_id.isin(places)].items():
        raise InputError(
            f"{feed.where('stop_times', row)}: the stop {stop!r} is not in stops.txt."
            " Add it there."
        )
    arrival_s = feed.times("stop_times", table.arrival_time)
    departure_s = feed.times("stop_times", table.departure_time)
    return table.assign(
        order=feed.numbers("stop_times", table.stop_sequence),
        arrival_s=arrival_s.fillna(departure_s),
        departure_s=departure_s.fillna(arrival_s),
        travelled=feed.numbers("stop_times", table.shape_dist_traveled),
        closed=(table.pickup_type == "1") & (table.drop_off_type == "1"),
    ).sort_values(["trip_id", "order"], kind="stable")


def read_frequencies(
    feed: Feed, trip_ids: Collection[str]
) -> dict[str, dict[str, int]]:
    """For each trip that runs by frequency, the name and start of each departure.

    The first keeps the trip's id, and the others add their time, as in ``T1@07:05:00``.
    Where two periods overlap, the later one takes over.
    """
    if not feed.has("frequencies"):
        return {}
    needed = "trip_id start_time end_time headway_secs"
    table = feed.table("frequencies", needed, keep=trip_ids)
    table = table.assign(
        begin_s=feed.times("frequencies", table.start_time),
        end_s=feed.times("frequencies", table.end_time),
        headway_s=feed.numbers("frequencies", table.headway_secs),
    ).sort_values("begin_s", kind="stable")
    starts: dict[str, list[int]] = {}
    for period in table.itertuples():
        if not (period.headway_s >= 1 and period.end_s >= period.begin_s):
            raise InputError(
                f"{feed.where('frequencies', period.Index)}: give a start, a later end "
                "and a headway above 0."
            )
        earlier = [s for s in starts.get(period.trip_id, []) if s < period.begin_s]
        more = range(int(period.begin_s), int(period.end_s), round(period.headway_s))
        starts[period.trip_id] = [*earlier, *more]
    return {
        trip: {f"{trip}@{clock(s)}" if n else trip: s for n, s in enumerate(times_s)}
        for trip, times_s in starts.items()
    }


def _calls(stations: Sequence[Place | None]) -> Ints:
    """``Rows.of_calls``. A layover may be listed as two rows at one station."""
    rows = (row for row, station in enumerate(stations) if station)
    visits = (list(same) for _, same in groupby(rows, stations.__getitem__))
    return np.array([(visit[0], visit[-1]) for visit in visits], int).reshape(-1, 2)


def read_trips(
    feed: Feed, trips: pd.DataFrame, known: Sequence[Place] = ()
) -> Iterator[FeedTrip]:
    """Each departure of some trips that calls anywhere.

    Parameters
    ----------
    feed
        The GTFS feed.
    trips
        Rows of ``Feed.trips``. The first to call at a station give it its code.
    known
        Stations that have their codes already.
    """
    trips = trips.drop_duplicates("trip_id")
    places = read_places(feed)
    table = _stop_times(feed, trips, places.keys())
    # A train that stands where nobody may board still has to stop and start.
    codes = table.stop_id.map({stop: place.code for stop, place in places.items()})
    dwell_s = table.departure_s - table.arrival_s
    on_its_way = table.trip_id.duplicated() & table.trip_id.duplicated(keep="last")
    stands = (dwell_s > 0) & codes.isin(codes[~table.closed])
    stands |= (dwell_s >= SHORTEST_STAND_S) & on_its_way
    approximate = set(table.trip_id[(table.timepoint == "0") & dwell_s.notna()])
    called = table.stop_id.where(~table.closed | stands, "").to_numpy()
    numbers = table[["arrival_s", "departure_s", "travelled"]].to_numpy()
    sequence = table.stop_sequence.to_numpy()
    rows_of = table.groupby("trip_id").indices
    trips = trips[trips.trip_id.isin(rows_of)]
    patterns = dict.fromkeys(tuple(called[rows_of[trip]]) for trip in trips.trip_id)
    calling = (tuple(places[stop] for stop in stops if stop) for stops in patterns)
    station = merge_platforms(calling, known)
    frequencies = read_frequencies(feed, set(trips.trip_id))
    for listed in trips.itertuples():
        rows = rows_of[listed.trip_id]
        stations = [station[places[one].code] if one else None for one in called[rows]]
        if not len(of_calls := _calls(stations)):
            continue
        first_s = numbers[rows[0], DEPARTURE]
        arriving = of_calls[:, ARRIVAL]
        starts_s = frequencies.get(listed.trip_id, {listed.trip_id: first_s})
        if listed.trip_id in frequencies:  # its departures cannot share one train
            listed = listed._replace(block_id="")
        for name, start_s in starts_s.items():
            times_s = numbers[rows, :2] + np.nan_to_num(start_s - first_s)
            yield FeedTrip(
                name,
                listed,
                tuple(stations[row] for row in arriving),
                tuple(called[rows[arriving]]),
                times_s[of_calls, [ARRIVAL, DEPARTURE]],
                numbers[rows[arriving], -1],
                Rows(
                    [listed.trip_id] * len(rows),
                    list(sequence[rows]),
                    times_s,
                    of_calls,
                ),
                listed.trip_id in approximate,
            )
