"""The commands that answer one question about a line."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

import paper_repro
from paper_repro.cli import options
from paper_repro.driving.course import CONTROLS
from paper_repro.files.tables import write_frame
from paper_repro.files.timetables import load_timetable
from paper_repro.line import Line
from paper_repro.operation import trace as tracing
from paper_repro.search.equipping import NOT_PRICES
from paper_repro.search.optimisation import EVALUATIONS, KEEP, METHODS
from paper_repro.supply.siting import Terms
from paper_repro.support.storage import require_writable
from paper_repro.timetable import Timetable, original_timetable
from paper_repro.trips import timetable_service


def chosen_timetable(line: Line, file: Path | None, period: str | None) -> Timetable:
    timetable = (
        load_timetable(file) if file else original_timetable(line, period or "paper")
    )
    return replace(timetable, period=period or timetable.period)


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
@click.option("--control", type=click.Choice(CONTROLS), default="improved")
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
    run = paper_repro.drive(paper_repro.load_line(folder, changes), **choices)
    if profile:
        write_frame(profile, run.profile().round(6))
    options.answer(
        as_json,
        run.to_dict(),
        f"{run!r}\n\n{run.phases().round(1).to_string(index=False)}",
    )


@click.command()
@options.line
@options.timetable
@options.period
@options.supply
@click.option(
    "--trace",
    type=options.FILE,
    help="Write each train's position and power, second by second, as CSV.",
)
@options.changes
@options.as_json
def evaluate(
    folder: Path | None,
    timetable_file: Path | None,
    period: str | None,
    supply: str,
    trace: Path | None,
    changes: dict[str, Any],
    as_json: bool,
) -> None:
    """Score a timetable: its energies, and the constraints that it breaks."""
    line = paper_repro.load_line(folder, changes)
    timetable = chosen_timetable(line, timetable_file, period)
    score = paper_repro.evaluate(line, timetable, supply=supply)
    if trace:
        write_frame(trace, tracing.trace(line, timetable_service(line, timetable)))
    options.answer(as_json, score.to_dict(), repr(score))


@click.command()
@options.line
@click.option(
    "--method", type=click.Choice(METHODS), default="best", help="nsgsa is the paper's."
)
@options.period
@options.supply
@click.option(
    "--delay-s",
    default=0.0,
    help="Minimise the expected energy when dwells overrun by this on average.",
)
@click.option(
    "--evaluations",
    type=int,
    help=(
        f"The budget of the method best.  [default: {EVALUATIONS}, or fewer on the"
        " network]"
    ),
)
@click.option(
    "--keep",
    type=click.Choice(KEEP),
    help="Keep each direction's journey time and the turnaround.",
)
@options.seed
@click.option("--out", type=options.FILE, help="Write the timetable to this JSON file.")
@options.changes
@options.as_json
def optimise(
    folder: Path | None,
    period: str | None,
    out: Path | None,
    changes: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Search for the timetable of least net energy."""
    if out:
        require_writable(out.parent)
    line = options.checked_line(folder, changes)
    result = paper_repro.optimise(
        line, period=period or "paper", progress=True, **choices
    )
    if out:
        result.timetable.save(out)
    saved = f"Wrote {out}." if out else "To keep the timetable, add --out FILE.json."
    options.answer(as_json, result.to_dict(), f"{result!r}\n\n{saved}")


TERMS = {
    "inverter_kw": "The inverter's rating.",
    "storage_kwh": "The store's capacity.",
    "storage_kw": "The store's rating.",
    "together": "How many sites of one device to pick together.",
    "price_per_kwh": "What a kWh from the grid costs.",
    "returned_price_per_kwh": "What a kWh that goes back earns.",
    "inverter_cost_per_kw": "Installed.",
    "storage_cost_per_kwh": "Installed, for its capacity.",
    "storage_cost_per_kw": "Installed, for its rating.",
    "service_hours": "Hours a year of steady service.",
    "service_days": "Days a year of the schedule.",
}


def term_options(command: Callable[..., None]) -> Callable[..., None]:
    """An option for each of the ``Terms``. One that is not given stays a
    placeholder.
    """
    for name, meaning in reversed(TERMS.items()):
        flag, usual = "--" + name.replace("_", "-"), getattr(Terms, name)
        kind = "default" if name in NOT_PRICES else "placeholder"
        option = click.option(flag, type=float, help=f"{meaning}  [{kind}: {usual:g}]")
        command = option(command)
    return command


@click.command()
@options.line
@term_options
@click.option("--evaluations", type=int, help="The budget for optimising the times.")
@options.seed
@options.changes
@options.as_json
def equipment(
    folder: Path | None, changes: dict[str, Any], as_json: bool, **choices: Any
) -> None:
    """Price an inverter and a store at each substation."""
    line = options.checked_line(folder, changes)
    given = {name: value for name, value in choices.items() if value is not None}
    found = paper_repro.equipment(line, progress=True, **given)
    options.answer(as_json, found.to_dict(), repr(found))


COMMANDS = (check, drive, evaluate, optimise, equipment)
