"""Trains of different lengths, against a line whose train is changed by hand."""

from dataclasses import replace

import pytest

from paper_repro import InputError, evaluate, import_gtfs, load_schedule, retime
from paper_repro.energy.plans import schedule_of
from paper_repro.files.conversion import to_line
from paper_repro.files.folder import read_folder
from paper_repro.operations.uncertainty import sampling
from tests import feeds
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


def test_an_import_scales_its_stand_in_or_samples_its_cars(tmp_path):
    feed = feeds.write(tmp_path / "feed", feeds.tables())
    import_gtfs(feed, "M", tmp_path / "any")
    import_gtfs(feed, "M", tmp_path / "three", cars=3)
    unknown, three = (read_folder(tmp_path / name) for name in ("any", "three"))
    ranges = {name: (low, high) for name, low, high, _ in sampling.spans(three)}
    assert (ranges["train.empty_mass_t"], "train.cars" in ranges) == (
        (95, 102.5),
        False,
    )
    assert ("train.cars", 2, 10, "value") in sampling.spans(unknown)
    assert "fill in first" in " ".join(to_line(unknown).stand_ins)

    half = to_line(three)
    assert (half.train.cars, half.train.empty_mass_kg) == (3, 99e3)
    assert half.train.auxiliary_power_w == 50e3
    unknown.tables["sources"] = [
        row for row in unknown.rows("sources") if row["input"] == "train.cars"
    ]
    sampled = to_line(sampling.vary(unknown, {"train.cars": 3.2}))
    assert (sampled.train, sampled.sections) == (half.train, half.sections)
