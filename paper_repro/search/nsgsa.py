"""NS-GSA: the genetic annealing algorithm with neighbourhood search (paper, section 4.2).

The comments number the paper's steps. Where it is silent, the choice is among the constants below.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Ints
from paper_repro.parallel import progress_bar
from paper_repro.search import objective
from paper_repro.search.problem import Outcome, Problem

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
        self.problem, self.rng, self.evaluations = problem, np.random.default_rng(seed), 0
        self.delays = problem.delays()
        self.work = problem.work(self.delays)
        everything = np.arange(len(problem.start))
        sides = [everything[problem.k_traction], everything[problem.k_brake]]
        # A locus is the genes that change as one; a shared coefficient is the same in every run.
        forces = sides if problem.freedom.force == "shared" else list(np.concatenate(sides)[:, None])
        parts = (forces, list(everything[problem.times, None]), list(everything[problem.headways, None]))
        self.parts = [part for part in parts if part]
        self.loci = [locus for part in self.parts for locus in part]

    def rate(self, genes: Ints) -> Individual:
        """(3) Evaluation."""
        self.evaluations += 1
        return Individual(genes, objective.fresh_cost(self.problem.model, genes, self.delays, self.work))

    def redraw(self, genes: Ints, locus: Ints) -> None:
        genes[locus] = self.rng.integers(self.problem.low[locus[0]], self.problem.high[locus[0]] + 1)

    def newcomer(self) -> Individual:
        """(1) Initialisation: random genes, with more force wherever they cannot be driven."""
        problem, genes = self.problem, self.problem.start.copy()
        for locus in self.loci:
            self.redraw(genes, locus)
        while not problem.repair(genes, self.rng):
            weak = [locus for locus in self.parts[0] if genes[locus[0]] < problem.high[locus[0]]]
            if not weak:
                return self.rate(problem.start.copy())
            genes[weak[self.rng.integers(len(weak))]] += 1
        return self.rate(genes)

    def search_around(self, individual: Individual, temperature: float) -> Individual:
        """(2) Neighbourhood search, and (4) acceptance of the best neighbour by the Metropolis criterion."""
        neighbours = []
        for _ in range(NEIGHBOURS):
            genes = individual.genes.copy()
            genes[self.problem.times] += self.rng.integers(
                -NEIGHBOURHOOD_S, NEIGHBOURHOOD_S + 1, self.problem.times.stop
            )
            if self.problem.repair(genes, self.rng):
                neighbours.append(self.rate(genes))
        best = min(neighbours, key=_cost, default=individual)
        return best if self.rng.random() < math.exp(min((individual.cost - best.cost) / temperature, 0)) else individual

    def breed(self, population: list[Individual]) -> list[Individual]:
        """(5) Two parents, each the better of two; (6) crossover of one gene in each part; (7) mutation of one gene."""
        parents = [
            min((population[i] for i in self.rng.integers(len(population), size=2)), key=_cost) for _ in range(2)
        ]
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
            children.append(parent if (genes == parent.genes).all() else self.rate(genes))
        return children


def _cost(individual: Individual) -> float:
    return individual.cost


def nsgsa(problem: Problem, seed: int, generations: int = GENERATIONS, progress: bool = False) -> Outcome:
    began, evolution = time.perf_counter(), _Evolution(problem, seed)
    population = [evolution.newcomer() for _ in range(POPULATION)]
    best = min(population, key=_cost)
    history = [(evolution.evaluations, time.perf_counter() - began, best.cost)]
    with progress_bar("NS-GSA" if progress else None, generations) as bar:
        for generation in range(generations):  # (8) Termination
            population = [evolution.search_around(one, TEMPERATURE_KWH * COOLING**generation) for one in population]
            best = min(best, *population, key=_cost)
            population = [child for _ in range(POPULATION // 2) for child in evolution.breed(population)]
            best = min(best, *population, key=_cost)
            population = [best, *sorted(population, key=_cost)[:-1]]
            history.append((evolution.evaluations, time.perf_counter() - began, best.cost))
            bar.update()
    return Outcome(best.genes, best.cost, np.array(history))
