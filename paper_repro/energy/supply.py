"""What carries a line's loads. The plainest supply is the paper's cascade."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from paper_repro.energy.balance import PARTS
from paper_repro.energy.cascade import flows_by_psi
from paper_repro.energy.loads import Loads
from paper_repro.energy.money import QUARTER_S, Bought
from paper_repro.energy.score import Score
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.support.compiled import Floats
from paper_repro.support.text import clock

SUPPLIES = ("cascade", "network")
TOTALS = ["traction_kwh", "auxiliary_kwh", "regenerated_kwh", "overlap_s"]
"""What is the same on any supply."""


def overloads(
    subjects: list[str], peaks_kw: Floats, limits_kw: list[float]
) -> dict[str, Any]:
    """A score's ``violations`` and ``excess_kw``. Each subject starts a sentence."""
    violations = tuple(
        f"{words} {peak_kw:.0f} kW, above its {limit_kw:g} kW"
        for words, peak_kw, limit_kw in zip(subjects, peaks_kw, limits_kw, strict=True)
        if peak_kw > limit_kw
    )
    excess_kw = float((peaks_kw - limits_kw).clip(0).sum())
    return {"violations": violations, "excess_kw": excess_kw}


def balance_kwh(
    loads: Loads, flows: dict[str, Floats], burnt: float, line: float, supply: float
) -> dict[str, float]:
    """A score's balance, from the trains' own parts and the supply's three."""
    on_board = (flows["auxiliary_kwh"].sum(), *(loads.scale * loads.losses_kwh))
    return dict(zip(PARTS, map(float, (*on_board, burnt, line, supply)), strict=True))


@dataclass(frozen=True)
class Supply:
    """The cascade. The DC network builds on it, since overlap and peaks stay by PSI."""

    line: Line
    name: ClassVar[str] = "cascade"

    def on_any_supply(
        self, trips: Trips, loads: Loads, flows: dict[str, Floats]
    ) -> dict[str, Any]:
        """The values of a score that do not depend on the supply."""
        stops_m = self.line.positions_m(trips.station)
        driven_m = np.abs(stops_m[trips.last] - stops_m[trips.first[:-1]])
        km = loads.scale * driven_m / 1000
        return {
            **{name: float(flows[name].sum()) for name in TOTALS},
            "peak_power_kw": float(flows["peak_power_kw"].max()),
            "train_km": float(km.sum()),
            "car_km": float(km @ trips.car_ratio) * (self.line.train.cars or 0) or None,
            "mean_ride_s": trips.mean_ride_s,
            "service": trips,
        }

    def score(self, trips: Trips, loads: Loads) -> Score:
        """The energies of some trips' loads, with the supply's own limits."""
        net_kw = np.zeros((len(loads.time_s), 1))
        flows = flows_by_psi(self.line, loads, net_kw)
        common = self.on_any_supply(trips, loads, flows)
        used_kwh = sum(float(flows[name].sum()) for name in flows if name[:3] == "to_")
        burnt_kwh = flows["burnt_kwh"].sum()
        lost_kwh = flows["transmission_loss_kwh"].sum()
        limits_kw = [psi.value / 1000 for psi in self.line.power_sections]
        subjects = [
            f"the traction power in supply interval {psi + 1} reaches"
            for psi in range(len(limits_kw))
        ]
        return Score(
            **common,
            regen_used_kwh=used_kwh,
            net_kwh=common["traction_kwh"] + common["auxiliary_kwh"] - used_kwh,
            balance_kwh=balance_kwh(loads, flows, burnt_kwh, lost_kwh, 0.0),
            bought=Bought.of(loads, net_kw[:, 0]),
            flows=flows,
            **overloads(subjects, flows["peak_power_kw"], limits_kw),
        )

    def supplied_kw(self, loads: Loads) -> pd.DataFrame:
        """By second, what each PSI or substation takes from the grid."""
        net_kw = np.zeros((len(loads.time_s), len(self.line.power_sections)))
        flows_by_psi(self.line, loads, net_kw)
        names = [f"PSI {psi + 1}" for psi in range(net_kw.shape[1])]
        return pd.DataFrame(net_kw, loads.time_s, names)

    def demand(self, loads: Loads, offset_s: int = 0) -> pd.DataFrame:
        """Each substation's mean power and energy in each quarter hour of the clock.

        The loads' times count from ``offset_s``. Loads that repeat fill whole quarters.
        """
        power_kw = self.supplied_kw(loads)
        clock_s = power_kw.index.to_numpy() + offset_s
        if loads.repeat_s:
            first, last = clock_s[[0, -1]] // QUARTER_S
            clock_s = np.arange(first * QUARTER_S, (last + 1) * QUARTER_S)
            power_kw = power_kw.iloc[(clock_s - offset_s) % loads.repeat_s]
        mean_kw = power_kw.groupby(clock_s // QUARTER_S * QUARTER_S).sum() / QUARTER_S
        mean_kw = mean_kw.rename(index=clock)
        mean_kw = mean_kw.rename_axis(index="start", columns="substation")
        table = mean_kw.stack().rename("mean_kw").reset_index()
        return table.assign(kwh=table.mean_kw * QUARTER_S / 3600)
