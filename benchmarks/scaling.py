"""Time and memory at ten times the size, against Line 5 itself."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pandas as pd

from benchmarks import day, network
from benchmarks.timing import cost, evaluate_afresh
from paper_repro import load_line
from paper_repro.driving.database import build_database
from paper_repro.driving.runs import Runs
from paper_repro.energy.network.supply import power_flow
from paper_repro.energy.scorer import Scorer
from paper_repro.line import DOWN, UP, Line, Section, Stretch
from paper_repro.search.anneal import anneal
from paper_repro.search.problem import Problem

TIMES = 10


def end_to_end(line: Line, copies: int) -> Line:
    """Copies of a line that starts at 0 m, each beginning where the last one ends."""
    length = line.length_m
    up, down = ([line.sections[i] for i in line.way(way)] for way in (UP, DOWN))
    stations = [line.stations[0]] + [
        replace(
            station,
            code=f"{station.code}{copy}",
            position_m=station.position_m + copy * length,
        )
        for copy in range(copies)
        for station in line.stations[1:]
    ]
    patterns = up * copies + down * copies
    sections = [
        Section(
            a.code, b.code, a.position_m, b.position_m, like.runtime_s, like.passengers
        )
        for (a, b), like in zip(
            [*pairwise(stations), *pairwise(stations[::-1])], patterns, strict=True
        )
    ]

    def repeated(stretches: tuple[Stretch, ...]) -> tuple[Stretch, ...]:
        return tuple(
            Stretch(a + n * length, b + n * length, value)
            for n in range(copies)
            for a, b, value in stretches
        )

    return replace(
        line,
        stations=tuple(stations),
        sections=tuple(sections),
        gradients=repeated(line.gradients),
        power_sections=repeated(line.power_sections),
    )


def _jobs(line: Line) -> Iterator[tuple[str, Callable[[], Any]]]:
    database = build_database(Runs(line, "improved"))
    yield "database", lambda: build_database(Runs(line, "improved"), workers=1)
    yield "evaluate", lambda: evaluate_afresh(line)
    scorer = Scorer(line, "cascade")
    yield "search, 20,000 moves", lambda: anneal(Problem(scorer, database), 0, 20_000)


def _load_flow(line: Line) -> tuple[float, float]:
    """Time and memory for each second of steady service."""
    loads = network.steady_loads(line)
    took_s, peak = cost(lambda: power_flow(line, loads))
    return took_s / loads.repeat_s, peak / loads.repeat_s


def table() -> pd.DataFrame:
    line, rows = load_line(), []
    base = {job: cost(work) for job, work in _jobs(line)}
    for grown, larger in (
        ("stations", end_to_end(line, TIMES)),
        ("trains", replace(line, trains=TIMES * line.trains)),
    ):
        for job, work in _jobs(larger):
            rows.append(
                (
                    grown,
                    job,
                    *(
                        ours / theirs
                        for ours, theirs in zip(cost(work), base[job], strict=True)
                    ),
                )
            )
    longer = network.with_repeated_supply(line, end_to_end(line, TIMES), TIMES)
    ratios = (a / b for a, b in zip(_load_flow(longer), _load_flow(line), strict=True))
    rows.append(("trains and substations", "load flow, one second", *ratios))
    for (job, ten), (_, one) in zip(
        day.jobs(line, TIMES), day.jobs(line, 1), strict=True
    ):
        rows.append(
            ("trips", job, *(a / b for a, b in zip(cost(ten), cost(one), strict=True)))
        )
    return pd.DataFrame(
        rows, columns=["ten_times_the", "job", "time_ratio", "memory_ratio"]
    )
