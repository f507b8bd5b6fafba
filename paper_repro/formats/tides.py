"""``observed``: how much a line is disturbed, measured from its operator's records."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.files.tables import read_rows
from paper_repro.schema import Column
from paper_repro.support.errors import InputError, kinds_checked
from paper_repro.support.text import clock_seconds

INCIDENT_S = 60
"""A dwell or a run that is further from its median is an incident."""
START_S = 120
"""A first departure that is further from its schedule is left out."""
MISSING = ("NA", "NaN")
NOT_SERVED = ("skipped", "missing")
ALIASES = {
    "trip_id_performed": "trip trip_id",
    "service_date": "date",
    "trip_stop_sequence": "stop_sequence sequence",
    "stop_id": "station code stop",
    "actual_arrival_time": "arrival arrival_time actual_arrival",
    "actual_departure_time": "departure departure_time actual_departure",
    "schedule_departure_time": "scheduled_departure scheduled_departure_time",
    "schedule_relationship": "",
}
"""TIDES's names for the columns, and those of a plain table."""
COLUMNS = tuple(
    Column(name, "text", aliases=aliases, optional=name != "trip_id_performed")
    for name, aliases in ALIASES.items()
)
NEEDS = {
    "dwell_sd_s": ("stop_id", "actual_arrival_time", "actual_departure_time"),
    "run_sd_s": ("stop_id", "actual_arrival_time", "actual_departure_time"),
    "start_delay_s": ("schedule_departure_time", "actual_departure_time"),
}


@dataclass(frozen=True, repr=False)
class Observed:
    """What ``observed`` finds. A value that cannot be measured is None.

    Attributes
    ----------
    dwell_sd_s, run_sd_s, start_delay_s
        In s, as ``evaluate`` and ``retime`` take them.
    visits, trips
        How many were read, each counted once.
    incidents
        The dwells and runs that lie more than 60 s from their median, and are left out.
    notes
        In words, what could not be measured and why.
    """

    dwell_sd_s: float | None
    run_sd_s: float | None
    start_delay_s: float | None
    visits: int
    trips: int
    incidents: int
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The values that ``observed --json`` prints."""
        return asdict(self) | {"notes": list(self.notes)}

    def __repr__(self) -> str:
        measured = {name: getattr(self, name) for name in NEEDS}
        flags = [
            f"--{name.replace('_', '-')} {value:.1f}"
            for name, value in measured.items()
            if value is not None
        ]
        read = f"{self.visits:,} visits of {self.trips:,} trips"
        use = [f"Use: {' '.join(flags)}"] if flags else []
        return "\n".join([f"{read}; incidents: {self.incidents}.", *use, *self.notes])


def _seconds(cells: pd.Series, path: Path) -> pd.Series:
    """From ISO 8601, or from a time of day. Without an offset, any one zone will do."""
    dated = cells.str.match(r"\d{4}-?\d\d-?\d\d[T ]", na=False)
    moments = pd.to_datetime(cells[dated], format="ISO8601", utc=True, errors="coerce")
    since = moments - pd.Timestamp(0, tz="UTC")
    seconds = since.dt.total_seconds().reindex(cells.index)
    for row, cell in cells[cells.notna() & seconds.isna()].items():
        try:
            seconds[row] = clock_seconds(cell)
        except ValueError:
            raise InputError(
                f"{path}, row {row}: {cells.name} {cell!r} is not a time. Write it as"
                " 2024-02-07T07:30:00 or 07:30:00."
            ) from None
    return seconds


def _visits(path: Path) -> pd.DataFrame:
    """Each once, in driving order, with ``trip`` and the times in s."""
    _, rows = read_rows(path, COLUMNS)
    if not rows:
        raise InputError(f"{path} has no visits. Add a row for each trip and stop.")
    table = pd.DataFrame(rows, columns=["row", *ALIASES], dtype=object).set_index("row")
    # A plain table may have a station called NA. In TIDES that means no value.
    coded = table.trip_stop_sequence.isna().all()
    blank = table.isin(MISSING).assign(trip_id_performed=False)
    blank["stop_id"] &= not coded
    table = table.mask(blank).astype("string")
    unserved = table.schedule_relationship.str.lower().isin(NOT_SERVED)
    table.loc[unserved, ["actual_arrival_time", "actual_departure_time"]] = pd.NA
    timed = [name for name in ALIASES if name.endswith("time")]
    times = {name: _seconds(table[name], path) for name in timed}
    order = pd.to_numeric(table.trip_stop_sequence, errors="coerce").astype(float)
    for row, cell in table.trip_stop_sequence[order.isna()].dropna().items():
        where = f"{path}, row {row}: trip_stop_sequence"
        raise InputError(f"{where} {cell!r} is not a number. Correct it.")
    moment_s = times["actual_departure_time"].fillna(times["actual_arrival_time"])
    trip = table.service_date.fillna("") + " " + table.trip_id_performed
    table = table.assign(**times, order=order, moment_s=moment_s, trip=trip)
    # Of a doubled row, the one with the most values counts.
    fullest = table.count(axis=1).sort_values(ascending=False, kind="stable")
    table = table.loc[fullest.index]
    table = table.drop_duplicates(["trip", "stop_id" if coded else "order"])
    return table.sort_values(["trip", "order", "moment_s"])


def _places(visits: pd.DataFrame) -> pd.Series:
    """Each visit's place along the line, by the trip that has the most stations."""
    longest = visits.groupby("trip").stop_id.nunique().idxmax()
    stations = visits.stop_id[visits.trip == longest].dropna().unique()
    places = {code: number for number, code in enumerate(stations)}
    return visits.stop_id.map(places).astype(float)


def _spread(seconds: pd.Series, groups: list[pd.Series]) -> tuple[float | None, int]:
    """The deviation from each group's median, and the number of incidents."""
    off_s = (seconds - seconds.groupby(groups).transform("median")).dropna()
    usual_s = off_s[off_s.abs() <= INCIDENT_S]
    spread_s = float(usual_s.std()) if len(usual_s) > 1 else None
    return spread_s, len(off_s) - len(usual_s)


@kinds_checked
def observed(path: str | Path) -> Observed:
    """Measure the spreads of dwells and runs, and the start delay, from observed times.

    Parameters
    ----------
    path
        A CSV file: TIDES ``stop_visits``, or a plain table of ``trip``, ``station``,
        ``arrival`` and ``departure``. ``docs/operation.md`` has the definitions.
    """
    visits = _visits(Path(path))
    visits["place"] = _places(visits)
    trips = visits.groupby("trip")
    before = trips.shift()
    step = visits.order - before.order
    is_first = visits.order <= max(visits.order.min(), 1)
    if visits.order.isna().all():
        step = (visits.place - before.place).abs().fillna(before.moment_s * 0 + 1)
        is_first = trips.cumcount() == 0
    direction = np.sign(trips.place.transform("last") - trips.place.transform("first"))
    inner = ~is_first & (trips.cumcount(ascending=False) > 0)
    dwells_s = (visits.actual_departure_time - visits.actual_arrival_time)[inner]
    dwell_sd_s, long_dwells = _spread(dwells_s, [visits.stop_id, direction.fillna(0)])
    runs_s = (visits.actual_arrival_time - before.actual_departure_time)[step == 1]
    run_sd_s, long_runs = _spread(runs_s, [before.stop_id, visits.stop_id])
    late_s = (visits.actual_departure_time - visits.schedule_departure_time)[is_first]
    late_s = late_s[late_s.abs() <= START_S].clip(0)
    start_delay_s = float(late_s.mean()) if len(late_s) else None
    spreads_s = (dwell_sd_s, run_sd_s, start_delay_s)
    notes = []
    for name, value in zip(NEEDS, spreads_s, strict=True):
        if value is None:
            absent = " or ".join(one for one in NEEDS[name] if visits[one].isna().all())
            why = f"there is no {absent}" if absent else "too few rows have its times"
            notes.append(f"{name} cannot be measured: {why}.")
    incidents = long_dwells + long_runs
    return Observed(*spreads_s, len(visits), trips.ngroups, incidents, tuple(notes))
