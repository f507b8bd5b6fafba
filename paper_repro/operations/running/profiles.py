"""*Profiles*: the few runtimes that an automatic driver holds for each section.

Method
------
A day under the ``table`` policy shows how late trains are when they leave. Each of
those departures would take the profile that is cheapest for it by ``lookahead``.
Profiles are added one by one so that the sum is least, and then each is offered a
change.
"""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from paper_repro.energy.trips import Trips
from paper_repro.operations.run_options import RunOptions
from paper_repro.operations.running.dispatch import Dispatch
from paper_repro.operations.running.lookahead import (
    EARLIEST_S,
    LATEST_S,
    Choices,
)
from paper_repro.support.compiled import Floats, Ints

OUT_OF_REACH_KWH = 1e4
"""The cost of a departure that no profile suits."""


def runtimes_by_section(trips: Trips) -> list[Counter[int]]:
    """By section, how often some trips have each runtime."""
    runtimes_s = trips.runtime_s
    sections = range(2 * trips.each_way)
    return [Counter(runtimes_s[trips.section == one].tolist()) for one in sections]


def _costs_kwh(
    options: RunOptions,
    choices: Choices,
    onward_kwh: Floats,
    day: Dispatch,
    calls: Ints,
    runtime_s: int,
) -> Floats:
    """What some departures would cost to the end of their trips, with a profile."""
    variant = choices.variant[calls]
    allowed = choices.least_s[calls] <= runtime_s
    allowed &= runtime_s <= choices.most_s[calls]
    extra_s = np.where(allowed, runtime_s - choices.first_runtime_s[variant], 0)
    late_s = day.ready_s[calls] + runtime_s - choices.due.arrival_s[calls + 1]
    state = late_s.clip(-EARLIEST_S, LATEST_S) + EARLIEST_S
    kwh = options.net_kwh[variant, extra_s] + onward_kwh[calls, state]
    return np.where(allowed & np.isfinite(kwh), kwh, OUT_OF_REACH_KWH)


def _cheapest_few(costs_kwh: Floats, kept: int, count: int) -> list[int]:
    """Rows whose least costs have a small sum. They include the first ``kept``."""

    def best_beside(rows: list[int]) -> int:
        least_kwh = costs_kwh[rows].min(axis=0, initial=np.inf)
        return int(np.minimum(costs_kwh, least_kwh).sum(axis=1).argmin())

    rows = list(range(kept))
    while len(rows) < min(count, len(costs_kwh)):
        rows.append(best_beside(rows))
    for place in 2 * list(range(kept, len(rows))):
        rows[place] = best_beside(rows[:place] + rows[place + 1 :])
    return sorted(set(rows))


def choose_profiles(
    options: RunOptions,
    choices: Choices,
    onward_kwh: Floats,
    day: Dispatch,
    kept: Sequence[Sequence[int]],
    count: int,
) -> list[list[int]]:
    """By section, at most ``count`` runs, with those that must be ``kept``."""
    chosen = []
    for section, own in enumerate(kept):
        candidates = list(own)
        for variant in np.flatnonzero(options.section == section):
            extras_s = np.flatnonzero(options.offered[variant])
            candidates += (choices.first_runtime_s[variant] + extras_s).tolist()
        candidates = list(dict.fromkeys(candidates))
        calls = np.flatnonzero(choices.due.section == section)
        cost_kwh = partial(_costs_kwh, options, choices, onward_kwh, day, calls)
        costs_kwh = np.array([cost_kwh(profile) for profile in candidates])
        rows = _cheapest_few(costs_kwh, len(own), count) if len(calls) else []
        chosen.append([candidates[row] for row in rows])
    return chosen
