"""A timetable as clock times at stations: a table, and a GTFS feed."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.errors import InputError
from paper_repro.line import Line
from paper_repro.storage import replacing
from paper_repro.timetable import Timetable, require_match

PLACEHOLDER_URL = "https://example.com/"


def clock(seconds: int) -> str:
    """``HH:MM:SS``; as in GTFS, the hours go on past 24."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def stop_times(line: Line, timetable: Timetable) -> pd.DataFrame:
    """A row for each train, direction and station; trains count from 1, and seconds from the first departure."""
    require_match(line, timetable)
    leave = timetable.departures_s(line)[:-1]
    reach = leave + [run.runtime_s for run in timetable.runs]
    half, rows = len(leave) // 2, []
    for train, start in enumerate(timetable.starts_s, 1):
        for direction, stations, runs in (
            ("up", line.stations, slice(half)),
            ("down", line.stations[::-1], slice(half, None)),
        ):
            arrivals, departures = (
                start + np.r_[leave[runs][0], reach[runs]],
                start + np.r_[leave[runs], reach[runs][-1]],
            )
            for order, (station, *times) in enumerate(zip(stations, arrivals, departures, strict=True), 1):
                clocks = [clock(line.first_departure_s + time) for time in times]
                rows.append((train, direction, order, station.code, station.name, *clocks, *times))
    names = "train direction stop_sequence code name arrival departure arrival_s departure_s"
    return pd.DataFrame(rows, columns=names.split())


def has_coordinates(line: Line) -> bool:
    return all(station.lat is not None and station.lon is not None for station in line.stations)


def write_gtfs(
    line: Line,
    timetable: Timetable,
    path: Path,
    agency_url: str = PLACEHOLDER_URL,
    start: datetime.date | None = None,
) -> None:
    """Write a GTFS zip in which the timetable runs on weekdays for a year from ``start``, by default today."""
    if not has_coordinates(line):
        raise InputError("GTFS needs every station's coordinates. Add the columns lat and lon to stations.csv.")
    if not agency_url.startswith(("http://", "https://")):
        raise InputError(f"The agency's address {agency_url!r} is not a web address. Start it with https://.")
    start = start or datetime.date.today()
    first, last = (f"{date:%Y%m%d}" for date in (start, start + datetime.timedelta(days=365)))
    calls = stop_times(line, timetable).eval("inbound = direction == 'down'")
    calls["trip_id"] = calls.train.astype(str) + "-" + calls.direction
    position = calls.code.map({station.code: station.position_m for station in line.stations})
    trips = calls.drop_duplicates("trip_id", keep="last")
    days = dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday"), 1) | {"saturday": 0, "sunday": 0}
    tables = {
        "agency": [
            {"agency_id": 1, "agency_name": line.name, "agency_url": agency_url, "agency_timezone": line.timezone}
        ],
        "feed_info": [
            {"feed_publisher_name": line.name, "feed_publisher_url": agency_url, "feed_lang": "en"}
            | {"feed_start_date": first, "feed_end_date": last, "feed_version": first}
        ],
        "calendar": [{"service_id": "weekday", **days, "start_date": first, "end_date": last}],
        "routes": [{"route_id": 1, "agency_id": 1, "route_long_name": line.name, "route_type": 1}],
        "stops": [
            {"stop_id": s.code, "stop_name": s.name, "stop_lat": s.lat, "stop_lon": s.lon} for s in line.stations
        ],
        "trips": {
            "route_id": 1,
            "service_id": "weekday",
            "trip_id": trips.trip_id,
            "trip_headsign": trips["name"],
            "direction_id": trips.inbound.astype(int),
            "block_id": trips.train,
        },
        "stop_times": {
            "trip_id": calls.trip_id,
            "arrival_time": calls.arrival,
            "departure_time": calls.departure,
            "stop_id": calls.code,
            "stop_sequence": calls.stop_sequence,
            "timepoint": 1,
            "shape_dist_traveled": (position - position.groupby(calls.trip_id).transform("first")).abs().round(3),
        },
    }
    with replacing(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, table in tables.items():
            content = pd.DataFrame(table).to_csv(index=False, lineterminator="\n")
            archive.writestr(zipfile.ZipInfo(f"{name}.txt"), content, zipfile.ZIP_DEFLATED)
