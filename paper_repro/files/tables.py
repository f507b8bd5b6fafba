"""From a grid of cells, out of a CSV file or a sheet, to typed rows; and back."""

import csv
import io
from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from paper_repro.files import text
from paper_repro.files.headers import HEADER_WITHIN, Grid, find_header, headers_in
from paper_repro.files.schema import MAX_ROWS, Column
from paper_repro.support.errors import InputError
from paper_repro.support.storage import write_texts
from paper_repro.support.text import COMMENT, as_text, clock, for_excel

Row = dict[str, Any]
"""Values by column name, and under ``"row"`` its number in the file.

A value that could not be read is absent.
"""


def read_csv(
    path: Path, columns: Sequence[Column], most_rows: int = MAX_ROWS
) -> tuple[Grid, str]:
    """A file's cells and its delimiter: the one under which the header shows best."""
    content = text.read_text(path, max(text.MAX_FILE_BYTES, 200 * most_rows))
    # A quote in a comment must not open a field.
    content = "\n".join(
        "" if line.startswith(COMMENT) else line for line in content.split("\n")
    )

    def split(delimiter: str, rows: int) -> Grid:
        reader = csv.reader(
            io.StringIO(content), delimiter=delimiter, skipinitialspace=True
        )
        try:
            return list(islice(reader, rows))
        except csv.Error as error:
            raise InputError(
                f"{path}, row {reader.line_num}: {error}. Save the file as CSV."
            ) from None

    delimiter = max(
        ",;\t|", key=lambda d: len(find_header(split(d, HEADER_WITHIN), columns)[1])
    )
    return split(delimiter, most_rows + HEADER_WITHIN + 1), delimiter


def _value(cell: Any, column: Column, factor: float, mark: str | None) -> Any:
    if isinstance(cell, text.Formula):
        raise ValueError(cell.REMEDY)
    if (
        "percent" in column.units
    ):  # a cell's own sign of its unit wins over the header's
        if isinstance(cell, text.Percent):
            cell, factor = 100 * cell, column.units["percent"]
        elif isinstance(cell, str) and (sign := cell.strip()[-1]) in "%‰":
            cell, factor = cell.strip()[:-1], column.units[text.header_key(sign)]
    if column.kind == "text":
        return text.clean(cell)
    if column.kind == "clock":
        return clock(text.clock_seconds(cell))
    if column.kind == "seconds":
        value: float = text.seconds(cell, mark)
    elif column.kind == "position" and (metres := text.chainage(cell)) is not None:
        value = metres
    else:
        value = (
            text.number(cell, mark)
            if factor == 1
            else round(text.number(cell, mark) * factor, 9)
        )
    if not column.low <= value <= column.high:
        raise ValueError(
            f"is out of range. Give a value from {column.low:g} to {column.high:g}"
        )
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
    missing = [
        column.name
        for column in columns
        if column.name not in found and not column.optional
    ]
    twice = [name for name, places in found.items() if len(places) > 1]
    if missing or twice:
        header = ", ".join(column.name for column in columns if not column.optional)
        cause = (
            f"no column {', '.join(missing)}"
            if missing
            else f"more than one column for {', '.join(twice)}"
        )
        problems.append(
            f"{place}, row {top + 1}: the header has {cause}. It has"
            f" {headers_in(grid, top)}, and needs these, once each: {header}."
        )
        return None

    width = len(grid[top])
    heading = [text.clean(cell) for cell in grid[top]]
    body = [
        (number, [*cells, *[None] * (width - len(cells))])
        for number, cells in enumerate(grid[top + 1 :], top + 2)
        if any(map(text.clean, cells))
        and [text.clean(cell) for cell in cells] != heading
    ]
    present = [
        (column, *found[column.name][0]) for column in columns if column.name in found
    ]
    numeric = [
        cells[index]
        for _, cells in body
        for column, index, _ in present
        if column.kind not in ("text", "clock")
    ]
    mark = text.decimal_mark(set(numeric), delimiter)
    value_of = lru_cache(2**17, typed=True)(
        lambda cell, which: _value(cell, present[which][0], present[which][2], mark)
    )
    rows = []
    for number, cells in body:
        row: Row = {"row": number}
        rows.append(row)
        if delimiter and any(map(text.clean, cells[width:])):
            problems.append(
                f"{place}, row {number}: {delimiter.join(map(str, cells))[:80]!r} has"
                " more cells than the header. Put quotes around a value that holds"
                f" {delimiter!r}."
            )
            continue
        for which, (column, index, _) in enumerate(present):
            if not text.clean(cells[index]):
                if not column.optional and column.kind != "clock":
                    problems.append(
                        f"{place}, row {number}: {column.name} is empty. Fill it in, or"
                        " remove the row."
                    )
                continue
            try:
                row[column.name] = value_of(cells[index], which)
            except ValueError as error:
                problems.append(
                    f"{place}, row {number}: {column.name} {text.clean(cells[index])!r}"
                    f" {error}."
                )
    return rows


def write_frames(
    frames: Mapping[Path, pd.DataFrame], float_format: str | None = None
) -> None:
    """Write frames that belong together as CSV, in which text stays text.

    Parameters
    ----------
    frames
        Each table, by its file.
    float_format
        A format for numbers, such as ``"%.3f"``; None for all their digits.
    """
    texts = {}
    for path, frame in frames.items():
        frame = frame.rename(columns=as_text)
        for name in frame.select_dtypes(exclude=["number", "bool"]):
            frame[name] = frame[name].map(as_text)
        for name in frame.select_dtypes("float"):
            frame[name] += 0.0  # so that no zero has a sign
        write = partial(
            frame.to_csv, index=False, lineterminator="\n", float_format=float_format
        )
        if f"\n{COMMENT}" in (content := write()):  # it would be read as a comment
            content = write(quoting=csv.QUOTE_NONNUMERIC)
        texts[path] = for_excel(content)
    write_texts(texts)


def write_frame(
    path: Path, frame: pd.DataFrame, float_format: str | None = None
) -> None:
    """``write_frames`` for one.

    Parameters
    ----------
    path
        The file.
    frame
        The table.
    float_format
        A format for numbers, such as ``"%.3f"``; None for all their digits.
    """
    write_frames({path: frame}, float_format)
