"""Complete an imported draft: stated defaults, and runtimes that can be driven."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from paper_repro.driving.course import minimum_runtimes_s
from paper_repro.driving.runs import runs_of
from paper_repro.energy.loads import loads_of
from paper_repro.energy.plans import Plan, control_of, trips_of
from paper_repro.files import consistency, defaults
from paper_repro.files.checks import CheckedLine, check_draft, drivable_line, obstacles
from paper_repro.files.conversion import to_line
from paper_repro.files.data_sheet import RATINGS
from paper_repro.files.draft import CARS, Draft
from paper_repro.files.folder import line5_train, read_folder, sound_line
from paper_repro.files.ranges import UNKNOWN_CARS
from paper_repro.files.tables import Row
from paper_repro.files.writing import folder_files, write_folder
from paper_repro.formats.importers.supply import SYSTEMS, VOLTAGE, assume_supply
from paper_repro.formats.importers.timing import Spans, drivable
from paper_repro.line import DIRECTIONS, Line
from paper_repro.schema import MAX_SECONDS
from paper_repro.support.errors import InputError, require_choice
from paper_repro.timetable import PERIODS, original_timetable

RUNTIME_SUPPLEMENT = 0.15
UNKNOWN_S = 1
"""The runtime of a section until it has a real one."""
ANY_CARS = (2, 10, "value")


@dataclass
class Import(defaults.Completion):
    """A draft on its way in, with each input's source and the notes for the user."""

    notes: list[str] = field(default_factory=list)
    has_limits: bool = False
    voltage: int | None = VOLTAGE
    """The voltage of the supply to assume; with None, none is."""
    cars: int | None = None
    """The cars of an assumed train, if they are known."""


def blank_sections(draft: Draft) -> list[tuple[Row, tuple[float, float]]]:
    """Give the draft a row for each run. Returns each with its ends' positions."""
    runs = draft.runs()
    rows = [
        {"from": a["code"], "to": b["code"], "runtime_s": UNKNOWN_S} for a, b in runs
    ]
    draft.tables["sections"] = rows
    ends_m = [(a["position_m"], b["position_m"]) for a, b in runs]
    return list(zip(rows, ends_m, strict=True))


def _stand_in_train(job: Import, line5: Draft) -> None:
    """Line 5's train with its ranges, in the job's number of cars."""
    model = line5_train()
    train = line5.settings["train"]
    car_ratio = (job.cars or train["cars"]) / train["cars"]
    if job.cars:
        line5.resize(job.cars)
    job.draft.settings["train"] = train
    job.assume(
        "train",
        "The source has no train: the type B train of the bundled Line 5 stands in,"
        f" with {train['cars']} cars.",
    )
    if not job.cars:
        why = f"{UNKNOWN_CARS}: give --cars N. Mass, forces and load scale too."
        job.assume(CARS, why, ANY_CARS)
    for key, value in train.items():
        if span := defaults.line5_range(model, key, car_ratio):
            job.assume(f"train.{key}", f"{value}: as on Line 5.", span)


def _train(job: Import) -> None:
    draft = job.draft
    line5 = read_folder()
    if "train" not in draft.settings:
        _stand_in_train(job, line5)
    defaults.complete_train(job, line5)
    has_data_sheet = draft.settings["train"].keys() & set(RATINGS)
    if "forces" not in draft.tables and not has_data_sheet:
        draft.tables["forces"] = line5.tables["forces"]
        why = "The force curves of Line 5's train."
        job.assume("forces.traction_kn", why, (0.9, 1.1, "factor"))
        why = "The electric brake of Line 5's train. Other trains' differ widely."
        job.assume("forces.regen_kn", why, (0.7, 1.2, "factor"))


def set_spans(draft: Draft, line: Line, way: list[int], spans: Spans) -> None:
    """Give the draft the runtimes and dwells of some sections in a row."""
    runs = {(row["from"], row["to"]): row for row in draft.tables["sections"]}
    stations = {row["code"]: row for row in draft.stations()}
    sections = [line.sections[index] for index in way]
    for section, runtime_s in zip(sections, spans.runtimes_s.tolist(), strict=True):
        row = runs[section.origin, section.destination]
        row["runtime_s"] = min(runtime_s, MAX_SECONDS)
    for section, dwell_s in zip(sections, spans.dwells_s.tolist(), strict=False):
        column = f"dwell_{DIRECTIONS[section.direction]}_s"
        stations[section.destination][column] = dwell_s


def _runtimes(job: Import) -> None:
    """Derive runtimes from the minimum where there are none, and raise any below it."""
    line = to_line(job.draft.without("schedule"))
    minimums_s = minimum_runtimes_s(line)
    dwells_s = line.stands_s(0)
    runtimes_s = np.array([section.runtime_s for section in line.sections])
    if (runtimes_s == UNKNOWN_S).all():
        runtimes_s = np.ceil(minimums_s * (1 + RUNTIME_SUPPLEMENT)).astype(int)
        why = f"each minimum plus {RUNTIME_SUPPLEMENT:.0%}"
        job.assume("sections.runtime_s", f"The source has no timetable: {why}.")
    for way in map(line.way, DIRECTIONS):
        spans = drivable(Spans(runtimes_s[way], dwells_s[way[:-1]]), minimums_s[way])
        set_spans(job.draft, line, way, spans)
    short = [line.sections[i].label for i in np.flatnonzero(runtimes_s < minimums_s)]
    if short:
        why = "These were below this train's minimum, and are raised to it"
        job.assume("sections.runtime_s", f"{why}: {', '.join(short)}.")


def _supply(job: Import) -> None:
    """Assume a DC supply, or the part of one that the source lacks."""
    draft = job.draft
    if "substations" in draft.tables and "supply" not in draft.settings:
        raise InputError(
            f"{draft.where('substations')} needs a sheet named supply beside it. "
            "`paper-repro export workbook` writes an example."
        )
    if job.voltage and "substations" not in draft.tables:
        line = drivable_line(draft)
        plans: list[Plan] = [original_timetable(line, period) for period in PERIODS]
        plans += [line.schedule] if line.schedule else []
        require_choice("voltage", str(job.voltage), map(str, SYSTEMS))
        loads = [
            loads_of(runs_of(line, control_of(line, one)), trips_of(line, one))
            for one in plans
        ]
        for name, why, spread in assume_supply(draft, line, loads, job.voltage):
            job.assume(name, why, spread)


def complete(job: Import, name: str) -> Line:
    """Give the draft a default for all that it lacks.

    Its runtimes may still be unknown.
    """
    draft = job.draft
    if problems := [*draft.problems, *consistency.station_problems(draft)]:
        raise InputError(*problems)
    job.has_limits = "power_sections" in draft.tables
    if "sections" not in draft.tables:
        blank_sections(draft)
    _train(job)
    defaults.complete_settings(job, name)
    defaults.note_plain_track(job)
    if not job.has_limits:
        defaults.equal_power_sections(job)
    defaults.complete_service(job)
    if problems := consistency.structure_problems(draft):
        raise InputError(*problems)
    line = to_line(draft)
    if problems := list(obstacles(draft, line)):
        raise InputError(*problems)
    return line


def finished(job: Import) -> tuple[CheckedLine, dict[str, str]]:
    """A completed draft with its supply and sources: checked, and as files."""
    draft = job.draft
    _runtimes(job)
    if not job.has_limits:
        defaults.fit_power_limit(job, drivable_line(draft.without("schedule")))
    _supply(job)
    known = {row["input"] for row in draft.rows("sources")}
    added = [row for row in job.sources if row["input"] not in known]
    sources = draft.rows("sources") + added
    if sources:
        draft.tables["sources"] = sources
    return check_draft(draft), folder_files(draft)


def write(
    job: Import,
    checked: CheckedLine,
    files: Mapping[str, str | bytes],
    out: Path,
    force: bool,
) -> list[str]:
    """Write an import's folder. Returns the lines to show the user."""
    # Never write what `check` refuses.
    with TemporaryDirectory(prefix="paper-repro-") as trial:
        write_folder(files, Path(trial))
        try:
            sound_line(read_folder(trial))
        except InputError as error:
            named = (one.replace(trial, "The imported line") for one in error.problems)
            raise InputError(*named) from None
    job.notes += write_folder(files, out, force)
    assumed = [
        f"  {row['input']}: {row.get('source', '')}"
        for row in job.draft.rows("sources")
        if row["status"] == "assumed"
    ]
    if assumed:
        job.notes.append(
            "Assumed, and marked so in sources.csv; replace what you know:"
        )
    warnings = (f"Warning: {warning}" for warning in checked.warnings)
    return [f"Wrote {out}. {checked.line!r}", *job.notes, *assumed, *warnings]
