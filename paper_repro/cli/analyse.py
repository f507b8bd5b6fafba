"""The commands that look at a line as it is: check, drive and evaluate."""

from pathlib import Path
from typing import Any

import click

import paper_repro
from paper_repro.cli import options
from paper_repro.driving.course import ALL_CONTROLS
from paper_repro.driving.solver import Solver
from paper_repro.files.tables import write_frame
from paper_repro.operation.loads import solve_loads
from paper_repro.operation.trace import trace
from paper_repro.supply.metered import demand
from paper_repro.trips.delays import Delays, Operation
from paper_repro.trips.schedules import clock_offset_s, service_of


@click.command()
@options.line
@options.changes
@options.as_json
def check(folder: Path | None, changes: dict[str, Any], as_json: bool) -> None:
    """Validate a line, and report all its problems at once."""
    checked = paper_repro.check_line(folder, changes)
    options.answer(as_json, checked.to_dict(), repr(checked))


@click.command()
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
    "--profile", type=options.FILE, help="Write speed and force along the run as CSV."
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
    options.answer(
        as_json,
        run.to_dict(),
        f"{run!r}\n\n{phases}",
    )


@click.command()
@options.line
@options.timetable
@options.period
@options.schedule
@options.supply
@options.control
@options.dwell_sd
@options.delay
@options.draws
@options.seed
@click.option(
    "--trace",
    "trace_file",
    type=options.FILE,
    help="Write each train's position and power by second as CSV.",
)
@click.option(
    "--demand",
    "demand_file",
    type=options.FILE,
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
    if trace_file or demand_file:
        service = service_of(line, plan, choices["control"])
        solver = Solver(line, service.control)
        if delays := Delays(
            choices["dwell_sd_s"], choices["delay_s"], seed=choices["seed"]
        ):
            service = Operation(line, service, solver).as_run(delays, 0)
        if trace_file:
            write_frame(trace_file, trace(line, service))
        if demand_file:
            loads, offset_s = solve_loads(solver, service), clock_offset_s(line, plan)
            write_frame(
                demand_file, demand(line, loads, choices["supply"], offset_s).round(3)
            )
    options.answer(as_json, score.to_dict(), repr(score))


COMMANDS = (check, drive, evaluate)
