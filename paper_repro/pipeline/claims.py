"""Does the paper reproduce? A verdict on each claim, and which of them count."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from paper_repro.files.checks import load_line
from paper_repro.line import DOWN, UP, Line, Section
from paper_repro.pipeline import controls
from paper_repro.pipeline.controls import NEGLIGIBLE_PERCENT
from paper_repro.pipeline.reproduction import (
    change_percent,
    changes,
    found_timetable,
    papers_headlines,
    partial_force,
    saves,
)
from paper_repro.pipeline.study import PAPERS_RUNS, Study, remembered
from paper_repro.support.storage import bundled
from paper_repro.timetable import Timetable, baseline_of

REPRODUCED = "reproduced"
SAME_DIRECTION = "same direction"
TIE = "tie"
NOT_REPRODUCED = "not reproduced"
VERDICTS = (REPRODUCED, SAME_DIRECTION, TIE, NOT_REPRODUCED)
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
    " held at the limit. Twins count once, with the worse of their verdicts."
)
PAPERS_MODES = "MA-CR-CO-CR-MB"
RUNS_A_YEAR = 130 * 365


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, with the assumed inputs that it rests on most.

    ``apart`` says why it is no independent test. Such a claim is listed, not counted.
    A ``twin`` is another claim that says nearly the same.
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
    twin: str = ""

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

    def with_its_twin(self, values: Mapping[str, float]) -> str:
        """The worse of the two verdicts, from our value for each claim."""
        keys = [key for key in (self.key, self.twin) if key in values]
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


def _studied(study: Study) -> list[Section]:
    if study.is_line5:
        return [study.line.section(*ends) for ends in PAPERS_RUNS]
    return controls.studied_runs(study.line)


@remembered
def measure(study: Study) -> dict[str, float]:
    """Our value for each claim that takes no search of its own, on any line."""
    step_m = study.parameters.step_m
    descent, *_ = studied = _studied(study)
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


def _in_words(claim: Claim, value: float) -> str:
    if claim.kind == "shape":
        return "holds" if value else "does not hold"
    if math.isnan(value):
        return "a gain" if claim.kind == "gain" else "see the benchmarks"
    sign = "+" if "change" in claim.key else ""
    digits = 0 if round(value, 2) % 1 == 0 or abs(value) >= 1000 else 2
    unit = "%" if claim.unit == "%" else f" {claim.unit}"
    return f"{value:{sign}z,.{digits}f}{unit}"


@remembered
def claims_table(study: Study) -> pd.DataFrame:
    """Each claim beside our value. The independent tests come first."""
    gain = shared_force_gain(partial_force(study))
    values = measure(study) | on_yizhuang(study)[1] | {"partial_force_points": gain}
    rows = []
    for claim in sorted(CLAIMS.values(), key=lambda claim: bool(claim.apart)):
        verdict = claim.with_its_twin(values)
        numbers = (claim.paper, values.get(claim.key, np.nan), claim.unit)
        standing = (not claim.apart, claim.apart)
        rows.append(
            (claim.key, claim.text, *numbers, verdict, claim.rests_on, *standing)
        )
    names = "key claim paper ours unit verdict rests_on independent why_not"
    return pd.DataFrame(rows, columns=names.split())


def tally(table: pd.DataFrame) -> dict[str, int]:
    """From ``claims_table``: how many of the independent tests have each verdict."""
    verdicts = table.verdict[table.independent]
    return {verdict: int((verdicts == verdict).sum()) for verdict in VERDICTS}


def claims_headlines(study: Study) -> dict[str, Any]:
    """The claims' part of ``summary.json``, which only Line 5 has."""
    if not study.is_line5:
        return {}
    table = claims_table(study)
    return {"claims": tally(table), "claims_apart": int((~table.independent).sum())}


def for_reading(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """``claims_table`` with its values in words."""
    table = table.set_index("key")
    for side in ("paper", "ours"):
        table[side] = [_in_words(CLAIMS[key], x) for key, x in table[side].items()]
    _, improved = controls.both_controls(study, _studied(study)[0])
    modes = (PAPERS_MODES, "-".join(improved.modes))
    table.loc["descent_modes", ["paper", "ours"]] = modes
    return table


def beside_the_paper(study: Study, timetables: Mapping[str, Timetable]) -> pd.DataFrame:
    """The paper's four changes, and those of timetables against their originals."""
    table = pd.DataFrame()
    for name, timetable in timetables.items():
        before = study.score(baseline_of(study.line, timetable))
        table[f"{name}_percent"] = changes(before, study.score(timetable))
    table.insert(0, "paper_percent", [CLAIMS[key].paper for key in table.index])
    table.insert(0, "quantity", [CLAIMS[key].text for key in table.index])
    return table


def verdict(study: Study) -> dict[str, str]:
    """The two questions of the replication, each with its answer in words."""
    found = papers_headlines(study)
    converged, short = found["nsgsa"], found["short"]
    claim = CLAIMS["net_change_percent"]

    def answer(percent: float, sound: bool = True) -> str:
        if not study.is_line5:
            return ""
        reached = sound and claim.verdict(-percent) == REPRODUCED
        return (
            "Yes, on our reconstruction." if reached else "Not on our reconstruction."
        )

    questions = ["What does the paper's method save?", "And in {} generations?"]
    if study.is_line5:
        questions = [
            f"Can the paper's method give its {PAPERS_SAVING_PERCENT}%?",
            "Does it get there in {} generations?",
        ]
    return {
        questions[0]: f"""
            {answer(converged["net_saving_percent"], converged["feasible"])} With the
            turnaround held, and run until it has converged, NS-GSA {saves(converged)}.
            That is the median of {converged["seeds"]} seeds, which save
            {converged["worst_seed_percent"]:z.2f}% to
            {converged["best_seed_percent"]:z.2f}% after some
            {converged["mean_evaluations"]:,.0f} evaluations. Annealing on the same
            problem {saves(found["annealed"])}.""",
        questions[1].format(short["generations"]): f"""
            {answer(short["mean_percent"])} After about {short["mean_evaluations"]:,.0f}
            evaluations from a random start, {short["seeds"]} seeds save
            {short["mean_percent"]:z.2f}% on average, with a standard deviation of
            {short["sd_percent"]:.2f} points. Seeds that end worse than the original:
            {short["worse_than_original"]}.""",
    }
