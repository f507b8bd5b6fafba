"""What the verdict rests on: the same searches, as each of our own choices changes."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from paper_repro.driving.course import minimum_runtimes_s
from paper_repro.energy.score import Score
from paper_repro.line import DIRECTIONS, Line
from paper_repro.pipeline.claims import CLAIMS
from paper_repro.pipeline.reproduction import changes, search, without_part_load_loss
from paper_repro.pipeline.study import Study, remembered, rows_in_threads
from paper_repro.schema import MAX_TRAINS
from paper_repro.support.storage import bundled

TRAINS = (0.5, 0.875, 1.5)
"""Multiples of the line's trains. On Line 5, the middle one just fills the line."""


def implied_reuse(baseline: Score) -> float:
    """The share of its traction that the paper's baseline must have reused.

    Net energy is ``T + A − R``, so the paper's three changes fit together for only one
    ``R / T``. That depends a little on ``A / T``, which is taken from our baseline.
    """
    traction, regen, net = (
        CLAIMS[f"{name}_change_percent"].paper / 100
        for name in ("traction", "regen_used", "net")
    )
    auxiliary = baseline.auxiliary_kwh / baseline.traction_kwh
    return (traction - net * (1 + auxiliary)) / (regen - net)


def with_planned_times(line: Line) -> Line:
    """Line 5 with the runtimes and dwells of a source that ours did not use.

    A runtime that this train cannot keep is raised to its minimum.
    """
    path = bundled("data/reference/line5_planned_times.csv")
    planned = pd.read_csv(path, index_col=[0, 1])
    sections = []
    dwells: dict[str, dict[str, Any]] = {one.code: {} for one in line.stations}
    for section, least_s in zip(line.sections, minimum_runtimes_s(line), strict=True):
        if (ends := (section.origin, section.destination)) in planned.index:
            runtime_s, dwell_s = planned.loc[ends]
            section = replace(section, runtime_s=max(runtime_s, math.ceil(least_s)))
            dwells[ends[1]][f"dwell_{DIRECTIONS[section.direction]}_s"] = dwell_s
        sections.append(section)
    stations = tuple(replace(one, **dwells[one.code]) for one in line.stations)
    return replace(line, sections=tuple(sections), stations=stations)


def variants(study: Study) -> dict[str, tuple[Line, str | None]]:
    """By name, a variant of the line, and what its searches keep."""
    line = study.line
    lines = {f"As studied: {line.trains} trains": line}
    counts = {max(round(share * line.trains), 1) for share in TRAINS}
    for trains in sorted(counts - {line.trains}):
        lines[f"{trains} trains"] = replace(line, trains=min(trains, MAX_TRAINS))
    lines["No part-load loss"] = replace(line, train=without_part_load_loss(line.train))
    if study.is_line5:
        lines["An independent planned timetable"] = with_planned_times(line)
    held: dict[str, tuple[Line, str | None]] = {
        name: (one, "turnaround") for name, one in lines.items()
    }
    return held if line.ring_length_m else held | {"A free turnaround": (line, None)}


@remembered
def grounds(study: Study, check: bool = False) -> pd.DataFrame:
    """For each variant, its baseline's reuse, and what the study's first seed finds.

    The searches are brief: NS-GSA has a quarter of the study's patience.
    """
    cases = variants(study)
    less = {
        "annealed_evaluations": study.parameters.side_evaluations,
        "patience": math.ceil(study.parameters.patience / 4),
    }
    effort = study.parameters.model_copy(update=less)
    brief = Study(study.draft, study.line, effort, study.seed)

    def row(name: str) -> dict[str, Any]:
        found = search(brief, "nsgsa", study.seed, *cases[name])
        annealed = search(brief, "annealed", study.seed, *cases[name])
        before = found.original
        return {
            "variant": name,
            "reused_percent": 100 * before.regen_used_kwh / before.traction_kwh,
            "implied_percent": 100 * implied_reuse(before),
            **changes(before, found.optimised),
            "annealing_net_change_percent": -annealed.net_saving_percent,
            "feasible": found.optimised.feasible and annealed.optimised.feasible,
        }

    label = "Variants" if study.progress else None
    return study.stored.table(
        "grounds", list(cases), partial(rows_in_threads, row, label=label), check
    )
