"""What a service buys from the grid, and the one step from that to money."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from paper_repro.energy.loads import Loads
from paper_repro.schema import DAY_MIN, Prices
from paper_repro.support.compiled import Floats

QUARTER_S = 900
YEARLY = ("price_per_kwh", "service_days")
"""The keys on which a day's saving in money rests."""


class Bought(NamedTuple):
    """By minute of the day the kWh, unserved ones too; and the highest quarter hour."""

    by_minute: Floats
    returned_kwh: float
    peak_kw: float

    @classmethod
    def of(
        cls,
        loads: Loads,
        supplied_kw: Floats,
        unserved_kw: Floats | float = 0.0,
        returned_kw: Floats | float = 0.0,
    ) -> Self:
        """From the whole line's powers in each second of some loads."""
        hours = loads.scale / 3600
        minutes = loads.time_s // 60 % DAY_MIN
        kwh = hours * np.bincount(minutes, supplied_kw + unserved_kw, DAY_MIN)
        quarters = loads.time_s // QUARTER_S
        peak_kw = np.bincount(quarters - quarters[0], supplied_kw).max() / QUARTER_S
        return cls(kwh, hours * float(np.sum(returned_kw)), float(peak_kw))

    @classmethod
    def mean(cls, days: Sequence[Self]) -> Self:
        return cls._make(np.mean(part, axis=0) for part in zip(*days, strict=True))

    @property
    def net_kwh(self) -> float:
        return float(self.by_minute.sum() - self.returned_kwh)


class Year(NamedTuple):
    """A year's savings. Money is NaN where a price is lacking."""

    kwh: float
    money: float
    demand_money: float
    co2_t: float


def a_year(
    prices: Prices, before: Bought, after: Bought, hours: float | None = None
) -> Year:
    """What a change saves in a year.

    By default the two are days. A timetable's period gives its ``hours`` instead: it
    has no time of day, so no band applies.
    """
    per_kwh = np.full(DAY_MIN, prices.value("price_per_kwh"))
    for band in () if hours else prices.band:
        per_kwh[band.minutes] = band.price_per_kwh
    saved_kwh = before.by_minute - after.by_minute
    money = float(saved_kwh @ np.where(saved_kwh, per_kwh, 0))
    if more_returned_kwh := after.returned_kwh - before.returned_kwh:
        money += more_returned_kwh * prices.value("returned_price_per_kwh")
    times = prices.value("service_days")
    if hours:
        times = prices.value("service_hours") / hours
    kwh = times * (before.net_kwh - after.net_kwh)
    demand = 12 * (before.peak_kw - after.peak_kw) * prices.value("demand_per_kw_month")
    return Year(kwh, times * money, demand, kwh * prices.value("co2_kg_per_kwh") / 1000)


def or_none(money: float) -> float | None:
    """For results, which have None where a price is lacking."""
    return None if math.isnan(money) else float(money)


def amount(value: float) -> str:
    """To three figures, since no input is known better."""
    return f"{float(f'{value:.3g}'):z,.12g}"


def about_prices(prices: Prices, keys: Sequence[str]) -> list[str]:
    """Which of some keys are placeholders, and which are lacking."""
    lacking = [key for key in keys if math.isnan(prices.value(key))]
    sentences = []
    if assumed := prices.placeholders(keys):
        used = ", ".join(f"{key} = {value:g}" for key, value in assumed.items())
        sentences.append(
            f"We assume these values, until prices.toml gives yours: {used}."
        )
    if lacking:
        sentences.append(
            f"What needs these is left out, until prices.toml gives them in"
            f" {prices.currency}: {', '.join(lacking)}."
        )
    return sentences
