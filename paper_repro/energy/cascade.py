"""The paper's supply: power passes between trains only within one interval (PSI).

In each PSI and second, with ``aux`` the auxiliary power of one train:

    own_i  = min(regen_i, aux)                           for each regenerating train i
    spare  = (1 − transmission_loss) × Σ (regen_i − own_i)
    demand = Σ traction + aux × (trains that are not regenerating)
    used   = Σ own_i + min(spare, demand)
    net    = traction + auxiliary − used

Scoring, retiming and live control all use ``cascade_second``. Only the search for
timetables has a faster form, ``search.fast_cascade``, which is tested against it.

References
----------
Zhou et al. (2018), section 3.1.
"""

from typing import Any

import numpy as np

from paper_repro.energy.loads import (
    NOT_LISTED,
    TRAIN,
    Loads,
    Records,
    place_trains,
    record,
)
from paper_repro.line import Line
from paper_repro.schema import KWH
from paper_repro.support.compiled import Floats, Ints, inline_kernel, light_kernel

PSI = record(
    "border_m limit_w traction auxiliary regen own demand spare"
    " motoring regenerating both"
)
"""A PSI's upper border and limit; and in one second, its trains' powers in W, and how
many of them motor, regenerate, and do both."""
FLOWS = (
    "traction_kwh auxiliary_kwh regenerated_kwh to_own_auxiliary_kwh to_traction_kwh"
    " to_other_auxiliary_kwh transmission_loss_kwh burnt_kwh overlap_s peak_power_kw"
)


def new_intervals(line: Line, margin_w: float = 0.0) -> Records:
    """The line's PSIs for kernels, with their limits ``margin_w`` lower."""
    psis = np.zeros(len(line.power_sections), PSI)
    psis["border_m"] = [*(psi.start_m for psi in line.power_sections[1:]), np.inf]
    psis["limit_w"] = [psi.value - margin_w for psi in line.power_sections]
    return psis


@inline_kernel
def _net_w(psi: Any) -> float:
    return psi.traction + psi.auxiliary - psi.own - min(psi.spare, psi.demand)


@light_kernel
def cascade_second(
    psis: Records, loss: float, loads: Loads, trains: Records, time_s: int
) -> tuple[float, float]:
    """Sum the placed trains into their PSIs. Returns the net power and the overload.

    ``loss`` is the share of spare power that is lost on the way, from 0 to 1.
    """
    for psi in psis:
        psi.traction = psi.auxiliary = psi.regen = psi.own = psi.demand = 0.0
        psi.motoring = psi.regenerating = psi.both = 0.0
    index = 0
    for train in trains:
        # Trains stand by position, so the PSI is that of the last one, or is near it.
        while train.position_m >= psis[index].border_m:
            index += 1
        while index and train.position_m < psis[index - 1].border_m:
            index -= 1
        psi = psis[index]
        traction_w = 1000.0 * loads.traction_kw[train.origin + time_s]
        regen_w = 1000.0 * loads.regen_kw[train.origin + time_s]
        auxiliary_w = loads.auxiliary_w[train.trip]
        psi.traction += traction_w
        psi.auxiliary += auxiliary_w
        psi.regen += regen_w
        psi.own += min(regen_w, auxiliary_w)
        psi.demand += traction_w + (0.0 if regen_w > 0.0 else auxiliary_w)
        psi.motoring += traction_w > 0.0
        psi.regenerating += regen_w > 0.0
        psi.both += traction_w > 0.0 and regen_w > 0.0
    net_w = overload_w = 0.0
    for psi in psis:
        psi.spare = (1.0 - loss) * (psi.regen - psi.own)
        net_w += _net_w(psi)
        overload_w += max(psi.traction - psi.limit_w, 0.0)
    return net_w, overload_w


@light_kernel
def _add_up(
    psis: Records,
    loss: float,
    loads: Loads,
    trains: Records,
    ring_m: tuple[float, float],
    times_s: Ints,
    flows: Floats,
    net_kw: Floats,
) -> None:
    """Add each second into ``flows``, in J; and into its row of ``net_kw``."""
    listed = NOT_LISTED
    for second, time_s in enumerate(times_s):
        listed = place_trains(loads, time_s, trains, listed, ring_m)
        cascade_second(psis, loss, loads, trains[: listed[0]], time_s)
        for index, psi in enumerate(psis):
            if not (psi.auxiliary or psi.traction or psi.regen):
                continue
            reused_w = min(psi.spare, psi.demand)
            to_traction_w = min(psi.spare, psi.traction)  # it comes before auxiliaries
            only_with_itself = psi.both if psi.motoring == 1 else 0.0
            overlap = psi.regenerating - only_with_itself if psi.motoring else 0.0
            gross = (psi.traction, psi.auxiliary, psi.regen)
            used = (psi.own, to_traction_w, reused_w - to_traction_w)
            wasted = (loss * (psi.regen - psi.own), psi.spare - reused_w)
            for column, value in enumerate((*gross, *used, *wasted, overlap)):
                flows[index, column] += value
            flows[index, -1] = max(flows[index, -1], psi.traction)
            net_kw[second, min(index, net_kw.shape[1] - 1)] += _net_w(psi) / 1000


def flows_by_psi(line: Line, loads: Loads, net_kw: Floats) -> dict[str, Floats]:
    """Where the energy goes: the ``FLOWS`` in each PSI; per hour if loads repeat.

    ``net_kw`` gets the net power by second: in a column for each PSI, or one for all.
    """
    psis = new_intervals(line)
    trains = np.zeros(loads.most_trains, TRAIN)
    flows = np.zeros((len(psis), len(FLOWS.split())))
    loss = float(line.transmission_loss)
    _add_up(psis, loss, loads, trains, line.ring_m, loads.time_s, flows, net_kw)
    flows[:, :-2] *= loads.scale / KWH
    flows[:, -2:] *= [loads.scale, 1e-3]
    return dict(zip(FLOWS.split(), flows.T, strict=True))
