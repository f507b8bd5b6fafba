"""One step of a safeguarded secant search, for the kernels that tune a plan until it arrives on time."""

import math

from paper_repro.compiled import Floats, leaf

EARLY, LATE, LAST, LAST_MISS, TRIES = range(5)
"""The state of a search, which starts as five NaNs."""


@leaf
def next_guess(state: Floats, u: float, miss: float, slope: float) -> float:
    """The value to try after ``u`` arrived ``miss`` seconds late, or NaN to give up.

    ``slope`` estimates the miss per unit of ``u``, and steers until the root is bracketed.
    """
    state[LATE if miss > 0.0 else EARLY] = u
    last, last_miss = state[LAST], state[LAST_MISS]
    tries = 1.0 if math.isnan(last) else state[TRIES] + 1.0
    state[LAST], state[LAST_MISS], state[TRIES] = u, miss, tries
    secant = (miss - last_miss) / (u - last)
    if math.isnan(state[EARLY]) or math.isnan(state[LATE]):
        if tries > 14:
            return math.nan
        step = -min(miss, 5.0) / (secant if math.isfinite(secant) and secant * slope > 0.0 else slope)
        if tries > 1 and (abs(step) > 4.0 * abs(u - last) or not abs(miss) < abs(last_miss)):
            step = 4.0 * (u - last)
        return u + step
    low, high = min(state[EARLY], state[LATE]), max(state[EARLY], state[LATE])
    if high - low < 1e-11 or tries > 120:
        return math.nan
    guess = u - miss / secant
    stuck = tries > 6 and tries % 2 == 0
    return guess if low < guess < high and math.isfinite(secant) and not stuck else 0.5 * (low + high)
