"""The dispatcher: when each train really leaves and arrives on a disturbed day.

Method
------
A train is *ready* once it is due and has had its dwell. A policy then chooses a hold
and a runtime. The train leaves after the hold, but so late that it reaches the next
platform a gap after the train ahead has left that. A platform that either train only
passes counts too. Hurrying and a table depend on no other train, so each departure is
simply settled once that of the train ahead is.

Other policies are asked in time order, when the train ahead may not have chosen yet.
The day is then *provisional*: that train is taken to leave when it is ready, and the
follower is put back if it leaves later. ``run_laps`` lastly settles the day exactly,
with those choices. That changes a time only in a queue of three trains or more.

``docs/operation.md`` gives the rules. ``tests/plain_delays.py`` follows them second by
second, and this is tested against it.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.energy.trips import NONE
from paper_repro.operations.running.delays import Draw
from paper_repro.operations.running.platforms import Calls
from paper_repro.support.compiled import Ints, inline_kernel, light_kernel

UNKNOWN_S = 2**40
"""A time that is not settled yet. It stays huge when seconds are added or taken."""
HURRY, UNDECIDED = 0, -1
"""In place of a runtime that a train is told to take."""
NO_TABLE = np.zeros((0, 1), np.int64)


class Limits(NamedTuple):
    """By call, the least runtime of its run; the gap; and the shortest turnaround."""

    shortest_s: Ints
    min_gap_s: int
    turnaround_s: int


@inline_kernel
def hurried_s(planned_s: int, late_s: int, shortest_s: int) -> int:
    """The runtime of a train that leaves so late.

    Parameters
    ----------
    planned_s
        The scheduled runtime in s.
    late_s
        How many seconds late it leaves.
    shortest_s
        The least possible runtime in s.
    """
    gain_s = min(late_s, planned_s * RECOVERY_PERCENT // 100)
    return max(planned_s - gain_s, shortest_s)


RECOVERY_PERCENT = 5
"""A late train may take this much of its runtime off each run."""


LAPS = 3
"""In a service that repeats, a queue is followed around the period this many times."""


class Dispatch(NamedTuple):
    """A day in the course of being run. Arrays are by call, unless they say otherwise.

    Attributes
    ----------
    table_s
        By call and seconds late, the runtime of a train that is told to hurry. Without
        rows, or where it says ``HURRY``, ``hurried_s`` applies.
    hold_s, told_s
        The choices.
    ready_s, arrival_s, departure_s
        When each happens, or ``UNKNOWN_S``.
    earlier_s
        In a service that repeats, the departures of the lap before.
    at
        By trip, the call that it is to leave next.
    provisional
        Whether choices are still being made.
    """

    due: Calls
    limits: Limits
    draw: Draw
    table_s: Ints
    hold_s: Ints
    told_s: Ints
    ready_s: Ints
    arrival_s: Ints
    departure_s: Ints
    earlier_s: Ints
    at: Ints
    provisional: bool


def new_dispatch(
    due: Calls,
    limits: Limits,
    draw: Draw,
    told_s: int = HURRY,
    table_s: Ints = NO_TABLE,
) -> Dispatch:
    """A day that has not begun.

    Parameters
    ----------
    due, limits, draw
        The scheduled calls, what bounds a late train, and the day's disturbances.
    told_s
        ``HURRY``, or ``UNDECIDED`` if a policy is to be asked at each departure.
    table_s
        See ``Dispatch``.
    """
    count = len(due.section)
    choices = (np.zeros(count, np.int64), np.full(count, told_s))
    ready_s, arrival_s, departure_s, earlier_s = np.full((4, count), UNKNOWN_S)
    times = (ready_s, arrival_s, departure_s, earlier_s)
    at = due.first[:-1].copy()
    provisional = told_s == UNDECIDED
    return Dispatch(due, limits, draw, table_s, *choices, *times, at, provisional)


@inline_kernel
def _left_s(day: Dispatch, call: int, lap_s: int, forced: bool) -> int:
    """When another train left a call, on the clock of the train that waits for it."""
    if lap_s:
        return day.earlier_s[call] - lap_s
    if forced and day.departure_s[call] == UNKNOWN_S:
        ready_s = day.ready_s[call]
        return ready_s if ready_s < UNKNOWN_S // 2 else day.due.departure_s[call]
    return day.departure_s[call]


@inline_kernel
def _ready_s(day: Dispatch, trip: int, forced: bool) -> int:
    due = day.due
    call = day.at[trip]
    if call != due.first[trip]:
        return max(due.departure_s[call], day.arrival_s[call] + day.draw.needed_s[call])
    ready_s = due.departure_s[call] + day.draw.needed_s[call]
    before = due.turns_from[trip]
    if before != NONE:
        lap_s = due.turn_lap_s[trip]
        layover_s = due.departure_s[call] - due.arrival_s[before] + lap_s
        turn_s = min(layover_s, day.limits.turnaround_s)
        ready_s = max(ready_s, _left_s(day, before, lap_s, forced) + turn_s)
    return ready_s


@inline_kernel
def _gap_s(day: Dispatch, call: int, which: int) -> int:
    """The least time from the departure of one of ``due.ahead`` to this arrival."""
    due = day.due
    ahead_s = due.departure_s[due.ahead[call, which]] - due.lap_s[call, which]
    return min(day.limits.min_gap_s, due.arrival_s[call] - ahead_s)


@inline_kernel
def _runtime_s(day: Dispatch, call: int, leave_s: int) -> int:
    """How long the run from a call really takes."""
    told_s = day.told_s[call]
    shortest_s = day.limits.shortest_s[call]
    if told_s == HURRY:
        due_s = day.due.departure_s[call]
        planned_s = day.due.arrival_s[call + 1] - due_s
        told_s = hurried_s(planned_s, leave_s - due_s, shortest_s)
    return max(told_s + day.draw.error_s[call], shortest_s)


@inline_kernel
def _cleared_s(day: Dispatch, row: int, forced: bool) -> int:
    """From when the follower in one of ``due.passings`` may be at its platform."""
    passing = day.due.passings[row]
    leader = passing.leader
    left_s = _left_s(day, leader, 0, forced)
    if passing.leader_share > 0:
        runtime_s = day.due.arrival_s[leader + 1] - day.due.departure_s[leader]
        if day.departure_s[leader] != UNKNOWN_S:
            runtime_s = day.arrival_s[leader + 1] - left_s
        left_s += int(passing.leader_share * runtime_s + 0.5)
    return left_s + min(day.limits.min_gap_s, passing.apart_s)


@light_kernel
def _put_followers_back(day: Dispatch, call: int) -> None:
    """Undo the departure of a train that would now arrive too soon after this call."""
    due = day.due
    for trip, arriving in enumerate(day.at):
        for which in range(2):
            if due.ahead[arriving, which] == call and arriving != due.first[trip]:
                free_s = day.departure_s[call] + _gap_s(day, arriving, which)
                if day.arrival_s[arriving] < free_s:
                    day.at[trip] = arriving - 1
                    day.ready_s[arriving] = UNKNOWN_S


@inline_kernel
def _platform_free_s(day: Dispatch, call: int, forced: bool) -> int:
    """From when a train may arrive at a call, behind those that stop there."""
    free_s = -UNKNOWN_S
    for which in range(2):
        ahead = day.due.ahead[call, which]
        if ahead != NONE:
            left_s = _left_s(day, ahead, day.due.lap_s[call, which], forced)
            free_s = max(free_s, left_s + _gap_s(day, call, which))
    return free_s


@inline_kernel
def _way_is_known(day: Dispatch, call: int, forced: bool) -> bool:
    """Whether each train that the run from a call must follow has left."""
    latest_s = _platform_free_s(day, call + 1, forced)
    for row in range(day.due.first_passing[call], day.due.first_passing[call + 1]):
        latest_s = max(latest_s, _cleared_s(day, row, forced))
    return latest_s <= UNKNOWN_S // 2


@inline_kernel
def _in_turn_s(day: Dispatch, call: int, forced: bool) -> int:
    """A train that starts here must not slip out ahead of a late one from further."""
    due = day.due
    leader = due.ahead[call + 1, 1] - 1
    lap_s = due.lap_s[call + 1, 1]
    from_here = leader >= 0 and due.section[leader] == due.section[call]
    if from_here and due.departure_s[leader] - lap_s <= due.departure_s[call]:
        return _left_s(day, leader, lap_s, forced)
    return -UNKNOWN_S


@inline_kernel
def _waited_s(day: Dispatch, call: int, leave_s: int, share: float, free_s: int) -> int:
    """The departure with which a share of the run is done no sooner than ``free_s``.

    Waiting makes a train that hurries faster, so it may have to wait once more.
    """
    while True:
        on_the_way_s = int(share * _runtime_s(day, call, leave_s) + 0.5)
        if leave_s + on_the_way_s >= free_s:
            return leave_s
        leave_s = free_s - on_the_way_s


@inline_kernel
def _departure_s(day: Dispatch, call: int, forced: bool) -> int:
    """After the hold, in its turn, and so as to find each platform on the way free."""
    due = day.due
    leave_s = max(day.ready_s[call] + day.hold_s[call], _in_turn_s(day, call, forced))
    free_s = _platform_free_s(day, call + 1, forced)
    leave_s = _waited_s(day, call, leave_s, 1.0, free_s)
    for row in range(due.first_passing[call], due.first_passing[call + 1]):
        free_s = _cleared_s(day, row, forced)
        leave_s = _waited_s(day, call, leave_s, due.passings[row].share, free_s)
    return leave_s


@inline_kernel
def _leave(day: Dispatch, trip: int, forced: bool) -> bool:
    """Carry a choice out, unless a train ahead has yet to leave."""
    due = day.due
    call = day.at[trip]
    forced |= day.provisional
    if not _way_is_known(day, call, forced):
        return False
    if day.told_s[call] == HURRY and len(day.table_s):
        late_s = day.ready_s[call] - due.departure_s[call]
        day.told_s[call] = day.table_s[call, min(late_s, day.table_s.shape[1] - 1)]
    leave_s = _departure_s(day, call, forced)
    day.departure_s[call] = leave_s
    day.arrival_s[call + 1] = leave_s + _runtime_s(day, call, leave_s)
    if call == due.first[trip]:
        day.arrival_s[call] = leave_s
    if due.section[call + 1] == NONE:
        day.departure_s[call + 1] = day.arrival_s[call + 1]
    day.at[trip] += 1
    if day.provisional:
        _put_followers_back(day, call)
    return True


@light_kernel
def next_trip(day: Dispatch) -> int:
    """Go on to the next choice in time. Returns its trip, or ``NONE`` at the day's end.

    Parameters
    ----------
    day
        It is changed in place.
    """
    due = day.due
    forced = NONE
    while True:
        moved = False
        choosing = stuck = NONE
        choosing_s = stuck_s = UNKNOWN_S
        for trip in range(len(day.at)):
            while due.section[day.at[trip]] != NONE:
                call = day.at[trip]
                if day.ready_s[call] > UNKNOWN_S // 2:
                    day.ready_s[call] = _ready_s(day, trip, trip == forced)
                known = day.ready_s[call] < UNKNOWN_S // 2
                undecided = day.told_s[call] == UNDECIDED
                if known and not undecided and _leave(day, trip, trip == forced):
                    moved = True
                    forced = NONE
                    continue
                if known and undecided and day.ready_s[call] < choosing_s:
                    choosing = trip
                    choosing_s = day.ready_s[call]
                if due.departure_s[call] < stuck_s:
                    stuck = trip
                    stuck_s = due.departure_s[call]
                break
        if not moved:
            if choosing != NONE or stuck == NONE:
                return choosing
            # Trains wait for each other in a circle, as the trips of a block can that
            # overlap. The one that is due first takes the others to be on time.
            forced = stuck


@light_kernel
def run_laps(day: Dispatch) -> None:
    """Run a whole day that needs no choice, from its start.

    Parameters
    ----------
    day
        It is changed in place.
    """
    for call in range(len(day.departure_s)):
        day.departure_s[call] = day.due.departure_s[call]
    repeats = day.due.turn_lap_s[0] > 0
    for _ in range(LAPS if repeats else 1):
        for call in range(len(day.departure_s)):
            day.earlier_s[call] = day.departure_s[call]
            day.ready_s[call] = day.arrival_s[call] = day.departure_s[call] = UNKNOWN_S
        for trip in range(len(day.at)):
            day.at[trip] = day.due.first[trip]
        next_trip(day)


@light_kernel
def longest_hold_s(day: Dispatch, trip: int, max_hold_s: int) -> int:
    """How long a train that is ready may be held without cutting the gap behind it.

    Parameters
    ----------
    day, trip
        The day so far, and the trip that ``next_trip`` gave.
    max_hold_s
        The line's limit.
    """
    due = day.due
    call = day.at[trip]
    most_s = 0 if call == due.first[trip] else max_hold_s
    now_s = day.ready_s[call]
    for other, arriving in enumerate(day.at):
        for which in range(2):
            if due.ahead[arriving, which] == call and arriving != due.first[other]:
                left_s = day.departure_s[arriving - 1]
                told_s = day.told_s[arriving - 1]  # its error is not known yet
                if told_s == HURRY:
                    told_s = day.limits.shortest_s[arriving - 1]
                if left_s <= now_s:
                    spare_s = left_s + told_s - _gap_s(day, arriving, which) - now_s
                    most_s = min(most_s, spare_s)
    return max(most_s, 0)


def settled(day: Dispatch) -> Dispatch:
    """A provisional day whose choices are all made, with its exact times.

    Its arrays are reused.
    """
    run_laps(day := day._replace(provisional=False))
    return day
