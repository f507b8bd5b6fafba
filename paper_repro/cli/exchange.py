"""The commands that bring a line in, and take a line or a timetable out."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import pandas as pd

from paper_repro.cli import options
from paper_repro.cli.options import chosen_timetable
from paper_repro.cli.outputs import Writing
from paper_repro.day import handover
from paper_repro.day.policies import TablePolicy, operate
from paper_repro.driving.solver import Solver
from paper_repro.files.folder import input_files, read_folder, write_folder
from paper_repro.files.tables import write_frame
from paper_repro.files.timetables import stop_times
from paper_repro.files.workbook import write_workbook
from paper_repro.gtfs.export import PLACEHOLDER_URL, write_gtfs
from paper_repro.gtfs.rewrite import export_gtfs
from paper_repro.importers.gtfs import import_gtfs
from paper_repro.importers.route import WINDOW
from paper_repro.importers.supply import SYSTEMS, VOLTAGE
from paper_repro.importers.ttobench import import_ttobench
from paper_repro.importers.workbook import import_workbook
from paper_repro.line import Line
from paper_repro.schedule import Schedule
from paper_repro.supply.supplies import supply_of
from paper_repro.support.errors import InputError
from paper_repro.support.storage import bundled
from paper_repro.timetable import Timetable, original_timetable
from paper_repro.trips.delays import Delays
from paper_repro.trips.schedules import (
    Plan,
    clock_offset_s,
    require_drivable,
    service_of,
)
from paper_repro.trips.service import Service

out_folder = click.option(
    "--out",
    required=True,
    type=options.PATH,
    metavar="DIR",
    help="The line folder to make.",
)
voltage = click.option(
    "--voltage",
    type=click.Choice(list(SYSTEMS)),
    help=f"The nominal voltage of the DC supply that is assumed.  [default: {VOLTAGE}]",
)
out_file = click.option(
    "--out", required=True, type=options.OUTPUT, help="The file to write."
)


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@options.force
def new(folder: Path, force: bool) -> None:
    """Write a small commented line to edit."""
    example = input_files(bundled("data/raw/example_line"))
    files = {name: path.read_text(encoding="utf-8") for name, path in example.items()}
    write_folder(files, folder, force)
    click.echo(f"Wrote {folder}. Edit its files, then: paper-repro check {folder}")


@click.group("import")
def import_line() -> None:
    """Make a line folder from other files."""


@import_line.command("ttobench")
@click.argument("track", metavar="TRACK.json", type=options.PATH)
@click.option(
    "--train", type=options.PATH, metavar="TRAIN.json", help="[default: Line 5's train]"
)
@voltage
@out_folder
@options.force
def from_ttobench(
    track: Path, train: Path | None, out: Path, force: bool, voltage: int | None
) -> None:
    """From a TTOBench track and train."""
    click.echo("\n".join(import_ttobench(track, train, out, force, voltage)))


@import_line.command("gtfs")
@click.argument("feed", type=options.PATH)
@click.option(
    "--route",
    metavar="ID",
    multiple=True,
    help="A route_id, once for each route; needless where the feed has only one.",
)
@click.option(
    "--like",
    type=options.PATH,
    metavar="LINE",
    help="Take the train, limits, track and supply from this line folder.",
)
@click.option(
    "--day", default="weekday", help="weekday, a day's name, or a date as YYYY-MM-DD."
)
@click.option("--window", default=WINDOW, help="Use the trips that start in this time.")
@click.option(
    "--terminals",
    nargs=2,
    metavar="FROM TO",
    help="Two stations by id or name, to pick a branch.",
)
@voltage
@out_folder
@options.force
def from_gtfs(**choices: Any) -> None:
    """From a GTFS folder or zip, with the whole day as schedule.csv."""
    click.echo("\n".join(import_gtfs(**choices)))


@import_line.command("workbook")
@click.argument("workbook", metavar="F.xlsx", type=options.PATH)
@click.option(
    "--column",
    "columns",
    multiple=True,
    metavar='"THEIRS=ours"',
    help="Say which of a line's columns a header means.",
)
@voltage
@out_folder
@options.force
def from_workbook(
    workbook: Path,
    out: Path,
    force: bool,
    voltage: int | None,
    columns: tuple[str, ...],
) -> None:
    """From a survey's workbook, or one from `export workbook`."""
    pairs = [column.rpartition("=") for column in columns]
    if not all(theirs.strip() and ours.strip() for theirs, _, ours in pairs):
        raise InputError('--column needs two names. Write it as "Km post=position_km".')
    meanings = {theirs: ours for theirs, _, ours in pairs}
    click.echo("\n".join(import_workbook(workbook, out, force, voltage, meanings)))


@click.group()
def export() -> None:
    """Write a line or a timetable for other programs."""


@export.command("workbook")
@options.line
@out_file
@options.force
def to_workbook(folder: Path | None, out: Path, force: bool) -> None:
    """The whole line as one Excel workbook."""
    options.loaded_line(folder)
    if out.exists() and not force:
        fault = f"{out} already exists. Choose another file, or pass --force."
        raise click.BadParameter(fault, param_hint="--out")
    write_workbook(read_folder(folder), out)
    click.echo(f"Wrote {out}.")


@export.command("stop-times", cls=Writing)
@options.line
@options.timetable
@options.period
@out_file
def to_stop_times(
    folder: Path | None, timetable_file: Path | None, period: str | None, out: Path
) -> None:
    """Each train's arrivals and departures as CSV."""
    line = options.loaded_line(folder)
    write_frame(out, stop_times(line, chosen_timetable(line, timetable_file, period)))
    click.echo(f"Wrote {out}.")


@export.command("gtfs", cls=Writing)
@options.line
@options.timetable
@options.period
@options.schedule
@click.option(
    "--into",
    metavar="FEED",
    type=options.PATH,
    help="Copy this feed, with only the schedule's times changed.",
)
@click.option(
    "--agency-url",
    default=PLACEHOLDER_URL,
    help="GTFS requires the operator's web address.",
)
@click.option(
    "--start",
    type=click.DateTime(["%Y-%m-%d"]),
    help="The first day of service.  [default: today]",
)
@options.never_early
@options.changes
@out_file
def to_gtfs(
    folder: Path | None,
    timetable_file: Path | None,
    period: str | None,
    schedule_file: Path | None,
    into: Path | None,
    agency_url: str,
    start: datetime.datetime | None,
    never_early: bool,
    changes: dict[str, Any],
    out: Path,
) -> None:
    """A GTFS zip: the operator's own with --into, or else a new one."""
    line = options.loaded_line(folder, changes)
    plan = options.chosen_plan(line, timetable_file, period, schedule_file)
    if not into:
        write_gtfs(line, plan, out, agency_url, start.date() if start else None)
        click.echo(f"Wrote {out}.")
    elif isinstance(plan, Schedule):
        click.echo("\n".join(export_gtfs(line, plan, into, out, never_early)))
    else:
        raise InputError("--into needs --schedule: the file that `retime` wrote.")


@export.command("changes", cls=Writing)
@options.line
@options.timetable
@options.period
@options.schedule
@click.option(
    "--against",
    type=options.FILE,
    help="The schedule that it came from.  [default: the line's own]",
)
@out_file
def to_changes(
    folder: Path | None, against: Path | None, out: Path, **plan_options: Any
) -> None:
    """How far each trip has moved at each station, as CSV."""
    line = options.loaded_line(folder)
    plan = options.chosen_plan(line, **plan_options)
    before: Plan = options.chosen_schedule(line, against)
    if isinstance(plan, Timetable):
        before = original_timetable(line, plan.period)
    old, new = service_of(line, before), service_of(line, plan)
    write_frame(out, handover.changes(line, old, new, clock_offset_s(line, plan)))
    click.echo(f"Wrote {out}.")


@export.command("policy", cls=Writing)
@options.line
@options.schedule
@options.dwell_sd
@options.delay
@options.run_sd
@options.start_delay
@options.profiles
@out_file
def to_policy(
    folder: Path | None,
    schedule_file: Path | None,
    profiles: int | None,
    out: Path,
    **spreads: Any,
) -> None:
    """The policy table as CSV: each run's runtime and forces, by lateness."""
    line = options.loaded_line(folder)
    schedule = options.chosen_schedule(line, schedule_file)
    service = service_of(line, schedule)
    require_drivable(solver := Solver(line, service.control), schedule, service)
    delays = Delays(**spreads)
    table = operate(solver, service, supply_of(line), delays, "table", profiles)
    assert isinstance(table, TablePolicy)
    write_frame(out, table.rows())
    click.echo(f"Wrote {out}.")


def _driving_command(
    name: str, table_of: Callable[[Line, Service], pd.DataFrame], does: str
) -> None:
    @export.command(name, help=does, cls=Writing)
    @options.line
    @options.timetable
    @options.period
    @options.schedule
    @options.control
    @out_file
    def command(
        folder: Path | None, control: str | None, out: Path, **plan_options: Any
    ) -> None:
        line = options.loaded_line(folder)
        plan = options.chosen_plan(line, **plan_options)
        write_frame(out, table_of(line, service_of(line, plan, control)))
        click.echo(f"Wrote {out}.")


_driving_command(
    "advice", handover.advice, "What to do where, on each trip and run, as CSV."
)
_driving_command(
    "profiles", handover.profiles, "Speed and force along each different run, as CSV."
)

COMMANDS = (new, import_line, export)
