"""GTFS feeds made up for tests: six stations due north, with times that are known."""

import numpy as np
import pandas as pd

from paper_repro import check_line, import_gtfs
from paper_repro.support.text import clock

POSITIONS_M = np.array([0, 1300, 2150, 3900, 4950, 6400])
RUNTIMES_S = np.array([104, 79, 128, 90, 112])
DWELL_S = 30
TIMES = ["arrival_time", "departure_time"]
JOURNEY_S = RUNTIMES_S.sum() + 4 * DWELL_S
TURNAROUND_S = 207
LATITUDES = 40 + POSITIONS_M / 111_195
TWO_SHARES = {"force_coefficients": [0.8, 1.0]}
"""Retiming an imported line then solves a ninth of the runs."""


def calls(name, start_s, stations=range(6), runtimes_s=None):
    """A trip's rows of stop_times.txt, with its times still in seconds."""
    stations, rows, time_s = list(stations), [], start_s
    for order, station in enumerate(stations):
        if order:
            run = min(station, stations[order - 1])
            time_s += (RUNTIMES_S if runtimes_s is None else runtimes_s)[min(run, 4)]
        dwell_s = DWELL_S if 0 < order < len(stations) - 1 else 0
        rows.append((name, time_s, time_s + dwell_s, f"P{station}", 5 * order + 1))
        time_s += dwell_s
    return pd.DataFrame(
        rows,
        columns=[
            "trip_id",
            "arrival_time",
            "departure_time",
            "stop_id",
            "stop_sequence",
        ],
    )


def tables(starts_s=range(25_200, 27_600, 240)):
    """Each train goes up and comes back."""
    times = [calls(f"up{n}", start_s) for n, start_s in enumerate(starts_s)]
    times += [
        calls(f"down{n}", start_s + JOURNEY_S + TURNAROUND_S, range(5, -1, -1))
        for n, start_s in enumerate(starts_s)
    ]
    days = dict.fromkeys(
        ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"],
        1,
    )
    found = {
        "agency": [
            {
                "agency_id": "A",
                "agency_name": "Ours",
                "agency_url": "https://example.com",
                "agency_timezone": "UTC",
            }
        ],
        "routes": [
            {
                "route_id": "M",
                "agency_id": "A",
                "route_short_name": "7",
                "route_type": 1,
            }
        ],
        "calendar": [
            {"service_id": "S", **days, "start_date": 20270104, "end_date": 20270131}
        ],
        "stops": {
            "stop_id": [f"P{n}" for n in range(6)],
            "stop_name": list("ABCDEF"),
            "stop_lat": LATITUDES,
            "stop_lon": 20.0,
        },
        "stop_times": pd.concat(times, ignore_index=True),
    }
    return {name: pd.DataFrame(table) for name, table in found.items()}


def write(folder, feed):
    """Trips that are not listed get the route and service that most have."""
    feed, names = dict(feed), feed["stop_times"].trip_id.unique()
    usual = {
        "route_id": "M",
        "service_id": "S",
        "trip_id": names,
        "direction_id": [int("down" in n) for n in names],
    }
    feed["trips"] = feed.pop("edit_trips", lambda trips: trips)(pd.DataFrame(usual))
    folder.mkdir(exist_ok=True)
    for name, table in feed.items():
        for column in (
            column for column in table if column in (*TIMES, "start_time", "end_time")
        ):
            table = table.assign(
                **{
                    column: table[column].map(
                        lambda s: clock(int(s)), na_action="ignore"
                    )
                }
            )
        table.to_csv(folder / f"{name}.txt", index=False)
    return folder


def imported(folder, feed, route="M", **options):
    said = import_gtfs(
        write(folder / "feed", feed),
        route,
        folder / "line",
        force=True,
        **options,
    )
    return check_line(folder / "line", TWO_SHARES).line, "\n".join(said)


def retimed(feed, change):
    times = feed["stop_times"].copy()
    times[TIMES] = change(times[TIMES])
    return feed | {"stop_times": times}


def with_depot(feed, rows):
    depot = pd.DataFrame(
        [{"stop_id": "P6", "stop_name": "Depot", "stop_lat": 40.07, "stop_lon": 20}]
    )
    return feed | {
        "stops": pd.concat([feed["stops"], depot]),
        "stop_times": pd.concat([feed["stop_times"], rows]),
    }


def with_shape(feed, latitudes, used_by):
    shape = pd.DataFrame(
        {
            "shape_id": "s",
            "shape_pt_lat": latitudes,
            "shape_pt_lon": 20,
            "shape_pt_sequence": range(len(latitudes)),
        }
    )
    return feed | {
        "shapes": shape,
        "edit_trips": lambda t: t.assign(
            shape_id=np.where(t.direction_id.isin(used_by), "s", "")
        ),
    }


def with_trips(feed, trips, route="M", route_type=1):
    """The feed with more trips, perhaps of another route."""
    names = [name for trip in trips for name in trip.trip_id]
    other = feed["routes"].assign(
        route_id=route, route_short_name=route, route_type=route_type
    )
    return feed | {
        "stop_times": pd.concat([feed["stop_times"], *trips], ignore_index=True),
        "routes": pd.concat([feed["routes"], other]).drop_duplicates("route_id"),
        "edit_trips": lambda t: t.assign(
            route_id=t.route_id.mask(t.trip_id.isin(names), route)
        ),
    }
