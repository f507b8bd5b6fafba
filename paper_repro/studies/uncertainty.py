"""What an ensemble says: an interval for each result, and the inputs most worth measuring."""

import numpy as np
import pandas as pd

from paper_repro.errors import InputError
from paper_repro.studies import sampling
from paper_repro.studies.claims import CLAIMS, REPRODUCED
from paper_repro.studies.study import Study

HEADLINES = {
    "original_net_kwh": "Original net energy (kWh)",
    "nsgsa_saving_percent": "Saving, NS-GSA (%)",
    "best_saving_percent": "Saving, best timetable (%)",
    "steady_saving_percent": "Saving in steady service (% of its own baseline)",
}
QUANTILES = {"p5": 0.05, "median": 0.5, "p95": 0.95}


def usable(table: pd.DataFrame) -> pd.DataFrame:
    """The samples that could be studied, without the row of the given inputs."""
    if "original_net_kwh" not in table:
        raise InputError(f"No sample could be studied: {table.problem.iloc[0]}")
    return table[(table.job > 0) & table.original_net_kwh.notna()]


def saving_interval(samples: pd.DataFrame, timetable: str) -> list[float]:
    """The outer two of ``QUANTILES`` for one timetable's saving, over the usable samples."""
    return [float(samples[f"{timetable}_saving_percent"].quantile(QUANTILES[end])) for end in ("p5", "p95")]


def intervals(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """The 5th, 50th and 95th percentile of each headline and, on Line 5, of each claim."""
    samples, given = usable(table), table.iloc[0]

    def spread(key: str) -> dict[str, float]:
        return {"given_inputs": given[key]} | {name: samples[key].quantile(q) for name, q in QUANTILES.items()}

    rows: list[dict[str, object]] = [{"quantity": label, **spread(key)} for key, label in HEADLINES.items()]
    for claim in (claim for claim in CLAIMS if study.is_line5 and claim.key in table):
        share = 100 * (samples[claim.key].map(claim.verdict) == REPRODUCED).mean()
        unit = claim.unit or "1 if it holds"
        rows.append(
            {
                "quantity": f"{claim.text} ({unit})",
                **spread(claim.key),
                "paper": claim.paper,
                "reproduced_percent": share,
            }
        )
    return pd.DataFrame(rows)


def ranking(study: Study, table: pd.DataFrame, result: str = "best_saving_percent") -> pd.DataFrame:
    """How far ``result`` moves as each input goes from the low end of its range to the high end, largest first.

    One linear model is fitted to all the inputs at once. With too few samples for that, each input is fitted alone,
    and the errors show it. The borders of a shift are many small inputs, and count among the unexplained scatter.
    """
    samples = usable(table)
    spans = {name: row for name, row in sampling.dimensions(study.draft) if name == row["input"]}
    scaled = {name: (samples[name] - row["low"]) / (row["high"] - row["low"]) for name, row in spans.items()}
    groups = [list(spans)] if len(samples) >= len(spans) + 5 else [[name] for name in spans]
    rows = []
    for names in groups if len(samples) > 2 else []:
        design = np.column_stack([np.ones(len(samples)), *(scaled[name] for name in names)])
        inverse = np.linalg.pinv(design)
        effects = inverse @ samples[result].to_numpy()
        scatter = ((samples[result] - design @ effects) ** 2).sum() / (len(samples) - len(effects))
        rows += list(zip(names, effects[1:], np.sqrt(scatter * (inverse**2).sum(axis=1))[1:], strict=True))
    rows.sort(key=lambda row: -abs(row[1]))
    return pd.DataFrame(rows, columns=["input", "effect", "standard_error"])
