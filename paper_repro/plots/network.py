"""Figures of the DC network: voltages, substations, regeneration and equipment."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from paper_repro.network import Network
from paper_repro.plots.theme import (
    BLUE,
    DARK,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    Picture,
    drawable,
    legend_above,
    panels,
    spaced,
    themed,
)

BEFORE_AND_AFTER = (GREY, BLUE)


def _mark_network(ax: Axes, network: Network) -> None:
    """The substations along the top, and the two fades as bands."""
    ax.axhspan(
        *network.regen_fade,
        color=GREEN,
        alpha=0.12,
        linewidth=0,
        label="Regeneration fades",
    )
    ax.axhspan(
        *network.traction_fade,
        color=RED,
        alpha=0.12,
        linewidth=0,
        label="Traction fades",
    )
    km = [one.position_m / 1000 for one in network.substations]
    shown = spaced(km, km[-1] - km[0], 24)
    names = [
        drawable(network.substations[i].name, f"#{i + 1}", longest=12) for i in shown
    ]
    ax.secondary_xaxis("top").set_ticks([km[i] for i in shown], names, fontsize=8)
    ax.grid(axis="x", visible=False)
    for position_km in km:
        ax.axvline(position_km, color="0.85", linewidth=0.8, zorder=0)


@themed
def one_second(network: Network, nodes: pd.DataFrame) -> Picture:
    """The voltage along each track in one second, above each node's power."""
    figure, [[volts], [power]] = panels(2, 1, 5.8, sharex=True, height_ratios=[2, 1])
    nodes = nodes.assign(km=nodes.position_m / 1000).sort_values("km")
    for track, colour, mark in (("up", BLUE, ">"), ("down", ORANGE, "<")):
        chain, trains = (
            nodes[nodes.node.isin([track, "busbar"])],
            nodes[nodes.node == track],
        )
        volts.plot(chain.km, chain.voltage_v, color=colour)
        volts.plot(
            trains.km,
            trains.voltage_v,
            mark,
            color=colour,
            label=f"Train going {track}",
        )
        power.vlines(trains.km, 0, trains.power_kw / 1000, color=colour, linewidth=2.5)
    busbars = nodes[nodes.node == "busbar"]
    volts.plot(
        busbars.km, busbars.voltage_v, "s", color=DARK, markersize=4, label="Substation"
    )
    power.vlines(busbars.km, 0, busbars.power_kw / 1000, color=DARK, linewidth=2.5)
    power.axhline(0, color=DARK, linewidth=0.8)
    _mark_network(volts, network)
    volts.set(ylabel="Voltage (V)")
    power.set(xlabel="Position (km)", ylabel="Power drawn (MW)")
    legend_above(figure, volts)
    return figure


@themed
def lowest_voltage(network: Network, curves: Mapping[str, pd.Series]) -> Picture:
    """The lowest voltage by position, for two timetables."""
    figure, [[ax]] = panels(height=4)
    for (name, curve), colour in zip(curves.items(), (DARK, BLUE), strict=True):
        ax.plot(curve.index / 1000, curve, color=colour, label=name, linewidth=1.2)
    _mark_network(ax, network)
    ax.set(xlabel="Position (km)", ylabel="Lowest voltage at a train (V)")
    legend_above(figure, ax)
    return figure


def _paired_bars(ax: Axes, names: pd.Series, bars: Mapping[str, pd.Series]) -> None:
    places = np.arange(len(names))
    for (label, values), colour, side in zip(
        bars.items(), BEFORE_AND_AFTER, (-0.2, 0.2), strict=True
    ):
        ax.bar(places + side, values, 0.4, color=colour, label=label, linewidth=0)
    shown = places[:: 1 + len(names) // 25]
    labels = [drawable(names.iloc[i], f"#{i + 1}", longest=14) for i in shown]
    ax.set_xticks(shown, labels, rotation=90)
    ax.grid(axis="x", visible=False)


@themed
def substations(table: pd.DataFrame, measures: Mapping[str, str]) -> Picture:
    """Two timetables side by side at each substation; a panel for each power."""
    figure, [axes] = panels(1, len(measures), 3.8)
    parts = dict(list(table.groupby("timetable", sort=False)))
    for ax, (column, label) in zip(axes, measures.items(), strict=True):
        bars = {name: part[column] / 1000 for name, part in parts.items()}
        _paired_bars(ax, table.substation.drop_duplicates(), bars)
        ax.set(ylabel=f"{label} (MW)")
    legend_above(figure, axes[0])
    return figure


@themed
def regeneration(uses: pd.DataFrame, unit: str) -> Picture:
    """A bar for each timetable, in parts that are the columns of ``uses``."""
    figure, [[ax]] = panels(height=1.4 + 0.5 * len(uses))
    left = uses.cumsum(axis=1) - uses
    for name, colour in zip(uses, (PURPLE, BLUE, RED), strict=True):
        bars = ax.barh(
            uses.index, uses[name], left=left[name], color=colour, label=name
        )
    ax.bar_label(bars, [f"{kwh:,.0f} burnt" for kwh in uses.iloc[:, -1]], padding=3)
    ax.invert_yaxis()
    ax.grid(axis="y", visible=False)
    ax.set(xlabel=f"Regenerated energy ({unit})", xmargin=0.12)
    legend_above(figure, ax)
    return figure


@themed
def sites(table: pd.DataFrame) -> Picture:
    """Each device's yearly saving by substation, best first."""
    figure, [axes] = panels(1, 2, 3.8, sharey=True)
    for ax, (device, part) in zip(axes, table.groupby("device"), strict=True):
        part = part.sort_values("saved_kwh", ascending=False, kind="stable")
        bars = {
            "With the original times": part.saved_kwh_per_year / 1000,
            "With optimised times": part.optimised_saved_kwh_per_year / 1000,
        }
        _paired_bars(ax, part["name"], bars)
        ax.set(title=f"{device.capitalize()}, at one site")
    axes[0].set(ylabel="Net energy saved (MWh a year)")
    legend_above(figure, axes[0])
    return figure
