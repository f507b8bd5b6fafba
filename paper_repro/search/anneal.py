"""Simulated annealing with moves that keep every constraint: the search behind ``--method best``."""

import time

import numpy as np
from tqdm import tqdm

from paper_repro.compiled import Ints
from paper_repro.parallel import in_threads, progress_bar
from paper_repro.search import moves
from paper_repro.search.objective import Delays
from paper_repro.search.problem import Outcome, Problem

STAGES = 60
HOT, WARM, COLD = 0.3, 0.01, 0.0005
"""Temperatures, as shares of one run's traction energy over all trains. A search starts between the first two."""
LONG_SEARCH = 250
"""Evaluations for each run from which a search can afford to start at ``HOT``, and so to forget its start."""
LONG_CHAIN = 300_000
"""Beyond this length, a further pair of chains gains more than longer ones do."""
TRAINING_DRAWS = 8
JUDGING_DRAWS = 200


class _Chain:
    """One annealing search in progress."""

    def __init__(self, problem: Problem, seed: tuple[int, ...], start: Ints) -> None:
        self.problem, freedom = problem, problem.freedom
        self.stream = np.random.SeedSequence(seed).generate_state(1, np.uint64)
        self.genes = np.tile(start, (3, 1))
        self.bounds = np.array([problem.low, problem.high, np.full(len(start), freedom.force == "each")])
        odds = np.zeros(4)
        odds[moves.SHIFT] = 6 * freedom.runtimes
        odds[moves.FORCE] = 3 * (freedom.force == "each")
        odds[moves.HEADWAY] = 1.2 * (freedom.headways and problem.model.headways > 1)
        odds[moves.SHARED_FORCE] = 0.1 * (freedom.force == "shared")
        self.can_move, self.odds = odds.any(), np.cumsum(odds) / max(odds.sum(), 1e-9)
        energy = problem.database.traction_kwh[:, -1, -1]
        self.scale = max(problem.trains * float(np.nanmedian(energy)), 1e-3)

    def walk(self, delays: Delays, heat: float, evaluations: int, least: float) -> tuple[int, float]:
        model, work = self.problem.model, self.problem.work(delays)
        memos = np.zeros((2, 3 * (len(delays.extra) + 1) * len(model.max_power)), np.int64)
        budget, temperature = evaluations if self.can_move else 0, heat * self.scale
        return moves.walk(
            model, delays, work, self.bounds, self.odds, self.genes, memos, self.stream, temperature, budget, least
        )


def _split(evaluations: int) -> list[int]:
    return np.diff(np.linspace(0, evaluations, STAGES + 1).astype(int)).tolist()


def anneal(problem: Problem, seed: int, evaluations: int, chain: int = 0, bar: tqdm | None = None) -> Outcome:
    """One chain from the original timetable. A short search starts cooler."""
    began = time.perf_counter()
    search = _Chain(problem, (seed, chain), problem.start)
    delays, least, done = problem.delays(), problem.cost(search.genes[0]), 1
    history = [(done, time.perf_counter() - began, least)]
    hot = max(HOT * min(evaluations / len(problem.line.sections) / LONG_SEARCH, 1) ** 1.5, WARM)
    for heat, budget in zip(np.geomspace(hot, COLD, STAGES), _split(evaluations - 1), strict=True):
        more, least = search.walk(delays, heat, budget, least)
        done += more
        history.append((done, time.perf_counter() - began, least))
        if bar is not None:
            bar.update(budget)
    return Outcome(search.genes[2], least, np.array(history))


def _anneal_under_delays(
    problem: Problem, seed: int, evaluations: int, chain: int, start: Ints, delay_s: float, bar: tqdm
) -> Outcome:
    """Anneal the mean over a few draws. They are new at each stage, so the search cannot learn them by heart."""
    began, done = time.perf_counter(), 0
    search, rng = _Chain(problem, (seed, chain, 1), start), np.random.default_rng((seed, chain, 2))
    for stage, budget in enumerate(_split(evaluations)):
        draws = TRAINING_DRAWS * (3 if stage >= 0.8 * STAGES else 1)
        done += search.walk(problem.delays(delay_s, draws, rng), COLD, budget * TRAINING_DRAWS // draws, np.inf)[0]
        bar.update(budget)
    return Outcome(search.genes[0], np.nan, np.array([(done, time.perf_counter() - began, np.nan)]))


def _with_effort(best: Outcome, outcomes: list[Outcome]) -> Outcome:
    """``best``, with a last row of history that counts the evaluations of all the ``outcomes``."""
    seconds = max(outcome.history[-1, 1] for outcome in outcomes)
    last = (sum(outcome.evaluations for outcome in outcomes), seconds, best.cost)
    return best._replace(history=np.vstack([best.history, last]))


def best_search(problem: Problem, seed: int, evaluations: int, progress: bool = False) -> Outcome:
    """The best of two or more chains that share the budget and run side by side."""
    chains = 2 * max(evaluations // (2 * LONG_CHAIN), 1)
    each = max(evaluations // chains, 1)
    with progress_bar("Annealing" if progress else None, evaluations) as bar:
        outcomes = in_threads(lambda chain: anneal(problem, seed, each, chain, bar), range(chains))
    return _with_effort(min(outcomes, key=lambda outcome: outcome.cost), outcomes)


def robust_search(
    problem: Problem, seed: int, evaluations: int, nominal: Ints, delay_s: float, progress: bool = False
) -> Outcome:
    """The least expected energy under delays. One chain starts from ``nominal``, and one from the original times."""
    starts = (nominal, problem.start)
    each = evaluations // len(starts)
    with progress_bar("Annealing under delays" if progress else None, evaluations) as bar:
        outcomes = in_threads(
            lambda chain: _anneal_under_delays(problem, seed, each, chain, starts[chain], delay_s, bar),
            range(len(starts)),
        )
    judge = problem.delays(delay_s, JUDGING_DRAWS, np.random.default_rng((seed, len(starts), 2)))
    candidates = [*outcomes, outcomes[0]._replace(genes=nominal)]
    rated = [outcome._replace(cost=problem.cost(outcome.genes, judge)) for outcome in candidates]
    return _with_effort(min(rated, key=lambda outcome: outcome.cost), outcomes)
