"""The commands that lead to a decision: interval and trial."""

import json
from pathlib import Path
from typing import Any

import click

import paper_repro
from paper_repro.cli import options
from paper_repro.cli.options import FILE, FOLDER, option
from paper_repro.cli.outputs import Writing
from paper_repro.cli.warmup import warm_up
from paper_repro.energy.plans import require_same_trips
from paper_repro.energy.scorer import score_on_time
from paper_repro.files.tables import csv_of
from paper_repro.operations.metering import fit, metered_days, usual_days
from paper_repro.operations.running.delays import SPREADS
from paper_repro.pipeline.study import Study
from paper_repro.support.errors import warn
from paper_repro.support.storage import require_writable, write_texts


@click.command(cls=Writing)
@options.line
@option(
    "--schedule retimed", "The schedule that retime wrote.", required=True, type=FILE
)
@option("--against", "The published schedule.  [default: the line's own]", type=FILE)
@click.option("--samples", "day_samples", type=click.IntRange(1, 100_000), default=128)
@options.spreads
@options.policy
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
    meter: Path | None,
    **parameters: Any,
) -> None:
    """Score one schedule over samples of the uncertain inputs, and write a decision."""
    # SciPy's statistics and SALib load slowly.
    from paper_repro.operations.studies import interval as sampled
    from paper_repro.operations.studies.decision import ENOUGH, Decision
    from paper_repro.operations.studies.samples import failures, usable

    punctual = dict.fromkeys(SPREADS, 0) if parameters.pop("on_time") else {}
    parameters = punctual | options.given(parameters)
    warm_up()
    study = Study.load(folder, seed, False, parameters | changes)
    warn(study.warnings())
    require_writable(out)
    published = options.chosen_schedule(study.line, against)
    schedule = paper_repro.load_schedule(retimed)
    require_same_trips(study.line, published, schedule)
    days = sampled.Days(study, published, schedule, policy, profiles)
    if meter:  # before the long work
        day = score_on_time(study.line, published).bought
        readings = usual_days(metered_days(meter, study.line, day))
    tables = sampled.resume_interval(days, out, workers or -1, scheduler)
    samples = tables["samples"]
    warn(failures(samples))
    fitted = None
    if meter:
        fitted = fit(readings, day, usable(samples).published_bought_kwh)
        samples["fits"] = samples.index.isin(fitted.kept)
    decision = Decision(days, samples, retimed.name, fitted)
    files = {out / f"{name}.csv": csv_of(tables[name]) for name in tables}
    write_texts(files | {out / "decision.html": decision.page()})

    answers = decision.answers()
    value = {n: json.loads(one.to_json(orient="records")) for n, one in tables.items()}
    value["assumed"] = f"{answers['What is still assumed']} The policy is {policy}."
    shown = [f"{question}: {answer}" for question, answer in answers.items()]
    if len(usable(samples)) >= ENOUGH:
        table = tables["interval"].to_string(index=False, float_format="{:z.2f}".format)
        shown.append(f"Over all samples, with the policy {policy}:\n{table}")
    shown.append(f"Wrote samples.csv, interval.csv and decision.html in {out}.")
    options.answer(
        as_json, value | {"decision": decision.to_dict()}, "\n\n".join(shown)
    )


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
