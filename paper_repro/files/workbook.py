"""A line in one Excel workbook: a sheet for each table, and one of keys and values for
each group of settings.
"""

import re
import warnings
import zipfile
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from paper_repro.files import text
from paper_repro.files.draft import Draft
from paper_repro.files.folder import column_names
from paper_repro.files.schedules import schedule_rows
from paper_repro.files.schema import (
    MAX_SCHEDULE_ROWS,
    SETTINGS,
    TABLES,
    Column,
)
from paper_repro.files.tables import HEADER_WITHIN, Grid, find_header, parse_table
from paper_repro.support.errors import InputError
from paper_repro.support.storage import replacing

MAX_UNPACKED_BYTES = 200 * 2**20
LIST_KEYS = ("_range_s", "force_coefficients", "_v")
MAY_LACK = {
    "stations": ("code", "name", "dwell_up_s", "dwell_down_s"),
    "sections": ("passengers",),
}
"""Columns that a survey's workbook may leave to the importer."""


def _columns(name: str) -> list[Column]:
    columns = [
        replace(c, optional=True) if c.name in MAY_LACK.get(name, ()) else c
        for c in TABLES[name]
    ]
    return [
        replace(c, low=-c.high) if c.name == "radius_m" else c for c in columns
    ]  # a sign gives the curve's hand


def _read_sheets(path: Path) -> dict[str, Grid]:
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to {size >> 20} MB; the limit is"
                f" {MAX_UNPACKED_BYTES >> 20} MB. Trim it."
            )
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets: dict[str, Grid] = {}
            for sheet in openpyxl.load_workbook(
                file, read_only=True, data_only=True
            ).worksheets:
                sheet.reset_dimensions()
                grid = list(
                    islice(
                        sheet.iter_rows(max_col=100, values_only=True),
                        MAX_SCHEDULE_ROWS + HEADER_WITHIN + 1,
                    )
                )
                while grid and not any(cell is not None for cell in grid[-1]):
                    grid.pop()
                sheets[sheet.title] = grid
            return sheets
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path."
        ) from None
    except (
        Exception
    ) as error:  # openpyxl lets out whatever its zip and XML readers raise
        raise InputError(
            f"{path} is not an Excel workbook ({error}). Save it as .xlsx."
        ) from None


def _table_of(title: str, grid: Grid) -> str | None:
    """The table that a sheet holds, going by its title or else its header."""
    titles = {
        "车站": "stations",
        "坡度": "gradients",
        "限速": "speed_limits",
        "曲线": "curves",
    }
    titles |= {
        "变电": "substations",
        "gradient": "gradients",
        "limit": "speed_limits",
        "curve": "curves",
    }
    key = text.header_key(title)
    for name in (*TABLES, *SETTINGS):
        if key == text.header_key(name):
            return name
    for name in sorted(TABLES, key=lambda name: name == "stations"):
        found = find_header(grid, TABLES[name])[1]
        if len(found) >= 2 and all(
            column.optional or column.name in found for column in _columns(name)
        ):
            return name
    return next((name for word, name in titles.items() if word in key), None)


def _setting(cell: Any, key: str) -> Any:
    """A number that the sheet holds as text is read as a table's would be.

    What is not one is left to the check.
    """
    if isinstance(cell, str) and key not in ("name", "timezone", "first_departure"):
        with suppress(ValueError):
            return text.number(cell, None)
    return cell


def _read_settings(draft: Draft, name: str, grid: Grid) -> None:
    """Keys stand under "key".

    Values stand under "value", "value 2", …, and then in columns without a header.
    """
    headers = (
        (index, [text.header_key(cell) for cell in cells])
        for index, cells in enumerate(grid)
    )
    top, header = next(
        ((index, keys) for index, keys in headers if {"key", "value"} <= set(keys)),
        (0, []),
    )
    if not header:
        draft.problems.append(
            f"{draft.where(name)} has no header. Put 'key' and 'value' above the"
            " settings."
        )
        return
    named = {
        int(m[1] or 1): place
        for place, key in enumerate(header)
        if (m := re.fullmatch(r"value(\d*)", key))
    }
    places = [named[number] for number in sorted(named)]
    places += [
        place for place, key in enumerate(header) if not key and place > max(places)
    ]
    values = draft.settings.setdefault(name, {})
    for number, cells in enumerate(grid[top + 1 :], top + 2):
        if not cells or not (key := text.clean(cells[header.index("key")])):
            continue
        given = [cells[place] for place in places if cells[place] is not None]
        draft.key_rows[name, key.removeprefix("focus.")] = number
        if key.startswith("focus."):
            values.setdefault("focus", {})[key.removeprefix("focus.")] = [
                text.clean(cell) for cell in given
            ]
        elif given := [_setting(cell, key) for cell in given]:
            values[key] = given if key.endswith(LIST_KEYS) else given[0]


def read_workbook(path: Path) -> Draft:
    """The sheets that can be recognised, as a draft that may lack any part."""
    draft = Draft()
    for title, grid in _read_sheets(path).items():
        place, name = f"{path}, sheet {title!r}", _table_of(title, grid)
        if (
            name == "substations"
            and "no_load_v" not in find_header(grid, TABLES[name])[1]
        ):
            name = None  # a mere list of sites
        if name is None:
            if grid:
                draft.warnings.append(
                    f"{place} is not read: neither its title nor its header names a"
                    " table."
                )
        elif name in draft.places:
            draft.problems.append(
                f"{place} holds {name}, as does {draft.places[name]}. Keep one of them."
            )
        else:
            draft.places[name] = place
            if name in SETTINGS:
                _read_settings(draft, name, grid)
            elif name == "schedule":
                draft.tables[name] = schedule_rows(grid, place, draft.problems) or []
            elif (
                rows := parse_table(grid, _columns(name), place, draft.problems)
            ) is not None:
                draft.tables[name] = rows
    return draft


def write_workbook(draft: Draft, path: Path) -> None:
    sheets: dict[str, list[list[Any]]] = {}
    for name, values in draft.settings.items():
        flat = {key: value for key, value in values.items() if key != "focus"}
        flat |= {
            f"focus.{key}": value for key, value in values.get("focus", {}).items()
        }
        entries = [
            [key, *(value if isinstance(value, list) else [value])]
            for key, value in flat.items()
        ]
        sheets[name] = [
            ["key", "value", *(f"value {n}" for n in range(2, max(map(len, entries))))],
            *entries,
        ]
    for name, rows in draft.tables.items():
        names = column_names(draft, name)
        sheets[name] = [names, *([row.get(column) for column in names] for row in rows)]
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, grid in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, cells in enumerate(grid, 1):
            for index, value in enumerate(cells, 1):
                is_text = isinstance(value, str)
                cell = sheet.cell(
                    number,
                    index,
                    ILLEGAL_CHARACTERS_RE.sub("", value) if is_text else value,
                )
                if is_text:
                    cell.data_type, cell.number_format = "s", "@"
                if number == 1:
                    cell.font = Font(bold=True)
                    sheet.column_dimensions[cell.column_letter].width = (
                        28 if title in SETTINGS else 18
                    )
    with replacing(path) as partial:
        book.save(partial)
