"""A line folder, read into a draft."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from paper_repro.files import defaults, schedules
from paper_repro.files.assumed_train import follow_the_cars
from paper_repro.files.consistency import structure_problems
from paper_repro.files.conversion import to_line
from paper_repro.files.draft import Draft
from paper_repro.files.headers import Grid, find_header, unread_warnings
from paper_repro.files.tables import (
    keep_own_columns,
    parse_table,
    read_csv,
    share_dwells,
)
from paper_repro.files.text import read_text
from paper_repro.line import Line
from paper_repro.schema import (
    MAX_SCHEDULE_ROWS,
    MAX_TRAINS,
    ONE_DWELL,
    OPTIONAL_FILES,
    SETTINGS,
    SUPPLY_FILES,
    TABLES,
    Column,
    Prices,
)
from paper_repro.support.errors import InputError, require_choice, suggest
from paper_repro.support.storage import (
    LINE5,
    bundled,
    user_path,
)

FILES = {f"{name}.csv": name for name in TABLES}
FILES |= {f"{name}.toml": name for name in SETTINGS}
PRINTED = "table4.json"
"""The optimised timetable of the paper's Table 4, for those who have it."""
REQUIRED = ("stations", "sections", "train")
"""The files that every line needs. What the others would say has a default."""
DEFAULTED_COLUMNS = {
    "stations": ("name", "dwell_up_s", "dwell_down_s"),
    "sections": ("passengers",),
}
"""Columns that a table may lack. Where it has one, each of its cells must be filled."""
LACKING = {"substations": "no DC network", "gradients": "only level track"}
SETTING_NAMES = [
    f"{name}.{key}" for name, model in SETTINGS.items() for key in model.model_fields
]


def full_name(setting: str, others: Sequence[str] = ()) -> str:
    """``train.length_m`` for that or for ``length_m``.

    A mistyped name may also mean one of ``others``.
    """
    keys = {name.split(".")[1]: name for name in SETTING_NAMES}
    short = {key: keys[key] for key in keys if key not in ("name", "format_version")}
    require_choice("setting", setting, [*others, *SETTING_NAMES, *short])
    return short.get(setting, setting)


def settings_text(content: str) -> str:
    """TOML with plain spaces and minus signs, in place of a word processor's."""
    return re.sub(r"(?<=[\s=\[,])[−–](?=\d)", "-", content.replace("\xa0", " "))


def _read_settings(draft: Draft, name: str, path: Path) -> None:
    content = settings_text(read_text(path))
    try:
        draft.settings[name] = tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        lines = content.splitlines()
        match = re.search(r"line (\d+)", str(error))
        number = int(match[1]) if match else len(lines)
        raise InputError(
            f"{path}, row {number}: cannot read {lines[number - 1].strip()!r}: {error}."
            ' Write each key once, as key = value, with text in "straight quotes" and a'
            " decimal point."
        ) from None
    tables: Counter[str] = Counter()
    within = ""  # as in band[2]., from a header [[band]] on
    for number, line in enumerate(content.split("\n"), 1):
        if match := re.match(r"\s*(\[*)([\w-]+)\s*[=\]]", line):
            brackets, key = match.groups()
            draft.key_rows[name, key if brackets else within + key] = number
            if brackets == "[[":
                tables[key] += 1
                within = f"{key}[{tables[key]}]."
    keys = draft.settings[name].keys()
    if name == "prices" and keys.isdisjoint(Prices.model_fields):
        del draft.settings[name]  # a folder of format 1 may hold a user's own file
        draft.warnings.append(f"{path} is not read: it has no key of a line's prices.")


def _read_schedule(draft: Draft, path: Path) -> None:
    place = draft.where("schedule")
    grid, delimiter = read_csv(path, TABLES["schedule"], MAX_SCHEDULE_ROWS)
    if not schedules.looks_like_a_schedule(grid):  # a user's own file, as below
        draft.warnings.append(
            f"{path} is not read, since it lacks the columns trip, code, arrival and"
            " departure."
        )
    elif rows := schedules.schedule_rows(grid, place, draft.problems, delimiter):
        draft.tables["schedule"] = rows
        keep_own_columns(grid, schedules.KNOWN, rows)
        draft.warnings += schedules.schedule_warnings(grid, rows, place)
    elif rows is not None:
        draft.warnings.append(f"{path} has no trips, so the line has no day. Add rows.")


def _lacking(name: str) -> str:
    return (
        f"so the line has {LACKING.get(name, f'no {name}')}. If a save has failed,"
        " restore the file; otherwise remove it."
    )


def _columns(name: str, grid: Grid) -> list[Column]:
    """A table's columns, without those that its header leaves to a default."""
    known = [*TABLES[name], ONE_DWELL] if name == "stations" else TABLES[name]
    found = find_header(grid, known)[1]
    absent = set(DEFAULTED_COLUMNS.get(name, ())) - found.keys()
    if absent.isdisjoint(("dwell_up_s", "dwell_down_s")) or "dwell_s" not in found:
        absent.add(ONE_DWELL.name)
    return [column for column in known if column.name not in absent]


def _read_table(draft: Draft, name: str, path: Path) -> None:
    if name == "schedule":
        return _read_schedule(draft, path)
    grid, delimiter = read_csv(path, TABLES[name])
    if name in OPTIONAL_FILES and not any(any(cells) for cells in grid):
        draft.warnings.append(f"{path} is empty, {_lacking(name)}")
        return
    # A folder of format 1 may hold a user's own list under this name.
    alone = name == "substations" and "supply.toml" not in _listing(path.parent)
    if alone and "no_load_v" not in find_header(grid, TABLES[name])[1]:
        draft.warnings.append(f"{path} is not read, since it has no column no_load_v.")
        return
    columns = _columns(name, grid)
    rows = parse_table(grid, columns, draft.where(name), draft.problems, delimiter)
    if rows == [] and name in OPTIONAL_FILES:
        draft.warnings.append(f"{path} has only a header, {_lacking(name)}")
    if rows is not None:
        share_dwells(rows)
        draft.tables[name] = rows
        keep_own_columns(grid, columns, rows)
        draft.warnings += unread_warnings(grid, columns, draft.where(name))


def _missing(path: Path) -> InputError:
    remedy = "Add it; `paper-repro new DIR` writes an example of each file."
    return InputError(f"{path} is missing. {remedy}")


def _listing(folder: Path) -> dict[str, Path]:
    """By name in lower case, since a line's files may be named in any case."""
    return {path.name.lower(): path for path in sorted(folder.iterdir())}


def line_folder(folder: str | Path | None) -> Path:
    """The folder of that name; or else the bundled line, by default Line 5.

    A bundled line is found from anywhere, as ``yizhuang`` or ``data/raw/yizhuang``.
    """
    path = user_path(folder or LINE5)
    if not path.exists():
        for line in LINE5.parent.iterdir():
            if line in (LINE5.parent / path, bundled(str(path))):
                return line
    return path


def input_files(folder: str | Path | None) -> dict[str, Path]:
    """The files that ``read_folder`` reads."""
    present = _listing(line_folder(folder))
    return {name: path for name, path in present.items() if name in (*FILES, PRINTED)}


def _read_files(folder: Path, changes: Mapping[str, Any]) -> Draft:
    """All that the files say, with the ``changes`` to their settings."""
    try:
        present = _listing(folder)
    except OSError as error:
        raise InputError(
            f"Cannot read the line folder {folder}: {error.strerror}. Give the folder"
            " that holds stations.csv, or make one with `paper-repro new` or"
            " `paper-repro import`."
        ) from None
    draft = Draft()
    for file, name in FILES.items():
        path = present.get(file, folder / file)
        draft.places[name] = str(path) if folder != LINE5 else file
        try:
            if file in present:
                (_read_settings if name in SETTINGS else _read_table)(draft, name, path)
            elif name in REQUIRED:
                raise _missing(path)
            elif name == "line":
                draft.settings[name] = {}
        except InputError as error:
            draft.problems += error.problems
    for one, other in (SUPPLY_FILES, SUPPLY_FILES[::-1]):
        file = next(file for file, name in FILES.items() if name == other)
        if (draft.tables.get(one) or draft.settings.get(one)) and file not in present:
            draft.problems += _missing(folder / file).problems
    absent = [file for file in FILES if file not in present]
    for file, path in present.items():
        hidden = file.startswith((".", "~$"))
        if file not in (*FILES, PRINTED) and not hidden and path.is_file():
            remedy = suggest(file, absent)
            if not remedy.startswith("Did"):
                remedy = "It is none of a line's files."
            draft.warnings.append(f"{path} is not read. {remedy}")
    _apply(draft, changes, folder)
    return draft


def _apply(draft: Draft, changes: Mapping[str, Any], folder: Path) -> None:
    """Replace some settings. The range of a headway or a turnaround goes with it."""
    old = dict(draft.settings.get("line", {}))
    for setting, value in changes.items():
        name, key = full_name(setting).split(".")
        fields = SETTINGS[name].model_fields.values()
        if name in draft.settings or not any(one.is_required() for one in fields):
            draft.settings.setdefault(name, {})[key] = value
            draft.changed.add((name, key))
        elif f"{name}.toml" not in _listing(folder) and name in OPTIONAL_FILES:
            cause = _missing(folder / f"{name}.toml")
            draft.problems.append(f"--set {name}.{key} has nothing to change: {cause}")
    for key in defaults.RANGED if old else ():
        if ("line", f"{key}_range_s") not in draft.changed:
            defaults.move_range(draft.settings["line"], key, old.get(f"{key}_s"))


def _fill_in(job: defaults.Completion, has_power_sections: bool) -> None:
    """Give a folder's draft the defaults for all that it lacks."""
    draft = job.draft
    stations = draft.stations()
    for station in stations:
        station.setdefault("name", station["code"])
    if "train" in draft.settings:
        defaults.complete_train(job, line5_train())
    if not {"line", "train"} <= draft.settings.keys():
        if not draft.settings.get("line"):  # or each of its keys would be missed too
            draft.settings.pop("line", None)
        return
    terminals = [station["name"] for station in stations[:1] + stations[-1:]]
    defaults.complete_settings(job, " to ".join(terminals))
    defaults.complete_service(job)
    if has_power_sections or len({station["position_m"] for station in stations}) < 2:
        return
    defaults.equal_power_sections(job)
    with suppress(InputError):  # whoever uses the line is told what is wrong with it
        line = sound_line(draft.without("schedule"))
        if line.fleet <= MAX_TRAINS:
            defaults.fit_power_limit(job, line)


@cache
def line5_train() -> Draft:
    """Line 5's train, its forces, and the sources with its ranges."""
    draft = Draft()
    _read_settings(draft, "train", LINE5 / "train.toml")
    for name in ("forces", "sources"):
        _read_table(draft, name, LINE5 / f"{name}.csv")
    return draft


def read_folder(
    folder: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
    resize: bool = True,
) -> Draft:
    """Read all that can be read, and fill in what has a default.

    ``changes`` replaces settings, by names such as ``train.auxiliary_power_kw``. With
    ``resize``, an assumed train follows a change of its cars.
    """
    draft = _read_files(line_folder(folder), changes or {})
    if resize and follow_the_cars(draft, line5_train()):
        cars = draft.settings["train"]["cars"]
        draft.warnings.append(
            f"{draft.where('train', 'cars')}: the train is an assumed one, so its mass,"
            f" forces, auxiliaries and passengers are scaled to {cars} cars. To write"
            " that into the files and fit the supply to it, import the feed again with"
            f" --like {folder} --cars {cars} --out {folder} --force."
        )
    job = defaults.Completion(draft)
    _fill_in(job, "power_sections.csv" in input_files(folder))
    if job.sources:
        defaults.note_plain_track(job)
        if "forces" not in draft.tables:
            why = "Friction brakes give a full train its greatest deceleration."
            job.assume("forces.brake_kn", why)
        draft.record_assumptions(job.sources)
    return draft


def sound_line(draft: Draft) -> Line:
    """A draft's line, or an error with every problem in its files."""
    if problems := structure_problems(draft):
        raise InputError(*problems)
    return to_line(draft)
