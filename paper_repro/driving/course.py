"""One directed run, cut into cells and ready to be driven under any control."""

from bisect import bisect_left, bisect_right

import numpy as np

from paper_repro.compiled import Floats
from paper_repro.driving import motion
from paper_repro.driving.coasting import time_to_go
from paper_repro.driving.motion import Rig
from paper_repro.driving.optimal import optimal_plans
from paper_repro.driving.switching import switching_plans
from paper_repro.line import GRAVITY, Line, Section, Stretch, integral

CONTROLS = ("previous", "improved", "optimal")
STEP_M = 5.0
LONG_RUN_M = 5000.0
"""Beyond this length the step grows with the run, so that the number of cells does not."""
FLAT_OUT = np.array([[0.0, np.inf, np.inf]])


def _ahead(stretches: tuple[Stretch, ...], section: Section, behind_m: float) -> Floats:
    """The stretches that touch a run, in driving order, with their ends as distances from its start."""
    low, high = sorted((section.start_m, section.end_m))
    first = bisect_left(stretches, low - behind_m, key=lambda stretch: stretch.end_m)
    last = bisect_right(stretches, high + behind_m, key=lambda stretch: stretch.start_m)
    table = np.array(stretches[first:last], dtype=float).reshape(-1, 3)[:: section.direction]
    table[:, :2] = np.sort((table[:, :2] - section.start_m) * section.direction, axis=1)
    return table[(table[:, 1] > -behind_m) & (table[:, 0] < section.length_m)]


def _nodes(length_m: float, step_m: float, limit_changes: Floats, slope_changes: Floats) -> Floats:
    """Nodes on every change of limit, on changes of slope that are not too crowded, and closer near both stops."""
    near = step_m * np.array([0.002, 0.02, 0.1, 0.25, 0.5, 0.8, 1.2, 1.8, 2.5])
    near = near[near < length_m / 3]
    fixed = np.unique(np.r_[0.0, step_m * 1e-6, step_m * 5e-5, near, limit_changes.round(6), length_m - near, length_m])
    fixed = fixed[(fixed >= 0) & ((fixed < length_m - 1e-4) | (fixed == length_m))]
    slopes = slope_changes[(slope_changes > 0) & (slope_changes < length_m)]
    slopes = slopes[np.unique(slopes // step_m, return_index=True)[1]]
    fixed = np.union1d(fixed, slopes[np.abs(slopes[:, None] - fixed).min(axis=1) > 0.01])
    parts = np.ceil(np.diff(fixed) / step_m - 1e-6).clip(1)
    return np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], fixed)


def _climb(stretches: Floats, nodes: Floats, train_m: float) -> Floats:
    """The integral of the stretches' values up to each node, averaged over the train behind it."""
    if not train_m:
        return integral(tuple(map(Stretch._make, stretches)), nodes)

    def twice(x: Floats) -> Floats:
        ramps = (x[:, None] - stretches[:, 0]).clip(0) ** 2 - (x[:, None] - stretches[:, 1]).clip(0) ** 2
        return (ramps * stretches[:, 2]).sum(axis=1) / 2

    return (twice(nodes) - twice(nodes - train_m)) / train_m


class Course:
    """A section's track and loaded train. It keeps what one ``k_brake`` needs, so vary that slowest."""

    def __init__(self, line: Line, section: Section, step_m: float = STEP_M) -> None:
        self.section, self.train, self.tolerance_s = section, line.train, line.runtime_tolerance_s
        train_m = line.train.length_m if line.use_train_length else 0.0
        limits, slopes, bends = (_ahead(s, section, train_m) for s in (line.speed_limits, line.gradients, line.curves))
        slopes[:, 2] *= section.direction
        bends[:, 2] = line.train.curve_resistance_m / bends[:, 2] / 1000
        step_m *= max(1.0, section.length_m / LONG_RUN_M)
        edges = limits[:, :2].ravel()
        nodes = _nodes(section.length_m, step_m, np.r_[edges, edges + train_m], slopes[:, :2].ravel())

        # The lowest limit under any part of the train holds; where no stretch is under it, the line's own does.
        front = (nodes[:-1] + nodes[1:]) / 2
        under = np.minimum(front[:, None], limits[:, 1]) - np.maximum(front[:, None] - train_m, limits[:, 0])
        listed = np.where(under >= 0, limits[:, 2], np.inf).min(axis=1, initial=np.inf)
        covered = np.isfinite(listed) & (under.clip(0).sum(axis=1) >= train_m - 1e-6)
        limit = np.where(covered, listed, np.minimum(listed, line.speed_limit_ms)).clip(max=line.train.max_speed_ms)

        mass = line.train.mass_kg(section.passengers)
        height = _climb(slopes, nodes, train_m)
        self.height_m = height - height[0]
        rise = np.diff(height + _climb(bends, nodes, train_m))
        self.cells = np.zeros((len(nodes), 5))
        self.cells[:, motion.X] = nodes
        self.cells[:-1, motion.LIMIT] = limit**2 / 2
        self.cells[:-1, motion.TRACK] = mass * GRAVITY * rise / np.diff(nodes)
        speeds = np.arange(int(limit.max() * motion.ROWS_PER_MS) + 20) / motion.ROWS_PER_MS
        self.base = Rig(
            self.cells,
            line.train.forces_n(section.passengers, speeds),
            mass * (1 + line.train.rotating_mass_factor),
            *line.train.resistance_terms(section.passengers),
            acceleration=float(line.train.max_acceleration_ms2),
            deceleration=float(line.train.max_deceleration_ms2),
            k_traction=1.0,
            k_brake=np.nan,
        )
        self._braked, self._runaway_m = self.base, -1.0
        self._table: Floats | None = None

    def rig(self, k_traction: float, k_brake: float) -> Rig:
        if self._braked.k_brake != k_brake:
            self._braked, self._table = self.base._replace(cells=self.cells.copy(), k_brake=float(k_brake)), None
            self._runaway_m = motion.draw_envelope(self._braked)
        return self._braked._replace(k_traction=float(k_traction))

    def position_m(self, distance_m: Floats) -> Floats:
        """From distance run to position along the line."""
        return self.section.start_m + self.section.direction * distance_m

    def min_runtime_s(self, k_traction: float = 1.0, k_brake: float = 1.0) -> float:
        """The flat-out runtime; infinite where there is an ``obstacle``."""
        rig = self.rig(k_traction, k_brake)
        return np.inf if self._runaway_m >= 0 else motion.record(rig, FLAT_OUT)[0]

    def obstacle(self, k_traction: float = 1.0, k_brake: float = 1.0) -> tuple[str, float] | None:
        """Why the run cannot be driven at all, a ``"descent"`` or a ``"climb"``, and its position on the line."""
        rig = self.rig(k_traction, k_brake)
        if self._runaway_m >= 0:
            return "descent", self.section.start_m + self.section.direction * self._runaway_m
        time, _, log = motion.record(rig, FLAT_OUT)
        return None if time < np.inf else ("climb", float(self.position_m(log[-1, motion.LOG_X])))

    def plans(self, control: str, k_traction: float, k_brake: float, first_s: float, count: int = 1) -> Floats:
        """The best plan for each runtime ``first_s``, ``first_s + 1``, …; one that starts at infinity means none."""
        rig, first_s = self.rig(k_traction, k_brake), float(first_s)
        slack = first_s + np.arange(count) - self.min_runtime_s(k_traction, k_brake)
        plans = np.full((count, 3, 3), np.inf)
        if slack[-1] < 0:
            return plans
        if control == "optimal":
            plans = optimal_plans(rig, first_s, count)
        # Optimal control gets here too where no price of time gives the runtime, as on a train without drag.
        missing = (slack >= 0) & np.isinf(plans[:, 0, 0])
        if missing.any():
            if self._table is None:
                self._table = time_to_go(rig)
            found = switching_plans(rig, self._table, first_s, count, control != "previous", float(self.tolerance_s))
            plans[missing, :3] = found[missing]
        plans[(slack >= 0) & (slack <= self.tolerance_s) & np.isinf(plans[:, 0, 0]), :1] = FLAT_OUT
        return plans

    def seconds(self, plans: Floats, k_traction: float, k_brake: float, first_s: int) -> Floats:
        """Rows of electrical traction and regeneration in kW and distance at mid-second, the plans side by side."""
        seconds = motion.sample_plans(self.rig(k_traction, k_brake), plans, first_s)
        seconds[0] /= 1000 * self.train.efficiency(k_traction)
        seconds[1] *= self.train.regen_efficiency / 1000
        return seconds.astype(np.float32)
