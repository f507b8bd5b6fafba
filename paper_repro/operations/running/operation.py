"""Trips that meet disturbances, and the mean score of the days that come of it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paper_repro.energy.evaluation import Scorer
from paper_repro.energy.score import Score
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


class DayAsRun(NamedTuple):
    """A finished ``Dispatch``, and by call the two coefficients that were chosen."""

    day: Dispatch
    shares: Floats

    @property
    def lateness_s(self) -> Floats:
        """The mean lateness at the trips' last stops, and at all but their first."""
        due = self.day.due
        late_s = (self.day.arrival_s - due.arrival_s).clip(0)
        stops_s = np.delete(late_s, due.first[:-1])
        return np.array([late_s[due.first[1:] - 1].mean(), stops_s.mean()])


def mean_lateness_s(days: Iterable[DayAsRun]) -> Floats:
    """The mean of each of the two figures of ``DayAsRun.lateness_s``."""
    return np.mean([day.lateness_s for day in days], axis=0)


class Operation:
    """Its trains hurry when they are late. The other ``policies`` build on it."""

    workers = -1

    def __init__(self, scorer: Scorer, trips: Trips) -> None:
        self.scorer = scorer
        self.line = line = scorer.line
        self.trips = trips
        self.due = calls_of(trips)
        self.draws = Draws(trips)
        shortest_s = np.zeros(len(trips.section), np.int64)
        conditions = trips.at_full_force().conditions()
        shortest_s[trips.running] = scorer.runs.shortest_s(conditions)
        turn_s = line.turnaround_range_s[0]
        if line.ring_length_m:  # between two laps, a train needs only its dwell
            turn_s = line._home_dwell_s
        self.limits = Limits(shortest_s, line.min_gap_s, turn_s)

    def run(self, draw: Draw) -> DayAsRun:
        """Go through one day."""
        run_laps(day := new_dispatch(self.due, self.limits, draw))
        return DayAsRun(day, self.trips.shares)

    def each_draw(self, delays: Delays) -> list[Draw]:
        """The draws of some delays; a single one if nothing is disturbed."""
        count = delays.draws if delays else 1
        return [self.draws.draw(delays, number) for number in range(count)]

    def lateness_s(self, delays: Delays) -> Floats:
        """``DayAsRun.lateness_s``, as the mean over the draws."""
        return mean_lateness_s(map(self.run, self.each_draw(delays)))

    def as_run(self, result: DayAsRun) -> Trips:
        """The trips as they were really driven."""
        due = self.due
        day, shares = result
        # A timetable's train stands, with its auxiliaries on, until its next trip.
        until_s = day.arrival_s.copy()
        turning = (due.turns_from != NONE) & np.equal(self.trips.blocks, "")
        next_s = (day.departure_s[due.first[:-1]] + due.turn_lap_s)[turning]
        np.maximum.at(until_s, due.turns_from[turning], next_s)
        driven = replace(
            self.trips, arrival_s=day.arrival_s, departure_s=day.departure_s
        )
        driven = replace(driven, until_s=until_s[self.trips.last], shares=shares)
        return driven.with_enough_force(self.scorer.runs)

    def score_days(
        self, days: Sequence[DayAsRun], on_time: Score | None = None
    ) -> Score:
        """The mean of some days, with the limits that the worst of them breaks.

        What is by second, and the trips, are the first's.
        """
        first = self.scorer(self.as_run(days[0]))

        def totals(day: DayAsRun) -> tuple[dict[str, Any], pd.DataFrame]:
            score = first if day is days[0] else self.scorer(self.as_run(day))
            return score.to_dict() | {"_excess_kw": score._excess_kw}, score.by_psi()

        workers = 1 if callable(self.scorer.runs.control) else -1
        values, flows = zip(*in_threads(totals, days, workers=workers), strict=True)
        means: dict[str, Any] = {"_flows": sum(flows) / len(flows)}
        for name, value in values[0].items():
            if isinstance(value, float) or name == "substation_kwh":
                mean = np.mean([one[name] for one in values], axis=0)
                means[name] = tuple(mean.tolist()) if mean.ndim else float(mean)
        for name in ("cycle_s", "period", "trips"):
            means[name] = getattr(on_time or first, name)
        means["lateness_s"], means["stop_lateness_s"] = mean_lateness_s(days).tolist()
        worst = max(values, key=lambda one: one["_excess_kw"])
        broken = [f"in a day as it runs, {fault}" for fault in worst["violations"]]
        means["violations"] = on_time.violations if on_time else ()
        draws_kwh = tuple(one["net_kwh"] for one in values)
        score = replace(first, **means, _draws_kwh=draws_kwh, _days=tuple(days))
        return score._breaking(*broken)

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
