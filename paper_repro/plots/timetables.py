"""Figures of whole timetables: where the trains are, and where their energy goes."""

from collections.abc import Mapping

import numpy as np

from paper_repro.driving.course import STEP_M
from paper_repro.driving.runs import runs_of
from paper_repro.energy.loads import count_up, loads_of
from paper_repro.energy.plans import trips_of
from paper_repro.energy.score import Score
from paper_repro.line import Line
from paper_repro.plots.theme import (
    BLUE,
    COLOURS,
    GREY,
    PURPLE,
    RED,
    SKY,
    Picture,
    legend_above,
    mark_stations,
    panels,
    themed,
)
from paper_repro.ring import wrapped
from paper_repro.support.errors import InputError, kinds_checked
from paper_repro.timetable import PERIODS, Timetable


@themed
@kinds_checked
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
        runs = runs_of(line, timetable.control, step_m)
        trips = trips_of(line, timetable)
        loads = loads_of(runs, trips)
        minutes = (loads.start_s.repeat(loads.length) + count_up(loads.length)) / 60
        km = wrapped(loads.position_m, line.ring_m) / 1000
        trains = np.repeat(trips.trains, loads.length)
        for train in np.unique(trains):
            path_km = km[trains == train]
            path_km[1:][abs(np.diff(path_km)) > 0.2] = np.nan  # where it closes a ring
            ax.plot(
                minutes[trains == train], path_km, c=COLOURS.get(name, BLUE), lw=0.6
            )
        mark_stations(ax.yaxis, line, *line.extent_m, 36)
        ax.tick_params(axis="y", labelsize=7)
        ax.set(title=name, ylabel="Station", xmargin=0.01, ymargin=0.02)
    axes[-1, 0].set(xlabel="Time from the first departure (min)")
    return figure


@themed
@kinds_checked
def regeneration_by_psi(scores: Mapping[str, Score]) -> Picture:
    """Draw where the cascade's regenerated energy goes in each PSI.

    Parameters
    ----------
    scores
        Results of ``evaluate``, by the titles of their panels.
    """
    if any(type(score) is not Score for score in scores.values()):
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
            look = {"color": colour, "label": label, "linewidth": 0}
            ax.bar(flows.index, flows[column], bottom=below, **look)
        ax.set(title=name, xlabel="PSI", xticks=flows.index[:: 1 + len(flows) // 14])
        ax.grid(axis="x", visible=False)
    axes[0].set(ylabel=f"Regenerated energy ({PERIODS[score.period].unit})")
    legend_above(figure, axes[0])
    return figure
