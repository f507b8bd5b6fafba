"""``make bench``: measure, print, and write the tables into ``benchmarks/tables``.

The comparison on Yizhuang needs TTOBench's files, in the folder that ``TTOBENCH``
names. ``python -m benchmarks notebooks`` makes only that table.
"""

import os
import sys
from pathlib import Path

from benchmarks import (
    commands,
    commuter,
    intervals,
    notebooks,
    scaling,
    speed,
    trials,
    tuning,
    yizhuang,
)

tables = {
    "speed": speed.table,
    "scaling": scaling.table,
    "commands": commands.table,
    "commuter": commuter.table,
    "intervals": intervals.table,
    "trials": trials.table,
    "notebooks": notebooks.table,
    "tuning": tuning.table,
}
if (
    ttobench := Path(os.environ.get("TTOBENCH", "../shared/outside/ttobench"))
).is_dir():
    tables["yizhuang"] = lambda: yizhuang.compare(ttobench)
else:
    print(
        "Set TTOBENCH to a folder with TTOBench's track and train files to redo"
        " yizhuang.csv."
    )
for name in sys.argv[1:] or tables:
    table = tables[name]()
    path = Path(__file__).parent / "tables" / f"{name}.csv"
    table.to_csv(path, index=False, float_format="%.6g")
    print(
        table.to_string(index=False, float_format="{:.4g}".format),
        end="\n\n",
        flush=True,
    )
