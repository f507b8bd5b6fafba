"""What one way of running the day does, over the samples and with the given inputs."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import pandas as pd

from paper_repro.energy.balance import PARTS, balance_table
from paper_repro.energy.comparison import Comparison
from paper_repro.energy.plans import to_schedule
from paper_repro.operations.operator_options import Way
from paper_repro.operations.retiming.objections import objections
from paper_repro.operations.uncertainty.days import Days
from paper_repro.operations.uncertainty.samples import quantiles, usable

ENOUGH = 20
"""Fewer samples have no 5th percentile to speak of."""
WORTHWHILE_PERCENT = 0.1


def on_average(samples: pd.DataFrame) -> Comparison:
    """The mean of some samples' comparisons, which says whether a saving is fair."""
    return Comparison(**samples[[one.name for one in fields(Comparison)]].mean())


@dataclass(frozen=True, eq=False)
class Outcome:
    """The way of some ``days`` with this ``name``, in a ``table`` that they gave."""

    days: Days
    table: pd.DataFrame
    name: str

    @property
    def way(self) -> Way:
        return self.days.ways[self.name]

    @cached_property
    def samples(self) -> pd.DataFrame:
        """The inputs and this way's results. The first row has the given inputs."""
        others = tuple(f"{name}." for name in self.days.ways if name != self.name)
        own = self.table.loc[:, ~self.table.columns.str.startswith(others)]
        return own.rename(columns=lambda column: column.removeprefix(f"{self.name}."))

    @property
    def given(self) -> pd.Series:
        """The results with the inputs as they are given."""
        return self.samples.iloc[0]

    @cached_property
    def counted(self) -> pd.DataFrame:
        """The samples that count; if there are none, the inputs as given."""
        found = usable(self.samples)
        return found if len(found) else self.samples.head(1)

    @property
    def has_an_interval(self) -> bool:
        return len(usable(self.samples)) >= ENOUGH

    def spread(self, column: str) -> dict[str, float] | None:
        """A result's ``quantiles``; None if it lacks a price."""
        values = self.counted[column].astype(float)
        return None if values.isna().any() else quantiles(values)

    def median(self, column: str) -> float:
        return float(self.counted[column].median())

    @property
    def balance(self) -> pd.DataFrame:
        """Where the energy goes, before and after, with the inputs as given."""
        days = ("published", "retimed")
        given = self.given
        return balance_table(
            *({p: given[f"{day}_{p}_kwh"] for p in PARTS} for day in days)
        )

    @cached_property
    def objections(self) -> list[str]:
        """Why the day cannot be run in this way, with the inputs as they are given."""
        days = self.days
        new = to_schedule(days.line, self.way.trips)
        return objections(days.line, days.published, new, days.step_m)

    @property
    def fair(self) -> bool:
        """Whether, on average, it costs neither lateness nor unserved energy."""
        return bool(on_average(self.counted).fair)

    @property
    def adoptable(self) -> bool:
        """Whether it saves energy fairly, and can be run."""
        saves = self.median("saving_percent") >= WORTHWHILE_PERCENT
        return saves and self.fair and not self.objections

    def figures(self) -> dict[str, Any]:
        """The numbers on which a decision rests."""
        return {
            "saving_percent": self.spread("saving_percent"),
            "saved_kwh_per_day": self.spread("saved_kwh"),
            "saved_money_per_year": self.spread("yearly_money"),
            "saved_on_demand_per_year": self.spread("yearly_demand_money"),
            "currency": self.days.line.prices.currency,
            "samples": int((self.counted.job > 0).sum()),
            "fair": self.fair,
            "objections": self.objections,
        }
