"""Compile the kernels before their first use. This module runs as a program too."""

import hashlib
import subprocess
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

import paper_repro
from paper_repro.driving.course import CONTROLS, Course
from paper_repro.driving.database import Database
from paper_repro.energy.scorer import Scorer
from paper_repro.files.folder import read_folder, sound_line
from paper_repro.line import Line
from paper_repro.schema import Tuning
from paper_repro.search.anneal import anneal
from paper_repro.search.nsgsa import nsgsa
from paper_repro.search.problem import Problem
from paper_repro.support.compiled import compiler
from paper_repro.support.parallel import in_threads
from paper_repro.support.source import sources
from paper_repro.support.storage import bundled, cache_folder, digest, write_text


def _example() -> Line:
    return sound_line(read_folder(bundled("data/raw/example_line")))


def _driving() -> None:
    line = sound_line(read_folder())
    # The run that falls most needs every kernel of every control.
    falls_m = [line.height_m(np.array([s.start_m, s.end_m])) for s in line.sections]
    course = Course(line, line.sections[int(np.diff(falls_m).argmin())])
    first = int(course.min_runtime_s()) + 1
    for control in CONTROLS:
        course.sampled(course.plans(control, 1.0, 1.0, first, 10), 1.0, 1.0, first)


def _search() -> None:
    """Search a database of runs that draw nothing, which needs no driving kernel."""
    line = sound_line(read_folder())
    line = replace(line, force_coefficients=(1,), runtime_change_range_s=(0, 0))
    runtimes_s = np.array([section.runtime_s for section in line.sections])
    kwh = np.zeros((len(runtimes_s), 1, 1, 1))
    seconds = np.zeros((3, runtimes_s.max()), np.float32)
    ends_m = np.zeros((len(runtimes_s), 2))
    database = Database(
        kwh.astype(np.int64),
        kwh,
        kwh,
        kwh[..., None],
        runtimes_s,
        ends_m,
        np.ones(1),
        seconds,
    )
    problem = Problem(Scorer(line, "cascade"), database)
    anneal(problem, 0, 10)
    nsgsa(problem, 0, Tuning(generations=1))


def _network() -> None:
    paper_repro.optimise(_example(), period="steady", supply="network", evaluations=2)


def _day() -> None:
    paper_repro.retime(_example(), draws=1, evaluations=1, policy="live")


FAMILIES: dict[str, Callable[[], None]] = {
    "driving": _driving,
    "search": _search,
    "network": _network,
    "day": _day,
}
"""Groups of kernels that compile side by side. The first two are the paper's."""


def _done_marks() -> Path:
    """A folder with a file for each family that is ready.

    It changes with any byte of the package, which is quick to tell. Kernels that an
    edit has not touched are then only loaded, and not compiled again.
    """
    content = b"".join(sources().values())
    version = digest(compiler(), hashlib.sha256(content).hexdigest())
    return cache_folder() / "kernels" / f"ready-{version}"


def warm_up(part: str = "all") -> None:
    """Compile what is not yet compiled. A failure only leaves that for later."""
    families = list(FAMILIES)[: 2 if part == "paper" else None]
    marks = _done_marks()
    if cold := [family for family in families if not (marks / family).exists()]:
        print("Compiling the kernels, once. It may take a minute.", file=sys.stderr)
        command = [sys.executable, "-m", "paper_repro.cli.warmup"]
        in_threads(lambda family: subprocess.run([*command, family]), cold)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        FAMILIES[name]()
        write_text(_done_marks() / name, "")
    if not sys.argv[1:]:
        warm_up()
