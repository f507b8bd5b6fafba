"""A schedule: a real day's trips, each with its own times."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from paper_repro.schema import ALL_CONTROLS, MAX_CARS
from paper_repro.support.errors import (
    InputError,
    require_choice,
    require_number,
    require_whole,
)
from paper_repro.support.storage import user_path, write_text
from paper_repro.support.text import clock, for_excel, rows_to_csv

COLUMNS = ("trip", "code", "arrival", "departure", "load", "k_traction", "k_brake")
Visit = tuple[Any, ...]
"""A trip's name and a station's code; and on a ring, how often it was there before."""
Limits = Mapping[Visit, Mapping[str, int]]
"""For each visit, those of the ``LIMITS`` that it has, in s after midnight."""


def visits(places: Iterable[tuple[str, str]]) -> list[Visit]:
    """For pairs of trip and station in driving order, keys that all differ."""
    seen: dict[tuple[str, str], int] = {}
    keys: list[Visit] = []
    for place in places:
        seen[place] = before = seen.get(place, -1) + 1
        keys.append((*place, before) if before else place)
    return keys


class Stop(NamedTuple):
    """A trip at a station. Change one with ``_replace``.

    Parameters
    ----------
    code
        The station's.
    arrival_s, departure_s
        Whole seconds after midnight. At its first and last stop, a trip arrives when it
        departs.
    load
        The factor on the line's passengers, from here to the trip's next stop.
    k_traction, k_brake
        The force coefficients, which also hold until the next stop.
    passes
        Whether the trip does not stop here. It then arrives when it departs, and keeps
        the load and force of its last stop.
    """

    code: str
    arrival_s: int
    departure_s: int
    load: float = 1.0
    k_traction: float = 1.0
    k_brake: float = 1.0
    passes: bool = False

    @property
    def call(self) -> tuple[str, int, int]:
        """Where and when, without the load and the force."""
        return self.code, self.arrival_s, self.departure_s


class ScheduledTrip(NamedTuple):
    """One train's way in one direction.

    Parameters
    ----------
    name
        Its own within the schedule.
    stops
        Each a ``Stop``, in driving order. Those between two others may be left out.
    """

    name: str
    stops: tuple[Stop, ...]


def _checked(trip: ScheduledTrip) -> ScheduledTrip:
    """A trip with plain numbers, if its file would be read."""
    is_trip = isinstance(trip, ScheduledTrip)
    if not is_trip or not all(isinstance(stop, Stop) for stop in trip.stops):
        remedy = "Give a ScheduledTrip whose stops are Stops."
        raise InputError(f"{trip!r:.80} is no trip. {remedy}")
    stops = []
    for stop in trip.stops:
        place = f"of trip {trip.name} at {stop.code}"
        checked = Stop(
            stop.code,
            require_whole(f"arrival_s {place}", stop.arrival_s, 0, 10**9),
            require_whole(f"departure_s {place}", stop.departure_s, 0, 10**9),
            require_number(f"load {place}", stop.load, 0, 100),
            require_number(f"k_traction {place}", stop.k_traction, 1e-9, 1),
            require_number(f"k_brake {place}", stop.k_brake, 1e-9, 1),
            bool(stop.passes),
        )
        stops.append(checked)
    return trip._replace(name=str(trip.name), stops=tuple(stops))


@dataclass(frozen=True, repr=False)
class Schedule:
    """A day's trips. ``load_schedule`` reads one, and ``retime`` makes one.

    Attributes
    ----------
    trips
        Each a ``ScheduledTrip``. Their times may be floats, if those are whole.
    blocks
        By a trip's name, its block: the trips that one train works, one after another.
        A trip need not have one.
    cars
        By a trip's name, its cars, where they differ from the train's.
    controls
        By a trip's name, how it is driven, where that is not the line's ``control``.
    own_track
        The names of trips that overtake, on a track that the model lacks. They load the
        supply, hinder no train, and are not retimed.
    line_dwells
        The names of trips that come from a timetable. Under delays they need the line's
        dwells, whatever dwells they have here.
    until_s
        By a trip's name, until when it stands at its last stop with its auxiliaries on.
    """

    trips: tuple[ScheduledTrip, ...]
    file: str = field(default="The schedule", compare=False)
    row_numbers: dict[str, list[int]] = field(default_factory=dict, compare=False)
    blocks: Mapping[str, str] = field(default_factory=dict, hash=False, kw_only=True)
    cars: Mapping[str, int] = field(default_factory=dict, hash=False, kw_only=True)
    controls: Mapping[str, str] = field(default_factory=dict, hash=False, kw_only=True)
    own_track: frozenset[str] = field(default=frozenset(), kw_only=True)
    line_dwells: frozenset[str] = field(default=frozenset(), kw_only=True)
    until_s: Mapping[str, int] = field(default_factory=dict, hash=False, kw_only=True)
    limits: Limits = field(default_factory=dict, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.trips, Iterable):
            raise InputError(f"trips is {self.trips!r}. Give a list or a tuple.")
        object.__setattr__(self, "trips", tuple(map(_checked, self.trips)))
        for what in ("blocks", "cars", "controls"):
            if not isinstance(by_trip := getattr(self, what), Mapping):
                remedy = "Give them by each trip's name."
                raise InputError(f"{what} is {by_trip!r:.60}. {remedy}")
        cars = {
            name: require_whole(f"cars of trip {name}", count, 1, MAX_CARS)
            for name, count in self.cars.items()
        }
        object.__setattr__(self, "cars", cars)
        for control in set(self.controls.values()):
            require_choice("control", control, ALL_CONTROLS)

    def under(self, control: str | None) -> "Schedule":
        """The same times with every trip under one control; with None, as they are."""
        if control is None:
            return self
        return replace(self, controls={trip.name: control for trip in self.trips})

    def where(self, trip: str, stop: int = 0) -> str:
        """For messages: the file and the row of one of a trip's stops."""
        rows = self.row_numbers.get(trip, [])
        known = stop < len(rows) and rows[stop]
        return f"{self.file}, row {rows[stop]}" if known else self.file

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of the schedule's CSV file."""
        for name, stops in self.trips:
            keys = visits((name, stop.code) for stop in stops)
            for stop, visit in zip(stops, keys, strict=True):
                row = dict(zip(COLUMNS, (name, *stop), strict=False))
                row["arrival"] = clock(stop.arrival_s)
                row["departure"] = clock(stop.departure_s)
                row |= {"passes": 1} if stop.passes else {}
                row |= {"own_track": 1} if name in self.own_track else {}
                row |= {"line_dwells": 1} if name in self.line_dwells else {}
                if name in self.until_s and visit == keys[-1]:
                    row["auxiliaries_until"] = clock(self.until_s[name])
                if self.blocks:
                    row["block"] = self.blocks.get(name, "")
                if self.cars:
                    row["cars"] = self.cars.get(name, "")
                if self.controls:
                    row["control"] = self.controls.get(name, "")
                for key, time_s in self.limits.get(visit, {}).items():
                    row[key] = clock(time_s)
                yield row

    def to_csv(self) -> str:
        """The content of its file."""
        rows = list(self.rows())
        columns = dict.fromkeys([*COLUMNS, *(key for row in rows for key in row)])
        return for_excel(rows_to_csv(list(columns), rows))

    def save(self, path: str | Path) -> None:
        """Write the CSV file that ``load_schedule`` reads."""
        write_text(user_path(path), self.to_csv())

    def __repr__(self) -> str:
        first_s = min((trip.stops[0].departure_s for trip in self.trips), default=0)
        last_s = max((trip.stops[-1].arrival_s for trip in self.trips), default=0)
        span = f"{clock(first_s)} to {clock(last_s)}"
        return f"Schedule of {len(self.trips)} trips, {span}"
