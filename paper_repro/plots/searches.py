"""How far searches have come, by the timetables that they have priced."""

from collections.abc import Mapping

import pandas as pd

from paper_repro.plots.theme import (
    BLUE,
    GREEN,
    ORANGE,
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
    for (name, table), colour in zip(
        curves.items(), (ORANGE, GREEN, BLUE), strict=False
    ):
        for _, one in table.groupby("seed"):
            ax.plot(
                one.evaluations,
                one.saving_percent,
                color=colour,
                alpha=0.5,
                linewidth=1,
            )
            ax.plot(
                *one[["evaluations", "saving_percent"]].iloc[-1],
                "o",
                color=colour,
                label=name,
            )
    if claimed_percent:
        ax.axhline(
            claimed_percent, color=RED, linestyle="--", label="The paper's saving"
        )
    worst = min(
        one.groupby("seed").saving_percent.last().min() for one in curves.values()
    )
    ax.set(xscale="log", xlabel="Timetables priced", ylabel="Net energy saved (%)")
    ax.set_ylim(bottom=min(worst - 1, -2))
    ax.axhspan(
        ax.get_ylim()[0], 0, color="0.92", zorder=0, label="Worse than the original"
    )
    ax.xaxis.set_major_formatter("{x:,.0f}")
    legend_above(figure, ax, columns=3)
    return figure
