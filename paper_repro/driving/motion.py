"""The equations of motion, shared by all controls.

The state is ``e = v²/2`` against distance, so ``de/dx`` is the acceleration, which the midpoint rule holds constant
over a piece of a cell. A cell is split wherever the mode changes, so switching points are not tied to the grid.

A *plan* has rows ``(x, aim, ceiling)``: from ``x`` on, motor while ``e`` is below ``aim``, brake to stay below
``ceiling``, and otherwise coast. Speed limits and the braking curves ahead of them always come first.
"""

import math
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, inline, kernel, leaf

MODES = ("MA", "CR", "CO", "MB")
MA, CR, CO, MB = range(4)
X, LIMIT, TRACK, ENVELOPE, BRAKING = range(5)
"""Columns of ``Rig.cells``: start, limit as ``e``, gradient and curve force, greatest safe ``e``, its slope."""
TRACTION, REGEN, BRAKE = range(3)
LOG_X, LOG_SPEED, LOG_TIME, LOG_FORCE, LOG_MODE = range(5)
ROWS_PER_MS = 14.4
"""``Rig.forces`` has a row for each quarter of a km/h."""
PRESENT_SPEED = -1.0
"""As the aim of a plan: hold the speed that the train has at that point."""
TIME_WINDOW_S = 0.002
"""A solved run arrives at most this early."""
EPS = 1e-9


class Rig(NamedTuple):
    """One loaded train on one run, with its shares of full traction and braking."""

    cells: Floats
    forces: Floats
    inertia: float
    r0: float
    r1: float
    r2: float
    acceleration: float
    deceleration: float
    k_traction: float
    k_brake: float


@inline
def speed(e: float) -> float:
    return math.sqrt(2.0 * max(e, 0.0))


@inline
def greatest(forces: Floats, column: int, v: float) -> float:
    place = min(v * ROWS_PER_MS, len(forces) - 1.001)
    row = int(place)
    return forces[row, column] + (place - row) * (forces[row + 1, column] - forces[row, column])


@inline
def resistance(rig: Rig, i: int, v: float) -> float:
    return rig.r0 + v * (rig.r1 + v * rig.r2) + rig.cells[i, TRACK]


@inline
def effort(rig: Rig, i: int, v: float, mode: int) -> tuple[float, float]:
    """Acceleration and force in a mode at one speed, eased to the acceleration limits."""
    w = resistance(rig, i, v)
    force = 0.0
    if mode == MA:
        force = rig.k_traction * greatest(rig.forces, TRACTION, v)
    elif mode == MB:
        force = -rig.k_brake * greatest(rig.forces, BRAKE, v)
    force = min(max(force, w - rig.inertia * rig.deceleration), w + rig.inertia * rig.acceleration)
    return (force - w) * (1.0 / rig.inertia), force


@inline
def mean_effort(rig: Rig, i: int, e: float, v: float, h: float, mode: int) -> tuple[float, float]:
    """``effort`` over the next ``h`` metres, or the last where ``h`` is negative."""
    return effort(rig, i, speed(e + 0.5 * h * effort(rig, i, v, mode)[0]), mode)


@inline
def moved(rig: Rig, i: int, e: float, h: float, mode: int) -> float:
    """``e`` after ``h`` metres in one mode, heedless of limits."""
    return e + h * mean_effort(rig, i, e, speed(e), h, mode)[0]


@leaf
def draw_envelope(rig: Rig) -> float:
    """Fill in the braking curves, backward from the stop. Returns where the brakes cannot hold the train, or -1."""
    cells = rig.cells
    cells[-1, ENVELOPE] = 0.0
    for i in range(len(cells) - 2, -1, -1):
        h, e = cells[i + 1, X] - cells[i, X], cells[i + 1, ENVELOPE]
        cells[i, BRAKING] = -mean_effort(rig, i, e, speed(e), -h, MB)[0]
        cells[i, ENVELOPE] = min(e + h * cells[i, BRAKING], cells[i, LIMIT], cells[max(i - 1, 0), LIMIT])
        if cells[i, ENVELOPE] <= 0.0:
            return cells[i, X]
    return -1.0


@inline
def piece(
    rig: Rig, i: int, x: float, e: float, v: float, until: float, aim: float, ceiling: float
) -> tuple[float, float, float, float, int]:
    """Drive in cell ``i`` to ``until`` or the next change of mode. Returns ``x, e, v, force, mode``.

    A negative ``e`` means that the train has stalled.
    """
    cells = rig.cells
    h, braking = until - x, cells[i, BRAKING]
    curve = cells[i + 1, ENVELOPE] + braking * (cells[i + 1, X] - x)
    if e >= curve - EPS:
        end = cells[i + 1, ENVELOPE] + braking * (cells[i + 1, X] - until)
        force = resistance(rig, i, math.sqrt(max(e + end, 0.0))) - rig.inertia * braking
        return until, end, speed(end), min(force, 0.0), MB

    top = min(cells[i, LIMIT], ceiling)
    target = min(aim, top)
    force = resistance(rig, i, v)
    if e < target - EPS:
        mode = MA
    elif e > top + EPS:
        mode = MB
    elif force > 0.0 and e <= target + EPS and aim > 0.0:
        mode = CR if force <= rig.k_traction * greatest(rig.forces, TRACTION, v) else MA
    elif force < 0.0 and e >= top - EPS:
        mode = CR if -force <= rig.k_brake * greatest(rig.forces, BRAKE, v) else MB
    else:
        mode = CO

    slope, end = 0.0, e
    if mode != CR:
        slope, force = mean_effort(rig, i, e, v, h, mode)
        end = e + slope * h
        level = top if mode == MB or (mode == CO and slope > 0.0) else target
        if abs(level - e) > EPS and (level - e) * (level - end) < 0.0:
            h, end = (level - e) / slope, level
            until = x + h
    if end > curve - braking * h:
        h = (curve - e) / (slope + braking)
        until, end = x + h, curve - braking * h
    if end <= 0.0:
        return until, -1.0, 0.0, force, mode
    return until, end, v if mode == CR else speed(end), force, mode


@inline
def cross(rig: Rig, i: int, e: float, v: float, aim: float, ceiling: float) -> tuple[float, float, float, float]:
    """Drive through all of cell ``i``. Returns ``e, v``, the time (infinite after a stall) and the work."""
    x, until = rig.cells[i, X], rig.cells[i + 1, X]
    time = work = 0.0
    while x < until:
        x1, e, v1, force, _ = piece(rig, i, x, e, v, until, aim, ceiling)
        if e < 0.0:
            return 0.0, 0.0, np.inf, work
        time += 2.0 * (x1 - x) / (v + v1)
        work += max(force, 0.0) * (x1 - x)
        x, v = x1, v1
    return e, v, time, work


@leaf
def simulate(rig: Rig, plan: Floats, log: Floats) -> tuple[float, float, bool, int]:
    """Drive a plan. Returns the time, the traction work, whether a coast was held at the limit, and the log's rows.

    Each row of ``log`` gets the start of a piece, and the last row the stop; pass an empty log to keep none.
    """
    x = e = v = time = work = aim = 0.0
    ceiling, held, k, rows = np.inf, False, 0, 0
    for i in range(len(rig.cells) - 1):
        end = rig.cells[i + 1, X]
        while x < end:
            while k < len(plan) and plan[k, 0] <= x:
                aim, ceiling = (e, e) if plan[k, 1] == PRESENT_SPEED else (plan[k, 1], plan[k, 2])
                k += 1
            until = min(end, plan[k, 0]) if k < len(plan) else end
            x1, e, v1, force, mode = piece(rig, i, x, e, v, until, aim, ceiling)
            if rows < len(log) and x1 > x:
                log[rows, LOG_X], log[rows, LOG_SPEED], log[rows, LOG_TIME] = x, v, time
                log[rows, LOG_FORCE], log[rows, LOG_MODE] = force, mode
                rows += 1
            if e < 0.0:
                return np.inf, work, held, rows
            time += 2.0 * (x1 - x) / (v + v1)
            work += max(force, 0.0) * (x1 - x)
            held |= mode == CR and aim == 0.0
            x, v = x1, v1
    if rows < len(log):
        log[rows, LOG_X], log[rows, LOG_SPEED], log[rows, LOG_TIME] = x, 0.0, time
        log[rows, LOG_FORCE], log[rows, LOG_MODE] = log[rows - 1, LOG_FORCE], MB
        rows += 1
    return time, work, held, rows


@kernel
def record(rig: Rig, plan: Floats) -> tuple[float, float, Floats]:
    """The time, the traction work and the log of a plan."""
    log = np.empty((4 * (len(rig.cells) + len(plan)), 5))
    time, work, _, rows = simulate(rig, plan, log)
    return time, work, log[:rows]


@leaf
def sample(forces: Floats, log: Floats, seconds: Floats) -> None:
    """Add a log into the rows of ``seconds``: traction and regeneration at the wheel in J, distance at mid-second."""
    count = seconds.shape[1]
    for second in range(count):
        seconds[2, second] = log[-1, LOG_X]
    for row in range(len(log) - 1):
        x, v, begin, force = log[row, LOG_X], log[row, LOG_SPEED], log[row, LOG_TIME], log[row, LOG_FORCE]
        end = log[row + 1, LOG_TIME]
        if end <= begin:
            continue
        a = (log[row + 1, LOG_SPEED] - v) / (end - begin)
        for second in range(int(begin), min(math.ceil(end), count)):
            t0, t1 = max(begin, second) - begin, min(end, second + 1.0) - begin
            middle = second + 0.5 - begin
            if t0 <= middle < t1:
                seconds[2, second] = x + middle * (v + 0.5 * a * middle)
            if force > 0.0:
                seconds[0, second] += force * (v + 0.5 * a * (t0 + t1)) * (t1 - t0)
            elif force < 0.0:
                for share in (0.2113248654, 0.7886751346):  # Gauss's two points: the electric brake fades fast
                    u = v + a * (t0 + share * (t1 - t0))
                    seconds[1, second] += min(-force, greatest(forces, REGEN, u)) * u * 0.5 * (t1 - t0)


@kernel
def sample_plans(rig: Rig, plans: Floats, first: int) -> Floats:
    """``sample`` for plans of the runtimes ``first``, ``first + 1``, …, side by side; zeros where there is none."""
    count = len(plans)
    seconds = np.zeros((3, count * first + count * (count - 1) // 2))
    start = 0
    for k in range(count):
        if plans[k, 0, 0] == 0.0:
            sample(rig.forces, record(rig, plans[k])[2], seconds[:, start : start + first + k])
        start += first + k
    return seconds
