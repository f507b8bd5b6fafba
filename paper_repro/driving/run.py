"""A solved run: its energies, its profile and its phases."""

import math
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving import motion
from paper_repro.driving.course import (
    CONTROLS,
    LOSSES,
    STEP_M,
    Course,
    fallback_of,
    found,
)
from paper_repro.driving.motion import LOG_MODE, LOG_SPEED, LOG_TIME, LOG_X, MODES
from paper_repro.driving.regenerative import motors_only_above_ms
from paper_repro.line import Line, Section
from paper_repro.schema import ALL_CONTROLS, KMH, KWH
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_number,
)
from paper_repro.support.text import paragraph

LONGEST_RUNTIME_S = 7200
SHORTEST_PHASE_S = 1.0


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """One run as driven. ``drive`` makes one.

    Attributes
    ----------
    section, control, k_traction, k_brake
        What was asked for.
    runtime_s, min_runtime_s
        The time taken, and the least that is possible with these coefficients.
    traction_kwh, regenerated_kwh
        Electrical energy, drawn and given back.
    wheel_traction_kwh
        The work of traction at the wheel.
    friction_kwh
        What the friction brakes turn into heat.
    motors_only_above_kmh
        Under regenerative control, the train brakes with its motors alone down to this
        speed. It is None where all braking is at full force.
    fallback
        In words, what the solver has fallen back on; usually None.
    """

    section: Section
    control: str
    k_traction: float
    k_brake: float
    runtime_s: float
    min_runtime_s: float
    traction_kwh: float
    wheel_traction_kwh: float
    regenerated_kwh: float
    friction_kwh: float
    motors_only_above_kmh: int | None
    course: Course
    _log: Floats
    fallback: str | None = None
    _seconds: Floats = field(default_factory=lambda: np.zeros((3, 0)))

    @property
    def modes(self) -> list[str]:
        """The sequence of MA, CR, CO and MB, without phases shorter than a second."""
        lasting = self.phases().query(f"duration_s >= {SHORTEST_PHASE_S}")
        return [mode for mode, _ in groupby(lasting["mode"])]

    def phases(self) -> pd.DataFrame:
        """A row for each phase: its mode, and its place, time and speed at each end."""
        firsts = np.flatnonzero(np.diff(self._log[:-1, LOG_MODE], prepend=-1))
        start, end = self._log[firsts], self._log[np.r_[firsts[1:], -1]]
        return pd.DataFrame(
            {
                "mode": np.take(MODES, start[:, LOG_MODE].astype(int)),
                "start_m": self.course.position_m(start[:, LOG_X]),
                "end_m": self.course.position_m(end[:, LOG_X]),
                "start_s": start[:, LOG_TIME],
                "duration_s": end[:, LOG_TIME] - start[:, LOG_TIME],
                "start_kmh": start[:, LOG_SPEED] / KMH,
                "end_kmh": end[:, LOG_SPEED] / KMH,
            }
        )

    def profile(self) -> pd.DataFrame:
        """The run about every metre. A row's force and mode hold until the next row.

        Each jump in force has a row a centimetre before it, so any rule of integration
        gives the run back.
        """
        log = self._log
        xs, modes, forces = log[:, LOG_X], log[:, LOG_MODE], log[:, motion.LOG_FORCE]
        force_jumps = np.abs(np.diff(forces)) > 0.02 * np.abs(forces).max()
        jumps = xs[1:][force_jumps | (np.diff(modes) != 0)]
        parts = np.ceil(np.diff(xs))
        metres = np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], xs)
        x = np.union1d(metres, (jumps - 0.01).clip(0))
        x = x[np.r_[True, np.diff(x)[1:] > 1e-5, True]]

        row = np.searchsorted(xs, x, side="right") - 1
        v = np.sqrt(np.interp(x, xs, log[:, LOG_SPEED] ** 2))
        speed_sum = np.maximum(v + log[row, LOG_SPEED], 1e-12)
        time = log[row, LOG_TIME] + 2 * (x - xs[row]) / speed_sum
        # A piece's force is that of its middle speed, so at its ends it must be put
        # back under the force curves.
        most = self.course.train.forces_n(self.section.passengers, v)
        braking = self.k_brake * most[:, motion.BRAKE]
        force = forces[row].clip(-braking, self.k_traction * most[:, motion.TRACTION])
        return pd.DataFrame(
            {
                "position_m": self.course.position_m(x),
                "time_s": time,
                "speed_kmh": v / KMH,
                "force_kn": force / 1000,
                "mode": np.take(MODES, modes[row].astype(int)),
            }
        )

    def seconds(self) -> pd.DataFrame:
        """The mean electrical ``traction_kw`` and ``regen_kw`` in each second."""
        powers_kw = self._seconds[[motion.TRACTION, motion.REGEN]].T.astype(float)
        return pd.DataFrame(powers_kw, columns=["traction_kw", "regen_kw"])

    def track(self) -> pd.DataFrame:
        """The speed limit from each position on, and the height above the start."""
        cells = self.course.cells
        limits = np.r_[cells[:-1, motion.LIMIT], cells[-2, motion.LIMIT]]
        columns = {
            "position_m": self.course.position_m(cells[:, motion.X]),
            "limit_kmh": np.sqrt(2 * limits) / KMH,
            "height_m": self.course.height_m,
        }
        return pd.DataFrame(columns)

    def speed_kmh(self, time_s: Floats) -> Floats:
        """The speed at each time, in seconds from the departure."""
        return np.interp(time_s, self._log[:, LOG_TIME], self._log[:, LOG_SPEED]) / KMH

    def to_dict(self) -> dict[str, Any]:
        """The values that ``drive --json`` prints."""
        names = (
            "runtime_s min_runtime_s traction_kwh wheel_traction_kwh regenerated_kwh"
        )
        names += " friction_kwh modes motors_only_above_kmh fallback"
        values = {name: getattr(self, name) for name in names.split()}
        return {name: value for name, value in values.items() if value is not None}

    def __repr__(self) -> str:
        text = (
            f"The run {self.section.label} takes {self.traction_kwh:.2f} kWh of"
            f" traction energy and regenerates {self.regenerated_kwh:.2f} kWh, in"
            f" {self.runtime_s:.1f} s under {self.control} control. Its shortest"
            f" possible runtime is {self.min_runtime_s:.1f} s."
        )
        if self.motors_only_above_kmh:
            text += " The train brakes with its motors alone down to"
            text += f" {self.motors_only_above_kmh} km/h."
        return f"{text} Fallback: {self.fallback}." if self.fallback else text

    def _repr_html_(self) -> str:
        return paragraph(repr(self))


def required_plan(
    course: Course, control: str, k_traction: float, k_brake: float, runtime_s: float
) -> Floats:
    """The best plan for one runtime, or an error that says why there is none."""
    require_choice("control", control, ALL_CONTROLS)
    label = course.section.label
    forces = f"k_traction {k_traction:g} and k_brake {k_brake:g}"
    if not (0 < k_traction <= 1 and 0 < k_brake <= 1):
        raise InputError(
            f"{label}: {forces} are shares of full force. "
            "Give each a value above 0 and up to 1."
        )
    require_number(f"The runtime of {label}", runtime_s, 0, LONGEST_RUNTIME_S)
    plans = course.plans(control, k_traction, k_brake, runtime_s)
    if found(plans).all():
        return plans[0]
    if obstacle := course.obstacle(k_traction, k_brake):
        raise InputError(
            f"{label}: with {forces}, {obstacle.trouble} at "
            f"{obstacle.position_m:.0f} m. Allow more force."
        )
    least_s = course.min_runtime_s(k_traction, k_brake)
    if runtime_s < least_s:
        raise InputError(
            f"{label}: a runtime of {runtime_s:g} s is below the minimum of "
            f"{least_s:.1f} s with {forces}. Allow at least {math.ceil(least_s)} s."
        )
    raise InputError(
        f"{label}: no run under {control} control is slow enough for {runtime_s:g} s. "
        "Give less time."
    )


def record_run(
    course: Course, control: str, k_traction: float, k_brake: float, plan: Floats
) -> Run:
    """Drive a plan that is already solved."""
    speed_ms = motors_only_above_ms(plan)
    train = course.with_forces(k_traction, k_brake, speed_ms)
    time_s, work_j, log = motion.record(train, plan)
    seconds, [losses_kwh] = course.sampled(
        plan[None], k_traction, k_brake, math.ceil(time_s)
    )
    return Run(
        section=course.section,
        control=control,
        k_traction=k_traction,
        k_brake=k_brake,
        runtime_s=time_s,
        min_runtime_s=course.min_runtime_s(k_traction, k_brake),
        traction_kwh=work_j / KWH / course.train.efficiency(k_traction),
        wheel_traction_kwh=work_j / KWH,
        regenerated_kwh=float(seconds[motion.REGEN].sum(dtype=float) / 3600),
        friction_kwh=float(losses_kwh[LOSSES.index("friction_brakes")]),
        motors_only_above_kmh=round(speed_ms / KMH) if speed_ms < np.inf else None,
        course=course,
        _log=log,
        _seconds=seconds,
        fallback=fallback_of(control, plan),
    )


@kinds_checked
def drive(
    line: Line,
    origin: str,
    destination: str,
    runtime_s: float | None = None,
    *,
    control: str = "improved",
    k_traction: float = 1.0,
    k_brake: float = 1.0,
    step_m: float = STEP_M,
) -> Run:
    """The run of least energy between two neighbouring stations.

    Parameters
    ----------
    line
        From ``load_line``.
    origin, destination
        The stations' codes.
    runtime_s
        The time for the run; by default the original timetable's.
    control
        ``"previous"`` accelerates, cruises, coasts and brakes. ``"improved"`` may also
        hold a coast at the speed limit. ``"optimal"`` may use any force. These
        three take the least traction energy. ``"regenerative"`` takes the least net
        energy, by braking with the motors where time allows. ``"cruise"`` holds one
        speed and never coasts.
    k_traction, k_brake
        The shares of full traction and braking that the driver may use, up to 1.
    step_m
        The step in m in which the motion is integrated.

    Raises
    ------
    InputError
        If the run cannot be driven in that time.

    References
    ----------
    Zhou et al. (2018), sections 2 and 4.1, for previous and improved control.
    """
    course = Course(line, line.section(origin, destination), step_m)
    if runtime_s is None:
        runtime_s = course.section.runtime_s
    plan = required_plan(course, control, k_traction, k_brake, runtime_s)
    return record_run(course, control, k_traction, k_brake, plan)


@kinds_checked
def compare_controls(
    line: Line,
    origin: str,
    destination: str,
    runtime_s: float | None = None,
    *,
    step_m: float = STEP_M,
) -> list[Run]:
    """The same run at full force under previous, improved and optimal control.

    Parameters
    ----------
    line, origin, destination, runtime_s, step_m
        As for ``drive``.
    """
    return [
        drive(line, origin, destination, runtime_s, control=control, step_m=step_m)
        for control in CONTROLS
    ]
