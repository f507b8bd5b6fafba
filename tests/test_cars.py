"""Trains of different lengths, against a line whose train is changed by hand."""

from dataclasses import replace

import pytest

from paper_repro import InputError, evaluate, load_schedule, retime
from paper_repro.energy.plans import schedule_of
from tests.lines import EXAMPLE, LINE5

SIX = replace(EXAMPLE, train=replace(EXAMPLE.train, cars=6, resistance_c=0.0))
DAY = schedule_of(EXAMPLE)


def with_cars(count, step=1):
    return replace(DAY, cars={trip.name: count for trip in DAY.trips[::step]})


def test_without_air_half_the_cars_need_half_the_energy():
    whole, half = (
        evaluate(SIX, DAY, supply="cascade"),
        evaluate(SIX, with_cars(3), supply="cascade"),
    )
    for key in (
        "traction_kwh",
        "auxiliary_kwh",
        "regenerated_kwh",
        "net_kwh",
        "car_km",
    ):
        assert getattr(half, key) == pytest.approx(getattr(whole, key) / 2, rel=2e-3)
    assert half.train_km == whole.train_km


def test_distances_are_those_of_the_trips():
    values = evaluate(LINE5).to_dict()
    assert values["train_km"] == pytest.approx(48 * 2 * LINE5.length_m / 1000)
    assert values["car_km"] == pytest.approx(6 * values["train_km"])
    assert values["kwh_per_car_km"] * values["car_km"] == pytest.approx(
        values["net_kwh"]
    )
    assert "car_km" not in evaluate(EXAMPLE).to_dict()


@pytest.mark.parametrize("policy", ["hurry", "live"])
def test_a_mixed_day_is_retimed_saved_and_scored_alike(tmp_path, policy):
    delays = {"dwell_sd_s": 5, "draws": 1} if policy == "live" else {}
    mixed = with_cars(3, step=2)
    result = retime(SIX, mixed, evaluations=600, policy=policy, **delays)
    result.schedule.save(tmp_path / "g.csv")
    again = load_schedule(tmp_path / "g.csv")
    assert again.cars == mixed.cars
    assert evaluate(SIX, again, supply="network") == result.optimised
    assert result.optimised.net_kwh < result.original.net_kwh


def test_cars_need_the_trains_own_count_and_a_whole_number():
    with pytest.raises(InputError, match=r"train\.toml"):
        evaluate(EXAMPLE, with_cars(3))
    with pytest.raises(InputError, match="cars of trip"):
        with_cars(2.5)
