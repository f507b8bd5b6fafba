"""A section's track, cut into the cells in which the motion is integrated."""

from bisect import bisect_left, bisect_right

import numpy as np

from paper_repro.driving.motion import LIMIT, TRACK_FORCE, X
from paper_repro.line import DOWN, Line, Section, Stretch, integral
from paper_repro.schema import GRAVITY
from paper_repro.support.compiled import Floats

LONG_RUN_M = 5000.0
"""Beyond this length the step grows with the run, so that the cells do not multiply."""
NEAR_A_STOP = np.array([0.002, 0.02, 0.1, 0.25, 0.5, 0.8, 1.2, 1.8, 2.5])
"""Extra nodes, in steps from each stop, where a metre takes long."""
START, END, VALUE = range(3)


def _ahead(stretches: tuple[Stretch, ...], section: Section, behind_m: float) -> Floats:
    """The stretches that touch a run, in driving order, measured from its start."""
    low, high = sorted((section.start_m, section.end_m))
    first = bisect_left(stretches, low - behind_m, key=lambda one: one.end_m)
    last = bisect_right(stretches, high + behind_m, key=lambda one: one.start_m)
    table = np.array(stretches[first:last], dtype=float).reshape(-1, 3)
    table = table[:: section.direction]
    ends = (table[:, [START, END]] - section.start_m) * section.direction
    table[:, [START, END]] = np.sort(ends, axis=1)
    return table[(table[:, END] > -behind_m) & (table[:, START] < section.length_m)]


def _nodes(
    length_m: float, step_m: float, limit_changes: Floats, slope_changes: Floats
) -> Floats:
    """Nodes on each change of limit, on uncrowded changes of slope, and between."""
    near = step_m * NEAR_A_STOP
    near = near[near < length_m / 3]
    starting = np.r_[0.0, step_m * 1e-6, step_m * 5e-5, near]
    stopping = np.r_[length_m - near, length_m]
    fixed = np.unique(np.r_[starting, limit_changes.round(6), stopping])
    fixed = fixed[(fixed >= 0) & ((fixed < length_m - 1e-4) | (fixed == length_m))]

    slopes = slope_changes[(slope_changes > 0) & (slope_changes < length_m)]
    _, one_in_each_step = np.unique(slopes // step_m, return_index=True)
    slopes = slopes[one_in_each_step]
    after = np.searchsorted(fixed, slopes)
    clear_m = np.minimum(fixed[after] - slopes, slopes - fixed[after - 1])
    fixed = np.union1d(fixed, slopes[clear_m > 0.01])

    parts = np.ceil(np.diff(fixed) / step_m - 1e-6).clip(1)
    return np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], fixed)


def _climb(stretches: Floats, nodes: Floats, train_m: float) -> Floats:
    """The integral of the stretches up to each node, averaged over the train behind."""
    if not train_m:
        return integral(tuple(map(Stretch._make, stretches)), nodes)

    # Each end of a stretch adds a parabola from there on. Their sum is one parabola.
    edges = stretches[:, [START, END]].clip(-train_m, nodes[-1]).ravel()
    jumps = np.outer(stretches[:, VALUE], [1, -1]).ravel()
    sums = [np.r_[0, np.cumsum(jumps * edges**power)] for power in range(3)]

    def integrated_twice(x: Floats) -> Floats:
        square, linear, constant = (one[np.searchsorted(edges, x)] for one in sums)
        return (square * x**2 - 2 * linear * x + constant) / 2

    return (integrated_twice(nodes) - integrated_twice(nodes - train_m)) / train_m


def _speed_limits(line: Line, limits: Floats, nodes: Floats, train_m: float) -> Floats:
    """In each cell, the lowest limit under any part of the train, in m/s."""
    head = (nodes[:-1] + nodes[1:]) / 2
    tail = head - train_m
    first = np.searchsorted(limits[:, END], tail)
    after = np.searchsorted(limits[:, START], head, side="right")
    values = np.r_[limits[:, VALUE], np.inf]
    lowest = np.minimum.reduceat(values, np.column_stack([first, after]).ravel())[::2]
    listed = np.where(first < after, lowest, np.inf)
    # Where some of the train is on no listed stretch, the line's own limit holds too.
    limited = tuple(Stretch(start, end, 1.0) for start, end, _ in limits.tolist())
    under_m = integral(limited, head) - integral(limited, tail)
    covered = np.isfinite(listed) & (under_m >= train_m - 1e-6)
    limit = np.where(covered, listed, np.minimum(listed, line.speed_limit_ms))
    return limit.clip(max=line.train.max_speed_ms)


def cut_track(line: Line, section: Section, step_m: float) -> tuple[Floats, Floats]:
    """Cut a section into cells of about ``step_m`` metres.

    A curve counts as a climb of ``curve_resistance_m / radius`` per mille.

    Returns
    -------
    cells
        A row for each node, with the columns that ``motion`` names. The braking curves
        are not yet drawn.
    height_m
        The height of each node above the first.
    """
    train_m = line.train.length_m if line.use_train_length else 0.0
    own = line.speed_limits_down if section.direction == DOWN else None
    tables = (line.speed_limits if own is None else own, line.gradients, line.curves)
    limits, slopes, bends = (
        _ahead(line.repeated(table), section, train_m) for table in tables
    )
    slopes[:, VALUE] *= section.direction
    bends[:, VALUE] = line.train.curve_resistance_m / bends[:, VALUE] / 1000

    step_m *= max(1.0, section.length_m / LONG_RUN_M)
    # Where a limit goes on in the next row, nothing changes.
    goes_on = (limits[1:, [START, VALUE]] == limits[:-1, [END, VALUE]]).all(axis=1)
    edges = np.setdiff1d(limits[:, [START, END]], limits[1:, START][goes_on])
    limit_changes = np.r_[edges, edges + train_m]
    slope_changes = slopes[:, [START, END]].ravel()
    nodes = _nodes(section.length_m, step_m, limit_changes, slope_changes)

    height_m = _climb(slopes, nodes, train_m)
    rise_m = np.diff(height_m + _climb(bends, nodes, train_m))
    weight_n = line.train.mass_kg(section.passengers) * GRAVITY
    cells = np.zeros((len(nodes), 5))
    cells[:, X] = nodes
    cells[:-1, LIMIT] = _speed_limits(line, limits, nodes, train_m) ** 2 / 2
    cells[:-1, TRACK_FORCE] = weight_n * rise_m / np.diff(nodes)
    return cells, height_m - height_m[0]
