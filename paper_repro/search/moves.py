"""The annealer's kernels: small changes that keep the cycle time and the period."""

import math
from typing import NamedTuple

import numpy as np

from paper_repro.driving.database import Database
from paper_repro.search.movements import Parts, can_drive, split
from paper_repro.search.objective import Objective, accept, cost
from paper_repro.support.compiled import Floats, Ints, inline_kernel, light_kernel

# Kernels cannot use NumPy's generators without counting references, which is slow.


def new_stream(*seed: int) -> Ints:
    """The state of a generator."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@light_kernel
def uniform(stream: Ints) -> float:
    """A number from 0 up to 1, by SplitMix64 (Steele, Lea and Flood, 2014)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = stream[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    return float(bits >> np.uint64(11)) / 2.0**53


@inline_kernel
def below(stream: Ints, count: int) -> int:
    """A whole number from 0 up to ``count``."""
    return int(uniform(stream) * count)


@light_kernel
def jump(stream: Ints, longest: int) -> int:
    """From 1 to ``longest``, either way. Short jumps are the likeliest."""
    share = uniform(stream)
    length = 1 + int(share * share * share * longest)
    return length if uniform(stream) < 0.5 else -length


SHIFT, FORCE, HEADWAY, SHARED_FORCE = range(4)
"""The kinds of move."""
MOST_TRIES = 200
"""For each evaluation. A problem may be so tight that hardly any move is allowed."""


class Rules(NamedTuple):
    """What the moves may do.

    Attributes
    ----------
    low, high
        The least and greatest value of each gene.
    group
        For each gene, a number. Seconds move only between genes with the same one.
    own_forces
        Whether a run's coefficients may change without the other runs'.
    odds
        The cumulative chances of the kinds of move.
    """

    low: Ints
    high: Ints
    group: Ints
    own_forces: bool
    odds: Floats


class Walker(NamedTuple):
    """The present genes, room for a proposal, the best so far, and random numbers."""

    present: Ints
    proposal: Ints
    best: Ints
    stream: Ints


@light_kernel
def _any_partner(stream: Ints, runs: int, run: int) -> int:
    """A place in ``times`` to trade seconds with.

    A run nearby, or the one back over the same track, disturbs the fewest PSIs.
    """
    luck = uniform(stream)
    turnaround = runs
    if luck < 0.75:
        around = run if luck < 0.45 else runs - 1 - run
        near = around + below(stream, 5) - 2
        return near if 0 <= near < runs else turnaround
    return turnaround if luck < 0.8 else below(stream, runs)


@light_kernel
def _partner(rules: Rules, stream: Ints, runs: int, run: int) -> int:
    """``_any_partner``, drawn again until it is of the run's own group."""
    group = split(rules.group, runs).times
    while True:
        other = _any_partner(stream, runs, run)
        if group[other] == group[run]:
            return other


@light_kernel
def _shift(
    database: Database, parts: Parts, rules: Rules, run: int, stream: Ints
) -> None:
    """Move some seconds between a run and a partner."""
    runs = len(parts.runtimes)
    high = split(rules.high, runs)
    other = _partner(rules, stream, runs, run)
    seconds = jump(stream, 14)
    parts.times[run] += seconds
    parts.times[other] -= seconds
    for changed in (run, other):  # a shortened run may need its force back
        if changed < runs and rules.own_forces:
            if not can_drive(database, parts, changed, parts.times[changed]):
                parts.traction[changed] = high.traction[changed]
            if not can_drive(database, parts, changed, parts.times[changed]):
                parts.brake[changed] = high.brake[changed]


@light_kernel
def _change_force(
    parts: Parts, rules: Rules, first: int, after: int, stream: Ints
) -> None:
    """Give some runs a new coefficient of traction, or else of braking."""
    runs = len(parts.runtimes)
    least = split(rules.low, runs).traction[first]
    most = split(rules.high, runs).traction[first]
    side = parts.brake if below(stream, 2) else parts.traction
    value = min(max(side[first] + jump(stream, 3), least), most)
    for run in range(first, after):
        side[run] = value


@light_kernel
def _make_room(
    database: Database, parts: Parts, rules: Rules, run: int, stream: Ints
) -> None:
    """Give a run seconds from others until its force suffices, if there are any."""
    runs = len(parts.runtimes)
    times = parts.times
    low, high = split(rules.low, runs).times, split(rules.high, runs).times
    for _ in range(100):
        if can_drive(database, parts, run, times[run]) or times[run] >= high[run]:
            return
        other = _partner(rules, stream, runs, run)
        if times[other] <= low[other]:
            continue
        if other == runs or can_drive(database, parts, other, times[other] - 1):
            times[other] -= 1
            times[run] += 1


@light_kernel
def _trade_headways(parts: Parts, rules: Rules, stream: Ints) -> None:
    """Move seconds between two headways, or swap them."""
    runs = len(parts.runtimes)
    headways = parts.headways
    low, high = split(rules.low, runs).headways, split(rules.high, runs).headways
    first = below(stream, len(headways))
    second = first + 1
    if uniform(stream) >= 0.4 or second == len(headways):
        second = below(stream, len(headways))
    swap = uniform(stream) < 0.15
    seconds = headways[second] - headways[first] if swap else jump(stream, 20)
    most = min(high[first] - headways[first], headways[second] - low[second])
    least = max(low[first] - headways[first], headways[second] - high[second])
    # Cutting the move to the ranges wastes fewer tries than refusing it.
    seconds = min(max(seconds, least), most)
    headways[first] += seconds
    headways[second] -= seconds


@light_kernel
def _propose(database: Database, parts: Parts, rules: Rules, stream: Ints) -> None:
    """Make one move of a random kind."""
    kind = 0
    luck = uniform(stream)
    while kind < len(rules.odds) - 1 and luck >= rules.odds[kind]:
        kind += 1
    runs = len(parts.runtimes)
    run = below(stream, runs)
    if kind == SHIFT:
        _shift(database, parts, rules, run, stream)
    elif kind == FORCE:
        for _ in range(2 if uniform(stream) < 0.3 else 1):
            _change_force(parts, rules, run, run + 1, stream)
        _make_room(database, parts, rules, run, stream)
    elif kind == SHARED_FORCE:
        _change_force(parts, rules, 0, runs, stream)
        for each in range(runs):
            _make_room(database, parts, rules, each, stream)
    else:
        _trade_headways(parts, rules, stream)


@light_kernel
def _allowed(database: Database, walker: Walker, rules: Rules) -> bool:
    """Whether the proposal is a change, and within the ranges and the database."""
    changed = False
    for gene, value in enumerate(walker.proposal):
        changed |= value != walker.present[gene]
        if not rules.low[gene] <= value <= rules.high[gene]:
            return False
    parts = split(walker.proposal, len(database.start))
    for run, runtime_s in enumerate(parts.runtimes):
        if not can_drive(database, parts, run, runtime_s):
            return False
    return changed


@inline_kernel
def _copy(source: Ints, target: Ints) -> None:
    for gene in range(len(source)):
        target[gene] = source[gene]


@light_kernel
def walk(
    objective: Objective,
    rules: Rules,
    walker: Walker,
    temperature_kwh: float,
    evaluations: int,
    least_cost: float,
) -> tuple[int, float]:
    """Take Metropolis steps at one temperature.

    Returns the evaluations made, and the least cost seen. ``walker.best`` changes only
    for a cost below ``least_cost``.
    """
    database, stream = objective.cycle.database, walker.stream
    proposal = split(walker.proposal, len(database.start))
    present_cost = cost(objective, walker.present)
    done = 0
    accept(objective.supply)
    for _ in range(MOST_TRIES * evaluations):
        if done == evaluations:
            break
        _copy(walker.present, walker.proposal)
        _propose(database, proposal, rules, stream)
        if not _allowed(database, walker, rules):
            continue
        new_cost = cost(objective, walker.proposal)
        done += 1
        gain_kwh = present_cost - new_cost
        # A worse timetable is sometimes taken, to leave a local optimum.
        if gain_kwh >= 0 or uniform(stream) < math.exp(gain_kwh / temperature_kwh):
            accept(objective.supply)
            _copy(walker.proposal, walker.present)
            present_cost = new_cost
            if new_cost < least_cost:
                _copy(walker.present, walker.best)
                least_cost = new_cost
    return done, least_cost
