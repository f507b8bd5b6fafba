"""Which uncertain input is most worth measuring? A ranking by Morris's method.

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

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from SALib.analyze.morris import analyze
from SALib.sample.morris import sample

from paper_repro.files.draft import Draft
from paper_repro.operations.uncertainty import sampling
from paper_repro.operations.uncertainty.samples import LEADERS
from paper_repro.schema import SUPPLY_FILES

CASCADE_ONLY = ("power_sections.", "line.transmission_loss")
"""The inputs that play no part on the network, so that no step is spent on them."""
COLUMNS = ["input", "effect", "standard_error"]


def worth_ranking(draft: Draft) -> Draft:
    """The draft with only the ranges that can matter to a day on its own supply."""
    unused = CASCADE_ONLY if "substations" in draft.tables else SUPPLY_FILES
    kept = [row for row in draft.rows("sources") if not row["input"].startswith(unused)]
    return replace(draft, tables=draft.tables | {"sources": kept})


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


def leaders(table: pd.DataFrame) -> list[str]:
    """From ``effects``: the first few inputs whose effect stands out from its error."""
    clear = table[table.effect > 2 * table.standard_error]
    return clear.input.head(LEADERS).tolist()
