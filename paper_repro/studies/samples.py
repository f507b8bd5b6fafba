"""Samples that are run on this machine or a Dask cluster, and kept as each one ends."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed

from paper_repro.studies.study import DECIMALS
from paper_repro.support.errors import InputError
from paper_repro.support.parallel import progress_bar
from paper_repro.support.storage import write_text

Sample = dict[str, Any]
"""A ``job`` number, inputs, results, and a ``problem`` that is empty if all went
well.
"""
Work = Callable[[int], Sample]
PATIENCE_S = 30
"""How long a Dask scheduler may be without any worker."""
QUANTILES = {"p5": 0.05, "median": 0.5, "p95": 0.95}


def failed(job: int, values: dict[str, float], error: InputError) -> Sample:
    """A sample that could not be studied. The place in the files is not its fault."""
    problem = error.problems[0]
    return {"job": job, **values, "problem": problem.partition(": ")[2] or problem}


def _on_cluster(work: Work, jobs: Sequence[int], scheduler: str) -> Iterator[Sample]:
    try:
        from distributed import Client, wait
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
        waiting = client.map(work, jobs, key="sample", pure=False)
        while waiting:
            try:
                done, waiting = wait(waiting, PATIENCE_S, "FIRST_COMPLETED")
            except TimeoutError:
                if client.nthreads():
                    continue
                raise InputError(
                    f"The Dask scheduler at {scheduler} has had no worker for"
                    f" {PATIENCE_S} s. Start one with `dask worker ADDRESS`, and run"
                    " the command again."
                ) from None
            yield from (future.result() for future in done)


def run_samples(
    work: Work, jobs: Sequence[int], workers: int = -1, scheduler: str | None = None
) -> Iterator[Sample]:
    """Each job's sample, as it ends."""
    if scheduler:
        samples = _on_cluster(work, jobs, scheduler)
    else:
        # A new process takes seconds to start, and a batch shares one copy of the work.
        workers = 1 if len(jobs) < 4 else workers
        batch = 4 if len(jobs) > 100 else 1
        parallel = Parallel(workers, return_as="generator_unordered", batch_size=batch)
        samples = parallel(map(delayed(work), jobs))
    with progress_bar("Samples", len(jobs)) as bar:
        for sample in samples:
            yield sample
            bar.update()


def as_table(samples: Iterator[Sample] | Sequence[Sample]) -> pd.DataFrame:
    """A row for each sample, in the order of the jobs."""
    rows = sorted(samples, key=lambda sample: sample["job"])
    columns = dict.fromkeys(
        name for row in sorted(rows, key=len, reverse=True) for name in row
    )
    return pd.DataFrame(rows, columns=list(columns)).round(DECIMALS)


def resume(
    work: Work, jobs: Sequence[int], folder: Path, workers: int, scheduler: str | None
) -> pd.DataFrame:
    """Run the samples that a folder lacks, and keep each. Returns the table of all."""
    done = {}
    for job in jobs:
        with suppress(OSError, ValueError):
            done[job] = json.loads((folder / f"{job:06}.json").read_bytes())
    for sample in run_samples(
        work, [job for job in jobs if job not in done], workers, scheduler
    ):
        write_text(folder / f"{sample['job']:06}.json", json.dumps(sample))
        done[sample["job"]] = sample
    return as_table(list(done.values()))


def usable(table: pd.DataFrame) -> pd.DataFrame:
    """The samples that could be studied, without job 0, which has the given inputs."""
    return table[(table.job > 0) & (table.problem.fillna("") == "")]


def failures(table: pd.DataFrame) -> list[str]:
    """A sentence on the samples that could not be studied, if there are any."""
    problems = table.problem[table.problem.fillna("") != ""]
    if problems.empty:
        return []
    return [
        f"{len(problems)} of the {(table.job > 0).sum()} samples could not be studied,"
        " so the results leave out that part of the ranges. The first:"
        f" {problems.iloc[0]}"
    ]


def require_usable(table: pd.DataFrame) -> None:
    """Refuse to sum up a table without a single sample."""
    if usable(table).empty:
        raise InputError(
            *failures(table), "No sample is left. Narrow the ranges in sources.csv."
        )
