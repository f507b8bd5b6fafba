"""A candidate timetable as a vector of whole numbers, and the runs that it picks."""

from typing import NamedTuple

from numba.extending import register_jitable

from paper_repro.support.compiled import NO_ALLOCATION, Floats, Ints, inline_kernel


class Parts(NamedTuple):
    """Views of a vector of *genes*. This is the one place that knows their order.

    Attributes
    ----------
    times
        Each run's runtime and then the turnaround, in s. Their sum fixes the cycle.
    runtimes, turnaround
        The same apart. The turnaround is a vector of one.
    headways
        In s.
    forces
        For each run the index of its ``k_traction``, then for each that of ``k_brake``.
    traction, brake
        The same apart.
    """

    times: Ints
    runtimes: Ints
    turnaround: Ints
    headways: Ints
    forces: Ints
    traction: Ints
    brake: Ints


@register_jitable(forceinline=True, **NO_ALLOCATION)
def split(genes: Ints, runs: int) -> Parts:
    """The parts of a timetable of so many runs. It works in kernels and outside."""
    times, forces = genes[: runs + 1], genes[len(genes) - 2 * runs :]
    headways = genes[len(times) : len(genes) - len(forces)]
    return Parts(
        times,
        times[:runs],
        times[runs:],
        headways,
        forces,
        forces[:runs],
        forces[runs:],
    )


class Catalogue(NamedTuple):
    """The trajectory database as the kernels read it.

    Attributes
    ----------
    start
        By run, ``k_traction``, ``k_brake`` and runtime: the first column in
        ``seconds``, or -1 where no such run can be driven.
    first_runtime_s
        By run, the runtime that comes first in ``start``.
    seconds
        All runs second by second, as in ``Database``.
    """

    start: Ints
    first_runtime_s: Ints
    seconds: Floats


@inline_kernel
def column_of(
    catalogue: Catalogue, run: int, traction: int, brake: int, runtime_s: int
) -> int:
    """Where a run's seconds are stored, or -1 if it cannot be driven so."""
    extra_s = runtime_s - catalogue.first_runtime_s[run]
    if not 0 <= extra_s < catalogue.start.shape[3]:
        return -1
    return int(catalogue.start[run, traction, brake, extra_s])


@inline_kernel
def can_drive(catalogue: Catalogue, parts: Parts, run: int, runtime_s: int) -> bool:
    """Whether a run can keep a runtime with the forces that its genes give it."""
    traction, brake = parts.traction[run], parts.brake[run]
    return column_of(catalogue, run, traction, brake, runtime_s) >= 0
