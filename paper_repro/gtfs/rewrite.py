"""An operator's own feed with a schedule's times in it, and nothing else changed."""

import csv
import io
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.files import text
from paper_repro.gtfs.feed import Feed
from paper_repro.gtfs.places import Place, read_places, same_station
from paper_repro.gtfs.trips import ARRIVAL, DEPARTURE, read_frequencies, read_stop_times
from paper_repro.line import Line
from paper_repro.schedule import Schedule
from paper_repro.support.cells import clock
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError
from paper_repro.support.storage import replacing
from paper_repro.trips.schedules import schedule_service
from paper_repro.trips.service import Call

Cells = dict[str, str]
Change = Callable[[Cells], list[Cells] | None]
"""From a row's cells: the rows in its place, each by what differs; None to keep it."""


def _rewritten(data: bytes, first_column: str, change: Change) -> bytes:
    """A CSV file in which every row that does not change keeps its very bytes."""
    encoding = text.encoding_of(data)
    content = data.decode(encoding, "surrogateescape")
    lines = io.StringIO(content, newline="").readlines()
    top = next(
        i
        for i, line in enumerate(lines)
        if text.header_key(first_column) in text.header_key(line)
    )
    delimiter = max(",;\t", key=lines[top].count)
    ending = lines[top][len(lines[top].rstrip("\r\n")) :] or "\n"
    reader = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True)
    header = [text.header_key(cell) for cell in next(reader)]
    out, done = io.StringIO(newline=""), top + reader.line_num
    writer = csv.writer(out, delimiter=delimiter, lineterminator=ending)
    out.writelines(lines[:done])
    for cells in reader:
        raw, done = lines[done : top + reader.line_num], top + reader.line_num
        cells += [""] * (len(header) - len(cells))
        rows = change(dict(zip(header, map(text.clean, cells), strict=False)))
        if rows is None:
            out.writelines(raw)
        for new in rows or []:
            changed = [
                new.get(key, cell) for key, cell in zip(header, cells, strict=False)
            ]
            writer.writerow([*changed, *cells[len(header) :]])
    return out.getvalue().encode(encoding, "surrogateescape")


def _retimed(
    old_s: Floats, codes: list[str | None], calls: list[Call]
) -> Floats | None:
    """A trip's rows with its calls' times, or None if the feed lacks one of the calls.

    A layover at either end stays. Rows that are no call of the line move along with
    the calls around them.
    """
    new_s, row = np.full(old_s.shape, np.nan), 0
    for number, call in enumerate(calls):
        if call.code not in codes[row:]:
            return None
        first = row = codes.index(call.code, row)
        while row + 1 < len(codes) and codes[row + 1] == call.code:
            row += 1
        if number > 0:
            new_s[first, ARRIVAL] = call.arrival_s
        if number < len(calls) - 1:
            new_s[row, DEPARTURE] = call.departure_s
    old, new = old_s.ravel(), new_s.ravel()
    given = np.flatnonzero(~np.isnan(new))
    for index in np.flatnonzero(np.isnan(new) & ~np.isnan(old)):
        before, after = given[given < index][-1:], given[given > index][:1]
        moved_s = np.nan_to_num(
            new[np.r_[before, after]] - old[np.r_[before, after]]
        ).mean()
        low, high = new[before].max(initial=0), new[after].min(initial=np.inf)
        new[index] = min(max(round(old[index] + moved_s), low), high)
    known = ~np.isnan(new)
    new[known] = np.maximum.accumulate(new[known])
    return new_s


def _moved(label: str, seconds: list[Floats]) -> str:
    moved_s = np.abs(np.concatenate(seconds))
    moved_s = moved_s[moved_s > 0]
    if not len(moved_s):
        return f"{label} moved no time."
    return (
        f"{label} moved {len(moved_s):,} times, by {moved_s.mean():.1f} s on average"
        f" and {moved_s.max():.0f} s at most."
    )


class _Rewrite:
    """The new times of each row of a feed's ``stop_times.txt``."""

    def __init__(self, line: Line, feed: Feed, schedule: Schedule) -> None:
        self.line, self.feed = line, feed
        self.calls = self._calls_by_name(schedule)
        self.imported = self._calls_by_name(line.schedule) if line.schedule else {}
        ids = {*self.calls, *(name.rpartition("@")[0] for name in self.calls)}
        self.frequencies = {
            trip: starts
            for trip, starts in read_frequencies(feed, ids).items()
            if starts.keys() & self.calls
        }
        places = read_places(feed)
        table = read_stop_times(feed, {*self.calls, *self.frequencies}, places.keys())
        stations = [
            Place(s.code, s.name, *np.array([s.lat, s.lon], float))
            for s in line.stations
        ]
        found = {
            stop: same_station(places[stop], stations) for stop in set(table.stop_id)
        }
        self.codes = {stop: station.code for stop, station in found.items() if station}
        self.rows: dict[tuple[str, str], list[Cells]] = {}
        self.written: set[str] = set()
        self.by_import: list[Floats] = [np.zeros(0)]
        self.by_retiming: list[Floats] = [np.zeros(0)]
        for trip, rows in table.groupby("trip_id"):
            self._add_trip(str(trip), rows)
        if absent := [name for name in self.calls if name not in self.written]:
            raise InputError(
                f"{schedule._where(absent[0])}: trip {absent[0]!r} is not in"
                f" {feed.where('stop_times')} with these stops ({len(absent)} such"
                " trips). Give the feed that the line was imported from."
            )

    def _calls_by_name(self, schedule: Schedule) -> dict[str, list[Call]]:
        trips = schedule_service(self.line, schedule).trips
        return {trip.name(self.line): trip.calls(self.line) for trip in trips}

    def _departures(
        self, trip: str, rows: pd.DataFrame
    ) -> Iterator[tuple[str, Floats]]:
        times_s = rows[["arrival_s", "departure_s"]].to_numpy()
        first_s = times_s[np.argmin(rows.passes), DEPARTURE]
        for name, start_s in self.frequencies.get(trip, {trip: first_s}).items():
            yield name, times_s + np.nan_to_num(start_s - first_s)

    def _add_trip(self, trip: str, rows: pd.DataFrame) -> None:
        pairs = zip(rows.stop_id, rows.passes, strict=True)
        codes = [None if passes else self.codes.get(stop) for stop, passes in pairs]
        for name, old_s in self._departures(trip, rows):
            new_s = (
                _retimed(old_s, codes, self.calls[name])
                if name in self.calls
                else old_s
            )
            if new_s is None:
                continue
            self.written.add(name)
            imported_s = _retimed(
                old_s, codes, self.imported.get(name, self.calls.get(name, []))
            )
            if name in self.calls and imported_s is not None:
                self.by_import.append((imported_s - old_s).ravel())
                self.by_retiming.append((new_s - imported_s).ravel())
            for order, old, new in zip(rows.stop_sequence, old_s, new_s, strict=True):
                if trip in self.frequencies or not np.array_equal(
                    old, new, equal_nan=True
                ):
                    arrival, departure = (
                        "" if np.isnan(s) else clock(int(s)) for s in new
                    )
                    cells = {
                        "tripid": name,
                        "arrivaltime": arrival,
                        "departuretime": departure,
                    }
                    self.rows.setdefault((trip, order), []).append(cells)

    def changes(self) -> dict[str, Change]:
        """For each file that changes, how each of its rows does."""

        def explicit_trips(row: Cells) -> list[Cells] | None:
            names = self.frequencies.get(row["tripid"])
            return [{"tripid": name} for name in names] if names else None

        changes: dict[str, Change] = {
            "stop_times": lambda row: self.rows.get(
                (row["tripid"], row["stopsequence"])
            )
        }
        if self.frequencies:
            changes["trips"] = explicit_trips
            changes["frequencies"] = lambda row: (
                [] if row["tripid"] in self.frequencies else None
            )
        return changes


def export_gtfs(
    line: Line, schedule: Schedule, into: str | Path, out: str | Path
) -> list[str]:
    """Copy a GTFS feed, with a schedule's times in place of its trips' own.

    All other rows, columns and files stay as they are. A trip that ran by frequency
    becomes explicit trips.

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

    Returns
    -------
    list of str
        What has moved, in words.
    """
    feed = Feed(Path(into))
    rewrite = _Rewrite(line, feed, schedule)
    changes = {feed.member(name): change for name, change in rewrite.changes().items()}
    with replacing(Path(out)) as partial, zipfile.ZipFile(partial, "w") as archive:
        for member in feed.members:
            data = feed.read(member)
            if member in changes:
                data = _rewritten(data, "trip_id", changes[member])
            archive.writestr(zipfile.ZipInfo(member), data, zipfile.ZIP_DEFLATED)
    notes = [f"Wrote {out}, with the times of {len(rewrite.calls):,} trips."]
    if rewrite.frequencies:
        count = sum(map(len, rewrite.frequencies.values()))
        notes.append(f"{count:,} trips from frequencies.txt are now explicit ones.")
    return [
        *notes,
        _moved("The import's own corrections", rewrite.by_import),
        _moved("Retiming", rewrite.by_retiming),
    ]
