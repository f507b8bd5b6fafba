"""What does retiming save over a real day with late trains, and from where?"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving.solver import Solver
from paper_repro.operation import handover
from paper_repro.operation.loads import Loads, solve_loads
from paper_repro.schedule import Schedule
from paper_repro.search.day.rules import Pins
from paper_repro.search.day.sweeps import EVALUATIONS_A_RUN
from paper_repro.search.retiming import Retiming
from paper_repro.studies import samples
from paper_repro.studies.delays import at_size, rides_s, savings_against_delays
from paper_repro.studies.interval import interval_samples
from paper_repro.studies.network import terms_of
from paper_repro.studies.study import Study, remembered
from paper_repro.supply.evaluation import score_day
from paper_repro.supply.metered import demand, under_delays, usual_supply
from paper_repro.supply.score import Score
from paper_repro.supply.siting import DEVICES, Trials, site_tables
from paper_repro.trips.delays import Delays, with_enough_force
from paper_repro.trips.schedules import (
    at_full_force,
    schedule_of,
    schedule_service,
    to_schedule,
)
from paper_repro.trips.service import Service

DRAWS_SHARE = 1 / 8
"""A day has so many dwells that this share of a timetable's draws is enough."""


def retimed_schedule(study: Study, name: str = "recommended") -> Schedule:
    """The day retimed for the study's delays, or else, as ``"on_time"``, for none."""

    def search() -> Schedule:
        line, parameters = study.searched_line("optimal"), study.parameters
        delays = study.delays(1.0 if name == "recommended" else 0.0)
        search = Retiming(
            line,
            schedule_of(line),
            usual_supply(line),
            Pins(),
            delays,
            parameters.step_m,
        )
        runs = sum(len(trip.legs) for trip in search.published.trips)
        budget = math.ceil(parameters.sweeps * EVALUATIONS_A_RUN * runs)
        return to_schedule(line, search.result(budget, progress=True)[0])

    return study.schedule(name, search)


@remembered
def _solver(study: Study) -> Solver:
    return Solver(study.line, "optimal", study.parameters.step_m)


def _gently_braked(study: Study, published: Service) -> Service:
    """The published times, with the best single share of braking for all runs."""
    solver, supply = _solver(study), usual_supply(study.line)

    def with_share(k_brake: float) -> Service:
        trips = tuple(
            trip._replace(
                legs=tuple(
                    with_enough_force(solver, leg._replace(k_brake=k_brake))
                    for leg in trip.legs
                )
            )
            for trip in published.trips
        )
        return replace(published, trips=trips)

    options = [published, *map(with_share, study.line.force_coefficients[-3:])]
    return min(
        dict.fromkeys(options),
        key=lambda one: under_delays(solver, one, supply, Delays()).net_kwh[0],
    )


@remembered
def services(study: Study) -> dict[str, Service]:
    """The published day, which is the baseline, and the days compared with it."""
    line = study.line
    published = at_full_force(schedule_service(line, schedule_of(line)))
    return {
        "published": published,
        "braking": _gently_braked(study, published),
        "on_time": schedule_service(line, retimed_schedule(study, "on_time")),
        "recommended": schedule_service(line, retimed_schedule(study)),
    }


def loads(study: Study, name: str) -> Loads:
    """Those of one of the ``services``, on time."""
    return solve_loads(_solver(study), services(study)[name])


@remembered
def score(study: Study, name: str) -> Score:
    """That of one of the ``services``, on time."""
    return score_day(study.line, loads(study, name), usual_supply(study.line))


@remembered
def demands(study: Study) -> pd.DataFrame:
    """By substation and quarter hour, for the published and the recommended day."""
    line = study.line
    tables = {
        name: demand(line, loads(study, name), usual_supply(line))
        for name in ("published", "recommended")
    }
    return (
        pd.concat(tables, names=["timetable"])
        .reset_index("timetable")
        .reset_index(drop=True)
    )


def line_demand_kw(table: pd.DataFrame) -> pd.DataFrame:
    """From ``demands``: the line's mean power, by the hour when a quarter starts."""
    hours = pd.to_timedelta(table.start).dt.total_seconds() / 3600
    return table.groupby([hours.rename("hour"), "timetable"]).mean_kw.sum().unstack()


def by_hour(table: pd.DataFrame) -> pd.DataFrame:
    """From ``demands``: the energy supplied in each hour, and the saving."""
    power_kw = line_demand_kw(table)
    kwh = power_kw.groupby(power_kw.index.astype(int)).sum() / 4
    kwh["saved"] = kwh.published - kwh.recommended
    hourly = kwh.add_suffix("_kwh").assign(
        saving_percent=100 * kwh.saved / kwh.published
    )
    return hourly.rename_axis(index="hour", columns=None).reset_index()


def by_substation(table: pd.DataFrame) -> pd.DataFrame:
    """From ``demands``: each substation's energy, and its greatest quarter hour."""
    sites = table.groupby(["timetable", "substation"], sort=False)
    return sites.agg(
        kwh=("kwh", "sum"), quarter_hour_kw=("mean_kw", "max")
    ).reset_index()


def under_spread(study: Study) -> pd.DataFrame:
    """Each day's saving against the published one, as the dwells spread more."""
    draws = math.ceil(DRAWS_SHARE * study.parameters.draws)
    return savings_against_delays(
        study, "day_delays", services(study), usual_supply(study.line), draws
    )


def close_up(study: Study, trips: int = 4, runs: int = 4) -> dict[str, Service]:
    """A few trips in a row, before and after, around the middle of the line."""
    line, (before, *_, after) = study.line, services(study).values()
    middle = line.way(1)[len(line.stations) // 2 - 1]
    passing = sorted(
        (trip.departures_s[middle - trip.legs[0].section], number)
        for number, trip in enumerate(before.trips)
        if trip.legs[0].section <= middle <= trip.legs[-1].section
    ) or [(0, 0)]
    first = max(len(passing) // 3 - trips // 2, 0)
    chosen = [number for _, number in passing[first : first + trips]]

    def part(service: Service) -> Service:
        cut = []
        for trip in (service.trips[number] for number in chosen):
            begin = int(
                np.clip(
                    middle - trip.legs[0].section - runs // 2, 0, len(trip.legs) - 1
                )
            )
            cut.append(
                trip._replace(
                    start_s=trip.departures_s[begin],
                    legs=trip.legs[begin : begin + runs],
                )
            )
        return replace(service, trips=tuple(cut))

    return {"Published": part(before), "Recommended": part(after)}


def first_advice(study: Study, service: Service) -> pd.DataFrame:
    """The first rows of a service's driving advice, in brief."""
    advice = handover.advice(study.line, service, study.parameters.step_m)
    names = "trip from to action after_m start_kmh end_kmh force_share"
    return advice[names.split()].head(6)


@remembered
def sites(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """``site_tables`` for the published and the recommended day."""

    line, terms = study.line, terms_of(study)
    before, after = (loads(study, name) for name in ("published", "recommended"))

    def all_rows() -> pd.DataFrame:
        alone, together = site_tables(line, before, after, terms)
        parts = [alone.assign(together=False), together.assign(together=True)]
        table = pd.concat(parts, ignore_index=True)
        return table.assign(job=table.index)

    def first_row() -> pd.DataFrame:
        found = Trials(line, after, terms).figures(DEVICES[0], frozenset([0]))
        return pd.DataFrame([{"job": 0, "optimised_saved_kwh": found["saved_kwh"]}])

    table = study.long_table("day_sites", all_rows, first_row)
    return table[~table.together], table[table.together]


def waterfall(study: Study) -> pd.DataFrame:
    """The day's net energy on time, as one measure is added to another."""
    line = study.line
    cruising = replace(services(study)["published"], control="cruise")
    solver = Solver(line, cruising.control, study.parameters.step_m)
    steps = {
        "Cruising": under_delays(
            solver, cruising, usual_supply(line), Delays()
        ).net_kwh[0],
        "Optimal driving": score(study, "published").net_kwh,
        "Partial braking": score(study, "braking").net_kwh,
        "Retiming": score(study, "recommended").net_kwh,
    }
    if line.network:
        steps["Equipment"] = (
            steps["Retiming"] - sites(study)[1].optimised_saved_kwh.max()
        )
    table = pd.DataFrame(steps.items(), columns=["step", "net_kwh"])
    return table.assign(saved_kwh=-table.net_kwh.diff())


def has_interval(study: Study) -> bool:
    """Whether samples were asked for, and any of them could be studied."""
    wanted = study.parameters.day_samples > 0
    return wanted and len(samples.usable(samples_table(study))) > 0


@remembered
def samples_table(study: Study) -> pd.DataFrame:
    """The recommended day against the published one, in each sample of the inputs."""
    return interval_samples(study, schedule_of(study.line), retimed_schedule(study))


@remembered
def day_savings(study: Study) -> dict[str, Any]:
    """Each day's score and saving, on time and under the study's delays."""
    baseline, delayed = score(study, "published"), at_size(under_spread(study))
    found: dict[str, Any] = {
        "supply": usual_supply(study.line),
        "published": baseline.to_dict(),
    }
    found["published"]["lateness_s"] = delayed.original_lateness_s.iloc[0]
    for name, row in delayed.iterrows():
        found[name] = score(study, name).to_dict() | {
            "net_saving_percent": score(study, name).saving_percent(baseline),
            "delayed_saving_percent": row.saving_percent,
            "lateness_s": row.lateness_s,
        }
    return found


def day_headlines(study: Study) -> dict[str, Any]:
    """The day's part of ``summary.json``. Its year is that of the delayed saving."""
    parameters, baseline = study.parameters, score(study, "published")
    advised = dict(day_savings(study)["recommended"])
    yearly_kwh = (
        advised["delayed_saving_percent"]
        / 100
        * baseline.net_kwh
        * parameters.service_days
    )
    change_s = rides_s(services(study)["recommended"]) - rides_s(
        services(study)["published"]
    )
    advised |= {
        "yearly_mwh": yearly_kwh / 1000,
        "yearly_money": yearly_kwh * parameters.price_per_kwh,
        "yearly_co2_t": yearly_kwh * parameters.co2_kg_per_kwh / 1000,
        "mean_ride_change_s": float(change_s.mean()),
        "greatest_ride_loss_s": int(change_s.max()),
    }
    if has_interval(study):
        usable = samples.usable(samples_table(study))
        yearly_mwh = usable.saved_kwh * parameters.service_days / 1000
        advised |= {
            "samples": len(usable),
            "interval_percent": usable.saving_percent.quantile([0.05, 0.95]).tolist(),
            "interval_yearly_mwh": yearly_mwh.quantile([0.05, 0.95]).tolist(),
            "median_percent": usable.saving_percent.median(),
            "median_yearly_mwh": yearly_mwh.median(),
        }
    return day_savings(study) | {"recommended": advised}
