"""A score: the energies of a service, and the constraints that it breaks."""

import warnings
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import pandas as pd

from paper_repro.supply.network import PowerFlow
from paper_repro.timetable import PERIODS
from paper_repro.trips.service import Service

MUCH_UNSERVED = 0.01
"""Above this share of traction, unserved energy gets a warning."""
SOMETIMES_NONE = ("trips", "lateness_s", "stop_lateness_s", "car_km", "kwh_per_car_km")
"""These are left out of ``to_dict`` where they do not apply."""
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
        Under delays, the mean lateness at the trips' last stops; otherwise None.
    stop_lateness_s
        The same at all stops but the first.
    train_km, car_km, kwh_per_car_km
        The distance run, and the net energy for it. The last two need the train's
        ``cars``, and are otherwise None.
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
    _service: Service | None = field(default=None, compare=False, kw_only=True)

    def by_psi(self) -> pd.DataFrame:
        """Where the energy goes in each PSI, numbered from 1."""
        return self._flows.copy()

    def saving_percent(self, baseline: "Score") -> float:
        """The net energy saved against ``baseline``.

        Warns
        -----
        UserWarning
            If the scores are of different periods or supplies, and so do not compare.
        """
        if (self.period, type(self)) != (baseline.period, type(baseline)):
            warnings.warn(
                "A score does not compare with one of another period or supply. "
                "Score the baseline in the same way.",
                stacklevel=2,
            )
        return saving_percent(self.net_kwh, baseline.net_kwh)

    def to_dict(self) -> dict[str, Any]:
        """The values that ``evaluate --json`` prints."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.compare}
        for name in SOMETIMES_NONE:
            if values[name] is None:
                del values[name]
        return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}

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
            extent += f"\nOn average {self.lateness_s:.1f} s late at the last stop"
            extent += f", and {self.stop_lateness_s:.1f} s at all stops"
        net = f"Net energy {self.net_kwh:.1f} kWh {SPANS[self.period]}"
        peak = f"peak traction in one PSI {self.peak_power_kw:.0f} kW"
        lines = [
            f"{net}: {self._balance()}",
            f"Overlap {self.overlap_s:.0f} s, {peak}, {extent}",
            "Feasible" if self.feasible else "Not feasible:",
            *(f"- {violation}" for violation in self.violations),
        ]
        return "\n".join(lines)


@dataclass(frozen=True, repr=False, kw_only=True)
class NetworkScore(Score):
    """A ``Score`` on the network: net energy is supplied − returned + unserved.

    ``regen_used_kwh`` is what is regenerated and not burnt. Overlap and peak power stay
    by PSI, and ``by_psi`` has only what does not depend on the supply. Under delays,
    the two tables by second are those of the first draw.

    Attributes
    ----------
    supplied_kwh, returned_kwh
        From the grid through the rectifiers, and back to it through inverters.
    burnt_kwh, unserved_kwh
        What trains cannot feed since the voltage is high, or get since it is low.
    track_loss_kwh
        The heat in the conductor and running rails.
    min_voltage_v, max_voltage_v
        The extremes at any train.
    substation_kwh
        What each substation supplies, by rising position.
    """

    supplied_kwh: float
    returned_kwh: float
    burnt_kwh: float
    track_loss_kwh: float
    unserved_kwh: float
    min_voltage_v: float
    max_voltage_v: float
    substation_kwh: tuple[float, ...]
    _flow: PowerFlow = field(compare=False)

    def substation_power(self) -> pd.DataFrame:
        """The kW supplied: a row for each second, a column for each substation."""
        names = [substation.name for substation in self._flow.network.substations]
        seconds = pd.Index(self._flow.loads.time_s, name="time_s")
        return pd.DataFrame(self._flow.log.supplied_kw, seconds, names, copy=True)

    def train_voltages(self) -> pd.DataFrame:
        """A row for each train and second, with its track, position and voltage."""
        loads = self._flow.loads
        trip, time_s, place = loads.train_seconds()
        return pd.DataFrame(
            {
                "train": loads.train[trip],
                "time_s": time_s,
                "direction": loads.direction[trip],
                "position_m": loads.position_m[place],
                "voltage_v": self._flow.log.train_v,
            }
        )

    def _warnings(self) -> list[str]:
        if (share := self.unserved_kwh / self.traction_kwh) < MUCH_UNSERVED:
            return []
        return [
            f"{share:.0%} of the traction energy is unserved {SPANS[self.period]},"
            f" since the voltage falls to {self.min_voltage_v:.0f} V. Real trains"
            " would run late, so do not trust a saving. Check substations.csv and"
            " supply.toml."
        ]

    def _balance(self) -> str:
        return (
            f"supplied {self.supplied_kwh:.1f} - returned {self.returned_kwh:.1f} + "
            f"unserved {self.unserved_kwh:.1f}\n"
            f"Traction {self.traction_kwh:.1f}, auxiliary {self.auxiliary_kwh:.1f}, "
            f"regenerated {self.regenerated_kwh:.1f}, burnt {self.burnt_kwh:.1f}, "
            f"lost in the track {self.track_loss_kwh:.1f} kWh\n"
            f"Trains see {self.min_voltage_v:.0f} to {self.max_voltage_v:.0f} V"
        )
