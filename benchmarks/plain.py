"""The library's two heavy jobs in plain Python, as a first version would have them.

The tests use them too.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from paper_repro.line import Line, Section
from paper_repro.schema import GRAVITY, KMH, KWH


class PlainRun:
    """The paper's brute-force search, for one speed limit and straight track.

    Each pair of switching points on the grid is simulated once, and serves all
    runtimes.
    """

    def __init__(
        self,
        line: Line,
        section: Section,
        k_traction: float,
        k_brake: float,
        step_m: float,
    ) -> None:
        train, self.cells = line.train, round(section.length_m / step_m)
        self.step = section.length_m / self.cells
        mass = train.mass_kg(section.passengers)
        height = line.height_m(
            np.linspace(section.start_m, section.end_m, self.cells + 1)
        )
        self.slope = (mass * GRAVITY * np.diff(height) / self.step).tolist()
        forces = train.forces_n(section.passengers, np.arange(200) * KMH)
        self.pull = (k_traction * forces[:, 0]).tolist()
        self.brake = (k_brake * forces[:, 2]).tolist()
        self.inertia = mass * (1 + train.rotating_mass_factor)
        self.davis = train.resistance_terms(section.passengers)
        self.train, self.efficiency = train, train.efficiency(k_traction)
        self.ceiling = [0.0] * (self.cells + 1)
        for i in reversed(range(self.cells)):
            v = self.ceiling[i + 1]
            slowing = (
                self._curve(self.brake, v) + self._resistance(i, v)
            ) / self.inertia
            before = math.sqrt(
                v * v + 2 * min(slowing, train.max_deceleration_ms2) * self.step
            )
            self.ceiling[i] = min(before, line.speed_limit_ms, train.max_speed_ms)

    def _curve(self, forces: list[float], v: float) -> float:
        row, share = divmod(v / KMH, 1)
        return forces[int(row)] * (1 - share) + forces[int(row) + 1] * share

    def _resistance(self, i: int, v: float) -> float:
        return self.davis[0] + v * (self.davis[1] + v * self.davis[2]) + self.slope[i]

    def simulate(self, s1: int, s2: int) -> tuple[float, float]:
        """Runtime and kWh, to cruise from cell ``s1`` and coast from ``s2``."""
        v = time = work = 0.0
        for i in range(self.cells):
            w = self._resistance(i, v)
            force = (
                0.0
                if i >= s2
                else (
                    self._curve(self.pull, v)
                    if i < s1
                    else min(w, self._curve(self.pull, v))
                )
            )
            squared = (
                v * v
                + 2
                * min((force - w) / self.inertia, self.train.max_acceleration_ms2)
                * self.step
            )
            if squared <= 0:
                return math.inf, math.inf
            after = min(math.sqrt(squared), self.ceiling[i + 1])
            work += max(self.inertia * (after * after - v * v) / 2 + w * self.step, 0)
            time, v = time + 2 * self.step / (v + after), after
        return time, work / KWH / self.efficiency

    def pairs(self) -> list[tuple[int, int]]:
        """Cruising starts before the train meets its limit or braking curve."""
        v, last = 0.0, 0
        while v < self.ceiling[last]:
            gain = min(
                (self._curve(self.pull, v) - self._resistance(last, v)) / self.inertia,
                self.train.max_acceleration_ms2,
            )
            v, last = math.sqrt(v * v + 2 * gain * self.step), last + 1
        return [(s1, s2) for s1 in range(1, last + 1) for s2 in range(s1, self.cells)]

    def least_kwh(self, runtimes_s: Iterable[int]) -> list[float]:
        runs = [self.simulate(*pair) for pair in self.pairs()]
        return [
            min((kwh for time, kwh in runs if time <= runtime), default=math.nan)
            for runtime in runtimes_s
        ]


def totals_from_trace(
    line: Line, rows: Iterable[tuple[int, float, float, float]]
) -> dict[str, float]:
    """The model's cascade, from rows of time, position, traction and regeneration."""
    aux = line.train.auxiliary_power_w / 1000
    borders = [psi.start_m for psi in line.power_sections[1:]]
    present = defaultdict(list)
    for time, position, traction, regen in rows:
        present[bisect_right(borders, position), time].append((traction, regen))
    drawn = used = overlap = peak = 0.0
    for trains in present.values():
        pull = sum(traction for traction, _ in trains)
        own = sum(min(regen, aux) for _, regen in trains)
        spare = (1 - line.transmission_loss) * (sum(regen for _, regen in trains) - own)
        used += own + min(spare, pull + aux * sum(regen == 0 for _, regen in trains))
        motoring = sum(traction > 0 for traction, _ in trains)
        overlap += sum(
            regen > 0 and motoring > (traction > 0) for traction, regen in trains
        )
        drawn, peak = drawn + pull + aux * len(trains), max(peak, pull)
    return {
        "net_kwh": (drawn - used) / 3600,
        "regen_used_kwh": used / 3600,
        "overlap_s": overlap,
        "peak_power_kw": peak,
    }
