"""What a search minimises: the mean net energy of a timetable's trips."""

import math
from typing import NamedTuple

from paper_repro.search.genes import split
from paper_repro.search.meter import Meter, price
from paper_repro.search.movements import (
    ON_TIME,
    Cycle,
    Draws,
    Movements,
    run_late,
    run_on_time,
    set_due_times,
)
from paper_repro.support.compiled import Ints, light_kernel

PENALTY_KWH = 1e6
"""The cost of each unit of a meter's excess: feasibility comes before energy."""


class Objective(NamedTuple):
    """A way to make trips from genes, room for them, and a meter to price them."""

    cycle: Cycle
    draws: Draws
    movements: Movements
    meter: Meter


@light_kernel
def energy_and_excess(objective: Objective, genes: Ints) -> tuple[float, float]:
    """The net kWh, as the mean over any draws of delays, and the excess on time."""
    cycle, draws, movements, meter = objective
    parts = split(genes, len(cycle.stands_s))
    run_on_time(cycle, parts, movements)
    energy_kwh, excess = price(meter, cycle, movements, int(ON_TIME))
    if len(draws.needed_s):
        set_due_times(cycle, movements, draws.due)
        total_kwh = 0.0
        for draw in range(len(draws.needed_s)):
            if not run_late(cycle, parts, draws, draw, movements):
                return math.inf, excess
            total_kwh += price(meter, cycle, movements, draw + 1)[0]
        energy_kwh = total_kwh / len(draws.needed_s)
    return energy_kwh, excess


@light_kernel
def cost(objective: Objective, genes: Ints) -> float:
    """The net kWh with the penalty for any excess."""
    energy_kwh, excess = energy_and_excess(objective, genes)
    return energy_kwh + PENALTY_KWH * excess
