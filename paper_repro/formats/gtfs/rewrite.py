"""An operator's own feed with a schedule's times, checked before it is written."""

import hashlib
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from paper_repro.driving.runs import Condition, runs_of
from paper_repro.energy.plans import to_schedule, trips_of
from paper_repro.formats.gtfs.coefficients import new_feed
from paper_repro.formats.gtfs.edit import Cells, Change, Suffix, edited
from paper_repro.formats.gtfs.feed import IN_SEAT, Feed
from paper_repro.formats.gtfs.places import Place
from paper_repro.formats.gtfs.published import Published
from paper_repro.formats.gtfs.trips import (
    ARRIVAL,
    DEPARTURE,
    FeedTrip,
    read_frequencies,
)
from paper_repro.line import Line
from paper_repro.ring import ways_round
from paper_repro.schedule import Schedule, Stop
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError, kinds_checked
from paper_repro.support.storage import user_path
from paper_repro.support.text import clock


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


def _moved(label: str, seconds: Floats) -> str:
    moved_s = np.abs(seconds[np.abs(seconds) > 0])
    if not len(moved_s):
        return f"{label} moved no time."
    return (
        f"{label} moved {len(moved_s):,} of the times, by {moved_s.mean():.1f} s on"
        f" average and {moved_s.max():.0f} s at most."
    )


def _calls_by_name(line: Line, schedule: Schedule | None) -> dict[str, list[Stop]]:
    trips = to_schedule(line, trips_of(line, schedule)).trips if schedule else ()
    return {
        name: [Stop(*stop.call) for stop in stops if not stop.passes]
        for name, stops in trips
    }


class _NewTimes:
    """The feed's calls with a schedule's times.

    Attributes
    ----------
    new_s, imported_s
        As ``Published.times_s``: with the schedule's times, and with the line's own.
    kept
        How many trips stay as published, since they cannot be driven within its links.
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
        self._trips = {trip.name: trip for trip in published.trips}
        found = {name: self._find(name, calls) for name, calls in wanted.items()}
        self.parts = published.with_twins({name: found[name][0] for name in found})
        self.links = published.links(line, self.parts)
        self._room_s = published.room_s(self.links)
        self.new_s = published.times_s.copy()
        self.imported_s = published.times_s.copy()
        self.kept = 0
        imported = _calls_by_name(line, line.schedule)
        for name, (calls, times_s) in found.items():
            if imported.get(name) == wanted[name] and not self._is_safe(name, times_s):
                self.kept += 1
                continue
            self._put(self.new_s, name, times_s)
            if not self._can_be_driven(calls, times_s):
                for twin in self.parts[name]:
                    self.new_s[twin] = published.times_s[twin]
                self.kept += 1
                continue
            own_calls, own_s = self._find(name, imported.get(name, wanted[name]))
            own_s = own_s if len(own_calls) == len(calls) else times_s
            self._put(self.imported_s, name, own_s)

    def _find(self, name: str, calls: list[Stop]) -> tuple[Ints, Floats]:
        """The numbers of a trip's calls in the feed, and their new times."""
        trip = self._trips.get(name) or self._trips.get(name.rpartition("~")[0])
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

    def _is_safe(self, name: str, times_s: Floats) -> bool:
        """Whether a trip with these times is within its room, and never early."""
        least_s, most_s = self.feed.departure_limits_s(self.parts[name], self._room_s)
        arrival_s, due_s = self.feed.times_s[self.parts[name][0]].T
        least_s = np.fmax(least_s, due_s)
        most_s = np.fmin(most_s, due_s + self.line.max_shift_s)
        leaving_s = times_s[:, DEPARTURE]
        stays = times_s[-1, ARRIVAL] == arrival_s[-1]
        return stays and not ((leaving_s < least_s) | (leaving_s > most_s))[:-1].any()

    def breaches(self, never_early: bool) -> Iterator[str]:
        """In words, all that the new times break."""
        most_s = self.line.max_shift_s
        moved_s = self.new_s - self.feed.times_s
        for name, (calls, *_) in self.parts.items():
            where = f"{self.schedule.where(name)}: trip {name}"
            shifts_s = np.nan_to_num(moved_s[calls, DEPARTURE])
            if end_s := shifts_s[0] or np.nan_to_num(moved_s[calls[-1], ARRIVAL]):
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


class _Changes:
    """How the rows of each file change.

    Attributes
    ----------
    departures
        By the id of each trip that ran by frequency, the trips that it becomes.
    """

    def __init__(self, feed: Feed, times: _NewTimes) -> None:
        calls = [twin[0] for twins in times.parts.values() for twin in twins]
        ids = set(times.feed.calls.trip_id.iloc[calls])
        by_frequency = read_frequencies(feed, ids)
        self.departures: dict[str, list[FeedTrip]] = {one: [] for one in by_frequency}
        self._rows: dict[tuple[str, str], list[Cells]] = {}
        for trip in (trip for trip in times.feed.trips if trip.listed.trip_id in ids):
            trip_id = trip.listed.trip_id
            self.departures.get(trip_id, []).append(trip)
            orders, rows_s, _ = trip.rows
            for order, old_s, new_s in zip(
                orders, rows_s, times.of_rows(trip), strict=True
            ):
                if trip_id in self.departures or not np.array_equal(old_s, new_s, True):
                    arrival, departure = (
                        "" if np.isnan(s) else clock(int(s)) for s in new_s
                    )
                    cells = {"arrivaltime": arrival, "departuretime": departure}
                    cells["tripid"] = self._suffix(trip)
                    self._rows.setdefault((trip_id, order), []).append(cells)
        self._version = hashlib.sha256(times.new_s.tobytes()).hexdigest()[:8]

    @staticmethod
    def _suffix(trip: FeedTrip | None) -> Suffix:
        return Suffix(trip.name.removeprefix(trip.listed.trip_id) if trip else "")

    def _copies(self, trip_id: str, *keys: str, **others: str) -> list[Cells] | None:
        """A row for each departure of a trip, whose ``keys`` get its suffix."""
        suffixes = map(self._suffix, self.departures.get(trip_id, []))
        return [dict.fromkeys(keys, suffix) | others for suffix in suffixes] or None

    def _transfers(self, row: Cells) -> list[Cells]:
        before = self.departures.get(row["fromtripid"], [None])
        after = self.departures.get(row["totripid"], [None])
        pairs = list(product(before, after))
        if row["transfertype"] in IN_SEAT:  # a train goes on as only one: the next
            nexts: dict[str, tuple[FeedTrip | None, FeedTrip | None]] = {}
            for a, b in pairs:
                if not (a and b) or a.times_s[-1, ARRIVAL] <= b.times_s[0, DEPARTURE]:
                    nexts.setdefault(self._suffix(a), (a, b))
            pairs = list(nexts.values())
        return [
            {"fromtripid": self._suffix(a), "totripid": self._suffix(b)}
            for a, b in pairs
        ]

    def by_table(self) -> dict[str, tuple[str, Change]]:
        """For each table that may change: a column that it has, and the change."""
        version = {"feedversion": Suffix(f"+retimed.{self._version}")}
        changes: dict[str, tuple[str, Change]] = {
            "stop_times": ("trip_id", self._stop_times),
            "feed_info": ("feed_version", lambda _: [dict(version)]),
        }
        if not self.departures:
            return changes
        return changes | {
            "trips": ("trip_id", self._trips),
            "frequencies": ("trip_id", self._frequencies),
            "transfers": ("transfer_type", self._transfers),
            "attributions": ("trip_id", self._attributions),
            "translations": ("record_id", self._translations),
        }

    def _stop_times(self, row: Cells) -> list[Cells] | None:
        return self._rows.get((row["tripid"], row["stopsequence"]))

    def _trips(self, row: Cells) -> list[Cells] | None:
        return self._copies(row["tripid"], "tripid", blockid="")

    def _frequencies(self, row: Cells) -> list[Cells] | None:
        return [] if row["tripid"] in self.departures else None

    def _attributions(self, row: Cells) -> list[Cells] | None:
        keys = [key for key in ("tripid", "attributionid") if row[key]]
        return self._copies(row["tripid"], *keys)

    def _translations(self, row: Cells) -> list[Cells] | None:
        of_a_trip = row["tablename"] in ("trips", "stop_times")
        return self._copies(row["recordid"], "recordid") if of_a_trip else None


def _write(
    feed: Feed, changes: dict[str, tuple[str, Change]], archive: zipfile.ZipFile
) -> None:
    """The tables go to the zip's root, wherever the feed had them."""
    by_member = {feed.member(name): changes[name] for name in changes if feed.has(name)}
    root = PureWindowsPath(feed.member("stop_times")).parent
    for member in feed.members:
        path = PureWindowsPath(member)
        if member.endswith(("/", "\\")) or "__MACOSX" in path.parts:
            continue
        data = feed.read(member)
        if member in by_member:
            data = edited(data, *by_member[member])
        name = path.relative_to(root) if path.is_relative_to(root) else path
        entry = zipfile.ZipInfo(name.as_posix())
        archive.writestr(entry, data, zipfile.ZIP_DEFLATED)


@kinds_checked
def export_gtfs(
    line: Line,
    schedule: Schedule,
    into: str | Path,
    out: str | Path,
    never_early: bool = False,
) -> list[str]:
    """Copy a GTFS feed, with a schedule's times in place of its trips' own.

    A trip that ran by frequency becomes explicit trips, and ``feed_version`` changes.
    All else stays as it is. ``docs/feed.md`` gives the rules that are checked first.

    Parameters
    ----------
    line
        The line that ``import_gtfs`` made from the feed.
    schedule
        Its trips must have the feed's ids.
    into
        The feed: a folder or a zip.
    out
        The zip to write.
    never_early
        Whether to refuse a departure that is earlier than the feed's.

    Returns
    -------
    list of str
        What has moved, in words.

    Raises
    ------
    InputError
        If the new feed would break a rule. Nothing is then written.
    """
    feed = Feed(user_path(into))
    times = _NewTimes(line, feed, schedule)
    if breaches := list(times.breaches(never_early)):
        raise InputError(
            f"The schedule does not keep to {feed.path}, so nothing is written. Import"
            " this feed again with --like and your line, and retime that.",
            *breaches,
        )
    changes = _Changes(feed, times)
    with new_feed(line, schedule, user_path(out)) as (archive, savings):
        _write(feed, changes.by_table(), archive)
    notes = [f"Wrote {out}, with the times of {len(times.parts) - times.kept:,} trips."]
    if times.kept:
        notes.append(
            f"{times.kept:,} trips cannot be driven within the feed's gaps and"
            " transfers. They stay as published, without the import's corrections."
        )
    if filled := (np.isnan(times.feed.times_s) & ~np.isnan(times.new_s)).sum():
        notes.append(f"{filled:,} times that the feed left empty are now filled in.")
    if written_out := changes.departures:
        count = sum(map(len, written_out.values()))
        notes.append(f"{count:,} trips from frequencies.txt are now explicit ones.")
        periods = feed.table("frequencies", "trip_id", "exact_times", written_out)
        if (periods.exact_times != "1").any():
            notes.append(
                "Warning: their exact_times was 0, so the feed promised only a headway."
                " It now promises times."
            )
    return [
        *notes,
        _moved("The import's own corrections", times.imported_s - times.feed.times_s),
        _moved("Retiming", times.new_s - times.imported_s),
        "Checked against the feed: ends, shifts, runtimes, gaps on all days,"
        " transfers.",
        *savings,
    ]
