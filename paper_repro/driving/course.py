"""One section with its loaded train, ready to be driven under any control."""

import math
from typing import NamedTuple

import numpy as np

from paper_repro.driving import motion
from paper_repro.driving.coasting import time_to_go
from paper_repro.driving.cruise import cruise_plans
from paper_repro.driving.motion import FROM, REGEN, ROWS_PER_MS, TRACTION, TrainOnTrack
from paper_repro.driving.optimal import optimal_plans
from paper_repro.driving.switching import switching_plans
from paper_repro.driving.track import cut_track
from paper_repro.driving.tuning import CREEP_M
from paper_repro.line import Line, Section
from paper_repro.support.compiled import Bools, Floats
from paper_repro.support.errors import require_number

CONTROLS = ("previous", "improved", "optimal")
"""The controls that look for the least energy."""
ALL_CONTROLS = (*CONTROLS, "cruise")
STEP_M = 5.0
STEP_RANGE_M = (0.01, 100_000.0)
FLAT_OUT = np.array([[0.0, np.inf, np.inf]])


class Obstacle(NamedTuple):
    """Why a run cannot be driven at all, where, and the force curve that is lacking."""

    trouble: str
    position_m: float
    lacking: str


def found(plans: Floats) -> Bools:
    """Which of the plans exist. One that does not starts at infinity."""
    return plans[:, 0, FROM] == 0


def fallback_of(control: str, plan: Floats) -> str | None:
    """In words, what a run has fallen back on, if anything."""
    if plan[1, FROM] == CREEP_M:
        return "no slower run saves more, so it creeps out of the station"
    if control == "optimal" and plan[1, motion.AIM] == motion.PRESENT_SPEED:
        return "the optimum was not found, so this is improved control's run"
    return None


class Course:
    """A section's track and loaded train.

    It keeps the braking curves of the last ``k_brake``, so vary that slowest.

    Parameters
    ----------
    line, section
        The section need not be one of the line's own: it may have another load, or pass
        stations.
    step_m
        The step in m in which the motion is integrated.
    """

    def __init__(self, line: Line, section: Section, step_m: float = STEP_M) -> None:
        step_m = require_number("step_m", step_m, *STEP_RANGE_M)
        self.section = section
        self.train = line.train
        self.tolerance_s = float(line.runtime_tolerance_s)
        self.cells, self.height_m = cut_track(line, section, step_m)
        top_speed_ms = math.sqrt(2 * self.cells[:, motion.LIMIT].max())
        speeds_ms = np.arange(int(top_speed_ms * ROWS_PER_MS) + 20) / ROWS_PER_MS
        mass_kg = line.train.mass_kg(section.passengers)
        r0, r1, r2 = line.train.resistance_terms(section.passengers)
        self._braked = TrainOnTrack(
            self.cells,
            line.train.forces_n(section.passengers, speeds_ms),
            mass_kg * (1 + line.train.rotating_mass_factor),
            r0,
            r1,
            r2 + section.tunnel_c,
            acceleration=float(line.train.max_acceleration_ms2),
            deceleration=float(line.train.max_deceleration_ms2),
            k_traction=1.0,
            k_brake=np.nan,
        )
        self._runaway_m = -1.0
        self._time_to_go: Floats | None = None

    def with_forces(self, k_traction: float, k_brake: float) -> TrainOnTrack:
        """What the kernels drive, with these shares of full traction and braking."""
        if self._braked.k_brake != k_brake:
            cells = self.cells.copy()
            self._braked = self._braked._replace(cells=cells, k_brake=float(k_brake))
            self._runaway_m = motion.draw_envelope(self._braked)
            self._time_to_go = None
        return self._braked._replace(k_traction=float(k_traction))

    def position_m(self, distance_m: Floats) -> Floats:
        """From distance run to position along the line."""
        return self.section.start_m + self.section.direction * distance_m

    def min_runtime_s(self, k_traction: float = 1.0, k_brake: float = 1.0) -> float:
        """The flat-out runtime; infinite where there is an ``obstacle``."""
        train = self.with_forces(k_traction, k_brake)
        if self._runaway_m >= 0:
            return np.inf
        time_s, _, _ = motion.record(train, FLAT_OUT)
        return time_s

    def obstacle(
        self, k_traction: float = 1.0, k_brake: float = 1.0
    ) -> Obstacle | None:
        """What keeps the train from getting through, if anything does."""
        train = self.with_forces(k_traction, k_brake)
        if self._runaway_m >= 0:
            where_m = float(self.position_m(np.array(self._runaway_m)))
            return Obstacle("the brakes cannot hold the descent", where_m, "brake_kn")
        time_s, _, log = motion.record(train, FLAT_OUT)
        if time_s < np.inf:
            return None
        where_m = float(self.position_m(log[-1, motion.LOG_X]))
        return Obstacle("the train stalls on the climb", where_m, "traction_kn")

    def _switching_plans(
        self, train: TrainOnTrack, first_s: float, count: int, improved: bool
    ) -> Floats:
        """``plans`` for the paper's two controls, and a train of ``with_forces``."""
        if self._time_to_go is None:
            self._time_to_go = time_to_go(train)
        return switching_plans(
            train, self._time_to_go, first_s, count, improved, self.tolerance_s
        )

    def _optimal_plans(self, train: TrainOnTrack, first_s: float, count: int) -> Floats:
        """Where the optimum is in doubt, improved control's plan may win."""
        plans, to_beat_j = optimal_plans(train, first_s, count)
        if to_beat_j.any():
            others = self._switching_plans(train, first_s, count, True)
            for index in np.flatnonzero((to_beat_j > 0) & found(others)):
                if motion.record(train, others[index])[1] < to_beat_j[index]:
                    plans[index, :4] = others[index]
                    plans[index, 4:] = np.inf
        return plans

    def plans(
        self,
        control: str,
        k_traction: float,
        k_brake: float,
        first_s: float,
        count: int = 1,
    ) -> Floats:
        """The best plan for each runtime ``first_s``, ``first_s + 1``, …

        ``found`` says which of them exist.
        """
        train = self.with_forces(k_traction, k_brake)
        first_s = float(first_s)
        slack_s = first_s + np.arange(count) - self.min_runtime_s(k_traction, k_brake)
        plans = np.full((count, 3, 3), np.inf)
        if slack_s[-1] < 0:
            return plans
        if control == "optimal":
            plans = self._optimal_plans(train, first_s, count)
        elif control == "cruise":
            plans = cruise_plans(train, first_s, count, self.tolerance_s)
        else:
            plans = self._switching_plans(train, first_s, count, control == "improved")
        nearly_flat_out = (slack_s >= 0) & (slack_s <= self.tolerance_s)
        plans[nearly_flat_out & ~found(plans), :1] = FLAT_OUT
        return plans

    def seconds(
        self, plans: Floats, k_traction: float, k_brake: float, first_s: int
    ) -> Floats:
        """The runs of ``plans`` second by second, side by side.

        The rows are ``TRACTION`` and ``REGEN``, as mean electrical powers in kW, and
        ``DISTANCE``, in m at mid-second.
        """
        train = self.with_forces(k_traction, k_brake)
        seconds = motion.sample_plans(train, plans, first_s)
        seconds[TRACTION] /= 1000 * self.train.efficiency(k_traction)
        seconds[REGEN] *= self.train.regen_efficiency / 1000
        return seconds.astype(np.float32)


def minimum_runtimes_s(line: Line, step_m: float = STEP_M) -> Floats:
    """Each section's flat-out runtime; infinite where the train cannot get through."""
    courses = (Course(line, section, step_m) for section in line.sections)
    return np.array([course.min_runtime_s() for course in courses])
