"""The arguments and options that several commands share."""

import json
import tomllib
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

import click

from paper_repro.cli.warmup import warm_up
from paper_repro.energy.plans import Plan, schedule_of
from paper_repro.energy.supply import SUPPLIES
from paper_repro.files.checks import check_line
from paper_repro.files.schedules import load_schedule
from paper_repro.files.timetables import load_timetable
from paper_repro.line import Line
from paper_repro.operations.running.delays import DRAWS, SPREADS
from paper_repro.operations.running.policies import POLICIES
from paper_repro.schedule import Schedule
from paper_repro.schema import ALL_CONTROLS
from paper_repro.support.errors import InputError, warn
from paper_repro.support.storage import user_path
from paper_repro.timetable import PERIODS, original_timetable


class _Path(click.Path):
    def convert(self, value: Any, *context: Any) -> Any:
        return super().convert(user_path(value), *context)


PATH = _Path(path_type=Path)
FILE = _Path(path_type=Path, dir_okay=False)
OUTPUT = _Path(path_type=Path, dir_okay=False)
"""A file that a command writes: see ``cli.outputs``."""
FOLDER = _Path(path_type=Path, file_okay=False)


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


Decorator = Callable[[Callable[..., Any]], Any]


def option(flags: str, meaning: str, **settings: Any) -> Decorator:
    """An option from its flag, perhaps with its argument's name, and its help."""
    return click.option(*flags.split(), help=meaning, **settings)


def together(*decorators: Decorator) -> Decorator:
    """Several options as one."""
    return lambda command: reduce(
        lambda done, one: one(done), decorators[::-1], command
    )


line = click.argument("folder", metavar="[LINE]", required=False, type=PATH)
PAIRS: dict[str, Any] = {
    "multiple": True,
    "metavar": "NAME=VALUE",
    "callback": parse_changes,
}
changes = option(
    "--set changes",
    "Change a value for this command, as in train.auxiliary_power_kw=150.",
    **PAIRS,
)
as_json = option(
    "--json as_json", "Print one JSON value and nothing else.", is_flag=True
)
seed = option(
    "--seed",
    "The same seed gives the same result.",
    type=click.IntRange(0, 2**62),
    default=0,
)
quick = option(
    "--quick", "Coarse steps and short searches: rough numbers.", is_flag=True
)
force = option("--force", "Replace what is there, and keep a copy.", is_flag=True)
out_file = option("--out", "The file to write.", required=True, type=OUTPUT)
out_folder = option("--out", "The line folder to make.", required=True, type=PATH)
period = option(
    "--period",
    "paper: from the first departure to the last return. steady: repeating, per hour.",
    type=click.Choice(list(PERIODS)),
)
timetable = together(
    option("--timetable timetable_file", "JSON.  [default: the original]", type=FILE),
    period,
)
schedule = option("--schedule schedule_file", "A day's trips as CSV.", type=FILE)
plan = together(timetable, schedule)
supply = option(
    "--supply",
    "cascade: the paper's isolated intervals. network: the line's DC circuit."
    "  [default: cascade for a timetable; for a schedule network, if there is one]",
    type=click.Choice(SUPPLIES),
)
never_early = option(
    "--never-early", "No departure may be earlier than published.", is_flag=True
)
control = option(
    "--control",
    "How runs are driven.  [default: the file's own, or else the line's]",
    type=click.Choice(ALL_CONTROLS),
)
spreads = together(
    *(
        option("--" + name.replace("_", "-"), meaning, type=float)
        for name, (meaning, _) in SPREADS.items()
    ),
    option("--on-time", "Set the delays that are not given to 0.", is_flag=True),
)
draws = option("--draws", "The simulated days to take the mean of.", default=DRAWS)
profiles = option(
    "--profiles", "Allow each section only so many runtimes.", type=click.IntRange(1)
)
policy = together(
    option(
        "--policy",
        "What a train does when it is ready to leave.  [default: hurry]",
        type=click.Choice(POLICIES),
    ),
    profiles,
)


def chosen_plan(
    line: Line,
    timetable_file: Path | None,
    period: str | None,
    schedule_file: Path | None = None,
    control: str | None = None,
) -> Plan:
    """The schedule or timetable that the options name; by default the original."""
    if schedule_file and (timetable_file or period):
        fault = "--schedule takes the place of --timetable and --period."
        raise InputError(f"{fault} Leave them out.")
    if schedule_file:
        return load_schedule(schedule_file).under(control)
    timetable = (
        load_timetable(timetable_file)
        if timetable_file
        else original_timetable(line, period or "paper")
    )
    return replace(
        timetable,
        period=period or timetable.period,
        control=control or timetable.control,
    )


def chosen_schedule(line: Line, path: Path | None) -> Schedule:
    """A file's schedule, or else the line's own."""
    return load_schedule(path) if path else schedule_of(line)


def given(choices: dict[str, Any]) -> dict[str, Any]:
    """The options that the user has set."""
    return {name: value for name, value in choices.items() if value is not None}


def answer(wants_json: bool, value: Any, text: str) -> None:
    click.echo(json.dumps(value, indent=2) if wants_json else text)


def checked_line(folder: Path | None, changes: dict[str, Any]) -> Line:
    """The line for long work, with its warnings shown and the kernels ready."""
    warm_up()
    checked = check_line(folder, changes)
    warn(checked.warnings)
    return checked.line
