"""Does the paper reproduce? A verdict on each claim, and which of them count."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from paper_repro.line import DOWN, UP
from paper_repro.studies import driving
from paper_repro.studies.best import partial_force
from paper_repro.studies.driving import NEGLIGIBLE_PERCENT
from paper_repro.studies.reproduction import change_percent, nsgsa_timetable
from paper_repro.studies.study import Study, remembered

REPRODUCED, SAME_DIRECTION, NOT_REPRODUCED = VERDICTS = (
    "reproduced",
    "same direction",
    "not reproduced",
)
CLOSE = 0.2
HEADWAY_S = 2
RULE = (
    f"A number is reproduced when ours is within {CLOSE:.0%} of the paper's, and has"
    " the same direction when only the sign agrees. A saving, a gain or a loss below"
    f" {NEGLIGIBLE_PERCENT:g}% counts as none. A headway must lie within {HEADWAY_S} s."
    " A shape either holds or does not. The mode sequence must match, and has the same"
    " direction if a coast is held at the limit."
)
PAPERS_MODES = "MA-CR-CO-CR-MB"
PAPERS_SAVING_PERCENT = 4.97
RUNS_A_YEAR = 130 * 365

# The assumed inputs that a claim rests on most.
DESCENT = (
    "gradients, sections.passengers, train.empty_mass_t, train.resistance_*,"
    " train.traction_efficiency"
)
TIMES = "line.turnaround_s, line.force_coefficients, power_sections.start_m"
EXCHANGE = (
    "power_sections.start_m, forces.regen_kn, train.regen_efficiency,"
    " line.transmission_loss"
)

# Why a claim is no independent test.
CHOSEN = "The gradient was chosen knowing this result."
REPEATED = "It is the saving of one run again, times a number of runs."
BY_CONSTRUCTION = "It holds by construction: improved control includes previous."
AT_THE_RANGE = "Almost any search touches the ends of the allowed range."
OTHER_MACHINE = "It was timed on another machine."


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, with the assumed inputs that it rests on most.

    ``apart`` says why it is no independent test. Such a claim is listed, not counted.
    """

    key: str
    text: str
    paper: float
    unit: str
    kind: Literal["number", "none", "headway", "shape", "modes", "gain", "time"]
    rests_on: str
    apart: str = ""

    def verdict(self, value: float) -> str:
        """A shape is measured as 1 or 0; the mode sequence as 1, 0.5 or 0."""
        agrees = {
            "number": abs(value - self.paper) <= CLOSE * abs(self.paper),
            "none": value < NEGLIGIBLE_PERCENT,
            "headway": abs(value - self.paper) <= HEADWAY_S,
            "gain": value >= NEGLIGIBLE_PERCENT,
        }.get(self.kind, value == 1)
        leans = {"number": value * self.paper > 0, "modes": value > 0}.get(
            self.kind, False
        )
        if agrees:
            return REPRODUCED
        return SAME_DIRECTION if leans else NOT_REPRODUCED


CLAIMS = (
    Claim(
        "descent_saving_kwh",
        "Improved control saves on DTLD→HXXJBK, each run",
        1.07,
        "kWh",
        "number",
        DESCENT,
        CHOSEN,
    ),
    Claim(
        "descent_yearly_kwh",
        "The same for a year of 130 runs a day",
        50_772,
        "kWh",
        "number",
        DESCENT,
        REPEATED,
    ),
    Claim(
        "descent_modes",
        "Improved control's modes on DTLD→HXXJBK",
        1,
        "",
        "modes",
        DESCENT,
    ),
    Claim(
        "level_saving_percent",
        "Improved control saves nothing on HXXJBK→HXXJNK",
        0,
        "%",
        "none",
        "gradients",
        CHOSEN,
    ),
    Claim(
        "greatest_saving_percent",
        "Its greatest saving on a steep descent",
        20,
        "%",
        "number",
        DESCENT,
        CHOSEN,
    ),
    Claim(
        "rises_then_falls",
        "With runtime, its saving starts at zero, rises and returns to zero",
        1,
        "",
        "shape",
        DESCENT,
    ),
    Claim(
        "rises_with_mass",
        "Its greatest saving rises with mass",
        1,
        "",
        "shape",
        DESCENT,
    ),
    Claim(
        "worst_loss_percent",
        "It is never worse than previous control: greatest loss",
        0,
        "%",
        "none",
        "none",
        BY_CONSTRUCTION,
    ),
    Claim("up_change_s", "Change in the sum of runtimes, up", 37, "s", "number", TIMES),
    Claim(
        "down_change_s",
        "Change in the sum of runtimes, down",
        -35,
        "s",
        "number",
        TIMES,
    ),
    Claim(
        "shortest_headway_s",
        "Shortest optimised headway",
        140,
        "s",
        "headway",
        TIMES,
        AT_THE_RANGE,
    ),
    Claim(
        "longest_headway_s",
        "Longest optimised headway",
        159,
        "s",
        "headway",
        TIMES,
        AT_THE_RANGE,
    ),
    Claim(
        "traction_change_percent",
        "Change in traction energy",
        5.96,
        "%",
        "number",
        f"train.part_load_loss, {TIMES}",
    ),
    Claim(
        "regen_used_change_percent",
        "Change in used regenerative energy",
        67.81,
        "%",
        "number",
        EXCHANGE,
    ),
    Claim(
        "overlap_change_percent",
        "Change in overlap time",
        8.32,
        "%",
        "number",
        "power_sections.start_m, gradients",
    ),
    Claim(
        "net_change_percent",
        "Change in net energy",
        -PAPERS_SAVING_PERCENT,
        "%",
        "number",
        "all of them",
    ),
    Claim(
        "partial_force_points",
        "One pair of partial forces for the line pays: its best gain over full force",
        np.nan,
        "points",
        "gain",
        "train.part_load_loss, forces.regen_kn, line.force_coefficients",
    ),
    Claim(
        "database_s",
        "Computing time, one interstation's database",
        1.1 * 3600,
        "s",
        "time",
        "none",
        OTHER_MACHINE,
    ),
    Claim(
        "nsgsa_s",
        "Computing time, NS-GSA",
        20 * 3600,
        "s",
        "time",
        "none",
        OTHER_MACHINE,
    ),
)


@remembered
def measure(study: Study) -> dict[str, float]:
    """Our value for each claim that takes no search of its own, on any line."""
    pairs, timetable = driving.focus_runs(study), nsgsa_timetable(study)
    (previous, improved), (level_previous, level_improved) = pairs[0], pairs[-1]
    saved, modes = (
        previous.traction_kwh - improved.traction_kwh,
        "-".join(improved.modes),
    )
    curve = driving.runtime_sensitivity(study)
    curve = curve.saving_percent[curve.run == previous.section.label].dropna()
    peaks = driving.mass_sensitivity(study).groupby("mass_t").saving_percent.max()
    everywhere = driving.full_force_energies(study, driving.PAPERS_CONTROLS)
    changes = np.subtract(
        [run.runtime_s for run in timetable.runs],
        [run.runtime_s for run in study.line.sections],
    )
    before, after = study.baseline(), study.score(timetable)
    partly_right = 0.5 if "CO-CR" in modes else 0.0
    values = {
        "descent_saving_kwh": saved,
        "descent_yearly_kwh": saved * RUNS_A_YEAR,
        "descent_modes": 1.0 if modes == PAPERS_MODES else partly_right,
        "level_saving_percent": -change_percent(
            level_previous.traction_kwh, level_improved.traction_kwh
        ),
        "greatest_saving_percent": peaks.max(),
        "rises_then_falls": (
            max(curve.iloc[0], curve.iloc[-1]) < NEGLIGIBLE_PERCENT <= curve.max()
        ),
        "rises_with_mass": (
            peaks.is_monotonic_increasing
            and peaks.iloc[-1] - peaks.iloc[0] >= NEGLIGIBLE_PERCENT
        ),
        "worst_loss_percent": (
            -driving.percent_below(
                everywhere.improved_kwh, everywhere.previous_kwh
            ).min()
        ),
        "up_change_s": changes[study.line.way(UP)].sum(),
        "down_change_s": changes[study.line.way(DOWN)].sum(),
        "shortest_headway_s": min(timetable.headways_s, default=np.nan),
        "longest_headway_s": max(timetable.headways_s, default=np.nan),
    }
    for name in ("traction_kwh", "regen_used_kwh", "overlap_s", "net_kwh"):
        change = change_percent(getattr(before, name), getattr(after, name))
        values[f"{name.rpartition('_')[0]}_change_percent"] = change
    return {key: round(float(value), 6) + 0.0 for key, value in values.items()}


def shared_force_gain(table: pd.DataFrame) -> float:
    """From ``partial_force``: what the best partial pair for the whole line gains.

    It is in the paper's period, at whichever part-load loss favours the claim most.
    """
    table = table[table.period == "paper"].dropna()
    full = (table.k_traction == 1) & (table.k_brake == 1)
    return table.saving_percent[~full].max() - table.saving_percent[full].max()


def in_words(claim: Claim, value: float) -> str:
    if claim.kind == "shape":
        return "holds" if value else "does not hold"
    sign = "+" if "change" in claim.key else ""
    digits = 0 if round(value, 2) % 1 == 0 or abs(value) >= 1000 else 2
    unit = "%" if claim.unit == "%" else f" {claim.unit}"
    return f"{value:{sign}z,.{digits}f}{unit}"


@remembered
def claims_table(study: Study) -> pd.DataFrame:
    """Each claim beside our value. The independent tests come first."""
    gain = shared_force_gain(partial_force(study))
    values, rows = measure(study) | {"partial_force_points": gain}, []
    for claim in sorted(CLAIMS, key=lambda claim: bool(claim.apart)):
        theirs = "a gain" if claim.kind == "gain" else in_words(claim, claim.paper)
        ours, verdict = "see the benchmarks", "not compared"
        if claim.kind != "time":
            value = values[claim.key]
            ours, verdict = in_words(claim, value), claim.verdict(value)
        if claim.kind == "modes":
            theirs, ours = PAPERS_MODES, "-".join(driving.focus_runs(study)[0][1].modes)
        standing = (not claim.apart, claim.apart)
        rows.append((claim.text, theirs, ours, verdict, claim.rests_on, *standing))
    names = "claim paper ours verdict rests_on independent why_not"
    return pd.DataFrame(rows, columns=names.split())


def counted(table: pd.DataFrame) -> pd.DataFrame:
    """From ``claims_table``: the independent tests, in brief."""
    return table.loc[table.independent, ["claim", "paper", "ours", "verdict"]]


def apart(table: pd.DataFrame) -> pd.DataFrame:
    """From ``claims_table``: the other claims, with the reason for each."""
    return table.loc[~table.independent, ["claim", "paper", "ours", "why_not"]]


def tally(table: pd.DataFrame) -> dict[str, int]:
    """From ``claims_table``: how many of the independent tests have each verdict."""
    verdicts = counted(table).verdict
    return {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS}
