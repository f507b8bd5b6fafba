"""Optimal driving when time has a price: the least ``work + price × time``.

Method
------
By Pontryagin's principle. Let ``θ(x, e)`` be what one more joule of kinetic energy
saves from ``x`` on. The train motors where ``θ > 1``, coasts where ``θ < 1``, and
brakes only where a limit or the stop forces it. It cruises only at a limit, or at the
speed ``V`` with ``V² R'(V) = price``, where ``R`` is the running resistance. So the
whole policy is the *switching curve* ``θ = 1``. With ``F`` the greatest traction,

    inertia × dθ/d(−x) = price / v³ − θ R'(v) / v + max(θ − 1, 0) F'(v) / v

``θ`` is carried backward from the stop along the trajectories themselves, which needs
no grid of speeds. The *front* holds ``e`` and ``θ`` of each trajectory at one node, by
rising ``e``. Its first and last rows are guards, with ``θ`` above and below 1.

It is tested against ``benchmarks.transcription``, a direct solution by IPOPT.
"""

import math

import numpy as np

from paper_repro.driving.motion import (
    CO,
    ENVELOPE,
    EPS,
    LIMIT,
    MA,
    TrainOnTrack,
    X,
    effort,
    moved,
    speed,
)
from paper_repro.support.compiled import Floats, inline_kernel, kernel, light_kernel

E, THETA = range(2)
"""The columns of a front."""
THINNING = 1e-2
"""A point of the front is dropped where its neighbours give ``θ - 1`` this closely."""
SLIVER = 0.03
"""A run that follows the switching curve is off full or no power by less than this."""


@light_kernel
def cruising_level(train: TrainOnTrack, price: float, top: float) -> float:
    """``V²/2`` for a price of time in W, by bisection; or ``top`` if that is lower."""
    low = 0.0
    high = speed(top)
    for _ in range(40):
        v = 0.5 * (low + high)
        if v * v * (train.r1 + 2.0 * train.r2 * v) < price:
            low = v
        else:
            high = v
    return 0.5 * high * high


@inline_kernel
def _append(front: Floats, count: int, e: float, theta: float) -> int:
    front[count, E], front[count, THETA] = e, theta
    return count + 1


@inline_kernel
def _clip(front: Floats, count: int, top: float, into: Floats) -> int:
    """Copy the part of a front within ``0 ≤ e ≤ top``, evening out its density."""
    kept = 1  # after the guard
    for row in range(count):
        e, theta = front[row, E], front[row, THETA]
        e_below, theta_below = front[max(row - 1, 0), E], front[max(row - 1, 0), THETA]
        if row and e_below < 0.0 <= e:
            at_rest = theta + (theta_below - theta) * e / (e - e_below)
            kept = _append(into, kept, 0.0, at_rest)
        if e > top:
            share = (e - top) / (e - e_below) if row else 0.0
            return _append(into, kept, top, theta + (theta_below - theta) * share)
        if e < 0.0:
            continue
        e0, theta0 = into[kept - 1, E], into[kept - 1, THETA]
        if kept > 1 and row < count - 1:
            e1, theta1 = front[row + 1, E], front[row + 1, THETA]
            off_line = abs((theta - theta0) * (e1 - e0) - (theta1 - theta0) * (e - e0))
            close = e1 - e0 < 0.15 * e
            if close and off_line < THINNING * abs(theta - 1.0) * (e1 - e0):
                continue
        sparse = theta < 1.0 and e - e0 > 0.3 * e + 0.3
        if kept > 1 and sparse and count < len(into) // 4:
            kept = _append(into, kept, 0.5 * (e + e0), 0.5 * (theta + theta0))
        kept = _append(into, kept, e, theta)
    return _append(into, kept, top, 0.0)


@inline_kernel
def _motor_backward(
    train: TrainOnTrack, cell: int, step: float, v: float, theta: float
) -> tuple[float, float]:
    """The mean acceleration of a motoring trajectory in a cell, and its new ``θ``."""
    acceleration, _ = effort(train, cell, v, MA)
    faster, _ = effort(train, cell, v + 0.1, MA)
    change = (faster - acceleration) / (0.1 * max(v, 1.0))
    drag = (train.r1 / max(v, 1.0) + 2.0 * train.r2) / train.inertia
    theta = 1.0 + (theta - 1.0) * max(1.0 + step * (change + drag), 0.1)
    return acceleration - 0.5 * step * acceleration * change, theta


@inline_kernel
def _crossing(front: Floats) -> float:
    """The lowest ``e`` at which ``θ`` falls through 1."""
    row = 1
    while front[row, THETA] > 1.0:
        row += 1
    share = (front[row - 1, THETA] - 1.0) / (front[row - 1, THETA] - front[row, THETA])
    return front[row - 1, E] + share * (front[row, E] - front[row - 1, E])


@kernel
def switching_curve(train: TrainOnTrack, price: float, cruise: float) -> Floats:
    """At each node, the ``e`` up to which it pays to motor.

    ``price`` is that of time, in W, and ``cruise`` is its ``cruising_level``.
    """
    cells = train.cells
    last = len(cells) - 1
    curve = np.zeros(last + 1)
    front, earlier = np.zeros((10 * last + 50, 2)), np.zeros((10 * last + 50, 2))
    front[0, THETA], count = 2.0, 2
    speeds = np.zeros(len(front))
    # Below V, θ only rises going backward: once above 1, a trajectory matters no more.
    only_rises = True
    for cell in range(last):
        only_rises &= cruise > cells[cell, ENVELOPE]

    for cell in range(last - 1, -1, -1):
        step = cells[cell + 1, X] - cells[cell, X]
        top = cells[cell, ENVELOPE]
        moved_count, motoring, cruising = 0, True, False
        for row in range(1, count):
            e, theta = front[row, E], front[row, THETA]
            if motoring and theta <= 1.0:
                # The switching curve sheds a motoring and a coasting trajectory.
                low = moved(train, cell, curve[cell + 1], -step, MA)
                high = moved(train, cell, curve[cell + 1], -step, CO)
                motoring = False
                cruising = low < cruise < min(high, top)
                moved_count = _append(earlier, moved_count, low, 1.0)
                moved_count = _append(earlier, moved_count, high, 1.0)
            if not motoring:
                acceleration, _ = effort(train, cell, speeds[row], CO)
            elif only_rises:
                continue
            else:
                acceleration, theta = _motor_backward(
                    train, cell, step, speeds[row], theta
                )
            moved_count = _append(earlier, moved_count, e - step * acceleration, theta)
        count = _clip(earlier, moved_count, top, front)

        slowest = math.sqrt(0.1 * step)
        reach = step / train.inertia
        for row in range(1, count):
            speeds[row] = speed(front[row, E])
            per_v = 1.0 / max(speeds[row], slowest)
            drag = front[row, THETA] * (train.r1 * per_v + 2.0 * train.r2)
            front[row, THETA] += reach * (price * per_v * per_v * per_v - drag)
        _append(front, 0, front[1, E], 2.0)
        count = _append(front, count, top, 0.0)
        curve[cell] = cruise if cruising else _crossing(front)
    return curve


@light_kernel
def _switches(train: TrainOnTrack, share: Floats, on: bool, into: Floats) -> int:
    """Turn each cell's share of motoring into the places where power goes on or off.

    A share is NaN where it makes no difference. Part-powered cells move a switch but
    never make one, which is what keeps a run free of chatter.
    """
    count, begin, powered_m = 0, 0.0, 0.0
    for cell in range(len(share)):
        x = train.cells[cell, X]
        step = train.cells[cell + 1, X] - x
        if share[cell] < SLIVER or share[cell] > 1.0 - SLIVER:
            if (share[cell] > 0.5) != on:
                into[count] = begin + powered_m if on else x - powered_m
                count += 1
                on = not on
            begin = x + step
            powered_m = 0.0
        else:
            powered_m += step * (0.5 if math.isnan(share[cell]) else share[cell])
    return count


@kernel
def priced_policy(
    train: TrainOnTrack, price: float, cruise: float
) -> tuple[Floats, Floats]:
    """The places where the optimal run switches its power: below and above ``cruise``.

    At the start, power is on below ``cruise`` and off above it.
    """
    curve = switching_curve(train, price, cruise)
    last = len(curve) - 1
    below, above = np.full(last, np.nan), np.full(last, np.nan)
    e = 0.0
    for cell in range(last):
        step = train.cells[cell + 1, X] - train.cells[cell, X]
        before = e
        coasted = moved(train, cell, e, step, CO)
        motored = moved(train, cell, e, step, MA)
        highest = min(motored, train.cells[cell, LIMIT])
        e = min(max(curve[cell + 1], coasted), motored, train.cells[cell + 1, ENVELOPE])
        if coasted > before:  # on a steep descent there is no cruising under power
            share = (e - coasted) / max(motored - coasted, EPS)
            if before < cruise:
                below[cell] = share
            if e > cruise:
                above[cell] = share
        else:
            if min(highest, cruise) - coasted > EPS:
                below[cell] = (e - coasted) / (min(highest, cruise) - coasted)
            lowest = max(coasted, cruise)
            if highest - lowest > EPS:
                above[cell] = (e - lowest) / (highest - lowest)
        if below[cell] <= 1.0 - SLIVER:
            above[cell] = 0.0
        elif above[cell] >= SLIVER:
            below[cell] = 1.0
    places_below, places_above = np.empty(last), np.empty(last)
    count_below = _switches(train, below, True, places_below)
    count_above = _switches(train, above, False, places_above)
    return places_below[:count_below], places_above[:count_above]
