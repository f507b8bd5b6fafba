"""What a line takes from the grid over a day."""

import numpy as np

from paper_repro.plots.theme import (
    BLUE,
    DARK,
    ORANGE,
    Picture,
    legend_above,
    panels,
    themed,
)
from paper_repro.support.compiled import Floats


@themed
def day_demand(
    published_kwh: Floats,
    retimed_kwh: Floats,
    metered_kw: Floats | None = None,
    other_kw: float = 0.0,
) -> Picture:
    """Two days by quarter hour, from their kWh by minute; and a meter's kW."""
    figure, [[ax]] = panels(height=2.6)
    edges = np.arange(97) / 4
    plus = ", with the other load" if other_kw else ""
    days = {"Published": (published_kwh, DARK), "Retimed": (retimed_kwh, BLUE)}
    for name, (kwh, colour) in days.items():
        power_kw = 4 * kwh.reshape(-1, 15).sum(axis=1) + other_kw
        ax.stairs(
            power_kw, edges, baseline=None, color=colour, lw=1.4, label=name + plus
        )
    if metered_kw is not None:
        hours = np.linspace(0, 24, len(metered_kw) + 1)
        ax.stairs(
            metered_kw, hours, baseline=None, color=ORANGE, label="The meter's mean day"
        )
    ax.set(
        xlabel="Hour of the day", ylabel="From the grid (kW)", xticks=range(0, 25, 2)
    )
    ax.set(xlim=(0, 24), ylim=(0, None))
    legend_above(figure, ax)
    return figure
