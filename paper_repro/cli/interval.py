"""The command that samples the uncertain inputs."""

import json
from pathlib import Path
from typing import Any

import click
import pandas as pd

import paper_repro
from paper_repro.cli import options
from paper_repro.cli.options import FILE, FOLDER, option
from paper_repro.cli.outputs import Writing
from paper_repro.cli.warmup import warm_up
from paper_repro.files.tables import csv_of
from paper_repro.operations.running.delays import SPREADS
from paper_repro.pipeline.study import Study
from paper_repro.support.errors import require_number, warn
from paper_repro.support.storage import require_writable, write_texts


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
    write_texts({out / f"{name}.csv": csv_of(tables[name].round(6)) for name in tables})
    _, *summaries = tables.values()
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


@click.command(cls=Writing)
@options.line
@option(
    "--schedule retimed", "The schedule that retime wrote.", required=True, type=FILE
)
@option("--against", "The published schedule.  [default: the line's own]", type=FILE)
@click.option("--samples", "day_samples", type=click.IntRange(1, 100_000), default=128)
@options.spreads
@options.policy
@option(
    "--metered-kwh",
    "One real day's net energy under the published schedule.",
    type=float,
    metavar="X",
)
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
    from paper_repro.operations.studies import interval as sampled  # SALib loads slowly
    from paper_repro.operations.studies.samples import failures

    if metered_kwh is not None:
        require_number("--metered-kwh", metered_kwh, 1e-3, 1e9)
    punctual = dict.fromkeys(SPREADS, 0) if parameters.pop("on_time") else {}
    parameters = punctual | options.given(parameters)
    warm_up()
    study = Study.load(folder, seed, False, parameters | changes)
    warn(study.warnings())
    require_writable(out)
    published = options.chosen_schedule(study.line, against)
    delays = sampled.day_delays(study)
    days = sampled.Days(
        study, published, paper_repro.load_schedule(retimed), policy, profiles
    )
    tables = sampled.resume_interval(days, out, workers or -1, scheduler)
    metered = None
    samples = tables["samples"]
    warn(failures(samples))
    if metered_kwh and "published_kwh" in samples:
        metered, tables["interval_metered"] = sampled.near_the_meter(
            samples, metered_kwh
        )
    assumed = [
        f"It is assumed that {delays}. The policy is {policy}.",
        sampled.fairness(samples),
    ]
    _answer(as_json, tables, out, " ".join([*assumed, *study.line.stand_ins]), metered)
    if not metered:  # it would be that of another schedule, or of other samples
        (out / "interval_metered.csv").unlink(missing_ok=True)
