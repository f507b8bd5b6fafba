"""The paper's Figures 1, 2, 4 and 5, which are sketches there, drawn from the model."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from paper_repro.driving.run import SHORTEST_PHASE_S, Run
from paper_repro.line import KMH, Line
from paper_repro.plots.runs import MODE_NAMES
from paper_repro.plots.theme import (
    BLUE,
    COLOURS,
    DARK,
    DASHES,
    GREEN,
    GREY,
    MODE_COLOURS,
    ORANGE,
    RED,
    Picture,
    legend_above,
    panels,
    run_label,
    themed,
)


def _speed_over_track(run: Run) -> tuple[Picture, Axes]:
    """A figure with the track's height below, and the axes for speeds above."""
    figure, [[speed], [height]] = panels(2, 1, 4.4, sharex=True, height_ratios=[3, 1])
    track = run.track()
    distance_m = (track.position_m - run.section.start_m).abs()
    speed.step(distance_m, track.limit_kmh, where="post", color=GREY, label="Limit")
    speed.set(
        title=f"{run_label(run.section)} in {run.runtime_s:.0f} s",
        ylabel="Speed (km/h)",
        ylim=(0, 1.22 * track.limit_kmh.max()),
    )
    height.plot(distance_m, track.height_m, color=DARK)
    height.set(xlabel="Distance run (m)", ylabel="Height (m)", xmargin=0.01)
    return figure, speed


def _speed_curve(ax: Axes, run: Run) -> None:
    profile = run.profile()
    ax.plot(
        (profile.position_m - run.section.start_m).abs(),
        profile.speed_kmh,
        DASHES[run.control],
        color=COLOURS[run.control],
        linewidth=2,
        label=f"{run.control.capitalize()} control: {run.traction_kwh:.1f} kWh",
    )


@themed
def two_controls(runs: Sequence[Run]) -> Picture:
    """Figure 1: two ways to drive one run in the same time."""
    figure, speed = _speed_over_track(runs[0])
    for run in runs:
        _speed_curve(speed, run)
    legend_above(figure, speed)
    return figure


@themed
def switching_points(run: Run) -> Picture:
    """Figure 2: a run's modes, and the two points that decide them all."""
    figure, speed = _speed_over_track(run)
    phases = run.phases().query(f"duration_s >= {SHORTEST_PHASE_S}")
    starts_m, ends_m = (
        (phases[end] - run.section.start_m).abs() for end in ("start_m", "end_m")
    )
    for mode, start_m, end_m in zip(phases["mode"], starts_m, ends_m, strict=True):
        look = {"color": MODE_COLOURS[mode], "alpha": 0.3, "linewidth": 0}
        speed.axvspan(start_m, end_m, label=MODE_NAMES[mode], **look)
    _speed_curve(speed, run)
    cruise_m = ends_m.iloc[0]
    coast_m = min(starts_m[phases["mode"] == "CO"], default=starts_m.iloc[-1])
    points = {cruise_m: "s₁", coast_m: "s₂"}
    if coast_m - cruise_m < 0.03 * run.section.length_m:
        points = {cruise_m: "s₁ and s₂: no cruise between them"}
    for place_m, name in points.items():
        speed.axvline(place_m, color=DARK, linewidth=1)
        speed.text(place_m, 0.93, f" {name}", transform=speed.get_xaxis_transform())
    legend_above(figure, speed, columns=3)
    return figure


@themed
def force_by_load(line: Line, passengers: float) -> Picture:
    """Figure 4: the traction of a train whose load lies between the load cases."""
    figure, [[by_speed, by_mass]] = panels(1, 2, sharey=True)
    train, cases = line.train, np.array(line.train.case_passengers)
    speeds = np.linspace(0, train.max_speed_ms, 200)
    slow = speeds[[30]]

    def traction_kn(loads: Sequence[float]) -> list[float]:
        return [train.forces_n(load, slow)[0, 0] / 1000 for load in loads]

    for load in cases:
        force_kn = train.forces_n(load, speeds)[:, 0] / 1000
        by_speed.plot(speeds / KMH, force_kn, color=GREY, label="The load cases")
    force_kn = train.forces_n(passengers, speeds)[:, 0] / 1000
    label = f"With {passengers:,.0f} passengers"
    by_speed.plot(speeds / KMH, force_kn, "--", color=ORANGE, linewidth=2, label=label)
    masses_t = [train.mass_kg(load) / 1000 for load in cases]
    by_mass.plot(masses_t, traction_kn(cases.tolist()), "o-", color=GREY)
    by_mass.plot(
        train.mass_kg(passengers) / 1000, traction_kn([passengers]), "D", color=ORANGE
    )
    for mass_t, case in {mass: n for n, mass in enumerate(masses_t)}.items():
        place = (mass_t, traction_kn([cases[case]])[0])
        offset = {"xytext": (0, -15), "textcoords": "offset points", "ha": "center"}
        by_mass.annotate(f"AW{case}", place, **offset)
    by_speed.set(xlabel="Speed (km/h)", ylabel="Greatest traction (kN)", ylim=(0, None))
    by_speed.set(title="(a) By speed")
    by_mass.set(xlabel="Mass (t)", title=f"(b) By mass, at {slow[0] / KMH:.0f} km/h")
    by_mass.margins(x=0.08)
    legend_above(figure, by_speed)
    return figure


@themed
def two_trains(cases: Mapping[str, pd.DataFrame]) -> Picture:
    """Figure 5: what a braking train passes to a motoring one, for each timing."""
    figure, axes = panels(2, 2, 5.4, sharex=True, sharey=True)
    for ax, (name, table) in zip(axes.flat, cases.items(), strict=True):
        ax.plot(table.regen_kw, color=GREEN, label="A regenerates")
        ax.plot(table.traction_kw, "--", color=RED, label="B motors")
        ax.fill_between(
            table.index, table.passed_kw, color=BLUE, alpha=0.5, label="From A to B"
        )
        kwh, overlap_s = table.passed_kw.sum() / 3600, (table.passed_kw > 0).sum()
        ax.set(title=f"{name}\n{kwh:.1f} kWh passed in {overlap_s} s")
    for ax in axes[:, 0]:
        ax.set(ylabel="Electrical power (kW)")
    for ax in axes[-1]:
        ax.set(xlabel="Time from A's planned arrival (s)")
    legend_above(figure, axes[0, 0])
    return figure
