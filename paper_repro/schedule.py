"""A schedule: a real day's trips, each with its own times."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from paper_repro.support.cells import clock, for_excel, rows_to_csv
from paper_repro.support.storage import write_text

COLUMNS = ("trip", "code", "arrival", "departure", "load", "k_traction", "k_brake")


class Stop(NamedTuple):
    """A trip at a station, with its times in seconds after midnight.

    ``load`` multiplies the line's passengers. It and the shares of full force hold from
    here to the trip's next stop. At its first and last stop, a trip arrives when it
    departs.
    """

    code: str
    arrival_s: int
    departure_s: int
    load: float = 1.0
    k_traction: float = 1.0
    k_brake: float = 1.0


class ScheduledTrip(NamedTuple):
    """A trip's name, and its stops in driving order. Stops may be left out."""

    name: str
    stops: tuple[Stop, ...]


@dataclass(frozen=True, repr=False)
class Schedule:
    """A day's trips. ``load_schedule`` reads one, and ``retime`` makes one.

    Attributes
    ----------
    trips
        Each has a ``name`` and ``stops``. A stop has ``code``, ``arrival_s``,
        ``departure_s``, ``load``, ``k_traction`` and ``k_brake``.
    """

    trips: tuple[ScheduledTrip, ...]
    _file: str = field(default="The schedule", compare=False)
    _rows: dict[str, list[int]] = field(default_factory=dict, compare=False)

    def _where(self, trip: str, stop: int = 0) -> str:
        """For messages: the file and the row of one of a trip's stops."""
        rows = self._rows.get(trip, [])
        known = stop < len(rows) and rows[stop]
        return f"{self._file}, row {rows[stop]}" if known else self._file

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of the schedule's CSV file."""
        for name, stops in self.trips:
            rows = [
                {
                    "trip": name,
                    "code": stop.code,
                    "arrival": clock(stop.arrival_s),
                    "departure": clock(stop.departure_s),
                    "load": stop.load,
                    "k_traction": stop.k_traction,
                    "k_brake": stop.k_brake,
                }
                for stop in stops
            ]
            yield from rows

    def save(self, path: str | Path) -> None:
        """Write the CSV file that ``load_schedule`` reads."""
        write_text(Path(path), for_excel(rows_to_csv(COLUMNS, self.rows())))

    def _digest(self) -> str:
        return hashlib.sha256(repr(self.trips).encode()).hexdigest()

    def __repr__(self) -> str:
        first_s = min((trip.stops[0].departure_s for trip in self.trips), default=0)
        last_s = max((trip.stops[-1].arrival_s for trip in self.trips), default=0)
        return (
            f"Schedule of {len(self.trips)} trips, {clock(first_s)} to {clock(last_s)}"
        )
