"""The trajectory database: the best run for every section, pair of force coefficients and whole-second runtime."""

import hashlib
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from paper_repro.compiled import Floats, Ints, source_hash
from paper_repro.driving.course import CONTROLS, STEP_M, Course
from paper_repro.errors import InputError, require_choice
from paper_repro.line import Line
from paper_repro.parallel import in_threads
from paper_repro.storage import cache_folder, replacing

FORMAT_VERSION = 1
CACHE_BYTES = 2**30
"""The cache drops the databases used longest ago once it is larger than this."""


@dataclass(frozen=True, eq=False)
class Database:
    """Conditions are indexed by section, ``k_traction``, ``k_brake`` and runtime.

    ``traction_kwh`` is electrical, and NaN where no run meets the condition. ``seconds`` has three rows: electrical
    traction and regeneration in kW, and distance run at mid-second. A condition's columns begin at its ``start``.
    """

    key: str
    control: str
    coefficients: Floats
    runtimes_s: Ints
    traction_kwh: Floats
    start: Ints
    seconds: Floats

    @property
    def feasible(self) -> np.ndarray:
        return ~np.isnan(self.traction_kwh)

    def run_seconds(self, section: int, traction: int, brake: int, runtime: int) -> Floats:
        start = self.start[section, traction, brake, runtime]
        return self.seconds[:, start : start + self.runtimes_s[section, runtime]]


def _runtimes(line: Line) -> Ints:
    low, high = line.runtime_change_range_s
    return np.add.outer([section.runtime_s for section in line.sections], np.arange(low, high + 1))


def database_key(line: Line, control: str, step_m: float) -> str:
    """A digest of all that the runs depend on, the solver's source included."""
    inputs = (line.train, line.sections, line.gradients, line.curves, line.speed_limits, line.speed_limit_ms)
    choices = (line.force_coefficients, line.runtime_change_range_s, line.runtime_tolerance_s, line.use_train_length)
    solver = (FORMAT_VERSION, source_hash("driving/*.py"), source_hash("line.py"), source_hash("database.py"))
    return hashlib.sha256(repr((inputs, choices, solver, control, float(step_m))).encode()).hexdigest()[:24]


def build_database(
    line: Line, control: str = "improved", step_m: float = STEP_M, *, progress: bool = False, workers: int = -1
) -> Database:
    """Solve every condition, without the cache."""
    require_choice("control", control, CONTROLS)
    runtimes, ks = _runtimes(line), line.force_coefficients
    shape = (len(line.sections), len(ks), len(ks), runtimes.shape[1])
    lengths = np.broadcast_to(runtimes.clip(0)[:, None, None, :], shape)
    start = (np.cumsum(lengths) - lengths.ravel()).reshape(shape)
    seconds, energy = np.zeros((3, lengths.sum()), np.float32), np.full(shape, np.nan)

    def fill(section: int) -> None:
        course = Course(line, line.sections[section], step_m)
        if not (count := int((runtimes[section] > 0).sum())):
            return
        first = int(runtimes[section, -count])
        for b, k_brake in enumerate(ks):
            for f, k_traction in enumerate(ks):
                plans = course.plans(control, k_traction, k_brake, first, count)
                block, begins = course.seconds(plans, k_traction, k_brake, first), start[section, f, b, -count:]
                seconds[:, begins[0] : begins[0] + block.shape[1]] = block
                totals = np.add.reduceat(block[0], begins - begins[0], dtype=float) / 3600
                energy[section, f, b, -count:] = np.where(plans[:, 0, 0] == 0, totals, np.nan)

    in_threads(fill, range(len(line.sections)), f"Database, {control} control" if progress else None, workers)
    return Database(database_key(line, control, step_m), control, np.array(ks), runtimes, energy, start, seconds)


def _read(path: Path, key: str) -> Database | None:
    """The stored database, unless it is absent, stale or damaged. The archive's checksums reveal damage."""
    try:
        with path.open("rb") as handle, np.load(handle, allow_pickle=False) as file:
            if file["format_version"] != FORMAT_VERSION or file["key"] != key:
                return None
            arrays = (file[name] for name in ("coefficients", "runtimes_s", "traction_kwh", "start", "seconds"))
            return Database(key, str(file["control"]), *arrays)
    except (OSError, ValueError, KeyError, EOFError, TypeError, RuntimeError, zipfile.BadZipFile):
        return None


def _prune(folder: Path) -> None:
    size = 0
    for count, path in enumerate(sorted(folder.glob("*.npz"), key=lambda path: -path.stat().st_mtime)):
        size += path.stat().st_size
        if count >= 3 and size > CACHE_BYTES:
            path.unlink()


def load_database(line: Line, control: str = "improved", step_m: float = STEP_M, *, progress: bool = False) -> Database:
    """The database from the cache, where it is built and stored first if need be."""
    key = database_key(line, control, step_m)
    path = cache_folder() / "databases" / f"{key}.npz"
    stored = _read(path, key)
    database = stored or build_database(line, control, step_m, progress=progress)
    with suppress(OSError, InputError):  # a full disk or another process's pruning costs only the caching
        if stored:
            path.touch()
        else:
            with replacing(path) as partial:
                np.savez(partial, format_version=FORMAT_VERSION, **vars(database))
            _prune(path.parent)
    return database
