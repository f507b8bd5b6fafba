"""The commands that bring other formats in, and take a line or its times out."""

import datetime
from pathlib import Path
from typing import Any

import click

import paper_repro
from paper_repro.cli import day, options
from paper_repro.cli.line import to_stop_times
from paper_repro.cli.options import FILE, PATH, option
from paper_repro.cli.outputs import Writing
from paper_repro.files.folder import PRINTED, input_files, read_folder
from paper_repro.files.writing import unused_name
from paper_repro.formats.gtfs.export import PLACEHOLDER_URL, write_gtfs
from paper_repro.formats.gtfs.rewrite import export_gtfs
from paper_repro.formats.importers.gtfs import import_gtfs
from paper_repro.formats.importers.supply import SYSTEMS, VOLTAGE
from paper_repro.formats.importers.ttobench import import_ttobench
from paper_repro.schedule import Schedule
from paper_repro.support.errors import InputError, warn
from paper_repro.support.storage import write_texts
from paper_repro.support.text import WINDOW

imports = click.Group("import", help="Make a line folder from other files.")
exports = click.Group("export", help="Write a line or its times for other programs.")
exports.add_command(to_stop_times, "stop-times")
exports.add_command(day.to_advice, "advice")
exports.add_command(day.to_changes, "changes")
exports.add_command(day.to_policy, "policy")
exports.add_command(day.to_profiles, "profiles")

voltage = option(
    "--voltage",
    f"The nominal voltage of the DC supply that is assumed.  [default: {VOLTAGE}]",
    type=click.Choice(list(SYSTEMS)),
)


@imports.command("ttobench")
@click.argument("track", metavar="TRACK.json", type=PATH)
@option("--train", "[default: Line 5's train]", type=PATH, metavar="TRAIN.json")
@voltage
@options.out_folder
@options.force
def from_ttobench(
    track: Path, train: Path | None, out: Path, force: bool, voltage: int | None
) -> None:
    """From a TTOBench track and train."""
    click.echo("\n".join(import_ttobench(track, train, out, force, voltage)))


@imports.command("gtfs")
@click.argument("feed", type=PATH)
@option(
    "--route",
    "A route_id, once for each route; needless where the feed has only one.",
    metavar="ID",
    multiple=True,
)
@option(
    "--like",
    "Take the train, limits, track and supply from this line folder.",
    type=PATH,
    metavar="LINE",
)
@option("--cars", "Scale the assumed train to so many cars.", type=int)
@option("--day", "weekday, a day's name, or a date as YYYY-MM-DD.", default="weekday")
@option("--window", "Use the trips that start in this time.", default=WINDOW)
@option(
    "--terminals",
    "Two stations by id or name, to pick a branch.",
    nargs=2,
    metavar="FROM TO",
)
@voltage
@options.out_folder
@options.force
def from_gtfs(**choices: Any) -> None:
    """From a GTFS folder or zip, with the whole day as schedule.csv."""
    click.echo("\n".join(import_gtfs(**choices)))


@imports.command("workbook")
@click.argument("workbook", metavar="F.xlsx", type=PATH)
@option(
    "--column columns",
    "Say which of a line's columns a header means.",
    multiple=True,
    metavar='"THEIRS=ours"',
)
@voltage
@options.out_folder
@options.force
def from_workbook(
    workbook: Path,
    out: Path,
    force: bool,
    voltage: int | None,
    columns: tuple[str, ...],
) -> None:
    """From a survey's workbook, or one from `export workbook`."""
    from paper_repro.formats.importers.workbook import import_workbook

    pairs = [column.rpartition("=") for column in columns]
    if not all(theirs.strip() and ours.strip() for theirs, _, ours in pairs):
        raise InputError('--column needs two names. Write it as "Km post=position_km".')
    meanings = {theirs: ours for theirs, _, ours in pairs}
    click.echo("\n".join(import_workbook(workbook, out, force, voltage, meanings)))


@exports.command("workbook")
@options.line
@options.out_file
@options.force
def to_workbook(folder: Path | None, out: Path, force: bool) -> None:
    """The whole line as one Excel workbook."""
    from paper_repro.formats.workbook import write_workbook

    paper_repro.load_line(folder)
    if out.exists() and not force:
        fault = f"{out} already exists. Choose another file, or pass --force."
        raise click.BadParameter(fault, param_hint="--out")
    if out.is_file():
        copy = unused_name(out.with_stem(out.stem + ".previous-{}"))
        write_texts({copy: out.read_bytes()})
        click.echo(f"The old workbook is kept as {copy}.")
    write_workbook(read_folder(folder), out)
    if PRINTED in input_files(folder):
        warn([f"A workbook holds no timetable, so keep {PRINTED} beside it."])
    click.echo(f"Wrote {out}.")


@exports.command("gtfs", cls=Writing)
@options.line
@options.plan
@option(
    "--into",
    "Copy this feed, with only the schedule's times changed.",
    metavar="FEED",
    type=PATH,
)
@option(
    "--agency-url", "GTFS requires the operator's web address.", default=PLACEHOLDER_URL
)
@option(
    "--start",
    "The first day of service.  [default: today]",
    type=click.DateTime(["%Y-%m-%d"]),
)
@options.control
@options.never_early
@options.changes
@options.out_file
def to_gtfs(
    folder: Path | None,
    timetable_file: Path | None,
    period: str | None,
    schedule_file: Path | None,
    into: Path | None,
    agency_url: str,
    start: datetime.datetime | None,
    control: str | None,
    never_early: bool,
    changes: dict[str, Any],
    out: Path,
) -> None:
    """A GTFS zip: the operator's own with --into, or else a new one."""
    line = paper_repro.load_line(folder, changes)
    plan = options.chosen_plan(line, timetable_file, period, schedule_file, control)
    if not into:
        first = start.date() if start else None
        click.echo("\n".join(write_gtfs(line, plan, out, agency_url, first)))
    elif isinstance(plan, Schedule):
        click.echo("\n".join(export_gtfs(line, plan, into, out, never_early)))
    else:
        raise InputError("--into needs --schedule: the file that `retime` wrote.")


@click.command()
@click.argument("path", metavar="F.csv", type=FILE)
@options.as_json
def observed(path: Path, as_json: bool) -> None:
    """Measure how dwells, runs and starts vary, from observed times."""
    found = paper_repro.observed(path)
    options.answer(as_json, found.to_dict(), repr(found))
