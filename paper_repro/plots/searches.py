"""Figures of searches, and of how far their results can be trusted."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from paper_repro.plots.theme import (
    BLUE,
    COLOURS,
    DARK,
    GREEN,
    ORANGE,
    RED,
    Picture,
    legend_above,
    panels,
    themed,
)
from paper_repro.support.labels import input_in_words
from paper_repro.timetable import DAY_NAMES, NAMES

SAVING = "Net energy saved (%)"


@themed
def convergence(histories: Mapping[str, pd.DataFrame]) -> Picture:
    """The best saving so far, by method and seed. Far worse timetables are cut off."""
    figure, [[ax]] = panels()
    for (name, table), colour in zip(histories.items(), (ORANGE, BLUE), strict=False):
        for _, seed in table.groupby("seed"):
            look = {"color": colour, "alpha": 0.6, "linewidth": 1, "label": name}
            ax.step(seed.evaluations, seed.saving_percent, where="post", **look)
            last = seed.iloc[-1]
            ax.plot(last.evaluations, last.saving_percent, ".", color=colour)
    ax.axhline(0, color=DARK, linewidth=0.8, label="Original timetable")
    ax.set(xlabel="Evaluations", ylabel=SAVING, ylim=(max(ax.get_ylim()[0], -5), None))
    legend_above(figure, ax)
    return figure


@themed
def long_searches(
    table: pd.DataFrame, usual_generations: int, papers_percent: float | None
) -> Picture:
    """NS-GSA as it goes on, by neighbourhood: the median seed and the seeds' range."""
    figure, [[ax]] = panels(height=3.9)
    reaches = table.groupby("neighbourhood_s")
    for (reach_s, part), colour in zip(reaches, (GREEN, ORANGE, BLUE), strict=False):
        savings = part.groupby("generation").saving_percent
        ax.plot(savings.median(), color=colour, label=f"Neighbours within {reach_s} s")
        low, high = savings.min(), savings.max()
        ax.fill_between(low.index, low, high, color=colour, alpha=0.15, linewidth=0)
    ax.axvline(usual_generations, color=DARK, linestyle=":", label="The usual end")
    if papers_percent:
        ax.axhline(
            papers_percent, color=RED, linestyle="--", label="The paper's saving"
        )
    ax.set(xlabel="Generation", ylabel=SAVING, ylim=(max(ax.get_ylim()[0], -1), None))
    legend_above(figure, ax, columns=3)
    return figure


@themed
def ablation(table: pd.DataFrame) -> Picture:
    figure, [[ax]] = panels(height=4.4)
    table = table.sort_values("saving_percent", kind="stable", na_position="first")
    levers = table.drop(columns=["saving_percent", "feasible", "job"])
    names = [
        " + ".join(levers.columns[used]).replace("_", " ") or "none"
        for used in levers.to_numpy()
    ]
    bars = ax.barh(
        names, table.saving_percent.fillna(0), color=np.where(table.feasible, BLUE, RED)
    )
    notes = ["" if feasible else " (not feasible)" for feasible in table.feasible]
    ax.bar_label(
        bars,
        [
            f"{x + 0.0:.2f}{note}"
            for x, note in zip(table.saving_percent.round(2), notes, strict=True)
        ],
        padding=3,
    )
    ax.set(xlabel=SAVING, xmargin=0.12, ymargin=0.01)
    ax.grid(axis="y", visible=False)
    return figure


@themed
def partial_force(table: pd.DataFrame) -> Picture:
    figure, [axes] = panels(1, 2, 3.8, sharey=True)
    pairs = zip(table.k_traction, table.k_brake, strict=True)
    table = table.assign(
        pair=[
            "A pair for each run"
            if np.isnan(f)
            else f"Traction {f:.0%}, braking {b:.0%}"
            for f, b in pairs
        ]
    )
    titles = {
        "paper": "The paper's period",
        "steady": "Steady service, on its own baseline",
    }
    for ax, (period, part) in zip(axes, table.groupby("period"), strict=True):
        for (loss, rows), colour, mark in zip(
            part.groupby("part_load_loss"), (GREEN, BLUE, ORANGE), "os^", strict=True
        ):
            gain = rows.saving_percent - rows.saving_percent.iloc[0]
            ax.plot(
                gain,
                rows.pair,
                mark,
                color=colour,
                fillstyle="none",
                markersize=8,
                markeredgewidth=1.5,
                label=f"Part-load loss {loss:g}",
            )
        ax.axvline(0, color=DARK, linewidth=0.8)
        ax.set(title=titles[period], xlabel="Saving beyond full force (points)")
    axes[0].invert_yaxis()
    legend_above(figure, axes[0])
    return figure


@themed
def delays(table: pd.DataFrame) -> Picture:
    """The saving as delays grow, beside the lateness that goes with it."""
    figure, [[saving, lateness]] = panels(1, 2, width_ratios=[3, 2])
    column, label = "dwell_sd_s", "Spread of each dwell (s)"
    if not table.dwell_sd_s.any():
        column, label = "delay_s", "Mean overrun of each dwell (s)"
    parts = table.groupby("timetable", sort=False)
    for (name, part), mark, colour in zip(
        parts, "so^", (ORANGE, BLUE, GREEN), strict=True
    ):
        look = {"color": colour, "label": (NAMES | DAY_NAMES)[name], "marker": mark}
        saving.errorbar(
            part[column], part.saving_percent, 2 * part.standard_error, **look
        )
        lateness.plot(part[column], part.lateness_s, fillstyle="none", **look)
    lateness.plot(
        part[column], part.original_lateness_s, "--", color=DARK, label="Baseline"
    )
    saving.axhline(0, color=DARK, linewidth=0.8)
    saving.set(xlabel=label, ylabel=SAVING)
    lateness.set(xlabel=label, ylabel="Mean lateness at the last stop (s)")
    legend_above(figure, lateness)
    return figure


@themed
def ensemble(table: pd.DataFrame, papers_percent: float | None = None) -> Picture:
    """Each sample's saving. The steady period is another measure, on its own axis."""
    figure, [[period], [steady]] = panels(2, 1, 3.8, height_ratios=[2, 1])
    samples, given = table.iloc[1:], table.iloc[0]
    for ax, names in ((period, ("nsgsa", "best")), (steady, ("steady",))):
        for row, name in enumerate(names):
            column, spread = (
                f"{name}_saving_percent",
                np.linspace(-0.25, 0.25, len(samples)),
            )
            ax.plot(
                samples[column],
                row + spread,
                "o",
                color=COLOURS[NAMES[name]],
                alpha=0.6,
                markersize=4,
            )
            ax.plot(given[column], row, "D", color=DARK, label="The inputs as given")
        ax.set(
            yticks=range(len(names)),
            yticklabels=[NAMES[name] for name in names],
            ylim=(len(names) - 0.5, -0.5),
        )
    if papers_percent:
        period.axvline(
            papers_percent, color=RED, linestyle="--", label="The paper's saving"
        )
    period.set(xlabel="Net energy saved over the period (%)")
    steady.set(xlabel="Net energy saved in steady service (%)")
    legend_above(figure, period)
    return figure


@themed
def ranking(table: pd.DataFrame) -> Picture:
    figure, [[ax]] = panels(height=1.2 + 0.24 * len(table))
    ax.barh(
        table.input.map(input_in_words),
        table.effect,
        xerr=2 * table.standard_error,
        color=BLUE,
        ecolor=DARK,
    )
    ax.axvline(0, color=DARK, linewidth=0.8)
    ax.invert_yaxis()
    ax.set(xlabel="Effect on the saving over the input's range (kWh a day)")
    return figure
