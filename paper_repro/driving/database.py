"""The trajectory database: a dense block of ``Runs``, which kernels pick from."""

from contextlib import suppress
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from paper_repro.driving.course import LOSSES, Sampled, found
from paper_repro.driving.motion import REGEN, TRACTION
from paper_repro.driving.runs import Condition, Runs, driving_inputs
from paper_repro.line import Line
from paper_repro.ring import in_first_lap
from paper_repro.support.compiled import Floats, Ints, inline_kernel
from paper_repro.support.errors import InputError
from paper_repro.support.parallel import in_threads
from paper_repro.support.source import source_hash
from paper_repro.support.storage import cache_folder, digest, replacing

CACHE_BYTES = 2**30
"""The cache drops the databases used longest ago once it is larger than this."""


class Database(NamedTuple):
    """The best run for each section, pair of coefficients and runtime.

    Attributes
    ----------
    start
        By section, ``k_traction``, ``k_brake`` and runtime: the run's first column in
        ``seconds``, or -1 where it cannot be driven.
    traction_kwh, regenerated_kwh
        Likewise, its electrical energies, or NaN.
    losses_kwh
        Likewise, and then by its ``LOSSES``.
    first_runtime_s, ends_m
        By section, the runtime that comes first, and where it starts and ends.
    coefficients
        The shares of full force that the indexes stand for.
    seconds
        All runs side by side, as ``Course.sampled`` gives them.

    References
    ----------
    Zhou et al. (2018), section 4.1.
    """

    start: Ints
    traction_kwh: Floats
    regenerated_kwh: Floats
    losses_kwh: Floats
    first_runtime_s: Ints
    ends_m: Floats
    coefficients: Floats
    seconds: Floats


@inline_kernel
def column_of(
    database: Database, run: int, traction: int, brake: int, runtime_s: int
) -> int:
    """``start`` for the indexes of a section and two coefficients, and any runtime."""
    extra_s = runtime_s - database.first_runtime_s[run]
    if not 0 <= extra_s < database.start.shape[3]:
        return -1
    return int(database.start[run, traction, brake, extra_s])


class Extent(NamedTuple):
    """What a database holds: some runs, changes to their runtimes, and forces."""

    around: tuple[Condition, ...]
    changes_s: tuple[int, int]
    coefficients: tuple[float, ...]

    @classmethod
    def of(cls, line: Line) -> "Extent":
        """All that a timetable of the line may choose."""
        order = {one.code: index for index, one in enumerate(line.stations)}
        origins = np.array([order[one.origin] for one in line.sections])
        destinations = origins + [one.direction for one in line.sections]
        ends = np.transpose(in_first_lap(origins, destinations, len(order))).tolist()
        around = tuple(
            Condition(origin, destination, runtime_s=one.runtime_s)
            for (origin, destination), one in zip(ends, line.sections, strict=True)
        )
        return cls(around, line.runtime_change_range_s, line.force_coefficients)


@cache
def _solver_version() -> str:
    return source_hash([(__name__, "build_database")])


def database_key(runs: Runs, extent: Extent) -> str:
    """A digest of all that the runs depend on, the solver's source included."""
    solver = (_solver_version(), runs.control, float(runs.step_m))
    return digest(driving_inputs(runs.line), solver, extent)


def build_database(
    runs: Runs, extent: Extent | None = None, progress: bool = False, workers: int = -1
) -> Database:
    """Solve every condition, without the cache. By default the extent is the line's."""
    around, (low_s, high_s), coefficients = extent or Extent.of(runs.line)
    runtimes = np.add.outer([one.runtime_s for one in around], range(low_s, high_s + 1))
    shape = (len(around), len(coefficients), len(coefficients), runtimes.shape[1])
    lengths = np.broadcast_to(runtimes.clip(0)[:, None, None, :], shape)
    start = (np.cumsum(lengths) - lengths.ravel()).reshape(shape)
    seconds = np.zeros((3, lengths.sum()), np.float32)
    kwh = np.full((2, *shape), np.nan)

    losses_kwh = np.zeros((*shape, len(LOSSES)))

    def fill(section: int) -> None:
        course = runs.course(around[section])
        count = int((runtimes[section] > 0).sum())
        first_s = int(runtimes[section, -count])
        indexes = range(len(coefficients) if count else 0)
        for brake, traction in product(indexes, repeat=2):
            pair = (coefficients[traction], coefficients[brake])
            plans = course.plans(
                runs.control_of(around[section]), *pair, first_s, count
            )
            block, lost_kwh = course.sampled(plans, *pair, first_s)
            losses_kwh[section, traction, brake, -count:] = lost_kwh
            begins = start[section, traction, brake, -count:]
            seconds[:, begins[0] : begins[0] + block.shape[1]] = block
            powers_kw = block[[TRACTION, REGEN]].astype(float)
            sums = np.add.reduceat(powers_kw, begins - begins[0], axis=1) / 3600
            kwh[:, section, traction, brake, -count:] = np.where(
                found(plans), sums, np.nan
            )

    label = f"Database, {runs.control_of(around[0])} control" if progress else None
    in_threads(fill, range(len(around)), label, workers)
    start[np.isnan(kwh[0])] = -1
    ends_m = runs.line.positions_m([one[:2] for one in around])
    first_s = runtimes[:, 0].copy()
    return Database(
        start,
        kwh[0],
        kwh[1],
        losses_kwh,
        first_s,
        ends_m,
        np.array(coefficients),
        seconds,
    )


def _look_up(database: Database, extent: Extent, run: Condition) -> Sampled | None:
    """A run, if the database has it."""
    coefficients = extent.coefficients
    if run.k_traction not in coefficients or run.k_brake not in coefficients:
        return None
    pair = (coefficients.index(run.k_traction), coefficients.index(run.k_brake))
    way = run[:5]
    for section in (n for n, one in enumerate(extent.around) if one[:5] == way):
        extra_s = run.runtime_s - database.first_runtime_s[section]
        starts = database.start[section, *pair]
        if 0 <= extra_s < len(starts) and (start := starts[extra_s]) >= 0:
            seconds = database.seconds[:, start : start + run.runtime_s].copy()
            return Sampled(seconds, database.losses_kwh[section, *pair, [extra_s]])
    return None


def _read(path: Path) -> Database | None:
    """The stored database, unless it is absent or its checksums fail."""
    try:
        with path.open("rb") as handle, np.load(handle, allow_pickle=False) as file:
            return Database(**file)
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
    runs: Runs, extent: Extent | None = None, progress: bool = False
) -> Database:
    """The database from the cache, where it is built and stored first if need be."""
    extent = extent or Extent.of(runs.line)
    key = database_key(runs, extent)
    if database := runs.solved.database.get(key):
        return database
    path = cache_folder() / "databases" / f"{key}.npz"
    stored = _read(path)
    database = stored or build_database(runs, extent, progress)
    runs.solved.database = {key: database}
    runs.solved.look_up = partial(_look_up, database, extent)
    # A full disk, or another process's pruning, costs only the caching.
    with suppress(OSError, InputError):
        if stored:
            path.touch()
        else:
            with replacing(path) as new:
                np.savez(new, **database._asdict())
            _prune(path.parent)
    return database
