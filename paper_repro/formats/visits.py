"""An operator's records of its trains at their stops, as one tidy table."""

from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.files import text
from paper_repro.files.dates import possible_dates
from paper_repro.files.headers import find_header
from paper_repro.files.tables import read_rows
from paper_repro.formats.survey import TOTALS
from paper_repro.schema import DAY_S, Column
from paper_repro.support.errors import InputError
from paper_repro.support.text import clock_seconds

MISSING = ("NA", "NaN")
NOT_SERVED = ("skipped", "missing")
ALIASES = {
    "trip_id_performed": "trip trip_id",
    "service_date": "date",
    "route_id": "route",
    "trip_stop_sequence": "stop_sequence sequence",
    "stop_id": "station code stop",
    "actual_arrival_time": "arrival arrival_time actual_arrival",
    "actual_departure_time": "departure departure_time actual_departure",
    "schedule_departure_time": "scheduled_departure scheduled_departure_time",
    "door_open": "",
    "door_close": "",
    "dwell": "dwell_s",
    "door_status": "",
    "schedule_relationship": "",
}
"""TIDES's names for the columns, and those of a plain table."""
COLUMNS = tuple(
    Column(name, "text", aliases=words, optional=True)
    for name, words in ALIASES.items()
)
TIMES = [
    "actual_arrival_time",
    "actual_departure_time",
    "schedule_departure_time",
    "door_open",
    "door_close",
]
ARRIVAL, DEPARTURE, DUE, OPEN, CLOSE = TIMES
NO_DATE = r"(0\d|1[0-8])\d\d-\d\d-\d\d|9999-"
"""What databases write for a time that is not known, such as the year 0001."""
UNDATED_S = 2 * DAY_S
OTHER_DAY_S = 6 * 3600
"""Rows of one trip's name that lie further apart are of different days."""


def _since_1970(moments: pd.Series) -> pd.Series:
    return (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds()


def _seconds(cells: pd.Series, path: Path) -> pd.Series:
    """From dates with times, Unix times, times of day or seconds since midnight."""
    cells = cells.mask(cells.str.match(NO_DATE, na=False))
    iso = cells[cells.str.match(r"\d{4}[-/]?\d\d[-/]?\d\d[T ]", na=False)]
    moments = pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce")
    seconds = _since_1970(moments).reindex(cells.index)
    spelt = cells[cells.str.match(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}[T ]", na=False)]
    if len(spelt):
        seconds = seconds.fillna(_since_1970(possible_dates(spelt)[0]))
    unix = pd.to_numeric(cells, errors="coerce").astype(float)
    seconds = seconds.fillna(unix.where(unix < 1e11, unix / 1000).where(unix > 1e8))
    # 73000 may be 07:30:00, unless some value shows that it is not.
    if ((unix % 100 >= 60) | (unix % 10_000 >= 6000)).any():
        seconds = seconds.fillna(unix.where(unix.between(0, UNDATED_S)))
    for row, cell in cells[cells.notna() & seconds.isna()].items():
        try:
            seconds[row] = clock_seconds(cell)
        except ValueError:
            raise InputError(
                f"{path}, row {row}: {cells.name} {cell!r} is not a time. Write it as"
                " 2024-02-07T07:30:00 or 07:30:00."
            ) from None
    return seconds


def _on_one_clock(cells: pd.DataFrame, seconds: pd.DataFrame) -> pd.DataFrame:
    """A time without a zone or a date takes those of the other times in its row."""
    zones = cells.apply(lambda one: one.str.extract(r":\d\d\S*? ?([+-][\d:]+|Z)$")[0])
    zone = zones.bfill(axis=1).iloc[:, 0].ffill().bfill().fillna("Z")
    midnight = pd.to_datetime("1970-01-01T00:00" + zone, format="ISO8601", utc=True)
    is_unix = cells.apply(pd.to_numeric, errors="coerce").astype(float) > UNDATED_S
    local = zones.isna() & ~is_unix
    dated_s = seconds.where(seconds > UNDATED_S)
    seconds = seconds + local.mul(_since_1970(midnight), axis=0)
    near_s = dated_s.max(axis=1).ffill().bfill()
    days = seconds.rsub(near_s, axis=0).div(DAY_S).round().where(dated_s.isna())
    return seconds + DAY_S * days.fillna(0)


def _numbers(cells: pd.Series, path: Path) -> pd.Series:
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce").astype(float)
    for row, cell in cells[~np.isfinite(numbers)].dropna().items():
        raise InputError(
            f"{path}, row {row}: {cells.name} {cell!r} is not a number. Correct it."
        )
    return numbers


def _with_trips(table: pd.DataFrame) -> pd.DataFrame:
    """Number each day's trips, and carry times of day on past midnight."""
    keys = table[["service_date", "route_id", "trip_id_performed"]]
    name = keys.fillna("").agg(" ".join, axis=1)
    times = table[TIMES]
    latest_s = times.max(axis=1).groupby(name).transform("max")
    after_midnight = times.rsub(latest_s, axis=0).gt(DAY_S / 2) & times.lt(DAY_S)
    table[TIMES] = times + DAY_S * after_midnight
    table["moment_s"] = table[[DEPARTURE, ARRIVAL, DUE]].bfill(axis=1).iloc[:, 0]
    table = table.assign(name=name).sort_values(["name", "moment_s"], kind="stable")
    another = (table.name != table.name.shift()) | (table.moment_s.diff() > OTHER_DAY_S)
    return table.assign(trip=another.cumsum())


def _laps(table: pd.DataFrame) -> pd.Series:
    """How often each row's trip has come round to its first station, as on a ring."""
    stops = table.stop_id.fillna("")
    at_first = stops == stops.groupby(table.trip).transform("first")
    arrives = (stops != stops.shift(fill_value="")) & table.moment_s.notna()
    stations = (~table.duplicated(["trip", "stop_id"])).groupby(table.trip).cumsum()
    return (at_first & arrives & (stations > 2)).groupby(table.trip).cumsum()


def read_visits(path: Path) -> tuple[pd.DataFrame, dict[str, int]]:
    """Each visit once, in order and with times in s; and the other rows, by why."""
    grid, rows = read_rows(path, COLUMNS)
    top, found = find_header(grid, COLUMNS)
    if "trip_id_performed" not in found or not rows:
        raise InputError(
            f"{path} has no visits. Give it a column trip or trip_id_performed,"
            " and a row for each trip and stop."
        )
    table = pd.DataFrame(rows, columns=["row", *ALIASES], dtype=object).set_index("row")
    # A plain table may have a station called NA. In TIDES that means no value.
    coded = table.trip_stop_sequence.isna().all()
    blank = table.isin(MISSING).assign(trip_id_performed=False)
    blank["stop_id"] &= not coded
    table = table.mask(blank).astype("string")
    words = table[["trip_id_performed", "service_date"]].fillna("").map(text.header_key)
    lone = table.count(axis=1) == 1
    total = words.isin(TOTALS.split()).any(axis=1)
    no_visit = total | table.trip_id_performed.isna() | lone
    table = table[~no_visit].copy()
    headers = {name: text.clean(grid[top][found[name][0][0]]) for name in found}
    times = {n: _seconds(table[n].rename(headers.get(n)), path) for n in TIMES}
    table[TIMES] = _on_one_clock(table[TIMES], pd.DataFrame(times))
    for name in ("trip_stop_sequence", "dwell"):
        table[name] = _numbers(table[name].rename(headers.get(name)), path)
    arrival_s = table[ARRIVAL].fillna(table[OPEN])
    departure_s = table[DEPARTURE].fillna(table[CLOSE])
    table[ARRIVAL] = arrival_s.fillna(departure_s - table.dwell)
    table[DEPARTURE] = departure_s.fillna(arrival_s + table.dwell)
    shut = table.door_status.str.contains("not open", case=False, na=False)
    unserved = table.schedule_relationship.str.lower().isin(NOT_SERVED)
    table["stops"] = ~(shut | unserved)
    table = _with_trips(table)
    # A trip that lacks one of its numbers goes by its times and stations instead.
    numbered = table.trip_stop_sequence.notna().groupby(table.trip).transform("all")
    table["trip_stop_sequence"] = table.trip_stop_sequence.where(numbered)
    table["lap"] = _laps(table).mask(numbered)
    table["station"] = table.stop_id.mask(numbered)

    # Of a doubled row, the one with the most values counts.
    place = ["trip", "trip_stop_sequence", "lap", "station"]
    fullest = table.count(axis=1).sort_values(ascending=False, kind="stable")
    visits = table.loc[fullest.index].drop_duplicates(place)
    timed = table.dropna(subset=[ARRIVAL, DEPARTURE])
    others = timed.drop_duplicates([*place, ARRIVAL, DEPARTURE])
    if (differing := others.duplicated(place)).sum() > len(visits) / 4:
        row = others[differing].iloc[0]
        raise InputError(
            f"{path}, row {row.name}: trip {row.trip_id_performed} is at {row.stop_id}"
            " again at other times, as many are. If these are several days, add"
            " a column date."
        )
    left_out = {
        "totals or no visit": int(no_visit.sum()),
        "doubled": len(table) - len(visits),
    }
    return visits.sort_values(["trip", "trip_stop_sequence", "moment_s"]), left_out
