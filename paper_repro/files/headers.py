"""Finding a table's header, in the words that people use for its columns."""

import re
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import product
from typing import Any

from paper_repro.files import text
from paper_repro.schema import OTHER_WORDS, Column

Grid = Sequence[Sequence[Any]]
Found = dict[str, list[tuple[int, float]]]
"""For each column that a header names: its places, each with the factor to its unit."""
Meanings = dict[str, tuple[str, float]]
"""By a header's key: the column that it means, and the factor to its unit."""
HEADER_WITHIN = 50


@cache
def _meanings(columns: tuple[Column, ...], loosely: bool) -> Meanings:
    """By their aliases. ``loosely`` keeps those with ``OTHER_WORDS``, and adds them."""
    meanings = {}
    for column in columns:
        if loosely and column.name not in OTHER_WORDS:
            continue
        words = f"{column.aliases} {OTHER_WORDS[column.name] if loosely else ''}"
        units = [("", 1.0), *column.units.items()]
        for word, (unit, factor) in product(words.split(), units):
            meanings[text.header_key(word + unit)] = (column.name, factor)
        meanings[text.header_key(column.name)] = (column.name, 1.0)
    return meanings


@lru_cache(2**12)
def _endings(cell: str) -> list[str]:
    """A header's key, and then the same without one, two, … words before it."""
    header = unicodedata.normalize("NFKC", text.clean(cell))[:60]
    starts = (word.start() for word in re.finditer(r"[A-Za-z]+|[^\W\d_]", header))
    return [text.header_key(header[start:]) for start in starts]


def _match(cells: Sequence[Any], known: Meanings, loose: Meanings) -> Found:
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
    already = set(found)
    for place, cell in enumerate(cells):
        if place not in taken and isinstance(cell, str):
            meanings = (loose[key] for key in _endings(cell) if key in loose)
            name, factor = next(meanings, ("", 1.0))
            if name and name not in already:
                found.setdefault(name, []).append((place, factor))
    return found


def find_header(grid: Grid, columns: Sequence[Column]) -> tuple[int, Found]:
    """The row that names most of the columns, or else the first that is not empty."""
    top = next((i for i, cells in enumerate(grid[:HEADER_WITHIN]) if any(cells)), 0)
    known, loose = (_meanings(tuple(columns), loosely) for loosely in (False, True))
    best: Found = {}
    for index, cells in enumerate(grid[:HEADER_WITHIN]):
        if len(found := _match(cells, known, loose)) > len(best):
            top, best = index, found
    return top, best


def headers_in(grid: Grid, row: int) -> str:
    """For messages: the headers in a row, and the likely cause if they look garbled."""
    cells = map(text.clean, grid[row] if row < len(grid) else ())
    listed = ", ".join(repr(cell[:40]) for cell in cells if cell) or "nothing"
    if not listed.isascii() or "??" in listed:
        listed += (
            " (if you see other headers, the file's encoding is not the one that was"
            " assumed: save it as CSV in UTF-8)"
        )
    return listed


def unread_columns(grid: Grid, columns: Sequence[Column]) -> dict[str, int]:
    """By its header, the place of each column with values that is none of these."""
    top, found = find_header(grid, columns)
    read = {index for places in found.values() for index, _ in places}
    unread = {}
    for index, header in enumerate(map(text.clean, grid[top] if found else ())):
        below = (cells[index] for cells in grid[top + 1 :] if index < len(cells))
        if header and index not in read and any(map(text.clean, below)):
            unread[header] = index
    return unread


def unread_warnings(grid: Grid, columns: Sequence[Column], place: str) -> list[str]:
    """A warning that names the ``unread_columns``, if there are any."""
    if not (unread := unread_columns(grid, columns)):
        return []
    return [
        f"{place}, row {find_header(grid, columns)[0] + 1}: these columns are not read:"
        f" {', '.join(map(repr, unread))}. Check that the rows mean the same without"
        " them."
    ]
