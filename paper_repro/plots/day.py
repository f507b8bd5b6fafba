"""Figures of a real day, before and after retiming."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from paper_repro.line import Line
from paper_repro.plots.lines import mark_stations
from paper_repro.plots.theme import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Picture,
    legend_above,
    panels,
    themed,
)
from paper_repro.support.cells import clock


@themed
def demand(power_kw: pd.DataFrame, hourly: pd.DataFrame) -> Picture:
    """The line's power by quarter hour, above the saving in each hour."""
    figure, [[power], [saving]] = panels(2, 1, 5.6, sharex=True, height_ratios=[3, 2])
    edges = np.r_[power_kw.index, power_kw.index[-1] + 0.25]
    for name, colour in (("published", DARK), ("recommended", BLUE)):
        power.stairs(
            power_kw[name] / 1000,
            edges,
            color=colour,
            linewidth=1.6,
            label=name.capitalize(),
        )
    bars = saving.bar(hourly.hour + 0.5, hourly.saved_kwh, 0.9, color=BLUE, linewidth=0)
    visible = hourly.saved_kwh.abs() > 0.03 * hourly.saved_kwh.abs().max()
    labels = hourly.saving_percent.map("{:z.0f}%".format).where(visible, "")
    saving.bar_label(bars, labels, fontsize=8)
    power.set(ylabel="Supplied, by quarter hour (MW)")
    saving.set(xlabel="Hour of the day", ylabel="Saved (kWh)", ymargin=0.15)
    saving.xaxis.get_major_locator().set_params(integer=True)
    saving.grid(axis="x", visible=False)
    legend_above(figure, power)
    return figure


@themed
def close_up(line: Line, traces: Mapping[str, pd.DataFrame]) -> Picture:
    """A few trips against the clock, above the first one's speed."""
    figure, [[paths], [speed]] = panels(2, 1, 6, height_ratios=[3, 2])
    looks = (
        {"color": DARK, "linestyle": "--", "linewidth": 1},
        {"color": BLUE, "linewidth": 1.5},
    )
    begin_s = min(trace.time_s.min() for trace in traces.values())
    for (name, trace), look in zip(traces.items(), looks, strict=True):
        trips = [rows for _, rows in trace.groupby("train", sort=False)]
        for rows in trips:
            paths.plot(
                (rows.time_s - begin_s) / 60, rows.position_m / 1000, label=name, **look
            )
        speed.plot(trips[0].time_s - begin_s, trips[0].speed_kmh, **look)
    mark_stations(
        paths.yaxis, line, trace.position_m.min() - 50, trace.position_m.max() + 50, 20
    )
    paths.set(xlabel=f"Minutes from {clock(begin_s)}", ylabel="Station")
    speed.set(
        xlabel="Seconds from then, for the first of those trips", ylabel="Speed (km/h)"
    )
    legend_above(figure, paths)
    return figure


@themed
def waterfall(table: pd.DataFrame) -> Picture:
    """From the first step's net energy down to the last one's."""
    figure, [[ax]] = panels(height=3.9)
    net, saved = table.net_kwh / 1000, table.saved_kwh / 1000
    places = np.arange(len(table) + 1)
    ends = ax.bar(places[[0, -1]], net.iloc[[0, -1]], color=GREY)
    steps = ax.bar(
        places[1:-1],
        saved[1:],
        bottom=net[1:],
        color=np.where(saved[1:] >= 0, GREEN, RED),
    )
    ax.bar_label(ends, fmt="{:,.4g}", padding=2)
    shares = 100 * saved[1:] / net.shift()[1:]
    labels = [
        f"{-mwh:+z.3g} ({-share:+z.1f}%)"
        for mwh, share in zip(saved[1:], shares, strict=True)
    ]
    ax.bar_label(steps, labels, padding=2)
    ax.set_xticks(places, [*table.step, "What is left"])
    ax.set(ylabel="Net energy over the day (MWh)", ylim=(0, 1.1 * net.max()))
    ax.grid(axis="x", visible=False)
    return figure


@themed
def interval(savings: pd.Series, given: float) -> Picture:
    """The saving in each sample, with its outer percentiles and the headline."""
    figure, [[ax]] = panels(height=3)
    ax.hist(savings, bins="auto", color=BLUE, label="Samples")
    low, high = savings.quantile([0.05, 0.95])
    ax.axvspan(
        low, high, color=BLUE, alpha=0.12, linewidth=0, label="5th to 95th percentile"
    )
    ax.axvline(given, color=ORANGE, linewidth=2, label="The inputs as given")
    ax.set(xlabel="Net energy saved under delays (%)", ylabel="Samples")
    legend_above(figure, ax)
    return figure
