"""From a sound draft to a ``Line``, in SI units."""

from dataclasses import replace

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


def _train(draft: Draft, file: TrainFile) -> Train:
    listed, curves = draft.rows("forces") or data_sheet_curves(file), []
    for load in (*LOADS, CRUSH_LOAD):
        rows = [row for row in listed if row["load"].upper() == load]
        if not rows:
            continue
        rows.sort(key=lambda row: row["speed_kmh"])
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
        passengers_crush=file.passengers_crush,
        cars=file.cars,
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

    Parameters
    ----------
    draft
        The line as its files give it.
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
    train = _train(draft, TrainFile.model_validate(draft.settings["train"]))
    day = None
    if rows := draft.rows("schedule", "trip", "code"):
        day = to_schedule(rows, draft.where("schedule"))
        # A folder of format 1 may have a column of this name, and no cars in the train.
        day = day if train.cars else replace(day, cars={})
    return Line(
        name=file.name,
        train=train,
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
        network=to_network(draft),
        schedule=day,
        max_shift_s=file.max_shift_s,
        min_gap_s=file.min_gap_s,
        max_hold_s=file.max_hold_s,
        trips_left_out=file.trips_left_out,
        focus=Focus(
            **{
                key: tuple(codes or ())
                for key, codes in file.focus.model_dump().items()
            }
        ),
    )
