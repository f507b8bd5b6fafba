"""A line's supply as one object: the paper's cascade, or the DC network."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from paper_repro.line import KWH, Line
from paper_repro.operation.loads import Loads
from paper_repro.supply import cascade, network
from paper_repro.supply.circuit import new_circuit
from paper_repro.supply.score import DAY, NetworkScore, Score
from paper_repro.supply.second import MARGIN_W, CompiledSupply
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import require_choice
from paper_repro.support.text import clock

QUARTER_S = 900
TOTALS = ["traction_kwh", "auxiliary_kwh", "regenerated_kwh", "overlap_s"]
"""What is the same on any supply."""


@dataclass(frozen=True)
class Supply(ABC):
    """What carries a line's loads. ``supply_of`` makes one."""

    line: Line
    name: ClassVar[str]

    @abstractmethod
    def energy_kwh(self, loads: Loads) -> tuple[float, float]:
        """The net and the unserved energy: less than ``score`` finds, and sooner."""

    @abstractmethod
    def supplied_kw(self, loads: Loads) -> pd.DataFrame:
        """By second, what each substation or PSI takes from the grid."""

    @abstractmethod
    def _score(self, loads: Loads, flows: pd.DataFrame, **common: Any) -> Score:
        """From the flows by PSI, and what is the same on any supply."""

    def score(self, loads: Loads) -> Score:
        """The score of some loads as a schedule's, with the supply's own limits."""
        flows = cascade.flows_by_psi(self.line, loads)
        score = self._score(
            loads,
            flows,
            **flows[TOTALS].sum().to_dict(),
            peak_power_kw=float(flows.peak_power_kw.max()),
            cycle_s=None,
            feasible=True,
            period=DAY,
            trips=len(loads.start_s),
            train_km=loads.scale * loads.train_km,
        )
        if car_km := loads.scale * loads.sized_km * (self.line.train.cars or 0):
            score = replace(score, car_km=car_km, kwh_per_car_km=score.net_kwh / car_km)
        return score._breaking()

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

    def compiled(self, loads: Loads) -> CompiledSupply:
        """The supply for kernels, with room for the trips of some loads."""
        psis = self.line.power_sections
        return CompiledSupply(
            new_circuit(None, len(loads.first)),
            first_s=int(loads.time_s[0]),
            stored_j=np.zeros((1, 0)),
            borders_m=np.array([*(psi.start_m for psi in psis[1:]), np.inf]),
            limits_w=np.array([psi.value - MARGIN_W for psi in psis]),
            arriving=1.0 - self.line.transmission_loss,
        )


class Cascade(Supply):
    """The paper's supply: see ``supply.cascade``."""

    name = "cascade"

    def energy_kwh(self, loads: Loads) -> tuple[float, float]:
        kw_s = self.supplied_kw(loads).to_numpy().sum()
        return loads.scale * kw_s / 3600, 0.0

    def supplied_kw(self, loads: Loads) -> pd.DataFrame:
        return cascade.net_power_kw(self.line, loads).add_prefix("PSI ")

    def _score(self, loads: Loads, flows: pd.DataFrame, **common: Any) -> Score:
        uses = ["to_own_auxiliary_kwh", "to_traction_kwh", "to_other_auxiliary_kwh"]
        used_kwh = float(flows[uses].sum().sum())
        return Score(
            regen_used_kwh=used_kwh,
            net_kwh=common["traction_kwh"] + common["auxiliary_kwh"] - used_kwh,
            violations=tuple(cascade.overloads(self.line, flows)),
            _flows=flows,
            **common,
        )


class DcNetwork(Supply):
    """The line's DC circuit: see ``supply.network``."""

    name = "network"

    def energy_kwh(self, loads: Loads) -> tuple[float, float]:
        flow = network.power_flow(self.line, loads)
        return flow.kwh(flow.net_kw), flow.kwh(flow.log.unserved_kw)

    def supplied_kw(self, loads: Loads) -> pd.DataFrame:
        flow = network.power_flow(self.line, loads)
        names = [one.name for one in flow.network.substations]
        return pd.DataFrame(flow.log.supplied_kw, loads.time_s, names)

    def _score(self, loads: Loads, flows: pd.DataFrame, **common: Any) -> Score:
        flow = network.power_flow(self.line, loads)
        log = flow.log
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
            _flows=flows[[*TOTALS, "peak_power_kw"]],
            _flow=flow,
            **common,
        )

    def compiled(self, loads: Loads) -> CompiledSupply:
        wiring = network.network_of(self.line)
        stored_j: Floats = np.zeros((1, len(wiring.substations)))
        if any(one.storage_w for one in wiring.substations):
            stored_j = KWH * network.power_flow(self.line, loads).log.stored_kwh
        circuit = new_circuit(wiring, len(loads.first), MARGIN_W)
        return super().compiled(loads)._replace(circuit=circuit, stored_j=stored_j)


SUPPLIES = (Cascade.name, DcNetwork.name)


def supply_of(line: Line, name: str | None = None) -> Supply:
    """One of a line's supplies.

    Parameters
    ----------
    name
        ``"cascade"`` or ``"network"``; by default the network, where the line has one.

    Raises
    ------
    InputError
        If there is no such supply, or the line lacks it.
    """
    if name is None:
        name = DcNetwork.name if line.network else Cascade.name
    require_choice("supply", name, SUPPLIES)
    if name == Cascade.name:
        return Cascade(line)
    network.network_of(line)
    return DcNetwork(line)
