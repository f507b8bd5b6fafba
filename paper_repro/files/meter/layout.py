"""From a meter's file to one table, with a row for each reading."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from paper_repro.files import text
from paper_repro.files.dates import NO_DATE, refuse
from paper_repro.files.headers import HEADER_WITHIN, Found, find_header, headers_in
from paper_repro.files.tables import read_csv
from paper_repro.schema import MAX_SCHEDULE_ROWS, Column
from paper_repro.support.errors import InputError

_WORDS = {
    "start": "time timestamp datetime from start_time interval_start period_start"
    " reading_time 时间 时刻 开始时间 采集时间 数据时间",
    "end": "to end_time interval_end period_end period_ending 结束时间",
    "date": "day start_date end_date reading_date 日期",
    "substation": "meter meter_id meter_name site 变电所 电表",
    "unit": "units uom unit_of_measure 单位",
    "value": "energy consumption usage reading meter_reading quantity 电量 用电量 数值",
}
COLUMNS = tuple(Column(name, "text", aliases=words) for name, words in _WORDS.items())
TIMES = ("start", "end", "date")
ENERGIES = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "千瓦时": 1.0, "度": 1.0}
POWERS = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "千瓦": 1.0}
"""By a unit's key, its factor to kWh or to kW."""
_UNIT = re.compile(
    r"(?:[km]|(?<![a-z])[km] )w(?:[ ·*.-]?h)?(?![a-z/])|(?<![a-z])w[ ·*.-]?h?(?=\W*$)"
    r"|千瓦时?|(?<=[(/])度"
)
_NOT_BOUGHT = re.compile(
    r"export|return|generat|price|cost|tariff|co2|\bper\b|[$€£¥]|反向|回馈"
    r"|(?<![a-z])(max|min|peak).*w(?![a-z])"
)
_PART_OF_A_DAY = re.compile(
    r"\d:\d\d|\d[-/.]\d+[-/.]\d|^(h+|hour|p|period|kwh)?\W*\d+$"
)
NO_READING = ("", "nan", "na", "n/a", "#n/a", "null", "-")
NEEDED = """The layout that is needed has one time to a row, and the unit in the header:
  start,kwh
  2025-03-17 07:00,412.5
  2025-03-17 07:15,398.0
If each time is the end of its period, call that column end."""


class Table(NamedTuple):
    """A meter's file in one form.

    Attributes
    ----------
    readings
        By the row of the file: ``stamp`` as text, ``substation``, ``value`` in kWh or
        in kW, and whether it ``is_power``. A stamp is empty in a row of totals.
    ends, in_utc
        Whether the header says that stamps end their periods, and that they are in UTC.
    unread
        The headers of the other columns with numbers.
    """

    readings: pd.DataFrame
    ends: bool
    in_utc: bool
    unread: list[str]


def _plain(header: str) -> str:
    return unicodedata.normalize("NFKC", header).lower()


def _unit_in(header: str) -> str | None:
    """The key of the unit that a header names."""
    found = _UNIT.findall(_plain(header))
    return text.header_key(found[-1]) if found else None


def _known(headers: Sequence[str]) -> Found:
    """A remark such as ``(local)`` or ``UTC`` does not hide a header."""
    bare = [re.sub(r"[(\[].*|utc|gmt|local", "", _plain(one)) for one in headers]
    return find_header([bare], COLUMNS)[1]


def _cells(path: Path) -> tuple[list[str], pd.DataFrame, str]:
    """The header, the cells below it by their row, and the delimiter."""
    too_large = InputError(
        f"{path} is over the limit of {MAX_SCHEDULE_ROWS:,} rows. Sum its readings to"
        " hours, or its substations to one meter; or give fewer days."
    )
    if path.is_file() and path.stat().st_size > 200 * MAX_SCHEDULE_ROWS:
        raise too_large
    grid, delimiter = read_csv(path, COLUMNS, MAX_SCHEDULE_ROWS)
    if len(grid) > MAX_SCHEDULE_ROWS + HEADER_WITHIN:
        raise too_large

    def likeness(row: int) -> tuple[bool, int]:
        known = _known(grid[row])
        units = sum(bool(_unit_in(cell)) for cell in grid[row])
        return not known.keys().isdisjoint(TIMES), len(known) + units

    rows = [row for row, cells in enumerate(grid[:HEADER_WITHIN]) if any(cells)]
    top = max(rows, key=likeness, default=0)
    header = [text.clean(cell) for cell in grid[top]] if grid else []
    body = pd.DataFrame(grid[top + 1 :], range(top + 2, len(grid) + 1), dtype=object)
    body = body.reindex(columns=range(max(len(header), body.shape[1]))).fillna("")
    body = body.map(text.clean)
    repeats_header = (body.iloc[:, : len(header)] == header).all(axis=1)
    body = body[(body != "").any(axis=1) & ~repeats_header]
    if body.empty:
        raise InputError(f"{path} has no rows below its header. {NEEDED}")
    beyond = body.iloc[:, len(header) :].sum(axis=1).astype(bool)
    remedy = (
        "stands in a row with more cells than the header. Put quotes around a"
        f" value that holds {delimiter!r}"
    )
    refuse(body[0][beyond], path, remedy)
    if set(map(text.header_key, body.iloc[0])) <= {"", *ENERGIES, *POWERS}:
        units = zip(header, body.iloc[0], strict=False)
        header = [f"{name} ({unit})" if unit else name for name, unit in units]
        body = body[1:]
    return header, body, delimiter


def _other_layout(path: Path, header: list[str], fault: str) -> InputError:
    return InputError(
        f"{path} {fault}. Its header has {headers_in([header], 0)}. {NEEDED}"
    )


def _stamps(body: pd.DataFrame, known: Found, path: Path) -> tuple[pd.Series, str]:
    """Each row's date and time as one text, and the name of the column of times."""
    time = next(name for name in TIMES if name in known)
    stamps = body[known[time][0][0]]
    if "date" in known:
        dates = body[known["date"][0][0]]
        stamps = stamps.mask(
            stamps.str.match(r"\d\d?:"), dates.mask(dates == "").ffill() + " " + stamps
        ).fillna("")
    timed = stamps.str.contains(r"\d")
    if not timed.any():
        refuse(stamps, path, NO_DATE)
    among_others = timed.cummax() & timed[::-1].cummax()[::-1]
    refuse(stamps[(stamps == "") & among_others], path, f"{NO_DATE}, in each row")
    return stamps.where(timed, ""), time


def _value_columns(header: list[str], numeric: list[int], known: Found) -> list[int]:
    """Those of the ``numeric`` columns that hold what the meter has bought."""
    bought = [n for n in numeric if not _NOT_BOUGHT.search(_plain(header[n]))]
    choices = [
        [n for n in bought if text.header_key(header[n]) == "kwh"],
        [n for n in bought if _unit_in(header[n]) in ENERGIES],
        [n for n in bought if _unit_in(header[n]) in POWERS],
    ]
    if "unit" in known:
        choices += [[n for n, _ in known.get("value", []) if n in bought], bought]
    return next(filter(None, choices), [])


def _numbers(cells: pd.Series, mark: str | None, what: str, path: Path) -> pd.Series:
    values = {}
    for row, cell in cells.drop_duplicates().items():
        try:
            if cell.lower() not in NO_READING:
                values[cell] = text.number(cell, mark)
        except ValueError as error:
            raise InputError(f"{path}, row {row}: {what} {cell!r} {error}.") from None
    return cells.map(values).astype(float)


def _units(body: pd.DataFrame, header: str, known: Found, path: Path) -> pd.Series:
    """Each row's unit. Where the header and a column both give it, they must agree."""
    named = _unit_in(header)
    if "unit" not in known:
        return pd.Series(named, body.index)
    cells = body[known["unit"][0][0]]
    units = cells.mask(cells == "").map(text.header_key, na_action="ignore")
    units = units.fillna(named) if named else units.ffill()
    remedy = (
        "is no unit of energy or power. Give W, Wh, kW, kWh or MWh, and remove the"
        " rows of other quantities"
    )
    refuse(cells[~units.isin([*ENERGIES, *POWERS])], path, remedy)
    remedy = f"is not the unit in the header {header!r}. Correct one of them"
    refuse(cells[units != named] if named else cells[:0], path, remedy)
    return units


def read_table(path: Path) -> Table:
    """A file with one column of readings, or with one for each substation."""
    header, body, delimiter = _cells(path)
    known = _known(header)
    if sum(bool(_PART_OF_A_DAY.search(_plain(one))) for one in header) >= 12:
        fault = "has a day to a row, or to a column, which is not read"
        raise _other_layout(path, [*header[:5], "..."], fault)
    if known.keys().isdisjoint(TIMES):
        raise _other_layout(path, header, "has no column start with the times")
    stamps, time = _stamps(body, known, path)
    taken = {n for name in known.keys() - {"value"} for n, _ in known[name]}
    numeric = [
        n
        for n in range(len(header))
        if n not in taken
        and (_unit_in(header[n]) or body[n].str.fullmatch(r"[-+]?[\d.,\s]+").any())
    ]
    columns = _value_columns(header, numeric, known)
    if not columns:
        fault = "has no column kwh, nor another whose unit is W, Wh, kW, kWh or MWh"
        raise _other_layout(path, header, fault)
    if len(columns) > 1 and "substation" in known:
        fault = "has several columns of readings for each substation, so keep only one"
        raise _other_layout(path, header, fault)
    names = pd.Series("", body.index)
    for n, _ in known.get("substation", []):
        names = (names + " " + body[n]).str.strip()
    mark = text.decimal_mark(pd.unique(body[columns].to_numpy().ravel()), delimiter)
    parts = []
    for n in columns:
        units = _units(body, header[n], known, path)
        name = re.sub(r"(?i)[\s_(\[/]*[km]?wh?[)\]]?$", "", header[n])
        readings = {
            "stamp": stamps,
            "substation": name if len(columns) > 1 else names,
            "value": _numbers(body[n], mark, header[n], path)
            * units.map(ENERGIES | POWERS),
            "is_power": units.isin(POWERS),
        }
        parts.append(pd.DataFrame(readings))
        if parts[-1].value.isna().all():
            remedy = "Fill it in, or remove it."
            raise InputError(f"{path}: the column {header[n]!r} is empty. {remedy}")
    in_utc = re.search(r"(utc|gmt)(?! ?[-+])", _plain(header[known[time][0][0]]))
    unread = [header[n] for n in numeric if n not in columns]
    return Table(pd.concat(parts), time == "end", bool(in_utc), unread)
