"""Delays as they happen: dwells that vary, trains that queue, and trains that hurry.

``docs/day.md`` gives the rules. ``tests/plain_delays.py`` follows them second by
second, and this is tested against it.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from paper_repro.driving.solver import Solver
from paper_repro.line import Line
from paper_repro.support.compiled import Floats, Ints, inline_kernel, light_kernel
from paper_repro.support.errors import require_number, require_whole
from paper_repro.trips.calls import NONE, Calls, calls_of
from paper_repro.trips.service import Leg, Service, Trip

DWELL_MARGIN_S = 3
"""On average, a train needs this much less than its scheduled dwell."""
RECOVERY_PERCENT = 5
"""A late train may take this much of its runtime off each run."""
LONGEST_DELAY_S = 600
LAPS = 3
"""In a service that repeats, a queue is followed around the period this many times."""


@dataclass(frozen=True)
class Delays:
    """How dwells vary, and which draws of that to meet.

    Attributes
    ----------
    dwell_sd_s
        The standard deviation of the lognormal dwell that a train needs.
    delay_s
        The mean of an exponential overrun on top of that.
    draws, seed, stream
        Searches train on streams of their own, and results are judged on stream 0.
    """

    dwell_sd_s: float = 0.0
    delay_s: float = 0.0
    draws: int = 1
    seed: int = 0
    stream: int = 0

    def __post_init__(self) -> None:
        for name in ("dwell_sd_s", "delay_s"):
            require_number(name, getattr(self, name), 0, LONGEST_DELAY_S)
        object.__setattr__(self, "draws", require_whole("draws", self.draws, 1, 10**6))
        object.__setattr__(
            self, "seed", require_whole("The seed", self.seed, 0, 2**128)
        )

    def __bool__(self) -> bool:
        """Whether any train can be late."""
        return bool(self.dwell_sd_s or self.delay_s)

    def __str__(self) -> str:
        """A clause that can follow "when"."""
        parts = [f"spread by {self.dwell_sd_s:g} s"] if self.dwell_sd_s else []
        if self.delay_s:
            parts.append(f"overrun by {self.delay_s:g} s on average")
        return f"dwells {' and '.join(parts) or 'keep their time'}"


def _keys(names: Iterable[object]) -> Ints:
    digests = (hashlib.sha256(repr(name).encode()).digest()[:8] for name in names)
    return np.frombuffer(b"".join(digests), "<u8")


def _uniform(keys: Ints) -> Floats:
    """For each key, a number between 0 and 1, by the mixing step of SplitMix64."""
    bits = (keys ^ (keys >> 30)) * 0xBF58476D1CE4E5B9
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB
    return (((bits ^ (bits >> 31)) >> 12) + 0.5) / 2**52


class Dwells:
    """The dwells that a service's trains need.

    A draw depends only on the seed, the trip's name and the station. So two timetables
    meet the same ones, whatever else differs between them.
    """

    def __init__(self, line: Line, service: Service) -> None:
        calls = [
            (trip.name(line), call)
            for trip in service.trips
            for call in trip.calls(line)
        ]
        self._keys = _keys((name, call.code) for name, call in calls)
        due_s = np.array([call.departure_s - call.arrival_s for _, call in calls])
        self._mean_s = np.maximum(due_s - DWELL_MARGIN_S, 1)

    def needed_s(self, delays: Delays, draw: int) -> Ints:
        """By call, in whole seconds. Those of a trip's two ends are not used."""
        for_dwell, for_overrun = _keys(
            (delays.seed, delays.stream, draw, n) for n in (0, 1)
        )
        sigma = np.sqrt(np.log1p((delays.dwell_sd_s / self._mean_s) ** 2))
        normal = ndtri(_uniform(self._keys + for_dwell))
        dwell_s = self._mean_s * np.exp(sigma * normal - sigma**2 / 2)
        overrun_s = -delays.delay_s * np.log(_uniform(self._keys + for_overrun))
        return np.round(dwell_s + overrun_s).astype(np.int64)


class Limits(NamedTuple):
    """By call, the least runtime of its run; the gap; and the shortest turnaround."""

    shortest_s: Ints
    min_gap_s: int
    turnaround_s: int
    passes: int


def limits_of(line: Line, service: Service, solver: Solver) -> Limits:
    """What bounds a late train. ``passes`` is for ``run_calls``."""
    shortest_s = [
        seconds
        for trip in service.trips
        for seconds in (
            *(solver.shortest_s(leg.section, leg.load) for leg in trip.legs),
            0,
        )
    ]
    passes = LAPS if service.repeat_s else len(shortest_s)
    return Limits(
        np.array(shortest_s), line.min_gap_s, line.turnaround_range_s[0], passes
    )


@inline_kernel
def hurried_s(planned_s: int, late_s: int, shortest_s: int) -> int:
    """The runtime of a train that leaves so late."""
    gain_s = min(late_s, planned_s * RECOVERY_PERCENT // 100)
    return max(planned_s - gain_s, shortest_s)


@inline_kernel
def _platform_free_s(due: Calls, limits: Limits, departure_s: Ints, call: int) -> int:
    """When a train may arrive, given when those ahead of it really leave."""
    free_s = due.arrival_s[call]
    for which in range(2):
        ahead, lap_s = due.ahead[call, which], due.lap_s[call, which]
        if ahead != NONE:
            planned_gap_s = due.arrival_s[call] - due.departure_s[ahead] + lap_s
            gap_s = min(limits.min_gap_s, planned_gap_s)
            free_s = max(free_s, departure_s[ahead] - lap_s + gap_s)
    return free_s


@light_kernel
def run_calls(
    due: Calls, limits: Limits, needed_s: Ints, arrival_s: Ints, departure_s: Ints
) -> None:
    """Fill in when each call really happens.

    A train may wait for one that is listed after it, so the trips are gone through
    again until no time changes.
    """
    for call in range(len(arrival_s)):
        arrival_s[call], departure_s[call] = due.arrival_s[call], due.departure_s[call]
    for _ in range(limits.passes):
        changed = False
        for trip, before in enumerate(due.turns_from):
            first, last = due.first[trip], due.first[trip + 1] - 1
            ready_s = due.departure_s[first]
            if before != NONE:
                turn_s = min(ready_s - due.arrival_s[before], limits.turnaround_s)
                ready_s = arrival_s[before] + turn_s
            for call in range(first, last):
                due_s, shortest_s = due.departure_s[call], limits.shortest_s[call]
                planned_s = due.arrival_s[call + 1] - due_s
                free_s = _platform_free_s(due, limits, departure_s, call + 1)
                leave_s = max(due_s, ready_s, free_s - max(planned_s, shortest_s))
                while (
                    leave_s + hurried_s(planned_s, leave_s - due_s, shortest_s) < free_s
                ):
                    leave_s += 1
                reach_s = leave_s + hurried_s(planned_s, leave_s - due_s, shortest_s)
                changed |= (
                    leave_s != departure_s[call] or reach_s != arrival_s[call + 1]
                )
                departure_s[call], arrival_s[call + 1] = leave_s, reach_s
                ready_s = reach_s + needed_s[call + 1]
            arrival_s[first], departure_s[last] = departure_s[first], arrival_s[last]
        if not changed:
            return


def with_enough_force(solver: Solver, leg: Leg) -> Leg:
    """A leg keeps its coefficients if they allow its runtime, or has full force."""
    if leg.runtime_s >= solver.shortest_s(
        leg.section, leg.load, leg.k_traction, leg.k_brake
    ):
        return leg
    return leg._replace(k_traction=1.0, k_brake=1.0)


class Operation:
    """A service that meets draws of delays."""

    def __init__(self, line: Line, service: Service, solver: Solver) -> None:
        self.service, self.solver = service, solver
        self.due, self.dwells = calls_of(line, service), Dwells(line, service)
        self.limits = limits_of(line, service, solver)

    def times_s(self, delays: Delays, draw: int) -> tuple[Ints, Ints]:
        """When each call's train really arrives and departs."""
        due = self.due
        if delays:
            needed_s = self.dwells.needed_s(delays, draw)
        else:
            needed_s = due.departure_s - due.arrival_s
        arrival_s, departure_s = np.empty((2, len(needed_s)), np.int64)
        run_calls(due, self.limits, needed_s, arrival_s, departure_s)
        return arrival_s, departure_s

    def lateness_s(self, delays: Delays) -> float:
        """The mean lateness at the last stop, over the trips and draws."""
        last = self.due.last
        arrivals_s = [
            self.times_s(delays, draw)[0][last] for draw in range(delays.draws)
        ]
        return float(np.mean(arrivals_s - self.due.arrival_s[last]))

    def _driven(self, leg: Leg, runtime_s: int, stand_s: int) -> Leg:
        shares = (leg.k_traction, leg.k_brake)
        return with_enough_force(
            self.solver, Leg(leg.section, runtime_s, stand_s, *shares, leg.load)
        )

    def as_run(self, delays: Delays, draw: int) -> Service:
        """The trips as they are really driven in one draw."""
        arrival_s, departure_s = self.times_s(delays, draw)
        due, trips = self.due, self.service.trips
        # A last stand lasts until the train's next trip, or else until its due end.
        until_s = departure_s.copy()
        standing = np.array([trip.legs[-1].stand_s > 0 for trip in trips])
        ends_s = np.array([trip.end_s for trip in trips])
        until_s[due.last] = np.maximum(
            arrival_s[due.last], np.where(standing, ends_s, 0)
        )
        turning = due.turns_from != NONE
        until_s[due.turns_from[turning]] = departure_s[due.first[:-1][turning]]

        runtimes_s = (arrival_s[1:] - departure_s[:-1]).tolist()
        stands_s = (until_s - arrival_s)[1:].tolist()
        driven = []
        for trip, first, last in zip(trips, due.first, due.last, strict=False):
            legs = map(
                self._driven, trip.legs, runtimes_s[first:last], stands_s[first:last]
            )
            driven.append(Trip(trip.train, int(departure_s[first]), tuple(legs)))
        return Service(self.service.control, tuple(driven), self.service.repeat_s)
