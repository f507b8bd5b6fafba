"""An independent yardstick for optimal driving: a transcription solved by IPOPT.

It shares nothing with the library's solvers but the line's data. The train is a point.
"""

from typing import Any

import casadi as ca
import numpy as np

from paper_repro.line import Line, Section, Stretch, integral
from paper_repro.schema import GRAVITY, KWH


class Transcription:
    """One run with constant force on each interval.

    The problem is built once, and solved for any runtime. With a ``regen_worth``, so
    much of the regenerated energy is taken off the work of traction.
    """

    def __init__(
        self,
        line: Line,
        section: Section,
        intervals: int,
        k_traction: float = 1,
        k_brake: float = 1,
        regen_worth: float = 0,
    ) -> None:
        train, ends = line.train, sorted((section.start_m, section.end_m))
        changes = [
            x for limit in line.speed_limits for x in limit[:2] if ends[0] < x < ends[1]
        ]
        even = np.linspace(ends[0], ends[1], intervals + 1)
        clear = [
            x
            for x in even[1:-1]
            if all(abs(x - change) > 0.2 * (even[1] - even[0]) for change in changes)
        ]
        nodes = np.unique([*ends, *clear, *changes])[:: section.direction]
        steps, count = np.abs(np.diff(nodes)), len(nodes) - 1
        limits = np.full(count, line.speed_limit_ms)
        for start, end, limit in line.speed_limits:
            limits[np.abs(nodes[1:] + nodes[:-1] - start - end) < end - start] = limit
        limits = limits.clip(max=train.max_speed_ms)
        bends = tuple(
            Stretch(a, b, train.curve_resistance_m / radius / 1000)
            for a, b, radius in line.curves
        )
        slope = (
            np.diff(line.height_m(nodes)) + np.abs(np.diff(integral(bends, nodes)))
        ) / steps

        mass = train.mass_kg(section.passengers)
        inertia = mass * (1 + train.rotating_mass_factor)
        r0, r1, r2 = train.resistance_terms(section.passengers)
        speeds = np.arange(0, 1.5 * limits.max(), 1 / 3.6)
        table = train.forces_n(section.passengers, speeds) / inertia
        most_pull, most_regen, most_brake = (
            ca.interpolant("f", "linear", [speeds], table[:, column])
            for column in range(3)
        )

        inner = ca.SX.sym("v", count - 1)
        pull = ca.SX.sym("pull", count)
        runtime = ca.SX.sym("runtime")
        v = ca.vertcat(0, inner, 0)
        middle = ca.sqrt((v[1:] ** 2 + v[:-1] ** 2) / 2)
        acceleration = (v[1:] ** 2 - v[:-1] ** 2) / ca.DM(2 * steps)
        force = (
            acceleration
            + (r0 + r1 * middle + r2 * middle**2 + ca.DM(mass * GRAVITY * slope))
            / inertia
        )
        rules = [
            (pull - force, 0, np.inf),
            (k_traction * most_pull(middle.T).T - pull, 0, np.inf),
            (force + k_brake * most_brake(middle.T).T, 0, np.inf),
            (acceleration, -train.max_deceleration_ms2, train.max_acceleration_ms2),
            (runtime - ca.sum1(ca.DM(2 * steps) / (v[1:] + v[:-1])), 0, np.inf),
        ]
        work = inertia / KWH * ca.dot(pull, steps)
        regen = ca.SX.sym("regen", count if regen_worth else 0)
        if regen_worth:  # the motors give at most what they can, and what is braked
            rules += [(most_regen(middle.T).T - regen, 0, np.inf)]
            rules += [(pull - force - regen, 0, np.inf)]
            worth = regen_worth * train.regen_efficiency * train.efficiency(k_traction)
            work -= worth * inertia / KWH * ca.dot(regen, steps)
        forces = count + regen.numel()
        problem = {
            "x": ca.vertcat(inner, pull, regen),
            "p": runtime,
            "f": work,
            "g": ca.vertcat(*(r[0] for r in rules)),
        }
        settings: Any = {
            "print_level": 0,
            "sb": "yes",
            "tol": 1e-5,
            "acceptable_tol": 1e-3,
            "max_iter": 500,
        }
        self._solver = ca.nlpsol(
            "run", "ipopt", problem, {"print_time": False, "ipopt": settings}
        )
        top = np.minimum(limits[1:], limits[:-1])
        run = np.cumsum(steps)[:-1]
        self._arguments = {
            "x0": np.r_[
                np.minimum(0.7 * top, np.sqrt(np.minimum(run, section.length_m - run))),
                np.full(forces, 0.1),
            ],
            "lbx": np.r_[np.full(count - 1, 0.05), np.zeros(forces)],
            "ubx": np.r_[top, np.full(forces, np.inf)],
            "lbg": np.concatenate(
                [np.full(rule.numel(), low) for rule, low, _ in rules]
            ),
            "ubg": np.concatenate(
                [np.full(rule.numel(), high) for rule, _, high in rules]
            ),
        }

    def wheel_kwh(self, runtime_s: float) -> float:
        """The least work at the wheel, less the worth of what is regenerated.

        It is NaN if IPOPT ends away from a feasible run. It starts from its last
        solution.
        """
        solution = self._solver(p=runtime_s, **self._arguments)
        slack = solution["g"].full().ravel()
        if (slack < self._arguments["lbg"] - 1e-3).any() or (
            slack > self._arguments["ubg"] + 1e-3
        ).any():
            return np.nan
        self._arguments["x0"] = solution["x"].full().ravel()
        return float(solution["f"])
