"""A line in one Excel workbook: a sheet for each table and each group of settings."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from paper_repro.files import text
from paper_repro.files.draft import Draft
from paper_repro.files.headers import HEADER_WITHIN, Grid, find_header, headers_in
from paper_repro.files.schedules import schedule_rows
from paper_repro.files.writing import column_names
from paper_repro.formats import survey
from paper_repro.formats.sheets import Cells, read_sheets
from paper_repro.schema import DAY_S, GROUPS, SETTINGS, TABLES
from paper_repro.support.errors import InputError
from paper_repro.support.storage import replacing
from paper_repro.support.text import clock, clock_seconds

LIST_KEYS = ("_range_s", "_coefficients", "efficiencies", "_v")
TITLES = {
    "变电": "substations",
    "车站": "stations",
    "坡度": "gradients",
    "坡道": "gradients",
    "限速": "speed_limits",
    "曲线": "curves",
    "gradient": "gradients",
    "limit": "speed_limits",
    "curve": "curves",
    "station": "stations",
}
"""Words in a sheet's title that tell its table, where its header does not."""


def _table_of(title: str, grid: Grid) -> str | None:
    """The table that a sheet holds, going by its title or else its header."""
    key = text.header_key(title)
    for name in (*TABLES, *SETTINGS):
        if key == text.header_key(name):
            return name
    by_title = next((name for word, name in TITLES.items() if word in key), None)
    for name in sorted(TABLES, key=lambda name: (name != by_title, name == "stations")):
        columns = survey.columns_of(name, grid)
        found = find_header(grid, columns)[1]
        complete = all(one.optional or one.name in found for one in columns)
        unnamed = name == "stations" and not found.keys() & {"name", "code"}
        is_a_stretch = unnamed and "start_m" in found
        if len(found) >= 2 and complete and not is_a_stretch:
            return name
    return by_title


def _setting(cell: Any, key: str) -> Any:
    """A setting as the sheet shows it. What cannot be read is left to the check."""
    if isinstance(cell, text.Unreadable):
        raise ValueError(cell.remedy)
    with suppress(ValueError):
        if key == "first_departure":
            if isinstance(cell, float) and 0 <= cell < 2:  # a share of the day
                return clock(round(DAY_S * cell))
            return clock(clock_seconds(cell))
        is_time = isinstance(cell, datetime.time | datetime.timedelta)
        if key.endswith("_s") and (is_time or ":" in str(cell)):
            return text.seconds(cell, None)
        if isinstance(cell, str | text.Percent) and key not in (
            "name",
            "timezone",
            "home",
        ):
            return text.number(cell, None)
    return cell if isinstance(cell, int | float) else str(cell)


def _read_settings(draft: Draft, name: str, grid: Grid) -> None:
    """Keys stand under "key".

    Values stand under "value", "value 2", …, and then in columns without a header.
    """
    rows = enumerate(list(map(text.header_key, cells)) for cells in grid)
    headers = ((index, keys) for index, keys in rows if {"key", "value"} <= set(keys))
    top, header = next(headers, (0, []))
    if not header:
        remedy = "Put 'key' and 'value' above the settings."
        draft.problems.append(f"{draft.where(name)} has no header. {remedy}")
        return
    matches = enumerate(re.fullmatch(r"value(\d*)", key) for key in header)
    named = {int(match[1] or 1): place for place, match in matches if match}
    places = [named[number] for number in sorted(named)]
    places += [n for n, key in enumerate(header) if not key and n > max(places)]
    values = draft.settings.setdefault(name, {})
    for number, cells in enumerate(grid[top + 1 :], top + 2):
        if not cells or not (key := text.clean(cells[header.index("key")])):
            continue
        given = [cells[place] for place in places if cells[place] is not None]
        group, _, inner = key.rpartition(".")
        draft.key_rows[name, inner if group in GROUPS else key] = number
        if GROUPS.get(group) is dict:
            values.setdefault(group, {})[inner] = list(map(text.clean, given))
        elif GROUPS.get(group) is list:  # each value is that of one table
            tables = values.setdefault(group, [])
            tables += [{} for _ in given[len(tables) :]]
            for table, cell in zip(tables, given, strict=False):
                table[inner] = _setting(cell, key)
        elif given:
            try:
                given = [_setting(cell, key) for cell in given]
            except ValueError as error:
                draft.problems.append(f"{draft.where(name, key)}: {key} {error}.")
                continue
            values[key] = given if key.endswith(LIST_KEYS) else given[0]


def _rename(sheets: dict[str, Cells], columns: Mapping[str, str], path: Path) -> None:
    """Give the headers that the user has explained their meaning."""
    for theirs, ours in columns.items():
        places = [
            (cells, index)
            for grid in sheets.values()
            for cells in grid[:HEADER_WITHIN]
            for index, cell in enumerate(cells)
            if text.header_key(cell) == text.header_key(theirs)
        ]
        if not places:
            raise InputError(
                f"--column: no sheet of {path} has the header {theirs!r}. Copy it from"
                " the sheet."
            )
        for cells, index in places:
            cells[index] = ours


def read_workbook(path: Path, columns: Mapping[str, str] | None = None) -> Draft:
    """The sheets that can be recognised, as a draft that may lack any part.

    ``columns`` says what some headers mean, in the names of a line's own columns.
    """
    draft = Draft()
    sheets, hidden = read_sheets(path)
    _rename(sheets, columns or {}, path)
    for title in (title for title in hidden if title not in sheets):
        draft.warnings.append(f"{path}, sheet {title!r} is hidden, and is not read.")
    names = {title: _table_of(title, grid) for title, grid in sheets.items() if grid}
    is_survey = "line" not in names.values()
    for title, name in names.items():
        place, grid = f"{path}, sheet {title!r}", sheets[title]
        has_voltages = "no_load_v" in find_header(grid, TABLES["substations"])[1]
        if name is None or (name == "substations" and not has_voltages):
            headers = headers_in(grid, find_header(grid, ())[0])
            draft.warnings.append(
                f"{place} is not read: neither its title nor its header names a table."
                f" It has {headers}. {survey.EXPLAIN_HEADERS}"
            )
        elif name in draft.places:
            draft.problems.append(
                f"{place} holds {name}, as does {draft.places[name]}. Keep one of them."
            )
        else:
            draft.places[name] = place
            if rows := ", ".join(map(str, hidden[title][:20])):
                # A survey's may be only planned. An exported line's all belong to it.
                (draft.problems if is_survey else draft.warnings).append(
                    f"{place} has hidden rows: {rows}. Show those that belong to the"
                    " line, and delete the others."
                )
            if name in SETTINGS:
                _read_settings(draft, name, grid)
            elif name == "schedule":
                draft.tables[name] = schedule_rows(grid, place, draft.problems) or []
            else:
                survey.read_table(draft, name, grid, is_survey)
    return draft


def _value_lists(values: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values in each row of a sheet of settings, by the row's key."""
    lists: dict[str, list[Any]] = {}
    for key, value in values.items():
        listed = value if isinstance(value, list) else [value]
        if key not in GROUPS:
            lists[key] = listed
        for table in listed if key in GROUPS else ():
            for inner, one in table.items():
                cells = one if isinstance(one, list) else [one]
                lists.setdefault(f"{key}.{inner}", []).extend(cells)
    return lists


def write_workbook(draft: Draft, path: Path) -> None:
    """Write a whole line as one Excel workbook."""
    sheets: dict[str, list[list[Any]]] = {}
    for name, values in draft.settings.items():
        lists = _value_lists(values)
        more = [
            f"value {n + 1}" for n in range(1, max(map(len, lists.values()), default=1))
        ]
        sheets[name] = [["key", "value", *more], *([k, *v] for k, v in lists.items())]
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
                cell = sheet.cell(number, index)
                if isinstance(value, str):
                    cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
                    cell.data_type, cell.number_format = "s", "@"
                else:
                    cell.value = value
        width = 28 if title in SETTINGS else 18
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = width
    with replacing(path) as partial:
        book.save(partial)
