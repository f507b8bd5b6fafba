"""What a search minimises: the mean net energy of a timetable's trips.

Each supply has a fast form, in a module of its own with two kernels:

``price(supply, cycle, movements, case)``
    Gives the net energy in kWh over the period, and an *excess*: 0 if the supply's
    constraints hold, and otherwise 1 or more, rising with the breach.
``accept(supply)``
    Says that the search has moved to the timetable that was last priced. The supply may
    then work out only what the next one changes.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from numba.extending import overload

from paper_repro.search import fast_cascade, fast_network
from paper_repro.search.fast_cascade import FastCascade
from paper_repro.search.fast_network import FastNetwork
from paper_repro.search.movements import (
    ON_TIME,
    Cycle,
    Movements,
    Training,
    run_late,
    run_on_time,
    set_due_times,
    split,
)
from paper_repro.supply.evaluation import most_unserved_kwh
from paper_repro.supply.supplies import Cascade, Supply
from paper_repro.support.compiled import NO_ALLOCATION, Ints, light_kernel
from paper_repro.timetable import Timetable

FastSupply = FastCascade | FastNetwork
MODULES: dict[type, Any] = {FastCascade: fast_cascade, FastNetwork: fast_network}


def fast_supply_maker(
    supply: Supply, original: Timetable, step_m: float
) -> Callable[..., FastSupply]:
    """A function of ``cases``, ``cycle_s`` and ``span_s`` that makes a fast supply."""
    line = supply.line
    trains = len(original.starts_s)
    if isinstance(supply, Cascade):
        return partial(fast_cascade.new_supply, fast_cascade.intervals_of(line, trains))
    most_kwh = original._hours * most_unserved_kwh(supply, original.period, step_m)
    return partial(fast_network.new_supply, line, trains, most_kwh)


def price(
    supply: FastSupply, cycle: Cycle, movements: Movements, case: int
) -> tuple[float, float]:
    """The net energy of some trips, and their excess."""
    return MODULES[type(supply)].price(supply, cycle, movements, case)


def accept(supply: FastSupply) -> None:
    """Keep what was last priced."""
    MODULES[type(supply)].accept(supply)


# Within a kernel, the supply's type picks its module as the kernel is compiled.


@overload(price, jit_options=NO_ALLOCATION, strict=False)
def _compiled_price(supply: Any, cycle: Any, movements: Any, case: Any) -> Any:
    own = MODULES[supply.instance_class].price
    return lambda supply, cycle, movements, case: own(supply, cycle, movements, case)


@overload(accept, jit_options=NO_ALLOCATION, strict=False)
def _compiled_accept(supply: Any) -> Any:
    own = MODULES[supply.instance_class].accept
    return lambda supply: own(supply)


PENALTY_KWH = 1e6
"""The cost of each unit of a supply's excess: feasibility comes before energy."""


class Objective(NamedTuple):
    """A way to make trips from genes, room for them, and a supply to price them."""

    cycle: Cycle
    draws: Training
    movements: Movements
    supply: FastSupply


@light_kernel
def energy_and_excess(objective: Objective, genes: Ints) -> tuple[float, float]:
    """The net kWh, as the mean over any draws of delays, and the excess on time."""
    cycle, draws, movements, supply = objective
    parts = split(genes, len(cycle.stands_s))
    run_on_time(cycle, parts, movements)
    energy_kwh, excess = price(supply, cycle, movements, int(ON_TIME))
    if len(draws.needed_s):
        set_due_times(cycle, movements, draws.day.due)
        total_kwh = 0.0
        for draw in range(len(draws.needed_s)):
            if not run_late(cycle, parts, draws, draw, movements):
                return math.inf, excess
            total_kwh += price(supply, cycle, movements, draw + 1)[0]
        energy_kwh = total_kwh / len(draws.needed_s)
    return energy_kwh, excess


@light_kernel
def cost(objective: Objective, genes: Ints) -> float:
    """The net kWh with the penalty for any excess."""
    energy_kwh, excess = energy_and_excess(objective, genes)
    return energy_kwh + PENALTY_KWH * excess
