"""A timetable as it is driven: one train's cycle second by second, and the trace of all trains."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from paper_repro.compiled import Floats
from paper_repro.database import Database
from paper_repro.driving.course import STEP_M, Course
from paper_repro.driving.run import Run, drive_course, required_plan
from paper_repro.errors import InputError
from paper_repro.line import Line
from paper_repro.timetable import Timetable, require_match


@dataclass(frozen=True, eq=False)
class Cycle:
    """Mean electrical powers in kW and the position at mid-second, standing included.

    In the steady period the cycle goes on, standing at the home terminal, until the train is due out again.
    """

    traction_kw: Floats
    regen_kw: Floats
    position_m: Floats


def _join(line: Line, timetable: Timetable, runs: list[Floats]) -> Cycle:
    departures = timetable.departures_s(line)
    if timetable.period == "steady":
        departures[-1] = sum(timetable.headways_s)
    cycle = np.zeros((3, departures[-1]))
    cycle[2] = np.repeat([section.end_m for section in line.sections], np.diff(departures))
    for section, start, seconds in zip(line.sections, departures.tolist(), runs, strict=False):
        part = cycle[:, start : start + seconds.shape[1]]
        part[:] = seconds
        part[2] = section.start_m + section.direction * part[2]
    return Cycle(*cycle)


def drive_cycle(line: Line, timetable: Timetable, step_m: float = STEP_M) -> Cycle:
    """Solve each run. The result is what the database holds, but any coefficients and runtimes will do."""
    require_match(line, timetable)
    runs: list[Floats] = []
    problems: list[str] = []
    for section, run in zip(line.sections, timetable.runs, strict=True):
        course, shares = Course(line, section, step_m), (run.k_traction, run.k_brake)
        try:
            plans = required_plan(course, timetable.control, *shares, run.runtime_s)
            runs.append(course.seconds(plans, *shares, run.runtime_s))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return _join(line, timetable, runs)


def look_up_cycle(line: Line, timetable: Timetable, database: Database) -> Cycle:
    """As ``drive_cycle``, for a timetable whose runs are all in the database."""
    index = {k: i for i, k in enumerate(line.force_coefficients)}
    firsts = database.runtimes_s[:, 0].tolist()
    runs = [
        database.run_seconds(i, index[run.k_traction], index[run.k_brake], run.runtime_s - firsts[i])
        for i, run in enumerate(timetable.runs)
    ]
    return _join(line, timetable, runs)


def drive_runs(line: Line, timetable: Timetable, step_m: float = STEP_M) -> list[Run]:
    require_match(line, timetable)
    return [
        drive_course(Course(line, section, step_m), timetable.control, run.k_traction, run.k_brake, run.runtime_s)
        for section, run in zip(line.sections, timetable.runs, strict=True)
    ]


def trace(line: Line, timetable: Timetable, step_m: float = STEP_M) -> pd.DataFrame:
    """A row for each train and second of its cycle. In the steady period, time wraps around at the period's end."""
    cycle = drive_cycle(line, timetable, step_m)
    length, starts = len(cycle.position_m), timetable.starts_s
    speed = np.zeros(length)
    for start, run, driven in zip(
        timetable.departures_s(line), timetable.runs, drive_runs(line, timetable, step_m), strict=False
    ):
        speed[start : start + run.runtime_s] = driven.speed_kmh(np.arange(run.runtime_s) + 0.5)
    time = np.add.outer(starts, np.arange(length)).ravel()
    columns = {"position_m": cycle.position_m, "speed_kmh": speed.round(3)}
    columns |= {"traction_kw": cycle.traction_kw, "regen_kw": cycle.regen_kw}
    return pd.DataFrame(
        {"train": np.repeat(np.arange(len(starts)) + 1, length)}
        | {"time_s": time % length if timetable.period == "steady" else time}
        | {name: np.tile(values, len(starts)) for name, values in columns.items()}
    )
