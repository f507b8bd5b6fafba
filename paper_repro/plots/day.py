"""The figure of savings against delays."""

import pandas as pd

from paper_repro.plots.theme import (
    BLUE,
    DARK,
    GREEN,
    ORANGE,
    Picture,
    legend_above,
    panels,
    themed,
)
from paper_repro.timetable import NAMES


@themed
def delays(table: pd.DataFrame) -> Picture:
    """The saving as delays grow, beside the lateness that goes with it.

    Parameters
    ----------
    table
        From ``saving_under_delays``.
    """
    figure, [[saving, lateness]] = panels(1, 2, width_ratios=[3, 2])
    column, label = "dwell_sd_s", "Spread of each dwell (s)"
    if not table.dwell_sd_s.any():
        column, label = "delay_s", "Mean overrun of each dwell (s)"
    parts = table.sort_values("size", kind="stable").groupby("timetable", sort=False)
    for (name, part), mark, colour in zip(
        parts, "so^", (ORANGE, BLUE, GREEN), strict=True
    ):
        look = {"color": colour, "label": NAMES[name], "marker": mark}
        saving.errorbar(
            part[column], part.saving_percent, 2 * part.standard_error, **look
        )
        lateness.plot(part[column], part.lateness_s, fillstyle="none", **look)
    lateness.plot(
        part[column], part.original_lateness_s, "--", color=DARK, label="Baseline"
    )
    saving.axhline(0, color=DARK, linewidth=0.8)
    saving.set(xlabel=label, ylabel="Net energy saved (%)")
    lateness.set(xlabel=label, ylabel="Mean lateness at the last stop (s)")
    legend_above(figure, lateness)
    return figure
