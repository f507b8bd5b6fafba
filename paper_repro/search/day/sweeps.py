"""A day in the course of being retimed, and the visits that improve it."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from joblib import cpu_count
from scipy.ndimage import correlate1d
from tqdm import tqdm

from paper_repro.driving import motion
from paper_repro.line import Line
from paper_repro.operation.loads import Loads, count_up
from paper_repro.search.day import prices
from paper_repro.search.day.menu import Menu
from paper_repro.search.day.prices import LEVELS, STEPS
from paper_repro.search.day.replan import RUNTIME, Caution, replan, write_trip
from paper_repro.search.day.rules import Rules
from paper_repro.search.day.tariff import tariff_of
from paper_repro.search.network_meter import MARGIN_W
from paper_repro.supply.circuit import new_circuit
from paper_repro.supply.traffic import traffic_of
from paper_repro.support.compiled import Floats, Ints
from paper_repro.trips.calls import NONE
from paper_repro.trips.service import Service

EVALUATIONS_A_RUN = LEVELS + 2
"""A visit solves the supply for each run at each level, and before and after it."""


class Outlook(NamedTuple):
    """How a visit allows for trains that are not on time.

    Attributes
    ----------
    caution
        For ``replan``.
    blur
        The odds of each number of seconds by which a braking train is later than a
        departing one, from as far below 0 as above.
    hold_kwh
        By the seconds that a gap has to spare, the price of the queueing to expect.
    exact
        Whether a visit must lower the energy on time.
    """

    caution: Caution
    blur: Floats
    hold_kwh: Floats
    exact: bool


ON_TIME = Outlook(Caution(np.ones(1), 0.0), np.ones(1), np.zeros(1), True)


def _own_patterns(loads: Loads) -> Loads:
    """The same loads with a pattern for each trip, so that each can change."""
    place = np.repeat(loads.first, loads.length) + count_up(loads.length)
    return replace(
        loads,
        traction_kw=loads.traction_kw[place],
        regen_kw=loads.regen_kw[place],
        position_m=loads.position_m[place],
        first=np.cumsum(loads.length) - loads.length,
    )


class Day:
    """The trips as they now are. Threads may visit those that are apart in time."""

    def __init__(
        self,
        line: Line,
        published: Service,
        loads: Loads,
        rules: Rules,
        menu: Menu,
        supply: str,
    ) -> None:
        self.line, self.published, self.rules, self.menu = line, published, rules, menu
        self.supply, self._loads = supply, _own_patterns(loads)
        self.traffic, self.regen_w = (
            traffic_of(line, self._loads),
            1000 * self._loads.regen_kw,
        )
        self.auxiliary_w = line.train.auxiliary_power_w
        self.shift_s = np.zeros(len(rules.most_shift_s), np.int64)
        self.choices: dict[int, Ints] = {}
        seconds = menu.catalogue.seconds
        most_regen_w, most_traction_w = (
            1000 * max(float(seconds[row].max()), 1.0)
            for row in (motion.REGEN, motion.TRACTION)
        )
        steps = np.arange(-STEPS, STEPS + 1) / STEPS
        self.levels_w = steps * np.where(steps < 0, most_regen_w, most_traction_w)
        follower, which = np.nonzero(rules.due.ahead != NONE)
        self._pairs = (
            rules.due.ahead[follower, which],
            follower,
            rules.gap_s[follower, which],
        )
        self._pairs_of = self._pairs_by_trip()
        self.tariff = tariff_of(line, self._loads, self.regen_w, supply)

    def _pairs_by_trip(self) -> list[Ints]:
        """For each trip, the pairs of neighbours at a platform that it is one of."""
        leader, follower, _ = self._pairs
        calls = np.concatenate([leader, follower])
        trip = np.searchsorted(self.rules.due.first, calls, side="right") - 1
        order = np.argsort(trip, kind="stable")
        ends = np.searchsorted(trip[order], np.arange(1, len(self.published.trips)))
        return np.split(order % max(len(leader), 1), ends)

    def _call_prices(self, trip: int, hold_kwh: Floats) -> Floats:
        """By call and shift: infinite if a rule forbids it, else for queueing."""
        due, most_s = self.rules.due, self.line.max_shift_s
        first, after = due.first[trip : trip + 2]
        shifts_s = np.arange(-most_s, most_s + 1)
        allowed = np.abs(shifts_s) <= self.rules.most_shift_s[first:after, None]
        call_kwh = np.where(allowed, 0.0, np.inf)
        leader, follower, gap_s = (
            column[self._pairs_of[trip]] for column in self._pairs
        )
        following = (first <= follower) & (follower < after)
        spare_s = due.arrival_s[follower] - due.departure_s[leader] - gap_s
        spare_s += np.where(following, -self.shift_s[leader], self.shift_s[follower])
        spare_s = spare_s[:, None] + np.where(following, 1, -1)[:, None] * shifts_s
        pair_kwh = np.where(spare_s < 0, np.inf, hold_kwh.take(spare_s, mode="clip"))
        np.add.at(call_kwh, np.where(following, follower, leader) - first, pair_kwh)
        return call_kwh

    def visit(self, trip: int, outlook: Outlook, must: bool = False) -> None:
        """Drive one trip in the way that is cheapest, given all the others.

        The table is an estimate, so the new way is solved exactly. It is dropped if it
        breaches more or, on time, saves nothing; unless the trip ``must`` change.
        """
        traffic, tariff, due = self.traffic, self.tariff, self.rules.due
        network = self.line.network if self.supply == "network" else None
        circuit = new_circuit(network, len(traffic.first), MARGIN_W)
        table = prices.price_table(
            tariff,
            circuit,
            traffic,
            self.regen_w,
            trip,
            self.levels_w,
            self.auxiliary_w,
        )
        for levels, blur in (
            (np.s_[:STEPS], outlook.blur),
            (np.s_[STEPS:], outlook.blur[::-1]),
        ):
            table[levels] = correlate1d(table[levels], blur, mode="nearest")
        first, call_kwh = due.first[trip], self._call_prices(trip, outlook.hold_kwh)
        choices = replan(
            self.menu,
            self.rules,
            outlook.caution,
            first,
            table,
            self.levels_w,
            call_kwh,
        )
        if not len(choices) or np.array_equal(choices, self.choices.get(trip, ())):
            return

        places = np.s_[traffic.first[trip] : traffic.first[trip] + traffic.length[trip]]
        arrays = (traffic.power_w, traffic.position_m, self.regen_w)
        kept = [array[places].copy() for array in arrays]
        before = prices.exact_totals(tariff, circuit, traffic, trip)
        write_trip(
            self.menu,
            self.rules,
            traffic,
            self.regen_w,
            trip,
            choices,
            self.auxiliary_w,
        )
        after = prices.exact_totals(tariff, circuit, traffic, trip)
        net_j, unserved_j, overload_j = np.subtract(after, before)
        gains = net_j < 0 or not outlook.exact or overload_j < 0
        if must or (gains and unserved_j <= MARGIN_W and overload_j <= 0):
            calls = first + np.arange(len(choices))
            published_s = due.arrival_s[calls + 1] - due.departure_s[calls]
            self.shift_s[calls + 1] = np.cumsum(choices[:, RUNTIME] - published_s)
            self.choices[trip] = choices
        else:
            for array, values in zip(arrays, kept, strict=True):
                array[places] = values

    def _rounds(self, trips: Sequence[int]) -> Iterator[list[int]]:
        """The trips in groups, within which none can affect another."""
        start_s, margin_s = self.traffic.start_s, self.line.min_gap_s
        begins = (start_s - start_s.min()) // 60
        ends = (start_s - start_s.min() + self.traffic.length + margin_s) // 60 + 1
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
        self, trips: Sequence[int], outlook: Outlook, bar: tqdm, must: bool = False
    ) -> None:
        """Visit some trips on all cores. The result does not depend on their number."""
        with ThreadPoolExecutor(cpu_count()) as pool:
            for group in self._rounds(trips):
                list(pool.map(lambda trip: self.visit(trip, outlook, must), group))
                bar.update(sum(map(self.evaluations, group)))
        if self.line.network and any(
            one.storage_w for one in self.line.network.substations
        ):
            regen_kw = self.regen_w / 1000
            traction_kw = (self.traffic.power_w - self.auxiliary_w) / 1000 + regen_kw
            loads = replace(self._loads, traction_kw=traction_kw, regen_kw=regen_kw)
            self.tariff = tariff_of(self.line, loads, self.regen_w, self.supply)

    def evaluations(self, trip: int) -> int:
        """What a visit to a trip counts for."""
        return EVALUATIONS_A_RUN * len(self.published.trips[trip].legs)

    def service(self, coefficients: Floats) -> Service:
        """The trips as they now are. ``coefficients`` are the menu's."""
        trips, shares = list(self.published.trips), coefficients.tolist()
        for number, choices in self.choices.items():
            legs = tuple(
                leg._replace(
                    runtime_s=runtime_s,
                    k_traction=shares[traction],
                    k_brake=shares[brake],
                )
                for leg, (runtime_s, traction, brake) in zip(
                    trips[number].legs, choices.tolist(), strict=True
                )
            )
            trips[number] = trips[number]._replace(legs=legs)
        return replace(self.published, trips=tuple(trips))
