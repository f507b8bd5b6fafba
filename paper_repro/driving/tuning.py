"""Tuning a plan until it is on time: a secant search, and creeping as the last resort.

Method
------
Secant steps of limited length go on until one try is early and another late. From then
on the root stays between them, and bisection takes over wherever the secant would leave
that bracket or makes slow progress. It goes a step at a time, because a cached kernel
cannot take a function as an argument.
"""

import math

import numpy as np

from paper_repro.driving.motion import (
    AIM,
    CEILING,
    FROM,
    TIME_WINDOW_S,
    TrainOnTrack,
    simulate,
)
from paper_repro.support.compiled import Floats, kernel, light_kernel

EARLY, LATE, LAST, LAST_MISS, TRIES = range(5)
"""The state of a search, which starts as five NaNs."""


@light_kernel
def next_guess(state: Floats, value: float, miss_s: float, slope: float) -> float:
    """The value to try after ``value`` arrived ``miss_s`` late, or NaN to give up.

    ``slope`` estimates the miss for each unit of the value, and steers the first step.
    """
    state[LATE if miss_s > 0.0 else EARLY] = value
    last, last_miss_s = state[LAST], state[LAST_MISS]
    tries = 1.0 if math.isnan(last) else state[TRIES] + 1.0
    state[LAST], state[LAST_MISS], state[TRIES] = value, miss_s, tries
    secant = (miss_s - last_miss_s) / (value - last)

    if math.isnan(state[EARLY]) or math.isnan(state[LATE]):
        if tries > 14:
            return math.nan
        if math.isfinite(secant) and secant * slope > 0.0:
            slope = secant
        step = -min(miss_s, 5.0) / slope
        improving = abs(miss_s) < abs(last_miss_s)
        if tries > 1 and (abs(step) > 4.0 * abs(value - last) or not improving):
            step = 4.0 * (value - last)
        return value + step

    low, high = min(state[EARLY], state[LATE]), max(state[EARLY], state[LATE])
    if high - low < 1e-11 or tries > 120:
        return math.nan
    guess = value - miss_s / secant
    stuck = tries > 6 and tries % 2 == 0
    if low < guess < high and math.isfinite(secant) and not stuck:
        return guess
    return 0.5 * (low + high)


CREEP_M = 0.05
"""The train takes so long over this distance that it is as if it had left later."""


@kernel
def creep_out(
    train: TrainOnTrack, plan: Floats, runtime_s: float
) -> tuple[float, Floats]:
    """The work and the plan of an early run that spends its spare time at the start."""
    later = np.empty((len(plan) + 1, 3))
    no_log = np.empty((0, 5))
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
