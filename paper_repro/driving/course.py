"""One section with its loaded train, ready to be driven under any control."""

import math
from itertools import groupby
from typing import NamedTuple

import numpy as np

from paper_repro.driving import motion
from paper_repro.driving.coasting import time_to_go
from paper_repro.driving.cruise import cruise_plans
from paper_repro.driving.motion import FROM, REGEN, ROWS_PER_MS, TRACTION, TrainOnTrack
from paper_repro.driving.optimal import optimal_plans
from paper_repro.driving.regenerative import (
    REGEN_WORTH,
    motors_only_above_ms,
    regenerative_plans,
)
from paper_repro.driving.switching import switching_plans
from paper_repro.driving.track import cut_track
from paper_repro.driving.tuning import CREEP_M
from paper_repro.line import Line, Section
from paper_repro.schema import KWH
from paper_repro.support.compiled import Bools, Floats
from paper_repro.support.errors import require_number

CONTROLS = ("previous", "improved", "optimal")
"""The controls that look for the least traction energy."""
STEP_M = 5.0
STEP_RANGE_M = (0.01, 100_000.0)
LOSSES = ("resistance", "friction_brakes", "drive_loss")
"""Where a run's traction energy goes, apart from what it regenerates."""
FLAT_OUT = np.array([[0.0, np.inf, np.inf]])


class Obstacle(NamedTuple):
    """Why a run cannot be driven at all, where, and the force curve that is lacking."""

    trouble: str
    position_m: float
    lacking: str


class Sampled(NamedTuple):
    """Some runs as the supply sees them.

    Attributes
    ----------
    seconds
        The runs side by side. The rows are ``TRACTION`` and ``REGEN``, as mean
        electrical powers in kW, and ``DISTANCE``, in m at mid-second.
    losses_kwh
        A row for each run, with its ``LOSSES``.
    """

    seconds: Floats
    losses_kwh: Floats


def found(plans: Floats) -> Bools:
    """Which of the plans exist. One that does not starts at infinity."""
    return plans[:, 0, FROM] == 0


def fallback_of(control: str, plan: Floats) -> str | None:
    """In words, what a run has fallen back on, if anything."""
    if plan[1, FROM] == CREEP_M:
        return "no slower run saves more, so it creeps out of the station"
    if (
        control in ("optimal", "regenerative")
        and plan[1, motion.AIM] == motion.PRESENT_SPEED
    ):
        return "the optimum was not found, so this is improved control's run"
    return None


class Course:
    """A section's track and loaded train.

    It keeps the braking curves of the last way of braking, so vary that slowest.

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
            motors_only_above=np.inf,
        )
        self._runaway_m = -1.0
        self._time_to_go: Floats | None = None

    def with_forces(
        self, k_traction: float, k_brake: float, motors_only_above_ms: float = np.inf
    ) -> TrainOnTrack:
        """What the kernels drive, with these shares of full traction and braking."""
        braking = (float(k_brake), motors_only_above_ms)
        if (self._braked.k_brake, self._braked.motors_only_above) != braking:
            self._braked = self._braked._replace(
                cells=self.cells.copy(),
                k_brake=braking[0],
                motors_only_above=braking[1],
            )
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

    def _regenerative_plans(
        self, k_traction: float, k_brake: float, first_s: float, count: int
    ) -> Floats:
        worth = REGEN_WORTH * self.train.regen_efficiency

        def solve(
            speed_ms: float, first: int, last: int
        ) -> tuple[Floats, Floats, Floats]:
            runtime_s, runs = first_s + first, last - first + 1
            train = self.with_forces(k_traction, k_brake, speed_ms)
            if speed_ms == np.inf:
                plans = self.plans("optimal", k_traction, k_brake, runtime_s, runs)
            elif self._runaway_m >= 0:
                plans = np.full((runs, 1, 3), np.inf)
            else:
                plans, _ = optimal_plans(train, runtime_s, runs)
            _, work_j = motion.sample_plans(train, plans, math.ceil(runtime_s))
            traction_kwh = work_j[:, TRACTION] / self.train.efficiency(k_traction) / KWH
            net_kwh = traction_kwh - worth * work_j[:, REGEN] / KWH
            return plans, traction_kwh, np.where(found(plans), net_kwh, np.inf)

        regenerates = worth and self._braked.forces[:, REGEN].any()
        top_ms = math.sqrt(2 * self.cells[:, motion.LIMIT].max()) if regenerates else 0
        return regenerative_plans(solve, count, top_ms)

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
        elif control == "regenerative":
            return self._regenerative_plans(k_traction, k_brake, first_s, count)
        elif control == "cruise":
            plans = cruise_plans(train, first_s, count, self.tolerance_s)
        else:
            plans = self._switching_plans(train, first_s, count, control == "improved")
        nearly_flat_out = (slack_s >= 0) & (slack_s <= self.tolerance_s)
        plans[nearly_flat_out & ~found(plans), :1] = FLAT_OUT
        return plans

    def electrical(self, seconds: Floats, work_j: Floats, k_traction: float) -> Sampled:
        """From what ``sample_plans`` gives, which is at the wheel."""
        efficiency = self.train.efficiency(k_traction)
        seconds[TRACTION] /= 1000 * efficiency
        seconds[REGEN] *= self.train.regen_efficiency / 1000
        drive_j = work_j[:, TRACTION] * (1 / efficiency - 1)
        drive_j += work_j[:, REGEN] * (1 - self.train.regen_efficiency)
        losses_j = (work_j[:, motion.RESISTANCE], work_j[:, motion.FRICTION], drive_j)
        return Sampled(seconds.astype(np.float32), np.column_stack(losses_j) / KWH)

    def sampled(
        self, plans: Floats, k_traction: float, k_brake: float, first_s: int
    ) -> Sampled:
        """The runs of ``plans``, for the runtimes ``first_s``, ``first_s + 1``, …"""
        parts = []
        done = 0
        for speed_ms, alike in groupby(plans, motors_only_above_ms):
            some = plans[done : done + len(list(alike))]
            train = self.with_forces(k_traction, k_brake, speed_ms)
            parts.append(motion.sample_plans(train, some, first_s + done))
            done += len(some)
        seconds, work_j = zip(*parts, strict=True)
        return self.electrical(np.hstack(seconds), np.vstack(work_j), k_traction)


def minimum_runtimes_s(line: Line, step_m: float = STEP_M) -> Floats:
    """Each section's flat-out runtime; infinite where the train cannot get through."""
    courses = (Course(line, section, step_m) for section in line.sections)
    return np.array([course.min_runtime_s() for course in courses])
