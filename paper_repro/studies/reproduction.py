"""Does the paper reproduce? NS-GSA from several seeds, and a verdict on each claim."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from paper_repro.driving.database import build_database
from paper_repro.line import DIRECTIONS, DOWN, UP, Line
from paper_repro.search.objective import PENALTY_KWH
from paper_repro.search.optimisation import PAPERS_FREEDOM, papers_search
from paper_repro.search.problem import Outcome, Problem
from paper_repro.studies import driving
from paper_repro.studies.driving import NEGLIGIBLE_PERCENT
from paper_repro.studies.study import Study, remembered
from paper_repro.supply.score import Score, saving_percent
from paper_repro.timetable import Timetable

MEASURES = {
    "traction_kwh": "Traction energy (kWh)",
    "auxiliary_kwh": "Auxiliary energy (kWh)",
    "regenerated_kwh": "Regenerated energy (kWh)",
    "regen_used_kwh": "Used regenerative energy (kWh)",
    "net_kwh": "Net energy (kWh)",
    "overlap_s": "Overlap time (s)",
    "peak_power_kw": "Peak power (kW)",
}
REPRODUCED, SAME_DIRECTION, NOT_REPRODUCED = VERDICTS = (
    "reproduced",
    "same direction",
    "not reproduced",
)
CLOSE = 0.2
HEADWAY_S = 2
RULE = (
    f"A number is reproduced when ours is within {CLOSE:.0%} of the paper's, and has"
    " the same direction when only the sign agrees. A saving or a loss below"
    f" {NEGLIGIBLE_PERCENT:g}% counts as none. A headway must lie within {HEADWAY_S} s."
    " A shape either holds or does not. The mode sequence must match, and has the same"
    " direction if a coast is held at the limit. A computing time is reproduced when"
    " ours is no longer."
)
PAPERS_MODES = "MA-CR-CO-CR-MB"
PAPERS_SAVING_PERCENT = 4.97
RUNS_A_YEAR = 130 * 365

DESCENT = (
    "gradients, sections.passengers, train.empty_mass_t, train.resistance_*,"
    " train.traction_efficiency"
)
TIMES = "line.turnaround_s, line.force_coefficients, power_sections.start_m"
EXCHANGE = (
    "power_sections.start_m, forces.regen_kn, train.regen_efficiency,"
    " line.transmission_loss"
)


@remembered
def papers_problem(study: Study) -> Problem:
    return study.problem("improved", freedom=PAPERS_FREEDOM)


@remembered
def _search(study: Study, seed: int) -> Outcome:
    return papers_search(
        papers_problem(study), seed, generations=study.parameters.generations
    )


def history(study: Study, outcome: Outcome, seed: int) -> pd.DataFrame:
    """A search's progress. Until the end, the saving is NaN while a PSI is
    overloaded.
    """
    evaluations, seconds, cost = outcome.history.T
    saving = np.where(
        cost < PENALTY_KWH, saving_percent(cost, study.baseline().net_kwh), np.nan
    )
    saving[-1] = (
        papers_problem(study).score(outcome.genes).saving_percent(study.baseline())
    )
    return pd.DataFrame(
        {
            "seed": seed,
            "evaluations": evaluations.astype(int),
            "seconds": seconds,
            "saving_percent": saving,
        }
    )


def nsgsa_histories(study: Study) -> pd.DataFrame:
    seeds = range(study.seed, study.seed + study.parameters.seeds)
    return study.table(
        "nsgsa_convergence",
        seeds,
        lambda seed: history(study, _search(study, seed), seed),
        workers=1,
    )


def last_rows(histories: pd.DataFrame) -> pd.DataFrame:
    return histories.drop_duplicates("seed", keep="last").set_index("seed")


def median_seed(study: Study) -> int:
    """The seed with the median saving; of two in the middle, the worse."""
    savings = last_rows(nsgsa_histories(study)).saving_percent.sort_values(
        kind="stable"
    )
    return int(savings.index[(len(savings) - 1) // 2])


def nsgsa_timetable(study: Study) -> Timetable:
    return papers_problem(study).timetable(_search(study, median_seed(study)).genes)


def decisions(line: Line, original: Timetable, optimised: Timetable) -> pd.DataFrame:
    """The paper's Table 4. A coefficient is given as its mean over the runs."""

    def values(timetable: Timetable) -> dict[tuple[str, str], float]:
        runs = timetable.runs
        runtimes_s = np.array([run.runtime_s for run in runs])
        return {
            **{
                ("runtime_s", f"{run.origin}→{run.destination}"): run.runtime_s
                for run in runs
            },
            **{
                ("sum of runtimes_s", name): runtimes_s[line.way(direction)].sum()
                for direction, name in DIRECTIONS.items()
            },
            ("turnaround_s", "far terminal"): timetable.turnaround_s,
            **{
                ("headway_s", f"after train {n}"): headway
                for n, headway in enumerate(timetable.headways_s, 1)
            },
            ("k_traction", "all runs"): round(
                float(np.mean([run.k_traction for run in runs])), 6
            ),
            ("k_brake", "all runs"): round(
                float(np.mean([run.k_brake for run in runs])), 6
            ),
        }

    table = pd.DataFrame({"original": values(original), "optimised": values(optimised)})
    return (
        table.assign(change=table.optimised - table.original)
        .rename_axis(["quantity", "of"])
        .reset_index()
    )


def condensed(table: pd.DataFrame) -> pd.DataFrame:
    """``decisions`` with only the runtimes that change most, and the extreme
    headways.
    """
    runtimes, headways = (
        table[table.quantity == name] for name in ("runtime_s", "headway_s")
    )
    order = headways.optimised.sort_values(kind="stable").index
    kept = [*runtimes.change.abs().nlargest(5).index, *order[:1], *order[-1:]]
    return table[
        table.index.isin(kept) | ~table.quantity.isin(["runtime_s", "headway_s"])
    ]


def change_percent(before: float, after: float) -> float:
    if not before:
        return np.nan if after else 0.0
    return 100 * (after / before - 1)


def energies(original: Score, optimised: Score) -> pd.DataFrame:
    """The paper's Table 5."""
    pairs = {
        label: (getattr(original, name), getattr(optimised, name))
        for name, label in MEASURES.items()
    }
    rows = [(label, *pair, change_percent(*pair)) for label, pair in pairs.items()]
    return pd.DataFrame(
        rows, columns=["quantity", "original", "optimised", "change_percent"]
    )


@dataclass(frozen=True)
class Claim:
    """One of the paper's claims, with the assumed inputs that it rests on most."""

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
    ),
    Claim(
        "descent_yearly_kwh",
        "The same for a year of 130 runs a day",
        50_772,
        "kWh",
        "number",
        DESCENT,
    ),
    Claim("descent_modes", "Its mode sequence there", 1, "", "modes", DESCENT),
    Claim(
        "level_saving_percent",
        "It saves nothing on HXXJBK→HXXJNK",
        0,
        "%",
        "none",
        "gradients",
    ),
    Claim(
        "greatest_saving_percent",
        "Its greatest saving on a steep descent",
        20,
        "%",
        "number",
        DESCENT,
    ),
    Claim(
        "rises_then_falls",
        "With runtime, the saving starts at zero, rises and returns to zero",
        1,
        "",
        "shape",
        DESCENT,
    ),
    Claim(
        "rises_with_mass",
        "The greatest saving rises with mass",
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
        "shortest_headway_s", "Shortest optimised headway", 140, "s", "headway", TIMES
    ),
    Claim("longest_headway_s", "Longest optimised headway", 159, "s", "headway", TIMES),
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
        "database_s",
        "Computing time, one interstation's database",
        1.1 * 3600,
        "s of computing",
        "time",
        "none",
    ),
    Claim(
        "nsgsa_s", "Computing time, NS-GSA", 20 * 3600, "s of computing", "time", "none"
    ),
)


@remembered
def measure(study: Study) -> dict[str, float]:
    """Our value for each claim but the computing times, on any line."""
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


def _computing_times(study: Study) -> dict[str, float]:
    line, middle, began = study.line, len(study.line.sections) // 4, time.perf_counter()
    both_ways = replace(
        line, sections=(line.sections[middle], line.sections[-1 - middle])
    )
    build_database(both_ways, "improved", study.parameters.step_m, workers=1)
    built = time.perf_counter() - began
    return {
        "database_s": built,
        "nsgsa_s": last_rows(nsgsa_histories(study)).seconds.median(),
    }


def in_words(claim: Claim, value: float) -> str:
    if claim.kind == "shape":
        return "holds" if value else "does not hold"
    sign = "+" if "change" in claim.key else ""
    digits = 0 if round(value, 2) % 1 == 0 or abs(value) >= 1000 else 2
    unit = "%" if claim.unit == "%" else f" {claim.unit}"
    return f"{value:{sign}z,.{digits}f}{unit}"


@remembered
def claims_table(study: Study) -> pd.DataFrame:
    values: Mapping[str, float] = measure(study) | _computing_times(study)
    sequences = (PAPERS_MODES, "-".join(driving.focus_runs(study)[0][1].modes))
    rows = [
        (
            claim.text,
            *(
                sequences
                if claim.kind == "modes"
                else (in_words(claim, v) for v in (claim.paper, values[claim.key]))
            ),
            claim.verdict(values[claim.key]),
            claim.rests_on,
        )
        for claim in CLAIMS
    ]
    return pd.DataFrame(rows, columns=["claim", "paper", "ours", "verdict", "rests_on"])
