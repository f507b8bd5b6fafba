"""The energy of a whole timetable: the regenerative cascade in each PSI and second (paper, section 3.1).

own_i  = min(regen_i, aux)                           for each regenerating train i
spare  = (1 − transmission_loss) × Σ (regen_i − own_i)
demand = Σ traction + aux × (trains that are not regenerating)
used   = Σ own_i + min(spare, demand)
net    = traction + auxiliary − used
"""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.compiled import Floats
from paper_repro.driving.course import STEP_M
from paper_repro.line import Line
from paper_repro.search.cascade import FLOWS, settle
from paper_repro.service import Cycle, drive_cycle
from paper_repro.timetable import Timetable, original_timetable, rule_violations


def saving_percent(energy: float, baseline: float) -> float:
    return 100 * (1 - energy / baseline) if baseline else 0.0


@dataclass(frozen=True, repr=False)
class Score:
    """A timetable's electrical energies and overlap: for the paper's period, or per hour of the steady one."""

    traction_kwh: float
    auxiliary_kwh: float
    regenerated_kwh: float
    regen_used_kwh: float
    net_kwh: float
    overlap_s: float
    peak_power_kw: float
    cycle_s: int
    feasible: bool
    violations: tuple[str, ...]
    period: str
    _flows: Floats = field(compare=False)

    def by_psi(self) -> pd.DataFrame:
        """Where the energy goes in each PSI, numbered from 1."""
        return pd.DataFrame(self._flows, columns=FLOWS, index=pd.RangeIndex(1, len(self._flows) + 1, name="psi"))

    def saving_percent(self, baseline: "Score") -> float:
        """The net energy saved against ``baseline``."""
        return saving_percent(self.net_kwh, baseline.net_kwh)

    def to_dict(self) -> dict[str, Any]:
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.compare}
        return values | {"violations": list(self.violations)}

    def __repr__(self) -> str:
        per = "per hour of steady service" if self.period == "steady" else "over the period"
        return "\n".join(
            [
                f"Net energy {self.net_kwh:.1f} kWh {per}: traction {self.traction_kwh:.1f} + auxiliary "
                f"{self.auxiliary_kwh:.1f} - used regeneration {self.regen_used_kwh:.1f} "
                f"(of {self.regenerated_kwh:.1f})",
                f"Overlap {self.overlap_s:.0f} s, peak power {self.peak_power_kw:.0f} kW, cycle {self.cycle_s} s",
                "Feasible" if self.feasible else "Not feasible:",
                *(f"- {violation}" for violation in self.violations),
            ]
        )


def score_cycle(line: Line, timetable: Timetable, cycle: Cycle) -> Score:
    steady = timetable.period == "steady"
    flows = settle(
        cycle.traction_kw,
        cycle.regen_kw,
        line.psi(cycle.position_m),
        len(line.power_sections),
        timetable.starts_s,
        steady,
        line.train.auxiliary_power_w / 1000,
        line.transmission_loss,
    )
    flows[:, :-2] /= 3600
    flows[:, :-1] *= 3600 / len(cycle.position_m) if steady else 1
    traction, auxiliary, regenerated, own, to_traction, to_auxiliary, _, _, overlap, _ = flows.sum(axis=0).tolist()
    violations = list(rule_violations(line, timetable)) + [
        f"the traction power in PSI {number} reaches {peak:.0f} kW, above its {psi.value / 1000:g} kW"
        for number, (psi, peak) in enumerate(zip(line.power_sections, flows[:, -1], strict=True), 1)
        if peak > psi.value / 1000
    ]
    used = own + to_traction + to_auxiliary
    return Score(
        traction_kwh=traction,
        auxiliary_kwh=auxiliary,
        regenerated_kwh=regenerated,
        regen_used_kwh=used,
        net_kwh=traction + auxiliary - used,
        overlap_s=overlap,
        peak_power_kw=float(flows[:, -1].max()),
        cycle_s=int(timetable.departures_s(line)[-1]),
        feasible=not violations,
        violations=tuple(violations),
        period=timetable.period,
        _flows=flows,
    )


def evaluate(line: Line, timetable: Timetable | None = None, *, step_m: float = STEP_M) -> Score:
    """Score a timetable, by default the original.

    One that breaks a constraint is scored too, and says so; one with a run that cannot be driven is an error.
    """
    timetable = timetable or original_timetable(line)
    return score_cycle(line, timetable, drive_cycle(line, timetable, step_m))


def spare_kw(line: Line, regen_kw: Floats) -> Floats:
    """What reaches other trains of one train's regeneration, after its own auxiliaries and the loss on the way."""
    return (1 - line.transmission_loss) * np.maximum(regen_kw - line.train.auxiliary_power_w / 1000, 0)


def psi_power(line: Line, trace: pd.DataFrame) -> pd.DataFrame:
    """From a trace, the powers in kW in each PSI (from 1) and second that has a train."""
    aux = line.train.auxiliary_power_w / 1000
    own = trace.regen_kw.clip(upper=aux)
    parts = pd.DataFrame(
        {
            "traction": trace.traction_kw,
            "spare": spare_kw(line, trace.regen_kw.to_numpy()),
            "demand": trace.traction_kw + aux * (trace.regen_kw == 0),
            "gross": trace.traction_kw + aux - own,
        }
    )
    power = parts.groupby([line.psi(trace.position_m.to_numpy()) + 1, trace.time_s]).sum()
    power["passed_on"] = np.minimum(power.spare, power.demand)
    power["burnt"], power["net"] = power.spare - power.passed_on, power.gross - power.passed_on
    return power.rename_axis(["psi", "time_s"])[["traction", "passed_on", "burnt", "net"]]
