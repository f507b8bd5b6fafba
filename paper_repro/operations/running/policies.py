"""What trains do when they are ready to leave: hurry, follow a table, or look around.

Each policy is an ``Operation`` with its own ``run``. ``docs/operation.md`` has the
rules.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving.runs import runs_of
from paper_repro.energy.loads import Loads
from paper_repro.energy.plans import schedule_of, trips_of
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.operations.power_costs import CompiledSupply, power_levels_w
from paper_repro.operations.run_options import RunOptions, run_options
from paper_repro.operations.running.delays import Delays, Draw
from paper_repro.operations.running.dispatch import (
    HURRY,
    RECOVERY_PERCENT,
    UNDECIDED,
    Dispatch,
    new_dispatch,
    run_laps,
    settled,
)
from paper_repro.operations.running.live import Live, run_live
from paper_repro.operations.running.lookahead import LATEST_S, choices_of, look_ahead
from paper_repro.operations.running.operation import (
    DayAsRun,
    Operation,
    mean_lateness_s,
)
from paper_repro.operations.running.own_policy import Choice, Controller, OwnPolicy
from paper_repro.operations.running.profiles import choose_profiles, runtimes_by_section
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError, require_choice, require_whole
from paper_repro.support.parallel import in_threads
from paper_repro.support.text import clock

POLICIES = ("hurry", "table", "live")
AIM_S = np.array([0.0, 0.15])
"""Prices are tuned until trains are this much later than the yardstick's, at the last
stop and at all. That leaves room for other draws to be fair too."""
TRAINING_CALLS = 240_000
"""Tuning takes as many draws as give it about this many calls."""
TUNING_STREAM = -(10**6)
TUNING_ROUNDS = 8
CLOSE_S = np.array([0.12, 0.03])
"""Tuning ends this near its aim. Live trains, on fewer draws, get four times that."""
GAIN = np.array([[0.33, -0.22], [0.0, 0.18]])
"""The step in the logarithm of each price, for a second of each excess of lateness. The
price at every stop also acts on the last, so that one needs less."""
LIVE_SHARE = 0.1
"""The share of the draws on which live trains are compared with the table's."""
LIVE_MARKUP = 1.28
"""Live trains find more uses for a second, so tuning starts them at higher prices."""


def yardstick(line: Line, trips: Trips) -> Trips:
    """The published day that some trips came from: the line's own, or else they."""
    published = trips_of(line, schedule_of(line))
    same_starts = np.array_equal(trips.start_s, published.start_s)
    same_names = trips.names == published.names
    if same_starts and same_names and trips.does_the_work_of(published):
        low_s, high_s = line.runtime_change_range_s
        changes_s = (trips.runtime_s - published.runtime_s)[trips.running]
        if low_s <= changes_s.min() and changes_s.max() <= high_s:
            trips = published
    return trips.as_today()


def control_for(policy: object, control: Any) -> Any:
    """The control that is given, or else the one that a policy drives under, if any."""
    return control or ("regenerative" if policy in ("table", "live") else None)


def with_table(operation: Operation, table_s: Ints, draw: Draw) -> DayAsRun:
    """Go through one day, with a table that may have been made for another train."""
    day = new_dispatch(operation.due, operation.limits, draw, HURRY, table_s)
    run_laps(day)
    return DayAsRun(day, operation.trips.coefficients)


class TablePolicy(Operation):
    """Each train looks its choice up by its own place and lateness.

    Attributes
    ----------
    prices_kwh
        Of a second's lateness: at the last stop, and at every stop.
    """

    def __init__(
        self, scorer: Scorer, trips: Trips, options: RunOptions, delays: Delays
    ) -> None:
        super().__init__(scorer, trips.at_full_force())
        self.delays = delays
        self.options = options
        self.choices = choices_of(self, options, delays)
        runs_kwh = self.choices.run_kwh[np.isfinite(self.choices.run_kwh)]
        typical_kwh = np.abs(runs_kwh).mean() if len(runs_kwh) else 1.0
        self.set_prices(np.array([0.025, 0.0115]) * typical_kwh)

    def set_prices(self, prices_kwh: Floats) -> None:
        """Work the table out for other prices of lateness."""
        self.prices_kwh = prices_kwh.round(6)  # as a result file holds them
        self.table_s, self.onward_kwh = look_ahead(self.choices, *self.prices_kwh)

    def profiles_for_retiming(self, count: int) -> list[list[int]]:
        """By section, runtimes that include the commonest, so trips keep their ends."""
        kept = [
            [s for s, _ in own.most_common(count if len(own) <= count else count // 2)]
            for own in runtimes_by_section(self.trips)
        ]
        return self.profiles_beside(kept, count)

    def profiles_beside(self, kept: list[list[int]], count: int) -> list[list[int]]:
        """By section, some runs that must be kept, and the best others."""
        day, _ = self.by_table(self.draws.draw(training(self.delays, self), 0))
        return choose_profiles(
            self.options, self.choices, self.onward_kwh, day, kept, count
        )

    def require_a_run_for_each_call(self, count: int) -> None:
        """Refuse profiles that leave some departure without a choice."""
        calls = self.trips.running
        for call in calls[self.table_s[calls, 0] == HURRY]:
            trip, code = self.draws.places[call]
            raise InputError(
                f"With {count} profiles, none suits trip {trip} from {code}: the"
                " section's scheduled runtimes differ too much. Allow more profiles."
            )

    def rows(self) -> pd.DataFrame:
        """The table for people: a row for each trip, station and band of lateness."""
        runtimes_s = self.table_s[self.trips.running]
        changes = np.diff(runtimes_s, axis=1, prepend=UNDECIDED) != 0
        run, late_s = np.nonzero(changes)
        calls = self.trips.running[run]
        table = pd.DataFrame(self.draws.places, columns=["trip", "from"]).iloc[calls]
        table["to"] = [self.draws.places[call + 1][1] for call in calls]
        table["departure"] = list(map(clock, self.due.departure_s[calls]))
        table["late_from_s"] = late_s
        table["runtime_s"] = runtimes_s[run, late_s]
        controls = [control or self.line.control for control in self.trips.controls]
        table["control"] = np.take(controls, self.trips.trip[calls])
        return table

    def by_table(self, draw: Draw) -> DayAsRun:
        """Go through one day with the table alone."""
        return with_table(self, self.table_s, draw)

    def run(self, draw: Draw) -> DayAsRun:
        return self.by_table(draw)

    def tune(self, published: Operation) -> None:
        """Find the prices at which trains are about as punctual as the published."""
        delays = training(self.delays, self)
        aim_s = published.lateness_s(published.each_draw(delays)) + AIM_S * bool(delays)
        self._meet(aim_s, self.each_draw(delays))

    def _meet(self, aim_s: Floats, draws: list[Draw]) -> None:
        self._adjust(lambda: self._by_table_s(draws) - aim_s, CLOSE_S)

    def _by_table_s(self, draws: list[Draw]) -> Floats:
        return mean_lateness_s(map(self.by_table, draws))

    def _adjust(self, measure_excess_s: Callable[[], Floats], close_s: Floats) -> None:
        damping = np.ones(2)  # halved where a step has overshot
        before = np.zeros(2)
        for _ in range(TUNING_ROUNDS):
            excess_s = measure_excess_s()
            step = (GAIN @ excess_s).clip(-1, 1)
            damping[(step * before < 0) & (np.abs(step) > np.abs(before) / 2)] /= 2
            before = step
            self.set_prices(self.prices_kwh * np.exp(damping * step))
            if (np.abs(excess_s) < close_s).all():
                return


class HurryByProfiles(TablePolicy):
    """A late train takes the slowest profile that is as fast as it would hurry."""

    def set_prices(self, prices_kwh: Floats) -> None:
        choices = self.choices
        planned_s = self.trips.runtime_s[:, None]
        most_gain_s = planned_s * RECOVERY_PERCENT // 100
        gain_s = np.minimum(np.arange(LATEST_S + 1), most_gain_s)
        self.table_s = np.full(gain_s.shape, HURRY)
        for extra_s in range(choices.run_kwh.shape[1]):  # from the fastest up
            runtime_s = choices.first_runtime_s[choices.variant] + extra_s
            offered = np.isfinite(choices.run_kwh[choices.variant, extra_s])
            offered &= (choices.least_s <= runtime_s) & (runtime_s <= choices.most_s)
            suits = (self.table_s == HURRY) | (runtime_s[:, None] <= planned_s - gain_s)
            np.copyto(self.table_s, runtime_s[:, None], where=offered[:, None] & suits)

    def tune(self, published: Operation) -> None:
        """Hurrying has no prices."""


def replayed(operation: Operation, recorded: Dispatch, draw: Draw) -> DayAsRun:
    """The choices of a day that was run, made again with another train or supply."""
    day = new_dispatch(operation.due, operation.limits, draw)
    run_laps(day := day._replace(hold_s=recorded.hold_s, told_s=recorded.told_s))
    return DayAsRun(day, operation.trips.coefficients)


class LivePolicy(TablePolicy):
    """Each choice is priced on the supply: see ``running.live``."""

    workers = -1

    def __init__(
        self, scorer: Scorer, trips: Trips, options: RunOptions, delays: Delays
    ) -> None:
        super().__init__(scorer, trips, options, delays)
        loads = scorer.loads(self.trips)
        self._supply = CompiledSupply.of(scorer.supply, loads)
        self._auxiliary_w = loads.auxiliary_w
        self._levels_w = power_levels_w(options.database.seconds)

    def _meet(self, aim_s: Floats, draws: list[Draw]) -> None:
        """The table is quick, so live trains are only compared with it on a few."""
        few = draws[: math.ceil(LIVE_SHARE * len(draws))]

        def excess_s() -> Floats:
            live_s = mean_lateness_s(in_threads(self.run, few))
            return self._by_table_s(draws) + live_s - self._by_table_s(few) - aim_s

        super()._meet(aim_s, draws)
        self.set_prices(LIVE_MARKUP * self.prices_kwh)
        self._adjust(excess_s, 4 * CLOSE_S)

    def run(self, draw: Draw) -> DayAsRun:
        line = self.line
        rows = min(len(self.trips.names), 4 * len(line.stations))
        longest_s = int(self.choices.most_s[self.trips.running].max())
        span_s = longest_s + line.max_hold_s + 1
        loads = Loads.empty(rows, rows * span_s)
        loads.first[:] = span_s * np.arange(rows)
        live = Live(
            self.options,
            self.choices,
            self.table_s,
            self.onward_kwh,
            self._levels_w,
            self._auxiliary_w,
            start_delay_s=round(math.log(2) * self.delays.start_delay_s),
            max_hold_s=line.max_hold_s,
            supply=self._supply.for_another_thread(),
            loads=loads,
        )
        run_live(live, day := new_dispatch(self.due, self.limits, draw, UNDECIDED))
        return DayAsRun(settled(day), self.trips.coefficients)


def training(delays: Delays, operation: Operation) -> Delays:
    """Draws on which no result is judged, and which no seed changes."""
    draws = min(math.ceil(TRAINING_CALLS / len(operation.trips.coefficients)), 100)
    return replace(delays, draws=draws, seed=0, stream=TUNING_STREAM)


def operate(
    scorer: Scorer,
    trips: Trips,
    delays: Delays,
    policy: str | Controller = "hurry",
    profiles: int | None = None,
    published: Trips | None = None,
) -> Operation:
    """Some trips under a policy, ready to meet draws.

    Parameters
    ----------
    delays
        The spreads that the policy expects.
    policy, profiles
        As for ``evaluate``.
    published
        The policy is tuned to be as punctual as these trips are when they hurry. By
        default they are the ``yardstick``.
    """
    if not callable(policy):
        require_choice("policy", policy, POLICIES)
    if profiles is None and callable(policy):
        return OwnPolicy(scorer, trips, policy)
    if profiles is None and policy == "hurry":
        return Operation(scorer, trips)
    hurrying = Operation(scorer, published or yardstick(scorer.line, trips))
    runs = scorer.runs
    if callable(runs.control):  # it is too slow to ask for every runtime
        runs = runs_of(scorer.line, "optimal", runs.step_m)
    options = run_options(runs, replace(hurrying.trips, controls=trips.controls))
    if profiles is not None:
        profiles = require_whole("The number of profiles", profiles, 1, 1000)
        free = TablePolicy(scorer, trips, options, delays)
        free.tune(hurrying)
        # A retimed schedule, or one that hurries, needs its own runtimes if it can.
        today = published or trips_of(scorer.line, schedule_of(scorer.line))
        published_times = np.array_equal(trips.departure_s, today.departure_s)
        keeps = not (published_times and policy in ("table", "live"))
        own = runtimes_by_section(trips)
        kept = [list(one) if keeps and len(one) <= profiles else [] for one in own]
        runtimes_s = free.profiles_beside(kept, profiles)
        if callable(policy):
            offered = [[Choice(0, s, 1.0, 1.0) for s in one] for one in runtimes_s]
            return OwnPolicy(scorer, trips, policy, offered)
        options = options.only(runtimes_s)
    kinds = {"hurry": HurryByProfiles, "table": TablePolicy, "live": LivePolicy}
    operation = kinds[str(policy)](scorer, trips, options, delays)
    if profiles:
        operation.require_a_run_for_each_call(profiles)
    operation.tune(hurrying)
    return operation
