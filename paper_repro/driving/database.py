"""The trajectory database: the best run for every section, force and runtime."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from paper_repro.driving.course import CONTROLS, STEP_M, Course, found
from paper_repro.driving.motion import REGEN, TRACTION
from paper_repro.driving.solver import Condition
from paper_repro.line import Line
from paper_repro.support.compiled import Bools, Floats, Ints, source_hash
from paper_repro.support.errors import InputError, require_choice
from paper_repro.support.parallel import in_threads
from paper_repro.support.storage import cache_folder, replacing

FORMAT_VERSION = 1
CACHE_BYTES = 2**30
"""The cache drops the databases used longest ago once it is larger than this."""


@dataclass(frozen=True, eq=False)
class Database:
    """Solved runs. A *condition* is a section, two coefficients and a runtime.

    Attributes
    ----------
    coefficients
        The values of both ``k_traction`` and ``k_brake``.
    runtimes_s
        By section, the whole-second runtimes.
    traction_kwh
        Electrical energy by section, ``k_traction``, ``k_brake`` and runtime; NaN
        where no run meets the condition.
    start, seconds
        ``seconds`` holds all runs side by side, as ``Course.seconds`` gives them, and
        ``start`` is each condition's first column.

    References
    ----------
    Zhou et al. (2018), section 4.1.
    """

    key: str
    control: str
    coefficients: Floats
    runtimes_s: Ints
    traction_kwh: Floats
    start: Ints
    seconds: Floats

    @property
    def feasible(self) -> Bools:
        """Which conditions can be met."""
        return ~np.isnan(self.traction_kwh)

    @property
    def regenerated_kwh(self) -> Floats:
        """The electrical energy that each condition's brakes give back."""
        running_kws = np.r_[0, np.cumsum(self.seconds[REGEN], dtype=float)]
        end = self.start + self.runtimes_s.clip(0)[:, None, None, :]
        return (running_kws[end] - running_kws[self.start]) / 3600

    def run_seconds(self, run: Condition) -> Floats:
        """One run, second by second. Its load is that of the database's section."""
        index = self.coefficients.tolist().index
        extra_s = run.runtime_s - self.runtimes_s[run.section, 0]
        traction, brake = index(run.k_traction), index(run.k_brake)
        start = self.start[run.section, traction, brake, extra_s]
        return self.seconds[:, start : start + run.runtime_s]


def _runtimes(line: Line) -> Ints:
    low, high = line.runtime_change_range_s
    original_s = [section.runtime_s for section in line.sections]
    return np.add.outer(original_s, np.arange(low, high + 1))


def database_key(line: Line, control: str, step_m: float) -> str:
    """A digest of all that the runs depend on, the solver's source included."""
    inputs = (
        line.train,
        line.sections,
        [section._size for section in line.sections],
        line.gradients,
        line.curves,
        line.speed_limits,
        line.speed_limit_ms,
    )
    choices = (
        line.force_coefficients,
        line.runtime_change_range_s,
        line.runtime_tolerance_s,
        line.use_train_length,
    )
    solver = (FORMAT_VERSION, source_hash(__name__))
    content = repr((inputs, choices, solver, control, float(step_m)))
    return hashlib.sha256(content.encode()).hexdigest()[:24]


def build_database(
    line: Line,
    control: str = "improved",
    step_m: float = STEP_M,
    *,
    progress: bool = False,
    workers: int = -1,
) -> Database:
    """Solve every condition, without the cache.

    Parameters
    ----------
    control
        How the runs are driven: see ``drive``.
    step_m
        The step in m in which the motion is integrated.
    workers
        How many cores to use; -1 for all.
    """
    require_choice("control", control, CONTROLS)
    runtimes = _runtimes(line)
    shares = line.force_coefficients
    shape = (len(line.sections), len(shares), len(shares), runtimes.shape[1])
    lengths = np.broadcast_to(runtimes.clip(0)[:, None, None, :], shape)
    start = (np.cumsum(lengths) - lengths.ravel()).reshape(shape)
    seconds = np.zeros((3, lengths.sum()), np.float32)
    energy_kwh = np.full(shape, np.nan)

    def fill(section: int) -> None:
        count = int((runtimes[section] > 0).sum())
        if not count:
            return
        course = Course(line, line.sections[section], step_m)
        first_s = int(runtimes[section, -count])
        for brake, k_brake in enumerate(shares):
            for traction, k_traction in enumerate(shares):
                conditions = np.s_[section, traction, brake, -count:]
                plans = course.plans(control, k_traction, k_brake, first_s, count)
                runs = course.seconds(plans, k_traction, k_brake, first_s)
                begins = start[conditions]
                seconds[:, begins[0] : begins[0] + runs.shape[1]] = runs
                kw_s = np.add.reduceat(runs[TRACTION], begins - begins[0], dtype=float)
                energy_kwh[conditions] = np.where(found(plans), kw_s / 3600, np.nan)

    label = f"Database, {control} control" if progress else None
    in_threads(fill, range(len(line.sections)), label, workers)
    key = database_key(line, control, step_m)
    return Database(
        key, control, np.array(shares), runtimes, energy_kwh, start, seconds
    )


def _read(path: Path, key: str) -> Database | None:
    """The stored database, unless it is absent or stale, or its checksums fail."""
    try:
        with path.open("rb") as handle, np.load(handle, allow_pickle=False) as file:
            if file["format_version"] != FORMAT_VERSION or file["key"] != key:
                return None
            names = ("coefficients", "runtimes_s", "traction_kwh", "start", "seconds")
            return Database(key, str(file["control"]), *(file[name] for name in names))
    except Exception:  # reading a damaged file can raise nearly anything
        return None


def _prune(folder: Path) -> None:
    size = 0
    newest_first = sorted(folder.glob("*.npz"), key=lambda one: -one.stat().st_mtime)
    for count, path in enumerate(newest_first):
        size += path.stat().st_size
        if count >= 3 and size > CACHE_BYTES:
            path.unlink()


def load_database(
    line: Line,
    control: str = "improved",
    step_m: float = STEP_M,
    *,
    progress: bool = False,
) -> Database:
    """The database from the cache, where it is built and stored first if need be.

    Parameters
    ----------
    control
        How the runs are driven: see ``drive``.
    step_m
        The step in m in which the motion is integrated.
    """
    key = database_key(line, control, step_m)
    path = cache_folder() / "databases" / f"{key}.npz"
    stored = _read(path, key)
    database = stored or build_database(line, control, step_m, progress=progress)
    # A full disk, or another process's pruning, costs only the caching.
    with suppress(OSError, InputError):
        if stored:
            path.touch()
        else:
            with replacing(path) as partial:
                np.savez(partial, format_version=FORMAT_VERSION, **vars(database))
            _prune(path.parent)
    return database
