"""From a route's trips to a line: its usual stations, and the trips that serve them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paper_repro.files.schema import MAX_SECONDS, MAX_STATIONS
from paper_repro.files.text import clock_seconds
from paper_repro.gtfs.feed import Feed
from paper_repro.gtfs.places import Place
from paper_repro.gtfs.trips import DEPARTURE, FeedTrip
from paper_repro.line import DOWN, UP
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError, suggest

WINDOW = "07:00-10:00"
DAY_S = 86_400


class Placed(NamedTuple):
    """A trip on the line: its first station's index, and its direction."""

    trip: FeedTrip
    first: int
    direction: int

    @property
    def stations(self) -> range:
        """The indexes of those at which it calls."""
        count = len(self.trip.places)
        return range(self.first, self.first + self.direction * count, self.direction)

    @property
    def times_s(self) -> Floats:
        """Departures and arrivals in turn, without any layover at its ends."""
        return self.trip.times_s.ravel()[1:-1]


def parse_window(window: str, what: str = "--window") -> tuple[int, int]:
    """Two times of day in seconds. An end before the start is after midnight."""
    try:
        begin_s, end_s = map(clock_seconds, window.replace("–", "-").split("-"))
    except ValueError:
        raise InputError(
            f"{what} {window!r} is not two times of day. Write it as {WINDOW}."
        ) from None
    return begin_s, end_s if end_s > begin_s else end_s + DAY_S


def leaving_in(trips: Sequence[FeedTrip], window: str) -> list[FeedTrip]:
    """The trips that start in a window. A feed may write 00:30 as 24:30, or not."""
    begin_s, end_s = parse_window(window)
    found = (
        [
            trip
            for trip in trips
            if begin_s <= trip.times_s[0, DEPARTURE] + shift_s < end_s
        ]
        for shift_s in (0, -DAY_S, DAY_S)
    )
    return max(found, key=len)


def _between(trips: Sequence[FeedTrip], terminals: tuple[str, str]) -> list[FeedTrip]:
    """The parts of the trips from one terminal to the other, given by id or name."""
    known = {
        key: place.code for trip in trips for place in trip.places for key in place[:2]
    }
    for terminal in terminals:
        if terminal not in known:
            raise InputError(
                f"No trip in the window calls at {terminal!r}."
                f" {suggest(terminal, known)}"
            )
    ends = [known[terminal] for terminal in terminals]
    parts = []
    for trip in (trip for trip in trips if set(ends) <= set(trip.codes)):
        first, last = sorted(map(trip.codes.index, ends))
        parts.append(trip.part(first, last + 1))
    if not parts:
        raise InputError(
            f"No trip in the window calls at both {terminals[0]} and {terminals[1]}. "
            "Choose the --terminals of one branch."
        )
    return sorted(parts, key=lambda part: part.codes[0] != ends[0])


def usual_stations(
    feed: Feed, trips: Sequence[FeedTrip], terminals: tuple[str, str] | None
) -> tuple[Place, ...]:
    """The pattern that most trips run, either way; of two as common, the longer."""
    trips = _between(trips, terminals) if terminals else trips
    counts = Counter(trip.codes for trip in trips)
    usual = max(
        trips,
        key=lambda t: (
            len(t.codes) > 1,
            counts[t.codes] + counts[t.codes[::-1]],
            len(t.codes),
        ),
    )
    calls, stations = len(usual.codes), len(set(usual.codes))
    if stations < calls or not 2 <= calls <= MAX_STATIONS:
        raise InputError(
            f"{feed.where('stop_times')}: the usual trip has {calls} calls at"
            f" {stations} stations. A line has two terminals, no loop and at most"
            f" {MAX_STATIONS} stations: name two with --terminals."
        )
    return usual.places


def place(trip: FeedTrip, order: dict[str, int]) -> Placed | str:
    """A trip's part on the line; or else why it must be left out."""
    on_line = [call for call, code in enumerate(trip.codes) if code in order]
    if len(on_line) < 2:
        return "do not run on the line"
    part = trip.part(on_line[0], on_line[-1] + 1)
    steps = set(np.diff([order.get(code, np.nan) for code in part.codes]))
    if steps not in ({UP}, {DOWN}):
        return "skip stations or leave the line"
    placed = Placed(part, order[part.codes[0]], int(steps.pop()))
    times_s = placed.times_s
    spans_s = np.diff(times_s[~np.isnan(times_s)])
    if np.isnan(times_s[[0, -1]]).any() or (spans_s < 0).any():
        return "have times that go backward, or none at an end"
    if (spans_s > MAX_SECONDS).any():
        return f"have a run or a dwell of over {MAX_SECONDS} s"
    return placed
