"""What a search minimises: the mean net energy of a timetable's trips."""

from typing import NamedTuple

from paper_repro.search.genes import split
from paper_repro.search.meter import Meter, price
from paper_repro.search.movements import (
    ON_TIME,
    Cycle,
    Delays,
    Movements,
    run_late,
    run_on_time,
)
from paper_repro.support.compiled import Ints, light_kernel

PENALTY_KWH = 1e6
"""The cost of each unit of a meter's excess: feasibility comes before energy."""


class Objective(NamedTuple):
    """A way to make trips from genes, room for them, and a meter to price them."""

    cycle: Cycle
    delays: Delays
    movements: Movements
    meter: Meter


@light_kernel
def energy_and_excess(objective: Objective, genes: Ints) -> tuple[float, float]:
    """The net kWh, as the mean over any draws of delays, and the excess on time."""
    cycle, delays, movements, meter = objective
    parts, draws = split(genes, len(cycle.stands_s)), len(delays.extra_s)
    run_on_time(cycle, parts, movements)
    energy_kwh, excess = price(meter, cycle, movements, int(ON_TIME))
    if draws:
        total_kwh = 0.0
        for draw in range(draws):
            run_late(cycle, parts, delays, draw, movements)
            total_kwh += price(meter, cycle, movements, draw + 1)[0]
        energy_kwh = total_kwh / draws
    return energy_kwh, excess


@light_kernel
def cost(objective: Objective, genes: Ints) -> float:
    """The net kWh with the penalty for any excess."""
    energy_kwh, excess = energy_and_excess(objective, genes)
    return energy_kwh + PENALTY_KWH * excess
