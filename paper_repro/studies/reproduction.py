"""What does the paper's method find? NS-GSA from several seeds, and its tables."""

import numpy as np
import pandas as pd

from paper_repro.line import DIRECTIONS, Line
from paper_repro.operation.trace import trace
from paper_repro.search.objective import PENALTY_KWH
from paper_repro.search.optimisation import PAPERS_FREEDOM, papers_search
from paper_repro.search.problem import Outcome, Problem
from paper_repro.studies.inputs import paired_psi
from paper_repro.studies.study import Study, remembered
from paper_repro.supply.score import Score, saving_percent
from paper_repro.supply.transfers import followers_that_gain_most, transfers
from paper_repro.support.labels import column_in_words
from paper_repro.timetable import Timetable, original_timetable
from paper_repro.trips.service import timetable_service

MEASURES = {
    "traction_kwh": "Traction energy (kWh)",
    "auxiliary_kwh": "Auxiliary energy (kWh)",
    "regenerated_kwh": "Regenerated energy (kWh)",
    "regen_used_kwh": "Used regenerative energy (kWh)",
    "net_kwh": "Net energy (kWh)",
    "overlap_s": "Overlap time (s)",
    "peak_power_kw": "Peak power (kW)",
}
TUNING = {
    "population": ("Individuals", "the paper"),
    "neighbours": ("Neighbours that each tries", "the paper"),
    "generations": ("Generations", "the paper"),
    "temperature_kwh": ("First temperature (kWh)", "the paper; the unit is ours"),
    "cooling": ("Cooling in each generation", "the paper"),
    "neighbourhood_s": ("Reach of a neighbour (s)", "our choice"),
    "tournament": ("Individuals in a tournament", "our choice"),
    "crossover": ("Probability of crossover", "our choice"),
    "mutation": ("Probability of mutation", "our choice"),
    "keep_best": ("The best always survives", "our choice"),
}


def tuning_table(study: Study) -> pd.DataFrame:
    """NS-GSA's parameters, with the source of each one's default."""
    rows = [
        (meaning, str(getattr(study.parameters, name)), source, name)
        for name, (meaning, source) in TUNING.items()
    ]
    return pd.DataFrame(rows, columns=["meaning", "value", "default_from", "parameter"])


@remembered
def papers_problem(study: Study) -> Problem:
    return study.problem("improved", freedom=PAPERS_FREEDOM)


@remembered
def _search(study: Study, seed: int) -> Outcome:
    return papers_search(papers_problem(study), seed, tuning=study.parameters.tuning)


def history(study: Study, outcome: Outcome, seed: int) -> pd.DataFrame:
    """A search's progress. Before the end, an overloaded PSI makes the saving NaN."""
    evaluations, cost = outcome.history.T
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


def papers_pair(study: Study) -> dict[str, Timetable]:
    """The original and NS-GSA's timetable, by the names that the reader sees."""
    return {
        "Original": original_timetable(study.line),
        "NS-GSA": nsgsa_timetable(study),
    }


@remembered
def traces(study: Study) -> dict[str, pd.DataFrame]:
    """Those of ``papers_pair``."""
    line, step_m = study.line, study.parameters.step_m
    return {
        name: trace(line, timetable_service(line, timetable), step_m)
        for name, timetable in papers_pair(study).items()
    }


@remembered
def followers(study: Study) -> tuple[int, int] | None:
    """The PSI's index and the leading train for Figure 18, if any pair gains."""
    before, after = (transfers(study.line, one) for one in traces(study).values())
    return followers_that_gain_most(before, after, paired_psi(study))


def followers_share(study: Study) -> float:
    """Of all that NS-GSA's trains pass on, the share between successive ones."""
    spells = transfers(study.line, traces(study)["NS-GSA"])
    successive = (spells.giver - spells.taker).abs() == 1
    return spells.kwh[successive].sum() / max(spells.kwh.sum(), 1e-9)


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
    """``decisions`` cut to the runtimes that change most, and extreme headways."""
    runtimes, headways = (
        table[table.quantity == name] for name in ("runtime_s", "headway_s")
    )
    order = headways.optimised.sort_values(kind="stable").index
    kept = [*runtimes.change.abs().nlargest(5).index, *order[:1], *order[-1:]]
    others = ~table.quantity.isin(["runtime_s", "headway_s"])
    table = table[table.index.isin(kept) | others]
    return table.assign(quantity=table.quantity.map(column_in_words))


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
