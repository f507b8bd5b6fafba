"""Complete an imported draft: stated defaults, and runtimes that can be driven."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from paper_repro.driving.course import minimum_runtimes_s
from paper_repro.driving.runs import runs_of
from paper_repro.energy.loads import loads_of
from paper_repro.energy.plans import Plan, control_of, trips_of
from paper_repro.energy.scorer import score_on_time
from paper_repro.files import consistency
from paper_repro.files.checks import CheckedLine, check_draft, drivable_line, obstacles
from paper_repro.files.conversion import to_line
from paper_repro.files.data_sheet import RATINGS
from paper_repro.files.draft import BY_CAR, Draft
from paper_repro.files.folder import folder_files, read_folder, sound_line, write_folder
from paper_repro.files.tables import Row
from paper_repro.formats.importers.supply import SYSTEMS, VOLTAGE, assume_supply
from paper_repro.formats.importers.timing import DWELL_S, Spans, drivable
from paper_repro.line import DIRECTIONS, Line
from paper_repro.schema import MAX_SECONDS
from paper_repro.support.errors import InputError, require_choice
from paper_repro.timetable import PERIODS, original_timetable

RUNTIME_SUPPLEMENT = 0.15
PSI_LENGTH_M = 2500
PSI_POWER_KW = 8500
UNKNOWN_S = 1
"""The runtime of a section until it has a real one."""
Spread = tuple[float, float, str] | None
"""The low end, the high end and the kind of an input's range."""
HEADWAY_S = 300
TURNAROUND_S = 180
ANY_CARS = (2, 10, "value")


@dataclass
class Import:
    """A draft on its way in, with each input's source and the notes for the user."""

    draft: Draft
    sources: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    has_limits: bool = False
    voltage: int | None = VOLTAGE
    """That of the supply to assume; with None, none is."""
    cars: int | None = None
    """Those of a stand-in train, if they are known."""

    def credit(self, name: str, status: str, why: str, spread: Spread = None) -> None:
        bounds = dict(zip(("low", "high", "range_kind"), spread or (), strict=False))
        self.sources.append({"input": name, "status": status, "source": why} | bounds)

    def assume(self, name: str, why: str, spread: Spread = None) -> None:
        self.credit(name, "assumed", why, spread)

    def default(self, name: str, value: Any, why: str, spread: Spread = None) -> None:
        """Fill a setting such as ``line.headway_s``, unless the source has it."""
        group, key = name.split(".")
        if key not in (values := self.draft.settings.setdefault(group, {})):
            values[key] = value
            self.assume(name, f"{value}: {why}", spread)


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
    train = line5.settings["train"]
    size = (job.cars or train["cars"]) / train["cars"]
    if job.cars:
        line5.resize(job.cars)
    job.draft.settings["train"] = train
    job.assume(
        "train",
        "The source has no train: the type B train of the bundled Line 5 stands in,"
        f" with {train['cars']} cars.",
    )
    if not job.cars:
        why = "Not known: fill this in first. Mass, forces and load go with it."
        job.assume("train.cars", why, ANY_CARS)
    for row in line5.rows("sources", "low"):
        name, key = row["input"].split(".")
        if name == "train":
            scale = size if key in BY_CAR[name] and row["range_kind"] == "value" else 1
            ends = (round(scale * row[end], 3) for end in ("low", "high"))
            spread: Any = (*ends, row["range_kind"])
            job.assume(row["input"], f"{train[key]}: as on Line 5.", spread)


def _train(job: Import) -> None:
    draft = job.draft
    line5 = read_folder()
    if "train" not in draft.settings:
        _stand_in_train(job, line5)
    has_data_sheet = draft.settings["train"].keys() & set(RATINGS)
    if "forces" not in draft.tables and not has_data_sheet:
        draft.tables["forces"] = line5.tables["forces"]
        why = "The force curves of Line 5's train."
        job.assume("forces.traction_kn", why, (0.9, 1.1, "factor"))


def _settings(job: Import, name: str) -> None:
    line = job.draft.settings.setdefault("line", {})
    line.setdefault("name", name)
    top_kmh = job.draft.settings["train"].get("max_speed_kmh")
    job.default("line.speed_limit_kmh", top_kmh, "the train's top speed.")
    losses = (0.05, 0.2, "value")
    job.default("line.transmission_loss", 0.1, "typical of a DC supply.", losses)
    job.default("line.headway_s", HEADWAY_S, "a common metro headway.")
    job.default("line.turnaround_s", TURNAROUND_S, "a common turnaround.")
    job.default("line.runtime_change_range_s", [-15, 14], "as on Line 5.")
    shares = [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    job.default("line.force_coefficients", shares, "as on Line 5.")
    line.setdefault("runtime_tolerance_s", 0.5)
    if isinstance(headway := line["headway_s"], int) and headway > 0:
        job.default("line.trains", max(3600 // headway, 1), "one hour of departures.")
        ends_s = [max(headway - 10, 1), min(headway + 10, MAX_SECONDS)]
        job.default("line.headway_range_s", ends_s, "10 s either way.")
    if isinstance(turnaround := line["turnaround_s"], int):
        ends_s = [max(turnaround - 30, 0), min(turnaround + 30, MAX_SECONDS)]
        job.default("line.turnaround_range_s", ends_s, "30 s either way.")


def _track(job: Import) -> None:
    draft = job.draft
    stations = draft.end_to_end()
    for table, meaning in (("gradients", "level"), ("curves", "straight")):
        if table not in draft.tables:
            job.assume(table, f"The source has none: the track is taken as {meaning}.")
    if "power_sections" not in draft.tables:
        low, high = stations[0]["position_m"], stations[-1]["position_m"]
        count = max(round((high - low) / PSI_LENGTH_M), 1)
        edges = [low, *np.linspace(low, high, count + 1)[1:-1].round().tolist(), high]
        draft.tables["power_sections"] = [
            {"start_m": start_m, "end_m": end_m, "max_power_kw": PSI_POWER_KW}
            for start_m, end_m in pairwise(edges)
        ]
        equal = f"{count} equal intervals, as near {PSI_LENGTH_M} m long as fits."
        spread = (-500, 500, "shift") if count > 1 else None
        job.assume("power_sections.start_m", equal, spread)


def _service(job: Import) -> None:
    draft = job.draft
    stations = draft.stations()
    inner = stations if draft.ring_length_m else stations[1:-1]
    for column in ("dwell_up_s", "dwell_down_s"):
        if lacking := [station for station in inner if column not in station]:
            why = f"{DWELL_S} s at {len(lacking)} stations: a common dwell."
            job.assume(f"stations.{column}", why)
        for station in stations:
            station.setdefault(column, DWELL_S if station in inner else 0)
    if lacking := [row for row in draft.tables["sections"] if "passengers" not in row]:
        nominal = draft.settings["train"].get("passengers_nominal")
        load = round(nominal / 2) if isinstance(nominal, int | float) else 0
        for row in lacking:
            row["passengers"] = load
        spread = (0.5, 2.0, "factor") if load else None
        why = f"{load} on each run: half the train's nominal load."
        job.assume("sections.passengers", why, spread)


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


def _power_limit(job: Import) -> None:
    """An assumed limit must not declare the line's own timetable infeasible."""
    line = drivable_line(job.draft.without("schedule"))
    timetables = [original_timetable(line, period) for period in PERIODS]
    peak = max(score_on_time(line, one).peak_power_kw for one in timetables)
    limit = max(PSI_POWER_KW, 500 * math.ceil(peak / 500))
    for row in job.draft.tables["power_sections"]:
        row["max_power_kw"] = limit
    why = "as on Line 5."
    if limit > PSI_POWER_KW:
        why = "just above the original timetable's peak."
    job.assume("power_sections.max_power_kw", f"{limit}: {why}")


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
            loads_of(runs_of(line, control_of(one)), trips_of(line, one))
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
    _settings(job, name)
    _track(job)
    _service(job)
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
        _power_limit(job)
    _supply(job)
    known = {row["input"] for row in draft.rows("sources")}
    added = [row for row in job.sources if row["input"] not in known]
    sources = draft.rows("sources") + added
    if sources:
        draft.tables["sources"] = sources
    return check_draft(draft), folder_files(draft)


def write(
    job: Import, checked: CheckedLine, files: dict[str, str], out: Path, force: bool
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
    write_folder(files, out, force)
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
