"""A feed's trips, with their calls at stations, and with frequencies written out."""

from collections.abc import Collection, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from paper_repro.gtfs.feed import Feed
from paper_repro.gtfs.places import Place, merge_platforms, read_places
from paper_repro.support.cells import clock
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError

ARRIVAL, DEPARTURE = range(2)


class FeedTrip(NamedTuple):
    """One departure.

    ``times_s`` has a row for each call, with NaN where the feed is silent.
    """

    name: str
    places: tuple[Place, ...]
    times_s: Floats
    travelled: Floats
    shape: str
    block: str

    @property
    def codes(self) -> tuple[str, ...]:
        return tuple(place.code for place in self.places)

    def part(self, first: int, after: int) -> "FeedTrip":
        """Some of its calls."""
        calls = slice(first, after)
        return self._replace(
            places=self.places[calls],
            times_s=self.times_s[calls],
            travelled=self.travelled[calls],
        )


def read_stop_times(
    feed: Feed, trip_ids: Collection[str], places: Collection[str]
) -> pd.DataFrame:
    """The trips' rows in driving order. One that ``passes`` takes no passengers."""
    needed = "trip_id stop_sequence stop_id arrival_time departure_time"
    optional = "shape_dist_traveled pickup_type drop_off_type"
    table = feed.table("stop_times", needed, optional, keep=trip_ids)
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
        passes=(table.pickup_type == "1") & (table.drop_off_type == "1"),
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
    table = feed.table(
        "frequencies", "trip_id start_time end_time headway_secs", keep=trip_ids
    )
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
        earlier = [
            time for time in starts.get(period.trip_id, []) if time < period.begin_s
        ]
        more = range(int(period.begin_s), int(period.end_s), round(period.headway_s))
        starts[period.trip_id] = [*earlier, *more]
    return {
        trip: {
            f"{trip}@{clock(time)}" if number else trip: time
            for number, time in enumerate(times)
        }
        for trip, times in starts.items()
    }


def _calls(
    rows: Floats, stations: list[Place]
) -> tuple[tuple[Place, ...], Floats, Floats]:
    """A layover may be listed as two rows at one station, which make one call."""
    visits = [
        list(same) for _, same in groupby(range(len(stations)), stations.__getitem__)
    ]
    first, last = ([visit[end] for visit in visits] for end in (0, -1))
    times_s = np.column_stack([rows[first, ARRIVAL], rows[last, DEPARTURE]])
    return tuple(stations[index] for index in first), times_s, rows[first, -1]


def read_trips(feed: Feed, trips: pd.DataFrame) -> Iterator[FeedTrip]:
    """Each departure of some rows of ``trips.txt``, the first direction first."""
    trips = trips.drop_duplicates("trip_id").sort_values("direction_id", kind="stable")
    places = read_places(feed)
    table = read_stop_times(feed, set(trips.trip_id), places.keys())
    table = table[~table.passes]
    numbers = table[["arrival_s", "departure_s", "travelled"]].to_numpy()
    stops, rows_of = table.stop_id.to_numpy(), table.groupby("trip_id").indices
    trips = trips[trips.trip_id.isin(rows_of)]
    patterns = {
        trip: tuple(places[stop] for stop in stops[rows_of[trip]])
        for trip in trips.trip_id
    }
    station = merge_platforms(dict.fromkeys(patterns.values()))
    frequencies = read_frequencies(feed, set(trips.trip_id))
    for trip in trips.itertuples():
        stations = [station[place.code] for place in patterns[trip.trip_id]]
        called, times_s, travelled = _calls(numbers[rows_of[trip.trip_id]], stations)
        one = FeedTrip(
            trip.trip_id, called, times_s, travelled, trip.shape_id, trip.block_id
        )
        if trip.trip_id not in frequencies:
            yield one
        for name, start_s in frequencies.get(trip.trip_id, {}).items():
            shifted_s = times_s + start_s - times_s[0, DEPARTURE]
            yield one._replace(name=name, times_s=shifted_s, block="")
