"""``evaluate``: timetable → trips → loads → supply → score."""

from paper_repro.driving.course import STEP_M
from paper_repro.line import Line
from paper_repro.operation.loads import Loads, drive_service
from paper_repro.supply import cascade
from paper_repro.supply.score import Score
from paper_repro.timetable import Timetable, original_timetable, rule_violations
from paper_repro.trips import timetable_service


def score_loads(line: Line, timetable: Timetable, loads: Loads) -> Score:
    """The score of a timetable whose loads are at hand."""
    flows = cascade.flows_by_psi(line, loads)
    total = flows.sum().to_dict()
    uses = ("to_own_auxiliary_kwh", "to_traction_kwh", "to_other_auxiliary_kwh")
    used_kwh = sum(total[use] for use in uses)
    violations = (*rule_violations(line, timetable), *cascade.overloads(line, flows))
    return Score(
        traction_kwh=total["traction_kwh"],
        auxiliary_kwh=total["auxiliary_kwh"],
        regenerated_kwh=total["regenerated_kwh"],
        regen_used_kwh=used_kwh,
        net_kwh=total["traction_kwh"] + total["auxiliary_kwh"] - used_kwh,
        overlap_s=total["overlap_s"],
        peak_power_kw=float(flows.peak_power_kw.max()),
        cycle_s=int(timetable.departures_s(line)[-1]),
        feasible=not violations,
        violations=violations,
        period=timetable.period,
        _flows=flows,
    )


def evaluate(
    line: Line, timetable: Timetable | None = None, *, step_m: float = STEP_M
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

    Raises
    ------
    InputError
        If the timetable is another line's, or a run cannot be driven.
    """
    timetable = timetable or original_timetable(line)
    loads = drive_service(line, timetable_service(line, timetable), step_m)
    return score_loads(line, timetable, loads)
