"""A ring made up for tests, whose chainage may start anywhere; and a feed of it."""

import shutil

import numpy as np
import pandas as pd

from paper_repro import Schedule, ScheduledTrip, Stop
from paper_repro.support.storage import bundled
from tests import feeds
from tests.lines import edit

CODES = "ABCDE"
POSITIONS_M = np.array([0, 1200, 2100, 3600, 4700])
LENGTH_M = 6000
RUNTIMES_S = np.array([105, 88, 124, 99, 111])
"""From each station to the next one up, and the same back."""


def write_ring(folder, zero_m=0, psis_m=(0, 2500, 4000, 6000)):
    """The example's train and supply, with chainage 0 at ``zero_m`` from A."""
    shutil.copytree(bundled("data/raw/example_line"), folder)
    for name in ("curves", "sources"):
        (folder / f"{name}.csv").unlink()
    edit(folder / "line.toml", "trains = 8", f"trains = 4\nring_length_m = {LENGTH_M}")

    def at(positions_m):
        return (np.array(positions_m) - zero_m) % LENGTH_M

    def stretches(starts_m, length_m):
        return {"start_m": at(starts_m), "end_m": at(starts_m) + length_m}

    onward = [*CODES[1:], CODES[0]]
    angles = 2 * np.pi * POSITIONS_M / LENGTH_M
    tables = {
        "stations": {
            "code": list(CODES),
            "name": list(CODES),
            "position_m": at(POSITIONS_M),
            "dwell_up_s": [25, 30, 35, 20, 30],
            "dwell_down_s": 30,
            "lat": (40 + 0.008 * np.sin(angles)).round(6),
            "lon": (20 + 0.0105 * np.cos(angles)).round(6),
        },
        "sections": {
            "from": [*CODES, *onward],
            "to": [*onward, *CODES],
            "runtime_s": [*RUNTIMES_S, *RUNTIMES_S + 3],
            "passengers": 100 + 30 * np.arange(10),
        },
        "gradients": stretches([300, 5500], 600) | {"gradient_permil": [12, -12]},
        "speed_limits": stretches([2000, 5900], 300) | {"limit_kmh": 50},
        "power_sections": {
            "start_m": psis_m[:-1],
            "end_m": psis_m[1:],
            "max_power_kw": 20_000,
        },
        "substations": {
            "name": ["T1", "T2", "T3"],
            "position_m": at([700, 2900, 4400]),
            "no_load_v": [825, 830, 820],
            "resistance_mohm": 20,
        },
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
    return folder


def trip(name, start_s, first, runs, passed=()):
    """So many runs from a station's index; down if they are negative."""
    stops, time_s = [], start_s
    way = np.sign(runs)
    for number in range(abs(runs) + 1):
        station = first + way * number
        passes = number in passed
        dwell_s = 30 * (0 < number < abs(runs) and not passes)
        stops.append(Stop(CODES[station % 5], time_s, time_s + dwell_s, passes=passes))
        time_s += dwell_s + RUNTIMES_S[min(station, station + way) % 5]
    return ScheduledTrip(name, tuple(stops))


def ring_feed(starts_s=range(25_200, 27_000, 300), first_down=0, runs=5):
    """Each way, trips of so many runs. Those down leave 70 s after those up."""
    trips = [trip(f"up{s}", s, 0, runs) for s in starts_s]
    trips += [trip(f"down{s}", s + 70, first_down, -runs) for s in starts_s]
    rows = [
        (name, stop.arrival_s, stop.departure_s, stop.code, order)
        for name, stops in trips
        for order, stop in enumerate(stops)
    ]
    feed = feeds.tables()
    angles = 2 * np.pi * POSITIONS_M / LENGTH_M
    stops = {"stop_id": list(CODES), "stop_name": list(CODES)}
    stops["stop_lat"] = 40 + 0.00859 * np.sin(angles)
    stops["stop_lon"] = 20 + 0.01121 * np.cos(angles)
    return feed | {
        "stops": pd.DataFrame(stops),
        "stop_times": pd.DataFrame(rows, columns=feed["stop_times"].columns),
    }


DAY = Schedule(
    [
        trip("lap", 1000, 0, 5),
        trip("twice", 1150, 0, 11),
        trip("express", 1950, 3, 4, passed=[2]),
        trip("back", 1040, 2, -5),
        trip("back express", 1500, 1, -3, passed=[1]),
    ]
)
