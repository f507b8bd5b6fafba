"""An operator's own feed with a schedule's times, checked before it is written."""

import hashlib
import zipfile
from functools import partial
from itertools import product
from pathlib import Path, PureWindowsPath

import numpy as np

from paper_repro.formats.gtfs.coefficients import new_feed
from paper_repro.formats.gtfs.edit import Cells, Change, Suffix, edited
from paper_repro.formats.gtfs.feed import IN_SEAT, Feed
from paper_repro.formats.gtfs.new_times import NewTimes
from paper_repro.formats.gtfs.read_back import require_as_scheduled
from paper_repro.formats.gtfs.trips import (
    ARRIVAL,
    DEPARTURE,
    FeedTrip,
    read_frequencies,
)
from paper_repro.line import Line
from paper_repro.schedule import Schedule
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError, kinds_checked
from paper_repro.support.storage import user_path
from paper_repro.support.text import clock


def _moved(label: str, seconds: Floats) -> str:
    moved_s = np.abs(seconds[np.abs(seconds) > 0])
    if not len(moved_s):
        return f"{label} moved no time."
    return (
        f"{label} moved {len(moved_s):,} of the times, by {moved_s.mean():.1f} s on"
        f" average and {moved_s.max():.0f} s at most."
    )


class _Changes:
    """How the rows of each file change.

    Attributes
    ----------
    departures
        By the id of each trip that ran by frequency, the trips that it becomes.
    """

    def __init__(self, feed: Feed, times: NewTimes) -> None:
        calls = [twin[0] for twins in times.parts.values() for twin in twins]
        ids = set(times.feed.calls.trip_id.iloc[calls])
        by_frequency = read_frequencies(feed, ids)
        self.departures: dict[str, list[FeedTrip]] = {one: [] for one in by_frequency}
        self._rows: dict[tuple[str, str], list[Cells]] = {}
        for trip in (trip for trip in times.feed.trips if trip.listed.trip_id in ids):
            trip_id = trip.listed.trip_id
            self.departures.get(trip_id, []).append(trip)
            keys = zip(trip.rows.trip_ids, trip.rows.sequence, strict=True)
            for key, old_s, new_s in zip(
                keys, trip.rows.times_s, times.of_rows(trip), strict=True
            ):
                if trip_id in self.departures or not np.array_equal(old_s, new_s, True):
                    arrival, departure = (
                        "" if np.isnan(s) else clock(int(s)) for s in new_s
                    )
                    cells = {"arrivaltime": arrival, "departuretime": departure}
                    cells["tripid"] = self._suffix(trip)
                    self._rows.setdefault(key, []).append(cells)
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
    All else stays as it is. ``docs/imports.md`` gives the rules that are checked first.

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
    times = NewTimes(line, feed, schedule)
    if breaches := list(times.breaches(never_early)):
        raise InputError(
            f"The schedule does not keep to {feed.path}, so nothing is written. Import"
            " this feed again with --like and your line, and retime that.",
            *breaches,
        )
    changes = _Changes(feed, times)
    check = partial(require_as_scheduled, old=times.feed.trips, wanted=times.written)
    with new_feed(line, schedule, user_path(out), check) as (archive, savings):
        _write(feed, changes.by_table(), archive)
    count = len(times.parts) - times.kept.total()
    notes = [f"Wrote {out}, with the times of {count:,} trips."]
    notes += [
        f"{count:,} trips stay as published: they {why}."
        for why, count in times.kept.items()
    ]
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
        "Checked against the feed: trips keep their first and last times, no time moves"
        " too far, runs can be driven, and gaps and transfers are kept. Read back: all"
        " times run forwards, and the departures are the schedule's.",
        *savings,
    ]
