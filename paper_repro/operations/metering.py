"""A meter's days, explained as the trains' supply plus a constant other load."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from paper_repro.energy.money import Bought
from paper_repro.files.meter import Readings, read_meter
from paper_repro.line import Line
from paper_repro.schema import DAY_MIN, DAY_S
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError, warn

TOLERANCE = 0.05
"""A sample fits if its published day is within this share of the meter's trains."""
FEWEST = 5
"""Where fewer samples fit, so many of the nearest count."""
LIKENESS = 0.7
"""The least correlation of the meter's hours with the schedule's."""
LATE_MIN = 10
"""For so long around the schedule's trains, a step does not count as idle."""


def _by_step(readings: Readings, by_minute: Floats) -> Floats:
    """The sums of some values over each of the meter's steps."""
    first = readings.kwh.columns.to_numpy()[:, None] // 60
    minutes = (first + np.arange(readings.step_s // 60)) % DAY_MIN
    return by_minute[minutes].sum(axis=1)


def other_load_kw(readings: Readings, day: Bought) -> float | None:
    """The load in the hours without trains; None for daily totals.

    If no reading is without trains, it is the part that does not follow theirs.
    """
    mean_kwh = readings.kwh.mean().to_numpy()
    if len(mean_kwh) < 3:
        return None
    around = sum(np.roll(day.by_minute, m) for m in range(-LATE_MIN, LATE_MIN + 1))
    if (idle := _by_step(readings, np.asarray(around)) == 0).any():
        kwh = mean_kwh[idle].mean()
    else:
        _, kwh = np.polyfit(_by_step(readings, day.by_minute), mean_kwh, 1)
    return max(float(kwh), 0.0) * 3600 / readings.step_s


def _trains_kwh(readings: Readings, other_kw: float | None) -> float:
    hours = readings.kwh.shape[1] * readings.step_s / 3600
    return float(readings.kwh.sum(axis=1).mean() - hours * (other_kw or 0))


def metered_days(path: Path, line: Line, day: Bought) -> Readings:
    """A meter's whole days, which must cover the hours of the published ``day``."""
    day_kwh = day.by_minute.sum()
    readings = read_meter(path, line, day_kwh)
    if (share := _by_step(readings, day.by_minute).sum() / day_kwh) < 0.99:
        raise InputError(
            f"{path} has a gap: its hours hold only {share:.0%} of what the schedule's"
            " trains need. Give whole days, by the line's own clock."
        )
    times = _trains_kwh(readings, other_load_kw(readings, day)) / day_kwh
    if readings.step_s < 3600 and times > 0.75 * 3600 / readings.step_s:
        warn(
            [
                f"{path} has {times:.1f} times what the line's trains need. If its"
                " values are kW and not kWh, call their column kw."
            ]
        )
    return readings


def usual_days(readings: Readings, *groups: pd.Index) -> Readings:
    """Without the days on which, by their totals, another schedule has run.

    Each is held against the weekdays around it, within its own group of dates.
    """
    others: list[pd.Timestamp] = []
    for dates in groups or [readings.kwh.index]:
        totals = readings.kwh.loc[dates].sum(axis=1)
        weekday = pd.DatetimeIndex(dates).day_of_week
        working = totals.where(weekday < 5)
        if working.count() < 2:
            continue
        usual = working.rolling("21D", center=True).median().fillna(working.median())
        off = totals / usual - 1
        spread = 1.48 * off[weekday < 5].abs().median()  # a robust standard deviation
        unusual = off.abs() > max(0.1, 5 * spread)
        for weekend in (weekday == 5, weekday == 6):
            limit = max(0.03, 4 * spread / math.sqrt(weekend.sum() or 1))
            unusual |= weekend & (abs(off[weekend].mean()) > limit)
        others += list(dates[unusual])
    left_out = readings.left_out | {"as unlike the usual weekday": sorted(others)}
    return readings._replace(kwh=readings.kwh.drop(others), left_out=left_out)


class Fit(NamedTuple):
    """A meter held against the samples. ``kept`` is empty if none fits, and why."""

    readings: Readings
    other_load_kw: float | None
    day_kwh: float
    kept: pd.Index
    finding: str


def fit(readings: Readings, day: Bought, published_kwh: pd.Series) -> Fit:
    """Which samples explain a meter, by what their published day buys."""
    other_kw = other_load_kw(readings, day)
    trains_kwh = _trains_kwh(readings, other_kw)
    day_kwh = trains_kwh + DAY_S / 3600 * (other_kw or 0)
    off = published_kwh / max(trains_kwh, 1e-9) - 1
    finding = f"The meter counts {day_kwh:,.0f} kWh a day."
    if other_kw is None:
        kept = off.index[off <= TOLERANCE]
        finding += (
            " Such totals cannot tell trains from other load, and only bound them."
        )
    else:
        count = max((off.abs() <= TOLERANCE).sum(), FEWEST)
        within = off.min() <= TOLERANCE and off.max() >= -TOLERANCE
        kept = off.abs().nsmallest(count * within).index
        finding += (
            f" A load of {other_kw:,.0f} kW is not trains, which leaves them"
            f" {trains_kwh:,.0f} kWh."
        )
        both = pd.DataFrame({"meter": readings.kwh.mean()})
        both["model"] = _by_step(readings, day.by_minute)
        hourly = both.groupby(both.index // 3600).mean()
        has_a_shape = hourly.model.std() > 0.1 * hourly.model.mean()
        if has_a_shape and not hourly.corr().model.meter >= LIKENESS:
            kept = kept[:0]
            finding += " Its hours do not follow the schedule's: check its clock."
    if kept.empty:
        finding += (
            f" No sample fits it: they need {published_kwh.min():,.0f} to"
            f" {published_kwh.max():,.0f} kWh. So the saving is the model's own, and is"
            " not scaled to the meter. Check the train, and what the meter feeds."
        )
    return Fit(readings, other_kw, day_kwh, kept, finding)
