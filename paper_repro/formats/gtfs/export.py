"""A timetable as a GTFS feed of its own."""

import datetime
import zipfile
from pathlib import Path

import pandas as pd

from paper_repro.energy.plans import Plan, trips_of
from paper_repro.files.timetables import stop_times
from paper_repro.formats.gtfs.calendar import DAYS
from paper_repro.formats.gtfs.coefficients import new_feed
from paper_repro.line import Line, has_coordinates
from paper_repro.support.errors import InputError
from paper_repro.timetable import Timetable

PLACEHOLDER_URL = "https://example.com/"
METRO = 1
"""As a ``route_type``."""


def write_gtfs(
    line: Line,
    plan: Plan,
    path: Path,
    agency_url: str = PLACEHOLDER_URL,
    start: datetime.date | None = None,
) -> list[str]:
    """Write a zip in which the timetable runs on weekdays for a year from ``start``.

    Parameters
    ----------
    agency_url
        The operator's web address, which GTFS requires.
    start
        The first day of service; by default today.
    """
    if not has_coordinates(line):
        raise InputError(
            "GTFS needs every station's coordinates. Add the columns lat and lon to"
            " stations.csv."
        )
    if not agency_url.startswith(("http://", "https://")):
        raise InputError(
            f"The agency's address {agency_url!r} is not a web address. Start it with"
            " https://."
        )
    start = start or datetime.date.today()
    first = f"{start:%Y%m%d}"
    last = f"{start + datetime.timedelta(days=365):%Y%m%d}"
    calls = stop_times(line, plan).eval("inbound = direction == 'down'")
    calls["trip_id"] = calls.train.astype(str)
    if isinstance(plan, Timetable):
        calls["trip_id"] += "-" + calls.direction
    positions_m = pd.Series(line.positions_m(trips_of(line, plan).station))
    from_start_m = positions_m - positions_m.groupby(calls.trip_id).transform("first")
    trips = calls.drop_duplicates("trip_id", keep="last")
    days = {day: int(day in DAYS[:5]) for day in DAYS}
    agency = {
        "agency_id": 1,
        "agency_name": line.name,
        "agency_url": agency_url,
        "agency_timezone": line.timezone,
    }
    feed_info = {
        "feed_publisher_name": line.name,
        "feed_publisher_url": agency_url,
        "feed_lang": "en",
        "feed_start_date": first,
        "feed_end_date": last,
        "feed_version": first,
    }
    calendar = {"service_id": "weekday", **days, "start_date": first, "end_date": last}
    route = {"route_id": 1, "agency_id": 1, "route_long_name": line.name}
    stops = pd.DataFrame(line.stations).rename(columns={"code": "id"})
    tables = {
        "agency": [agency],
        "feed_info": [feed_info],
        "calendar": [calendar],
        "routes": [route | {"route_type": METRO}],
        "stops": stops[["id", "name", "lat", "lon"]].add_prefix("stop_"),
        "trips": {
            "route_id": 1,
            "service_id": "weekday",
            "trip_id": trips.trip_id,
            "trip_headsign": trips["name"],
            "direction_id": trips.inbound.astype(int),
            "block_id": trips.train
            if isinstance(plan, Timetable)
            else trips.train.map(lambda name: plan.blocks.get(name, "")),
        },
        "stop_times": {
            "trip_id": calls.trip_id,
            "arrival_time": calls.arrival,
            "departure_time": calls.departure,
            "stop_id": calls.code,
            "stop_sequence": calls.stop_sequence,
            "timepoint": 1,
            "shape_dist_traveled": from_start_m.abs().round(3),
        },
    }
    with new_feed(line, plan, path) as (archive, notes):
        for name, table in tables.items():
            content = pd.DataFrame(table).to_csv(index=False, lineterminator="\n")
            member = zipfile.ZipInfo(f"{name}.txt")
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return [f"Wrote {path}.", *notes]
