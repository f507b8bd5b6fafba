"""Each part of the energy balance against something independent, and their sum."""

from dataclasses import replace

import numpy as np
import pytest

import paper_repro as pr
from paper_repro.energy.plans import schedule_of
from paper_repro.line import Stretch
from paper_repro.schema import GRAVITY, KWH
from paper_repro.train import ForceCurves
from tests.lines import EXAMPLE, ideal_train, make_line, random_line, with_substations

DAY = schedule_of(EXAMPLE)
EQUIPPED = with_substations(EXAMPLE, inverter_w=5e5, storage_j=5 * KWH, storage_w=1e6)


def lone_train(train, **changes):
    """One train out and back over 1,500 m, with the speed at which each run brakes."""
    line = make_line([0, 1500], train=train, trains=1, **changes)
    runs = [pr.drive(line, *ends) for ends in (("S0", "S1"), ("S1", "S0"))]
    speeds_ms = np.array([run.phases().start_kmh.iloc[-1] / 3.6 for run in runs])
    return line, pr.evaluate(line), speeds_ms


def test_friction_takes_the_share_of_the_motion_that_the_motors_cannot():
    """Motors give a quarter of the braking force, so the other brakes take the rest."""
    curves = (ForceCurves((0.0,), (200e3,), (50e3,), (200e3,)),) * 3
    efficiencies = {"traction_efficiency": 0.8, "regen_efficiency": 0.7}
    line, score, speeds_ms = lone_train(ideal_train(curves=curves, **efficiencies))
    motion_kwh = (200e3 * speeds_ms**2 / 2).sum() / KWH
    auxiliary_kwh = line.train.auxiliary_power_w * score.cycle_s / KWH
    parts = score.balance_kwh
    assert parts["friction_brakes"] == pytest.approx(0.75 * motion_kwh, rel=2e-3)
    losses = (1 / 0.8 - 1) + 0.25 * (1 - 0.7)
    assert parts["drive_loss"] == pytest.approx(losses * motion_kwh, rel=2e-3)
    assert parts["auxiliary"] == pytest.approx(auxiliary_kwh)
    assert parts["resistance"] == pytest.approx(0, abs=0.01)


def test_a_lone_train_burns_what_its_own_auxiliaries_do_not_take():
    _, score, speeds_ms = lone_train(ideal_train(auxiliary_power_w=0.0))
    motion_kwh = (200e3 * speeds_ms**2 / 2).sum() / KWH
    parts = score.balance_kwh
    assert parts["burnt"] + parts["line_loss"] == pytest.approx(motion_kwh, rel=2e-3)
    assert parts["friction_brakes"] == pytest.approx(0, abs=0.01)


def test_resistance_is_force_times_distance_with_any_net_climb():
    train = ideal_train(resistance_a=0.02)
    line, score, _ = lone_train(train, gradients=(Stretch(0, 1500, 0.01),))
    rolling_kwh = train.resistance_terms(0)[0] * 1500 / KWH
    assert score.balance_kwh["resistance"] == pytest.approx(2 * rolling_kwh, rel=2e-3)
    uphill = pr.Schedule(schedule_of(replace(line, schedule=None)).trips[:1])
    climb_kwh = 200e3 * GRAVITY * 15 / KWH
    found = pr.evaluate(line, uphill, supply="cascade").balance_kwh["resistance"]
    assert found == pytest.approx(rolling_kwh + climb_kwh, rel=2e-3)


def test_the_supplys_parts_follow_from_its_efficiencies():
    line = with_substations(EXAMPLE, inverter_w=5e5)
    score, network = pr.evaluate(line, DAY), line.network
    rectifiers_kwh = score.supplied_kwh * (1 - network.rectifier_efficiency)
    inverters_kwh = score.returned_kwh * (1 / network.inverter_efficiency - 1)
    assert inverters_kwh > 0.1
    parts = score.balance_kwh
    assert parts["supply_loss"] == pytest.approx(rectifiers_kwh + inverters_kwh)
    assert parts["line_loss"] == score.track_loss_kwh
    assert parts["burnt"] == score.burnt_kwh


def own_driver(line, origin, destination, runtime_s):
    return pr.drive(line, origin, destination, runtime_s, control="cruise").profile()


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("line", "options"),
    [
        (random_line(1), {}),
        (EXAMPLE, {"supply": "network"}),
        (EXAMPLE, {"control": own_driver}),
        (EXAMPLE, {"timetable": pr.original_timetable(EXAMPLE, "steady")}),
        (EXAMPLE, {"schedule": DAY, "supply": "cascade", "policy": "table"}),
        (EQUIPPED, {"schedule": DAY, "control": "regenerative", "dwell_sd_s": 10}),
        (replace(EXAMPLE, use_train_length=True), {"schedule": DAY}),
    ],
)
def test_the_seven_parts_sum_to_the_net_energy(line, options):
    score = pr.evaluate(line, draws=2, **options)
    assert len(score.balance_kwh) == 7
    assert sum(score.balance_kwh.values()) == pytest.approx(score.net_kwh, rel=1e-4)
    assert min(score.balance_kwh.values()) >= 0


def test_retime_shows_the_balance_of_the_days_that_it_reports():
    found = pr.retime(EXAMPLE, evaluations=500)
    after = pr.evaluate(EXAMPLE, found.schedule, dwell_sd_s=EXAMPLE.dwell_sd_s)
    *parts, net_kwh = found.balance.after_kwh
    assert parts == pytest.approx(list(after.balance_kwh.values()))
    before_kwh = net_kwh + found.saved_kwh_per_day
    left = 100 * after.burnt_kwh / before_kwh
    assert found.burnt_percent == pytest.approx(left, rel=1e-4)
    assert f"would be {left:.1f} percentage points higher" in repr(found)
