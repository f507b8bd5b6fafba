"""From a sound draft to a ``Line``, in SI units."""

from dataclasses import replace

import numpy as np

from paper_repro.files.data_sheet import data_sheet_curves
from paper_repro.files.draft import CARS, Draft, holds_for
from paper_repro.files.ranges import ranges
from paper_repro.files.schedules import to_schedule
from paper_repro.files.supply_files import to_network
from paper_repro.line import Focus, Line, Section, Station, Stretch
from paper_repro.schema import (
    BY_WEIGHT,
    CRUSH_LOAD,
    FORCES,
    GRAVITY,
    KMH,
    LOADS,
    TABLES,
    LineFile,
    Prices,
    TrainFile,
)
from paper_repro.support.text import clock_seconds
from paper_repro.train import ForceCurves, Train
from paper_repro.units import attributes

NO_DWELLS = {"dwell_up_s": 0, "dwell_down_s": 0}


def _train(draft: Draft, file: TrainFile) -> Train:
    listed = draft.rows("forces") or data_sheet_curves(file)
    curves = []
    for load in (*LOADS, CRUSH_LOAD):
        rows = [row for row in listed if row["load"].upper() == load]
        if not rows:
            continue
        rows.sort(key=lambda row: row["speed_kmh"])
        speeds_kmh = sorted({row["speed_kmh"] for row in rows})
        forces = []
        for column in FORCES:  # each curve may have speeds of its own
            own = [(row["speed_kmh"], row[column]) for row in rows if column in row]
            forces_n = 1000 * np.interp(speeds_kmh, *np.transpose(own))
            forces.append(tuple(forces_n.tolist()))
        curves.append(ForceCurves(tuple(kmh * KMH for kmh in speeds_kmh), *forces))
    values = dict(file)
    for key in ("resistance_a_n_per_t", "resistance_b_n_per_t_kmh"):
        values[key] += GRAVITY * values[BY_WEIGHT[key]]
    return Train(curves=tuple(curves), **attributes(Train, values))


def _stretches(
    draft: Draft, name: str, unit: float, direction: int = 1
) -> tuple[Stretch, ...]:
    """Sorted stretches in SI units, without those of level or straight track."""
    column = TABLES[name][2].name
    stretches = (
        Stretch(float(row["start_m"]), float(row["end_m"]), unit * row[column])
        for row in draft.rows(name)
        if row[column] and row["start_m"] < row["end_m"] and holds_for(row, direction)
    )
    return tuple(sorted(stretches))


def _assumed_parts(draft: Draft) -> tuple[str, ...]:
    rows = draft.rows("sources")
    assumed = {row["input"] for row in rows if row["status"].lower() == "assumed"}
    parts = ["train"] if "train" in assumed else []
    if assumed & {"supply", "substations.position_m"} and draft.rows("substations"):
        parts.append("DC supply")
    return tuple(parts)


def _stand_ins(draft: Draft) -> tuple[str, ...]:
    remark = "as sources.csv says, so this is not the real line's saving"
    sentences = [f"The {part} is assumed, {remark}." for part in _assumed_parts(draft)]
    sentences += [
        f"The train may have {row['low']:g} to {row['high']:g} cars, which is the thing"
        " to fill in first: import the feed again with --like LINE --cars N --out LINE"
        " --force, which keeps your other edits."
        for row in ranges(draft)
        if row["input"] == CARS
    ]
    return tuple(sentences)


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
            tunnel_c = row.get("tunnel_n_per_kmh2", 0.0) / KMH**2
            given = (row["runtime_s"], row["passengers"], tunnel_c)
            sections.append(Section(*codes, *ends_m, *given))
    stations = [
        Station(**attributes(Station, NO_DWELLS | {"name": row["code"]} | row))
        for row in draft.stations()
    ]
    train = _train(draft, TrainFile.model_validate(draft.settings["train"]))
    day = None
    if rows := draft.rows("schedule", "trip", "code"):
        day = to_schedule(rows, draft.where("schedule"))
        # A folder of format 1 may have a column of this name, and no cars in the train.
        day = day if train.cars else replace(day, cars={})
    up, down = (_stretches(draft, "speed_limits", KMH, way) for way in (1, -1))
    return Line(
        train=train,
        stations=tuple(stations),
        sections=tuple(sections),
        gradients=_stretches(draft, "gradients", 1e-3),
        curves=_stretches(draft, "curves", 1.0),
        speed_limits=up,
        speed_limits_down=None if down == up else down,
        power_sections=_stretches(draft, "power_sections", 1000.0),
        first_departure_s=clock_seconds(file.first_departure),
        network=to_network(draft),
        schedule=day,
        draft=draft.without("schedule"),
        stand_ins=_stand_ins(draft),
        assumed_parts=_assumed_parts(draft),
        tuning=tuple(draft.settings.get("nsgsa", {}).items()),
        prices=Prices.model_validate(draft.settings.get("prices", {})),
        focus=Focus(**{key: tuple(codes or ()) for key, codes in file.focus}),
        **attributes(Line, file.model_dump(exclude={"focus"}, exclude_none=True)),
    )
