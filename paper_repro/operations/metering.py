"""A meter beside the model: its usual days, its load at night, and whether it fits.

A meter also feeds things that the model lacks, and some of those follow the service
hours. So it cannot show how much the trains use, and it never changes a saving.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from paper_repro.energy.scorer import score_on_time
from paper_repro.files.meter.days import ROBUST_SD, Readings, Service, read_meter
from paper_repro.line import Line
from paper_repro.schedule import Schedule
from paper_repro.schema import DAY_MIN
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError, warn

TOLERANCE = 0.05
"""A meter may be smaller than the model's trains by this share."""
LIKENESS = 0.7
"""The least correlation of the meter's hours with the schedule's."""
LATE_MIN = 10
"""For so long around the schedule's trains, a step does not count as idle."""


class Meter(NamedTuple):
    """A meter's whole days, and the published day that the model expects on it."""

    readings: Readings
    service: Service

    @classmethod
    def read(
        cls, path: Path, line: Line, published: Schedule, one_schedule: bool
    ) -> "Meter":
        """See ``read_meter``. The readings must cover the schedule's hours."""
        score = score_on_time(line, published)
        service = Service(
            score.bought.by_minute, int(score.service.start_s.min()) // 60
        )
        meter = cls(read_meter(path, line, service, one_schedule), service)
        trains_kwh = service.by_minute.sum()
        if (share := meter._trains_kwh.sum() / trains_kwh) < 0.99:
            raise InputError(
                f"{path} has a gap: its hours hold only {share:.0%} of what the"
                " schedule's trains need. Give whole days, by the line's own clock."
            )
        times = (meter.day_kwh - 24 * (meter.other_load_kw or 0)) / trains_kwh
        readings_an_hour = 3600 / meter.readings.step_s
        if readings_an_hour > 1 and times > 0.75 * readings_an_hour:
            warn(
                [
                    f"{path} has {times:.1f} times what the line's trains need. If its"
                    " values are kW and not kWh, call their column kw."
                ]
            )
        return meter

    @property
    def _minutes(self) -> Ints:
        """By step, its minutes of the clock."""
        first = self.readings.kwh.columns.to_numpy()[:, None] // 60
        return (first + np.arange(self.readings.step_s // 60)) % DAY_MIN

    @property
    def _trains_kwh(self) -> Floats:
        """What the model's trains need in each step."""
        return self.service.by_minute[self._minutes].sum(axis=1)

    @property
    def other_load_kw(self) -> float | None:
        """The load in the hours without trains; None for daily totals.

        If no reading is without trains, it is the part that does not follow theirs.
        """
        mean_kwh = self.readings.kwh.mean().to_numpy()
        if len(mean_kwh) < 3:
            return None
        shifts = range(-LATE_MIN, LATE_MIN + 1)
        around = np.sum(
            [np.roll(self.service.by_minute, one) for one in shifts], axis=0
        )
        if (idle := ~around[self._minutes].any(axis=1)).any():
            kwh = mean_kwh[idle].mean()
        else:
            _, kwh = np.polyfit(self._trains_kwh, mean_kwh, 1)
        return max(float(kwh), 0.0) * 3600 / self.readings.step_s

    @property
    def day_kwh(self) -> float:
        """The mean day. Hours that the file lacks count with the other load."""
        hours = self.readings.kwh.shape[1] * self.readings.step_s / 3600
        lacking_kwh = (24 - hours) * (self.other_load_kw or 0)
        return float(self.readings.kwh.sum(axis=1).mean() + lacking_kwh)

    def misfits(self, least_kwh: float) -> list[str]:
        """Why it cannot be the meter of trains that need at least so much in a day."""
        found = []
        if self.day_kwh < (1 - TOLERANCE) * least_kwh:
            found.append(
                f"The meter is too small for the model's trains, which need at least"
                f" {least_kwh:,.0f} kWh a day. Check its unit, that it feeds the whole"
                " line, and the train's cars."
            )
        both = pd.DataFrame(
            {"meter": self.readings.kwh.mean(), "model": self._trains_kwh}
        )
        hourly = both.groupby(both.index // 3600).mean()
        has_a_shape = len(hourly) > 2 and hourly.model.std() > 0.1 * hourly.model.mean()
        if has_a_shape and not hourly.corr().model.meter >= LIKENESS:
            found.append(
                "The meter's busy hours are not those of the schedule. Check its clock"
                " and its time zone."
            )
        return found

    def on_usual_days(self, *groups: pd.Index) -> "Meter":
        """Without the days on which, by their totals, another schedule has run.

        Each is held against the weekdays around it, within its own group of dates.
        """
        others: list[pd.Timestamp] = []
        for dates in groups or [self.readings.kwh.index]:
            totals = self.readings.kwh.loc[dates].sum(axis=1)
            weekday = pd.DatetimeIndex(dates).day_of_week
            working = totals.where(weekday < 5)
            if working.count() < 2:
                continue
            usual = (
                working.rolling("21D", center=True).median().fillna(working.median())
            )
            off = totals / usual - 1
            spread = ROBUST_SD * off[weekday < 5].abs().median()
            unusual = off.abs() > max(0.1, 5 * spread)
            for weekend in (weekday == 5, weekday == 6):
                limit = max(0.03, 4 * spread / math.sqrt(weekend.sum() or 1))
                unusual |= weekend & (abs(off[weekend].mean()) > limit)
            others += list(dates[unusual])
        why = "are unlike the usual weekday"
        return self._replace(readings=self.readings.without(pd.Index(others), why))
