"""How much rests on uncertain inputs? The study again for each sample of them."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from paper_repro.files import sampling
from paper_repro.files.draft import Draft
from paper_repro.files.tables import write_frame
from paper_repro.studies import reproduction
from paper_repro.studies.best import best_timetable
from paper_repro.studies.reproduction import CLAIMS, REPRODUCED, nsgsa_timetable
from paper_repro.studies.study import DECIMALS, Parameters, Study, for_a_sample
from paper_repro.support.compiled import source_hash
from paper_repro.support.errors import InputError
from paper_repro.support.parallel import progress_bar
from paper_repro.support.storage import write_text

Sample = dict[str, Any]
HEADLINES = {
    "original_net_kwh": "Original net energy (kWh)",
    "nsgsa_saving_percent": "Saving, NS-GSA (%)",
    "best_saving_percent": "Saving, best timetable (%)",
    "steady_saving_percent": "Saving in steady service (% of its own baseline)",
}
QUANTILES = {"p5": 0.05, "median": 0.5, "p95": 0.95}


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
            | reproduction.measure(study)
        )
    except InputError as error:
        return {
            "job": job,
            **values,
            "problem": error.problems[0].partition(": ")[2] or error.problems[0],
        }
    return {"job": job, **values, **results, "problem": ""}


def _on_cluster(
    work: Callable[[int], Sample], jobs: Sequence[int], scheduler: str
) -> Iterator[Sample]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install it with: pip install 'paper-repro[dask]'"
        ) from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Check the address."
        ) from None
    with client:
        yield from (
            future.result()
            for future in as_completed(client.map(work, jobs, key="sample", pure=False))
        )


def _worker(study: Study) -> Callable[[int], Sample]:
    if not sampling.dimensions(study.cascade_draft):
        raise InputError(
            "No input has a range to sample. Give low, high and range_kind for some in"
            " sources.csv."
        )
    return partial(
        run_sample, study.cascade_draft, for_a_sample(study.parameters), study.seed
    )


def _run(
    study: Study, jobs: Sequence[int], workers: int, scheduler: str | None = None
) -> Iterator[Sample]:
    work = _worker(study)
    if scheduler:
        samples = _on_cluster(work, jobs, scheduler)
    else:
        samples = Parallel(workers, return_as="generator_unordered")(
            map(delayed(work), jobs)
        )
    with progress_bar("Ensemble", len(jobs)) as bar:
        for sample in samples:
            yield sample
            bar.update()


def _frame(samples: list[Sample]) -> pd.DataFrame:
    samples = sorted(samples, key=lambda sample: sample["job"])
    columns = dict.fromkeys(
        name for sample in sorted(samples, key=len, reverse=True) for name in sample
    )
    return pd.DataFrame(samples, columns=list(columns)).round(DECIMALS)


def ensemble(study: Study) -> pd.DataFrame:
    """A row for each sample, with its inputs and results."""
    jobs = range(study.parameters.samples + 1)
    workers = 1 if len(jobs) < 4 else -1  # a new process takes seconds to start
    return study.long_table(
        "ensemble",
        lambda: _frame(list(_run(study, jobs, workers))),
        lambda: _frame([_worker(study)(jobs[-1])]),
    )


def resume_ensemble(
    study: Study, out: Path, workers: int, scheduler: str | None
) -> dict[str, pd.DataFrame]:
    """Run the samples that ``out`` lacks, keeping each, and write the tables of all.

    Samples are kept under a digest of the inputs, the effort and the code, so those of
    another study never mix in.
    """
    effort = for_a_sample(study.parameters).model_dump(
        include={"step_m", "generations", "evaluations", "coefficient_stride"}
    )
    spans = [
        (name, row["low"], row["high"], row["range_kind"])
        for name, row in sampling.dimensions(study.cascade_draft)
    ]
    key = hashlib.sha256(
        repr(
            (vars(study.line), spans, effort, study.seed, source_hash(__name__))
        ).encode()
    )
    folder, jobs, done = (
        out / "samples" / key.hexdigest()[:16],
        range(study.parameters.samples + 1),
        {},
    )
    for job in jobs:
        with suppress(OSError, ValueError):
            done[job] = json.loads((folder / f"{job:06}.json").read_bytes())
    for sample in _run(
        study, [job for job in jobs if job not in done], workers, scheduler
    ):
        write_text(folder / f"{sample['job']:06}.json", json.dumps(sample))
        done[sample["job"]] = sample
    table = _frame(list(done.values()))
    tables = {
        "ensemble": table,
        "intervals": intervals(study, table),
        "ranking": ranking(study, table),
    }
    for name, frame in tables.items():
        write_frame(out / f"{name}.csv", frame.round(DECIMALS))
    return tables


def usable(table: pd.DataFrame) -> pd.DataFrame:
    """The samples that could be studied, without the row of the given inputs."""
    if "original_net_kwh" not in table:
        raise InputError(f"No sample could be studied: {table.problem.iloc[0]}")
    return table[(table.job > 0) & table.original_net_kwh.notna()]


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

    One linear model is fitted to all the inputs at once. With too few samples for that,
    each input is fitted alone, and the errors show it. The borders of a shift are many
    small inputs, and count among the unexplained scatter.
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
