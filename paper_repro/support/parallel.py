"""Independent jobs on all cores, with a progress bar on standard error."""

import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

Job = TypeVar("Job")
Result = TypeVar("Result")


def progress_bar(label: str | None, total: int) -> tqdm:
    """A bar that appears once the work has taken a second; without a label, none.

    It goes to the process's own standard error, so that it reaches the terminal from a
    notebook that is being run.
    """
    return tqdm(
        desc=label,
        total=total,
        disable=label is None,
        delay=1,
        leave=False,
        file=sys.__stderr__,
    )


def in_threads(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    label: str | None = None,
    workers: int = -1,
) -> list[Result]:
    """``work`` for each job, in order.

    Threads suffice, because the kernels release the GIL.
    """
    results = []
    with progress_bar(label, len(jobs)) as bar:
        for result in Parallel(workers, backend="threading", return_as="generator")(
            map(delayed(work), jobs)
        ):
            results.append(result)
            bar.update()
    return results
