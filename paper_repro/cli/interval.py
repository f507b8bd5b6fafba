"""The commands that lead to a decision: interval and trial."""

import math
from pathlib import Path
from typing import Any

import click

import paper_repro
from paper_repro.cli import options
from paper_repro.cli.options import FILE, FOLDER, option
from paper_repro.cli.outputs import Writing
from paper_repro.operations.running.delays import DRAWS
from paper_repro.support.errors import require_whole


@click.command(cls=Writing)
@options.line
@option(
    "--schedule retimed",
    "The schedule that retime wrote.  [default: better driving on the published times]",
    type=FILE,
)
@option("--against", "The published schedule.  [default: the line's own]", type=FILE)
@click.option("--samples", type=click.IntRange(1, 100_000), default=128)
@options.spreads
@options.policy
@options.control
@option("--meter", "Readings under the published schedule: start, kwh.", type=FILE)
@option(
    "--out",
    "Samples that it already holds are not redone.",
    type=FOLDER,
    default="interval",
)
@option("--workers", "Processes here.  [default: all cores]", type=click.IntRange(1))
@option("--scheduler", "Run on this Dask cluster instead.", metavar="ADDRESS")
@options.seed
@options.changes
@options.as_json
def interval(
    folder: Path | None,
    retimed: Path | None,
    against: Path | None,
    out: Path,
    changes: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Judge new times or better driving over the uncertain inputs, on one page."""
    # As for run, --set also takes some settings that are not inputs of the line.
    for name in changes.keys() & {"step_m", "delay_s"}:
        choices[name] = changes.pop(name)
    if "draws" in changes:
        draws = require_whole("draws", changes.pop("draws"), 1, 10_000)
        choices |= {"draws": min(draws, DRAWS), "days": math.ceil(draws / 10)}
    decision = paper_repro.interval(
        options.checked_line(folder, changes),
        paper_repro.load_schedule(retimed) if retimed else None,
        against=paper_repro.load_schedule(against) if against else None,
        out=out,
        **choices,
    )
    wrote = f"Wrote {out / 'decision.html'}, with its tables beside it."
    options.answer(as_json, decision.to_dict(), f"{decision!r}\n\n{wrote}")


@click.command()
@options.line
@option("--meter", "Readings over the trial: start, kwh.", required=True, type=FILE)
@option("--retimed-days", "A CSV file with a column date.", required=True, type=FILE)
@options.changes
@options.as_json
def trial(
    folder: Path | None,
    meter: Path,
    retimed_days: Path,
    changes: dict[str, Any],
    as_json: bool,
) -> None:
    """Measure a saving from a meter, after two schedules have run on alternate days."""
    found = paper_repro.trial(
        options.checked_line(folder, changes), meter, retimed_days
    )
    options.answer(as_json, found.to_dict(), repr(found))
