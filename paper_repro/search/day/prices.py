"""What the supply would charge one trip, in each second, for each level of power."""

import numpy as np

from paper_repro.search.day.tariff import Tariff, charge, prepare
from paper_repro.supply.circuit import Circuit
from paper_repro.supply.traffic import Traffic, advance, board
from paper_repro.support.compiled import Floats, kernel, light_kernel

STEPS = 2
"""The levels of power on each side of coasting, which is the level of this index."""
LEVELS = 2 * STEPS + 1
UNSERVED_WEIGHT = 3.0
OVERLOAD_WEIGHT = 20.0
"""How much more than its energy a breach costs in the table, to steer clear of it."""


@kernel
def price_table(
    tariff: Tariff,
    circuit: Circuit,
    traffic: Traffic,
    regen_w: Floats,
    trip: int,
    levels_w: Floats,
    auxiliary_w: float,
) -> Floats:
    """By level and second of a trip, the kW that the supply takes beyond coasting's.

    ``levels_w`` are traction less regeneration. The train is where it now is, and all
    other trains do as they now do.
    """
    table = np.empty((LEVELS, traffic.length[trip]), np.float32)
    costs_w, count, until_s = np.empty(LEVELS), 0, 0
    for second in range(traffic.length[trip]):
        time_s, place = traffic.start_s[trip] + second, traffic.first[trip] + second
        if time_s >= until_s:
            count, until_s = board(traffic, time_s, circuit.trains)
        advance(traffic, time_s, circuit.trains, count)
        prepare(tariff, circuit, count, time_s)
        slot, real_regen_w = 0, regen_w[place]
        while circuit.trains[slot].trip != trip:
            slot += 1
        for step in range(LEVELS):
            level = LEVELS - 1 - step if second % 2 else step  # so each starts close by
            circuit.trains[slot].power_w = levels_w[level] + auxiliary_w
            regen_w[place] = max(-levels_w[level], 0.0)
            net, unserved, overload = charge(tariff, circuit, traffic, count, time_s)
            costs_w[level] = (
                net + UNSERVED_WEIGHT * unserved + OVERLOAD_WEIGHT * overload
            )
        regen_w[place] = real_regen_w
        for level in range(LEVELS):
            table[level, second] = (costs_w[level] - costs_w[STEPS]) / 1000
    return table


@light_kernel
def exact_totals(
    tariff: Tariff, circuit: Circuit, traffic: Traffic, trip: int
) -> tuple[float, float, float]:
    """The whole line's net energy, unserved energy and overload in J, during a trip."""
    net_j = unserved_j = overload_j = 0.0
    count = until_s = 0
    for time_s in range(
        traffic.start_s[trip], traffic.start_s[trip] + traffic.length[trip]
    ):
        if time_s >= until_s:
            count, until_s = board(traffic, time_s, circuit.trains)
        advance(traffic, time_s, circuit.trains, count)
        prepare(tariff, circuit, count, time_s)
        net, unserved, overload = charge(tariff, circuit, traffic, count, time_s)
        net_j += net
        unserved_j += unserved
        overload_j += overload
    return net_j, unserved_j, overload_j
