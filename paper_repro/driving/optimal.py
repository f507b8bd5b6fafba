"""Optimal control: the price of time at which the optimal run takes a given runtime.

Method
------
``adjoint`` gives the optimal run for a price. Prices are bisected on a fixed ladder, so
runtimes share their solutions, and none depends on which others are asked for. Between
two close prices, the switching points slide from one run to the other until the train
is on time.

On hilly track there may be no such run: a little less power, and the train stalls on a
crest. The thriftiest run that was early then creeps out of the station, so that more
time never costs more energy.
"""

import math
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from paper_repro.driving.adjoint import cruising_level, priced_policy
from paper_repro.driving.motion import (
    AIM,
    CEILING,
    FROM,
    LIMIT,
    TIME_WINDOW_S,
    TrainOnTrack,
    X,
    simulate,
)
from paper_repro.driving.tuning import (
    EARLY,
    LAST,
    LAST_MISS,
    LATE,
    TRIES,
    creep_out,
    next_guess,
)
from paper_repro.support.compiled import Floats, inline_kernel, kernel, light_kernel

RUNGS = 2048
LOWEST_OCTAVE, OCTAVES = -20, 32
"""The ladder's foot and height, in powers of two times the run's own scale of price."""
DOUBT = 0.01
"""A run this far above the least work that is possible is doubtful."""
WORK_TOLERANCE = 2e-3
"""Bisection stops at a run within this share of the least work that is possible."""


class Policy(NamedTuple):
    """The optimal run at one price. ``below`` and ``above`` are ``priced_policy``'s."""

    below: Floats
    above: Floats
    cruise: float
    price: float
    time: float
    work: float


@inline_kernel
def _depth(switches: Floats, on: bool, x: float, length: float) -> float:
    """The distance from ``x`` to the nearest switch; negative where power is off."""
    nearest = length
    for switch in switches:
        nearest = min(nearest, abs(x - switch))
        on ^= switch < x
    return nearest if on else -nearest


@inline_kernel
def _peak(switches: Floats, index: int, length: float) -> float:
    """Where ``_depth`` next turns: halfway from a switch to the one after it."""
    if index + 1 < len(switches):
        return 0.5 * (switches[index] + switches[index + 1])
    return length


@light_kernel
def _slide(
    a: Floats, b: Floats, on: bool, share: float, length: float, into: Floats
) -> int:
    """The switches a ``share`` of the way from ``a`` to ``b``.

    They are the zeros of the blended ``_depth``. So matching switches move evenly, and
    a phase that only one side has grows from nothing.
    """
    count, in_a, in_b, x, state = 0, 0, 0, -1.0, on
    before = (1.0 - share) * _depth(a, on, x, length) + share * _depth(b, on, x, length)
    while x < length:  # both depths are straight between their peaks
        peak_a, peak_b = _peak(a, in_a, length), _peak(b, in_b, length)
        ahead = min(peak_a, peak_b)
        if peak_a == ahead:
            in_a += 1
        if peak_b == ahead:
            in_b += 1
        depth_a, depth_b = _depth(a, on, ahead, length), _depth(b, on, ahead, length)
        depth = (1.0 - share) * depth_a + share * depth_b
        if (depth > 0.0) != state and depth != 0.0:
            into[count] = max(x + (ahead - x) * before / (before - depth), 0.0)
            count += 1
            state = not state
        x, before = ahead, depth
    return count


@kernel
def _blend(
    slow: Policy, fast: Policy, share: float, ceiling: float, length: float
) -> Floats:
    """The plan that lies a ``share`` of the way from one policy to another."""
    below = np.empty(len(slow.below) + len(fast.below) + 2)
    above = np.empty(len(slow.above) + len(fast.above) + 2)
    count_below = _slide(slow.below, fast.below, True, share, length, below)
    count_above = _slide(slow.above, fast.above, False, share, length, above)
    below[count_below] = above[count_above] = np.inf
    cruise = slow.cruise + share * (fast.cruise - slow.cruise)
    plan = np.empty((count_below + count_above + 1, 3))
    x, passed_below, passed_above = 0.0, 0, 0
    for row in range(len(plan)):
        plan[row, FROM], plan[row, CEILING] = x, ceiling
        if passed_above % 2:  # power is on above the cruising speed
            plan[row, AIM] = np.inf
        elif passed_below % 2:  # power is off even below it
            plan[row, AIM] = 0.0
        else:
            plan[row, AIM] = cruise
        if below[passed_below] <= above[passed_above]:
            x = below[passed_below]
            passed_below += 1
        else:
            x = above[passed_above]
            passed_above += 1
    return plan


@kernel
def _solve(train: TrainOnTrack, price: float, top: float) -> Policy:
    """The optimal run at a price. At an infinite one, the train goes flat out."""
    cruise = cruising_level(train, price, top)
    if price < np.inf:
        below, above = priced_policy(train, price, cruise)
    else:
        below, above = np.empty(0), np.empty(0)
    untimed = Policy(below, above, cruise, price, 0.0, 0.0)
    plan = _blend(untimed, untimed, 0.0, np.inf, train.cells[-1, X])
    time, work, _, _ = simulate(train, plan, np.empty((0, 5)))
    return Policy(below, above, cruise, price, time, work)


@kernel
def _tune(
    train: TrainOnTrack, slow: Policy, fast: Policy, runtime_s: float, top: float
) -> tuple[float, float, Floats]:
    """The work, time and plan of the run between two policies that is on time.

    Failing that, it is the thriftiest one tried that was early, or an empty plan.

    If even the slow one is early, as when the run is all downhill, the train brakes to
    a lower top speed instead.
    """
    too_fast, length = slow.time < runtime_s, train.cells[-1, X]
    state = np.empty(5)
    no_log = np.empty((0, 5))
    state[LATE], state[EARLY], state[LAST], state[TRIES] = 0.0, 1.0, 0.0, 1.0
    state[LAST_MISS] = np.inf if too_fast else slow.time - runtime_s
    share = next_guess(state, 1.0, fast.time - runtime_s + 0.5 * TIME_WINDOW_S, -1.0)
    kept: tuple[float, float, Floats] = (np.inf, 0.0, np.empty((0, 3)))
    while not math.isnan(share):
        if too_fast:
            plan = _blend(slow, slow, share, share * share * top, length)
        else:
            plan = _blend(slow, fast, share, np.inf, length)
        time, work, _, _ = simulate(train, plan, no_log)
        early_s = runtime_s - time
        if 0.0 <= early_s <= TIME_WINDOW_S:
            return work, time, plan
        if early_s > 0.0 and work < kept[0]:
            kept = (work, time, plan)
        share = next_guess(state, share, 0.5 * TIME_WINDOW_S - early_s, -1.0)
    return kept


def _least_work(slow: Policy, fast: Policy, runtime_s: float) -> float:
    """A lower bound: each policy is a tangent to the curve of least work by runtime."""
    finite = (one for one in (slow, fast) if one.price + one.time < np.inf)
    tangents = (one.work + one.price * (one.time - runtime_s) for one in finite)
    return max(tangents, default=0.0)


def optimal_plans(
    train: TrainOnTrack, first_s: float, count: int
) -> tuple[Floats, Floats]:
    """The plans of least traction energy, with any force within the limits.

    Parameters
    ----------
    train
        The run.
    first_s, count
        The runtimes: ``first_s``, ``first_s + 1``, and so on.

    Returns
    -------
    plans
        One for each runtime, which is infinite where none is found.
    to_beat_j
        The work of each plan that is doubtful or absent, and 0 for the others.
    """
    top = 1.0001 * float(train.cells[:-1, LIMIT].max())
    scale = train.inertia * (2 * top) ** 1.5 / train.cells[-1, X]
    ladder = {RUNGS: _solve(train, np.inf, top)}

    def rung(index: int) -> Policy:
        if index not in ladder:
            price = scale * 2 ** (LOWEST_OCTAVE + OCTAVES * index / RUNGS)
            ladder[index] = _solve(train, price, top)
        return ladder[index]

    def search(runtime_s: float) -> tuple[Floats, float]:
        low, high = 0, RUNGS
        best: tuple[float, Floats] = (np.inf, np.empty((0, 3)))
        early: list[tuple[float, Floats]] = []
        quick: list[Policy] = []
        while high - low > 1:
            middle = (low + high) // 2
            if rung(middle).time > runtime_s:
                low = middle
            else:
                high = middle
                quick.append(rung(middle))
            if high - low > RUNGS // OCTAVES:
                continue
            slow, fast = rung(low), rung(high)
            enough = (1 + WORK_TOLERANCE) * _least_work(slow, fast, runtime_s)
            rise = (slow.work - fast.work) * (runtime_s - fast.time)
            chord = fast.work + rise / max(slow.time - fast.time, 1e-9)
            if high - low == 1 or chord < (1 + WORK_TOLERANCE) * enough:
                work, time, plan = _tune(train, slow, fast, runtime_s, top)
                if time < runtime_s - TIME_WINDOW_S:
                    early.append((work, plan))
                elif work < best[0]:
                    best = (work, plan)
                if best[0] <= enough:
                    break
        for one in (one for one in quick if one.work < best[0]):
            early.append((one.work, _blend(one, one, 0.0, np.inf, train.cells[-1, X])))
        for work, plan in sorted(early, key=itemgetter(0))[:3]:
            if work * (1 + WORK_TOLERANCE) < best[0]:
                best = min(best, creep_out(train, plan, runtime_s), key=itemgetter(0))
        return best[1], best[0] if best[0] > (1 + DOUBT) * enough else 0.0

    possible = (n for n in range(count) if first_s + n >= ladder[RUNGS].time)
    found = {extra_s: search(first_s + extra_s) for extra_s in possible}
    rows = max([4, *(len(plan) for plan, _ in found.values())])
    plans = np.full((count, rows, 3), np.inf)
    to_beat_j = np.zeros(count)
    for extra_s, (plan, work) in found.items():
        plans[extra_s, : len(plan)], to_beat_j[extra_s] = plan, work
    return plans, to_beat_j
