"""The search space: which timetables are allowed, and how genes become a timetable."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from paper_repro.driving.course import STEP_M
from paper_repro.driving.database import Database
from paper_repro.driving.solver import Solver
from paper_repro.line import DOWN, UP, Line
from paper_repro.operation.loads import assemble
from paper_repro.search import objective
from paper_repro.search.movements import (
    NO_DRAWS,
    Catalogue,
    Cycle,
    Movements,
    Parts,
    Training,
    split,
)
from paper_repro.search.objective import Objective, fast_supply_maker
from paper_repro.supply.evaluation import score_loads
from paper_repro.supply.score import Score
from paper_repro.supply.supplies import Cascade, Supply
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError
from paper_repro.timetable import ScheduledRun, Timetable, original_timetable
from paper_repro.trips.delays import Delays
from paper_repro.trips.dispatch import RECOVERY_PERCENT, Operation, new_dispatch
from paper_repro.trips.service import timetable_service


@dataclass(frozen=True)
class Freedom:
    """What a search may change.

    ``force`` is full force, one pair of coefficients that all runs share, or a pair
    for each run. Without ``journeys``, each direction's journey time and the turnaround
    stay the original's.
    """

    runtimes: bool = True
    headways: bool = True
    force: Literal["full", "shared", "each"] = "each"
    journeys: bool = True


class Outcome(NamedTuple):
    """The best genes found. ``history`` has rows of evaluations and cost."""

    genes: Ints
    cost: float
    history: Floats

    @property
    def evaluations(self) -> int:
        return int(self.history[-1, 0])


def catalogue_of(database: Database) -> Catalogue:
    """The database as the kernels read it."""
    start = np.where(database.feasible, database.start, -1)
    return Catalogue(start, database.runtimes_s[:, 0].copy(), database.seconds)


def for_hurrying(line: Line) -> Line:
    """The line with the ranges that a database needs to hold late trains' runs."""
    low_s, high_s = line.runtime_change_range_s
    longest_s = max(section.runtime_s for section in line.sections) + max(high_s, 0)
    changes_s = (min(low_s, 0) - longest_s * RECOVERY_PERCENT // 100, max(high_s, 0))
    shares = tuple(sorted({*line.force_coefficients, 1.0}))
    return replace(line, runtime_change_range_s=changes_s, force_coefficients=shares)


class Problem:
    """A line, its database, a period, a freedom and a supply.

    It holds no state of a search, so threads can share it. Where the original
    timetable lies so far outside the ranges that no timetable has its cycle time or its
    sum of headways, those ranges are widened to take it in. For delays, the database
    must be that of ``for_hurrying(line)``.

    Attributes
    ----------
    original, low, high
        The original timetable's genes, and the least and greatest value of each gene.
    start
        The original, brought within the ranges.
    """

    def __init__(
        self,
        line: Line,
        database: Database,
        period: str = "paper",
        freedom: Freedom | None = None,
        supply: Supply | None = None,
        step_m: float = STEP_M,
    ) -> None:
        self.line, self.database, self.period = line, database, period
        self.freedom = freedom or Freedom()
        self.supply = supply or Cascade(line)
        self.step_m = step_m
        original = original_timetable(line, period)
        self.trains, self.runs = len(original.starts_s), len(line.sections)
        catalogue = catalogue_of(database)
        turning_run = line.way(UP)[-1]
        self.cycle = Cycle(catalogue, line.stands_s(0), turning_run, original.repeat_s)
        self.hours = original._hours
        self._new_supply = fast_supply_maker(self.supply, original, step_m)
        self._drivable = database.feasible.sum(axis=3) > 0
        first_feasible = database.feasible.argmax(axis=3)
        self._fastest_s = database.runtimes_s[:, :1, None] + first_feasible

        self.original = self._genes_of_times(original)
        self.parts(self.original).forces[:] = len(line.force_coefficients) - 1
        self.low = self._bound(0)
        self.high = self._bound(-1)
        self._widen()
        self.start = self.original.copy()
        at_random = np.random.default_rng(0).multivariate_hypergeometric
        if not self.repair(self.start, at_random):
            raise InputError(
                "No timetable within the line's ranges can be driven in the original "
                "cycle time. In line.toml, list 1.0 among force_coefficients, and let "
                "runtime_change_range_s include 0."
            )

    def parts(self, genes: Ints) -> Parts:
        """Named views of a vector of genes."""
        return split(genes, self.runs)

    def _genes_of_times(self, timetable: Timetable) -> Ints:
        genes = np.zeros(3 * self.runs + 1 + len(timetable.headways_s), np.int64)
        parts = self.parts(genes)
        parts.runtimes[:] = [run.runtime_s for run in timetable.runs]
        parts.turnaround[:] = timetable.turnaround_s
        parts.headways[:] = timetable.headways_s
        return genes

    def _bound(self, end: int) -> Ints:
        """The first or last value of each gene's range. What is not free stays."""
        genes = self.original.copy()
        parts = self.parts(genes)
        if self.freedom.runtimes:
            parts.runtimes[:] += self.line.runtime_change_range_s[end]
        if self.freedom.runtimes and self.freedom.journeys:
            parts.turnaround[:] = self.line.turnaround_range_s[end]
        if self.freedom.headways:
            parts.headways[:] = self.line.headway_range_s[end]
        if self.freedom.force != "full":
            parts.forces[:] = range(len(self.line.force_coefficients))[end]
        return genes

    @cached_property
    def fixed_sums(self) -> list[Ints]:
        """The groups of genes whose sum must stay the original's."""
        places = self.parts(np.arange(len(self.original)))
        if self.freedom.journeys:
            return [places.times, places.headways]
        up, down = (places.runtimes[self.line.way(way)] for way in (UP, DOWN))
        return [up, down, places.turnaround, places.headways]

    def _widen(self) -> None:
        runtimes = self.parts(np.arange(len(self.original))).runtimes
        for group in self.fixed_sums:
            least = self.floor(self.original)[group].sum()
            most = self.high[group].sum()
            if not least <= self.original[group].sum() <= most:
                wider = np.setdiff1d(group, runtimes)  # the database has no other runs
                self.low[wider] = np.minimum(self.low, self.original)[wider]
                self.high[wider] = np.maximum(self.high, self.original)[wider]

    def floor(self, genes: Ints) -> Ints:
        """The least value of each gene, given the coefficients in ``genes``."""
        parts = self.parts(genes)
        low = self.low.copy()
        chosen = (np.arange(self.runs), parts.traction, parts.brake)
        shortest_s = self.parts(low).runtimes
        np.maximum(shortest_s, self._fastest_s[chosen], out=shortest_s)
        out_of_reach = ~self._drivable[chosen]
        shortest_s[out_of_reach] = self.parts(self.high).runtimes[out_of_reach] + 1
        return low

    def repair(self, genes: Ints, spread: Callable[[Ints, int], Ints]) -> bool:
        """Restore the ranges and the sums, if possible.

        ``spread`` shares some seconds out among genes, given the room that each has.
        """
        low = self.floor(genes)
        if (low > self.high).any():
            return False
        np.clip(genes, low, self.high, out=genes)
        for group in self.fixed_sums:
            owed_s = int(self.original[group].sum() - genes[group].sum())
            room_s = np.abs((self.high if owed_s > 0 else low)[group] - genes[group])
            if room_s.sum() < abs(owed_s):
                return False
            if owed_s:
                spread_s = spread(room_s, abs(owed_s))
                genes[group] += np.sign(owed_s) * spread_s
        return self.drivable(genes)

    def drivable(self, genes: Ints) -> bool:
        """Whether every run is in the database."""
        parts = self.parts(genes)
        start, first_runtime_s, _ = self.cycle.catalogue
        extra_s = parts.runtimes - first_runtime_s
        if not ((extra_s >= 0) & (extra_s < start.shape[3])).all():
            return False
        columns = start[np.arange(self.runs), parts.traction, parts.brake, extra_s]
        return bool((columns >= 0).all())

    @cached_property
    def _operation(self) -> Operation:
        original = original_timetable(self.line, self.period)
        service = timetable_service(self.line, original)
        return Operation(Solver(self.line, self.database.control, self.step_m), service)

    def _draws(self, delays: Delays | None) -> Training:
        """A search changes no dwell, so all its timetables need the same ones."""
        if not delays:
            return NO_DRAWS
        operation = self._operation
        due = operation.due
        draws = operation.each_draw(delays)
        days = (operation.run(draw).day for draw in draws)
        late_s = max((day.arrival_s - due.arrival_s).max() for day in days)
        # Another timetable may make up less, or queue more, than the original does.
        latest_s = int(2 * late_s + self.line.cycle_s * RECOVERY_PERCENT // 100 + 300)
        needed_s = np.array([draw.needed_s for draw in draws])
        # Kernels change the due times, so they get a copy.
        day = new_dispatch(deepcopy(due), operation.limits, draws[0])
        return Training(needed_s, day, latest_s)

    def objective(
        self, delays: Delays | None = None, genes: Ints | None = None
    ) -> Objective:
        """A fresh objective, with room for ``genes`` or else for any repaired ones."""
        draws = self._draws(delays)
        parts = self.parts(self.original if genes is None else genes)
        cycle_s = int(parts.times.sum() + self.cycle.stands_s.sum())
        supply = self._new_supply(
            cases=len(draws.needed_s) + 1,
            cycle_s=max(cycle_s, self.cycle.repeat_s) + draws.latest_s,
            span_s=int(parts.headways.sum()),
        )
        by_run = np.zeros((3, self.trains if delays else 1, self.runs + 1), np.int64)
        movements = Movements(np.zeros(self.trains, np.int64), *by_run)
        return Objective(self.cycle, draws, movements, supply)

    def _objective_for(self, genes: Ints, delays: Delays | None) -> Objective:
        """The kernels check no index, so genes from outside are checked here."""
        well_formed = len(genes) == len(self.original) and genes.min() >= 0
        if not (well_formed and self.drivable(genes)):
            raise ValueError("These genes are no timetable of the database's runs.")
        return self.objective(delays, genes)

    def cost(self, genes: Ints, delays: Delays | None = None) -> float:
        """Net kWh over the whole period, plus the penalty for breaking a limit."""
        return objective.cost(self._objective_for(genes, delays), genes)

    def energy(self, genes: Ints, delays: Delays | None = None) -> float:
        """``cost`` without the penalty."""
        return objective.energy_and_excess(self._objective_for(genes, delays), genes)[0]

    def timetable(self, genes: Ints) -> Timetable:
        """The timetable that some genes stand for."""
        parts = self.parts(genes)
        shares = self.line.force_coefficients
        runs = tuple(
            ScheduledRun(
                section.origin,
                section.destination,
                parts.runtimes[run],
                shares[parts.traction[run]],
                shares[parts.brake[run]],
            )
            for run, section in enumerate(self.line.sections)
        )
        control = self.database.control
        headways_s = tuple(parts.headways)
        return Timetable(control, parts.turnaround[0], headways_s, runs, self.period)

    def genes(self, timetable: Timetable) -> Ints:
        """The genes of a timetable whose coefficients are the line's."""
        genes = self._genes_of_times(timetable)
        parts = self.parts(genes)
        index = self.line.force_coefficients.index
        parts.traction[:] = [index(run.k_traction) for run in timetable.runs]
        parts.brake[:] = [index(run.k_brake) for run in timetable.runs]
        return genes

    def score(self, genes: Ints) -> Score:
        """What ``evaluate`` would find, with the runs taken from the database."""
        line = self.line
        timetable = self.timetable(genes)
        service = timetable_service(line, timetable)
        loads = assemble(line, service, self.database.run_seconds)
        return score_loads(line, timetable, loads, self.supply, self.step_m)
