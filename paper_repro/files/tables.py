"""From a grid of cells, out of a CSV file or a sheet, to typed rows; and back."""

import csv
import io
import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from paper_repro.files import text
from paper_repro.files.headers import (
    HEADER_WITHIN,
    Grid,
    find_header,
    headers_in,
    unread_columns,
)
from paper_repro.schema import MAX_ROWS, MAX_SCHEDULE_ROWS, Column
from paper_repro.support.errors import InputError
from paper_repro.support.storage import write_text
from paper_repro.support.text import COMMENT, as_text, clock, clock_seconds, for_excel

DECIMALS = 6
"""Results are saved with so many."""
Row = dict[str, Any]
"""Values by column name, and under ``"row"`` its number in the file.

A value that could not be read is absent.
"""
OWN = "own columns"
"""The key under which a row keeps the cells of the user's own columns, by header."""


def read_csv(
    path: Path, columns: Sequence[Column], most_rows: int = MAX_ROWS
) -> tuple[Grid, str]:
    """A file's cells and its delimiter: the one under which the header shows best."""
    content = text.read_text(path, max(text.MAX_FILE_BYTES, 200 * most_rows))
    # A quote in a comment must not open a field.
    content = re.sub(f"^{COMMENT}.*", "", content, flags=re.MULTILINE)

    top = content.split("\n", HEADER_WITHIN)[:HEADER_WITHIN]
    delimiter = text.separator(top, lambda cells: len(find_header([cells], columns)[1]))
    reader = csv.reader(
        io.StringIO(content), delimiter=delimiter, skipinitialspace=True
    )
    try:
        return list(islice(reader, most_rows + HEADER_WITHIN + 1)), delimiter
    except csv.Error as error:
        raise InputError(
            f"{path}, row {reader.line_num}: {error}. Save the file as CSV."
        ) from None


def _value(cell: Any, column: Column, factor: float, mark: str | None) -> Any:
    if isinstance(cell, text.Unreadable):
        raise ValueError(cell.remedy)
    if "percent" in column.units:  # a cell's own sign wins over the header's unit
        if isinstance(cell, text.Percent):
            cell = 100 * cell
            factor = column.units["percent"]
        elif isinstance(cell, str) and (sign := cell.strip()[-1]) in "%‰":
            cell = cell.strip()[:-1]
            factor = column.units[text.header_key(sign)]
    if column.kind == "text":
        return text.clean(cell)
    if column.kind == "clock":
        return clock(clock_seconds(cell))
    if column.kind == "seconds":
        value: float = text.seconds(cell, mark)
    elif column.kind == "position" and (metres := text.chainage(cell)) is not None:
        value = metres
    else:
        value = text.number(cell, mark)
        if factor != 1:
            value = round(value * factor, 9)
    if not column.low <= value <= column.high:
        span = f"{column.low:g} to {column.high:g}"
        raise ValueError(f"is out of range. Give a value from {span}")
    return value


def parse_table(
    grid: Grid,
    columns: Sequence[Column],
    place: str,
    problems: list[str],
    delimiter: str = "",
    most_rows: int = MAX_ROWS,
) -> list[Row] | None:
    """The rows below the header, or None if that is unusable.

    What is wrong is added to ``problems``.
    """
    if len(grid) > most_rows + HEADER_WITHIN:
        problems.append(
            f"{place} has more rows than the limit of {most_rows}. Merge rows, or split"
            " the line."
        )
        return None
    top, found = find_header(grid, columns)
    needed = [column.name for column in columns if not column.optional]
    missing = [name for name in needed if name not in found]
    twice = [name for name, places in found.items() if len(places) > 1]
    if missing or twice:
        header = ", ".join(needed)
        cause = f"more than one column for {', '.join(twice)}"
        if missing:
            cause = f"no column {', '.join(missing)}"
        problems.append(
            f"{place}, row {top + 1}: the header has {cause}. It has"
            f" {headers_in(grid, top)}, and needs these, once each: {header}."
        )
        return None

    heading = [text.clean(cell) for cell in grid[top]] if grid else []
    width = len(heading)
    body = [
        (number, [*cells, *[None] * (width - len(cells))])
        for number, cells in enumerate(grid[top + 1 :], top + 2)
        if any(map(text.clean, cells))
        and [text.clean(cell) for cell in cells] != heading
    ]
    present = [(one, *found[one.name][0]) for one in columns if one.name in found]
    numeric = [index for one, index, _ in present if one.kind not in ("text", "clock")]
    mark = text.decimal_mark(
        {cells[i] for _, cells in body for i in numeric}, delimiter
    )
    value_of = lru_cache(2**17, typed=True)(
        lambda cell, which: _value(cell, present[which][0], present[which][2], mark)
    )
    rows = []
    for number, cells in body:
        row: Row = {"row": number}
        rows.append(row)
        where = f"{place}, row {number}"
        if delimiter and any(map(text.clean, cells[width:])):
            problems.append(
                f"{where}: {delimiter.join(map(str, cells))[:80]!r} has more cells than"
                f" the header. Put quotes around a value that holds {delimiter!r}."
            )
            continue
        for which, (column, index, _) in enumerate(present):
            if not text.clean(cells[index]):
                if not (column.optional or column.gaps or column.kind == "clock"):
                    remedy = "Fill it in, or remove the row."
                    problems.append(f"{where}: {column.name} is empty. {remedy}")
                continue
            try:
                row[column.name] = value_of(cells[index], which)
            except ValueError as error:
                typed = text.clean(cells[index])
                problems.append(f"{where}: {column.name} {typed!r} {error}.")
    return rows


def _own_cell(cell: str) -> str | Decimal:
    """A negative number must not be written back as text, like a formula."""
    return Decimal(cell) if re.fullmatch(r"-\d+(\.\d+)?", cell) else cell


def keep_own_columns(grid: Grid, columns: Sequence[Column], rows: list[Row]) -> None:
    """Give each row the cells that are not read, so that a new edition keeps them."""
    unread = unread_columns(grid, columns)
    for row in rows if unread else ():
        cells = grid[row["row"] - 1]
        row[OWN] = {
            header: _own_cell(text.clean(cells[index]))
            for header, index in unread.items()
            if index < len(cells)
        }


def share_dwells(rows: list[Row]) -> None:
    """A station's one ``dwell_s`` holds for each direction that has none of its own."""
    for row in rows:
        if "dwell_s" in row:
            lacking = {"dwell_up_s", "dwell_down_s"} - row.keys()
            row |= dict.fromkeys(sorted(lacking), row.pop("dwell_s"))


def read_rows(path: Path, columns: Sequence[Column]) -> tuple[Grid, list[Row]]:
    """The cells and the rows of a day's file, or an error with all its problems."""
    problems: list[str] = []
    grid, delimiter = read_csv(path, columns, MAX_SCHEDULE_ROWS)
    rows = parse_table(grid, columns, str(path), problems, delimiter, MAX_SCHEDULE_ROWS)
    if problems or rows is None:
        raise InputError(*problems)
    return grid, rows


def csv_of(frame: pd.DataFrame) -> str:
    """A frame as CSV, in which text stays text."""
    frame = frame.rename(columns=as_text)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(as_text)
    for name in frame.select_dtypes("float"):
        frame[name] += 0.0  # so that no zero has a sign
    write = partial(frame.to_csv, index=False, lineterminator="\n")
    if f"\n{COMMENT}" in (content := write()):  # it would be read as a comment
        content = write(quoting=csv.QUOTE_NONNUMERIC)
    return for_excel(content)


def write_frame(path: Path, frame: pd.DataFrame) -> None:
    write_text(path, csv_of(frame))
