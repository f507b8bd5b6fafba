"""A timetable's JSON file, read; and its stop times as a table."""

from pathlib import Path
from typing import Annotated, Literal

import pandas as pd
from pydantic import Field, ValidationError

from paper_repro.files import schema
from paper_repro.files.text import read_json
from paper_repro.line import DIRECTIONS, Line
from paper_repro.support.errors import InputError, kinds_checked
from paper_repro.support.text import clock
from paper_repro.timetable import LONGEST_TIME_S, ScheduledRun, Timetable
from paper_repro.trips.schedules import Plan, clock_offset_s, service_of

Seconds = Annotated[schema.Whole, Field(ge=0, le=LONGEST_TIME_S)]
"""As wide as a ``Timetable``'s own limit, so that whatever is written can be read."""


class _RunEntry(schema.Strict):
    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    runtime_s: Annotated[Seconds, Field(ge=1)]
    k_traction: schema.Share = 1.0
    k_brake: schema.Share = 1.0


class _TimetableFile(schema.Strict):
    format_version: schema.FormatVersion = 1
    control: Literal["previous", "improved", "optimal", "cruise"]
    period: Literal["paper", "steady"] = "paper"
    turnaround_s: Seconds
    headways_s: Annotated[list[Seconds], Field(max_length=100 * schema.MAX_TRAINS)]
    runs: list[_RunEntry]


@kinds_checked
def load_timetable(path: str | Path) -> Timetable:
    """Read a timetable's JSON file, as ``Timetable.save`` and ``optimise`` write it.

    Parameters
    ----------
    path
        The file. ``docs/line-format.md`` gives its keys.

    Raises
    ------
    InputError
        With every problem in the file.
    """
    try:
        file = _TimetableFile.model_validate(read_json(Path(path)))
    except ValidationError as error:
        run_keys = ["from", "to", "runtime_s", "k_traction", "k_brake"]
        faults = schema.explain(error, [*_TimetableFile.model_fields, *run_keys])
        raise InputError(*(f"{path}: {sentence}" for _, sentence in faults)) from None
    runs = tuple(ScheduledRun(**run.model_dump()) for run in file.runs)
    headways_s = tuple(file.headways_s)
    return Timetable(file.control, file.turnaround_s, headways_s, runs, file.period)


def stop_times(line: Line, plan: Plan) -> pd.DataFrame:
    """A row for each train, direction and station. Seconds count from the first."""
    names = {station.code: station.name for station in line.stations}
    offset_s = clock_offset_s(line, plan)
    rows = [
        {
            "train": trip.train,
            "direction": DIRECTIONS[trip.direction(line)],
            "stop_sequence": order,
            "code": call.code,
            "name": names[call.code],
            "arrival": clock(offset_s + call.arrival_s),
            "departure": clock(offset_s + call.departure_s),
            "arrival_s": call.arrival_s,
            "departure_s": call.departure_s,
        }
        for trip in service_of(line, plan).trips
        for order, call in enumerate(trip.calls(line), 1)
    ]
    return pd.DataFrame(rows)
