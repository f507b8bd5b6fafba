"""What a feed lacks: from the user's own line, or a train that can keep its times."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from paper_repro.driving.course import minimum_runtimes_s
from paper_repro.files.conversion import to_line
from paper_repro.files.draft import Draft
from paper_repro.files.folder import FILES, input_files, read_folder, sound_line
from paper_repro.files.schedules import by_trip
from paper_repro.files.tables import Row
from paper_repro.files.text import read_text
from paper_repro.formats.gtfs.places import Place, plain_name
from paper_repro.formats.importers.defaults import Import, blank_sections
from paper_repro.formats.importers.route import Pattern, ring_of
from paper_repro.line import Line
from paper_repro.schedule import visits
from paper_repro.schema import KMH, MAX_SECONDS
from paper_repro.support.compiled import Floats

TRAINS = ((80, 1.0), (100, 1.0), *((kmh, 1.3) for kmh in (80, 100, 120, 140, 160, 200)))
"""Stand-ins in the order in which they are tried: km/h, and a factor on the forces."""
TIGHT_SHARE = 0.01
"""One will do if it has at most this share of tight runs more than the best has."""
TAKEN = (
    "train forces gradients curves speed_limits substations supply power_sections nsgsa"
)
LIMITS = (
    "speed_limit_kmh transmission_loss runtime_change_range_s force_coefficients"
    " runtime_tolerance_s use_train_length max_shift_s min_gap_s max_hold_s"
)
"""The tables and settings, and the keys of ``line.toml``, that ``--like`` takes."""
OWN_COLUMNS = ("load", "k_traction", "k_brake", "cars", "block")
"""Those of a schedule that a feed does not, or may not, supply."""


class Like:
    """A line of the user's own, whose stations are known by code or by name."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        whole = read_folder(folder)
        self.day = whole.rows("schedule", "trip", "code")
        self.draft = whole.without("schedule")
        self.line = sound_line(self.draft)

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
        source = f"{known.sum()} stations are where {self.folder.name} has them."
        job.notes.append(source)
        job.sources[-1]["source"] += f" {source}"
        offsets_m = (theirs_m - positions_m)[known]
        return positions_m + np.interp(positions_m, positions_m[known], offsets_m)

    def give(self, job: Import) -> None:
        """Give a draft that has stations its train, limits, track, supply and loads."""
        draft, own = job.draft, self.draft
        low_m, high_m = (draft.stations()[end]["position_m"] for end in (0, -1))
        psis = self.line.power_sections
        taken = TAKEN.split()
        other_ring = abs(draft.ring_length_m - own.ring_length_m) > 1e-6
        if other_ring or psis[0].start_m > low_m or psis[-1].end_m < high_m:
            taken.remove("power_sections")
        draft.tables |= {name: own.tables[name] for name in taken if name in own.tables}
        draft.settings |= {n: own.settings[n] for n in taken if n in own.settings}
        draft.places |= {name: own.places[name] for name in taken}
        self._give_files(job, {*taken} & {*own.tables, *own.settings})
        limits = {k: v for k, v in own.settings["line"].items() if k in LIMITS.split()}
        draft.settings["line"] |= limits
        known = {
            (round(s.start_m, 6), round(s.end_m, 6)): s for s in self.line.sections
        }
        for row, (start_m, end_m) in blank_sections(draft):
            if section := known.get((round(start_m, 6), round(end_m, 6))):
                row["passengers"] = section.passengers
                if section.tunnel_c:
                    row["tunnel_n_per_kmh2"] = round(section.tunnel_c * KMH**2, 9)
        inputs = {*taken, *(f"line.{key}" for key in limits)}
        if all("passengers" in row for row in draft.tables["sections"]):
            inputs.add("sections.passengers")
        job.sources += [
            row
            for row in own.rows("sources")
            if {row["input"], row["input"].partition(".")[0]} & inputs
        ]
        self._give_ranges(job)
        note = f"The train, limits, track and supply are those of {self.folder}."
        job.notes.append(note)

    def _give_files(self, job: Import, names: set[str]) -> None:
        """Copy some files whole. Of those that are written anew, name what is lost."""
        for file, path in input_files(self.folder).items():
            if (name := FILES.get(file, "")) in names:
                job.copies[file] = read_text(path)
            else:
                lost = self.draft.unread.get(name, [])
                job.notes += [f"Not kept: {one}" for one in lost]

    def _give_ranges(self, job: Import) -> None:
        """A range moves with the feed's value, if that has left it."""
        new, old = job.draft.settings["line"], self.draft.settings["line"]
        for key in ("headway", "turnaround"):
            own_s = getattr(self.line, f"{key}_s")
            low_s, high_s = getattr(self.line, f"{key}_range_s")
            now_s = new.setdefault(f"{key}_s", own_s)
            if now_s != own_s and not low_s <= now_s <= high_s:
                low_s, high_s = (
                    min(max(s + now_s - own_s, 1), MAX_SECONDS) for s in (low_s, high_s)
                )
                job.notes.append(
                    f"{key}_range_s has moved with the feed's {key}, to {low_s}"
                    f" to {high_s} s."
                )
            new[f"{key}_range_s"] = [low_s, high_s]
        codes = {row["code"] for row in job.draft.stations()}
        if all(codes >= set(listed) for listed in old.get("focus", {}).values()):
            new |= {"focus": old["focus"]} if "focus" in old else {}
        else:
            job.notes.append("Not kept: [focus], which names a station that has gone.")
        if codes == {station.code for station in self.line.stations}:
            new["name"] = self.line.name

    def give_the_rest(self, job: Import) -> None:
        """Give the new day the old one's loads, forces and cars, and keep its sources.

        A trip is known by its name, or else by where and when it starts.
        """
        old = by_trip(self.day)
        starts = {(r[0]["code"], r[0].get("departure")): r for r in old.values()}
        new = by_trip(job.draft.tables["schedule"])
        kept = [key for key in OWN_COLUMNS if any(key in row for row in self.day)]
        strangers = []
        for name, rows in new.items():
            start = (rows[0]["code"], rows[0]["departure"])
            if before := old.get(name, starts.get(start)):
                _carry_over(before, rows)
            else:
                strangers.append(name)
        if kept and strangers and kept != ["block"]:
            job.notes.append(
                f"Warning: {len(strangers)} of the {len(new)} trips are not in"
                f" {self.folder}, so they lack its {', '.join(kept)}. Fill that in. The"
                f" first: {', '.join(strangers[:5])}."
            )
        sources = {row["input"]: row for row in job.sources}
        for row in self.draft.rows("sources"):
            if "low" in row:
                sources[row["input"]] = row
            elif row["input"].removeprefix("schedule.") in kept:
                sources.setdefault(row["input"], row)
        job.sources = list(sources.values())


def _carry_over(old: list[Row], new: list[Row]) -> None:
    """Fill a trip's new rows with what its old ones have in the ``OWN_COLUMNS``."""
    keys = [visits(("", row["code"]) for row in rows) for rows in (old, new)]
    theirs = dict(zip(keys[0], old, strict=True))
    whole = {key: row[key] for row in old for key in ("cars", "block") if key in row}
    holding = old[0]
    for visit, row in zip(keys[1], new, strict=True):
        holding = theirs.get(visit, holding)
        own = {key: holding[key] for key in OWN_COLUMNS if key in holding}
        row |= own | whole | row


def _stronger(draft: Draft, top_kmh: int, factor: float) -> Draft:
    """Line 5's train, its curves stretched to a speed and its forces multiplied."""
    train = draft.settings["train"]
    stretch = top_kmh / train["max_speed_kmh"]
    forces = [
        row
        | {"speed_kmh": round(stretch * row["speed_kmh"], 3)}
        | {key: round(factor * row[key], 1) for key in row if key.endswith("_kn")}
        for row in draft.tables["forces"]
    ]
    line = draft.settings["line"] | {"speed_limit_kmh": top_kmh}
    settings = draft.settings | {
        "train": train | {"max_speed_kmh": top_kmh},
        "line": line,
    }
    return replace(draft, tables=draft.tables | {"forces": forces}, settings=settings)


def with_stand_in(job: Import, tight_share: Callable[[Floats], float]) -> Line:
    """Give a completed draft the first of the ``TRAINS`` that is fast enough.

    ``tight_share`` gives, for the minimum runtimes, the share of published runs that
    have hardly any slack. Those are the dearest to drive, and would flatter a saving.
    """
    drafts = [_stronger(job.draft, *train) for train in TRAINS]
    shares = [tight_share(minimum_runtimes_s(to_line(draft))) for draft in drafts]
    chosen = int(np.argmax(np.array(shares) <= min(shares) + TIGHT_SHARE))
    if chosen:
        top_kmh, factor = TRAINS[chosen]
        job.draft = drafts[chosen]
        job.draft.settings["train"]["name"] = f"Stand-in for {top_kmh} km/h"
        for row in job.sources:
            if row["input"] in ("train", "forces.traction_kn", "line.speed_limit_kmh"):
                row["source"] = (
                    "Line 5's train is too slow for the feed's times. The stand-in"
                    f" runs at {top_kmh} km/h, with {factor:g} times its forces."
                )
    return to_line(job.draft)
