"""What real feeds hold beside the route itself: other trains, faults and fast times."""

import numpy as np
import pandas as pd
import pytest

from paper_repro import Schedule, evaluate, load_line, retime
from tests import feeds
from tests.feeds import JOURNEY_S, LATITUDES, RUNTIMES_S, imported, retimed, with_trips
from tests.lines import edit

STARTS_S = range(25_200, 27_600, 240)
BACK = range(5, -1, -1)


def journeys_s(line):
    return {
        trip.name: trip.stops[-1].arrival_s - trip.stops[0].departure_s
        for trip in line.schedule.trips
    }


def two_routes(stations=range(1, 4), route_type=1):
    others = [feeds.calls(f"Q{s}", s + 240, stations) for s in STARTS_S]
    return with_trips(feeds.tables(), others, route="Q", route_type=route_type)


def test_another_routes_trains_draw_power_on_the_sections_that_they_share(tmp_path):
    alone, _ = imported(tmp_path, feeds.tables())
    line, said = imported(tmp_path, two_routes())
    assert "10 are of routes that share the track: Q" in said
    assert (len(line.schedule.trips), line.headway_s) == (30, 240)
    before, after = (evaluate(one, one.schedule) for one in (alone, line))
    assert after.train_km - before.train_km == pytest.approx(10 * 2.6, rel=0.01)
    assert after.traction_kwh > 1.1 * before.traction_kwh


def test_a_bus_at_the_same_stops_is_no_train_and_a_bus_route_is_flagged(tmp_path):
    feed = two_routes(range(6), route_type=3)
    line, said = imported(tmp_path, feed)
    assert len(line.schedule.trips) == 20
    assert "route_type" not in said
    assert "route Q has route_type 3" in imported(tmp_path, feed, "Q")[1]


def test_each_route_that_is_named_counts(command, tmp_path):
    others = [feeds.calls(f"Q{s}", s + 120) for s in STARTS_S]
    others += [feeds.calls(f"Qdown{s}", s + 960, BACK) for s in STARTS_S]
    folder = feeds.write(tmp_path / "f", with_trips(feeds.tables(), others, route="Q"))
    routes = ("--route", "M", "--route", "Q")
    command("import", "gtfs", folder, *routes, "--out", tmp_path / "line")
    assert load_line(tmp_path / "line").headway_s == pytest.approx(120, abs=1)


def test_a_turnaround_follows_a_block_that_changes_route(tmp_path):
    feed = with_trips(feeds.tables(), [], route="Q")
    back = lambda t: t.trip_id.isin([f"down{n}" for n in range(1, 10)])  # noqa: E731
    feed["edit_trips"] = lambda t: t.assign(
        block_id=t.trip_id.str[-1], route_id=np.where(back(t), "Q", "M")
    )
    assert imported(tmp_path, feed)[0].turnaround_s == feeds.TURNAROUND_S


def test_the_saving_counts_the_trips_that_are_left_out(tmp_path):
    fast = [feeds.calls(f"x{s}", s, runtimes_s=[20] * 5) for s in (30_000, 31_000)]
    feeds.imported(tmp_path, feeds.tables())
    line, _ = imported(
        tmp_path, with_trips(feeds.tables(), fast), like=tmp_path / "line"
    )
    result = retime(line, evaluations=100, on_time=True)
    assert result.to_dict()["trips_left_out"] == 2
    assert "left 2 trips out" in repr(result)


def test_a_station_that_is_passed_one_way_keeps_the_way_back(tmp_path):
    feed = feeds.tables()
    times = feed["stop_times"]
    closed = times.trip_id.str.startswith("down") & (times.stop_id == "P2")
    line, said = imported(tmp_path, feed | {"stop_times": times[~closed]})
    assert list(journeys_s(line).values()) == [JOURNEY_S] * 20
    assert "mirrors" not in said


def test_staggered_platforms_with_other_names_are_one_station(tmp_path):
    feed = feeds.tables()
    times, stops = feed["stop_times"], feed["stops"]
    back = times.trip_id.str.startswith("down") & (times.stop_id == "P3")
    other = stops.iloc[[3]].assign(stop_id="far", stop_name="Market")
    other["stop_lat"] += 140 / 111_195
    feed["stops"] = pd.concat([stops, other])
    feed["stop_times"] = times.assign(stop_id=times.stop_id.mask(back, "far"))
    line, _ = imported(tmp_path, feed)
    assert (len(line.stations), len(line.schedule.trips)) == (6, 20)


@pytest.mark.parametrize("stray", [40.06, 41.0])
def test_a_stray_shape_point_does_not_lengthen_the_line(tmp_path, stray):
    latitudes = np.insert(LATITUDES, 1, stray)
    line, _ = imported(tmp_path, feeds.with_shape(feeds.tables(), latitudes, [0, 1]))
    assert line.length_m == pytest.approx(6400, rel=0.02)


def test_a_train_that_is_listed_twice_counts_once(tmp_path):
    feed = feeds.tables()
    again = feed["stop_times"].assign(trip_id=lambda t: t.trip_id + "b")
    line, said = imported(tmp_path, with_trips(feed, [again]))
    assert (len(line.schedule.trips), line.headway_s) == (20, 240)
    assert "20 more list a train for a second time" in said


def test_a_service_runs_however_long_ago_it_began(tmp_path):
    feed = feeds.tables()
    old = feed["calendar"].assign(service_id="old", start_date=20150105)
    feed["calendar"] = pd.concat([feed["calendar"], old])
    feed["edit_trips"] = lambda t: t.assign(service_id=["old"] * 7 + ["S"] * 13)
    assert len(imported(tmp_path, feed)[0].schedule.trips) == 20


def test_rounding_is_seen_in_departures_alone(tmp_path):
    feed = feeds.tables(range(25_200, 27_600, 247))
    exact, said = imported(tmp_path, feed)
    assert "rounded" not in said
    sources = pd.read_csv(tmp_path / "line/sources.csv").set_index("input")
    assert sources.status["stations.dwell_up_s"] == "published"

    def rounded(times):
        minutes_s = (times.departure_time / 60).round() * 60
        return times.assign(arrival_time=minutes_s - 28, departure_time=minutes_s)

    line, said = imported(tmp_path, retimed(feed, rounded))
    assert "rounded to 60 s" in said
    # No import can know a journey whose two ends were rounded apart.
    same = {
        name
        for name, stops in line.schedule.trips
        if abs(stops[-1].arrival_s - stops[0].departure_s - feeds.JOURNEY_S) <= 1
    }
    ours, theirs = (
        evaluate(one, Schedule([t for t in one.schedule.trips if t.name in same]))
        for one in (line, exact)
    )
    assert len(same) > 10
    assert ours.traction_kwh == pytest.approx(theirs.traction_kwh, rel=0.03)


def test_half_minutes_give_the_true_journey(tmp_path):
    feed = feeds.tables(range(25_200, 35_000, 247))
    line, _ = imported(tmp_path, retimed(feed, lambda t: (t / 30).round() * 30))
    assert line.journey_s["up"] == pytest.approx(JOURNEY_S, abs=3)


def test_a_frequency_starts_at_the_first_stop_even_if_nobody_boards(tmp_path):
    feed = feeds.tables([25_200])
    yard = feeds.calls("up0", 25_100, [6]).assign(
        stop_sequence=0, pickup_type="1", drop_off_type="1"
    )
    period = {"start_time": 28_000, "end_time": 29_000, "headway_secs": 500}
    feed = feeds.with_depot(feed, yard)
    feed["frequencies"] = pd.DataFrame([{"trip_id": "up0", **period}])
    trips = imported(tmp_path, feed)[0].schedule.trips
    starts_s = [trip.stops[0].departure_s for trip in trips if "up" in trip.name]
    assert starts_s == [28_100, 28_600]


def test_a_stand_in_keeps_fast_times_and_has_slack_left(tmp_path):
    feed = feeds.tables()
    feed["stops"] = feed["stops"].assign(stop_lat=40 + 1.4 * (LATITUDES - 40))
    line, _ = imported(tmp_path, feed)
    assert line.train.name.startswith("Stand-in")
    assert set(journeys_s(line).values()) == {JOURNEY_S}
    assert [one.runtime_s for one in line.sections[:5]] == list(RUNTIMES_S)


def test_like_gives_the_users_own_train_track_and_supply(tmp_path):
    imported(tmp_path, feeds.tables())
    own = (tmp_path / "line").rename(tmp_path / "own")
    edit(own / "train.toml", "auxiliary_power_kw = 100", "auxiliary_power_kw = 77")
    edit(
        own / "supply.toml", "rectifier_efficiency = 0.97", "rectifier_efficiency = 0.9"
    )
    (own / "gradients.csv").write_text("start_m,end_m,gradient_permil\n100,900,5\n")
    theirs = load_line(own)
    line, _ = imported(tmp_path, feeds.tables(), like=own)
    for part in ("train", "gradients", "network", "stations"):
        assert getattr(line, part) == getattr(theirs, part)
    assert line.train.auxiliary_power_w == 77_000


def test_a_supply_of_1500_v_fades_traction_where_the_standard_does(tmp_path):
    line, _ = imported(tmp_path, feeds.tables(), voltage=1500)
    assert line.network.traction_fade[1] == 1350


def test_a_saving_from_uneven_slack_is_not_credited_to_reuse(tmp_path):
    """A lone train has nobody to feed, so it can only run more evenly."""
    runtimes_s = np.add(RUNTIMES_S, [12, -6, 0, -6, 0])
    uneven = feeds.calls("up0", 25_200, runtimes_s=runtimes_s)
    lone = feeds.tables([25_200])
    lone["stop_times"] = pd.concat([uneven, lone["stop_times"].tail(6)])
    result = retime(imported(tmp_path, lone)[0], times_only=True, on_time=True)
    before, after = result.original, result.optimised
    assert after.traction_kwh < 0.99 * before.traction_kwh
    assert after.regen_used_kwh < before.regen_used_kwh + 0.2 * result.saved_kwh_per_day
    saved_kwh = result.balance.saved_kwh.iloc[-1]
    assert saved_kwh == pytest.approx(result.saved_kwh_per_day, abs=1e-3)
