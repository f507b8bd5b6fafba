"""A user's values in a schedule, carried over to a new edition of the day."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from paper_repro.files.draft import Draft
from paper_repro.files.schedules import by_trip
from paper_repro.files.tables import OWN, Row
from paper_repro.formats.importers.defaults import Import
from paper_repro.ring import shorter_way
from paper_repro.schedule import visits
from paper_repro.schema import TABLES
from paper_repro.support.text import clock, clock_seconds

OWN_COLUMNS = {
    column.name: column.holds
    for column in TABLES["schedule"]
    if column.optional and column.holds != "feed"
} | {OWN: "row"}
"""The schedule's columns that a user may fill in, and how far each value reaches."""
NEAR_S = 300
"""A trip may move by this much from one edition to the next."""


def _departures_s(draft: Draft, rows: list[Row]) -> dict[tuple[str, int], int]:
    """By station and direction, when a trip first leaves there."""
    order = {row["code"]: n for n, row in enumerate(draft.stations())}
    rows = [row for row in rows if row["code"] in order]
    steps = np.diff([order[row["code"]] for row in rows[:2]])
    way = np.sign(
        shorter_way(steps, len(order)) if draft.ring_length_m else steps
    ).sum()
    timed = (row for row in reversed(rows[:-1]) if "departure" in row)
    return {(row["code"], way): clock_seconds(row["departure"]) for row in timed}


def _matches(
    draft: Draft, old: dict[str, list[Row]], new: dict[str, list[Row]]
) -> dict[str, str]:
    """For a new trip, the old one that runs where and when it does."""
    leaving = defaultdict(list)
    for name, rows in old.items():
        for place, time_s in _departures_s(draft, rows).items():
            leaving[place].append((time_s, name))
    pairs = set()
    for name, rows in new.items():
        for place, time_s in _departures_s(draft, rows).items():
            pairs |= {
                (abs(other_s - time_s), name, other)
                for other_s, other in leaving[place]
                if abs(other_s - time_s) <= NEAR_S
            }
    found: dict[str, str] = {}
    taken = set()
    for _, name, other in sorted(pairs):
        if name not in found and other not in taken:
            found[name] = other
            taken.add(other)
    return found


def _values(row: Row, *reach: str) -> Row:
    return {key: row[key] for key in row if OWN_COLUMNS.get(key) in reach}


def _fill(old: list[Row], new: list[Row]) -> None:
    """Fill a trip's new rows with what its old ones have in the ``OWN_COLUMNS``."""
    keys = [visits(("", row["code"]) for row in rows) for rows in (old, new)]
    theirs = dict(zip(keys[0], old, strict=True))
    whole: Row = {}
    for row in old:
        whole |= {key: value for key, value in _values(row, "trip").items() if value}
    holding = old[0]
    for visit, row in zip(keys[1], new, strict=True):
        holding = theirs.get(visit, holding)
        own = _values(holding, "onward") | _values(theirs.get(visit, {}), "row")
        row |= own | whole | row
    # The stand after a trip keeps its length when the last arrival moves.
    moved_s = clock_seconds(new[-1]["arrival"])
    moved_s -= clock_seconds(old[-1].get("arrival") or new[-1]["arrival"])
    for row in old:
        for key, time in _values(row, "stand").items():
            new[-1][key] = clock(max(clock_seconds(time) + moved_s, 0))


def carry_over(
    job: Import, own: Draft, codes: dict[str, str], folder: Path, overtook: list[str]
) -> bool:
    """Give the job's day another line's columns. Returns whether their times agree.

    ``overtook`` names the trips whose ``own_track`` an import set, and not the user.
    """
    day = own.rows("schedule", "trip", "code")
    day = [row | {"code": codes.get(row["code"], row["code"])} for row in day]
    for row in day:
        if row["trip"] in overtook:
            row.pop("own_track", None)
    old, new = by_trip(day), by_trip(job.draft.tables["schedule"])
    matches = _matches(job.draft, old, new)
    for name, other in matches.items():
        _fill(old[other], new[name])
    used = {key for row in day for key in row} - {"block"}  # most feeds give blocks
    kept = [key for key in OWN_COLUMNS if key in used]
    listed = ", ".join(kept)
    for words, names in {
        f"Warning: these trips are not in {folder}, so fill in their {listed}": [
            name for name in new if name not in matches
        ],
        f"Not kept: the {listed} of these trips, which the feed lacks": sorted(
            old.keys() - set(matches.values())
        ),
    }.items():
        if kept and names:
            job.notes.append(f"{words}: {', '.join(names[:10])} ({len(names)} in all).")
    times = [
        sorted((row["code"], row.get("departure", "")) for row in rows)
        for rows in (day, job.draft.tables["schedule"])
    ]
    return times[0] == times[1]
