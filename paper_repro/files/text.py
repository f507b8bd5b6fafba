"""Text as people save it: encodings, numbers, chainage and durations."""

import datetime
import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Any

import chardet

from paper_repro.support.errors import InputError
from paper_repro.support.text import FORMULA_STARTS, clock, digits

MAX_FILE_BYTES = 20 * 2**20
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_CHAINAGE = re.compile(r"[A-Za-z]{0,4} ?(\d+) ?\+ ?(\d{1,3}(?:[.,]\d+)?)")


class Percent(float):
    """A sheet's number that is shown in percent: 0.026 for 2.6%."""


class MinutesAndSeconds(datetime.time):
    """A sheet's time that is shown as h:mm. In a duration, 0:40 was typed for 40 s.

    One that has seconds, though it does not show them, is what it is.
    """


class Unreadable(str):
    """A sheet's cell that holds an error, or a formula that was never worked out."""

    @property
    def remedy(self) -> str:
        if self.startswith("#"):
            return "is a spreadsheet's error. Mend its formula, or type the value"
        return (
            "is a formula without a stored value. Open the workbook in a spreadsheet"
            " program and save it"
        )


def encoding_of(data: bytes, place: object) -> str:
    """A file's encoding, as chardet judges it. ``place`` names the file."""
    if encoding := chardet.detect(data, max_bytes=max(len(data), 1))["encoding"]:
        return encoding
    raise InputError(
        f"{place} is not text: perhaps it is a workbook, or compressed. Unpack it, or"
        " save it as plain text, such as CSV in UTF-8."
    )


def decode(data: bytes, place: object) -> str:
    """A file's text, in whichever encoding it has."""
    return data.decode(encoding_of(data, place), "replace").removeprefix("\ufeff")


def separator(headers: Iterable[str], known: Callable[[list[str]], int] = len) -> str:
    """The one under which some line has most cells that are ``known``."""
    lines = list(headers)
    return max(
        ",;\t|", key=lambda one: max((known(x.split(one)) for x in lines), default=0)
    )


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """A text file's content, with plain line endings."""
    try:
        if path.stat().st_size > most_bytes:
            limit = f"the limit of {most_bytes >> 20} MB"
            raise InputError(f"{path} is larger than {limit}. Check that it is right.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path."
        ) from None
    return re.sub(r"\r+\n?", "\n", decode(data, path)).rstrip("\x1a")


def clean(cell: Any) -> str:
    """A cell as text, without outer spaces or the apostrophe of ``as_text``."""
    if isinstance(cell, str) and cell.isascii() and "'" not in cell:
        return cell.strip()  # the usual case, which a long schedule needs to be quick
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = re.sub("[\u200b\ufeff]", "", "" if cell is None else str(cell))
    text = unicodedata.normalize("NFC", text).strip()
    escaped = text.startswith("'") and text.lstrip("'").startswith(FORMULA_STARTS)
    return text[1:] if escaped else text


@lru_cache(2**12, typed=True)
def header_key(cell: Any) -> str:
    """A header bare of case and signs: ``Limit (km/h)`` and ``limit_kmh`` agree."""
    text = unicodedata.normalize("NFKC", clean(cell)).lower()
    text = text.replace("‰", "permil").replace("%", "percent")
    return re.sub(r"[\W_]+", "", text).replace("permille", "permil")


def decimal_mark(cells: Iterable[Any], delimiter: str) -> str | None:
    """The decimal mark that a table's numbers show; None if they do not settle it."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    marks = set()
    for text in map(digits, texts):
        match = re.fullmatch(r"[\dKk+.,-]*([.,])\d+", text)
        if match and not _GROUPED.fullmatch(text):
            groups_digits = text.count(match[1]) > 1
            marks.add(".,".replace(match[1], "") if groups_digits else match[1])
    if not marks and delimiter == ",":
        return None if any("," in text for text in texts) else "."
    return marks.pop() if len(marks) == 1 else None


def number(cell: Any, mark: str | None) -> float:
    """A finite number. Raises ``ValueError`` with the cause and the remedy.

    Parameters
    ----------
    mark
        The table's decimal mark, or None if that is not known.
    """
    if isinstance(cell, bool) or not isinstance(cell, int | float):
        text = digits(str(cell))
        if match := _GROUPED.fullmatch(text):
            if mark is None:
                whole = text.replace(match[1], "")
                raise ValueError(
                    f"could mean {whole} or a fraction. Write {whole}, or {text}0 for"
                    " the fraction"
                )
            text = text if match[1] == mark else text.replace(match[1], "")
        elif match := _THOUSANDS.fullmatch(text):
            text = text.replace(match[1], "")
        if not re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", text):
            raise ValueError(
                "is not a number. Write digits alone, in the unit of the column"
            )
        cell = float(text.replace(",", "."))
    if not math.isfinite(cell):
        raise ValueError("is not a finite number. Write the real value")
    return float(cell)


def chainage(cell: Any) -> float | None:
    """Metres from chainage such as ``K26+236`` or ``DK0+070.5``, or else None."""
    match = _CHAINAGE.fullmatch(digits(str(cell)))
    return 1000 * int(match[1]) + float(match[2].replace(",", ".")) if match else None


def seconds(cell: Any, mark: str | None) -> int:
    """Whole seconds from ``135``, ``2:15`` or ``0:02:15``.

    Raises ``ValueError`` with the cause and the remedy.
    """
    if isinstance(cell, MinutesAndSeconds) and not cell.second:
        return 60 * cell.hour + cell.minute
    if isinstance(cell, datetime.timedelta) and not cell.days:
        cell = clock(cell.seconds)
    if match := re.fullmatch(r"(?:(\d+):)?(\d+):([0-5]\d)", digits(str(cell))):
        hours, minutes, rest = (int(part or 0) for part in match.groups())
        if hours and not rest:
            raise ValueError(
                f"may be {hours}:{minutes:02} that a spreadsheet took for hours. Write"
                " it in seconds"
            )
        return 3600 * hours + 60 * minutes + rest
    value = number(cell, mark)
    if not value.is_integer():
        raise ValueError(
            "is not a whole number of seconds. Round it: timetables go in steps of 1 s"
        )
    return int(value)


def read_json(path: Path) -> Any:
    """A JSON file's content, in any encoding that ``decode`` knows."""
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, row {error.lineno}: not valid JSON ({error.msg}). Mend it there."
        ) from None
    except RecursionError:
        raise InputError(
            f"{path} is nested too deeply. Check that it is the right file."
        ) from None
