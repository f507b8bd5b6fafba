"""Where a saving comes from."""

import numpy as np
import pandas as pd

from paper_repro.plots.theme import (
    BLUE,
    DARK,
    ORANGE,
    Picture,
    legend_above,
    panels,
    themed,
)


@themed
def energy_balance(balance: pd.DataFrame, height: float = 3.0) -> Picture:
    """Each part of the net energy before and after a change, and what is saved in it.

    Parameters
    ----------
    balance
        As the ``balance`` of what ``retime`` finds.
    height
        In inches.
    """
    parts = balance[:-1]  # the last row is their sum
    figure, [[used, saved]] = panels(1, 2, height=height, sharey=True)
    rows = np.arange(len(parts))
    used.barh(rows - 0.2, parts.before_kwh, 0.4, color=DARK, label="Before")
    used.barh(rows + 0.2, parts.after_kwh, 0.4, color=BLUE, label="After")
    used.set(xlabel="Energy used (kWh a day)", yticks=rows, yticklabels=parts.part)
    used.invert_yaxis()
    bars = saved.barh(
        rows, parts.saved_kwh, 0.6, color=np.where(parts.saved_kwh < 0, ORANGE, BLUE)
    )
    saved.bar_label(bars, [f"{kwh:z,.0f}" for kwh in parts.saved_kwh], padding=3)
    saved.use_sticky_edges = False
    saved.set(xlabel="Energy saved (kWh a day)", xmargin=0.3)
    for ax in (used, saved):
        ax.grid(False, axis="y")
    legend_above(figure, used)
    return figure
