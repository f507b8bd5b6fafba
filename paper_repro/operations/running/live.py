"""The policy ``live``: each choice is priced on the supply, among the other trains.

Method
------
When a train is ready, the others are forecast from what has happened so far, each
following its table. The supply is solved for the coming seconds with this train at a
few levels of power, which gives the price of a kW in each second. Prices are smoothed,
the more the further ahead they lie. Each hold and runtime then costs its power at those
prices, plus what ``lookahead`` expects for the rest of the trip.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.driving.database import column_of
from paper_repro.driving.regenerative import REGEN_WORTH
from paper_repro.energy.loads import NOT_LISTED, Loads, write_run
from paper_repro.energy.trips import NONE
from paper_repro.operations.power_costs import (
    COASTING_LEVEL,
    LEVELS,
    CompiledSupply,
    prepare,
    price_levels,
)
from paper_repro.operations.retiming.replan import add_run
from paper_repro.operations.run_options import RunOptions
from paper_repro.operations.running.dispatch import (
    HURRY,
    UNDECIDED,
    Dispatch,
    longest_hold_s,
    next_trip,
)
from paper_repro.operations.running.lookahead import (
    DWELLS,
    EARLIEST_S,
    LATEST_S,
    Choices,
    arrival_state,
)
from paper_repro.support.compiled import (
    Floats,
    Ints,
    kernel,
    light_kernel,
)

STRIDE_S = 4
"""The supply is solved this often, and prices are linear in between."""
MOTORING_S = 48
"""Traction is priced on the supply for so long after the train is ready."""
BRAKING_S = 36
"""So is braking, from so long before its earliest arrival. Other prices are flat."""
NEAR_BLUR_S, FAR_BLUR_S = 2.0, 7.0
"""The standard deviation of the smoothing: at once, and from ``MOTORING_S`` on."""
WITHIN_S = 10
"""Runtimes are priced this far on either side of the table's."""
WAIT_S = 4
"""A train that is overdue is expected to be ready in so many seconds more."""


class Live(NamedTuple):
    """What ``decide`` works with. The last two are scratch: one for each thread.

    Attributes
    ----------
    table_s, onward_kwh
        From ``look_ahead``.
    auxiliary_w
        By trip.
    start_delay_s
        The median of a trip's start delay.
    loads
        The forecast, with a row of equal length for each train.
    """

    options: RunOptions
    choices: Choices
    table_s: Ints
    onward_kwh: Floats
    levels_w: Floats
    auxiliary_w: Floats
    start_delay_s: int
    max_hold_s: int
    supply: CompiledSupply
    loads: Loads


@light_kernel
def _forecast(
    live: Live, day: Dispatch, trip: int, slot: int, now_s: int, span_s: int
) -> None:
    """Write a trip's next seconds into the loads, from what has happened so far."""
    due = day.due
    loads = live.loads
    database = live.options.database
    base = loads.first[slot]
    call = day.at[trip]
    # The dispatcher may have settled an arrival that lies ahead.
    if call > due.first[trip] and day.arrival_s[call] > now_s:
        call -= 1
    arrived_s = day.arrival_s[call]
    filled = 0
    loads.start_s[slot] = now_s
    loads.auxiliary_w[slot] = live.auxiliary_w[trip]
    while filled < span_s and due.section[call] != NONE:
        due_s = due.departure_s[call]
        starting = call == due.first[trip]
        if day.told_s[call] != UNDECIDED:
            leave_s = day.ready_s[call] + day.hold_s[call]
            leave_s = max(leave_s, min(day.departure_s[call], now_s))
            runtime_s = day.told_s[call]
        else:
            leave_s = max(due_s, now_s) + live.start_delay_s
            if not starting:
                usual_s = live.choices.dwells_s[call, DWELLS // 2]
                leave_s = max(due_s, arrived_s + usual_s)
            if day.ready_s[call] <= now_s:
                leave_s = now_s
            elif leave_s <= now_s:
                leave_s = now_s + WAIT_S
            runtime_s = live.table_s[call, min(leave_s - due_s, LATEST_S)]
        variant = live.choices.variant[call]
        column = column_of(database, variant, 0, 0, runtime_s)
        if runtime_s == HURRY or column < 0:
            break
        ends_m = database.ends_m[variant]
        loads.direction[slot] = 1 if ends_m[1] > ends_m[0] else -1
        arrived_s = max(leave_s + runtime_s, now_s + 1)
        until = max(min(arrived_s - now_s, span_s), filled)
        part_s = (now_s + filled - leave_s, now_s + until - leave_s)
        write_run(
            loads, base + filled, database.seconds, column, runtime_s, ends_m, part_s
        )
        filled = until
        call += 1
    loads.length[slot] = filled


@light_kernel
def _forecast_all(live: Live, day: Dispatch, trip: int, span_s: int) -> None:
    """The deciding trip gets the loads' first row, and the others the next."""
    due = day.due
    loads = live.loads
    now_s = day.ready_s[day.at[trip]]
    _forecast(live, day, trip, 0, now_s, span_s)
    for second in range(loads.length[0], span_s):  # it is priced beyond its last stop
        loads.position_m[second] = loads.position_m[second - 1]
    loads.length[0] = span_s
    slot = 1
    for other, call in enumerate(day.at):
        begun = due.departure_s[due.first[other]] < now_s + span_s
        ended = due.section[call] == NONE and day.arrival_s[call] <= now_s
        if other != trip and begun and not ended and slot < len(loads.first):
            _forecast(live, day, other, slot, now_s, span_s)
            slot += 1
    loads.length[slot:] = 0


@kernel
def _prices(live: Live, now_s: int, span_s: int, braking_s: int) -> Floats:
    """By level and second, the kW that the supply takes beyond coasting's."""
    supply = live.supply
    loads = live.loads
    solved = np.empty((LEVELS, span_s // STRIDE_S + 1))
    listed = NOT_LISTED
    for column in range(solved.shape[1]):
        second = min(STRIDE_S * column, span_s - 1)
        time_s = now_s + second
        lowest = 0 if second >= braking_s else COASTING_LEVEL
        highest = LEVELS - 1 if second <= MOTORING_S else COASTING_LEVEL
        costs_kw = solved[:, column]
        if lowest < highest:
            tried = (lowest, highest)
            listed = prepare(supply, loads, time_s, listed)
            count = listed[0]
            price_levels(
                supply, loads, count, time_s, 0, live.levels_w, tried, costs_kw
            )
        for level in range(LEVELS):
            if not lowest <= level <= highest or lowest == highest:
                worth = REGEN_WORTH if level < COASTING_LEVEL else 1.0
                costs_kw[level] = worth * live.levels_w[level] / 1000
    table = np.zeros((LEVELS, span_s), np.float32)
    for second in range(span_s):
        # A triangle as wide as the stride interpolates, and a wider one smooths.
        blur_s = NEAR_BLUR_S + (FAR_BLUR_S - NEAR_BLUR_S) * min(second / MOTORING_S, 1)
        width_s = max(2.45 * blur_s, STRIDE_S)
        total = 0.0
        first = max(int((second - width_s) / STRIDE_S), 0)
        after = min(int((second + width_s) / STRIDE_S) + 1, solved.shape[1])
        for column in range(first, after):
            weight = max(width_s - abs(STRIDE_S * column - second), 0.0)
            total += weight
            for level in range(LEVELS):
                table[level, second] += weight * solved[level, column]
        for level in range(LEVELS):
            table[level, second] /= total
    return table


@kernel
def decide(live: Live, day: Dispatch, trip: int) -> None:
    """Make the cheapest choice for a train that is ready."""
    choices = live.choices
    call = day.at[trip]
    variant = choices.variant[call]
    now_s = day.ready_s[call]
    if live.table_s[call, 0] == HURRY:  # no run is on offer
        day.told_s[call] = HURRY
        return
    holds = longest_hold_s(day, trip, live.max_hold_s) + 1
    # Runtimes far from the table's never pay, and are not priced.
    usual_s = live.table_s[call, min(now_s - day.due.departure_s[call], LATEST_S)]
    least_s = max(choices.least_s[call], usual_s - WITHIN_S)
    most_s = min(choices.most_s[call], usual_s + WITHIN_S)
    span_s = most_s + holds
    _forecast_all(live, day, trip, span_s)
    table = _prices(live, now_s, span_s, least_s - BRAKING_S)
    sums = np.empty(holds, np.float32)
    database = live.options.database
    least_kwh = np.inf
    for runtime_s in range(least_s, most_s + 1):
        extra_s = runtime_s - choices.first_runtime_s[variant]
        error_kwh = choices.error_kwh[variant, extra_s]
        if error_kwh == np.inf:
            continue
        column = column_of(database, variant, 0, 0, runtime_s)
        sums[:] = 0.0
        add_run(database.seconds, column, runtime_s, table, live.levels_w, 0, sums)
        for hold_s in range(holds):
            late_s = now_s + hold_s + runtime_s - day.due.arrival_s[call + 1]
            if late_s > LATEST_S - EARLIEST_S and (hold_s or runtime_s != usual_s):
                continue  # beyond what lookahead can price, the table decides
            kwh = sums[hold_s] / 3600 + error_kwh
            kwh += live.onward_kwh[call, arrival_state(late_s)]
            if kwh < least_kwh:
                least_kwh = kwh
                day.hold_s[call] = hold_s
                day.told_s[call] = runtime_s


@kernel
def run_live(live: Live, day: Dispatch) -> None:
    """Go through a whole day."""
    trip = next_trip(day)
    while trip != NONE:
        decide(live, day, trip)
        trip = next_trip(day)
