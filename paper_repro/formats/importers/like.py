"""``--like``: what an import takes from a line of the user's own.

A feed gives names, dwells and runtimes too. To tell the user's edits from an older
edition's values, each import leaves a ``Record`` of what it wrote.
"""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from paper_repro.files.assumed_train import assumed_cars
from paper_repro.files.defaults import RANGED, move_range
from paper_repro.files.draft import CARS, Draft
from paper_repro.files.folder import (
    FILES,
    input_files,
    line5_train,
    read_folder,
    settings_text,
    sound_line,
)
from paper_repro.files.schedules import trips_with
from paper_repro.files.tables import Row
from paper_repro.files.text import read_json, read_text
from paper_repro.files.writing import folder_files
from paper_repro.formats.gtfs.places import Place, plain_name
from paper_repro.formats.importers.defaults import Import, blank_sections
from paper_repro.formats.importers.own_columns import carry_over
from paper_repro.formats.importers.route import Pattern, ring_of
from paper_repro.formats.importers.supply import SYSTEMS
from paper_repro.schema import KMH, SUPPLY_FILES
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError
from paper_repro.support.storage import digest
from paper_repro.support.text import COMMENT

RECORD = ".imported.json"
FROM_FEED = {
    "stations": "name dwell_up_s dwell_down_s lat lon",
    "sections": "runtime_s",
    "line": "name timezone first_departure trains headway_s turnaround_s",
}
"""The values that a feed gives and a user may edit."""
OF_THE_DAY = "home ring_length_m one_way trips_left_out focus"
"""The other keys of ``line.toml`` that need not hold for another edition."""
FEED_SOURCES = (
    r"sections|sections.runtime_s|stations.dwell.*|schedule.arrival|line.turnaround_s"
)


def _place(row: Row, codes: dict[str, str]) -> tuple[str, ...]:
    """A row's station or run, under some other codes."""
    own = (row[key] for key in ("code", "from", "to") if key in row)
    return tuple(codes.get(code, code) for code in own)


def _cells(draft: Draft, codes: dict[str, str]) -> Iterator[tuple[str, Row, str]]:
    """Each value ``FROM_FEED``: its key under some other codes, its row and column."""
    for name, columns in FROM_FEED.items():
        for row, column in product(draft.holders(name), columns.split()):
            yield " ".join([*_place(row, codes), column]), row, column


def _source(row: Row) -> str:
    return f"{row['input']}: {row['status']}: {row.get('source', '')}"


def supply_digest(draft: Draft) -> str:
    """A digest of a supply's values, to tell later whether they were edited."""
    files = folder_files(draft.without("schedule"))
    return digest(files.get("substations.csv"), files.get("supply.toml"))


class Record(dict[str, Any]):
    """What the feed gave, by station or run and column; and its overtaking trips."""

    @classmethod
    def of(cls, draft: Draft) -> "Record":
        cells = {key: row.get(column) for key, row, column in _cells(draft, {})}
        overtaking = trips_with(draft.tables["schedule"], "own_track")
        return cls(cells | {"own_track": sorted(overtaking)})

    def file(self, job: Import, like: "Like | None") -> dict[str, str]:
        """With the sources that imports wrote, and the loads of runs that have gone."""
        sources = {*map(_source, job.sources), *(like.sources if like else ())}
        more: dict[str, Any] = {
            "sources": sorted(sources),
            "passengers": like.loads if like else {},
        }
        kept = like and like.line.network and like.keeps_supply
        more["supply"] = (
            like.record.get("supply") if like and kept else supply_digest(job.draft)
        )
        return {RECORD: json.dumps(self | more, indent=0)}


class Like:
    """A line of the user's own, whose stations are known by code or by name."""

    def __init__(self, folder: Path, voltage: int | None, cars: int | None) -> None:
        self.folder = folder
        self.draft = read_folder(folder, {CARS: cars} if cars else {})
        as_filed = read_folder(folder, resize=False)
        built = assumed_cars(as_filed, line5_train())
        if cars and not built and not as_filed.problems:
            raise InputError(
                f"--cars scales an assumed train, but that of {folder} has a mass or a"
                " length of your own. Leave --cars out, and give the whole train in"
                " train.toml and forces.csv."
            )
        if cars:
            self.draft.tables["sources"] = [
                row for row in self.draft.rows("sources") if row["input"] != CARS
            ]
        self.line = line = sound_line(self.draft.without("schedule"))
        self.record = read_json(folder / RECORD) if (folder / RECORD).exists() else {}
        self.sources = self.record.get("sources", [])
        self.loads = self.record.get("passengers", {})
        self.loads |= {one.label: one.passengers for one in line.sections}
        volts = line.network.substations[0].no_load_v if line.network else 0
        own = min(SYSTEMS, key=lambda one: abs(volts / one - 1.1)) if volts else None
        self.other_voltage = bool(voltage and not 0.95 < volts / voltage < 1.25)
        self.voltage = voltage or own
        # An assumed supply was laid out for the assumed train, so it follows that.
        resized = built and line.train.cars != built
        unedited = self.record.get("supply") == supply_digest(self.draft)
        self.keeps_supply = not (self.other_voltage or (resized and unedited))

    def _positions_m(self, stations: Sequence[Place]) -> Floats:
        """Where it has each of some stations; NaN where it has not."""
        by_name = {plain_name(s.name): s.position_m for s in self.line.stations}
        by_code = {s.code: s.position_m for s in self.line.stations}
        named = [by_name.get(plain_name(one.name), np.nan) for one in stations]
        coded = [by_code.get(one.code, np.nan) for one in stations]
        found_m = np.array(min(coded, named, key=lambda one: np.isnan(one).sum()))
        if ring_of(tuple(stations)):
            found_m[-1] += self.line.ring_length_m or np.nan
        return found_m

    def aligned(self, stations: Pattern) -> tuple[Pattern, str]:
        """Some stations in the order of its chainage, and the code of its home."""
        known_m = self._positions_m(stations)
        if np.sign(np.diff(known_m[~np.isnan(known_m)])).sum() < 0:
            stations = stations[::-1]
        known_m = np.nan_to_num(self._positions_m(stations), nan=np.inf)
        home_m = self.line.sections[0].start_m
        home = stations[np.argmin(abs(known_m - home_m))].code
        if ring_of(stations):
            first = np.argmin(known_m)
            stations = stations[first:-1] + stations[: first + 1]
        return stations, home

    def chainage_m(
        self, job: Import, stations: Sequence[Place], positions_m: Floats
    ) -> Floats:
        """The stations' positions in its chainage, which its track and supply use."""
        theirs_m = self._positions_m(stations)
        known = ~np.isnan(theirs_m)
        if known.sum() < 2 or (np.diff(theirs_m[known]) <= 0).any():
            job.notes.append(
                f"Warning: the stations of {self.folder} are not the feed's, by code or"
                f" by name. Its track and supply are laid from {stations[0].name} on."
            )
            return positions_m + self.line.stations[0].position_m
        job.notes.append(f"{known.sum()} stations are where {self.folder} has them.")
        if known.all():  # the feed's distances play no part
            job.sources.pop()
        offsets_m = (theirs_m - positions_m)[known]
        return positions_m + np.interp(positions_m, positions_m[known], offsets_m)

    def _codes(self, draft: Draft) -> dict[str, str]:
        """By its own code, the feed's for each station that both have."""
        theirs = {round(row["position_m"], 3): row["code"] for row in draft.stations()}
        own = {round(one.position_m, 3): one.code for one in self.line.stations}
        shared = {own[at_m]: theirs[at_m] for at_m in own.keys() & theirs.keys()}
        return shared if len(shared) > 1 else {}

    def give(self, job: Import) -> None:
        """Give a draft that has stations its train, limits, track, supply and loads."""
        draft, own = job.draft, self.draft
        left = {"stations", "sections", "schedule", "sources", "line"}
        left |= set() if self.keeps_supply else set(SUPPLY_FILES)
        draft.tables |= {n: rows for n, rows in own.tables.items() if n not in left}
        draft.settings |= {n: one for n, one in own.settings.items() if n not in left}
        draft.places |= {n: place for n, place in own.places.items() if n not in left}
        feeds = f"{FROM_FEED['line']} {OF_THE_DAY}".split()
        limits = {k: v for k, v in own.settings["line"].items() if k not in feeds}
        usual = {
            "headway_s": self.line.headway_s,
            "turnaround_s": self.line.turnaround_s,
        }
        draft.settings["line"] = usual | draft.settings["line"] | limits
        parts = "train, limits, track" + " and supply" * ("supply" in draft.settings)
        job.notes.append(f"From {self.folder}: the {parts}.")
        if self.line.network and self.other_voltage:
            job.notes.append("Not kept: its supply, since --voltage asks for another.")
        self._give_intervals(job)
        self._give_loads(job)

    def _give_intervals(self, job: Import) -> None:
        """The outer PSIs grow with the line."""
        draft = job.draft
        rows = sorted(draft.tables["power_sections"], key=lambda row: row["start_m"])
        low_m, high_m = (draft.stations()[end]["position_m"] for end in (0, -1))
        span_m = (rows[0]["start_m"], rows[-1]["end_m"])
        start_m, end_m = min(span_m[0], low_m), max(span_m[1], high_m)
        if draft.ring_length_m:
            start_m, end_m = span_m[0], round(span_m[0] + draft.ring_length_m, 6)
        if not np.allclose((start_m, end_m), span_m, 0, 1e-6):
            rows = [dict(row) for row in rows if row["start_m"] < end_m]
            rows[0]["start_m"], rows[-1]["end_m"] = start_m, end_m
            draft.tables["power_sections"] = rows
            job.notes.append(f"Its PSIs now reach from {start_m:g} to {end_m:g} m.")

    def _give_loads(self, job: Import) -> None:
        """A new run has the load of the nearest, unless an old edition had it."""
        ours = {theirs: own for own, theirs in self._codes(job.draft).items()}
        guessed = []
        for row, (start_m, end_m) in blank_sections(job.draft) if ours else ():
            label = "→".join(ours.get(row[end]) or row[end] for end in ("from", "to"))
            way = [
                self.line.sections[n] for n in self.line.way(np.sign(end_m - start_m))
            ]
            near = min(way, key=lambda s: abs(s.start_m + s.end_m - start_m - end_m))
            row["passengers"] = self.loads.get(label, near.passengers)
            if near.tunnel_c:
                row["tunnel_n_per_kmh2"] = round(near.tunnel_c * KMH**2, 9)
            guessed += [] if label in self.loads else [label]
        if guessed:
            job.notes.append(
                f"Warning: the new runs {', '.join(guessed)} have the passengers of the"
                " nearest old ones. Check them in sections.csv."
            )

    def give_the_rest(self, job: Import) -> None:
        """Put the user's edits into a draft that has the feed's day."""
        codes = self._codes(job.draft)
        overtook = self.record.get("own_track", [])
        same_times = carry_over(job, self.draft, codes, self.folder, overtook)
        if codes:
            self._give_edits(job, codes, same_times)
            self._give_other_columns(job, codes)
        if codes and (
            gone := [s.code for s in self.line.stations if s.code not in codes]
        ):
            job.notes.append(f"Not kept: {', '.join(gone)}, which the feed lacks.")
        self._give_ranges(job)
        self._give_sources(job)

    def _give_edits(self, job: Import, codes: dict[str, str], same_times: bool) -> None:
        """Without a record, names are edits; if the day is the same, all is."""
        new = {key: row for key, row, _ in _cells(job.draft, {})}
        both = zip(_cells(self.draft, {}), _cells(self.draft, codes), strict=True)
        kept, replaced = [], []
        for (own_key, row, column), (key, *_) in both:
            value = row.get(column)
            if value is None or key not in new or value == new[key].get(column):
                continue
            edited = same_times or column == "name"
            if own_key in self.record:
                edited = value != self.record[own_key]
            if edited:
                new[key][column] = value
                kept.append(key)
            elif own_key not in self.record:
                replaced.append(key)
        for words, keys in {"Kept as you have it": kept, "Not kept": replaced}.items():
            if keys:
                job.notes.append(f"{words}, where the feed differs: {', '.join(keys)}.")

    def _give_other_columns(self, job: Import, codes: dict[str, str]) -> None:
        """A station or a run keeps each value for which the feed has none."""
        for name in ("stations", "sections"):
            old = {_place(row, codes): row for row in self.draft.rows(name)}
            for row in job.draft.tables[name]:
                kept = old.get(_place(row, {}), {})
                row |= {key: kept[key] for key in kept.keys() - {*row, "row"}}

    def _give_ranges(self, job: Import) -> None:
        """A range moves with the feed's value, if that has left it."""
        new, old = job.draft.settings["line"], self.draft.settings["line"]
        for key in RANGED:
            if move_range(new, key, getattr(self.line, f"{key}_s")):
                ends_s = new[f"{key}_range_s"]
                job.notes.append(f"{key}_range_s has moved with the feed, to {ends_s}.")
        codes = {row["code"] for row in job.draft.stations()}
        if all(codes >= set(listed) for listed in old.get("focus", {}).values()):
            new |= {"focus": old["focus"]} if "focus" in old else {}
        else:
            job.notes.append("Not kept: [focus], which names a station that has gone.")

    def _give_sources(self, job: Import) -> None:
        """A row stays, unless it is unedited and speaks of what is new."""
        fresh = {row["input"] for row in job.sources}
        rows = job.draft.tables["sources"] = []
        for row in self.draft.rows("sources"):
            name = row["input"]
            edited = self.record and _source(row) not in self.sources
            renewed = name in fresh or re.fullmatch(FEED_SOURCES, name)
            gone = name.startswith(SUPPLY_FILES) and not self.keeps_supply
            if (edited or "low" in row or not renewed) and not gone:
                rows.append(row)

    def as_written(self, job: Import, files: dict[str, str]) -> dict[str, str | bytes]:
        """The files as the user wrote them: every byte, or else with their comments."""
        before = folder_files(read_folder(self.folder, resize=False))
        written: dict[str, str | bytes] = {}
        for file, path in input_files(self.folder).items():
            text, name = read_text(path), FILES.get(file, "")
            lines = [sorted(one.get(file, "").splitlines()) for one in (before, files)]
            if lines[0] == lines[1]:
                written[file] = path.read_bytes()
            elif name in job.draft.settings:
                written[file] = _updated(text, job.draft.settings[name])
            elif name in job.draft.tables:
                comments = re.findall(f"(?m)^{COMMENT}.*\n", text)
                written[file] = "".join([*comments, files[file]])
        return written


def _updated(text: str, values: dict[str, Any]) -> str:
    """A TOML file with other values, and with its comments."""
    document = tomlkit.parse(settings_text(text))
    for key in document.keys() - values.keys():
        del document[key]
    document.update({k: v for k, v in values.items() if document.get(k) != v})
    return tomlkit.dumps(document)
