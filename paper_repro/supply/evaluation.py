"""``evaluate``: timetable or schedule → trips → loads → supply → score."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from paper_repro.driving.course import STEP_M
from paper_repro.driving.solver import Solver
from paper_repro.line import Line
from paper_repro.operation.loads import Loads, drive_service, solve_loads
from paper_repro.schedule import Schedule
from paper_repro.supply import cascade, network
from paper_repro.supply.network import UNSERVED_MARGIN_KWH
from paper_repro.supply.score import DAY, NetworkScore, Score
from paper_repro.support.errors import InputError, require_choice
from paper_repro.timetable import Timetable, original_timetable, rule_violations
from paper_repro.trips.delays import Delays, Operation
from paper_repro.trips.schedules import Plan, require_drivable, service_of
from paper_repro.trips.service import timetable_service

SUPPLIES = ("cascade", "network")
DRAWS = 20
TOTALS = ["traction_kwh", "auxiliary_kwh", "regenerated_kwh", "overlap_s"]
"""What is the same on any supply."""


def _on_cascade(line: Line, loads: Loads, **common: Any) -> Score:
    flows = common["_flows"]
    uses = ["to_own_auxiliary_kwh", "to_traction_kwh", "to_other_auxiliary_kwh"]
    used_kwh = float(flows[uses].sum().sum())
    net_kwh = common["traction_kwh"] + common["auxiliary_kwh"] - used_kwh
    violations = tuple(cascade.overloads(line, flows))
    return Score(
        regen_used_kwh=used_kwh, net_kwh=net_kwh, violations=violations, **common
    )


def _on_network(line: Line, loads: Loads, **common: Any) -> NetworkScore:
    flow = network.power_flow(line, loads)
    log, common["_flows"] = flow.log, common["_flows"][[*TOTALS, "peak_power_kw"]]
    return NetworkScore(
        regen_used_kwh=common["regenerated_kwh"] - flow.kwh(log.burnt_kw),
        net_kwh=flow.kwh(flow.net_kw),
        violations=tuple(network.overloads(flow)),
        supplied_kwh=flow.kwh(log.supplied_kw),
        returned_kwh=flow.kwh(log.returned_kw),
        burnt_kwh=flow.kwh(log.burnt_kw),
        track_loss_kwh=flow.kwh(log.track_loss_kw),
        unserved_kwh=flow.kwh(log.unserved_kw),
        min_voltage_v=float(log.train_v.min()),
        max_voltage_v=float(log.train_v.max()),
        substation_kwh=tuple(map(flow.kwh, log.supplied_kw.T)),
        _flow=flow,
        **common,
    )


def require_supply(line: Line, supply: str) -> None:
    """Refuse a supply that does not exist, or that the line lacks."""
    require_choice("supply", supply, SUPPLIES)
    if supply == "network":
        network.network_of(line)


def score_day(line: Line, loads: Loads, supply: str) -> Score:
    """The score of some loads as a schedule's, with the supply's own limits."""
    flows = cascade.flows_by_psi(line, loads)
    score = (_on_network if supply == "network" else _on_cascade)(
        line,
        loads,
        **flows[TOTALS].sum().to_dict(),
        peak_power_kw=float(flows.peak_power_kw.max()),
        cycle_s=None,
        feasible=True,
        period=DAY,
        trips=len(loads.start_s),
        _flows=flows,
    )
    return score._breaking()


def starvation(score: Score, most_kwh: float) -> list[str]:
    """The violation, if a score leaves more unserved than it may."""
    if isinstance(score, NetworkScore) and score.unserved_kwh > most_kwh:
        return [
            f"trains go without {score.unserved_kwh:.2f} kWh, where the baseline "
            f"allows {most_kwh:.2f} kWh"
        ]
    return []


def most_unserved_kwh(line: Line, period: str, step_m: float = STEP_M) -> float:
    """What a timetable may leave unserved: a margin above the baseline's."""
    baseline = timetable_service(line, original_timetable(line, period))
    flow = network.power_flow(line, drive_service(line, baseline, step_m))
    return flow.kwh(flow.log.unserved_kw) + UNSERVED_MARGIN_KWH


def score_loads(
    line: Line,
    plan: Plan,
    loads: Loads,
    supply: str = "cascade",
    step_m: float = STEP_M,
) -> Score:
    """The score of a timetable or schedule whose loads are at hand."""
    score = score_day(line, loads, supply)
    if isinstance(plan, Schedule):
        return score
    broken = [*rule_violations(line, plan), *score.violations]
    if starvation(score, UNSERVED_MARGIN_KWH):
        broken += starvation(score, most_unserved_kwh(line, plan.period, step_m))
    cycle_s = int(plan.departures_s(line)[-1])
    score = replace(
        score, cycle_s=cycle_s, period=plan.period, trips=None, violations=()
    )
    return score._breaking(*broken)


def _mean(on_time: Score, draws: Iterable[Score]) -> Score:
    """The mean of the draws, with the constraints as they are on time."""
    values, flows, first = [], [], None
    for score in draws:
        first = first or score
        values.append(score.to_dict())
        flows.append(score._flows)
    means: dict[str, Any] = {"_flows": sum(flows[1:], flows[0]) / len(flows)}
    for name, value in values[0].items():
        if isinstance(value, float):
            means[name] = float(np.mean([one[name] for one in values]))
    if isinstance(first, NetworkScore):
        by_site = np.mean([one["substation_kwh"] for one in values], axis=0)
        means |= {"substation_kwh": tuple(by_site.tolist()), "_flow": first._flow}
    return replace(on_time, **means)


def evaluate(
    line: Line,
    timetable: Timetable | Schedule | None = None,
    *,
    step_m: float = STEP_M,
    supply: str = "cascade",
    schedule: Schedule | None = None,
    control: str | None = None,
    dwell_sd_s: float = 0.0,
    delay_s: float = 0.0,
    draws: int = DRAWS,
    seed: int = 0,
) -> Score:
    """Score a timetable or a schedule. One that breaks a constraint says so.

    Parameters
    ----------
    line
        From ``load_line``.
    timetable
        By default the original, for the paper's period.
    step_m
        The step in m in which the motion is integrated.
    supply
        ``"cascade"`` is the paper's model of isolated intervals. ``"network"`` is the
        line's DC circuit, and gives a ``NetworkScore``.
    schedule
        A day to score in place of a timetable, such as ``line.schedule``.
    control
        How the runs are driven: see ``drive``. By default a timetable has its own, and
        a schedule optimal control.
    dwell_sd_s, delay_s
        The standard deviation of each dwell, and a mean overrun on top, in s. With
        either, every figure is the mean over the draws, and the constraints are those
        on time.
    draws, seed
        How many draws of delays, and which.

    Raises
    ------
    InputError
        If the times are another line's, or a run cannot be driven.
    """
    require_supply(line, supply)
    delays = Delays(dwell_sd_s, delay_s, draws, seed)
    if timetable and schedule:
        raise InputError("Both a timetable and a schedule are given. Give one of them.")
    plan = schedule or timetable or original_timetable(line)
    service = service_of(line, plan, control)
    solver = Solver(line, service.control, step_m)
    if isinstance(plan, Schedule):
        require_drivable(solver, plan, service)
    on_time = score_loads(line, plan, solve_loads(solver, service), supply, step_m)
    if not delays:
        return on_time
    operation = Operation(line, service, solver)
    as_run = (operation.as_run(delays, draw) for draw in range(delays.draws))
    scores = (score_day(line, solve_loads(solver, one), supply) for one in as_run)
    return replace(_mean(on_time, scores), lateness_s=operation.lateness_s(delays))
