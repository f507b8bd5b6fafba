"""Feeds as operators publish them. Each must give the line that ``feeds`` describes."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from paper_repro import InputError, check_line, evaluate, import_gtfs
from tests import feeds
from tests.feeds import (
    JOURNEY_S,
    LATITUDES,
    POSITIONS_M,
    TIMES,
    imported,
    retimed,
    with_depot,
    with_shape,
)


def other_platforms(feed, names="ABCDEF", east=0.0003):
    stops, times = feed["stops"], feed["stop_times"]
    back = stops.assign(
        stop_id=stops.stop_id + "x", stop_name=list(names), stop_lon=20 + east
    )
    renamed = times.trip_id.str.startswith("down") & (times.stop_id != "P0")
    return feed | {
        "stops": pd.concat([stops, back]),
        "stop_times": times.assign(
            stop_id=times.stop_id.mask(renamed, times.stop_id + "x")
        ),
    }


def another_route_back(feed):
    routes = pd.concat(
        [feed["routes"], feed["routes"].assign(route_id="N", route_short_name="7b")]
    )
    return feed | {
        "routes": routes,
        "edit_trips": lambda t: t.assign(route_id=np.where(t.direction_id, "N", "M")),
    }


def passing_point(feed):
    rows = (
        feed["stop_times"]
        .query("stop_sequence == 1")
        .assign(stop_id="P6", stop_sequence=3)
    )
    rows[TIMES] += 40
    return with_depot(feed, rows.assign(pickup_type="1", drop_off_type="1"))


def with_distances(feed, unit_m, lost_stop=False):
    times = feed["stop_times"]
    along_m = POSITIONS_M[times.stop_id.str[1].astype(int)]
    along_m = np.where(times.trip_id.str.startswith("down"), 6400 - along_m, along_m)
    stops = feed["stops"].copy()
    if lost_stop:
        stops.loc[2, ["stop_lat", "stop_lon"]] = 0
    return feed | {
        "stops": stops,
        "stop_times": times.assign(shape_dist_traveled=along_m / unit_m),
    }


VARIANTS = {
    "clean": lambda feed: feed,
    "platforms of one name": other_platforms,
    "platforms of other names": lambda feed: other_platforms(feed, "UVWXYZ"),
    "platforms far apart": lambda feed: other_platforms(feed, east=0.003),
    "another route back": another_route_back,
    "one trip to the depot": lambda feed: with_depot(
        feed, feeds.calls("odd", 30_000, range(7))
    ),
    "a passing point": passing_point,
    "a reversed shape": lambda feed: with_shape(feed, LATITUDES[::-1], [0, 1]),
    "a short shape, one way": lambda feed: with_shape(feed, LATITUDES[4::-1], [1]),
    "distances in miles, a stop at 0, 0": lambda feed: with_distances(
        feed, 1609.344, True
    ),
    "distances in no unit": lambda feed: with_distances(feed, 37),
    "token dwells": lambda feed: retimed(
        feed, lambda t: t.assign(arrival_time=t.departure_time - 2)
    ),
    "an endless calendar": lambda feed: (
        feed | {"calendar": feed["calendar"].assign(end_date=99991231)}
    ),
    "empty files": lambda feed: (
        feed | {"frequencies": pd.DataFrame(), "calendar_dates": pd.DataFrame()}
    ),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_feed_gives_the_true_line(tmp_path, name):
    line, said = imported(tmp_path, VARIANTS[name](feeds.tables()))
    assert [station.code for station in line.stations] == [f"P{n}" for n in range(6)]
    assert line.length_m == pytest.approx(
        6400, rel=0.06 if "no unit" in name else 0.005
    )
    assert list(line.journey_s.values()) == pytest.approx([JOURNEY_S] * 2, abs=2)
    assert (line.headway_s, line.trains) == (240, 11 if "depot" in name else 10)
    assert line.turnaround_s == pytest.approx(feeds.TURNAROUND_S, abs=2)
    assert line.stations[3].dwell_up_s == 30
    assert "mirrors" not in said


@pytest.mark.parametrize("grid_s", [60, 30, 15])
def test_rounded_times_do_not_pass_for_bad_runtimes(tmp_path, grid_s):
    feed = feeds.tables(range(25_200, 27_600, 247))
    exact, _ = imported(tmp_path, feed)
    rounded, said = imported(
        tmp_path, retimed(feed, lambda t: (t / grid_s).round() * grid_s)
    )
    assert f"rounded to {grid_s} s" in said
    assert rounded.journey_s["up"] == pytest.approx(JOURNEY_S, abs=grid_s / 2)
    ours, theirs = (
        evaluate(line, line.schedule).traction_kwh for line in (rounded, exact)
    )
    assert ours == pytest.approx(theirs, rel=0.05)


def test_uneven_slack_draws_a_warning(example):
    (example / "sections.csv").write_text(
        (example / "sections.csv")
        .read_text()
        .replace(",88,", ",73,")
        .replace(",122,", ",170,")
    )
    uneven = "the slack (the runs' spare time) is so uneven"
    assert any(uneven in warning for warning in check_line(example).warnings)


def test_the_headway_is_a_mean_and_the_turnaround_follows_the_blocks(tmp_path):
    feed = feeds.tables(
        [25_200 + 600 * lap + gap for lap in range(3) for gap in (0, 100, 200)]
        + [27_000]
    )
    feed["edit_trips"] = lambda t: t.assign(block_id=t.trip_id.str[-1])
    line, _ = imported(tmp_path, feed)
    assert (line.headway_s, line.turnaround_s) == (200, feeds.TURNAROUND_S)


def test_terminals_pick_a_branch_and_the_share_is_told(tmp_path):
    rare = pd.concat(
        [feeds.calls(f"far{n}", 30_000 + 300 * n, range(7)) for n in range(5)]
    )
    feed = with_depot(feeds.tables(), rare)
    assert "5 go beyond the line" in imported(tmp_path, feed)[1]
    line, said = imported(tmp_path, feed, terminals=("B", "Depot"))
    assert [line.stations[0].code, line.stations[-1].code] == ["P1", "P6"]
    assert "20% of the trips" in said


def test_a_usual_day_the_own_agency_a_window_after_midnight_and_backslashes(tmp_path):
    night = retimed(feeds.tables(), lambda t: t + 17 * 3600)
    times = night["stop_times"]
    days = [times.head(6).assign(trip_id="holiday")] + [
        times.assign(trip_id=times.trip_id + f"/{n}") for n in (5, 6)
    ]
    feed = night | {
        "stop_times": pd.concat(days),
        "calendar": pd.DataFrame(),
        "calendar_dates": pd.DataFrame(
            {
                "service_id": list("y56"),
                "date": [20270104, 20270105, 20270106],
                "exception_type": 1,
            }
        ),
        "edit_trips": lambda t: t.assign(service_id=t.trip_id.str[-1]),
        "agency": pd.concat(
            [
                night["agency"].assign(agency_id="Z", agency_name="Buses"),
                night["agency"],
            ]
        ),
    }
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for file in feeds.write(tmp_path / "feed", feed).iterdir():
            archive.writestr(f"gtfs\\{file.name}", file.read_bytes())
    import_gtfs(tmp_path / "feed.zip", "7", tmp_path / "line", window="00:00-01:00")
    assert check_line(tmp_path / "line").line.trains == 10
    assert "provided by Ours" in (tmp_path / "line/sources.csv").read_text()


def test_overlapping_frequencies_do_not_double_the_trains(tmp_path):
    periods = {
        "trip_id": "up0",
        "start_time": [25_200, 27_150],
        "end_time": [30_000, 32_000],
        "headway_secs": 300,
    }
    line, _ = imported(
        tmp_path, feeds.tables([25_200]) | {"frequencies": pd.DataFrame(periods)}
    )
    assert line.headway_s == pytest.approx(300, abs=10)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda feed: retimed(
                feed,
                lambda t: t.mask(feed["stop_times"].stop_sequence == 26, t + 10_800),
            ),
            "over 7200 s",
        ),
        (
            lambda feed: feed | {"stops": with_distances(feed, 1, True)["stops"]},
            "no coordinates, or 0, 0",
        ),
    ],
)
def test_a_feed_that_gives_no_sound_line_writes_nothing(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, change(feeds.tables()))
    assert not (tmp_path / "line").exists()
