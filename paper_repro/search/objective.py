"""What a search minimises: the net energy of a timetable's trips.

Each supply has a fast form, ``fast_cascade`` or ``fast_network``, with three functions:

``maker(scorer, original)``
    Gives a function of ``cycle_s`` and ``span_s`` that makes the fast form, for cycles
    of up to ``cycle_s`` that start within ``span_s``.
``evaluate(supply, cycle, movements)``
    Gives the net energy in kWh over the period, and an *excess*: 0 if the supply's
    constraints hold, and otherwise 1 or more, rising with the breach.
``accept(supply)``
    Says that the search has moved to the timetable that was last evaluated. The supply
    may then work out only what the next one changes.
"""

from typing import Any, NamedTuple

from numba.extending import overload

from paper_repro.search import fast_cascade, fast_network
from paper_repro.search.fast_cascade import FastCascade
from paper_repro.search.fast_network import FastNetwork
from paper_repro.search.movements import Cycle, Movements, run_on_time, split
from paper_repro.support.compiled import NO_ALLOCATION, Ints, light_kernel

FastSupply = FastCascade | FastNetwork
FORMS = {FastCascade: fast_cascade, FastNetwork: fast_network}
PENALTY_KWH = 1e6
"""The cost of each unit of a supply's excess: feasibility comes before energy."""


def evaluate(supply: FastSupply, cycle: Cycle, trips: Movements) -> tuple[float, float]:
    """The net energy of some trips, and their excess."""
    return FORMS[type(supply)].evaluate(supply, cycle, trips)


def accept(supply: FastSupply) -> None:
    """Keep what was last evaluated."""
    FORMS[type(supply)].accept(supply)


# Within a kernel, the supply's type picks its form as the kernel is compiled.


@overload(evaluate, jit_options=NO_ALLOCATION, strict=False)
def _compiled_evaluate(supply: Any, cycle: Any, trips: Any) -> Any:
    own = FORMS[supply.instance_class].evaluate
    return lambda supply, cycle, trips: own(supply, cycle, trips)


@overload(accept, jit_options=NO_ALLOCATION, strict=False)
def _compiled_accept(supply: Any) -> Any:
    own = FORMS[supply.instance_class].accept
    return lambda supply: own(supply)


class Objective(NamedTuple):
    """A way to make trips from genes, room for them, and a supply to evaluate them."""

    cycle: Cycle
    movements: Movements
    supply: Any  # a FastSupply


@light_kernel
def energy_and_excess(objective: Objective, genes: Ints) -> tuple[float, float]:
    """The net kWh of some genes, and their excess."""
    cycle, movements, supply = objective
    run_on_time(cycle, split(genes, len(cycle.stands_s)), movements)
    return evaluate(supply, cycle, movements)


@light_kernel
def cost(objective: Objective, genes: Ints) -> float:
    """The net kWh with the penalty for any excess."""
    energy_kwh, excess = energy_and_excess(objective, genes)
    return energy_kwh + PENALTY_KWH * excess
