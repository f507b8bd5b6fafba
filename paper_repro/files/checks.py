"""The whole check of a line: its files, and whether its train can drive it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from paper_repro.driving.course import Course
from paper_repro.driving.runs import runs_of
from paper_repro.energy.plans import require_drivable, trips_of
from paper_repro.files import consistency
from paper_repro.files.conversion import to_line
from paper_repro.files.data_sheet import RATINGS
from paper_repro.files.draft import Draft
from paper_repro.files.folder import read_folder, sound_line
from paper_repro.files.supply_files import supply_warnings
from paper_repro.files.warnings import crippling_slips, file_warnings, warnings_of
from paper_repro.line import Line
from paper_repro.schema import GRAVITY, MAX_DATABASE_BYTES, MAX_TRAINS, SETTINGS
from paper_repro.support.errors import InputError, kinds_checked, warn


@dataclass(frozen=True, repr=False)
class CheckedLine:
    """What ``check_line`` finds.

    Attributes
    ----------
    line
        The line, which can be studied.
    warnings
        What deserves a second look, such as a likely slip of unit.
    assumed
        Each input that the folder lacks, with the default that it was given.
    """

    line: Line
    warnings: tuple[str, ...]
    assumed: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The values that ``check --json`` prints."""
        return {
            "name": self.line.name,
            "stations": len(self.line.stations),
            "length_m": self.line.length_m,
            "journey_s": self.line.journey_s,
            "headway_s": self.line.headway_s,
            "warnings": list(self.warnings),
            "assumed": list(self.assumed),
        }

    def __repr__(self) -> str:
        up_s, down_s = self.line.journey_s.values()
        way = "Once round" if self.line.ring_length_m else "End to end"
        verdict = "The line can be studied. No problems were found."
        if self.warnings:
            verdict = "The line can be studied, but read the warnings first."
        journeys = f"{way}: {up_s} s up, {down_s} s down."
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        lines = [verdict, f"{self.line!r}. {journeys}", *warnings]
        if self.assumed:
            lines.append("Assumed; add to the folder what you know:")
        return "\n".join([*lines, *(f"  {one}" for one in self.assumed)])


def _size_problems(draft: Draft, line: Line) -> Iterator[str]:
    low, high = line.runtime_change_range_s
    runtimes_s = [max(one.runtime_s + (low + high) / 2, 0) for one in line.sections]
    seconds = sum(runtimes_s) * (high - low + 1)
    if (size := 12 * seconds * len(line.force_coefficients) ** 2) > MAX_DATABASE_BYTES:
        yield (
            f"{draft.where('line', 'force_coefficients')}: the trajectory database"
            f" would take {size / 2**30:.1f} GB; the limit is"
            f" {MAX_DATABASE_BYTES >> 30} GB. List fewer coefficients, or narrow"
            " runtime_change_range_s."
        )
    if len(line.sections) == len(draft.runs()) and line.fleet > MAX_TRAINS:
        yield (
            f"{draft.where('line', 'headway_s')}: a headway of {line.headway_s} s needs"
            f" a fleet of {line.fleet}; the limit is {MAX_TRAINS} trains. Give the"
            " headway in seconds."
        )


def obstacles(draft: Draft, line: Line) -> Iterator[str]:
    """What keeps the train from getting through at all."""
    gentlest = min(line.train.max_acceleration_ms2, line.train.max_deceleration_ms2)
    steepest = gentlest * (1 + line.train.rotating_mass_factor) / GRAVITY
    for row in draft.rows("gradients"):
        if abs(row["gradient_permil"]) / 1000 > steepest:
            yield (
                f"{draft.where('gradients', row)}: on {row['gradient_permil']:g} ‰"
                f" gravity alone passes the train's limit of {gentlest:g} m/s². Check"
                f" the gradient, or raise the limit in {draft.where('train')}."
            )
    rows = {(row["from"], row["to"]): row for row in draft.rows("sections")}
    for section in line.sections:
        course = Course(line, section)
        row = rows[section.origin, section.destination]
        if obstacle := course.obstacle():
            at_m = obstacle.position_m
            slopes = draft.rows("gradients")
            under = [one for one in slopes if one["start_m"] <= at_m <= one["end_m"]]
            where = draft.where("sections", row)
            steepness = ""
            if under:
                where = draft.where("gradients", under[0])
                steepness = f" of {abs(under[0]['gradient_permil']):g} ‰"
            yield (
                f"{where}: on {section.label}, {obstacle.trouble}{steepness} at "
                f"{at_m:.0f} m. Check the gradient, the mass, and "
                f"{obstacle.lacking} in {draft.where('forces')}."
            )


def _too_short_runtimes(draft: Draft, line: Line) -> Iterator[str]:
    rows = {(row["from"], row["to"]): row for row in draft.rows("sections")}
    for section in line.sections:
        row = rows[section.origin, section.destination]
        least = Course(line, section).min_runtime_s()
        if section.runtime_s < least < math.inf:
            yield (
                f"{draft.where('sections', row)}: runtime_s {section.runtime_s} of"
                f" {section.label} is below the minimum of {least:.1f} s. Allow at"
                f" least {math.ceil(least)} s."
            )


def _driving_problems(draft: Draft, line: Line) -> list[str]:
    """Why the train cannot keep its timetable."""
    problems = [*obstacles(draft, line), *_too_short_runtimes(draft, line)]
    if problems and draft.assumed:
        load_t = max(one.passengers for one in line.sections) / 1000
        load_t *= line.train.passenger_mass_kg
        problems.append(
            "Some inputs are assumed, and may be the cause. The train carries up to"
            f" {load_t:.0f} t of passengers, and is limited to"
            f" {line.train.max_acceleration_ms2:g} m/s² in acceleration and"
            f" {line.train.max_deceleration_ms2:g} m/s² in braking. Give passengers in"
            " sections.csv, and max_acceleration_ms2 and max_deceleration_ms2 in"
            " train.toml."
        )
    return problems


def _refuse_crippling_slips(draft: Draft, line: Line) -> None:
    """A wrong unit can fail every run. It is then the only problem worth naming."""
    slips = list(crippling_slips(draft, line))
    if slips and _driving_problems(draft, line):
        effect = "With this value the train cannot keep its timetable."
        raise InputError(*(f"{slip} {effect}" for slip in slips))


def _drivable_part(draft: Draft) -> Line | None:
    """As much of a faulty draft as can be driven, to report its other problems too."""
    if not {"line", "train"} <= draft.settings.keys() or not draft.rows("stations"):
        return None
    known = {}
    for name in ("line", "train"):
        keys = draft.settings[name].keys() & SETTINGS[name].model_fields.keys()
        known[name] = {key: draft.settings[name][key] for key in keys - {"focus"}}
    core = replace(draft.without("schedule"), settings=known)
    checks = (
        consistency.settings_problems,
        consistency.station_problems,
        consistency.force_problems,
        consistency.train_problems,
    )
    whole = draft.is_whole("stations") and draft.is_whole("forces")
    whole &= "forces" in draft.tables or set(RATINGS) <= known["train"].keys()
    whole &= not draft.ring_length_m  # its runs and PSIs define a ring
    sound = whole and not any(list(check(core)) for check in checks)
    return to_line(core) if sound else None


def _with_checked_schedule(draft: Draft) -> Line:
    line = to_line(draft)
    if line.schedule:
        trips = trips_of(line, line.schedule)
        require_drivable(runs_of(line, "optimal"), line.schedule, trips)
    return line


def drivable_line(draft: Draft) -> Line:
    """The draft's line, or an error with all its problems."""
    problems = consistency.structure_problems(draft)
    line = _drivable_part(draft) if problems else to_line(draft.without("schedule"))
    if line is not None:
        _refuse_crippling_slips(draft, line)
        problems += list(_size_problems(draft, line)) or _driving_problems(draft, line)
    if not problems:
        try:
            return _with_checked_schedule(draft)
        except InputError as error:
            problems += error.problems
    warnings = [*draft.warnings, *supply_warnings(draft)]
    warnings += file_warnings(draft, line) if line else []
    raise InputError(*problems, *(f"Warning: {warning}" for warning in warnings))


def check_draft(draft: Draft) -> CheckedLine:
    """``drivable_line`` with its warnings."""
    line = drivable_line(draft)
    assumed = tuple(f"{row['input']}: {row['source']}" for row in draft.assumed)
    return CheckedLine(line, warnings_of(draft, line), assumed)


@kinds_checked
def check_line(
    folder: str | Path | None = None, changes: Mapping[str, Any] | None = None
) -> CheckedLine:
    """Load a line, and also check that its train can drive its timetable.

    Parameters
    ----------
    folder, changes
        As for ``load_line``.

    Raises
    ------
    InputError
        With all the problems at once.
    """
    return check_draft(read_folder(folder, changes))


@kinds_checked
def load_line(
    folder: str | Path | None = None, changes: Mapping[str, Any] | None = None
) -> Line:
    """Load a line folder. ``check_line`` also checks that it can be driven.

    Parameters
    ----------
    folder
        By default the bundled reconstruction of Beijing Metro Line 5. Where there is no
        such folder, ``"beijing_line5"`` and ``"yizhuang"`` name the bundled lines, with
        or without ``data/raw/`` before them.
    changes
        Settings to replace, as in ``{"line.use_train_length": True}``.

    Raises
    ------
    InputError
        With every problem in the files.

    Warns
    -----
    UserWarning
        Of all that ``check_line`` would, such as a file that is not read.
    """
    draft = read_folder(folder, changes)
    line = sound_line(draft)
    _refuse_crippling_slips(draft, line)
    warn(warnings_of(draft, line))
    return line
