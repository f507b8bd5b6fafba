"""Our supply: the whole line as one DC circuit, solved for each second.

    net energy = supplied − returned + unserved

``docs/network.md`` has the model, and ``load_flow`` the method.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from paper_repro.line import KWH, Line
from paper_repro.network import Network
from paper_repro.operation.loads import Loads
from paper_repro.supply.circuit import Circuit, connect, new_circuit, track_loss_w
from paper_repro.supply.load_flow import solve
from paper_repro.supply.second import (
    charge_stores,
    open_stores,
    read_powers,
    supplied_w,
)
from paper_repro.supply.traffic import Traffic, advance, board, traffic_of
from paper_repro.support.compiled import Floats, Ints, light_kernel
from paper_repro.support.errors import InputError

UNSERVED_MARGIN_KWH = 0.1
"""Unserved energy may pass the baseline's by this much."""
SOLVED = -1


class Log(NamedTuple):
    """What the network does, by second. A second without trains has no voltages.

    Attributes
    ----------
    supplied_kw, busbar_v, stored_kwh
        By second and substation. ``stored_kwh`` is at the start of the second.
    returned_kw, unserved_kw, burnt_kw, track_loss_kw
        By second, for the whole line.
    train_v
        For each trip and second, in the order of ``Loads.train_seconds``.
    """

    supplied_kw: Floats
    busbar_v: Floats
    stored_kwh: Floats
    returned_kw: Floats
    unserved_kw: Floats
    burnt_kw: Floats
    track_loss_kw: Floats
    train_v: Floats


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """Some loads, and the log of the network that carries them."""

    network: Network
    loads: Loads
    log: Log

    def kwh(self, power_kw: Floats) -> float:
        """A power of the log as energy: per hour, if the loads repeat."""
        return float(power_kw.sum()) * self.loads.scale / 3600

    @property
    def net_kw(self) -> Floats:
        """The net power in each second."""
        log = self.log
        return log.supplied_kw.sum(axis=1) - log.returned_kw + log.unserved_kw


def network_of(line: Line) -> Network:
    """The line's network, or an error that says how to add one."""
    if line.network is None:
        raise InputError(
            f"{line.name} has no DC network. Add substations.csv and supply.toml to its"
            " folder; `paper-repro new DIR` writes an example of both."
        )
    return line.network


@light_kernel
def _run(
    circuit: Circuit, traffic: Traffic, begin_s: int, offsets: Ints, log: Log
) -> int:
    """Solve and log each second from ``begin_s``.

    Returns one that fails, or ``SOLVED``.
    """
    count = 0
    until_s = begin_s
    first_train = len(circuit.busbars)
    for second in range(len(log.returned_kw)):
        time_s = begin_s + second
        # The list of trains changes only when a trip starts or ends.
        if time_s >= until_s:
            count, until_s = board(traffic, time_s, circuit.trains)
        for index, busbar in enumerate(circuit.busbars):
            log.stored_kwh[second, index] = busbar.stored_j / KWH
        if not count:
            continue
        advance(traffic, time_s, circuit.trains, count)
        connect(circuit, count)
        open_stores(circuit)
        if not solve(circuit, count):
            return second
        charge_stores(circuit)

        powers = read_powers(circuit, count)
        log.returned_kw[second] = powers.returned / 1000
        log.unserved_kw[second] = powers.unserved / 1000
        log.burnt_kw[second] = powers.burnt / 1000
        log.track_loss_kw[second] = track_loss_w(circuit, count) / 1000
        for index in range(first_train):
            log.supplied_kw[second, index] = supplied_w(circuit, index) / 1000
            log.busbar_v[second, index] = circuit.nodes[index].volts
        for index in range(count):
            trip = circuit.trains[index].trip
            row = offsets[trip] + time_s - traffic.start_s[trip]
            log.train_v[row] = circuit.nodes[first_train + index].volts
    return SOLVED


def unsolved(time_s: int) -> InputError:
    """The error for a second in which the load flow finds no voltages."""
    return InputError(
        f"The network cannot be solved in second {time_s}. Check the voltages and "
        "resistances in substations.csv and supply.toml with `paper-repro check`."
    )


def power_flow(line: Line, loads: Loads) -> PowerFlow:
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
    traffic = traffic_of(line, loads)
    time_s = loads.time_s
    circuit = new_circuit(network, len(traffic.first))
    by_substation = (len(time_s), len(network.substations))
    log = Log(
        supplied_kw=np.zeros(by_substation),
        busbar_v=np.full(by_substation, np.nan),
        stored_kwh=np.zeros(by_substation),
        returned_kw=np.zeros(len(time_s)),
        unserved_kw=np.zeros(len(time_s)),
        burnt_kw=np.zeros(len(time_s)),
        track_loss_kw=np.zeros(len(time_s)),
        train_v=np.zeros(loads.length.sum()),
    )
    offsets = np.resize(np.cumsum(loads.length) - loads.length, len(traffic.first))
    has_storage = any(one.storage_w for one in network.substations)
    for _ in range(2 if loads.repeat_s and has_storage else 1):
        failed = _run(circuit, traffic, int(time_s[0]), offsets, log)
        if failed != SOLVED:
            raise unsolved(int(time_s[failed]))
    return PowerFlow(network, loads, log)


def overloads(flow: PowerFlow) -> Iterator[str]:
    """The substations that supply more than their limit in some second."""
    peaks_kw = flow.log.supplied_kw.max(axis=0)
    for substation, peak_kw in zip(flow.network.substations, peaks_kw, strict=True):
        if peak_kw > substation.max_power_w / 1000:
            yield (
                f"the substation {substation.name} supplies up to {peak_kw:.0f} kW, "
                f"above its {substation.max_power_w / 1000:g} kW"
            )
