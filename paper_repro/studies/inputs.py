"""What goes into a study, as tables: the train, and where each input comes from."""

import pandas as pd

from paper_repro.files.schema import STATUSES
from paper_repro.line import KMH
from paper_repro.studies.study import Study


def sources(study: Study) -> pd.DataFrame:
    """``sources.csv`` with its ranges in words, the least certain inputs last."""
    words = {"value": "{:g} to {:g}", "factor": "× {:g} to {:g}", "shift": "each border by {:+g} to {:+g} m"}
    rows = [
        (
            row["input"],
            row["status"].lower(),
            words[row["range_kind"].lower()].format(row["low"], row["high"]) if "range_kind" in row else "",
            row.get("source", ""),
        )
        for row in study.draft.rows("sources")
    ]
    rows.sort(key=lambda row: STATUSES.index(row[1]))
    return pd.DataFrame(rows, columns=["input", "status", "range", "source"])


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
    return pd.DataFrame(rows, columns=["quantity", "value", "unit"]).astype({"value": float})
