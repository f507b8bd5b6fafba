"""An exported feed, held against the published one by plain code and by a validator."""

import zipfile
from itertools import pairwise

import gtfs_guru
import pandas as pd
import partridge
import pytest

from paper_repro import InputError, export_gtfs, import_gtfs, load_line, retime
from tests import feeds
from tests.feeds import retimed, with_trips

STARTS_S = range(25_200, 27_600, 240)


def errors(path):
    return {error.code for error in gtfs_guru.validate(str(path)).errors()}


def calls_of(path):
    times = partridge.load_feed(str(path)).stop_times
    return times.set_index(["trip_id", "stop_sequence"]).sort_index()


def least_gap_s(calls):
    """Between two trains that go the same way, whatever their days."""
    down = calls.index.get_level_values("trip_id").str.contains("down")
    inner = calls[calls.arrival_time < calls.departure_time]
    platforms = inner.groupby([inner.stop_id, down[calls.index.isin(inner.index)]])
    return min(
        after[0] - before[1]
        for _, rows in platforms
        for before, after in pairwise(
            sorted(set(zip(rows.arrival_time, rows.departure_time, strict=True)))
        )
    )


def exported(folder, feed, **options):
    source, out = feeds.write(folder / "feed", feed), folder / "new.zip"
    import_gtfs(source, "M", folder / "line", day="monday")
    line = load_line(folder / "line", feeds.TWO_SHARES)
    result = retime(line, evaluations=2500, on_time=True, **options)
    said = export_gtfs(line, result.schedule, source, out, **options)
    assert errors(out) <= errors(source)
    return source, out, "\n".join(said)


def close_ahead(stations=range(6)):
    """Trains that leave each platform 45 s before ours arrive."""
    return [feeds.calls(f"x{s}", s - 75, stations) for s in STARTS_S]


def friday_extras():
    feed = with_trips(feeds.tables(), close_ahead())
    days = dict.fromkeys(["monday", "tuesday", "wednesday", "thursday"], 0)
    friday = feed["calendar"].assign(service_id="F", **days)
    feed["calendar"] = pd.concat([feed["calendar"], friday])
    feed["edit_trips"] = lambda t: t.assign(
        service_id=t.service_id.mask(t.trip_id.str.startswith("x"), "F")
    )
    return feed


def skipping():
    trips = [trip[trip.stop_id != "P2"] for trip in close_ahead()[::2]]
    return with_trips(feeds.tables(), trips)


def listed_twice():
    feed = feeds.tables()
    again = feed["stop_times"].assign(trip_id=lambda t: t.trip_id + "b")
    return with_trips(feed, [again])


FEEDS = {
    "whole minutes": lambda: retimed(
        feeds.tables(range(25_200, 27_600, 247)), lambda t: (t / 60).round() * 60
    ),
    "extras on another day": friday_extras,
    "trips that are left out": skipping,
    "trips that are listed twice": listed_twice,
}


@pytest.mark.parametrize("never_early", [False, True])
@pytest.mark.parametrize("name", FEEDS)
def test_the_rules_hold_against_the_feed_as_published(tmp_path, name, never_early):
    source, out, _ = exported(tmp_path, FEEDS[name](), never_early=never_early)
    old, new = calls_of(source), calls_of(out)
    shifts_s = new.departure_time - old.departure_time
    assert 0 < shifts_s.abs().max() <= 30
    assert shifts_s.min() >= 0 or not never_early
    assert not shifts_s.groupby("trip_id").first().any()
    assert not (new.arrival_time - old.arrival_time).groupby("trip_id").last().any()
    assert least_gap_s(new) >= 45


def test_timed_transfers_hold_both_ways(tmp_path):
    feed = feeds.tables()
    at_c = feed["stop_times"].query("stop_id == 'P2' and trip_id.str.contains('up')")
    buses, transfers = [], []
    for call in at_c.itertuples():
        leaving, coming = f"from {call.trip_id}", f"to {call.trip_id}"
        buses.append(feeds.calls(leaving, call.arrival_time + 60, [2, 3]))
        buses.append(feeds.calls(coming, call.departure_time - 60 - 128, [3, 2]))
        transfers += [(call.trip_id, leaving), (coming, call.trip_id)]
    feed = with_trips(feed, buses, route="B", route_type=3)
    feed["transfers"] = pd.DataFrame(
        transfers, columns=["from_trip_id", "to_trip_id"]
    ).assign(from_stop_id="P2", to_stop_id="P2", transfer_type=1)
    feed["transfers"]["min_transfer_time"] = 60
    source, out, _ = exported(tmp_path, feed)
    old, new = calls_of(source), calls_of(out)
    assert not new.equals(old)
    new = new[new.stop_id == "P2"].droplevel("stop_sequence")
    waits_s = [new.departure_time[b] - new.arrival_time[a] for a, b in transfers]
    assert min(waits_s) >= 60


def test_frequencies_are_written_out_with_all_that_names_them(tmp_path):
    period = {"start_time": 25_200, "end_time": 26_400, "headway_secs": 300}
    info = {"feed_publisher_name": "Ours", "feed_publisher_url": "https://example.com"}
    feed = feeds.tables([25_200]) | {
        "frequencies": pd.DataFrame([{"trip_id": "up0", **period, "exact_times": 0}]),
        "attributions": pd.DataFrame(
            [{"trip_id": "up0", "organization_name": "Us", "is_operator": 1}]
        ),
        "feed_info": pd.DataFrame([info | {"feed_lang": "en", "feed_version": "v1"}]),
        "edit_trips": lambda t: t.assign(block_id=t.trip_id),
    }
    _, out, said = exported(tmp_path, feed)
    with zipfile.ZipFile(out) as archive:
        trips, credits, info = (
            pd.read_csv(archive.open(f"{name}.txt"))
            for name in ("trips", "attributions", "feed_info")
        )
    ups = trips[trips.trip_id.str.startswith("up0")]
    assert len(ups) == 4
    assert ups.block_id.dropna().is_unique
    assert list(credits.trip_id) == list(ups.trip_id)
    assert info.feed_version[0] != "v1"
    assert "exact_times was 0" in said


def test_ids_keep_their_bytes_and_files_go_to_the_root(tmp_path):
    feed = feeds.tables()
    odd = "# ﬁ\u00a0é=" + feed["stop_times"].trip_id
    folder = feeds.write(
        tmp_path / "feed", feed | {"stop_times": feed["stop_times"].assign(trip_id=odd)}
    )
    with zipfile.ZipFile(source := tmp_path / "feed.zip", "w") as archive:
        for file in folder.iterdir():
            archive.write(file, f"gtfs/{file.name}")
    import_gtfs(source, None, tmp_path / "line")
    line = load_line(tmp_path / "line")
    schedule = retime(line, evaluations=500, on_time=True).schedule
    export_gtfs(line, schedule, source, out := tmp_path / "new.zip")
    with zipfile.ZipFile(out) as archive:
        assert set(archive.namelist()) == {file.name for file in folder.iterdir()}
        written = pd.read_csv(archive.open("stop_times.txt"))
    assert list(written.trip_id) == list(odd)
    assert not written.equals(pd.read_csv(folder / "stop_times.txt"))
    assert errors(out) == set()


@pytest.mark.parametrize(
    ("stop", "seconds", "message"),
    [(0, 5, "moves an end"), (2, -8, "8 s too short"), (2, 31, "max_shift_s is 30")],
)
def test_a_schedule_that_breaks_a_rule_is_not_written(tmp_path, stop, seconds, message):
    source = feeds.write(tmp_path / "feed", friday_extras())
    import_gtfs(source, "M", tmp_path / "line", day="monday")
    line = load_line(tmp_path / "line")
    first, *others = line.schedule.trips
    stops = list(first.stops)
    stops[stop] = stops[stop]._replace(
        arrival_s=stops[stop].arrival_s + seconds,
        departure_s=stops[stop].departure_s + seconds,
    )
    schedule = type(line.schedule)([first._replace(stops=stops), *others])
    with pytest.raises(InputError, match=message):
        export_gtfs(line, schedule, source, tmp_path / "new.zip")
    assert not (tmp_path / "new.zip").exists()


def test_the_validator_does_notice_a_fault(tmp_path):
    feed = feeds.tables() | {"edit_trips": lambda t: t.assign(block_id="one")}
    assert "block_trips_with_overlapping_stop_times" in errors(
        feeds.write(tmp_path, feed)
    )
