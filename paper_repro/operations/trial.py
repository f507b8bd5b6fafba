"""A trial of two schedules on alternate days: what it shows, and how long it takes.

Method
------
Days differ by the weekday and with the weather, and neither may pass for a saving. So
the daily totals are fitted by least squares, with a level for each weekday, a trend
that may bend every four weeks, and the effect of the schedule. Its interval is
Student's.
"""

import bisect
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from paper_repro.energy.plans import schedule_of
from paper_repro.files.dates import read_dates
from paper_repro.line import Line
from paper_repro.operations.metering import Meter
from paper_repro.schema import DAY_S
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError, kinds_checked, warn
from paper_repro.support.storage import user_path
from paper_repro.support.text import clock

FEWEST_DAYS = 5
"""Fewer do not show how a meter's days scatter."""
USUAL_SCATTER = 0.02
"""Without readings, the standard deviation of a day is assumed to be this share."""
TREND_DAYS = 28
CONFIDENCE = 0.95
POWER = 0.8
SEPARATE = 1 / 3
"""Of the variance between old and new days, at least this share must be left once the
weekdays and the trend are allowed for."""
WITHIN_A_DAY = 0.9
"""At least this share of a service day's energy must lie in one of the meter's days."""
LONGEST_DAYS = 10**6
ALTERNATE = (
    "Let the schedules take turns from day to day for two weeks or more, so that each"
    " day of the week has had both."
)


def _weekdays(dates: pd.DatetimeIndex) -> Floats:
    return pd.get_dummies(dates.day_of_week).to_numpy(float)


def _trend(dates: pd.DatetimeIndex) -> Floats:
    """Columns whose weighted sum is any line that bends only at the knots."""
    days = (dates - dates.min()).days.to_numpy()
    knots = np.linspace(0, days.max(), max(round(days.max() / TREND_DAYS), 1) + 1)
    return np.column_stack([np.interp(days, knots, one) for one in np.eye(len(knots))])


def _left_by(values: Floats, *causes: Floats) -> tuple[Floats, int]:
    """What some causes leave unexplained, and its degrees of freedom."""
    columns = np.hstack(causes)
    weights, _, rank, _ = np.linalg.lstsq(columns, values)
    return values - columns @ weights, len(values) - int(rank)


def _sharpness(count: int, weekdays: list[int]) -> tuple[float, float]:
    """For so many days: σ over the standard error, and the degrees of freedom.

    Beyond half a year, both go on in proportion.
    """
    fitted = min(count, 26 * len(weekdays))
    week, day = np.divmod(np.arange(fitted), len(weekdays))
    dates = pd.to_datetime(7 * week + np.take(weekdays, day), unit="D")
    left, freedom = _left_by((week + day) % 2, _weekdays(dates), _trend(dates))
    return float(np.sqrt(left @ left * count / fitted)), (freedom - 1) * count / fitted


def trial_days(totals_kwh: pd.Series, saved_kwh: float) -> int | None:
    """The fewest days in which ``trial`` finds a saving four times in five.

    ``totals_kwh`` are metered days, by date; the trial runs on the same days of the
    week. A few days show their scatter only roughly, so the chance of success is the
    mean over what that scatter may truly be. None if there are too few days to tell.
    """
    if len(totals_kwh) < FEWEST_DAYS or saved_kwh <= 0:
        return None
    dates = pd.DatetimeIndex(totals_kwh.index)
    left, freedom = _left_by(totals_kwh.to_numpy(), _weekdays(dates), _trend(dates))
    if freedom < 3:  # the weekdays' own pattern then counts as scatter
        left, freedom = _left_by(totals_kwh.to_numpy(), _trend(dates))
    chi_squared = stats.chi2.ppf(np.linspace(0.005, 0.995, 100), freedom)
    scatters_kwh = np.sqrt(left @ left / chi_squared).clip(saved_kwh / 100)
    return _fewest_days(saved_kwh / scatters_kwh, sorted(set(dates.day_of_week)))


def usual_trial_days(day_kwh: float, saved_kwh: float) -> int:
    """The same in weekdays, for a meter whose days have the ``USUAL_SCATTER``."""
    ratio = min(saved_kwh / (USUAL_SCATTER * day_kwh), 100)
    return _fewest_days(np.array([ratio]), list(range(5)))


def _fewest_days(ratios: Floats, weekdays: list[int]) -> int:
    """``ratios`` are equally likely values of the saving over a day's scatter."""

    def succeeds(count: int) -> bool:
        sharpness, freedom = _sharpness(count, weekdays)
        if freedom < 1:
            return False
        needed = stats.t.ppf((1 + CONFIDENCE) / 2, freedom)
        chances = stats.nct.sf(needed, freedom, sharpness * ratios)
        return bool(chances.mean() >= POWER)

    counts = range(2 * len(weekdays), LONGEST_DAYS + 1, 2)
    return counts[bisect.bisect_left(counts, True, hi=len(counts) - 1, key=succeeds)]


def fitted_saving(totals_kwh: pd.Series, retimed: Floats) -> tuple[float, float]:
    """The daily saving, and half the width of its interval.

    ``retimed`` is, by day, the share of its trains that ran to the new schedule.
    """
    dates = pd.DatetimeIndex(totals_kwh.index)
    causes = _weekdays(dates), _trend(dates)
    turns, freedom = _left_by(retimed, *causes)
    if freedom < 3 or not retimed.var():
        raise InputError(
            f"{retimed.round().sum():.0f} of the {len(dates)} days are retimed ones,"
            f" which is too little to show a saving. Check the dates. {ALTERNATE}"
        )
    if _left_by(retimed, causes[0])[0].var() < SEPARATE * retimed.var():
        raise InputError(
            "The retimed days are mostly the same days of the week, so a saving cannot"
            f" be told from the difference between weekdays. {ALTERNATE}"
        )
    if turns.var() < SEPARATE * retimed.var():
        raise InputError(
            "The retimed days come in one or two long stretches, so a saving cannot be"
            f" told from a change in the weather. {ALTERNATE}"
        )
    left_kwh, _ = _left_by(totals_kwh.to_numpy(), *causes)
    effect_kwh = turns @ left_kwh / (turns @ turns)
    left_kwh -= effect_kwh * turns
    error_kwh = np.sqrt(left_kwh @ left_kwh / (freedom - 1) / (turns @ turns))
    half_kwh = stats.t.ppf((1 + CONFIDENCE) / 2, freedom - 1) * error_kwh
    return float(-effect_kwh), float(half_kwh)


@dataclass(frozen=True, repr=False)
class Trial:
    """What ``trial`` measures.

    Attributes
    ----------
    saved_kwh_per_day, low, high
        The effect of the new schedule, and Student's 95% interval.
    days, counted
        How many days are fitted; and in words, which readings were left out.
    """

    saved_kwh_per_day: float
    low: float
    high: float
    days: int
    counted: str

    def to_dict(self) -> dict[str, Any]:
        """The values that ``trial --json`` prints."""
        return asdict(self)

    def __repr__(self) -> str:
        verdict = "The trial does not yet show a saving, or a loss."
        if self.low > 0 or self.high < 0:
            verdict = f"The trial shows a {'saving' if self.low > 0 else 'loss'}."
        return (
            f"{verdict} The retimed days saved {self.saved_kwh_per_day:z,.0f} kWh a"
            f" day, with 95% confidence {self.low:z,.0f} to {self.high:z,.0f} kWh. That"
            " allows for the day of the week and for a slow trend.\n"
            f"{self.counted}"
        )


def _retimed_share(meter: Meter, listed: pd.DatetimeIndex) -> Floats:
    """By metered day, the share of its trains that ran to the new schedule.

    Daily totals may count a day's first trips with the day before, or its last with
    the next.
    """
    readings = meter.readings
    before, after = meter.service.around(readings.start_s)
    if (within := 1 - before - after) < WITHIN_A_DAY:
        raise InputError(
            f"{readings.path}: by the line's time zone, each of the meter's days begins"
            f" at {clock(readings.start_s % DAY_S)[:5]}, and holds only {within:.0%}"
            " of one service day. Give readings by the hour; or if the totals are of"
            " local days, give their dates without a time or UTC."
        )
    shares = {1: before, 0: within, -1: after}
    dates = pd.DatetimeIndex(readings.kwh.index)
    parts = [
        share * dates.shift(days, "D").isin(listed) for days, share in shares.items()
    ]
    return np.sum(parts, axis=0)


@kinds_checked
def trial(line: Line, meter: str | Path, retimed_days: str | Path) -> Trial:
    """Measure a saving from a meter, over days on which two schedules took turns.

    Parameters
    ----------
    line
        From ``load_line``. Its schedule says when a service day begins and ends.
    meter
        A CSV file of readings, as ``docs/decision.md`` describes it.
    retimed_days
        A CSV file with a column ``date``. On other days the published schedule ran.

    Raises
    ------
    InputError
        If the dates cannot separate the schedule from the weekday and the weather.
    """
    found = Meter.read(user_path(meter), line, schedule_of(line), one_schedule=False)
    dates = found.readings.kwh.index
    listed = read_dates(user_path(retimed_days), found.readings.account.date.dropna())
    found = found.on_usual_days(dates[dates.isin(listed)], dates[~dates.isin(listed)])
    totals_kwh = found.readings.kwh.sum(axis=1)
    counted = (
        f"{found.readings.counted()} Of the {len(listed)} dates in"
        f" {Path(retimed_days).name}, {listed.isin(totals_kwh.index).sum()} are among"
        " the days that are used."
    )
    retimed = _retimed_share(found, listed)
    try:
        saved_kwh, half_kwh = fitted_saving(totals_kwh, retimed)
    except InputError as error:
        raise InputError(f"{retimed_days}: {error}\n{counted}") from None
    warn(found.misfits(0.5 * found.service.by_minute.sum()))  # the train may be assumed
    ends = (saved_kwh - half_kwh, saved_kwh + half_kwh)
    return Trial(saved_kwh, *ends, len(totals_kwh), counted)
