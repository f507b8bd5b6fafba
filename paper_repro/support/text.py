"""Times of day as text; and users' text, which stays text in CSV files and in HTML."""

import csv
import datetime
import io
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

from paper_repro.support.errors import InputError

WINDOW = "07:00-10:00"
COMMENT = "# "
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if isinstance(cell, str) and cell.lstrip("'").startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell


def clock(seconds: int) -> str:
    """``HH:MM:SS``. As in GTFS, the hours go on past 24.

    Parameters
    ----------
    seconds
        After midnight.
    """
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def rows_to_csv(names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """CSV in which whole numbers have no decimals."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    quoting = csv.writer(out, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(map(as_text, names))
    for row in rows:
        cells = [as_text(row.get(name)) for name in names]
        cells = [
            int(x) if isinstance(x, float) and x.is_integer() else x for x in cells
        ]
        # Without quotes, a row that starts like a comment would be read as one.
        (quoting if str(cells[0]).startswith(COMMENT) else writer).writerow(cells)
    return out.getvalue()


def for_excel(content: str) -> str:
    """CSV with a byte order mark where Excel needs one to see UTF-8."""
    return content if content.isascii() else "\ufeff" + content


PLAIN = "tex2jax_ignore mathjax_ignore"
"""Classes that keep Jupyter from reading a ``$`` in a name as mathematics."""


def paragraph(text: str) -> str:
    """A paragraph of HTML."""
    return f'<p class="{PLAIN}">{escape(text)}</p>'


_DASHES = str.maketrans(dict.fromkeys("−–—‐‑", "-"))

_CLOCK = re.compile(
    r"(\d{1,3}):([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?)?(?: ?([aApP])\.?[mM]\.?)?"
)


def digits(text: str) -> str:
    """A number's text with plain digits and signs, and without grouping spaces."""
    text = unicodedata.normalize("NFKC", text).translate(_DASHES).strip().lstrip("'")
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", text)


def clock_seconds(cell: Any) -> int:
    """Seconds after midnight, from ``7:30``, ``25:10:05``, ``7:30 PM`` or a cell.

    Raises ``ValueError`` with the cause and the remedy.
    """
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:
        cell -= datetime.datetime(1899, 12, 31)  # a sheet's time of 24:00 or more
    if isinstance(cell, datetime.timedelta) and cell.days >= 0:
        return round(cell.total_seconds())
    if isinstance(cell, datetime.time):
        whole_s = 3600 * cell.hour + 60 * cell.minute + cell.second
        return whole_s + round(cell.microsecond / 1e6)
    text = str(cell).strip()
    if not (match := _CLOCK.fullmatch(text if text.isascii() else digits(text))):
        raise ValueError("is not a time of day. Write it as HH:MM:SS, as in 07:30:00")
    hours, minutes, rest = (int(part or 0) for part in match.groups()[:3])
    if half := match[4]:
        hours = hours % 12 + (12 if half in "pP" else 0)
    return 3600 * hours + 60 * minutes + rest


def parse_window(window: str, what: str = "--window") -> tuple[int, int]:
    """Two times of day in seconds. An end before the start is after midnight."""
    try:
        begin_s, end_s = map(clock_seconds, window.replace("–", "-").split("-"))
    except ValueError:
        raise InputError(
            f"{what} {window!r} is not two times of day. Write it as {WINDOW}."
        ) from None
    return begin_s, end_s if end_s > begin_s else end_s + 24 * 3600
