"""Our supply: the whole line as one DC circuit, solved for each second.

    net energy = supplied − returned + unserved

``docs/network.md`` has the model, and ``load_flow`` the method.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paper_repro.energy.cascade import flows_by_psi
from paper_repro.energy.loads import NOT_LISTED, Loads
from paper_repro.energy.money import Bought
from paper_repro.energy.network.circuit import Circuit, new_circuit, track_loss_w
from paper_repro.energy.network.score import NetworkScore
from paper_repro.energy.network.second import (
    UNSOLVED_J,
    network_second,
    supplied_w,
    wire,
)
from paper_repro.energy.score import Score
from paper_repro.energy.supply import TOTALS, Supply, balance_kwh, overloads
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.network import Network
from paper_repro.ring import wrapped
from paper_repro.schema import KWH
from paper_repro.support.compiled import Floats, Ints, light_kernel
from paper_repro.support.errors import InputError

SOLVED = -1


class Log(NamedTuple):
    """What the network does, by second. A second without trains has no voltages.

    Attributes
    ----------
    supplied_kw, busbar_v, stored_kwh
        By second and substation. ``stored_kwh`` is at the start of the second.
    returned_kw, unserved_kw, burnt_kw, track_loss_kw, into_stores_kw
        By second, for the whole line. The last is net of what the stores give.
    train_v
        By place in the loads.
    """

    supplied_kw: Floats
    busbar_v: Floats
    stored_kwh: Floats
    returned_kw: Floats
    unserved_kw: Floats
    burnt_kw: Floats
    track_loss_kw: Floats
    into_stores_kw: Floats
    train_v: Floats


def bought(loads: Loads, log: Log) -> Bought:
    supplied_kw = log.supplied_kw.sum(axis=1)
    return Bought.of(loads, supplied_kw, log.unserved_kw, log.returned_kw)


def network_of(line: Line) -> Network:
    """The line's network, or an error that says how to add one."""
    if line.network is None:
        raise InputError(
            f"{line.name} has no DC network. Add substations.csv and supply.toml to its"
            " folder; `paper-repro new DIR` writes an example of both."
        )
    return line.network


@light_kernel
def _run(circuit: Circuit, loads: Loads, times_s: Ints, log: Log) -> int:
    """Solve and log each second. Returns one that fails, or ``SOLVED``."""
    listed = NOT_LISTED
    first_train = len(circuit.busbars)
    for second, time_s in enumerate(times_s):
        listed = wire(circuit, loads, time_s, listed)
        count = listed[0]
        for index, busbar in enumerate(circuit.busbars):
            log.stored_kwh[second, index] = busbar.stored_j / KWH
        if not count:
            continue
        powers = network_second(circuit, count)
        if powers.overload == UNSOLVED_J:
            return time_s
        log.returned_kw[second] = powers.returned / 1000
        log.unserved_kw[second] = powers.unserved / 1000
        log.burnt_kw[second] = powers.burnt / 1000
        log.track_loss_kw[second] = track_loss_w(circuit, count) / 1000
        log.into_stores_kw[second] = powers.into_stores / 1000
        for index in range(first_train):
            log.supplied_kw[second, index] = supplied_w(circuit, index) / 1000
            log.busbar_v[second, index] = circuit.nodes[index].volts
        for index in range(count):
            place = circuit.trains[index].origin + time_s
            log.train_v[place] = circuit.nodes[first_train + index].volts
    return SOLVED


def power_flow(line: Line, loads: Loads) -> Log:
    """Solve the line's network for each second of some loads.

    Stores start empty. So where there are any, loads that repeat run twice, and the
    second lap counts.

    Raises
    ------
    InputError
        If the line has no network, or a second cannot be solved.

    References
    ----------
    Kirchhoff's current law at each node, with the elements of ``docs/network.md``.
    """
    network = network_of(line)
    time_s = loads.time_s
    circuit = new_circuit(line, loads.most_trains)
    by_substation = (len(time_s), len(network.substations))
    log = Log(
        supplied_kw=np.zeros(by_substation),
        busbar_v=np.full(by_substation, np.nan),
        stored_kwh=np.zeros(by_substation),
        returned_kw=np.zeros(len(time_s)),
        unserved_kw=np.zeros(len(time_s)),
        burnt_kw=np.zeros(len(time_s)),
        track_loss_kw=np.zeros(len(time_s)),
        into_stores_kw=np.zeros(len(time_s)),
        train_v=np.zeros(loads.length.sum()),
    )
    has_storage = any(one.storage_w for one in network.substations)
    for _ in range(2 if loads.repeat_s and has_storage else 1):
        if (failed_s := _run(circuit, loads, time_s, log)) != SOLVED:
            raise InputError(
                f"The network cannot be solved in second {failed_s}. Check the voltages"
                " and resistances in substations.csv and supply.toml with `paper-repro"
                " check`."
            )
    return log


class DcNetwork(Supply):
    """The line's DC circuit."""

    name = "network"

    def __init__(self, line: Line) -> None:
        super().__init__(line)
        self.substations = network_of(line).substations

    def _by_substation(self, loads: Loads, kw: Floats) -> pd.DataFrame:
        seconds = pd.Index(loads.time_s, name="time_s")
        return pd.DataFrame(kw, seconds, [one.name for one in self.substations])

    def supplied_kw(self, loads: Loads) -> pd.DataFrame:
        return self._by_substation(loads, power_flow(self.line, loads).supplied_kw)

    def score(self, trips: Trips, loads: Loads) -> Score:
        flows = flows_by_psi(self.line, loads, np.zeros((len(loads.time_s), 1)))
        common = self.on_any_supply(trips, loads, flows)
        log = power_flow(self.line, loads)
        hours = loads.scale / 3600
        names = ("supplied", "returned", "burnt", "track_loss", "unserved")
        kwh = {f"{n}_kwh": hours * float(getattr(log, f"{n}_kw").sum()) for n in names}
        peaks_kw = log.supplied_kw.max(axis=0)
        limits_kw = [site.max_power_w / 1000 for site in self.substations]
        subjects = [
            f"the substation {site.name} supplies up to" for site in self.substations
        ]
        loads = loads._replace(position_m=wrapped(loads.position_m, self.line.ring_m))
        network = network_of(self.line)
        converters_kwh = kwh["supplied_kwh"] * (1 - network.rectifier_efficiency)
        converters_kwh += kwh["returned_kwh"] * (1 / network.inverter_efficiency - 1)
        supply_kwh = converters_kwh + hours * log.into_stores_kw.sum()
        lost_kwh = (kwh["burnt_kwh"], kwh["track_loss_kwh"], supply_kwh)
        own: dict[str, Any] = {
            "balance_kwh": balance_kwh(loads, flows, *lost_kwh),
            "regen_used_kwh": common["regenerated_kwh"] - kwh["burnt_kwh"],
            "net_kwh": kwh["supplied_kwh"] - kwh["returned_kwh"] + kwh["unserved_kwh"],
            **kwh,
            **overloads(subjects, peaks_kw, limits_kw),
            "bought": bought(loads, log),
            "min_voltage_v": float(log.train_v.min()),
            "max_voltage_v": float(log.train_v.max()),
            "substation_kwh": tuple((hours * log.supplied_kw.sum(axis=0)).tolist()),
            "flows": {key: flows[key] for key in (*TOTALS, "peak_power_kw")},
            "by_second": (
                loads,
                partial(self._by_substation, loads, log.supplied_kw),
                log.train_v,
            ),
        }
        return NetworkScore(**common, **own)
