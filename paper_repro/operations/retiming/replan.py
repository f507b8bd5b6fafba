"""The cheapest way to drive one trip, given a table of prices.

Method
------
Dynamic programming along the trip. The state at a call is how far it has shifted, and a
run leads from one state to another. Each runtime is priced at all shifts at once,
which the processor's vector units do quickly.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.driving import motion
from paper_repro.driving.database import column_of
from paper_repro.energy.loads import Loads, write_run
from paper_repro.operations.power_costs import COASTING_LEVEL
from paper_repro.operations.retiming.rules import Rules
from paper_repro.operations.run_options import RunOptions
from paper_repro.operations.running.dispatch import RECOVERY_PERCENT, hurried_s
from paper_repro.support.compiled import (
    Floats,
    Ints,
    inline_kernel,
    kernel,
    light_kernel,
)

FADING = 0.6
"""The share of a second's lateness that is taken to outlast one more run."""


class LatenessCost(NamedTuple):
    """What delays add to a run's price. On time, all trains leave 0 s late.

    Attributes
    ----------
    late_odds
        The chance of leaving 0, 1, 2, … seconds late.
    last_kwh, stop_kwh
        The price of each second of lateness: at the last stop, and at any stop.
    clipped_s
        By the seconds that a runtime lies above its minimum, the mean error on it. That
        is not 0, since no error makes a train faster than it can be.
    """

    late_odds: Floats
    last_kwh: float
    stop_kwh: float
    clipped_s: Floats


@inline_kernel
def _cost_of_hurrying_kwh(
    options: RunOptions,
    lateness: LatenessCost,
    variant: int,
    runtime_s: int,
    weight: float,
) -> float:
    """A late train's mean extra energy, and the price of what it cannot make up."""
    net_kwh = options.net_kwh[variant]
    first_s = shortest_s = options.database.first_runtime_s[variant]
    while shortest_s < runtime_s and net_kwh[shortest_s - first_s] == np.inf:
        shortest_s += 1
    planned_kwh = net_kwh[runtime_s - first_s]
    price_kwh = weight * lateness.last_kwh + lateness.stop_kwh
    mean_kwh = 0.0
    for late_s, odds in enumerate(lateness.late_odds):
        reached_s = hurried_s(runtime_s, late_s, shortest_s)
        if not odds:
            continue
        reached_kwh = net_kwh[reached_s - first_s]
        spare_s = min(reached_s - shortest_s, len(lateness.clipped_s) - 1)
        # Against a share of any runtime, so that none is favoured for its length alone.
        usual_gain_s = min(late_s, runtime_s * RECOVERY_PERCENT / 100)
        lost_s = usual_gain_s - (runtime_s - reached_s) + lateness.clipped_s[spare_s]
        mean_kwh += odds * (reached_kwh - planned_kwh + price_kwh * lost_s)
    return mean_kwh


@inline_kernel
def add_run(
    seconds: Floats,
    column: int,
    runtime_s: int,
    table: Floats,
    levels_w: Floats,
    second: int,
    sums: Floats,
) -> None:
    """Add a run's price in kW·s to ``sums``, for departures from ``second`` on."""
    per_regen_kw = 1000 / -levels_w[COASTING_LEVEL - 1]
    per_traction_kw = 1000 / levels_w[COASTING_LEVEL + 1]
    for elapsed in range(runtime_s):
        at = column + elapsed
        kw = seconds[motion.TRACTION, at] - seconds[motion.REGEN, at]
        # The table is relative to coasting, which so costs nothing.
        if kw == 0.0:
            continue
        # Between two levels of power, the price is taken as linear.
        place = COASTING_LEVEL + kw * (per_traction_kw if kw > 0.0 else per_regen_kw)
        level = min(max(int(place), 0), 2 * COASTING_LEVEL - 1)
        upper_share = np.float32(place - level)
        lower_share = np.float32(1.0) - upper_share
        lower = table[level, second + elapsed :]
        upper = table[level + 1, second + elapsed :]
        for shift in range(len(sums)):
            sums[shift] += lower_share * lower[shift] + upper_share * upper[shift]


@kernel
def replan(
    options: RunOptions,
    rules: Rules,
    lateness: LatenessCost,
    first: int,
    table: Floats,
    levels_w: Floats,
    call_kwh: Floats,
) -> Ints:
    """The runtime of each run of a trip, or none if its rules cannot be kept.

    Parameters
    ----------
    first
        The trip's first call.
    table, levels_w
        From ``price_table``.
    call_kwh
        By call and shift, from the earliest up: an extra price, which is infinite where
        the shift is not allowed.
    """
    due, database = rules.due, options.database
    calls, states = call_kwh.shape
    middle = states // 2
    start_s = due.departure_s[first]
    least_kwh = np.full((calls, states), np.inf)
    least_kwh[0, middle] = 0.0
    came_by = np.zeros((calls, states), np.int64)
    sums = np.empty(states, np.float32)
    for run in range(calls - 1):
        call = first + run
        variant = options.variant[first + run]
        published_s = due.arrival_s[call + 1] - due.departure_s[call]
        earliest = due.departure_s[call] - start_s - middle  # the second of state 0
        here = least_kwh[run]
        there = least_kwh[run + 1]
        leaving = np.flatnonzero(here < np.inf)
        reaching = np.flatnonzero(call_kwh[run + 1] < np.inf)
        if not len(leaving) or not len(reaching):
            return np.empty(0, np.int64)
        for runtime_s in range(rules.least_s[call], rules.most_s[call] + 1):
            step = runtime_s - published_s
            # Price only shifts that can be left and reached, within the table.
            low = max(leaving[0], reaching[0] - step)
            covered = table.shape[1] - runtime_s - earliest
            high = min(leaving[-1], reaching[-1] - step, covered) + 1
            extra_s = runtime_s - database.first_runtime_s[variant]
            column = column_of(database, variant, 0, 0, runtime_s)
            if column < 0 or low >= high or not options.offered[variant, extra_s]:
                continue
            sums[:] = 0.0
            priced = sums[: high - low]
            second = earliest + low
            add_run(
                database.seconds, column, runtime_s, table, levels_w, second, priced
            )
            weight = FADING ** (calls - 2 - run)
            extra_kwh = _cost_of_hurrying_kwh(
                options, lateness, variant, runtime_s, weight
            )
            for state in range(low, high):
                kwh = here[state] + sums[state - low] / 3600 + extra_kwh
                if kwh < there[state + step]:
                    there[state + step] = kwh
                    came_by[run + 1, state + step] = runtime_s
        there += call_kwh[run + 1]

    runtimes_s = np.empty(calls - 1, np.int64)
    state = middle
    # The trip must end on time, so the way is traced back from no shift at all.
    if least_kwh[-1, middle] == np.inf:
        return runtimes_s[:0]
    for run in range(calls - 2, -1, -1):
        runtimes_s[run] = came_by[run + 1, state]
        published_s = due.arrival_s[first + run + 1] - due.departure_s[first + run]
        state -= runtimes_s[run] - published_s
    return runtimes_s


@light_kernel
def write_trip(
    options: RunOptions, rules: Rules, loads: Loads, trip: int, runtimes_s: Ints
) -> None:
    """Put a trip that is driven in these runtimes into the loads."""
    due, database = rules.due, options.database
    place = loads.first[trip]
    for run, runtime_s in enumerate(runtimes_s):
        call = due.first[trip] + run
        variant = options.variant[call]
        column = column_of(database, variant, 0, 0, runtime_s)
        ends_m = database.ends_m[variant]
        span_s = (0, runtime_s + due.departure_s[call + 1] - due.arrival_s[call + 1])
        place = write_run(
            loads, place, database.seconds, column, runtime_s, ends_m, span_s
        )
