"""How often the interval holds the true saving.

Each true line has inputs of its own within the ranges, which the samples do not know.
"""

import shutil
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import paper_repro as pr
from paper_repro.energy.plans import schedule_of
from paper_repro.line import Line
from paper_repro.operations.uncertainty import sampling
from paper_repro.operations.uncertainty.samples import interval_of, usable
from paper_repro.support.storage import bundled

LINES = 200
SEEDS = 5
"""So many intervals, each from samples of its own, are held against every true line."""
SAMPLES = (32, 128)
RANGES = {"known cars": "", "2 to 10 cars": "train.cars,assumed,,2,10,value\n"}


def _true_saving_kwh(given: Line, retimed: pr.Schedule, number: int) -> float:
    rng = np.random.default_rng([1, number])
    spans = sampling.spans(given.draft)
    values = {name: rng.uniform(low, high) for name, low, high, _ in spans}
    line = sampling.varied_line(given, values)
    everyday: Any = {"dwell_sd_s": line.dwell_sd_s, "seed": number + SEEDS, "draws": 10}
    days = (schedule_of(given), retimed)
    before, after = (pr.evaluate(line, day, **everyday) for day in days)
    return before.net_kwh - after.net_kwh


def _shares_held(given: Line) -> pd.DataFrame:
    retimed = pr.retime(given).schedule
    true_kwh = pd.Series(_true_saving_kwh(given, retimed, n) for n in range(LINES))
    rows = []
    for seed in range(SEEDS):
        decision = pr.interval(
            given, retimed, samples=max(SAMPLES), seed=seed, workers=1
        )
        for count in SAMPLES:  # more samples begin with fewer
            ends = interval_of(usable(decision.samples[: count + 1]).saved_kwh)
            rows.append((count, true_kwh.between(*ends).mean()))
    table = pd.DataFrame(rows, columns=["samples", "holds"])
    return table.groupby("samples", as_index=False).mean()


def _with_ranges(ranges: str) -> pd.DataFrame:
    warnings.filterwarnings("ignore", ".* not delivered")  # as on the longest trains
    with tempfile.TemporaryDirectory() as home:
        folder = Path(home, "line")
        shutil.copytree(bundled("data/raw/example_line"), folder)
        line = replace(pr.load_line(folder), trains=160)
        schedule_of(line).save(folder / "schedule.csv")
        with (folder / "train.toml").open("a") as file:
            file.write("cars = 4\n")
        with (folder / "sources.csv").open("a") as file:
            file.write(RANGES[ranges])
        return _shares_held(pr.load_line(folder)).assign(ranges=ranges, lines=LINES)


def table() -> pd.DataFrame:
    """The share of the true lines whose saving the interval holds."""
    return pd.concat(Parallel(len(RANGES))(map(delayed(_with_ranges), RANGES)))
