"""What the meters read once a second is solved, and what the stores keep of it."""

from typing import NamedTuple

from paper_repro.supply import elements
from paper_repro.supply.circuit import Circuit
from paper_repro.supply.load_flow import on_constant_power, train_band
from paper_repro.support.compiled import inline_kernel


class Reading(NamedTuple):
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
def net_w(reading: Reading) -> float:
    """Unserved power is charged, or a search would learn to starve trains."""
    return reading.supplied - reading.returned + reading.unserved


@inline_kernel
def supplied_w(circuit: Circuit, index: int) -> float:
    """What a substation takes from the grid. Its resistance is no further loss."""
    busbar, volts = circuit.busbars[index], circuit.nodes[index].volts
    amps = max(busbar.no_load_v - volts, 0.0) * busbar.siemens
    return volts * amps / circuit.constants.rectifier_efficiency


@inline_kernel
def read(circuit: Circuit, count: int) -> Reading:
    """The reading of a solved circuit."""
    constants, first_train = circuit.constants, len(circuit.busbars)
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
    return Reading(supplied, returned, unserved, burnt, overload)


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
    """Put what each store took and gave in a solved second into its state."""
    constants, efficiency = circuit.constants, circuit.constants.storage_efficiency
    for index, busbar in enumerate(circuit.busbars):
        if busbar.storage_w:
            volts = circuit.nodes[index].volts
            taken_w = elements.taken_w(busbar.room_w, constants.storage_charge, volts)
            given_w = -elements.taken_w(
                -busbar.stock_w, constants.storage_discharge, volts
            )
            stored_j = busbar.stored_j + efficiency * taken_w - given_w / efficiency
            busbar.stored_j = min(max(stored_j, 0.0), busbar.storage_j)
