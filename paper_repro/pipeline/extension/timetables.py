"""Timetables beyond the paper's: the best, on the cascade and on the network."""

from dataclasses import replace
from functools import partial

import pandas as pd

from paper_repro.energy.plans import trips_of
from paper_repro.line import DIRECTIONS
from paper_repro.operations import handover
from paper_repro.operations.optimisation import optimise
from paper_repro.pipeline.study import Study, remembered
from paper_repro.search.anneal import LONG_CHAIN
from paper_repro.timetable import Timetable, original_timetable

SEARCHES = {
    "best": ("paper", "cascade", None),
    "steady": ("steady", "cascade", None),
    "network": ("steady", "network", None),
    "network_journeys": ("steady", "network", "journeys"),
}
"""By a timetable's name: its period, its supply, and what it keeps."""


@remembered
def best_timetable(study: Study, name: str = "best") -> Timetable:
    """The result of one of the ``SEARCHES``, under optimal control."""
    period, supply, keep = SEARCHES[name]
    budget = study.parameters.evaluations
    if name == "steady":  # it gains next to nothing from a longer search
        budget = max(budget // 2, min(budget, LONG_CHAIN))
    if supply == "network":
        budget = study.parameters.network_evaluations
    wanted = {"period": period, "supply": supply, "keep": keep, "evaluations": budget}
    search = partial(optimise, study.searched_line, **dict(study.effort, **wanted))
    return study.stored.timetable(name, lambda: search().timetable)


def advice(study: Study, timetable: Timetable) -> pd.DataFrame:
    """For one train, since all drive alike."""
    alone = trips_of(study.line, replace(timetable, headways_s=()))
    table = handover.advice(study.runs(timetable.control), alone)
    unused = "trip runtime_s load k_traction k_brake control motors_only_above_kmh"
    return table.drop(columns=unused.split())


def rides(study: Study, timetable: Timetable) -> dict[str, float]:
    """A timetable's journeys, and how rides between any two stations have changed."""
    before = trips_of(study.line, original_timetable(study.line))
    after = trips_of(study.line, timetable)
    change_s = after.rides_s() - before.rides_s()
    journeys_s = after.arrival_s[after.last] - after.start_s
    ways = (f"{DIRECTIONS[way]}_s" for way in study.line.directions)
    return dict(zip(ways, journeys_s, strict=False)) | {
        "mean_trip_change_s": change_s.mean(),
        "greatest_gain_s": -change_s.min(),
        "greatest_loss_s": change_s.max(),
    }
