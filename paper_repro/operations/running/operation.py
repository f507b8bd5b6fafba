"""Trips that meet disturbances, and the mean score of the days that come of it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from paper_repro.energy.loads import Loads
from paper_repro.energy.money import Bought
from paper_repro.energy.score import Drawn, Score
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import NONE, Trips
from paper_repro.operations.running.delays import Delays, Draw, Draws
from paper_repro.operations.running.dispatch import (
    Dispatch,
    Limits,
    new_dispatch,
    run_laps,
)
from paper_repro.operations.running.disturbances import read_disturbances
from paper_repro.operations.running.platforms import calls_of
from paper_repro.support.compiled import Floats
from paper_repro.support.parallel import in_threads
from paper_repro.support.storage import user_path

SHORT_DAY = 1000
"""With fewer calls, most of the work is Python's, and threads only slow it down."""


class DayAsRun(NamedTuple):
    """A finished ``Dispatch``, and each call's two force coefficients."""

    day: Dispatch
    coefficients: Floats


def mean_lateness_s(days: Iterable[DayAsRun]) -> Floats:
    """Over days of the same trips: at their last stops, and at all but their first."""
    ran = [day for day, _ in days]
    due = ran[0].due
    late_s = (np.array([day.arrival_s for day in ran]) - due.arrival_s).clip(0)
    stops_s = np.delete(late_s, due.first[:-1], axis=1)
    return np.array([late_s[:, due.first[1:] - 1].mean(), stops_s.mean()])


class _Totals(NamedTuple):
    """What is kept of each day's score, whose seconds would take much memory."""

    figures: dict[str, Any]
    flows: dict[str, Floats]
    excess_kw: float
    violations: tuple[str, ...]
    bought: Bought


def _mean(values: list[Any]) -> Any:
    """The mean of numbers, or of tuples or dictionaries of them."""
    if isinstance(values[0], dict):
        return {key: _mean([one[key] for one in values]) for key in values[0]}
    mean = np.mean(values, axis=0)
    return tuple(mean.tolist()) if mean.ndim else float(mean)


class Operation:
    """A day whose trains hurry when they are late. The ``policies`` build on it."""

    workers = 1
    """For running its days, which is quick."""

    def __init__(self, scorer: Scorer, trips: Trips) -> None:
        self.scorer = scorer
        self.line = line = scorer.line
        self.trips = trips
        self.due = calls_of(trips)
        self.draws = Draws(line, trips)
        shortest_s = np.zeros(len(trips.section), np.int64)
        conditions = trips.as_today().conditions()  # no control changes the minimum
        shortest_s[trips.running] = scorer.runs.shortest_s(conditions)
        turn_s = line.turnaround_range_s[0]
        if line.ring_length_m:  # between two laps, a train needs only its dwell
            turn_s = line.home_dwell_s
        self.limits = Limits(shortest_s, line.min_gap_s, turn_s)

    def run(self, draw: Draw) -> DayAsRun:
        """Go through one day."""
        run_laps(day := new_dispatch(self.due, self.limits, draw))
        return DayAsRun(day, self.trips.coefficients)

    def each_draw(self, delays: Delays) -> list[Draw]:
        """The draws of some delays; a single one if nothing is disturbed."""
        count = delays.draws if delays else 1
        return [self.draws.draw(delays, number) for number in range(count)]

    def lateness_s(self, draws: Iterable[Draw]) -> Floats:
        """``mean_lateness_s`` in some draws."""
        return mean_lateness_s(map(self.run, draws))

    def as_run(self, result: DayAsRun) -> Trips:
        """The trips as they were really driven."""
        due = self.due
        day, coefficients = result
        # A timetable's train stands, with its auxiliaries on, until its next trip.
        until_s = day.arrival_s.copy()
        turning = (due.turns_from != NONE) & np.equal(self.trips.blocks, "")
        next_s = (day.departure_s[due.first[:-1]] + due.turn_lap_s)[turning]
        np.maximum.at(until_s, due.turns_from[turning], next_s)
        planned_s = self.trips.until_s  # and a schedule's as long as it says
        stands = planned_s > self.trips.arrival_s[self.trips.last]
        np.maximum.at(until_s, self.trips.last[stands], planned_s[stands])
        driven = replace(
            self.trips, arrival_s=day.arrival_s, departure_s=day.departure_s
        )
        driven = replace(
            driven, until_s=until_s[self.trips.last], coefficients=coefficients
        )
        return driven.with_enough_force(self.scorer.runs)

    def loads(self, delays: Delays) -> list[Loads]:
        """The loads of the day as it runs in each draw."""
        days = map(self.run, self.each_draw(delays))
        return [self.scorer.loads(self.as_run(day)) for day in days]

    def score_days(
        self, days: Sequence[DayAsRun], on_time: Score | None = None
    ) -> Score:
        """The mean of some days, with the limits that the worst of them breaks.

        What is by second, and the trips, are the first's.
        """
        driven = list(map(self.as_run, days))
        self.scorer.runs.solve(run for trips in driven for run in trips.conditions())
        first = self.scorer(driven[0])

        def totals(trips: Trips) -> _Totals:
            one = first if trips is driven[0] else self.scorer(trips)
            return _Totals(
                one.figures(), one.flows, one.excess_kw, one.violations, one.bought
            )

        alone = callable(self.scorer.runs.control) or len(self.due.section) < SHORT_DAY
        each = in_threads(totals, driven, workers=1 if alone else -1)
        means = _mean([one.figures for one in each])
        flows = {
            name: np.mean([one.flows[name] for one in each], axis=0)
            for name in first.flows
        }
        worst = max(each, key=lambda one: one.excess_kw)
        net_kwh = tuple(one.figures["net_kwh"] for one in each)
        planned = on_time or replace(first, violations=())
        return replace(
            first,
            **means,
            flows=flows,
            excess_kw=_mean([one.excess_kw for one in each]),
            bought=Bought.mean([one.bought for one in each]),
            period=planned.period,
            cycle_s=planned.cycle_s,
            violations=planned.violations,
            drawn=Drawn(days, net_kwh, *mean_lateness_s(days).tolist()),
        ).with_violations(
            *(f"in a day as it runs, {fault}" for fault in worst.violations)
        )

    def score(
        self,
        delays: Delays,
        on_time: Score | None = None,
        disturbances: str | Path | None = None,
    ) -> Score:
        """``score_days`` for the draws of some delays, or for a file's one day."""
        if disturbances:
            met = [read_disturbances(user_path(disturbances), self.draws)]
        else:
            met = self.each_draw(delays)
        return self.score_days(in_threads(self.run, met, workers=self.workers), on_time)
