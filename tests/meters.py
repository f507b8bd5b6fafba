"""Meters made up for tests, which feed the example line."""

import numpy as np
import pandas as pd

import paper_repro as pr
from paper_repro.energy.plans import schedule_of
from tests.lines import EXAMPLE

DAY = pr.evaluate(EXAMPLE, schedule_of(EXAMPLE)).bought
QUARTERS = DAY.by_minute.reshape(-1, 15).sum(axis=1)


def meter(factors=(1,) * 7, other_kw=40):
    """From Monday 24 March 2025. Europe's clocks change on that Sunday."""
    starts = pd.date_range("2025-03-24", periods=96 * len(factors), freq="15min")
    kwh = np.outer(factors, QUARTERS).ravel() + other_kw / 4
    return pd.DataFrame({"start": starts, "kwh": kwh})
