"""``evaluate``: timetable → trips → loads → supply → score."""

from dataclasses import replace
from typing import Any

from paper_repro.driving.course import STEP_M
from paper_repro.line import Line
from paper_repro.operation.loads import Loads, drive_service
from paper_repro.supply import cascade, network
from paper_repro.supply.network import UNSERVED_MARGIN_KWH
from paper_repro.supply.score import NetworkScore, Score
from paper_repro.support.errors import require_choice
from paper_repro.timetable import Timetable, original_timetable, rule_violations
from paper_repro.trips import timetable_service

SUPPLIES = ("cascade", "network")
BY_PSI_ON_ANY_SUPPLY = [
    "traction_kwh",
    "auxiliary_kwh",
    "regenerated_kwh",
    "overlap_s",
    "peak_power_kw",
]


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
    log, common["_flows"] = flow.log, common["_flows"][BY_PSI_ON_ANY_SUPPLY]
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


def score_loads(
    line: Line,
    timetable: Timetable,
    loads: Loads,
    supply: str = "cascade",
    step_m: float = STEP_M,
) -> Score:
    """The score of a timetable whose loads are at hand."""
    flows = cascade.flows_by_psi(line, loads)
    totals = flows[
        ["traction_kwh", "auxiliary_kwh", "regenerated_kwh", "overlap_s"]
    ].sum()
    score = (_on_network if supply == "network" else _on_cascade)(
        line,
        loads,
        **totals.to_dict(),
        peak_power_kw=float(flows.peak_power_kw.max()),
        cycle_s=int(timetable.departures_s(line)[-1]),
        feasible=True,
        period=timetable.period,
        _flows=flows,
    )
    violations = [*rule_violations(line, timetable), *score.violations]
    if isinstance(score, NetworkScore) and score.unserved_kwh > UNSERVED_MARGIN_KWH:
        most_kwh = most_unserved_kwh(line, timetable.period, step_m)
        if score.unserved_kwh > most_kwh:
            violations.append(
                f"trains go without {score.unserved_kwh:.2f} kWh, where the baseline "
                f"allows {most_kwh:.2f} kWh"
            )
    return replace(score, feasible=not violations, violations=tuple(violations))


def most_unserved_kwh(line: Line, period: str, step_m: float = STEP_M) -> float:
    """What a timetable may leave unserved: a margin above the baseline's."""
    baseline = timetable_service(line, original_timetable(line, period))
    flow = network.power_flow(line, drive_service(line, baseline, step_m))
    return flow.kwh(flow.log.unserved_kw) + UNSERVED_MARGIN_KWH


def evaluate(
    line: Line,
    timetable: Timetable | None = None,
    *,
    step_m: float = STEP_M,
    supply: str = "cascade",
) -> Score:
    """Score a timetable. One that breaks a constraint is scored too, and says so.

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

    Raises
    ------
    InputError
        If the timetable is another line's, or a run cannot be driven.
    """
    require_supply(line, supply)
    timetable = timetable or original_timetable(line)
    loads = drive_service(line, timetable_service(line, timetable), step_m)
    return score_loads(line, timetable, loads, supply, step_m)
