"""How sure is a schedule's saving? It stays fixed, and meets samples of the inputs."""

import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving.solver import Solver
from paper_repro.files import sampling
from paper_repro.files.checks import obstacles
from paper_repro.files.consistency import structure_problems
from paper_repro.files.conversion import to_line
from paper_repro.files.draft import Draft
from paper_repro.files.tables import write_frames
from paper_repro.schedule import Schedule
from paper_repro.studies import samples
from paper_repro.studies.samples import QUANTILES, Sample, Work
from paper_repro.studies.study import Study, for_a_sample
from paper_repro.supply.metered import under_delays, usual_supply
from paper_repro.supply.score import saving_percent
from paper_repro.support.compiled import source_hash
from paper_repro.support.errors import InputError
from paper_repro.trips.delays import Delays
from paper_repro.trips.schedules import (
    at_full_force,
    require_drivable,
    schedule_service,
)
from paper_repro.trips.service import Service

RESULTS = {
    "saving_percent": "Net energy saved (%)",
    "saved_kwh": "Net energy saved (kWh a day)",
    "published_lateness_s": "Lateness at the last stop, published (s)",
    "retimed_lateness_s": "Lateness at the last stop, retimed (s)",
    "published_short_percent": "Runs too short for the train, published (%)",
    "retimed_short_percent": "Runs too short for the train, retimed (%)",
}


def _short_percent(solver: Solver, service: Service) -> float:
    """The share of runs that even full force cannot drive in their time."""
    legs = [leg for trip in service.trips for leg in trip.legs]
    return 100 * float(
        np.mean(
            [leg.runtime_s < solver.shortest_s(leg.section, leg.load) for leg in legs]
        )
    )


def run_sample(
    draft: Draft, services: dict[str, Service], delays: Delays, step_m: float, job: int
) -> Sample:
    """One day with one sample's inputs and its own draw of delays.

    Job 0 has the given inputs.
    """
    values = {}
    if job and sampling.dimensions(draft):
        values = sampling.draw(draft, delays.seed, job - 1)
    own_draw = replace(delays, draws=1, stream=-1 - job)
    return compare_days(draft, services, own_draw, step_m, job, values)


def compare_days(
    draft: Draft,
    services: dict[str, Service],
    delays: Delays,
    step_m: float,
    job: int,
    values: dict[str, float],
) -> Sample:
    """The published and the retimed day, with these values of the inputs."""
    varied = sampling.vary(draft, values) if values else draft
    results: dict[str, Any] = {}
    try:
        if problems := structure_problems(varied) or list(
            obstacles(varied, to_line(varied))
        ):
            raise InputError(*problems)
        solver = Solver(line := to_line(varied), "optimal", step_m)
        for name, service in services.items():
            day = under_delays(solver, service, usual_supply(line), delays)
            results[f"{name}_kwh"] = float(day.net_kwh[0])
            results[f"{name}_lateness_s"] = day.lateness_s
            results[f"{name}_short_percent"] = _short_percent(solver, service)
    except InputError as error:
        return samples.failed(job, values, error)
    before_kwh, after_kwh = results["published_kwh"], results["retimed_kwh"]
    saved = {
        "saved_kwh": before_kwh - after_kwh,
        "saving_percent": saving_percent(after_kwh, before_kwh),
    }
    return {"job": job, **values, **results, **saved, "problem": ""}


def _work(study: Study, published: Schedule, retimed: Schedule) -> Work:
    line, step_m = study.line, for_a_sample(study.parameters).step_m
    services = {
        "published": at_full_force(schedule_service(line, published)),
        "retimed": schedule_service(line, retimed),
    }
    require_drivable(
        Solver(line, "optimal", study.parameters.step_m), retimed, services["retimed"]
    )
    return partial(
        run_sample, study.draft.without("schedule"), services, study.delays(), step_m
    )


def interval_samples(
    study: Study, published: Schedule, retimed: Schedule
) -> pd.DataFrame:
    """A row for each sample, with its inputs and results."""
    jobs, work = (
        range(study.parameters.day_samples + 1),
        _work(study, published, retimed),
    )
    return study.long_table(
        "day_samples",
        lambda: samples.as_table(samples.run_samples(work, jobs)),
        lambda: samples.as_table([work(jobs[-1])]),
    )


def percentiles(table: pd.DataFrame) -> pd.DataFrame:
    """Each result with the given inputs, and its percentiles over the samples."""
    usable, given = samples.usable(table), table.iloc[0]
    return pd.DataFrame(
        {"quantity": label, "given_inputs": given[key]}
        | {name: usable[key].quantile(share) for name, share in QUANTILES.items()}
        for key, label in RESULTS.items()
    )


def resume_interval(
    study: Study,
    published: Schedule,
    retimed: Schedule,
    out: Path,
    workers: int,
    scheduler: str | None,
) -> dict[str, pd.DataFrame]:
    """Run the samples that ``out`` lacks, and write the tables of all.

    Samples are kept under a digest of all that they depend on, so those of another
    study never mix in.
    """
    effort = (
        study.delays(),
        for_a_sample(study.parameters).step_m,
        source_hash(__name__),
    )
    inputs = (
        vars(study.line),
        sampling.spans(study.draft),
        published._digest(),
        retimed._digest(),
    )
    key = hashlib.sha256(repr((inputs, effort)).encode()).hexdigest()[:16]
    jobs, work = (
        range(study.parameters.day_samples + 1),
        _work(study, published, retimed),
    )
    table = samples.resume(work, jobs, out / "samples" / key, workers, scheduler)
    samples.require_usable(table)
    tables = {"samples": table, "interval": percentiles(table).round(6)}
    write_frames({out / f"{name}.csv": frame for name, frame in tables.items()})
    return tables
