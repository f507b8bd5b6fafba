"""A score: the energies of a service, and the constraints that it breaks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from paper_repro.energy.comparison import Comparison, SavingPercent, saving_percent
from paper_repro.energy.money import Bought
from paper_repro.energy.trips import Trips
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError, warn
from paper_repro.timetable import PERIODS

DAY = "day"
"""The period of a schedule."""
SPANS = {DAY: "over the day"} | {name: period.span for name, period in PERIODS.items()}


class Drawn(NamedTuple):
    """The disturbed days of which a score is the mean: each as run, and its net kWh."""

    days: Sequence[Any]
    net_kwh: tuple[float, ...]
    lateness_s: float
    stop_lateness_s: float


@dataclass(frozen=True, repr=False, kw_only=True)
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
    balance_kwh
        Where the net energy goes: ``auxiliary``, ``resistance``, ``friction_brakes``,
        ``drive_loss``, ``burnt``, ``line_loss`` and ``supply_loss``.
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
        From the departure at any stop of a trip to the arrival at any later one. It is
        not weighted by passengers.
    """

    traction_kwh: float
    auxiliary_kwh: float
    regenerated_kwh: float
    regen_used_kwh: float
    net_kwh: float
    balance_kwh: dict[str, float] = field(hash=False)
    overlap_s: float
    peak_power_kw: float
    train_km: float
    car_km: float | None
    mean_ride_s: float
    violations: tuple[str, ...]
    excess_kw: float = field(compare=False)
    flows: dict[str, Floats] = field(compare=False)
    service: Trips = field(compare=False)
    bought: Bought = field(compare=False)
    # A timetable's score has these two of its own,
    period: str = DAY
    cycle_s: int | None = None
    # and a mean over disturbed days has this.
    drawn: Drawn | None = field(default=None, compare=False)

    FIGURES: ClassVar[str] = (
        "traction_kwh auxiliary_kwh regenerated_kwh regen_used_kwh net_kwh overlap_s"
        " peak_power_kw train_km mean_ride_s balance_kwh"
    )
    """The names of what may differ from one disturbed day to the next."""
    SUPPLY: ClassVar[str] = "in the paper's supply model"

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def trips(self) -> int | None:
        return len(self.service.names) if self.period == DAY else None

    @property
    def lateness_s(self) -> float | None:
        return self.drawn.lateness_s if self.drawn else None

    @property
    def stop_lateness_s(self) -> float | None:
        return self.drawn.stop_lateness_s if self.drawn else None

    @property
    def kwh_per_car_km(self) -> float | None:
        return self.net_kwh / self.car_km if self.car_km else None

    @property
    def lacking_kwh(self) -> float:
        """What trains go without. The cascade serves them all."""
        return 0.0

    def figures(self) -> dict[str, Any]:
        """The ``FIGURES``, by name."""
        return {name: getattr(self, name) for name in self.FIGURES.split()}

    def by_psi(self) -> pd.DataFrame:
        """Where the energy goes in each PSI, numbered from 1."""
        numbers = pd.RangeIndex(1, len(self.flows["overlap_s"]) + 1, name="psi")
        return pd.DataFrame(self.flows, numbers)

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
        ours, theirs = (sorted(one.service.work().values()) for one in (self, baseline))
        if ours != theirs:
            raise InputError(
                f"The scores are of different trips, stops or loads: {len(ours)} trips"
                f" against {len(theirs)}. That is no saving. Score the same day as the"
                " baseline, or original_timetable(line, trains=N) with as many trains."
            )
        saving = SavingPercent.of(self.against(baseline))
        if saving.fair is False:
            warn([f"The net energy falls by {saving!r}"])
        return saving

    def against(self, baseline: "Score") -> Comparison:
        """The comparison with a score of the same trips, in the same draws."""
        ours, theirs = (
            one.drawn.net_kwh if one.drawn else () for one in (self, baseline)
        )
        error_kwh = 0.0
        if len(ours) == len(theirs) > 1:
            error_kwh = np.subtract(theirs, ours).std(ddof=1) / math.sqrt(len(ours))
        return Comparison(
            saving_percent=saving_percent(self.net_kwh, baseline.net_kwh),
            standard_error=float(100 * error_kwh / (baseline.net_kwh or 1)),
            saved_kwh=baseline.net_kwh - self.net_kwh,
            lateness_s=self.lateness_s or 0.0,
            stop_lateness_s=self.stop_lateness_s or 0.0,
            original_lateness_s=baseline.lateness_s or 0.0,
            original_stop_lateness_s=baseline.stop_lateness_s or 0.0,
            more_unserved_kwh=self.lacking_kwh - baseline.lacking_kwh,
            ride_change_s=self.mean_ride_s - baseline.mean_ride_s,
            draws=max(len(ours), len(theirs)),
        )

    def is_fair(self, baseline: "Score") -> bool:
        """Whether a saving costs neither lateness nor unserved energy."""
        return self.against(baseline).fair

    def to_dict(self) -> dict[str, Any]:
        """The values that ``evaluate --json`` prints."""
        values = self.figures() | {"cycle_s": self.cycle_s, "period": self.period}
        values |= {"feasible": self.feasible, "violations": self.violations}
        where_known = "trips lateness_s stop_lateness_s car_km kwh_per_car_km"
        for name in where_known.split():
            if getattr(self, name) is not None:
                values[name] = getattr(self, name)
        return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}

    def checked_for_unserved(self, baseline: "Score") -> Self:
        """The score with a violation, if it leaves more unserved than a baseline."""
        if not self.against(baseline).leaves_more_unserved:
            return self
        return self.with_violations(
            f"trains go without {self.lacking_kwh:.2f} kWh, where the baseline's go"
            f" without {baseline.lacking_kwh:.2f} kWh"
        )

    def with_violations(self, *more: str) -> Self:
        """The score with some more violations."""
        return replace(self, violations=(*self.violations, *more))

    def warnings(self) -> list[str]:
        """Why not to trust it, if there is a reason."""
        return []

    def _supply_in_words(self) -> str:
        return (
            f"Braking and accelerating trains overlap for {self.overlap_s:,.0f} s. The"
            " highest traction power in one supply interval is"
            f" {self.peak_power_kw:,.0f} kW."
        )

    def _distance_in_words(self) -> str:
        who = f"The {self.trips} trips" if self.trips else "The trains"
        text = f"{who} cover {self.train_km:,.0f} train-km"
        if self.car_km:
            text += f", and use {self.kwh_per_car_km:.2f} kWh per car-km"
        if self.cycle_s:
            text += f". A round trip takes {self.cycle_s:,} s"
        return f"{text}."

    def __repr__(self) -> str:
        when = "with all trains on time"
        if self.drawn:
            count = len(self.drawn.days)
            when = f"as the mean of {count} simulated days"
            when = when if count > 1 else "on one simulated day"
        lines = [
            f"The net energy is {self.net_kwh:,.1f} kWh {SPANS[self.period]},"
            f" {self.SUPPLY}, {when}.",
            f"Traction takes {self.traction_kwh:,.1f} kWh, and the auxiliaries"
            f" {self.auxiliary_kwh:,.1f} kWh. Braking regenerates"
            f" {self.regenerated_kwh:,.1f} kWh, of which {self.regen_used_kwh:,.1f} kWh"
            " is reused.",
            self._supply_in_words(),
            self._distance_in_words(),
        ]
        if self.drawn:
            lines.append(
                f"Trains arrive {self.stop_lateness_s:.1f} s late on average, and"
                f" {self.lateness_s:.1f} s late at their last stop."
            )
        lines.append(
            "Feasible: every constraint is kept." if self.feasible else "Not feasible:"
        )
        return "\n".join([*lines, *(f"- {one}" for one in self.violations)])
