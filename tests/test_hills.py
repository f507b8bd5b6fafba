"""The solvers where they are hardest pressed: crests, no drag, and very many limits."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from paper_repro import drive
from paper_repro.driving.course import Course
from paper_repro.driving.motion import PRESENT_SPEED, simulate
from paper_repro.line import Stretch
from paper_repro.pipeline.controls import energy_curve
from paper_repro.schema import KMH, KWH
from tests.lines import EXAMPLE, LINE5, hilly_line, make_line
from tests.replay import assert_drivable


def course_and_runtimes(seed):
    line = hilly_line(seed)
    course = Course(line, line.sections[0])
    least_s = course.min_runtime_s()
    return course, int(least_s) + 1, int(0.6 * least_s)


@pytest.mark.kernels
@settings(max_examples=60)
@given(st.integers(0, 10**6))
@example(15)
@example(78)
@example(175)
def test_optimal_energy_never_rises_with_the_runtime(seed):
    course, first_s, count = course_and_runtimes(seed)
    kwh = energy_curve(course, "optimal", first_s, count)
    assert (kwh <= 1.004 * np.minimum.accumulate(kwh) + 0.005).all()
    assert (kwh <= 1.01 * energy_curve(course, "improved", first_s, count) + 0.01).all()


@pytest.mark.kernels
@pytest.mark.parametrize("seed", [15, 39, 41, 54, 131, 1, 2])
def test_improved_control_is_as_good_as_a_plain_scan(seed):
    course, first_s, count = course_and_runtimes(seed)
    train, no_log = course.with_forces(1, 1), np.empty((0, 5))
    runs = [
        simulate(
            train,
            np.array([[0, np.inf, np.inf], [s1, PRESENT_SPEED, 0], [s2, 0, np.inf]]),
            no_log,
        )[:2]
        for s1 in np.arange(2, 600, 10.0)
        for s2 in np.arange(s1, course.section.length_m, 20)
    ]
    time_s, work_j = np.array(runs).T
    plain_j = [work_j[time_s <= first_s + n].min(initial=np.inf) for n in range(count)]
    ours_j = (
        KWH
        * course.train.efficiency(1)
        * energy_curve(course, "improved", first_s, count)
    )
    assert (ours_j <= 1.03 * np.array(plain_j) + 0.05 * KWH).all()


@pytest.mark.parametrize("control", ["improved", "optimal"])
def test_a_run_that_falls_back_says_so_and_can_be_driven(control):
    line = hilly_line(15)
    usual, slow = (
        drive(line, "S0", "S1", seconds, control=control) for seconds in (180, 250)
    )
    assert (usual.fallback, "fallback" in usual.to_dict()) == (None, False)
    assert "creeps" in slow.to_dict()["fallback"]
    assert "creeps" in repr(slow)
    assert_drivable(line, slow, 250)


@pytest.mark.kernels
@pytest.mark.parametrize("control", ["previous", "improved", "optimal", "cruise"])
def test_hardly_any_drag_is_like_a_little(control):
    def kwh(resistance_a):
        line = replace(LINE5, train=replace(LINE5.train, resistance_a=resistance_a))
        return drive(line, "DTLD", "HXXJBK", control=control).traction_kwh

    assert [kwh(1e-103), kwh(0.0)] == pytest.approx([kwh(1e-6)] * 2, rel=0.01)


@pytest.mark.parametrize("use_train_length", [False, True])
def test_memory_grows_linearly_with_the_limits_and_slopes(use_train_length):
    def peak(rows):
        edges = np.linspace(0, 5000, rows + 1).tolist()
        limits = tuple(
            Stretch(edges[n], edges[n + 1], (60 + n % 2) * KMH) for n in range(rows)
        )
        slopes = tuple(one._replace(value=one.value / 5000) for one in limits)
        line = replace(
            make_line([0, 5000], train=EXAMPLE.train),
            speed_limits=limits,
            gradients=slopes,
            use_train_length=use_train_length,
        )
        tracemalloc.start()
        Course(line, line.sections[0]).min_runtime_s()
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(20_000) < 12 * peak(2000)
