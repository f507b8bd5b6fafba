"""One second of the network: what the grid delivers in it, and what stores do."""

from typing import NamedTuple

from paper_repro.energy.loads import Loads, place_trains
from paper_repro.energy.network import elements
from paper_repro.energy.network.circuit import Circuit, connect
from paper_repro.energy.network.load_flow import on_constant_power, solve, train_band
from paper_repro.support.compiled import inline_kernel, light_kernel

MARGIN_W = 10.0
"""A search keeps this far below a limit, which is more than the load flow's error."""


UNSOLVED_J = 1e15
"""The overload of a second without a solution, so that no search keeps it."""


class Powers(NamedTuple):
    """The powers of one second, in W.

    Attributes
    ----------
    supplied, returned
        From the grid through the rectifiers, and back to it through the inverters.
    unserved, burnt
        What trains lack because the voltage is low, and what they cannot feed because
        it is high.
    into_stores
        What the stores take, less what they give.
    overload
        What the substations supply above their limits.
    net
        Supplied − returned + unserved. Unserved power is charged, or a search would
        learn to starve trains.
    """

    supplied: float
    returned: float
    unserved: float
    burnt: float
    into_stores: float
    overload: float
    net: float


@inline_kernel
def supplied_w(circuit: Circuit, index: int) -> float:
    """What a substation takes from the grid. Its resistance is no further loss."""
    busbar, volts = circuit.busbars[index], circuit.nodes[index].volts
    amps = max(busbar.no_load_v - volts, 0.0) * busbar.siemens
    return volts * amps / circuit.constants.rectifier_efficiency


@inline_kernel
def _read_powers(circuit: Circuit, count: int, into_stores: float) -> Powers:
    """The powers of a solved circuit."""
    constants = circuit.constants
    first_train = len(circuit.busbars)
    supplied = inverted = unserved = burnt = overload = 0.0
    for index, busbar in enumerate(circuit.busbars):
        power_w = supplied_w(circuit, index)
        supplied += power_w
        overload += max(power_w - busbar.max_power_w, 0.0)
        if busbar.inverter_w:
            volts = circuit.nodes[index].volts
            inverted += elements.taken_w(busbar.inverter_w, constants.inverter, volts)
    for index in range(count):
        power_w = circuit.trains[index].power_w
        volts = circuit.nodes[first_train + index].volts
        if not on_constant_power(circuit, volts):
            taken_w = elements.taken_w(power_w, train_band(circuit, power_w), volts)
            unserved += max(power_w - taken_w, 0.0)
            burnt += max(taken_w - power_w, 0.0)
    returned = inverted * constants.inverter_efficiency
    net = supplied - returned + unserved
    return Powers(supplied, returned, unserved, burnt, into_stores, overload, net)


@inline_kernel
def wire(
    circuit: Circuit, loads: Loads, time_s: int, listed: tuple[int, int]
) -> tuple[int, int]:
    """``place_trains``, connect them, and find what each store could take and give."""
    listed = place_trains(loads, time_s, circuit.trains, listed, circuit.ring_m)
    if len(circuit.busbars):
        connect(circuit, listed[0])
    efficiency = circuit.constants.storage_efficiency
    for busbar in circuit.busbars:
        if busbar.storage_w:
            space_j = busbar.storage_j - busbar.stored_j
            busbar.room_w = min(busbar.storage_w, space_j / efficiency)
            busbar.stock_w = min(busbar.storage_w, busbar.stored_j * efficiency)
    return listed


@inline_kernel
def _charge_stores(circuit: Circuit) -> float:
    """Update the stores after a solved second. Returns the W that they took, net.

    References
    ----------
    ``docs/network.md``: ``ΔE = η × taken − given / η`` in each second.
    """
    constants, efficiency = circuit.constants, circuit.constants.storage_efficiency
    net_w = 0.0
    for index, busbar in enumerate(circuit.busbars):
        if busbar.storage_w:
            volts = circuit.nodes[index].volts
            charge, discharge = constants.storage_charge, constants.storage_discharge
            taken_w = elements.taken_w(busbar.room_w, charge, volts)
            given_w = -elements.taken_w(-busbar.stock_w, discharge, volts)
            stored_j = busbar.stored_j + efficiency * taken_w - given_w / efficiency
            busbar.stored_j = min(max(stored_j, 0.0), busbar.storage_j)
            net_w += taken_w - given_w
    return net_w


@light_kernel
def network_second(circuit: Circuit, count: int) -> Powers:
    """Solve a wired circuit, and let its stores take and give."""
    if not count:
        return Powers(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    if not solve(circuit, count):
        return Powers(0.0, 0.0, 0.0, 0.0, 0.0, UNSOLVED_J, 0.0)
    return _read_powers(circuit, count, _charge_stores(circuit))
