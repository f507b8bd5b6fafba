"""From genes to trips, in the compiled form that a meter prices."""

from typing import NamedTuple

from paper_repro.search.genes import Catalogue, Parts, can_drive, column_of
from paper_repro.support.compiled import Ints, light_kernel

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


class Delays(NamedTuple):
    """Seconds added to each stand, by draw, train and run, and how they are made up."""

    extra_s: Ints
    recovery_s: Ints
    shortest_turnaround_s: int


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


@light_kernel
def run_late(
    cycle: Cycle, parts: Parts, delays: Delays, draw: int, movements: Movements
) -> None:
    """Fill in every train under one draw of delays, after ``run_on_time``.

    A late train drives each run up to its ``recovery_s`` faster, as far as the database
    has such runs, and cuts the turnaround. No train is ever early.
    """
    catalogue, runs = cycle.catalogue, len(parts.runtimes)
    for train, start_s in enumerate(movements.start_s):
        time_s, late_s = start_s, 0
        for run in range(runs):
            planned_s = parts.runtimes[run]
            runtime_s = planned_s - min(late_s, delays.recovery_s[run])
            while runtime_s < planned_s and not can_drive(
                catalogue, parts, run, runtime_s
            ):
                runtime_s += 1
            movements.column[train, run] = column_of(
                catalogue, run, parts.traction[run], parts.brake[run], runtime_s
            )
            movements.runtime_s[train, run] = runtime_s
            movements.departure_s[train, run] = time_s
            late_s -= planned_s - runtime_s
            if run == cycle.turning_run:
                stand_s = parts.turnaround[0]
                overrun_s = -min(late_s, max(stand_s - delays.shortest_turnaround_s, 0))
            else:
                stand_s, overrun_s = (
                    cycle.stands_s[run],
                    delays.extra_s[draw, train, run],
                )
            late_s += overrun_s
            time_s += runtime_s + stand_s + overrun_s
        movements.departure_s[train, runs] = max(time_s, start_s + cycle.repeat_s)
