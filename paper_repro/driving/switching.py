"""The paper's two controls: a search over the switching points ``s1`` and ``s2`` (paper, section 4.1).

Every pair of nodes is priced, in constant time, with the table of time to go. Where a runtime is met between two
neighbouring pairs, that is a candidate; the cheapest candidates are then tuned by full simulation until on time.
"""

import math

import numpy as np

from paper_repro.compiled import Floats, inline, kernel, leaf
from paper_repro.driving.coasting import free_coasting, look_up
from paper_repro.driving.motion import ENVELOPE, PRESENT_SPEED, TIME_WINDOW_S, Rig, X, cross, simulate, speed
from paper_repro.driving.roots import next_guess

NO_CRUISE, MOVE_S2, MOVE_S1, TOUCH_LIMIT, NO_COAST = range(5)
"""One-parameter families of runs. In ``TOUCH_LIMIT`` the coast just avoids being held: previous control's edge."""
FAMILIES = 5
WORK, FIXED, GUESS, SLOPE = range(4)


@inline
def _offer(
    best: Floats, first: float, fixed: float, a: tuple[float, float, float], b: tuple[float, float, float]
) -> None:
    """Keep the cheapest candidate of each runtime between ``a`` and ``b``, each a parameter, a time and a work."""
    if not a[1] + b[1] < np.inf or a[1] == b[1]:
        return
    low, high = min(a[1], b[1]) - first, max(a[1], b[1]) - first
    for k in range(max(math.ceil(low), 0), min(math.floor(high) + 1, len(best))):
        share = (first + k - a[1]) / (b[1] - a[1])
        work = a[2] + share * (b[2] - a[2])
        if work < best[k, WORK]:
            best[k, WORK], best[k, FIXED], best[k, GUESS] = work, fixed, a[0] + share * (b[0] - a[0])
            best[k, SLOPE] = (b[1] - a[1]) / (b[0] - a[0])


@kernel
def _scan(rig: Rig, table: Floats, bound: Floats, first: float, count: int) -> Floats:
    """Candidates by family and runtime, among the pairs whose coast starts at or below ``bound``."""
    xs, last = rig.cells[:, X], len(rig.cells) - 1
    best = np.full((FAMILIES, count, 4), np.inf)
    direct, along, across, plain = best[NO_CRUISE], best[MOVE_S2], best[MOVE_S1], best[NO_COAST]
    per_speed, flat_e, flat_time, flat_work = np.zeros((4, last + 1))
    times, works = np.full(last + 1, np.inf), np.zeros(last + 1)
    final_braking = 0
    for i in range(last + 1):
        if i:
            e, _, time, work = cross(rig, i - 1, flat_e[i - 1], speed(flat_e[i - 1]), np.inf, np.inf)
            flat_e[i], flat_time[i], flat_work[i] = e, flat_time[i - 1] + time, flat_work[i - 1] + work
        per_speed[i] = 1.0 / max(speed(rig.cells[i, ENVELOPE]), 1e-9)
        if flat_e[i] <= bound[i]:
            times[i] = flat_time[i] + look_up(table, i, speed(flat_e[i]) * per_speed[i])
        if i:
            _offer(direct, first, 0.0, (xs[i - 1], times[i - 1], flat_work[i - 1]), (xs[i], times[i], flat_work[i]))
            if flat_e[i] != flat_e[i - 1] and (flat_work[i] > flat_work[i - 1] or flat_e[i] > flat_e[i - 1]):
                final_braking = i

    times[:] = np.inf  # from here on: the runs of the last s1
    for r in range(1, min(final_braking + 1, last)):
        cruise = flat_e[r]
        if cruise == flat_e[r - 1]:
            continue
        e, v, time, work = cruise, speed(cruise), flat_time[r], flat_work[r]
        for i in range(r, last + 1):
            if i > r:
                e, v, more_time, more_work = cross(rig, i - 1, e, v, cruise, cruise)
                time, work = time + more_time, work + more_work
            total = time + look_up(table, i, v * per_speed[i]) if e <= bound[i] else np.inf
            if i > r:
                _offer(along, first, xs[r], (xs[i - 1], times[i - 1], works[i - 1]), (xs[i], total, work))
            _offer(plain if i == last else across, first, xs[i], (xs[r - 1], times[i], works[i]), (xs[r], total, work))
            times[i], works[i] = total, work
    return best


@leaf
def _lay_out(plan: Floats, xs: Floats, bound: Floats, family: int, fixed: float, u: float) -> None:
    s1, s2 = (u, u) if family == NO_CRUISE else (fixed, u) if family == MOVE_S2 else (u, fixed)
    cruise = PRESENT_SPEED
    if family == TOUCH_LIMIT:
        i = int(fixed)
        while i > 0 and xs[i] > u:
            i -= 1
        while i < len(xs) - 2 and xs[i + 1] < u:
            i += 1
        s1, s2 = 0.0, u
        cruise = (bound[i] + (bound[i + 1] - bound[i]) * (u - xs[i]) / (xs[i + 1] - xs[i])) * (1.0 - 1e-4)
        cruise = cruise if cruise > 0.0 else 0.0
    plan[0, 0], plan[0, 1], plan[0, 2] = 0.0, np.inf, np.inf
    plan[1, 0], plan[1, 1], plan[1, 2] = min(s1, s2), cruise, cruise
    plan[2, 0], plan[2, 1], plan[2, 2] = s2, 0.0, np.inf


@kernel
def _scan_edge(rig: Rig, xs: Floats, bound: Floats, first: float, best: Floats) -> None:
    """Candidates of the family ``TOUCH_LIMIT``."""
    plan, no_log = np.empty((3, 3)), np.empty((0, 5))
    before = (0.0, np.inf, 0.0)
    for i in range(1, len(xs) - 1):
        here = (xs[i], np.inf, 0.0)
        if 0.0 < bound[i] < np.inf:
            _lay_out(plan, xs, bound, TOUCH_LIMIT, float(i - 1), xs[i])
            time, work, held, _ = simulate(rig, plan, no_log)
            here = (xs[i], np.inf if held else time, work)
        _offer(best, first, float(i - 1), before, here)
        before = here


@kernel
def _tune(
    rig: Rig, xs: Floats, bound: Floats, best: Floats, runtime: float, tolerance: float, may_hold: bool, kept: Floats
) -> tuple[float, bool]:
    """Tune one runtime's candidates, cheapest first, and leave the best plan in ``kept``.

    Returns its work and whether it holds a coast. A run that is early by up to ``tolerance`` is the last resort.
    """
    plan, no_log, state = np.empty((3, 3)), np.empty((0, 5)), np.empty(5)
    least, holds, least_early = np.inf, False, tolerance
    for _ in range(FAMILIES):
        family = 0
        for other in range(FAMILIES):
            if best[other, WORK] < best[family, WORK]:
                family = other
        # A run without a cruise is priced by a chord across a whole cell, which overrates its work.
        promising = best[family, WORK] < least * (1.05 if family == NO_CRUISE else 0.998)
        best[family, WORK] = np.inf
        u = best[family, GUESS] if promising else np.nan
        state[:] = np.nan
        while not math.isnan(u):
            u = min(max(u, 0.0), xs[-1])
            _lay_out(plan, xs, bound, family, best[family, FIXED], u)
            time, work, held, _ = simulate(rig, plan, no_log)
            early = runtime - time
            on_time = 0.0 <= early <= TIME_WINDOW_S
            better = work < least if on_time else least == np.inf and 0.0 <= early <= least_early
            if better and (may_hold or not held):
                for row in range(3):
                    kept[row, 0], kept[row, 1], kept[row, 2] = plan[row, 0], plan[row, 1], plan[row, 2]
                least, holds, least_early = work if on_time else np.inf, held, early
            u = np.nan if on_time else next_guess(state, u, 0.5 * TIME_WINDOW_S - early, best[family, SLOPE])
    return least, holds


def switching_plans(rig: Rig, table: Floats, first: float, count: int, improved: bool, tolerance: float) -> Floats:
    """The plan of least traction energy for each runtime ``first``, ``first + 1``, …; infinite where none is found.

    ``table`` is ``time_to_go(rig)``. Both controls search all runs first. Where the best one holds a coast, both
    then search the runs that do not, so improved control is never worse than previous control, to the last digit.
    """
    xs = np.ascontiguousarray(rig.cells[:, X])
    plans = np.full((count, 3, 3), np.inf)
    anywhere = np.full(len(xs), np.inf)
    best = _scan(rig, table, anywhere, first, count)
    found = [_tune(rig, xs, anywhere, best[:, k], first + k, tolerance, True, plans[k]) for k in range(count)]
    if holding := [k for k, (_, holds) in enumerate(found) if holds]:
        bound = free_coasting(rig)
        best = _scan(rig, table, bound, first, count)
        _scan_edge(rig, xs, bound, first, best[TOUCH_LIMIT])
        for k in holding:
            plan = np.full((3, 3), np.inf)
            work, _ = _tune(rig, xs, bound, best[:, k], first + k, tolerance, False, plan)
            if not improved or work < found[k][0]:
                plans[k] = plan
    return plans
