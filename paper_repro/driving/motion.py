"""The equations of motion, shared by all controls.

Method
------
The state is ``e = v²/2``, the kinetic energy of a unit mass, against the distance
``x``. Then ``de/dx`` is the acceleration, which the midpoint rule holds constant over a
piece of a cell. A cell is split wherever the mode changes, so switching points are not
tied to the grid.

A *plan* tells the driver what to do. Each row says: from ``FROM`` on, motor while ``e``
is below ``AIM``, brake to stay below ``CEILING``, and otherwise coast. Speed limits and
the braking curves ahead of them always come first.

References
----------
Zhou et al. (2018), section 2.
"""

import math
from typing import NamedTuple

import numpy as np

from paper_repro.support.compiled import Floats, inline_kernel, kernel, light_kernel

MODES = ("MA", "CR", "CO", "MB")
MA, CR, CO, MB = range(4)
"""Maximum acceleration, cruising, coasting and maximum braking."""
X, LIMIT, TRACK_FORCE, ENVELOPE, BRAKING = range(5)
"""A cell's start; its speed limit as ``e``; the force of its gradient and curve; the
greatest safe ``e`` at its start; and the deceleration on that braking curve."""
TRACTION, REGEN, BRAKE = range(3)
"""The columns of the force curves. The first two are also rows of a run's seconds."""
DISTANCE = 2
"""The last row of a run's seconds."""
FRICTION, RESISTANCE = 2, 3
"""After ``TRACTION`` and ``REGEN``, the other kinds of work in a whole run."""
FROM, AIM, CEILING = range(3)
"""The columns of a plan."""
LOG_X, LOG_SPEED, LOG_TIME, LOG_FORCE, LOG_MODE = range(5)
"""The columns of a log, which has a row for each piece that was driven."""
ROWS_PER_MS = 14.4
"""The force curves have a row for each quarter of a km/h."""
PRESENT_SPEED = -1.0
"""As the aim of a plan: hold the speed that the train has at that point."""
TIME_WINDOW_S = 0.002
"""A solved run arrives at most this early."""
EPS = 1e-9


class TrainOnTrack(NamedTuple):
    """One loaded train on one section, in SI units, with its shares of full force.

    ``inertia`` is the mass with its rotating parts. Running resistance is
    ``r0 + r1 v + r2 v²``. ``acceleration`` and ``deceleration`` are the comfort limits.
    Above the speed ``motors_only_above``, the friction brakes only keep the train from
    gaining speed.
    """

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
    motors_only_above: float


@inline_kernel
def speed(e: float) -> float:
    """The speed in m/s at ``e = v²/2``."""
    return math.sqrt(2.0 * max(e, 0.0))


@inline_kernel
def greatest_force(forces: Floats, column: int, v: float) -> float:
    """A force curve's value in N at the speed ``v``."""
    place = min(v * ROWS_PER_MS, len(forces) - 1.001)
    row = int(place)
    below = forces[row, column]
    above = forces[row + 1, column]
    return below + (place - row) * (above - below)


@inline_kernel
def resistance(train: TrainOnTrack, cell: int, v: float) -> float:
    """Running, gradient and curve resistance in N at the speed ``v``."""
    return train.r0 + v * (train.r1 + v * train.r2) + train.cells[cell, TRACK_FORCE]


@inline_kernel
def effort(train: TrainOnTrack, cell: int, v: float, mode: int) -> tuple[float, float]:
    """The acceleration in m/s² and the force in N, in a mode at the speed ``v``.

    This is Newton's law, ``inertia × acceleration = force − resistance``, with the
    force eased where it would pass a limit of acceleration.
    """
    drag = resistance(train, cell, v)
    force = 0.0
    if mode == MA:
        force = train.k_traction * greatest_force(train.forces, TRACTION, v)
    elif mode == MB:
        force = -train.k_brake * greatest_force(train.forces, BRAKE, v)
        if v > train.motors_only_above:
            force = max(force, min(-greatest_force(train.forces, REGEN, v), drag))
    force = max(force, drag - train.inertia * train.deceleration)
    force = min(force, drag + train.inertia * train.acceleration)
    return (force - drag) * (1.0 / train.inertia), force


@inline_kernel
def mean_effort(
    train: TrainOnTrack, cell: int, e: float, v: float, step: float, mode: int
) -> tuple[float, float]:
    """``effort`` over the next ``step`` metres, or the last ones if it is negative."""
    at_start, _ = effort(train, cell, v, mode)
    return effort(train, cell, speed(e + 0.5 * step * at_start), mode)


@inline_kernel
def moved(train: TrainOnTrack, cell: int, e: float, step: float, mode: int) -> float:
    """``e`` after ``step`` metres in one mode, heedless of limits."""
    acceleration, _ = mean_effort(train, cell, e, speed(e), step, mode)
    return e + step * acceleration


@light_kernel
def draw_envelope(train: TrainOnTrack) -> float:
    """Fill in the braking curves, backward from the stop.

    Returns the distance at which the brakes cannot hold the train, or else -1.
    """
    cells = train.cells
    cells[-1, ENVELOPE] = 0.0
    for cell in range(len(cells) - 2, -1, -1):
        step = cells[cell + 1, X] - cells[cell, X]
        ahead = cells[cell + 1, ENVELOPE]
        acceleration, _ = mean_effort(train, cell, ahead, speed(ahead), -step, MB)
        cells[cell, BRAKING] = -acceleration
        limit = min(cells[cell, LIMIT], cells[max(cell - 1, 0), LIMIT])
        cells[cell, ENVELOPE] = min(ahead + step * cells[cell, BRAKING], limit)
        if cells[cell, ENVELOPE] <= 0.0:
            return cells[cell, X]
    return -1.0


@inline_kernel
def _mode(
    train: TrainOnTrack, drag: float, e: float, v: float, aim: float, top: float
) -> int:
    """The mode that brings ``e`` up to ``aim`` and keeps it below ``top``."""
    target = min(aim, top)
    if e < target - EPS:
        return MA
    if e > top + EPS:
        return MB
    if drag > 0.0 and e <= target + EPS and aim > 0.0:
        most = train.k_traction * greatest_force(train.forces, TRACTION, v)
        return CR if drag <= most else MA  # a steep climb takes all the traction
    if drag < 0.0 and e >= top - EPS:
        most = train.k_brake * greatest_force(train.forces, BRAKE, v)
        return CR if -drag <= most else MB  # and a steep descent all the braking
    return CO


@inline_kernel
def drive_piece(
    train: TrainOnTrack,
    cell: int,
    x: float,
    e: float,
    v: float,
    until: float,
    aim: float,
    ceiling: float,
) -> tuple[float, float, float, float, int]:
    """Drive within a cell from ``x`` to ``until``, or to the next change of mode.

    Returns the new ``x``, ``e`` and ``v``, with the force and the mode on the way. A
    negative ``e`` means that the train has stalled.
    """
    cell_end, safe_at_end = train.cells[cell + 1, X], train.cells[cell + 1, ENVELOPE]
    step = until - x
    braking = train.cells[cell, BRAKING]
    safe = safe_at_end + braking * (cell_end - x)
    if e >= safe - EPS:  # on the braking curve
        end = safe_at_end + braking * (cell_end - until)
        mean_speed = math.sqrt(max(e + end, 0.0))
        force = resistance(train, cell, mean_speed) - train.inertia * braking
        return until, end, speed(end), min(force, 0.0), MB

    top = min(train.cells[cell, LIMIT], ceiling)
    force = resistance(train, cell, v)
    mode = _mode(train, force, e, v, aim, top)
    acceleration, end = 0.0, e
    if mode != CR:
        acceleration, force = mean_effort(train, cell, e, v, step, mode)
        end = e + acceleration * step
        heading_for_top = mode == MB or (mode == CO and acceleration > 0.0)
        level = top if heading_for_top else min(aim, top)
        if abs(level - e) > EPS and (level - e) * (level - end) < 0.0:
            step, end = (level - e) / acceleration, level  # it gets there on the way
            until = x + step
    if end > safe - braking * step:  # it meets the braking curve on the way
        step = (safe - e) / (acceleration + braking)
        until = x + step
        end = safe - braking * step
    if end <= 0.0:
        return until, -1.0, 0.0, force, mode
    if mode != CR:
        v = speed(end)
    return until, end, v, force, mode


@inline_kernel
def drive_cell(
    train: TrainOnTrack, cell: int, e: float, v: float, aim: float, ceiling: float
) -> tuple[float, float, float, float]:
    """Drive through a whole cell.

    Returns the new ``e`` and ``v``, the time (infinite after a stall) and the work.
    """
    x = train.cells[cell, X]
    until = train.cells[cell + 1, X]
    time = work = 0.0
    while x < until:
        new_x, e, new_v, force, _ = drive_piece(
            train, cell, x, e, v, until, aim, ceiling
        )
        if e < 0.0:
            return 0.0, 0.0, np.inf, work
        time += 2.0 * (new_x - x) / (v + new_v)
        work += max(force, 0.0) * (new_x - x)
        x, v = new_x, new_v
    return e, v, time, work


@inline_kernel
def _note(
    log: Floats, row: int, x: float, v: float, time: float, force: float, mode: int
) -> None:
    log[row, LOG_X] = x
    log[row, LOG_SPEED] = v
    log[row, LOG_TIME] = time
    log[row, LOG_FORCE] = force
    log[row, LOG_MODE] = mode


@light_kernel
def simulate(
    train: TrainOnTrack, plan: Floats, log: Floats
) -> tuple[float, float, bool, int]:
    """Drive a plan from rest to rest.

    Parameters
    ----------
    train, plan
        Who drives where, and how.
    log
        Gets a row at the start of each piece, and one at the stop. Pass an empty one
        to keep none.

    Returns
    -------
    tuple
        The time in s, the traction work at the wheel in J, whether a coast had to be
        held at the limit, and the number of rows in the log.
    """
    x = e = v = time = work = aim = 0.0
    ceiling, held, order, rows = np.inf, False, 0, 0
    for cell in range(len(train.cells) - 1):
        cell_end = train.cells[cell + 1, X]
        while x < cell_end:
            while order < len(plan) and plan[order, FROM] <= x:
                aim, ceiling = plan[order, AIM], plan[order, CEILING]
                if aim == PRESENT_SPEED:
                    aim = ceiling = e
                order += 1
            until = min(cell_end, plan[order, FROM]) if order < len(plan) else cell_end
            new_x, e, new_v, force, mode = drive_piece(
                train, cell, x, e, v, until, aim, ceiling
            )
            if rows < len(log) and new_x > x:
                _note(log, rows, x, v, time, force, mode)
                rows += 1
            if e < 0.0:
                return np.inf, work, held, rows
            time += 2.0 * (new_x - x) / (v + new_v)
            work += max(force, 0.0) * (new_x - x)
            held |= mode == CR and aim == 0.0
            x, v = new_x, new_v
    if rows < len(log):
        _note(log, rows, x, 0.0, time, log[rows - 1, LOG_FORCE], MB)
        rows += 1
    return time, work, held, rows


@kernel
def record(train: TrainOnTrack, plan: Floats) -> tuple[float, float, Floats]:
    """The time in s, the traction work at the wheel in J, and the log of a plan.

    References
    ----------
    Zhou et al. (2018), section 2: ``m (1 + ρ) v dv/ds = f − W``.
    """
    log = np.empty((4 * (len(train.cells) + len(plan)), 5))
    time, work, _, rows = simulate(train, plan, log)
    return time, work, log[:rows]


@light_kernel
def _sample(train: TrainOnTrack, log: Floats, seconds: Floats, work: Floats) -> None:
    """Add a log's work at the wheel into whole seconds, and into the run's ``work``."""
    count = seconds.shape[1]
    for second in range(count):
        seconds[DISTANCE, second] = log[-1, LOG_X]
    cell = 0
    for row in range(len(log) - 1):
        x, v, force = log[row, LOG_X], log[row, LOG_SPEED], log[row, LOG_FORCE]
        begin = log[row, LOG_TIME]
        end = log[row + 1, LOG_TIME]
        if end <= begin:
            continue
        next_v = log[row + 1, LOG_SPEED]
        acceleration = (next_v - v) / (end - begin)
        while train.cells[cell + 1, X] <= x:
            cell += 1
        drag = resistance(train, cell, math.sqrt(0.5 * (v * v + next_v * next_v)))
        work[RESISTANCE] += drag * (log[row + 1, LOG_X] - x)
        for second in range(int(begin), min(math.ceil(end), count)):
            # The part of this piece within this second, timed from the piece's start.
            t0 = max(begin, second) - begin
            t1 = min(end, second + 1.0) - begin
            middle = second + 0.5 - begin
            if t0 <= middle < t1:
                distance = middle * (v + 0.5 * acceleration * middle)
                seconds[DISTANCE, second] = x + distance
            if force > 0.0:
                mean_speed = v + 0.5 * acceleration * (t0 + t1)
                seconds[TRACTION, second] += force * mean_speed * (t1 - t0)
            elif force < 0.0:
                # Gauss's two points, since the electric brake fades fast near a stop.
                for share in (0.2113248654, 0.7886751346):
                    u = v + acceleration * (t0 + share * (t1 - t0))
                    electric = min(-force, greatest_force(train.forces, REGEN, u))
                    seconds[REGEN, second] += electric * u * 0.5 * (t1 - t0)
                    work[FRICTION] += (-force - electric) * u * 0.5 * (t1 - t0)
    for second in range(count):
        work[TRACTION] += seconds[TRACTION, second]
        work[REGEN] += seconds[REGEN, second]


@kernel
def sample_plans(
    train: TrainOnTrack, plans: Floats, first_s: int
) -> tuple[Floats, Floats]:
    """Runs second by second, for plans of the runtimes ``first_s``, ``first_s + 1``, …

    The runs stand side by side, with zeros where there is no plan. The rows are
    ``TRACTION`` and ``REGEN``, at the wheel in J, and ``DISTANCE`` at mid-second in m.
    With them comes a row for each run, with its four kinds of work in J.
    """
    count = len(plans)
    work = np.zeros((count, 4))
    seconds = np.zeros((3, count * first_s + count * (count - 1) // 2))
    start = 0
    for extra_s in range(count):
        end = start + first_s + extra_s
        if plans[extra_s, 0, FROM] == 0.0:
            _, _, log = record(train, plans[extra_s])
            _sample(train, log, seconds[:, start:end], work[extra_s])
        start = end
    return seconds, work
