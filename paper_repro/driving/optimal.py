"""Optimal control: find the price of time at which the optimal run takes a given runtime.

Prices are bisected on a fixed ladder, so runtimes share their solutions and none depends on which others are asked
for. Between two close prices, the switching points slide from one run to the other until the train is on time.
"""

import math
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, inline, kernel, leaf
from paper_repro.driving.adjoint import cruising_level, priced_policy
from paper_repro.driving.motion import LIMIT, TIME_WINDOW_S, Rig, X, simulate
from paper_repro.driving.roots import EARLY, LAST, LAST_MISS, LATE, TRIES, next_guess

RUNGS = 2048
OCTAVES = (-20, 12)
"""The ladder's ends, as powers of two times the run's own scale of price."""
WORK_TOLERANCE = 2e-3
"""Bisection stops at a run within this share of the least work, as the neighbouring prices bound it."""


class Policy(NamedTuple):
    """The optimal run at one price; ``below`` and ``above`` are as ``priced_policy`` gives them."""

    below: Floats
    above: Floats
    cruise: float
    price: float
    time: float
    work: float


@inline
def _depth(flips: Floats, on: bool, x: float, length: float) -> float:
    """The distance from ``x`` to the nearest flip: positive where power is on, negative where it is off."""
    nearest = length
    for flip in flips:
        nearest = min(nearest, abs(x - flip))
        on ^= flip < x
    return nearest if on else -nearest


@leaf
def _slide(a: Floats, b: Floats, on: bool, share: float, length: float, into: Floats) -> int:
    """The flips a ``share`` of the way from ``a`` to ``b``: the zeros of their blended ``_depth``.

    Matching flips move evenly, and a phase that only one side has grows from nothing.
    """
    count, i, j, x, state = 0, 0, 0, -1.0, on
    before = (1.0 - share) * _depth(a, on, x, length) + share * _depth(b, on, x, length)
    while x < length:  # both depths are straight between their peaks, halfway from flip to flip
        peak_a = 0.5 * (a[i] + a[i + 1]) if i + 1 < len(a) else length
        peak_b = 0.5 * (b[j] + b[j + 1]) if j + 1 < len(b) else length
        ahead = min(peak_a, peak_b)
        i, j = i + (peak_a == ahead), j + (peak_b == ahead)
        depth = (1.0 - share) * _depth(a, on, ahead, length) + share * _depth(b, on, ahead, length)
        if (depth > 0.0) != state and depth != 0.0:
            into[count] = max(x + (ahead - x) * before / (before - depth), 0.0)
            count, state = count + 1, not state
        x, before = ahead, depth
    return count


@kernel
def _blend(slow: Policy, fast: Policy, share: float, ceiling: float, length: float) -> Floats:
    below, above = np.empty(len(slow.below) + len(fast.below) + 2), np.empty(len(slow.above) + len(fast.above) + 2)
    n_below = _slide(slow.below, fast.below, True, share, length, below)
    n_above = _slide(slow.above, fast.above, False, share, length, above)
    below[n_below], above[n_above] = np.inf, np.inf
    cruise = slow.cruise + share * (fast.cruise - slow.cruise)
    plan = np.empty((n_below + n_above + 1, 3))
    x, i, j = 0.0, 0, 0
    for row in range(len(plan)):
        plan[row, 0], plan[row, 1], plan[row, 2] = x, np.inf if j % 2 else 0.0 if i % 2 else cruise, ceiling
        x, i, j = (below[i], i + 1, j) if below[i] <= above[j] else (above[j], i, j + 1)
    return plan


@kernel
def _solve(rig: Rig, price: float, top: float) -> Policy:
    cruise = cruising_level(rig, price, top)
    below, above = priced_policy(rig, price, cruise) if price < np.inf else (np.empty(0), np.empty(0))
    policy = Policy(below, above, cruise, price, 0.0, 0.0)
    time, work, _, _ = simulate(rig, _blend(policy, policy, 0.0, np.inf, rig.cells[-1, X]), np.empty((0, 5)))
    return Policy(below, above, cruise, price, time, work)


@kernel
def _tune(rig: Rig, slow: Policy, fast: Policy, runtime: float, top: float) -> tuple[float, Floats]:
    """The work and the plan between two policies that is on time, or an empty plan.

    If even the slow one is early, as when the run is all downhill, it brakes to a lower top speed instead.
    """
    surplus = slow.time < runtime
    slowest = np.inf if surplus else slow.time
    state, no_log = np.empty(5), np.empty((0, 5))
    state[LATE], state[EARLY], state[LAST], state[LAST_MISS], state[TRIES] = 0.0, 1.0, 0.0, slowest - runtime, 1.0
    u = next_guess(state, 1.0, fast.time - runtime + 0.5 * TIME_WINDOW_S, -1.0)
    while not math.isnan(u):
        plan = _blend(slow, slow if surplus else fast, u, u * u * top if surplus else np.inf, rig.cells[-1, X])
        time, work, _, _ = simulate(rig, plan, no_log)
        early = runtime - time
        if 0.0 <= early <= TIME_WINDOW_S:
            return work, plan
        u = next_guess(state, u, 0.5 * TIME_WINDOW_S - early, -1.0)
    return np.inf, np.empty((0, 3))


def _least_work(slow: Policy, fast: Policy, runtime: float) -> float:
    """A run that is optimal at some price is a tangent to the curve of least work against runtime."""
    tangents = (p.work + p.price * (p.time - runtime) for p in (slow, fast) if p.price + p.time < np.inf)
    return max(tangents, default=0.0)


def optimal_plans(rig: Rig, first: float, count: int) -> Floats:
    """The plan of least traction energy for each runtime ``first``, ``first + 1``, …; infinite where none is found."""
    top = 1.0001 * float(rig.cells[:-1, LIMIT].max())
    scale = rig.inertia * (2 * top) ** 1.5 / rig.cells[-1, X]
    ladder = {RUNGS: _solve(rig, np.inf, top)}

    def rung(index: int) -> Policy:
        if index not in ladder:
            ladder[index] = _solve(rig, scale * 2 ** (OCTAVES[0] + (OCTAVES[1] - OCTAVES[0]) * index / RUNGS), top)
        return ladder[index]

    def search(runtime: float) -> Floats:
        low, high = 0, RUNGS
        best: tuple[float, Floats] = (np.inf, np.empty((0, 3)))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if rung(middle).time > runtime else (low, middle)
            if high - low > RUNGS // (OCTAVES[1] - OCTAVES[0]):
                continue
            slow, fast = rung(low), rung(high)
            enough = (1 + WORK_TOLERANCE) * _least_work(slow, fast, runtime)
            chord = fast.work + (slow.work - fast.work) * (runtime - fast.time) / max(slow.time - fast.time, 1e-9)
            if high - low == 1 or chord < (1 + WORK_TOLERANCE) * enough:
                best = min(best, _tune(rig, slow, fast, runtime, top), key=lambda found: found[0])
                if best[0] <= enough:
                    break
        return best[1]

    found = {k: search(first + k) for k in range(count) if first + k >= ladder[RUNGS].time}
    plans = np.full((count, max([3, *map(len, found.values())]), 3), np.inf)
    for k, plan in found.items():
        plans[k, : len(plan)] = plan
    return plans
