"""Positions along a route: from the feed's distances, its shapes, or straight lines."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from paper_repro.formats.gtfs.feed import Feed
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError

EARTH_RADIUS_M = 6_371_000
UNITS = {"m": 1.0, "km": 1000.0, "miles": 1609.344, "feet": 0.3048}
DETOUR = 1.05
"""Track is typically this much longer than straight lines between its stations."""
PLAUSIBLE_DETOUR = (0.9, 1.4)
ODD_SPEED, TOP_SPEED_MS = 4, 45
"""A run is refused if it is so many times as fast as the usual one, and above this."""
OFF_SHAPE_M = 300
"""A station further than this from a shape is not on it."""


def metres_from(origin: Floats, lat_lon: Floats) -> Floats:
    """Metres north and east of a point, which is close enough over a metro line."""
    angles = np.radians((lat_lon - origin + 180) % 360 - 180)
    return EARTH_RADIUS_M * angles * [1, np.cos(np.radians(origin[0]))]


def _along(shape: Floats, stations: Floats) -> tuple[Floats, Floats]:
    """Each station's nearest point on a shape, in order, and its distance from that."""
    steps = np.diff(shape, axis=0)
    lengths = np.hypot(*steps.T)
    before = np.r_[0, np.cumsum(lengths)]
    first = 0
    found = []
    for station in stations:
        projected = ((station - shape[:-1]) * steps).sum(axis=1)
        share = (projected / np.maximum(lengths**2, 1e-9)).clip(0, 1)
        gaps = np.hypot(*(shape[:-1] + share[:, None] * steps - station).T)
        first += int(np.argmin(gaps[first:].round()))
        found.append((before[first] + share[first] * lengths[first], gaps[first]))
    along_m, off_m = np.array(found).T
    return along_m, off_m


def read_shapes(feed: Feed, ids: set[str]) -> dict[str, Floats]:
    """Those of some shapes that the feed has, as degrees of latitude and longitude."""
    if not ids - {""} or not feed.has("shapes"):
        return {}
    needed = "shape_id shape_pt_sequence shape_pt_lat shape_pt_lon"
    table = feed.table("shapes", needed, keep=ids - {""})
    columns = [feed.numbers("shapes", table[name]) for name in table.columns[1:]]
    points = pd.concat(columns, axis=1).dropna().sort_values("shape_pt_sequence")
    by_id = points[["shape_pt_lat", "shape_pt_lon"]].groupby(table.shape_id)
    return {name: one.to_numpy() for name, one in by_id if len(one) > 1}


def runs_on_shapes(shapes: Iterable[Floats], lat_lon: Floats) -> Floats:
    """The runs' lengths on the best shape, drawn either way; 0 where it is off."""
    origin = np.median(lat_lon, axis=0)
    stations = metres_from(origin, lat_lon)
    fits = []
    for degrees in shapes if not np.isnan(lat_lon).any() else ():
        shape = metres_from(origin, degrees)
        if (stations[0] == stations[-1]).all():  # a ring's shape may start anywhere
            shape = np.vstack([shape, shape])
        fits += [_along(shape, stations), _along(shape[::-1], stations)]
    if not fits:
        return np.zeros(len(lat_lon) - 1)
    along_m, off_m = min(fits, key=lambda fit: fit[1].sum())
    on_it = off_m <= OFF_SHAPE_M
    return np.where(on_it[:-1] & on_it[1:], np.diff(along_m), 0.0)


def _unit(runs: Floats, straight_m: Floats) -> str | None:
    """The unit in which the feed's distances suit the straight lines, where known."""
    known = np.isfinite(straight_m)
    if not straight_m[known].sum():
        return "km" if np.median(runs) < 50 else "m"
    for unit, metres in UNITS.items():
        detour = metres * np.median(runs[known] / straight_m[known].clip(1))
        if PLAUSIBLE_DETOUR[0] <= detour <= PLAUSIBLE_DETOUR[1]:
            return unit
    return None


def straight_lengths_m(lat_lon: Floats) -> Floats:
    """From each point to the next; NaN where one has no coordinates."""
    steps = [metres_from(here, there) for here, there in pairwise(lat_lon)]
    return np.hypot(*np.reshape(steps, (-1, 2)).T)


def _measured(
    feed: Feed, lat_lon: Floats, travelled: Iterable[Floats], shapes: set[str]
) -> tuple[Floats, str, str]:
    """``run_lengths``, from the best source that the feed has."""
    located = ~np.isnan(lat_lon).any(axis=1)
    straight_m = straight_lengths_m(lat_lon)
    one_way = (np.abs(one) for one in travelled if (one > 0).all() or (one < 0).all())
    given = next(one_way, None)
    if given is not None and (unit := _unit(given, straight_m)):
        source = f"The feed's shape_dist_traveled, read as {unit}."
        return given * UNITS[unit], "published", source
    if (runs_m := runs_on_shapes(read_shapes(feed, shapes).values(), lat_lon)).any():
        source = "Measured along the feed's shape, and never less than a straight line."
        return np.maximum(runs_m, straight_m), "derived", source
    if given is not None:
        known = np.isfinite(straight_m)
        source = (
            "The feed's shape_dist_traveled is in no known unit. It is scaled to "
            f"{DETOUR:g} times the straight lines between the stations."
        )
        runs_m = given * DETOUR * straight_m[known].sum() / given[known].sum()
        return runs_m, "assumed", source
    if not located.all():
        raise InputError(
            f"{feed.where('stops')}: the route has no distances, and station number"
            f" {located.argmin() + 1} on it has no coordinates, or 0, 0. Give its"
            " stop_lat and stop_lon."
        )
    source = "Straight lines between the stations' coordinates"
    return straight_m, "assumed", f"{source}; the track is somewhat longer."


def run_lengths(
    feed: Feed,
    names: Sequence[str],
    lat_lon: Floats,
    travelled: Iterable[Floats],
    shapes: set[str],
    runtimes_s: Floats,
) -> tuple[Floats, str, str]:
    """The length in m of each run, with its status and source for ``sources.csv``.

    Where a length and the stations' coordinates disagree, the times decide.

    Parameters
    ----------
    feed
        The GTFS feed.
    names, lat_lon
        Each station's name, and its degrees of latitude and longitude or else NaN.
    travelled
        For some trips, the distance at each station, in the feed's own unit.
    shapes
        The ids of those trips' shapes.
    runtimes_s
        The usual time of each run; NaN where the feed has none.
    """
    runs_m, status, source = _measured(feed, lat_lon, travelled, shapes)
    straight_m = straight_lengths_m(lat_lon)
    timed = runtimes_s > 0
    speeds = np.fmin(runs_m, DETOUR * straight_m)[timed] / runtimes_s[timed]
    times_s = pd.Series(runtimes_s).where(timed)
    usual_m = times_s.to_numpy() * pd.Series(speeds).median()
    # A longer run has a higher mean speed: in proportion, while it mostly accelerates.
    most_m = usual_m * (times_s / times_s.median()).clip(1, 2).to_numpy()
    detour = runs_m / straight_m.clip(1)
    odd = (detour < PLAUSIBLE_DETOUR[0]) | (detour > PLAUSIBLE_DETOUR[1])
    lengths_m = np.clip([runs_m, straight_m], 1, None)
    measured_off, straight_off = np.abs(np.log(lengths_m / usual_m))
    winds = (detour > 1) & (runs_m < 1.25 * most_m)
    wrong = odd & ~(measured_off <= straight_off) & ~winds
    runs_m = np.where(wrong, DETOUR * straight_m, runs_m)
    labels = np.array([f"{a} to {b}" for a, b in pairwise(names)])
    if wrong.any():
        source += (
            " These fit neither the coordinates nor the times, and are"
            f" {DETOUR:g} times a straight line instead: {'; '.join(labels[wrong])}."
        )
    too_fast = (runs_m > ODD_SPEED * usual_m) & (runs_m > TOP_SPEED_MS * runtimes_s)
    for run in np.flatnonzero(too_fast):
        raise InputError(
            f"{feed.where('stops')}: {labels[run]} would be {runs_m[run]:.0f} m in"
            f" {runtimes_s[run]:.0f} s. Check those stations' coordinates."
        )
    return runs_m, status, source
