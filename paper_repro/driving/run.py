"""A solved run: its energies, its profile and its phases."""

import math
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.compiled import Floats
from paper_repro.driving import motion
from paper_repro.driving.course import CONTROLS, STEP_M, Course
from paper_repro.driving.motion import LOG_FORCE, LOG_MODE, LOG_SPEED, LOG_TIME, LOG_X, MODES
from paper_repro.errors import InputError, require_choice
from paper_repro.line import KMH, KWH, Line, Section
from paper_repro.markup import paragraph

LONGEST_RUNTIME_S = 14400
SHORTEST_PHASE_S = 1.0


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """One run as driven. Energies are electrical, except ``wheel_traction_kwh``."""

    section: Section
    control: str
    k_traction: float
    k_brake: float
    runtime_s: float
    min_runtime_s: float
    traction_kwh: float
    wheel_traction_kwh: float
    regenerated_kwh: float
    _course: Course
    _log: Floats

    @property
    def modes(self) -> list[str]:
        """The sequence of MA, CR, CO and MB, without phases shorter than a second."""
        lasting = self.phases().query(f"duration_s >= {SHORTEST_PHASE_S}")
        return [mode for mode, _ in groupby(lasting["mode"])]

    def phases(self) -> pd.DataFrame:
        """A row for each phase: its mode, and where, when and at what speed it starts and ends."""
        firsts = np.flatnonzero(np.diff(self._log[:-1, LOG_MODE], prepend=-1))
        start, end = self._log[firsts], self._log[np.r_[firsts[1:], -1]]
        return pd.DataFrame(
            {
                "mode": np.take(MODES, start[:, LOG_MODE].astype(int)),
                "start_m": self._course.position_m(start[:, LOG_X]),
                "end_m": self._course.position_m(end[:, LOG_X]),
                "start_s": start[:, LOG_TIME],
                "duration_s": end[:, LOG_TIME] - start[:, LOG_TIME],
                "start_kmh": start[:, LOG_SPEED] / KMH,
                "end_kmh": end[:, LOG_SPEED] / KMH,
            }
        )

    def profile(self) -> pd.DataFrame:
        """The run about every metre. A row's force and mode hold until the next row.

        Each jump in force has a row a centimetre before it, so any rule of integration gives the run back.
        """
        log = self._log
        xs, modes, forces = log[:, LOG_X], log[:, LOG_MODE], log[:, LOG_FORCE]
        jumps = xs[1:][(np.diff(modes) != 0) | (np.abs(np.diff(forces)) > 0.02 * np.abs(forces).max())]
        parts = np.ceil(np.diff(xs))
        x = np.union1d(np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], xs), (jumps - 0.01).clip(0))
        x = x[np.r_[True, np.diff(x)[1:] > 1e-5, True]]
        row = np.searchsorted(xs, x, side="right") - 1
        v = np.sqrt(np.interp(x, xs, log[:, LOG_SPEED] ** 2))
        time = log[row, LOG_TIME] + 2 * (x - xs[row]) / np.maximum(v + log[row, LOG_SPEED], 1e-12)
        # A piece's force is that of its middle speed, so at its ends it must be put back under the force curves.
        most = self._course.train.forces_n(self.section.passengers, v)
        force = forces[row].clip(-self.k_brake * most[:, motion.BRAKE], self.k_traction * most[:, motion.TRACTION])
        return pd.DataFrame(
            {
                "position_m": self._course.position_m(x),
                "time_s": time,
                "speed_kmh": v / KMH,
                "force_kn": force / 1000,
                "mode": np.take(MODES, modes[row].astype(int)),
            }
        )

    def track(self) -> pd.DataFrame:
        """The speed limit that holds from each position on, and the height above the start of the run."""
        cells = self._course.cells
        limit = np.sqrt(2 * np.r_[cells[:-1, motion.LIMIT], cells[-2, motion.LIMIT]]) / KMH
        position = self._course.position_m(cells[:, motion.X])
        return pd.DataFrame({"position_m": position, "limit_kmh": limit, "height_m": self._course.height_m})

    def speed_kmh(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self._log[:, LOG_TIME], self._log[:, LOG_SPEED]) / KMH

    def to_dict(self) -> dict[str, Any]:
        names = ("runtime_s", "min_runtime_s", "traction_kwh", "wheel_traction_kwh", "regenerated_kwh", "modes")
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return (
            f"{self.section.label} under {self.control} control: {'-'.join(self.modes)} in {self.runtime_s:.1f} s "
            f"(minimum {self.min_runtime_s:.1f} s); traction {self.traction_kwh:.2f} kWh "
            f"({self.wheel_traction_kwh:.2f} at the wheel), regenerated {self.regenerated_kwh:.2f} kWh"
        )

    def _repr_html_(self) -> str:
        return paragraph(repr(self))


def required_plan(course: Course, control: str, k_traction: float, k_brake: float, runtime_s: float) -> Floats:
    """``Course.plans`` for one runtime, or an error that says why there is none."""
    require_choice("control", control, CONTROLS)
    label, shares = course.section.label, f"k_traction {k_traction:g} and k_brake {k_brake:g}"
    if not (0 < k_traction <= 1 and 0 < k_brake <= 1):
        raise InputError(f"{label}: {shares} are shares of full force. Give each a value above 0 and up to 1.")
    if not 0 < runtime_s <= LONGEST_RUNTIME_S:
        raise InputError(f"{label}: a runtime of {runtime_s:g} s is out of range. Give up to {LONGEST_RUNTIME_S} s.")
    plans = course.plans(control, k_traction, k_brake, runtime_s)
    if plans[0, 0, 0] == 0:
        return plans
    if obstacle := course.obstacle(k_traction, k_brake):
        trouble = "the train stalls on the climb" if obstacle[0] == "climb" else "the brakes cannot hold the descent"
        raise InputError(f"{label}: with {shares}, {trouble} at {obstacle[1]:.0f} m. Allow more force.")
    least = course.min_runtime_s(k_traction, k_brake)
    if runtime_s < least:
        raise InputError(
            f"{label}: a runtime of {runtime_s:g} s is below the minimum of {least:.1f} s with {shares}. "
            f"Allow at least {math.ceil(least)} s."
        )
    raise InputError(f"{label}: no run under {control} control is slow enough for {runtime_s:g} s. Give less time.")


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
    """The run of least traction energy between two neighbouring stations, given by their codes.

    ``runtime_s`` defaults to the original timetable's. ``control`` is ``"previous"``, ``"improved"`` or
    ``"optimal"``; ``k_traction`` and ``k_brake`` are the shares of full force that it may use.
    """
    section = line.section(origin, destination)
    runtime_s = section.runtime_s if runtime_s is None else runtime_s
    return drive_course(Course(line, section, step_m), control, k_traction, k_brake, runtime_s)


def drive_course(course: Course, control: str, k_traction: float, k_brake: float, runtime_s: float) -> Run:
    plans = required_plan(course, control, k_traction, k_brake, runtime_s)
    time, work, log = motion.record(course.rig(k_traction, k_brake), plans[0])
    regenerated = course.seconds(plans, k_traction, k_brake, math.ceil(runtime_s))[1].sum(dtype=float) / 3600
    least, wheel = course.min_runtime_s(k_traction, k_brake), work / KWH
    traction = wheel / course.train.efficiency(k_traction)
    return Run(
        course.section, control, k_traction, k_brake, time, least, traction, wheel, float(regenerated), course, log
    )


def compare_controls(
    line: Line, origin: str, destination: str, runtime_s: float | None = None, *, step_m: float = STEP_M
) -> list[Run]:
    """The same run at full force under previous, improved and optimal control."""
    return [drive(line, origin, destination, runtime_s, control=control, step_m=step_m) for control in CONTROLS]
