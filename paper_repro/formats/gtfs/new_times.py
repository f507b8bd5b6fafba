"""A schedule's times laid over a feed's calls, and the promises that they break."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from paper_repro.driving.runs import Condition, runs_of
from paper_repro.energy.plans import to_schedule, trips_of
from paper_repro.formats.gtfs.feed import Feed
from paper_repro.formats.gtfs.places import Place
from paper_repro.formats.gtfs.published import Published
from paper_repro.formats.gtfs.trips import (
    ARRIVAL,
    DEPARTURE,
    FeedTrip,
)
from paper_repro.line import Line
from paper_repro.ring import ways_round
from paper_repro.schedule import Schedule, Stop
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError

TOO_TIGHT = (
    "would have a run below its minimum, once their arrivals keep the feed's gaps and"
    " transfers"
)


def _row_times(trip: FeedTrip, calls_s: Floats) -> Floats:
    """A trip's rows with its calls' times. The other rows move along with those."""
    old = trip.rows.times_s.ravel()
    new_s = np.full(trip.rows.times_s.shape, np.nan)
    new_s[trip.rows.of_calls, [ARRIVAL, DEPARTURE]] = calls_s
    new = new_s.ravel()
    given = np.flatnonzero(~np.isnan(new))
    for index in np.flatnonzero(np.isnan(new) & ~np.isnan(old)):
        before, after = given[given < index][-1:], given[given > index][:1]
        moved_s = np.nan_to_num((new - old)[np.r_[before, after]]).mean()
        low = new[before].max(initial=0)
        high = new[after].min(initial=np.inf)
        new[index] = min(max(round(old[index] + moved_s), low), high)
    return new_s


def _calls_by_name(line: Line, schedule: Schedule | None) -> dict[str, list[Stop]]:
    trips = to_schedule(line, trips_of(line, schedule)).trips if schedule else ()
    return {
        name: [Stop(*stop.call) for stop in stops if not stop.passes]
        for name, stops in trips
    }


class NewTimes:
    """The feed's calls with a schedule's times.

    Attributes
    ----------
    new_s, imported_s
        As ``Published.times_s``: with the schedule's times, and with the line's own.
    kept
        How many trips stay as published, by the reason.
    written
        By the name of each trip in the feed that gets new times, its scheduled parts.
    """

    def __init__(self, line: Line, feed: Feed, schedule: Schedule) -> None:
        self.line = line
        self.schedule = schedule
        self._runs = runs_of(line, "optimal")
        wanted = _calls_by_name(line, schedule)
        listed = feed.trips()
        ids = {re.sub(r"(@[\d:]+)?(~\d+)?$", "", name, count=1) for name in wanted}
        stations = [
            Place(s.code, s.name, *np.array([s.lat, s.lon], float))
            for s in line.stations
        ]
        own = listed[listed.trip_id.isin({*ids, *wanted})]
        self.feed = published = Published(feed, own, stations)
        found = {name: self._find(name, calls) for name, calls in wanted.items()}
        self.parts = published.with_twins(
            line, {name: found[name][0] for name in found}
        )
        self.links = published.links(line, self.parts)
        self._room_s = published.room_s(self.links)
        self.new_s = published.times_s.copy()
        self.imported_s = published.times_s.copy()
        self.kept: Counter[str] = Counter()
        self.written: dict[str, list[list[Stop]]] = {}
        imported = _calls_by_name(line, line.schedule)
        for name, (calls, times_s) in found.items():
            untouched = imported.get(name) == wanted[name]
            if untouched and (harm := self._harm(name, times_s)):
                self.kept[f"were not retimed, and the import's corrections {harm}"] += 1
                continue
            self._put(self.new_s, name, times_s)
            if not self._can_be_driven(calls, times_s):
                for twin in self.parts[name]:
                    self.new_s[twin] = published.times_s[twin]
                self.kept[TOO_TIGHT] += 1
                continue
            for twin in self.parts[name]:
                feeds_name = published.calls.name.iloc[twin[0]]
                self.written.setdefault(feeds_name, []).append(wanted[name])
            own_calls, own_s = self._find(name, imported.get(name, wanted[name]))
            own_s = own_s if len(own_calls) == len(calls) else times_s
            self._put(self.imported_s, name, own_s)

    def _find(self, name: str, calls: list[Stop]) -> tuple[Ints, Floats]:
        """The numbers of a trip's calls in the feed, and their new times."""
        trip = self.feed.named.get(name) or self.feed.named.get(name.rpartition("~")[0])
        found = {}
        if trip:
            codes = np.array(trip.codes)
            due_s = pd.Series(trip.times_s[:, DEPARTURE]).ffill().fillna(0).to_numpy()
            for call in (call for call in calls if call.code in trip.codes):
                off_s = np.abs(due_s - call.departure_s)
                found[np.where(codes == call.code, off_s, np.inf).argmin()] = call
        # Between its ends, the line may have a station that the trip passes.
        ends = list(found.values())[:: max(len(found) - 1, 1)]
        if not trip or ends != [calls[0], calls[-1]] or (np.diff([*found]) < 0).any():
            raise InputError(
                f"{self.schedule.where(name)}: trip {name!r} is not in"
                f" {self.feed.feed.where('stop_times')} with these stops. Give the feed"
                " that the line was imported from."
            )
        times_s = np.array(
            [(one.arrival_s, one.departure_s) for one in found.values()], float
        )
        return self.feed.first[trip.name] + np.array([*found]), times_s

    def _put(self, into_s: Floats, name: str, times_s: Floats) -> None:
        """A layover at either end stays, and a corrected dwell gives way to a link."""
        for calls in self.parts[name]:
            old_s = self.feed.times_s[calls]
            earliest_s, latest_s = (room_s[calls, ARRIVAL] for room_s in self._room_s)
            arrival_s, departure_s = times_s.T
            same_dwell_s = departure_s - (old_s[:, DEPARTURE] - old_s[:, ARRIVAL])
            within_s = np.fmin(np.fmax(arrival_s, earliest_s), latest_s)
            between_s = np.nanmedian([arrival_s, within_s, same_dwell_s], axis=0)
            into_s[calls[1:-1], ARRIVAL] = between_s[1:-1]
            into_s[calls[-1], ARRIVAL] = arrival_s[-1]
            into_s[calls[:-1], DEPARTURE] = departure_s[:-1]

    def _can_be_driven(self, calls: Ints, wanted_s: Floats) -> bool:
        """An arrival that gives way to a link may leave its run too short."""
        order = {one.code: n for n, one in enumerate(self.line.stations)}
        stations = np.array(
            [order[code] for code in self.feed.calls.code.values[calls]]
        )
        steps = np.diff(stations)
        if self.line.ring_length_m:
            steps = ways_round(steps, len(order))
        ends = zip(stations.tolist(), (stations[:-1] + steps).tolist(), strict=False)
        least_s = self._runs.shortest_s([Condition(a, b) for a, b in ends])
        runtimes_s = self.new_s[calls[1:], ARRIVAL] - self.new_s[calls[:-1], DEPARTURE]
        planned_s = wanted_s[1:, ARRIVAL] - wanted_s[:-1, DEPARTURE]
        return not (runtimes_s < np.minimum(least_s, planned_s)).any()

    def _harm(self, name: str, times_s: Floats) -> str | None:
        """What a trip would do with these times, unless it is safe and never early."""
        least_s, most_s = self.feed.departure_limits_s(self.parts[name], self._room_s)
        arrival_s, due_s = self.feed.times_s[self.parts[name][0]].T
        leaving_s = times_s[:, DEPARTURE]
        harms = {
            "would move their last arrival": times_s[-1:, ARRIVAL] != arrival_s[-1:],
            "would make a departure earlier": (leaving_s < due_s)[:-1],
            "would pass max_shift_s": (leaving_s > due_s + self.line.max_shift_s)[:-1],
            "would cut a gap or a transfer": (
                (leaving_s < least_s) | (leaving_s > most_s)
            )[:-1],
        }
        return next((harm for harm, calls in harms.items() if calls.any()), None)

    def breaches(self, never_early: bool) -> Iterator[str]:
        """In words, all that the new times break."""
        most_s = self.line.max_shift_s
        moved_s = self.new_s - self.feed.times_s
        for name, (calls, *_) in self.parts.items():
            where = f"{self.schedule.where(name)}: trip {name}"
            shifts_s = np.nan_to_num(moved_s[calls, DEPARTURE])
            joints_s = moved_s[np.intersect1d(calls, self.feed.joints).astype(int)]
            ends_s = np.r_[shifts_s[0], moved_s[calls[-1], ARRIVAL], joints_s.ravel()]
            if end_s := max(np.nan_to_num(ends_s), key=abs):
                yield f"{where} moves an end by {end_s:+.0f} s."
            elif (worst_s := np.abs(shifts_s).max()) > most_s:
                yield f"{where} moves by {worst_s:.0f} s, and max_shift_s is {most_s}."
            elif never_early and shifts_s.min() < 0:
                yield f"{where} leaves up to {-shifts_s.min():.0f} s early."
        yield from self.feed.breaches(self.links, self.new_s)

    def of_rows(self, trip: FeedTrip) -> Floats:
        """The new times of each of a trip's rows."""
        first = self.feed.first[trip.name]
        calls_s = self.new_s[first : first + len(trip.stops)]
        if np.array_equal(calls_s, trip.times_s, equal_nan=True):
            return trip.rows.times_s
        return _row_times(trip, calls_s)
