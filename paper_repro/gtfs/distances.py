"""Positions along a GTFS route, from the feed's distances, its shapes, or the stations'
coordinates.
"""

import numpy as np
import pandas as pd

from paper_repro.gtfs.feed import Feed
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError

EARTH_RADIUS_M = 6_371_000
UNITS = {"m": 1.0, "km": 1000.0, "miles": 1609.344, "feet": 0.3048}


def _plane(lat_lon: Floats, origin: Floats) -> Floats:
    """Metres north and east of ``origin``, which is close enough over the length of a
    metro line.
    """
    angles = np.radians((lat_lon - origin + 180) % 360 - 180)
    return EARTH_RADIUS_M * angles * [1, np.cos(np.radians(origin[0]))]


def _along(shape: Floats, stations: Floats) -> Floats:
    """Each station's nearest point on the shape, none before the last one's."""
    steps = np.diff(shape, axis=0)
    lengths = np.hypot(*steps.T)
    before, first, positions = np.r_[0, np.cumsum(lengths)], 0, []
    for station in stations:
        share = (
            ((station - shape[:-1]) * steps).sum(axis=1) / np.maximum(lengths**2, 1e-9)
        ).clip(0, 1)
        gaps = np.hypot(*(shape[:-1] + share[:, None] * steps - station).T)
        first += int(np.argmin(gaps[first:].round()))
        positions.append(before[first] + share[first] * lengths[first])
    return np.array(positions)


def station_positions(
    feed: Feed, travelled: Floats, lat_lon: Floats, shape_id: str
) -> tuple[Floats, str, str]:
    """Positions in m from the first station, with their status and source for
    ``sources.csv``.
    """
    located = not np.isnan(lat_lon).any()
    points = _plane(lat_lon, lat_lon[len(lat_lon) // 2])
    straight = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    if (np.diff(travelled) > 0).all():
        travelled = travelled - travelled[0]
        if (
            located and straight[-1] > 0
        ):  # track is typically a tenth longer than straight lines
            unit = min(
                UNITS,
                key=lambda unit: abs(
                    np.log(UNITS[unit] * travelled[-1] / (1.1 * straight[-1]))
                ),
            )
        else:
            unit = "km" if np.median(np.diff(travelled)) < 50 else "m"
        return (
            travelled * UNITS[unit],
            "published",
            f"The feed's shape_dist_traveled, read as {unit}.",
        )
    if not located:
        raise InputError(
            f"{feed.where('stops')}: the route has neither distances nor coordinates."
            " Add stop_lat and stop_lon."
        )
    if shape_id and feed.has("shapes"):
        table = feed.table(
            "shapes",
            "shape_id shape_pt_sequence shape_pt_lat shape_pt_lon",
            keep={shape_id},
        )
        columns = [
            feed.numbers("shapes", table[f"shape_pt_{name}"])
            for name in ("sequence", "lat", "lon")
        ]
        shape = (
            pd.concat(columns, axis=1)
            .dropna()
            .sort_values("shape_pt_sequence")
            .to_numpy()[:, 1:]
        )
        if len(shape) > 1:
            positions = _along(_plane(shape, lat_lon[len(lat_lon) // 2]), points)
            if (np.diff(positions) > 0).all():
                return (
                    positions - positions[0],
                    "derived",
                    "Measured along the feed's shape.",
                )
    return (
        straight,
        "assumed",
        (
            "Straight lines between the stations' coordinates; the track is somewhat"
            " longer."
        ),
    )
