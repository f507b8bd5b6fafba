"""``observed``: how much a line is disturbed, measured from its operator's records."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.files.schema import MAX_SCHEDULE_ROWS, Column
from paper_repro.files.tables import parse_table, read_csv
from paper_repro.files.text import clock_seconds
from paper_repro.support.errors import InputError, kinds_checked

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
        read = (
            f"{self.visits:,} visits of {self.trips:,} trips; incidents:"
            f" {self.incidents}."
        )
        return "\n".join(
            [read, *([f"Use: {' '.join(flags)}"] if flags else []), *self.notes]
        )


def _seconds(cells: pd.Series, path: Path) -> pd.Series:
    """From ISO 8601, or from a time of day. Without an offset, any one zone will do."""
    dated = cells.str.match(r"\d{4}-?\d\d-?\d\d[T ]", na=False)
    moments = pd.to_datetime(cells[dated], format="ISO8601", utc=True, errors="coerce")
    seconds = (
        (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().reindex(cells.index)
    )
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
    problems: list[str] = []
    grid, delimiter = read_csv(path, COLUMNS, MAX_SCHEDULE_ROWS)
    rows = parse_table(grid, COLUMNS, str(path), problems, delimiter, MAX_SCHEDULE_ROWS)
    if problems or not rows:
        raise InputError(
            *problems or [f"{path} has no visits. Add a row for each trip and stop."]
        )
    table = pd.DataFrame(rows, columns=["row", *ALIASES], dtype=object).set_index("row")
    # A plain table may have a station called NA. In TIDES that means no value.
    coded = table.trip_stop_sequence.isna().all()
    blank = table.isin(MISSING).assign(
        trip_id_performed=False, **({"stop_id": False} if coded else {})
    )
    table = table.mask(blank).astype("string")
    unserved = table.schedule_relationship.str.lower().isin(NOT_SERVED)
    table.loc[unserved, ["actual_arrival_time", "actual_departure_time"]] = pd.NA
    times = {
        name: _seconds(table[name], path) for name in ALIASES if name.endswith("time")
    }
    order = pd.to_numeric(table.trip_stop_sequence, errors="coerce").astype(float)
    for row, cell in table.trip_stop_sequence[order.isna()].dropna().items():
        raise InputError(
            f"{path}, row {row}: trip_stop_sequence {cell!r} is not a number. Correct"
            f" it."
        )
    moment_s = times["actual_departure_time"].fillna(times["actual_arrival_time"])
    trip = table.service_date.fillna("") + " " + table.trip_id_performed
    table = table.assign(**times, order=order, moment_s=moment_s, trip=trip)
    # Of a doubled row, the one with the most values counts.
    table = table.loc[
        table.count(axis=1).sort_values(ascending=False, kind="stable").index
    ]
    table = table.drop_duplicates(["trip", "stop_id" if coded else "order"])
    return table.sort_values(["trip", "order", "moment_s"])


def _places(visits: pd.DataFrame) -> pd.Series:
    """Each visit's place along the line, by the trip that has the most stations."""
    longest = visits.groupby("trip").stop_id.nunique().idxmax()
    stations = visits.stop_id[visits.trip == longest].dropna().unique()
    return visits.stop_id.map({code: n for n, code in enumerate(stations)}).astype(
        float
    )


def _spread(seconds: pd.Series, groups: list[pd.Series]) -> tuple[float | None, int]:
    """The deviation from each group's median, and the number of incidents."""
    off_s = (seconds - seconds.groupby(groups).transform("median")).dropna()
    usual_s = off_s[off_s.abs() <= INCIDENT_S]
    return (float(usual_s.std()) if len(usual_s) > 1 else None), len(off_s) - len(
        usual_s
    )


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
    notes = []
    for name, value in zip(NEEDS, (dwell_sd_s, run_sd_s, start_delay_s), strict=True):
        if value is None:
            absent = [column for column in NEEDS[name] if visits[column].isna().all()]
            why = (
                f"there is no {' or '.join(absent)}"
                if absent
                else "too few rows have its times"
            )
            notes.append(f"{name} cannot be measured: {why}.")
    return Observed(
        dwell_sd_s,
        run_sd_s,
        start_delay_s,
        len(visits),
        trips.ngroups,
        long_dwells + long_runs,
        tuple(notes),
    )
