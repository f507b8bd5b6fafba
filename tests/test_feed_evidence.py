"""An import agrees with each trip's own distances, and an export reads back right."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paper_repro as pr
from paper_repro.formats.gtfs import rewrite, trains
from tests import feeds
from tests.feeds import TIMES, imported, tables
from tests.lines import shifted
from tests.test_round_trip import read_back

POINTS_M = np.array(
    [(0, 0), (1200, 0), (1200, 1500), (3200, 1500), (3200, 0), (4300, 0), (1200, 3000)]
)
"""North and east. The line, P0 to P5, goes round three sides of a square, whose fourth
is a chord from P1 to P4. P6 is on a branch from P2."""
ALONG_M = np.r_[0, np.hypot(*np.diff(POINTS_M[:6], axis=0).T).cumsum()]
PATTERNS = {
    "whole": [0, 1, 2, 3, 4, 5],
    "express": [0, 1, 4, 5],
    "chord": [0, 1, 4, 5],
    "branch": [6, 2, 3],
    "short": [1, 2, 3, 4],
}
ON_THE_LINE_M = {
    "whole": 7300,
    "express": 7300,
    "chord": 2300,
    "branch": 2000,
    "short": 5000,
}


def trip(kind, number, start_s, down=False):
    """Its rows of stop_times.txt, with its own distances in km."""
    stations = PATTERNS[kind][:: -1 if down else 1]
    runs_m = np.hypot(*np.diff(POINTS_M[stations], axis=0).T)
    if kind == "express":
        runs_m = np.abs(np.diff(ALONG_M[stations]))
    runtimes_s = np.where(np.abs(np.diff(stations)) == 3, 420, 60 + runs_m // 14)
    arrivals_s = start_s + np.r_[0, np.cumsum(runtimes_s + 30) - 30]
    dwells_s = np.r_[0, [30] * (len(stations) - 2), 0]
    rows = {
        "trip_id": f"{kind}-{'down' if down else 'up'}{number}",
        "arrival_time": arrivals_s,
        "departure_time": arrivals_s + dwells_s,
        "stop_id": [f"P{n}" for n in stations],
        "stop_sequence": range(len(stations)),
        "shape_dist_traveled": np.r_[0, runs_m.cumsum()] / 1000,
    }
    return pd.DataFrame(rows)


def degrees(points_m):
    north_m, east_m = np.transpose(points_m)
    return 40 + north_m / 111_195, 20 + east_m / 111_195 / np.cos(np.radians(40))


def feed_of(kinds):
    """A trip of each kind each way, a quarter of an hour apart."""
    rows = [
        trip(kind, number, 25_200 + 900 * number, down)
        for number, kind in enumerate(kinds)
        for down in (False, True)
    ]
    lat, lon = degrees(POINTS_M)
    names = [f"P{n}" for n in range(7)]
    stops = {
        "stop_id": names,
        "stop_name": list("ABCDEFG"),
        "stop_lat": lat,
        "stop_lon": lon,
    }
    return tables() | {
        "stops": pd.DataFrame(stops),
        "stop_times": pd.concat(rows, ignore_index=True),
    }


def in_halves(feed, at="P2"):
    """Each trip that goes through a station, as two trips of one block."""
    halves = []
    for name, rows in feed["stop_times"].groupby("trip_id", sort=False):
        if at not in list(rows.stop_id[1:-1]):
            halves.append(rows)
            continue
        joint = list(rows.stop_id).index(at)
        first, second = rows[: joint + 1].copy(), rows[joint:].copy()
        first.loc[first.stop_id == at, "departure_time"] = first.arrival_time
        second.loc[second.stop_id == at, "arrival_time"] = second.departure_time
        second["shape_dist_traveled"] -= second.shape_dist_traveled.min()
        halves += [first, second.assign(trip_id=f"{name}+")]
    return feed | {
        "stop_times": pd.concat(halves, ignore_index=True),
        "edit_trips": lambda t: t.assign(block_id=t.trip_id.str.rstrip("+")),
    }


def train_m(line):
    return 1000 * pr.evaluate(line, line.schedule, supply="cascade").train_km


def exported(folder, line, schedule):
    said = pr.export_gtfs(line, schedule, folder / "feed", folder / "new.zip")
    return read_back(folder / "feed"), read_back(folder / "new.zip"), "\n".join(said)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_distances_agree_and_the_export_reads_back(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    folder = tmp_path_factory.mktemp("feed")
    kinds = rng.permutation(["whole"] * 5 + list(rng.choice(list(PATTERNS), 4)))
    feed = feed_of(kinds)
    # A train from the branch, whose one run on the line has the minutes of another's.
    whole = feed["stop_times"].query("trip_id.str.startswith('whole-up')")[:6]
    shadow = whole[1:4].assign(trip_id="shadow-up", shape_dist_traveled=[0, 1.5, 3.5])
    shadow["stop_id"] = ["P6", "P2", "P3"]
    if in_minutes := rng.random() < 0.5:
        feed["stop_times"] = pd.concat([feed["stop_times"], shadow], ignore_index=True)
        feed["stop_times"][TIMES] = (
            60 * (feed["stop_times"][["departure_time"] * 2] // 60).to_numpy()
        )
    if rng.random() < 0.5:
        feed = in_halves(feed, "P3")
    line, _ = imported(folder, feed)
    expected_m = 2 * sum(ON_THE_LINE_M[kind] for kind in kinds) + 2000 * in_minutes
    assert train_m(line) == pytest.approx(expected_m)

    retimed = pr.retime(line, times_only=True, on_time=True, evaluations=500).schedule
    old, new, _ = exported(folder, line, retimed)
    assert new != old
    for name, times_s in new.items():
        assert times_s == sorted(times_s)
        assert (times_s[0], times_s[-1]) == (old[name][0], old[name][-1])
    for name, stops in retimed.trips:
        feeds_name = name.partition("~")[0]
        written = {*new[feeds_name], *new.get(f"{feeds_name}+", ())}
        leaving_s = {stop.departure_s for stop in stops[:-1] if not stop.passes}
        assert leaving_s <= written or new[feeds_name] == old[feeds_name]


def with_shapes(feed):
    ways = {
        "whole": PATTERNS["whole"],
        "express": PATTERNS["whole"],
        "chord": PATTERNS["chord"],
    }
    shapes = []
    for name, stations in ways.items():
        lat, lon = degrees(POINTS_M[stations])
        points = {"shape_pt_lat": lat, "shape_pt_lon": lon, "shape_id": name}
        shapes.append(
            pd.DataFrame(points).rename_axis("shape_pt_sequence").reset_index()
        )
    return feed | {
        "shapes": pd.concat(shapes),
        "edit_trips": lambda t: t.assign(shape_id=t.trip_id.str.partition("-")[0]),
    }


def test_a_shape_shows_a_chord_too_and_without_either_there_is_a_warning(tmp_path):
    feed = feed_of(["whole", "whole", "whole", "chord", "express"])
    del feed["stop_times"]["shape_dist_traveled"]
    line, said = imported(tmp_path, with_shapes(feed))
    assert train_m(line) == pytest.approx(2 * (4 * 7300 + 2300), rel=1e-3)
    assert "2 runs take other track" in said
    assert "long way round" not in said
    assert (
        "4 runs pass stations where the line goes a long" in imported(tmp_path, feed)[1]
    )


def test_the_ends_are_the_commonest_pair_and_the_kept_share_is_told(tmp_path):
    feed = feed_of(["short"] * 3 + ["whole"] * 2 + ["express"] * 2)
    line, said = imported(tmp_path, feed)
    assert (line.length_m, "keeps 100% of the route's train-km" in said) == (7300, True)
    said = imported(tmp_path, feed, terminals=("P1", "P4"))[1]
    assert f"Warning: {1 - 7 * 5000 / (3 * 5000 + 4 * 7300):.0%} of the route's" in said


def test_two_trips_that_run_straight_on_are_one_train(tmp_path, tmp_path_factory):
    feed = feed_of(["whole"] * 4)
    whole, _ = imported(tmp_path_factory.mktemp("whole"), feed)
    line, said = imported(tmp_path, in_halves(feed))
    assert (line.sections, line.schedule.trips) == (
        whole.sections,
        whole.schedule.trips,
    )
    assert "8 are published as several trips" in said


def test_a_line_that_was_imported_in_halves_is_still_exported(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(trains, "LONGEST_JOINT_S", -1)
        feed = in_halves(feed_of(["whole"] * 2), "P3")
        feed["stop_times"] = pd.concat([feed["stop_times"], trip("whole", 9, 30_000)])
        line, _ = imported(tmp_path, feed, terminals=("P0", "P5"))
    assert len(line.schedule.trips) == 9
    later = shifted(line.schedule, 5, stops=slice(1, 2))
    old, new, _ = exported(tmp_path, line, later)
    for name in ("whole-up0", "whole-up0+"):
        assert np.subtract(new[name], old[name])[:4].tolist() == [0, 5, 5, 0]


def test_an_export_that_does_not_read_back_is_not_kept(tmp_path, monkeypatch):
    line, _ = imported(tmp_path, tables([25_200]))

    def garbled(*arguments, edited=rewrite.edited):
        return edited(*arguments).replace(b"07:02:14", b"07:01:14")

    monkeypatch.setattr(rewrite, "edited", garbled)
    with pytest.raises(pr.InputError, match=r"(?s)run backwards.*leave P1 at 07:02:14"):
        exported(tmp_path, line, line.schedule)
    assert not list(tmp_path.glob("*.zip"))


def test_a_trip_that_stays_as_published_gets_its_real_cause(tmp_path):
    feed = feeds.retimed(tables([25_200]), lambda times: 60 * (times / 60).round())
    line, _ = imported(tmp_path, feed)
    said = exported(tmp_path, line, line.schedule)[2]
    assert "corrections would make a departure earlier" in said
