"""How much of the paper's period rests on uncertain inputs? It is redone for each."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.files.checks import drivable_line
from paper_repro.files.draft import Draft
from paper_repro.operations.studies import sampling
from paper_repro.operations.studies.samples import (
    Samples,
    percentiles,
    sobol_points,
    usable,
)
from paper_repro.operations.studies.timetables import best_timetable
from paper_repro.pipeline import claims
from paper_repro.pipeline.reproduction import found_timetable
from paper_repro.pipeline.study import Parameters, Study, for_a_sample, remembered
from paper_repro.schema import Tuning
from paper_repro.support.errors import InputError

HEADLINES = {
    "original_net_kwh": "Original net energy (kWh)",
    "nsgsa_saving_percent": "Saving, NS-GSA (%)",
    "best_saving_percent": "Saving, best timetable (%)",
    "steady_saving_percent": "Saving in steady service (% of its own baseline)",
}


def redo_study(
    parameters: Parameters, seed: int, draft: Draft, job: int
) -> dict[str, Any]:
    """One sample's savings, each searched anew, and its value for each claim."""
    study = Study(draft, drivable_line(draft), parameters, seed + job)
    return {
        "original_net_kwh": study.baseline().net_kwh,
        "nsgsa_saving_percent": study.saving_percent(found_timetable(study)),
        "best_saving_percent": study.saving_percent(best_timetable(study)),
        "steady_saving_percent": study.saving_percent(best_timetable(study, "steady")),
        **claims.measure(study),
    }


def _samples(study: Study) -> Samples:
    draft = sampling.without_supply(study.draft)
    points = sobol_points(draft, study.seed, study.parameters.samples)
    measure = partial(redo_study, for_a_sample(study.parameters), study.seed)
    return Samples(draft, points, measure)


@remembered
def ensemble(study: Study) -> pd.DataFrame:
    """A row for each sample, with its inputs and results; none without any range."""
    samples = _samples(study)
    if not any(samples.points):
        return pd.DataFrame(columns=["job", "problem"])
    return samples.in_study(study, "ensemble")


def resume_ensemble(
    study: Study, out: Path, workers: int, scheduler: str | None
) -> dict[str, pd.DataFrame]:
    """The tables of the command ``ensemble``. Samples in ``out`` are not redone.

    Parameters
    ----------
    out
        The folder for the results.
    workers
        How many cores to use; -1 for all.
    scheduler
        The address of a Dask cluster; None for this machine.
    """
    samples = _samples(study)
    if not any(samples.points):
        raise InputError(
            "No input has a range to sample. Give low, high and range_kind for some in"
            " sources.csv."
        )
    effort = for_a_sample(study.parameters).model_dump(
        include={"step_m", "evaluations", "coefficient_stride", *Tuning.model_fields}
    )
    table = samples.resume(out, (effort, study.seed), workers, scheduler)
    return {
        "ensemble": table,
        "intervals": intervals(study, table),
        "ranking": linear_ranking(samples.draft, table),
    }


def intervals(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """Three percentiles of each headline and, on Line 5, of each claim."""
    parts = [percentiles(table, HEADLINES)]
    for claim in claims.CLAIMS.values():
        if study.is_line5 and claim.key in table:
            label = f"{claim.text} ({claim.unit or '1 if it holds'})"
            holds = usable(table)[claim.key].map(claim.verdict) == claims.REPRODUCED
            row = percentiles(table, {claim.key: label})
            parts.append(
                row.assign(paper=claim.paper, reproduced_percent=100 * holds.mean())
            )
    return pd.concat(parts, ignore_index=True)


def linear_ranking(draft: Draft, table: pd.DataFrame) -> pd.DataFrame:
    """How far the best saving moves as each input goes from its low end to its high.

    One linear model is fitted to all the inputs at once. With too few samples for that,
    each input is fitted alone, and the errors show it. The borders of a shift are many
    small inputs, and count among the unexplained scatter.
    """
    samples = usable(table)
    savings = samples.best_saving_percent.to_numpy()
    scaled = {
        name: (samples[name] - row["low"]) / (row["high"] - row["low"])
        for name, row in sampling.dimensions(draft)
        if name == row["input"]
    }
    groups = [list(scaled)]
    if len(samples) < len(scaled) + 5:
        groups = [[name] for name in scaled if len(samples) > 2]
    rows = []
    for names in groups:
        design = np.column_stack(
            [np.ones(len(samples)), *(scaled[name] for name in names)]
        )
        inverse = np.linalg.pinv(design)
        effects = inverse @ savings
        residuals = savings - design @ effects
        scatter = (residuals**2).sum() / (len(samples) - len(effects))
        errors = np.sqrt(scatter * (inverse**2).sum(axis=1))
        rows += list(zip(names, effects[1:], errors[1:], strict=True))
    rows.sort(key=lambda row: -abs(row[1]))
    return pd.DataFrame(rows, columns=["input", "effect", "standard_error"])
