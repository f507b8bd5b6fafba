"""The trains that are on the network, as one second follows another."""

from typing import NamedTuple

import numpy as np

from paper_repro.line import Line
from paper_repro.operation.loads import Loads
from paper_repro.supply.cascade import auxiliary_kw
from paper_repro.supply.circuit import Records
from paper_repro.support.compiled import Floats, Ints, inline_kernel, light_kernel

NEVER = 2**62


class Traffic(NamedTuple):
    """``Loads`` as the network's kernels read them.

    ``power_w`` is traction plus auxiliaries less regeneration. The arrays from
    ``first`` on are by trip. Nothing wraps around:
    where the loads repeat, their trips of earlier laps are listed again at the end.
    """

    power_w: Floats
    regen_w: Floats
    position_m: Floats
    first: Ints
    length: Ints
    start_s: Ints
    direction: Ints
    auxiliary_w: Floats


def traffic_of(line: Line, loads: Loads) -> Traffic:
    """The traffic of some loads."""
    own_kw = auxiliary_kw(line, loads)
    power_w = 1000 * (loads.traction_kw + own_kw - loads.regen_kw)
    laps, start_s = loads.laps(loads.start_s)
    first = np.tile(loads.first, laps)
    by_second = (power_w, 1000 * loads.regen_kw, loads.position_m)
    by_trip = (np.tile(loads.length, laps), start_s, np.tile(loads.direction, laps))
    return Traffic(*by_second, first, *by_trip, auxiliary_w=1000 * own_kw[first])


def empty_traffic(trips: int, seconds: int) -> Traffic:
    """Room for some trips, which a kernel then writes.

    Parameters
    ----------
    trips, seconds
        How many trips there may be, and how many seconds they have in all.
    """
    by_second = np.zeros((3, seconds))
    by_trip = np.zeros((4, trips), np.int64)
    return Traffic._make([*by_second, *by_trip, np.zeros(trips)])


@light_kernel
def board(traffic: Traffic, time_s: int, trains: Records) -> tuple[int, int]:
    """List the trips under way. Returns how many, and until when that holds.

    Parameters
    ----------
    traffic
        Every trip's power in W and position in m, by second.
    time_s
        The second, on the traffic's clock.
    trains
        The circuit's list of trains, which is changed in place.
    """
    count, until_s = 0, NEVER
    for trip, start_s in enumerate(traffic.start_s):
        end_s = start_s + traffic.length[trip]
        if time_s < start_s:
            until_s = min(until_s, start_s)
        elif time_s < end_s:
            until_s = min(until_s, end_s)
            trains[count].trip, trains[count].direction = trip, traffic.direction[trip]
            count += 1
    return count, until_s


@inline_kernel
def advance(traffic: Traffic, time_s: int, trains: Records, count: int) -> None:
    """Give the listed trains their place and power, and sort them by track and place.

    The sort is by insertion, which is quickest since the order seldom changes.

    Parameters
    ----------
    traffic
        Every trip's power in W and position in m, by second.
    time_s
        The second, on the traffic's clock.
    trains
        The circuit's list of trains, which is changed in place.
    """
    for index in range(count):
        trip, direction = trains[index].trip, trains[index].direction
        place = traffic.first[trip] + time_s - traffic.start_s[trip]
        position_m, slot = traffic.position_m[place], index
        while slot:
            before = trains[slot - 1]
            key = (before.direction, before.position_m, before.trip)
            if key < (direction, position_m, trip):
                break
            trains[slot] = before
            slot -= 1
        train = trains[slot]
        train.trip, train.direction = trip, direction
        train.position_m, train.power_w = position_m, traffic.power_w[place]
