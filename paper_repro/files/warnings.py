"""What deserves a second look in a line that loads: slips of unit, and oddities."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from paper_repro.driving.course import minimum_runtimes_s
from paper_repro.energy.comparison import saving_percent
from paper_repro.energy.scorer import score_on_time
from paper_repro.files.data_sheet import RATINGS
from paper_repro.files.draft import Draft
from paper_repro.files.ranges import outside_their_ranges
from paper_repro.files.supply_files import supply_warnings, unit_warning
from paper_repro.line import DIRECTIONS, Line
from paper_repro.schema import BY_WEIGHT, GRAVITY, KMH, TRACKS
from paper_repro.support.errors import InputError
from paper_repro.timetable import Timetable, original_timetable

COARSE_STEP_M = 25.0
MOST_S = 2_000_000
"""The train-seconds that a check scores."""
MISCLOSURE_M = 2.0
UNEVEN_PERCENT = 5.0
"""Slack is called uneven when evening it out saves this much traction."""


def _slip(draft: Draft, name: str, column: str, finding: str, *units: str) -> str:
    return unit_warning(f"{draft.where(name, column)}: {finding}", column, *units)


def crippling_slips(draft: Draft, line: Line) -> Iterator[str]:
    """Likely slips of unit, each of which would keep the train from making its runs."""
    slip = partial(_slip, draft)
    train = line.train
    if (tonnes := train.empty_mass_kg / 1000) > 5000:
        yield slip("train", "empty_mass_t", f"the train weighs {tonnes:g} t", "kg", "t")
    if (top_kmh := min(line.speed_limit_ms, train.max_speed_ms) / KMH) < 30:
        place = ("line", "speed_limit_kmh")
        if train.max_speed_ms <= line.speed_limit_ms:
            place = ("train", "max_speed_kmh")
        yield slip(*place, f"the top speed is {top_kmh:g} km/h", "m/s", "km/h")
    rated_kw = float(draft.settings["train"].get("max_traction_power_kw", math.inf))
    if rated_kw < 30 and not draft.rows("forces"):
        finding = f"the motors give {rated_kw:g} kW"
        yield slip("train", "max_traction_power_kw", finding, "MW", "kW")


def _slips(draft: Draft, line: Line) -> Iterator[str]:
    """Values that are possible, but more likely to be in the wrong unit."""
    slip = partial(_slip, draft)
    yield from crippling_slips(draft, line)
    spacing = float(np.median(np.diff([one.position_m for one in line.stations])))
    if spacing < 50:
        finding = f"stations are typically {spacing:g} m apart"
        yield slip("stations", "position_m", finding, "km", "m")
    steepest = 1000 * max((abs(slope.value) for slope in line.gradients), default=0)
    if 0 < steepest <= 4:
        finding = f"the steepest is {steepest:g} ‰"
        yield slip("gradients", "gradient_permil", finding, "%", "‰")
    if (tightest := min((one.value for one in line.curves), default=math.inf)) < 15:
        yield slip("curves", "radius_m", f"a radius is {tightest:g} m", "km", "m")
    if (pull := max(line.train.curves[0].traction) / 1000) > 10_000:
        yield slip("forces", "traction_kn", f"traction reaches {pull:g} kN", "N", "kN")
    train = line.train
    r0, r1, r2 = train.resistance_terms(0)
    resistance_n = r0 + 60 * KMH * (r1 + 60 * KMH * r2)
    per_kn = 1000 * resistance_n / (GRAVITY * train.empty_mass_kg)
    if per_kn and (not 0.8 < per_kn < 40 or 0 < r2 * KMH**2 < 0.02):
        yield (
            f"{draft.where('train', 'resistance_a_n_per_t')}: the running resistance is"
            f" {per_kn:.2g} N/kN at 60 km/h, with {r2 * KMH**2:.2g} N/(km/h)² of air;"
            " trains have about 3 and 1. For terms in N/kN, use the keys"
            f" {', '.join(BY_WEIGHT.values())}."
        )
    weakest = min((psi.value / 1000 for psi in line.power_sections), default=math.inf)
    if weakest < 100:
        finding = f"a power supply interval gives {weakest:g} kW"
        yield slip("power_sections", "max_power_kw", finding, "MW", "kW")
    for name in ("gradients", "curves", "speed_limits"):
        reach = max((abs(row["end_m"]) for row in draft.rows(name)), default=math.inf)
        if reach < line.length_m / 500:
            yield slip(name, "end_m", f"it ends at {reach:g} m", "km", "m")


def _oddities(draft: Draft, line: Line) -> Iterator[str]:
    [rise_m] = line.height_m(line.positions_m([len(line.stations)]))
    if abs(rise_m) > MISCLOSURE_M:
        yield (
            f"{draft.where('gradients')}: once round the ring, the track rises by"
            f" {rise_m:.1f} m. Check for a missing row or a wrong sign."
        )
    terminals = (draft.stations()[0], draft.stations()[-1])
    for row in () if line.ring_length_m else terminals:
        if row.get("dwell_up_s") or row.get("dwell_down_s"):
            yield (
                f"{draft.where('stations', row)}: the dwell of the terminal"
                f" {row['code']} is not used. Set it to 0."
            )
    for row in draft.rows("speed_limits", "direction"):
        if row["direction"].lower() not in TRACKS:
            yield (
                f"{draft.where('speed_limits', row)}: the direction"
                f" {row['direction']!r} is not known, so the limit holds both ways."
                " Write up, down or both."
            )
    limits_ms = [line.speed_limit_ms, *(limit.value for limit in line.speed_limits)]
    top = min(line.train.max_speed_ms, max(limits_ms))
    if (reach := min(case.speed[-1] for case in line.train.curves)) < top - 1e-6:
        yield (
            f"{draft.where('forces')}: the curves end at {reach / KMH:g} km/h, and"
            f" their last forces are kept up to {top / KMH:g} km/h. Add rows up to that"
            " speed."
        )
    for row in draft.rows("sections"):
        if row["passengers"] > 1.5 * line.train.passengers_max > 0:
            yield (
                f"{draft.where('sections', row)}: {row['passengers']:g} passengers is"
                " far above passengers_max. Give the number on one train."
            )


def _unused(draft: Draft, line: Line) -> Iterator[str]:
    rated = [key for key in RATINGS if key in draft.settings["train"]]
    if rated and draft.rows("forces"):
        yield (
            f"{draft.where('train', rated[0])}: {rated[0]} is not used, since"
            f" {draft.where('forces')} takes the place of a data sheet. Remove one of"
            " them."
        )
    if not line.train.cars and (rows := draft.rows("schedule", "cars")):
        yield (
            f"{draft.where('schedule', rows[0])}: cars is not used, since train.toml"
            " does not say how many its train has. Add that, as in cars = 6."
        )
    if line.trips_left_out:
        yield (
            f"{draft.where('line', 'trips_left_out')}: the import left"
            f" {line.trips_left_out} of the day's trips out. No energy or saving"
            " counts them."
        )


def _elsewhere(draft: Draft, line: Line) -> Iterator[str]:
    low_m, high_m = line.extent_m
    for name in ("gradients", "curves", "speed_limits"):
        rows = draft.rows(name)
        off = [row for row in rows if row["end_m"] <= low_m or row["start_m"] >= high_m]
        if len(off) > len(rows) / 2:
            yield (
                f"{draft.where(name, off[0])}: {len(off)} of the {len(rows)} rows lie"
                f" off the line, which runs from {low_m:g} to {high_m:g} m. Use the"
                " stations' chainage."
            )


def _outside_their_ranges(draft: Draft) -> Iterator[str]:
    for row, value in outside_their_ranges(draft):
        yield (
            f"{draft.where('sources', row)}: the {row['range_kind'].lower()} of"
            f" {row['input']} is {value:g}, outside its range of {row['low']:g} to"
            f" {row['high']:g}, so it is held fixed. Correct the range, or empty it."
        )


def _evened(line: Line, original: Timetable) -> Timetable:
    """The original, with each way's slack in proportion to its minimum runtimes."""
    minimums_s = minimum_runtimes_s(line, COARSE_STEP_M)
    if not np.isfinite(minimums_s).all():
        return original
    runs = list(original.runs)
    for way in map(line.way, DIRECTIONS):
        needed_s = np.cumsum(np.r_[0, minimums_s[way]])
        total_s = sum(runs[index].runtime_s for index in way)
        runtimes_s = np.diff(np.round(needed_s * total_s / needed_s[-1]))
        runtimes_s = np.maximum(runtimes_s, np.ceil(minimums_s[way]))
        for index, runtime_s in zip(way, runtimes_s, strict=True):
            runs[index] = replace(runs[index], runtime_s=runtime_s)
    return replace(original, runs=tuple(runs))


def _enough_trains(line: Line, timetable: Timetable) -> Timetable:
    """A very large service would fill the memory, and its first trains tell as much."""
    return replace(timetable, headways_s=timetable.headways_s[: MOST_S // line.cycle_s])


def uneven_slack_percent(line: Line) -> float:
    """The share of the traction that merely evening out the timetable's slack saves."""
    timetable = _enough_trains(line, original_timetable(line))
    try:
        original, evened = (
            score_on_time(line, one, step_m=COARSE_STEP_M)
            for one in (timetable, _evened(line, timetable))
        )
    except InputError:
        return 0.0
    return saving_percent(evened.traction_kwh, original.traction_kwh)


def baseline_warnings(draft: Draft, line: Line) -> Iterator[str]:
    """What makes the original timetable a doubtful baseline."""
    timetable = _enough_trains(line, original_timetable(line))
    try:
        original = score_on_time(line, timetable, step_m=COARSE_STEP_M)
    except InputError:
        return  # a run that cannot be driven is reported where it is needed
    weakest_kw = min(psi.value for psi in line.power_sections) / 1000
    if original.peak_power_kw > 0.97 * weakest_kw:
        original = score_on_time(line, timetable)  # near a limit, the step matters
    for rule in original.violations:
        yield f"The original timetable breaks a constraint: {rule}"
    if line.network:
        with suppress(InputError):  # it is reported where the network is needed
            on_network = score_on_time(line, timetable, "network", COARSE_STEP_M)
            yield from on_network.warnings()
    if (gain := uneven_slack_percent(line)) > UNEVEN_PERCENT:
        yield (
            f"{draft.where('sections')}: the slack (the runs' spare time) is so uneven"
            f" that merely sharing it out would save {gain:.0f}% of the traction"
            " energy. If the times are rounded, or a speed limit is missing, savings"
            " will be overstated."
        )


def _defaults_in_use(draft: Draft) -> Iterator[str]:
    if draft.assumed:
        yield (
            f"{len(draft.assumed)} of the line's inputs are not in its folder, and are"
            " assumed. `paper-repro check` lists them."
        )


def file_warnings(draft: Draft, line: Line) -> list[str]:
    """All that needs no driving."""
    checks = (_slips, _oddities, _unused, _elsewhere)
    return [warning for check in checks for warning in check(draft, line)]


def warnings_of(draft: Draft, line: Line) -> tuple[str, ...]:
    """Every warning about a line that loads."""
    return (
        *draft.warnings,
        *_defaults_in_use(draft),
        *supply_warnings(draft),
        *file_warnings(draft, line),
        *_outside_their_ranges(draft),
        *baseline_warnings(draft, line),
    )
