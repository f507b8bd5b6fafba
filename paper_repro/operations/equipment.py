"""``equipment``: what inverters and storage would save, before and after retiming."""

import json
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.energy.money import about_prices, amount
from paper_repro.energy.network.supply import network_of
from paper_repro.energy.plans import Plan, require_same_trips, schedule_of, trips_of
from paper_repro.energy.scorer import scorer_for
from paper_repro.line import Line
from paper_repro.operations.optimisation import optimise
from paper_repro.operations.retiming.retime import retime
from paper_repro.operations.running.delays import (
    DRAWS,
    SPREADS,
    Delays,
    takes_spreads,
)
from paper_repro.operations.running.operation import Operation
from paper_repro.operations.siting import site_tables
from paper_repro.schedule import Schedule
from paper_repro.schema import IN_EUROS, Ratings, Terms
from paper_repro.support.errors import kinds_checked
from paper_repro.timetable import original_timetable

CALLS = 25_000
"""The draws are as many as give about this many calls."""
STEADY = "an hour of steady service"
DEVICES = {"inverter": "an inverter", "storage": "a store"}
SHOWN = {
    "name": "site",
    "device": "device",
    "saved_kwh_per_year": "kWh a year",
    "money_per_year": "money a year",
    "payback_years": "payback, years",
    "optimised_saved_kwh_per_year": "kWh if optimised",
    "optimised_payback_years": "payback if optimised",
}


@dataclass(frozen=True, repr=False, eq=False)
class Equipment:
    """What ``equipment`` finds.

    Attributes
    ----------
    sites
        A row for each substation and device: ``name``, ``device``, ``cost``,
        ``saved_kwh`` and ``returned_kwh`` in the period, ``saved_kwh_per_year``,
        ``money_per_year`` and ``payback_years``, which is NaN where it earns nothing.
        Money and payback are NaN too where a price is lacking.
        These are on the original times. The last five stand again with the prefix
        ``optimised_``, for a line that has optimised its times first.
    together
        The same for the best few sites of each device, all built.
    period, delays
        What ``saved_kwh`` is counted over, and in words what disturbs it.
    timetable_saving_percent
        What optimising the times and the driving saves by itself.
    terms, placeholders
        The ratings and prices that were used, and the names of those that the user has
        not set.
    about_prices
        In words, those placeholders and the prices that are lacking.
    failed
        In words, each device whose network could not be solved. It is in neither table.
    stand_ins
        As for ``Saving``.
    """

    sites: pd.DataFrame
    together: pd.DataFrame
    period: str
    delays: str
    timetable_saving_percent: float
    terms: dict[str, Any]
    placeholders: tuple[str, ...]
    about_prices: tuple[str, ...]
    failed: tuple[str, ...] = ()
    stand_ins: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The values that ``equipment --json`` prints."""
        values = {one.name: getattr(self, one.name) for one in fields(self)}
        for name in ("sites", "together"):
            values[name] = json.loads(values[name].to_json(orient="records"))
        return {k: list(v) if isinstance(v, tuple) else v for k, v in values.items()}

    def _best(self) -> list[str]:
        """The device that pays back soonest, or else that which saves most."""
        if self.sites.empty:
            return []
        order = ["payback_years", "saved_kwh"]
        best = self.sites.sort_values(order, ascending=[True, False]).iloc[0]
        device = f"{DEVICES[best.device]} at {best['name']}"
        answer = f"The device that saves most is {device}"
        if pd.notna(years := best.payback_years):
            answer = f"The quickest payback is {years:.1f} years, for {device}"
        year = f"{self.terms['service_days']:g} days of the line's schedule"
        if self.period == STEADY:
            year = f"{self.terms['service_hours']:,g} hours of steady service"
        saved_kwh = amount(best.saved_kwh_per_year)
        return [f"{answer}. It saves {saved_kwh} kWh in a year of {year}."]

    def __repr__(self) -> str:
        lacking = not self.terms.keys() >= IN_EUROS.keys()

        def text(table: pd.DataFrame) -> str:
            shown = table.sort_values("saved_kwh", ascending=False)[list(SHOWN)]
            decimals = {name: int("payback" in name) for name in SHOWN}
            shown = shown.round(decimals).rename(columns=SHOWN)
            return shown.to_string(
                index=False,
                na_rep="-" if lacking else "never",
                float_format="{:z,.10g}".format,
            )

        parts = [
            *self._best(),
            f"Each device alone, in {self.terms['currency']}, on {self.period}, when"
            f" {self.delays}:\n{text(self.sites)}",
            f"The best few together:\n{text(self.together)}",
            "The last two columns are for a line that has first optimised its times and"
            f" its driving. That alone saves {self.timetable_saving_percent:z.2f}% of"
            f" the net energy of {self.period}.",
        ]
        return "\n\n".join([*parts, *self.about_prices, *self.failed, *self.stand_ins])


@takes_spreads
@kinds_checked
def equipment(
    line: Line,
    *,
    seed: int = 0,
    evaluations: int | None = None,
    progress: bool = False,
    optimised: Schedule | None = None,
    step_m: float = STEP_M,
    on_time: bool = False,
    draws: int | None = None,
    **terms: Any,
) -> Equipment:
    """Try an inverter and a store at each substation.

    It studies the line's schedule, or else an hour of steady service, on the line's
    typical day. Each case meets the same draws.

    Parameters
    ----------
    line
        From ``load_line``. It needs a DC network.
    seed, evaluations, progress, step_m
        As for ``retime`` or ``optimise``, which find the optimised times.
    optimised
        The line's schedule as it is already retimed, to save that search.
    on_time, draws
        As for ``retime``, and so are the ``Spreads``. By default there are 2 to 20
        draws: fewer for a long day.
    terms
        Any of the ``Ratings``, and ``Prices`` in place of the line's.
    """
    network_of(line)
    spreads = {name: terms.pop(name, None) for name in SPREADS}
    delays = Delays.of(line, on_time, seed=seed, **spreads)
    chosen = Terms.checked(dict(line.prices) | terms, "The terms")
    effort: Any = {"seed": seed, "evaluations": evaluations, "progress": progress}
    effort["step_m"] = step_m
    plans: tuple[Plan, Plan]
    if line.schedule or optimised:
        period, year = "the day's schedule", "service_days"
        if optimised:
            require_same_trips(line, schedule_of(line), optimised)
        plans = (
            schedule_of(line),
            optimised or retime(line, on_time=on_time, **spreads, **effort).schedule,
        )
    else:
        period, year = STEADY, "service_hours"
        effort |= {"period": "steady", "supply": "network", "keep": "journeys"}
        found = optimise(line, **effort)
        plans = (original_timetable(line, "steady"), found.timetable)
    before, after = (
        Operation(scorer_for(line, plan, "network", None, step_m), trips_of(line, plan))
        for plan in plans
    )
    if draws is None:
        draws = int(np.clip(round(CALLS / len(before.trips.station)), 2, DRAWS))
    delays = replace(delays, draws=draws)
    needed = [*IN_EUROS, year]
    sites, together, failed = site_tables(
        line, before.loads(delays), after.loads(delays), chosen
    )
    saving = after.score(delays).saving_percent(before.score(delays))
    return Equipment(
        sites,
        together,
        failed=failed,
        stand_ins=line.stand_ins,
        period=period,
        delays=str(delays),
        timetable_saving_percent=saving,
        terms=chosen.model_dump(include=set(Ratings.model_fields)) | chosen.known(),
        placeholders=tuple(chosen.placeholders(needed)),
        about_prices=tuple(about_prices(chosen, needed)),
    )
