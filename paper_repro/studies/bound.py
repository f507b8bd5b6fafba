"""A proven lower bound on the net energy of every timetable that a ``Problem`` allows.

In a PSI and second, the power passed on is ``min(Σ spare, demand)``, which is at most the sum over the braking
trains of ``min(own spare, demand)``. The demand of each other train is at most its *ceiling*: the most that it could
draw in that PSI at that moment, under any runtimes, coefficients and headways in range. With ceilings in place of
demands, net energy is a sum over the runs, each depending on its own condition alone. Dynamic programming finds the
least such sum that keeps the cycle time. The power limits are dropped, which can only lower it further.
"""

import numpy as np

from paper_repro.compiled import Floats, Ints
from paper_repro.energy import spare_kw
from paper_repro.search.problem import Problem


def _span(low: Ints, high: Ints, total: int, part: Ints) -> tuple[int, int]:
    """The least and greatest sum of the genes in ``part``, given their bounds and the sum of them all."""
    least, most = low[part].sum(), high[part].sum()
    return int(max(least, total - high.sum() + most)), int(min(most, total - low.sum() + least))


class _Relaxation:
    def __init__(self, problem: Problem) -> None:
        line, self.problem = problem.line, problem
        self.aux, self.runs = line.train.auxiliary_power_w / 1000, len(line.sections)
        feasible = problem.database.feasible.sum(axis=(1, 2)) > 0
        runtimes = [times[can] for times, can in zip(problem.database.runtimes_s, feasible, strict=True)]
        self.low = np.array([*map(min, runtimes), problem.low[self.runs]])
        self.high = np.array([*map(max, runtimes), problem.high[self.runs]])
        self.total = int(problem.original[problem.times].sum())
        self.runtimes, self.stands = runtimes, line.stands_s(0)
        self.stands[-1] = max(problem.model.period - line.cycle_s, 0)
        self.ceilings = [self._ceiling(run) for run in range(self.runs)]
        self.leads, self.company = self._other_trains()

    def conditions(self, run: int, runtime: int) -> tuple[Floats, Floats, Ints]:
        """Traction, regeneration and PSI, by feasible pair of coefficients and second."""
        database, section = self.problem.database, self.problem.line.sections[run]
        at = np.s_[run, :, :, runtime - database.runtimes_s[run, 0]]
        starts = database.start[at][~np.isnan(database.traction_kwh[at])]
        traction, regen, distance = database.seconds[:, starts[:, None] + np.arange(runtime)].astype(float)
        return traction, regen, self.problem.line.psi(section.start_m + section.direction * distance)

    def _ceiling(self, run: int) -> dict[int, Floats]:
        """By PSI, the greatest demand at each second after a run's departure, the stand after it included."""
        stand = self.high[-1] if run == self.runs // 2 - 1 else self.stands[run]
        ceilings = {int(self.problem.model.stand_psi[run]): np.zeros(self.high[run] + stand)}
        ceilings[int(self.problem.model.stand_psi[run])][self.low[run] :] = self.aux
        for runtime in self.runtimes[run]:
            traction, regen, psis = self.conditions(run, runtime)
            for psi in np.unique(psis).tolist():
                ceiling = ceilings.setdefault(psi, np.zeros(self.high[run] + stand))[:runtime]
                np.maximum(ceiling, ((traction + self.aux * (regen == 0)) * (psis == psi)).max(axis=0), out=ceiling)
        return ceilings

    def _other_trains(self) -> tuple[Ints, Floats]:
        """The range of the lead of the train m places ahead or behind, and which trains have such a one."""
        problem, trains = self.problem, self.problem.trains
        low, high, total = (genes[problem.headways] for genes in (problem.low, problem.high, problem.original))
        ahead = np.array([_span(low, high, total.sum(), np.arange(m)) for m in range(1, trains)], int).reshape(-1, 2)
        places, order = np.arange(1, trains), np.arange(trains)[:, None]
        company = np.hstack([places <= order, places < trains - order]) | (problem.period == "steady")
        return np.vstack([ahead, -ahead[:, ::-1]]), company.astype(float)

    def _between(self, first: int, last: int) -> tuple[int, int]:
        """The range of the time from the arrival of one run to the departure of a later one."""
        part = np.r_[first + 1 : last, [self.runs] * (first < self.runs // 2 <= last)].astype(int)
        least, most = _span(self.low, self.high, self.total, part)
        fixed = int(self.stands[first:last].sum())
        return least + fixed, most + fixed

    def demand(self, run: int, psi: int) -> tuple[Floats, Floats]:
        """The ceiling of each other train during a run: if it is on this run or an earlier one, by the seconds
        since this run's departure; if it is on a later one, by the seconds counted back from this run's arrival."""
        longest = int(self.high[run])
        both = np.zeros((2, len(self.leads), longest))
        for other in (q for q in range(self.runs) if psi in self.ceilings[q]):
            ceiling = self.ceilings[other][psi]
            if other > run:
                least, most = self._between(run, other)
                shifts = (-most - longest, -least - longest)
            elif other < run:
                least, most = self._between(other, run)
                shifts = (least + self.low[other], most + self.high[other])
            else:
                shifts = (0, 0)
            windows = self.leads + shifts
            for m in np.flatnonzero((windows[:, 1] + longest > 0) & (windows[:, 0] < len(ceiling))):
                clock = np.arange(windows[m, 0], windows[m, 1] + longest)
                values = np.where((clock >= 0) & (clock < len(ceiling)), ceiling.take(clock, mode="clip"), 0.0)
                greatest = np.lib.stride_tricks.sliding_window_view(values, longest).max(axis=0)
                np.maximum(both[int(other > run), m], greatest, out=both[int(other > run), m])
        return both[0], both[1]

    def least_draw(self, run: int) -> dict[int, float]:
        """By runtime, the least that all trains could draw on a run beyond their auxiliaries, in kW·s."""
        demands = {psi: self.demand(run, psi) for psi in self.ceilings[run]}
        least = {}
        for runtime in self.runtimes[run].tolist():
            traction, regen, psis = self.conditions(run, runtime)
            own = np.minimum(regen, self.aux)
            spare = spare_kw(self.problem.line, regen)
            draw = self.problem.trains * (traction - own).sum(axis=1)
            for psi, (early, late) in demands.items():
                others = self.company @ np.maximum(early[:, :runtime], late[:, -runtime:])
                pair, second = np.nonzero((spare > 0) & (psis == psi))
                passed = np.minimum(spare[pair, second], traction[pair, second] + others[:, second]).sum(axis=0)
                draw -= np.bincount(pair, passed, len(draw))
            least[runtime] = float(draw.min())
        return least


def lower_bound_kwh(problem: Problem) -> float:
    """No timetable of the database's runs has less net energy over the period, or per hour of the steady one."""
    relaxed = _Relaxation(problem)
    least = np.zeros(1)  # by the sum of the runtimes so far, above their shortest
    for run in range(relaxed.runs):
        before, least = least, np.full(len(least) + relaxed.high[run] - relaxed.low[run], np.inf)
        for runtime, draw in relaxed.least_draw(run).items():
            reached = least[runtime - relaxed.low[run] :][: len(before)]
            np.minimum(reached, before + draw, out=reached)
    turnarounds = relaxed.total - relaxed.low[:-1].sum() - np.arange(len(least))
    draw = least[(turnarounds >= relaxed.low[-1]) & (turnarounds <= relaxed.high[-1])].min()
    period = problem.model.period
    return float(draw + problem.trains * relaxed.aux * (period or problem.line.cycle_s)) / (period or 3600)
