"""A score: the energies of a service, and the constraints that it breaks."""

import math
import warnings
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from paper_repro.energy.trips import Trips
from paper_repro.support.errors import InputError
from paper_repro.timetable import PERIODS

SOMETIMES_NONE = ("trips", "lateness_s", "stop_lateness_s", "car_km", "kwh_per_car_km")
"""These are left out of ``to_dict`` where they do not apply."""
FAIR_S = 0.5
"""A saving counts only if trains are at most this much later on average."""
UNSERVED_MARGIN_KWH = 0.1
"""Unserved energy may pass the baseline's by this much."""
DAY = "day"
"""The period of a schedule."""
SPANS = {DAY: "over the day"} | {name: period.span for name, period in PERIODS.items()}


def saving_percent(energy: float, baseline: float) -> float:
    """How far an energy lies below its baseline.

    Parameters
    ----------
    energy
        In kWh, or any other unit.
    baseline
        In the same unit.
    """
    return 100 * (1 - energy / baseline) if baseline else 0.0


class SavingPercent(float):
    """A saving, which prints with its verdict.

    Attributes
    ----------
    fair
        Under delays, whether it is bought neither with lateness nor by starving trains;
        otherwise None.
    ride_change_s
        How much longer the mean ride has become.
    """

    fair: bool | None = None
    ride_change_s: float = 0.0

    def __repr__(self) -> str:
        verdict = {None: "", True: "fair; ", False: "NOT fair; "}[self.fair]
        return (
            f"{self:z.2f}% ({verdict}the mean ride changes by"
            f" {self.ride_change_s:+z.1f} s)"
        )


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
        The time from leaving the home terminal to returning there; None for a schedule.
    feasible, violations
        Whether every constraint holds, and in words those that do not.
    period
        ``"paper"``, ``"steady"``, or for a schedule ``"day"``.
    trips
        How many a schedule has; None for a timetable.
    lateness_s
        Under delays, the mean lateness at the trips' last stops, behind the times that
        are being run; otherwise None.
    stop_lateness_s
        The same at all stops but the first.
    train_km, car_km, kwh_per_car_km
        The distance run, and the net energy for it. The last two need the train's
        ``cars``, and are otherwise None.
    mean_ride_s
        From the departure at any stop of a trip to the arrival at any later one.
    """

    traction_kwh: float
    auxiliary_kwh: float
    regenerated_kwh: float
    regen_used_kwh: float
    net_kwh: float
    overlap_s: float
    peak_power_kw: float
    cycle_s: int | None
    feasible: bool
    violations: tuple[str, ...]
    period: str
    _flows: pd.DataFrame = field(compare=False)
    trips: int | None = None
    lateness_s: float | None = None
    stop_lateness_s: float | None = field(default=None, kw_only=True)
    train_km: float = field(default=0.0, kw_only=True)
    car_km: float | None = field(default=None, kw_only=True)
    kwh_per_car_km: float | None = field(default=None, kw_only=True)
    mean_ride_s: float = field(default=0.0, kw_only=True)
    _excess_kw: float = field(default=0.0, compare=False, kw_only=True)
    _trips: Trips | None = field(default=None, compare=False, kw_only=True)
    _draws_kwh: tuple[float, ...] = field(default=(), compare=False, kw_only=True)
    _days: tuple[Any, ...] = field(default=(), compare=False, kw_only=True)

    def by_psi(self) -> pd.DataFrame:
        """Where the energy goes in each PSI, numbered from 1."""
        return self._flows.copy()

    def saving_percent(self, baseline: "Score") -> SavingPercent:
        """The net energy saved against ``baseline``: a float, with ``fair``.

        Raises
        ------
        InputError
            If the scores are of different periods, supplies or trips.

        Warns
        -----
        UserWarning
            If a saving under delays is not fair.
        """
        if (self.period, type(self)) != (baseline.period, type(baseline)):
            raise InputError(
                "A score does not compare with one of another period or supply. Score"
                " the baseline in the same way."
            )
        ours, theirs = (
            sorted(one._trips._work().values()) if one._trips else []
            for one in (self, baseline)
        )
        if ours != theirs:
            raise InputError(
                f"The scores are of different trips, stops or loads: {len(ours)} trips"
                f" against {len(theirs)}. That is no saving. Score the same day as the"
                " baseline, or original_timetable(line, trains=N) with as many trains."
            )
        saving = SavingPercent(saving_percent(self.net_kwh, baseline.net_kwh))
        saving.ride_change_s = self.mean_ride_s - baseline.mean_ride_s
        if self._days or baseline._days:
            saving.fair = self.is_fair(baseline)
        if saving.fair is False:
            unserved_kwh = self._unserved_kwh - baseline._unserved_kwh
            warnings.warn(
                "This saving is not fair: trains are"
                f" {max(self._later_s(baseline)):z.1f} s"
                f" later than the baseline's, and {unserved_kwh:z.1f} kWh more is"
                " unserved.",
                stacklevel=2,
            )
        return saving

    def _saved_percent(self, baseline: "Score") -> float:
        """The number alone, where the verdict is given beside it."""
        return saving_percent(self.net_kwh, baseline.net_kwh)

    def to_dict(self) -> dict[str, Any]:
        """The values that ``evaluate --json`` prints."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.compare}
        for name in SOMETIMES_NONE:
            if values[name] is None:
                del values[name]
        return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}

    @property
    def _unserved_kwh(self) -> float:
        return getattr(self, "unserved_kwh", 0.0)

    def _standard_error(self, baseline: "Score") -> float:
        """That of the saving under delays, in points; 0 for a single draw."""
        saved_kwh = np.subtract(baseline._draws_kwh, self._draws_kwh)
        error_kwh = saved_kwh.std() / math.sqrt(max(len(saved_kwh) - 1, 1))
        return float(100 * error_kwh / baseline.net_kwh)

    def _later_s(self, baseline: "Score") -> tuple[float, float]:
        """How much later than the baseline's trains: at the last stop, and at all."""
        last_s = (self.lateness_s or 0) - (baseline.lateness_s or 0)
        return last_s, (self.stop_lateness_s or 0) - (baseline.stop_lateness_s or 0)

    def is_fair(self, baseline: "Score") -> bool:
        """Whether a saving is bought neither with lateness nor by starving trains."""
        no_hungrier = self._unserved_kwh <= baseline._unserved_kwh + 1e-6
        return no_hungrier and max(self._later_s(baseline)) <= FAIR_S

    def _starving(self, most_kwh: float) -> Self:
        """The score with a violation, if it leaves more than that unserved."""
        if self._unserved_kwh <= most_kwh:
            return self
        return self._breaking(
            f"trains go without {self._unserved_kwh:.2f} kWh, where the baseline"
            f" allows {most_kwh:.2f} kWh"
        )

    def _breaking(self, *more: str) -> Self:
        """The score with some more violations."""
        violations = (*self.violations, *more)
        return replace(self, feasible=not violations, violations=violations)

    def _warnings(self) -> list[str]:
        return []

    def _balance(self) -> str:
        return (
            f"traction {self.traction_kwh:.1f} + auxiliary {self.auxiliary_kwh:.1f} -"
            f" used regeneration {self.regen_used_kwh:.1f} (of"
            f" {self.regenerated_kwh:.1f})"
        )

    def __repr__(self) -> str:
        extent = f"{self.trips} trips" if self.trips else f"cycle {self.cycle_s} s"
        extent += f"\n{self.train_km:,.0f} train-km"
        if self.car_km:
            extent += f", {self.car_km:,.0f} car-km"
            extent += f", {self.kwh_per_car_km:.2f} kWh per car-km"
        if self.lateness_s is not None:
            extent += (
                f"\nOn average {self.lateness_s:.1f} s behind its own times at the last"
                f" stop, and {self.stop_lateness_s:.1f} s at all stops"
            )
        net = f"Net energy {self.net_kwh:.1f} kWh {SPANS[self.period]}"
        peak = f"peak traction in one PSI {self.peak_power_kw:.0f} kW"
        lines = [
            f"{net}: {self._balance()}",
            f"Overlap {self.overlap_s:.0f} s, {peak}, {extent}",
            "Feasible" if self.feasible else "Not feasible:",
            *(f"- {violation}" for violation in self.violations),
        ]
        return "\n".join(lines)
