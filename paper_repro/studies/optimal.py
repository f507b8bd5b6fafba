"""Optimal control as a yardstick for the paper's, and as advice for planners and drivers."""

import pandas as pd

from paper_repro.driving.run import SHORTEST_PHASE_S, Run, compare_controls
from paper_repro.line import Line
from paper_repro.service import drive_runs
from paper_repro.storage import bundled
from paper_repro.studies.control import NOTICEABLE_KWH, full_force_energies, percent_below
from paper_repro.studies.study import Study
from paper_repro.timetable import Timetable

ACTIONS = {"MA": "accelerate", "CR": "cruise", "CO": "coast", "MB": "brake"}


def gaps(study: Study) -> pd.DataFrame:
    """For every run and runtime, the share of improved control's traction that optimal control saves."""
    table = full_force_energies(study)
    gap = table.improved_kwh - table.optimal_kwh
    return table.assign(gap_kwh=gap, gap_percent=percent_below(table.optimal_kwh, table.improved_kwh))


def worst_case(study: Study) -> list[Run]:
    """The three controls where the gap in kWh is widest; if improved control has none, previous control's."""
    table = gaps(study)
    gap = table.gap_kwh if table.gap_kwh.max() >= NOTICEABLE_KWH else table.previous_kwh - table.optimal_kwh
    worst = table.loc[gap.idxmax()]
    return compare_controls(study.line, worst["from"], worst["to"], worst.runtime_s, step_m=study.parameters.step_m)


def wheel_balance(runs: list[Run]) -> pd.DataFrame:
    """Where each run's work at the wheel goes, in kWh. The rest, to drag, curves and height, follows by balance."""
    rows = []
    for run in runs:
        profile = run.profile()
        work = profile.force_kn * profile.position_m.diff(-1).abs() / 3600
        stopping = (profile["mode"] == "MB")[::-1].cummin()[::-1]
        on_the_way, to_stop = (-work[part].clip(upper=0).sum() + 0.0 for part in (~stopping, stopping))
        rest = run.wheel_traction_kwh - on_the_way - to_stop
        rows.append((run.control, "-".join(run.modes), run.wheel_traction_kwh, on_the_way, to_stop, rest))
    names = "control modes traction_kwh braking_on_the_way_kwh braking_to_stop_kwh resistance_and_height_kwh"
    return pd.DataFrame(rows, columns=names.split())


def energy_runtime_curves(study: Study) -> pd.DataFrame:
    """Each run's least electrical traction against its runtime, and what one more second saves."""
    table = full_force_energies(study)[["from", "to", "runtime_s", "change_s", "optimal_kwh"]]
    table = table.rename(columns={"optimal_kwh": "traction_kwh"})
    return table.assign(kwh_per_extra_second=table.groupby(["from", "to"]).traction_kwh.diff(-1))


def advice(line: Line, timetable: Timetable, step_m: float) -> pd.DataFrame:
    """A row for each phase of each run that lasts a second or more: what to do, from where, and to what speed."""
    parts = []
    for run in drive_runs(line, timetable, step_m):
        phases = run.phases().query(f"duration_s >= {SHORTEST_PHASE_S}")
        phases = phases[phases["mode"] != phases["mode"].shift()]
        share = phases["mode"].map({"MA": run.k_traction, "MB": run.k_brake})
        columns = {
            "from": run.section.origin,
            "to": run.section.destination,
            "action": phases["mode"].map(ACTIONS),
            "position_m": phases.start_m.round().astype(int),
            "after_m": (phases.start_m - run.section.start_m).abs().round().astype(int),
            "after_s": phases.start_s.round(1),
            "start_kmh": phases.start_kmh.round(1),
            "end_kmh": phases.start_kmh.shift(-1, fill_value=0).round(1),
            "force_share": share,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def yizhuang() -> pd.DataFrame:
    """The comparison with independent optima that ``make bench`` writes."""
    return pd.read_csv(bundled("benchmarks/tables/yizhuang.csv"))
