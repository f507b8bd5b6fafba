"""A line as its files give it, in their units and with their row numbers."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

from paper_repro.files.tables import Row
from paper_repro.schema import FORCES, TABLES, TRACKS

CARS = "train.cars"
"""The input that scales others with it: see ``Draft.resize``."""
BY_CAR = {
    "train": [
        "empty_mass_t",
        "passengers_nominal",
        "passengers_max",
        "passengers_crush",
        "length_m",
        "auxiliary_power_kw",
        "max_traction_force_kn",
        "max_traction_power_kw",
        "max_brake_force_kn",
        "max_brake_power_kw",
    ],
    "forces": list(FORCES),
    "sections": ["passengers"],
}
"""What goes in proportion to a train's cars."""


@dataclass
class Draft:
    """Tables and settings by name.

    One that could not be read is absent, and ``problems`` says why.
    """

    tables: dict[str, list[Row]] = field(default_factory=dict)
    settings: dict[str, dict[str, Any]] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    """The file or sheet that each table and each group of settings came from."""
    key_rows: dict[tuple[str, str], int] = field(default_factory=dict)
    changed: set[tuple[str, str]] = field(default_factory=set)
    """The settings whose value is not the file's."""
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    assumed: list[Row] = field(default_factory=list)
    """The inputs that the folder lacks, as rows of ``sources.csv`` with the default."""

    def where(self, name: str, row: Row | str | None = None) -> str:
        """For messages: the file, with a row given by its number or by its key."""
        if isinstance(row, str) and (name, row) in self.changed:
            return f"--set {name}.{row}"
        if isinstance(row, dict):
            number = row.get("row")
        else:
            number = self.key_rows.get((name, row or ""))
        usual = f"{name}.csv" if name in TABLES else f"{name}.toml"
        place = self.places.get(name, usual)
        return f"{place}, row {number}" if number else place

    def rows(self, name: str, *needed: str) -> list[Row]:
        """The rows that have the ``needed`` values, by default all required ones."""
        keys = set(needed) or {
            one.name for one in TABLES[name] if not (one.optional or one.gaps)
        }
        return [row for row in self.tables.get(name, []) if keys <= row.keys()]

    def repeats(self, name: str, *keys: str) -> Iterator[tuple[Row, int | None]]:
        """Each row whose ``keys`` an earlier one has too, with that one's number."""
        first: dict[tuple[Any, ...], Row] = {}
        for row in self.rows(name, *keys):
            if (other := first.setdefault(tuple(map(row.get, keys)), row)) is not row:
                yield row, other.get("row")

    def is_whole(self, name: str, *needed: str) -> bool:
        """Whether ``rows`` leaves none of a table's out."""
        return len(self.rows(name, *needed)) == len(self.tables.get(name, []))

    def holders(self, name: str) -> list[Row]:
        """Where the values of a file stand: its rows, or else its settings as one."""
        return [self.settings[name]] if name in self.settings else self.rows(name)

    def without(self, table: str) -> "Draft":
        """The draft with one table less."""
        others = {name: rows for name, rows in self.tables.items() if name != table}
        return replace(self, tables=others)

    def record_assumptions(self, rows: list[Row]) -> None:
        """Put defaults among the sources. A range that the folder gives them stays."""
        self.assumed = rows
        sources = self.tables.setdefault("sources", [])
        listed = {row.get("input"): row for row in sources}
        for row in rows:
            if own := listed.get(row["input"]):
                own.update(status=row["status"], source=row["source"])
            else:
                sources.append(row)

    def resize(self, cars: int, but: Collection[tuple[str, str]] = ()) -> None:
        """Give the train so many cars, and with them all that goes in proportion.

        ``but`` has pairs of a file and a key that stay as they are.
        """
        train = self.settings["train"]
        car_ratio = cars / train["cars"]
        train["cars"] = cars
        if car_ratio != 1 and "name" in train:
            train["name"] = re.sub(
                r"(?i)\b(six|\d+)-car", f"{cars}-car", str(train["name"])
            )
        for name, keys in BY_CAR.items():
            scaled = {key for key in keys if (name, key) not in but}
            for holder in self.holders(name):
                for key in holder.keys() & scaled:
                    holder[key] = round(car_ratio * float(holder[key]), 3)

    def stations(self) -> list[Row]:
        placed = self.rows("stations", "code", "position_m")
        return sorted(placed, key=lambda row: row["position_m"])

    @property
    def ring_length_m(self) -> float:
        """As in a ``Line``. A value that is no number is reported with the settings."""
        given = self.settings.get("line", {}).get("ring_length_m", 0)
        with suppress(TypeError, ValueError):
            return max(0.0, float(given))
        return 0.0

    def end_to_end(self) -> list[Row]:
        """The ``stations``; on a ring, with the first once more at the end."""
        stations = self.stations()
        for first in stations[:1] if self.ring_length_m else ():
            again_m = first["position_m"] + self.ring_length_m
            stations.append(first | {"position_m": again_m})
        return stations

    def runs(self) -> list[tuple[Row, Row]]:
        """The pairs of neighbouring stations, in driving order from home.

        By default a ring's home is its first code in the alphabet, wherever its
        chainage starts.
        """
        up = list(pairwise(self.end_to_end()))
        if self.ring_length_m and up:
            codes = [row["code"] for row, _ in up]
            home = str(self.settings["line"].get("home", ""))
            start = codes.index(home if home in codes else min(codes))
            up = up[start:] + up[:start]
        return [*up, *((b, a) for a, b in reversed(up))]


def holds_for(row: Row, direction: int) -> bool:
    """Whether a stretch applies to trains that go up (+1) or down (-1)."""
    return TRACKS.get(row.get("direction", "").lower(), 0) in (0, direction)
