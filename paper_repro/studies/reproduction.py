"""The paper's integrated optimisation: NS-GSA from several seeds, and the tables of the median one."""

import numpy as np
import pandas as pd

from paper_repro.energy import Score, saving_percent
from paper_repro.optimisation import PAPERS_FREEDOM, papers_search, score_genes
from paper_repro.search.objective import OVERLOAD_KWH
from paper_repro.search.problem import Outcome, Problem
from paper_repro.studies.study import Study, remembered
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


@remembered
def papers_problem(study: Study) -> Problem:
    return study.problem("improved", freedom=PAPERS_FREEDOM)


@remembered
def _search(study: Study, seed: int) -> Outcome:
    return papers_search(papers_problem(study), seed, generations=study.parameters.generations)


def history(study: Study, outcome: Outcome, seed: int) -> pd.DataFrame:
    """A search's progress; the saving is NaN while its best timetable overloads a PSI, but for the last row."""
    evaluations, seconds, cost = outcome.history.T
    saving = np.where(cost < OVERLOAD_KWH, saving_percent(cost, study.baseline().net_kwh), np.nan)
    saving[-1] = score_genes(papers_problem(study), outcome.genes).saving_percent(study.baseline())
    return pd.DataFrame(
        {"seed": seed, "evaluations": evaluations.astype(int), "seconds": seconds, "saving_percent": saving}
    )


def nsgsa_histories(study: Study) -> pd.DataFrame:
    seeds = range(study.seed, study.seed + study.parameters.seeds)
    return study.table("nsgsa_convergence", seeds, lambda seed: history(study, _search(study, seed), seed), workers=1)


def last_rows(histories: pd.DataFrame) -> pd.DataFrame:
    return histories.drop_duplicates("seed", keep="last").set_index("seed")


def median_seed(study: Study) -> int:
    """The seed with the median saving; of two in the middle, the worse."""
    savings = last_rows(nsgsa_histories(study)).saving_percent.sort_values(kind="stable")
    return int(savings.index[(len(savings) - 1) // 2])


def nsgsa_timetable(study: Study) -> Timetable:
    return papers_problem(study).timetable(_search(study, median_seed(study)).genes)


def decisions(original: Timetable, optimised: Timetable) -> pd.DataFrame:
    """The paper's Table 4. A coefficient is given as its mean over the runs."""

    def values(timetable: Timetable) -> dict[tuple[str, str], float]:
        runs, half = timetable.runs, len(timetable.runs) // 2
        return {
            **{("runtime_s", f"{run.origin}→{run.destination}"): run.runtime_s for run in runs},
            ("sum of runtimes_s", "up"): sum(run.runtime_s for run in runs[:half]),
            ("sum of runtimes_s", "down"): sum(run.runtime_s for run in runs[half:]),
            ("turnaround_s", "far terminal"): timetable.turnaround_s,
            **{("headway_s", f"after train {n}"): headway for n, headway in enumerate(timetable.headways_s, 1)},
            ("k_traction", "all runs"): round(float(np.mean([run.k_traction for run in runs])), 6),
            ("k_brake", "all runs"): round(float(np.mean([run.k_brake for run in runs])), 6),
        }

    table = pd.DataFrame({"original": values(original), "optimised": values(optimised)})
    return table.assign(change=table.optimised - table.original).rename_axis(["quantity", "of"]).reset_index()


def condensed(table: pd.DataFrame) -> pd.DataFrame:
    """``decisions`` with only the runtimes that change most, and only the shortest and the longest headway."""
    runtimes, headways = (table[table.quantity == name] for name in ("runtime_s", "headway_s"))
    order = headways.optimised.sort_values(kind="stable").index
    kept = [*runtimes.change.abs().nlargest(5).index, *order[:1], *order[-1:]]
    return table[table.index.isin(kept) | ~table.quantity.isin(["runtime_s", "headway_s"])]


def change_percent(before: float, after: float) -> float:
    return 100 * (after / before - 1) if before else np.nan if after else 0.0


def energies(original: Score, optimised: Score) -> pd.DataFrame:
    """The paper's Table 5."""
    pairs = {label: (getattr(original, name), getattr(optimised, name)) for name, label in MEASURES.items()}
    rows = [(label, *pair, change_percent(*pair)) for label, pair in pairs.items()]
    return pd.DataFrame(rows, columns=["quantity", "original", "optimised", "change_percent"])
