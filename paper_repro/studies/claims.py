"""The paper's claims about Line 5, each beside our measurement, with a verdict by the rule in ``RULE``."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from paper_repro.database import build_database
from paper_repro.studies import control, reproduction
from paper_repro.studies.control import NEGLIGIBLE_PERCENT
from paper_repro.studies.study import Study, remembered

REPRODUCED, SAME_DIRECTION, NOT_REPRODUCED = VERDICTS = ("reproduced", "same direction", "not reproduced")
CLOSE = 0.2
HEADWAY_S = 2
RULE = (
    f"A number is reproduced when ours is within {CLOSE:.0%} of the paper's, and has the same direction when only the "
    f"sign agrees. A saving or a loss below {NEGLIGIBLE_PERCENT:g}% counts as none. A headway must lie within "
    f"{HEADWAY_S} s. A shape either holds or does not. The mode sequence must match, and has the same direction if a "
    "coast is held at the limit. A computing time is reproduced when ours is no longer."
)
PAPERS_MODES = "MA-CR-CO-CR-MB"
PAPERS_SAVING_PERCENT = 4.97
RUNS_A_YEAR = 130 * 365

DESCENT = "gradients, sections.passengers, train.empty_mass_t, train.resistance_*, train.traction_efficiency"
TIMES = "line.turnaround_s, line.force_coefficients, power_sections.start_m"
EXCHANGE = "power_sections.start_m, forces.regen_kn, train.regen_efficiency, line.transmission_loss"


@dataclass(frozen=True)
class Claim:
    key: str
    text: str
    paper: float
    unit: str
    kind: Literal["number", "none", "headway", "shape", "modes", "time"]
    rests_on: str

    def verdict(self, value: float) -> str:
        """A shape is measured as 1 or 0; the mode sequence as 1, 0.5 or 0."""
        agrees = {
            "number": abs(value - self.paper) <= CLOSE * abs(self.paper),
            "none": value < NEGLIGIBLE_PERCENT,
            "headway": abs(value - self.paper) <= HEADWAY_S,
            "time": value <= self.paper,
        }.get(self.kind, value == 1)
        leans = {"number": value * self.paper > 0, "modes": value > 0}.get(self.kind, False)
        return REPRODUCED if agrees else SAME_DIRECTION if leans else NOT_REPRODUCED


CLAIMS = (
    Claim("descent_saving_kwh", "Improved control saves on DTLD→HXXJBK, each run", 1.07, "kWh", "number", DESCENT),
    Claim("descent_yearly_kwh", "The same for a year of 130 runs a day", 50_772, "kWh", "number", DESCENT),
    Claim("descent_modes", "Its mode sequence there", 1, "", "modes", DESCENT),
    Claim("level_saving_percent", "It saves nothing on HXXJBK→HXXJNK", 0, "%", "none", "gradients"),
    Claim("greatest_saving_percent", "Its greatest saving on a steep descent", 20, "%", "number", DESCENT),
    Claim(
        "rises_then_falls",
        "With runtime, the saving starts at zero, rises and returns to zero",
        1,
        "",
        "shape",
        DESCENT,
    ),
    Claim("rises_with_mass", "The greatest saving rises with mass", 1, "", "shape", DESCENT),
    Claim("worst_loss_percent", "It is never worse than previous control: greatest loss", 0, "%", "none", "none"),
    Claim("up_change_s", "Change in the sum of runtimes, up", 37, "s", "number", TIMES),
    Claim("down_change_s", "Change in the sum of runtimes, down", -35, "s", "number", TIMES),
    Claim("shortest_headway_s", "Shortest optimised headway", 140, "s", "headway", TIMES),
    Claim("longest_headway_s", "Longest optimised headway", 159, "s", "headway", TIMES),
    Claim(
        "traction_change_percent", "Change in traction energy", 5.96, "%", "number", f"train.part_load_loss, {TIMES}"
    ),
    Claim("regen_used_change_percent", "Change in used regenerative energy", 67.81, "%", "number", EXCHANGE),
    Claim("overlap_change_percent", "Change in overlap time", 8.32, "%", "number", "power_sections.start_m, gradients"),
    Claim("net_change_percent", "Change in net energy", -PAPERS_SAVING_PERCENT, "%", "number", "all of them"),
    Claim("database_s", "Computing time, one interstation's database", 1.1 * 3600, "s of computing", "time", "none"),
    Claim("nsgsa_s", "Computing time, NS-GSA", 20 * 3600, "s of computing", "time", "none"),
)


@remembered
def measure(study: Study) -> dict[str, float]:
    """Our value for each claim but the computing times. It suits any line, at the places of its focus."""
    pairs, timetable = control.focus_runs(study), reproduction.nsgsa_timetable(study)
    (previous, improved), (level_previous, level_improved) = pairs[0], pairs[-1]
    saved, modes = previous.traction_kwh - improved.traction_kwh, "-".join(improved.modes)
    curve = control.runtime_sensitivity(study)
    curve = curve.saving_percent[curve.run == previous.section.label].dropna()
    peaks = control.mass_sensitivity(study).groupby("mass_t").saving_percent.max()
    everywhere = control.full_force_energies(study, control.PAPERS_CONTROLS)
    changes = np.subtract([run.runtime_s for run in timetable.runs], [run.runtime_s for run in study.line.sections])
    before, after = study.baseline(), study.score(timetable)
    values = {
        "descent_saving_kwh": saved,
        "descent_yearly_kwh": saved * RUNS_A_YEAR,
        "descent_modes": 1.0 if modes == PAPERS_MODES else 0.5 * ("CO-CR" in modes),
        "level_saving_percent": -reproduction.change_percent(level_previous.traction_kwh, level_improved.traction_kwh),
        "greatest_saving_percent": peaks.max(),
        "rises_then_falls": max(curve.iloc[0], curve.iloc[-1]) < NEGLIGIBLE_PERCENT <= curve.max(),
        "rises_with_mass": peaks.is_monotonic_increasing and peaks.iloc[-1] - peaks.iloc[0] >= NEGLIGIBLE_PERCENT,
        "worst_loss_percent": -control.percent_below(everywhere.improved_kwh, everywhere.previous_kwh).min(),
        "up_change_s": changes[: len(changes) // 2].sum(),
        "down_change_s": changes[len(changes) // 2 :].sum(),
        "shortest_headway_s": min(timetable.headways_s, default=np.nan),
        "longest_headway_s": max(timetable.headways_s, default=np.nan),
    }
    for name in ("traction_kwh", "regen_used_kwh", "overlap_s", "net_kwh"):
        change = reproduction.change_percent(getattr(before, name), getattr(after, name))
        values[f"{name.rpartition('_')[0]}_change_percent"] = change
    return {key: round(float(value), 6) + 0.0 for key, value in values.items()}


def _computing_times(study: Study) -> dict[str, float]:
    line, middle, began = study.line, len(study.line.sections) // 4, time.perf_counter()
    both_ways = replace(line, sections=(line.sections[middle], line.sections[-1 - middle]))
    build_database(both_ways, "improved", study.parameters.step_m, workers=1)
    built = time.perf_counter() - began
    return {
        "database_s": built,
        "nsgsa_s": reproduction.last_rows(reproduction.nsgsa_histories(study)).seconds.median(),
    }


def in_words(claim: Claim, value: float) -> str:
    if claim.kind == "shape":
        return "holds" if value else "does not hold"
    sign = "+" if "change" in claim.key else ""
    digits = 0 if round(value, 2) % 1 == 0 or abs(value) >= 1000 else 2
    return f"{round(value, digits) + 0.0:{sign},.{digits}f}{'' if claim.unit == '%' else ' '}{claim.unit}"


@remembered
def claims_table(study: Study) -> pd.DataFrame:
    values: Mapping[str, float] = measure(study) | _computing_times(study)
    sequences = (PAPERS_MODES, "-".join(control.focus_runs(study)[0][1].modes))
    rows = [
        (
            claim.text,
            *(sequences if claim.kind == "modes" else (in_words(claim, v) for v in (claim.paper, values[claim.key]))),
            claim.verdict(values[claim.key]),
            claim.rests_on,
        )
        for claim in CLAIMS
    ]
    return pd.DataFrame(rows, columns=["claim", "paper", "ours", "verdict", "rests_on"])
