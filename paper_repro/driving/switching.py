"""The paper's two controls: cruising starts at ``s1``, and coasting at ``s2``.

Method
------
Every pair of nodes is priced, in constant time, with the table of time to go. Where a
runtime is met between two neighbouring pairs, that is a candidate. The cheapest
candidates are then tuned by full simulation until they are on time. Where a pair's
neighbour stalls on a crest, the runs between them are simulated.

It is hard to follow because it is fast. ``benchmarks.plain.PlainRun`` is the plain
search that it is tested against.

References
----------
Zhou et al. (2018), section 4.1.
"""

import math
from typing import NamedTuple

import numpy as np

from paper_repro.driving.coasting import free_coasting, look_up
from paper_repro.driving.motion import (
    AIM,
    CEILING,
    ENVELOPE,
    FROM,
    PRESENT_SPEED,
    TIME_WINDOW_S,
    TrainOnTrack,
    X,
    drive_cell,
    simulate,
    speed,
)
from paper_repro.driving.tuning import creep_out, next_guess
from paper_repro.support.compiled import Floats, inline_kernel, kernel, light_kernel

NO_CRUISE, MOVE_S2, MOVE_S1, TOUCH_LIMIT, NO_COAST = range(5)
"""Families of runs in which one switching point moves. In ``TOUCH_LIMIT`` the coast
just avoids being held, which is the edge of what previous control allows."""
FAMILIES = 5
BRINK = FAMILIES
"""After the families: the thriftiest early run that only just does not stall.

Its family stands in the place of its ``SLOPE``.
"""
STALL_STEPS = 20
CRAWL = 3.0
"""A run this many times as long as its neighbour as good as stalls."""
CREEP_GAIN = 1.02
"""Improved control creeps out only where driving on time takes this much more work."""
WORK, FIXED, GUESS, SLOPE = range(4)
"""A candidate: its work, the point that stays, a guess at the one that moves, and the
seconds that each metre of that adds."""


class Priced(NamedTuple):
    """A run of a family: where its moving point is, its time and its work."""

    point: float
    time: float
    work: float


@inline_kernel
def _offer(best: Floats, first_s: float, fixed: float, a: Priced, b: Priced) -> None:
    """Keep the cheapest candidate of each runtime that lies between two runs."""
    if not a.time + b.time < np.inf or a.time == b.time:
        return
    # A train with hardly any drag can take longer than a whole number can hold.
    quick_s, slow_s = min(a.time, b.time) - first_s, max(a.time, b.time) - first_s
    low = max(math.ceil(min(quick_s, len(best))), 0)
    high = math.floor(min(slow_s, len(best) - 1.0)) + 1
    for extra_s in range(low, high):
        share = (first_s + extra_s - a.time) / (b.time - a.time)
        work = a.work + share * (b.work - a.work)
        if work < best[extra_s, WORK]:
            best[extra_s, WORK] = work
            best[extra_s, FIXED] = fixed
            best[extra_s, GUESS] = a.point + share * (b.point - a.point)
            best[extra_s, SLOPE] = (b.time - a.time) / (b.point - a.point)


@inline_kernel
def _just_below(xs: Floats, bound: Floats, cell: int, x: float) -> float:
    """An ``e`` just below ``bound`` at ``x``, which is in or near ``cell``."""
    while cell > 0 and xs[cell] > x:
        cell -= 1
    while cell < len(xs) - 2 and xs[cell + 1] < x:
        cell += 1
    rise, step = bound[cell + 1] - bound[cell], xs[cell + 1] - xs[cell]
    e = (bound[cell] + rise * (x - xs[cell]) / step) * (1.0 - 1e-4)
    return e if e > 0.0 else 0.0


@inline_kernel
def _order(plan: Floats, row: int, x: float, aim: float, ceiling: float) -> None:
    plan[row, FROM], plan[row, AIM], plan[row, CEILING] = x, aim, ceiling


@light_kernel
def _write_plan(
    plan: Floats, xs: Floats, bound: Floats, family: int, fixed: float, point: float
) -> None:
    """The plan of a family's run: accelerate, cruise from ``s1``, coast from ``s2``."""
    cruise = PRESENT_SPEED
    if family == NO_CRUISE:
        s1, s2 = point, point
    elif family == MOVE_S2:
        s1, s2 = fixed, point
    elif family == TOUCH_LIMIT:
        s1, s2 = 0.0, point
        cruise = _just_below(xs, bound, int(fixed), point)
    else:
        s1, s2 = point, fixed
    _order(plan, 0, 0.0, np.inf, np.inf)
    _order(plan, 1, min(s1, s2), cruise, cruise)
    _order(plan, 2, s2, 0.0, np.inf)


@kernel
def _approach_stall(
    train: TrainOnTrack,
    bound: Floats,
    family: int,
    fixed: float,
    safe: float,
    doubtful: float,
    first_s: float,
    best: Floats,
) -> None:
    """Offer the runs that only just get over a crest.

    They lie between a point that is ``safe`` and one where the table sees a stall, or a
    little beyond. Their time rises too steeply for the table, so each is simulated.
    """
    xs = train.cells[:, X].copy()
    plan = np.empty((3, 3))
    no_log = np.empty((0, 5))
    may_hold = bound.min() == np.inf
    last = Priced(safe, np.inf, 0.0)
    point = safe
    stalls = np.nan
    for _ in range(STALL_STEPS):
        _write_plan(plan, xs, bound, family, fixed, point)
        time, work, held, _ = simulate(train, plan, no_log)
        if time == np.inf or (held and not may_hold):
            stalls = point
        else:
            _offer(best[family], first_s, fixed, last, Priced(point, time, work))
            last = Priced(point, time, work)
        if last.time > first_s + best.shape[1]:
            return
        if last.time == np.inf:  # the table was too hopeful even of the safe point
            point = min(max(2.0 * point - doubtful, 0.0), xs[-1])
        elif math.isnan(stalls):
            point = min(max(2.0 * point - 2.0 * safe + doubtful, 0.0), xs[-1])
        else:
            point = 0.5 * (last.point + stalls)
    for extra_s, kept in enumerate(best[BRINK]):
        if last.time < first_s + extra_s and last.work < kept[WORK]:
            kept[WORK], kept[FIXED] = last.work, fixed
            kept[GUESS], kept[SLOPE] = last.point, family


@inline_kernel
def _offer_or_note(
    best: Floats,
    first_s: float,
    family: int,
    fixed: float,
    a: Priced,
    b: Priced,
    edges: Floats,
    noted: int,
) -> int:
    """``_offer``; or note an edge, where one run is quick enough and the other stalls.

    A time of NaN is that of a run which is not allowed. Returns the edges noted so far.
    """
    if a.time < CRAWL * b.time and b.time < CRAWL * a.time:
        _offer(best, first_s, fixed, a, b)
    elif not math.isnan(a.time + b.time) and noted < len(edges):
        safe, stalling = (a, b) if a.time < b.time else (b, a)
        if safe.time < first_s + len(best):
            edges[noted, 0], edges[noted, 1] = family, fixed
            edges[noted, 2], edges[noted, 3] = safe.point, stalling.point
            return noted + 1
    return noted


@kernel
def _scan(
    train: TrainOnTrack, table: Floats, bound: Floats, first_s: float, count: int
) -> Floats:
    """Candidates by family and runtime, whose coast starts at or below ``bound``."""
    xs = train.cells[:, X]
    last = len(train.cells) - 1
    best = np.full((FAMILIES + 1, count, 4), np.inf)
    no_cruise, move_s2 = best[NO_CRUISE], best[MOVE_S2]
    move_s1, no_coast = best[MOVE_S1], best[NO_COAST]
    per_safe_speed, flat_e, flat_time, flat_work = np.zeros((4, last + 1))

    # Drive flat out, and try coasting from each node.
    edges = np.empty((8 * last, 4))
    noted = 0
    before = Priced(0.0, np.nan, 0.0)
    final_braking = 0
    for node in range(last + 1):
        if node:
            e = flat_e[node - 1]
            e, _, time, work = drive_cell(train, node - 1, e, speed(e), np.inf, np.inf)
            flat_e[node] = e
            flat_time[node] = flat_time[node - 1] + time
            flat_work[node] = flat_work[node - 1] + work
            gaining = flat_work[node] > flat_work[node - 1] or e > flat_e[node - 1]
            if gaining and e != flat_e[node - 1]:
                final_braking = node
        per_safe_speed[node] = 1.0 / max(speed(train.cells[node, ENVELOPE]), 1e-9)
        total = np.nan
        if flat_e[node] <= bound[node]:
            share = speed(flat_e[node]) * per_safe_speed[node]
            total = flat_time[node] + look_up(table, node, share)
        here = Priced(xs[node], total, flat_work[node])
        noted = _offer_or_note(
            no_cruise, first_s, NO_CRUISE, 0.0, before, here, edges, noted
        )
        before = here

    # Cruise from each s1, and coast from each s2. The arrays hold the last s1's runs.
    times = np.full(last + 1, np.nan)
    works = np.zeros(last + 1)
    for s1 in range(1, min(final_braking + 1, last)):
        cruise = flat_e[s1]
        if cruise == flat_e[s1 - 1]:
            continue
        e = cruise
        v = speed(cruise)
        time = flat_time[s1]
        work = flat_work[s1]
        for s2 in range(s1, last + 1):
            if s2 > s1:
                e, v, cell_time, cell_work = drive_cell(
                    train, s2 - 1, e, v, cruise, cruise
                )
                time, work = time + cell_time, work + cell_work
            total = np.nan
            if e <= bound[s2]:
                total = time + look_up(table, s2, v * per_safe_speed[s2])
            if s2 > s1:
                earlier = Priced(xs[s2 - 1], times[s2 - 1], works[s2 - 1])
                later = Priced(xs[s2], total, work)
                noted = _offer_or_note(
                    move_s2, first_s, MOVE_S2, xs[s1], earlier, later, edges, noted
                )
            slower = Priced(xs[s1 - 1], times[s2], works[s2])
            family = NO_COAST if s2 == last else MOVE_S1
            into = no_coast if s2 == last else move_s1
            faster = Priced(xs[s1], total, work)
            noted = _offer_or_note(
                into, first_s, family, xs[s2], slower, faster, edges, noted
            )
            times[s2], works[s2] = total, work
    for kind, fixed, safe, stalling in edges[:noted]:
        _approach_stall(train, bound, int(kind), fixed, safe, stalling, first_s, best)
    return best


@kernel
def _scan_edge(
    train: TrainOnTrack, xs: Floats, bound: Floats, first_s: float, best: Floats
) -> None:
    """Add the candidates of the family ``TOUCH_LIMIT``."""
    plan, no_log = np.empty((3, 3)), np.empty((0, 5))
    before = Priced(0.0, np.inf, 0.0)
    for node in range(1, len(xs) - 1):
        here = Priced(xs[node], np.inf, 0.0)
        if 0.0 < bound[node] < np.inf:
            _write_plan(plan, xs, bound, TOUCH_LIMIT, float(node - 1), xs[node])
            time, work, held, _ = simulate(train, plan, no_log)
            here = Priced(xs[node], np.inf if held else time, work)
        _offer(best, first_s, float(node - 1), before, here)
        before = here


@kernel
def _tune(
    train: TrainOnTrack,
    xs: Floats,
    bound: Floats,
    best: Floats,
    runtime_s: float,
    tolerance_s: float,
    may_hold: bool,
    kept: Floats,
) -> tuple[float, bool]:
    """Tune one runtime's candidates, cheapest first; leave the best plan in ``kept``.

    Returns its work, and whether it holds a coast. A run that is early by up to
    ``tolerance_s`` is the last resort, and its work counts as infinite.
    """
    plan = np.empty((3, 3))
    no_log = np.empty((0, 5))
    state = np.empty(5)
    least_work, holds, least_early_s = np.inf, False, tolerance_s
    for _ in range(FAMILIES):
        family = 0
        for other in range(FAMILIES):
            if best[other, WORK] < best[family, WORK]:
                family = other
        # A run without a cruise is priced by a chord across a cell, which overrates it.
        margin = 1.05 if family == NO_CRUISE else 0.998
        promising = best[family, WORK] < least_work * margin
        best[family, WORK] = np.inf
        point = best[family, GUESS] if promising else np.nan
        state[:] = np.nan
        while not math.isnan(point):
            point = min(max(point, 0.0), xs[-1])
            _write_plan(plan, xs, bound, family, best[family, FIXED], point)
            time, work, held, _ = simulate(train, plan, no_log)
            early_s = runtime_s - time
            on_time = 0.0 <= early_s <= TIME_WINDOW_S
            if on_time:
                better = work < least_work
            else:
                better = least_work == np.inf and 0.0 <= early_s <= least_early_s
            if better and (may_hold or not held):
                for row, (x, aim, ceiling) in enumerate(plan):
                    _order(kept, row, x, aim, ceiling)
                least_work = work if on_time else np.inf
                holds, least_early_s = held, early_s
            if on_time:
                break
            miss_s = 0.5 * TIME_WINDOW_S - early_s
            point = next_guess(state, point, miss_s, best[family, SLOPE])
    return least_work, holds


def switching_plans(
    train: TrainOnTrack,
    table: Floats,
    first_s: float,
    count: int,
    improved: bool,
    tolerance_s: float,
) -> Floats:
    """The plans of least traction energy under one of the paper's controls.

    Both controls search all runs first. Where the best one holds a coast, both then
    search the runs that do not. So improved control is never worse than previous
    control, to the last digit.

    Parameters
    ----------
    train, table
        The run, and its ``time_to_go``.
    first_s, count
        The runtimes: ``first_s``, ``first_s + 1``, and so on.
    improved
        Whether a coast may be held at the limit.
    tolerance_s
        How early a run may be where none is on time.

    Returns
    -------
    numpy.ndarray
        A plan for each runtime, which is infinite where none is found.
    """
    xs = np.ascontiguousarray(train.cells[:, X])
    plans = np.full((count, 4, 3), np.inf)
    anywhere = np.full(len(xs), np.inf)
    best = _scan(train, table, anywhere, first_s, count)
    holding = {}
    works = []
    brinks = best[BRINK]
    for extra_s, plan in enumerate(plans):
        aim = (first_s + extra_s, tolerance_s)
        work, holds = _tune(train, xs, anywhere, best[:, extra_s], *aim, True, plan)
        works.append(work)
        if holds:
            holding[extra_s] = work
    if holding:
        bound = free_coasting(train)
        best = _scan(train, table, bound, first_s, count)
        _scan_edge(train, xs, bound, first_s, best[TOUCH_LIMIT])
        for extra_s, held_work in holding.items():
            plan = np.full((4, 3), np.inf)
            aim = (first_s + extra_s, tolerance_s)
            work, _ = _tune(train, xs, bound, best[:, extra_s], *aim, False, plan)
            if not improved or work < held_work:
                plans[extra_s], works[extra_s] = plan, work
    worth_creeping = improved & (CREEP_GAIN * brinks[:, WORK] < works)
    for extra_s in np.flatnonzero(worth_creeping).tolist():
        _, fixed, point, family = brinks[extra_s]
        for margin_m in (0.0, 0.1, -0.1, 1.0, -1.0):  # creeping may tip it into a stall
            plan = np.empty((3, 3))
            _write_plan(plan, xs, anywhere, int(family), fixed, point + margin_m)
            work, creeping = creep_out(train, plan, first_s + extra_s)
            if work < works[extra_s]:
                plans[extra_s] = creeping
                break
    return plans
