"""Optimal driving when time has a price: least ``work + price × time``, by Pontryagin's principle.

Let ``θ(x, e)`` be what one more joule of kinetic energy saves from ``x`` on. The train motors where ``θ > 1``, coasts
where ``θ < 1``, and brakes only where a limit or the stop forces it. It cruises only at a limit, or at the speed ``V``
with ``V² R'(V) = price``, where ``R`` is the running resistance. So the whole policy is the curve ``θ = 1``.
``θ`` is carried backward along the trajectories themselves, which needs no grid of speeds:

    inertia × dθ/d(−x) = price / v³ − θ R'(v) / v + max(θ − 1, 0) F'(v) / v
"""

import math

import numpy as np

from paper_repro.compiled import Floats, inline, kernel, leaf
from paper_repro.driving.motion import CO, ENVELOPE, EPS, LIMIT, MA, Rig, X, effort, moved, speed

THINNING = 1e-2
"""A point of the front is dropped where its neighbours give ``θ - 1`` to within this share."""
SLIVER = 0.03
"""A run that follows the switching curve, as one that just touches a limit does, is off by less than this share."""


@leaf
def cruising_level(rig: Rig, price: float, top: float) -> float:
    """``V²/2`` for this price, or ``top`` if that is lower."""
    low, high = 0.0, speed(top)
    for _ in range(40):
        v = 0.5 * (low + high)
        low, high = (v, high) if v * v * (rig.r1 + 2.0 * rig.r2 * v) < price else (low, v)
    return 0.5 * high * high


@inline
def _put(front: Floats, count: int, e: float, theta: float) -> int:
    front[count, 0], front[count, 1] = e, theta
    return count + 1


@inline
def _clip(front: Floats, count: int, top: float, into: Floats) -> int:
    """Copy the part of a front within ``0 ≤ e ≤ top`` from row 1 of ``into`` on, evening out its density."""
    kept = 1
    for k in range(count):
        e, theta = front[k, 0], front[k, 1]
        if k and front[k - 1, 0] < 0.0 <= e:
            kept = _put(into, kept, 0.0, theta + (front[k - 1, 1] - theta) * e / (e - front[k - 1, 0]))
        if e > top:
            share = (e - top) / (e - front[k - 1, 0]) if k else 0.0
            return _put(into, kept, top, theta + (front[max(k - 1, 0), 1] - theta) * share)
        if e < 0.0:
            continue
        if kept > 1 and k < count - 1:
            e0, theta0, e1, theta1 = into[kept - 1, 0], into[kept - 1, 1], front[k + 1, 0], front[k + 1, 1]
            off_line = abs((theta - theta0) * (e1 - e0) - (theta1 - theta0) * (e - e0))
            if off_line < THINNING * abs(theta - 1.0) * (e1 - e0) and e1 - e0 < 0.15 * e:
                continue
        if kept > 1 and theta < 1.0 and e - into[kept - 1, 0] > 0.3 * e + 0.3 and count < len(into) // 4:
            kept = _put(into, kept, 0.5 * (e + into[kept - 1, 0]), 0.5 * (theta + into[kept - 1, 1]))
        kept = _put(into, kept, e, theta)
    return _put(into, kept, top, 0.0)


@kernel
def switching_curve(rig: Rig, price: float, cruise: float) -> Floats:
    """At each node, the ``e`` up to which it pays to motor. ``cruise`` is the price's ``cruising_level``."""
    cells = rig.cells
    last = len(cells) - 1
    curve = np.zeros(last + 1)
    front, earlier = np.zeros((10 * last + 50, 2)), np.zeros((10 * last + 50, 2))
    front[0, 1], count = 2.0, 2
    speeds = np.zeros(len(front))
    only_rises = True  # below V, θ only rises going backward: once above 1, a trajectory matters no more
    for i in range(last):
        only_rises &= cruise > cells[i, ENVELOPE]
    for i in range(last - 1, -1, -1):
        h, switch = cells[i + 1, X] - cells[i, X], curve[i + 1]
        n, motoring, cruising = 0, True, False
        for k in range(1, count):
            e, theta = front[k, 0], front[k, 1]
            if motoring and theta <= 1.0:  # the switching curve sheds a motoring and a coasting trajectory
                low, high = moved(rig, i, switch, -h, MA), moved(rig, i, switch, -h, CO)
                motoring, cruising = False, low < cruise < min(high, cells[i, ENVELOPE])
                n = _put(earlier, _put(earlier, n, low, 1.0), high, 1.0)
            if motoring and only_rises:
                continue
            v = speeds[k]
            slope = effort(rig, i, v, MA if motoring else CO)[0]
            if motoring:
                change = (effort(rig, i, v + 0.1, MA)[0] - slope) / (0.1 * max(v, 1.0))
                drag = (rig.r1 / max(v, 1.0) + 2.0 * rig.r2) / rig.inertia
                theta = 1.0 + (theta - 1.0) * max(1.0 + h * (change + drag), 0.1)
                slope -= 0.5 * h * slope * change
            n = _put(earlier, n, e - h * slope, theta)
        count = _clip(earlier, n, cells[i, ENVELOPE], front)
        slowest, reach = math.sqrt(0.1 * h), h / rig.inertia
        for k in range(1, count):
            speeds[k] = speed(front[k, 0])
            per_v = 1.0 / max(speeds[k], slowest)
            front[k, 1] += reach * (price * per_v * per_v * per_v - front[k, 1] * (rig.r1 * per_v + 2.0 * rig.r2))
        _put(front, 0, front[1, 0], 2.0)
        count = _put(front, count, cells[i, ENVELOPE], 0.0)
        k = 1
        while front[k, 1] > 1.0:
            k += 1
        share = (front[k - 1, 1] - 1.0) / (front[k - 1, 1] - front[k, 1])
        curve[i] = cruise if cruising else front[k - 1, 0] + share * (front[k, 0] - front[k - 1, 0])
    return curve


@leaf
def _switches(rig: Rig, share: Floats, on: bool, into: Floats) -> int:
    """Turn each cell's share of motoring (NaN where it makes no difference) into the places where it flips.

    Part-powered cells move a flip but never make one, which is what keeps a run free of chatter.
    """
    count, begin, powered = 0, 0.0, 0.0
    for i in range(len(share)):
        x, h = rig.cells[i, X], rig.cells[i + 1, X] - rig.cells[i, X]
        if share[i] < SLIVER or share[i] > 1.0 - SLIVER:
            if (share[i] > 0.5) != on:
                into[count] = begin + powered if on else x - powered
                count, on = count + 1, not on
            begin, powered = x + h, 0.0
        else:
            powered += h * (0.5 if math.isnan(share[i]) else share[i])
    return count


@kernel
def priced_policy(rig: Rig, price: float, cruise: float) -> tuple[Floats, Floats]:
    """The places where the optimal run turns its power off and on: below ``cruise``, and above it.

    At the start, power is on below ``cruise`` and off above it.
    """
    curve = switching_curve(rig, price, cruise)
    last = len(curve) - 1
    below, above = np.full(last, np.nan), np.full(last, np.nan)
    e = 0.0
    for i in range(last):
        h = rig.cells[i + 1, X] - rig.cells[i, X]
        before, low, full = e, moved(rig, i, e, h, CO), moved(rig, i, e, h, MA)
        high = min(full, rig.cells[i, LIMIT])
        e = min(max(curve[i + 1], low), full, rig.cells[i + 1, ENVELOPE])
        if low > before:  # on a steep descent there is no cruising under power
            share = (e - low) / max(full - low, EPS)
            below[i], above[i] = share if before < cruise else np.nan, share if e > cruise else np.nan
        else:
            if min(high, cruise) - low > EPS:
                below[i] = (e - low) / (min(high, cruise) - low)
            if high - max(low, cruise) > EPS:
                above[i] = (e - max(low, cruise)) / (high - max(low, cruise))
        if below[i] <= 1.0 - SLIVER:
            above[i] = 0.0
        elif above[i] >= SLIVER:
            below[i] = 1.0
    first, second = np.empty(last), np.empty(last)
    return first[: _switches(rig, below, True, first)], second[: _switches(rig, above, False, second)]
