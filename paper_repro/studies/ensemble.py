"""The study done again for each sample of the uncertain inputs, on this machine or a Dask cluster."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from paper_repro.compiled import source_hash
from paper_repro.errors import InputError
from paper_repro.files.draft import Draft
from paper_repro.files.tables import write_frame
from paper_repro.parallel import progress_bar
from paper_repro.storage import write_text
from paper_repro.studies import claims, sampling, uncertainty
from paper_repro.studies.best import best_timetable
from paper_repro.studies.parameters import Parameters, for_a_sample
from paper_repro.studies.reproduction import nsgsa_timetable
from paper_repro.studies.study import DECIMALS, Study

Sample = dict[str, Any]


def run_sample(draft: Draft, parameters: Parameters, seed: int, job: int) -> Sample:
    """Job 0 has the inputs as they are given. A sample that cannot be studied says why in ``problem``."""
    values = sampling.draw(draft, seed, job - 1) if job else {}
    try:
        study = Study(sampling.vary(draft, values) if job else draft, parameters, seed + job, sample=True)
        found = {
            "nsgsa": nsgsa_timetable(study),
            "best": best_timetable(study),
            "steady": best_timetable(study, "steady"),
        }
        savings = {f"{name}_saving_percent": study.saving_percent(timetable) for name, timetable in found.items()}
        results = {"original_net_kwh": study.baseline().net_kwh} | savings | claims.measure(study)
    except InputError as error:
        return {"job": job, **values, "problem": error.problems[0].partition(": ")[2] or error.problems[0]}
    return {"job": job, **values, **results, "problem": ""}


def _on_cluster(work: Callable[[int], Sample], jobs: Sequence[int], scheduler: str) -> Iterator[Sample]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'paper-repro[dask]'") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
    with client:
        yield from (future.result() for future in as_completed(client.map(work, jobs, key="sample", pure=False)))


def _worker(study: Study) -> Callable[[int], Sample]:
    if not sampling.dimensions(study.draft):
        raise InputError("No input has a range to sample. Give low, high and range_kind for some in sources.csv.")
    return partial(run_sample, study.draft, for_a_sample(study.parameters), study.seed)


def _run(study: Study, jobs: Sequence[int], workers: int, scheduler: str | None = None) -> Iterator[Sample]:
    work = _worker(study)
    if scheduler:
        samples = _on_cluster(work, jobs, scheduler)
    else:
        samples = Parallel(workers, return_as="generator_unordered")(map(delayed(work), jobs))
    with progress_bar("Ensemble", len(jobs)) as bar:
        for sample in samples:
            yield sample
            bar.update()


def _frame(samples: list[Sample]) -> pd.DataFrame:
    samples = sorted(samples, key=lambda sample: sample["job"])
    columns = dict.fromkeys(name for sample in sorted(samples, key=len, reverse=True) for name in sample)
    return pd.DataFrame(samples, columns=list(columns)).round(DECIMALS)


def ensemble(study: Study) -> pd.DataFrame:
    """A row for each sample, with its inputs and results."""
    jobs = range(study.parameters.samples + 1)
    workers = 1 if len(jobs) < 4 else -1  # a new process takes seconds to start
    return study.long_table(
        "ensemble", lambda: _frame(list(_run(study, jobs, workers))), lambda: _frame([_worker(study)(jobs[-1])])
    )


def resume_ensemble(study: Study, out: Path, workers: int, scheduler: str | None) -> dict[str, pd.DataFrame]:
    """Run the samples that ``out`` lacks, keeping each as it ends, and write the tables of them all.

    Samples are kept under a digest of the inputs, the effort and the code, so those of another study never mix in.
    """
    effort = for_a_sample(study.parameters).model_dump(
        include={"step_m", "generations", "evaluations", "coefficient_stride"}
    )
    spans = [(name, row["low"], row["high"], row["range_kind"]) for name, row in sampling.dimensions(study.draft)]
    key = hashlib.sha256(repr((vars(study.line), spans, effort, study.seed, source_hash("**/*.py"))).encode())
    folder, jobs, done = out / "samples" / key.hexdigest()[:16], range(study.parameters.samples + 1), {}
    for job in jobs:
        with suppress(OSError, ValueError):
            done[job] = json.loads((folder / f"{job:06}.json").read_bytes())
    for sample in _run(study, [job for job in jobs if job not in done], workers, scheduler):
        write_text(folder / f"{sample['job']:06}.json", json.dumps(sample))
        done[sample["job"]] = sample
    table = _frame(list(done.values()))
    tables = {
        "ensemble": table,
        "intervals": uncertainty.intervals(study, table),
        "ranking": uncertainty.ranking(study, table),
    }
    for name, frame in tables.items():
        write_frame(out / f"{name}.csv", frame.round(DECIMALS))
    return tables
