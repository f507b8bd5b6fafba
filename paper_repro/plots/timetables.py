"""Figures of timetables in motion: where the trains are, and what they pass to each
other.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from paper_repro.driving.course import STEP_M
from paper_repro.line import Line
from paper_repro.operation.loads import drive_service
from paper_repro.plots.lines import mark_stations
from paper_repro.plots.theme import (
    BLUE,
    COLOURS,
    DARK,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Picture,
    legend_above,
    panels,
    themed,
)
from paper_repro.supply.score import NetworkScore, Score
from paper_repro.supply.transfers import pair_that_gains_most, transfers
from paper_repro.support.errors import InputError
from paper_repro.timetable import PERIODS, Timetable
from paper_repro.trips.service import timetable_service

SMALLEST_ARROW_KWH = 0.05


@themed
def time_distance(
    line: Line,
    timetables: Timetable | Mapping[str, Timetable],
    *,
    step_m: float = STEP_M,
) -> Picture:
    """Draw each train's position against time.

    Parameters
    ----------
    line
        From ``load_line``.
    timetables
        One timetable, or several by the titles of their panels.
    step_m
        The step in m in which the motion is integrated.
    """
    timetables = {"": timetables} if isinstance(timetables, Timetable) else timetables
    figure, axes = panels(len(timetables), 1, 0.6 + 3.7 * len(timetables), sharex=True)
    for [ax], (name, timetable) in zip(axes, timetables.items(), strict=True):
        # All trains drive alike, so the loads hold one cycle.
        loads = drive_service(line, timetable_service(line, timetable), step_m)
        position = loads.position_m / 1000
        for start in timetable.starts_s:
            ax.plot(
                (start + np.arange(len(position))) / 60,
                position,
                color=COLOURS.get(name, BLUE),
                linewidth=0.6,
            )
        mark_stations(
            ax.yaxis,
            line,
            line.stations[0].position_m,
            line.stations[-1].position_m,
            36,
        )
        ax.tick_params(axis="y", labelsize=7)
        ax.set(title=name, ylabel="Station", xmargin=0.01, ymargin=0.02)
    axes[-1, 0].set(xlabel="Time from the first departure (min)")
    return figure


def _paths(ax: Axes, trace: pd.DataFrame) -> None:
    for _, train in trace.groupby("train"):
        points = np.column_stack([train.time_s, train.position_m / 1000])
        state = np.where(
            train.regen_kw > train.traction_kw,
            GREEN,
            np.where(train.traction_kw > 0, RED, GREY),
        )
        ax.add_collection(
            LineCollection(
                list(np.stack([points[:-1], points[1:]], 1)),
                colors=state[:-1].tolist(),
                linewidths=1.8,
            )
        )
    for colour, label in (
        (RED, "Motoring"),
        (GREEN, "Regenerating"),
        (GREY, "Coasting or standing"),
    ):
        ax.plot([], color=colour, label=label, linewidth=1.8)


@themed
def energy_flows(
    line: Line, traces: Mapping[str, pd.DataFrame], stretch: tuple[float, float]
) -> Picture:
    """Each transfer on a stretch, for three headways around the busiest moment."""
    figure, axes = panels(len(traces), 1, 7, sharex=True, sharey=True)
    margin = 0.1 * (stretch[1] - stretch[0])
    low, high, half = (
        stretch[0] - margin,
        stretch[1] + margin,
        min(1.5 * line.headway_s, line.cycle_s),
    )
    spells = {name: transfers(line, trace) for name, trace in traces.items()}
    spells = {
        name: s[s.giver_m.between(low, high) & s.taker_m.between(low, high)]
        for name, s in spells.items()
    }
    last, trace = list(spells.values())[-1], list(traces.values())[-1]
    nearby = [last.kwh[(last.time_s - time).abs() < half].sum() for time in last.time_s]
    middle = (
        last.time_s.iloc[np.argmax(nearby)]
        if nearby
        else trace.time_s[trace.position_m.between(low, high)].median()
    )
    begin = max(middle - half, 0)
    for [ax], (name, trace) in zip(axes, traces.items(), strict=True):
        _paths(ax, trace[trace.time_s.between(begin, begin + 2 * half)])
        shown = spells[name][spells[name].time_s.between(begin, begin + 2 * half)]
        for spell in shown[shown.kwh >= SMALLEST_ARROW_KWH].itertuples():
            look = {
                "arrowstyle": "-|>",
                "color": BLUE,
                "linewidth": 0.6 + 0.4 * min(spell.kwh, 6),
                "shrinkA": 0,
                "shrinkB": 0,
            }
            ax.annotate(
                "",
                (spell.time_s, spell.taker_m / 1000),
                (spell.time_s, spell.giver_m / 1000),
                arrowprops=look,
            )
        for psi in line.power_sections[1:]:
            ax.axhline(
                psi.start_m / 1000,
                color=DARK,
                linestyle=":",
                linewidth=0.8,
                label="PSI border",
            )
        ax.plot([], color=BLUE, marker="^", label="Energy passed on")
        if (
            named := sum(low <= station.position_m <= high for station in line.stations)
            > 1
        ):
            mark_stations(ax.yaxis, line, low, high, 20)
        title = f"{name}: {shown.kwh.sum():.1f} kWh from braking to motoring trains"
        ax.set(
            title=title,
            ylabel="Station" if named else "Position (km)",
            xlim=(begin, begin + 2 * half),
            ylim=(low / 1000, high / 1000),
        )
    axes[-1, 0].set(xlabel="Time from the first departure (s)")
    legend_above(figure, axes[0, 0])
    return figure


@themed
def train_pair(line: Line, traces: Mapping[str, pd.DataFrame], psi: int) -> Picture:
    """Speed and power of the two trains whose exchange in a PSI grows most."""
    figure, axes = panels(2, len(traces), 5.4, sharex=True, sharey="row")
    spells = {name: transfers(line, trace) for name, trace in traces.items()}
    before, after = spells.values()
    pair = pair_that_gains_most(before, after, psi, line.trains)
    spells = {
        n: s[(s.psi == psi) & s.giver.isin(pair) & s.taker.isin(pair)]
        for n, s in spells.items()
    }
    inside = {
        n: t[t.train.isin(pair) & (line.psi(t.position_m.to_numpy()) == psi)]
        for n, t in traces.items()
    }
    last = list(spells.values())[-1]
    middle = (
        last.time_s[last.kwh.idxmax()]
        if len(last)
        else list(inside.values())[-1].time_s.min() + 150
    )
    seconds = np.arange(max(int(middle) - 150, 0), int(middle) + 150)
    for (speed, power), (name, trace) in zip(axes.T, inside.items(), strict=True):
        for train, colour, dash in zip(pair, (BLUE, ORANGE), ("-", "--"), strict=False):
            rows = trace[trace.train == train].set_index("time_s").reindex(seconds)
            speed.plot(
                seconds, rows.speed_kmh, dash, color=colour, label=f"Train {train}"
            )
            power.plot(seconds, rows.traction_kw - rows.regen_kw, dash, color=colour)
            power.fill_between(
                seconds,
                rows.traction_kw - rows.regen_kw,
                color=colour,
                alpha=0.2,
                linewidth=0,
            )
        passed = (
            spells[name].kwh[spells[name].time_s.between(seconds[0], seconds[-1])].sum()
        )
        speed.set(
            title=(
                f"{name}: {passed:.1f} kWh passed between them"
                if len(pair) > 1
                else name
            )
        )
        power.set(xlabel="Time from the first departure (s)")
    axes[0, 0].set(ylabel="Speed (km/h)")
    axes[1, 0].set(ylabel="Electrical power (kW),\nnegative when regenerating")
    legend_above(figure, *axes[0])
    return figure


@themed
def regeneration_by_psi(scores: Mapping[str, Score]) -> Picture:
    """Draw where the cascade's regenerated energy goes in each PSI.

    Parameters
    ----------
    scores
        Results of ``evaluate``, by the titles of their panels.
    """
    if any(isinstance(score, NetworkScore) for score in scores.values()):
        raise InputError("Only the cascade has flows by PSI. Evaluate on that supply.")
    figure, [axes] = panels(1, len(scores), 3.9, sharey=True)
    uses = {
        "to_traction_kwh": ("To traction", BLUE),
        "to_other_auxiliary_kwh": ("To others' auxiliaries", SKY),
        "to_own_auxiliary_kwh": ("To own auxiliaries", PURPLE),
        "transmission_loss_kwh": ("Lost on the way", GREY),
        "burnt_kwh": ("Burnt", RED),
    }
    for ax, (name, score) in zip(axes, scores.items(), strict=True):
        flows = score.by_psi()[list(uses)]
        for column, (label, colour) in uses.items():
            below = flows.cumsum(axis=1)[column] - flows[column]
            ax.bar(
                flows.index,
                flows[column],
                bottom=below,
                color=colour,
                label=label,
                linewidth=0,
            )
        ax.set(title=name, xlabel="PSI", xticks=flows.index[:: 1 + len(flows) // 14])
        ax.grid(axis="x", visible=False)
    axes[0].set(ylabel=f"Regenerated energy ({PERIODS[score.period].unit})")
    legend_above(figure, axes[0])
    return figure
