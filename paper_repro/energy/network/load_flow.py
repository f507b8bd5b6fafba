"""The voltages of the network in one second.

Method
------
Trains take a constant power, so the equations can have several solutions. The real one
is that with the greatest voltages.

1. Newton's method starts from the voltages of the last second.
2. Its solution is the greatest if the circuit is stable even with the least slope that
   each current can have on the way up from there. That settles nearly every second.
3. Otherwise a *ceiling* comes down from the top voltage. Each step takes the greatest
   slope that each current can have on the way down, so it never passes a solution.
   Newton's method is tried again from the ceiling, and step 2 need only look that far.

It is tested against ``benchmarks.plain_network`` and ngspice.
"""

from typing import Any

from paper_repro.energy.network import elements
from paper_repro.energy.network.circuit import Circuit, eliminate, substitute
from paper_repro.network import Band
from paper_repro.support.compiled import inline_kernel, light_kernel

TOLERANCE_A = 5e-3
"""A solution is exact for currents that differ from the true ones by at most this."""
NEWTON_STEPS = 12
CEILING_STEPS = 20_000
SETTLED_V = 1e-7
REACH = 4.0
"""A step looks this many times as far as the last one went. If it looked all the way,
a stiff element far below, such as a store, would make it creep."""


@inline_kernel
def train_band(circuit: Circuit, power_w: float) -> Band:
    """The band in which a train's power fades."""
    constants = circuit.constants
    return constants.traction_fade if power_w > 0.0 else constants.regen_fade


@inline_kernel
def on_constant_power(circuit: Circuit, volts: float) -> bool:
    """Whether a voltage lies between the two fades, as a train's mostly does."""
    constants = circuit.constants
    return constants.traction_fade.high < volts < constants.regen_fade.low


@inline_kernel
def devices(circuit: Circuit, index: int) -> tuple[tuple[float, Band], ...]:
    """The power and band of a busbar's inverter, and of its store in each direction."""
    constants, busbar = circuit.constants, circuit.busbars[index]
    return (
        (busbar.inverter_w, constants.inverter),
        (busbar.room_w, constants.storage_charge),
        (-busbar.stock_w, constants.storage_discharge),
    )


@inline_kernel
def _move(node: Any, volts: float, amps: float, slope: float) -> bool:
    """Set a node's state. Returns whether its linear current had foreseen it."""
    # If the true current is what the linear circuit assumed, its solution is exact.
    foreseen_a = node.amps + node.slope * (node.source - node.volts)
    node.volts, node.amps, node.slope = volts, amps, slope
    return abs(amps - foreseen_a) + abs(node.source - volts) < TOLERANCE_A


@inline_kernel
def _linearise(circuit: Circuit, count: int) -> bool:
    """Take the currents at the voltages in ``source``. Returns whether all agree."""
    lowest_v, top_v = circuit.constants.lowest_v, circuit.constants.regen_fade.high
    first_train = len(circuit.busbars)
    solved = True
    for index, busbar in enumerate(circuit.busbars):
        node = circuit.nodes[index]
        volts = min(max(node.source, lowest_v), top_v)
        amps, slope = elements.rectifier(busbar.no_load_v, busbar.siemens, volts)
        if busbar.inverter_w or busbar.storage_w:
            for power_w, band in devices(circuit, index):
                more_amps, more_slope = elements.current(power_w, band, volts)
                amps, slope = amps + more_amps, slope + more_slope
        solved &= _move(node, volts, amps, slope)
    for index, node in enumerate(circuit.nodes[first_train : first_train + count]):
        power_w, volts = circuit.trains[index].power_w, node.source
        if on_constant_power(circuit, volts):
            per_volt = 1.0 / volts
            amps = power_w * per_volt
            slope = -amps * per_volt
        else:
            volts = min(max(volts, lowest_v), top_v)
            amps, slope = elements.current(power_w, train_band(circuit, power_w), volts)
        solved &= _move(node, volts, amps, slope)
    return solved


@inline_kernel
def _jump(circuit: Circuit, count: int) -> None:
    """Leave voltages that nothing holds: for the rectifiers', or else for the top."""
    nodes = circuit.nodes
    size = len(circuit.busbars) + count
    drawn_a, volts = 0.0, circuit.constants.regen_fade.high
    for index in range(size):
        drawn_a += nodes[index].amps
    # Trains that draw more than others feed pull the voltage down to the rectifiers.
    if drawn_a > 0.0:
        for busbar in circuit.busbars:
            volts = min(volts, busbar.no_load_v)
    for index in range(size):
        nodes[index].source = volts


@light_kernel
def _newton(circuit: Circuit, count: int) -> bool:
    """Look for a solution near the voltages in ``source``."""
    _linearise(circuit, count)
    for _ in range(NEWTON_STEPS):
        stable = eliminate(circuit, count)
        if stable:
            substitute(circuit, count)
        else:
            _jump(circuit, count)
        if _linearise(circuit, count) and stable:
            return True
    return False


@inline_kernel
def _secants(circuit: Circuit, index: int, end_v: float) -> tuple[float, float]:
    """Bounds on the secants of a node's current, from its voltage to ``end_v``."""
    volts = circuit.nodes[index].volts
    first_train = len(circuit.busbars)
    if index >= first_train:
        power_w = circuit.trains[index - first_train].power_w
        return elements.secants(power_w, train_band(circuit, power_w), volts, end_v)
    busbar = circuit.busbars[index]
    least, most = elements.rectifier_secants(
        busbar.no_load_v, busbar.siemens, volts, end_v
    )
    if busbar.inverter_w or busbar.storage_w:
        for power_w, band in devices(circuit, index):
            low, high = elements.secants(power_w, band, volts, end_v)
            least, most = least + low, most + high
    return least, most


@light_kernel
def _is_greatest(circuit: Circuit, count: int) -> bool:
    """Whether no other solution lies between this one and the ceiling."""
    first_train = len(circuit.busbars)
    fade_v = circuit.constants.regen_fade.low
    for index, node in enumerate(circuit.nodes[: first_train + count]):
        if index < first_train or not on_constant_power(circuit, node.volts):
            node.slope, _ = _secants(circuit, index, node.ceiling_v)
        elif node.amps < 0.0:
            # A feeding train's secant is least to where it fades. A drawing one's is
            # its slope.
            node.slope = -node.amps / min(fade_v, max(node.ceiling_v, node.volts))
    return eliminate(circuit, count)


@light_kernel
def _lower_ceiling(circuit: Circuit, count: int, reach_v: float) -> float:
    """Step down by up to ``reach_v``, past no solution. Returns the length, or -1."""
    nodes = circuit.nodes[: len(circuit.busbars) + count]
    for node in nodes:
        node.source = node.ceiling_v
    _linearise(circuit, count)
    for index, node in enumerate(nodes):
        end_v = max(node.floor_v, node.volts - reach_v)
        _, node.slope = _secants(circuit, index, min(end_v, node.volts))
    if not eliminate(circuit, count):
        for node in nodes:  # a greater slope only makes the step shorter
            node.slope = max(node.slope, 1e-6)
        if not eliminate(circuit, count):
            return -1.0
    substitute(circuit, count)
    step_v = 0.0
    for node in nodes:
        step_v = max(step_v, abs(node.ceiling_v - node.source))
    if step_v > reach_v:  # the slopes hold no further
        for node in nodes:
            node.source += (node.ceiling_v - node.source) * (1 - reach_v / step_v)
    for node in nodes:
        node.ceiling_v = node.source
    return min(step_v, reach_v)


@light_kernel
def _descend(circuit: Circuit, count: int, solved: bool) -> bool:
    """Step 3 of the method. If ``solved``, the nodes hold some solution already."""
    nodes = circuit.nodes[: len(circuit.busbars) + count]
    for node in nodes:
        node.floor_v = circuit.constants.lowest_v
    step_v = circuit.constants.regen_fade.high
    for step in range(CEILING_STEPS):
        if solved:
            for node in nodes:
                node.floor_v = max(node.floor_v, node.volts)
        step_v = _lower_ceiling(circuit, count, REACH * step_v)
        if not step_v >= 0.0:
            return False
        # A ceiling that has stopped falling rests on the greatest solution.
        if step_v < SETTLED_V:
            return _linearise(circuit, count)
        # Newton costs as much as a step down, so it is tried after every second one.
        solved = step % 2 == 1 and _newton(circuit, count)
        if solved and _is_greatest(circuit, count):
            return True
    return False


@light_kernel
def solve(circuit: Circuit, count: int) -> bool:
    """Find each node's ``volts`` and ``amps``, with ``count`` trains connected.

    Returns whether it succeeded. If not, the nodes' values mean nothing.

    References
    ----------
    Kirchhoff's current law at each node, with the currents of ``supply.elements``.
    """
    for index in range(len(circuit.busbars) + count):
        node = circuit.nodes[index]
        node.source, node.ceiling_v = node.volts, circuit.constants.regen_fade.high
    solved = _newton(circuit, count)
    if solved and _is_greatest(circuit, count):
        return True
    return _descend(circuit, count, solved)
