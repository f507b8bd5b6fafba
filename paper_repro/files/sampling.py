"""Variants of a line, with each uncertain input somewhere in its range."""

import copy
import warnings
from itertools import pairwise

import numpy as np
from scipy.stats import qmc

from paper_repro.files.draft import Draft
from paper_repro.files.tables import Row
from paper_repro.support.compiled import Floats


def ranges(draft: Draft) -> list[Row]:
    return [
        row
        for row in draft.rows("sources", "input", "low", "high", "range_kind")
        if row["low"] < row["high"]
    ]


def _borders(draft: Draft, table: str) -> list[tuple[Row, Row]]:
    rows = sorted(draft.rows(table), key=lambda row: row["start_m"])
    return [(a, b) for a, b in pairwise(rows) if a["end_m"] == b["start_m"]]


def dimensions(draft: Draft) -> list[tuple[str, Row]]:
    """A name and a range for each number that is drawn: for a shift, one a border.

    Shifts come last, since a short Sobol sequence is most even in its first dimensions.
    """
    found = []
    for row in sorted(
        ranges(draft), key=lambda row: row["range_kind"].lower() == "shift"
    ):
        if row["range_kind"].lower() == "shift":
            count = len(_borders(draft, row["input"].split(".")[0]))
            found += [
                (f"{row['input']}[{number}]", row) for number in range(1, count + 1)
            ]
        else:
            found.append((row["input"], row))
    return found


def draw(draft: Draft, seed: int, index: int) -> dict[str, float]:
    """A point of a Sobol sequence, so that a larger ensemble begins with a smaller."""
    named = dimensions(draft)
    sequence = qmc.Sobol(len(named), rng=seed)
    # scipy would warn that a power of two is more even.
    with warnings.catch_warnings(action="ignore"):
        point: Floats = (sequence.fast_forward(index) if index else sequence).random(1)[
            0
        ]
    return {
        name: float(row["low"] + u * (row["high"] - row["low"]))
        for (name, row), u in zip(named, point, strict=True)
    }


def vary(draft: Draft, values: dict[str, float]) -> Draft:
    """A copy with the drawn values. No border shifts past the middle of a stretch."""
    varied = copy.deepcopy(draft)
    for row in ranges(draft):
        (name, key), kind = row["input"].split("."), row["range_kind"].lower()
        if kind == "shift":
            borders = _borders(varied, name)
            room = [
                (
                    -0.45 * (a["end_m"] - a["start_m"]),
                    0.45 * (b["end_m"] - b["start_m"]),
                )
                for a, b in borders
            ]
            for number, (a, b) in enumerate(borders, 1):
                shift = float(
                    np.clip(values[f"{row['input']}[{number}]"], *room[number - 1])
                )
                a["end_m"] = b["start_m"] = b["start_m"] + shift
        else:
            for holder in (
                [varied.settings[name]]
                if name in varied.settings
                else varied.rows(name)
            ):
                holder[key] = values[row["input"]] * (
                    float(holder[key]) if kind == "factor" else 1
                )
    return varied
