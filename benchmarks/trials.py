"""How often a trial finds a saving that is not there, and one that is.

Each simulated meter gives daily totals on weekdays, which pass through a file.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import paper_repro as pr
from paper_repro.energy.plans import schedule_of
from paper_repro.line import Line
from paper_repro.operations.metering import Meter
from paper_repro.operations.trial import Trial, trial_days

TRIALS = 1000
DAY_KWH = 20_000.0
NOISE = 0.02
SAVING = 0.02
"""The standard deviation of a day, and the true saving, as shares of a day."""
METERED_DAYS = 10
FALSE_TRIAL_DAYS = 20
CASES = {
    "noise alone": (0.0, 0.0, 0.0),
    "weekdays": (0.03, 0.0, 0.0),
    "a season": (0.0, 0.15, 0.0),
    "both, and spells of weather": (0.03, 0.15, 0.6),
}
"""The standard deviation between weekdays; the amplitude of the year; and the
correlation of a day's noise with that of the day before."""


def _totals_kwh(case: str, count: int, seed: int, stream: int) -> pd.Series:
    """One meter has the same weekdays and the same season in each ``stream``."""
    between_weekdays, amplitude, correlation = CASES[case]
    own = np.random.default_rng(seed)
    weekdays = own.normal(0, between_weekdays, 5)
    first = pd.Timestamp("2025-01-06") + pd.Timedelta(days=own.integers(365))
    dates = pd.bdate_range(first, periods=count)
    noise = np.random.default_rng([seed, stream]).normal(0, NOISE, count)
    for day in range(1, count):
        noise[day] = (
            correlation * noise[day - 1] + np.sqrt(1 - correlation**2) * noise[day]
        )
    season = amplitude * np.cos(2 * np.pi * dates.day_of_year / 365)
    return pd.Series(
        DAY_KWH * (1 + weekdays[dates.day_of_week] + season + noise), dates
    )


def _saved(totals_kwh: pd.Series, path: Path) -> Path:
    totals_kwh.rename("kwh").to_csv(path, index_label="start")
    return path


def _trial(line: Line, totals_kwh: pd.Series, saved_kwh: float, home: Path) -> Trial:
    totals_kwh.iloc[1::2] -= saved_kwh
    pd.DataFrame({"date": totals_kwh.index[1::2]}).to_csv(
        home / "days.csv", index=False
    )
    return pr.trial(line, _saved(totals_kwh, home / "meter.csv"), home / "days.csv")


def outcomes(case: str, trials: int = TRIALS) -> dict[str, float | str]:
    """The shares of false and of true savings found, and the median promised length."""
    line = pr.load_line("example_line")
    rows = []
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        for seed in range(trials):
            false = _trial(line, _totals_kwh(case, FALSE_TRIAL_DAYS, seed, 1), 0, home)
            path = _saved(_totals_kwh(case, METERED_DAYS, seed, 2), home / "meter.csv")
            meter = Meter.read(path, line, schedule_of(line), one_schedule=True)
            metered_kwh = meter.on_usual_days().readings.kwh.sum(axis=1)
            days = trial_days(metered_kwh, SAVING * DAY_KWH) or 0
            true = _trial(
                line, _totals_kwh(case, days, seed, 3), SAVING * DAY_KWH, home
            )
            rows.append((not false.low <= 0 <= false.high, true.low > 0, days))
    false_found, true_found, days = np.transpose(rows)
    return {
        "days_differ_by": case,
        "trials": trials,
        "false_found": false_found.mean(),
        "true_found": true_found.mean(),
        "median_days": np.median(days),
    }


def table() -> pd.DataFrame:
    """A row for each of the ``CASES``. A false finding is a saving or a loss."""
    return pd.DataFrame(Parallel(-1)(map(delayed(outcomes), CASES)))
