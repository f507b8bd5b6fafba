"""Which train's braking feeds which train's motoring, from a trace."""

import numpy as np
import pandas as pd

from paper_repro.line import Line
from paper_repro.supply.cascade import spare_kw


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
    pairs = pairs[pairs.train != pairs.train_taker].sort_values(
        ["psi", "train", "train_taker", "time_s"]
    )
    pairs["kwh"] = pairs.spare * pairs.traction_kw_taker / pairs.scale / 3600
    spell = (
        (pairs[["psi", "train", "train_taker", "time_s"]].diff() != [0, 0, 0, 1])
        .any(axis=1)
        .cumsum()
    )
    return pairs.groupby(spell).agg(
        psi=("psi", "first"),
        giver=("train", "first"),
        taker=("train_taker", "first"),
        time_s=("time_s", "mean"),
        giver_m=("position_m", "mean"),
        taker_m=("position_m_taker", "mean"),
        kwh=("kwh", "sum"),
    )


def followers_that_gain_most(
    before: pd.DataFrame, after: pd.DataFrame, preferred_psi: int
) -> tuple[int, int] | None:
    """A PSI, and the first of two successive trains whose exchange in it grows most.

    Only a PSI counts in which the exchange among all trains grows, and the preferred
    one comes first. Without any such pair, the result is None.
    """
    spells = pd.concat([before.assign(kwh=-before.kwh), after], ignore_index=True)
    improves = spells.groupby("psi").kwh.transform("sum") > 0
    spells = spells[improves & ((spells.giver - spells.taker).abs() == 1)]
    leader = spells[["giver", "taker"]].min(axis=1)
    gains = spells.kwh.groupby([spells.psi, leader]).sum()
    gains = gains[gains > 0]
    if preferred_psi in gains.index.get_level_values(0):
        gains = gains.loc[[preferred_psi]]
    if gains.empty:
        return None
    psi, train = gains.idxmax()
    return int(psi), int(train)
