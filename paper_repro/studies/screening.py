"""Which input is most worth measuring? Morris's screening of the day's saving.

Method
------
A trajectory starts at a random point of the ranges, and moves one input after another
by two thirds of its range. Each step changes one input only, and all days meet the same
delays, so no effect is mixed up with another's. An input's effect is the mean size of
its steps' changes in the kWh saved. The borders of a shift move together, as one input.

References
----------
Morris (1991), Technometrics 33, 161-174. Campolongo, Cariboni and Saltelli (2007),
Environmental Modelling & Software 22, 1509-1518. Both as in the library SALib.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from SALib.analyze.morris import analyze
from SALib.sample.morris import sample

from paper_repro.files import sampling
from paper_repro.files.draft import Draft
from paper_repro.studies import samples
from paper_repro.studies.day import services
from paper_repro.studies.interval import compare_days
from paper_repro.studies.samples import Sample
from paper_repro.studies.study import Study, for_a_sample, remembered

CASCADE_ONLY = ("power_sections.", "line.transmission_loss")
"""These inputs play no part on the network, so no step is spent on them."""
COLUMNS = ["input", "effect", "standard_error"]
LEADERS = 3


def _screened(draft: Draft) -> Draft:
    """The draft with only the ranges that can matter to the day."""
    if "substations" not in draft.tables:
        return sampling.without_supply(draft)
    rows = draft.rows("sources")
    kept = [row for row in rows if not row["input"].startswith(CASCADE_ONLY)]
    return replace(draft, tables=draft.tables | {"sources": kept}).without("schedule")


def _problem(draft: Draft) -> dict[str, Any]:
    """The ranges as SALib takes them."""
    named = sampling.dimensions(draft)
    return {
        "num_vars": len(named),
        "names": [name for name, _ in named],
        "groups": [row["input"] for _, row in named],
        "bounds": [[row["low"], row["high"]] for _, row in named],
    }


def design(draft: Draft, trajectories: int, seed: int) -> pd.DataFrame:
    """The points of all trajectories in turn, with a column for each input."""
    problem = _problem(draft)
    points = sample(problem, trajectories, seed=seed)
    return pd.DataFrame(points, columns=problem["names"])


def effects(draft: Draft, points: pd.DataFrame, results: pd.Series) -> pd.DataFrame:
    """Each input's effect over its whole range, the greatest first.

    A trajectory with a point that has no result is left out, and two must be left. The
    standard error is by bootstrap.
    """
    problem = _problem(draft)
    trajectory = np.arange(len(points)) // (len(set(problem["groups"])) + 1)
    whole = results.notna().groupby(trajectory).transform("all").to_numpy()
    if len(set(trajectory[whole])) < 2:
        return pd.DataFrame(columns=COLUMNS)
    one_deviation = 0.6827
    found = analyze(
        problem,
        points.to_numpy()[whole],
        results.to_numpy()[whole],
        num_resamples=1000,
        conf_level=one_deviation,
        seed=1,
    )
    parts = (found[key] for key in ("names", "mu_star", "mu_star_conf"))
    table = pd.DataFrame(dict(zip(COLUMNS, parts, strict=True)))
    return table.sort_values("effect", ascending=False, ignore_index=True)


def _at_point(compare: Callable[..., Sample], points: pd.DataFrame, job: int) -> Sample:
    return compare(job, points.iloc[job].to_dict())


def screened_days(study: Study) -> pd.DataFrame:
    """A row for each point, with its inputs and the recommended day's results."""
    draft = _screened(study.draft)
    points = design(draft, study.parameters.trajectories, study.seed)
    days = services(study)
    pair = {"published": days["published"], "retimed": days["recommended"]}
    delays = replace(study.delays(), draws=1, stream=-1)
    step_m = for_a_sample(study.parameters).step_m
    compare = partial(compare_days, draft, pair, delays, step_m)
    work, jobs = partial(_at_point, compare, points), range(len(points))
    return study.long_table(
        "screening",
        lambda: samples.as_table(samples.run_samples(work, jobs)),
        lambda: samples.as_table([work(jobs[-1])]),
    )


@remembered
def ranking(study: Study) -> pd.DataFrame:
    """``effects`` on the kWh that the recommended schedule saves in a day."""
    draft, trajectories = _screened(study.draft), study.parameters.trajectories
    if trajectories < 2 or not sampling.dimensions(draft):
        return pd.DataFrame(columns=COLUMNS)
    saved_kwh = screened_days(study).reindex(columns=["saved_kwh"]).saved_kwh
    return effects(draft, design(draft, trajectories, study.seed), saved_kwh)


def leaders(table: pd.DataFrame) -> list[str]:
    """From ``ranking``: the first few inputs whose effect stands out from its error."""
    clear = table[table.effect > 2 * table.standard_error]
    return clear.input.head(LEADERS).tolist()
