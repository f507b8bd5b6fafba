"""Compile the kernels ahead of their first use, both families side by side: ``python -m paper_repro.warmup``."""

import subprocess
import sys
from dataclasses import replace

import numpy as np

from paper_repro.compiled import kernel_folder
from paper_repro.database import Database
from paper_repro.driving.course import CONTROLS, Course
from paper_repro.energy import score_cycle
from paper_repro.files.folder import load_line
from paper_repro.search.anneal import anneal
from paper_repro.search.problem import Problem
from paper_repro.service import look_up_cycle

FAMILIES = ("driving", "search")


def _driving() -> None:
    line = load_line()
    course = Course(line, max(line.sections, key=lambda run: -np.diff(line.height_m(np.r_[run.start_m, run.end_m]))[0]))
    first = int(course.min_runtime_s()) + 1
    for control in CONTROLS:
        course.seconds(course.plans(control, 1.0, 1.0, first, 10), 1.0, 1.0, first)


def _search() -> None:
    """Search a database of runs that draw nothing, which needs no driving kernel."""
    line = replace(load_line(), force_coefficients=(1.0,), runtime_change_range_s=(0, 0))
    runtimes = np.array([[section.runtime_s] for section in line.sections])
    shape, seconds = (len(runtimes), 1, 1, 1), np.zeros((3, runtimes.max()), np.float32)
    database = Database("", "optimal", np.ones(1), runtimes, np.zeros(shape), np.zeros(shape, np.int64), seconds)
    problem = Problem(line, database)
    timetable = problem.timetable(anneal(problem, 0, 10).genes)
    score_cycle(line, timetable, look_up_cycle(line, timetable, database))


def warm_up() -> None:
    """Returns at once where this version is compiled. A failure here only leaves the compiling for later."""
    if cold := [family for family in FAMILIES if not (kernel_folder(family) / "complete").exists()]:
        print("Compiling the kernels. This happens once, and takes about a minute.", file=sys.stderr)
        for process in [subprocess.Popen([sys.executable, "-m", "paper_repro.warmup", family]) for family in cold]:
            process.wait()


if __name__ == "__main__":
    for name in sys.argv[1:]:
        {"driving": _driving, "search": _search}[name]()
        (kernel_folder(name) / "complete").touch()
    if not sys.argv[1:]:
        warm_up()
