"""The network, made fast for a search. It is tested against ``supply.network``.

Method
------
The trips are written out second by second, and the load flow runs on them. Two things
save most of that work:

- A service that repeats with equal headways is the same in each headway, so only one is
  solved. With storage, it is solved again until the stores' state repeats.
- Otherwise, without storage or delays, only the seconds that differ from the accepted
  timetable's are solved.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.driving import motion
from paper_repro.line import DOWN, KWH, UP, Line
from paper_repro.search.movements import ON_TIME, Cycle, Movements
from paper_repro.supply.circuit import Circuit, connect, new_circuit
from paper_repro.supply.load_flow import solve
from paper_repro.supply.network import network_of
from paper_repro.supply.second import (
    MARGIN_W,
    UNSOLVED_J,
    charge_stores,
    net_w,
    open_stores,
    read_powers,
)
from paper_repro.supply.traffic import Traffic, advance, board, empty_traffic
from paper_repro.support.compiled import Bools, Floats, Ints, light_kernel

NET, UNSERVED, OVERLOAD = range(3)
"""What is remembered of each second, in J."""
POWER, POSITION = range(2)


class Memory(NamedTuple):
    """A timetable on time: its cycle's power and position, starts, and seconds."""

    cycle: Floats
    start_s: Ints
    seconds: Floats


class FastNetwork(NamedTuple):
    """A circuit, room for trips, the sections' ends in m, and the memory.

    ``dirty`` marks the seconds to solve, and ``stored_j`` is scratch for the stores.
    """

    circuit: Circuit
    traffic: Traffic
    ends_m: Floats
    most_unserved_j: float
    trial: Memory
    accepted: Memory
    dirty: Bools
    stored_j: Floats


def new_supply(
    line: Line,
    trains: int,
    most_unserved_kwh: float,
    cases: int,
    cycle_s: int,
    span_s: int,
) -> FastNetwork:
    """A supply for cycles of up to ``cycle_s`` that start within ``span_s``."""
    trips = 4 * trains  # up and down, in this lap and the one before
    circuit = new_circuit(network_of(line), trips, MARGIN_W)
    traffic = empty_traffic(trips, cycle_s * (trains if cases > 1 else 1))
    traffic.direction[:] = np.resize([UP, DOWN], trips)
    traffic.auxiliary_w[:] = line.train.auxiliary_power_w
    trial, accepted = (
        Memory(
            np.full((2, cycle_s), np.nan),
            np.full(trains, -1),
            np.zeros((cycle_s + span_s, 3)),
        )
        for _ in range(2)
    )
    return FastNetwork(
        circuit,
        traffic,
        np.array([(section.start_m, section.end_m) for section in line.sections]),
        KWH * most_unserved_kwh - 100 * MARGIN_W,
        trial,
        accepted,
        dirty=np.ones(cycle_s + span_s, bool),
        stored_j=np.zeros(len(circuit.busbars)),
    )


@light_kernel
def _write_cycle(
    supply: FastNetwork, seconds: Floats, movements: Movements, train: int, first: int
) -> None:
    """Write one train's power and position into the traffic, from ``first`` on."""
    departure_s, traffic = movements.departure_s[train], supply.traffic
    for run in range(len(supply.ends_m)):
        start_m, end_m = supply.ends_m[run, 0], supply.ends_m[run, 1]
        place = first + departure_s[run] - departure_s[0]
        column = movements.column[train, run]
        runtime_s = movements.runtime_s[train, run]
        for at in range(column, column + runtime_s):
            kw = float(seconds[motion.TRACTION, at]) - float(seconds[motion.REGEN, at])
            traffic.power_w[place] = 1000 * kw + traffic.auxiliary_w[0]
            distance_m = np.sign(end_m - start_m) * seconds[motion.DISTANCE, at]
            traffic.position_m[place] = start_m + distance_m
            place += 1
        for standing in range(place, first + departure_s[run + 1] - departure_s[0]):
            traffic.power_w[standing] = traffic.auxiliary_w[0]
            traffic.position_m[standing] = end_m


@light_kernel
def _write_trips(
    supply: FastNetwork, cycle: Cycle, movements: Movements, case: int
) -> int:
    """Fill in the traffic. Returns when its last trip ends."""
    traffic = supply.traffic
    trains = len(movements.start_s)
    last_s = 0
    for train, start_s in enumerate(movements.start_s):
        row, offset_s = (0, start_s) if case == ON_TIME else (train, 0)
        first = row * supply.trial.cycle.shape[1]
        times_s = movements.departure_s[row]
        if row == train:
            _write_cycle(supply, cycle.catalogue.seconds, movements, row, first)
        edges_s = (times_s[0], times_s[cycle.turning_run + 1], times_s[-1])
        for way in range(2):
            trip = 2 * train + way
            begin_s = offset_s + edges_s[way]
            length = edges_s[way + 1] - edges_s[way]
            last_s = max(last_s, begin_s + length)
            before = trip + 2 * trains  # the same trip, a lap earlier
            place = first + edges_s[way] - times_s[0]
            traffic.first[trip] = traffic.first[before] = place
            traffic.length[trip] = length
            if cycle.repeat_s:
                begin_s %= cycle.repeat_s
                traffic.length[before] = length
                traffic.start_s[before] = begin_s - cycle.repeat_s
            traffic.start_s[trip] = begin_s
    return last_s


@light_kernel
def _mark_changes(supply: FastNetwork, cycle: Cycle, movements: Movements) -> None:
    """Remember the trial, and mark the seconds in which it is not the accepted one."""
    trial, accepted, dirty = supply.trial, supply.accepted, supply.dirty
    wrap_s = cycle.repeat_s or len(dirty)
    cycle_s = trial.cycle.shape[1]
    for place in range(cycle_s):
        trial.cycle[POWER, place] = supply.traffic.power_w[place]
        trial.cycle[POSITION, place] = supply.traffic.position_m[place]
    dirty[:] = accepted.start_s[0] < 0  # nothing is accepted yet
    for train, start_s in enumerate(movements.start_s):
        trial.start_s[train] = start_s
        old_s = max(accepted.start_s[train], 0)
        for place in range(cycle_s):
            same_power = trial.cycle[POWER, place] == accepted.cycle[POWER, place]
            same_place = trial.cycle[POSITION, place] == accepted.cycle[POSITION, place]
            if not (same_power and same_place and start_s == old_s):
                dirty[(start_s + place) % wrap_s] = True
                dirty[(old_s + place) % wrap_s] = True
    turn = cycle.turning_run + 1  # a train changes track here; nothing else shows it
    for start_s in movements.start_s:
        dirty[(start_s + movements.departure_s[0, turn]) % wrap_s] = True


@light_kernel
def _solve_seconds(
    supply: FastNetwork, size: int, remember: bool
) -> tuple[float, float, float]:
    """The net energy, unserved energy and overload of the first ``size`` seconds."""
    circuit, traffic = supply.circuit, supply.traffic
    count = until_s = 0
    net_j = unserved_j = overload_j = 0.0
    for time_s in range(size):
        # Without stores, a second depends on no other, so an unchanged one is looked
        # up.
        if remember and not supply.dirty[time_s]:
            net, unserved, overload = supply.accepted.seconds[time_s]
        else:
            if time_s >= until_s:
                count, until_s = board(traffic, time_s, circuit.trains)
            net = unserved = overload = 0.0
            if count:
                advance(traffic, time_s, circuit.trains, count)
                connect(circuit, count)
                open_stores(circuit)
                if not solve(circuit, count):
                    return 0.0, 0.0, UNSOLVED_J
                charge_stores(circuit)
                powers = read_powers(circuit, count)
                net = net_w(powers)
                unserved = powers.unserved
                overload = powers.overload
        if remember:
            known = supply.trial.seconds[time_s]
            known[NET], known[UNSERVED], known[OVERLOAD] = net, unserved, overload
        net_j += net
        unserved_j += unserved
        overload_j += overload
    return net_j, unserved_j, overload_j


@light_kernel
def _solve_laps(
    supply: FastNetwork, size: int, laps: int
) -> tuple[float, float, float]:
    """Totals of ``laps`` laps of ``size`` seconds, after as many to fill stores."""
    busbars = supply.circuit.busbars
    net_j = unserved_j = overload_j = 0.0
    for lap in range(-laps, laps):
        for index, busbar in enumerate(busbars):
            supply.stored_j[index] = busbar.stored_j
        net, unserved, overload = _solve_seconds(supply, size, False)
        settled = True
        for index, busbar in enumerate(busbars):
            settled &= abs(busbar.stored_j - supply.stored_j[index]) < MARGIN_W
        # Once the stores end a lap as they began it, all later laps are the same.
        weight = laps - max(lap, 0) if settled else int(lap >= 0)
        net_j += weight * net
        unserved_j += weight * unserved
        overload_j += weight * overload
        if settled:
            break
    return net_j, unserved_j, overload_j


@light_kernel
def price(
    supply: FastNetwork, cycle: Cycle, movements: Movements, case: int
) -> tuple[float, float]:
    """See ``search.objective``. The excess is unserved energy and overload."""
    last_s = _write_trips(supply, cycle, movements, case)
    has_storage = False
    trains = len(movements.start_s)
    for busbar in supply.circuit.busbars:
        has_storage |= busbar.storage_w > 0.0
        busbar.stored_j = 0.0
    if cycle.repeat_s:
        even = case == ON_TIME
        for train, start_s in enumerate(movements.start_s):
            even &= start_s * trains == train * cycle.repeat_s
        laps = trains if even else 1
        lap_s = cycle.repeat_s // laps
        net_j, unserved_j, overload_j = _solve_laps(supply, lap_s, laps)
    else:
        remember = case == ON_TIME and not has_storage
        if remember:
            _mark_changes(supply, cycle, movements)
        net_j, unserved_j, overload_j = _solve_seconds(supply, last_s, remember)
    breach_kwh = (max(unserved_j - supply.most_unserved_j, 0.0) + overload_j) / KWH
    return net_j / KWH, 1.0 + breach_kwh if breach_kwh else 0.0


@light_kernel
def accept(supply: FastNetwork) -> None:
    """See ``search.objective``."""
    trial, accepted = supply.trial, supply.accepted
    if trial.start_s[0] < 0:  # this search remembers nothing
        return
    for train, start_s in enumerate(trial.start_s):
        accepted.start_s[train] = start_s
    for at in np.ndindex(trial.cycle.shape):
        accepted.cycle[at] = trial.cycle[at]
    for at in np.ndindex(trial.seconds.shape):
        accepted.seconds[at] = trial.seconds[at]
