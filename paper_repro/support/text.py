"""Users' text stays text: in the cells of a CSV file, and in HTML."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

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
    """CSV in which whole numbers have no decimals.

    Parameters
    ----------
    names
        The columns, in order.
    rows
        Each row's values, by column.
    """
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
    """CSV with a byte order mark where Excel needs one to see UTF-8.

    Parameters
    ----------
    content
        The file's text.
    """
    return content if content.isascii() else "\ufeff" + content


PLAIN = "tex2jax_ignore mathjax_ignore"
"""The classes that keep Jupyter from reading a ``$`` in a station's name as
mathematics.
"""


def paragraph(text: str) -> str:
    """A paragraph of HTML."""
    return f'<p class="{PLAIN}">{escape(text)}</p>'
