"""Dates and time stamps as people write them, in the order that the file shows."""

import re
from pathlib import Path

import pandas as pd

from paper_repro.files.tables import read_rows
from paper_repro.schema import Column
from paper_repro.support.errors import InputError
from paper_repro.support.text import clock_seconds, digits

STAMP = re.compile(
    r"(?P<date>.*?)[T ,]*(?P<clock>(?<!\d)\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)?"
    r"(?(clock)(?:\.\d+)? ?(?P<zone>Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)$"
)
DATE = r"\d{8}|\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}"
ANY_ORDER = r"^(\d\d?)[-/. ](\d\d?)[-/. ](\d{4}|\d\d)(?!\d)(.*)"
NO_MONTH = r"\d{4}[-/. ](?:1[3-9]|[2-9]\d)"
UTC = ("Z", "UTC", "GMT", "+00", "+00:00", "+0000")
UNDATED = pd.Timestamp(0)
"""The date of times that have none."""
NO_DATE = "is not a date. Write it as 2025-03-17, or 2025-03-17 07:15"
AMBIGUOUS = (
    "may have the day or the month first, and no other date settles that. Write the"
    " dates as 2025-03-17"
)


def refuse(cells: pd.Series, path: Path, remedy: str) -> None:
    """Raise an error about the first of some cells, which are indexed by their row."""
    for row, cell in cells.items():
        raise InputError(f"{path}, row {row}: {cell!r} {remedy}.")


def possible_dates(texts: pd.Series) -> list[pd.Series]:
    """The dates in each order of day, month and year that reads the most of them.

    One order holds for all the texts, and gives NaT where it fails. The order that
    keeps the dates closest together comes first.
    """
    first, second, third, rest = (
        part for _, part in texts.str.extract(ANY_ORDER).astype("string").items()
    )
    year = third.where(third.str.len() == 4, "20" + third)
    orders = [(year, second, first), (year, first, second)]
    if (third.dropna().str.len() == 2).all():
        orders.append(("20" + first.str.zfill(2), second, third))
    found: list[pd.Series] = []
    for years, months, days in orders:
        iso = (years + "-" + months + "-" + days + rest).fillna(texts)
        iso = iso.mask(iso.str.match(NO_MONTH, na=False))  # or pandas would swap them
        dates = pd.to_datetime(iso, format="mixed", utc=True, errors="coerce")
        if not any(map(dates.equals, found)):
            found.append(dates)
    most = max(dates.count() for dates in found)
    found = [dates for dates in found if dates.count() == most]
    return sorted(found, key=lambda dates: dates.max() - dates.min())


def _parts(cells: pd.Series, path: Path) -> tuple[pd.DataFrame, list[pd.Series]]:
    """Each stamp's date, clock and zone as text; and its ``possible_dates``."""
    plain = (
        cells.map(digits).str.replace("[年月]", "-", regex=True).str.replace("日", "")
    )
    parts = plain.str.extract(STAMP)
    texts = parts.date.where(parts.date.str.fullmatch(DATE))
    orders = [dates.dt.tz_localize(None) for dates in possible_dates(texts)]
    if not parts.date.any():
        orders = [pd.Series(UNDATED, cells.index)]
    has_clock = ~parts.clock.str.contains(":[6-9]", na=False)
    refuse(cells[~(orders[0].notna() & has_clock)], path, NO_DATE)
    return parts, orders


def read_stamps(cells: pd.Series, path: Path) -> tuple[pd.Series, bool]:
    """The times as they are written, to the minute; and whether all are in UTC."""
    distinct = cells.drop_duplicates()
    parts, (dates, *others) = _parts(distinct, path)
    # A few dates in a row, read the other way round, are one date in each month.
    few_totals = parts.clock.nunique() <= 1 and dates.nunique() <= 12
    for other in others if dates.nunique() > 1 else ():
        if few_totals or other.max() - other.min() < 3 * (dates.max() - dates.min()):
            refuse(distinct[dates != other], path, AMBIGUOUS)
    seconds = parts.clock.fillna("0:00").map(clock_seconds)
    moments = (dates + pd.to_timedelta(seconds, unit="s")).dt.round("min")
    return cells.map(moments.set_axis(distinct)), bool(parts.zone.isin(UTC).all())


def read_dates(path: Path, expected: pd.Index) -> pd.DatetimeIndex:
    """A file's column ``date``, in the order that gives most ``expected`` dates."""
    _, rows = read_rows(path, [Column("date", "text", aliases="day dates 日期")])
    if not rows:
        raise InputError(f"{path} has no rows below its header. List the dates.")
    cells = pd.DataFrame(rows).set_index("row").date
    _, orders = _parts(cells, path)
    most = max(dates.isin(expected).sum() for dates in orders)
    dates, *others = (one for one in orders if one.isin(expected).sum() == most)
    for other in others if most else ():
        refuse(cells[dates != other], path, AMBIGUOUS)
    return pd.DatetimeIndex(dates.unique())
