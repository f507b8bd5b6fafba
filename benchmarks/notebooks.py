"""How long the study takes, and how many cores it keeps busy."""

import resource
import subprocess
import sys
import tempfile
import time

import pandas as pd


def _cpu_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def table() -> pd.DataFrame:
    """Cached databases are used."""
    rows = []
    for part in ("paper", "all"):
        began_s, cpu_s = time.perf_counter(), _cpu_s()
        with tempfile.TemporaryDirectory() as out:
            run = [sys.executable, "-m", "paper_repro", "run", "--part", part]
            subprocess.run([*run, "--out", out], check=True, capture_output=True)
        took_s = time.perf_counter() - began_s
        rows.append((part, round(took_s), round((_cpu_s() - cpu_s) / took_s, 2)))
    return pd.DataFrame(rows, columns=["part", "seconds", "busy_cores"])
