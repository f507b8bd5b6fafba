"""The search space: which timetables are allowed, and how genes become a timetable."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from paper_repro.compiled import Floats, Ints
from paper_repro.database import Database
from paper_repro.errors import InputError
from paper_repro.line import Line, Section
from paper_repro.search import objective
from paper_repro.search.objective import UNITS_PER_KW, Delays, Model, Work
from paper_repro.timetable import ScheduledRun, Timetable, original_timetable

RECOVERY_SHARE = 0.05
"""A late train may take this share of the original runtime off each run."""


@dataclass(frozen=True)
class Freedom:
    """What a search may change. ``force`` is full force, one pair of coefficients for the line, or one for each run."""

    runtimes: bool = True
    headways: bool = True
    force: Literal["full", "shared", "each"] = "each"


class Outcome(NamedTuple):
    """The best genes found. ``history`` has rows of evaluations, seconds and the best cost so far."""

    genes: Ints
    cost: float
    history: Floats

    @property
    def evaluations(self) -> int:
        return int(self.history[-1, 0])


def _borders(line: Line, section: Section) -> Floats:
    """For each PSI, the least distance run that lies in it, and the least that lies beyond it."""
    edges = np.array([-np.inf, *(psi.start_m for psi in line.power_sections[1:]), np.inf])
    distances = (edges - section.start_m) * section.direction
    if section.direction > 0:
        return np.column_stack([distances[:-1], distances[1:]])
    return np.nextafter(np.column_stack([distances[1:], distances[:-1]]), np.inf)


def _model(line: Line, database: Database, original: Timetable) -> Model:
    half = len(line.sections) // 2
    reach = np.sort(line.psi(np.array([(section.start_m, section.end_m) for section in line.sections])), axis=1)
    runs_of = np.zeros((len(line.power_sections), 2, 2), np.int64)
    for psi, side in np.ndindex(len(runs_of), 2):
        part = reach[side * half : (side + 1) * half]
        if len(inside := np.flatnonzero((part[:, 0] <= psi) & (psi <= part[:, 1]))):
            runs_of[psi, side] = side * half + inside[[0, -1]] + [0, 1]
    margin = len(original.starts_s) + 1  # each train's power is rounded down by less than a unit
    return Model(
        start=np.where(database.feasible, database.start, -1),
        first_runtime=database.runtimes_s[:, 0].copy(),
        seconds=database.seconds,
        borders=np.array([_borders(line, section) for section in line.sections]),
        stands=line.stands_s(0),
        stand_psi=line.psi(np.array([section.end_m for section in line.sections])),
        runs_of=runs_of,
        max_power=np.array([max(int(psi.value / 1000 * UNITS_PER_KW) - margin, 0) for psi in line.power_sections]),
        headways=len(original.headways_s),
        period=sum(original.headways_s) if original.period == "steady" else 0,
        aux=round(line.train.auxiliary_power_w / 1000 * UNITS_PER_KW),
        kept=1.0 - line.transmission_loss,
    )


class Problem:
    """A line, a database, a period and a freedom. It holds no state of a search, so threads can share it.

    Where the original timetable lies outside ranges in such a way that no timetable has its cycle time or its sum of
    headways, those ranges are widened to take it in.
    """

    def __init__(self, line: Line, database: Database, period: str = "paper", freedom: Freedom | None = None) -> None:
        self.line, self.database, self.period, self.freedom = line, database, period, freedom or Freedom()
        original = original_timetable(line, period)
        self.model = _model(line, database, original)
        self.trains, runs, headways = len(original.starts_s), len(line.sections), len(original.headways_s)
        self.times = slice(0, runs + 1)
        self.headways = slice(runs + 1, runs + 1 + headways)
        self.k_traction = slice(self.headways.stop, self.headways.stop + runs)
        self.k_brake = slice(self.k_traction.stop, None)

        top = len(line.force_coefficients) - 1
        runtimes = [section.runtime_s for section in line.sections]
        self.original = np.array([*runtimes, line.turnaround_s, *original.headways_s, *[top] * (2 * runs)])
        ranges = [*database.runtimes_s[:, [0, -1]], line.turnaround_range_s, *[line.headway_range_s] * headways]
        self.low, self.high = np.array([*ranges, *[(0, top)] * (2 * runs)]).T.copy()
        free = [(self.times, self.freedom.runtimes), (self.headways, self.freedom.headways)]
        for part, is_free in [*free, (slice(self.headways.stop, None), self.freedom.force != "full")]:
            if not is_free:
                self.low[part] = self.high[part] = self.original[part]
        self._drivable = database.feasible.sum(axis=3) > 0
        self._fastest = database.runtimes_s[:, :1, None] + database.feasible.argmax(axis=3)
        for part, widened in ((self.times, runs), (self.headways, self.headways)):
            lowest = self.floor(self.original)
            if not lowest[part].sum() <= self.original[part].sum() <= self.high[part].sum():
                self.low[widened] = np.minimum(self.low, self.original)[widened]
                self.high[widened] = np.maximum(self.high, self.original)[widened]
        self.start = self.original.copy()
        if not self.repair(self.start, np.random.default_rng(0)):
            raise InputError(
                "No timetable within the line's ranges can be driven in the original cycle time. In line.toml, "
                "list 1.0 among force_coefficients, and let runtime_change_range_s include 0."
            )

    def floor(self, genes: Ints) -> Ints:
        """The least value of each gene, given the coefficients in ``genes``."""
        runs = np.arange(len(self.line.sections))
        at = (runs, genes[self.k_traction], genes[self.k_brake])
        low = self.low.copy()
        low[runs] = np.where(self._drivable[at], np.maximum(low[runs], self._fastest[at]), self.high[runs] + 1)
        return low

    def repair(self, genes: Ints, rng: np.random.Generator) -> bool:
        """Restore the ranges, the cycle time and the sum of headways, by seconds spread at random, if possible."""
        low = self.floor(genes)
        if (low > self.high).any():
            return False
        np.clip(genes, low, self.high, out=genes)
        for part in (self.times, self.headways):
            owed = int(self.original[part].sum() - genes[part].sum())
            room = self.high[part] - genes[part] if owed > 0 else genes[part] - low[part]
            if room.sum() < abs(owed):
                return False
            if owed:
                genes[part] += np.sign(owed) * rng.multivariate_hypergeometric(room, abs(owed))
        return self.drivable(genes)

    def drivable(self, genes: Ints) -> bool:
        """Whether every run is in the database."""
        runs = np.arange(len(self.line.sections))
        index = genes[runs] - self.model.first_runtime
        if not ((index >= 0) & (index < self.model.start.shape[3])).all():
            return False
        return bool((self.model.start[runs, genes[self.k_traction], genes[self.k_brake], index] >= 0).all())

    def delays(self, mean_s: float = 0.0, draws: int = 0, rng: np.random.Generator | None = None) -> Delays:
        """Draws of an exponential delay at each dwell, in whole seconds, with this mean. By default, no draws."""
        runs = len(self.line.sections)
        extra = np.zeros((draws, self.trains, runs), np.int64)
        if rng is not None:
            extra[:] = mean_s * rng.standard_exponential(extra.shape) + rng.random(extra.shape)
            extra[:, :, [runs // 2 - 1, runs - 1]] = 0  # terminals have no dwell
        recovery = (RECOVERY_SHARE * self.original[:runs] + 1e-9).astype(np.int64)
        return Delays(extra, recovery, self.line.turnaround_range_s[0])

    def work(self, delays: Delays) -> Work:
        """Scratch arrays that are large enough under these delays."""
        cycle = max(self.line.cycle_s, self.model.period) + int(delays.extra.sum(axis=2).max(initial=0)) + 2
        size = cycle + int(self.original[self.headways].sum())
        plays = np.zeros((self.trains, len(self.line.sections) + 1, 3), np.int64)
        return Work(plays, np.zeros((3, cycle), np.int32), np.zeros((3, size), np.int32))

    def cost(self, genes: Ints, delays: Delays | None = None) -> float:
        """Net kWh over the whole period, plus the penalty for overload."""
        delays = delays or self.delays()
        return objective.fresh_cost(self.model, genes, delays, self.work(delays))

    def energy(self, genes: Ints, delays: Delays | None = None) -> float:
        """``cost`` without the penalty."""
        delays = delays or self.delays()
        unlimited = self.model._replace(max_power=np.full_like(self.model.max_power, 2**62))
        return objective.fresh_cost(unlimited, genes, delays, self.work(delays))

    def timetable(self, genes: Ints) -> Timetable:
        *runtimes, turnaround = genes[self.times].tolist()
        ks = self.line.force_coefficients
        runs = tuple(
            ScheduledRun(section.origin, section.destination, runtime, ks[f], ks[b])
            for section, runtime, f, b in zip(
                self.line.sections, runtimes, genes[self.k_traction], genes[self.k_brake], strict=True
            )
        )
        return Timetable(self.database.control, turnaround, tuple(genes[self.headways].tolist()), runs, self.period)

    def genes(self, timetable: Timetable) -> Ints:
        index = self.line.force_coefficients.index
        ks = [index(run.k_traction) for run in timetable.runs] + [index(run.k_brake) for run in timetable.runs]
        return np.array(
            [*(run.runtime_s for run in timetable.runs), timetable.turnaround_s, *timetable.headways_s, *ks]
        )
