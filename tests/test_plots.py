"""The public figures draw the data that they are given."""

import numpy as np
import pytest

import paper_repro as pr
from paper_repro import drive, evaluate, original_timetable, plots
from tests.lines import EXAMPLE


def curve(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_data()


def test_the_profile_has_the_stations_at_their_heights():
    """The example climbs 1,000 m at 26 ‰ between its second and third station."""
    km, height_m = curve(plots.line_profile(EXAMPLE).axes[0], "Station")
    assert km.tolist() == [0, 1.1, 2.7, 3.65, 5.2]
    assert height_m[2] - height_m[1] == pytest.approx(26)


def test_the_force_curves_are_the_files():
    kmh, force_kn = plots.force_curves(EXAMPLE).axes[0].lines[2].get_data()
    crush = EXAMPLE.train.curves[2]
    assert 1000 * force_kn == pytest.approx(
        np.interp(kmh / 3.6, crush.speed, crush.traction)
    )


def test_the_loads_of_both_directions_stand_over_their_track():
    up, down = (patch.get_data() for patch in plots.passengers(EXAMPLE).axes[0].patches)
    assert up.values[0] == EXAMPLE.section("HBR", "MKT").passengers
    assert down.values[2] == EXAMPLE.section("UNI", "HIL").passengers


def test_a_trajectory_takes_its_runtime():
    figure = plots.trajectories(drive(EXAMPLE, "HIL", "MKT", 125))
    distance_m, kmh = map(np.asarray, curve(figure.axes[0], "Improved control"))
    seconds = np.diff(distance_m) / ((kmh[1:] + kmh[:-1]) / 7.2)
    assert (distance_m[-1], seconds.sum()) == pytest.approx((1600, 125), abs=0.05)


def test_the_energy_so_far_rises_to_the_runs_and_stays_while_it_coasts():
    run = drive(EXAMPLE, "HBR", "MKT")
    [line] = plots.trajectories(run, energy=True).axes[2].lines
    distance_m, kwh = map(np.asarray, line.get_data())
    coasts_from_m = run.phases().query("mode == 'CO'").start_m.iloc[0]
    assert kwh[0] == 0
    assert kwh[distance_m > coasts_from_m] == pytest.approx(run.traction_kwh)


def test_the_diagram_has_each_train_leave_on_its_headway_and_turn_at_the_far_end():
    lines = plots.time_distance(EXAMPLE, original_timetable(EXAMPLE)).axes[0].lines
    assert [line.get_xdata()[0] for line in lines] == list(range(0, 24, 3))
    km = lines[0].get_ydata()
    assert len(km) == EXAMPLE.cycle_s
    assert km[EXAMPLE.journey_s["up"] :][:150].tolist() == [5.2] * 150


def test_the_bars_of_regeneration_add_up_to_all_of_it():
    score = evaluate(EXAMPLE)
    bars = plots.regeneration_by_psi({"Original": score}).axes[0].patches
    assert sum(bar.get_height() for bar in bars) == pytest.approx(score.regenerated_kwh)


def test_runs_of_one_control_and_of_cruise_are_told_apart():
    runs = [pr.drive(EXAMPLE, "HBR", "MKT", s, control="cruise") for s in (90, 95, 100)]
    speed = pr.plots.trajectories(runs, energy=True).axes[0]
    drawn = {one.get_label(): one.get_color() for one in speed.lines[1:]}
    assert list(drawn) == [f"Cruise control in {s} s" for s in (90, 95, 100)]
    assert len(set(drawn.values())) == 3
    assert " in " not in speed.get_title()
    assert len(repr(EXAMPLE.train)) < 1000
