"""What retiming may change, and the check of a result against it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

import numpy as np

from paper_repro.energy.trips import NONE, Trips
from paper_repro.line import Line
from paper_repro.operations.running.platforms import Calls, calls_of
from paper_repro.schedule import Limits, Schedule, visits
from paper_repro.schema import DAY_S, LIMITS, LONGEST_TIME_S
from paper_repro.support.compiled import Bools, Ints
from paper_repro.support.errors import require_choice, require_number, require_whole
from paper_repro.support.text import clock


@dataclass(frozen=True)
class Pins:
    """What must not move: see ``retime``."""

    stations: Sequence[str] = ()
    trips: Sequence[str] = ()
    windows: Sequence[tuple[int, int]] = ()
    min_runtime_s: Mapping[tuple[str, str], int] = field(default_factory=dict)
    max_runtime_s: Mapping[tuple[str, str], int] = field(default_factory=dict)
    never_early: bool = False
    limits: Limits = field(default_factory=dict)


class Rules(NamedTuple):
    """The rules as numbers by call.

    A trip's dwells never change, so each call shifts whole.

    Attributes
    ----------
    due
        The published times.
    earliest_s, latest_s
        The bounds on each call's shift; 0 at a trip's ends. Where an import has
        corrected a time, 0 need not lie between them.
    least_s, most_s
        The bounds on the runtime from each call.
    gap_s
        For each of ``due.ahead``, the least time from its departure to this arrival.
    frozen
        By trip, whether it is pinned.
    """

    due: Calls
    earliest_s: Ints
    latest_s: Ints
    least_s: Ints
    most_s: Ints
    gap_s: Ints
    frozen: Bools

    def leaving_alone(self, trips: Bools) -> "Rules":
        """The rules with some more trips pinned."""
        calls = np.repeat(trips, np.diff(self.due.first))
        return self._replace(
            earliest_s=np.where(calls, 0, self.earliest_s),
            latest_s=np.where(calls, 0, self.latest_s),
            frozen=self.frozen | trips,
        )

    def pairs(self, min_gap_s: int) -> tuple[Ints, Ints, Ints]:
        """Calls that lead and follow, and how much more the leader may be delayed.

        A passing time shifts by no more and no less than the ends of its run, so both
        of those stand in for it.
        """
        due = self.due
        follower, which = np.nonzero(due.ahead != NONE)
        leader = due.ahead[follower, which]
        apart_s = due.arrival_s[follower] - due.departure_s[leader]
        found = [(leader, follower, apart_s - self.gap_s[follower, which])]
        rows = due.passings
        spare_s = (rows["apart_s"] - min_gap_s).clip(0)
        for leaders_end, own_end in product((np.floor, np.ceil), repeat=2):
            leader = rows["leader"] + leaders_end(rows["leader_share"]).astype(int)
            follower = rows["call"] + own_end(rows["share"]).astype(int)
            found.append((leader, follower, spare_s))
        leader, follower, spare_s = map(np.concatenate, zip(*found, strict=True))
        return leader, follower, spare_s

    @property
    def astray_s(self) -> Ints:
        """By trip, the furthest that one of its calls lies outside its bounds."""
        outside_s = np.maximum(self.earliest_s, -self.latest_s).clip(0)
        return np.maximum.reduceat(outside_s, self.due.first[:-1])


def feed_limits(line: Line, schedule: Schedule) -> Limits:
    """A schedule's own limits, or the line's for trips that start as they do there."""
    if schedule.limits or not line.schedule:
        return schedule.limits
    starts = [
        {(name, stops[0].call) for name, stops in one.trips if stops}
        for one in (schedule, line.schedule)
    ]
    same = {name for name, *_ in starts[0] & starts[1]}
    return {key: row for key, row in line.schedule.limits.items() if key[0] in same}


def _shift_bounds_s(
    line: Line, places: list[tuple[str, str]], due_s: Ints, pins: Pins
) -> tuple[Ints, Ints]:
    """The limits count from what was published, as well as from the schedule."""
    rows = [pins.limits.get(visit, {}) for visit in visits(places)]
    published_s, earliest_s, latest_s = (
        np.array([row.get(key, np.nan) for row in rows]) - due_s for key in LIMITS
    )
    published_s = np.nan_to_num(published_s)
    most_s = line.max_shift_s
    earliest_s = np.fmax(earliest_s, published_s - (0 if pins.never_early else most_s))
    latest_s = np.fmin(latest_s, published_s + most_s)
    earliest_s = earliest_s.clip(min=-most_s).astype(int)
    return earliest_s, latest_s.clip(max=most_s).astype(int)


def _runtime_limits(
    line: Line, limits: Mapping[tuple[str, str], int], absent: int
) -> Ints:
    by_section = np.full(len(line.sections), absent)
    for ends, seconds in limits.items():
        section = line.section(*ends)
        what = f"The limit on the runtime of {section.label}"
        limit_s = require_whole(what, seconds, 1, LONGEST_TIME_S)
        by_section[line.sections.index(section)] = limit_s
    return by_section


def rules_of(line: Line, published: Trips, pins: Pins) -> Rules:
    """The line's rules for retiming some trips, with the user's pins."""
    due = calls_of(published)
    for code in pins.stations:
        line.station(code)
    for name in pins.trips:
        require_choice("trip", name, published.names)
    frozen = np.isin(published.names, [*pins.trips, *published.own_track])
    places = published.places
    pinned = np.array([code in pins.stations for _, code in places])
    for begin_s, end_s in pins.windows:
        require_number("The start of a pinned window", begin_s, 0, np.inf)
        require_number("The end of a pinned window", end_s, begin_s, np.inf)
        for day_s in (-DAY_S, 0, DAY_S):  # 00:30 and 24:30 are one time on the clock
            begun = due.departure_s >= begin_s + day_s
            pinned |= begun & (due.arrival_s <= end_s + day_s)

    earliest_s, latest_s = _shift_bounds_s(line, places, due.departure_s, pins)
    nearest_s = np.clip(0, earliest_s, latest_s)
    for bound_s in (earliest_s, latest_s):
        bound_s[pinned] = nearest_s[pinned]
        bound_s[due.first[:-1]] = bound_s[published.last] = 0

    low_s, high_s = line.runtime_change_range_s
    least_s = _runtime_limits(line, pins.min_runtime_s, 1)[due.section]
    most_s = _runtime_limits(line, pins.max_runtime_s, LONGEST_TIME_S)[due.section]
    further = published.passed[:, 0].astype(int)  # these runs are no single section
    least_s[further], most_s[further] = 1, LONGEST_TIME_S
    published_gap_s = due.arrival_s[:, None] - due.departure_s[due.ahead]
    gap_s = np.minimum(published_gap_s, line.min_gap_s)
    rules = Rules(due, earliest_s, latest_s, least_s, most_s, gap_s, frozen)
    rules = rules.leaving_alone(frozen)
    # A trip that must move to get within its bounds may change its runs by that more.
    more_s = np.repeat(rules.astray_s.clip(max=line.max_shift_s), np.diff(due.first))
    return rules._replace(
        least_s=np.maximum(published.runtime_s + low_s - more_s, least_s),
        most_s=np.minimum(published.runtime_s + high_s + more_s, most_s),
    )


def breaches(line: Line, rules: Rules, now: Trips) -> Iterator[tuple[int, str]]:
    """Each trip that breaks a rule, by number, and how. The supply is not checked."""
    due = rules.due
    shift_s = now.departure_s - due.departure_s
    running = due.section != NONE
    gap_s = now.arrival_s[:, None] - now.departure_s[due.ahead]
    too_far = (shift_s < rules.earliest_s) | (shift_s > rules.latest_s)
    too_close = (due.ahead != NONE) & (gap_s < rules.gap_s)
    passings = due.passings
    left_s = now.time_s(passings["leader"], passings["leader_share"])
    apart_s = now.time_s(passings["call"], passings["share"]) - left_s
    needed_s = passings["apart_s"].clip(max=line.min_gap_s)
    too_close[passings["call"][apart_s < needed_s]] = True
    faults = {
        "its dwell has changed": shift_s != now.arrival_s - due.arrival_s,
        "it has moved further than it may": too_far,
        "its runtime is too short": running & (now.runtime_s < rules.least_s),
        "its runtime is too long": running & (now.runtime_s > rules.most_s),
        "it is too close behind a train": too_close.any(axis=1),
    }
    places = now.places
    for fault, calls in faults.items():
        for call in np.flatnonzero(calls):
            number = int(np.searchsorted(due.first, call, side="right")) - 1
            name, code = places[call]
            when = clock(due.departure_s[call])
            yield number, f"Trip {name} at {code}, due out at {when}: {fault}."
