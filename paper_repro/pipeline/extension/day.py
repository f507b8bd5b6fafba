"""What does retiming save over a real day with late trains, and from where?"""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import pandas as pd

from paper_repro.energy.comparison import FAIR_S
from paper_repro.energy.money import a_year, or_none
from paper_repro.energy.plans import schedule_of, to_schedule
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import Scorer, supply_of
from paper_repro.energy.trips import Trips
from paper_repro.files.tables import DECIMALS
from paper_repro.operations import handover
from paper_repro.operations.equipment import SHOWN, equipment
from paper_repro.operations.evaluation import evaluate
from paper_repro.operations.operator_options import OPTIONS
from paper_repro.operations.retiming.retime import retime
from paper_repro.operations.retiming.sweeps import EVALUATIONS_A_RUN
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.uncertainty import ranking, samples, sampling
from paper_repro.operations.uncertainty.days import Days, on_average
from paper_repro.operations.uncertainty.decision import Decision
from paper_repro.pipeline.stored import read_table
from paper_repro.pipeline.study import NO_NETWORK, Study, remembered
from paper_repro.schedule import Schedule
from paper_repro.schema import Ratings
from paper_repro.support.errors import warn

__all__ = ["FAIR_S", "SHOWN"]  # for the notebook


FURTHER_POINTS = 0.5
"""An option that needs more equipment is recommended if it saves so much more."""
SCREENED_SHARE = 1 / 3
"""The inputs are ranked on the first such share of the day's trips."""


def _retimed(study: Study, times_only: bool) -> Schedule:
    runs = len(study.trips(schedule_of(study.line)).running)
    sweeps = study.parameters.sweeps / (2 if times_only else 1)  # it settles sooner
    wanted: Any = study.effort | {"delay_s": study.parameters.delay_s}
    wanted |= {"evaluations": math.ceil(sweeps * EVALUATIONS_A_RUN * runs), "draws": 1}
    return retime(study.searched_line, times_only=times_only, **wanted).schedule


def scorer_of(study: Study) -> Scorer:
    return Scorer(study.searched_line, step_m=study.parameters.step_m)


@remembered
def schedule(study: Study, name: str = "recommended") -> Schedule:
    """The day as ``"published"``, or retimed: ``"times_only"``, ``"recommended"``."""
    line = study.line
    if name == "published":
        return to_schedule(line, study.trips(schedule_of(line)).at_full_force())
    return study.stored.schedule(name, partial(_retimed, study, name == "times_only"))


def trips(study: Study, name: str) -> Trips:
    return study.trips(schedule(study, name))


@remembered
def score(
    study: Study, name: str, delays: Delays | None = None, policy: str = "hurry"
) -> Score:
    """What ``evaluate`` finds for a ``schedule``."""
    given: dict[str, Any] = {"step_m": study.parameters.step_m}
    given |= (delays or Delays()).keywords()
    return evaluate(study.searched_line, schedule(study, name), policy=policy, **given)


def day_delays(study: Study) -> Delays:
    return _days(study, "times_only").delays


def judged(study: Study, name: str) -> tuple[Score, Score]:
    """The published day and one of the ``OPTIONS``, on draws new to the search."""
    option = OPTIONS[name]
    delays = day_delays(study)
    after = score(study, option.schedule, delays, option.policy)
    return score(study, "published", delays), after


def demand(study: Study, name: str) -> pd.DataFrame:
    """Each substation's power by quarter hour, on time."""
    scorer = scorer_of(study)
    return scorer.supply.demand(scorer.loads(trips(study, name)))


def moved(study: Study) -> pd.DataFrame:
    """How far each time of the recommended schedule lies from the published."""
    return handover.changes(trips(study, "published"), trips(study, "recommended"))


@remembered
def option_savings(study: Study, check: bool = False) -> pd.DataFrame:
    """What each of the ``OPTIONS`` saves, on draws that no search has seen.

    Notebook 09 asks for a ``check`` of a stored table, so the later ones need not.
    """

    def row(name: str) -> dict[str, Any]:
        before, after = judged(study, name)
        found = after.against(before)
        verdicts = {"later_s": found.later_s, "fair": found.fair}
        peaks = {"published_peak_kw": before.bought.peak_kw}
        peaks |= {"peak_kw": after.bought.peak_kw, "feasible": after.feasible}
        return {"step": name, **asdict(found), **verdicts, **peaks}

    def work(names: Sequence[str]) -> pd.DataFrame:
        return pd.DataFrame(map(row, names))

    # The last is the one that is redone to check a stored table.
    slowest_first = ["live", "table", "times_only", "coefficients"]
    return study.stored.table("day_steps", slowest_first, work, check)


def _compared(study: Study, published: Schedule, retimed: Schedule) -> Days:
    """Two days under the study's delays, with its effort."""
    given = study.parameters
    line = study.searched_line
    spreads = Delays.of(line, seed=study.seed, delay_s=given.delay_s)
    most_days = math.ceil(given.draws / 10)
    return Days(
        line, published, retimed, spreads, step_m=given.step_m, most_days=most_days
    )


@remembered
def _days(study: Study, name: str) -> Days:
    option = OPTIONS[name]
    days = _compared(
        study, schedule(study, "published"), schedule(study, option.schedule)
    )
    return replace(days, policy=option.policy, judged=lambda: judged(study, name)[1])


@remembered
def option_samples(study: Study) -> pd.DataFrame:
    """All ``OPTIONS`` in the same samples of the inputs, as in ``table.saved_kwh``."""

    def run(jobs: Sequence[int]) -> pd.DataFrame:
        cases = {f"{name}.": _days(study, name).case for name in OPTIONS}
        return _days(study, "times_only").samples(cases).run(jobs)

    jobs = range(study.parameters.day_samples + 1)
    return study.stored.table("step_samples", jobs, run, check=False)


@remembered
def decision(study: Study, name: str) -> Decision:
    """On one of the ``OPTIONS``, as the command ``interval`` would give it."""
    table = option_samples(study)
    others = tuple(f"{other}." for other in OPTIONS if other != name)
    table = table.loc[:, ~table.columns.str.startswith(others)]
    table = table.rename(columns=lambda column: column.removeprefix(f"{name}."))
    return Decision(
        _days(study, name), table, f"schedules/{OPTIONS[name].schedule}.csv"
    )


def recommended_option(study: Study) -> str:
    """The simplest fair option that no other beats by ``FURTHER_POINTS``."""
    offered = {name: decision(study, name) for name in OPTIONS}
    savings = {
        name: one.median("saving_percent")
        for name, one in offered.items()
        if one.adoptable
    }
    enough = max(savings.values(), default=0) - FURTHER_POINTS
    return next((name for name in savings if savings[name] > enough), "times_only")


def recommendation(study: Study) -> Decision:
    return decision(study, recommended_option(study))


def table_of_options(study: Study) -> pd.DataFrame:
    """Each option's saving in words: the median of the samples, and their interval."""
    currency = f" {study.line.prices.currency}"
    rows = []
    for name, option in OPTIONS.items():
        one = decision(study, name)
        rows.append(
            {
                "step": option.label,
                "net energy saved": one.stated("saving_percent", "%"),
                "money a year": one.stated("yearly_money", currency) or "no price",
                "fair": bool(on_average(one.counted).fair),
            }
        )
    return pd.DataFrame(rows)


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
    retimed = first_trips(schedule(study))
    measure = _compared(study, published, retimed).scorer(own_draw=False).results
    points = ranking.design(draft, study.parameters.trajectories, study.seed)
    line = replace(study.searched_line, draft=draft.without("schedule"))
    runner = samples.Samples(line, points.to_dict("records").__getitem__, measure)
    days = study.stored.table("screening", range(len(points)), runner.run)
    saved_kwh = days.reindex(columns=["saved_kwh"]).saved_kwh
    return days, ranking.effects(draft, points, saved_kwh)


@remembered
def sites(study: Study) -> pd.DataFrame:
    """The sites of ``equipment``, for the published and the recommended day."""
    if path := study.stored.path("tables/day_sites.csv"):
        return read_table(path)
    given = {"optimised": schedule(study), **study.values(Ratings), **study.effort}
    given["delay_s"] = study.parameters.delay_s
    given["together"] = 1  # the command also tries several sites together
    found = equipment(study.searched_line, **given)
    warn(found.failed)
    return found.sites.round(DECIMALS)


def day_headlines(study: Study) -> dict[str, Any]:
    """The day's part of ``summary.json``. The year is the recommended option's."""
    table = option_savings(study).set_index("step")
    published = score(study, "published")

    def outcome(name: str) -> dict[str, Any]:
        on_time = score(study, OPTIONS[name].schedule)
        return on_time.to_dict() | {
            "net_saving_percent": on_time.saving_percent(published),
            "delayed_saving_percent": table.saving_percent[name],
            "lateness_s": table.lateness_s[name],
            "stop_lateness_s": table.stop_lateness_s[name],
            "ride_change_s": table.ride_change_s[name],
            "fair": bool(table.fair[name]),
        }

    name = recommended_option(study)
    chosen = decision(study, name)
    change_s = chosen.days.ride_changes_s()
    advised = outcome(name) | {
        "step": name if study.advises else None,
        "mean_ride_change_s": float(change_s.mean()),
        "greatest_ride_loss_s": int(change_s.max()),
    }
    if study.advises:
        before, after = judged(study, name)
        year = a_year(study.line.prices, before.bought, after.bought)
        advised |= {"yearly_mwh": year.kwh / 1000, "yearly_co2_t": year.co2_t}
        advised["yearly_money"] = or_none(year.money)
    if study.advises and len(usable := samples.usable(chosen.samples)):
        advised |= {
            "samples": len(usable),
            "interval_percent": samples.interval_of(usable.saving_percent),
            "interval_yearly_mwh": samples.interval_of(usable.yearly_kwh / 1000),
            "median_percent": usable.saving_percent.median(),
            "median_yearly_mwh": usable.yearly_kwh.median() / 1000,
        }
    late = {
        key: table[f"original_{key}"][name] for key in ("lateness_s", "stop_lateness_s")
    }
    return {
        "supply": supply_of(study.line).name,
        "published": published.to_dict() | late,
        "recommended": advised,
        "steps_percent": table.saving_percent.dropna().to_dict(),
        "steps": {
            one: decision(study, one).figures() for one in OPTIONS if study.advises
        },
        "measure_first": ranking.leaders(screening(study)[1]),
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
