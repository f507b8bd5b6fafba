"""What goes in? The train, the sources, and the places that the study looks at."""

from itertools import pairwise

import numpy as np
import pandas as pd

from paper_repro.files.schema import STATUSES
from paper_repro.line import KMH, Line, Section
from paper_repro.studies.study import Study
from paper_repro.support.labels import input_in_words

SUSTAINED_M = 300.0
"""A descent is rated by its fall over this distance: a short one gives little speed."""


def sources(study: Study) -> pd.DataFrame:
    """``sources.csv`` with its ranges in words, the least certain inputs last."""
    words = {
        "value": "{:g} to {:g}",
        "factor": "× {:g} to {:g}",
        "shift": "each border by {:+g} to {:+g} m",
    }
    rows = [
        (
            row["input"],
            row["status"].lower(),
            words[row["range_kind"].lower()].format(row["low"], row["high"])
            if "range_kind" in row
            else "",
            row.get("source", ""),
        )
        for row in study.draft.rows("sources")
    ]
    rows.sort(key=lambda row: STATUSES.index(row[1]))
    return pd.DataFrame(rows, columns=["input", "status", "range", "source"])


def in_words(sources: pd.DataFrame) -> pd.DataFrame:
    """``sources`` with the inputs' names in words."""
    return sources.assign(input=sources.input.map(input_in_words))


def train_table(study: Study) -> pd.DataFrame:
    """The paper's Table 2."""
    train, settings = study.line.train, study.draft.settings["train"]
    rows = [
        ("Empty mass (AW0)", train.empty_mass_kg / 1000, "t"),
        ("Nominal mass (AW1)", train.mass_kg(train.passengers_nominal) / 1000, "t"),
        ("Greatest mass (AW2)", train.mass_kg(train.passengers_max) / 1000, "t"),
        ("Mass of a passenger", train.passenger_mass_kg, "kg"),
        ("Rotating mass factor", train.rotating_mass_factor, ""),
        ("Length", train.length_m, "m"),
        ("Greatest speed", train.max_speed_ms / KMH, "km/h"),
        ("Greatest acceleration", train.max_acceleration_ms2, "m/s²"),
        ("Greatest deceleration", train.max_deceleration_ms2, "m/s²"),
        ("Resistance, a", settings["resistance_a_n_per_t"], "N/t"),
        ("Resistance, b", settings["resistance_b_n_per_t_kmh"], "N/(t km/h)"),
        ("Resistance, c", settings["resistance_c_n_per_kmh2"], "N/(km/h)²"),
        ("Traction efficiency at full force", train.traction_efficiency, ""),
        ("Part-load loss", train.part_load_loss, ""),
        ("Regeneration efficiency", train.regen_efficiency, ""),
        ("Auxiliary power", train.auxiliary_power_w / 1000, "kW"),
    ]
    return pd.DataFrame(rows, columns=["quantity", "value", "unit"]).astype(
        {"value": float}
    )


def descent_permil(line: Line, section: Section) -> float:
    """The steepest sustained fall on a run, as it is driven; 0 where there is none."""
    span = min(SUSTAINED_M, section.length_m)
    starts = section.start_m + section.direction * np.linspace(
        0, section.length_m - span, 200
    )
    fall = line.height_m(starts) - line.height_m(starts + section.direction * span)
    return max(round(1000 * float(fall.max()) / span, 6), 0.0)


def studied_runs(line: Line) -> list[Section]:
    """The runs for comparing controls: the steepest descent, and a run next to it."""
    if line.focus.control_study:
        return [line.section(*pair) for pair in pairwise(line.focus.control_study)]

    def steepness(index: int) -> tuple[float, float]:
        section = line.sections[index]
        fall = -np.diff(line.height_m(np.array([section.start_m, section.end_m])))[0]
        return descent_permil(line, section), float(fall)

    index = max(range(len(line.sections)), key=steepness)
    return [
        line.sections[index],
        line.sections[index + 1 if index + 1 < len(line.sections) else index - 1],
    ]


def _busiest_psi(study: Study) -> int:
    return int(study.baseline().by_psi().traction_kwh.to_numpy().argmax())


def zoomed_stretch(study: Study) -> tuple[float, float]:
    """The positions between which the time-distance diagram is enlarged."""
    line = study.line
    if line.focus.timetable_zoom:
        low, high = sorted(
            line.station(code).position_m for code in line.focus.timetable_zoom
        )
        return low, high
    psi = line.power_sections[_busiest_psi(study)]
    return max(psi.start_m, line.stations[0].position_m), min(
        psi.end_m, line.stations[-1].position_m
    )


def describe(line: Line, low_m: float, high_m: float) -> str:
    codes = [
        station.code
        for station in line.stations
        if low_m <= station.position_m <= high_m
    ]
    stations = (
        f" ({' to '.join(dict.fromkeys([codes[0], codes[-1]]))})" if codes else ""
    )
    return f"{low_m / 1000:.1f} to {high_m / 1000:.1f} km{stations}"


def paired_psi(study: Study) -> int:
    """The index of the PSI in which two trains are followed."""
    if not (codes := study.line.focus.train_pair):
        return _busiest_psi(study)
    return int(
        study.line.psi(
            np.array([np.mean([study.line.station(code).position_m for code in codes])])
        )[0]
    )
