"""A schedule's CSV file: read, and checked against a line."""

from dataclasses import replace
from difflib import get_close_matches
from itertools import pairwise, product
from pathlib import Path

from paper_repro.files.headers import Grid, find_header, unread_warnings
from paper_repro.files.tables import Row, parse_table, read_csv
from paper_repro.files.text import clean
from paper_repro.schedule import Schedule, ScheduledTrip, Stop, visits
from paper_repro.schema import ALL_CONTROLS, LIMITS, MAX_SCHEDULE_ROWS, TABLES, Column
from paper_repro.support.errors import InputError, kinds_checked, suggest, warn
from paper_repro.support.storage import user_path
from paper_repro.support.text import clock_seconds

FACTORS = [one.name for one in TABLES["schedule"] if one.holds == "onward"]
ONE_A_TRIP = ("block", "cars", "control")
_TRIP, *_OTHERS = TABLES["schedule"]
STOP_TIMES = (
    replace(_TRIP, name="train", aliases=""),
    Column("direction", "text"),
    *_OTHERS,
)
"""What ``export stop-times`` writes, where each train and direction is a trip."""
KNOWN = (
    _TRIP,
    *STOP_TIMES,
    *map(Column, ("stop_sequence", "name", "arrival_s", "departure_s")),
)
"""The columns of either form, and those that the export adds for its readers."""


def looks_like_a_schedule(grid: Grid) -> bool:
    """Whether a header names most of a schedule's columns."""
    named = find_header(grid, (_TRIP, *STOP_TIMES))[1]
    return len(named.keys() & {"trip", "code", "arrival", "departure"}) >= 3


def schedule_rows(
    grid: Grid, place: str, problems: list[str], delimiter: str = ""
) -> list[Row] | None:
    """``parse_table`` for either form of a schedule."""
    named = find_header(grid, (_TRIP, *STOP_TIMES))[1]
    by_train = "trip" not in named and {"train", "direction"} <= named.keys()
    columns = STOP_TIMES if by_train else TABLES["schedule"]
    rows = parse_table(grid, columns, place, problems, delimiter, MAX_SCHEDULE_ROWS)
    for row in rows or []:
        if "train" in row and "direction" in row:
            row["trip"] = f"{row.pop('train')}-{row.pop('direction')}"
            row.setdefault("line_dwells", 1)  # this form is made from a timetable
    if rows and _names_controls(rows):
        for row in (row for row in rows if "control" in row):
            typed, row["control"] = row["control"], row["control"].lower()
            if row["control"] not in ALL_CONTROLS:
                remedy = suggest(typed, ALL_CONTROLS)
                problems.append(
                    f"{place}, row {row['row']}: unknown control {typed!r}. {remedy}"
                )
    return rows


def _names_controls(rows: list[Row]) -> bool:
    """A file of format 1 may have a user's own column ``control``, with other words."""
    words = {row["control"].lower() for row in rows if "control" in row}
    return any(get_close_matches(word, ALL_CONTROLS, cutoff=0.8) for word in words)


def by_trip(rows: list[Row]) -> dict[str, list[Row]]:
    """A schedule's rows, by the name of their trip."""
    trips: dict[str, list[Row]] = {}
    for row in rows:
        trips.setdefault(row.get("trip", ""), []).append(row)
    return trips


def trips_with(rows: list[Row], flag: str) -> frozenset[str]:
    """The names of the trips that have 1 in a column, on any of their rows."""
    return frozenset(row["trip"] for row in rows if row.get(flag))


def schedule_warnings(grid: Grid, rows: list[Row], place: str) -> list[str]:
    """Columns that are not read, and values that only some of a trip's rows have."""
    found = unread_warnings(grid, KNOWN, place)
    if any("control" in row for row in rows) and not _names_controls(rows):
        found.append(
            f"{place}: the column control is not read, since it has none of the words"
            f" {', '.join(ALL_CONTROLS)}."
        )
    trips = by_trip(rows).values()
    for key in FACTORS:
        gaps = [
            (before, row)
            for listed in trips
            for before, row in pairwise(listed[:-1])
            if before.get(key, 1) != 1 and key not in row and not row.get("passes")
        ]
        for before, row in gaps[:1]:
            found.append(
                f"{place}, row {row['row']}: {key} is empty, so from here it is 1, and"
                f" not the {before[key]:g} of the row before. Such rows: {len(gaps)}."
                " Fill it in on each row of a trip."
            )
    return found


def to_schedule(rows: list[Row], place: str) -> Schedule:
    """The schedule of some rows. Those of different trips may stand in any order."""
    named = by_trip(rows)
    trips, problems = [], []
    whole: dict[str, dict] = {key: {} for key in ONE_A_TRIP}
    for name, listed in named.items():
        first, last = dict(listed[0]), dict(listed[-1])
        first["arrival"] = first.get("departure")
        last["departure"] = last.get("arrival")
        for row, key in product(listed, whole):
            where = f"{place}, row {row.get('row')}"
            if key in row and whole[key].setdefault(name, row[key]) != row[key]:
                problems.append(
                    f"{where}: trip {name} has {key} {clean(row[key])!r} here, and"
                    f" {clean(whole[key][name])!r} above. Give it one."
                )
            elif key == "cars" and row.get(key, 0) % 1:
                problems.append(f"{where}: cars is {row[key]:g}. Give a whole number.")
        stops = []
        for row in [first, *listed[1:-1], last][: len(listed)]:
            if passes := bool(row.get("passes")):  # either of its times will do
                time = row.get("arrival") or row.get("departure")
                row = {"arrival": time, "departure": time} | row
            if len(listed) > 1 and not (row.get("arrival") and row.get("departure")):
                problems.append(
                    f"{place}, row {row.get('row')}: trip {name} lacks a time at"
                    f" {row['code']}. Fill it in: only a first arrival and a last"
                    " departure may be empty."
                )
            arrival_s = clock_seconds(row.get("arrival") or "0:00")
            departure_s = clock_seconds(row.get("departure") or "0:00")
            load, traction, brake = (float(row.get(key, 1)) for key in FACTORS)
            stops.append(
                Stop(row["code"], arrival_s, departure_s, load, traction, brake, passes)
            )
        trips.append(ScheduledTrip(name, tuple(stops)))
    if problems:
        raise InputError(*problems)
    numbers = {name: [row.get("row", 0) for row in named[name]] for name in named}
    keys = visits((row["trip"], row["code"]) for row in rows)
    limits = {
        visit: given
        for visit, row in zip(keys, rows, strict=True)
        if (given := {key: clock_seconds(row[key]) for key in LIMITS if key in row})
    }
    blocks, cars, controls = whole.values()
    return Schedule(
        tuple(trips),
        place,
        numbers,
        blocks=blocks,
        cars=cars,
        controls=controls if _names_controls(rows) else {},
        own_track=trips_with(rows, "own_track"),
        line_dwells=trips_with(rows, "line_dwells"),
        until_s={
            row["trip"]: clock_seconds(row["auxiliaries_until"])
            for row in rows
            if "auxiliaries_until" in row
        },
        limits=limits,
    )


@kinds_checked
def load_schedule(path: str | Path) -> Schedule:
    """Read a schedule's CSV file, or the stop times of ``export stop-times``.

    Parameters
    ----------
    path
        The file. ``docs/line-format.md`` gives its columns.

    Raises
    ------
    InputError
        With every problem in the file. Whether it suits a line is checked when it is
        used on one.

    Warns
    -----
    UserWarning
        Of a column that is not read, or a value that only some of a trip's rows have.
    """
    path = user_path(path)
    problems: list[str] = []
    grid, delimiter = read_csv(path, (_TRIP, *STOP_TIMES), MAX_SCHEDULE_ROWS)
    rows = schedule_rows(grid, str(path), problems, delimiter)
    if problems or rows is None:
        raise InputError(*problems)
    warn(schedule_warnings(grid, rows, str(path)))
    return to_schedule(rows, str(path))
