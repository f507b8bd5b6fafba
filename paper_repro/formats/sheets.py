"""A workbook's cells as a person sees them: merged, formatted, and not hidden."""

import datetime
import re
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from paper_repro.files.headers import HEADER_WITHIN
from paper_repro.files.text import MinutesAndSeconds, Percent, Unreadable
from paper_repro.schema import MAX_SCHEDULE_ROWS
from paper_repro.support.errors import InputError

MAX_UNPACKED_BYTES = 200 * 2**20
MOST_COLUMNS = 100
Cells = list[list[Any]]


def _shown(cell: Any, source: Any) -> Any:
    """A cell's value, marked where its format or its formula matters."""
    value = cell.value
    if value is None:
        is_text = cell.data_type in ("s", "str")
        never_worked_out = source.data_type == "f" and not is_text
        return Unreadable(source.value) if never_worked_out else None
    if cell.data_type == "e":
        return Unreadable(value)
    form = cell.number_format or ""
    if "s" not in form.lower():
        if isinstance(value, datetime.timedelta) and not value.days:
            value = (datetime.datetime.min + value).time()
        if isinstance(value, datetime.time):
            return MinutesAndSeconds(
                value.hour, value.minute, value.second, value.microsecond
            )
    if isinstance(value, int | float) and not isinstance(value, bool) and "%" in form:
        only_a_label = "%" not in re.sub(r'"[^"]*"|\\.', "", form)
        return Percent(value / 100 if only_a_label else value)
    return value


def _cells(sheet: Any, formulas: Any, xml: bytes) -> Cells:
    rows = []
    for one in (sheet, formulas):
        one.reset_dimensions()
        cells_by_row = one.iter_rows(max_col=MOST_COLUMNS)
        rows.append(islice(cells_by_row, MAX_SCHEDULE_ROWS + HEADER_WITHIN + 1))
    grid = [list(map(_shown, *pair)) for pair in zip(*rows, strict=True)]
    # A value that is merged over some rows holds in each.
    for merged in re.findall(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', xml):
        column, first, _, last = range_boundaries(merged.decode())
        for cells in grid[first:last] if column <= MOST_COLUMNS else ():
            cells[column - 1] = grid[first - 1][column - 1]
    while grid and all(cell is None for cell in grid[-1]):
        grid.pop()
    filled = (i for cells in grid for i, cell in enumerate(cells) if cell is not None)
    width = max(filled, default=-1) + 1
    return [cells[:width] for cells in grid]


def _hidden_rows(grid: Cells, xml: bytes) -> list[int]:
    """The numbers of those that hold anything."""
    tags = re.findall(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"[^>]*>', xml)
    numbers = (int(n) for tag in tags for n in re.findall(rb' r="(\d+)"', tag))
    return [n for n in numbers if n <= len(grid) and any(grid[n - 1])]


def read_sheets(path: Path) -> tuple[dict[str, Cells], dict[str, list[int]]]:
    """By title, the cells of each visible sheet, and the hidden rows of every sheet."""
    try:
        with zipfile.ZipFile(path) as archive, path.open("rb") as file:
            size = sum(member.file_size for member in archive.infolist())
            if size > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path} unpacks to {size >> 20} MB; the limit is"
                    f" {MAX_UNPACKED_BYTES >> 20} MB. Trim it."
                )
            with warnings.catch_warnings(action="ignore"):
                values = openpyxl.load_workbook(file, read_only=True, data_only=True)
                formulas = openpyxl.load_workbook(file, read_only=True)
                sheets = {}
                hidden: dict[str, list[int]] = {
                    title: [] for title in values.sheetnames
                }
                for one in values.worksheets:
                    if one.sheet_state == "visible":
                        xml = archive.read(one._worksheet_path)
                        sheets[one.title] = _cells(one, formulas[one.title], xml)
                        hidden[one.title] = _hidden_rows(sheets[one.title], xml)
            return sheets, hidden
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path."
        ) from None
    # openpyxl lets out whatever its zip and XML readers raise.
    except Exception as error:
        raise InputError(
            f"{path} is not an Excel workbook ({error}). Save it as .xlsx."
        ) from None
