"""The ways in which each run of a day could be driven."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from paper_repro.driving.database import load_database
from paper_repro.driving.solver import loaded
from paper_repro.line import Line
from paper_repro.search.movements import Catalogue
from paper_repro.search.problem import catalogue_of, for_hurrying
from paper_repro.support.compiled import Floats, Ints
from paper_repro.trips.service import Service

MOST_LOADS = 6
"""If a day has more different loads, the search rounds each up to one of this many."""
BAND_S = 20
"""Published runtimes of a section that lie in one such band share their runs."""
PAIRS = 8
"""For each runtime, the pairs of coefficients that are tried: the thriftiest."""
RANKING_WORTH = 0.9
"""What a regenerated kWh is roughly worth, for ranking those pairs."""


Profile = tuple[int, int, int]
"""A runtime in s, and the indexes of ``k_traction`` and ``k_brake``."""


class RunOptions(NamedTuple):
    """A catalogue of *variants*: sections, each with a load, size and runtime band.

    Attributes
    ----------
    variant
        By call, that of the run from it.
    pairs
        By variant and runtime, the indexes of ``k_traction`` and ``k_brake`` to try,
        the thriftiest first; -1 where there are no more.
    own_kwh
        As ``catalogue.start``: traction less the worth of regeneration.
    ends_m
        By variant, where it starts and ends.
    coefficients
        The shares of full force that the indexes stand for.
    regenerated_kwh
        As ``own_kwh``: what the brakes give back.
    section
        By variant, its index among the line's.
    """

    catalogue: Catalogue
    variant: Ints
    pairs: Ints
    own_kwh: Floats
    ends_m: Floats
    coefficients: Floats
    regenerated_kwh: Floats
    section: Ints


def run_options(
    line: Line, service: Service, step_m: float, progress: bool = False
) -> RunOptions:
    """The ways to drive the runs of some trips."""
    legs = [leg for trip in service.trips for leg in trip.legs]
    section, runtime_s = np.array([(leg.section, leg.runtime_s) for leg in legs]).T
    load = np.array([leg.load for leg in legs])
    if len(np.unique(load)) > MOST_LOADS:
        levels = np.linspace(load.min(), load.max(), MOST_LOADS + 1)[1:]
        load = levels[np.searchsorted(levels, load)]
    quickest_s = np.full(len(line.sections), runtime_s.max())
    np.minimum.at(quickest_s, section, runtime_s)
    above_s = (runtime_s - quickest_s[section]) % BAND_S
    size = [leg.size for leg in legs]
    keys = np.column_stack([section, load, size, runtime_s - above_s])
    keys, variant = np.unique(keys, axis=0, return_inverse=True)
    sections = tuple(
        replace(loaded(line.sections[int(index)], share, cars), runtime_s=int(seconds))
        for index, share, cars, seconds in keys.tolist()
    )
    low_s, high_s = line.runtime_change_range_s
    changes_s = (low_s, high_s + int(above_s.max()))
    variants = replace(line, sections=sections, runtime_change_range_s=changes_s)
    variants = for_hurrying(variants)
    database = load_database(variants, service.control, step_m, progress=progress)

    regenerated_kwh = database.regenerated_kwh
    own_kwh = database.traction_kwh - RANKING_WORTH * regenerated_kwh
    own_kwh = np.nan_to_num(own_kwh, nan=np.inf)
    count = len(line.force_coefficients)
    allowed_kwh = own_kwh[:, :count, :count].reshape(len(sections), count**2, -1)
    ranked = np.argsort(allowed_kwh.transpose(0, 2, 1), kind="stable")[..., :PAIRS]
    last_calls = np.cumsum([len(trip.legs) for trip in service.trips])
    return RunOptions(
        catalogue_of(database),
        variant=np.insert(variant, last_calls, 0),  # no run leaves a last call
        pairs=np.ascontiguousarray(np.stack(np.divmod(ranked, count), axis=-1)),
        own_kwh=own_kwh,
        ends_m=np.array([(one.start_m, one.end_m) for one in sections]),
        coefficients=database.coefficients,
        regenerated_kwh=regenerated_kwh,
        section=keys[:, 0].astype(np.int64),
    )


def only(options: RunOptions, runs: Sequence[Sequence[Profile]]) -> RunOptions:
    """The options with only some runs, which are listed by section."""
    pairs = np.full((*options.pairs.shape[:2], max(map(len, runs)), 2), -1)
    for variant, section in enumerate(options.section):
        for runtime_s, traction, brake in runs[section]:
            extra_s = runtime_s - options.catalogue.first_runtime_s[variant]
            if 0 <= extra_s < pairs.shape[1]:
                listed = pairs[variant, extra_s]
                listed[listed[:, 0].argmin()] = traction, brake
    return options._replace(pairs=pairs)


def full_force_only(options: RunOptions) -> RunOptions:
    """The options with no partial force."""
    full = len(options.coefficients) - 1
    return options._replace(pairs=np.full((*options.pairs.shape[:2], 1, 2), full))
