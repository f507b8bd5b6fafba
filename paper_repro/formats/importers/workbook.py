"""A line from a workbook: one that this library wrote, or a survey of the track."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from paper_repro.files.tables import Row
from paper_repro.formats.importers.defaults import Import, complete, finished, write
from paper_repro.formats.workbook import read_workbook
from paper_repro.schema import STRETCH_TABLES
from paper_repro.support.errors import InputError


def _name_stations(job: Import) -> None:
    """Missing codes: the Latin part of the names if it is unique, else S0, S1, …"""
    stations = job.draft.rows("stations", "position_m")
    stations.sort(key=lambda row: row["position_m"])
    if not all("code" in row for row in stations):
        names = (row.get("code") or row.get("name") or "" for row in stations)
        codes = [re.sub(r"[^A-Za-z0-9]", "", name) for name in names]
        short = all(0 < len(code) <= 8 for code in codes)
        if len(set(codes)) < len(codes) or not short:
            codes = [f"S{index}" for index in range(len(stations))]
        for row, code in zip(stations, codes, strict=True):
            row.setdefault("code", code)
    by_name = {row.setdefault("name", row["code"]): row["code"] for row in stations}
    by_name |= {row["code"]: row["code"] for row in stations}
    for row in job.draft.rows("sections", "from", "to"):
        for end in ("from", "to"):
            row[end] = by_name.get(row[end], row[end])


def _turn_round(row: Row) -> None:
    row["start_m"], row["end_m"] = row["end_m"], row["start_m"]
    if "gradient_permil" in row:
        row["gradient_permil"] = 0 - row["gradient_permil"]


def import_workbook(
    path: Path,
    out: Path,
    force: bool = False,
    voltage: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> list[str]:
    """Make a line folder from a workbook. Returns notes for the user.

    Parameters
    ----------
    out
        The line folder to make.
    force
        Whether to replace a line that is already there.
    voltage
        The nominal voltage in V of the supply that is assumed.
    columns
        Which of a line's columns some headers mean.
    """
    job = Import(draft := read_workbook(path, columns))
    if voltage or "line" in draft.settings:  # a whole line comes back as it went out
        job.voltage = voltage
    if "stations" not in draft.tables:
        remedy = "Add one with the columns name and position_m, or 车站名称 and 公里标."
        lacking = [f"{path} has no sheet of stations. {remedy}", *draft.warnings]
        raise InputError(*draft.problems or lacking)
    _name_stations(job)
    listed = [row["position_m"] for row in draft.rows("stations", "position_m")]
    spacing = np.median(np.diff(sorted(listed))) if len(listed) > 1 else 0
    if "line" not in draft.settings and 0 < spacing < 50:
        raise InputError(
            f"{draft.where('stations')}: the stations are typically {spacing:g} apart,"
            " so the chainage seems to be in km. Put (km) in each header of a"
            ' position, or say so with --column "THEIRS=position_km", start_km and'
            " end_km."
        )
    if len(listed) > 1 and listed[0] > listed[-1]:
        job.notes.append(
            "The chainage falls. 'Up' is rising chainage, so trains start at"
            f" {draft.stations()[0]['code']}."
        )
    for name in STRETCH_TABLES:
        falling = [row for row in draft.rows(name) if row["start_m"] > row["end_m"]]
        if falling:
            note = f"{len(falling)} rows of falling chainage are turned round."
            if name == "gradients":
                note += (
                    " A gradient is read as climbing from its row's start to its end."
                )
            job.notes.append(f"{draft.where(name)}: {note}")
        for row in falling:
            _turn_round(row)
    if "curves" in draft.tables:
        bends = [row for row in draft.rows("curves") if row["radius_m"]]
        draft.tables["curves"] = [r | {"radius_m": abs(r["radius_m"])} for r in bends]
    if "line" not in draft.settings:
        for name in draft.tables:
            job.credit(name, "published", f"The workbook {path.name}.")
    complete(job, path.stem)
    return write(job, *finished(job), out, force)
