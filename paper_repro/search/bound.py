"""A proven lower bound on the cascade's net energy, for all that a ``Problem`` allows.

Method
------
In a PSI and second, the power reused is ``min(Σ spare, demand)``. That is at most the
sum, over the braking trains, of ``min(own spare, demand)``. The demand of each other
train is at most its *ceiling*: the most that it could draw in that PSI at that moment,
under any runtimes, coefficients and headways in range.

With ceilings in place of demands, net energy is a sum over the runs, each depending on
its own condition alone. Dynamic programming finds the least such sum that keeps the
cycle time. The power limits are dropped, which can only lower it further.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from paper_repro.search.problem import Problem
from paper_repro.supply.cascade import auxiliary_kw, demand_kw, own_use_kw, spare_kw
from paper_repro.support.compiled import Floats, Ints


def _span(low: Ints, high: Ints, total: int, part: Ints) -> tuple[int, int]:
    """The least and greatest sum of some genes, given the sum of them all."""
    least, most = low[part].sum(), high[part].sum()
    others_least, others_most = low.sum() - least, high.sum() - most
    return int(max(least, total - others_most)), int(min(most, total - others_least))


class _Relaxation:
    """The problem with ceilings for demands. ``low`` and ``high`` bound its times."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.line, self.runs = problem, problem.line, problem.runs
        database = problem.database
        feasible = database.feasible.sum(axis=(1, 2)) > 0
        by_run = zip(database.runtimes_s, feasible, strict=True)
        self.runtimes = [runtimes[drivable] for runtimes, drivable in by_run]
        low, high = problem.parts(problem.low), problem.parts(problem.high)
        self.low = np.array([*map(min, self.runtimes), *low.turnaround])
        self.high = np.array([*map(max, self.runtimes), *high.turnaround])
        self.total = int(problem.parts(problem.original).times.sum())
        self.stands = self.line.stands_s(0)
        self.stands[-1] = max(problem.cycle.repeat_s - self.line.cycle_s, 0)
        self.ceilings = [self._ceiling(run) for run in range(self.runs)]
        self.leads, self.company = self._other_trains()

    def conditions(self, run: int, runtime: int) -> tuple[Floats, Floats, Ints]:
        """Traction, regeneration and PSI, by feasible coefficients and second."""
        database, section = self.problem.database, self.line.sections[run]
        at = np.s_[run, :, :, runtime - database.runtimes_s[run, 0]]
        starts = database.start[at][~np.isnan(database.traction_kwh[at])]
        columns = starts[:, None] + np.arange(runtime)
        traction, regen, distance = database.seconds[:, columns].astype(float)
        position_m = section.start_m + section.direction * distance
        return traction, regen, self.line.psi(position_m)

    def _ceiling(self, run: int) -> dict[int, Floats]:
        """By PSI, the greatest demand in each second of a run and its stand."""
        turning = run == self.problem.cycle.turning_run
        longest = self.high[run] + (self.high[-1] if turning else self.stands[run])
        stand_psi = int(self.line.psi(np.array(self.line.sections[run].end_m)))
        ceilings = {stand_psi: np.zeros(longest)}
        ceilings[stand_psi][self.low[run] :] = auxiliary_kw(self.line)
        for runtime in self.runtimes[run]:
            traction, regen, psis = self.conditions(run, runtime)
            demand = demand_kw(self.line, traction, regen)
            for psi in np.unique(psis).tolist():
                ceiling = ceilings.setdefault(psi, np.zeros(longest))[:runtime]
                greatest = np.where(psis == psi, demand, 0.0).max(axis=0)
                np.maximum(ceiling, greatest, out=ceiling)
        return ceilings

    def _other_trains(self) -> tuple[Ints, Floats]:
        """For the train so many places ahead or behind: its lead, and who has one."""
        problem, trains = self.problem, self.problem.trains
        low, high, original = (
            problem.parts(genes).headways
            for genes in (problem.low, problem.high, problem.original)
        )
        places, order = np.arange(1, trains), np.arange(trains)[:, None]
        spans = [_span(low, high, original.sum(), np.arange(n)) for n in places]
        ahead = np.array(spans, int).reshape(-1, 2)
        company = np.hstack([places <= order, places < trains - order])
        company |= problem.cycle.repeat_s > 0
        return np.vstack([ahead, -ahead[:, ::-1]]), company.astype(float)

    def _between(self, first: int, last: int) -> tuple[int, int]:
        """The range of the time from one run's arrival to a later one's departure."""
        part = list(range(first + 1, last))
        if first <= self.problem.cycle.turning_run < last:
            part.append(self.runs)
        least, most = _span(self.low, self.high, self.total, np.array(part, int))
        fixed = int(self.stands[first:last].sum())
        return least + fixed, most + fixed

    def demand(self, run: int, psi: int) -> tuple[Floats, Floats]:
        """The ceiling of each other train during a run.

        The first is for a train on this run or an earlier one, by the seconds since
        this run's departure. The second is for one on a later run, by the seconds
        counted back from this run's arrival.
        """
        longest = int(self.high[run])
        on_earlier, on_later = np.zeros((2, len(self.leads), longest))
        for other in (one for one in range(self.runs) if psi in self.ceilings[one]):
            ceiling, into, shifts = self.ceilings[other][psi], on_earlier, (0, 0)
            if other > run:
                least, most = self._between(run, other)
                into, shifts = on_later, (-most - longest, -least - longest)
            elif other < run:
                least, most = self._between(other, run)
                shifts = (least + self.low[other], most + self.high[other])
            opens, closes = (self.leads + shifts).T
            for train in np.flatnonzero(
                (closes + longest > 0) & (opens < len(ceiling))
            ):
                clock = np.arange(opens[train], closes[train] + longest)
                within = (clock >= 0) & (clock < len(ceiling))
                values = np.where(within, ceiling.take(clock, mode="clip"), 0.0)
                greatest = sliding_window_view(values, longest).max(axis=0)
                np.maximum(into[train], greatest, out=into[train])
        return on_earlier, on_later

    def least_draw(self, run: int) -> dict[int, float]:
        """By runtime, the least kW·s that all trains draw beyond their auxiliaries."""
        demands = {psi: self.demand(run, psi) for psi in self.ceilings[run]}
        least = {}
        for runtime in self.runtimes[run].tolist():
            traction, regen, psis = self.conditions(run, runtime)
            own, spare = own_use_kw(self.line, regen), spare_kw(self.line, regen)
            draw = self.problem.trains * (traction - own).sum(axis=1)
            for psi, (early, late) in demands.items():
                others = self.company @ np.maximum(
                    early[:, :runtime], late[:, -runtime:]
                )
                pair, second = np.nonzero((spare > 0) & (psis == psi))
                demand = traction[pair, second] + others[:, second]
                reused = np.minimum(spare[pair, second], demand).sum(axis=0)
                draw -= np.bincount(pair, reused, len(draw))
            least[runtime] = float(draw.min())
        return least


def lower_bound_kwh(problem: Problem) -> float:
    """No timetable of the database's runs scores less net energy than this."""
    relaxed = _Relaxation(problem)
    least = np.zeros(1)  # by the sum of the runtimes so far, above their shortest
    for run in range(relaxed.runs):
        before = least
        least = np.full(len(before) + relaxed.high[run] - relaxed.low[run], np.inf)
        for runtime, draw in relaxed.least_draw(run).items():
            reached = least[runtime - relaxed.low[run] :][: len(before)]
            np.minimum(reached, before + draw, out=reached)
    turnarounds = relaxed.total - relaxed.low[:-1].sum() - np.arange(len(least))
    allowed = (turnarounds >= relaxed.low[-1]) & (turnarounds <= relaxed.high[-1])
    line, repeat_s = problem.line, problem.cycle.repeat_s
    auxiliary = problem.trains * auxiliary_kw(line) * (repeat_s or line.cycle_s)
    return float(least[allowed].min() + auxiliary) / (repeat_s or 3600)
