"""Every train that runs on a line's track on one day, and those that are left out."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from paper_repro.formats.gtfs.trips import DEPARTURE, FeedTrip
from paper_repro.formats.importers.route import (
    PASSED,
    Pattern,
    Placed,
    RunOfTrip,
    leaving_in,
    parts_on_line,
    ring_of,
)
from paper_repro.line import DOWN, UP
from paper_repro.schema import MAX_SECONDS
from paper_repro.support.compiled import Floats

RARE_SHARE = 0.05
"""What fewer of the trips do has no part in the line's own timetable."""
QUICKEST_TURN_S = 90
"""Without blocks, a train is taken to leave on the first trip back after this time."""


def _parts(
    trips: Sequence[FeedTrip], stations: Pattern, off_line: Collection[RunOfTrip]
) -> list[Placed]:
    """On a ring, the other trips of its route and direction show an express its way."""
    ways: Counter[tuple[str, str]] = Counter()
    for trip in trips if ring_of(stations) else ():
        for part in parts_on_line(trip, stations) if trip.listed.direction_id else ():
            runs = len(part.real_calls) - 1
            ways[trip.listed.route_id, trip.listed.direction_id] += (
                part.direction * runs
            )
    usual = (np.sign(ways[t.listed.route_id, t.listed.direction_id]) for t in trips)
    return [
        part
        for trip, way in zip(trips, usual, strict=True)
        for part in parts_on_line(trip, stations, int(way), off_line)
    ]


class Traffic:
    """A day's trips, placed on a line.

    Attributes
    ----------
    routes
        Those that the line's own timetable comes from.
    placed
        The parts of trips that can be used, by their start.
    left_out
        The parts that cannot, by the reason.
    doubled, elsewhere
        The parts that list a train again; and those that come by at other platforms.
    off_line
        The runs between two of its stations that take other track.
    """

    def __init__(
        self,
        trips: Sequence[FeedTrip],
        routes: Collection[str],
        stations: Pattern,
        window: str,
        off_line: Collection[RunOfTrip] = (),
    ) -> None:
        self.off_line = off_line
        self.trips = trips
        self.stations = stations
        self.ring = bool(ring_of(stations))
        parts = _parts(trips, stations, off_line)
        whole_back = [
            part.trip.listed.route_id
            for part in parts
            if part.direction == DOWN and len(part.calls) >= len(stations)
        ]
        # Some feeds give each direction a route of its own.
        self.routes = set(routes)
        if self.routes.isdisjoint(whole_back):
            self.routes.update(whole_back)
        own = [part for part in parts if part.trip.listed.route_id in self.routes]
        platforms = {part.trip.stops[call] for part in own for call in part.real_calls}
        self.placed: list[Placed] = []
        self.doubled: list[Placed] = []
        self.elsewhere: list[Placed] = []
        self.left_out: dict[str, list[Placed]] = {}
        seen = set()
        for part in parts:
            train = (part.stations, part.times_s.tobytes())
            if platforms.isdisjoint(part.trip.stops[n] for n in part.real_calls):
                self.elsewhere.append(part)
                continue
            if train in seen:
                self.doubled.append(part)
            elif fault := part.fault:
                self.left_out.setdefault(fault, []).append(part)
            else:
                self.placed.append(part)
            seen.add(train)
        own_trips = [trip for trip in trips if trip.listed.route_id in self.routes]
        self.in_window = {trip.name for trip in leaving_in(own_trips, window)}
        self.placed.sort(key=lambda part: part.times_s[0])

    def leave_out(self, names: Collection[str], why: str) -> None:
        """Take some parts out of ``placed``, and count them."""
        if names:
            self.left_out[why] = [part for part in self.placed if part.name in names]
        self.placed = [part for part in self.placed if part.name not in names]

    def through(self, direction: int, in_window: bool = True) -> list[Placed]:
        """The line's own trips from end to end, or their first lap of a ring."""
        count = len(self.stations)
        return [
            part._replace(calls=part.calls[:count])
            for part in self.placed
            if part.direction == direction
            and len(part.calls) >= count
            and part.calls[count - 1] != PASSED
            and part.trip.listed.route_id in self.routes
            and (part.trip.name in self.in_window or not in_window)
        ]

    def starts_s(self, direction: int, home: str) -> Floats:
        """When those leave their terminal, or on a ring its home."""
        through = self.through(direction)
        if not self.ring:
            return np.unique([part.times_s[0] for part in through])
        calls = (zip(p.trip.codes[:-1], p.trip.times_s, strict=False) for p in through)
        leaving_s = [s[DEPARTURE] for one in calls for code, s in one if code == home]
        known_s = np.unique(np.compress(~np.isnan(leaving_s), leaving_s))
        return known_s if len(known_s) else np.unique([p.times_s[0] for p in through])

    def whole(self, direction: int, in_window: bool = True) -> list[Placed]:
        """Of those, the ones that pass the fewest stations, unless they are rare."""
        found = self.through(direction, in_window)
        passes = sorted(part.passes.sum() for part in found)
        fewest = passes[int(RARE_SHARE * len(passes))] if passes else 0
        return [part for part in found if part.passes.sum() == fewest]

    def turnaround_s(self) -> int | None:
        """The usual time at the far terminal, by block where the feed has blocks."""
        terminal = self.stations[-1]
        by_block: dict[str, list[float]] = {}
        for trip in self.trips:
            leaving = [place == terminal for place in trip.places[:-1]]
            leaving_s = trip.times_s[:-1, DEPARTURE][leaving]
            by_block.setdefault(trip.listed.block_id, []).extend(leaving_s)
        by_block.pop("", None)
        back_s = [part.times_s[0] for part in self.whole(DOWN, in_window=False)]
        for least_s in (0, QUICKEST_TURN_S):
            waits_s = []
            for part in self.whole(UP):
                block = part.trip.listed.block_id
                later_s = back_s if least_s else by_block.get(block, [])
                # A trip that goes on beyond the line has not turned when it leaves.
                onward_s = part.trip.times_s[part.calls[-1], DEPARTURE]
                goes_on = part.calls[-1] < len(part.trip.stops) - 1
                turned_s = [s for s in later_s if not (goes_on and s == onward_s)]
                apart_s = np.sort(turned_s) - part.times_s[-1]
                likely = (least_s <= apart_s) & (apart_s <= MAX_SECONDS // 2)
                waits_s.extend(apart_s[likely][:1])
            if waits_s:
                return round(float(np.median(waits_s)))
        return None
