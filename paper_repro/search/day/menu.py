"""The ways in which each run of a day could be driven."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from paper_repro.driving.database import Database, load_database
from paper_repro.driving.motion import REGEN
from paper_repro.driving.solver import loaded
from paper_repro.line import Line
from paper_repro.search.genes import Catalogue
from paper_repro.search.problem import catalogue_of, for_hurrying
from paper_repro.support.compiled import Floats, Ints
from paper_repro.trips.service import Service

MOST_LOADS = 6
"""If a day has more different loads, the search rounds each up to one of this many."""
BAND_S = 20
"""Published runtimes of a section that lie in one such band share their runs."""
PAIRS = 8
"""For each runtime, the pairs of coefficients that are tried: the thriftiest."""
REGEN_WORTH = 0.9
"""What a regenerated kWh is roughly worth, for ranking those pairs."""


class Menu(NamedTuple):
    """A catalogue of *variants*: sections, each with a load and a band of runtimes.

    Attributes
    ----------
    variant
        By call, that of the run from it.
    pairs
        By variant and runtime, the indexes of ``k_traction`` and ``k_brake`` to try.
    own_kwh
        As ``catalogue.start``: traction less the worth of regeneration.
    ends_m
        By variant, where it starts and ends.
    """

    catalogue: Catalogue
    variant: Ints
    pairs: Ints
    own_kwh: Floats
    ends_m: Floats


def _own_kwh(database: Database) -> Floats:
    running_kws = np.r_[0, np.cumsum(database.seconds[REGEN], dtype=float)]
    end = database.start + database.runtimes_s.clip(0)[:, None, None, :]
    regenerated_kwh = (running_kws[end] - running_kws[database.start]) / 3600
    own_kwh = database.traction_kwh - REGEN_WORTH * regenerated_kwh
    return np.nan_to_num(own_kwh, nan=np.inf)


def menu_of(
    line: Line, service: Service, step_m: float, progress: bool
) -> tuple[Menu, Floats]:
    """The menu of some trips, and the coefficients that its indexes stand for."""
    legs = [leg for trip in service.trips for leg in trip.legs]
    section, runtime_s = np.array([(leg.section, leg.runtime_s) for leg in legs]).T
    load = np.array([leg.load for leg in legs])
    if len(np.unique(load)) > MOST_LOADS:
        levels = np.linspace(load.min(), load.max(), MOST_LOADS + 1)[1:]
        load = levels[np.searchsorted(levels, load)]
    quickest_s = np.full(len(line.sections), runtime_s.max())
    np.minimum.at(quickest_s, section, runtime_s)
    above_s = (runtime_s - quickest_s[section]) % BAND_S
    keys = np.column_stack([section, load, runtime_s - above_s])
    keys, variant = np.unique(keys, axis=0, return_inverse=True)
    sections = tuple(
        replace(loaded(line.sections[int(index)], share), runtime_s=int(seconds))
        for index, share, seconds in keys.tolist()
    )
    low_s, high_s = line.runtime_change_range_s
    changes_s = (low_s, high_s + int(above_s.max()))
    variants = for_hurrying(
        replace(line, sections=sections, runtime_change_range_s=changes_s)
    )
    database = load_database(variants, service.control, step_m, progress=progress)

    own_kwh, count = _own_kwh(database), len(line.force_coefficients)
    allowed_kwh = own_kwh[:, :count, :count].reshape(len(sections), count**2, -1)
    ranked = np.argsort(allowed_kwh, axis=1, kind="stable")[:, :PAIRS].transpose(
        0, 2, 1
    )
    last_calls = np.cumsum([len(trip.legs) for trip in service.trips])
    menu = Menu(
        catalogue_of(database),
        variant=np.insert(variant, last_calls, 0),  # no run leaves a last call
        pairs=np.ascontiguousarray(np.stack(np.divmod(ranked, count), axis=-1)),
        own_kwh=own_kwh,
        ends_m=np.array([(one.start_m, one.end_m) for one in sections]),
    )
    return menu, database.coefficients
