"""Which of a feed's trips are one train. The import and the export both ask here."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from paper_repro.formats.gtfs.feed import IN_SEAT, Feed
from paper_repro.formats.gtfs.places import (
    offsets_m,
)
from paper_repro.formats.gtfs.trips import ARRIVAL, DEPARTURE, FeedTrip, Rows

LONGEST_JOINT_S = 600
"""A train that stands longer between two trips has ended its journey."""


def _runs_straight_on(first: FeedTrip, second: FeedTrip) -> bool:
    """Whether a train goes on, in the same direction, where one of its trips ends."""
    before, after = first.places, second.places
    stand_s = second.times_s[0, DEPARTURE] - first.times_s[-1, ARRIVAL]
    if min(len(before), len(after)) < 2 or before[-1] != after[0]:
        return False
    # Only the first station may come again, where the two close a ring.
    again = set(before[1:]) & set(after[1:]) or before[0] in after[:-1]
    if again or not 0 <= stand_s <= LONGEST_JOINT_S:
        return False
    back, ahead = offsets_m(after[0], [before[-2], after[1]])
    if np.isnan(back @ ahead):
        return first.listed.direction_id == second.listed.direction_id != ""
    return bool(back @ ahead < 0.5 * np.hypot(*back) * np.hypot(*ahead))


def _joined(first: FeedTrip, second: FeedTrip) -> FeedTrip:
    """Two trips as one, with one call at the station where they meet."""

    def by_call(before: Any, after: Any) -> Any:
        both = np.vstack([before, after[1:]])
        both[len(before) - 1, DEPARTURE] = after[0, DEPARTURE]
        return both

    ours, theirs = first.rows, second.rows
    rows = Rows(
        ours.trip_ids + theirs.trip_ids,
        ours.sequence + theirs.sequence,
        np.vstack([ours.times_s, theirs.times_s]),
        by_call(ours.of_calls, theirs.of_calls + len(ours.sequence)),
    )
    onward = first.travelled[-1] + second.travelled[1:] - second.travelled[0]
    return first._replace(
        places=first.places + second.places[1:],
        stops=first.stops + second.stops[1:],
        times_s=by_call(first.times_s, second.times_s),
        travelled=np.r_[first.travelled, onward],
        rows=rows,
        approximate=first.approximate or second.approximate,
    )


def as_trains(trips: Iterable[FeedTrip]) -> list[FeedTrip]:
    """Join the trips of one block, route and service that run straight on."""
    found = {trip.name: trip for trip in trips}
    latest: dict[tuple[str, str, str], FeedTrip] = {}
    in_blocks = [trip for trip in found.values() if trip.listed.block_id]
    for trip in sorted(in_blocks, key=lambda one: one.times_s[0, DEPARTURE]):
        train = trip.listed.block_id, trip.listed.route_id, trip.listed.service_id
        if train in latest and _runs_straight_on(latest[train], trip):
            whole = _joined(latest[train], found.pop(trip.name))
            latest[train] = found[whole.name] = whole
        else:
            latest[train] = trip
    return list(found.values())


def by_any_id(trips: Iterable[FeedTrip]) -> dict[str, FeedTrip]:
    """Trips by their names, and by the ids of the trips that are joined to them."""
    found: dict[str, FeedTrip] = {}
    for trip in trips:
        later = set(trip.rows.trip_ids) - {trip.listed.trip_id}
        found |= dict.fromkeys([trip.name, *later], trip)
    return found


def with_linked_blocks(feed: Feed, trips: Sequence[FeedTrip]) -> list[FeedTrip]:
    """A day's trips. Two that a transfer links are one train's, in whatever blocks.

    A linked trip that leaves before the first has arrived is that of the next day.
    """
    if not feed.has("transfers"):
        return list(trips)
    named = by_any_id(trips)
    table = feed.table("transfers", "transfer_type", "from_trip_id to_trip_id", IN_SEAT)
    following: dict[str, str] = {}
    followers: set[str] = set()

    def link(before: str, after: str) -> None:
        if before not in following and after not in followers:
            following[before] = after
            followers.add(after)

    for _, a, b in table.to_numpy():
        known = a in named and b in named and named[a] is not named[b]
        if known and named[a].times_s[-1, ARRIVAL] <= named[b].times_s[0, DEPARTURE]:
            link(named[a].name, named[b].name)
    if not following:
        return list(trips)
    by_start = sorted(trips, key=lambda t: (t.listed.block_id, t.times_s[0, DEPARTURE]))
    for one, other in pairwise(by_start):
        if one.listed.block_id == other.listed.block_id != "":
            link(one.name, other.name)
    blocks: dict[str, str] = {}
    for first in (trip for trip in by_start if trip.name not in followers):
        name, block = first.name, first.listed.block_id
        needs_a_name = block in blocks.values() if block else name in following
        if needs_a_name:
            block = f"from {name}"
        blocks[name] = block
        while name := following.get(name, ""):
            blocks[name] = block
    return [
        trip._replace(listed=trip.listed._replace(block_id=blocks.get(trip.name, "")))
        for trip in trips
    ]
