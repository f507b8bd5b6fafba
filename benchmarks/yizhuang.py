"""Both controls against independent optima on TTOBench's Yizhuang line."""

import tempfile
from pathlib import Path

import pandas as pd

from paper_repro import drive, load_line
from paper_repro.driving.run import Run
from paper_repro.formats.importers.ttobench import import_ttobench
from paper_repro.support.storage import bundled


def braked_on_the_way_kwh(run: Run) -> float:
    """The work of the brakes before those for the final stop."""
    profile = run.profile()
    work_kwh = profile.force_kn * profile.position_m.diff(-1).abs() / 3600
    stopping = (profile["mode"] == "MB")[::-1].cummin()[::-1]
    return -work_kwh[~stopping].clip(upper=0).sum() + 0.0


def compare(ttobench: Path) -> pd.DataFrame:
    table = pd.read_csv(bundled("data/reference/yizhuang_optima.csv"))
    with tempfile.TemporaryDirectory() as folder:
        import_ttobench(
            ttobench / f"{table.track[0]}.json",
            ttobench / f"{table.train[0]}.json",
            Path(folder),
        )
        line = load_line(folder)
    for control in ("improved", "optimal"):
        runs = [
            drive(
                line, f"S{r.from_stop}", f"S{r.to_stop}", r.runtime_s, control=control
            )
            for r in table.itertuples()
        ]
        table[f"{control}_error_percent"] = 100 * (
            [run.wheel_traction_kwh for run in runs] / table.wheel_traction_kwh - 1
        )
        table[f"{control}_modes"] = ["-".join(run.modes) for run in runs]
        table[f"{control}_braked_kwh"] = [braked_on_the_way_kwh(run) for run in runs]
    table["min_runtime_error_s"] = [
        run.min_runtime_s for run in runs
    ] - table.min_runtime_s
    return table.drop(
        columns=["track", "train", "length_m", "wheel_traction_kwh"]
    ).round(3)
