"""The last resort for a thrifty run that cannot be made any slower."""

import numpy as np

from paper_repro.driving.motion import (
    AIM,
    CEILING,
    FROM,
    TIME_WINDOW_S,
    TrainOnTrack,
    simulate,
)
from paper_repro.support.compiled import Floats, kernel

CREEP_M = 0.05
"""The train takes so long over this distance that it is as if it had left later."""


@kernel
def creep_out(
    train: TrainOnTrack, plan: Floats, runtime_s: float
) -> tuple[float, Floats]:
    """The work and the plan of an early run that spends its spare time at the start."""
    later, no_log = np.empty((len(plan) + 1, 3)), np.empty((0, 5))
    later[0, FROM], later[0, CEILING], later[1:] = 0.0, np.inf, plan
    later[1, FROM] = CREEP_M
    for row in range(2, len(later)):  # the train gets its speed a little further on
        later[row, FROM] += CREEP_M
    slow, fast = 0.0, 1.0
    for _ in range(60):
        v = 0.5 * (slow + fast)
        later[0, AIM] = later[0, CEILING] = 0.5 * v * v
        time, work, _, _ = simulate(train, later, no_log)
        if 0.0 <= runtime_s - time <= TIME_WINDOW_S:
            return work, later
        slow, fast = (v, fast) if time > runtime_s else (slow, v)
    return np.inf, later[:0]
