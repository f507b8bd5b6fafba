"""NS-GSA: the paper's genetic annealing algorithm with neighbourhood search.

Method
------
In each generation, every individual tries some neighbours and accepts the best as in
simulated annealing. The population then breeds, by tournament, crossover and mutation.
The docstrings number the paper's steps. Where it is silent, our choice is among the
constants below.

References
----------
Zhou et al. (2018), section 4.2.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from paper_repro.search import objective
from paper_repro.search.problem import Outcome, Problem
from paper_repro.support.compiled import Ints
from paper_repro.support.parallel import progress_bar

POPULATION = 20
NEIGHBOURS = 2
GENERATIONS = 50
TEMPERATURE_KWH = 100.0
COOLING = 0.95
CROSSOVER = 0.8
MUTATION = 0.1
NEIGHBOURHOOD_S = 3
"""A neighbour draws each runtime anew within this many seconds."""


class Individual(NamedTuple):
    genes: Ints
    cost: float


class _Evolution:
    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.objective = problem, problem.objective()
        self.rng, self.evaluations = np.random.default_rng(seed), 0
        # A locus is the places of the genes that change as one.
        places = problem.parts(np.arange(len(problem.start)))
        self.forces = list(places.forces[:, None])
        if problem.freedom.force == "shared":
            self.forces = [places.traction, places.brake]
        parts = (
            self.forces,
            list(places.times[:, None]),
            list(places.headways[:, None]),
        )
        self.parts = [part for part in parts if part]
        self.loci = [locus for part in self.parts for locus in part]

    def rate(self, genes: Ints) -> Individual:
        """(3) Evaluation."""
        self.evaluations += 1
        return Individual(genes, objective.cost(self.objective, genes))

    def redraw(self, genes: Ints, locus: Ints) -> None:
        genes[locus] = self.rng.integers(
            self.problem.low[locus[0]], self.problem.high[locus[0]] + 1
        )

    def newcomer(self) -> Individual:
        """(1) Initialisation: random genes, with more force until they can be
        driven.
        """
        problem, genes = self.problem, self.problem.start.copy()
        for locus in self.loci:
            self.redraw(genes, locus)
        while not problem.repair(genes, self.rng):
            weak = [
                locus
                for locus in self.forces
                if genes[locus[0]] < problem.high[locus[0]]
            ]
            if not weak:
                return self.rate(problem.start.copy())
            genes[weak[self.rng.integers(len(weak))]] += 1
        return self.rate(genes)

    def search_around(self, individual: Individual, temperature: float) -> Individual:
        """(2) Neighbourhood search, and (4) the Metropolis criterion for the best."""
        neighbours = []
        for _ in range(NEIGHBOURS):
            genes = individual.genes.copy()
            times = self.problem.parts(genes).times
            times += self.rng.integers(
                -NEIGHBOURHOOD_S, NEIGHBOURHOOD_S + 1, len(times)
            )
            if self.problem.repair(genes, self.rng):
                neighbours.append(self.rate(genes))
        best = min(neighbours, key=_cost, default=individual)
        chance = math.exp(min((individual.cost - best.cost) / temperature, 0))
        return best if self.rng.random() < chance else individual

    def select(self, population: list[Individual]) -> Individual:
        """(5) Selection: the better of two."""
        rivals = self.rng.integers(len(population), size=2)
        return min((population[index] for index in rivals), key=_cost)

    def breed(self, population: list[Individual]) -> list[Individual]:
        """(6) Crossover of one gene in each part, and (7) mutation of one gene."""
        parents = [self.select(population), self.select(population)]
        first, second = (parent.genes.copy() for parent in parents)
        if self.rng.random() < CROSSOVER:
            for part in self.parts:
                locus = part[self.rng.integers(len(part))]
                first[locus], second[locus] = second[locus], first[locus]
        children = []
        for parent, genes in zip(parents, (first, second), strict=True):
            genes = genes if self.problem.repair(genes, self.rng) else parent.genes
            if self.rng.random() < MUTATION:
                mutant = genes.copy()
                self.redraw(mutant, self.loci[self.rng.integers(len(self.loci))])
                genes = mutant if self.problem.repair(mutant, self.rng) else genes
            children.append(
                parent if (genes == parent.genes).all() else self.rate(genes)
            )
        return children


def _cost(individual: Individual) -> float:
    return individual.cost


def nsgsa(
    problem: Problem, seed: int, generations: int = GENERATIONS, progress: bool = False
) -> Outcome:
    """Search from a random population. The best individual is always kept."""
    began, evolution = time.perf_counter(), _Evolution(problem, seed)
    population = [evolution.newcomer() for _ in range(POPULATION)]
    best = min(population, key=_cost)
    history = [(evolution.evaluations, time.perf_counter() - began, best.cost)]
    with progress_bar("NS-GSA" if progress else None, generations) as bar:
        for generation in range(generations):  # (8) Termination
            temperature = TEMPERATURE_KWH * COOLING**generation
            population = [
                evolution.search_around(one, temperature) for one in population
            ]
            best = min(best, *population, key=_cost)
            litters = [evolution.breed(population) for _ in range(0, POPULATION, 2)]
            population = [child for litter in litters for child in litter]
            best = min(best, *population, key=_cost)
            population = [best, *sorted(population, key=_cost)[:-1]]
            history.append(
                (evolution.evaluations, time.perf_counter() - began, best.cost)
            )
            bar.update()
    return Outcome(best.genes, best.cost, np.array(history))
