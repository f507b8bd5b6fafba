"""From a route's trips to a line: its stations, and the parts of trips on it."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from paper_repro.formats.gtfs.feed import Feed
from paper_repro.formats.gtfs.places import Place, offsets_m
from paper_repro.formats.gtfs.trips import DEPARTURE, FeedTrip
from paper_repro.line import DOWN, UP, Line
from paper_repro.ring import ways_round
from paper_repro.schema import DAY_S, MAX_SECONDS, MAX_STATIONS
from paper_repro.support.compiled import Bools, Floats
from paper_repro.support.errors import InputError, suggest
from paper_repro.support.text import parse_window

MOST_DETOUR = 1.5
"""A way between two stops that is so many times their distance is other track."""
PASSED = -1
RunOfTrip = tuple[str, int]
"""A trip's name, and the call at which one of its runs begins."""


class Placed(NamedTuple):
    """A trip's part on the line.

    Attributes
    ----------
    name
        The trip's, with ``~2`` for a second part, and so on.
    first, direction
        Its first station's index, and its way from there.
    calls
        For each station in turn, the index of the trip's call, or ``PASSED``.
    """

    name: str
    trip: FeedTrip
    first: int
    direction: int
    calls: list[int]

    @property
    def stations(self) -> range:
        """The indexes of those that it comes to, as ``Trips.station`` has them."""
        count = len(self.calls)
        return range(self.first, self.first + self.direction * count, self.direction)

    @property
    def passes(self) -> Bools:
        """By station, whether the feed has no call there."""
        return np.equal(self.calls, PASSED)

    @property
    def stops(self) -> list[int]:
        """The indexes of the stations at which it calls."""
        return np.compress(~self.passes, self.stations).tolist()

    @property
    def real_calls(self) -> list[int]:
        """``calls``, without ``PASSED``."""
        return [call for call in self.calls if call != PASSED]

    @property
    def times_s(self) -> Floats:
        """Departures and arrivals in turn, without any layover at its ends."""
        times_s = np.where(self.passes[:, None], np.nan, self.trip.times_s[self.calls])
        return times_s.ravel()[1:-1]

    def sections(self, line: Line) -> list[int]:
        """The indexes of those that it runs on."""
        stations = np.array(self.stations)
        return line.section_from(stations[:-1], stations[1:]).tolist()

    def by_position(self, by_run: Floats) -> Floats:
        """The values of a whole trip's runs, by rising position."""
        return np.roll(by_run[:: self.direction], min(self.stations))

    @property
    def fault(self) -> str | None:
        """Why its times cannot be used, if they cannot."""
        times_s = self.times_s
        spans_s = np.diff(times_s[~np.isnan(times_s)])
        if np.isnan(times_s[[0, -1]]).any() or (spans_s < 0).any():
            return "have times that go backward, or none at an end"
        if (spans_s > MAX_SECONDS).any():
            return f"have a run or a dwell of over {MAX_SECONDS} s"
        return None


def leaving_in(trips: Sequence[FeedTrip], window: str) -> list[FeedTrip]:
    """The trips that start in a window. A feed may write 00:30 as 24:30, or not."""
    begin_s, end_s = parse_window(window)
    found = (
        [one for one in trips if begin_s <= one.times_s[0, DEPARTURE] + shift_s < end_s]
        for shift_s in (0, -DAY_S, DAY_S)
    )
    return max(found, key=len)


Pattern = tuple[Place, ...]
"""Stations in order. That of a ring ends with its first."""


def ring_of(pattern: Pattern) -> Pattern:
    """A trip's first lap, if it goes round a ring; or else nothing."""
    count = len(set(pattern))
    repeats = pattern[count:] == pattern[: len(pattern) - count]
    return pattern[: count + 1] if len(pattern) > count > 2 and repeats else ()


def _between(patterns: Sequence[Pattern], terminals: tuple[str, str]) -> list[Pattern]:
    """The patterns' parts from one terminal to the other, given by id or name."""
    known = {key: place for one in patterns for place in one for key in place[:2]}
    for terminal in terminals:
        if terminal not in known:
            remedy = suggest(terminal, known)
            raise InputError(f"No trip in the window calls at {terminal!r}. {remedy}")
    ends = [known[terminal] for terminal in terminals]
    parts = []
    for pattern in (one for one in patterns if set(ends) <= set(one)):
        first, last = sorted(map(pattern.index, ends))
        parts.append(pattern[first : last + 1])
    if not parts:
        raise InputError(
            f"No trip in the window calls at both {terminals[0]} and {terminals[1]}. "
            "Choose the --terminals of one branch."
        )
    return sorted(parts, key=lambda part: part[0] != ends[0])


def _is_a_detour(places: Pattern) -> bool:
    way = offsets_m(places[0], places)
    way_m = np.hypot(*np.diff(way, axis=0).T).sum()
    return bool(way_m > MOST_DETOUR * np.hypot(*way[-1]))


def nearly_a_ring(stations: Pattern) -> bool:
    """Whether a line's two ends are no further apart than its stations may be."""
    points = offsets_m(stations[0], stations)
    longest_m = np.hypot(*np.diff(points, axis=0).T).max()
    near = np.hypot(*points[-1]) <= MOST_DETOUR * longest_m
    return bool(near and not ring_of(stations) and _is_a_detour(stations))


def _with_stations_between(usual: Pattern, trips: Sequence[FeedTrip]) -> Pattern:
    """Add those that the usual trips pass, and others call at."""
    stations = list(usual)
    patterns = dict.fromkeys(trip.places for trip in trips)
    for pattern in sorted(patterns, key=len, reverse=True):
        on_line = [call for call, place in enumerate(pattern) if place in stations]
        for first, last in pairwise(on_line):
            here, there = stations.index(pattern[first]), stations.index(pattern[last])
            if ring_of(usual) and {here, there} == {0, len(stations) - 2}:
                here, there = here or there + 1, there or here + 1  # the closing run
            if abs(there - here) == 1 and not _is_a_detour(pattern[first : last + 1]):
                between = dict.fromkeys(pattern[first + 1 : last][:: there - here])
                at = max(here, there)
                stations[at:at] = [place for place in between if place not in stations]
    return tuple(stations)


def line_stations(
    feed: Feed,
    in_window: Sequence[FeedTrip],
    all_day: Sequence[FeedTrip],
    terminals: tuple[str, str] | None,
) -> Pattern:
    """Every station between the two ends that most of the window's trips have."""
    patterns = [trip.places for trip in in_window]
    patterns = [ring_of(pattern) or pattern for pattern in patterns]
    counts = Counter(_between(patterns, terminals) if terminals else patterns)
    by_ends: Counter[frozenset[Place]] = Counter()
    for pattern, count in counts.items():
        by_ends[frozenset((pattern[0], pattern[-1]))] += count

    def usualness(pattern: Pattern) -> tuple[int, ...]:
        alike = by_ends[frozenset((pattern[0], pattern[-1]))]
        both_ways = counts[pattern] + counts[pattern[::-1]]
        return len(pattern) > 1, alike, both_ways, len(pattern)

    usual = max(counts, key=usualness)
    calls = len(usual)
    stations = len(set(usual))
    ends = {usual[0], usual[-1]}
    neighbours = (set(run) for one in patterns for run in pairwise(ring_of(one)))
    if terminals and ends in neighbours:
        raise InputError(
            f"{usual[0].name} and {usual[-1].name} are neighbours on a ring. Leave"
            " --terminals out, to import all of it."
        )
    if (stations < calls and not ring_of(usual)) or not 2 <= stations <= MAX_STATIONS:
        raise InputError(
            f"{feed.where('stop_times')}: the usual trip has {calls} calls at"
            f" {stations} stations. A line is one path or one ring, of at most"
            f" {MAX_STATIONS} stations: name two ends with --terminals."
        )
    return _with_stations_between(usual, all_day)


def parts_on_line(
    trip: FeedTrip,
    stations: Pattern,
    usual: int = 0,
    off_line: Collection[RunOfTrip] = (),
) -> list[Placed]:
    """Each stretch over which a trip stays on the line, and keeps its direction.

    ``usual`` is the way round a ring that trips like it go, if that is known.
    ``off_line`` has the runs that are known to take other track.
    """
    order = {one.code: n for n, one in enumerate(dict.fromkeys(stations))}
    indexes = np.array([order.get(code, np.nan) for code in trip.codes])
    steps = np.diff(indexes)
    if ring := ring_of(stations):
        steps = ways_round(steps, len(order), usual)
    parts: list[Placed] = []
    for call in np.flatnonzero(~np.isnan(steps)).tolist():
        here, step = int(indexes[call]), int(steps[call])
        direction = UP if step > 0 else DOWN
        # Where a line ends in a loop, the run that closes it is not back along it.
        way = stations[min(here, here + step) : max(here, here + step) + 1]
        turns = parts and (parts[-1].calls[-1], -parts[-1].direction) == (
            call,
            direction,
        )
        if (trip.name, call) in off_line or (turns and not ring and _is_a_detour(way)):
            continue
        if not parts or (parts[-1].calls[-1], parts[-1].direction) != (call, direction):
            name = f"{trip.name}~{len(parts) + 1}" if parts else trip.name
            parts.append(Placed(name, trip, here, direction, [call]))
        parts[-1].calls.extend([*[PASSED] * (abs(step) - 1), call + 1])
    return parts
