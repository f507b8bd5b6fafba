"""The search problem as a plain function of a vector, for any optimiser."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from paper_repro.driving.course import CONTROLS, STEP_M
from paper_repro.driving.database import load_database
from paper_repro.driving.runs import runs_of
from paper_repro.energy.scorer import Scorer
from paper_repro.line import Line
from paper_repro.schema import MAX_SECONDS
from paper_repro.search.fast_cascade import peak_power_kw
from paper_repro.search.objective import PENALTY_KWH, Objective, energy_and_excess
from paper_repro.search.problem import Problem, problem_of
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_whole,
)
from paper_repro.timetable import Timetable


def _shared_out(room_s: Ints, owed_s: int) -> Ints:
    """Whole seconds that sum to ``owed_s``, in proportion to the room for each."""
    up_to_s = room_s.cumsum()
    all_s = up_to_s[-1]
    return up_to_s * owed_s // all_s - (up_to_s - room_s) * owed_s // all_s


class OpenProblem:
    """What ``problem`` gives. Call it on a vector of decisions to get its cost.

    The cost is the net energy in kWh of ``timetable(x)``, as ``evaluate`` finds it. If
    that breaks a limit of the supply, a penalty of 10⁶ kWh or more is added, which
    grows with the breach. Threads and processes may share the problem.

    Attributes
    ----------
    names
        Of the decisions: each run's runtime, the turnaround and each headway, all in s;
        then ``k_traction`` and ``k_brake``; and lastly each dwell, if those are free.
    bounds
        The ``(low, high)`` of each, as ``scipy.optimize`` takes them.
    original
        The decisions of the original timetable, as a start.
    """

    def __init__(
        self, problem: Problem, dwell_change_s: int = 0, cycle_change_s: int = 0
    ) -> None:
        line = problem.line
        self._problem = self._on_cascade = problem
        if problem.scorer.supply.name != "cascade":  # the peak is by PSI on any supply
            self._on_cascade = Problem(
                Scorer(line, "cascade"), problem.database, problem.period
            )
        self._freedom: dict[str, Any] = {
            "dwell_change_s": dwell_change_s,
            "cycle_change_s": cycle_change_s,
        }
        # In a service that repeats, a train must be home before it is due again.
        repeat_s = problem.cycle.repeat_s
        spare_s = repeat_s - line.cycle_s if repeat_s else cycle_change_s
        self._longer_s = (-cycle_change_s, min(cycle_change_s, spare_s))
        self._free = line.dwelling if dwell_change_s else []
        self._in_cycle = np.array([np.isin(self._free, one) for one in line.cycles])
        usual_s = problem.cycle.stands_s[self._free]
        shortest_s = np.maximum(usual_s - dwell_change_s, usual_s.clip(max=1))
        self._dwell_range_s = (shortest_s, usual_s + dwell_change_s)
        self._passengers = np.array(
            [
                one.passengers * (one.direction in line.directions)
                for one in line.sections
            ]
        )
        self._coefficients = np.array(problem.line.force_coefficients)
        self._times = len(problem.start) - 2 * problem.runs
        headways = range(1, self._times - problem.runs)
        self.names = [
            *(f"runtime_s {section.label}" for section in problem.line.sections),
            "turnaround_s",
            *(f"headway_s {number}" for number in headways),
            "k_traction",
            "k_brake",
            *(f"dwell_s after {line.sections[run].label}" for run in self._free),
        ]
        low = self._vector(problem.low, self._dwell_range_s[0]).tolist()
        high = self._vector(problem.high, self._dwell_range_s[1]).tolist()
        self.bounds = list(zip(low, high, strict=True))
        self.original = self._vector(problem.start, usual_s)

    def _vector(self, genes: Ints, dwells_s: Ints) -> Floats:
        parts = self._problem.parts(genes)
        coefficients = self._coefficients[[parts.traction[0], parts.brake[0]]]
        return np.r_[genes[: self._times], coefficients, dwells_s]

    def _repaired(self, x: ArrayLike) -> tuple[Ints, Ints]:
        """The genes, and the dwells that are free."""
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
        times_s, coefficients, dwells_s = np.split(
            values, [self._times, self._times + 2]
        )
        traction, brake = np.abs(self._coefficients - coefficients[:, None]).argmin(
            axis=1
        )
        usual_s = problem.cycle.stands_s[self._free]
        changes_s = dwells_s.clip(*self._dwell_range_s).round().astype(int) - usual_s
        full = len(self._coefficients) - 1
        while True:
            genes = problem.start.copy()
            genes[: self._times] = times_s.clip(0, 1e6).round()
            parts = problem.parts(genes)
            parts.traction[:] = traction
            parts.brake[:] = brake
            longer_s = self._longer_s - (self._in_cycle @ changes_s)[:, None]
            if problem.repair(genes, _shared_out, longer_s.tolist()):
                return genes, usual_s + changes_s
            # The cycle time cannot be kept, so the weaker force takes a step up.
            # At full force, the dwells take a step back.
            if traction < full and traction <= brake:
                traction += 1
            elif brake < full:
                brake += 1
            elif changes_s.any():
                changes_s -= np.sign(changes_s)
            else:
                return problem.start, usual_s

    def _evaluated(
        self, problem: Problem, genes: Ints, dwells_s: Ints
    ) -> tuple[Objective, float, float]:
        """The objective after its work, the net kWh, and the excess."""
        stands_s = problem.cycle.stands_s.copy()
        stands_s[self._free] = dwells_s
        objective = problem.objective(longer_s=self._longer_s[1])
        objective = objective._replace(cycle=problem.cycle._replace(stands_s=stands_s))
        return objective, *energy_and_excess(objective, genes)

    def repair(self, x: ArrayLike) -> Floats:
        """The nearby vector that is a timetable. One that is already stays as it is.

        Times become whole, and each coefficient the nearest of the line's. Seconds
        are then shared out to restore the cycle time and the sum of the headways. Force
        is raised where no runtimes could keep the cycle time.
        """
        return self._vector(*self._repaired(x))

    def timetable(self, x: ArrayLike) -> Timetable:
        """The timetable of ``repair(x)``."""
        genes, dwells_s = self._repaired(x)
        return replace(
            self._problem.timetable(genes), dwells_s=tuple(dwells_s), **self._freedom
        )

    def measures(self, x: ArrayLike) -> dict[str, float]:
        """The measures of ``timetable(x)``, from which to build any objective.

        ``net_kwh`` and ``peak_power_kw`` are as ``evaluate`` finds them.
        ``passenger_hours`` are those on board: each run's passengers times its runtime
        and the dwell after it, for all trains. In steady service, they and the energy
        are per hour. ``mean_wait_s`` is that of a passenger who comes at random:
        Σh² / 2Σh over the headways. ``violation`` is 0 if the supply's limits hold, and
        otherwise 1 or more.
        """
        problem = self._problem
        genes, dwells_s = self._repaired(x)
        evaluated, net_kwh, excess = self._evaluated(problem, genes, dwells_s)
        if self._on_cascade is not problem:
            evaluated, *_ = self._evaluated(self._on_cascade, genes, dwells_s)
        on_board_s = problem.parts(genes).runtimes + evaluated.cycle.stands_s
        passenger_s = problem.trains * float(self._passengers @ on_board_s)
        headways_s = problem.parts(genes).headways
        return {
            "net_kwh": net_kwh / problem.hours,
            "peak_power_kw": peak_power_kw(evaluated.supply),
            "passenger_hours": passenger_s / 3600 / problem.hours,
            "mean_wait_s": float(
                headways_s @ headways_s / max(2 * headways_s.sum(), 1)
            ),
            "violation": excess,
        }

    def __call__(self, x: ArrayLike) -> float:
        _, net_kwh, excess = self._evaluated(self._problem, *self._repaired(x))
        return (net_kwh + PENALTY_KWH * excess) / self._problem.hours

    def __repr__(self) -> str:
        return f"Problem of {len(self.names)} decisions on {self._problem.line.name}"


@kinds_checked
def problem(
    line: Line,
    *,
    period: str = "paper",
    supply: str = "cascade",
    control: str = "improved",
    keep: str | None = None,
    dwell_change_s: int = 0,
    cycle_change_s: int = 0,
    step_m: float = STEP_M,
) -> OpenProblem:
    """The problem that NS-GSA solves, for an optimiser of your own.

    Parameters
    ----------
    line
        From ``load_line``.
    period, supply, keep
        As for ``optimise``. ``keep="turnaround"`` gives the problem of the replication.
    control
        ``"previous"``, ``"improved"`` or ``"optimal"``: see ``drive``.
    dwell_change_s, cycle_change_s
        By how much each dwell, and the cycle time, may change either way.
    step_m
        The step in m in which the motion is integrated.

    References
    ----------
    Zhou et al. (2018), section 3.
    """
    require_choice("control", control, CONTROLS)
    scorer = Scorer(line, supply, control, step_m)
    return OpenProblem(
        problem_of(scorer, period, keep, force="shared"),
        require_whole("dwell_change_s", dwell_change_s, 0, 600),
        require_whole("cycle_change_s", cycle_change_s, 0, MAX_SECONDS),
    )


@kinds_checked
def database(line: Line, control: str = "improved") -> pd.DataFrame:
    """The trajectory database as a table, for a linear or integer programme.

    There is a row for each run, runtime and pair of coefficients that can be driven:
    ``from``, ``to``, ``runtime_s``, ``k_traction``, ``k_brake``, and the electrical
    ``traction_kwh`` and ``regenerated_kwh``.

    Parameters
    ----------
    line
        From ``load_line``.
    control
        As for ``problem``.
    """
    require_choice("control", control, CONTROLS)
    stored = load_database(runs_of(line, control, STEP_M))
    run, traction, brake, extra_s = drivable = np.nonzero(stored.start >= 0)
    return pd.DataFrame(
        {
            "from": np.take([section.origin for section in line.sections], run),
            "to": np.take([section.destination for section in line.sections], run),
            "runtime_s": stored.first_runtime_s[run] + extra_s,
            "k_traction": stored.coefficients[traction],
            "k_brake": stored.coefficients[brake],
            "traction_kwh": stored.traction_kwh[drivable],
            "regenerated_kwh": stored.regenerated_kwh[drivable],
        }
    )
