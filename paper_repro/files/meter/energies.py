"""From a meter's values to energies: each reading's start, its step and its kWh."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.files.dates import read_stamps, refuse
from paper_repro.files.meter.layout import Table
from paper_repro.files.text import header_key
from paper_repro.schema import DAY_S
from paper_repro.support.errors import InputError

REGULAR = 3
"""So many equal gaps in a row show a step. Fewer may be readings that are missing."""
USED = ""
"""The ``fate`` of a reading that nothing has ruled out."""


def _steps_s(times_s: pd.Index) -> pd.Series:
    """For each of some rising times, the step from there on, which may change."""
    gaps_s = pd.Series(np.diff(times_s, append=np.nan), times_s)
    in_a_row = gaps_s.groupby((gaps_s != gaps_s.shift()).cumsum()).transform("count")
    steps_s = gaps_s.where(in_a_row >= REGULAR).ffill().bfill()
    steps_s = steps_s.fillna(gaps_s.min()).fillna(DAY_S)
    return np.fmin(steps_s, gaps_s).astype(int)


def _are_running_totals(values: pd.Series, least_kwh_per_s: float) -> bool:
    """Whether values hardly ever fall, and rise by more than a season would."""
    rises = values.diff()
    gains = rises[rises > 0]
    falls = (rises < 0).sum()
    rarely_falls = falls <= max(0.05 * len(gains), len(gains) >= 8)
    if len(gains) < 3 or not rarely_falls:
        return False
    return gains.sum() > least_kwh_per_s * np.ptp(values.index)


def _of_one_meter(
    rows: pd.DataFrame, ends: bool, least_kwh_per_s: float
) -> pd.DataFrame:
    """Add ``step_s``, ``kwh``, and how long ``before_s`` its stamp each one starts."""
    firsts = rows.drop_duplicates("time_s").set_index("time_s").sort_index()
    totals = firsts.value.dropna()
    running = not firsts.is_power.any() and _are_running_totals(totals, least_kwh_per_s)
    times_s = firsts.index
    if ends and not running:
        steps_s = _steps_s(-times_s[::-1])[::-1].set_axis(times_s)
    else:
        steps_s = _steps_s(times_s)
    step_s = rows.time_s.map(steps_s)
    kwh = rows.value * np.where(rows.is_power, step_s / 3600, 1)
    whole = kwh.notna()
    if running:  # each holds at its stamp. A reset, or a 0, hides what was used.
        totals = totals[(totals > 0) | (totals.index == totals.index[0])]
        rises = totals.shift(-1) - totals
        kwh = rows.time_s.map(rises.where(rises >= 0)).mask(rows.duplicated("time_s"))
        whole = kwh.notna() & (rows.time_s + step_s).isin(totals.index)
    before_s = step_s * (ends and not running)
    return rows.assign(
        step_s=step_s, kwh=kwh, whole=whole, before_s=before_s, running=running
    )


def _require_one_name_each(rows: pd.DataFrame, path: Path) -> None:
    """Two names are one substation's if they look alike, or never stand together."""
    spans = rows.groupby("substation", sort=False).agg(
        row=("row", "first"), times=("time_s", frozenset)
    )
    for one, other in combinations(spans.itertuples(), 2):
        alike = header_key(one.Index) == header_key(other.Index)
        if alike or one.times.isdisjoint(other.times):
            why = "look alike" if alike else "never have a reading at the same time"
            raise InputError(
                f"{path}, rows {one.row} and {other.row}: {one.Index!r} and"
                f" {other.Index!r} {why}, so they seem to be one substation that is"
                " spelt in two ways. Give it one name."
            )


def energies(
    table: Table, path: Path, timezone: str, trains_kwh: float
) -> pd.DataFrame:
    """Each reading with ``start_s`` by the line's clock, ``step_s``, ``kwh``, ``fate``.

    One is ``whole`` if its kWh are those of just its own step, and ``running`` if it
    was a running total. ``trains_kwh`` is roughly what the line's trains need in a day.
    """
    rows = table.readings.rename_axis("row").reset_index()
    untimed = rows[(rows.stamp == "") & rows.value.notna()]
    untimed = untimed.assign(
        kwh=untimed.value.mask(untimed.is_power), fate="have no time"
    )
    rows = rows[rows.stamp != ""]
    written, in_utc = read_stamps(rows.set_index("row").stamp, path)
    local = written
    if in_utc or table.in_utc:
        local = (
            written.dt.tz_localize("UTC").dt.tz_convert(timezone).dt.tz_localize(None)
        )
    for name, moments in {"time_s": written, "local_s": local}.items():
        rows[name] = moments.to_numpy().astype("datetime64[s]").astype(np.int64)
    _require_one_name_each(rows, path)

    repeated = rows.duplicated(["time_s", "substation", "value"])
    doubled = rows.duplicated(["time_s", "substation"]) & ~repeated
    if doubled.mean() > 0.25:
        remedy = (
            "is there again with another value, as many times are. Give each reading"
            " its date and time, and several meters a column substation"
        )
        refuse(rows[doubled].set_index("row").stamp, path, remedy)
    rows = rows.assign(doubled=doubled, fate=np.where(repeated, "repeat another", USED))
    least_kwh_per_s = 0.1 * trains_kwh / DAY_S / rows.substation.nunique()
    meters = (one for _, one in rows.groupby("substation"))
    rows = pd.concat(_of_one_meter(one, table.ends, least_kwh_per_s) for one in meters)
    if rows.running.nunique() > 1:
        names = rows.groupby("running").substation.first()
        raise InputError(
            f"{path}: {names[True]!r} has running totals, and {names[False]!r} has not."
            " Keep one kind of reading."
        )
    rows["start_s"] = rows.local_s - rows.before_s
    return pd.concat([rows.sort_index(), untimed])
