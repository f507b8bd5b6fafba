"""What each choice will cost a train by the end of its trip, and so the ``table``.

Method
------
Stochastic dynamic programming, backward along each trip. The state is how late the
train is. A run costs its traction less a share of its regeneration, and each second of
lateness on arrival has a price: one at every stop, and a further one at the last.
Dwells and run errors enter as equally likely values. Other trains play no part.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.energy.trips import NONE
from paper_repro.operations.run_options import RunOptions
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.running.operation import Operation
from paper_repro.operations.running.platforms import Calls
from paper_repro.support.compiled import Floats, Ints, inline_kernel, kernel

LATEST_S = 120
"""A later train counts as this late."""
EARLIEST_S = 30
"""An earlier arrival counts as this early."""
DWELLS, ERRORS = 32, 9
"""How many equally likely values stand for each spread."""


class Choices(NamedTuple):
    """What trains may choose, and what they must expect.

    Attributes
    ----------
    run_kwh
        By variant and runtime, its mean cost over the errors; infinite if not offered.
    error_kwh
        The part of that which the errors add.
    least_s, most_s
        By call, the bounds on its runtime.
    dwells_s
        By call, the values of its dwell, in rising order.
    errors_s
        The values of a run's error.
    """

    due: Calls
    variant: Ints
    first_runtime_s: Ints
    run_kwh: Floats
    error_kwh: Floats
    least_s: Ints
    most_s: Ints
    dwells_s: Ints
    errors_s: Ints


def _chances(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def choices_of(operation: Operation, options: RunOptions, delays: Delays) -> Choices:
    """The ``Choices`` of some trips, among the runtimes that ``options`` offers."""
    due = operation.due
    errors_s = delays.errors_s(_chances(ERRORS))
    exact_kwh = options.net_kwh
    runtimes = exact_kwh.shape[1]
    shortest = np.isfinite(exact_kwh).argmax(axis=1)[:, None]
    run_kwh = np.where(options.offered, 0.0, np.inf)
    for error_s in errors_s:
        driven = (np.arange(runtimes) + error_s).clip(shortest, runtimes - 1)
        run_kwh += np.take_along_axis(exact_kwh, driven, axis=1) / ERRORS

    first_s = options.database.first_runtime_s
    planned_s = operation.trips.runtime_s
    low_s, high_s = operation.line.runtime_change_range_s
    stored_s = first_s[options.variant]
    least_s = np.maximum(planned_s + min(low_s, 0), stored_s)
    most_s = np.minimum(planned_s + max(high_s, 0), stored_s + runtimes - 1)
    usual_s = (due.departure_s - due.arrival_s)[:, None] - operation.line.dwell_margin_s
    overruns = np.random.default_rng(0).permutation(_chances(DWELLS))
    return Choices(
        due,
        options.variant,
        first_s,
        run_kwh=run_kwh,
        error_kwh=run_kwh - exact_kwh.clip(max=1e9),
        least_s=np.maximum(least_s, operation.limits.shortest_s),
        most_s=most_s,
        dwells_s=np.sort(delays.dwells_s(usual_s, _chances(DWELLS), overruns)),
        errors_s=errors_s,
    )


@inline_kernel
def arrival_state(late_s: int) -> int:
    """The column of ``onward_kwh`` for a train that is told to arrive so late."""
    return min(max(late_s, -EARLIEST_S), LATEST_S) + EARLIEST_S


@kernel
def look_ahead(
    choices: Choices, last_kwh: float, stop_kwh: float
) -> tuple[Ints, Floats]:
    """The best runtimes, and the cost that follows a run, at some prices of a second.

    Returns ``table_s``, as ``Dispatch`` takes it; and ``onward_kwh``, by the call that
    a run leaves and the ``arrival_state`` that it is told.
    """
    due = choices.due
    calls = len(due.section)
    states = EARLIEST_S + LATEST_S + 1
    table_s = np.zeros((calls, LATEST_S + 1), np.int64)
    onward_kwh = np.zeros((calls, states), np.float32)
    ready_kwh = np.zeros(LATEST_S + 1)
    arrived_kwh = np.zeros(states)
    for call in range(calls - 2, -1, -1):
        if due.section[call] == NONE:
            continue
        # ready_kwh is still that of the next call.
        is_last = due.section[call + 1] == NONE
        scheduled_s = due.departure_s[call + 1] - due.arrival_s[call + 1]
        price_kwh = stop_kwh + last_kwh if is_last else stop_kwh
        for state in range(states):
            late_s = state - EARLIEST_S
            total_kwh = 0.0
            if not is_last:
                for dwell_s in choices.dwells_s[call + 1]:
                    ready_s = late_s + dwell_s - scheduled_s
                    total_kwh += ready_kwh[min(max(ready_s, 0), LATEST_S)]
            arrived_kwh[state] = price_kwh * max(late_s, 0) + total_kwh / DWELLS
        for state in range(states):
            total_kwh = 0.0
            for error_s in choices.errors_s:
                total_kwh += arrived_kwh[arrival_state(state - EARLIEST_S + error_s)]
            onward_kwh[call, state] = total_kwh / ERRORS
        variant = choices.variant[call]
        planned_s = due.arrival_s[call + 1] - due.departure_s[call]
        ready_kwh[:] = np.inf
        for runtime_s in range(choices.least_s[call], choices.most_s[call] + 1):
            extra_s = runtime_s - choices.first_runtime_s[variant]
            run_kwh = choices.run_kwh[variant, extra_s]
            for late_s in range(LATEST_S + 1):
                arrives_s = late_s + runtime_s - planned_s
                # Beyond the last state lateness still costs, or trains would dawdle.
                beyond_kwh = max(arrives_s - LATEST_S, 0) * (stop_kwh + last_kwh)
                kwh = run_kwh + onward_kwh[call, arrival_state(arrives_s)] + beyond_kwh
                if kwh < ready_kwh[late_s]:
                    ready_kwh[late_s] = kwh
                    table_s[call, late_s] = runtime_s
        if ready_kwh[0] == np.inf:  # no run is on offer, so the train hurries
            ready_kwh[:] = onward_kwh[call, EARLIEST_S:]
        # A train that is very late keeps the choice of one for which it was worked out.
        table_s[call, LATEST_S // 2 :] = table_s[call, LATEST_S // 2]
    return table_s, onward_kwh
