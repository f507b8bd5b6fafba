"""Single runs under the paper's controls: references, closed forms, and the balance of
energy.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.plain import PlainRun
from paper_repro import InputError, compare_controls, drive
from paper_repro.line import Stretch
from paper_repro.schema import GRAVITY, KMH, KWH
from paper_repro.support.storage import bundled
from tests.lines import EXAMPLE, LINE5, ideal_train, make_line, random_line
from tests.replay import assert_drivable


def test_line5_runs_match_the_reference():
    table = pd.read_csv(bundled("data/reference/line5_runs.csv")).rename(
        columns={"from": "origin"}
    )
    assert len(table) == 20
    for row in table.itertuples():
        shares = {"k_traction": row.k_traction, "k_brake": row.k_brake}
        run = drive(
            LINE5, row.origin, row.to, row.runtime_s, control=row.control, **shares
        )
        assert run.traction_kwh == pytest.approx(row.traction_kwh, rel=0.01), row
        assert run.min_runtime_s == pytest.approx(row.min_runtime_s, abs=0.5), row
        assert 0 <= row.runtime_s - run.runtime_s <= 0.02, row


@pytest.mark.parametrize("control", ["previous", "improved", "optimal"])
@pytest.mark.parametrize(
    ("runtime", "k_traction", "k_brake"), [(80, 1, 1), (110, 1, 1), (100, 0.5, 0.8)]
)
def test_a_train_without_drag_has_the_closed_form(
    control, runtime, k_traction, k_brake
):
    """It reaches v, coasts and brakes: L = v T - c v² with c = (1/a + 1/b) / 2, and the
    work is m v² / 2.
    """
    line = make_line([0, 1000], train=ideal_train())
    run = drive(
        line,
        "S0",
        "S1",
        runtime,
        control=control,
        k_traction=k_traction,
        k_brake=k_brake,
    )
    c, top = (1 / k_traction + 1 / k_brake) / 2, 80 * KMH
    v = (runtime - math.sqrt(runtime**2 - 4 * c * 1000)) / (2 * c)
    assert run.traction_kwh == pytest.approx(200e3 * v**2 / 2 / KWH, rel=1e-3)
    assert run.regenerated_kwh == pytest.approx(run.traction_kwh, rel=1e-3)
    assert run.min_runtime_s == pytest.approx(1000 / top + c * top, abs=0.01)


def test_gradient_and_curve_add_their_work():
    """Flat out, the train cruises over both, so the work is kinetic energy + m g h + m
    g L × 0.6 / R.
    """
    track = {
        "gradients": (Stretch(600, 1100, 0.02),),
        "curves": (Stretch(1200, 1500, 300),),
    }
    line = make_line([0, 2000], train=ideal_train(), **track)
    run = drive(line, "S0", "S1", drive(line, "S0", "S1").min_runtime_s + 1e-4)
    expected = 200e3 * ((80 * KMH) ** 2 / 2 + GRAVITY * (10 + 300 * 0.6 / 300))
    assert run.wheel_traction_kwh == pytest.approx(expected / KWH, rel=5e-3)


def test_forces_follow_the_load_and_efficiency_the_coefficient():
    train, at_rest = LINE5.train, np.zeros(1)
    empty, nominal, crush = (case.traction[0] for case in train.curves)
    assert train.forces_n(712, at_rest)[0, 0] == pytest.approx((empty + nominal) / 2)
    assert train.forces_n(5000, at_rest)[0, 0] == crush
    run = drive(LINE5, "SJZ", "LJY", 135, k_traction=0.7)
    assert run.wheel_traction_kwh / run.traction_kwh == pytest.approx(0.85 * 0.97)


def test_improved_control_holds_the_limit_on_the_descent():
    previous, improved, _ = compare_controls(LINE5, "DTLD", "HXXJBK", 120)
    assert previous.modes == ["MA", "CR", "CO", "MB"]
    assert improved.modes[:3] == ["MA", "CO", "CR"]
    assert improved.traction_kwh < 0.85 * previous.traction_kwh


def test_the_search_agrees_with_brute_force():
    section = LINE5.section("BXQ", "ZZZL")
    runtimes = [section.runtime_s - 8, section.runtime_s + 5]
    plain = PlainRun(LINE5, section, 0.9, 0.8, 4).least_kwh(runtimes)
    ours = [
        drive(LINE5, "BXQ", "ZZZL", time, k_traction=0.9, k_brake=0.8).traction_kwh
        for time in runtimes
    ]
    assert ours == pytest.approx(
        plain, rel=0.03
    )  # on a grid, the plain search must arrive a little early
    assert all(np.less_equal(ours, plain))


@pytest.mark.parametrize("step_m", [5, 25, 50])
def test_a_coarse_step_still_finds_the_run_without_a_cruise(step_m):
    line = make_line([0, 1200], train=EXAMPLE.train)
    improved, optimal = compare_controls(line, "S0", "S1", 95, step_m=step_m)[1:]
    assert improved.modes == ["MA", "CO", "MB"]
    assert improved.traction_kwh == pytest.approx(optimal.traction_kwh, rel=1e-3)


def test_a_lower_limit_is_braked_for_and_the_cruise_regained():
    line = make_line(
        [0, 3000], supplement=0.04, speed_limits=(Stretch(1000, 1300, 40 * KMH),)
    )
    phases = (
        drive(line, "S0", "S1", control="previous").phases().query("duration_s >= 1")
    )
    assert list(phases["mode"]) == ["MA", "CR", "MB", "CR", "MA", "CR", "CO", "MB"]
    assert phases.start_kmh.iloc[5] == pytest.approx(phases.start_kmh.iloc[1])
    assert phases.iloc[3][["start_m", "end_m", "start_kmh"]].tolist() == pytest.approx(
        [1000, 1300, 40]
    )


@pytest.mark.parametrize(
    ("origin", "destination", "cleared_m"), [("S0", "S1", 1418), ("S1", "S0", 882)]
)
def test_with_train_length_a_limit_holds_until_the_tail_clears(
    origin, destination, cleared_m
):
    line = make_line(
        [0, 3000],
        0.02,
        speed_limits=(Stretch(1000, 1300, 40 * KMH),),
        use_train_length=True,
    )
    slow = (
        drive(line, origin, destination)
        .phases()
        .query("mode == 'CR' and start_kmh < 41")
    )
    assert slow.end_m.iloc[-1] == pytest.approx(cleared_m)


def test_with_train_length_gradients_are_averaged():
    line = make_line([0, 2000], gradients=(Stretch(500, 1500, 0.02),))
    track = drive(replace(line, use_train_length=True), "S0", "S1").track()
    assert np.interp(1000, track.position_m, track.height_m) == pytest.approx(
        0.02 * (500 - 118 / 2)
    )


@pytest.mark.kernels
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([0.8, 1.0]))
def test_random_runs_keep_every_limit_and_the_controls_their_order(seed, fast, share):
    line = random_line(seed, 2, fast)
    for section in line.sections:
        ends = (section.origin, section.destination)
        shares = {"k_traction": share, "k_brake": share}
        runtime = math.ceil(
            drive(line, *ends, 2 * section.runtime_s, **shares).min_runtime_s
            * (1.01 + seed % 30 / 100)
        )
        runs = [
            drive(line, *ends, runtime, control=c, **shares)
            for c in ("previous", "improved", "optimal")
        ]
        for run in runs:
            assert_drivable(line, run, runtime)
        assert runs[1].traction_kwh <= runs[0].traction_kwh
        assert runs[2].traction_kwh <= 1.005 * runs[1].traction_kwh + 1e-3


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("DTLD", "HXXJBK", 100), {}, "below the minimum of 109.1 s.*at least 110 s"),
        (("DTLD", "SJZ"), {}, "not neighbours"),
        (("DTLDD", "HXXJBK"), {}, "Did you mean 'DTLD'"),
        (("DTLD", "HXXJBK", math.nan), {}, "out of range"),
        (("DTLD", "HXXJBK"), {"k_brake": 1.5}, "up to 1"),
        (("DTLD", "HXXJBK"), {"control": "optimum"}, "Did you mean 'optimal'"),
        (("HXXJBK", "DTLD", 900), {"k_traction": 0.1}, "stalls"),
    ],
)
def test_a_bad_request_names_its_cause(arguments, options, message):
    with pytest.raises(InputError, match=message):
        drive(LINE5, *arguments, **options)
