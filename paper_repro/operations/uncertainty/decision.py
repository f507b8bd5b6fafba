"""The decision on one retimed schedule: in numbers, in words, and on one page."""

import base64
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from paper_repro.energy.money import YEARLY, about_prices, amount
from paper_repro.files.ranges import given_inputs, outside_their_ranges, ranges
from paper_repro.files.tables import DECIMALS
from paper_repro.operations.metering import Meter
from paper_repro.operations.operator_options import OPTIONS
from paper_repro.operations.trial import FEWEST_DAYS, trial_days
from paper_repro.operations.uncertainty.days import RESULTS, Days, on_average
from paper_repro.operations.uncertainty.samples import (
    failures,
    percentiles,
    quantiles,
    usable,
)
from paper_repro.operations.uncertainty.sampling import draft_of
from paper_repro.plots.demand import day_demand
from paper_repro.plots.theme import Picture
from paper_repro.support.labels import input_in_words
from paper_repro.support.templates import template

WORTHWHILE_PERCENT = 0.1
ENOUGH = 20
"""Fewer samples have no 5th percentile to speak of."""
NAMED = 6
"""So many of the uncertain inputs are named."""


def _in_words(names: list[str]) -> str:
    return "; ".join(input_in_words(name).lower() for name in names)


@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """What ``interval`` finds. It prints as the answers of the decision page.

    Attributes
    ----------
    samples
        A row for each sample, with its inputs and results. The first row has the inputs
        as they are given.
    interval
        The main results with the given inputs, and their percentiles over the samples.
    """

    days: Days
    samples: pd.DataFrame
    file: str
    meter: Meter | None = None

    @property
    def interval(self) -> pd.DataFrame:
        return percentiles(self.samples, RESULTS).round(DECIMALS)

    @cached_property
    def counted(self) -> pd.DataFrame:
        """The samples that count; if there are none, the inputs as given."""
        return (
            usable(self.samples) if len(usable(self.samples)) else self.samples.head(1)
        )

    def spread(self, column: str) -> dict[str, float] | None:
        """A result's ``quantiles``; None if it lacks a price."""
        values = self.counted[column].astype(float)
        return None if values.isna().any() else quantiles(values)

    def median(self, column: str) -> float:
        return float(self.counted[column].median())

    def stated(self, column: str, unit: str) -> str:
        """A median in words, with its interval where the samples support one."""
        if not (found := self.spread(column)):
            return ""
        low, median, high = (
            f"{value:z.1f}" if unit == "%" else amount(value)
            for value in found.values()
        )
        ends = f" ({low} to {high})" if len(usable(self.samples)) >= ENOUGH else ""
        return f"{median}{unit}{ends}"

    @property
    def adoptable(self) -> bool:
        """Whether the schedule can be run, and costs neither lateness nor supply."""
        return not self.days.objections and bool(on_average(self.counted).fair)

    def _percent_of(self, meter: Meter) -> float:
        return 100 * self.median("saved_kwh") / meter.day_kwh

    def _misfits(self, meter: Meter) -> list[str]:
        return meter.misfits(self.counted.published_bought_kwh.min())

    @cached_property
    def _trial_days(self) -> int | None:
        if not self.meter:
            return None
        return trial_days(self.meter.readings.kwh.sum(axis=1), self.median("saved_kwh"))

    def to_dict(self) -> dict[str, Any]:
        """The values that ``interval --json`` prints."""
        assumed = self.answers["What is still assumed"]
        return {
            "samples": json.loads(self.samples.to_json(orient="records")),
            "interval": json.loads(self.interval.to_json(orient="records")),
            "assumed": f"{assumed} The policy is {self.days.policy}.",
            "decision": self.figures(),
        }

    def figures(self) -> dict[str, Any]:
        """The numbers on which the decision rests."""
        values: dict[str, Any] = {
            "saving_percent": self.spread("saving_percent"),
            "saved_kwh_per_day": self.spread("saved_kwh"),
            "saved_money_per_year": self.spread("yearly_money"),
            "saved_on_demand_per_year": self.spread("yearly_demand_money"),
            "currency": self.days.line.prices.currency,
            "samples": int((self.counted.job > 0).sum()),
            "fair": bool(on_average(self.counted).fair),
            "objections": self.days.objections,
        }
        if meter := self.meter:
            values |= {
                "other_load_kw": meter.other_load_kw,
                "percent_of_meter": self._percent_of(meter),
                "fits": not self._misfits(meter),
                "trial_days": self._trial_days,
                "counted": meter.readings.counted(),
            }
        return values

    def _action(self) -> str:
        if found := self.days.objections:
            more = f"There are {len(found) - 1:,} more faults." if found[1:] else ""
            return f"""Do not adopt {self.file}: it breaks the line's limits. {found[0]}
                {more} Retime the line as it is now."""
        if self.median("saving_percent") < -WORTHWHILE_PERCENT:
            return f"Keep the published times: {self.file} uses more energy."
        if self.median("saving_percent") < WORTHWHILE_PERCENT:
            return f"Keep the published times: {self.file} saves next to nothing."
        if not on_average(self.counted).fair:
            return f"""Do not adopt {self.file} on these figures, since its saving is
                not fair. Put in what you know of the line, and retime again."""
        option = self.days.policy
        if option == "hurry":
            full_force = (self.days.retimed_trips.coefficients == 1).all()
            option = "times_only" if full_force else "coefficients"
        return OPTIONS[option].action.format(self.file)

    def saving(self) -> str:
        """The kWh, the money, and what they are the median of."""
        prices = self.days.line.prices
        currency = f" {prices.currency}"
        about = " ".join(about_prices(prices, (*YEARLY, "co2_kg_per_kwh")))
        year = [
            self.stated("yearly_kwh", " kWh"),
            self.stated("yearly_money", currency),
        ]
        every = len(usable(self.samples))
        basis = f"These are medians over {every} plausible sets of the uncertain inputs"
        if every >= ENOUGH:
            basis += "; the brackets hold nine in ten."
        elif every:
            basis += f". An interval needs {ENOUGH}."
        else:
            basis = "No uncertain input was varied, so this has no interval."
        return f"""{self.stated("saved_kwh", " kWh a day")}, which is
            {self.stated("saving_percent", "%")} of the trains' net energy. A year saves
            {", ".join(filter(None, year))} and {amount(self.median("yearly_co2_t"))} t
            of CO₂. {basis} {about}"""

    def _demand(self) -> str:
        prices = self.days.line.prices
        worth = self.stated("yearly_demand_money", f" {prices.currency} a year")
        worth = f"That would save a further {worth}." if worth else ""
        return f"""The trains' highest quarter hour goes from
            {amount(self.median("published_peak_kw"))} to
            {amount(self.median("retimed_peak_kw"))} kW.
            {worth or "To price that, give demand_per_kw_month."} Do not count on it: a
            month's peak is its worst day's, and few days were simulated."""

    def _passengers(self) -> str:
        found = on_average(self.counted)
        loss_s = max(self.days.ride_changes_s().max(), 0)
        return f"""No scheduled ride grows by more than {loss_s} s. Trains arrive
            {found.stop_lateness_s:.1f} s behind the new times on average, and
            {found.original_stop_lateness_s:.1f} s behind the published ones.
            {found.verdict}"""

    def _held(self) -> str:
        """The inputs that have a range, and yet are the same in every sample."""
        draft = draft_of(self.days.line)
        outside = [row["input"] for row, _ in outside_their_ranges(draft)]
        reasons = {
            "Held fixed at the value that you gave": given_inputs(draft),
            "Held fixed, since the value lies outside its own range": outside,
        }
        return " ".join(
            f"{why}: {_in_words(names)}." for why, names in reasons.items() if names
        )

    def _assumed(self) -> str:
        line = self.days.line
        names = list(dict.fromkeys(row["input"] for row in ranges(draft_of(line))))
        uncertain = "No input is varied within a range, so only the delays vary."
        if names:
            listed = _in_words(names[:NAMED])
            uncertain = (
                f"{len(names)} inputs are only known as ranges, such as: {listed}."
            )
        return f"""{" ".join(line.stand_ins)} {uncertain} {self._held()}
            On an everyday day, {self.days.delays}.
            The published day is taken as already driven optimally.
            {" ".join(failures(self.samples))} No interval covers an error of
            the model itself, which has not been tried against a real meter."""

    def _on_the_meter(self, meter: Meter) -> str:
        idle = "Daily totals do not show the load in the hours without trains."
        if (other_kw := meter.other_load_kw) is not None:
            idle = f"In the hours without trains, it carries {other_kw:,.0f} kW."
        return f"""The saving is {self._percent_of(meter):z.1f}% of the meter's
            {meter.day_kwh:,.0f} kWh a day. {idle} {" ".join(self._misfits(meter))}
            {meter.readings.counted()}"""

    def _trial(self) -> str:
        if self.median("saved_kwh") <= 0 or self.days.objections:
            return "There is no saving to try."
        length = f"""To learn for how long, give interval --meter the
            readings of {FEWEST_DAYS} days or more."""
        if days := self._trial_days:
            length = f"""Given how much your readings vary, a trial of {days:,} days
                would show the saving four times in five."""
        return f"""Run the two schedules on alternate days, so that each day of the week
            gets both. {length} Then the command trial measures the saving from the
            readings."""

    @cached_property
    def answers(self) -> dict[str, str]:
        """Each answer under its question."""
        answers = {"What to do": self._action(), "What it saves": self.saving()}
        if meter := self.meter:
            answers["On your meter"] = self._on_the_meter(meter)
        answers |= {
            "The charge on demand": self._demand(),
            "What changes for passengers": self._passengers(),
            "What is still assumed": self._assumed(),
            "The trial": self._trial(),
        }
        return {question: " ".join(text.split()) for question, text in answers.items()}

    def figure(self) -> Picture:
        """The day's demand, with the inputs as given."""
        before, after = (day.by_minute for day in self.days.demand())
        if not (meter := self.meter):
            return day_demand(before, after)
        return day_demand(before, after, meter.mean_kw, meter.other_load_kw or 0)

    def page(self) -> str:
        """The content of ``decision.html``, which needs no other file."""
        return template("paper_repro.operations.uncertainty", "decision.html").render(
            line=self.days.line.name,
            answers=self.answers,
            figure=base64.b64encode(self.figure()._repr_png_()).decode(),
        )

    def __repr__(self) -> str:
        parts = [f"{question}: {answer}" for question, answer in self.answers.items()]
        if len(usable(self.samples)) >= ENOUGH:
            table = self.interval.to_string(index=False, float_format="{:z.2f}".format)
            parts.append(
                f"Over all samples, with the policy {self.days.policy}:\n{table}"
            )
        return "\n\n".join(parts)
