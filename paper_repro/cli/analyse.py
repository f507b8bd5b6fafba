"""The commands that answer one question about a line: check, drive, evaluate and
optimise.
"""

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
from paper_repro.pipeline.warmup import warm_up
from paper_repro.search.optimisation import EVALUATIONS, METHODS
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
    trace: Path | None,
    changes: dict[str, Any],
    as_json: bool,
) -> None:
    """Score a timetable: its energies, and the constraints that it breaks."""
    line = paper_repro.load_line(folder, changes)
    timetable = chosen_timetable(line, timetable_file, period)
    score = paper_repro.evaluate(line, timetable)
    if trace:
        write_frame(trace, tracing.trace(line, timetable_service(line, timetable)))
    options.answer(as_json, score.to_dict(), repr(score))


@click.command()
@options.line
@click.option(
    "--method", type=click.Choice(METHODS), default="best", help="nsgsa is the paper's."
)
@options.period
@click.option(
    "--delay-s",
    default=0.0,
    help="Minimise the expected energy when dwells overrun by this on average.",
)
@click.option(
    "--evaluations",
    type=int,
    help=f"The budget of the method best.  [default: {EVALUATIONS}]",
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
    warm_up()
    checked = paper_repro.check_line(folder, changes)
    options.warn(checked.warnings)
    result = paper_repro.optimise(
        checked.line, period=period or "paper", progress=True, **choices
    )
    if out:
        result.timetable.save(out)
    saved = f"Wrote {out}." if out else "To keep the timetable, add --out FILE.json."
    options.answer(as_json, result.to_dict(), f"{result!r}\n\n{saved}")


COMMANDS = (check, drive, evaluate, optimise)
