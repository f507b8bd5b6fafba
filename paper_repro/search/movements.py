"""A candidate timetable as whole numbers, its *genes*, and from them its trips."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from paper_repro.support.compiled import (
    NO_ALLOCATION,
    Floats,
    Ints,
    inline_kernel,
    light_kernel,
)
from paper_repro.trips.delays import Draw
from paper_repro.trips.dispatch import Dispatch, Limits, new_dispatch, run_laps
from paper_repro.trips.service import Calls


class Parts(NamedTuple):
    """Views of a vector of *genes*. This is the one place that knows their order.

    Attributes
    ----------
    times
        Each run's runtime and then the turnaround, in s. Their sum fixes the cycle.
    runtimes, turnaround
        The same apart. The turnaround is a vector of one.
    headways
        In s.
    forces
        For each run the index of its ``k_traction``, then for each that of ``k_brake``.
    traction, brake
        The same apart.
    """

    times: Ints
    runtimes: Ints
    turnaround: Ints
    headways: Ints
    forces: Ints
    traction: Ints
    brake: Ints


@register_jitable(forceinline=True, **NO_ALLOCATION)
def split(genes: Ints, runs: int) -> Parts:
    """The parts of a timetable of so many runs. It works in kernels and outside."""
    times = genes[: runs + 1]
    forces = genes[len(genes) - 2 * runs :]
    runtimes, turnaround = times[:runs], times[runs:]
    headways = genes[len(times) : len(genes) - len(forces)]
    traction, brake = forces[:runs], forces[runs:]
    return Parts(times, runtimes, turnaround, headways, forces, traction, brake)


class Catalogue(NamedTuple):
    """The trajectory database as the kernels read it.

    Attributes
    ----------
    start
        By run, ``k_traction``, ``k_brake`` and runtime: the first column in
        ``seconds``, or -1 where no such run can be driven.
    first_runtime_s
        By run, the runtime that comes first in ``start``.
    seconds
        All runs second by second, as in ``Database``.
    """

    start: Ints
    first_runtime_s: Ints
    seconds: Floats


@inline_kernel
def column_of(
    catalogue: Catalogue, run: int, traction: int, brake: int, runtime_s: int
) -> int:
    """Where a run's seconds are stored, or -1 if it cannot be driven so.

    Parameters
    ----------
    catalogue
        The runs to pick from.
    run
        The index of the section.
    traction
        The index of its ``k_traction``.
    brake
        The index of its ``k_brake``.
    runtime_s
        The time for the run in s.
    """
    extra_s = runtime_s - catalogue.first_runtime_s[run]
    if not 0 <= extra_s < catalogue.start.shape[3]:
        return -1
    return int(catalogue.start[run, traction, brake, extra_s])


@inline_kernel
def can_drive(catalogue: Catalogue, parts: Parts, run: int, runtime_s: int) -> bool:
    """Whether a run can keep a runtime with the forces that its genes give it."""
    traction, brake = parts.traction[run], parts.brake[run]
    return column_of(catalogue, run, traction, brake, runtime_s) >= 0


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


class Training(NamedTuple):
    """Draws of dwells, with a day in which to work them out.

    ``needed_s`` is by draw and call. There is room for trains up to ``latest_s`` late.
    """

    needed_s: Ints
    day: Dispatch
    latest_s: int


_LIST = np.zeros(0, np.int64)
_TABLE = np.zeros((0, 2), np.int64)
_NO_CALLS = Calls(_LIST, _LIST, _LIST, _LIST, _TABLE, _TABLE, _LIST, _LIST)
_NO_DAY = new_dispatch(_NO_CALLS, Limits(_LIST, 0, 0), Draw(_LIST, _LIST, _LIST))
NO_DRAWS = Training(_TABLE, _NO_DAY, 0)


@light_kernel
def run_on_time(cycle: Cycle, parts: Parts, movements: Movements) -> None:
    """Fill in the first train's cycle, and when each train starts."""
    time_s = 0
    runs = len(parts.runtimes)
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
    cycle: Cycle, parts: Parts, draws: Training, draw: int, movements: Movements
) -> bool:
    """Fill in every train under one draw. Returns whether there is room for it."""
    catalogue = cycle.catalogue
    runs = len(parts.runtimes)
    day = draws.day
    due = day.due
    for call, needed_s in enumerate(draws.needed_s[draw]):
        day.draw.needed_s[call] = needed_s
    run_laps(day)
    full = catalogue.start.shape[1] - 1
    for train in range(len(movements.start_s)):
        for run in range(runs):
            call = _call_of(cycle, train, run)
            departure_s = day.departure_s[call]
            arrival_s = day.arrival_s[call + 1]
            runtime_s = arrival_s - departure_s
            column = column_of(
                catalogue, run, parts.traction[run], parts.brake[run], runtime_s
            )
            # A hurried run that its coefficients do not allow is driven at full force.
            if column < 0:
                column = column_of(catalogue, run, full, full, runtime_s)
            if column < 0 or arrival_s - due.arrival_s[call + 1] > draws.latest_s:
                return False
            movements.column[train, run] = column
            movements.runtime_s[train, run] = runtime_s
            movements.departure_s[train, run] = departure_s
        again_s = movements.departure_s[train, 0] + cycle.repeat_s
        movements.departure_s[train, runs] = max(arrival_s, again_s)
    return True
