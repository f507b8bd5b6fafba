"""What is the most that the cascade can save, and which lever does it?"""

from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import product

import numpy as np
import pandas as pd

from paper_repro.driving.database import Database
from paper_repro.driving.motion import TRACTION
from paper_repro.line import Line
from paper_repro.search.anneal import anneal, best_search
from paper_repro.search.problem import Freedom, Problem
from paper_repro.studies.reproduction import (
    history,
    last_rows,
    nsgsa_histories,
    papers_problem,
)
from paper_repro.studies.study import Study
from paper_repro.supply.score import saving_percent
from paper_repro.support.errors import InputError
from paper_repro.timetable import PERIODS, Timetable

LEVERS = ("control", "runtimes", "headways", "partial_force")
PART_LOAD_LOSSES = (0.0, 0.1, 0.2)
NOISE_POINTS = 0.2
BEST = {"paper": "best", "steady": "steady"}
"""The file name of each period's best timetable."""


def best_timetable(study: Study, period: str = "paper") -> Timetable:
    def search() -> Timetable:
        problem = study.problem("optimal", period)
        outcome = best_search(
            problem, study.seed, study.parameters.evaluations, progress=not study.sample
        )
        return problem.timetable(outcome.genes)

    return study.timetable(BEST[period], search)


def with_fixed_turnaround(line: Line) -> Line:
    """The line with a turnaround that no search may cut."""
    return replace(line, turnaround_range_s=(line.turnaround_s, line.turnaround_s))


def fixed_turnaround_timetable(study: Study) -> Timetable:
    """The best timetable that takes no time out of the turnaround."""

    def search() -> Timetable:
        line = with_fixed_turnaround(study.searched_line("optimal"))
        problem = Problem(line, study.database("optimal"))
        budget = study.parameters.evaluations
        return problem.timetable(best_search(problem, study.seed, budget, True).genes)

    return study.timetable("fixed_turnaround", search)


def annealing_histories(study: Study) -> pd.DataFrame:
    """Annealing with NS-GSA's control, freedom and number of evaluations."""
    budgets = last_rows(nsgsa_histories(study)).evaluations

    def work(seed: int) -> pd.DataFrame:
        return history(
            study, anneal(papers_problem(study), seed, int(budgets[seed])), seed
        )

    return study.table("annealing_convergence", budgets.index.tolist(), work, workers=1)


def ablation(study: Study) -> pd.DataFrame:
    """The saving with each subset of the levers; NaN where it allows no timetable.

    Each control also tries the times and forces found for the other, so that luck does
    not pass for its effect.
    """
    baseline = study.baseline()
    for control in ("previous", "optimal"):
        study.database(control)

    def work(levers: tuple[bool, ...]) -> pd.DataFrame:
        freedom = Freedom(levers[0], levers[1], "each" if levers[2] else "full")
        table = pd.DataFrame([(False, *levers), (True, *levers)], columns=LEVERS)
        try:
            problems = [
                study.problem(control, freedom=freedom)
                for control in ("previous", "optimal")
            ]
        except InputError:
            return table.assign(saving_percent=np.nan, feasible=False)
        budget = study.parameters.side_evaluations
        found = [
            anneal(problem, study.seed, budget, chain).genes
            for chain, problem in enumerate(problems)
        ]
        scores = [
            one.score(min(filter(one.drivable, found), key=one.cost))
            for one in problems
        ]
        savings = [score.saving_percent(baseline) for score in scores]
        return table.assign(
            saving_percent=savings, feasible=[score.feasible for score in scores]
        )

    return study.table(
        "ablation", list(product((False, True), repeat=len(LEVERS) - 1)), work
    )


def at_least_its_subsets(table: pd.DataFrame) -> pd.DataFrame:
    """The ablation, with each set of levers credited with what a part of it found."""
    used, better = table[list(LEVERS)].to_numpy(), table.copy()
    for row, levers in enumerate(used):
        open_to_it = (
            (used <= levers).all(axis=1) & (used[:, 0] == levers[0]) & table.feasible
        )
        if open_to_it.any():
            better.loc[row, ["saving_percent", "feasible"]] = (
                table.saving_percent[open_to_it].max(),
                True,
            )
    return better


def lever_worth(table: pd.DataFrame) -> pd.DataFrame:
    """From the ablation: what each lever saves alone, and adds to the others."""
    count, levers = table[list(LEVERS)].sum(axis=1), len(LEVERS)
    everything = table.saving_percent[count == levers].iloc[0]
    rows = [
        (
            lever.replace("_", " "),
            table.saving_percent[table[lever] & (count == 1)].iloc[0],
            everything
            - table.saving_percent[~table[lever] & (count == levers - 1)].iloc[0],
        )
        for lever in LEVERS
    ]
    return pd.DataFrame(rows, columns=["lever", "alone_percent", "added_last_points"])


def with_part_load_loss(study: Study, loss: float) -> tuple[Line, Database]:
    """The improved-control database for another loss, which only scales traction."""
    line, database = study.line, study.database("improved")
    changed = replace(line, train=replace(line.train, part_load_loss=loss))
    factors = np.array(
        [
            line.train.efficiency(k) / changed.train.efficiency(k)
            for k in database.coefficients
        ]
    )
    factors = np.broadcast_to(factors[:, None, None], database.start.shape)
    seconds = database.seconds.copy()
    seconds[TRACTION] *= np.repeat(
        factors.astype(np.float32),
        np.diff(database.start.ravel(), append=seconds.shape[1]),
    )
    return changed, replace(
        database, key="", seconds=seconds, traction_kwh=database.traction_kwh * factors
    )


def partial_force(study: Study) -> pd.DataFrame:
    """Under improved control, the saving for some fixed pairs of coefficients.

    Each pair has a search of its own, so that none loses by being hard to reach.
    Coefficients of NaN stand for a pair for each run.
    """
    ks = study.line.force_coefficients
    steps = [(0, 0), (1, 0), (2, 0), (0, 1), (0, 2), (1, 1)]
    pairs = [
        (len(ks) - 1 - f, len(ks) - 1 - b) for f, b in steps if max(f, b) < len(ks)
    ]
    baselines = {period: study.baseline(period) for period in PERIODS}
    study.database("improved")
    rescaled = lru_cache(1)(partial(with_part_load_loss, study))

    @cache
    def search(loss: float, period: str, pair: tuple[int, int] | None) -> float:
        line, database = rescaled(loss)
        if pair:
            at = np.s_[:, pair[0] : pair[0] + 1, pair[1] : pair[1] + 1]
            database = replace(
                database,
                traction_kwh=database.traction_kwh[at],
                start=database.start[at],
            )
            line = replace(line, force_coefficients=(1.0,))
        try:
            problem = Problem(
                line, database, period, Freedom(force="full" if pair else "each")
            )
        except InputError:
            return np.nan
        energy = problem.energy(
            anneal(problem, study.seed, study.parameters.side_evaluations).genes
        )
        hours = problem.cycle.repeat_s / 3600 or 1  # a repeating service is per hour
        return saving_percent(energy / hours, baselines[period].net_kwh)

    def work(job: tuple[float, str, tuple[int, int] | None]) -> pd.DataFrame:
        loss, period, pair = job
        shares = {
            "k_traction": ks[pair[0]] if pair else np.nan,
            "k_brake": ks[pair[1]] if pair else np.nan,
        }
        # Full traction has no part-load loss, so one search serves every loss.
        full_traction = shares["k_traction"] == 1
        saving = search(PART_LOAD_LOSSES[0] if full_traction else loss, period, pair)
        return pd.DataFrame(
            [
                {
                    "part_load_loss": loss,
                    "period": period,
                    **shares,
                    "saving_percent": saving,
                }
            ]
        )

    return study.table(
        "partial_force", list(product(PART_LOAD_LOSSES, PERIODS, [*pairs, None])), work
    )


def when_partial_force_pays(table: pd.DataFrame, period: str) -> dict[str, str]:
    """From ``partial_force``, in words: at which losses less force gains."""
    table = table[table.period == period]
    gain = table.saving_percent - table.groupby(
        "part_load_loss"
    ).saving_percent.transform(lambda rows: rows.iloc[0])
    top = table.k_traction.max()
    choices = {
        "less traction on all runs": table.k_traction < top,
        "less braking on all runs": (table.k_traction == top) & (table.k_brake < top),
        "a pair for each run": table.k_traction.isna(),
    }
    verdicts = {}
    for choice, rows in choices.items():
        gains = gain[rows].groupby(table.part_load_loss).max().dropna()
        paying = gains[gains >= NOISE_POINTS]
        if len(paying):
            losses = (
                "every loss"
                if len(paying) == len(gains)
                else f"a loss of {' and '.join(map('{:g}'.format, paying.index))}"
            )
            verdicts[choice] = f"pays at {losses}, by up to {paying.max():.1f} points"
        elif gains.empty:
            verdicts[choice] = "is not possible"
        elif gains.max() > -NOISE_POINTS:
            verdicts[choice] = "at best ties with full force"
        else:
            verdicts[choice] = f"loses at least {-gains.max():.1f} points"
    return verdicts
