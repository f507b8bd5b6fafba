"""Why does the paper's saving not reproduce? The search, and then the setting."""

from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd

from paper_repro.search.anneal import anneal
from paper_repro.search.optimisation import PAPERS_FREEDOM, papers_search
from paper_repro.search.problem import Problem
from paper_repro.studies.best import with_fixed_turnaround
from paper_repro.studies.claims import CLAIMS
from paper_repro.studies.reproduction import (
    change_percent,
    history,
    nsgsa_timetable,
    papers_problem,
)
from paper_repro.studies.study import Study
from paper_repro.supply.evaluation import evaluate
from paper_repro.supply.score import Score

SEEDS = 3
MORE_TRAINS = 1.5
"""This factor was found knowing the paper's result. It is no input of the study."""
CHANGES = {
    "traction_change_percent": "traction_kwh",
    "regen_used_change_percent": "regen_used_kwh",
    "overlap_change_percent": "overlap_s",
    "net_change_percent": "net_kwh",
}


def _seeds(study: Study) -> range:
    return range(study.seed, study.seed + min(study.parameters.seeds, SEEDS))


def long_searches(study: Study) -> pd.DataFrame:
    """NS-GSA for more generations, with a narrower and a wider neighbourhood too."""
    tuning, generations = study.parameters.tuning, study.parameters.long_generations
    usual_s = tuning.neighbourhood_s
    reaches_s = sorted({max(usual_s // 3, 1), usual_s, 3 * usual_s})

    def work(job: tuple[int, int]) -> pd.DataFrame:
        reach_s, seed = job
        longer = replace(tuning, generations=generations, neighbourhood_s=reach_s)
        outcome = papers_search(papers_problem(study), seed, tuning=longer)
        table = history(study, outcome, seed).rename_axis("generation").reset_index()
        kept = (table.generation % 10 == 0) | (table.generation == generations)
        return table[kept].assign(neighbourhood_s=reach_s).reset_index(drop=True)

    jobs = list(product(reaches_s, _seeds(study)))
    return study.table("nsgsa_long", jobs, work, workers=1)


def final_savings(table: pd.DataFrame) -> pd.Series:
    """From ``long_searches``: the median saving at the end, by neighbourhood."""
    last = table[table.generation == table.generation.max()]
    return last.groupby("neighbourhood_s").saving_percent.median()


def _changes(before: Score, after: Score) -> dict[str, float]:
    return {
        key: change_percent(getattr(before, name), getattr(after, name))
        for key, name in CHANGES.items()
    }


def pattern_searches(study: Study) -> pd.DataFrame:
    """Annealing with the paper's control and freedom, as the setting changes."""
    line, step_m = study.line, study.parameters.step_m
    fixed = with_fixed_turnaround(line)
    fuller = replace(fixed, trains=round(MORE_TRAINS * line.trains))
    settings = {
        "Annealing": line,
        "Annealing, fixed turnaround": fixed,
        f"The same with {fuller.trains} trains, found knowing the target": fuller,
    }
    database = study.database("improved")

    def work(job: tuple[str, int]) -> pd.DataFrame:
        setting, seed = job
        problem = Problem(settings[setting], database, freedom=PAPERS_FREEDOM)
        genes = anneal(problem, seed, study.parameters.side_evaluations).genes
        before = evaluate(settings[setting], step_m=step_m)
        changes = _changes(before, problem.score(genes))
        return pd.DataFrame([{"setting": setting, "seed": seed, **changes}])

    return study.table("paper_pattern", list(product(settings, _seeds(study))), work)


def pattern(study: Study) -> pd.DataFrame:
    """The paper's four changes, above those of the median seed of each setting."""
    papers = {claim.key: claim.paper for claim in CLAIMS if claim.key in CHANGES}
    ours = _changes(study.baseline(), study.score(nsgsa_timetable(study)))
    rows = [{"setting": "The paper", **papers}, {"setting": "NS-GSA", **ours}]
    for _, seeds in pattern_searches(study).groupby("setting", sort=False):
        median = seeds.sort_values("net_change_percent").iloc[len(seeds) // 2]
        rows.append(dict(median.drop(["seed", "job"])))
    return pd.DataFrame(rows)


def headlines(study: Study) -> dict[str, Any]:
    """This part of ``summary.json``."""
    savings = final_savings(long_searches(study))
    return {
        "long_nsgsa_percent": savings[study.parameters.neighbourhood_s],
        "found_knowing_the_target": dict(pattern(study).iloc[-1][list(CHANGES)]),
    }
