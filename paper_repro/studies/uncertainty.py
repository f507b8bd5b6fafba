"""How much rests on uncertain inputs? The study again for each sample of them."""

import hashlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.files import sampling
from paper_repro.files.draft import Draft
from paper_repro.files.tables import write_frames
from paper_repro.search.nsgsa import USUAL
from paper_repro.studies import claims
from paper_repro.studies.best import best_timetable
from paper_repro.studies.claims import CLAIMS, REPRODUCED
from paper_repro.studies.reproduction import nsgsa_timetable
from paper_repro.studies.samples import (
    QUANTILES,
    Sample,
    as_table,
    failed,
    require_usable,
    resume,
    run_samples,
    usable,
)
from paper_repro.studies.study import DECIMALS, Parameters, Study, for_a_sample
from paper_repro.support.compiled import source_hash
from paper_repro.support.errors import InputError

HEADLINES = {
    "original_net_kwh": "Original net energy (kWh)",
    "nsgsa_saving_percent": "Saving, NS-GSA (%)",
    "best_saving_percent": "Saving, best timetable (%)",
    "steady_saving_percent": "Saving in steady service (% of its own baseline)",
}


def run_sample(draft: Draft, parameters: Parameters, seed: int, job: int) -> Sample:
    """Job 0 has the inputs as given. One that fails says why in ``problem``."""
    values = sampling.draw(draft, seed, job - 1) if job else {}
    try:
        study = Study(
            sampling.vary(draft, values) if job else draft,
            parameters,
            seed + job,
            sample=True,
        )
        found = {
            "nsgsa": nsgsa_timetable(study),
            "best": best_timetable(study),
            "steady": best_timetable(study, "steady"),
        }
        savings = {
            f"{name}_saving_percent": study.saving_percent(timetable)
            for name, timetable in found.items()
        }
        results = (
            {"original_net_kwh": study.baseline().net_kwh}
            | savings
            | claims.measure(study)
        )
    except InputError as error:
        return failed(job, values, error)
    return {"job": job, **values, **results, "problem": ""}


def _worker(study: Study) -> Callable[[int], Sample]:
    if not sampling.dimensions(study.cascade_draft):
        raise InputError(
            "No input has a range to sample. Give low, high and range_kind for some in"
            " sources.csv."
        )
    return partial(
        run_sample, study.cascade_draft, for_a_sample(study.parameters), study.seed
    )


def ensemble(study: Study) -> pd.DataFrame:
    """A row for each sample, with its inputs and results."""
    jobs, work = range(study.parameters.samples + 1), _worker(study)
    return study.long_table(
        "ensemble",
        lambda: as_table(run_samples(work, jobs)),
        lambda: as_table([work(jobs[-1])]),
    )


def resume_ensemble(
    study: Study, out: Path, workers: int, scheduler: str | None
) -> dict[str, pd.DataFrame]:
    """Run the samples that ``out`` lacks, keeping each, and write the tables of all.

    Samples are kept under a digest of the inputs, the effort and the code, so those of
    another study never mix in.
    """
    effort = for_a_sample(study.parameters).model_dump(
        include={"step_m", "evaluations", "coefficient_stride", *vars(USUAL)}
    )
    inputs = (vars(study.line), sampling.spans(study.cascade_draft), effort, study.seed)
    key = hashlib.sha256(repr((inputs, source_hash(__name__))).encode()).hexdigest()[
        :16
    ]
    jobs = range(study.parameters.samples + 1)
    table = resume(_worker(study), jobs, out / "samples" / key, workers, scheduler)
    require_usable(table)
    tables = {
        "ensemble": table,
        "intervals": intervals(study, table),
        "ranking": ranking(study, table),
    }
    write_frames(
        {out / f"{name}.csv": one.round(DECIMALS) for name, one in tables.items()}
    )
    return tables


def saving_interval(samples: pd.DataFrame, timetable: str) -> list[float]:
    """The 5th and 95th percentile of one timetable's saving."""
    return [
        float(samples[f"{timetable}_saving_percent"].quantile(QUANTILES[end]))
        for end in ("p5", "p95")
    ]


def intervals(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """Three percentiles of each headline and, on Line 5, of each claim."""
    samples, given = usable(table), table.iloc[0]

    def spread(key: str) -> dict[str, float]:
        return {"given_inputs": given[key]} | {
            name: samples[key].quantile(q) for name, q in QUANTILES.items()
        }

    rows: list[dict[str, object]] = [
        {"quantity": label, **spread(key)} for key, label in HEADLINES.items()
    ]
    for claim in (claim for claim in CLAIMS if study.is_line5 and claim.key in table):
        share = 100 * (samples[claim.key].map(claim.verdict) == REPRODUCED).mean()
        unit = claim.unit or "1 if it holds"
        rows.append(
            {
                "quantity": f"{claim.text} ({unit})",
                **spread(claim.key),
                "paper": claim.paper,
                "reproduced_percent": share,
            }
        )
    return pd.DataFrame(rows)


def ranking(
    study: Study, table: pd.DataFrame, result: str = "best_saving_percent"
) -> pd.DataFrame:
    """How far ``result`` moves as each input goes from its low end to its high end.

    This is the rough ranking of the ``ensemble`` command; ``screening`` has the
    report's. One linear model is fitted to all the inputs at once. With too few samples
    for that, each input is fitted alone, and the errors show it. The borders of a shift
    are many small inputs, and count among the unexplained scatter.
    """
    samples = usable(table)
    spans = {
        name: row
        for name, row in sampling.dimensions(study.cascade_draft)
        if name == row["input"]
    }
    scaled = {
        name: (samples[name] - row["low"]) / (row["high"] - row["low"])
        for name, row in spans.items()
    }
    groups = (
        [list(spans)] if len(samples) >= len(spans) + 5 else [[name] for name in spans]
    )
    rows = []
    for names in groups if len(samples) > 2 else []:
        design = np.column_stack(
            [np.ones(len(samples)), *(scaled[name] for name in names)]
        )
        inverse = np.linalg.pinv(design)
        effects = inverse @ samples[result].to_numpy()
        scatter = ((samples[result] - design @ effects) ** 2).sum() / (
            len(samples) - len(effects)
        )
        rows += list(
            zip(
                names,
                effects[1:],
                np.sqrt(scatter * (inverse**2).sum(axis=1))[1:],
                strict=True,
            )
        )
    rows.sort(key=lambda row: -abs(row[1]))
    return pd.DataFrame(rows, columns=["input", "effect", "standard_error"])
