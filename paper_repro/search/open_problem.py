"""The search problem as a plain function of a vector, for any optimiser."""

import numpy as np
from numpy.typing import ArrayLike

from paper_repro.search.problem import Problem
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError
from paper_repro.timetable import Timetable


def _shared_out(room_s: Ints, owed_s: int) -> Ints:
    """Whole seconds that sum to ``owed_s``, in proportion to the room for each."""
    reached_s = np.cumsum(room_s) * owed_s // room_s.sum()
    return np.diff(reached_s, prepend=0)


class OpenProblem:
    """What ``problem`` gives. Call it on a vector of decisions to get its cost.

    The cost is the net energy in kWh of ``timetable(x)``, as ``evaluate`` finds it. If
    that breaks a limit of the supply, a penalty of 10⁶ kWh or more is added, which
    grows with the breach. Threads and processes may share the problem.

    Attributes
    ----------
    names
        Of the decisions: each run's runtime, the turnaround and each headway, all in s,
        and then ``k_traction`` and ``k_brake``.
    bounds
        The ``(low, high)`` of each, as ``scipy.optimize`` takes them.
    original
        The decisions of the original timetable, as a start.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._shares = np.array(problem.line.force_coefficients)
        self._times = len(problem.start) - 2 * problem.runs
        headways = range(1, self._times - problem.runs)
        self.names = [
            *(f"runtime_s {section.label}" for section in problem.line.sections),
            "turnaround_s",
            *(f"headway_s {number}" for number in headways),
            "k_traction",
            "k_brake",
        ]
        low = self._vector(problem.low).tolist()
        high = self._vector(problem.high).tolist()
        self.bounds = list(zip(low, high, strict=True))
        self.original = self._vector(problem.start)

    def _vector(self, genes: Ints) -> Floats:
        parts = self._problem.parts(genes)
        shares = self._shares[[parts.traction[0], parts.brake[0]]]
        return np.r_[genes[: self._times], shares]

    def _genes(self, x: ArrayLike) -> Ints:
        try:
            values = np.asarray(x, float)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.shape != (len(self.names),) or not np.isfinite(values).all():
            raise InputError(
                f"{x!r:.60} is no vector of decisions. Give {len(self.names)}"
                " finite numbers, one for each of the bounds."
            )
        problem = self._problem
        traction, brake = np.abs(self._shares - values[-2:, None]).argmin(axis=1)
        full = len(self._shares) - 1
        while True:
            genes = problem.start.copy()
            genes[: self._times] = values[:-2].clip(0, 1e6).round()
            parts = problem.parts(genes)
            parts.traction[:] = traction
            parts.brake[:] = brake
            if problem.repair(genes, _shared_out):
                return genes
            if traction == brake == full:
                return problem.start
            # Too little force for the cycle time, so the weaker one takes a step up.
            if traction <= brake:
                traction += 1
            else:
                brake += 1

    def repair(self, x: ArrayLike) -> Floats:
        """The nearby vector that is a timetable. One that is already stays as it is.

        Times become whole, and shares the nearest of the line's coefficients. Seconds
        are then shared out to restore the cycle time and the sum of the headways. Force
        is raised where no runtimes could keep the cycle time.
        """
        return self._vector(self._genes(x))

    def timetable(self, x: ArrayLike) -> Timetable:
        """The timetable of ``repair(x)``."""
        return self._problem.timetable(self._genes(x))

    def __call__(self, x: ArrayLike) -> float:
        return self._problem.cost(self._genes(x)) / self._problem.hours

    def __repr__(self) -> str:
        return f"Problem of {len(self.names)} decisions on {self._problem.line.name}"
