"""A timetable, its JSON file, and the constraints that can be checked without driving it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError

from paper_repro.compiled import Ints
from paper_repro.errors import InputError, require_choice
from paper_repro.files import schema
from paper_repro.files.text import read_text
from paper_repro.line import Line
from paper_repro.markup import PLAIN
from paper_repro.storage import write_text

PERIODS = ("paper", "steady")
NAMES = {
    "original": "Original",
    "nsgsa": "NS-GSA",
    "best": "Best",
    "robust": "Best under delays",
    "steady_original": "Original, steady",
    "steady": "Best, steady",
}
"""The timetables of a study: their file names, and what the reader sees."""


@dataclass(frozen=True)
class ScheduledRun:
    origin: str
    destination: str
    runtime_s: int
    k_traction: float = 1.0
    k_brake: float = 1.0


@dataclass(frozen=True, repr=False)
class Timetable:
    """One cycle that every train drives, and the headways between the trains.

    In the ``"paper"`` period each train drives one cycle, and there is one headway fewer than trains. In the
    ``"steady"`` period the service repeats, and the last headway leads from the last train back to the first.
    """

    control: str
    turnaround_s: int
    headways_s: tuple[int, ...]
    runs: tuple[ScheduledRun, ...]
    period: str = "paper"

    @property
    def starts_s(self) -> Ints:
        """When each train leaves the home terminal."""
        starts = np.cumsum([0, *self.headways_s])
        return starts[:-1] if self.period == "steady" else starts

    def departures_s(self, line: Line) -> Ints:
        """When each run starts, counted from the start of the cycle, and lastly when the cycle ends."""
        return np.cumsum(np.r_[0, line.stands_s(self.turnaround_s) + [run.runtime_s for run in self.runs]])

    def to_dict(self) -> dict[str, Any]:
        runs = [
            {"from": r.origin, "to": r.destination, "runtime_s": r.runtime_s}
            | {"k_traction": r.k_traction, "k_brake": r.k_brake}
            for r in self.runs
        ]
        return {
            "format_version": 1,
            "control": self.control,
            "period": self.period,
            "turnaround_s": self.turnaround_s,
            "headways_s": list(self.headways_s),
            "runs": runs,
        }

    def save(self, path: str | Path) -> None:
        """Write the JSON file, a run to a line."""
        content = self.to_dict()
        runs = ",\n".join(f"  {json.dumps(run)}" for run in content.pop("runs"))
        head = "".join(f" {json.dumps(key)}: {json.dumps(value)},\n" for key, value in content.items())
        write_text(Path(path), f'{{\n{head} "runs": [\n{runs}\n ]\n}}\n')

    def __repr__(self) -> str:
        spread = f", headways of {min(self.headways_s)} to {max(self.headways_s)} s" if self.headways_s else ""
        return (
            f"Timetable under {self.control} control for the {self.period} period: {len(self.starts_s)} trains, "
            f"{len(self.runs)} runs, a turnaround of {self.turnaround_s} s{spread}"
        )

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self.to_dict()["runs"]).to_html(index=False, classes=PLAIN)
        return f"<p>{self!r}</p><details><summary>Runs</summary>{table}</details>"


class _RunEntry(schema.Strict):
    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    runtime_s: schema.Headway
    k_traction: schema.Share = 1.0
    k_brake: schema.Share = 1.0


class _TimetableFile(schema.Strict):
    format_version: schema.FormatVersion = 1
    control: Literal["previous", "improved", "optimal"]
    period: Literal["paper", "steady"] = "paper"
    turnaround_s: schema.Turnaround
    headways_s: Annotated[list[schema.Headway], Field(max_length=schema.MAX_TRAINS)]
    runs: list[_RunEntry]


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, row {error.lineno}: not valid JSON ({error.msg}). Mend it there.") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply. Check that it is the right file.") from None


def load_timetable(path: str | Path) -> Timetable:
    """Read a timetable's JSON file."""
    try:
        file = _TimetableFile.model_validate(read_json(Path(path)))
    except ValidationError as error:
        keys = [*_TimetableFile.model_fields, "from", "to", "runtime_s", "k_traction", "k_brake"]
        raise InputError(*(f"{path}: {sentence}" for _, sentence in schema.explain(error, keys))) from None
    runs = tuple(ScheduledRun(**run.model_dump()) for run in file.runs)
    return Timetable(file.control, file.turnaround_s, tuple(file.headways_s), runs, file.period)


def original_timetable(line: Line, period: str = "paper") -> Timetable:
    """The baseline: the line's own runtimes and headway, under previous control at full force."""
    require_choice("period", period, PERIODS)
    runs = tuple(ScheduledRun(s.origin, s.destination, s.runtime_s) for s in line.sections)
    headways = line.fleet if period == "steady" else line.trains - 1
    return Timetable("previous", line.turnaround_s, (line.headway_s,) * headways, runs, period)


def require_match(line: Line, timetable: Timetable) -> None:
    """Refuse a timetable that cannot be run on this line at all."""
    require_choice("period", timetable.period, PERIODS)
    for number, (section, run) in enumerate(zip_longest(line.sections, timetable.runs), 1):
        wanted, given = (f"{r.origin}→{r.destination}" if r else "absent" for r in (section, run))
        if wanted != given:
            raise InputError(
                f"Run {number} of the timetable is {given}, but on this line it is {wanted}. "
                f"List the line's {len(line.sections)} runs in driving order, up then down."
            )
    if timetable.period == "steady" and sum(timetable.headways_s) < (cycle := timetable.departures_s(line)[-1]):
        raise InputError(
            f"The headways sum to {sum(timetable.headways_s)} s, so a train is due out before its {cycle} s cycle "
            f"ends. A steady timetable for this line needs {line.fleet} headways; optimise with --period steady."
        )


def rule_violations(line: Line, timetable: Timetable) -> Iterator[str]:
    """What breaks the ranges, the cycle time or the sum of the headways."""
    low, high = line.runtime_change_range_s
    for section, run in zip(line.sections, timetable.runs, strict=True):
        if not low <= run.runtime_s - section.runtime_s <= high:
            allowed = f"{section.runtime_s + low} to {section.runtime_s + high} s"
            yield f"the runtime of {section.label}, {run.runtime_s} s, is outside {allowed}"
    for name in ("k_traction", "k_brake"):
        for value in sorted({getattr(run, name) for run in timetable.runs} - set(line.force_coefficients)):
            yield f"{name} {value:g} is not one of the line's force_coefficients"
    low, high = line.turnaround_range_s
    if not low <= timetable.turnaround_s <= high:
        yield f"the turnaround of {timetable.turnaround_s} s is outside {low} to {high} s"
    low, high = line.headway_range_s
    for headway in sorted({h for h in timetable.headways_s if not low <= h <= high}):
        yield f"a headway of {headway} s is outside {low} to {high} s"
    if (cycle := timetable.departures_s(line)[-1]) != line.cycle_s:
        yield f"the cycle time is {cycle} s, not the original's {line.cycle_s} s"
    original = original_timetable(line, timetable.period).headways_s
    if len(timetable.headways_s) != len(original):
        yield f"there are {len(timetable.headways_s)} headways, not the original's {len(original)}"
    elif sum(timetable.headways_s) != sum(original):
        yield f"the headways sum to {sum(timetable.headways_s)} s, not the original's {sum(original)} s"
