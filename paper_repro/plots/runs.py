"""Figures of single runs, and of how the controls compare."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns

from paper_repro.driving.run import Run
from paper_repro.line import Line
from paper_repro.plots.theme import (
    BLUE,
    COLOURS,
    DARK,
    DASHES,
    GREY,
    MODE_COLOURS,
    ORANGE,
    RED,
    Picture,
    legend_above,
    panels,
    run_label,
    spaced,
    themed,
)

MODE_NAMES = {
    "MA": "MA: accelerate",
    "CR": "CR: cruise",
    "CO": "CO: coast",
    "MB": "MB: brake",
}


@themed
def trajectories(runs: Run | Sequence[Run]) -> Picture:
    """Draw speed, modes and the track's height against distance.

    Parameters
    ----------
    runs
        From ``drive`` or ``compare_controls``. Each section gets a column.
    """
    runs = [runs] if isinstance(runs, Run) else runs
    sections = list(dict.fromkeys(run.section for run in runs))
    figure, axes = panels(
        3, len(sections), 5.6, sharex="col", height_ratios=[4, 1, 1.3]
    )
    for (speed, modes, height), section in zip(axes.T, sections, strict=True):
        here = [run for run in runs if run.section == section]
        track = here[0].track()
        distance = (track.position_m - section.start_m).abs()
        speed.step(
            distance,
            track.limit_kmh,
            where="post",
            color=RED,
            linewidth=0.8,
            label="Speed limit",
        )
        for row, run in enumerate(here):
            profile, phases = run.profile(), run.phases()
            look = {
                "color": COLOURS[run.control],
                "linestyle": DASHES[run.control],
                "linewidth": 1.8,
            }
            label = f"{run.control.capitalize()} control"
            order = 2 if run.control == "improved" else 3  # dashes go on top
            speed.plot(
                (profile.position_m - section.start_m).abs(),
                profile.speed_kmh,
                label=label,
                zorder=order,
                **look,
            )
            for mode, part in phases.groupby("mode"):
                left, width = (
                    (part.start_m - section.start_m).abs(),
                    (part.end_m - part.start_m).abs(),
                )
                modes.barh(row, width, left=left, color=MODE_COLOURS[mode], linewidth=0)
        modes.set_yticks(range(len(here)), [run.control for run in here])
        modes.invert_yaxis()
        modes.grid(visible=False)
        height.plot(distance, track.height_m, color=DARK)
        speed.set(
            title=f"{run_label(section)} in {here[0].runtime_s:.0f} s",
            ylabel="Speed (km/h)",
            ylim=(0, None),
        )
        height.set(
            xlabel="Distance run (m)", ylabel="Height (m)", xlim=(0, section.length_m)
        )
    for mode, name in MODE_NAMES.items():
        modes.plot(
            [], color=MODE_COLOURS[mode], linewidth=7, solid_capstyle="butt", label=name
        )
    legend_above(figure, *axes[0], *axes[1], columns=4)
    return figure


@themed
def energy_against_runtime(line: Line, table: pd.DataFrame) -> Picture:
    sections = {section.label: section for section in line.sections}
    figure, axes = panels(
        2, table.run.nunique(), 5, sharex="col", sharey="row", height_ratios=[2, 1]
    )
    for (energy, saving), (label, part) in zip(
        axes.T, table.groupby("run", sort=False), strict=True
    ):
        for control in ("improved", "previous"):
            look = {
                "color": COLOURS[control],
                "linestyle": DASHES[control],
                "label": f"{control.capitalize()} control",
            }
            energy.plot(part.runtime_s, part[f"{control}_kwh"], linewidth=1.8, **look)
        saving.plot(part.runtime_s, part.saving_percent, color=ORANGE)
        for ax in (energy, saving):
            ax.axvline(
                sections[label].runtime_s,
                color=GREY,
                linestyle=":",
                label="Original runtime",
            )
        energy.set(title=run_label(sections[label]))
        saving.set(xlabel="Runtime (s)")
    axes[0, 0].set(ylabel="Electrical traction (kWh)", ylim=(0, None))
    axes[1, 0].set(
        ylabel="Saving (%)",
        ylim=(-0.05 * (top := max(table.saving_percent.max(), 1)), 1.1 * top),
    )
    legend_above(figure, axes[0, 0])
    return figure


@themed
def saving_against_mass(table: pd.DataFrame) -> Picture:
    figure, [[curves, peaks]] = panels(1, 2, sharey=True, width_ratios=[2, 1])
    colours = sns.color_palette("crest", table.mass_t.nunique())
    for colour, (mass, part) in zip(colours, table.groupby("mass_t"), strict=True):
        curves.plot(
            part.runtime_s, part.saving_percent, color=colour, label=f"{mass:.0f} t"
        )
        peaks.plot(mass, part.saving_percent.max(), "o", color=colour)
    top = max(table.saving_percent.max(), 1)
    curves.set(
        xlabel="Runtime (s)",
        ylabel="Saving of improved control (%)",
        ylim=(-0.05 * top, 1.1 * top),
    )
    peaks.set(xlabel="Train mass (t)", title="Greatest saving")
    legend_above(figure, curves, columns=7)
    return figure


@themed
def database_slices(conditions: pd.DataFrame) -> Picture:
    """Energy against runtime, as one coefficient falls and the other stays full."""
    figure, [axes] = panels(1, 2, sharex=True, sharey=True)
    for ax, varied, fixed in zip(
        axes, ("k_traction", "k_brake"), ("k_brake", "k_traction"), strict=True
    ):
        groups = conditions[conditions[fixed] == conditions[fixed].max()].groupby(
            varied
        )
        for colour, (share, part) in zip(
            sns.color_palette("crest", len(groups)), groups, strict=True
        ):
            ax.plot(
                part.runtime_s,
                part.traction_kwh,
                ".-",
                color=colour,
                label=f"{share:g}",
                markersize=4,
            )
        ax.set(
            xlabel="Runtime (s)",
            title=f"By {varied}, with {fixed} = {conditions[fixed].max():g}",
        )
    axes[0].set(ylabel="Electrical traction (kWh)")
    legend_above(figure, axes[0], columns=10)
    return figure


@themed
def gap_distribution(line: Line, gaps: pd.DataFrame) -> Picture:
    """Improved control's distance from the optimum: over all conditions, and run by
    run.
    """
    figure, [[share, by_run]] = panels(1, 2, 4.4, sharey=True, width_ratios=[1, 3])
    share.plot(
        np.linspace(0, 100, len(gaps)), gaps.gap_percent.sort_values(), color=BLUE
    )
    share.set(xlabel="Share of conditions (%)", ylabel="Saved by optimal control (%)")
    share.set_ylim(min(share.get_ylim()[0], -0.1), max(share.get_ylim()[1], 0.5))
    order = {
        (section.origin, section.destination): index
        for index, section in enumerate(line.sections)
    }
    place = pd.Series(
        [order[pair] for pair in zip(gaps["from"], gaps["to"], strict=True)], gaps.index
    )
    by_run.plot(
        place,
        gaps.gap_percent,
        ".",
        color=BLUE,
        alpha=0.4,
        label="Each runtime in range",
    )
    planned = gaps.change_s == 0
    by_run.plot(
        place[planned],
        gaps.gap_percent[planned],
        "D",
        color=ORANGE,
        markersize=4,
        label="Original runtime",
    )
    shown = spaced(list(order.values()), len(order), 48)
    by_run.set_xticks(
        shown,
        [run_label(line.sections[index]) for index in shown],
        rotation=90,
        fontsize=7,
    )
    legend_above(figure, by_run)
    return figure


@themed
def energy_runtime_curves(curves: pd.DataFrame) -> Picture:
    figure, [[energy, slope]] = panels(1, 2, sharex=True)
    for _, part in curves.groupby(["from", "to"]):
        energy.plot(
            part.change_s,
            part.traction_kwh,
            ".-",
            color=BLUE,
            alpha=0.5,
            linewidth=1,
            markersize=2,
        )
        slope.plot(
            part.change_s, part.kwh_per_extra_second, color=BLUE, alpha=0.5, linewidth=1
        )
    energy.set(
        xlabel="Runtime, against the original (s)",
        ylabel="Electrical traction (kWh)",
        ylim=(0, None),
    )
    slope.set(
        xlabel="Runtime, against the original (s)",
        ylabel="Saved by one more second (kWh)",
    )
    return figure


@themed
def reference_errors(table: pd.DataFrame) -> Picture:
    figure, [[ours, improved]] = panels(1, 2, 3.2)
    slack = 100 * (table.runtime_s / table.min_runtime_s - 1)
    for ax, control in ((ours, "optimal"), (improved, "improved")):
        ax.plot(
            slack,
            table[f"{control}_error_percent"],
            "o",
            color=COLOURS[control],
            markersize=4,
        )
        ax.axhline(0, color=DARK, linewidth=0.8)
        ax.set(
            xlabel="Runtime above the minimum (%)",
            title=f"{control.capitalize()} control",
        )
    ours.set(ylabel="Wheel energy above the reference (%)")
    return figure
