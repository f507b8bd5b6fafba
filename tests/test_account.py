"""An import accounts for every call, on feeds with odd patterns, names and orders."""

import re
import signal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import paper_repro as pr
from paper_repro.files.text import decode
from paper_repro.formats.gtfs import rewrite
from paper_repro.formats.importers import gtfs
from tests import feeds
from tests.feeds import calls, imported, tables, with_trips

NAMES = ["007", "NA", "a b", "é~", "站,1", "=1", "x@y", "T-1"]


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_each_call_is_in_the_schedule_or_has_a_reason(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    odd, sound = [], []
    for number, name in enumerate(rng.permutation(NAMES)[:6]):
        stations = sorted(rng.permutation(6)[: rng.integers(1, 7)])[
            :: rng.choice([1, -1])
        ]
        kind = rng.choice(["plain", "plain", "turns", "too fast", "backward", "depot"])
        stations += {"turns": stations[-2::-1], "depot": [6]}.get(kind, [])
        run_s = {"too fast": 5, "backward": -40}.get(kind, 420)
        odd.append(calls(name, 40_000 + 6000 * number, stations, [run_s] * 5))
        sound += [odd[-1]] if kind == "plain" and len(stations) > 1 else []
    feed = feeds.with_depot(with_trips(tables([25_200, 25_500]), odd), odd[0][:0])
    feed["stops"].iloc[-1, -1] = 20.02
    feed["stop_times"] = feed["stop_times"].sample(frac=1, random_state=seed)
    line, said = imported(tmp_path_factory.mktemp("feed"), feed)

    account = said.partition("that day:\n")[2].partition("\nAssumed")[0]
    counts = [int(n) for n in re.findall(r"(?m)^  (\d+) ", account)]
    assert sum(counts) == len(feed["stop_times"])
    kept = {
        (re.sub(r"~\d+$", "", name), stop.code, stop.departure_s // 600)
        for name, stops in line.schedule.trips
        for stop in stops
        if not stop.passes
    }
    assert {
        (t, code) for rows in sound for t, code in rows[["trip_id", "stop_id"]].values
    } <= {key[:2] for key in kept}
    stops = sum(not s.passes for _, trip in line.schedule.trips for s in trip)
    turns = sum(bool(re.search(r"~\d$", name)) for name, _ in line.schedule.trips)
    assert stops - turns <= counts[0] <= stops


def test_nothing_is_written_if_a_trip_is_lost(tmp_path, monkeypatch):
    def forgetful(*arguments, read=gtfs.read_day):
        found = read(*arguments)
        found.traffic.trips = found.traffic.trips[1:]
        return found

    monkeypatch.setattr(gtfs, "read_day", forgetful)
    with pytest.raises(pr.InputError, match="6 of the day's 120 calls"):
        imported(tmp_path, tables())
    assert not (tmp_path / "line").exists()


def test_an_accent_after_200_kb_is_read():
    assert decode(b"a,b\n" * 60_000 + "Opéra".encode(), "file").endswith("Opéra")


def test_a_rare_halt_is_a_station_and_buses_are_no_trains(tmp_path):
    feed = tables(range(25_200, 30_000, 240))
    times = feed["stop_times"]
    feed["stop_times"] = times[(times.stop_id != "P2") | (times.trip_id == "up3")]
    feed["edit_trips"] = lambda t: t.assign(
        trip_route_type=np.where(t.trip_id == "up5", "714", "")
    )
    line, said = imported(tmp_path, feed)
    assert (len(line.stations), len(line.schedule.trips)) == (6, 39)
    assert "5 are of replacement buses" in said


def test_two_stations_of_one_name_stay_two(tmp_path):
    feed = tables()
    feed["stops"].loc[2, ["stop_name", "stop_lat"]] = "B (north)", 40 + 1650 / 111_195
    assert len(imported(tmp_path, feed)[0].stations) == 6


def test_a_link_overrides_the_block_unless_it_leads_to_the_next_day(tmp_path):
    feed = tables([25_200, 25_440])
    feed["edit_trips"] = lambda t: t.assign(block_id="b" + t.trip_id.str[-1])
    links = {"from_trip_id": ["up0", "down1"], "to_trip_id": ["down1", "up1"]}
    feed["transfers"] = pd.DataFrame(links).assign(transfer_type=4)
    blocks = imported(tmp_path, feed)[0].schedule.blocks
    assert blocks["up0"] == blocks["down1"]
    assert len({blocks[name] for name in ("up0", "up1", "down0")}) == 3


def with_a_transfer(feed, to_trip, least_s):
    ends = {"from_stop_id": ["P2"], "to_stop_id": "P2", "from_trip_id": "up0"}
    ends |= {"to_trip_id": to_trip, "transfer_type": 2, "min_transfer_time": least_s}
    return feed | {"transfers": pd.DataFrame(ends)}


def test_a_transfer_of_over_ten_minutes_limits_its_trips(tmp_path):
    line, _ = imported(tmp_path, with_a_transfer(tables(), "up4", 990))
    limits = line.schedule.limits
    assert limits["up0", "P2"]["latest"] == limits["up0", "P2"]["published"]
    assert limits["up4", "P2"]["earliest"] == limits["up4", "P2"]["published"]


def test_an_export_refuses_a_run_below_its_minimum(tmp_path):
    line, _ = imported(tmp_path, tables())
    (name, stops), *others = line.schedule.trips
    early = stops[1]._replace(arrival_s=stops[1].arrival_s - 40)
    day = pr.Schedule([pr.ScheduledTrip(name, (stops[0], early, *stops[2:])), *others])
    with pytest.raises(pr.InputError, match="below its minimum"):
        pr.export_gtfs(line, day, tmp_path / "feed", tmp_path / "new.zip")
    assert not (tmp_path / "new.zip").exists()


def test_an_interrupted_export_writes_both_files_or_neither(tmp_path, monkeypatch):
    line, _ = imported(tmp_path, tables([25_200]))
    (beside := tmp_path / "new.coefficients.csv").write_text("old")

    def interrupted(*arguments, write=rewrite._write):
        signal.raise_signal(signal.SIGINT)
        write(*arguments)

    monkeypatch.setattr(rewrite, "_write", interrupted)
    pr.export_gtfs(line, line.schedule, tmp_path / "feed", tmp_path / "new.zip")
    assert (tmp_path / "new.zip").exists()
    assert beside.read_text().startswith("trip,code")
