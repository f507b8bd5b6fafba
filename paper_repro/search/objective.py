"""The optimisers' objective: net energy, recomputed only in the PSIs that a change touches.

Powers are whole numbers of 10 W here. Their sums are exact in any order, so the compiler may use the processor's
vector units and a seed still gives the same search on every machine.

A timetable is a vector of *genes*: for each run its runtime, then the turnaround, the headways, and for each run the
index of ``k_traction`` and then of ``k_brake``.
"""

from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, Ints, inline, kernel, leaf

UNITS_PER_KW = 100.0
UNITS_PER_KWH = 3600 * UNITS_PER_KW
OVERLOAD_KWH = 1e6
"""The cost of overloading a PSI at all, and again for each further MW: feasibility comes first."""
TRACTION, SPARE, DEMAND = range(3)
MIX = 1_000_003


class Model(NamedTuple):
    """A line and its database, as arrays."""

    start: Ints
    """By run, ``k_traction``, ``k_brake`` and runtime: the column of ``seconds``, or -1 where there is no such run."""
    first_runtime: Ints
    seconds: Floats
    borders: Floats
    """By run and PSI, the distances run at which the train enters and leaves it."""
    stands: Ints
    stand_psi: Ints
    runs_of: Ints
    """By PSI and direction, the first run in it and the one after the last."""
    max_power: Ints
    headways: int
    period: int
    """The seconds after which a steady service repeats; 0 in the paper's period."""
    aux: int
    kept: float


class Delays(NamedTuple):
    """Seconds added to the stand after each run, by draw, train and run, and what a late train may do about them."""

    extra: Ints
    recovery: Ints
    shortest_turnaround: int


class Work(NamedTuple):
    """Scratch arrays. ``plays`` has, by train and run, the column of ``seconds``, the runtime and the departure."""

    plays: Ints
    passage: Ints
    total: Ints


@inline
def column(model: Model, genes: Ints, run: int, runtime: int) -> int:
    """Where a run's seconds are stored at this runtime and its genes' coefficients, or -1."""
    runs, index = len(model.stands), runtime - model.first_runtime[run]
    if not 0 <= index < model.start.shape[3]:
        return -1
    at = runs + 1 + model.headways + run
    return int(model.start[run, genes[at], genes[at + runs], index])


@leaf
def play(model: Model, genes: Ints, delays: Delays, draw: int, plays: Ints) -> None:
    """Fill in what each train does under one draw of delays; with ``draw`` -1, only the first, and on time.

    A late train drives each run up to its ``recovery`` faster, as far as the database has such runs, and cuts the
    turnaround to the shortest allowed. No train is ever early. The last row's departure is the end of the cycle.
    """
    runs, begin = len(model.stands), 0
    for train in range(1 if draw < 0 else len(plays)):
        begin += genes[runs + train] if train else 0
        time, late = begin, 0
        for run in range(runs):
            gain = min(late, delays.recovery[run])
            while gain and column(model, genes, run, genes[run] - gain) < 0:
                gain -= 1
            runtime, stand = genes[run] - gain, model.stands[run]
            plays[train, run, 0], plays[train, run, 1] = column(model, genes, run, runtime), runtime
            plays[train, run, 2] = time
            late -= gain
            if run == runs // 2 - 1:
                cut = min(late, max(genes[runs] - delays.shortest_turnaround, 0))
                stand, late = genes[runs] - cut, late - cut
            elif draw >= 0:
                stand, late = stand + delays.extra[draw, train, run], late + delays.extra[draw, train, run]
            time += runtime + stand
        plays[train, runs, 2] = max(time, begin + model.period)


@inline
def _reached(distances: Floats, border: float) -> int:
    low, high = 0, len(distances)
    if border < distances[0]:
        return low
    while low < high and border <= distances[-1]:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if distances[middle] < border else (low, middle)
    return high


@leaf
def _lay(model: Model, plays: Ints, run: int, psi: int, shift: int, into: Ints) -> tuple[int, int, int]:
    """Add the seconds that one run, and the stand after it, spend in a PSI, ``shift`` after their own time.

    Returns what the train draws when nothing is passed on to it, and the slots from its first to after its last.
    """
    at, runtime, leave = plays[run, 0], plays[run, 1], plays[run, 2] + shift
    distances = model.seconds[2, at : at + runtime]
    first, last = _reached(distances, model.borders[run, psi, 0]), _reached(distances, model.borders[run, psi, 1])
    pulls, regens = model.seconds[0, at + first : at + last], model.seconds[1, at + first : at + last]
    traction, spare, demand = (
        into[TRACTION, leave + first :],
        into[SPARE, leave + first :],
        into[DEMAND, leave + first :],
    )
    aux, kept, scale, drawn = np.int32(model.aux), np.float32(model.kept), np.float32(UNITS_PER_KW), 0
    for t in range(last - first):
        pull, regen = np.int32(pulls[t] * scale), np.int32(regens[t] * scale)
        own = np.int32(min(regen, aux))
        traction[t] += pull
        spare[t] += np.int32(np.float32(np.int32(regen - own)) * kept)
        demand[t] += pull + (0 if regens[t] > 0 else aux)
        drawn += int(pull + aux - own)
    if model.stand_psi[run] == psi:
        last = plays[run + 1, 2] - plays[run, 2]
        standing = into[DEMAND, leave + runtime : leave + last]
        for t in range(len(standing)):
            standing[t] += aux
        drawn += len(standing) * model.aux
    return drawn, leave + first, leave + last


@inline
def _add(source: Ints, target: Ints) -> None:
    for t in range(len(source)):
        target[t] = np.int32(target[t] + source[t])


@inline
def _clear(values: Ints) -> None:
    for t in range(len(values)):
        values[t] = 0


@leaf
def _settle(total: Ints, size: int, period: int) -> tuple[int, int]:
    """The power passed on and the peak traction in the first ``size`` slots, which are left cleared."""
    if 0 < period < size:
        for row in range(3):
            for lap in range(period, size, period):
                _add(total[row, lap : min(lap + period, size)], total[row])
    used = min(size, period) if period else size
    traction, spare, demand = total[TRACTION, :used], total[SPARE, :used], total[DEMAND, :used]
    passed, peak = np.int64(0), np.int32(0)
    for t in range(used):
        passed += np.int32(min(spare[t], demand[t]))
        peak = np.int32(max(peak, traction[t]))
    for row in range(3):
        _clear(total[row, :size])
    return int(passed), int(peak)


@inline
def _gap(model: Model, plays: Ints, psi: int, span: int) -> int:
    """From the first run out in a PSI to the first run back, less any time in which no train is there."""
    out, after, back = model.runs_of[psi, 0, 0], model.runs_of[psi, 0, 1], model.runs_of[psi, 1, 0]
    gap = plays[back, 2] - plays[out, 2]
    return int(gap if model.period else min(gap, plays[after, 2] - plays[out, 2] + span))


@leaf
def _punctual(model: Model, genes: Ints, work: Work, psi: int, span: int) -> tuple[int, int]:
    """Net energy and peak in a PSI: one train's two passages are laid out once, and added for each train."""
    plays, runs = work.plays[0], len(model.stands)
    trains = model.headways + (model.period == 0)
    drawn = size = 0
    for side in range(2):
        first, low, high = model.runs_of[psi, side, 0], len(work.passage[0]), 0
        for run in range(first, model.runs_of[psi, side, 1]):
            more, begin, end = _lay(model, plays, run, psi, -plays[first, 2], work.passage)
            drawn, low, high = drawn + more, min(low, begin), max(high, end)
        start = side * _gap(model, plays, psi, span)
        for train in range(trains if low < high else 0):
            start += genes[runs + train] if train else 0
            for row in range(3):
                _add(work.passage[row, low:high], work.total[row, start + low :])
            size = max(size, start + high)
        for row in range(3):
            _clear(work.passage[row, :high])
    passed, peak = _settle(work.total, size, model.period)
    return trains * drawn - passed, peak


@leaf
def _delayed(model: Model, work: Work, psi: int) -> int:
    drawn = size = 0
    for train in range(len(work.plays)):
        for side in range(2):
            for run in range(model.runs_of[psi, side, 0], model.runs_of[psi, side, 1]):
                more, _, end = _lay(model, work.plays[train], run, psi, 0, work.total)
                drawn, size = drawn + more, max(size, end)
    return drawn - _settle(work.total, size, model.period)[0]


@inline
def _digest(model: Model, plays: Ints, psi: int, origin: int, each_side: bool, key: int) -> int:
    """Mix into ``key`` what one train does in a PSI, with times counted from ``origin`` or from each side's start."""
    for side in range(2):
        first = model.runs_of[psi, side, 0]
        origin = plays[first, 2] if each_side else origin
        for run in range(first, model.runs_of[psi, side, 1]):
            key = ((key * MIX + plays[run, 0]) * MIX + plays[run, 2] - origin) * MIX + plays[run + 1, 2] - origin
    return key


@leaf
def cost(model: Model, genes: Ints, delays: Delays, work: Work, memo: Ints) -> float:
    """Net energy in kWh, the mean over the draws if there are any, plus the penalty for overload when on time.

    ``memo`` keeps, for the punctual case and each draw and for each PSI, a digest of what happens there and its
    energy and peak. Only those whose digest differs are worked out again.
    """
    runs, draws = len(model.stands), len(delays.extra)
    spacing = span = 1
    for headway in genes[runs + 1 : runs + 1 + model.headways]:
        spacing, span = spacing * MIX + headway, span + headway
    net, penalty = 0, 0.0
    for draw in range(-1, draws):
        play(model, genes, delays, draw, work.plays)
        for psi in range(len(model.max_power)):
            entry = memo[3 * ((draw + 1) * len(model.max_power) + psi) :]
            if draw < 0:
                key = _digest(model, work.plays[0], psi, 0, True, spacing * MIX + _gap(model, work.plays[0], psi, span))
                if key != entry[0]:
                    entry[0] = key
                    entry[1], entry[2] = _punctual(model, genes, work, psi, span)
                if entry[2] > model.max_power[psi]:
                    penalty += OVERLOAD_KWH * (1.0 + (entry[2] - model.max_power[psi]) / (1000 * UNITS_PER_KW))
            else:
                key, origin = 1, work.plays[0, model.runs_of[psi, 0, 0], 2]
                for train in range(len(work.plays)):
                    key = _digest(model, work.plays[train], psi, origin, False, key)
                if key != entry[0]:
                    entry[0], entry[1] = key, _delayed(model, work, psi)
            if draw >= 0 or not draws:
                net += entry[1]
    return net / max(draws, 1) / UNITS_PER_KWH + penalty


@kernel
def fresh_cost(model: Model, genes: Ints, delays: Delays, work: Work) -> float:
    return cost(model, genes, delays, work, np.zeros(3 * (len(delays.extra) + 1) * len(model.max_power), np.int64))
