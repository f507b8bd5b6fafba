"""A timetable's JSON file, read; and its stop times as a table."""

from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.energy.loads import count_up
from paper_repro.energy.plans import Plan, clock_offset_s, trips_of
from paper_repro.files.text import read_json
from paper_repro.line import DIRECTIONS, Line
from paper_repro.schema import RunEntry, TimetableFile
from paper_repro.support.errors import kinds_checked
from paper_repro.support.storage import user_path
from paper_repro.support.text import clock
from paper_repro.timetable import ScheduledRun, Timetable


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
    run_keys = ["from", "to", *RunEntry.model_fields]
    file = TimetableFile.checked(read_json(user_path(path)), str(path), run_keys)
    runs = tuple(ScheduledRun(**run.model_dump()) for run in file.runs)
    return Timetable(runs=runs, **file.model_dump(exclude={"runs", "format_version"}))


def stop_times(line: Line, plan: Plan) -> pd.DataFrame:
    """A row for each train, direction and station. Seconds count from the first."""
    trips = trips_of(line, plan)
    offset_s = clock_offset_s(line, plan)
    names = {station.code: station.name for station in line.stations}
    table = pd.DataFrame(
        {
            "train": np.take(trips.trains, trips.trip),
            "direction": [DIRECTIONS[way] for way in trips.direction[trips.trip]],
            "stop_sequence": count_up(np.diff(trips.first)) + 1,
            "code": trips.code,
            "name": list(map(names.get, trips.code)),
            "arrival": list(map(clock, offset_s + trips.arrival_s)),
            "departure": list(map(clock, offset_s + trips.departure_s)),
        }
    )
    return table.assign(arrival_s=trips.arrival_s, departure_s=trips.departure_s)
