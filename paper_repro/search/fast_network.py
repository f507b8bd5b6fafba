"""The network, made fast for a search. It is tested against ``energy.network``.

Method
------
The trips are written out second by second, and the load flow runs on them. Two things
save most of that work:

- A service that repeats with equal headways is the same in each headway, so only one is
  solved. With storage, it is solved again until the stores' state repeats.
- Otherwise, without storage, only the seconds that differ from the accepted
  timetable's are solved.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from paper_repro.energy.comparison import UNSERVED_MARGIN_KWH
from paper_repro.energy.loads import NOT_LISTED, Loads, write_run
from paper_repro.energy.network.circuit import Circuit, new_circuit
from paper_repro.energy.network.second import MARGIN_W, UNSOLVED_J, network_second, wire
from paper_repro.energy.scorer import Scorer
from paper_repro.line import DOWN, UP, Line
from paper_repro.schema import KWH
from paper_repro.search.movements import Cycle, Movements
from paper_repro.support.compiled import Bools, Floats, Ints, light_kernel
from paper_repro.timetable import Timetable

NET, UNSERVED, OVERLOAD = range(3)
"""What is remembered of each second, in J."""
POWER, POSITION = range(2)


class Memory(NamedTuple):
    """A timetable on time: its cycle's power and position, starts, and seconds."""

    cycle: Floats
    start_s: Ints
    seconds: Floats


class FastNetwork(NamedTuple):
    """A circuit, room for trips, and the memory.

    ``dirty`` marks the seconds to solve, and ``stored_j`` is scratch for the stores.
    """

    circuit: Circuit
    loads: Loads
    ways: int
    most_unserved_j: float
    trial: Memory
    accepted: Memory
    dirty: Bools
    stored_j: Floats


def _new_supply(
    line: Line,
    original: Timetable,
    most_unserved_kwh: float,
    cycle_s: int,
    span_s: int,
) -> FastNetwork:
    trains = len(original.starts_s)
    loads = Loads.empty(2 * trains, cycle_s, original.repeat_s)
    loads.direction[:] = [UP, DOWN] * trains
    loads.auxiliary_w[:] = line.train.auxiliary_power_w
    laps = 1 + cycle_s // (original.repeat_s or cycle_s)
    circuit = new_circuit(line, 2 * trains * laps, MARGIN_W)
    size = cycle_s + span_s
    trial, accepted = (
        Memory(np.full((2, cycle_s), np.nan), np.full(trains, -1), np.zeros((size, 3)))
        for _ in range(2)
    )
    most_j = KWH * most_unserved_kwh - 100 * MARGIN_W
    ways = len(line.directions)
    scratch = (np.ones(size, bool), np.zeros(len(circuit.busbars)))
    return FastNetwork(circuit, loads, ways, most_j, trial, accepted, *scratch)


def maker(scorer: Scorer, original: Timetable) -> Callable[..., FastNetwork]:
    """See ``search.objective``."""
    lacking_kwh = scorer.baseline(original).lacking_kwh
    most_kwh = original.hours * (lacking_kwh + UNSERVED_MARGIN_KWH)
    return partial(_new_supply, scorer.line, original, most_kwh)


@light_kernel
def _write_trips(supply: FastNetwork, cycle: Cycle, movements: Movements) -> int:
    """Fill in the loads. Returns when their last trip ends."""
    loads = supply.loads
    seconds, ends_m = cycle.database.seconds, cycle.database.ends_m
    each_way = cycle.turning_run + 1
    times_s, until_s = movements.departure_s, movements.until_s
    place = last_s = 0
    for way in range(supply.ways):
        first, last = way * each_way, (way + 1) * each_way - 1
        for train, start_s in enumerate(movements.start_s):  # all share their seconds
            trip = 2 * train + way
            loads.first[trip] = place
            loads.start_s[trip] = start_s + times_s[first]
            loads.length[trip] = until_s[last] - times_s[first]
            last_s = max(last_s, start_s + until_s[last])
        for run in range(first, last + 1):
            column, runtime_s = movements.column[run], movements.runtime_s[run]
            span_s = (0, until_s[run] - times_s[run])
            place = write_run(
                loads, place, seconds, column, runtime_s, ends_m[run], span_s
            )
    return last_s


@light_kernel
def _mark_changes(supply: FastNetwork, cycle: Cycle, movements: Movements) -> None:
    """Remember the trial, and mark the seconds in which it is not the accepted one."""
    trial, accepted, dirty = supply.trial, supply.accepted, supply.dirty
    loads = supply.loads
    wrap_s = cycle.repeat_s or len(dirty)
    cycle_s = trial.cycle.shape[1]
    for place in range(cycle_s):
        trial.cycle[POWER, place] = loads.traction_kw[place] - loads.regen_kw[place]
        trial.cycle[POSITION, place] = loads.position_m[place]
    dirty[:] = accepted.start_s[0] < 0  # nothing is accepted yet
    down = loads.first[1] if supply.ways == 2 else cycle_s
    sooner_s = down - loads.start_s[1]  # on a ring, the way down does not follow on
    for train, start_s in enumerate(movements.start_s):
        trial.start_s[train] = start_s
        old_s = max(accepted.start_s[train], 0)
        for place in range(cycle_s):
            same_power = trial.cycle[POWER, place] == accepted.cycle[POWER, place]
            same_place = trial.cycle[POSITION, place] == accepted.cycle[POSITION, place]
            if not (same_power and same_place and start_s == old_s):
                second = place - sooner_s if place >= down else place
                dirty[(start_s + second) % wrap_s] = True
                dirty[(old_s + second) % wrap_s] = True
    turn = cycle.turning_run + 1  # a train changes track here; nothing else shows it
    for start_s in movements.start_s:
        dirty[(start_s + movements.departure_s[turn]) % wrap_s] = True


@light_kernel
def _solve_seconds(
    supply: FastNetwork, size: int, remember: bool
) -> tuple[float, float, float]:
    """The net energy, unserved energy and overload of the first ``size`` seconds."""
    circuit = supply.circuit
    listed = NOT_LISTED
    net_j = unserved_j = overload_j = 0.0
    for time_s in range(size):
        # Without stores, a second depends on no other, so it can be looked up.
        if remember and not supply.dirty[time_s]:
            net, unserved, overload = supply.accepted.seconds[time_s]
        else:
            listed = wire(circuit, supply.loads, time_s, listed)
            powers = network_second(circuit, listed[0])
            net, unserved, overload = powers.net, powers.unserved, powers.overload
            if overload == UNSOLVED_J:
                return 0.0, 0.0, overload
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
def evaluate(
    supply: FastNetwork, cycle: Cycle, movements: Movements
) -> tuple[float, float]:
    """See ``search.objective``. The excess is unserved energy and overload."""
    last_s = _write_trips(supply, cycle, movements)
    has_storage = False
    trains = len(movements.start_s)
    for busbar in supply.circuit.busbars:
        has_storage |= busbar.storage_w > 0.0
        busbar.stored_j = 0.0
    if cycle.repeat_s:
        even = True
        for train, start_s in enumerate(movements.start_s):
            even &= start_s * trains == train * cycle.repeat_s
        laps = trains if even else 1
        lap_s = cycle.repeat_s // laps
        net_j, unserved_j, overload_j = _solve_laps(supply, lap_s, laps)
    else:
        remember = not has_storage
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
