"""Tracks and trains in the JSON format of TTOBench (github.com/nuorail/ttobench)."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from paper_repro.files.data_sheet import Rating, force_kn, rated_curves
from paper_repro.files.draft import Draft
from paper_repro.files.tables import Row
from paper_repro.files.text import read_json
from paper_repro.formats.importers.defaults import (
    Import,
    blank_sections,
    complete,
    finished,
    write,
)
from paper_repro.formats.importers.supply import VOLTAGE
from paper_repro.line import Stretch, integral
from paper_repro.schema import MAX_ROWS
from paper_repro.support.errors import InputError

LENGTH = {"m": 1.0, "km": 1000.0}
SPEED = {"km/h": 1.0, "m/s": 3.6}
SLOPE = {"permil": 1.0, "‰": 1.0, "%": 10.0, "percent": 10.0}
MASS = {"t": 1.0, "kg": 1e-3}
FORCE = {"kN": 1.0, "N": 1e-3}
POWER = {"kW": 1.0, "W": 1e-3, "MW": 1e3}
SHARE = {"%": 0.01, "-": 1.0}
ACCELERATION = {"m/s^2": 1.0}
PER_SPEED = {f"{f}/({s})": FORCE[f] / SPEED[s] for f in FORCE for s in SPEED}
PER_SPEED_SQUARED = {
    f"{f}/({s})^2": FORCE[f] / SPEED[s] ** 2 for f in FORCE for s in SPEED
}
PER_SPEED["kg/s"] = PER_SPEED["N/(m/s)"]
PER_SPEED_SQUARED["kg/m"] = PER_SPEED_SQUARED["N/(m/s)^2"]
CLOTHOID_PIECE_M = 25
UNLIMITED_MS2 = 5.0
READ = (
    "metadata|stops|speed limits|gradients|curvatures|tunnels|mass|rho|length"
    "|num coaches|rolling resistance r[012]|tunnel resistance"
    "|efficiency (traction|reg brake)|max (speed|(ac|de)celeration|pn braking force)"
    "|max (traction|reg braking) (force|power)"
)
"""The entries that an import uses."""


@contextmanager
def _entry(path: Path, key: str) -> Iterator[None]:
    """Turn whatever goes wrong in reading one entry into a message that names it."""
    try:
        yield
    except InputError:
        raise
    except (
        LookupError,
        TypeError,
        ValueError,
        ArithmeticError,
        AttributeError,
    ) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{path}, entry {key!r}: {cause}. Write the entry as TTOBench does."
        ) from None


def _convert(value: Any, unit: str, units: dict[str, float]) -> float:
    if unit not in units:
        raise ValueError(f"the unit {unit!r} is not one of {', '.join(units)}")
    if not math.isfinite(float(value)):
        raise ValueError(f"{value!r} is not a finite number")
    return round(float(value) * units[unit], 12)


def _steps(
    entry: dict[str, Any], end_m: float
) -> Iterator[tuple[float, float, list[Any]]]:
    """Values that hold from their position to the next, or to the track's end."""
    rows, unit = entry["values"], entry["units"]["position"]
    if len(rows) > MAX_ROWS:
        raise ValueError(f"it has more values than the limit of {MAX_ROWS}")
    starts = [_convert(row[0], unit, LENGTH) for row in rows]
    for row, (start, end) in zip(rows, pairwise([*starts, math.inf]), strict=True):
        if end <= start:
            raise ValueError(
                f"the positions must rise, but {end:g} m follows {start:g} m"
            )
        if start < end_m:
            yield start, min(end, end_m), row[1:]


def _curves(entry: dict[str, Any], end_m: float) -> Iterator[Row]:
    """A clothoid is cut into pieces, each with its mean curvature."""

    def curvature(radius: Any, side: str) -> float:
        if math.isinf(float(radius)):
            return 0.0
        return 1 / _convert(radius, entry["units"][f"radius at {side}"], LENGTH)

    for start, end, (at_start, at_end) in _steps(entry, end_m):
        first, last = curvature(at_start, "start"), curvature(at_end, "end")
        most = min(math.ceil((end - start) / CLOTHOID_PIECE_M), 20)
        pieces = 1 if first == last else most
        inner_m = np.linspace(start, end, pieces + 1)[1:-1].round(3).tolist()
        edges = pairwise([start, *inner_m, end])
        curvatures = pairwise(np.linspace(first, last, pieces + 1))
        for (low, high), (a, b) in zip(edges, curvatures, strict=True):
            mean = abs(a + b) / 2 if a * b >= 0 else (a * a + b * b) / (2 * abs(a - b))
            if mean > 1e-9:
                radius_m = round(float(1 / mean), 2)
                yield {"start_m": low, "end_m": high, "radius_m": radius_m}


def _track(job: Import, path: Path) -> str:
    track = read_json(path)
    tables = job.draft.tables
    with _entry(path, "stops"):
        listed = track["stops"]
        stops = [_convert(value, listed["unit"], LENGTH) for value in listed["values"]]
        tables["stations"] = [
            {"code": f"S{i}", "name": f"S{i}", "position_m": x}
            for i, x in enumerate(stops)
        ]
        end_m = max(stops)
    for key, table, column, quantity, units, most in (
        ("speed limits", "speed_limits", "limit_kmh", "velocity", SPEED, 600),
        ("gradients", "gradients", "gradient_permil", "slope", SLOPE, 200),
    ):
        with _entry(path, key):
            for start, end, (raw,) in _steps(track[key], end_m) if key in track else ():
                value = _convert(raw, track[key]["units"][quantity], units)
                if not (1 if table == "speed_limits" else -most) <= value <= most:
                    raise ValueError(f"{raw} at {start:g} m is out of range")
                row = {"start_m": start, "end_m": end, column: value}
                tables.setdefault(table, []).append(row)
    with _entry(path, "curvatures"):
        if "curvatures" in track:
            tables["curves"] = list(_curves(track["curvatures"], end_m))
    with _entry(path, "metadata"):
        about = track.get("metadata", {})
        keys = ("id", "created by", "license")
        credit = ", ".join(str(about[key]) for key in keys if key in about)
    for table in tables:
        job.draft.places[table] = f"{path} ({table})"
        job.credit(table, "published", f"TTOBench track: {credit or path.name}.")
    if "speed_limits" in tables:
        top_kmh = max(row["limit_kmh"] for row in tables["speed_limits"])
        job.draft.settings["line"] = {"speed_limit_kmh": top_kmh}
    return str(about.get("id", path.stem))


def _loss_at_full_load(entry: dict[str, Any], rating: Rating, top_kmh: float) -> float:
    """The loss for each unit of work at the wheel, from a map by load and speed."""
    units = entry["units"]
    most = max(load for load, _, _ in entry["values"])
    points = [row[1:] for row in entry["values"] if row[0] == most]
    points.sort(key=lambda point: float(point[0]))
    mapped_kmh = [_convert(speed, units["velocity"], SPEED) for speed, _ in points]
    losses_kw = [_convert(loss, units["losses"], POWER) for _, loss in points]
    speeds_kmh = np.linspace(0, top_kmh, 101).tolist()
    share = _convert(most, units["load"], SHARE)
    wheel_kw = sum(share * force_kn(rating, kmh) * kmh / 3.6 for kmh in speeds_kmh)
    return float(np.interp(speeds_kmh, mapped_kmh, losses_kw).sum()) / wheel_kw


def _train(job: Import, path: Path) -> None:
    train = read_json(path)

    def value(key: str, units: dict[str, float], absent: float | None = None) -> float:
        with _entry(path, key):
            if absent is not None and key not in train:
                return absent
            number = _convert(train[key]["value"], train[key]["unit"], units)
            lacking = number == 0 and key in ("mass", "max speed")
            if number < 0 or lacking or (units is SPEED and number > 600):
                raise ValueError(f"{train[key]['value']} is out of range")
            return number

    mass, top = value("mass", MASS), value("max speed", SPEED)
    r0_kn = value("rolling resistance r0", FORCE)
    r1_kn = value("rolling resistance r1", PER_SPEED)
    r2_kn = value("rolling resistance r2", PER_SPEED_SQUARED)
    settings = job.draft.settings["train"] = {
        "name": path.stem,
        "empty_mass_t": mass,
        "passenger_mass_kg": 0.0,
        "passengers_nominal": 0,
        "passengers_max": 0,
        "rotating_mass_factor": value("rho", SHARE, 0.0),
        "max_speed_kmh": top,
        "resistance_a_n_per_t": 1000 * r0_kn / mass,
        "resistance_b_n_per_t_kmh": 1000 * r1_kn / mass,
        "resistance_c_n_per_kmh2": 1000 * r2_kn,
    }
    ratings = []
    for kind, absent in (("traction", None), ("reg braking", 0.0)):
        most_kn = value(f"max {kind} force", FORCE, absent)
        ratings.append((most_kn, value(f"max {kind} power", POWER, math.inf)))
    efficiencies = (
        ("efficiency traction", "traction_efficiency", 0.85),
        ("efficiency reg brake", "regen_efficiency", 0.8),
    )
    for (key, name, usual), rating in zip(efficiencies, ratings, strict=True):
        if isinstance(train.get(key), dict) and "values" in train[key]:
            with _entry(path, key):
                loss = _loss_at_full_load(train[key], rating, top)
            share = 1 / (1 + loss) if name == "traction_efficiency" else 1 - loss
            settings[name] = round(share, 3)
            how = (
                f"{settings[name]}: from the train's map of losses, at full load from"
                " rest to top speed."
            )
            job.credit(f"train.{name}", "derived", how)
            job.notes.append(f"{name} is {how}")
        elif key in train:
            settings[name] = share = value(key, SHARE)
            if train[key]["unit"] == "%" and 0 < share <= 0.01:
                settings[name] = share = round(100 * share, 9)
                job.draft.warnings.append(
                    f"{path}: {key} is {share:g} '%'. It is read as a fraction, so"
                    f" {share:.0%}."
                )
        job.default(f"train.{name}", usual, "typical of induction drives.")
    for key in ("acceleration", "deceleration"):
        if f"max {key}" in train:
            settings[f"max_{key}_ms2"] = value(f"max {key}", ACCELERATION)
        why = "the file sets no limit, and this one never binds."
        job.default(f"train.max_{key}_ms2", UNLIMITED_MS2, why)
    if "num coaches" in train:
        settings["cars"] = round(value("num coaches", SHARE))
    if "length" in train:
        settings["length_m"] = value("length", LENGTH)
    job.default("train.length_m", 100.0, "used only with use_train_length.")
    why = "the usual formula, 600 / radius in N per kN."
    job.default("train.curve_resistance_m", 600.0, why)
    job.default("train.part_load_loss", 0.1, "as on Line 5.", (0.0, 0.2, "value"))
    job.default("train.auxiliary_power_kw", 100.0, "as on Line 5.", (45, 200, "value"))
    why = f"TTOBench train: {path.stem}. It carries no passengers."
    job.credit("train", "published", why)
    job.draft.places |= {"train": str(path), "forces": str(path)}

    friction = value("max pn braking force", FORCE, 0.0)
    job.draft.tables["forces"] = rated_curves(ratings[0], ratings[1], friction, top)


def _tunnels(job: Import, track: Path, train: Path | None) -> None:
    """Give each run the mean of the air resistance that its tunnels add."""
    entry = read_json(track).get("tunnels")
    drag = read_json(train).get("tunnel resistance") if train else None
    if entry and not drag:
        job.draft.warnings.append(
            f"{track}: its tunnels are not used, since the train has no tunnel"
            " resistance."
        )
    if not (entry and train and drag):
        return
    with _entry(train, "tunnel resistance"):
        areas, added = np.array(sorted(drag["values"]), float).T
        added *= 1000 * _convert(1, drag["units"]["coefficient"], PER_SPEED_SQUARED)
    tunnels = []
    with _entry(track, "tunnels"):
        for position, length, area in sorted(entry["values"]):
            start_m = _convert(position, entry["units"]["position"], LENGTH)
            end_m = start_m + _convert(length, entry["units"]["length"], LENGTH)
            tunnels.append(Stretch(start_m, end_m, np.interp(area, areas, added)))
    for row, ends_m in blank_sections(job.draft):
        [mean] = np.diff(integral(tuple(tunnels), np.array(ends_m))) / np.diff(ends_m)
        row["tunnel_n_per_kmh2"] = round(abs(float(mean)), 6)
    job.credit("sections.tunnel_n_per_kmh2", "derived", "The tunnels' mean on a run.")


def import_ttobench(
    track: Path,
    train: Path | None,
    out: Path,
    force: bool = False,
    voltage: int | None = None,
) -> list[str]:
    """Make a line folder from TTOBench's files. Returns notes for the user.

    Parameters
    ----------
    track
        TTOBench's file of the track.
    train
        Its file of the train; None for Line 5's train.
    out
        The line folder to make.
    force
        Whether to replace a line that is already there.
    voltage
        The nominal voltage in V of the supply that is assumed.
    """
    job = Import(Draft(), voltage=voltage or VOLTAGE)
    name = _track(job, track)
    if train:
        _train(job, train)
    _tunnels(job, track, train)
    for path in filter(None, (track, train)):
        if unread := [key for key in read_json(path) if not re.fullmatch(READ, key)]:
            job.notes.append(f"Not used from {path}: {', '.join(unread)}.")
    complete(job, name)
    return write(job, *finished(job), out, force)
