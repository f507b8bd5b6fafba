"""A meter's readings as whole service days, with an account of the others."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from paper_repro.files.dates import UNDATED
from paper_repro.files.meter.energies import USED, energies
from paper_repro.files.meter.layout import read_table
from paper_repro.line import Line
from paper_repro.schema import DAY_MIN, DAY_S
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError

SUM = re.compile(r"(?i)total|(?<![a-z])(sum|all)(?![a-z])|合计|总")
SAME_SUM = 0.02
"""A sum agrees with its parts to within this share."""
ROBUST_SD = 1.48
"""From normal values' median distance from their median to their deviation."""


class Service(NamedTuple):
    """The trains' kWh in each minute of the clock, and the minute of the first trip."""

    by_minute: Floats
    first_min: int

    def around(self, start_s: int) -> tuple[float, float]:
        """The shares of its energy before and after the 24 hours from ``start_s``."""
        minutes = self.first_min + np.arange(DAY_MIN)
        shares = self.by_minute[minutes % DAY_MIN] / self.by_minute.sum()
        minutes -= start_s // 60
        return float(shares[minutes < 0].sum()), float(shares[minutes >= DAY_MIN].sum())


class Readings(NamedTuple):
    """Whole service days of a meter.

    Attributes
    ----------
    kwh
        A row for each date, and a column for the second after its midnight at which
        each step starts.
    start_s
        When a day begins, after the midnight of its date.
    account
        Each reading of the file, with its ``date``, ``kwh`` and ``fate``.
    remarks
        In words, how the file was read.
    """

    path: Path
    kwh: pd.DataFrame
    step_s: int
    start_s: int
    account: pd.DataFrame
    remarks: tuple[str, ...]

    def without(self, dates: pd.Index, why: str) -> "Readings":
        """With some more days left out. ``why`` follows "days that"."""
        gone = self.account.date.isin(dates) & (self.account.fate == USED)
        fates = self.account.fate.mask(gone, f"are of days that {why}")
        return self._replace(
            kwh=self.kwh.drop(dates), account=self.account.assign(fate=fates)
        )

    def counted(self) -> str:
        """In words, the readings that are used and those that are not."""

        def amount(rows: pd.DataFrame) -> str:
            return f"{len(rows):,} readings ({rows.kwh.sum():,.0f} kWh)"

        used = self.account.fate == USED
        days = f"{len(self.kwh)} whole {'day' if len(self.kwh) == 1 else 'days'}"
        found = [f"{self.path.name} has {amount(self.account)}."]
        some = (
            "All of them" if used.all() else f"Of these, {amount(self.account[used])}"
        )
        found += [f"{some} are used, and make {days}.", *self.remarks]
        for fate, rows in self.account[~used].groupby("fate"):
            first = ""
            if fate.startswith("are of days"):
                first = f" (days: {rows.date.nunique()}, from {rows.date.min():%F})"
            found.append(f"Left out: {amount(rows)} that {fate}{first}.")
        return " ".join(found)


def _common_step_s(rows: pd.DataFrame, path: Path) -> int:
    """The shortest step of which each of the file's regular steps is a part."""
    counts = rows.step_s.value_counts()
    regular = counts.index[counts >= min(counts.max(), 3)].astype(int)
    if DAY_S % (step_s := math.lcm(*regular)):
        steps = " or ".join(f"{one / 60:g}" for one in sorted(regular))
        raise InputError(
            f"{path} has a reading every {steps} minutes. Give readings at a step that"
            " divides a day, from a minute to a day."
        )
    return step_s


def _day_start_s(rows: pd.DataFrame, step_s: int, service: Service) -> int:
    """The edge of a step from which 24 hours hold most of a day's trains.

    Where several do equally well, it is midnight, or else the middle of the night's
    pause, which leaves most room for trains that the schedule does not show.
    """
    coarsest = rows[rows.step_s == rows.step_s[rows.step_s <= step_s].max()]
    phase_s = int((coarsest.start_s % step_s).mode().min())
    edges_s = np.arange(phase_s - DAY_S, 2 * DAY_S, step_s)
    outside = np.array([sum(service.around(edge_s)) for edge_s in edges_s.tolist()])
    best_s = edges_s[outside <= outside.min() + 1e-9]
    midnights_s = best_s[best_s % DAY_S == 0]
    return int(midnights_s[0] if len(midnights_s) else best_s[len(best_s) // 2])


def _sums(kwh: pd.DataFrame, own: set[str], path: Path) -> list[str]:
    """Of the meters in the columns, those that only add up the others."""

    def is_sum(whole: pd.Series, parts: pd.DataFrame) -> bool:
        added = parts.sum(axis=1, skipna=False)
        off = (whole - added).abs().dropna()
        return bool((off <= SAME_SUM * added.abs().mean()).mean() > 0.9)

    if kwh.shape[1] == 1:
        return []
    named = [name for name in kwh if SUM.search(name) and name not in own]
    parts = kwh.drop(columns=named)
    wholes = [kwh[named].sum(axis=1, skipna=False), *(kwh[name] for name in named)]
    if named and not any(is_sum(whole, parts) for whole in wholes):
        raise InputError(
            f"{path}: {named[0]!r} is named like a sum, but the other meters do not add"
            " up to it. Keep only that sum, or only its parts; or give it another name."
        )
    for name in parts.columns.difference(own) if parts.shape[1] > 1 else ():
        if is_sum(parts[name], parts.drop(columns=name)):
            raise InputError(
                f"{path}: {name!r} reads as much as all the other meters together, so"
                " it seems to be their sum. Remove it; or if it is a meter of its own,"
                " add all of them up to one."
            )
    return named


def _outages(kwh: pd.DataFrame) -> pd.Series:
    """By date, whether a meter reads 0 at a time at which that is far from usual."""
    by_time = kwh.where(kwh > 0).groupby("second")
    usual = by_time.transform("median")
    scatter = (kwh.where(kwh > 0) - usual).abs().groupby("second").transform("median")
    mostly = (kwh > 0).groupby("second").transform("mean") >= 0.5
    outage = (kwh <= 0) & mostly & (usual > 4 * ROBUST_SD * scatter)
    nothing = kwh.sum(axis=1).groupby("date").sum() <= 0
    return outage.any(axis=1).groupby("date").any() | nothing


def _require_like_totals(readings: Readings, steps_s: pd.Series) -> None:
    """Days at a longer step must hold as much, or else readings are only missing."""
    totals = readings.kwh.sum(axis=1).groupby(steps_s).median()
    if totals.max() > 1.25 * totals.min():
        found = (f"{kwh:,.0f} kWh at {s / 60:g} minutes" for s, kwh in totals.items())
        raise InputError(
            f"{readings.path} changes its step, and its usual day changes with it:"
            f" {', and '.join(found)}. Check the unit, and whether rows are missing;"
            " or give only the days of one step."
        )


def read_meter(
    path: Path, line: Line, service: Service, one_schedule: bool
) -> Readings:
    """The service days that have each of the usual readings once.

    If all days ran ``one_schedule``, the file's first hours may complete its last day.
    """
    table = read_table(path)
    every = energies(table, path, line.timezone, service.by_minute.sum())
    every = every.assign(date=pd.NaT).astype({"date": "datetime64[s]"})
    rows = every[every.fate == USED].astype({"whole": bool, "doubled": bool})
    step_s = _common_step_s(rows, path)
    start_s = _day_start_s(rows, step_s, service)
    middle_s = rows.start_s + rows.step_s / 2 - start_s
    span_s = (rows.start_s + rows.step_s).max() - rows.start_s.min()
    if one_schedule and (span_s := round(span_s)) % DAY_S == 0:
        first_s = math.ceil((rows.start_s.min() - start_s) / DAY_S) * DAY_S
        middle_s = first_s + (middle_s - first_s) % span_s
    rows["date"] = UNDATED + pd.to_timedelta(middle_s // DAY_S, unit="D")
    rows["second"] = (start_s + middle_s % DAY_S // step_s * step_s).astype(int)
    every.loc[rows.index, "date"] = rows.date

    cells = rows.assign(covered_s=rows.step_s * rows.whole).groupby(
        ["date", "second", "substation"]
    )
    covered_s = cells.covered_s.sum().unstack(fill_value=0)
    kwh = cells.kwh.sum().unstack().where(covered_s == step_s)
    own = {one.name for one in line.network.substations} if line.network else set()
    sums = _sums(kwh, own, path)
    kwh = kwh.drop(columns=sums)
    if set(kwh) < own:
        raise InputError(
            f"{path} has no readings of {', '.join(sorted(own - set(kwh)))}. Give those"
            " of all the line's substations, or their sum."
        )
    for name in sums:
        is_sum = (every.substation == name) & (every.fate == USED)
        every.loc[is_sum, "fate"] = f"are of {name!r}, which adds up other meters"

    days = kwh.sum(axis=1, skipna=False).unstack()
    listed = covered_s.sum(axis=1).unstack().count()
    days = days.loc[:, listed > len(days) / 3]  # a file may lack its nights
    odd_hours = rows.index[
        ~rows.second.isin(days.columns) & ~rows.substation.isin(sums)
    ]
    every.loc[odd_hours, "fate"] = "are of hours that most days lack"

    remarks = []
    if running := bool(rows.running.any()):
        remarks.append("They are running totals, so their differences are used.")
    if kwh.shape[1] > 1:
        remarks.append(f"These meters are added up: {', '.join(map(repr, kwh))}.")
    if table.unread:
        remarks.append(
            f"These columns are not read: {', '.join(map(repr, table.unread))}."
        )
    account = every.loc[every.value.notna(), ["date", "kwh", "fate"]]
    found = Readings(path, days, step_s, start_s, account, tuple(remarks))
    twice = (covered_s > step_s).any(axis=1).groupby("date").any()
    faults = {
        "have a time twice, as when the clocks go back": twice
        | rows.groupby("date").doubled.any(),
        f"have a gap{' or a reset' * running}": days.isna().any(axis=1),
        "have a reading of 0, far below the usual one": _outages(kwh),
    }
    for why, faulty in faults.items():
        found = found.without(found.kwh.index[faulty[found.kwh.index]], why)
    if found.kwh.empty:
        raise InputError(f"{found.counted()} Give a whole day on which trains run.")
    _require_like_totals(found, rows.groupby("date").step_s.median().astype(int))
    return found
