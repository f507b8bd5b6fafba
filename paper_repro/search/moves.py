"""The annealer's kernels: small changes to a timetable that keep its ranges, cycle time and sum of headways."""

import math

import numpy as np

from paper_repro.compiled import Floats, Ints, inline, leaf
from paper_repro.search.objective import Delays, Model, Work, column, cost

SHIFT, FORCE, HEADWAY, SHARED_FORCE = range(4)
"""The kinds of move."""


@leaf
def _uniform(stream: Ints) -> float:
    """SplitMix64 (Steele, Lea and Flood, 2014): numpy's generators cannot be used without reference counting."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    z = stream[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inline
def _below(stream: Ints, count: int) -> int:
    return int(_uniform(stream) * count)


@leaf
def _jump(stream: Ints, longest: int) -> int:
    """Up to ``longest`` either way; short jumps are the likeliest."""
    u = _uniform(stream)
    return (1 + int(u * u * u * longest)) * (1 if _uniform(stream) < 0.5 else -1)


@leaf
def _partner(stream: Ints, runs: int, run: int) -> int:
    """A gene to trade seconds with. A run nearby, or the one back over the same track, disturbs the fewest PSIs."""
    u = _uniform(stream)
    if u < 0.75:
        near = (run if u < 0.45 else runs - 1 - run) + _below(stream, 5) - 2
        return near if 0 <= near < runs else runs
    return runs if u < 0.8 else _below(stream, runs)


@leaf
def _change_force(genes: Ints, bounds: Ints, at: int, count: int, stream: Ints) -> None:
    value = min(max(genes[at] + _jump(stream, 3), bounds[0, at]), bounds[1, at])
    for gene in range(at, at + count):
        genes[gene] = value


@leaf
def _make_room(model: Model, genes: Ints, bounds: Ints, run: int, stream: Ints) -> None:
    """Give a run seconds from others until its force suffices, if they can be found."""
    runs = len(model.stands)
    for _ in range(100):
        if column(model, genes, run, genes[run]) >= 0 or genes[run] >= bounds[1, run]:
            return
        other = _partner(stream, runs, run)
        if genes[other] > bounds[0, other] and (other == runs or column(model, genes, other, genes[other] - 1) >= 0):
            genes[other] -= 1
            genes[run] += 1


@leaf
def _propose(model: Model, genes: Ints, bounds: Ints, kind: int, stream: Ints) -> None:
    runs, headways = len(model.stands), model.headways
    forces, run = runs + 1 + headways, _below(stream, runs)
    if kind == SHIFT:
        other, seconds = _partner(stream, runs, run), _jump(stream, 14)
        genes[run] += seconds
        genes[other] -= seconds
        for changed in (run, other):  # a shortened run may need its force back
            for at in (forces + changed, forces + runs + changed):
                if changed < runs and bounds[2, at] and column(model, genes, changed, genes[changed]) < 0:
                    genes[at] = bounds[1, at]
    elif kind == FORCE:
        for _ in range(1 + (_uniform(stream) < 0.3)):
            _change_force(genes, bounds, forces + runs * _below(stream, 2) + run, 1, stream)
        _make_room(model, genes, bounds, run, stream)
    elif kind == SHARED_FORCE:
        _change_force(genes, bounds, forces + runs * _below(stream, 2), runs, stream)
        for run in range(runs):
            _make_room(model, genes, bounds, run, stream)
    else:
        first = runs + 1 + _below(stream, headways)
        second = first + 1 if _uniform(stream) < 0.4 and first + 1 < forces else runs + 1 + _below(stream, headways)
        seconds = genes[second] - genes[first] if _uniform(stream) < 0.15 else _jump(stream, 20)
        most = min(bounds[1, first] - genes[first], genes[second] - bounds[0, second])
        least = max(bounds[0, first] - genes[first], genes[second] - bounds[1, second])
        seconds = min(max(seconds, least), most)
        genes[first] += seconds
        genes[second] -= seconds


@leaf
def _allowed(model: Model, genes: Ints, before: Ints, bounds: Ints) -> bool:
    """Whether a proposal is a change, and within the ranges and the database."""
    changed = False
    for gene in range(len(genes)):
        changed |= genes[gene] != before[gene]
        if not bounds[0, gene] <= genes[gene] <= bounds[1, gene]:
            return False
    for run in range(len(model.stands)):
        changed &= column(model, genes, run, genes[run]) >= 0
    return changed


@inline
def _copy(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@leaf
def walk(
    model: Model,
    delays: Delays,
    work: Work,
    bounds: Ints,
    odds: Floats,
    genes: Ints,
    memos: Ints,
    stream: Ints,
    temperature: float,
    evaluations: int,
    least: float,
) -> tuple[int, float]:
    """Metropolis steps at one temperature. Returns the evaluations made, and the least cost seen or ``least``.

    The rows of ``genes`` are the present timetable, scratch, and the best. Those of ``bounds`` are each gene's least
    and greatest value, and whether it may change by itself. ``odds`` are the cumulative chances of the kinds of move.
    """
    now, proposal, best = genes[0], genes[1], genes[2]
    present, done = cost(model, now, delays, work, memos[0]), 0
    for _ in range(200 * evaluations):
        if done == evaluations:
            break
        kind, u = 0, _uniform(stream)
        while kind < len(odds) - 1 and u >= odds[kind]:
            kind += 1
        _copy(now, proposal)
        _propose(model, proposal, bounds, kind, stream)
        if _allowed(model, proposal, now, bounds):
            _copy(memos[0], memos[1])
            new, done = cost(model, proposal, delays, work, memos[1]), done + 1
            if new <= present or _uniform(stream) < math.exp((present - new) / temperature):
                _copy(proposal, now)
                _copy(memos[1], memos[0])
                present = new
                if new < least:
                    _copy(now, best)
                    least = new
    return done, least
