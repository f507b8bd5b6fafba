"""Arithmetic on a ring, where stations and positions count on from lap to lap."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from paper_repro.support.compiled import NO_ALLOCATION


@register_jitable(forceinline=True, **NO_ALLOCATION)
def wrapped(position_m: Any, ring_m: tuple[float, float]) -> Any:
    """Positions within one lap of a ring. It works in kernels and outside.

    ``ring_m`` is where that lap starts, and its length; a length of 0 is no ring.
    """
    start_m, length_m = ring_m
    if not length_m:
        return position_m
    return position_m - (position_m - start_m) // length_m * length_m


def shorter_way(steps: Any, stations: int) -> Any:
    """The stations from one to another on a ring; negative if it is nearer down."""
    return (steps + stations // 2) % stations - stations // 2


def in_first_lap(origin: Any, destination: Any, stations: int) -> tuple[Any, Any]:
    """The indexes of a run's ends, such that it is the same run in each lap."""
    behind = np.minimum(origin, destination) // stations * stations
    return origin - behind, destination - behind


def ways_round(steps: Any, stations: int, usual: int = 0) -> Any:
    """``shorter_way`` for a trip's runs; but an express keeps to one way.

    Where none of them leads to a neighbour, it goes the ``usual`` way if there is one.
    """
    shorter = shorter_way(steps, stations)
    ways = {int(step) for step in shorter if abs(step) == 1} or {usual} - {0}
    if len(ways) != 1:
        return shorter
    [way] = ways
    return way * (way * steps % stations)
