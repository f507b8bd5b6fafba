"""The paper's method on a line: NS-GSA from several seeds, and partial force."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving.database import load_database
from paper_repro.driving.runs import Runs
from paper_repro.energy.evaluation import Scorer
from paper_repro.energy.score import Score, saving_percent
from paper_repro.pipeline.study import Study, remembered, rows_in_threads
from paper_repro.search.anneal import anneal
from paper_repro.search.movements import Parts
from paper_repro.search.nsgsa import Evolution, Tuning
from paper_repro.search.objective import PENALTY_KWH
from paper_repro.search.optimisation import Optimised, optimise, problem_of
from paper_repro.search.problem import Freedom, Problem
from paper_repro.support.errors import InputError
from paper_repro.timetable import PERIODS, Timetable, original_timetable

MEASURES = {
    "traction_kwh": "Traction energy (kWh)",
    "auxiliary_kwh": "Auxiliary energy (kWh)",
    "regenerated_kwh": "Regenerated energy (kWh)",
    "regen_used_kwh": "Used regenerative energy (kWh)",
    "net_kwh": "Net energy (kWh)",
    "overlap_s": "Overlap time (s)",
    "peak_power_kw": "Peak power (kW)",
}


@remembered
def papers_problem(study: Study) -> Problem:
    """Improved control, with one pair of force coefficients for the line."""
    return problem_of(
        Scorer(study.line, "cascade", "improved", study.parameters.step_m),
        force="shared",
    )


@remembered
def search(
    study: Study, method: str, seed: int, evaluations: int | None = None
) -> Optimised:
    """What ``optimise`` finds for the paper's problem."""
    tuning = study.values(Tuning) if method == "nsgsa" else None
    effort: dict[str, Any] = study.effort | {"seed": seed, "progress": False}
    return optimise(
        study.line, method, evaluations=evaluations, tuning=tuning, **effort
    )


def histories(
    study: Study, method: str, seeds: Sequence[int], evaluations: int | None = None
) -> pd.DataFrame:
    """The saving so far of each seed's search, by evaluations."""
    parts = []
    for seed in seeds:
        found = search(study, method, seed, evaluations)
        table = found.history.copy()
        table.loc[len(table)] = found.evaluations, found.optimised.net_kwh
        saving = saving_percent(table.pop("net_kwh"), found.original.net_kwh)
        parts.append(table.astype(int).assign(seed=seed, saving_percent=saving))
    return pd.concat(parts, ignore_index=True)


def seeds_of(study: Study) -> range:
    return range(study.seed, study.seed + study.parameters.seeds)


@remembered
def nsgsa_histories(study: Study) -> pd.DataFrame:
    """The ``histories`` of NS-GSA, as notebook 05 has stored them or else afresh."""
    work = partial(histories, study, "nsgsa")
    return study.stored.table("nsgsa_convergence", seeds_of(study), work, check=False)


@remembered
def nsgsa_timetable(study: Study) -> Timetable:
    """That of the median seed, likewise."""
    return study.stored.timetable(
        "nsgsa", lambda: search(study, "nsgsa", median_seed(study)).timetable
    )


def last_rows(histories: pd.DataFrame) -> pd.DataFrame:
    """Where each search ended, by seed.

    Parameters
    ----------
    histories
        From ``history``, for one seed or more.
    """
    return histories.drop_duplicates("seed", keep="last").set_index("seed")


def median_seed(study: Study) -> int:
    """The seed with the median saving; of two in the middle, the worse."""
    savings = last_rows(nsgsa_histories(study)).saving_percent.sort_values(
        kind="stable"
    )
    return int(savings.index[(len(savings) - 1) // 2])


def change_percent(before: float, after: float) -> float:
    if not before:
        return np.nan if after else 0.0
    return 100 * (after / before - 1)


def energies(original: Score, optimised: Score) -> pd.DataFrame:
    """The paper's Table 5.

    Parameters
    ----------
    original
        The baseline's score.
    optimised
        The result's score.
    """
    pairs = {
        label: (getattr(original, name), getattr(optimised, name))
        for name, label in MEASURES.items()
    }
    rows = [(label, *pair, change_percent(*pair)) for label, pair in pairs.items()]
    return pd.DataFrame(
        rows, columns=["quantity", "original", "optimised", "change_percent"]
    )


@remembered
def partial_force(study: Study) -> pd.DataFrame:
    """The saving with fixed pairs of coefficients, without and with part-load loss.

    Each pair has an annealing search of its own, so that none loses by being hard to
    reach. The first row of each loss has the greatest forces.
    """
    shares = study.line.force_coefficients[-3:]
    steps_down = [(0, 0), (1, 0), (2, 0), (0, 1), (0, 2), (1, 1)]
    top = len(shares) - 1
    pairs = [(top - f, top - b) for f, b in steps_down if max(f, b) <= top]
    baseline_kwh = study.baseline().net_kwh
    databases = {}
    for loss in sorted({0.0, study.line.train.part_load_loss}):
        train = replace(study.line.train, part_load_loss=loss)
        line = replace(study.line, train=train, force_coefficients=shares)
        databases[loss] = load_database(Runs(line, "improved", study.parameters.step_m))

    def with_pair(job: tuple[float, tuple[int, int]]) -> dict[str, Any]:
        loss, (traction, brake) = job
        row = {
            "part_load_loss": loss,
            "k_traction": shares[traction],
            "k_brake": shares[brake],
        }
        # With one pair left in the database, the search takes it for full force.
        start = databases[loss].start[:, [traction]][:, :, [brake]].copy()
        database = databases[loss]._replace(start=start)
        scorer = Scorer(replace(study.line, force_coefficients=(1.0,)), "cascade")
        try:
            problem = Problem(scorer, database, freedom=Freedom(force="full"))
            cost = anneal(problem, study.seed, study.parameters.side_evaluations).cost
        except InputError:  # too little force for the cycle time
            cost = PENALTY_KWH
        saving = saving_percent(cost, baseline_kwh) if cost < PENALTY_KWH else np.nan
        return row | {"saving_percent": saving}

    return rows_in_threads(with_pair, list(product(databases, pairs)))


def outcome(study: Study, timetable: Timetable) -> dict[str, Any]:
    """A score, and its year. The paper's period counts as long as its departures."""
    line = study.line
    parameters = study.parameters
    score = study.score(timetable)
    saved = study.baseline(timetable.period).net_kwh - score.net_kwh
    hours = 1 if timetable.repeat_s else line.trains * line.headway_s / 3600
    yearly = saved / hours * parameters.service_hours
    return score.to_dict() | {
        "saved_kwh": saved,
        "net_saving_percent": study.saving_percent(timetable),
        "yearly_mwh": yearly / 1000,
        "yearly_money": yearly * parameters.price_per_kwh,
        "yearly_co2_t": yearly * parameters.co2_kg_per_kwh / 1000,
    }


def saves(result: dict[str, Any]) -> str:
    """An ``outcome`` in words, to follow the name of its timetable.

    Parameters
    ----------
    result
        From ``outcome``.
    """
    percent = result["net_saving_percent"]
    kwh = abs(result["saved_kwh"])
    decimals = 0 if kwh >= 10 else 1
    unit = PERIODS[result["period"]].unit
    amount = f"{abs(percent):.2f}% ({kwh:,.{decimals}f} {unit})"
    if abs(percent) < 0.005:
        words = "saves nothing"
    elif percent > 0:
        words = f"saves {amount}"
    else:
        words = f"uses {amount} more"
    if not result["feasible"]:
        words += f", but breaks a constraint: {'; '.join(result['violations'])}"
    return words


def papers_headlines(study: Study) -> dict[str, Any]:
    """The paper's part of ``summary.json``, but for its claims."""
    seeds = last_rows(nsgsa_histories(study)).saving_percent
    spread = {
        "median_seed": median_seed(study),
        "worst_seed_percent": seeds.min(),
        "best_seed_percent": seeds.max(),
    }
    return {
        "original": outcome(study, original_timetable(study.line)),
        "nsgsa": outcome(study, nsgsa_timetable(study)) | spread,
    }


def family(study: Study) -> list[Parts]:
    """The genes of two parents, of their children, and of a mutant of the first."""
    problem = papers_problem(study)
    evolution = Evolution(problem, study.seed, study.parameters)
    parents = [evolution.newcomer().genes for _ in range(2)]
    children = [genes.copy() for genes in parents]
    evolution.cross(*children)
    return list(
        map(problem.parts, [*parents, *children, evolution.mutant(children[0])])
    )
