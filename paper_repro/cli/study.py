"""The commands for whole studies: run, ensemble and compare.

Each imports its machinery only when it is called.
"""

import json
from pathlib import Path
from typing import Any

import click

from paper_repro.cli import options
from paper_repro.pipeline.warmup import warm_up
from paper_repro.support.storage import require_writable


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
@click.option(
    "--workers",
    type=click.IntRange(1),
    help="Processes on this machine.  [default: all cores]",
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."
)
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
    require_writable(out)
    tables = resume_ensemble(study, out, workers or -1, scheduler)
    shown = (
        tables[name].round(2).to_string(index=False)
        for name in ("intervals", "ranking")
    )
    value = {
        name: json.loads(table.to_json(orient="records"))
        for name, table in tables.items()
    }
    options.answer(
        as_json,
        value,
        "\n\n".join(
            [*shown, f"Wrote {', '.join(f'{n}.csv' for n in tables)} in {out}."]
        ),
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


COMMANDS = (run, ensemble, compare)
