"""The wall time of each command, from its start, on a small line and a large one."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.commuter import write_feed
from benchmarks.timing import seconds
from paper_repro import load_line

JOBS = {
    "check": "check line",
    "drive": "drive line --from {0} --to {1}",
    "evaluate": "evaluate line",
    "optimise": "optimise line --method annealed --evaluations 3000 --out best.json",
    "retime": "retime line --out new.csv",
    "evaluate --schedule": "evaluate line --schedule new.csv",
    "equipment": "equipment line --on-time",
    "interval": "interval line --schedule new.csv --samples 32",
}
FEED_JOBS = {
    "import gtfs": "import gtfs feed --route C --voltage 1500 --out line",
    "export gtfs": "export gtfs line --schedule new.csv --into feed --out new.zip",
}


def _seconds(folder: Path, words: str) -> float:
    command = [sys.executable, "-m", "paper_repro", *words.split()]
    run = partial(subprocess.run, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return round(seconds(lambda: run(command)), 1)


def _jobs(folder: Path) -> dict[str, float]:
    codes = [station.code for station in load_line(folder / "line").stations]
    return {job: _seconds(folder, JOBS[job].format(*codes)) for job in JOBS}


def table() -> pd.DataFrame:
    """The example line and the commuter line. Cached databases are used."""
    with tempfile.TemporaryDirectory() as name:
        (small := Path(name, "small")).mkdir()
        (large := Path(name, "large")).joinpath("feed").mkdir(parents=True)
        write_feed(large / "feed")
        small_s = {"new": _seconds(small, "new line")} | _jobs(small)
        large_s = {"import gtfs": _seconds(large, FEED_JOBS["import gtfs"])}
        large_s |= _jobs(large)
        large_s["export gtfs"] = _seconds(large, FEED_JOBS["export gtfs"])
    times = pd.DataFrame({"small_line_s": small_s, "large_line_s": large_s})
    return times.rename_axis("command").reset_index()
