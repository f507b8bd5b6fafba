"""Which train's braking feeds which train's motoring, from a trace."""

import numpy as np
import pandas as pd

from paper_repro.line import Line
from paper_repro.supply.cascade import spare_kw


def transfers(line: Line, trace: pd.DataFrame) -> pd.DataFrame:
    """Each spell in which one train feeds another's traction: when, where and how much.

    The cascade does not say which train feeds which, so each second's power is shared
    out in proportion.

    Parameters
    ----------
    trace
        From ``trace``.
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
