"""The paper's Figures 1 and 2, which are sketches there, drawn from the model."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from paper_repro.driving.run import SHORTEST_PHASE_S, Run
from paper_repro.plots.runs import MODE_NAMES
from paper_repro.plots.theme import (
    COLOURS,
    DARK,
    DASHES,
    GREY,
    MODE_COLOURS,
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
    """Figure 1: two ways to drive one run in the same time.

    Parameters
    ----------
    runs
        From ``drive``, all on one section.
    """
    figure, speed = _speed_over_track(runs[0])
    for run in runs:
        _speed_curve(speed, run)
    legend_above(figure, speed)
    return figure


@themed
def switching_points(run: Run) -> Picture:
    """Figure 2: a run's modes, and the two points that decide them all.

    Parameters
    ----------
    run
        From ``drive``.
    """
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
    if coast_m - cruise_m < 0.02 * run.section.length_m:
        points = {cruise_m: "s₁ and s₂: no cruise between them"}
    for place_m, name in points.items():
        speed.axvline(place_m, color=DARK, linewidth=1)
        speed.text(place_m, 0.93, f" {name}", transform=speed.get_xaxis_transform())
    legend_above(figure, speed, columns=3)
    return figure
