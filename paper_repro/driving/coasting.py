"""What becomes of a train that coasts from a given place and speed: all that the paper's controls do after ``s2``."""

import numpy as np

from paper_repro.compiled import Floats, inline, kernel
from paper_repro.driving.motion import BRAKING, CO, ENVELOPE, EPS, LIMIT, Rig, X, cross, moved, speed

SPEEDS = 256


@inline
def _between(es: Floats, times: Floats, count: int, e: float) -> float:
    if count == 0 or e < es[0] - EPS:
        return np.inf
    k = count - 1
    while k > 0 and es[k - 1] >= e:
        k -= 1
    if k == 0:
        return times[0]
    return times[k - 1] + (times[k] - times[k - 1]) * (e - es[k - 1]) / (es[k] - es[k - 1])


@kernel
def time_to_go(rig: Rig) -> Floats:
    """Seconds to the stop when coasting from each node at ``SPEEDS`` speeds from 0 to the envelope there.

    Coasting curves are followed backward from the envelope, so interpolation errors do not add up along the run.
    """
    cells = rig.cells
    last = len(cells) - 1
    table = np.full((last + 1, SPEEDS), np.inf)
    es, times = np.zeros(2 * last + 3), np.zeros(2 * last + 3)
    new_es, new_times = np.zeros(len(es)), np.zeros(len(es))
    count = 1
    for i in range(last - 1, -1, -1):
        h, top = cells[i + 1, X] - cells[i, X], cells[i, ENVELOPE]
        kept = 0
        for k in range(-1, count + 1):
            if 0 <= k < count:
                e = moved(rig, i, es[k], -h, CO)
                time = 2.0 * h / (speed(e) + speed(es[k])) + times[k]
                if not (new_es[kept - 1] * 1.001 if kept else 0.0) < e < top - EPS:
                    continue
            else:  # new curves start from rest and on the envelope
                e = 0.0 if k < 0 else top
                after, _, time, _ = cross(rig, i, e, speed(e), 0.0, np.inf)
                time += _between(es, times, count, after)
            if time < np.inf:
                new_es[kept], new_times[kept] = e, time
                kept += 1
        es, new_es, times, new_times, count = new_es, es, new_times, times, kept
        k = 0
        for j in range(SPEEDS if count else 0):
            e = top * (j / (SPEEDS - 1)) ** 2
            while k < count - 1 and es[k] < e:
                k += 1
            if k:
                table[i, j] = times[k - 1] + (times[k] - times[k - 1]) * (e - es[k - 1]) / (es[k] - es[k - 1])
            elif e >= es[0]:
                table[i, j] = times[0]
    table[last] = 0.0
    return table


@inline
def look_up(table: Floats, i: int, share_of_envelope: float) -> float:
    """Interpolate ``time_to_go`` at node ``i``. Not finite where the train would stall."""
    place = min(share_of_envelope, 1.0 - EPS) * (SPEEDS - 1)
    j = int(place)
    return table[i, j] + (place - j) * (table[i, j + 1] - table[i, j])


@kernel
def free_coasting(rig: Rig) -> Floats:
    """At each node, the greatest ``e`` from which a coast never needs holding at a limit."""
    cells = rig.cells
    bound = np.full(len(cells), np.inf)
    for i in range(len(cells) - 2, -1, -1):
        h, limit, ahead = cells[i + 1, X] - cells[i, X], cells[i, LIMIT], cells[i + 1, ENVELOPE]
        if bound[i + 1] < ahead:
            bound[i] = moved(rig, i, bound[i + 1], -h, CO)
        if cells[i, BRAKING] > 0.0:
            at_limit = h - (limit - ahead) / cells[i, BRAKING]
            before = moved(rig, i, limit, -at_limit, CO)
            if at_limit > 0.0 and before < limit:
                bound[i] = min(bound[i], before)
    return bound
