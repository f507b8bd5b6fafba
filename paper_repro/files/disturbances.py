"""A CSV file with one day's disturbances, to replay in place of a draw."""

from pathlib import Path

from paper_repro.files.headers import find_header
from paper_repro.files.schema import (
    MAX_SCHEDULE_ROWS,
    MAX_SECONDS,
    SECONDS,
    TABLES,
    Column,
)
from paper_repro.files.tables import parse_table, read_csv
from paper_repro.support.errors import InputError, suggest
from paper_repro.trips.delays import Delays, Draw, Draws

COLUMNS = (
    *TABLES["schedule"][:2],
    Column("dwell_s", "seconds", 0, MAX_SECONDS, "dwell", SECONDS, optional=True),
    Column(
        "run_error_s",
        "seconds",
        -MAX_SECONDS,
        MAX_SECONDS,
        "run_error",
        SECONDS,
        optional=True,
    ),
)


def read_disturbances(path: Path, draws: Draws) -> Draw:
    """A call without a row has its scheduled dwell and no error.

    Parameters
    ----------
    path
        The file. ``docs/operation.md`` gives its columns.
    draws
        Those of the trips that it is for.
    """
    problems: list[str] = []
    grid, delimiter = read_csv(path, COLUMNS, MAX_SCHEDULE_ROWS)
    rows = parse_table(grid, COLUMNS, str(path), problems, delimiter, MAX_SCHEDULE_ROWS)
    if rows and not find_header(grid, COLUMNS)[1].keys() & {"dwell_s", "run_error_s"}:
        problems.append(f"{path} has neither dwell_s nor run_error_s. Add the columns.")
    if problems or rows is None:
        raise InputError(*problems)
    calls: dict[str, dict[str, int]] = {}
    for call, (trip, code) in enumerate(draws.places):
        calls.setdefault(trip, {})[code] = call
    draw = draws.draw(Delays(), 0)
    seen: dict[int, int] = {}
    for row in rows:
        trip, code = row["trip"], row["code"]
        if trip not in calls:
            fault = f"unknown trip {trip!r}. {suggest(trip, calls)}"
        elif code not in calls[trip]:
            fault = (
                f"trip {trip} does not call at {code!r}. {suggest(code, calls[trip])}"
            )
        elif (first := seen.setdefault(call := calls[trip][code], row["row"])) != row[
            "row"
        ]:
            fault = (
                f"trip {trip} at {code} is in row {first} too. Keep one of the rows."
            )
        else:
            draw.needed_s[call] = row.get("dwell_s", draw.needed_s[call])
            draw.error_s[call] = row.get("run_error_s", 0)
            continue
        problems.append(f"{path}, row {row['row']}: {fault}")
    if problems:
        raise InputError(*problems)
    return draw
