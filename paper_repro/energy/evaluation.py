"""The one scorer: timetable or schedule → trips → loads → supply → score."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from paper_repro.driving.course import STEP_M
from paper_repro.driving.runs import Driver, runs_of
from paper_repro.energy.loads import Loads, loads_of
from paper_repro.energy.plans import control_of, require_drivable, trips_of
from paper_repro.energy.score import UNSERVED_MARGIN_KWH, Score
from paper_repro.energy.supply import supply_of
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.schedule import Schedule
from paper_repro.support.errors import InputError, kinds_checked
from paper_repro.support.storage import beyond
from paper_repro.timetable import (
    Timetable,
    baseline_of,
    original_timetable,
    rule_violations,
)

DRAWS = 20
POLICIES = ("hurry", "table", "live")


class Scorer:
    """A line's runs under one control, and one of its supplies."""

    def __init__(
        self,
        line: Line,
        supply: str | None = None,
        control: str | Driver = "optimal",
        step_m: float = STEP_M,
    ) -> None:
        self.line = line
        self.supply = supply_of(line, supply)
        self.runs = runs_of(line, control, step_m)

    def loads(self, trips: Trips) -> Loads:
        """Each train's track, position and power by second."""
        return loads_of(self.runs, trips)

    def __call__(self, trips: Trips) -> Score:
        """The score of some trips as they stand, with the supply's own limits."""
        loads = self.loads(trips)
        score = self.supply.score(loads)
        stops_m = self.line._position_m(trips.station)
        driven_m = np.abs(stops_m[trips.last] - stops_m[trips.first[:-1]])
        km = loads.scale * driven_m / 1000
        score = replace(score, trips=len(km), train_km=float(km.sum()), _trips=trips)
        score = replace(score, mean_ride_s=trips.mean_ride_s)
        score = score._breaking(*trips.clashes())
        if car_km := float(km @ trips.size) * (self.line.train.cars or 0):
            return replace(score, car_km=car_km, kwh_per_car_km=score.net_kwh / car_km)
        return score

    def most_unserved_kwh(self, timetable: Timetable) -> float:
        """What a timetable may leave unserved: a margin above the baseline's."""
        original = baseline_of(self.line, timetable)
        scorer = Scorer(self.line, self.supply.name, original.control, self.runs.step_m)
        return scorer(trips_of(self.line, original))._unserved_kwh + UNSERVED_MARGIN_KWH

    def as_a_timetables(self, score: Score, timetable: Timetable) -> Score:
        """A score with its timetable's period, and the rules that it breaks."""
        score = replace(
            score,
            cycle_s=max(timetable._cycles_s(self.line)),
            period=timetable.period,
            trips=None,
            violations=tuple(rule_violations(self.line, timetable)),
        )._breaking(*score.violations)
        if score._unserved_kwh > UNSERVED_MARGIN_KWH:
            return score._starving(self.most_unserved_kwh(timetable))
        return score


@kinds_checked
def evaluate(
    line: Line,
    timetable: Timetable | Schedule | None = None,
    *,
    step_m: float = STEP_M,
    supply: str | None = None,
    schedule: Schedule | None = None,
    control: str | Driver | None = None,
    dwell_sd_s: float = 0.0,
    delay_s: float = 0.0,
    draws: int = DRAWS,
    seed: int = 0,
    run_sd_s: float = 0.0,
    start_delay_s: float = 0.0,
    policy: str | Callable[..., Any] = "hurry",
    profiles: int | None = None,
    disturbances: str | Path | None = None,
) -> Score:
    """Score a timetable or a schedule. One that breaks a constraint says so.

    Parameters
    ----------
    line
        From ``load_line``.
    timetable
        By default the original, for the paper's period.
    step_m
        The step in m in which the motion is integrated.
    supply
        ``"cascade"`` is the paper's model of isolated intervals. ``"network"`` is the
        line's DC circuit, and gives a ``NetworkScore``. By default a timetable gets the
        cascade, and a schedule the network where there is one.
    schedule
        A day to score in place of a timetable, such as ``line.schedule``.
    control
        How the runs are driven: see ``drive``. By default a timetable has its own, and
        a schedule optimal control. It may also be your own function of ``line, origin,
        destination, runtime_s``, which returns a table of ``position_m`` and
        ``speed_kmh``.
    dwell_sd_s, delay_s
        The standard deviation of each dwell, and a mean overrun on top, in s. With
        either, every figure is the mean over the draws, and the supply's limits must
        hold in each.
    draws, seed
        How many draws of delays, and which.
    run_sd_s, start_delay_s
        The standard deviation of each runtime, and the mean delay of a trip's start, in
        s. They disturb the day as the two above do.
    policy
        What a schedule's train does at each departure: ``"hurry"``, ``"table"``,
        ``"live"``, or your own function from a ``Departure`` to a ``Choice``.
    profiles
        How many different runs each section may have; by default any.
    disturbances
        A CSV file with one day's disturbances, in place of the draws.

    Raises
    ------
    InputError
        If the times are another line's, or a run cannot be driven.
    """
    if timetable and schedule:
        raise InputError("Both a timetable and a schedule are given. Give one of them.")
    plan = schedule or timetable or original_timetable(line)
    if isinstance(plan, Timetable):
        supply = supply or "cascade"
    scorer = Scorer(line, supply, control or control_of(plan), step_m)
    trips = trips_of(line, plan)
    controlled = policy != "hurry" or profiles is not None
    if isinstance(plan, Schedule):
        require_drivable(scorer.runs, plan, trips)
    elif controlled:
        raise InputError(
            "A policy and profiles are for a day's schedule. Give one, such as the"
            " line's schedule.csv or the file of `export stop-times`."
        )
    score = scorer(trips)
    if isinstance(plan, Timetable):
        score = scorer.as_a_timetables(score, plan)
    spreads = (dwell_sd_s, delay_s, run_sd_s, start_delay_s)
    if not (any(spreads) or controlled or disturbances):
        return score
    delays = beyond("operations.running.delays:Delays")(*spreads, draws, seed)
    operate = beyond("operations.running.policies:operate")
    operation = operate(scorer, trips, delays, policy, profiles)
    return operation.score(delays, score, disturbances)
