"""Which train follows which at each platform, and which trip a train works next."""

from typing import NamedTuple

import numpy as np

from paper_repro.energy.loads import Records, record
from paper_repro.energy.trips import NONE, Trips
from paper_repro.support.compiled import Ints

PASSING = record("share leader_share", "call leader apart_s")
"""Two trains in turn at a platform that one of them passes. Each is there after a share
of the run from a call, as in ``Trips.time_s``; and they are due ``apart_s`` apart."""


class Calls(NamedTuple):
    """What kernels need of ``Trips``, with the order of the trains.

    Attributes
    ----------
    first
        By trip, its first call; and lastly the number of calls.
    arrival_s, departure_s
        When each is due. At a trip's first and last call, the two are the same.
    section
        That of the run from each call, or ``NONE`` at a trip's last.
    ahead
        Two calls that come before each at its platform, or ``NONE``: the last one, and
        the last whose train came in over the same section. They differ where trips
        start or end there.
    lap_s
        For each of those, how much earlier it is than its times say: in a service that
        repeats, the first train follows the last one of the lap before.
    turns_from
        By trip, the last call of the same train's trip before, or ``NONE``.
    turn_lap_s
        By trip, how much earlier that call is than its times say.
    passings, first_passing
        Rows of ``PASSING`` in the order of their ``call``; and by call, its first row.
    """

    first: Ints
    arrival_s: Ints
    departure_s: Ints
    section: Ints
    ahead: Ints
    lap_s: Ints
    turns_from: Ints
    turn_lap_s: Ints
    passings: Records
    first_passing: Ints


def _before(platform: Ints, order: Ints, repeats: bool) -> tuple[Ints, Ints]:
    """For the calls in ``order``: the one before at the platform, and if it wraps."""
    ahead = np.full(len(platform), NONE)
    wraps = np.zeros(len(platform), np.int64)
    for queue in np.split(order, np.flatnonzero(np.diff(platform[order])) + 1):
        ahead[queue[1:]] = queue[:-1]
        if repeats:
            ahead[queue[0]], wraps[queue[0]] = queue[-1], 1
    return ahead, wraps


def _turns(trips: Trips) -> tuple[Ints, Ints]:
    """``turns_from`` and ``turn_lap_s``. A repeating service turns at home too."""
    workings: dict[tuple[bool, int | str], list[int]] = {}
    for trip in np.argsort(trips.start_s, kind="stable").tolist():
        block = trips.blocks[trip]
        workings.setdefault((bool(block), block or trips.trains[trip]), []).append(trip)
    turns_from = np.full(len(trips.names), NONE)
    lap_s = np.zeros(len(trips.names), np.int64)
    last = trips.last
    for worked in workings.values():
        turns_from[worked[1:]] = last[worked[:-1]]
        if trips.repeat_s:
            turns_from[worked[0]] = last[worked[-1]]
            lap_s[worked[0]] = trips.repeat_s
    return turns_from, lap_s


def _ahead(trips: Trips) -> tuple[Ints, Ints]:
    """``ahead``, and whether each is of the lap before."""
    platform = trips.platform
    order = np.lexsort((trips.departure_s, trips.arrival_s, platform))
    came_in = order[~np.isin(order, trips.first)]
    repeats = trips.repeat_s > 0
    pairs = [_before(platform, calls, repeats) for calls in (order, came_in)]
    ahead, wraps = (np.column_stack(both) for both in zip(*pairs, strict=True))
    return ahead, wraps


def _passings(trips: Trips) -> Records:
    every = trips.at_every_station()
    call, share = trips.marks
    ahead, _ = _ahead(every)
    either_passes = (share[:, None] > 0) | (share[ahead] > 0)
    follower, which = np.nonzero((ahead != NONE) & either_passes)
    leader = ahead[follower, which]
    arrives = (share[follower] == 0) & ~np.isin(follower, every.first)
    rows = np.zeros(len(follower), PASSING)
    rows["call"], rows["share"] = call[follower] - arrives, share[follower] + arrives
    rows["leader"], rows["leader_share"] = call[leader], share[leader]
    rows["apart_s"] = every.arrival_s[follower] - every.departure_s[leader]
    return rows


def calls_of(trips: Trips) -> Calls:
    """The calls of some trips, with times that a kernel may change."""
    ahead, wraps = _ahead(trips)
    passings = _passings(trips) if len(trips.passed) else np.zeros(0, PASSING)
    first = np.searchsorted(passings["call"], np.arange(len(trips.station) + 1))
    turns_from, turn_lap_s = _turns(trips)
    times_s = (trips.arrival_s.copy(), trips.departure_s.copy())
    lap_s = wraps * trips.repeat_s
    return Calls(
        trips.first,
        *times_s,
        trips.section,
        ahead,
        lap_s,
        turns_from,
        turn_lap_s,
        passings,
        first,
    )
