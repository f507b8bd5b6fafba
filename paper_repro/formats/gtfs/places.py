"""A feed's stops as stations. Each platform of a station may be a stop."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from paper_repro.formats.gtfs.distances import metres_from
from paper_repro.formats.gtfs.feed import Feed
from paper_repro.support.compiled import Floats

SAME_NAME_M = 400
SAME_SPOT_M = 80
"""Two stops are one station if so near: when named alike, and otherwise."""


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


@cache
def plain_name(name: str) -> str:
    """A name without its case, its punctuation, and what it has in brackets."""
    return re.sub(r"\(.*?\)|（.*?）|\W", "", name).casefold()


def offsets_m(origin: Place, places: Sequence[Place]) -> Floats:
    """For each place, its metres north and east of another.

    Parameters
    ----------
    origin, places
        Where either has no coordinates, the result is NaN.
    """
    lat_lon = np.array([(place.lat, place.lon) for place in places]).reshape(-1, 2)
    return metres_from(np.array([origin.lat, origin.lon]), lat_lon)


def _nearest(
    place: Place, stations: Sequence[Place], unlike_m: float = SAME_SPOT_M
) -> Place | None:
    """The station that a place belongs to. One of another name must be this near."""
    apart_m = np.nan_to_num(np.hypot(*offsets_m(place, stations).T), nan=SAME_NAME_M)
    for index in np.argsort(apart_m, kind="stable")[: (apart_m <= SAME_NAME_M).sum()]:
        alike = plain_name(stations[index].name) == plain_name(place.name)
        if alike or apart_m[index] < unlike_m:
            return stations[index]
    return None


def merge_platforms(
    patterns: Iterable[tuple[Place, ...]], known: Sequence[Place] = ()
) -> dict[str, Place]:
    """For each place's code, its station: a ``known`` one, or the first that was met.

    Two places at which one trip calls are never merged, unless they are named alike;
    nor even then, if it calls at them in turn and they are not at the same spot.
    Platforms that are staggered may differ in name, if they serve opposite directions.
    """
    merged = {station.code: station for station in known}
    headings: dict[str, list[Floats]] = defaultdict(list)
    patterns = list(filter(None, patterns))
    in_turn: dict[str, set[str]] = defaultdict(set)
    for a, b in {pair for pattern in patterns for pair in pairwise(pattern)}:
        if np.hypot(*offsets_m(a, [b])[0]) > SAME_SPOT_M:
            in_turn[a.code].add(b.code)
            in_turn[b.code].add(a.code)
    for pattern in patterns:
        points = offsets_m(pattern[0], [pattern[0], *pattern, pattern[-1]])
        calls = list(zip(pattern, points[2:] - points[:-2], strict=True))
        # The sure matches come first, so that no guess takes their station.
        for guessing, (place, heading) in product((False, True), calls):
            if place.code in merged:
                continue
            name = plain_name(place.name)
            called = {merged[one.code] for one in pattern if one.code in merged}
            others = {merged.get(code) for code in in_turn[place.code]}
            free = [
                station
                for station in dict.fromkeys(merged.values())
                if station not in others
                if station not in called or plain_name(station.name) == name
            ]
            if station := _nearest(place, free):
                merged[place.code] = station
            elif guessing:
                opposite = [
                    station
                    for station in free
                    if all(other @ heading < 0 for other in headings[station.code])
                ]
                merged[place.code] = _nearest(place, opposite, SAME_NAME_M) or place
        for place, heading in calls:
            headings[merged[place.code].code].append(heading)
    return merged
