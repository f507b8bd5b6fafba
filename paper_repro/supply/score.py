"""A score: the energies of a service, and the constraints that it breaks."""

import warnings
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from paper_repro.timetable import PERIODS


def saving_percent(energy: float, baseline: float) -> float:
    """How far an energy lies below its baseline."""
    return 100 * (1 - energy / baseline) if baseline else 0.0


@dataclass(frozen=True, repr=False)
class Score:
    """What ``evaluate`` finds. Energies are electrical, and per hour if steady.

    Attributes
    ----------
    traction_kwh, auxiliary_kwh, regenerated_kwh
        What the trains need, and what their brakes give back.
    regen_used_kwh
        The part of the regenerated energy that is put to use.
    net_kwh
        What the supply must deliver.
    overlap_s
        Train-seconds of regenerating while another train motors in the same PSI.
    peak_power_kw
        The greatest traction in one PSI and second.
    cycle_s
        The time from leaving the home terminal to returning there.
    feasible, violations
        Whether every constraint holds, and in words those that do not.
    period
        ``"paper"`` or ``"steady"``.
    """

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
    _flows: pd.DataFrame = field(compare=False)

    def by_psi(self) -> pd.DataFrame:
        """Where the energy goes in each PSI, numbered from 1."""
        return self._flows.copy()

    def saving_percent(self, baseline: "Score") -> float:
        """The net energy saved against ``baseline``.

        Warns
        -----
        UserWarning
            If the two scores are of different periods, and so do not compare.
        """
        if self.period != baseline.period:
            warnings.warn(
                f"A score of the {self.period} period does not compare with one of the "
                f"{baseline.period} period. Score the baseline in the same way.",
                stacklevel=2,
            )
        return saving_percent(self.net_kwh, baseline.net_kwh)

    def to_dict(self) -> dict[str, Any]:
        """The values that ``evaluate --json`` prints."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.compare}
        return values | {"violations": list(self.violations)}

    def __repr__(self) -> str:
        lines = [
            f"Net energy {self.net_kwh:.1f} kWh {PERIODS[self.period].span}: "
            f"traction {self.traction_kwh:.1f} + auxiliary {self.auxiliary_kwh:.1f} - "
            f"used regeneration {self.regen_used_kwh:.1f} "
            f"(of {self.regenerated_kwh:.1f})",
            f"Overlap {self.overlap_s:.0f} s, peak power {self.peak_power_kw:.0f} kW, "
            f"cycle {self.cycle_s} s",
            "Feasible" if self.feasible else "Not feasible:",
            *(f"- {violation}" for violation in self.violations),
        ]
        return "\n".join(lines)
