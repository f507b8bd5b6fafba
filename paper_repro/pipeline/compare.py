"""How two result folders differ."""

import difflib
import math
import re
from pathlib import Path
from typing import Any

from paper_repro.files.text import read_text
from paper_repro.pipeline.summary import leaves, read_summary

PARTS = {
    "inputs": ("line", "seed", "quick", "parameters", "settings", "input_hashes"),
    "versions": ("versions",),
    "numbers": ("headlines",),
}
ROWS_SHOWN = 12


def _both_numbers(a: Any, b: Any) -> bool:
    return {type(a), type(b)} <= {int, float}


def _changed_rows(first: Path, second: Path, file: str) -> list[str]:
    """From the copies of the inputs that a run keeps, where both are there."""
    paths = [folder / "inputs" / Path(file).name for folder in (first, second)]
    if not all(path.is_file() for path in paths):
        return []
    before, after = (read_text(path).splitlines() for path in paths)
    rows = difflib.unified_diff(before, after, n=0, lineterm="")
    return [row for row in rows if not row.startswith("@@")][2:]


def differences(first: Path, second: Path) -> dict[str, list[dict[str, Any]]]:
    """Each input, version and number that differs, with both values or None."""
    summaries = [read_summary(folder) for folder in (first, second)]
    found: dict[str, list[dict[str, Any]]] = {}
    for part, keys in PARTS.items():
        a, b = (
            {name: value for key in keys for name, value in leaves(key, s.get(key))}
            for s in summaries
        )
        found[part] = []
        for name in a | b:
            x: Any = a.get(name)
            y: Any = b.get(name)
            if x == y or (_both_numbers(x, y) and math.isclose(x, y, rel_tol=1e-9)):
                continue
            short = re.sub(r"^(headlines|versions|input_hashes)\.", "", name)
            entry = {"name": short, "a": x, "b": y}
            if name.startswith("input_hashes."):
                entry["rows"] = _changed_rows(first, second, short)
            found[part].append(entry)
    return found


def _in_words(entry: dict[str, Any]) -> str:
    name, a, b = entry["name"], entry["a"], entry["b"]
    if "rows" in entry:
        state = "differs"
        if None in (a, b):
            state = "only in B" if a is None else "only in A"
        left = len(entry["rows"]) - ROWS_SHOWN
        more = [f"and {left} more rows"] if left > 0 else []
        return "\n    ".join([f"{name}: {state}", *entry["rows"][:ROWS_SHOWN], *more])
    if _both_numbers(a, b):
        return f"{name}: {a:.7g} → {b:.7g} ({b - a:+.4g})"
    a, b = ("absent" if value is None else value for value in (a, b))
    return f"{name}: {a} → {b}"


def describe(found: dict[str, list[dict[str, Any]]], first: Path, second: Path) -> str:
    """The differences between two result folders, in words."""
    lines = [f"A is {first}, and B is {second}."]
    for part, entries in found.items():
        lines.append(part.capitalize() + (":" if entries else ": the same"))
        lines += [f"  {_in_words(entry)}" for entry in entries]
    return "\n".join(lines)
