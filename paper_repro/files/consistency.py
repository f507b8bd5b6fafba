"""Checks that a draft's settings and tables make sense together.

Each yields all the problems that it finds.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from pydantic import ValidationError

from paper_repro import schema
from paper_repro.files.data_sheet import RATINGS
from paper_repro.files.draft import CARS, Draft, holds_for
from paper_repro.files.supply_files import supply_problems
from paper_repro.schema import (
    BY_WEIGHT,
    CRUSH_LOAD,
    FORCES,
    GROUP_KEYS,
    LOADS,
    SETTINGS,
    STATUSES,
    STRETCH_TABLES,
    TABLES,
    TrainFile,
)
from paper_repro.support.errors import suggest


def settings_problems(draft: Draft) -> Iterator[str]:
    for name, values in draft.settings.items():
        try:
            file = SETTINGS[name].model_validate(values)
        except ValidationError as error:
            own = SETTINGS[name].model_fields
            inner = (
                key for group in GROUP_KEYS if group in own for key in GROUP_KEYS[group]
            )
            for key, sentence in schema.explain(error, [*own, *inner]):
                yield f"{draft.where(name, key)}: {sentence}"
            continue
        if (
            isinstance(file, TrainFile)
            and file.passengers_nominal > file.passengers_max
        ):
            yield (
                f"{draft.where(name, 'passengers_max')}: passengers_max"
                f" {file.passengers_max:g} is below passengers_nominal"
                f" {file.passengers_nominal:g}. Raise it, or swap them."
            )
        if isinstance(file, schema.LineFile) and draft.stations():
            yield from _focus_problems(draft, file.focus)


def _focus_problems(draft: Draft, focus: schema.FocusTable) -> Iterator[str]:
    order = [row["code"] for row in draft.stations()]
    for key, codes in focus.model_dump(exclude_none=True).items():
        where = f"{draft.where('line', key)}: focus.{key}"
        if unknown := [code for code in codes if code not in order]:
            remedy = suggest(unknown[0], order)
            yield f"{where} names the unknown station {unknown[0]!r}. {remedy}"
            continue
        runs = {(a["code"], b["code"]) for a, b in draft.runs()}
        repeats = len(set(codes)) < len(codes)
        if key == "control_study" and (repeats or not runs >= set(pairwise(codes))):
            yield f"{where} is {codes}. List neighbouring stations in driving order."
        elif repeats:
            yield f"{where} is {codes}. List two different stations."


def station_problems(draft: Draft) -> Iterator[str]:
    """What is wrong with the stations."""
    if "stations" not in draft.tables:
        return
    if not 2 <= (count := len(draft.tables["stations"])) <= schema.MAX_STATIONS:
        yield (
            f"{draft.where('stations')} has {count} stations. A line needs 2, and the"
            f" limit is {schema.MAX_STATIONS}."
        )
        return
    for row, other in draft.repeats("stations", "code"):
        yield (
            f"{draft.where('stations', row)}: duplicate station code {row['code']!r},"
            f" also in row {other}. Give each station one row and its own code."
        )
    stations = draft.stations()
    yield from _ring_problems(draft)
    for a, b in pairwise(stations):
        gap = b["position_m"] - a["position_m"]
        where = draft.where("stations", b)
        if gap < 0.1 and a["code"] != b["code"]:
            yield (
                f"{where}: {a['code']} and {b['code']} both stand at"
                f" {b['position_m']:g} m. Give each its position."
            )
        elif gap > schema.MAX_RUN_M:
            yield (
                f"{where}: the run from {a['code']} is {gap:g} m; the limit is"
                f" {schema.MAX_RUN_M} m. Check the unit."
            )
    length = stations[-1]["position_m"] - stations[0]["position_m"] if stations else 0
    if length > schema.MAX_LENGTH_M:
        yield (
            f"{draft.where('stations')}: the line is {length:g} m; the limit is"
            f" {schema.MAX_LENGTH_M} m. Split it."
        )


def section_problems(draft: Draft) -> Iterator[str]:
    stations = draft.stations()
    if "sections" not in draft.tables or not 2 <= len(stations) <= schema.MAX_STATIONS:
        return
    codes = {row["code"] for row in draft.rows("stations", "code")}
    all_placed = draft.is_whole("stations", "code", "position_m")
    order_known = all_placed and len(codes) == len(stations)
    wanted = [(a["code"], b["code"]) for a, b in draft.runs()]
    for row, other in draft.repeats("sections", "from", "to"):
        yield (
            f"{draft.where('sections', row)}: duplicate run {row['from']}→{row['to']},"
            f" also in row {other}. Remove one of them."
        )
    seen = {
        (row["from"], row["to"]): row for row in draft.rows("sections", "from", "to")
    }
    for pair, row in seen.items():
        where = draft.where("sections", row)
        if unknown := [code for code in pair if code not in codes]:
            remedy = suggest(unknown[0], sorted(codes))
            yield f"{where}: unknown station {unknown[0]!r}. {remedy}"
        elif order_known and pair not in wanted:
            yield (
                f"{where}: {pair[0]} and {pair[1]} are not neighbours. Remove the row,"
                " or check their positions. A ring needs ring_length_m in line.toml."
            )
    for a, b in wanted:
        if a != b and (a, b) not in seen and all_placed:
            yield (
                f"{draft.where('sections')}: the run {a}→{b} is missing. Add a row from"
                f" {a} to {b}."
            )


def stretch_problems(draft: Draft) -> Iterator[str]:
    up, down = (_track_problems(draft, direction) for direction in (1, -1))
    yield from dict.fromkeys([*up, *down])
    if draft.ring_length_m:
        yield from _lap_problems(draft)


def _track_problems(draft: Draft, direction: int) -> Iterator[str]:
    for name in STRETCH_TABLES:
        furthest = None
        rows = draft.rows(name, "start_m", "end_m")
        rows = [row for row in rows if holds_for(row, direction)]
        rows.sort(key=lambda row: (row["start_m"], row["end_m"]))
        has_psis = name == "power_sections" and name in draft.tables
        whole = has_psis and draft.is_whole(name, "start_m", "end_m")
        for row in rows:
            start = row["start_m"]
            end = row["end_m"]
            where = draft.where(name, row)
            if start >= end:
                remedy = "Put the lower position first."
                if ring_m := draft.ring_length_m:
                    remedy += f" To cross the start, end it at {end + ring_m:g}."
                yield f"{where}: start_m {start:g} is not below end_m {end:g}. {remedy}"
                continue
            if furthest and start < furthest["end_m"]:
                yield (
                    f"{where}: {start:g} to {end:g} m overlaps row"
                    f" {furthest.get('row')}, which ends at {furthest['end_m']:g} m."
                    " Make one end where the other starts."
                )
            elif furthest and whole and start > furthest["end_m"]:
                yield (
                    f"{where}: a gap from {furthest['end_m']:g} to {start:g} m has no"
                    " PSI. Make the PSIs meet."
                )
            if not furthest or end > furthest["end_m"]:
                furthest = row
        if whole and (stations := draft.stations()):
            low, high = stations[0]["position_m"], stations[-1]["position_m"]
            span = f"{low:g} to {high:g} m"
            if not furthest:
                yield f"{draft.where(name)} has no PSI. Add a row from {span}."
            elif draft.ring_length_m:  # its PSIs may start anywhere: see _lap_problems
                continue
            elif rows[0]["start_m"] > low or furthest["end_m"] < high:
                short = rows[0] if rows[0]["start_m"] > low else furthest
                yield (
                    f"{draft.where(name, short)}:"
                    f" the PSIs span {rows[0]['start_m']:g} to {furthest['end_m']:g} m,"
                    f" which leaves a gap at a terminal. Make them cover {span}."
                )


def force_problems(draft: Draft) -> Iterator[str]:
    seen: dict[tuple[str, float, str], int | None] = {}
    loads = set()
    for row in draft.rows("forces", "load", "speed_kmh"):
        loads.add(load := row["load"].upper())
        keys = [(load, row["speed_kmh"], column) for column in FORCES if column in row]
        where = draft.where("forces", row)
        if load not in (*LOADS, CRUSH_LOAD):
            known = ", ".join([*LOADS, CRUSH_LOAD])
            yield f"{where}: unknown load {row['load']!r}. Use one of: {known}."
        elif twice := [seen[key] for key in keys if key in seen]:
            yield (
                f"{where}: {load} at {row['speed_kmh']:g} km/h is also in row"
                f" {twice[0]}. Remove one of them."
            )
        seen |= dict.fromkeys(keys, row.get("row"))
    needed = sorted({*LOADS} | loads & {CRUSH_LOAD})
    for load in needed if "forces" in draft.tables else ():
        given = {column for case, _, column in seen if case == load}
        if lacking := [column for column in FORCES if column not in given]:
            yield (
                f"{draft.where('forces')} has no rows for {load} with {lacking[0]}. Add"
                " them; they may repeat another load's."
            )


def train_problems(draft: Draft) -> Iterator[str]:
    """The train needs its curves or its data sheet, and AW3 needs its load."""
    if (train := draft.settings.get("train")) is None:
        return
    for key, by_weight in BY_WEIGHT.items():
        if (key in train) == (by_weight in train):
            fault = (
                f"and {by_weight} are both given. Keep one"
                if key in train
                else f"is missing. Add it, or {by_weight}"
            )
            yield f"{draft.where('train', key)}: {key} {fault}."
    lacking = [key for key in RATINGS if key not in train]
    unreadable = any(draft.where("forces") in problem for problem in draft.problems)
    if lacking and "forces" not in draft.tables and not unreadable:
        yield (
            f"{draft.where('forces')} is missing. Add it, or else give"
            f" {', '.join(lacking)} in {draft.where('train')}. `paper-repro new DIR`"
            " writes an example of each file."
        )
    crush = [row for row in draft.rows("forces") if row["load"].upper() == CRUSH_LOAD]
    most, crushed = (train.get(key) for key in ("passengers_max", "passengers_crush"))
    numbers = isinstance(most, int | float) and isinstance(crushed, int | float)
    if crush and not (numbers and train["passengers_max"] <= train["passengers_crush"]):
        yield (
            f"{draft.where('forces', crush[0])}: {CRUSH_LOAD} needs its load. In"
            f" {draft.where('train')}, give passengers_crush, and no fewer than"
            " passengers_max, which is the load of AW2."
        )


def uncertain_inputs() -> list[str]:
    """The inputs that may have a range in ``sources.csv``."""
    inputs = ["sections.passengers", CARS]
    inputs += [f"forces.{column.name}" for column in TABLES["forces"][2:]]
    inputs += [f"substations.{column.name}" for column in TABLES["substations"][1:4]]
    for name in STRETCH_TABLES:
        inputs += [f"{name}.{column.name}" for column in TABLES[name][:3:2]]
    for name in ("line", "train", "supply"):
        fields = SETTINGS[name].model_fields
        inputs += [f"{name}.{key}" for key in fields if fields[key].annotation is float]
    return inputs


def source_problems(draft: Draft) -> Iterator[str]:
    for row in draft.rows("sources"):
        where = draft.where("sources", row)
        name = row["input"]
        if row["status"].lower() not in STATUSES:
            remedy = suggest(row["status"], STATUSES)
            yield f"{where}: unknown status {row['status']!r}. {remedy}"
        if not (given := {"low", "high", "range_kind"} & row.keys()):
            continue
        is_position = name.endswith((".start_m", ".position_m"))
        kinds = ["shift"] if is_position else ["value", "factor"]
        kinds = ["value"] if name == CARS else kinds
        if len(given) < 3 or row["low"] > row["high"]:
            yield (
                f"{where}: the range of {name} is incomplete or reversed. Give low,"
                " high and range_kind, or none."
            )
        elif name == CARS and "cars" not in draft.settings.get("train", ()):
            yield f"{where}: {name} needs cars in train.toml. Add it, as in cars = 6."
        elif name not in uncertain_inputs():
            remedy = suggest(name, uncertain_inputs())
            yield f"{where}: {name!r} cannot have a range. {remedy}"
        elif row["range_kind"].lower() not in kinds:
            yield (
                f"{where}: range_kind {row['range_kind']!r} does not suit {name}. Use"
                f" {' or '.join(kinds)}."
            )


def structure_problems(draft: Draft) -> list[str]:
    """All that stands between a draft and a ``Line``."""
    checks = (
        settings_problems,
        station_problems,
        section_problems,
        stretch_problems,
        force_problems,
        train_problems,
        source_problems,
        supply_problems,
    )
    return [*draft.problems, *(problem for check in checks for problem in check(draft))]


def _ring_problems(draft: Draft) -> Iterator[str]:
    """A ring's home must be one of its stations, and its length must fit them."""
    stations = draft.stations()
    codes = [row["code"] for row in stations]
    home = draft.settings.get("line", {}).get("home")
    if home is not None and not (draft.ring_length_m and str(home) in codes):
        remedy = suggest(str(home), codes) if draft.ring_length_m else "Remove it."
        yield (
            f"{draft.where('line', 'home')}: {home!r} is no station of a ring. {remedy}"
        )
    if draft.settings.get("line", {}).get("one_way") and not draft.ring_length_m:
        where = draft.where("line", "one_way")
        yield f"{where}: only on a ring can trains go one way. Remove one_way."
    if not (draft.ring_length_m and stations):
        return
    span_m = stations[-1]["position_m"] - stations[0]["position_m"]
    if len(stations) < 3 or not 0.1 <= draft.ring_length_m - span_m <= schema.MAX_RUN_M:
        yield (
            f"{draft.where('line', 'ring_length_m')}: a ring of"
            f" {draft.ring_length_m:g} m does not fit {len(stations)} stations over"
            f" {span_m:g} m. List three or more, each once, and give the length in m"
            " with the run that closes the ring."
        )


def _lap_problems(draft: Draft) -> Iterator[str]:
    """On a ring no table may go round more than once, and the PSIs go round once."""
    ring_m = draft.ring_length_m
    for name in (*STRETCH_TABLES, "substations"):
        keys = ("position_m",) if name == "substations" else ("start_m", "end_m")
        places_m = [row[key] for row in draft.rows(name) for key in keys]
        low_m, high_m = min(places_m, default=0), max(places_m, default=0)
        over_m = round(high_m - low_m - ring_m, 6)
        if over_m > 0 or (name == "power_sections" and over_m and places_m):
            yield (
                f"{draft.where(name)}: the rows span {low_m:g} to {high_m:g} m, and the"
                f" ring is {ring_m:g} m. Make them end at {low_m + ring_m:g} m."
            )
    psis = draft.rows("power_sections")
    stops_m = np.array([row["position_m"] for row in draft.stations()])
    for row in psis if len(psis) == 2 else ():  # a run would enter the other twice
        if ((stops_m - row["start_m"]) % ring_m > row["end_m"] - row["start_m"]).all():
            yield (
                f"{draft.where('power_sections', row)}: of a ring's two PSIs, each"
                " needs a station. Move the border."
            )
