"""A timetable: one cycle that every train drives, and the rules that it must keep."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from paper_repro.line import Line, Section
from paper_repro.schema import RunEntry, TimetableFile
from paper_repro.support.compiled import Ints
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_whole,
)
from paper_repro.support.storage import user_path, write_text
from paper_repro.support.text import PLAIN
from paper_repro.units import require_as_in_file

NAMES = {
    "original": "Original",
    "nsgsa": "Tuned NS-GSA",
    "annealed": "Annealed",
    "best": "Best",
    "steady_original": "Original, steady",
    "steady": "Best, steady",
    "network": "Best on the network, steady",
    "network_journeys": "Best on the network, keeping journeys",
}
"""The timetables of a study: their file names, and what the reader sees."""
DAY_NAMES = {
    "published": "Published",
    "times_only": "New times for today's driving",
    "recommended": "New times for regenerative control",
}
"""The same for its days."""


class Period(NamedTuple):
    """The time over which energy is counted, and how to speak of it."""

    repeats: bool
    span: str
    unit: str


PERIODS = {
    "paper": Period(repeats=False, span="over the period", unit="kWh"),
    "steady": Period(True, span="per hour of steady service", unit="kWh an hour"),
}


@dataclass(frozen=True)
class ScheduledRun:
    """One run of a timetable.

    Parameters
    ----------
    origin, destination
        The codes of two neighbouring stations.
    runtime_s
        Whole seconds from departure to arrival.
    k_traction, k_brake
        The shares of full traction and full braking that the driver uses, up to 1.
    """

    origin: str
    destination: str
    runtime_s: int
    k_traction: float = 1.0
    k_brake: float = 1.0

    def __post_init__(self) -> None:
        require_as_in_file(self, RunEntry, f"{self.origin}→{self.destination}")


@dataclass(frozen=True, repr=False)
class Timetable:
    """One cycle that every train drives, and the headways between the trains.

    Change one with ``dataclasses.replace``. Times are whole seconds; floats and
    NumPy's numbers will do if they are whole.

    Parameters
    ----------
    control
        How the runs are driven: ``"previous"``, ``"improved"`` or ``"optimal"``.
    turnaround_s
        The time standing at the far terminal. On a ring, the time from a train's
        departure up to that of its counterpart down.
    headways_s
        The time from each train's departure to the next one's.
    runs
        A ``ScheduledRun`` for each section, in driving order: up, then down.
    period
        In the ``"paper"`` period each train drives one cycle, so there is one headway
        fewer than trains. In the ``"steady"`` period the service repeats, and the last
        headway leads from the last train back to the first.
    dwells_s
        The dwell at each stop between the terminals, in driving order. If there are
        none, the line's hold.
    dwell_change_s, cycle_change_s
        How far each dwell, and the cycle time, may lie from the line's.
    """

    control: str
    turnaround_s: int
    headways_s: tuple[int, ...]
    runs: tuple[ScheduledRun, ...]
    period: str = "paper"
    dwells_s: tuple[int, ...] = ()
    dwell_change_s: int = 0
    cycle_change_s: int = 0

    def __post_init__(self) -> None:
        require_choice("period", self.period, PERIODS)
        require_as_in_file(self, TimetableFile)
        if not isinstance(self.runs, Iterable):
            raise InputError(f"runs is {self.runs!r}. Give a list or a tuple.")
        object.__setattr__(self, "runs", tuple(self.runs))
        for run in self.runs:
            if not isinstance(run, ScheduledRun):
                raise InputError(f"{run!r:.80} is no run. Give a ScheduledRun.")

    @property
    def repeat_s(self) -> int:
        """The time after which the service repeats; 0 if it does not."""
        return sum(self.headways_s) if PERIODS[self.period].repeats else 0

    @property
    def hours(self) -> float:
        """A search counts a lap's energy; divided by this, it is a score's."""
        return self.repeat_s / 3600 or 1

    @property
    def starts_s(self) -> Ints:
        """When each train leaves the home terminal."""
        starts = np.cumsum([0, *self.headways_s])
        return starts[:-1] if self.repeat_s else starts

    def _spans_s(self, line: Line) -> Ints:
        """Each runtime, with the stand after it."""
        stands_s = line.stands_s(self.turnaround_s)
        if self.dwells_s:
            stands_s[line.dwelling] = self.dwells_s
        return np.add(stands_s, [run.runtime_s for run in self.runs], dtype=np.int64)

    def cycles_s(self, line: Line) -> list[int]:
        """The time of each of the line's ``cycles``."""
        return [int(self._spans_s(line)[cycle].sum()) for cycle in line.cycles]

    def departures_s(self, line: Line) -> Ints:
        """When each run starts within the cycle, and lastly when the cycle ends."""
        times_s = np.cumsum(np.r_[0, self._spans_s(line)])
        if line.ring_length_m:
            down = len(self.runs) // 2
            times_s[down:] += self.turnaround_s - times_s[down]
        return times_s

    def to_dict(self) -> dict[str, Any]:
        """The content of the timetable's JSON file."""
        runs = [
            {
                "from": run.origin,
                "to": run.destination,
                "runtime_s": run.runtime_s,
                "k_traction": run.k_traction,
                "k_brake": run.k_brake,
            }
            for run in self.runs
        ]
        freedom = {
            "dwells_s": list(self.dwells_s),
            "dwell_change_s": self.dwell_change_s,
            "cycle_change_s": self.cycle_change_s,
        }
        return {
            "format_version": 1,
            "control": self.control,
            "period": self.period,
            "turnaround_s": self.turnaround_s,
            "headways_s": list(self.headways_s),
            **{name: value for name, value in freedom.items() if value},
            "runs": runs,
        }

    def save(self, path: str | Path) -> None:
        """Write the JSON file that ``load_timetable`` reads, a run to a line."""
        content = self.to_dict()
        runs = ",\n".join(f"  {json.dumps(run)}" for run in content.pop("runs"))
        head = "".join(f' "{key}": {json.dumps(v)},\n' for key, v in content.items())
        write_text(user_path(path), f'{{\n{head} "runs": [\n{runs}\n ]\n}}\n')

    def __repr__(self) -> str:
        text = (
            f"Timetable under {self.control} control for the {self.period} period: "
            f"{len(self.starts_s)} trains, {len(self.runs)} runs, "
            f"a turnaround of {self.turnaround_s} s"
        )
        if self.headways_s:
            text += f", headways of {min(self.headways_s)} to {max(self.headways_s)} s"
        return text

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self.to_dict()["runs"]).to_html(index=False, classes=PLAIN)
        return f"<p>{self!r}</p><details><summary>Runs</summary>{table}</details>"


@kinds_checked
def original_timetable(
    line: Line, period: str = "paper", trains: int | None = None
) -> Timetable:
    """The baseline: the line's own times, under previous control at full force.

    Parameters
    ----------
    line
        From ``load_line``.
    period
        ``"paper"`` has ``line.trains`` departures. ``"steady"`` repeats, with the
        whole fleet in service.
    trains
        Another number of departures in the paper's period, as the baseline of a
        timetable that has so many.
    """
    require_choice("period", period, PERIODS)
    runs = tuple(
        ScheduledRun(section.origin, section.destination, section.runtime_s)
        for section in line.sections
    )
    count = require_whole("trains", trains or line.trains, 1, 10**5) - 1
    if PERIODS[period].repeats:
        count = line.fleet // len(line.cycles)
    headways_s = (line.headway_s,) * count
    return Timetable("previous", line.turnaround_s, headways_s, runs, period)


def baseline_of(line: Line, timetable: Timetable) -> Timetable:
    """The original for the same period and, in the paper's, with as many trains."""
    return original_timetable(line, timetable.period, len(timetable.starts_s))


def _label(run: Section | ScheduledRun | None) -> str:
    return f"{run.origin}→{run.destination}" if run else "absent"


def require_match(line: Line, timetable: Timetable) -> None:
    """Refuse a timetable that cannot be run on this line at all."""
    pairs = zip_longest(line.sections, timetable.runs)
    for number, (section, run) in enumerate(pairs, 1):
        if _label(section) != _label(run):
            raise InputError(
                f"Run {number} of the timetable is {_label(run)}, but on this line it "
                f"is {_label(section)}. List the line's {len(line.sections)} runs in "
                "driving order, up then down."
            )
    if len(timetable.dwells_s) not in (0, len(line.dwelling)):
        raise InputError(
            f"The timetable has {len(timetable.dwells_s)} dwells_s. Give one for each"
            f" of the {len(line.dwelling)} stops on the way, up then down."
        )
    cycle_s = max(timetable.cycles_s(line))
    if PERIODS[timetable.period].repeats and timetable.repeat_s < cycle_s:
        raise InputError(
            f"The headways sum to {timetable.repeat_s} s, so a train is due out before "
            f"its {cycle_s} s cycle ends. A steady timetable for this line needs "
            f"{line.fleet // len(line.cycles)} headways; optimise with --period steady."
        )


def _range_violations(line: Line, timetable: Timetable) -> Iterator[str]:
    for section, run in zip(line.sections, timetable.runs, strict=True):
        low, high = (section.runtime_s + s for s in line.runtime_change_range_s)
        if not low <= run.runtime_s <= high:
            runtime = f"the runtime of {section.label}, {run.runtime_s} s"
            yield f"{runtime}, is outside {low} to {high} s"
    for index, dwell_s in zip(line.dwelling, timetable.dwells_s, strict=False):
        usual_s = line.stands_s(0)[index]
        if abs(dwell_s - usual_s) > timetable.dwell_change_s:
            yield (
                f"the dwell after {line.sections[index].label}, {dwell_s} s, is over"
                f" {timetable.dwell_change_s} s from the original's {usual_s} s"
            )
    for name in ("k_traction", "k_brake"):
        used = {getattr(run, name) for run in timetable.runs}
        for value in sorted(used - set(line.force_coefficients)):
            yield f"{name} {value:g} is not one of the line's force_coefficients"
    low, high = line.turnaround_range_s
    if not low <= (turnaround := timetable.turnaround_s) <= high:
        yield f"the turnaround of {turnaround} s is outside {low} to {high} s"
    low, high = line.headway_range_s
    for headway in sorted(set(timetable.headways_s)):
        if not low <= headway <= high:
            yield f"a headway of {headway} s is outside {low} to {high} s"


def rule_violations(line: Line, timetable: Timetable) -> Iterator[str]:
    """What breaks the ranges, the cycle time or the sum of the headways."""
    yield from _range_violations(line, timetable)
    original = baseline_of(line, timetable)
    free_s = timetable.cycle_change_s
    near = f"within {free_s} s of " if free_s else ""
    cycles_s = zip(timetable.cycles_s(line), original.cycles_s(line), strict=True)
    for cycle_s, usual_s in cycles_s:
        if abs(cycle_s - usual_s) > free_s:
            yield f"the cycle time is {cycle_s} s, not {near}the original's {usual_s} s"
    ours, theirs = timetable.headways_s, original.headways_s
    if len(ours) != len(theirs):
        yield f"there are {len(ours)} headways, not the original's {len(theirs)}"
    elif sum(ours) != sum(theirs):
        yield f"the headways sum to {sum(ours)} s, not the original's {sum(theirs)} s"
