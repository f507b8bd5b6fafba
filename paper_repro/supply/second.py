"""One second of either supply, as kernels see it: what the grid delivers in it.

``prepare`` follows each move of the trains, and ``delivered_w`` each change of their
powers. The equations are in ``docs/network.md``, and in ``supply.cascade``.
"""

from typing import NamedTuple

from paper_repro.supply import elements
from paper_repro.supply.circuit import Circuit, connect
from paper_repro.supply.load_flow import on_constant_power, solve, train_band
from paper_repro.supply.traffic import Traffic, advance
from paper_repro.support.compiled import Floats, inline_kernel, light_kernel

MARGIN_W = 10.0
"""A search keeps this far below a limit, which is more than the load flow's error."""


UNSOLVED_J = 1e15
"""The overload that stands for a second without a solution, so that no search keeps
it.
"""


class Powers(NamedTuple):
    """The powers of one second, in W.

    Attributes
    ----------
    supplied, returned
        From the grid through the rectifiers, and back to it through the inverters.
    unserved, burnt
        What trains lack because the voltage is low, and what they cannot feed because
        it is high.
    overload
        What the substations supply above their limits.
    """

    supplied: float
    returned: float
    unserved: float
    burnt: float
    overload: float


@inline_kernel
def net_w(powers: Powers) -> float:
    """Unserved power is charged, or a search would learn to starve trains.

    Parameters
    ----------
    powers
        Those of one second, in W.

    References
    ----------
    ``docs/network.md``: net = supplied − returned + unserved.
    """
    return powers.supplied - powers.returned + powers.unserved


@inline_kernel
def supplied_w(circuit: Circuit, index: int) -> float:
    """What a substation takes from the grid. Its resistance is no further loss."""
    busbar, volts = circuit.busbars[index], circuit.nodes[index].volts
    amps = max(busbar.no_load_v - volts, 0.0) * busbar.siemens
    return volts * amps / circuit.constants.rectifier_efficiency


@inline_kernel
def read_powers(circuit: Circuit, count: int) -> Powers:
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
    return Powers(supplied, returned, unserved, burnt, overload)


@inline_kernel
def open_stores(circuit: Circuit) -> None:
    """Work out what each store could take and give in the coming second."""
    efficiency = circuit.constants.storage_efficiency
    for busbar in circuit.busbars:
        if busbar.storage_w:
            space_j = busbar.storage_j - busbar.stored_j
            busbar.room_w = min(busbar.storage_w, space_j / efficiency)
            busbar.stock_w = min(busbar.storage_w, busbar.stored_j * efficiency)


@inline_kernel
def charge_stores(circuit: Circuit) -> None:
    """Put what each store took and gave in a solved second into its state.

    References
    ----------
    ``docs/network.md``: ``ΔE = η × taken − given / η`` in each second.
    """
    constants, efficiency = circuit.constants, circuit.constants.storage_efficiency
    for index, busbar in enumerate(circuit.busbars):
        if busbar.storage_w:
            volts = circuit.nodes[index].volts
            charge, discharge = constants.storage_charge, constants.storage_discharge
            taken_w = elements.taken_w(busbar.room_w, charge, volts)
            given_w = -elements.taken_w(-busbar.stock_w, discharge, volts)
            stored_j = busbar.stored_j + efficiency * taken_w - given_w / efficiency
            busbar.stored_j = min(max(stored_j, 0.0), busbar.storage_j)


class CompiledSupply(NamedTuple):
    """What ``Supply.compiled`` gives. It is scratch: one for each thread.

    Attributes
    ----------
    circuit
        The trains of the present second and, on the network, its nodes.
    stored_j
        By second from ``first_s`` and substation, the charge of the stores. It is held
        while trains change.
    borders_m, limits_w
        By PSI, its upper border and its limit on traction.
    arriving
        The share of spare power that is not lost on the way through the cascade.
    """

    circuit: Circuit
    first_s: int
    stored_j: Floats
    borders_m: Floats
    limits_w: Floats
    arriving: float

    def for_another_thread(self) -> "CompiledSupply":
        """The same supply, with its own copy of what kernels write to."""
        constants, busbars, trains, nodes = self.circuit
        circuit = Circuit(constants, busbars.copy(), trains.copy(), nodes.copy())
        return self._replace(circuit=circuit)


@light_kernel
def prepare(supply: CompiledSupply, traffic: Traffic, count: int, time_s: int) -> None:
    """Move the trains that ``board`` has listed to their places in a second.

    Parameters
    ----------
    supply
        From ``Supply.compiled``.
    traffic
        Every trip's power in W and position in m, by second.
    time_s
        The second, on the traffic's clock.
    """
    circuit = supply.circuit
    advance(traffic, time_s, circuit.trains, count)
    if len(circuit.busbars):  # the cascade has no wiring
        connect(circuit, count)
        second = min(max(time_s - supply.first_s, 0), len(supply.stored_j) - 1)
        for index, busbar in enumerate(circuit.busbars):
            busbar.stored_j = supply.stored_j[second, index]
        open_stores(circuit)


@light_kernel
def _cascade_w(
    supply: CompiledSupply, traffic: Traffic, count: int, time_s: int
) -> tuple[float, float, float]:
    """The equations of ``supply.cascade``, against which this is tested."""
    trains = supply.circuit.trains
    net_w = overload_w = 0.0
    # The trains stand by track and then by position, so one pass along each of the two
    # tracks meets the PSIs in order.
    second_track = 0
    first_way = trains[0].direction
    while second_track < count and trains[second_track].direction == first_way:
        second_track += 1
    on_first = 0
    on_second = second_track
    for psi, border_m in enumerate(supply.borders_m):
        traction_w = spare_w = demand_w = 0.0
        while True:
            if on_first < second_track and trains[on_first].position_m < border_m:
                train = trains[on_first]
                on_first += 1
            elif on_second < count and trains[on_second].position_m < border_m:
                train = trains[on_second]
                on_second += 1
            else:
                break
            place = traffic.first[train.trip] + time_s - traffic.start_s[train.trip]
            regen_w = traffic.regen_w[place]
            auxiliary_w = traffic.auxiliary_w[train.trip]
            pull_w = train.power_w + regen_w - auxiliary_w
            own_w = min(regen_w, auxiliary_w)
            traction_w += pull_w
            spare_w += supply.arriving * (regen_w - own_w)
            demand_w += pull_w + (0.0 if regen_w > 0.0 else auxiliary_w)
            net_w += pull_w + auxiliary_w - own_w
        net_w -= min(spare_w, demand_w)
        overload_w += max(traction_w - supply.limits_w[psi], 0.0)
    return net_w, 0.0, overload_w


@light_kernel
def delivered_w(
    supply: CompiledSupply, traffic: Traffic, count: int, time_s: int
) -> tuple[float, float, float]:
    """The net power, the unserved power and the power above the limits, in W.

    Parameters
    ----------
    supply
        With its trains placed by ``prepare``.
    traffic
        Every trip's power in W and position in m, by second.
    time_s
        The second, on the traffic's clock.
    """
    if not len(supply.circuit.busbars):
        return _cascade_w(supply, traffic, count, time_s)
    if not solve(supply.circuit, count):
        return 0.0, 0.0, UNSOLVED_J
    powers = read_powers(supply.circuit, count)
    return net_w(powers), powers.unserved, powers.overload
