"""What does retiming save over a real day with late trains, and from where?"""

import math
import warnings
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paper_repro.day.policies import operate
from paper_repro.day.retiming import Retiming
from paper_repro.day.rules import Pins
from paper_repro.day.siting import site_tables
from paper_repro.day.sweeps import EVALUATIONS_A_RUN
from paper_repro.driving.solver import Solver
from paper_repro.operation.loads import Loads, solve_loads
from paper_repro.schedule import Schedule
from paper_repro.studies import interval, samples
from paper_repro.studies.stored import DECIMALS
from paper_repro.studies.study import Study, remembered
from paper_repro.studies.timetables import rides_s
from paper_repro.supply.devices import Terms
from paper_repro.supply.evaluation import UnderDelays, under_delays
from paper_repro.supply.score import Score
from paper_repro.supply.supplies import supply_of
from paper_repro.support.errors import InputError
from paper_repro.trips.delays import Delays
from paper_repro.trips.dispatch import Operation, with_enough_force
from paper_repro.trips.schedules import (
    at_full_force,
    schedule_of,
    schedule_service,
    to_schedule,
)
from paper_repro.trips.service import Service


class Step(NamedTuple):
    """A way to run the day: one of the ``services``, its control, and other spreads.

    ``prices_of`` names a step whose prices of lateness it takes, in place of tuning.
    """

    label: str
    schedule: str
    policy: str = "hurry"
    profiles: int | None = None
    spreads: tuple[tuple[str, float], ...] = ()
    draws_factor: int = 1
    prices_of: str | None = None

    def delays(self, study: Study) -> Delays:
        delays = replace(study.day_delays(), **dict(self.spreads))  # type: ignore[arg-type]
        return replace(delays, draws=self.draws_factor * delays.draws)


BOSTON = (("dwell_sd_s", 9.5), ("run_sd_s", 10.9), ("start_delay_s", 25.9))
"""What ``observed`` finds for Boston's Blue Line on 2024-02-07 (data: MBTA)."""
SLIP = (("slip_s", 2.0),)
LIVE = Step("Live control", "recommended", "live")
STEPS = {
    "braking": Step("Gentler braking alone", "braking"),
    "on_time": Step("Retimed for punctual trains", "on_time"),
    "times_only": Step("New times only", "times_only"),
    "coefficients": Step("New times and force coefficients", "recommended"),
    "table": Step("A table on each train", "recommended", "table"),
    "profiles": LIVE._replace(label="Live control with four profiles", profiles=4),
    # With Boston's spreads, lateness varies far more from one day to the next.
    "boston": LIVE._replace(
        label="Live control, with Boston's spreads", spreads=BOSTON, draws_factor=3
    ),
    # A slip comes unforeseen, so the control is not tuned for it.
    "slip": LIVE._replace(
        label="Live control, with departures that slip", spreads=SLIP, prices_of="live"
    ),
    "live": LIVE,
}
ON_OFFER = ("times_only", "coefficients", "table", "live")
"""The steps that can be recommended, by rising need of equipment."""
PRICES = ["last_price_kwh", "stop_price_kwh"]
SCREENED_SHARE = 1 / 3
"""The inputs are ranked on the first such share of the day's trips."""


@remembered
def _retimed(study: Study, times_only: bool) -> dict[str, Service]:
    line = study.searched_line("optimal")
    day = (line, schedule_of(line), supply_of(line), Pins(), study.day_delays())
    search = Retiming(*day, study.parameters.step_m, times_only=times_only)
    runs = sum(len(trip.legs) for trip in search.published.trips)
    budget = math.ceil(study.parameters.sweeps * EVALUATIONS_A_RUN * runs)
    if times_only:  # it has far fewer choices, and settles sooner
        return {"times_only": search.result(math.ceil(budget / 2), progress=True)[0]}
    service, _ = search.result(budget, progress=True)
    return {"recommended": service, "on_time": search.for_punctual_trains(service)}


@remembered
def retimed_schedule(study: Study, name: str = "recommended") -> Schedule:
    """The day retimed: ``"recommended"``, ``"times_only"`` or ``"on_time"``.

    Parameters
    ----------
    name
        Which one, by its name in the result folder.
    """
    return study.stored.schedule(
        name,
        lambda: to_schedule(study.line, _retimed(study, name == "times_only")[name]),
    )


@remembered
def _solver(study: Study) -> Solver:
    return Solver(study.searched_line("optimal"), "optimal", study.parameters.step_m)


def _gently_braked(study: Study, published: Service) -> Service:
    """The published times, with the best single share of braking for all runs."""
    solver = _solver(study)
    supply = supply_of(study.line)

    def with_share(k_brake: float) -> Service:
        gentler = published.with_each_leg(lambda leg: leg._replace(k_brake=k_brake))
        return gentler.with_each_leg(partial(with_enough_force, solver))

    options = [published, *map(with_share, study.line.force_coefficients[-3:])]
    return min(
        dict.fromkeys(options),
        key=lambda one: supply.energy_kwh(solve_loads(solver, one)),
    )


@remembered
def services(study: Study) -> dict[str, Service]:
    """The published day, which is the baseline, and the days compared with it."""
    line = study.line
    published = at_full_force(schedule_service(line, schedule_of(line)))
    days = {"published": published, "braking": _gently_braked(study, published)}
    for name in ("recommended", "on_time", "times_only"):
        days[name] = schedule_service(line, retimed_schedule(study, name))
    return days


def loads(study: Study, name: str) -> Loads:
    """Those of one of the ``services``, on time.

    Parameters
    ----------
    name
        Which one, by its name in the result folder.
    """
    return solve_loads(_solver(study), services(study)[name])


@remembered
def score(study: Study, name: str) -> Score:
    """That of one of the ``services``, on time.

    Parameters
    ----------
    name
        Which one, by its name in the result folder.
    """
    return supply_of(study.line).score(loads(study, name))


@remembered
def baseline(study: Study, delays: Delays) -> UnderDelays:
    """The published day, whose trains hurry when they are late."""
    published = Operation(_solver(study), services(study)["published"])
    return under_delays(published, supply_of(study.line), delays)


@remembered
def operation(study: Study, name: str) -> Operation:
    """One of the ``STEPS``, ready to meet draws. Stored prices spare it the tuning."""
    step = STEPS[name]
    prices_kwh = None
    if step.policy != "hurry" and (path := study.stored.path("tables/day_steps.csv")):
        stored = pd.read_csv(path, index_col="step")
        prices_kwh = stored.loc[name, PRICES].to_numpy(float)
    elif step.prices_of:
        prices_kwh = getattr(operation(study, step.prices_of), "prices_kwh", None)
    day = (_solver(study), services(study)[step.schedule], supply_of(study.line))
    return operate(*day, step.delays(study), step.policy, step.profiles, prices_kwh)


@remembered
def steps(study: Study) -> pd.DataFrame:
    """What each of the ``STEPS`` saves, on draws that no search has seen."""

    def judge(name: str) -> dict[str, Any]:
        delays = STEPS[name].delays(study)
        before = baseline(study, delays)
        try:
            operated = operation(study, name)
        except InputError:  # this day's runtimes differ too much for so few profiles
            return {"step": name, "fair": False}
        after = under_delays(operated, supply_of(study.line), delays)
        prices_kwh = getattr(operated, "prices_kwh", (np.nan, np.nan))
        return {
            "step": name,
            "saving_percent": after.saving_percent(before),
            "standard_error": after.standard_error(before),
            "saved_kwh": (before.net_kwh - after.net_kwh).mean(),
            "lateness_s": after.lateness_s,
            "stop_lateness_s": after.stop_lateness_s,
            "original_lateness_s": before.lateness_s,
            "original_stop_lateness_s": before.stop_lateness_s,
            "more_unserved_kwh": (after.unserved_kwh - before.unserved_kwh).mean(),
            "draws": delays.draws,
            "fair": after.is_fair(before),
            **dict(zip(PRICES, prices_kwh, strict=True)),
        }

    return study.stored.table(
        "day_steps", list(STEPS), lambda names: pd.DataFrame(map(judge, names))
    )


def recommended_step(study: Study) -> str:
    """Of the steps ``ON_OFFER``, the fair one that saves most."""
    offered = steps(study).set_index("step").loc[list(ON_OFFER)]
    fair = offered[offered.fair]
    return str(fair.saving_percent.idxmax()) if len(fair) else "coefficients"


@remembered
def samples_table(study: Study) -> pd.DataFrame:
    """The recommended step against the published day, in each sample of the inputs."""
    name = recommended_step(study)
    step = STEPS[name]
    prices_kwh = steps(study).set_index("step").loc[name, PRICES].to_numpy(float)
    schedules = (schedule_of(study.line), retimed_schedule(study, step.schedule))
    days = interval.Days(study, *schedules, step.policy, None, prices_kwh)
    return days.samples().in_study(study, "day_samples")


@remembered
def screening(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """``Days.screening`` for the first trips of the recommended schedule."""

    def first_trips(schedule: Schedule) -> Schedule:
        trips = sorted(schedule.trips, key=lambda trip: trip.stops[0].departure_s)
        count = math.ceil(SCREENED_SHARE * len(trips))
        return replace(schedule, trips=tuple(trips[:count]))

    published = first_trips(schedule_of(study.line))
    retimed = first_trips(retimed_schedule(study))
    return interval.Days(study, published, retimed).screening()


@remembered
def sites(study: Study) -> pd.DataFrame:
    """``site_tables`` in one, for the published and the recommended day."""
    terms = Terms(**study.parameters.model_dump(include=set(vars(Terms()))))
    if path := study.stored.path("tables/day_sites.csv"):
        return pd.read_csv(path, dtype={"name": str})
    days = (loads(study, "published"), loads(study, "recommended"))
    alone, together, failed = site_tables(study.line, *days, terms)
    for text in failed:
        warnings.warn(text, stacklevel=2)
    parts = [alone.assign(together=False), together.assign(together=True)]
    return pd.concat(parts, ignore_index=True).round(DECIMALS)


def day_headlines(study: Study) -> dict[str, Any]:
    """The day's part of ``summary.json``. Its year is that of the recommended step."""
    parameters = study.parameters
    table = steps(study).set_index("step")
    published = score(study, "published")

    def outcome(name: str) -> dict[str, Any]:
        on_time = score(study, STEPS[name].schedule)
        return on_time.to_dict() | {
            "net_saving_percent": on_time.saving_percent(published),
            "delayed_saving_percent": table.saving_percent[name],
            "lateness_s": table.lateness_s[name],
            "stop_lateness_s": table.stop_lateness_s[name],
            "fair": bool(table.fair[name]),
        }

    name = recommended_step(study)
    days = services(study)
    yearly_kwh = table.saved_kwh[name] * parameters.service_days
    change_s = rides_s(days[STEPS[name].schedule]) - rides_s(days["published"])
    advised = outcome(name) | {
        "step": name,
        "yearly_mwh": yearly_kwh / 1000,
        "yearly_money": yearly_kwh * parameters.price_per_kwh,
        "yearly_co2_t": yearly_kwh * parameters.co2_kg_per_kwh / 1000,
        "mean_ride_change_s": float(change_s.mean()),
        "greatest_ride_loss_s": int(change_s.max()),
    }
    usable = samples.usable(samples_table(study))
    if len(usable):
        yearly_mwh = usable.saved_kwh * parameters.service_days / 1000
        advised |= {
            "samples": len(usable),
            "interval_percent": samples.interval_of(usable.saving_percent),
            "interval_yearly_mwh": samples.interval_of(yearly_mwh),
            "median_percent": usable.saving_percent.median(),
            "median_yearly_mwh": yearly_mwh.median(),
        }
    late = {
        key: table[f"original_{key}"][name] for key in ("lateness_s", "stop_lateness_s")
    }
    return {
        "supply": supply_of(study.line).name,
        "published": published.to_dict() | late,
        "braking": outcome("braking"),
        "on_time": outcome("on_time"),
        "recommended": advised,
        "steps_percent": table.saving_percent.dropna().to_dict(),
        "measure_first": interval.leaders(screening(study)[1]),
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
        sentences.append(
            "The line has no DC network, so the day is studied on the cascade."
        )
    return sentences
