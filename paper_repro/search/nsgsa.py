"""NS-GSA: the paper's genetic annealing algorithm with neighbourhood search.

Method
------
In each generation, every individual tries some neighbours and accepts the best as in
simulated annealing. The population then breeds, by tournament, crossover and mutation.
The docstrings number the paper's steps. ``Tuning`` holds its constants, and our choices
where it is silent.

References
----------
Zhou et al. (2018), section 4.2.
"""

import math
import sys
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from paper_repro.schema import Count, Fraction, Positive, Share, Strict, Whole
from paper_repro.search import objective
from paper_repro.search.problem import Outcome, Problem
from paper_repro.support.compiled import Ints
from paper_repro.support.parallel import progress_bar


class Tuning(Strict):
    """NS-GSA's constants. The first five are the paper's, and the others ours.

    Attributes
    ----------
    population, neighbours, generations
        The individuals, the neighbours that each tries in a generation, and the number
        of generations.
    temperature_kwh, cooling
        The first temperature, and the factor on it in each generation.
    neighbourhood_s
        A neighbour draws each runtime anew within this many seconds.
    tournament
        A parent is the best of this many individuals.
    crossover, mutation
        The probability of each.
    keep_best
        Whether the best individual so far joins each new generation.
    """

    population: Annotated[Whole, Field(ge=2, le=10_000)] = 20
    neighbours: Annotated[Whole, Field(ge=0, le=1000)] = 2
    generations: Count = 50
    temperature_kwh: Positive = 100.0
    cooling: Share = 0.95
    neighbourhood_s: Annotated[Whole, Field(ge=1, le=600)] = 3
    tournament: Annotated[Whole, Field(ge=1, le=10_000)] = 2
    crossover: Fraction = 0.8
    mutation: Fraction = 0.1
    keep_best: bool = True


USUAL = Tuning()
COLDEST_KWH = 1e-12
"""A very long search would otherwise cool down to zero, and divide by it."""


class Individual(NamedTuple):
    genes: Ints
    cost: float


class Evolution:
    """The steps of one search, which share its random numbers."""

    def __init__(
        self, problem: Problem, seed: int, tuning: Tuning, budget: float = math.inf
    ) -> None:
        self.tuning = tuning
        self.budget = budget
        self.problem = problem
        self.objective = problem.objective()
        self.rng = np.random.default_rng(seed)
        self.evaluations = 0
        self.at_random = self.rng.multivariate_hypergeometric  # how a repair spreads
        # A locus is the places of the genes that change as one.
        places = problem.parts(np.arange(len(problem.start)))
        self.forces = list(places.forces[:, None])
        if problem.freedom.force == "shared":
            self.forces = [places.traction, places.brake]
        parts = self.forces, list(places.times[:, None]), list(places.headways[:, None])
        self.parts = [part for part in parts if part]
        self.loci = [locus for part in self.parts for locus in part]

    def rate(self, genes: Ints) -> Individual:
        """(3) Evaluation."""
        if self.evaluations >= self.budget:
            return Individual(genes, sys.float_info.max)  # unpriced, so never the best
        self.evaluations += 1
        return Individual(genes, objective.cost(self.objective, genes))

    def redraw(self, genes: Ints, locus: Ints) -> None:
        low, high = self.problem.low[locus[0]], self.problem.high[locus[0]]
        genes[locus] = self.rng.integers(low, high + 1)

    def newcomer(self) -> Individual:
        """(1) Initialisation: random genes, with more force until drivable."""
        problem = self.problem
        genes = self.problem.start.copy()
        for locus in self.loci:
            self.redraw(genes, locus)
        while not problem.repair(genes, self.at_random):
            weak = [one for one in self.forces if genes[one[0]] < problem.high[one[0]]]
            if not weak:
                return self.rate(problem.start.copy())
            genes[weak[self.rng.integers(len(weak))]] += 1
        return self.rate(genes)

    def search_around(self, individual: Individual, temperature: float) -> Individual:
        """(2) Neighbourhood search, and (4) the Metropolis criterion for the best."""
        neighbours = []
        reach_s = self.tuning.neighbourhood_s
        for _ in range(self.tuning.neighbours):
            genes = individual.genes.copy()
            times = self.problem.parts(genes).times
            times += self.rng.integers(-reach_s, reach_s + 1, len(times))
            if self.problem.repair(genes, self.at_random):
                neighbours.append(self.rate(genes))
        best = min(neighbours, key=_cost, default=individual)
        chance = math.exp(min((individual.cost - best.cost) / temperature, 0))
        return best if self.rng.random() < chance else individual

    def select(self, population: list[Individual]) -> Individual:
        """(5) Selection: the best of a few."""
        rivals = self.rng.integers(len(population), size=self.tuning.tournament)
        return min((population[index] for index in rivals), key=_cost)

    def cross(self, first: Ints, second: Ints) -> None:
        """(6) Crossover: two individuals swap one gene in each part."""
        for part in self.parts:
            locus = part[self.rng.integers(len(part))]
            first[locus], second[locus] = second[locus], first[locus]

    def mutant(self, genes: Ints) -> Ints:
        """(7) Mutation: a copy with one gene drawn anew."""
        mutant = genes.copy()
        self.redraw(mutant, self.loci[self.rng.integers(len(self.loci))])
        return mutant

    def breed(self, population: list[Individual]) -> list[Individual]:
        """Two children. A change that cannot be repaired is undone."""
        parents = [self.select(population), self.select(population)]
        first, second = (parent.genes.copy() for parent in parents)
        if self.rng.random() < self.tuning.crossover:
            self.cross(first, second)
        children = []
        for parent, genes in zip(parents, (first, second), strict=True):
            if not self.problem.repair(genes, self.at_random):
                genes = parent.genes
            if self.rng.random() < self.tuning.mutation:
                mutant = self.mutant(genes)
                genes = mutant if self.problem.repair(mutant, self.at_random) else genes
            unchanged = (genes == parent.genes).all()
            children.append(parent if unchanged else self.rate(genes))
        return children


def _cost(individual: Individual) -> float:
    return individual.cost


def nsgsa(
    problem: Problem,
    seed: int,
    tuning: Tuning = USUAL,
    progress: bool = False,
    with_original: bool = False,
    evaluations: int | None = None,
) -> Outcome:
    """Search from a random population. The result is the best individual ever seen.

    Parameters
    ----------
    problem, seed, tuning
        What to search, with which random numbers and constants.
    with_original
        Whether the original timetable is one of the first individuals, as it is
        annealing's start. The paper's are all random.
    evaluations
        A budget, which takes the place of the number of generations.
    """
    evolution = Evolution(problem, seed, tuning, evaluations or math.inf)
    size = tuning.population
    generations = evaluations or tuning.generations  # each takes one or more
    population = [evolution.rate(problem.start.copy())] if with_original else []
    population += [evolution.newcomer() for _ in range(size - len(population))]
    best = min(population, key=_cost)
    history = [(evolution.evaluations, best.cost)]
    with progress_bar("NS-GSA" if progress else None, generations) as bar:
        for generation in range(generations):
            if evolution.evaluations >= evolution.budget:  # (8) Termination
                break
            temperature = tuning.temperature_kwh * tuning.cooling**generation
            temperature = max(temperature, COLDEST_KWH)
            population = [evolution.search_around(x, temperature) for x in population]
            best = min(best, *population, key=_cost)
            litters = [evolution.breed(population) for _ in range(0, size, 2)]
            children = [child for litter in litters for child in litter]
            best = min(best, *children, key=_cost)
            kept = [best] if tuning.keep_best else []
            population = [*kept, *sorted(children, key=_cost)][:size]
            history.append((evolution.evaluations, best.cost))
            bar.update(history[-1][0] - history[-2][0] if evaluations else 1)
    return Outcome(best.genes, best.cost, np.array(history))
