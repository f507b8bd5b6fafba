"""Variants of a line, with each uncertain input somewhere in its range."""

import copy
import warnings
from dataclasses import fields, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from paper_repro.files.checks import obstacles
from paper_repro.files.conversion import to_line
from paper_repro.files.draft import CARS, Draft
from paper_repro.files.folder import sound_line
from paper_repro.files.ranges import ranges
from paper_repro.files.tables import Row
from paper_repro.line import Line
from paper_repro.support.errors import InputError


class Unsampleable(InputError):
    """A fault of the line itself, and not of one sample."""


class Border(NamedTuple):
    """The cells that hold one position, and the room on either side of it."""

    cells: list[tuple[Row, str]]
    below_m: float
    above_m: float


def _borders(draft: Draft, table: str) -> list[Border]:
    """What a shift moves: the borders between stretches, or the inner substations."""
    if table == "substations":
        rows = sorted(draft.rows(table), key=lambda row: row["position_m"])
        sites_m = [row["position_m"] for row in rows]
        inner = rows[1:-1]
        if ring_m := draft.ring_length_m:  # none is outermost
            sites_m, inner = [sites_m[-1] - ring_m, *sites_m, sites_m[0] + ring_m], rows
        gaps_m = np.diff(sites_m)
        return [
            Border([(row, "position_m")], gaps_m[index], gaps_m[index + 1])
            for index, row in enumerate(inner)
        ]
    rows = sorted(draft.rows(table), key=lambda row: row["start_m"])
    return [
        Border(
            [(below, "end_m"), (above, "start_m")],
            below["end_m"] - below["start_m"],
            above["end_m"] - above["start_m"],
        )
        for below, above in pairwise(rows)
        if below["end_m"] == above["start_m"]
    ]


def dimensions(draft: Draft) -> list[tuple[str, Row]]:
    """A name and a range for each number that is drawn: for a shift, one a border.

    Shifts come last, since a short Sobol sequence is most even in its first dimensions.
    """
    values, shifts = [], []
    for row in ranges(draft):
        if row["range_kind"].lower() == "shift":
            count = len(_borders(draft, row["input"].split(".")[0]))
            shifts += [(f"{row['input']}[{n}]", row) for n in range(1, count + 1)]
        else:
            values.append((row["input"], row))
    return values + shifts


def spans(draft: Draft) -> list[tuple[str, float, float, str]]:
    """Each dimension's name and range, without the row that it came from."""
    return [
        (name, row["low"], row["high"], row["range_kind"])
        for name, row in dimensions(draft)
    ]


def draw(draft: Draft, seed: int, job: int) -> dict[str, float]:
    """The inputs of one sample. Job 0 has none, since it keeps them as they are given.

    The others are the points of a Sobol sequence, so more jobs begin with fewer.
    """
    named = dimensions(draft)
    if not (job and named):
        return {}
    sequence = qmc.Sobol(len(named), rng=seed)
    # scipy would warn that a power of two is more even.
    with warnings.catch_warnings(action="ignore"):
        if job > 1:
            sequence.fast_forward(job - 1)
        [point] = sequence.random(1)
    return {
        name: float(row["low"] + u * (row["high"] - row["low"]))
        for (name, row), u in zip(named, point, strict=True)
    }


def vary(draft: Draft, values: dict[str, float]) -> Draft:
    """A copy with the drawn values. No border shifts past the middle of a stretch.

    Parameters
    ----------
    values
        A value for each of the ``dimensions``, in its input's own unit.
    """
    varied = copy.deepcopy(draft)
    for row in ranges(draft):
        name, key = row["input"].split(".")
        kind = row["range_kind"].lower()
        if row["input"] == CARS:
            continue
        if kind == "shift":
            for number, border in enumerate(_borders(varied, name), 1):
                shift_m = values[f"{row['input']}[{number}]"]
                shift_m = max(shift_m, -0.45 * border.below_m)
                shift_m = min(shift_m, 0.45 * border.above_m)
                for holder, column in border.cells:
                    holder[column] += shift_m
            continue
        for holder in varied.holders(name):
            if kind == "value":
                holder[key] = values[row["input"]]
            elif key in holder:
                holder[key] = values[row["input"]] * float(holder[key])
    if CARS in values:  # last, since the other ranges are of the train as it is given
        varied.resize(max(round(values[CARS]), 1))
    return varied


def draft_of(line: Line) -> Draft:
    """The draft with a line's ranges. A line that was made in Python has none."""
    return line.draft or Draft()


def varied_line(line: Line, values: dict[str, float]) -> Line:
    """A line with the drawn values, which keeps what Python code has changed in it.

    Raises
    ------
    InputError
        If the values make no line, or its train cannot get through.
    Unsampleable
        If the code has replaced a part that the values would vary.
    """
    if not values:
        return line
    draft = vary(line.draft, values)
    varied = sound_line(draft)
    if problems := list(obstacles(draft, varied)):
        raise InputError(*problems)
    as_read = to_line(line.draft)
    replaced = {}
    for name in (one.name for one in fields(Line) if one.compare):
        if getattr(line, name) == getattr(as_read, name):
            continue
        if getattr(varied, name) != getattr(as_read, name):
            raise Unsampleable(
                f"The line's {name} was replaced in Python, but sources.csv gives it"
                " ranges around the old values. Change the line's files, or use"
                " load_line(folder, changes)."
            )
        replaced[name] = getattr(line, name)
    return replace(varied, **replaced)
