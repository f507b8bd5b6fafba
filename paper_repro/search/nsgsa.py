"""NS-GSA: the paper's genetic annealing algorithm with neighbourhood search.

Method
------
In each generation, every individual tries some neighbours and accepts the best as in
simulated annealing. The population then breeds, by tournament, crossover and mutation.
The docstrings number the paper's steps. Our *tuned* search has smaller neighbours, a
larger tournament and more mutation than the paper's wording, which ``as_worded`` gives.

The fitness is the net energy. No step may add to a breach of the supply's limits, and
a neighbour that lessens one is always accepted. A penalty in the fitness would favour
weak traction from the first generation on, and the population would never leave it.

References
----------
Zhou et al. (2018), section 4.2.
"""

import math
from typing import NamedTuple

import numpy as np

from paper_repro.schema import Tuning
from paper_repro.search.movements import can_drive, split
from paper_repro.search.moves import MOST_TRIES, Rules, below, new_stream, uniform
from paper_repro.search.objective import (
    PENALTY_KWH,
    Objective,
    accept,
    energy_and_excess,
)
from paper_repro.search.problem import Outcome, Problem
from paper_repro.support.compiled import Floats, Ints, inline_kernel, light_kernel
from paper_repro.support.parallel import progress_bar, stop_if_abandoned

COLDEST_KWH = 1e-12
"""A very long search would otherwise cool down to zero, and divide by it."""
SETTLED = 1e-4
"""A search has converged once ``patience`` generations gain less than this share."""
MOST_GENERATIONS = 100_000
BEST, RIVAL, TRIAL = np.array([-1, -2, -3])
"""The last rows: the best individual so far, the best neighbour, and the latest. As
plain integers, each would get its own compiled copy of the kernels."""


class Evolution(NamedTuple):
    """A search in progress, with the constants of its ``Tuning``.

    Attributes
    ----------
    genes, kwh, excess
        A row for each of the population, then for each child, and three more.
    sums
        By group of genes, what they must sum to.
    counts
        The evaluations so far, and the budget.
    """

    objective: Objective
    rules: Rules
    genes: Ints
    kwh: Floats
    excess: Floats
    sums: Ints
    counts: Ints
    stream: Ints
    population: int
    neighbours: int
    neighbourhood_s: int
    trades: int
    tournament: int
    crossover: float
    mutation: float
    keep_best: bool


@light_kernel
def _copy(search: Evolution, source: int, target: int) -> None:
    for gene, value in enumerate(search.genes[source]):
        search.genes[target, gene] = value
    search.kwh[target] = search.kwh[source]
    search.excess[target] = search.excess[source]


@inline_kernel
def _is_better(search: Evolution, row: int, other: int) -> bool:
    excess, kwh = search.excess, search.kwh
    return (excess[row], kwh[row]) < (excess[other], kwh[other])


@light_kernel
def rate(search: Evolution, row: int) -> None:
    """(3) Evaluation. An individual beyond the budget is skipped, and never chosen."""
    search.kwh[row] = search.excess[row] = np.inf
    if search.counts[0] < search.counts[1]:
        search.counts[0] += 1
        evaluated = energy_and_excess(search.objective, search.genes[row])
        search.kwh[row], search.excess[row] = evaluated
        accept(search.objective.supply)  # the next is alike, so its PSIs may be known
        if _is_better(search, row, BEST):
            _copy(search, row, BEST)


@light_kernel
def _may_be(search: Evolution, row: int, gene: int, value: int) -> bool:
    """Whether a time is within its range and, if it is a runtime, can be driven."""
    database = search.objective.cycle.database
    runs = len(database.start)
    if not search.rules.low[gene] <= value <= search.rules.high[gene]:
        return False
    parts = split(search.genes[row], runs)
    return gene >= runs or can_drive(database, parts, gene, value)


@light_kernel
def _restore(search: Evolution, row: int) -> bool:
    """Make each run drivable and restore the sums, or return false."""
    genes = search.genes[row]
    group = search.rules.group
    runs = len(search.objective.cycle.stands_s)
    times = len(genes) - 2 * runs
    for run in range(runs):
        while not _may_be(search, row, run, genes[run]):
            genes[run] += 1
            if genes[run] > search.rules.high[run]:
                return False
    for number, owed_s in enumerate(search.sums):
        for gene in range(times):
            owed_s -= genes[gene] if group[gene] == number else 0
        for _ in range(MOST_TRIES * times if owed_s else 0):
            gene = below(search.stream, times)
            step_s = 1 if owed_s > 0 else -1
            while (
                owed_s
                and group[gene] == number
                and _may_be(search, row, gene, genes[gene] + step_s)
            ):
                genes[gene] += step_s
                owed_s -= step_s
            if not owed_s:
                break
        if owed_s:
            return False
    return True


@light_kernel
def _trade(search: Evolution, row: int) -> None:
    """Move seconds between two runs of one direction, which keeps its journey time."""
    genes, stream = search.genes[row], search.stream
    each_way = search.objective.cycle.turning_run + 1
    for _ in range(MOST_TRIES):
        first = each_way * below(stream, 2)
        giver = first + below(stream, each_way)
        taker = first + below(stream, each_way)
        seconds = 1 + below(stream, search.neighbourhood_s)
        can_give = _may_be(search, row, giver, genes[giver] - seconds)
        can_take = _may_be(search, row, taker, genes[taker] + seconds)
        if giver != taker and can_give and can_take:
            genes[giver] -= seconds
            genes[taker] += seconds
            return


@light_kernel
def _redraw(search: Evolution, row: int) -> None:
    """Draw each runtime anew near its own. Another of its direction makes that up."""
    genes, stream = search.genes[row], search.stream
    each_way = search.objective.cycle.turning_run + 1
    for run in range(2 * each_way):
        other = run - run % each_way + below(stream, each_way)
        seconds = below(stream, 2 * search.neighbourhood_s + 1) - search.neighbourhood_s
        can_take = _may_be(search, row, run, genes[run] + seconds)
        if can_take and _may_be(search, row, other, genes[other] - seconds):
            genes[run] += seconds
            genes[other] -= seconds


@light_kernel
def _search_around(search: Evolution, row: int, temperature_kwh: float) -> None:
    """(2) Neighbourhood search, and (4) the Metropolis criterion for the best."""
    search.kwh[RIVAL] = search.excess[RIVAL] = np.inf
    for _ in range(search.neighbours):
        _copy(search, row, TRIAL)
        if not search.trades:
            _redraw(search, TRIAL)
        for _ in range(search.trades):
            _trade(search, TRIAL)
        rate(search, TRIAL)
        if _is_better(search, TRIAL, RIVAL):
            _copy(search, TRIAL, RIVAL)
    chance = math.exp(min((search.kwh[row] - search.kwh[RIVAL]) / temperature_kwh, 0.0))
    as_feasible = search.excess[RIVAL] == search.excess[row]
    lucky = as_feasible and uniform(search.stream) < chance
    if lucky or _is_better(search, RIVAL, row):
        _copy(search, RIVAL, row)


@light_kernel
def _select(search: Evolution, turn: int) -> int:
    """(5) Selection: the fittest of a few; without a tournament, each in its turn."""
    if not search.tournament:
        return turn % search.population
    chosen = below(search.stream, search.population)
    for _ in range(search.tournament - 1):
        other = below(search.stream, search.population)
        chosen = other if search.kwh[other] < search.kwh[chosen] else chosen
    return chosen


@light_kernel
def cross(search: Evolution, row: int, other: int) -> None:
    """(6) Crossover: two individuals swap one gene in each of the three parts."""
    runs = len(search.objective.cycle.stands_s)
    ours, theirs = split(search.genes[row], runs), split(search.genes[other], runs)
    for mine, yours in ((ours.times, theirs.times), (ours.headways, theirs.headways)):
        if len(mine):
            gene = below(search.stream, len(mine))
            mine[gene], yours[gene] = yours[gene], mine[gene]
    first = runs * below(search.stream, 2)  # all runs share each coefficient
    for gene in range(first, first + runs):
        ours.forces[gene], theirs.forces[gene] = theirs.forces[gene], ours.forces[gene]


@light_kernel
def mutate(search: Evolution, row: int) -> None:
    """(7) Mutation: one gene is drawn anew within its range."""
    runs = len(search.objective.cycle.stands_s)
    times = search.genes.shape[1] - 2 * runs
    gene = below(search.stream, times + 2)
    count = 1
    if gene >= times:
        gene, count = times + runs * (gene - times), runs
    low, high = search.rules.low[gene], search.rules.high[gene]
    search.genes[row, gene : gene + count] = low + below(search.stream, high - low + 1)


@light_kernel
def _keep_the_constraints(search: Evolution, child: int, parent: int) -> None:
    """A child that cannot be restored, or that adds to a breach, is its parent."""
    if _restore(search, child):
        changed = False
        for gene, value in enumerate(search.genes[child]):
            changed |= value != search.genes[parent, gene]
        if changed:
            rate(search, child)
        if search.excess[child] <= search.excess[parent]:
            return
    _copy(search, parent, child)


@light_kernel
def generation(search: Evolution, temperature_kwh: float) -> None:
    """Steps 2 to 7, once."""
    size = search.population
    for row in range(size):
        _search_around(search, row, temperature_kwh)
    for row in range(size, 2 * size, 2):
        parents = (_select(search, row + 1), _select(search, row + 2))
        _copy(search, parents[0], row)
        _copy(search, parents[1], row + 1)
        if uniform(search.stream) < search.crossover:
            cross(search, row, row + 1)
        for number, parent in enumerate(parents):
            if uniform(search.stream) < search.mutation:
                mutate(search, row + number)
            _keep_the_constraints(search, row + number, parent)
    for row in range(size):
        _copy(search, size + row, row)
    if search.keep_best:
        _copy(search, BEST, 0)


def _newcomer(problem: Problem, rng: np.random.Generator) -> Ints:
    """(1) Initialisation: random genes, with more force until they can be driven."""
    genes = rng.integers(problem.low, problem.high + 1)
    parts = problem.parts(genes)
    for side in (parts.traction, parts.brake):
        side[:] = side[0]
    while not problem.repair(genes, rng.multivariate_hypergeometric):
        weak = [
            one for one in (parts.traction, parts.brake) if one[0] < problem.high[-1]
        ]
        if not weak:
            return problem.start
        weak[rng.integers(len(weak))][:] += 1
    return genes


def new_evolution(
    problem: Problem,
    seed: int,
    tuning: Tuning,
    budget: int = 2**62,
    at_random: bool = True,
) -> Evolution:
    """A population that has been rated: a random one, or all at the problem's start."""
    rows = 2 * tuning.population + 4
    search = Evolution(
        problem.objective(),
        Rules(problem.low, problem.high, problem.groups, False, np.zeros(0)),
        np.tile(problem.start, (rows, 1)),
        kwh=np.full(rows, np.inf),
        excess=np.full(rows, np.inf),
        sums=np.array([problem.original[genes].sum() for genes in problem.fixed_sums]),
        counts=np.array([0, budget]),
        stream=new_stream(seed),
        **tuning.model_dump(include=set(Evolution._fields)),
    )
    rng = np.random.default_rng(seed)
    for row in range(tuning.population):
        if at_random:
            search.genes[row] = _newcomer(problem, rng)
        rate(search, row)
    return search


def nsgsa(
    problem: Problem,
    seed: int,
    tuning: Tuning,
    evaluations: int | None = None,
    progress: bool = False,
    at_random: bool = True,
) -> Outcome:
    """Search from a ``new_evolution``. The result is the best individual ever seen.

    (8) Termination: after a budget of ``evaluations``; or else, with a ``patience``,
    once the search has converged; or else after the ``generations``.
    """
    search = new_evolution(problem, seed, tuning, evaluations or 2**62, at_random)
    patience = 0 if evaluations else tuning.patience
    most = evaluations or (MOST_GENERATIONS if patience else tuning.generations)
    history = []
    total = None if patience else most
    with progress_bar("NS-GSA" if progress else None, total) as bar:
        for number in range(most + 1):
            done, budget = search.counts.tolist()
            cost = float(search.kwh[BEST] + PENALTY_KWH * search.excess[BEST])
            history.append((done, cost))
            earlier = history[-1 - patience][1] if 0 < patience <= number else np.inf
            settled = cost > (1 - SETTLED) * earlier
            if settled or number == most or done == budget:
                break
            stop_if_abandoned()
            temperature_kwh = tuning.temperature_kwh * tuning.cooling**number
            generation(search, max(temperature_kwh, COLDEST_KWH))
            bar.update(search.counts[0] - done if evaluations else 1)
    return Outcome(search.genes[BEST].copy(), cost, np.array(history))
