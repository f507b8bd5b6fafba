"""The arguments and options that several commands share."""

import json
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from paper_repro.day.policies import POLICIES
from paper_repro.driving.course import ALL_CONTROLS
from paper_repro.files.checks import check_line
from paper_repro.files.folder import read_folder, sound_line
from paper_repro.files.schedules import read_schedule
from paper_repro.files.timetables import load_timetable
from paper_repro.files.warnings import warnings_of
from paper_repro.line import Line
from paper_repro.pipeline.warmup import warm_up
from paper_repro.schedule import Schedule
from paper_repro.supply.evaluation import DRAWS
from paper_repro.supply.supplies import SUPPLIES
from paper_repro.support.errors import InputError
from paper_repro.timetable import PERIODS, Timetable, original_timetable
from paper_repro.trips.schedules import Plan, schedule_of

PATH = click.Path(path_type=Path)
FILE = click.Path(path_type=Path, dir_okay=False)
OUTPUT = click.Path(path_type=Path, dir_okay=False)
"""A file that a command writes: see ``cli.outputs``."""
FOLDER = click.Path(path_type=Path, file_okay=False)


def parse_changes(_: object, __: object, pairs: tuple[str, ...]) -> dict[str, Any]:
    changes = {}
    for pair in pairs:
        name, equals, text = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"{pair!r} has no value. Write NAME=VALUE.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        is_text = not isinstance(value, int | float | list)
        changes[name.strip()] = str(value) if is_text else value
    return changes


line = click.argument("folder", metavar="[LINE]", required=False, type=PATH)
changes = click.option(
    "--set",
    "changes",
    multiple=True,
    metavar="NAME=VALUE",
    callback=parse_changes,
    help="Change a value for this command, as in train.auxiliary_power_kw=150 or"
    " line.use_train_length=true.",
)
as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON value and nothing else."
)
seed = click.option(
    "--seed",
    type=click.IntRange(0, 2**62),
    default=0,
    help="The same seed gives the same result.",
)
quick = click.option(
    "--quick",
    is_flag=True,
    help="Coarse steps and short searches: rough numbers, soon.",
)
force = click.option(
    "--force", is_flag=True, help="Replace the line that is already there."
)
timetable = click.option(
    "--timetable",
    "timetable_file",
    type=FILE,
    help="A JSON file.  [default: the original]",
)
period = click.option(
    "--period",
    type=click.Choice(list(PERIODS)),
    help="paper: from the first departure to the last return. steady: a repeating"
    " service, per hour.",
)


supply = click.option(
    "--supply",
    type=click.Choice(SUPPLIES),
    default="cascade",
    help="cascade: the paper's isolated intervals. network: the line's DC circuit.",
)


never_early = click.option(
    "--never-early", is_flag=True, help="No departure may be earlier than published."
)
schedule = click.option(
    "--schedule", "schedule_file", type=FILE, help="A day's trips as CSV."
)
control = click.option(
    "--control",
    type=click.Choice(ALL_CONTROLS),
    help="How runs are driven.  [default: a timetable's own; optimal for a schedule]",
)
dwell_sd = click.option(
    "--dwell-sd-s",
    default=0.0,
    help="The standard deviation of each dwell, in seconds.",
)
delay = click.option(
    "--delay-s", default=0.0, help="A mean overrun on top of each dwell, in seconds."
)
draws = click.option(
    "--draws", default=DRAWS, help="The draws of delays to take the mean of."
)


run_sd = click.option(
    "--run-sd-s",
    default=0.0,
    help="The standard deviation of each runtime, in seconds.",
)
start_delay = click.option(
    "--start-delay-s", default=0.0, help="The mean delay of a trip's start, in seconds."
)
policy = click.option(
    "--policy",
    type=click.Choice(POLICIES),
    default="hurry",
    help="What a train does when it is ready to leave.",
)
profiles = click.option(
    "--profiles",
    type=click.IntRange(1),
    metavar="N",
    help="Allow each section only so many different runs.",
)


def chosen_plan(
    line: Line,
    timetable_file: Path | None,
    period: str | None,
    schedule_file: Path | None = None,
) -> Plan:
    """The schedule or timetable that the options name; by default the original."""
    if not schedule_file:
        return chosen_timetable(line, timetable_file, period)
    if timetable_file or period:
        raise InputError(
            "--schedule takes the place of --timetable and --period. Leave them out."
        )
    return loaded_schedule(schedule_file)


def loaded_schedule(path: Path) -> Schedule:
    """A file's schedule, with its warnings shown."""
    schedule, warnings = read_schedule(path)
    warn(warnings)
    return schedule


def chosen_schedule(line: Line, path: Path | None) -> Schedule:
    """A file's schedule, or else the line's own."""
    return loaded_schedule(path) if path else schedule_of(line)


def chosen_timetable(line: Line, file: Path | None, period: str | None) -> Timetable:
    if not file:
        return original_timetable(line, period or "paper")
    timetable = load_timetable(file)
    return replace(timetable, period=period or timetable.period)


def answer(wants_json: bool, value: Any, text: str) -> None:
    click.echo(json.dumps(value, indent=2) if wants_json else text)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)


def checked_line(folder: Path | None, changes: dict[str, Any]) -> Line:
    """The line for long work, with its warnings shown and the kernels ready."""
    warm_up()
    checked = check_line(folder, changes)
    warn(checked.warnings)
    return checked.line


def loaded_line(folder: Path | None, changes: dict[str, Any] | None = None) -> Line:
    """The line with its warnings shown. Its own timetable need not be drivable."""
    draft = read_folder(folder, changes)
    line = sound_line(draft)
    warn(warnings_of(draft, line))
    return line
