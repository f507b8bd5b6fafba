"""Change some cells of a feed's CSV file, and leave every other byte as it is."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable

from paper_repro.files import text
from paper_repro.formats.gtfs.feed import header_line


class Suffix(str):
    """In place of a cell's new value: what to add to the one that it has."""


Cells = dict[str, str]
"""By ``header_key``."""
Change = Callable[[Cells], list[Cells] | None]
"""From a row's cells: the rows in its place, each by what differs; None to keep it."""


def _changed(cell: str, new: str | None) -> str:
    if isinstance(new, Suffix):
        return re.sub(r'"?\s*$', lambda end: new + end[0], cell, count=1)
    return cell if new is None else new


def edited(data: bytes, column: str, change: Change) -> bytes:
    """A file's new bytes. Its header is the first line that names ``column``."""
    encoding = text.encoding_of(data, f"The feed's table with {column}")
    content = data.decode(encoding, "surrogateescape")
    lines = io.StringIO(content, newline="").readlines()
    top = header_line(lines[:100], column)
    delimiter = text.separator([lines[top]])
    ending = lines[top][len(lines[top].rstrip("\r\n")) :] or "\n"
    # Unlike the reader, this keeps each cell's quotes and spaces.
    raw_cell = rf'(?:^|[{delimiter}])( *"(?:[^"]|"")*"[^{delimiter}]*|[^{delimiter}]*)'
    reader = csv.reader(lines[top:], delimiter=delimiter, skipinitialspace=True)
    header = [text.header_key(cell) for cell in next(reader)]
    done = top + reader.line_num
    out = lines[:done]
    for cells in reader:
        record = "".join(lines[done : top + reader.line_num])
        done = top + reader.line_num
        values = dict(zip(header, map(text.clean, cells), strict=False))
        rows = change(defaultdict(str, values))
        if rows is None:
            out.append(record)
        for new in rows or []:
            raw = re.findall(raw_cell, record.rstrip("\r\n"))
            raw += [""] * (len(header) - len(raw))
            kept = map(_changed, raw, map(new.get, header))
            out.append(delimiter.join([*kept, *raw[len(header) :]]) + ending)
    return "".join(out).encode(encoding, "surrogateescape")
