"""Regenerative control: the least net energy for a runtime.

Method
------
Optimal control takes the least traction, so it brakes at full force, and the friction
brakes waste what the motors cannot take. Here the train brakes with its motors alone
down to some speed, and with full force below it. For each such speed, optimal control
gives the run. Full force is tried first. Then the speed rises in steps, for as long as
the net energy falls. Where it changes steeply around the best, the steps are halved.

It is tested against ``benchmarks.transcription``, a direct solution by IPOPT.
"""

import math
from collections.abc import Callable

import numpy as np

from paper_repro.driving.motion import AIM, FROM
from paper_repro.schema import KMH
from paper_repro.support.compiled import Floats

REGEN_WORTH = 0.8
"""What a regenerated kWh saves at the grid, when its moment is left to chance."""
STEP_KMH, FINEST_KMH = 10, 3
STEEP = 0.007
"""A step is halved if it changes the net energy by this share of the traction."""
Solver = Callable[[float, int, int], tuple[Floats, Floats, Floats]]
"""From such a speed in m/s, and the first and the last of some runtimes by their index:
their plans, traction energies and net energies, which are infinite without a plan."""


def motors_only_above_ms(plan: Floats) -> float:
    """The speed down to which a plan brakes with the motors alone; often infinite.

    It is the aim in the plan's last row, which no train reaches.
    """
    return float(plan[-1, AIM]) if plan[-1, FROM] == np.inf else np.inf


def _next_kmh(net_kwh: dict[int, float], traction_kwh: float) -> int | None:
    """The speed to try next, given the net energy at those that were tried.

    The highest of those stands for full force.
    """
    *tried, top = speeds = sorted(net_kwh)
    highest = max(tried, default=0)
    falling = all(net_kwh[highest] <= net_kwh[kmh] for kmh in tried)
    if falling and highest % STEP_KMH == 0 and highest + STEP_KMH < top:
        return highest + STEP_KMH
    best = min(speeds, key=net_kwh.__getitem__)
    place = speeds.index(best)
    beside = speeds[place - 1 : place + 2] if place else []
    if any(net_kwh[kmh] - net_kwh[best] > STEEP * traction_kwh for kmh in beside):
        wide = (kmh for kmh in beside if FINEST_KMH < abs(kmh - best) <= STEP_KMH)
        return next(((kmh + best) // 2 for kmh in wide), None)
    return None


def regenerative_plans(solve: Solver, count: int, top_ms: float) -> Floats:
    """For each of so many runtimes, the plan of least net energy.

    Runtimes that try the same speed are solved together, but each goes its own way.
    """
    full, traction_kwh, full_kwh = solve(np.inf, 0, count - 1)
    best = [(plan, np.inf) for plan in full]
    tried = [{math.ceil(top_ms / KMH): kwh} for kwh in full_kwh]
    active = np.flatnonzero(full_kwh < np.inf).tolist()
    while active:
        wanted = {
            index: _next_kmh(tried[index], traction_kwh[index]) for index in active
        }
        active = [index for index in active if wanted[index]]
        for kmh in sorted(set(filter(None, wanted.values())))[:1]:
            asking = [index for index in active if wanted[index] == kmh]
            plans, _, net_kwh = solve(kmh * KMH, asking[0], asking[-1])
            for index in asking:
                kwh = net_kwh[index - asking[0]]
                if kwh < min(tried[index].values()):
                    best[index] = plans[index - asking[0]], kmh * KMH
                tried[index][kmh] = kwh
    plans = np.full((count, max(len(plan) for plan, _ in best) + 1, 3), np.inf)
    for into, (plan, speed_ms) in zip(plans, best, strict=True):
        into[: len(plan)] = plan
        into[-1, AIM] = speed_ms
    return plans
