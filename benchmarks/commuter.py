"""``retime --times-only`` on a commuter line, whose long runs take long to solve."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro import import_gtfs
from paper_repro.support.storage import cache_folder
from paper_repro.support.text import clock

RUNS_KM = np.array([2, 3, 5, 4, 2.5, 6, 3, 2, 4.5, 3, 2.5, 3, 2, 4, 6, 7, 5, 6.5, 7])
TRIPS = 107


def write_feed(folder: Path) -> None:
    """78 km due north, at a mean of 80 km/h. Some trips have more time than others."""
    km = np.cumsum(np.r_[0, RUNS_KM])
    calls = []
    for trip in range(TRIPS):
        way, time_s = (-1) ** trip, 18_000 + 600 * trip
        runtimes_s = (45 + 35 * RUNS_KM + 25 * (trip % 3))[::way].astype(int)
        for order, stop in enumerate(range(len(km))[::way]):
            calls.append((trip, clock(time_s), clock(time_s + 40), stop, order))
            time_s += 40 + runtimes_s[order % len(runtimes_s)]
    names = ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]
    stops = {"stop_id": range(len(km)), "stop_lat": 40 + km / 111.195, "stop_lon": 1}
    tables = {
        "routes": pd.DataFrame({"route_id": ["C"], "route_type": 2}),
        "stops": pd.DataFrame(stops),
        "trips": pd.DataFrame({"trip_id": range(TRIPS), "route_id": "C"}),
        "stop_times": pd.DataFrame(calls, columns=names),
        "calendar_dates": pd.DataFrame({"date": [20260316], "exception_type": 1}),
    }
    for name, rows in tables.items():
        rows.assign(service_id="W").to_csv(folder / f"{name}.txt", index=False)


def table() -> pd.DataFrame:
    """Each retiming starts with the kernels, and without any database."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        write_feed(home := Path(name))
        import_gtfs(home, None, home / "line", voltage=1500)
        for job, flags in {"times only": ["--times-only"], "regenerative": []}.items():
            (cache := home / job).mkdir()
            (cache / "kernels").symlink_to(cache_folder() / "kernels")
            retime = [sys.executable, "-m", "paper_repro", "retime", f"{home}/line"]
            variables = os.environ | {"PAPER_REPRO_CACHE": str(cache)}
            began_s = time.perf_counter()
            subprocess.run([*retime, *flags], env=variables, check=True)
            rows.append((job, time.perf_counter() - began_s))
    return pd.DataFrame(rows, columns=["job", "seconds"])
