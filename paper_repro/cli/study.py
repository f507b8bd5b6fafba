"""The commands for whole studies. Each imports its machinery only when it is called."""

import json
from pathlib import Path
from typing import Any

import click
import pandas as pd

from paper_repro.cli import options
from paper_repro.files.schedules import load_schedule
from paper_repro.pipeline.warmup import warm_up
from paper_repro.support.storage import require_writable
from paper_repro.trips.schedules import schedule_of

workers_option = click.option(
    "--workers",
    type=click.IntRange(1),
    help="Processes on this machine.  [default: all cores]",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."
)


def _answer(as_json: bool, tables: dict[str, pd.DataFrame], out: Path) -> None:
    """The first table has the samples, and the others sum them up."""
    from paper_repro.studies.samples import failures

    samples, *summaries = tables.values()
    options.warn(failures(samples))
    shown = [
        table.to_string(index=False, na_rep="", float_format="{:z.2f}".format)
        for table in summaries
        if len(table)
    ]
    wrote = f"Wrote {', '.join(f'{name}.csv' for name in tables)} in {out}."
    value = {
        name: json.loads(table.to_json(orient="records"))
        for name, table in tables.items()
    }
    options.answer(as_json, value, "\n\n".join([*shown, wrote]))


@click.command()
@options.line
@click.option(
    "--out",
    type=options.FOLDER,
    default="results",
    help="Files that a run did not write stay as they are.",
)
@options.seed
@options.quick
@options.changes
def run(
    folder: Path | None, out: Path, seed: int, quick: bool, changes: dict[str, Any]
) -> None:
    """Run the notebooks, and write figures, tables and the report.

    --set also takes the study's parameters, such as seeds, samples, delay_s,
    service_hours and price_per_kwh.
    """
    from paper_repro.pipeline.run import run_study
    from paper_repro.studies.study import Study

    warm_up()
    study = Study.load(folder, seed, quick, changes)
    options.warn(study.warnings)
    click.echo("\n".join(run_study(study, folder, changes, out)))


@click.command()
@options.line
@click.option(
    "--samples",
    type=click.IntRange(1, 100_000),
    help="[default: 32, or 2 with --quick]",
)
@click.option(
    "--out",
    type=options.FOLDER,
    default="ensemble",
    help="Samples that it already holds are not redone.",
)
@workers_option
@scheduler_option
@options.seed
@options.quick
@options.changes
@options.as_json
def ensemble(
    folder: Path | None,
    samples: int | None,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    seed: int,
    quick: bool,
    changes: dict[str, Any],
    as_json: bool,
) -> None:
    """Redo the study for samples of the ranges in sources.csv."""
    from paper_repro.studies.study import Study
    from paper_repro.studies.uncertainty import resume_ensemble

    warm_up()
    study = Study.load(
        folder, seed, quick, changes | ({"samples": samples} if samples else {})
    )
    options.warn(study.warnings)
    require_writable(out)
    tables = resume_ensemble(study, out, workers or -1, scheduler)
    _answer(as_json, tables, out)


@click.command()
@options.line
@click.option(
    "--schedule",
    "retimed",
    required=True,
    type=options.FILE,
    help="The schedule that retime wrote.",
)
@click.option(
    "--against",
    type=options.FILE,
    help="The published schedule.  [default: the line's own]",
)
@click.option("--samples", "day_samples", type=click.IntRange(1, 100_000), default=128)
@click.option(
    "--dwell-sd-s",
    default=10.0,
    help="The standard deviation of each dwell, in seconds.",
)
@options.delay
@click.option(
    "--out",
    type=options.FOLDER,
    default="interval",
    help="Samples that it already holds are not redone.",
)
@workers_option
@scheduler_option
@options.seed
@options.changes
@options.as_json
def interval(
    folder: Path | None,
    retimed: Path,
    against: Path | None,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    seed: int,
    changes: dict[str, Any],
    as_json: bool,
    **parameters: Any,
) -> None:
    """Score one schedule over samples of the ranges in sources.csv, with delays."""
    from paper_repro.studies.interval import resume_interval
    from paper_repro.studies.study import Study

    warm_up()
    study = Study.load(folder, seed, False, parameters | changes)
    options.warn(study.warnings)
    require_writable(out)
    published = load_schedule(against) if against else schedule_of(study.line)
    _answer(
        as_json,
        resume_interval(
            study, published, load_schedule(retimed), out, workers or -1, scheduler
        ),
        out,
    )


@click.command()
@click.argument("first", metavar="A", type=options.PATH)
@click.argument("second", metavar="B", type=options.PATH)
@options.as_json
def compare(first: Path, second: Path, as_json: bool) -> None:
    """Show how two result folders differ in inputs, versions and numbers."""
    from paper_repro.pipeline.compare import describe, differences

    found = differences(first, second)
    options.answer(as_json, found, describe(found, first, second))


COMMANDS = (run, ensemble, interval, compare)
