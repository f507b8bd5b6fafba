"""A score on the network."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from paper_repro.energy.loads import Loads
from paper_repro.energy.score import SPANS, Score
from paper_repro.support.compiled import Floats

MUCH_UNSERVED = 0.01
"""Above this share of traction, unserved energy gets a warning."""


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
    by_second: tuple[Loads, Callable[[], pd.DataFrame], Floats] = field(compare=False)

    FIGURES = Score.FIGURES + (
        " supplied_kwh returned_kwh burnt_kwh track_loss_kwh unserved_kwh min_voltage_v"
        " max_voltage_v substation_kwh"
    )
    SUPPLY = "on the DC network"

    @property
    def lacking_kwh(self) -> float:
        return self.unserved_kwh

    def substation_power(self) -> pd.DataFrame:
        """The kW supplied: a row for each second, a column for each substation."""
        return self.by_second[1]().copy()

    def train_voltages(self) -> pd.DataFrame:
        """A row for each train and second, with its track, position and voltage."""
        loads, _, train_v = self.by_second
        trip, time_s = loads.by_place()
        return pd.DataFrame(
            {
                "train": np.take(self.service.trains, trip),
                "time_s": time_s,
                "direction": loads.direction[trip],
                "position_m": loads.position_m,
                "voltage_v": train_v,
            }
        )

    def warnings(self) -> list[str]:
        if (share := self.unserved_kwh / self.traction_kwh) < MUCH_UNSERVED:
            return []
        return [
            f"{share:.0%} of the traction energy is not delivered"
            f" {SPANS[self.period]}, since the voltage falls to"
            f" {self.min_voltage_v:.0f} V. Real trains would run late, so do not trust"
            " a saving. Check substations.csv and supply.toml."
        ]

    def _supply_in_words(self) -> str:
        text = f"The substations take {self.supplied_kwh:,.1f} kWh from the grid"
        if self.returned_kwh:
            text += f", and return {self.returned_kwh:,.1f} kWh"
        lost_kwh = self.balance_kwh["line_loss"] + self.balance_kwh["supply_loss"]
        text += f". The conductors and substations lose {lost_kwh:,.1f} kWh"
        text += f". Trains see {self.min_voltage_v:.0f} to {self.max_voltage_v:.0f} V."
        if round(self.unserved_kwh, 1):
            text += (
                f" A further {self.unserved_kwh:,.1f} kWh is not delivered because the"
                " voltage is too low, and counts as if it were bought."
            )
        return text
