"""A candidate timetable as whole numbers, its *genes*, and from them its trips."""

from typing import NamedTuple

from numba.extending import register_jitable

from paper_repro.driving.database import Database, column_of
from paper_repro.support.compiled import (
    NO_ALLOCATION,
    Ints,
    inline_kernel,
    light_kernel,
)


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


@inline_kernel
def can_drive(database: Database, parts: Parts, run: int, runtime_s: int) -> bool:
    """Whether a run can keep a runtime with the forces that its genes give it."""
    traction, brake = parts.traction[run], parts.brake[run]
    return column_of(database, run, traction, brake, runtime_s) >= 0


ON_TIME = 0
"""The number of the case without delays. Each draw of delays is a further case."""


class Cycle(NamedTuple):
    """What no gene changes: the runs to pick from, the stands, and the period.

    ``turning_run`` is the one that ends at the far terminal. ``repeat_s`` is the time
    after which the service repeats, or 0.
    """

    database: Database
    stands_s: Ints
    turning_run: int
    repeat_s: int


class Movements(NamedTuple):
    """What each train does. In the case ``ON_TIME``, the first row stands for all.

    Attributes
    ----------
    start_s
        By train, when it is due to leave home.
    forces
        By run, the indexes of its two coefficients.
    column, runtime_s
        By train and run: where its seconds are in the database, and how many.
    departure_s
        By train and run. One more column has the end of the last stand.
    """

    start_s: Ints
    forces: Ints
    column: Ints
    runtime_s: Ints
    departure_s: Ints


@light_kernel
def run_on_time(cycle: Cycle, parts: Parts, movements: Movements) -> None:
    """Fill in the first train's cycle, and when each train starts."""
    time_s = 0
    runs = len(parts.runtimes)
    for run in range(runs):
        runtime_s = parts.runtimes[run]
        movements.column[0, run] = column_of(
            cycle.database, run, parts.traction[run], parts.brake[run], runtime_s
        )
        movements.forces[run] = parts.traction[run], parts.brake[run]
        movements.runtime_s[0, run] = runtime_s
        movements.departure_s[0, run] = time_s
        turning = run == cycle.turning_run
        time_s += runtime_s + (parts.turnaround[0] if turning else cycle.stands_s[run])
    movements.departure_s[0, runs] = max(time_s, cycle.repeat_s)
    for train in range(1, len(movements.start_s)):
        ahead_s = movements.start_s[train - 1]
        movements.start_s[train] = ahead_s + parts.headways[train - 1]
