"""A line as its files give it, in their units, and its conversion to a ``Line``."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from paper_repro.files.schema import LOADS, TABLES, LineFile, TrainFile, clock_seconds
from paper_repro.files.tables import Row
from paper_repro.line import (
    KMH,
    Focus,
    ForceCurves,
    Line,
    Section,
    Station,
    Stretch,
    Train,
)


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

    def where(self, name: str, row: Row | str | None = None) -> str:
        """For messages: the file, with the number of a row or of the row that holds a
        key.
        """
        if isinstance(row, str) and (name, row) in self.changed:
            return f"--set {name}.{row}"
        number = (
            row.get("row")
            if isinstance(row, dict)
            else self.key_rows.get((name, row or ""))
        )
        place = self.places.get(
            name, f"{name}.csv" if name in TABLES else f"{name}.toml"
        )
        return f"{place}, row {number}" if number else place

    def rows(self, name: str, *needed: str) -> list[Row]:
        """A table's rows that have the ``needed`` values, by default all that its
        columns require.
        """
        needed = needed or tuple(
            column.name for column in TABLES[name] if not column.optional
        )
        return [
            row
            for row in self.tables.get(name, [])
            if all(key in row for key in needed)
        ]

    def stations(self) -> list[Row]:
        return sorted(
            self.rows("stations", "code", "position_m"),
            key=lambda row: row["position_m"],
        )

    def runs(self) -> list[tuple[Row, Row]]:
        """The pairs of neighbouring stations, in driving order."""
        stations = self.stations()
        return [*pairwise(stations), *pairwise(stations[::-1])]


def _train(draft: Draft, file: TrainFile) -> Train:
    curves = []
    for load in LOADS:
        rows = sorted(
            (r for r in draft.rows("forces") if r["load"].upper() == load),
            key=lambda r: r["speed_kmh"],
        )
        forces = (
            tuple(1000.0 * row[f"{kind}_kn"] for row in rows)
            for kind in ("traction", "regen", "brake")
        )
        curves.append(
            ForceCurves(tuple(row["speed_kmh"] * KMH for row in rows), *forces)
        )
    return Train(
        name=file.name,
        empty_mass_kg=1000 * file.empty_mass_t,
        passenger_mass_kg=file.passenger_mass_kg,
        passengers_nominal=file.passengers_nominal,
        passengers_max=file.passengers_max,
        rotating_mass_factor=file.rotating_mass_factor,
        length_m=file.length_m,
        max_speed_ms=file.max_speed_kmh * KMH,
        max_acceleration_ms2=file.max_acceleration_ms2,
        max_deceleration_ms2=file.max_deceleration_ms2,
        resistance_a=file.resistance_a_n_per_t / 1000,
        resistance_b=file.resistance_b_n_per_t_kmh / 1000 / KMH,
        resistance_c=file.resistance_c_n_per_kmh2 / KMH**2,
        curve_resistance_m=file.curve_resistance_m,
        traction_efficiency=file.traction_efficiency,
        part_load_loss=file.part_load_loss,
        regen_efficiency=file.regen_efficiency,
        auxiliary_power_w=1000 * file.auxiliary_power_kw,
        curves=tuple(curves),
    )


def _stretches(draft: Draft, name: str, unit: float) -> tuple[Stretch, ...]:
    """Sorted stretches in SI units, without those of level or straight track."""
    column = TABLES[name][2].name
    rows = (
        row for row in draft.rows(name) if row[column] and row["start_m"] < row["end_m"]
    )
    return tuple(
        sorted(
            Stretch(float(r["start_m"]), float(r["end_m"]), unit * r[column])
            for r in rows
        )
    )


def to_line(draft: Draft) -> Line:
    """Convert a draft whose settings, stations and forces are sound.

    Runs that it lacks are left out.
    """
    file = LineFile.model_validate(draft.settings["line"])
    listed = {(row["from"], row["to"]): row for row in draft.rows("sections")}
    sections = [
        Section(
            a["code"],
            b["code"],
            float(a["position_m"]),
            float(b["position_m"]),
            r["runtime_s"],
            r["passengers"],
        )
        for a, b in draft.runs()
        if (r := listed.get((a["code"], b["code"])))
    ]
    stations = [
        Station(
            row["code"],
            row.get("name") or row["code"],
            float(row["position_m"]),
            row.get("dwell_up_s", 0),
            row.get("dwell_down_s", 0),
            row.get("lat"),
            row.get("lon"),
        )
        for row in draft.stations()
    ]
    return Line(
        name=file.name,
        train=_train(draft, TrainFile.model_validate(draft.settings["train"])),
        stations=tuple(stations),
        sections=tuple(sections),
        gradients=_stretches(draft, "gradients", 1e-3),
        curves=_stretches(draft, "curves", 1.0),
        speed_limits=_stretches(draft, "speed_limits", KMH),
        power_sections=_stretches(draft, "power_sections", 1000.0),
        speed_limit_ms=file.speed_limit_kmh * KMH,
        transmission_loss=file.transmission_loss,
        trains=file.trains,
        headway_s=file.headway_s,
        turnaround_s=file.turnaround_s,
        headway_range_s=file.headway_range_s,
        turnaround_range_s=file.turnaround_range_s,
        runtime_change_range_s=file.runtime_change_range_s,
        force_coefficients=tuple(sorted(set(file.force_coefficients))),
        runtime_tolerance_s=file.runtime_tolerance_s,
        use_train_length=file.use_train_length,
        timezone=file.timezone,
        first_departure_s=clock_seconds(file.first_departure),
        focus=Focus(
            **{
                key: tuple(codes or ())
                for key, codes in file.focus.model_dump().items()
            }
        ),
    )
