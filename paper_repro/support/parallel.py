"""Independent jobs on all cores, with a progress bar on standard error."""

import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from joblib import Parallel, delayed
from tqdm import tqdm

Job = TypeVar("Job")
Result = TypeVar("Result")


def progress_bar(label: str | None, total: int | None) -> tqdm:
    """A bar that appears once the work has taken a second, on a terminal only.

    It goes to the process's own standard error, so that it reaches the terminal from a
    notebook that is being run. Elsewhere, as in a log, the label is one plain line.

    Parameters
    ----------
    label
        What is being done. With None, nothing is shown.
    total
        The steps of the whole work.
    """
    stream = sys.__stderr__
    on_terminal = stream is not None and stream.isatty()
    if label and stream and not on_terminal:
        print(f"  {label}", file=stream, flush=True)
    hidden = not (label and on_terminal)
    return tqdm(
        desc=label, total=total, disable=hidden, delay=1, leave=False, file=stream
    )


def in_threads(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    label: str | None = None,
    workers: int = -1,
) -> list[Result]:
    """``work`` for each job, in order.

    Threads suffice, because the kernels release the GIL.

    Parameters
    ----------
    work
        Does one job.
    jobs
        What to work on.
    label
        For the progress bar; None shows none.
    workers
        How many cores to use; -1 for all.
    """
    results = []
    threads = Parallel(workers, backend="threading", return_as="generator")
    with progress_bar(label, len(jobs)) as bar:
        for result in threads(map(delayed(work), jobs)):
            results.append(result)
            bar.update()
    return results
