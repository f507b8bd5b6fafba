"""The commands that bring a line in, and take a line or a timetable out."""

import datetime
from pathlib import Path

import click

from paper_repro.cli import options
from paper_repro.cli.analyse import chosen_timetable
from paper_repro.files.folder import load_line, read_folder, write_folder
from paper_repro.files.tables import write_frame
from paper_repro.files.timetables import stop_times
from paper_repro.files.workbook import write_workbook
from paper_repro.gtfs.export import PLACEHOLDER_URL, write_gtfs
from paper_repro.importers.gtfs import WINDOW, import_gtfs
from paper_repro.importers.supply import SYSTEMS, VOLTAGE
from paper_repro.importers.ttobench import import_ttobench
from paper_repro.importers.workbook import import_workbook
from paper_repro.support.storage import bundled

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
    "--out", required=True, type=options.FILE, help="The file to write."
)


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@options.force
def new(folder: Path, force: bool) -> None:
    """Write a small commented line to edit."""
    example = bundled("data/raw/example_line")
    write_folder(
        {path.name: path.read_text(encoding="utf-8") for path in example.iterdir()},
        folder,
        force,
    )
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
    "--route", metavar="ID", help="A route_id; needless where the feed has one route."
)
@click.option(
    "--day", default="weekday", help="weekday, a day's name, or a date as YYYY-MM-DD."
)
@click.option("--window", default=WINDOW, help="Use the trips that start in this time.")
@voltage
@out_folder
@options.force
def from_gtfs(
    feed: Path,
    route: str | None,
    day: str,
    window: str,
    out: Path,
    force: bool,
    voltage: int | None,
) -> None:
    """From a GTFS folder or zip."""
    click.echo("\n".join(import_gtfs(feed, route, out, day, window, force, voltage)))


@import_line.command("workbook")
@click.argument("workbook", metavar="F.xlsx", type=options.PATH)
@voltage
@out_folder
@options.force
def from_workbook(workbook: Path, out: Path, force: bool, voltage: int | None) -> None:
    """From a survey's workbook, or one from `export workbook`."""
    click.echo("\n".join(import_workbook(workbook, out, force, voltage)))


@click.group()
def export() -> None:
    """Write a line or a timetable for other programs."""


@export.command("workbook")
@options.line
@out_file
@options.force
def to_workbook(folder: Path | None, out: Path, force: bool) -> None:
    """The whole line as one Excel workbook."""
    load_line(folder)
    if out.exists() and not force:
        raise click.BadParameter(
            f"{out} already exists. Choose another file, or pass --force.",
            param_hint="--out",
        )
    write_workbook(read_folder(folder), out)
    click.echo(f"Wrote {out}.")


@export.command("stop-times")
@options.line
@options.timetable
@options.period
@out_file
def to_stop_times(
    folder: Path | None, timetable_file: Path | None, period: str | None, out: Path
) -> None:
    """Each train's arrivals and departures as CSV."""
    line = load_line(folder)
    write_frame(out, stop_times(line, chosen_timetable(line, timetable_file, period)))
    click.echo(f"Wrote {out}.")


@export.command("gtfs")
@options.line
@options.timetable
@options.period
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
@out_file
def to_gtfs(
    folder: Path | None,
    timetable_file: Path | None,
    period: str | None,
    agency_url: str,
    start: datetime.datetime | None,
    out: Path,
) -> None:
    """A GTFS zip; the stations need coordinates."""
    line = load_line(folder)
    write_gtfs(
        line,
        chosen_timetable(line, timetable_file, period),
        out,
        agency_url,
        start.date() if start else None,
    )
    click.echo(f"Wrote {out}.")


COMMANDS = (new, import_line, export)
