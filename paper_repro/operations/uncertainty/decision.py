"""The decision on how to run a day: in numbers, in words, and on one page."""

import base64
import json
import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from paper_repro.energy.money import YEARLY, about_prices
from paper_repro.files.tables import DECIMALS
from paper_repro.files.warnings import warnings_of
from paper_repro.operations.metering import Meter
from paper_repro.operations.trial import trial_days
from paper_repro.operations.uncertainty import caveats, proposal
from paper_repro.operations.uncertainty.days import RESULTS
from paper_repro.operations.uncertainty.outcome import Outcome
from paper_repro.operations.uncertainty.samples import percentiles
from paper_repro.plots.balance import energy_balance
from paper_repro.support.templates import template

PROPOSAL = "What we propose"
OPTIONS = "The options, each against today"
SOURCES = "Where the saving comes from"
ASSUMED = "What is assumed, and what could change the answer"
MOST_WARNINGS = 4
"""So many of the line's warnings fit into the page's footer."""
POINTS, LETTERS = 8.5, 4300
"""So many letters fill the printed page at this size. With more, the type shrinks."""


def _one_line(text: str) -> str:
    return " ".join(text.split())


@dataclass(frozen=True, eq=False, repr=False)
class Decision:
    """What ``interval`` finds. It prints as the text of the decision page.

    Attributes
    ----------
    samples
        A row for each sample, with its inputs and the results of the change that was
        asked about. The first row has the inputs as they are given.
    interval
        The main results with the given inputs, and their percentiles over the samples.
    options
        A row for each option, with what it needs and what it saves, in words.
    """

    outcomes: dict[str, Outcome]
    name: str
    files: str
    meter: Meter | None = None

    @property
    def chosen(self) -> Outcome:
        """The way that the page is about."""
        return self.outcomes[self.name]

    @property
    def samples(self) -> pd.DataFrame:
        return self.chosen.samples

    @property
    def interval(self) -> pd.DataFrame:
        return percentiles(self.samples, RESULTS).round(DECIMALS)

    @property
    def options(self) -> pd.DataFrame:
        return proposal.options_table(self.outcomes)

    @cached_property
    def _trial_days(self) -> int | None:
        if not self.meter:
            return None
        totals_kwh = self.meter.readings.kwh.sum(axis=1)
        return trial_days(totals_kwh, self.chosen.median("saved_kwh"))

    def figures(self) -> dict[str, Any]:
        """The numbers on which the decision rests."""
        chosen = self.chosen
        if not (meter := self.meter):
            return chosen.figures()
        return chosen.figures() | {
            "other_load_kw": meter.other_load_kw,
            "percent_of_meter": 100 * chosen.median("saved_kwh") / meter.day_kwh,
            "fits": not meter.misfits(chosen.counted.published_bought_kwh.min()),
            "trial_days": self._trial_days,
            "counted": meter.readings.counted(),
        }

    def to_dict(self) -> dict[str, Any]:
        """The values that ``interval --json`` prints."""
        policy = f"The policy is {self.chosen.way.policy}."
        return {
            "samples": json.loads(self.samples.to_json(orient="records")),
            "interval": json.loads(self.interval.to_json(orient="records")),
            "assumed": f"{self.answers[ASSUMED]} {policy}",
            "decision": self.figures(),
            "options": {name: one.figures() for name, one in self.outcomes.items()},
        }

    @cached_property
    def answers(self) -> dict[str, str]:
        """The page's paragraphs, each under its heading."""
        chosen = self.chosen
        answers = {
            PROPOSAL: proposal.proposal(chosen, self.outcomes),
            OPTIONS: proposal.about_the_table(chosen),
            SOURCES: proposal.sources_of_the_saving(chosen),
            "What passengers will notice": proposal.passengers(chosen),
            "How to check it": caveats.how_to_check(
                chosen, self.meter, self._trial_days
            ),
            ASSUMED: caveats.assumptions(chosen),
        }
        return {heading: _one_line(text) for heading, text in answers.items()}

    def _line_warnings(self) -> list[str]:
        """With each file under its own name, since the page leaves this computer."""
        line = self.chosen.days.line
        found = list(warnings_of(line.draft, line)) if line.draft else []
        for place in line.draft.places.values() if found else ():
            folder = re.match(r".*[/\\]", place)
            found = [one.replace(folder[0], "") for one in found] if folder else found
        more = len(found) - MOST_WARNINGS
        shown = [f"Warning: {one}" for one in found[:MOST_WARNINGS]]
        return [*shown, f"paper-repro check lists {more} more."] if more > 0 else shown

    @property
    def small_print(self) -> str:
        """For the engineer: files, keys and commands."""
        line = self.chosen.days.line
        metered = ["`interval --meter` fits the trial's length to your readings."]
        if meter := self.meter:
            metered = [meter.readings.counted()]
            if (other_kw := meter.other_load_kw) is not None:
                metered.append(f"Without trains, the meter carries {other_kw:,.0f} kW.")
        return " ".join(
            [
                self.files,
                *about_prices(line.prices, YEARLY),
                *line.stand_ins[len(line.assumed_parts) :],
                *metered,
                "`trial` measures the saving.",
            ]
        )

    def page(self) -> str:
        """The content of ``decision.html``, which needs no other file."""
        figure = energy_balance(self.chosen.balance, height=2.1)
        small_print = " ".join([self.small_print, *self._line_warnings()])
        options = self.options
        texts = [*self.answers.values(), *options.to_numpy().flat, small_print]
        shrinking = min(math.sqrt(LETTERS / sum(map(len, texts))), 1)
        return template("paper_repro.operations.uncertainty", "decision.html").render(
            line=self.chosen.days.line.name_for_a_day,
            answers=self.answers,
            table_under=OPTIONS,
            options=options,
            chosen=list(self.outcomes).index(self.name)
            if self.chosen.adoptable
            else -1,
            figure_under=SOURCES,
            figure=base64.b64encode(figure._repr_png_()).decode(),
            small_print=small_print,
            points=round(POINTS * shrinking, 1),
        )

    def __repr__(self) -> str:
        parts = {
            heading: f"{heading}:\n{text}" for heading, text in self.answers.items()
        }
        table = self.options.drop(columns="What it needs").to_string(index=False)
        parts[OPTIONS] = f"{OPTIONS}:\n{table}\n{self.answers[OPTIONS]}"
        parts[PROPOSAL] = self.answers[PROPOSAL]
        return "\n\n".join([*parts.values(), self.small_print])
