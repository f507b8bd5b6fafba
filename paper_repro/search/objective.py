"""What a search minimises: the net energy of a timetable's trips.

Each supply has a fast form, in a module of its own with three functions:

``maker(scorer, original)``
    Gives a function of ``cases``, ``cycle_s`` and ``span_s`` that makes the fast form,
    for cycles of up to ``cycle_s`` that start within ``span_s``.
``price(supply, cycle, movements, case)``
    Gives the net energy in kWh over the period, and an *excess*: 0 if the supply's
    constraints hold, and otherwise 1 or more, rising with the breach.
``accept(supply)``
    Says that the search has moved to the timetable that was last priced. The supply may
    then work out only what the next one changes.
"""

import sys
from typing import Any, NamedTuple

from numba.extending import overload

from paper_repro.search.movements import ON_TIME, Cycle, Movements, run_on_time, split
from paper_repro.support.compiled import NO_ALLOCATION, Ints, light_kernel


def price(
    supply: Any, cycle: Cycle, movements: Movements, case: int
) -> tuple[float, float]:
    """The net energy of some trips, and their excess."""
    return sys.modules[type(supply).__module__].price(supply, cycle, movements, case)


def accept(supply: Any) -> None:
    """Keep what was last priced."""
    sys.modules[type(supply).__module__].accept(supply)


# Within a kernel, the supply's type picks its module as the kernel is compiled.


@overload(price, jit_options=NO_ALLOCATION, strict=False)
def _compiled_price(supply: Any, cycle: Any, movements: Any, case: Any) -> Any:
    own = sys.modules[supply.instance_class.__module__].price
    return lambda supply, cycle, movements, case: own(supply, cycle, movements, case)


@overload(accept, jit_options=NO_ALLOCATION, strict=False)
def _compiled_accept(supply: Any) -> Any:
    own = sys.modules[supply.instance_class.__module__].accept
    return lambda supply: own(supply)


PENALTY_KWH = 1e6
"""The cost of each unit of a supply's excess: feasibility comes before energy."""


class Objective(NamedTuple):
    """A way to make trips from genes, room for them, and a supply to price them."""

    cycle: Cycle
    movements: Movements
    supply: Any


@light_kernel
def energy_and_excess(objective: Objective, genes: Ints) -> tuple[float, float]:
    """The net kWh of some genes, and their excess."""
    cycle, movements, supply = objective
    run_on_time(cycle, split(genes, len(cycle.stands_s)), movements)
    return price(supply, cycle, movements, int(ON_TIME))


@light_kernel
def cost(objective: Objective, genes: Ints) -> float:
    """The net kWh with the penalty for any excess."""
    energy_kwh, excess = energy_and_excess(objective, genes)
    return energy_kwh + PENALTY_KWH * excess
