"""Does the paper reproduce? A verdict on each claim, and which of them count."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from paper_repro.line import DOWN, UP
from paper_repro.pipeline import controls
from paper_repro.pipeline.controls import NEGLIGIBLE_PERCENT
from paper_repro.pipeline.reproduction import (
    change_percent,
    nsgsa_timetable,
    partial_force,
)
from paper_repro.pipeline.study import Study, remembered

REPRODUCED = "reproduced"
SAME_DIRECTION = "same direction"
TIE = "tie"
NOT_REPRODUCED = "not reproduced"
VERDICTS = (REPRODUCED, SAME_DIRECTION, TIE, NOT_REPRODUCED)
CLOSE = 0.2
HEADWAY_S = 2
RULE = (
    f"A number is reproduced when ours is within {CLOSE:.0%} of the paper's, and has"
    " the same direction when only the sign agrees. A saving, a gain or a loss below"
    f" {NEGLIGIBLE_PERCENT:g}% counts as none, so a claimed gain"
    f" that is so small either way is a tie. A headway must lie within {HEADWAY_S} s."
    " A shape either holds or does not. The mode sequence must match, and has the same"
    " direction if a coast is held at the limit."
)
PAPERS_MODES = "MA-CR-CO-CR-MB"
PAPERS_SAVING_PERCENT = 4.97
RUNS_A_YEAR = 130 * 365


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
        leaning = {"number": value * self.paper > 0, "modes": value > 0}
        if agrees:
            return REPRODUCED
        if self.kind == "gain" and value > -NEGLIGIBLE_PERCENT:
            return TIE
        return SAME_DIRECTION if leaning.get(self.kind) else NOT_REPRODUCED


_LISTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
CLAIMS = tuple(Claim(key, **values) for key, values in _LISTED.items())


@remembered
def measure(study: Study) -> dict[str, float]:
    """Our value for each claim that takes no search of its own, on any line."""
    step_m = study.parameters.step_m
    descent, *_ = studied = controls.studied_runs(study.line)
    previous, improved = controls.both_controls(study, descent)
    level_previous, level_improved = controls.both_controls(study, studied[-1])
    saved = previous.traction_kwh - improved.traction_kwh
    modes = "-".join(improved.modes)
    curve = controls.against_runtime(study.line, descent, step_m)
    curve = curve.saving_percent.dropna()
    by_mass = controls.against_mass(study.line, descent, step_m)
    peaks = by_mass.groupby("mass_t").saving_percent.max()
    everywhere = controls.full_force_energies(study, controls.PAPERS_CONTROLS)
    timetable = nsgsa_timetable(study)
    changes = np.subtract(
        [run.runtime_s for run in timetable.runs],
        [run.runtime_s for run in study.line.sections],
    )
    before = study.baseline()
    after = study.score(timetable)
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
            -controls.percent_below(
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

    It is at whichever part-load loss favours the claim most.

    Parameters
    ----------
    table
        From ``partial_force``.
    """
    table = table.dropna()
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
    values = measure(study) | {"partial_force_points": gain}
    rows = []
    for claim in sorted(CLAIMS, key=lambda claim: bool(claim.apart)):
        theirs = "a gain" if claim.kind == "gain" else in_words(claim, claim.paper)
        ours, verdict = "see the benchmarks", "not compared"
        if claim.kind != "time":
            value = values[claim.key]
            ours = in_words(claim, value)
            verdict = claim.verdict(value)
        if claim.kind == "modes":
            theirs = PAPERS_MODES
            descent = controls.studied_runs(study.line)[0]
            _, improved = controls.both_controls(study, descent)
            ours = "-".join(improved.modes)
        standing = (not claim.apart, claim.apart)
        rows.append((claim.text, theirs, ours, verdict, claim.rests_on, *standing))
    names = "claim paper ours verdict rests_on independent why_not"
    return pd.DataFrame(rows, columns=names.split())


def tally(table: pd.DataFrame) -> dict[str, int]:
    """From ``claims_table``: how many of the independent tests have each verdict.

    Parameters
    ----------
    table
        From ``claims_table``.
    """
    verdicts = table.verdict[table.independent]
    return {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS}


def claims_headlines(study: Study) -> dict[str, Any]:
    """The claims' part of ``summary.json``, which only Line 5 has."""
    if not study.is_line5:
        return {}
    table = claims_table(study)
    return {"claims": tally(table), "claims_apart": int((~table.independent).sum())}


def verdict_on(study: Study, key: str) -> str:
    """The verdict on one of the claims that ``measure`` has.

    Parameters
    ----------
    key
        The claim's name in ``claims.toml``.
    """
    claim = next(claim for claim in CLAIMS if claim.key == key)
    return claim.verdict(measure(study)[key])
