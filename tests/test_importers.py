"""Other people's lines in, and timetables out."""

import json
import shutil
import zipfile

import openpyxl
import pandas as pd
import pytest

from paper_repro import check_line, evaluate, load_line, original_timetable
from paper_repro.formats.gtfs.export import write_gtfs
from paper_repro.schema import KMH
from tests.lines import EXAMPLE


@pytest.fixture
def feed(tmp_path):
    """The example line's timetable as a GTFS folder."""
    write_gtfs(EXAMPLE, original_timetable(EXAMPLE), tmp_path / "feed.zip")
    shutil.unpack_archive(tmp_path / "feed.zip", tmp_path / "feed")
    return tmp_path / "feed"


def change(feed, name, how):
    path = feed / f"{name}.txt"
    how(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def imported(command, feed, *options):
    command(
        "import", "gtfs", feed, "--route", "1", "--out", feed.parent / "line", *options
    )
    return check_line(feed.parent / "line").line


def service(line):
    return (
        [s.runtime_s for s in line.sections],
        line.stands_s(0).tolist(),
        line.headway_s,
        line.timezone,
    )


def test_an_exported_feed_comes_back_as_the_same_service(command, feed):
    line = imported(command, feed.with_suffix(".zip"))
    assert line.stations == EXAMPLE.stations
    assert service(line) == service(EXAMPLE)
    assert evaluate(line).feasible


@pytest.mark.parametrize(
    "distances",
    [
        lambda t: t.assign(
            shape_dist_traveled=t.shape_dist_traveled.astype(float) / 1000
        ),
        lambda t: t.drop(columns="shape_dist_traveled"),
    ],
    ids=["km", "absent"],
)
def test_distances_in_km_or_from_coordinates(command, feed, distances):
    change(feed, "stop_times", distances)
    assert imported(command, feed).length_m == pytest.approx(5200, rel=0.01)


def test_a_folded_dwell_is_split_and_keeps_the_journey(command, feed):
    change(feed, "stop_times", lambda t: t.assign(arrival_time=t.departure_time))
    line = imported(command, feed)
    assert line.journey_s == EXAMPLE.journey_s
    assert all(station.dwell_up_s >= 20 for station in line.stations[1:-1])


def test_empty_and_minute_rounded_times_give_a_line_that_can_be_driven(command, feed):
    def coarsen(table):
        rounded = table.departure_time.str[:6] + "00"
        return table.assign(
            arrival_time=rounded,
            departure_time=rounded.mask(table.stop_id == "HIL", ""),
        ).assign(arrival_time=lambda t: t.departure_time)

    change(feed, "stop_times", coarsen)
    assert imported(command, feed).journey_s["up"] == pytest.approx(
        EXAMPLE.journey_s["up"], abs=60
    )


def test_frequencies_platforms_short_trips_and_times_past_midnight(command, feed):
    change(feed, "trips", lambda t: t[t.block_id.isin(["1", "2"])])
    change(
        feed,
        "stop_times",
        lambda t: t[
            t.trip_id.str[0].eq("1") | (t.trip_id.eq("2-up") & t.stop_id.ne("AIR"))
        ],
    )
    change(
        feed,
        "stop_times",
        lambda t: t.assign(stop_id=t.stop_id + "_1").replace("^07:", "24:", regex=True),
    )
    change(
        feed,
        "stops",
        lambda t: pd.concat(
            [t, t.assign(stop_id=t.stop_id + "_1", parent_station=t.stop_id)]
        ),
    )
    rows = "".join(f"1-{way},24:00:00,25:00:00,240\n" for way in ("up", "down"))
    (feed / "frequencies.txt").write_text(
        f"trip_id,start_time,end_time,headway_secs\n{rows}"
    )
    line = imported(command, feed, "--window", "24:00-25:00")
    assert [station.code for station in line.stations] == [
        station.code for station in EXAMPLE.stations
    ]
    assert (line.headway_s, line.trains, line.journey_s) == (240, 15, EXAMPLE.journey_s)


def test_an_import_refuses_an_unknown_route_a_bomb_and_a_folder_in_use(
    command, feed, example, tmp_path, monkeypatch
):
    assert (
        "Use one of: 1"
        in command(
            "import", "gtfs", feed, "--route", "9", "--out", tmp_path / "x", status=2
        ).stderr
    )
    assert (
        "--force" in command("import", "gtfs", feed, "--out", example, status=2).stderr
    )
    assert load_line(example) == EXAMPLE
    monkeypatch.setattr("paper_repro.formats.gtfs.feed.MAX_UNPACKED_BYTES", 1000)
    assert (
        "limit"
        in command(
            "import",
            "gtfs",
            feed.with_suffix(".zip"),
            "--out",
            tmp_path / "x",
            status=2,
        ).stderr
    )
    assert not (tmp_path / "x").exists()


def test_the_exported_feed_refers_only_to_what_it_defines(command, example, tmp_path):
    command(
        "export",
        "gtfs",
        example,
        "--period",
        "steady",
        "--start",
        "2027-01-04",
        "--out",
        tmp_path / "f.zip",
    )
    with zipfile.ZipFile(tmp_path / "f.zip") as archive:
        tables = {
            name[:-4]: pd.read_csv(archive.open(name)) for name in archive.namelist()
        }
    for child, parent, key in [
        ("stop_times", "trips", "trip_id"),
        ("stop_times", "stops", "stop_id"),
        ("trips", "routes", "route_id"),
        ("trips", "calendar", "service_id"),
        ("routes", "agency", "agency_id"),
    ]:
        assert set(tables[child][key]) == set(tables[parent][key])
        assert tables[parent][key].is_unique
    assert (
        tables["stop_times"]
        .groupby("trip_id")
        .arrival_time.is_monotonic_increasing.all()
    )
    assert (
        "lat and lon"
        in command("export", "gtfs", "--out", tmp_path / "g.zip", status=2).stderr
    )


def test_stop_times_follow_the_timetable(command, example, tmp_path):
    command("export", "stop-times", example, "--out", tmp_path / "s.csv")
    table = pd.read_csv(tmp_path / "s.csv").query("train == 2")
    assert table[["arrival", "departure"]].iloc[1].tolist() == ["07:04:28", "07:04:58"]
    assert table.arrival_s.iloc[-1] == 180 + EXAMPLE.cycle_s


def test_ttobench_units_are_converted(command, tmp_path):
    track = {
        "stops": {"unit": "km", "values": [0, 1.5]},
        "speed limits": {
            "units": {"position": "m", "velocity": "m/s"},
            "values": [[0, 20], [1000, 15]],
        },
        "gradients": {
            "units": {"position": "km", "slope": "%"},
            "values": [[0, 0], [0.5, -1.2]],
        },
    }
    (tmp_path / "track.json").write_text(json.dumps(track))
    command("import", "ttobench", tmp_path / "track.json", "--out", tmp_path / "line")
    line = load_line(tmp_path / "line")
    assert line.gradients == ((500, 1500, pytest.approx(-0.012)),)
    assert line.speed_limits[-1] == (1000, 1500, pytest.approx(15))


def test_ttobench_resistances_may_be_in_kilograms(command, tmp_path):
    """1 kg/s is 1 N/(m/s), and 1 kg/m is 1 N/(m/s)²."""
    entries = {"mass": (200, "t"), "max speed": (80, "km/h")}
    entries["max traction force"] = (250, "kN")
    entries["max pn braking force"] = (250, "kN")
    for term, entry in enumerate([(2000, "N"), (30, "kg/s"), (6, "kg/m")]):
        entries[f"rolling resistance r{term}"] = entry
    train = {key: {"value": x, "unit": unit} for key, (x, unit) in entries.items()}
    (tmp_path / "train.json").write_text(json.dumps(train))
    track = {"stops": {"unit": "km", "values": [0, 1.5]}}
    (tmp_path / "track.json").write_text(json.dumps(track))
    files = (tmp_path / "track.json", "--train", tmp_path / "train.json")
    command("import", "ttobench", *files, "--out", tmp_path / "line")
    terms = load_line(tmp_path / "line").train.resistance_terms(0)
    assert terms == pytest.approx((2000, 30, 6))


def test_a_survey_workbook_in_chinese_with_falling_chainage(command, tmp_path):
    book = openpyxl.Workbook()
    sheets = {
        "车站": [
            ["车站名称", "公里标"],
            ["甲站", "K3+000"],
            ["乙站", 1800],
            ["丙站", 500],
        ],
        "坡度": [["起点公里标", "坡度", "终点公里标"], [2800, 12, 2000]],
        "曲线": [
            ["起点公里标", "曲线半径", "终点公里标"],
            [500, 0, 900],
            [900, 400, 1200],
        ],
    }
    for title, rows in sheets.items():
        for row in rows:
            (book[title] if title in book else book.create_sheet(title)).append(row)
    book.save(tmp_path / "s.xlsx")
    assert (
        "Assumed"
        in command(
            "import", "workbook", tmp_path / "s.xlsx", "--out", tmp_path / "line"
        ).stdout
    )
    line = check_line(tmp_path / "line").line
    assert [(s.name, s.position_m) for s in line.stations] == [
        ("丙站", 500),
        ("乙站", 1800),
        ("甲站", 3000),
    ]
    assert (line.gradients, line.curves) == (
        ((2000, 2800, -0.012),),
        ((900, 1200, 400),),
    )


def test_kochi(command, outside, tmp_path):
    command(
        "import", "gtfs", outside / "gtfs_kochi", "--route", "R1", "--out", tmp_path
    )
    line = check_line(tmp_path).line
    assert len(line.stations) == 25
    assert line.trains * line.headway_s == pytest.approx(3 * 3600, rel=0.05)
    assert line.length_m == pytest.approx(27_740, abs=50)
    assert list(line.journey_s.values()) == pytest.approx([3047, 3025], abs=15)


def test_the_a1_to_a14_survey(command, outside, tmp_path):
    command(
        "import", "workbook", outside / "survey_workbook/A1-A14.xlsx", "--out", tmp_path
    )
    line = check_line(tmp_path).line
    assert [line.stations[0].code, line.stations[-1].code, len(line.stations)] == [
        "A14",
        "A1",
        14,
    ]
    assert evaluate(line).feasible


def test_an_efficiency_below_one_percent_draws_a_warning(command, outside, tmp_path):
    files = outside / "ttobench"
    said = command(
        "import",
        "ttobench",
        files / "CH_StGallen_Wil.json",
        "--train",
        files / "CH_Stadler_FLIRT_TPF.json",
        "--out",
        tmp_path,
    )
    assert "read as a fraction, so 90%" in said.stdout
    train = load_line(tmp_path).train
    assert (train.traction_efficiency, train.max_speed_ms) == (
        0.9,
        pytest.approx(160 * KMH),
    )
