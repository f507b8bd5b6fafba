"""A trial of two schedules on alternate days: how long it takes, and what it shows."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from paper_repro.energy.plans import schedule_of
from paper_repro.energy.scorer import score_on_time
from paper_repro.files.meter import Readings, read_dates
from paper_repro.line import Line
from paper_repro.operations.metering import metered_days, usual_days
from paper_repro.support.errors import InputError, kinds_checked
from paper_repro.support.storage import user_path

FEWEST_DAYS = 5
"""Fewer do not show how a meter's days scatter."""
POWER = 2.8
"""The standard errors at which a two-sided test at 5% succeeds four times in five."""


def trial_days(readings: Readings, saved_kwh: float) -> int | None:
    """The days that would show a daily saving; None if that cannot be told."""
    if len(readings.kwh) < FEWEST_DAYS or saved_kwh <= 0:
        return None
    # In the differences of successive days, the season drops out.
    scatter_kwh = readings.kwh.sum(axis=1).diff().std() / math.sqrt(2)
    return 2 * max(math.ceil(2 * (POWER * scatter_kwh / saved_kwh) ** 2), 1)


@dataclass(frozen=True, repr=False)
class Trial:
    """What ``trial`` measures.

    Attributes
    ----------
    saved_kwh_per_day, low, high
        The mean difference between neighbouring days, and Student's 95% interval.
    days, counted
        How many days are in those pairs; and in words, which were left out.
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
        verdict = "That does not yet show a saving, or a loss."
        if self.low > 0 or self.high < 0:
            verdict = f"That shows a {'saving' if self.low > 0 else 'loss'}."
        return (
            f"The retimed days saved {self.saved_kwh_per_day:z,.0f} kWh a day, with 95%"
            f" confidence {self.low:z,.0f} to {self.high:z,.0f}. {verdict}\n"
            f"{self.counted} Of those, {self.days} have a neighbour of the other kind."
        )


@kinds_checked
def trial(line: Line, meter: str | Path, retimed_days: str | Path) -> Trial:
    """Measure a saving from a meter, over days on which two schedules took turns.

    Parameters
    ----------
    line
        From ``load_line``. It only serves to check the readings.
    meter
        A CSV file with ``start, kwh``, and optionally ``substation``.
    retimed_days
        A CSV file with a column ``date``. On other days the published schedule ran.
    """
    listed = read_dates(user_path(retimed_days))
    day = score_on_time(line, schedule_of(line)).bought
    readings = metered_days(user_path(meter), line, day)
    dates = readings.kwh.index
    is_listed = dates.isin(listed)
    readings = usual_days(readings, dates[is_listed], dates[~is_listed])
    saved_kwh = []
    waiting: dict[bool, float] = {}
    for date, kwh in readings.kwh.sum(axis=1).items():
        waiting[date in listed] = kwh  # of several in a row, the last is the neighbour
        if len(waiting) == 2:
            saved_kwh.append(waiting.pop(False) - waiting.pop(True))
    if len(saved_kwh) < 2:
        raise InputError(
            f"{readings.counted()} {is_listed.sum()} are in {retimed_days}, and a trial"
            " needs two pairs of a published and a retimed day. Check the dates, and"
            " let the schedules take turns for longer."
        )
    mean_kwh = float(np.mean(saved_kwh))
    half_kwh = float(stats.t.ppf(0.975, len(saved_kwh) - 1) * stats.sem(saved_kwh))
    ends = (mean_kwh - half_kwh, mean_kwh + half_kwh)
    return Trial(mean_kwh, *ends, 2 * len(saved_kwh), readings.counted())
