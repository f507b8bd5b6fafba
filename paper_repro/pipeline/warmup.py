"""Compile the kernels before their first use. This module runs as a program too."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from paper_repro.day.retiming import retime
from paper_repro.driving.course import CONTROLS, Course
from paper_repro.driving.database import Database
from paper_repro.files.folder import load_line
from paper_repro.search.anneal import anneal
from paper_repro.search.optimisation import optimise
from paper_repro.search.problem import Problem
from paper_repro.support.compiled import kernel_folder
from paper_repro.support.parallel import in_threads
from paper_repro.support.storage import bundled, write_text


def _driving() -> None:
    line = load_line()
    # The run that falls most needs every kernel of every control.
    falls_m = [line.height_m(np.array([s.start_m, s.end_m])) for s in line.sections]
    course = Course(line, line.sections[int(np.diff(falls_m).argmin())])
    first = int(course.min_runtime_s()) + 1
    for control in CONTROLS:
        course.seconds(course.plans(control, 1.0, 1.0, first, 10), 1.0, 1.0, first)


def _network() -> None:
    line = load_line(bundled("data/raw/example_line"))
    optimise(line, period="steady", supply="network", evaluations=2)


def _search() -> None:
    """Search a database of runs that draw nothing, which needs no driving kernel."""
    line = load_line(
        changes={"force_coefficients": [1], "runtime_change_range_s": [0, 0]}
    )
    runtimes_s = np.array([[section.runtime_s] for section in line.sections])
    kwh = np.zeros((len(runtimes_s), 1, 1, 1))
    start = kwh.astype(np.int64)
    seconds = np.zeros((3, runtimes_s.max()), np.float32)
    database = Database("", "optimal", np.ones(1), runtimes_s, kwh, start, seconds)
    problem = Problem(line, database)
    problem.score(anneal(problem, 0, 10).genes)


def _day() -> None:
    line = load_line(bundled("data/raw/example_line"))
    retime(line, dwell_sd_s=1, draws=1, evaluations=1, policy="live")


FAMILIES = {
    "paper_repro.driving.course": _driving,
    "paper_repro.search.anneal": _search,
    "paper_repro.search.optimisation": _network,
    "paper_repro.day.retiming": _day,
}
"""Groups of kernels that compile side by side, each under a module that imports all."""


def _done_mark(family: str) -> Path:
    return kernel_folder(family) / "complete"


def warm_up() -> None:
    """Compile what is not yet compiled. A failure only leaves that for later."""
    if cold := [family for family in FAMILIES if not _done_mark(family).exists()]:
        print("Compiling the kernels, once. It takes about a minute.", file=sys.stderr)
        command = [sys.executable, "-m", "paper_repro.pipeline.warmup"]
        in_threads(lambda family: subprocess.run([*command, family]), cold)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        FAMILIES[name]()
        write_text(_done_mark(name), "")
    if not sys.argv[1:]:
        warm_up()
