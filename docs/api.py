"""Write ``docs/api.md`` from the docstrings of the public names: ``make docs``."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import paper_repro
from paper_repro import plots
from paper_repro.driving.run import Run
from paper_repro.energy.comparison import SavingPercent
from paper_repro.energy.network.score import NetworkScore
from paper_repro.energy.score import Score
from paper_repro.files.checks import CheckedLine
from paper_repro.formats.tides import Observed
from paper_repro.line import Line, Section, Station
from paper_repro.network import Network, Substation
from paper_repro.operations.equipment import Equipment
from paper_repro.operations.optimisation import Optimised
from paper_repro.operations.retiming.retime import Retimed
from paper_repro.operations.running.delays import Spreads
from paper_repro.operations.running.own_policy import Departure
from paper_repro.operations.saving import Saving
from paper_repro.operations.trial import Trial
from paper_repro.operations.uncertainty.decision import Decision
from paper_repro.schema import Prices, Ratings
from paper_repro.search.open_problem import OpenProblem
from paper_repro.train import Train

PAGE = Path(__file__).with_suffix(".md")
MEMBERS: dict[type, str] = {
    paper_repro.Schedule: "under rows save",
    paper_repro.Timetable: "repeat_s starts_s departures_s to_dict save",
}
RESULTS: dict[type, str] = {
    Line: "length_m extent_m cycles cycle_s journey_s fleet way stands_s station"
    " section psi height_m",
    Train: "mass_kg forces_n case_passengers resistance_terms efficiency",
    Station: "",
    Section: "direction length_m label",
    CheckedLine: "to_dict",
    Run: "modes phases profile seconds track speed_kmh to_dict",
    Score: "by_psi saving_percent to_dict is_fair",
    NetworkScore: "substation_power train_voltages",
    OpenProblem: "repair timetable measures",
    SavingPercent: "",
    Saving: "net_saving_percent to_dict",
    Optimised: "worse_than_original control_saving_percent everyday_saving_percent"
    " everyday_fair to_dict",
    Retimed: "to_dict",
    Departure: "day_so_far",
    Observed: "to_dict",
    Equipment: "to_dict",
    Ratings: "",
    Prices: "",
    Decision: "page to_dict",
    Spreads: "",
    Trial: "to_dict",
    Network: "",
    Substation: "",
}
"""Each class with its public methods and properties. Its docstring has the rest."""
INNER_ARGUMENTS = {"self", "file", "row_numbers", "limits"}
HEAD = """# API reference

`make docs` writes this page from the docstrings. The names here stay stable from
release to release. All else is inner, and may change: the modules that hold them, and
their other members.
"""
LISTS = "Parameters|Attributes|Returns|Raises|Warns"


def _markdown(thing: Any) -> str:
    """A numpydoc docstring, with its sections in bold and their entries as lists."""
    summary, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(thing) or "")
    parts = [summary]
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        if re.fullmatch(LISTS, title):
            body = re.sub(r"^(\S.*)\n {4}", r"- `\1`: ", body, flags=re.MULTILINE)
        parts += [f"**{title}**", body]
    return "\n\n".join(parts).replace("``", "`")


def _call(name: str, function: Any) -> str:
    """A call with its defaults, and without its types."""
    arguments = inspect.signature(function).parameters.values()
    plain = [
        one.replace(annotation=one.empty)
        for one in arguments
        if one.name not in INNER_ARGUMENTS
    ]
    return f"{name}{inspect.Signature(plain)}"


def _entry(name: str, thing: Any, with_call: bool = True) -> Iterator[str]:
    yield f"### {name}"
    if with_call:
        yield f"```python\n{_call(name, thing)}\n```"
    yield _markdown(thing)
    for key in (MEMBERS | RESULTS).get(thing, "").split():
        if isinstance(member := getattr(thing, key), property | cached_property):
            yield f"#### `{name}.{key}`\n\n{_markdown(member)}"
        else:
            yield f"#### `{name}.{_call(key, member)}`\n\n{_markdown(member)}"


def page() -> str:
    """The whole reference."""
    parts = [HEAD.rstrip(), "## paper_repro"]
    for name in dir(paper_repro):
        if name != "plots":
            parts += _entry(name, getattr(paper_repro, name))
    parts += ["## What the functions take and return"]
    for kind in RESULTS:
        parts += _entry(kind.__name__, kind, with_call=False)
    parts += ["## paper_repro.plots", "Each function returns a matplotlib figure."]
    for name in plots.__all__:
        parts += _entry(f"plots.{name}", getattr(plots, name))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
