"""A table as people read it, in a notebook and in the report alike."""

from html import escape

import pandas as pd
from pandas.api import types

from paper_repro.support.labels import CELLS, column_in_words
from paper_repro.support.text import PLAIN


def caption_html(text: str) -> str:
    """A caption as HTML."""
    return f'<p class="caption {PLAIN}"><em>{escape(text)}</em></p>'


def _cells(column: pd.Series, decimals: int | None) -> pd.Series:
    if types.is_bool_dtype(column):
        return column.map({True: "yes", False: "no"})
    if types.is_integer_dtype(column):
        return column.map("{:,}".format)
    if not types.is_float_dtype(column):
        return column.astype(str).replace(CELLS)
    if decimals is None:
        return column.map("{:z,g}".format)
    rounded = column.round(decimals)
    places = next(p for p in range(decimals + 1) if column.round(p).equals(rounded))
    return column.map(lambda x: "–" if pd.isna(x) else f"{x:z,.{places}f}")


def shown_table(table: pd.DataFrame, decimals: int | None) -> tuple[str, str]:
    """A table as HTML and as plain text, with its headings in words.

    A column has no more ``decimals`` than it needs. With None, each number has its own.
    Each cell carries its heading, so that a narrow screen can show a row as a list.
    """
    text = pd.DataFrame({name: _cells(table[name], decimals) for name in table})
    text.columns = list(map(column_in_words, table.columns))
    sides = ["right" if types.is_numeric_dtype(table[c]) else "left" for c in table]
    columns = list(zip(map(escape, text.columns), sides, strict=True))
    head = "".join(f'<th style="text-align:{s}">{name}</th>' for name, s in columns)
    body = ""
    for row in text.to_numpy():
        cells = (
            f'<td data-label="{name}" style="text-align:{side}">{escape(value)}</td>'
            for (name, side), value in zip(columns, row, strict=True)
        )
        body += f"<tr>{''.join(cells)}</tr>"
    width = "wide" if len(columns) > 3 else "slim"
    html = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    plain = text.to_csv(index=False, sep="|", lineterminator="\n")
    return f'<div class="table {width} {PLAIN}">{html}</div>', plain
