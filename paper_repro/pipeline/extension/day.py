"""What does retiming save over a real day with late trains, and from where?"""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import pandas as pd

from paper_repro.energy.money import about_prices, amount, or_none
from paper_repro.energy.plans import schedule_of, to_schedule
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import Scorer, supply_of
from paper_repro.energy.trips import Trips
from paper_repro.files.ranges import ranges
from paper_repro.files.tables import DECIMALS
from paper_repro.operations import handover
from paper_repro.operations.equipment import equipment
from paper_repro.operations.evaluation import evaluate
from paper_repro.operations.operator_options import (
    BRAKING,
    FURTHER_POINTS,
    OPTIONS,
    Way,
)
from paper_repro.operations.retiming.retime import retime
from paper_repro.operations.retiming.sweeps import EVALUATIONS_A_RUN
from paper_repro.operations.running.delays import DRAWS, Delays
from paper_repro.operations.uncertainty import ranking, samples, sampling
from paper_repro.operations.uncertainty.days import Days
from paper_repro.operations.uncertainty.decision import Decision
from paper_repro.operations.uncertainty.outcome import Outcome, on_average
from paper_repro.pipeline.stored import read_table
from paper_repro.pipeline.study import NO_NETWORK, Study, remembered
from paper_repro.schedule import Schedule
from paper_repro.schema import IN_EUROS, Ratings
from paper_repro.support.errors import warn
from paper_repro.support.labels import input_in_words, unit_of

__all__ = ["IN_EUROS", "about_prices"]  # for the notebook


DEVICES = {"inverter": "Inverter", "storage": "Store"}
SCREENED_SHARE = 1 / 3
"""The inputs are ranked on the first such share of the day's trips."""


def _retimed(study: Study, times_only: bool) -> Schedule:
    runs = len(study.trips(schedule_of(study.line)).running)
    sweeps = study.parameters.sweeps / (2 if times_only else 1)  # it settles sooner
    wanted: Any = study.effort | {"delay_s": study.parameters.delay_s}
    wanted |= {"evaluations": math.ceil(sweeps * EVALUATIONS_A_RUN * runs), "draws": 1}
    return retime(study.line, times_only=times_only, **wanted).schedule


def scorer_of(study: Study) -> Scorer:
    return Scorer(study.line, step_m=study.parameters.step_m)


@remembered
def schedule(study: Study, name: str = "recommended") -> Schedule:
    """The day as ``"published"``, or retimed: ``"times_only"``, ``"recommended"``."""
    line = study.line
    if name == "published":
        return to_schedule(line, study.trips(schedule_of(line)).as_today())
    return study.stored.schedule(name, partial(_retimed, study, name == "times_only"))


def trips(study: Study, name: str) -> Trips:
    return study.trips(schedule(study, name))


@remembered
def score(study: Study, name: str) -> Score:
    """What ``evaluate`` finds for a ``schedule``, with all trains on time."""
    return evaluate(study.line, schedule(study, name), step_m=study.parameters.step_m)


def demand(study: Study, name: str) -> pd.DataFrame:
    """Each substation's power by quarter hour, on time."""
    scorer = scorer_of(study)
    return scorer.supply.demand(scorer.loads(trips(study, name)))


def moved(study: Study) -> pd.DataFrame:
    """How far each time of the recommended schedule lies from the published."""
    return handover.changes(trips(study, "published"), trips(study, "recommended"))


def _compared(study: Study, published: Schedule, ways: dict[str, Way]) -> Days:
    """Some ways to run a day, under the study's delays and with its effort."""
    given = study.parameters
    draws = min(given.draws, DRAWS)
    delays = Delays.of(study.line, draws=draws, seed=study.seed, delay_s=given.delay_s)
    most_days = math.ceil(given.draws / 10)
    return Days(study.line, published, ways, delays, given.step_m, most_days)


@remembered
def days(study: Study) -> Days:
    """The three options, and the braking by itself."""
    ways = {
        name: option.way(study.line, trips(study, option.schedule))
        for name, option in (OPTIONS | {"braking": BRAKING}).items()
    }
    return _compared(study, schedule(study, "published"), ways)


@remembered
def option_samples(study: Study) -> pd.DataFrame:
    """All of those in the same samples of the inputs, as in ``both.saved_kwh``."""
    jobs = range(study.parameters.day_samples + 1)
    return study.stored.table("step_samples", jobs, days(study).table, check=False)


def check_stored_samples(study: Study) -> None:
    """Work out the last sample again, if the samples were read from a result folder."""
    if study.stored.summary:
        jobs = range(study.parameters.day_samples + 1)
        study.stored.table("step_samples", jobs, days(study).table)


@remembered
def outcomes(study: Study) -> dict[str, Outcome]:
    table = option_samples(study)
    return {name: Outcome(days(study), table, name) for name in days(study).ways}


def option_savings(study: Study) -> pd.DataFrame:
    """What each way saves with the inputs as given, on days that no search has seen."""
    rows = []
    for name, outcome in outcomes(study).items():
        found = on_average(outcome.samples.head(1))
        verdicts = {"later_s": found.later_s, "fair": found.fair}
        peaks = {"published_peak_kw": outcome.given.published_peak_kw}
        peaks["peak_kw"] = outcome.given.retimed_peak_kw
        rows.append({"step": name, **asdict(found), **verdicts, **peaks})
    return pd.DataFrame(rows)


def recommended_option(study: Study) -> str:
    """The simplest option that can be adopted, and that none beats by much."""
    offered = {name: outcomes(study)[name] for name in OPTIONS}
    savings = {
        name: one.median("saving_percent")
        for name, one in offered.items()
        if one.adoptable
    }
    enough = max(savings.values(), default=0) - FURTHER_POINTS
    return next((name for name in savings if savings[name] > enough), "times_only")


@remembered
def recommendation(study: Study) -> Decision:
    """The decision page, as the command ``interval`` would give it."""
    name = recommended_option(study)
    option = OPTIONS[name]
    files = f"The times are in schedules/{option.schedule}.csv."
    if option.policy == "table":
        files += " The lookup table is in tables/lookup_table.zip."
        files += " `export advice` gives each run's braking rule."
    return Decision({one: outcomes(study)[one] for one in OPTIONS}, name, files)


def lookup_table(study: Study) -> pd.DataFrame:
    """That of the recommended option, or else that which goes with new times."""
    return days(study).lookup_table(
        "driving" if recommended_option(study) == "driving" else "both"
    )


def axis_label(study: Study, name: str) -> str:
    """A sampled input in words, with its unit or as a factor."""
    kinds = {row["input"]: row["range_kind"].lower() for row in ranges(study.draft)}
    unit = "factor" if kinds[name] == "factor" else unit_of(name)
    return input_in_words(name) + (f" ({unit})" if unit else "")


@remembered
def screening(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The days of Morris's trajectories, and each input's effect on the kWh saved.

    They are those of the first trips of the recommended schedule.
    """
    draft = ranking.worth_ranking(study.draft)
    if study.parameters.trajectories < 2 or not sampling.dimensions(draft):
        return pd.DataFrame(), pd.DataFrame(columns=ranking.COLUMNS)

    def first_trips(day: Schedule) -> Schedule:
        trips = sorted(day.trips, key=lambda trip: trip.stops[0].departure_s)
        count = math.ceil(SCREENED_SHARE * len(trips))
        return replace(day, trips=tuple(trips[:count]))

    published = first_trips(schedule_of(study.line))
    ways = {"retimed": Way(study.trips(first_trips(schedule(study))))}
    measure = _compared(study, published, ways).scorer(own_draw=False).results
    points = ranking.design(draft, study.parameters.trajectories, study.seed)
    line = replace(study.line, draft=draft.without("schedule"))
    runner = samples.Samples(line, points.to_dict("records").__getitem__, measure)

    def measured(jobs: Sequence[int]) -> pd.DataFrame:
        table = runner.run(jobs)
        return table.rename(columns=lambda column: column.removeprefix("retimed."))

    table = study.stored.table("screening", range(len(points)), measured)
    saved_kwh = table.reindex(columns=["saved_kwh"]).saved_kwh
    return table, ranking.effects(draft, points, saved_kwh)


@remembered
def sites(study: Study) -> pd.DataFrame:
    """The sites of ``equipment``, for the published and the recommended day."""
    if path := study.stored.path("tables/day_sites.csv"):
        return read_table(path)
    given = {"optimised": schedule(study), **study.values(Ratings), **study.effort}
    given["delay_s"] = study.parameters.delay_s
    given["together"] = 1  # the command also tries several sites together
    found = equipment(study.line, **given)
    warn(found.failed)
    return found.sites.round(DECIMALS)


def paybacks(study: Study) -> pd.DataFrame:
    """Each step from a device's energy to its payback time, at its best substation."""
    prices, table = study.line.prices, sites(study)
    days_a_year, money = prices.value("service_days"), prices.currency
    columns = {}
    for _, site in table.loc[table.groupby("device").saved_kwh.idxmax()].iterrows():
        for prefix, day in {"": "today", "optimised_": "after retiming"}.items():
            sold_kwh = days_a_year * site[f"{prefix}returned_kwh"]
            steps = {
                "No longer bought (kWh a year)": site[f"{prefix}saved_kwh_per_year"]
                - sold_kwh,
                "Sold back (kWh a year)": sold_kwh,
            }
            if study.advises:
                steps |= {
                    f"Price of buying ({money} a kWh)": prices.value("price_per_kwh"),
                    f"Price of selling ({money} a kWh)": prices.value(
                        "returned_price_per_kwh"
                    ),
                    f"Money ({money} a year)": site[f"{prefix}money_per_year"],
                    f"Cost ({money})": site.cost,
                    "Payback time (years)": site[f"{prefix}payback_years"],
                }
            heading = f"{DEVICES[site.device]} at {site['name']}, {day}"
            columns[heading] = {
                step: "–" if math.isnan(value) else amount(round(value, 6))
                for step, value in steps.items()
            }
    return pd.DataFrame(columns).reset_index(names="quantity")


def day_headlines(study: Study) -> dict[str, Any]:
    """The day's part of ``summary.json``. The year is the recommended option's."""
    table = option_savings(study).set_index("step")
    published = score(study, "published")
    name = recommended_option(study)
    chosen, row = outcomes(study)[name], table.loc[name]
    on_time = scorer_of(study)(chosen.way.trips)
    change_s = chosen.way.trips.rides_s() - chosen.days.today.rides_s()
    advised = on_time.to_dict() | {
        "net_saving_percent": on_time.saving_percent(published),
        "delayed_saving_percent": row.saving_percent,
        **row[["lateness_s", "stop_lateness_s", "ride_change_s"]],
        "fair": bool(row.fair),
        "step": name if study.advises else None,
        "mean_ride_change_s": float(change_s.mean()),
        "greatest_ride_loss_s": int(change_s.max()),
    }
    if study.advises:
        given = chosen.given
        advised |= {"yearly_mwh": given.yearly_kwh / 1000}
        advised |= {"yearly_co2_t": given.yearly_co2_t}
        advised["yearly_money"] = or_none(given.yearly_money)
    if study.advises and len(usable := samples.usable(chosen.samples)):
        advised |= {
            "samples": len(usable),
            "interval_percent": samples.interval_of(usable.saving_percent),
            "interval_yearly_mwh": samples.interval_of(usable.yearly_kwh / 1000),
            "median_percent": usable.saving_percent.median(),
            "median_yearly_mwh": usable.yearly_kwh.median() / 1000,
        }
    late = {key: row[f"original_{key}"] for key in ("lateness_s", "stop_lateness_s")}
    ranked = ranking.leaders(screening(study)[1])
    return {
        "supply": supply_of(study.line).name,
        "published": published.to_dict() | late,
        "recommended": advised,
        "steps_percent": table.saving_percent.dropna().to_dict(),
        "steps": {
            one: outcomes(study)[one].figures() for one in OPTIONS if study.advises
        },
        "measure_first": ranked
        or list(samples.leading_inputs(chosen.counted, "saved_kwh")),
    }


def stand_ins(study: Study) -> list[str]:
    """What the reader must know of the day that is called published."""
    line = study.line
    sentences = []
    if not line.schedule:
        sentences.append(
            "The line has no schedule.csv, so its day is the original timetable."
        )
    elif all(len(trip.stops) == 2 for trip in line.schedule.trips):
        sentences.append(
            "Of the published day, only the departures from the terminals are given."
            " The times at the stations between are derived from the line's runtimes."
        )
    if not line.network:
        sentences.append(NO_NETWORK)
    return sentences
