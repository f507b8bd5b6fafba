"""The network in one second: a ladder of resistances through busbars and trains.

There are two tracks, which meet only at the substations' busbars. The nodes are the
busbars, and then the trains by track and position.

Method
------
With each node's current taken as linear in its voltage, the circuit is linear. A train
has only two neighbours, so eliminating it joins them directly. That leaves a chain of
busbars, which is eliminated in the same way. On a ring, the last busbar is joined to
the first, and passes that link on. The work is linear in the nodes.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.energy.loads import TRAIN, Records, record
from paper_repro.line import Line
from paper_repro.network import Band
from paper_repro.support.compiled import inline_kernel

SHORTEST_M = 0.1
"""Distances below this count as this."""


BUSBAR = record(
    "position_m no_load_v siemens max_power_w inverter_w storage_j storage_w "
    "span_siemens stored_j room_w stock_w"
)
"""A substation; the conductance of one track from the busbar before; and its store's
state, with the power that it could take (room) and give (stock) in this second."""
NODE = record(
    "volts amps slope floor_v ceiling_v to_busbar to_next link shunt source forward",
    "busbar next",
    np.uint64,  # so that numba need not look out for a negative index
)
"""A node's voltage, current, and the slope that is taken for it; bounds on the voltage;
its conductances to the ``busbar`` before it and to the ``next`` node on its track; and
the working of the elimination."""


class Constants(NamedTuple):
    """The values of ``Network`` that the kernels need."""

    track_siemens_m: float
    rectifier_efficiency: float
    inverter_efficiency: float
    storage_efficiency: float
    traction_fade: Band
    regen_fade: Band
    inverter: Band
    storage_charge: Band
    storage_discharge: Band
    lowest_v: float


class Circuit(NamedTuple):
    """A network with room for some trains. It is scratch: one for each thread.

    ``ring_m`` is for ``wrapped``. A ring's lap starts at its first busbar.
    """

    constants: Constants
    busbars: Records
    trains: Records
    nodes: Records
    ring_m: tuple[float, float]


def new_circuit(line: Line, most_trains: int, margin_w: float = 0.0) -> Circuit:
    """A circuit whose stores are empty, and whose limits are ``margin_w`` lower."""
    trains = np.zeros(most_trains, TRAIN)
    if (network := line.network) is None:  # it only lists the trains
        nothing = Constants._make([0.0] * 4 + [Band(0.0, 0.0)] * 5 + [0.0])
        return Circuit(
            nothing, np.zeros(0, BUSBAR), trains, np.zeros(0, NODE), line.ring_m
        )
    stations = network.substations
    busbars = np.zeros(len(stations), BUSBAR)
    for name in vars(stations[0]).keys() - {"name", "resistance_ohm"}:
        busbars[name] = [getattr(one, name) for one in stations]
    busbars["max_power_w"] -= margin_w
    busbars["siemens"] = [1 / one.resistance_ohm for one in stations]
    sites_m = busbars["position_m"]
    before_m = sites_m[-1] - (line.ring_length_m or np.inf)
    spans_m = np.maximum(np.diff(sites_m, prepend=before_m), SHORTEST_M)
    busbars["span_siemens"] = 1 / (network.track_ohm_per_m * spans_m)
    drawing = (network.traction_fade, network.inverter, network.storage_charge)
    constants = Constants(
        1 / network.track_ohm_per_m,
        network.rectifier_efficiency,
        network.inverter_efficiency,
        network.storage_efficiency,
        network.traction_fade,
        network.regen_fade,
        network.inverter,
        network.storage_charge,
        network.storage_discharge,
        lowest_v=min(band.low for band in drawing),  # below this, nothing draws
    )
    nodes = np.zeros(len(stations) + most_trains, NODE)
    nodes["volts"] = network.regen_fade.high
    ring_m = (float(sites_m[0]), float(line.ring_length_m))
    return Circuit(constants, busbars, trains, nodes, ring_m)


@inline_kernel
def _siemens(circuit: Circuit, distance_m: float) -> float:
    return circuit.constants.track_siemens_m / max(distance_m, SHORTEST_M)


@inline_kernel
def connect(circuit: Circuit, count: int) -> None:
    """Wire up the first ``count`` trains, which are sorted by track and position."""
    busbars, trains, nodes = circuit.busbars, circuit.trains, circuit.nodes
    first_train = len(busbars)
    for index in range(first_train):
        nodes[index].to_busbar = 2 * busbars[index].span_siemens  # both tracks
    start_m, length_m = circuit.ring_m
    closing_m = start_m + length_m if length_m else np.inf
    ahead, follows_a_train = 0, False
    for index in range(count):
        train = trains[index]
        node = nodes[first_train + index]
        if index and train.direction != trains[index - 1].direction:
            ahead = 0
        while ahead < first_train and busbars[ahead].position_m <= train.position_m:
            ahead += 1
        node.busbar = max(ahead - 1, 0)
        node.to_busbar = 0.0
        if ahead and not follows_a_train:
            behind_m = train.position_m - busbars[ahead - 1].position_m
            node.to_busbar = _siemens(circuit, behind_m)

        # Its next node is the train ahead, unless a busbar or the end comes first.
        busbar_m = busbars[ahead].position_m if ahead < first_train else closing_m
        other = trains[min(index + 1, count - 1)]
        same_track = index + 1 < count and other.direction == train.direction
        follows_a_train = same_track and other.position_m < busbar_m
        if follows_a_train:
            node.next = first_train + index + 1
            node.to_next = _siemens(circuit, other.position_m - train.position_m)
        elif busbar_m < np.inf:
            onward = ahead if ahead < first_train else 0
            node.next = onward
            node.to_next = _siemens(circuit, busbar_m - train.position_m)
            nodes[onward].to_busbar -= busbars[onward].span_siemens  # this track is cut
        else:
            node.next, node.to_next = node.busbar, 0.0


@inline_kernel
def eliminate(circuit: Circuit, count: int) -> bool:
    """Eliminate the nodes, each current linear in ``volts``, ``amps``, ``slope``.

    Returns whether that linear circuit is stable, which is to say positive definite.
    """
    nodes = circuit.nodes
    first_train = len(circuit.busbars)
    for node in nodes[:first_train]:
        node.link, node.shunt = node.to_busbar, node.slope
        node.source = node.slope * node.volts - node.amps

    # What a node passes on to the next: a shunt, a source, and a link to the busbar.
    shunt = source = link = 0.0
    least_pivot = np.inf
    for node in nodes[first_train : first_train + count]:
        shunt += node.slope
        source += node.slope * node.volts - node.amps
        link += node.to_busbar
        pivot = shunt + link + node.to_next
        per_pivot = 1.0 / pivot
        least_pivot = min(least_pivot, pivot)
        back = link * per_pivot
        forward = node.to_next * per_pivot
        node.source = source * per_pivot
        node.link = back
        node.forward = forward
        behind = nodes[node.busbar]
        behind.shunt += back * shunt
        behind.source += back * source
        shunt, source, link = forward * shunt, forward * source, forward * link
        if node.next < first_train:
            ahead = nodes[node.next]
            ahead.shunt += shunt
            ahead.source += source
            ahead.link += link
            shunt = source = link = 0.0
    # Only the busbars are left, in one chain, which is eliminated from its far end.
    around, first_shunt, first_source = nodes[0].link, nodes[0].shunt, nodes[0].source
    for node in nodes[1:first_train][::-1]:
        pivot = shunt + (node.shunt + node.link + around)
        shunt += node.shunt
        source += node.source
        per_pivot = 1.0 / pivot
        least_pivot = min(least_pivot, pivot)
        back = node.link * per_pivot
        forward = around * per_pivot
        node.source, node.link, node.forward = source * per_pivot, back, forward
        first_shunt += forward * shunt
        first_source += forward * source
        shunt, source, around = back * shunt, back * source, back * around
    pivot = shunt + first_shunt
    nodes[0].source = (source + first_source) / pivot
    least_pivot = min(least_pivot, pivot)
    return least_pivot > 1e-12


@inline_kernel
def substitute(circuit: Circuit, count: int) -> None:
    """After ``eliminate``, put the linear circuit's voltages into ``source``."""
    nodes = circuit.nodes
    first_train = len(circuit.busbars)
    volts = first_v = nodes[0].source
    for node in nodes[1:first_train]:
        volts = node.source = node.source + node.forward * first_v + node.link * volts
    for node in nodes[first_train : first_train + count][::-1]:
        if node.next < first_train:
            volts = nodes[node.next].source
        from_behind = node.link * nodes[node.busbar].source
        volts = node.source = node.source + from_behind + node.forward * volts


@inline_kernel
def track_loss_w(circuit: Circuit, count: int) -> float:
    """The heat in the tracks: each conductance times the square of its voltage."""
    nodes = circuit.nodes
    first_train = len(circuit.busbars)
    loss_w = 0.0
    before_v = nodes[first_train - 1].volts
    for node in nodes[:first_train]:
        loss_w += node.to_busbar * (node.volts - before_v) ** 2
        before_v = node.volts
    for index in range(first_train, first_train + count):
        node = nodes[index]
        loss_w += node.to_busbar * (node.volts - nodes[node.busbar].volts) ** 2
        loss_w += node.to_next * (node.volts - nodes[node.next].volts) ** 2
    return loss_w
