"""Cruise control: accelerate, hold one speed, and brake. The train never coasts.

Method
------
A higher cruising speed never makes a run longer, so bisection finds the one that is on
time. It is the baseline for what better driving saves on a line that does not coast.
"""

import numpy as np

from paper_repro.driving.motion import (
    AIM,
    CEILING,
    FROM,
    LIMIT,
    TIME_WINDOW_S,
    TrainOnTrack,
    simulate,
)
from paper_repro.support.compiled import Floats, kernel


@kernel
def cruise_plans(
    train: TrainOnTrack, first_s: float, count: int, tolerance_s: float
) -> Floats:
    """A plan for each runtime ``first_s``, ``first_s + 1``, …; infinite without one."""
    plans = np.full((count, 3, 3), np.inf)
    no_log = np.empty((0, 5))
    for extra_s, plan in enumerate(plans):
        low = 0.0
        high = train.cells[:, LIMIT].max()
        early_s = np.inf
        plan[0, FROM] = 0.0
        for _ in range(60):
            e = plan[0, AIM] = plan[0, CEILING] = 0.5 * (low + high)
            time_s, _, _, _ = simulate(train, plan, no_log)
            if time_s > first_s + extra_s:
                low = e
            else:
                high = e
                early_s = first_s + extra_s - time_s
            if early_s <= TIME_WINDOW_S:
                break
        plan[0, AIM] = plan[0, CEILING] = high
        if early_s > max(tolerance_s, TIME_WINDOW_S):
            plan[0, FROM] = np.inf
    return plans
