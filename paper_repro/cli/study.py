"""The commands for whole studies. Each imports its machinery only when it is called."""

import json
from pathlib import Path
from typing import Any

import click
import pandas as pd

from paper_repro.cli import options
from paper_repro.cli.outputs import Writing
from paper_repro.files.tables import write_frames
from paper_repro.pipeline.warmup import warm_up
from paper_repro.support.errors import require_number
from paper_repro.support.storage import require_writable

workers_option = click.option(
    "--workers",
    type=click.IntRange(1),
    help="Processes on this machine.  [default: all cores]",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."
)


def _about_the_meter(place: dict[str, Any]) -> str:
    text = (
        "The metered {kwh:,.0f} kWh lie at percentile {percentile:.0f} of the samples,"
        " which need {least_kwh:,.0f} to {most_kwh:,.0f} kWh."
    )
    if not place["inside"]:
        text += (
            " That is outside them all, so the model or its ranges miss something, or"
            " the meter counts more than trains. Trust neither interval."
        )
    return (text + " The {samples} nearest samples give:").format(**place)


def _answer(
    as_json: bool,
    tables: dict[str, pd.DataFrame],
    out: Path,
    assumed: str = "",
    metered: dict[str, Any] | None = None,
) -> None:
    """Write and show some tables: the samples, and others that sum them up."""
    from paper_repro.studies.samples import failures

    write_frames({out / f"{name}.csv": one.round(6) for name, one in tables.items()})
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
    if metered:
        value["metered"] = metered
        shown.insert(-1, _about_the_meter(metered))
    if assumed:
        value["assumed"] = assumed
        shown.insert(0, assumed)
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
@click.option(
    "--part",
    type=click.Choice(["all", "paper"]),
    default="all",
    help="paper: only the paper's case study. Other results stay as they are.",
)
@options.changes
def run(
    folder: Path | None,
    out: Path,
    seed: int,
    quick: bool,
    part: str,
    changes: dict[str, Any],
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
    click.echo("\n".join(run_study(study, folder, changes, out, part)))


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
    from paper_repro.studies.ensemble import resume_ensemble
    from paper_repro.studies.study import Study

    warm_up()
    if samples:
        changes = changes | {"samples": samples}
    if not quick:
        changes = {"samples": 32} | changes
    study = Study.load(folder, seed, quick, changes)
    options.warn(study.warnings)
    require_writable(out)
    tables = resume_ensemble(study, out, workers or -1, scheduler)
    _answer(as_json, tables, out)


@click.command(cls=Writing)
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
@options.run_sd
@options.start_delay
@options.policy
@options.profiles
@click.option(
    "--metered-kwh",
    type=float,
    metavar="X",
    help="One real day's net energy under the published schedule.",
)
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
    policy: str,
    profiles: int | None,
    metered_kwh: float | None,
    **parameters: Any,
) -> None:
    """Score one schedule over samples of the ranges in sources.csv, with delays."""
    from paper_repro.studies.interval import Days, near_the_meter, resume_interval
    from paper_repro.studies.study import Study

    if metered_kwh is not None:
        require_number("--metered-kwh", metered_kwh, 1e-3, 1e9)
    warm_up()
    study = Study.load(folder, seed, False, parameters | changes)
    options.warn(study.warnings)
    require_writable(out)
    published = options.chosen_schedule(study.line, against)
    delays = study.day_delays()
    days = Days(study, published, options.loaded_schedule(retimed), policy, profiles)
    tables = resume_interval(days, out, workers or -1, scheduler)
    metered = None
    samples = tables["samples"]
    if metered_kwh and "published_kwh" in samples:
        metered, tables["interval_metered"] = near_the_meter(samples, metered_kwh)
    assumed = f"It is assumed that {delays}. The policy is {policy}."
    _answer(as_json, tables, out, assumed, metered)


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
