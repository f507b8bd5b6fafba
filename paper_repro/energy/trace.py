"""Trips for people to read: a row for each train and second, and who feeds whom."""

import numpy as np
import pandas as pd

from paper_repro.driving.runs import Runs
from paper_repro.energy.loads import loads_of
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.ring import wrapped
from paper_repro.support.compiled import Floats


def trace(runs: Runs, trips: Trips) -> pd.DataFrame:
    """A row for each train and second, standing included, in driving order.

    Positions and speeds are those at mid-second, and powers are electrical. Where the
    trips repeat, time wraps around.
    """
    loads = loads_of(runs, trips)
    conditions = trips.conditions()
    speeds_kmh = {
        one: run.speed_kmh(np.arange(one.runtime_s) + 0.5).round(3)
        for one, run in runs.driven(conditions).items()
    }
    leaving = (loads.first - loads.start_s)[trips.trip] + trips.departure_s
    speed_kmh = np.zeros(len(loads.position_m))
    for place, one in zip(leaving[trips.running], conditions, strict=True):
        speed_kmh[place : place + one.runtime_s] = speeds_kmh[one]
    trip, time_s = loads.by_place()
    return pd.DataFrame(
        {
            "train": np.take(trips.trains, trip),
            "time_s": time_s,
            "position_m": wrapped(loads.position_m, runs.line.ring_m),
            "speed_kmh": speed_kmh,
            "traction_kw": loads.traction_kw.astype(float),
            "regen_kw": loads.regen_kw.astype(float),
        }
    )


def spare_kw(line: Line, regen_kw: Floats) -> Floats:
    """What reaches other trains of one train's regeneration, by the cascade."""
    own_kw = np.minimum(regen_kw, line.train.auxiliary_power_w / 1000)
    return (1 - line.transmission_loss) * (regen_kw - own_kw)


def transfers(line: Line, trace: pd.DataFrame) -> pd.DataFrame:
    """Each spell in which one train feeds another's traction: when, where and how much.

    The cascade does not say which train feeds which, so each second's power is shared
    out in proportion.
    """
    spare = spare_kw(line, trace.regen_kw.to_numpy())
    trace = trace.assign(psi=line.psi(trace.position_m.to_numpy()), spare=spare)
    totals = trace.groupby(["psi", "time_s"])[["spare", "traction_kw"]].transform("sum")
    trace["scale"] = np.maximum(totals.spare, totals.traction_kw)
    pairs = trace[trace.spare > 0].merge(
        trace[trace.traction_kw > 0], on=["psi", "time_s"], suffixes=("", "_taker")
    )
    keys = ["psi", "train", "train_taker", "time_s"]
    pairs = pairs[pairs.train != pairs.train_taker].sort_values(keys)
    pairs["kwh"] = pairs.spare * pairs.traction_kw_taker / pairs.scale / 3600
    starts_a_spell = (pairs[keys].diff() != [0, 0, 0, 1]).any(axis=1)
    return pairs.groupby(starts_a_spell.cumsum()).agg(
        psi=("psi", "first"),
        giver=("train", "first"),
        taker=("train_taker", "first"),
        time_s=("time_s", "mean"),
        giver_m=("position_m", "mean"),
        taker_m=("position_m_taker", "mean"),
        kwh=("kwh", "sum"),
    )
