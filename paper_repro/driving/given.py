"""A run from a speed profile that the user gives: its forces, energies and limits.

Method
------
Between two points of the profile the acceleration is constant. The work at the wheel is
then the change in kinetic energy plus the work against resistance and the track. It is
taken over whole seconds, so the rounding of a logged run does not pass for a driver who
motors and brakes in turn.

References
----------
Zhou et al. (2018), section 2: ``m (1 + ρ) v dv/ds = f − W``.
"""

from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving import motion
from paper_repro.driving.course import Course, Sampled
from paper_repro.schema import KMH
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError

END_M = 1.0
"""A profile may begin and end this far from its stations."""
SPEED_MARGIN_KMH = 0.5
FORCE_MARGIN = 0.05
"""The share by which a force or an acceleration may pass its limit, as in a log."""
LEAST_TOLERANCE_S = 0.05


def _refusal(course: Course, distance_m: float, fault: str) -> InputError:
    position_m = float(course.position_m(np.array(distance_m)))
    return InputError(
        f"The profile for {course.section.label}, at {position_m:.0f} m: {fault}."
    )


def _points(course: Course, table: Any) -> tuple[Floats, Floats]:
    """The distances run in m and the speeds in m/s, from rest to rest."""
    section = course.section
    try:
        columns = pd.DataFrame(table)[["position_m", "speed_kmh"]]
        position_m, speed_kmh = columns.to_numpy(float).T
    except (KeyError, TypeError, ValueError):
        position_m = speed_kmh = np.zeros(0)
    if len(position_m) < 3 or not np.isfinite([position_m, speed_kmh]).all():
        raise InputError(
            f"The profile for {section.label} cannot be read. Return a table with"
            " numbers under position_m and speed_kmh, in three rows or more."
        )
    distance_m = section.direction * (position_m - section.start_m)
    for row, end_m, does in ((0, 0.0, "start"), (-1, section.length_m, "stop")):
        if abs(distance_m[row] - end_m) > END_M:
            fault = (
                f"it must {does} here, not at {position_m[row]:.0f} m. Give positions"
                " along the line, in driving order"
            )
            raise _refusal(course, end_m, fault)
        if abs(speed_kmh[row]) > SPEED_MARGIN_KMH:
            fault = f"it does not {does} at rest, but has {speed_kmh[row]:.1f} km/h"
            raise _refusal(course, end_m, f"{fault}. Give 0 at both stations")
    backward = (np.diff(distance_m) < 0) | (speed_kmh[1:] < 0)
    if backward.any():
        fault = "it goes backward. Give the rows in driving order"
        raise _refusal(course, distance_m[backward.argmax()], fault)
    begin_m, end_m = np.clip(distance_m[[0, -1]], 0, section.length_m)
    inner = (begin_m < distance_m) & (distance_m < end_m)
    distance_m, first = np.unique(distance_m[inner], return_index=True)
    speed_ms = speed_kmh[inner][first] * KMH
    return np.r_[0, distance_m, section.length_m], np.r_[0, speed_ms, 0]


def _within_speed_limits(course: Course, distance_m: Floats, speed_ms: Floats) -> None:
    cells = course.cells
    cell = np.searchsorted(cells[:, motion.X], distance_m[:-1], side="right") - 1
    limit_kmh = np.sqrt(2 * cells[cell, motion.LIMIT]) / KMH
    speed_kmh = np.maximum(speed_ms[:-1], speed_ms[1:]) / KMH
    too_fast = speed_kmh > limit_kmh + SPEED_MARGIN_KMH
    if too_fast.any():
        at = too_fast.argmax()
        limit = f"the limit of {limit_kmh[at]:.0f} km/h"
        fault = f"{speed_kmh[at]:.1f} km/h is above {limit}. Slow down there"
        raise _refusal(course, distance_m[at], fault)


def _on_time(
    course: Course, distance_m: Floats, speed_ms: Floats, runtime_s: int
) -> tuple[Floats, Floats]:
    """The speeds and the time at each point. A slightly late run is made punctual."""
    with np.errstate(divide="ignore"):
        pieces_s = 2 * np.diff(distance_m) / (speed_ms[1:] + speed_ms[:-1])
    if np.isinf(pieces_s).any():
        fault = "the train stands still. Keep it moving between the stations"
        raise _refusal(course, distance_m[pieces_s.argmax()], fault)
    time_s = np.r_[0, np.cumsum(pieces_s)]
    tolerance_s = max(course.tolerance_s, LEAST_TOLERANCE_S)
    if abs(time_s[-1] - runtime_s) > tolerance_s:
        fault = (
            f"it arrives after {time_s[-1]:.1f} s, for a runtime of {runtime_s} s."
            f" Keep the runtime to within {tolerance_s:g} s"
        )
        raise _refusal(course, distance_m[-1], fault)
    # Lateness would save energy that no punctual train could.
    faster = max(time_s[-1] / runtime_s, 1.0)
    return speed_ms * faster, time_s / faster


def profile_seconds(
    course: Course, table: Any, runtime_s: int, k_traction: float
) -> Sampled:
    """A profile second by second, as ``Course.sampled`` gives the library's own runs.

    Raises
    ------
    InputError
        With the place at which it breaks a limit, misses the runtime or does not stop.
    """
    points_m, points_ms = _points(course, table)
    distance_m = np.union1d(points_m, course.cells[:, motion.X].clip(0, points_m[-1]))
    speed_ms = np.sqrt(np.interp(distance_m, points_m, points_ms**2))
    _within_speed_limits(course, distance_m, speed_ms)
    speed_ms, time_s = _on_time(course, distance_m, speed_ms, runtime_s)

    # Ten steps in each second, within which the speed is linear in time.
    steps_ms = np.interp(np.arange(10 * runtime_s + 1) / 10, time_s, speed_ms)
    mean_ms = (steps_ms[1:] + steps_ms[:-1]) / 2
    steps_m = mean_ms / 10
    reached_m = np.cumsum(steps_m)
    halfway_m = reached_m - steps_m / 2
    cell = np.searchsorted(course.cells[:-1, motion.X], halfway_m, side="right") - 1
    train = course.with_forces(1.0, 1.0)
    acceleration = 10 * np.diff(steps_ms)
    resistance_n = train.r0 + train.r1 * mean_ms + train.r2 * mean_ms**2
    track_n = course.cells[cell, motion.TRACK_FORCE]
    force_n = train.inertia * acceleration + resistance_n + track_n
    greatest_n = course.train.forces_n(course.section.passengers, mean_ms)

    def by_second(values: Floats) -> Floats:
        return values.reshape(runtime_s, 10).sum(axis=1)

    work_j = by_second(force_n * steps_m)
    most_j = [by_second(column * steps_m) for column in greatest_n.T]
    gain_ms = by_second(acceleration / 10)
    middle_m = reached_m[4::10]
    # The first and last second cover so little way that any rounding is a large share.
    slack_j = 0.05 * train.inertia
    excesses = {
        "traction": work_j > (1 + FORCE_MARGIN) * most_j[motion.TRACTION] + slack_j,
        "braking": -work_j > (1 + FORCE_MARGIN) * most_j[motion.BRAKE] + slack_j,
        "acceleration": gain_ms > (1 + FORCE_MARGIN) * train.acceleration,
        "deceleration": -gain_ms > (1 + FORCE_MARGIN) * train.deceleration,
    }
    faults = [(over.argmax(), name) for name, over in excesses.items() if over.any()]
    if faults:
        second, name = min(faults)
        fault = f"it needs more {name} than the train has. Change speed more gently"
        raise _refusal(course, middle_m[second], fault)
    regen_j = (-work_j).clip(0, most_j[motion.REGEN])
    friction_j = (-work_j).clip(0) - regen_j
    kinds_j = (work_j.clip(0), regen_j, friction_j, (resistance_n + track_n) * steps_m)
    totals_j = np.array([[one.sum() for one in kinds_j]])
    return course.electrical(np.array([*kinds_j[:2], middle_m]), totals_j, k_traction)
