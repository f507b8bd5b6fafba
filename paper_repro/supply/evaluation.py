"""Scoring: timetable or schedule → trips → loads → supply → score."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from paper_repro.driving.course import STEP_M
from paper_repro.line import Line
from paper_repro.operation.loads import Loads, drive_service, solve_loads
from paper_repro.schedule import Schedule
from paper_repro.supply.network import UNSERVED_MARGIN_KWH
from paper_repro.supply.score import NetworkScore, Score, saving_percent
from paper_repro.supply.supplies import Supply, supply_of
from paper_repro.support.compiled import Floats
from paper_repro.support.parallel import in_threads
from paper_repro.timetable import Timetable, original_timetable, rule_violations
from paper_repro.trips.delays import Delays
from paper_repro.trips.dispatch import Operation, mean_lateness_s
from paper_repro.trips.schedules import Plan
from paper_repro.trips.service import timetable_service

DRAWS = 20
FAIR_S = 0.5
"""A saving counts only if trains are at most this much later on average."""


def starvation(score: Score, most_kwh: float) -> list[str]:
    """The violation, if a score leaves more unserved than it may.

    Parameters
    ----------
    score
        What ``evaluate`` found.
    most_kwh
        The unserved energy in kWh that is allowed.
    """
    if isinstance(score, NetworkScore) and score.unserved_kwh > most_kwh:
        return [
            f"trains go without {score.unserved_kwh:.2f} kWh, where the baseline "
            f"allows {most_kwh:.2f} kWh"
        ]
    return []


def most_unserved_kwh(supply: Supply, period: str, step_m: float = STEP_M) -> float:
    """What a timetable may leave unserved: a margin above the baseline's.

    Parameters
    ----------
    period
        ``"paper"`` or ``"steady"``.
    step_m
        The step in m in which the motion is integrated.
    """
    line = supply.line
    baseline = timetable_service(line, original_timetable(line, period))
    _, unserved_kwh = supply.energy_kwh(drive_service(line, baseline, step_m))
    return unserved_kwh + UNSERVED_MARGIN_KWH


def score_loads(
    line: Line,
    plan: Plan,
    loads: Loads,
    supply: Supply,
    step_m: float = STEP_M,
) -> Score:
    """The score of a timetable or schedule whose loads are at hand.

    Parameters
    ----------
    step_m
        The step in m in which the motion is integrated.
    """
    score = supply.score(loads)
    if isinstance(plan, Schedule):
        return score
    broken = [*rule_violations(line, plan), *score.violations]
    if starvation(score, UNSERVED_MARGIN_KWH):
        broken += starvation(score, most_unserved_kwh(supply, plan.period, step_m))
    cycle_s = int(plan.departures_s(line)[-1])
    score = replace(score, cycle_s=cycle_s, period=plan.period, trips=None)
    return replace(score, violations=())._breaking(*broken)


def score_timetable(
    line: Line,
    timetable: Timetable | None = None,
    step_m: float = STEP_M,
    supply: str = "cascade",
) -> Score:
    """What ``evaluate`` finds for a timetable whose trains are on time.

    Parameters
    ----------
    line, timetable, step_m, supply
        As for ``evaluate``.
    """
    carrier = supply_of(line, supply)
    timetable = timetable or original_timetable(line)
    loads = drive_service(line, timetable_service(line, timetable), step_m)
    return score_loads(line, timetable, loads, carrier, step_m)


class UnderDelays(NamedTuple):
    """Net and unserved energy in each draw, and the mean lateness in s."""

    net_kwh: Floats
    unserved_kwh: Floats
    lateness_s: float
    stop_lateness_s: float

    def saving_percent(self, baseline: "UnderDelays") -> float:
        """The mean net energy saved against a baseline that met the same draws."""
        return float(saving_percent(self.net_kwh.mean(), baseline.net_kwh.mean()))

    def standard_error(self, baseline: "UnderDelays") -> float:
        """That of the saving, in percentage points; 0 for a single draw."""
        saved_kwh = baseline.net_kwh - self.net_kwh
        error_kwh = saved_kwh.std() / math.sqrt(max(len(saved_kwh) - 1, 1))
        return float(100 * error_kwh / baseline.net_kwh.mean())

    def is_fair(self, baseline: "UnderDelays") -> bool:
        """Whether a saving is bought neither with lateness nor by starving trains."""
        later_s = max(
            self.lateness_s - baseline.lateness_s,
            self.stop_lateness_s - baseline.stop_lateness_s,
        )
        hungrier_kwh = self.unserved_kwh.mean() - baseline.unserved_kwh.mean()
        return bool(later_s <= FAIR_S and hungrier_kwh <= 1e-6)


def under_delays(operation: Operation, supply: Supply, delays: Delays) -> UnderDelays:
    """Less than ``evaluate`` finds, and sooner. A run that is too short is late.

    Parameters
    ----------
    operation
        The trips, and the policy that they follow.
    delays
        How the trains are disturbed, and which draws of that to meet.
    """
    days = in_threads(operation.run, operation.each_draw(delays))
    loads = (solve_loads(operation.solver, operation.as_run(day)) for day in days)
    net_kwh, unserved_kwh = np.array([supply.energy_kwh(one) for one in loads]).T
    last_s, stops_s = mean_lateness_s(days).tolist()
    return UnderDelays(net_kwh, unserved_kwh, last_s, stops_s)
