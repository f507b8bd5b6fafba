"""The one runner of samples, for the interval and for the screening.

Samples run on this machine or on a Dask cluster, and can be kept as each one ends.
"""

import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import stdtrit

from paper_repro.files.tables import DECIMALS
from paper_repro.line import Line
from paper_repro.operations.uncertainty import sampling
from paper_repro.support.errors import InputError
from paper_repro.support.parallel import progress_bar
from paper_repro.support.storage import write_text

Sample = dict[str, Any]
"""A ``job`` number, inputs, results, and any ``problem``."""
Work = Callable[[int], Sample]
PATIENCE_S = 30
"""How long a Dask scheduler may be without any worker."""
ALONE_S = 4
"""How long samples run in this process, before others are started."""
LEAST_FREEDOM = 5
"""A fit needs so many more samples than it has unknowns."""
LEADERS = 3
"""So many inputs are named as those that matter most."""
QUANTILES = {"p5": 0.05, "median": 0.5, "p95": 0.95}


@dataclass(frozen=True)
class Samples:
    """A line, the ``values`` of its inputs in each job, and what to ``measure``.

    ``measure`` takes the varied line and the job's number. Both functions go to other
    processes, so neither can be a local one.
    """

    line: Line
    values: Callable[[int], dict[str, float]]
    measure: Callable[[Line, int], dict[str, Any]]

    def sample(self, job: int) -> Sample:
        """A job's values and results. If it cannot be studied, ``problem`` says why."""
        values = self.values(job)
        try:
            results = self.measure(sampling.varied_line(self.line, values), job)
            return {"job": job, **values, **results, "problem": ""}
        except sampling.Unsampleable:
            raise
        except InputError as error:
            problem = error.problems[0]  # its place in the files is not at fault
            reason = problem.partition(": ")[2] or problem
            return {"job": job, **values, "problem": reason}

    def run(
        self,
        jobs: Sequence[int],
        folder: Path | None = None,
        workers: int = -1,
        scheduler: str | None = None,
        known: Mapping[int, Sample] | None = None,
    ) -> pd.DataFrame:
        """A row for each job. A ``folder`` keeps each that is not already ``known``."""
        done = dict(known or {})
        for job in jobs:
            with suppress(OSError, ValueError):
                if folder:
                    done[job] = json.loads((folder / f"{job:06}.json").read_bytes())
        left = [job for job in jobs if job not in done]
        if scheduler:
            samples = _on_cluster(self.sample, left, scheduler)
        else:
            samples = _here(self.sample, left, workers)
        with progress_bar("Samples" if len(left) > 1 else None, len(left)) as bar:
            for sample in samples:
                done[sample["job"]] = sample
                if folder:
                    write_text(folder / f"{sample['job']:06}.json", json.dumps(sample))
                bar.update()
        rows = [done[job] for job in jobs]
        fullest_first = sorted(rows, key=len, reverse=True)
        columns = dict.fromkeys(name for row in fullest_first for name in row)
        return pd.DataFrame(rows, columns=list(columns)).round(DECIMALS)


def _here(work: Work, jobs: Sequence[int], workers: int) -> Iterator[Sample]:
    """Processes take seconds to start, so by default only long work gets them."""
    left, began_s = list(jobs), time.monotonic()
    while left and workers < 0 and time.monotonic() < began_s + ALONE_S:
        yield work(left.pop(0))
    parallel = Parallel(
        workers if len(left) > 2 else 1, return_as="generator_unordered"
    )
    yield from parallel(map(delayed(work), left))


@contextmanager
def _failures_explained(scheduler: str) -> Iterator[None]:
    """Dask passes on whatever a scheduler or a worker raises as it unpacks a job."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error.__cause__ or error).strip().rpartition("\n")[2]
        raise InputError(
            f"The Dask cluster at {scheduler} cannot run a sample ({cause}). Install"
            " this version of paper-repro for its scheduler and for its workers."
        ) from None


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
    with client, _failures_explained(scheduler):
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


def _problems(table: pd.DataFrame) -> pd.Series:
    return table.problem.astype("string").fillna("")  # a stored table has NaN for none


def usable(table: pd.DataFrame) -> pd.DataFrame:
    """The samples that could be studied, without job 0, which has the given inputs.

    Parameters
    ----------
    table
        A row for each sample, from ``Samples.run``.
    """
    return table[(table.job > 0) & (_problems(table) == "")]


def failures(table: pd.DataFrame) -> list[str]:
    """A sentence on the samples that could not be studied, if there are any."""
    problems = table.problem[_problems(table) != ""]
    if problems.empty:
        return []
    return [
        f"{len(problems)} of the {(table.job > 0).sum()} samples could not be studied,"
        " so the results leave out that part of the ranges. The first:"
        f" {problems.iloc[0]}"
    ]


def quantiles(results: pd.Series) -> dict[str, float]:
    """The ``QUANTILES``, such that nine in ten of further samples lie between the ends.

    The k-th smallest of n samples has k / (n + 1) of all below it, which is Weibull's
    rule. The usual rule gives a narrower interval, which holds 85% with 32 samples.
    """
    values = results.to_numpy(float) if len(results) else np.array([np.nan])
    found = np.quantile(values, list(QUANTILES.values()), method="weibull")
    return dict(zip(QUANTILES, found.tolist(), strict=True))


def percentiles(table: pd.DataFrame, labels: Mapping[str, str]) -> pd.DataFrame:
    """Each labelled result with the given inputs, and its percentiles over the rest.

    Parameters
    ----------
    table
        A row for each sample, from ``Samples.run``.
    labels
        In words, by the table's column.
    """
    samples = usable(table)
    return pd.DataFrame(
        {"quantity": label, "given_inputs": table[key].iloc[0]}
        | quantiles(samples[key])
        for key, label in labels.items()
    )


def leading_inputs(samples: pd.DataFrame, result: str) -> dict[str, float]:
    """The few inputs that explain most of a result's variance, with their shares.

    One linear fit takes all inputs at once, since a few samples may move two of them
    together by chance, and either could then pass for the other. An input is named only
    if its effect is greater than chance would give, among so many.
    """
    inputs = samples.filter(regex=r"^[a-z_]+\.[a-z_\d]+$").astype(float)
    inputs = inputs.loc[:, inputs.std() > 0]
    freedom = len(inputs) - 1 - inputs.shape[1]
    if inputs.empty or freedom < LEAST_FREEDOM:
        return {}
    scaled = (inputs - inputs.mean()) / inputs.std()
    values = samples[result].astype(float) - samples[result].mean()
    solver = np.linalg.pinv(scaled)
    effects = pd.Series(solver @ values, inputs.columns)
    unexplained = ((values - scaled @ effects) ** 2).sum() / freedom
    errors = np.sqrt(unexplained * (solver**2).sum(axis=1))
    by_chance = stdtrit(freedom, 1 - 0.025 / len(effects)) * errors
    shares = effects**2 / ((effects**2).sum() + unexplained)
    return shares[effects.abs() > by_chance].nlargest(LEADERS).to_dict()


def interval_of(results: pd.Series) -> list[float]:
    """The 5th and the 95th percentile."""
    found = quantiles(results)
    return [found["p5"], found["p95"]]
