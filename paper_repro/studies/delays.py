"""What random delays do to a saving, and what passengers would feel."""

import numpy as np
import pandas as pd

from paper_repro.compiled import Ints
from paper_repro.energy import saving_percent
from paper_repro.optimisation import baseline_problem, robust_budget, unseen_draws
from paper_repro.search import objective
from paper_repro.search.anneal import robust_search
from paper_repro.search.objective import Delays
from paper_repro.search.problem import Problem
from paper_repro.studies.best import best_timetable
from paper_repro.studies.reproduction import nsgsa_timetable, papers_problem
from paper_repro.studies.study import Study, remembered
from paper_repro.timetable import NAMES, Timetable, original_timetable

SIZES = (0.0, 0.2, 0.5, 1.0, 2.0, 3.0)
"""The mean delays that are simulated, as multiples of the parameter ``delay_s``."""


def robust_timetable(study: Study) -> Timetable:
    def search() -> Timetable:
        problem, parameters = study.problem("optimal"), study.parameters
        budget, nominal = robust_budget(parameters.evaluations), problem.genes(best_timetable(study))
        outcome = robust_search(problem, study.seed, budget, nominal, parameters.delay_s, progress=True)
        return problem.timetable(outcome.genes)

    return study.timetable("robust", search)


def compared_timetables(study: Study) -> dict[str, Timetable]:
    found = {"nsgsa": nsgsa_timetable(study), "best": best_timetable(study), "robust": robust_timetable(study)}
    return {"original": original_timetable(study.line)} | found


@remembered
def _contestants(study: Study) -> dict[str, tuple[Problem, Ints]]:
    baseline, optimal = baseline_problem(study.line, "paper", study.parameters.step_m), study.problem("optimal")
    problems = {"original": baseline, "nsgsa": papers_problem(study), "best": optimal, "robust": optimal}
    return {name: (problems[name], problems[name].genes(one)) for name, one in compared_timetables(study).items()}


def _draws(study: Study, mean_s: float) -> Delays:
    return papers_problem(study).delays(mean_s, study.parameters.draws if mean_s else 1, unseen_draws(study.seed))


def saving_under_delays(study: Study) -> pd.DataFrame:
    """Each timetable's mean saving against the original under the same draws, with its standard error."""
    contestants = _contestants(study)

    def work(mean_s: float) -> pd.DataFrame:
        delays = _draws(study, mean_s)
        singles = [delays._replace(extra=extra[None]) for extra in delays.extra]
        energy = pd.DataFrame({name: [p.energy(genes, d) for d in singles] for name, (p, genes) in contestants.items()})
        baseline = energy.pop("original")
        rows = [
            (mean_s, name, saving_percent(kwh.mean(), baseline.mean()), 100 * (kwh - baseline).sem() / baseline.mean())
            for name, kwh in energy.items()
        ]
        return pd.DataFrame(rows, columns=["delay_s", "timetable", "saving_percent", "standard_error"]).fillna(0)

    return study.table("delays", [size * study.parameters.delay_s for size in SIZES], work)


def savings_at(study: Study, mean_s: float) -> pd.Series:
    table = saving_under_delays(study)
    return table[np.isclose(table.delay_s, mean_s, atol=1e-6)].groupby("timetable").saving_percent.last()


def _trips(departures: Ints, arrivals: Ints) -> Ints:
    """The time from each station to each later one in the same direction."""
    half = len(departures) // 2
    first, last = (np.r_[index, index + half] for index in np.triu_indices(half))
    return arrivals[last] - departures[first]


def journey_times(study: Study) -> pd.DataFrame:
    """For each timetable, against the original: the planned trips between all stations, waiting, and lateness."""
    line, delays, rows = study.line, _draws(study, study.parameters.delay_s), []
    half, original = len(line.sections) // 2, None
    for name, timetable in compared_timetables(study).items():
        problem, genes = _contestants(study)[name]
        leave = timetable.departures_s(line)[:-1]
        reach = leave + genes[: 2 * half]
        original = _trips(leave, reach) if original is None else original
        change, plays, ends = _trips(leave, reach) - original, problem.work(delays).plays, []
        for draw in range(len(delays.extra)):
            objective.play(problem.model, genes, delays, draw, plays)
            ends.append(plays[:, [half - 1, -2], 1:].sum(axis=2) - plays[:, [0, half], 2])
        headways = np.array(timetable.headways_s)
        rows.append(
            {
                "timetable": NAMES[name],
                "up_s": reach[half - 1],
                "down_s": reach[-1] - leave[half],
                "mean_trip_change_s": change.mean(),
                "greatest_gain_s": -change.min(),
                "greatest_loss_s": change.max(),
                "mean_wait_s": (headways**2).sum() / (2 * headways.sum()) if len(headways) else np.nan,
                "delayed_mean_s": np.mean(ends),
                "delayed_p95_s": np.percentile(ends, 95),
            }
        )
    return pd.DataFrame(rows)
