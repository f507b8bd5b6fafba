"""What becomes of a train that coasts: all that the paper's controls do after ``s2``.

Method
------
Coasting curves are followed backward from the stop, each with its time to go. A new
curve starts at each node, from rest and on the braking curve, and curves that crowd
together are dropped. As each curve is integrated whole, errors of interpolation do not
add up along the run.
"""

import numpy as np

from paper_repro.driving.motion import (
    BRAKING,
    CO,
    ENVELOPE,
    EPS,
    LIMIT,
    TrainOnTrack,
    X,
    drive_cell,
    moved,
    speed,
)
from paper_repro.support.compiled import Floats, inline_kernel, kernel

SPEEDS = 256
STALLED_S = 1e5
"""A coast this long, as of a train with hardly any drag, counts as a stall."""


@inline_kernel
def _between(energies: Floats, times: Floats, upper: int, e: float) -> float:
    """The time to go at ``e``, between the curve ``upper`` and the one below it."""
    rise = times[upper] - times[upper - 1]
    span = energies[upper] - energies[upper - 1]
    return times[upper - 1] + rise * (e - energies[upper - 1]) / span


@inline_kernel
def _time_at(energies: Floats, times: Floats, count: int, e: float) -> float:
    """The time to go at ``e`` among ``count`` curves; infinite below the lowest."""
    if count == 0 or e < energies[0] - EPS:
        return np.inf
    upper = count - 1
    while upper > 0 and energies[upper - 1] >= e:
        upper -= 1
    return _between(energies, times, upper, e) if upper else times[0]


@inline_kernel
def _tabulate(
    energies: Floats, times: Floats, count: int, top: float, row: Floats
) -> None:
    """Fill a row of the table at even speeds, up to that of ``e = top``."""
    upper = 0
    for column in range(SPEEDS):
        e = top * (column / (SPEEDS - 1)) ** 2
        while upper < count - 1 and energies[upper] < e:
            upper += 1
        if upper:
            row[column] = _between(energies, times, upper, e)
        elif e >= energies[0]:
            row[column] = times[0]


@kernel
def time_to_go(train: TrainOnTrack) -> Floats:
    """Seconds to the stop when coasting, by node and speed; infinite for a stall.

    Each node has ``SPEEDS`` speeds, evenly from 0 to the greatest safe one there.
    """
    cells = train.cells
    last = len(cells) - 1
    table = np.full((last + 1, SPEEDS), np.inf)
    energies, times = np.zeros(2 * last + 3), np.zeros(2 * last + 3)
    new_energies, new_times = np.zeros(len(times)), np.zeros(len(times))
    count = 1
    for cell in range(last - 1, -1, -1):
        step = cells[cell + 1, X] - cells[cell, X]
        top = cells[cell, ENVELOPE]
        kept = 0
        for curve in range(-1, count + 1):
            if 0 <= curve < count:
                e = moved(train, cell, energies[curve], -step, CO)
                time = 2.0 * step / (speed(e) + speed(energies[curve])) + times[curve]
                crowded_below = new_energies[kept - 1] * 1.001 if kept else 0.0
                if not crowded_below < e < top - EPS:
                    continue
            else:  # new curves start from rest and on the envelope
                e = 0.0 if curve < 0 else top
                after, _, time, _ = drive_cell(train, cell, e, speed(e), 0.0, np.inf)
                time += _time_at(energies, times, count, after)
            if time < STALLED_S:
                new_energies[kept], new_times[kept] = e, time
                kept += 1
        energies, new_energies = new_energies, energies
        times, new_times = new_times, times
        count = kept
        if count:
            _tabulate(energies, times, count, top, table[cell])
    table[last] = 0.0
    return table


@inline_kernel
def look_up(table: Floats, node: int, share_of_safe_speed: float) -> float:
    """Interpolate ``time_to_go`` at a node. Infinite where the train would stall."""
    place = min(share_of_safe_speed, 1.0 - EPS) * (SPEEDS - 1)
    column = int(place)
    slower = table[node, column]
    faster = table[node, column + 1]
    if slower + faster == np.inf:
        return np.inf
    return slower + (place - column) * (faster - slower)


@kernel
def free_coasting(train: TrainOnTrack) -> Floats:
    """At each node, the greatest ``e`` from which a coast is never held at a limit."""
    cells = train.cells
    bound = np.full(len(cells), np.inf)
    for cell in range(len(cells) - 2, -1, -1):
        step = cells[cell + 1, X] - cells[cell, X]
        limit = cells[cell, LIMIT]
        safe_ahead = cells[cell + 1, ENVELOPE]
        if bound[cell + 1] < safe_ahead:
            bound[cell] = moved(train, cell, bound[cell + 1], -step, CO)
        if cells[cell, BRAKING] > 0.0:
            # The limit holds up to where the braking curve comes down through it.
            at_limit_m = step - (limit - safe_ahead) / cells[cell, BRAKING]
            before = moved(train, cell, limit, -at_limit_m, CO)
            if at_limit_m > 0.0 and before < limit:
                bound[cell] = min(bound[cell], before)
    return bound
