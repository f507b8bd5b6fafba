"""A feed's stops as stations. Each platform of a station may be a stop."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from paper_repro.gtfs.distances import metres_from
from paper_repro.gtfs.feed import Feed

SAME_NAME_M = 400
SAME_SPOT_M = 80
"""Two stops are one station within the first distance if named alike, or else the
second.
"""


class Place(NamedTuple):
    """A station. Coordinates that are unknown are NaN."""

    code: str
    name: str
    lat: float
    lon: float


def read_places(feed: Feed) -> dict[str, Place]:
    """For each stop, its parent station or else itself."""
    stops = feed.table("stops", "stop_id", "stop_name stop_lat stop_lon parent_station")
    stops = stops.drop_duplicates("stop_id")
    lat, lon = (feed.numbers("stops", stops[name]) for name in ("stop_lat", "stop_lon"))
    unknown = ((lat == 0) & (lon == 0)) | ~(lat.abs() <= 90) | ~(lon.abs() <= 180)
    columns = (stops.stop_id, stops.stop_name, lat.mask(unknown), lon.mask(unknown))
    own = {place.code: place for place in map(Place, *columns)}
    places = {}
    for stop, parent in zip(own.values(), stops.parent_station, strict=True):
        place = own.get(parent, stop)
        if math.isnan(place.lat):
            place = place._replace(lat=stop.lat, lon=stop.lon)
        places[stop.code] = place._replace(name=place.name or place.code)
    return places


def _words(name: str) -> str:
    """A name without its case, its punctuation, and what it has in brackets."""
    return re.sub(r"\(.*?\)|（.*?）|\W", "", name).casefold()


def same_station(place: Place, stations: Sequence[Place]) -> Place | None:
    """The one of the stations that a place belongs to, by code, name and distance."""
    for station in stations:
        if station.code == place.code:
            return station
    best, best_m = None, math.inf
    for station in stations:
        offset = metres_from(
            np.array([station.lat, station.lon]), np.array([place.lat, place.lon])
        )
        apart_m, alike = math.hypot(*offset), _words(station.name) == _words(place.name)
        if math.isnan(apart_m):
            apart_m = SAME_NAME_M
        if apart_m <= (SAME_NAME_M if alike else SAME_SPOT_M) and apart_m < best_m:
            best, best_m = station, apart_m
    return best


def merge_platforms(patterns: Iterable[tuple[Place, ...]]) -> dict[str, Place]:
    """For each place's code, its station: the first place that was met of its kind.

    Two places at which one trip calls are never merged, unless they are named alike.
    """
    merged: dict[str, Place] = {}
    for pattern in patterns:
        for place in (place for place in pattern if place.code not in merged):
            others = {merged[one.code] for one in pattern if one.code in merged}
            others = {one for one in others if _words(one.name) != _words(place.name)}
            stations = [
                one for one in dict.fromkeys(merged.values()) if one not in others
            ]
            merged[place.code] = same_station(place, stations) or place
    return merged
