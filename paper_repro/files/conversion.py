"""From a sound draft to a ``Line``, in SI units."""

from dataclasses import replace
from typing import Any

from paper_repro.files.data_sheet import data_sheet_curves
from paper_repro.files.draft import Draft
from paper_repro.files.schedules import to_schedule
from paper_repro.files.schema import CRUSH_LOAD, LOADS, TABLES, LineFile, TrainFile
from paper_repro.files.supply_files import to_network
from paper_repro.files.text import clock_seconds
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


def _as_they_stand(file: TrainFile | LineFile, kind: Any) -> dict[str, Any]:
    """The settings that have the same name in a ``Train`` or ``Line``, and so unit."""
    return file.model_dump(include=kind.__dataclass_fields__.keys() - {"focus"})


def _train(draft: Draft, file: TrainFile) -> Train:
    listed = draft.rows("forces") or data_sheet_curves(file)
    curves = []
    for load in (*LOADS, CRUSH_LOAD):
        rows = [row for row in listed if row["load"].upper() == load]
        if not rows:
            continue
        rows.sort(key=lambda row: row["speed_kmh"])
        forces = (
            tuple(1000.0 * row[f"{kind}_kn"] for row in rows)
            for kind in ("traction", "regen", "brake")
        )
        speeds_ms = tuple(row["speed_kmh"] * KMH for row in rows)
        curves.append(ForceCurves(speeds_ms, *forces))
    return Train(
        empty_mass_kg=1000 * file.empty_mass_t,
        max_speed_ms=file.max_speed_kmh * KMH,
        resistance_a=file.resistance_a_n_per_t / 1000,
        resistance_b=file.resistance_b_n_per_t_kmh / 1000 / KMH,
        resistance_c=file.resistance_c_n_per_kmh2 / KMH**2,
        auxiliary_power_w=1000 * file.auxiliary_power_kw,
        curves=tuple(curves),
        **_as_they_stand(file, Train),
    )


def _stretches(draft: Draft, name: str, unit: float) -> tuple[Stretch, ...]:
    """Sorted stretches in SI units, without those of level or straight track."""
    column = TABLES[name][2].name
    stretches = (
        Stretch(float(row["start_m"]), float(row["end_m"]), unit * row[column])
        for row in draft.rows(name)
        if row[column] and row["start_m"] < row["end_m"]
    )
    return tuple(sorted(stretches))


def to_line(draft: Draft) -> Line:
    """Convert a draft whose settings, stations and forces are sound.

    Runs that it lacks are left out.
    """
    file = LineFile.model_validate(draft.settings["line"])
    listed = {(row["from"], row["to"]): row for row in draft.rows("sections")}
    sections = []
    for a, b in draft.runs():
        codes = (a["code"], b["code"])
        if row := listed.get(codes):
            ends_m = (float(a["position_m"]), float(b["position_m"]))
            sections.append(
                Section(*codes, *ends_m, row["runtime_s"], row["passengers"])
            )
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
    train = _train(draft, TrainFile.model_validate(draft.settings["train"]))
    day = None
    if rows := draft.rows("schedule", "trip", "code"):
        day = to_schedule(rows, draft.where("schedule"))
        # A folder of format 1 may have a column of this name, and no cars in the train.
        day = day if train.cars else replace(day, cars={})
    return Line(
        train=train,
        stations=tuple(stations),
        sections=tuple(sections),
        gradients=_stretches(draft, "gradients", 1e-3),
        curves=_stretches(draft, "curves", 1.0),
        speed_limits=_stretches(draft, "speed_limits", KMH),
        power_sections=_stretches(draft, "power_sections", 1000.0),
        speed_limit_ms=file.speed_limit_kmh * KMH,
        first_departure_s=clock_seconds(file.first_departure),
        network=to_network(draft),
        schedule=day,
        focus=Focus(**{key: tuple(codes or ()) for key, codes in file.focus}),
        **_as_they_stand(file, Line),
    )
