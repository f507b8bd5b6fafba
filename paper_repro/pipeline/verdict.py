"""Does the paper reproduce? A verdict on each claim, and on all of them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.pipeline import claims, controls
from paper_repro.pipeline.claims import CLAIMS, OUR_CHOICES, REPRODUCED, VERDICTS, Claim
from paper_repro.pipeline.grounds import grounds
from paper_repro.pipeline.reproduction import (
    changes,
    found_timetable,
    papers_headlines,
    partial_force,
    saves,
)
from paper_repro.pipeline.study import Parameters, Study, remembered
from paper_repro.timetable import Timetable, baseline_of


def _in_words(claim: Claim, value: float) -> str:
    if claim.kind == "shape":
        return "holds" if value else "does not hold"
    if math.isnan(value):
        return "a gain" if claim.kind == "gain" else "see the benchmarks"
    sign = "+" if "change" in claim.key else ""
    digits = 0 if round(value, 2) % 1 == 0 or abs(value) >= 1000 else 2
    unit = "%" if claim.unit == "%" else f" {claim.unit}"
    return f"{value:{sign}z,.{digits}f}{unit}"


def judged(claim: Claim, values: Mapping[str, float], variants: pd.DataFrame) -> str:
    """With its twins, and in each row of the ``grounds`` where those have it."""
    found = claim.with_its_twins(values)
    elsewhere = {claim.verdict(value) for value in variants.get(claim.key, [])}
    return OUR_CHOICES if found == REPRODUCED and elsewhere - {found} else found


@remembered
def claims_table(study: Study) -> pd.DataFrame:
    """Each claim beside our value, also in words. The independent tests come first."""
    values = claims.measure(study) | claims.on_yizhuang(study)[1]
    values["partial_force_points"] = claims.shared_force_gain(partial_force(study))
    _, improved = controls.both_controls(study, claims.studied_runs(study)[0])
    rows = []
    for claim in sorted(CLAIMS.values(), key=lambda claim: bool(claim.apart)):
        numbers = [claim.paper, values.get(claim.key, np.nan)]
        words = [_in_words(claim, number) for number in numbers]
        if claim.kind == "modes":
            numbers = [np.nan, np.nan]
            words = [claims.PAPERS_MODES, "-".join(improved.modes)]
        found = judged(claim, values, grounds(study))
        standing = (claim.rests_on, not claim.apart, claim.apart)
        rows.append(
            (claim.key, claim.text, *numbers, claim.unit, found, *standing, *words)
        )
    names = "key claim paper ours unit verdict rests_on independent why_not"
    return pd.DataFrame(rows, columns=[*names.split(), "papers_value", "our_value"])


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


def beside_the_paper(study: Study, timetables: Mapping[str, Timetable]) -> pd.DataFrame:
    """The paper's four changes, and those of timetables against their originals."""
    table = pd.DataFrame()
    for name, timetable in timetables.items():
        before = study.score(baseline_of(study.line, timetable))
        table[f"{name}_percent"] = changes(before, study.score(timetable))
    table.insert(0, "paper_percent", [CLAIMS[key].paper for key in table.index])
    table.insert(0, "quantity", [CLAIMS[key].text for key in table.index])
    return table


def long_run(study: Study) -> str:
    """What the tuned search saves if it runs on, beside annealing."""
    found = papers_headlines(study)
    result = found["nsgsa"]
    patience = study.parameters.patience
    length = "until it has converged"
    if patience < Parameters().patience:
        length = f"with a patience of only {patience} generations"
    seeds = "That is one seed,"
    if result["seeds"] > 1:
        low, high = result["worst_seed_percent"], result["best_seed_percent"]
        seeds = f"""That is the median of {result["seeds"]} seeds, which save
            {low:z.2f}% to {high:z.2f}%"""
    return f"""
        With the turnaround held, and run {length}, our tuned NS-GSA {saves(result)}.
        {seeds} after some {result["mean_evaluations"]:,.0f} evaluations. Annealing on
        the same problem {saves(found["annealed"])}."""


def short_runs(study: Study) -> str:
    """What both NS-GSAs save in the stated generations."""
    found = papers_headlines(study)

    def outcome(name: str) -> str:
        one = found[name]
        if one["seeds"] == 1:
            return f"saves {one['mean_percent']:z.2f}% with its one seed"
        return f"""saves {one["mean_percent"]:z.2f}% on average (standard deviation
            {one["sd_percent"]:.2f} points; {one["worse_than_original"]} of
            {one["seeds"]} seeds end worse than the original)"""

    return f"""
        In {study.parameters.generations} generations from a random start, NS-GSA as
        section 4.2 words it {outcome("worded")}. Our tuned one {outcome("short")}."""


def in_sum(study: Study, found: Mapping[str, Any]) -> dict[str, str]:
    """The verdict under its headings, from ``findings.replication``."""
    ours = found["nsgsa"]
    low, high = ours["choices_percent"]
    left = f"{ours['varying_dwells_percent']:z.2f}% if dwells vary"
    left += f" by {study.line.dwell_sd_s:g} s"
    if "network_percent" in ours:
        left = f"{ours['network_percent']:z.2f}% on the DC network, and {left}"
    headline = f"""{long_run(study)} Over our own choices, shorter searches save
        {low:z.1f}% to {high:z.1f}%. Beyond the paper's model, the timetable saves
        {left}.
        That is the reason for all that follows chapter 6."""
    if not study.is_line5:
        return {"What the method saves": headline, "And in time": short_runs(study)}
    table = claims_table(study)
    counted = table[table.independent | (table.key == "net_change_percent")]

    def listed(*verdicts: str) -> str:
        rows = counted[counted.verdict.isin(verdicts)].itertuples()
        found = (f"{r.claim} ({r.our_value}; paper {r.papers_value})." for r in rows)
        return " ".join(found) or "None of the paper's claims."

    run = found_timetable(study).runs[0]
    return {
        "A partial replication, on a reconstruction": f"""The paper saves
            {claims.PAPERS_SAVING_PERCENT}%. {headline}""",
        "What holds, at least in direction": listed(REPRODUCED, claims.SAME_DIRECTION),
        "What holds only with our choices": listed(OUR_CHOICES),
        "What does not hold": f"""{listed(claims.TIE, claims.NOT_REPRODUCED)} The paper
            credits partial force, and our optimum has {run.k_traction:.0%} of full
            traction and {run.k_brake:.0%} of full braking. {short_runs(study)}""",
    }
