"""What the meter shows of a service: under delays, and by quarter hour."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from paper_repro.driving.solver import Solver
from paper_repro.line import Line
from paper_repro.operation.loads import Loads, solve_loads
from paper_repro.supply import cascade, network
from paper_repro.support.cells import clock
from paper_repro.support.compiled import Floats
from paper_repro.trips.delays import Delays, Operation
from paper_repro.trips.service import Service

QUARTER_S = 900


class UnderDelays(NamedTuple):
    """Net and unserved energy in each draw, and the mean lateness at the last stop."""

    net_kwh: Floats
    unserved_kwh: Floats
    lateness_s: float


def usual_supply(line: Line) -> str:
    """That on which a day is studied: the network, where the line has one."""
    return "network" if line.network else "cascade"


def under_delays(
    solver: Solver, service: Service, supply: str, delays: Delays
) -> UnderDelays:
    """Less than ``evaluate`` finds, and sooner.

    A run that cannot keep its time is late.
    """
    line, energies = solver.line, []
    operation = Operation(line, service, solver)
    for draw in range(delays.draws if delays else 1):
        loads = solve_loads(solver, operation.as_run(delays, draw))
        if supply == "network":
            flow = network.power_flow(line, loads)
            energies.append((flow.kwh(flow.net_kw), flow.kwh(flow.log.unserved_kw)))
        else:
            kw_s = cascade.net_power_kw(line, loads).to_numpy().sum()
            energies.append((loads.scale * kw_s / 3600, 0.0))
    net_kwh, unserved_kwh = np.array(energies).T
    return UnderDelays(net_kwh, unserved_kwh, operation.lateness_s(delays))


def supplied_kw(line: Line, loads: Loads, supply: str) -> pd.DataFrame:
    """By second, what each substation takes from the grid; on the cascade, each PSI."""
    if supply == "cascade":
        return cascade.net_power_kw(line, loads).add_prefix("PSI ")
    flow = network.power_flow(line, loads)
    names = [one.name for one in flow.network.substations]
    return pd.DataFrame(flow.log.supplied_kw, loads.time_s, names)


def demand(line: Line, loads: Loads, supply: str, offset_s: int = 0) -> pd.DataFrame:
    """Each substation's mean power and energy in each quarter hour of the clock.

    The loads' times count from ``offset_s``. Loads that repeat fill whole quarters.
    """
    power_kw = supplied_kw(line, loads, supply)
    clock_s = power_kw.index.to_numpy() + offset_s
    if loads.repeat_s:
        first, last = clock_s[[0, -1]] // QUARTER_S
        clock_s = np.arange(first * QUARTER_S, (last + 1) * QUARTER_S)
        power_kw = power_kw.iloc[(clock_s - offset_s) % loads.repeat_s]
    mean_kw = power_kw.groupby(clock_s // QUARTER_S * QUARTER_S).sum() / QUARTER_S
    mean_kw = mean_kw.rename(index=clock).rename_axis(
        index="start", columns="substation"
    )
    table = mean_kw.stack().rename("mean_kw").reset_index()
    return table.assign(kwh=table.mean_kw * QUARTER_S / 3600)
