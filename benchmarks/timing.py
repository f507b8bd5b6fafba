"""Measuring time and memory."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

from paper_repro import evaluate
from paper_repro.driving.runs import recently_solved
from paper_repro.energy.plans import Plan
from paper_repro.energy.score import Score
from paper_repro.line import Line

Row = tuple[str, str, float, float, str]
"""A job, what it is set against, the seconds of each, and a check of the results."""


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The shortest of several times, which the rest of the machine disturbed least."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def cost(work: Callable[[], Any]) -> tuple[float, int]:
    """Seconds, and the peak of the bytes allocated, the kernels' arrays included."""
    first_s = seconds(work)  # it loads the kernels, too
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds(work, 2 if first_s > 2 else 9), peak


def evaluate_afresh(line: Line, plan: Plan | None = None) -> Score:
    """With no run solved yet."""
    recently_solved.cache_clear()
    return evaluate(line, plan)
