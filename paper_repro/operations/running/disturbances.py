"""A CSV file with one day's disturbances, to replay in place of a draw."""

from dataclasses import replace
from pathlib import Path

from paper_repro.files.headers import find_header
from paper_repro.files.tables import read_rows
from paper_repro.operations.running.delays import Delays, Draw, Draws
from paper_repro.schedule import visits
from paper_repro.schema import MAX_SECONDS, SECONDS, TABLES, Column
from paper_repro.support.errors import MOST_SHOWN, InputError, suggest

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
    calls = {visit: call for call, visit in enumerate(draws.visits)}
    draw = draws.draw(Delays(), 0)
    places = [(row["trip"], row["code"]) for row in rows]
    for row, visit in zip(rows, visits(places), strict=True):
        trip, code, *again = visit
        if visit in calls:
            call = calls[visit]
            draw.needed_s[call] = row.get("dwell_s", draw.needed_s[call])
            draw.error_s[call] = row.get("run_error_s", 0)
            continue
        if again:
            first = rows[places.index((trip, code))]["row"]
            fault = f"trip {trip} at {code} is in row {first} too. Keep one row."
        elif codes := [one for name, one in draws.places if name == trip]:
            fault = f"trip {trip} does not call at {code!r}. {suggest(code, codes)}"
        else:
            fault = f"unknown trip {trip!r}. {suggest(trip, dict(draws.places))}"
        problems.append(f"{path}, row {row['row']}: {fault}")
        if len(problems) > MOST_SHOWN:
            break
    if problems:
        raise InputError(*problems)
    return draw
