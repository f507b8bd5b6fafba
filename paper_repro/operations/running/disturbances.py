"""A CSV file with one day's disturbances, to replay in place of a draw."""

from dataclasses import replace
from pathlib import Path

from paper_repro.files.headers import find_header
from paper_repro.files.tables import read_rows
from paper_repro.operations.running.delays import Delays, Draw, Draws
from paper_repro.schema import MAX_SECONDS, SECONDS, TABLES, Column
from paper_repro.support.errors import InputError, suggest

DWELL = Column("dwell_s", "seconds", 0, MAX_SECONDS, "dwell", SECONDS, optional=True)
RUN_ERROR = replace(DWELL, name="run_error_s", low=-MAX_SECONDS, aliases="run_error")
COLUMNS = (*TABLES["schedule"][:2], DWELL, RUN_ERROR)


def read_disturbances(path: Path, draws: Draws) -> Draw:
    """A call without a row has its scheduled dwell and no error.

    Parameters
    ----------
    path
        The file. ``docs/operation.md`` gives its columns.
    draws
        Those of the trips that it is for.
    """
    grid, rows = read_rows(path, COLUMNS)
    if rows and not find_header(grid, COLUMNS)[1].keys() & {"dwell_s", "run_error_s"}:
        raise InputError(
            f"{path} has neither dwell_s nor run_error_s. Add the columns."
        )
    problems = []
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
            remedy = suggest(code, calls[trip])
            fault = f"trip {trip} does not call at {code!r}. {remedy}"
        elif (call := calls[trip][code]) in seen:
            fault = f"trip {trip} at {code} is in row {seen[call]} too. Keep one row."
        else:
            seen[call] = row["row"]
            draw.needed_s[call] = row.get("dwell_s", draw.needed_s[call])
            draw.error_s[call] = row.get("run_error_s", 0)
            continue
        problems.append(f"{path}, row {row['row']}: {fault}")
    if problems:
        raise InputError(*problems)
    return draw
