"""Sums over the trains that are in one part of the line, second by second."""

from collections.abc import Iterator

import numpy as np

from paper_repro.operation.loads import Loads, count_up
from paper_repro.support.compiled import Floats, Ints, light_kernel

WINDOW_S = 4096
"""Sums are made for this many seconds at a time, so a long day needs no more memory."""


@light_kernel
def _add_up(
    values: Floats, first: Ints, length: Ints, slot: Ints, sums: Floats
) -> None:
    """Add each passage's values into ``sums`` from its slot on, as far as they fit."""
    for passage in range(len(first)):
        skipped = max(-slot[passage], 0)
        count = min(length[passage], sums.shape[1] - slot[passage]) - skipped
        for row in range(len(values) if count > 0 else 0):
            source = values[row, first[passage] + skipped :]
            target = sums[row, slot[passage] + skipped :]
            for second in range(count):
                target[second] += source[second]


def _passages(loads: Loads, part: Ints) -> tuple[Ints, Ints, Ints]:
    """Each spell of a trip in one part: its first place, its length and its start."""
    borders = np.flatnonzero(np.diff(part)) + 1
    cuts = np.unique(np.r_[borders, loads.first, loads.first + loads.length])
    first_cut = np.searchsorted(cuts, loads.first)
    spells = np.searchsorted(cuts, loads.first + loads.length) - first_cut
    cut = np.repeat(first_cut, spells) + count_up(spells)
    start_s = np.repeat(loads.start_s - loads.first, spells) + cuts[cut]
    return cuts[cut], np.diff(cuts)[cut], start_s


def sums_by_part(
    loads: Loads, part: Ints, values: Floats
) -> Iterator[tuple[int, Ints, Floats]]:
    """Sum quantities over the trains in each part of the line.

    Parameters
    ----------
    loads
        The trains.
    part
        The part of the line at each place of the loads' patterns.
    values
        A row for each quantity, with its value at each place of the patterns.

    Yields
    ------
    tuple
        A part, some times in s, and a row of sums at those times for each quantity.
        A part may come several times, and times at which it is empty may be left out.
    """
    all_first, all_length, all_start_s = _passages(loads, part)
    order = np.lexsort((all_start_s, part[all_first]))
    for mine in np.split(order, np.flatnonzero(np.diff(part[all_first[order]])) + 1):
        first, length, start_s = all_first[mine], all_length[mine], all_start_s[mine]
        laps, start_s = loads.laps(start_s)
        first, length = np.tile(first, laps), np.tile(length, laps)
        end_s = loads.repeat_s or (start_s + length).max()
        for begin_s in range(0 if loads.repeat_s else start_s.min(), end_s, WINDOW_S):
            slot, size = start_s - begin_s, min(WINDOW_S, end_s - begin_s)
            if ((slot < size) & (slot + length > 0)).any():
                sums = np.zeros((len(values), size))
                _add_up(values, first, length, slot, sums)
                yield int(part[first[0]]), begin_s + np.arange(size), sums
