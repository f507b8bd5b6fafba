"""The paper's claims, the rule by which each is judged, and our value for it."""

import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from paper_repro.files.checks import load_line
from paper_repro.line import DOWN, UP, Line, Section
from paper_repro.pipeline import controls
from paper_repro.pipeline.controls import NEGLIGIBLE_PERCENT
from paper_repro.pipeline.reproduction import change_percent, changes, found_timetable
from paper_repro.pipeline.study import PAPERS_RUNS, Study, remembered
from paper_repro.support.storage import bundled

REPRODUCED = "reproduced"
OUR_CHOICES = "only with our choices"
SAME_DIRECTION = "same direction"
TIE = "tie"
NOT_REPRODUCED = "not reproduced"
VERDICTS = (REPRODUCED, OUR_CHOICES, SAME_DIRECTION, TIE, NOT_REPRODUCED)
CLOSE = 0.2
FAR = 2.0
HEADWAY_S = 2
RULE = (
    f"A number is reproduced when ours is within {CLOSE:.0%} of the paper's, and has"
    f" the same direction when it is within a factor of {FAR:g}. A search's saving is"
    f" also reproduced when it is greater. A saving, a gain or a loss below"
    f" {NEGLIGIBLE_PERCENT:g}% counts as none, so a claimed gain that is so small"
    f" either way is a tie. A headway must lie within {HEADWAY_S} s. A shape holds or"
    " does not. The mode sequence must match, and has the same direction if a coast is"
    " held at the limit. One experiment counts once, with the worst of its verdicts."
    " A claim that fails in any row of the table of grounds holds only with our"
    " choices."
)
PAPERS_MODES = "MA-CR-CO-CR-MB"
RUNS_A_YEAR = 130 * 365


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, with the assumed inputs that it rests on most.

    ``apart`` says why it is no independent test. Such a claim is listed, not counted.
    Its ``twins`` are the other claims that the same experiment decides.
    """

    key: str
    text: str
    paper: float
    unit: str
    kind: Literal[
        "number", "saving", "none", "headway", "shape", "modes", "gain", "time"
    ]
    rests_on: str
    apart: str = ""
    twins: Sequence[str] = ()

    def verdict(self, value: float) -> str:
        """A shape is measured as 1 or 0; the mode sequence as 1, 0.5 or 0."""
        share = value / self.paper if self.paper else math.nan
        agrees = {
            "number": abs(share - 1) <= CLOSE,
            "saving": share >= 1 - CLOSE,
            "none": value < NEGLIGIBLE_PERCENT,
            "headway": abs(value - self.paper) <= HEADWAY_S,
            "gain": value >= NEGLIGIBLE_PERCENT,
        }.get(self.kind, value == 1)
        near = 1 / FAR <= share <= FAR
        leaning = {"number": near, "saving": near, "modes": value > 0}
        if agrees:
            return REPRODUCED
        if self.kind == "gain" and value > -NEGLIGIBLE_PERCENT:
            return TIE
        return SAME_DIRECTION if leaning.get(self.kind) else NOT_REPRODUCED

    def with_its_twins(self, values: Mapping[str, float]) -> str:
        """The worst of their verdicts, from our value for each claim."""
        keys = [key for key in (self.key, *self.twins) if key in values]
        verdicts = (CLAIMS[key].verdict(values[key]) for key in keys)
        return max(verdicts, key=VERDICTS.index, default="not compared")


_LISTED = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
CLAIMS = {key: Claim(key, **values) for key, values in _LISTED.items()}

PAPERS_SAVING_PERCENT = -CLAIMS["net_change_percent"].paper


def _on_a_descent(line: Line, section: Section, step_m: float) -> dict[str, float]:
    """How improved control's saving on one run goes with its runtime and the mass."""
    curve = controls.against_runtime(line, section, step_m).dropna()
    saving = curve.saving_percent
    by_mass = controls.against_mass(line, section, step_m)
    peaks = by_mass.groupby("mass_t").saving_percent.max()
    at_the_ends = max(saving.iloc[[0, -1]])
    gain = peaks.iloc[-1] - peaks.iloc[0]
    return {
        "greatest_saving_percent": peaks.max(),
        "greatest_saving_kwh": (curve.previous_kwh - curve.improved_kwh).max(),
        "rises_then_falls": at_the_ends < NEGLIGIBLE_PERCENT <= saving.max(),
        "rises_with_mass": peaks.is_monotonic_increasing and gain >= NEGLIGIBLE_PERCENT,
    }


@remembered
def on_yizhuang(study: Study) -> tuple[Section, dict[str, float]]:
    """The same on the steepest descent of a line whose track we did not choose."""
    line = load_line(bundled("data/raw/yizhuang"))
    descent = controls.studied_runs(line)[0]
    values = _on_a_descent(line, descent, study.parameters.step_m)
    return descent, {f"yizhuang_{key}": float(value) for key, value in values.items()}


def studied_runs(study: Study) -> list[Section]:
    if study.is_line5:
        return [study.line.section(*ends) for ends in PAPERS_RUNS]
    return controls.studied_runs(study.line)


@remembered
def measure(study: Study) -> dict[str, float]:
    """Our value for each claim that takes no search of its own, on any line."""
    step_m = study.parameters.step_m
    descent, *_ = studied = studied_runs(study)
    previous, improved = controls.both_controls(study, descent)
    level_previous, level_improved = controls.both_controls(study, studied[-1])
    saved = previous.traction_kwh - improved.traction_kwh
    modes = "-".join(improved.modes)
    everywhere = controls.full_force_energies(study, controls.PAPERS_CONTROLS)
    savings = controls.percent_below(everywhere.improved_kwh, everywhere.previous_kwh)
    timetable = found_timetable(study)
    longer_s = np.subtract(
        [run.runtime_s for run in timetable.runs],
        [run.runtime_s for run in study.line.sections],
    )
    partly_right = 0.5 if "CO-CR" in modes else 0.0
    values = {
        "descent_saving_kwh": saved,
        "descent_yearly_kwh": saved * RUNS_A_YEAR,
        "descent_modes": 1.0 if modes == PAPERS_MODES else partly_right,
        "level_saving_percent": -change_percent(
            level_previous.traction_kwh, level_improved.traction_kwh
        ),
        **_on_a_descent(study.line, descent, step_m),
        **changes(study.baseline(), study.score(timetable)),
        "worst_loss_percent": -savings.min(),
        "up_change_s": longer_s[study.line.way(UP)].sum(),
        "down_change_s": longer_s[study.line.way(DOWN)].sum(),
        "shortest_headway_s": min(timetable.headways_s, default=np.nan),
        "longest_headway_s": max(timetable.headways_s, default=np.nan),
    }
    return {key: round(float(value), 6) + 0.0 for key, value in values.items()}


def shared_force_gain(table: pd.DataFrame) -> float:
    """From ``partial_force``: what the best partial pair for the whole line gains.

    It is at whichever part-load loss favours the claim most.
    """
    table = table.dropna()
    full = (table.k_traction == 1) & (table.k_brake == 1)
    return table.saving_percent[~full].max() - table.saving_percent[full].max()
