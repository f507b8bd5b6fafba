"""A day in the course of being retimed, and the visits that improve it."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from joblib import cpu_count
from scipy.ndimage import correlate1d
from tqdm import tqdm

from paper_repro.energy.network.second import MARGIN_W
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import Trips
from paper_repro.network import Band
from paper_repro.operations import power_costs
from paper_repro.operations.power_costs import COASTING_LEVEL, LEVELS, CompiledSupply
from paper_repro.operations.retiming.replan import (
    LatenessCost,
    replan,
    write_trip,
)
from paper_repro.operations.retiming.rules import Rules
from paper_repro.operations.run_options import RunOptions
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.running.operation import Operation
from paper_repro.support.compiled import Floats, Ints

EVALUATIONS_A_RUN = LEVELS + 2
"""A visit solves the supply for each run at each level, and before and after it."""


BLURRED_STRIDE_S = 3
"""Prices that will be blurred are solved only this often."""


class DelayAllowance(NamedTuple):
    """How a visit allows for trains that are not on time.

    Attributes
    ----------
    lateness
        For ``replan``.
    blur
        The odds of each number of seconds by which a braking train is later than a
        departing one, from as far below 0 as above.
    hold_kwh
        By the seconds that a gap has to spare, the price of the queueing to expect.
    exact
        Whether a visit must lower the energy on time.
    """

    lateness: LatenessCost
    blur: Floats
    hold_kwh: Floats
    exact: bool


NO_LATENESS = LatenessCost(np.ones(1), 0.0, 0.0, np.zeros(1))
ON_TIME = DelayAllowance(NO_LATENESS, np.ones(1), np.zeros(1), exact=True)


LATEST_S = 60
"""Later trains count as this late."""


QUEUE_SHARE = 0.1
"""The share of a second spent queueing that is taken to last to the trip's end."""


def _odds(late_s: Ints, earliest_s: int = 0) -> Floats:
    """The chance of each second from ``earliest_s`` to ``LATEST_S``."""
    counted = late_s.clip(earliest_s, LATEST_S).ravel() - earliest_s
    return np.bincount(counted, minlength=LATEST_S - earliest_s + 1) / late_s.size


def delay_allowance(
    operation: Operation, delays: Delays, prices_kwh: Floats
) -> DelayAllowance:
    """Treat each train as late by itself, with the odds that the whole day shows.

    A braking train and a departing one then miss each other by the difference of two
    such draws, which blurs the table of prices in time.
    """
    due = operation.due
    running = operation.trips.running
    days = [operation.run(draw).day for draw in operation.each_draw(delays)]
    arriving_s = np.array([day.arrival_s - due.arrival_s for day in days])
    leaving_s = np.array([day.departure_s - due.departure_s for day in days])
    arriving = _odds(arriving_s[:, running + 1], -LATEST_S)
    leaving = _odds(leaving_s[:, running])
    blur = np.convolve(arriving, leaving[::-1])[LATEST_S:]
    # A train is held when the one ahead leaves later than it arrives by more than the
    # gap has to spare.
    behind_s = np.arange(LATEST_S, -LATEST_S - 1, -1)
    held_s = (behind_s - np.arange(LATEST_S + 1)[:, None]).clip(0) @ blur
    last_kwh, stop_kwh = prices_kwh.tolist()
    hold_kwh = (QUEUE_SHARE * last_kwh + stop_kwh) * held_s
    errors_s = delays.errors_s((np.arange(99) + 0.5) / 99)
    clipped_s = np.maximum(errors_s, -np.arange(LATEST_S)[:, None]).mean(axis=1)
    lateness = LatenessCost(leaving, last_kwh, stop_kwh, clipped_s)
    return DelayAllowance(lateness, blur, hold_kwh, exact=False)


class Day:
    """The trips as they now are. Threads may visit those that are apart in time.

    Visits keep within the share ``headroom`` of each limit of the supply, and within
    the share ``sag`` of the fall in voltage at which trains begin to lack power.
    """

    def __init__(
        self, scorer: Scorer, given: Trips, rules: Rules, options: RunOptions
    ) -> None:
        self.line = scorer.line
        self.supply = scorer.supply
        self.given = given
        self.headroom = self.sag = 1.0
        self.rules = rules
        self.options = options
        self.loads = scorer.loads(given)
        self.shift_s = given.departure_s - rules.due.departure_s
        self.runtimes_s: dict[int, Ints] = {}
        self.levels_w = power_costs.power_levels_w(options.database.seconds)
        self._pairs = rules.pairs(self.line.min_gap_s)
        self._pairs_of = self._pairs_by_trip()
        self.compiled = CompiledSupply.of(self.supply, self.loads)

    def _pairs_by_trip(self) -> list[Ints]:
        """For each trip, the pairs of neighbours at a platform that it is one of."""
        leader, follower, _ = self._pairs
        calls = np.concatenate([leader, follower])
        trip = np.searchsorted(self.rules.due.first, calls, side="right") - 1
        order = np.argsort(trip, kind="stable")
        ends = np.searchsorted(trip[order], np.arange(1, len(self.given.names)))
        return np.split(order % max(len(leader), 1), ends)

    def _call_prices(self, trip: int, hold_kwh: Floats) -> Floats:
        """By call and shift: infinite if a rule forbids it, else for queueing."""
        due, most_s = self.rules.due, self.line.max_shift_s
        first, after = due.first[trip : trip + 2]
        shifts_s = np.arange(-most_s, most_s + 1)
        allowed = self.rules.earliest_s[first:after, None] <= shifts_s
        allowed &= shifts_s <= self.rules.latest_s[first:after, None]
        call_kwh = np.where(allowed, 0.0, np.inf)
        own_pairs = self._pairs_of[trip]
        leader, follower, spare_s = (column[own_pairs] for column in self._pairs)
        following = (first <= follower) & (follower < after)
        spare_s += np.where(following, -self.shift_s[leader], self.shift_s[follower])
        left_s = spare_s[:, None] + np.where(following, 1, -1)[:, None] * shifts_s
        pair_kwh = hold_kwh.take(left_s.astype(int), mode="clip")
        pair_kwh[left_s < 0] = np.inf
        np.add.at(call_kwh, np.where(following, follower, leader) - first, pair_kwh)
        return call_kwh

    def _prices(
        self, supply: CompiledSupply, trip: int, allowance: DelayAllowance
    ) -> Floats:
        """A trip's ``price_table`` for every second, blurred by lateness."""
        stride = 1 if allowance.exact else BLURRED_STRIDE_S
        solved = power_costs.price_table(
            supply, self.loads, trip, self.levels_w, stride
        )
        seconds = np.arange(self.loads.length[trip])
        rows = [np.interp(seconds, seconds[::stride], row) for row in solved]
        table = np.array(rows, np.float32)
        table[:COASTING_LEVEL] = correlate1d(
            table[:COASTING_LEVEL], allowance.blur, mode="nearest"
        )
        table[COASTING_LEVEL:] = correlate1d(
            table[COASTING_LEVEL:], allowance.blur[::-1], mode="nearest"
        )
        return table

    def _seconds(self, trip: int) -> list[Floats]:
        """Views of a trip's part of the loads."""
        loads = self.loads
        places = np.s_[loads.first[trip] : loads.first[trip] + loads.length[trip]]
        by_second = (loads.traction_kw, loads.regen_kw, loads.position_m)
        return [values[places] for values in by_second]

    def _put(self, trip: int, seconds: Floats) -> None:
        for view, values in zip(self._seconds(trip), seconds, strict=True):
            view[:] = values

    def visit(self, trip: int, allowance: DelayAllowance, must: bool = False) -> None:
        """Drive one trip in the way that is cheapest, given all the others.

        The table is an estimate, so the new way is solved exactly. It is dropped if it
        breaches more or, on time, saves nothing; unless the trip ``must`` change.
        """
        loads = self.loads
        supply = self.compiled.for_another_thread()
        runtimes_s = self._cheapest(
            trip, self._prices(supply, trip, allowance), allowance
        )
        if not len(runtimes_s) or np.array_equal(
            runtimes_s, self.runtimes_s.get(trip, ())
        ):
            return

        kept = np.array(self._seconds(trip))
        write_trip(self.options, self.rules, loads, trip, runtimes_s)
        new = np.array(self._seconds(trip))
        after = power_costs.exact_totals(supply, loads, trip)
        before = after
        _, unserved_j, overload_j = after
        if allowance.exact or unserved_j > MARGIN_W or overload_j > 0:
            self._put(trip, kept)
            before = power_costs.exact_totals(supply, loads, trip)
            self._put(trip, new)
        net_j, unserved_j, overload_j = np.subtract(after, before)
        gains = net_j < 0 or not allowance.exact or overload_j < 0
        if must or (gains and unserved_j <= MARGIN_W and overload_j <= 0):
            self._adopt(trip, runtimes_s)
        else:
            self._put(trip, kept)

    def _cheapest(self, trip: int, table: Floats, allowance: DelayAllowance) -> Ints:
        first = self.rules.due.first[trip]
        call_kwh = self._call_prices(trip, allowance.hold_kwh)
        options = self.options
        lateness = allowance.lateness
        return replan(
            options, self.rules, lateness, first, table, self.levels_w, call_kwh
        )

    def _adopt(self, trip: int, runtimes_s: Ints) -> None:
        due = self.rules.due
        calls = due.first[trip] + np.arange(len(runtimes_s))
        published_s = due.arrival_s[calls + 1] - due.departure_s[calls]
        self.shift_s[calls + 1] = np.cumsum(runtimes_s - published_s)
        self.runtimes_s[trip] = runtimes_s

    def _rounds(self, trips: Sequence[int]) -> Iterator[list[int]]:
        """The trips in groups, within which none can affect another."""
        start_s, margin_s = self.loads.start_s, self.line.min_gap_s
        begins = (start_s - start_s.min()) // 60
        ends = (start_s - start_s.min() + self.loads.length + margin_s) // 60 + 1
        rounds: list[tuple[list[int], np.ndarray]] = []
        for trip in trips:
            minutes = np.s_[begins[trip] : ends[trip]]
            group = next((one for one in rounds if not one[1][minutes].any()), None)
            if group is None:
                rounds.append(group := ([], np.zeros(ends.max(), bool)))
            group[0].append(trip)
            group[1][minutes] = True
        return (members for members, _ in rounds)

    def sweep(
        self,
        trips: Sequence[int],
        allowance: DelayAllowance,
        must: bool = False,
        bar: tqdm | None = None,
    ) -> None:
        """Visit some trips on all cores. The result does not depend on their number."""
        self.compiled = CompiledSupply.of(self.supply, self.loads)  # stores fill anew
        self.compiled.psis["limit_w"] *= self.headroom
        self.compiled.circuit.busbars["max_power_w"] *= self.headroom
        circuit = self.compiled.circuit
        if self.sag < 1:
            fade = circuit.constants.traction_fade
            up_v = (1 - self.sag) * (circuit.busbars["no_load_v"].min() - fade.high)
            raised = Band(fade.low + up_v, fade.high + up_v)
            constants = circuit.constants._replace(traction_fade=raised)
            circuit = circuit._replace(constants=constants)
            self.compiled = self.compiled._replace(circuit=circuit)
        with ThreadPoolExecutor(cpu_count()) as pool:
            for group in self._rounds(trips):
                list(pool.map(lambda trip: self.visit(trip, allowance, must), group))
                if bar is not None:
                    bar.update(sum(map(self.evaluations, group)))

    def evaluations(self, trip: int) -> int:
        """What a visit to a trip counts for."""
        first, after = self.given.first[trip : trip + 2]
        return EVALUATIONS_A_RUN * int(after - first - 1)

    def trips(self) -> Trips:
        """The trips as they now are."""
        arrival_s = self.rules.due.arrival_s + self.shift_s
        departure_s = self.rules.due.departure_s + self.shift_s
        return replace(self.given, arrival_s=arrival_s, departure_s=departure_s)
