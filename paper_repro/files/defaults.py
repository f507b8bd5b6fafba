"""The values that a line gets where its folder, or the source of an import, has none.

Each one is recorded as a row of ``sources.csv`` with the status ``assumed``. These
functions run before a draft is checked, so they leave a faulty value to that check.
"""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from paper_repro.energy.scorer import score_on_time
from paper_repro.files.data_sheet import RATINGS
from paper_repro.files.draft import BY_CAR, Draft
from paper_repro.files.ranges import with_its_range
from paper_repro.files.tables import Row
from paper_repro.line import Line
from paper_repro.schema import BY_WEIGHT, DWELL_MARGIN_S, MAX_SECONDS
from paper_repro.timetable import PERIODS, original_timetable

DWELL_S = 30
HEADWAY_S = 300
TURNAROUND_S = 180
PSI_LENGTH_M = 2500
PSI_POWER_KW = 8500
FASTEST_KMH = 600
MOST_AUXILIARY_KW = 40
"""For each car of a train that is not known, which may run in a hot or a cold city."""
RANGED = ("headway", "turnaround")
"""The settings of ``line.toml`` that a search may vary within a range."""
WITHOUT_DEFAULT = ("name", "cars", "empty_mass_t", "max_speed_kmh", *RATINGS)
"""The keys of ``train.toml`` that Line 5's train cannot stand in for."""
Range = tuple[float, float, str] | None
"""The low end, the high end and the kind of an input's range."""


@dataclass
class Completion:
    """A draft that is being completed, and the source of each input that it gains."""

    draft: Draft
    sources: list[Row] = field(default_factory=list)

    def credit(self, name: str, status: str, why: str, span: Range = None) -> None:
        bounds = dict(zip(("low", "high", "range_kind"), span or (), strict=False))
        if span and span[2] == "value":
            why = with_its_range(why, *span[:2])
        self.sources.append({"input": name, "status": status, "source": why} | bounds)

    def assume(self, name: str, why: str, span: Range = None) -> None:
        self.credit(name, "assumed", why, span)

    def default(self, name: str, value: Any, why: str, span: Range = None) -> None:
        """Fill a setting such as ``line.headway_s``, unless the draft has it."""
        group, key = name.split(".")
        if key not in (values := self.draft.settings.setdefault(group, {})):
            values[key] = value
            self.assume(name, f"{value}: {why}", span)


def _number(value: Any, otherwise: float) -> float:
    """A setting as a number, which may have been typed in quotes."""
    try:
        return float(value) if 0 <= float(value) < math.inf else otherwise
    except (TypeError, ValueError):
        return otherwise


def line5_range(line5: Draft, key: str, car_ratio: float) -> Range:
    """The range of a key of Line 5's train, with ``car_ratio`` times its cars."""
    for row in line5.rows("sources", "low"):
        if row["input"] == f"train.{key}":
            scales = key in BY_CAR["train"] and row["range_kind"] == "value"
            low, high = (
                car_ratio * row[e] if scales else row[e] for e in ("low", "high")
            )
            if key == "auxiliary_power_kw":
                high = MOST_AUXILIARY_KW * car_ratio * line5.settings["train"]["cars"]
            return round(low, 3), round(high, 3), row["range_kind"]
    return None


def complete_train(job: Completion, line5: Draft) -> None:
    """Take what the train lacks from Line 5's, scaled by the cars or else the mass."""
    train, model = job.draft.settings["train"], line5.settings["train"]
    measure = "cars" if "cars" in train else "empty_mass_t"
    car_ratio = _number(train.get(measure), model[measure]) / model[measure]
    # A mass in kg must not make every other value a fault.
    car_ratio = min(car_ratio, 10)
    if "passengers_nominal" in train:
        nominal = _number(train["passengers_nominal"], 0)
        capacity = nominal / model["passengers_nominal"]
    elif "passengers_max" in train:
        capacity = _number(train["passengers_max"], 0) / model["passengers_max"]
    else:
        capacity = car_ratio
    for key, value in model.items():
        if key in WITHOUT_DEFAULT or BY_WEIGHT.get(key) in train:
            continue
        why = "as on Line 5."
        if key in BY_CAR["train"]:
            is_load = key.startswith("passengers")
            value = round(value * (capacity if is_load else car_ratio))
            why = "as on Line 5, in proportion to the size of the train."
        job.default(f"train.{key}", value, why, line5_range(line5, key, car_ratio))


def complete_settings(job: Completion, name: str) -> None:
    """Fill in the keys of ``line.toml``."""
    line = job.draft.settings.setdefault("line", {})
    line.setdefault("name", name)
    top_kmh = _number(job.draft.settings["train"].get("max_speed_kmh"), FASTEST_KMH)
    top_kmh = min(max(top_kmh, 1), FASTEST_KMH)
    job.default("line.speed_limit_kmh", top_kmh, "the train's top speed.")
    if "transmission_loss" not in line:  # a whole line.toml of format 1 stays as it is
        why = "a train needs this much less than its published dwell."
        job.default("line.dwell_margin_s", DWELL_MARGIN_S, why, (0, 8, "value"))
    losses = (0.05, 0.2, "value")
    job.default("line.transmission_loss", 0.1, "typical of a DC supply.", losses)
    job.default("line.headway_s", HEADWAY_S, "a common metro headway.")
    job.default("line.turnaround_s", TURNAROUND_S, "a common turnaround.")
    job.default("line.runtime_change_range_s", [-15, 14], "as on Line 5.")
    coefficients = [0.5, 0.6, 0.7, 0.8, 0.9, 1.0]
    job.default("line.force_coefficients", coefficients, "as on Line 5.")
    line.setdefault("runtime_tolerance_s", 0.5)

    headway_s = int(np.clip(_number(line["headway_s"], HEADWAY_S), 1, MAX_SECONDS))
    job.default("line.trains", max(3600 // headway_s, 1), "one hour of departures.")
    ends_s = [max(headway_s - 10, 1), min(headway_s + 10, MAX_SECONDS)]
    job.default("line.headway_range_s", ends_s, "10 s either way.")
    turnaround_s = int(min(_number(line["turnaround_s"], TURNAROUND_S), MAX_SECONDS))
    ends_s = [max(turnaround_s - 30, 0), min(turnaround_s + 30, MAX_SECONDS)]
    job.default("line.turnaround_range_s", ends_s, "30 s either way.")


def move_range(line: dict[str, Any], key: str, old_s: Any) -> bool:
    """Move the range of the headway or the turnaround with a value that has left it.

    ``line`` has the settings of ``line.toml``. Returns whether the range has moved.
    """
    try:
        (low_s, high_s), new_s = line[f"{key}_range_s"], line[f"{key}_s"]
        if new_s == old_s or low_s <= new_s <= high_s:
            return False
        ends_s = np.clip(
            np.add([low_s, high_s], new_s - old_s), min(new_s, 1), MAX_SECONDS
        )
    except (KeyError, TypeError, ValueError):
        return False
    line[f"{key}_range_s"] = ends_s.tolist()
    return True


def note_plain_track(job: Completion) -> None:
    """Record that a line without gradients is level, or without curves straight."""
    for table, meaning in (("gradients", "level"), ("curves", "straight")):
        if table not in job.draft.tables:
            job.assume(table, f"None are given: the track is taken as {meaning}.")


def equal_power_sections(job: Completion) -> None:
    """Divide the line into equal power supply intervals."""
    stations = job.draft.end_to_end()
    low, high = stations[0]["position_m"], stations[-1]["position_m"]
    count = max(round((high - low) / PSI_LENGTH_M), 1)
    edges = [low, *np.linspace(low, high, count + 1)[1:-1].round().tolist(), high]
    job.draft.tables["power_sections"] = [
        {"start_m": start_m, "end_m": end_m, "max_power_kw": PSI_POWER_KW}
        for start_m, end_m in pairwise(edges)
    ]
    equal = f"{count} equal intervals, each {(high - low) / count:.0f} m long."
    span = (-500, 500, "shift") if count > 1 else None
    job.assume("power_sections.start_m", equal, span)


def fit_power_limit(job: Completion, line: Line) -> None:
    """An assumed limit must not declare the line's own timetable infeasible."""
    timetables = [original_timetable(line, period) for period in PERIODS]
    peak_kw = max(score_on_time(line, one).peak_power_kw for one in timetables)
    limit_kw = max(PSI_POWER_KW, 500 * math.ceil(peak_kw / 500))
    for row in job.draft.tables["power_sections"]:
        row["max_power_kw"] = limit_kw
    why = "as on Line 5."
    if limit_kw > PSI_POWER_KW:
        why = "just above the original timetable's peak."
    job.assume("power_sections.max_power_kw", f"{limit_kw}: {why}")


def complete_service(job: Completion) -> None:
    """Fill in the dwells and the passengers."""
    draft = job.draft
    stations = draft.stations()
    inner = stations if draft.ring_length_m else stations[1:-1]
    for column in ("dwell_up_s", "dwell_down_s"):
        lacking = [station for station in inner if column not in station]
        if lacking:
            why = f"{DWELL_S} s at {len(lacking)} stations: a common dwell."
            job.assume(f"stations.{column}", why)
        for station in lacking:
            station[column] = DWELL_S
        for station in stations:
            station.setdefault(column, 0)
    runs = draft.tables.get("sections", [])
    if lacking := [row for row in runs if "passengers" not in row]:
        nominal = _number(draft.settings["train"].get("passengers_nominal"), 0)
        load = round(nominal / 2)
        for row in lacking:
            row["passengers"] = load
        span = (0.5, 2.0, "factor") if load else None
        why = f"{load} on each run: half the train's nominal load."
        job.assume("sections.passengers", why, span)
