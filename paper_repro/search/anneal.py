"""Simulated annealing: the search behind ``--method best``.

Method
------
A chain starts from the original timetable, and makes small random moves that keep the
ranges, the cycle time and the sum of the headways. A move that costs ``ΔE`` is accepted
with the probability ``exp(−ΔE / temperature)``, and the temperature falls in stages.
Several chains run side by side, and the best timetable that any has seen is the result.
"""

import numpy as np
from tqdm import tqdm

from paper_repro.search import moves
from paper_repro.search.moves import new_stream
from paper_repro.search.objective import Objective
from paper_repro.search.problem import Outcome, Problem
from paper_repro.support.compiled import Ints
from paper_repro.support.parallel import in_threads, progress_bar, stop_if_abandoned

STAGES = 60
HOT, WARM, COLD = 0.3, 0.01, 0.0005
"""Temperatures, as shares of one run's traction energy over all trains. A search
starts between the first two."""
LONG_SEARCH = 250
"""Evaluations for each run from which a search can afford to start at ``HOT``, and so
to forget its start."""
LONG_CHAIN = 300_000
"""Beyond this length, a further pair of chains gains more than longer ones do."""


class Chain:
    """One annealing search in progress."""

    def __init__(self, problem: Problem, seed: tuple[int, ...], start: Ints) -> None:
        freedom = problem.freedom
        odds = np.zeros(4)
        odds[moves.SHIFT] = 6
        if freedom.headways and len(problem.parts(start).headways) > 1:
            odds[moves.HEADWAY] = 1.2
        if freedom.force == "each":
            odds[moves.FORCE] = 3
        if freedom.force == "shared":
            odds[moves.SHARED_FORCE] = 0.1
        odds = np.cumsum(odds) / odds.sum()
        own_forces = freedom.force == "each"
        self.rules = moves.Rules(
            problem.low, problem.high, problem.groups, own_forces, odds
        )
        stream = new_stream(*seed)
        self.walker = moves.Walker(start.copy(), start.copy(), start.copy(), stream)
        full_force_kwh = problem.database.traction_kwh[:, -1, -1]
        self.scale_kwh = max(problem.trains * float(np.nanmedian(full_force_kwh)), 1e-3)

    def walk(
        self, objective: Objective, heat: float, evaluations: int, least: float
    ) -> tuple[int, float]:
        """``moves.walk`` at a temperature that is a share of the problem's scale."""
        stop_if_abandoned()
        temperature_kwh = heat * self.scale_kwh
        return moves.walk(
            objective, self.rules, self.walker, temperature_kwh, evaluations, least
        )


def _by_stage(evaluations: int) -> list[int]:
    return np.diff(np.linspace(0, evaluations, STAGES + 1).astype(int)).tolist()


def anneal(
    problem: Problem,
    seed: int,
    evaluations: int,
    chain: int = 0,
    bar: tqdm | None = None,
) -> Outcome:
    """One chain from the original timetable. A short search starts cooler.

    Parameters
    ----------
    seed
        The same seed gives the same random numbers.
    evaluations
        The budget: how many timetables may be evaluated.
    chain
        The number of this chain, which gives it its own random numbers.
    bar
        A progress bar to advance.
    """
    search = Chain(problem, (seed, chain), problem.start)
    objective = problem.objective()
    least = problem.cost(problem.start)
    done = 1
    history = [(done, least)]
    length = min(evaluations / problem.runs / LONG_SEARCH, 1)
    heats = np.geomspace(max(HOT * length**1.5, WARM), COLD, STAGES)
    for heat, budget in zip(heats, _by_stage(evaluations - 1), strict=True):
        more, least = search.walk(objective, heat, budget, least)
        done += more
        history.append((done, least))
        if bar is not None:
            bar.update(budget)
    return Outcome(search.walker.best, least, np.array(history))


def best_search(
    problem: Problem, seed: int, evaluations: int, progress: bool = False
) -> Outcome:
    """The best of two or more chains that share the budget and run side by side."""
    chains = 2 * max(evaluations // (2 * LONG_CHAIN), 1)
    each = max(evaluations // chains, 1)
    with progress_bar("Annealing" if progress else None, evaluations) as bar:
        outcomes = in_threads(
            lambda chain: anneal(problem, seed, each, chain, bar), range(chains)
        )
    stages = np.array([outcome.history for outcome in outcomes])
    history = np.column_stack([stages[..., 0].sum(axis=0), stages[..., 1].min(axis=0)])
    return min(outcomes, key=lambda outcome: outcome.cost)._replace(history=history)
