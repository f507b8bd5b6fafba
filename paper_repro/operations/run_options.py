"""The runtimes in which each run of a day could be driven."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from paper_repro.driving.database import Database, Extent, load_database
from paper_repro.driving.regenerative import REGEN_WORTH
from paper_repro.driving.runs import Condition, Runs
from paper_repro.energy.trips import Trips
from paper_repro.operations.running.dispatch import RECOVERY_PERCENT
from paper_repro.support.compiled import Bools, Floats, Ints

MOST_LOADS = 6
"""If a day has more different loads, the search rounds each up to one of this many."""
BAND_S = 20
"""Published runtimes of a section that lie in one such band share their runs."""


class RunOptions(NamedTuple):
    """A database of *variants*: sections, each with a load, cars, control and band.

    All its runs may use full force.

    Attributes
    ----------
    variant
        By call, that of the run from it.
    net_kwh, offered
        By variant and runtime, from the database's first: traction less the worth of
        regeneration, which is infinite below the minimum; and whether it may be chosen.
    section
        By variant, its index among the line's.
    """

    database: Database
    variant: Ints
    net_kwh: Floats
    offered: Bools
    section: Ints

    def only(self, runtimes_s: Sequence[Sequence[int]]) -> "RunOptions":
        """The options with only some runtimes, which are listed by section."""
        stored_s = self.database.first_runtime_s[:, None] + range(self.offered.shape[1])
        listed = [
            np.isin(row, runtimes_s[n])
            for row, n in zip(stored_s, self.section, strict=True)
        ]
        return self._replace(offered=self.offered & listed)


def run_options(
    runs: Runs, trips: Trips, further_s: int = 0, progress: bool = False
) -> RunOptions:
    """The ways to drive some trips: within the line's range, or so much further."""
    line = runs.line
    calls = trips.running
    section = trips.section[calls]
    runtime_s = trips.runtime_s[calls]
    load = trips.load[calls]
    if len(np.unique(load)) > MOST_LOADS:
        levels = np.linspace(load.min(), load.max(), MOST_LOADS + 1)[1:]
        load = levels[np.searchsorted(levels, load)]
    quickest_s = np.full(len(line.sections), runtime_s.max())
    np.minimum.at(quickest_s, section, runtime_s)
    above_s = (runtime_s - quickest_s[section]) % BAND_S
    trip = trips.trip[calls]
    controls, control = np.unique(trips.controls, return_inverse=True)
    train = (load, trips.car_ratio[trip], control[trip])
    keys = (section, *trips.ends, *train, runtime_s - above_s)
    distinct, chosen = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
    around = tuple(
        Condition(int(a), int(b), share, cars, str(controls[int(n)]), runtime_s=int(s))
        for _, a, b, share, cars, n, s in distinct.tolist()
    )
    low_s, high_s = line.runtime_change_range_s
    high_s = max(high_s + further_s + int(above_s.max()), 0)
    # A late train hurries, so the database reaches further down.
    longest_s = max(one.runtime_s for one in around) + high_s
    low_s = min(low_s - further_s, 0) - longest_s * RECOVERY_PERCENT // 100
    database = load_database(runs, Extent(around, (low_s, high_s), (1.0,)), progress)

    net_kwh = database.traction_kwh - REGEN_WORTH * database.regenerated_kwh
    net_kwh = np.nan_to_num(net_kwh[:, 0, 0], nan=np.inf)
    variant = np.zeros(len(trips.section), np.int64)
    variant[calls] = chosen
    sections = distinct[:, 0].astype(np.int64)
    return RunOptions(database, variant, net_kwh, net_kwh < np.inf, sections)
