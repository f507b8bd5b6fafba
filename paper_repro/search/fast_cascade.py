"""The cascade, made fast for a search. It is tested against ``energy.cascade``.

Method
------
It is hard to follow because it is fast, in three ways:

- Each PSI keeps a digest of what the trains do in it, and is worked out again only
  when that changes.
- All trains are alike. One train's passage through the PSI is laid out once,
  and then added in at each train's start.
- Powers are whole numbers of 10 W. Their sums are exact in any order, so the compiler
  may use the processor's vector units, and a seed still gives the same search on every
  machine.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from paper_repro.driving import motion
from paper_repro.energy.scorer import Scorer
from paper_repro.line import UP, Line, Section
from paper_repro.search.movements import Cycle, Movements
from paper_repro.support.compiled import Floats, Ints, inline_kernel, light_kernel
from paper_repro.timetable import Timetable

UNITS_PER_KW = 100.0
UNITS_PER_KWH = 3600 * UNITS_PER_KW
TRACTION_SUM, SURPLUS_SUM = range(2)
"""The rows of the sums over the trains in a PSI. The surplus is spare power less
demand, so the grid supplies what it lacks of 0."""
VECTOR = 32
"""Rows are added in whole multiples of this, since odd seconds would go one by one."""
DIGEST, ENERGY, PEAK = range(3)
"""What is remembered of each PSI."""
OUT, BACK = range(2)
FIRST, AFTER = range(2)
MIX = 1_000_003
"""A prime, by which a digest is multiplied before each number is added to it."""


class Intervals(NamedTuple):
    """The PSIs as the runs meet them. Powers are in units of 10 W.

    Attributes
    ----------
    borders_m
        By run and PSI, the distances run at which the train enters and leaves it.
    stand_psi
        By run, the PSI of the stand after it.
    runs_of
        By PSI and direction, the ``FIRST`` run in it and the one ``AFTER`` the last.
    arriving
        The share of spare power that is not lost on the way.
    """

    borders_m: Floats
    stand_psi: Ints
    runs_of: Ints
    max_power: Ints
    auxiliary: int
    arriving: float


class FastCascade(NamedTuple):
    """The PSIs, scratch for one passage and for all, and the memory by PSI."""

    intervals: Intervals
    passage: Ints
    sums: Ints
    trial: Ints
    accepted: Ints


def _borders_m(line: Line, section: Section) -> Floats:
    """For each PSI, the least distance run that is in it, and the least beyond it."""
    inner = [psi.start_m for psi in line.power_sections[1:]]
    ends_m = np.column_stack([[-np.inf, *inner], [*inner, np.inf]])
    if line.ring_length_m and inner:  # each PSI in the lap that is nearest to the run
        ends_m[0, 0], ends_m[-1, 1] = line.extent_m
        apart_m = (section.start_m + section.end_m) / 2 - ends_m.mean(axis=1)
        ends_m += line.ring_length_m * np.round(apart_m / line.ring_length_m)[:, None]
    distances_m = (ends_m - section.start_m) * section.direction
    if section.direction == UP:
        return distances_m
    return np.nextafter(distances_m[:, ::-1], np.inf)


def _intervals_of(line: Line, trains: int) -> Intervals:
    """The part of the supply that never changes."""
    borders_m = np.array([_borders_m(line, section) for section in line.sections])
    lengths_m = np.array([[section.length_m] for section in line.sections])
    touches = (borders_m[..., FIRST] <= lengths_m + 1) & (borders_m[..., AFTER] > 0)
    runs_of = np.zeros((len(line.power_sections), 2, 2), np.int64)
    for side, direction in zip((OUT, BACK), line.directions, strict=False):
        way = np.array(line.way(direction))
        for psi in range(len(runs_of)):
            inside = way[touches[way, psi]]
            if len(inside):
                runs_of[psi, side] = inside[0], inside[-1] + 1
    limits = [int(psi.value / 1000 * UNITS_PER_KW) for psi in line.power_sections]
    margin = trains + 1  # each train's power is rounded down by less than a unit
    return Intervals(
        borders_m=borders_m,
        stand_psi=line.psi(np.array([section.end_m for section in line.sections])),
        runs_of=runs_of,
        max_power=np.maximum(np.array(limits) - margin, 0),
        auxiliary=round(line.train.auxiliary_power_w / 1000 * UNITS_PER_KW),
        arriving=1.0 - line.transmission_loss,
    )


def _new_supply(intervals: Intervals, cycle_s: int, span_s: int) -> FastCascade:
    passage = np.zeros((2, cycle_s + VECTOR), np.int32)
    sums = np.zeros((2, cycle_s + span_s + VECTOR), np.int32)
    trial, accepted = np.zeros((2, len(intervals.max_power), 3), np.int64)
    return FastCascade(intervals, passage, sums, trial, accepted)


def maker(scorer: Scorer, original: Timetable) -> Callable[..., FastCascade]:
    """See ``search.objective``."""
    return partial(_new_supply, _intervals_of(scorer.line, len(original.starts_s)))


def peak_power_kw(supply: FastCascade) -> float:
    """The greatest traction in a PSI, in the timetable that was last evaluated."""
    return float(supply.trial[:, PEAK].max()) / UNITS_PER_KW


@inline_kernel
def _seconds_before(distances_m: Floats, border_m: float) -> int:
    """The seconds of a run before it reaches a border, by bisection."""
    low = 0
    high = len(distances_m)
    if border_m < distances_m[0]:
        return low
    while low < high and border_m <= distances_m[-1]:
        middle = (low + high) // 2
        if distances_m[middle] < border_m:
            low = middle + 1
        else:
            high = middle
    return high


@light_kernel
def _add_run(
    intervals: Intervals,
    seconds: Floats,
    movements: Movements,
    run: int,
    psi: int,
    origin_s: int,
    sums: Ints,
) -> tuple[int, int, int]:
    """Add the seconds that a run and its stand spend in a PSI, timed from an origin.

    Returns when it enters and leaves, and what its own regeneration leaves unfed.
    """
    column, runtime_s = movements.column[run], movements.runtime_s[run]
    departure_s = movements.departure_s[run] - origin_s
    distances_m = seconds[motion.DISTANCE, column : column + runtime_s]
    first = _seconds_before(distances_m, intervals.borders_m[run, psi, FIRST])
    after = _seconds_before(distances_m, intervals.borders_m[run, psi, AFTER])
    traction_kw = seconds[motion.TRACTION, column + first : column + after]
    regen_kw = seconds[motion.REGEN, column + first : column + after]
    enter_s, leave_s = departure_s + first, departure_s + after
    traction = sums[TRACTION_SUM, enter_s:]
    surplus = sums[SURPLUS_SUM, enter_s:]
    auxiliary, arriving = np.int32(intervals.auxiliary), np.float32(intervals.arriving)
    scale = np.float32(UNITS_PER_KW)
    unfed = 0
    for second in range(after - first):
        pull = np.int32(traction_kw[second] * scale)
        regen = np.int32(regen_kw[second] * scale)
        own = np.int32(min(regen, auxiliary))
        spare = np.int32(np.float32(np.int32(regen - own)) * arriving)
        regenerating = regen_kw[second] > 0
        traction[second] += pull
        surplus[second] += spare - pull - (0 if regenerating else auxiliary)
        unfed += int(auxiliary - own) if regenerating else 0
    if intervals.stand_psi[run] == psi:
        arrival_s = departure_s + runtime_s
        leave_s = movements.until_s[run] - origin_s
        standing = sums[SURPLUS_SUM, arrival_s:]
        for second in range(leave_s - arrival_s):
            standing[second] -= auxiliary
    return enter_s, leave_s, unfed


@inline_kernel
def _add(source: Ints, target: Ints) -> None:
    for second in range(len(source)):
        target[second] = np.int32(target[second] + source[second])


@inline_kernel
def _clear(values: Ints) -> None:
    for second in range(len(values)):
        values[second] = 0


@light_kernel
def _supplied(sums: Ints, size: int, repeat_s: int) -> tuple[int, int]:
    """What the grid supplies and the peak traction, in seconds that it then clears."""
    used = min(size, repeat_s or size)
    # In a service that repeats, later laps fall on the same seconds as the first.
    for row in range(2):
        for lap_s in range(used, size, max(used, 1)):
            _add(sums[row, lap_s : min(lap_s + used, size)], sums[row])
        _clear(sums[row, used:size])
    traction = sums[TRACTION_SUM, :used]
    surplus = sums[SURPLUS_SUM]
    supplied, peak = np.int64(0), np.int32(0)
    for second in range(len(traction)):
        supplied -= np.int32(min(surplus[second], np.int32(0)))
        peak = np.int32(max(peak, traction[second]))
        surplus[second] = traction[second] = 0
    return int(supplied), int(peak)


@inline_kernel
def _return_s(runs_of: Ints, movements: Movements, repeat_s: int) -> int:
    """From the first run out in a PSI to the first back, less any time it is empty."""
    departure_s = movements.departure_s
    out_s = departure_s[runs_of[OUT, FIRST]]
    back_s = departure_s[runs_of[BACK, FIRST]]
    # While the PSI is empty nothing is exchanged, so a longer pause would only change
    # the digest.
    if not repeat_s:
        left_s = movements.until_s[runs_of[OUT, AFTER] - 1]
        back_s = min(back_s, left_s + movements.start_s[-1])
    return int(back_s - out_s)


@light_kernel
def _evaluate_psi(
    supply: FastCascade, cycle: Cycle, movements: Movements, psi: int
) -> tuple[int, int]:
    """The net energy and the peak in a PSI."""
    intervals, seconds = supply.intervals, cycle.database.seconds
    passage, runs_of = supply.passage, intervals.runs_of[psi]
    return_s = _return_s(runs_of, movements, cycle.repeat_s)  # on a ring, maybe < 0
    unfed = size = 0
    for side in (OUT, BACK):
        origin_s = movements.departure_s[runs_of[side, FIRST]]
        low, high = passage.shape[1], 0
        for run in range(runs_of[side, FIRST], runs_of[side, AFTER]):
            enter_s, leave_s, more = _add_run(
                intervals, seconds, movements, run, psi, origin_s, passage
            )
            unfed += more
            low = min(low, enter_s)
            high = max(high, leave_s)
        if low >= high:
            continue
        offset_s = max(return_s if side == BACK else -return_s, 0)
        for row in range(2):
            one = passage[row, low : high + (low - high) % VECTOR]
            for start_s in movements.start_s:
                _add(one, supply.sums[row, start_s + offset_s + low :])
            _clear(one)
        size = max(size, movements.start_s[-1] + offset_s + high)
    supplied, peak = _supplied(supply.sums, size, cycle.repeat_s)
    return len(movements.start_s) * unfed + supplied, peak


@light_kernel
def evaluate(
    supply: FastCascade, cycle: Cycle, movements: Movements
) -> tuple[float, float]:
    """See ``search.objective``. The excess is the traction above each PSI's limit."""
    spacing = 1
    for start_s in movements.start_s:
        spacing = spacing * MIX + start_s
    energy, excess = 0, 0.0
    for psi, limit in enumerate(supply.intervals.max_power):
        runs_of, known = supply.intervals.runs_of[psi], supply.trial[psi]
        digest = spacing * MIX + _return_s(runs_of, movements, cycle.repeat_s)
        for side in (OUT, BACK):
            origin_s = movements.departure_s[runs_of[side, FIRST]]
            for run in range(runs_of[side, FIRST], runs_of[side, AFTER]):
                digest = digest * MIX + movements.column[run]
                digest = digest * MIX + movements.departure_s[run] - origin_s
                digest = digest * MIX + movements.until_s[run] - origin_s
        known[DIGEST] = digest
        # The same runs at the same times give the same energy, so it is not redone.
        if digest == supply.accepted[psi, DIGEST]:
            known[ENERGY] = supply.accepted[psi, ENERGY]
            known[PEAK] = supply.accepted[psi, PEAK]
        else:
            known[ENERGY], known[PEAK] = _evaluate_psi(supply, cycle, movements, psi)
        energy += known[ENERGY]
        if known[PEAK] > limit:
            excess += 1.0 + (known[PEAK] - limit) / (1000 * UNITS_PER_KW)
    return energy / UNITS_PER_KWH, excess


@light_kernel
def accept(supply: FastCascade) -> None:
    """See ``search.objective``."""
    for psi, item in np.ndindex(supply.trial.shape):
        supply.accepted[psi, item] = supply.trial[psi, item]
