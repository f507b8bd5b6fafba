"""The commands that look at a line as it is: check, drive, evaluate, observed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

import paper_repro
from paper_repro.cli import options
from paper_repro.cli.outputs import Writing
from paper_repro.driving.course import ALL_CONTROLS
from paper_repro.files.tables import write_frame
from paper_repro.operation.loads import drive_service
from paper_repro.operation.trace import trace
from paper_repro.supply.supplies import supply_of
from paper_repro.trips.schedules import clock_offset_s, to_schedule

NOT_AS_RETIMED = (
    "This is scored on the paper's cascade, whereas retime works on the DC network. To"
    " check its saving, add --supply network."
)


@click.command()
@options.line
@options.changes
@options.as_json
def check(folder: Path | None, changes: dict[str, Any], as_json: bool) -> None:
    """Validate a line, and report all its problems at once."""
    checked = paper_repro.check_line(folder, changes)
    options.answer(as_json, checked.to_dict(), repr(checked))


@click.command(cls=Writing)
@options.line
@click.option(
    "--from",
    "origin",
    required=True,
    metavar="CODE",
    help="The station that the run leaves.",
)
@click.option(
    "--to",
    "destination",
    required=True,
    metavar="CODE",
    help="The next station, in either direction.",
)
@click.option(
    "--runtime",
    "runtime_s",
    type=float,
    metavar="S",
    help="Seconds.  [default: the original's]",
)
@click.option("--control", type=click.Choice(ALL_CONTROLS), default="improved")
@click.option("--k-traction", default=1.0, help="The share of full traction.")
@click.option("--k-brake", default=1.0, help="The share of full braking.")
@click.option(
    "--profile", type=options.OUTPUT, help="Write speed and force along the run as CSV."
)
@options.changes
@options.as_json
def drive(
    folder: Path | None,
    profile: Path | None,
    changes: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Solve one run for least traction energy."""
    run = paper_repro.drive(options.loaded_line(folder, changes), **choices)
    if profile:
        write_frame(profile, run.profile().round(6))
    phases = run.phases().to_string(index=False, float_format="{:z.1f}".format)
    options.answer(as_json, run.to_dict(), f"{run!r}\n\n{phases}")


@click.command(cls=Writing)
@options.line
@options.timetable
@options.period
@options.schedule
@options.supply
@options.control
@options.dwell_sd
@options.delay
@options.run_sd
@options.start_delay
@options.policy
@options.profiles
@click.option(
    "--disturbances",
    type=options.FILE,
    help="Replay this day's disturbances in place of the draws.",
)
@click.option(
    "--as-run",
    "as_run_file",
    type=options.OUTPUT,
    help="Write the day as it ran, as a schedule.",
)
@options.draws
@options.seed
@click.option(
    "--trace",
    "trace_file",
    type=options.OUTPUT,
    help="Write each train's position and power by second as CSV.",
)
@click.option(
    "--demand",
    "demand_file",
    type=options.OUTPUT,
    help="Write each substation's mean power by quarter hour as CSV.",
)
@options.changes
@options.as_json
def evaluate(
    folder: Path | None,
    timetable_file: Path | None,
    period: str | None,
    schedule_file: Path | None,
    trace_file: Path | None,
    demand_file: Path | None,
    as_run_file: Path | None,
    changes: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Score a timetable or a schedule: its energies, and the rules it breaks.

    Under delays, the score is the mean of the draws, and the files have the first.
    """
    line = options.loaded_line(folder, changes)
    plan = options.chosen_plan(line, timetable_file, period, schedule_file)
    score = paper_repro.evaluate(line, plan, **choices)
    if schedule_file:  # the line's own warnings cover its timetable
        options.warn(score._warnings())
    assert score._service
    service = score._service
    service = replace(service, control=choices["control"] or service.control)
    offset_s = clock_offset_s(line, plan)
    if trace_file:
        write_frame(trace_file, trace(line, service))
    if demand_file:
        loads = drive_service(line, service)
        table = supply_of(line, choices["supply"]).demand(loads, offset_s)
        write_frame(demand_file, table.round(3))
    if as_run_file:
        to_schedule(line, service, offset_s).save(as_run_file)
    source = click.get_current_context().get_parameter_source("supply")
    if schedule_file and line.network and source == ParameterSource.DEFAULT:
        options.warn([NOT_AS_RETIMED])
    values = score.to_dict() | {"supply": choices["supply"]}
    options.answer(as_json, values, repr(score))


@click.command()
@click.argument("path", metavar="F.csv", type=options.FILE)
@options.as_json
def observed(path: Path, as_json: bool) -> None:
    """Measure how dwells, runs and starts vary, from observed times."""
    found = paper_repro.observed(path)
    options.answer(as_json, found.to_dict(), repr(found))


COMMANDS = (check, drive, evaluate, observed)
