"""A safeguarded secant search, for the kernels that tune a plan until it is on time.

Method
------
Secant steps of limited length go on until one try is early and another late. From then
on the root stays between them, and bisection takes over wherever the secant would leave
that bracket or makes slow progress. It goes a step at a time, because a cached kernel
cannot take a function as an argument.
"""

import math

from paper_repro.support.compiled import Floats, light_kernel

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
