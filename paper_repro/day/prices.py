"""What the supply would take for one trip, in each second, at each level of power."""

import numpy as np

from paper_repro.driving import motion
from paper_repro.supply.second import CompiledSupply, delivered_w, prepare
from paper_repro.supply.traffic import Traffic, board
from paper_repro.support.compiled import Floats, kernel, light_kernel

STEPS = 2
"""The levels of power on each side of coasting, which is the level of this index."""
LEVELS = 2 * STEPS + 1
UNSERVED_WEIGHT = 3.0
OVERLOAD_WEIGHT = 20.0
"""How much more than its energy a breach costs in the table, to steer clear of it."""


def power_levels_w(seconds: Floats) -> Floats:
    """Traction less regeneration at each level, for a catalogue's runs."""
    most_regen_w = 1000 * max(float(seconds[motion.REGEN].max()), 1.0)
    most_traction_w = 1000 * max(float(seconds[motion.TRACTION].max()), 1.0)
    steps = np.arange(-STEPS, STEPS + 1) / STEPS
    return steps * np.where(steps < 0, most_regen_w, most_traction_w)


@light_kernel
def price_levels(
    supply: CompiledSupply,
    traffic: Traffic,
    count: int,
    time_s: int,
    trip: int,
    levels_w: Floats,
    tried: tuple[int, int],
    costs_kw: Floats,
) -> None:
    """Fill in what the supply takes in a second beyond coasting's, at some levels."""
    lowest, highest = tried
    trains = supply.circuit.trains
    prepare(supply, traffic, count, time_s)
    slot = 0
    while trains[slot].trip != trip:
        slot += 1
    place = traffic.first[trip] + time_s - traffic.start_s[trip]
    real_regen_w = traffic.regen_w[place]
    for step in range(highest - lowest + 1):
        # Up the levels and then down, so that each load flow starts close by.
        level = highest - step if time_s % 2 else lowest + step
        trains[slot].power_w = levels_w[level] + traffic.auxiliary_w[trip]
        traffic.regen_w[place] = max(-levels_w[level], 0.0)
        net, unserved, overload = delivered_w(supply, traffic, count, time_s)
        breach_w = UNSERVED_WEIGHT * unserved + OVERLOAD_WEIGHT * overload
        costs_kw[level] = (net + breach_w) / 1000
    traffic.regen_w[place] = real_regen_w
    coasting_kw = costs_kw[STEPS]
    for level in range(lowest, highest + 1):
        costs_kw[level] -= coasting_kw


@kernel
def price_table(
    supply: CompiledSupply, traffic: Traffic, trip: int, levels_w: Floats, stride: int
) -> Floats:
    """By level and second of a trip, the kW that the supply takes beyond coasting's.

    ``levels_w`` are traction less regeneration. The train is where it now is, and all
    other trains do as they now do. Only one second in ``stride`` is solved.
    """
    table = np.empty((LEVELS, -(-traffic.length[trip] // stride)))
    tried = (0, LEVELS - 1)
    count = until_s = 0
    for column in range(table.shape[1]):
        time_s = traffic.start_s[trip] + stride * column
        if time_s >= until_s:
            count, until_s = board(traffic, time_s, supply.circuit.trains)
        costs_kw = table[:, column]
        price_levels(supply, traffic, count, time_s, trip, levels_w, tried, costs_kw)
    return table


@light_kernel
def exact_totals(
    supply: CompiledSupply, traffic: Traffic, trip: int
) -> tuple[float, float, float]:
    """The whole line's net energy, unserved energy and overload in J, during a trip."""
    net_j = unserved_j = overload_j = 0.0
    count = until_s = 0
    start_s = traffic.start_s[trip]
    for time_s in range(start_s, start_s + traffic.length[trip]):
        if time_s >= until_s:
            count, until_s = board(traffic, time_s, supply.circuit.trains)
        prepare(supply, traffic, count, time_s)
        net, unserved, overload = delivered_w(supply, traffic, count, time_s)
        net_j += net
        unserved_j += unserved
        overload_j += overload
    return net_j, unserved_j, overload_j
