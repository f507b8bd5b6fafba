"""Values as the cells of a CSV file, in which text stays text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    if isinstance(cell, str) and cell.lstrip("'").startswith(FORMULA_STARTS):
        return f"'{cell}"
    return cell


def clock(seconds: int) -> str:
    """``HH:MM:SS``. As in GTFS, the hours go on past 24."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def rows_to_csv(names: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    """CSV in which whole numbers have no decimals."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(as_text, names))
    for row in rows:
        cells = (row.get(name) for name in names)
        writer.writerow(
            int(cell)
            if isinstance(cell, float) and cell.is_integer()
            else as_text(cell)
            for cell in cells
        )
    return out.getvalue()


def for_excel(content: str) -> str:
    """CSV with a byte order mark where Excel needs one to see UTF-8."""
    return content if content.isascii() else "\ufeff" + content
