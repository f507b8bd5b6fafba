"""How far searches have come, by the timetables that they have priced."""

from collections.abc import Mapping

import pandas as pd

from paper_repro.plots.theme import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    Picture,
    legend_above,
    panels,
    themed,
)


@themed
def saving_by_evaluations(
    curves: Mapping[str, pd.DataFrame], claimed_percent: float | None
) -> Picture:
    """Draw each seed of some searches, with a dot where it ended.

    Each table has ``seed``, ``evaluations`` and ``saving_percent``.
    """
    figure, [[ax]] = panels(height=4.2)
    colours = (ORANGE, GREEN, PURPLE, BLUE)
    for (name, table), colour in zip(curves.items(), colours, strict=False):
        for _, one in table.groupby("seed"):
            path = one[["evaluations", "saving_percent"]].to_numpy()
            ax.plot(*path.T, color=colour, alpha=0.5, linewidth=1)
            ax.plot(*path[-1], "o", color=colour, label=name)
    if claimed_percent:
        ax.axhline(claimed_percent, color=RED, ls="--", label="The paper's saving")
    ends = (one.groupby("seed").saving_percent.last() for one in curves.values())
    worst = min(map(min, ends))
    ax.set(xscale="log", xlabel="Timetables priced", ylabel="Net energy saved (%)")
    ax.set_ylim(bottom=min(worst - 1, -2))
    ax.axhspan(
        ax.get_ylim()[0], 0, color="0.92", zorder=0, label="Worse than the original"
    )
    ax.xaxis.set_major_formatter("{x:,.0f}")
    legend_above(figure, ax, columns=3)
    return figure
