"""The ranges of ``sources.csv`` that are sampled, and the inputs that are held fixed.

A range says what is unknown, so it must never override what the user has given.
"""

import re

from paper_repro.files.draft import CARS, Draft
from paper_repro.files.tables import Row
from paper_repro.schema import BY_WEIGHT, SUPPLY_FILES

IMPORTED = re.compile(r"(\d+\.?\d*)(?: \((\S+) to (\S+)\))?: ")
"""How an import begins a source: with the value that it wrote, and that one's range."""
UNKNOWN_CARS = "Not known"
"""How an import begins the source of the cars, when it has assumed ``USUAL_CARS``."""
USUAL_CARS = 6


def with_its_range(why: str, low: float, high: float) -> str:
    """A source that begins with a value, now also with that value's range."""
    return IMPORTED.sub(lambda old: f"{old[1]} ({low:g} to {high:g}): ", why, count=1)


def _values(draft: Draft, row: Row) -> list[float]:
    name, key = row["input"].split(".")
    return [float(one[key]) for one in draft.holders(name) if key in one]


def moved(draft: Draft, row: Row) -> Row:
    """An imported range, in proportion to its value, if only the value was edited."""
    imported = IMPORTED.match(row.get("source", ""))
    if not imported or row["range_kind"].lower() != "value":
        return row
    ends = row["low"], row["high"]
    old = float(imported[1])
    as_imported = imported.groups()[1:] in [
        (None, None),
        tuple(map("{:g}".format, ends)),
    ]
    values = _values(draft, row)
    if not (as_imported and ends[0] <= old <= ends[1] and old and len(values) == 1):
        return row
    [new] = values
    if new == old:
        return row
    low, high = (round(end * new / old, 6) for end in ends)
    high = min(high, 1.0) if max(new, ends[1]) <= 1 else high  # a share stays one
    source = f"{new:g} ({low:g} to {high:g}): {row['source'][imported.end() :]}"
    return row | {"low": low, "high": high, "source": source}


def _listed(draft: Draft) -> list[Row]:
    """The rows of ``sources.csv`` that give a range to something the line has."""
    rows = draft.rows("sources", "input", "low", "high", "range_kind")
    absent = set(SUPPLY_FILES) - {*draft.tables, *draft.settings}
    rows = [row for row in rows if row["input"].split(".")[0] not in absent]
    train = draft.settings.get("train", {})
    if "efficiencies" in train:  # they take the place of these two
        replaced = ("train.traction_efficiency", "train.part_load_loss")
        rows = [row for row in rows if row["input"] not in replaced]
    # A factor on a term of the resistance holds for it in either unit.
    twins = {f"train.{a}": f"train.{b}" for a, b in BY_WEIGHT.items() if b in train}
    rows = [
        row | {"input": twins.get(row["input"], row["input"])}
        if row["range_kind"].lower() == "factor"
        else moved(draft, row)
        for row in rows
    ]
    return [row for row in rows if row["low"] < row["high"]]


def _is_given(draft: Draft, row: Row) -> bool:
    """Whether the user has set an input for this command, or has typed in the cars."""
    unknown = row["input"] == CARS and row.get("source", "").startswith(UNKNOWN_CARS)
    typed = unknown and _values(draft, row) != [USUAL_CARS]
    return typed or tuple(row["input"].split(".")) in draft.changed


def _outside(draft: Draft, row: Row) -> list[float]:
    """The values that the line has, and that a range leaves out."""
    kind = row["range_kind"].lower()
    given = {"value": _values(draft, row), "factor": [1.0], "shift": [0.0]}[kind]
    return [one for one in given if not row["low"] <= one <= row["high"]]


def ranges(draft: Draft) -> list[Row]:
    """The ranges that samples are drawn from."""
    rows = _listed(draft)
    return [row for row in rows if not (_is_given(draft, row) or _outside(draft, row))]


def given_inputs(draft: Draft) -> list[str]:
    """The inputs that have a range, but are held at the value that the user gave."""
    return [row["input"] for row in _listed(draft) if _is_given(draft, row)]


def outside_their_ranges(draft: Draft) -> list[tuple[Row, float]]:
    """Each range that leaves out the line's own value, which is therefore held."""
    rows = (row for row in _listed(draft) if not _is_given(draft, row))
    return [(row, value) for row in rows for value in _outside(draft, row)[:1]]
