"""How long each notebook takes within ``make all``, by the lines of its progress."""

import re
import subprocess
import sys
import tempfile
import time

import pandas as pd


def table() -> pd.DataFrame:
    """The last row includes the report. Cached databases are used."""
    began = {"starting": time.perf_counter()}
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "paper_repro", "run", "--out", out]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            for line in process.stderr or ():
                if name := re.match(r"\[\d+/\d+\] (\w+)", line):
                    began[name[1]] = time.perf_counter()
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
    seconds = pd.Series([*began.values(), time.perf_counter()]).diff().dropna()
    return pd.DataFrame({"notebook": list(began), "seconds": seconds.round()})
