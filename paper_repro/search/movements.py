"""From genes to trips, in the compiled form that a meter prices."""

from typing import NamedTuple

import numpy as np

from paper_repro.search.genes import Catalogue, Parts, column_of
from paper_repro.support.compiled import Ints, inline_kernel, light_kernel
from paper_repro.trips.calls import Calls
from paper_repro.trips.delays import Limits, run_calls

ON_TIME = 0
"""The number of the case without delays. Each draw of delays is a further case."""


class Cycle(NamedTuple):
    """What no gene changes: the runs to pick from, the stands, and the period.

    ``turning_run`` is the one that ends at the far terminal. ``repeat_s`` is the time
    after which the service repeats, or 0.
    """

    catalogue: Catalogue
    stands_s: Ints
    turning_run: int
    repeat_s: int


class Movements(NamedTuple):
    """What each train does. In the case ``ON_TIME``, the first row stands for all.

    Attributes
    ----------
    start_s
        By train, when it is due to leave home.
    column, runtime_s
        By train and run: where its seconds are in the catalogue, and how many.
    departure_s
        By train and run. One more column has the end of the last stand.
    """

    start_s: Ints
    column: Ints
    runtime_s: Ints
    departure_s: Ints


class Draws(NamedTuple):
    """Draws of delays, with room to work them out: see ``trips.delays``.

    ``needed_s`` is by draw and call. The meter has room for trains up to ``latest_s``
    late.
    """

    needed_s: Ints
    due: Calls
    limits: Limits
    arrival_s: Ints
    departure_s: Ints
    latest_s: int


_LIST, _TABLE = np.zeros(0, np.int64), np.zeros((0, 2), np.int64)
_NO_CALLS = Calls(_LIST, _LIST, _LIST, _LIST, _TABLE, _TABLE, _LIST)
NO_DRAWS = Draws(_TABLE, _NO_CALLS, Limits(_LIST, 0, 0, 0), _LIST, _LIST, 0)


@light_kernel
def run_on_time(cycle: Cycle, parts: Parts, movements: Movements) -> None:
    """Fill in the first train's cycle, and when each train starts."""
    time_s, runs = 0, len(parts.runtimes)
    for run in range(runs):
        runtime_s = parts.runtimes[run]
        movements.column[0, run] = column_of(
            cycle.catalogue, run, parts.traction[run], parts.brake[run], runtime_s
        )
        movements.runtime_s[0, run] = runtime_s
        movements.departure_s[0, run] = time_s
        turning = run == cycle.turning_run
        time_s += runtime_s + (parts.turnaround[0] if turning else cycle.stands_s[run])
    movements.departure_s[0, runs] = max(time_s, cycle.repeat_s)
    for train in range(1, len(movements.start_s)):
        ahead_s = movements.start_s[train - 1]
        movements.start_s[train] = ahead_s + parts.headways[train - 1]


@inline_kernel
def _call_of(cycle: Cycle, train: int, run: int) -> int:
    """The call that a run leaves. Each train has two at the far terminal."""
    calls = len(cycle.stands_s) + 2
    return train * calls + run + (run > cycle.turning_run)


@light_kernel
def set_due_times(cycle: Cycle, movements: Movements, due: Calls) -> None:
    """Take the times of ``run_on_time`` as those that trains can be late for."""
    for train, start_s in enumerate(movements.start_s):
        for run in range(len(cycle.stands_s)):
            call = _call_of(cycle, train, run)
            departure_s = start_s + movements.departure_s[0, run]
            arrival_s = departure_s + movements.runtime_s[0, run]
            if run == 0 or run == cycle.turning_run + 1:
                due.arrival_s[call] = departure_s
            due.departure_s[call] = departure_s
            due.arrival_s[call + 1] = due.departure_s[call + 1] = arrival_s


@light_kernel
def run_late(
    cycle: Cycle, parts: Parts, draws: Draws, draw: int, movements: Movements
) -> bool:
    """Fill in every train under one draw. Returns whether the meter has room for it."""
    catalogue, runs, due = cycle.catalogue, len(parts.runtimes), draws.due
    run_calls(
        due, draws.limits, draws.needed_s[draw], draws.arrival_s, draws.departure_s
    )
    full = catalogue.start.shape[1] - 1
    for train, start_s in enumerate(movements.start_s):
        for run in range(runs):
            call = _call_of(cycle, train, run)
            departure_s, arrival_s = draws.departure_s[call], draws.arrival_s[call + 1]
            runtime_s = arrival_s - departure_s
            column = column_of(
                catalogue, run, parts.traction[run], parts.brake[run], runtime_s
            )
            if column < 0:
                column = column_of(catalogue, run, full, full, runtime_s)
            if column < 0 or arrival_s - due.arrival_s[call + 1] > draws.latest_s:
                return False
            movements.column[train, run] = column
            movements.runtime_s[train, run] = runtime_s
            movements.departure_s[train, run] = departure_s
        movements.departure_s[train, runs] = max(arrival_s, start_s + cycle.repeat_s)
    return True
