"""Finding a table's header, in the words that people use for its columns."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

from paper_repro.files import text
from paper_repro.schema import OTHER_WORDS, Column

Grid = Sequence[Sequence[Any]]
Found = dict[str, list[tuple[int, float]]]
"""For each column that a header names: its places, each with the factor to its unit."""
HEADER_WITHIN = 50


@cache
def _spelt(words: str, units: tuple[tuple[str, float], ...]) -> dict[str, float]:
    pairs = product(words.split(), (("", 1.0), *units))
    return {text.header_key(word + unit): factor for word, (unit, factor) in pairs}


def _spellings(column: Column, more: str = "") -> dict[str, float]:
    """Each header that means this column, with the factor to its unit."""
    spellings = _spelt(f"{column.aliases} {more}", tuple(column.units.items()))
    return spellings | {text.header_key(column.name): 1.0}


def _endings(cell: Any) -> list[str]:
    """A header's key, and then the same without one, two, … words before it."""
    header = unicodedata.normalize("NFKC", text.clean(cell))[:60]
    starts = (word.start() for word in re.finditer(r"[A-Za-z]+|[^\W\d_]", header))
    return [text.header_key(header[start:]) for start in starts]


def _match(cells: Sequence[Any], columns: Sequence[Column]) -> Found:
    known = {
        key: (c.name, factor) for c in columns for key, factor in _spellings(c).items()
    }
    keys = [text.header_key(cell) for cell in cells]
    taken = set()
    found: Found = {}
    for place, key in enumerate(keys):
        if key in known:
            name, factor = known[key]
            taken.add(place)
            own_name = text.header_key(name)
            if key == own_name or own_name not in keys:  # a column's own name wins
                found.setdefault(name, []).append((place, factor))

    # Only a column that is still missing is looked for in other words, or after a word.
    loose = {
        key: (column.name, factor)
        for column in columns
        if column.name in OTHER_WORDS
        for key, factor in _spellings(column, OTHER_WORDS[column.name]).items()
    }
    missing = {column.name for column in columns} - found.keys()
    for place, cell in enumerate(cells):
        if missing and place not in taken and isinstance(cell, str):
            meanings = (loose[key] for key in _endings(cell) if key in loose)
            name, factor = next(meanings, ("", 1.0))
            if name in missing:
                found.setdefault(name, []).append((place, factor))
    return found


def find_header(grid: Grid, columns: Sequence[Column]) -> tuple[int, Found]:
    """The row that names most of the columns, or else the first that is not empty."""
    top = next((i for i, cells in enumerate(grid[:HEADER_WITHIN]) if any(cells)), 0)
    best: Found = {}
    for index, cells in enumerate(grid[:HEADER_WITHIN]):
        if len(found := _match(cells, columns)) > len(best):
            top, best = index, found
    return top, best


def headers_in(grid: Grid, row: int) -> str:
    """For messages: the headers in a row."""
    cells = map(text.clean, grid[row] if row < len(grid) else ())
    return ", ".join(repr(cell[:40]) for cell in cells if cell) or "nothing"


def unread_columns(grid: Grid, columns: Sequence[Column], place: str) -> list[str]:
    """A warning that names each column with values that is none of ``columns``."""
    top, found = find_header(grid, columns)
    read = {index for places in found.values() for index, _ in places}
    unread = []
    for index, header in enumerate(map(text.clean, grid[top] if grid else ())):
        below = (cells[index] for cells in grid[top + 1 :] if index < len(cells))
        if header and index not in read and any(map(text.clean, below)):
            unread.append(repr(header))
    if not unread or not found:
        return []
    return [
        f"{place}, row {top + 1}: these columns are not read: {', '.join(unread)}. "
        "Check that the rows mean the same without them."
    ]
