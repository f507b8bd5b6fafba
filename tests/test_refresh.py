"""A refresh in place keeps what the user edited, or lists it and keeps a copy."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

from paper_repro import InputError, check_line, load_line
from paper_repro.operations.uncertainty.sampling import spans
from tests import feeds
from tests.lines import edit


@pytest.fixture
def folder(tmp_path):
    feeds.imported(tmp_path, feeds.tables())
    return tmp_path / "line"


def refreshed(folder, feed, **options):
    return feeds.imported(folder.parent, feed, like=folder, **options)


def change(path, **columns):
    pd.read_csv(path, dtype=str).assign(**columns).to_csv(path, index=False)


def without_the_last_station():
    feed = feeds.tables()
    return feed | {"stop_times": feed["stop_times"].query("stop_id != 'P5'")}


@pytest.mark.parametrize("recorded", [True, False])
def test_the_same_feed_changes_no_byte(folder, recorded):
    edit(folder / "stations.csv", "P1,B,1300,30", "# Ours\nP1,Bridge,1300,41")
    edit(folder / "line.toml", "trains = 10", "trains = 7  # in the peak")
    change(folder / "sections.csv", remark="counted")
    before = {path: path.read_bytes() for path in folder.glob("[a-z]*")}
    if not recorded:  # as an earlier release left it
        (folder / ".imported.json").unlink()
    refreshed(folder, feeds.tables())
    assert {path: path.read_bytes() for path in folder.glob("[a-z]*")} == before


def test_an_edit_outlasts_new_times_which_replace_the_rest(folder):
    edit(folder / "stations.csv", "P1,B,1300,30", "P1,Bridge,1300,41")
    change(folder / "stations.csv", remark="surveyed")
    edit(folder / "line.toml", "trains = 10", "# As in May\ntrains = 10")
    feed = feeds.tables(range(25_200, 27_600, 300))
    inner = ~feed["stop_times"].stop_id.isin(["P0", "P5"])
    feed["stop_times"].loc[inner, "arrival_time"] += 4
    line, _ = refreshed(folder, feed)
    station = line.stations[1]
    assert (station.name, station.dwell_up_s, station.dwell_down_s) == (
        "Bridge",
        41,
        26,
    )
    assert "# As in May\ntrains = 8" in (folder / "line.toml").read_text()
    assert set(pd.read_csv(folder / "stations.csv").remark) == {"surveyed"}
    assert "surveyed" in (folder / "previous-1/stations.csv").read_text()


def test_a_load_stays_with_its_time_when_trips_are_renumbered(folder):
    change(folder / "schedule.csv", load=lambda t: t.trip.map({"up0": 1.8}).fillna(1))
    line, _ = refreshed(folder, feeds.tables(range(24_750, 27_600, 240)))
    [stops] = (stops for _, stops in line.schedule.trips if stops[0].load == 1.8)
    assert (stops[0].code, stops[0].departure_s) == ("P0", 25_230)


def test_a_terminus_may_go_and_come_back(folder):
    change(folder / "sections.csv", passengers=range(100, 110))
    edit(
        folder / "sources.csv",
        "sections.passengers,assumed",
        "sections.passengers,published",
    )
    before = load_line(folder)
    line, said = refreshed(folder, without_the_last_station())
    assert (len(line.stations), "Not kept: P5" in said) == (5, True)
    line, _ = refreshed(folder, feeds.tables())
    assert line.sections == before.sections
    assert "sections.passengers,published" in (folder / "sources.csv").read_text()


def test_the_users_intervals_grow_with_the_line(tmp_path):
    feeds.imported(tmp_path, without_the_last_station())
    folder = Path(tmp_path, "line")
    psis = "start_m,end_m,max_power_kw\n0,777,9100\n777,4950,9200\n"
    (folder / "power_sections.csv").write_text(psis)
    line, said = refreshed(folder, feeds.tables())
    assert line.power_sections == ((0, 777, 9.1e6), (777, 6400, 9.2e6))
    assert "new runs P4→P5, P5→P4" in said


def test_another_voltage_replaces_the_supply_and_keeps_a_copy(folder):
    edit(folder / "supply.toml", "= 0.97", "= 0.9")
    assert (
        refreshed(folder, feeds.tables(), voltage=750)[0].network.rectifier_efficiency
        == 0.9
    )
    line, _ = refreshed(folder, feeds.tables(), voltage=1500)
    assert line.network.substations[0].no_load_v == 1650
    assert "= 0.9\n" in (folder / "previous-1/supply.toml").read_text()


def test_a_schedules_other_columns_and_the_users_own_stay(folder):
    change(
        folder / "schedule.csv",
        own_track=lambda t: t.trip.map({"up1": 1}),
        auxiliaries_until=lambda t: t.trip.map({"up0": "07:30:00"}),
        driver=lambda t: t.trip + t.code,
    )
    change(folder / "stations.csv", 深度=lambda t: "-1" + t.position_m)
    change(folder / "sections.csv", note=lambda t: "=" + t["from"] + t.to)
    depths = pd.read_csv(folder / "stations.csv").深度
    feed = feeds.tables()
    feed["stop_times"][feeds.TIMES] += 20
    feed["stops"]["stop_name"] += " Road"
    line, said = refreshed(folder, feed)
    assert line.schedule.own_track == {"up1"}
    assert line.schedule.until_s == {"up0": 7.5 * 3600 + 20}
    assert "Not kept" not in said
    day, stations, runs = (
        pd.read_csv(folder / f"{name}.csv")
        for name in ("schedule", "stations", "sections")
    )
    assert day.driver.equals(day.trip + day.code)
    assert stations.深度.equals(depths)
    assert runs.note.str.lstrip("'").equals("=" + runs["from"] + runs.to)


def test_a_users_own_cells_stay_text_when_their_file_is_written_again(folder):
    change(folder / "schedule.csv", note="=1+1", offset="-5")
    for later_s in (20, 40):
        feed = feeds.tables()
        feed["stop_times"][feeds.TIMES] += later_s
        refreshed(folder, feed)
        day = pd.read_csv(folder / "schedule.csv")
        assert {*day.note, *day.offset} == {"'=1+1", -5}


def test_an_unchanged_file_keeps_its_encoding_and_its_line_ends(folder):
    path = folder / "stations.csv"
    text = path.read_text().replace(",B,", ",Opéra,").replace("\n", "\r\n")
    path.write_bytes(saved := text.encode("utf-16"))
    refreshed(folder, feeds.tables())
    assert path.read_bytes() == saved
    assert not (folder / "previous-1").exists()


def test_force_keeps_a_whole_copy_of_the_line_that_it_replaces(folder):
    (folder / "Prices.toml").write_text("price_per_kwh = 0.31\n")
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    line, said = feeds.imported(folder.parent, feeds.tables(), cars=3)
    kept = {path.name: path.read_bytes() for path in (folder / "previous-1").iterdir()}
    assert (kept, line.prices.price_per_kwh) == (before, None)
    assert "The old line is in" in said


def ends_of(line):
    return [end for _, *ends, _ in sorted(spans(line.draft)) for end in ends]


@pytest.mark.parametrize("cars", [3, 10])
@pytest.mark.parametrize("typed", [False, True])
def test_cars_give_one_line_however_they_are_given(
    folder, tmp_path_factory, cars, typed
):
    fresh, _ = feeds.imported(tmp_path_factory.mktemp("new"), feeds.tables(), cars=cars)
    assert fresh.train.name.startswith(f"{cars}-car")
    assert "--like LINE --cars N" in load_line(folder).stand_ins[-1]
    (folder / "prices.toml").write_text("price_per_kwh = 0.31\n")
    if typed:
        edit(folder / "train.toml", "cars = 6", f"cars = {cars}")
        with pytest.warns(UserWarning, match=f"scaled to {cars} cars.*--cars {cars}"):
            line = load_line(folder)
        assert (line.train, line.sections) == (fresh.train, fresh.sections)
        assert ends_of(line) == pytest.approx(ends_of(fresh), rel=1e-5)
    line, _ = refreshed(folder, feeds.tables(), cars=None if typed else cars)
    assert (line.train, line.sections) == (fresh.train, fresh.sections)
    assert (line.network, line.stand_ins) == (fresh.network, fresh.stand_ins)
    assert ends_of(line) == pytest.approx(ends_of(fresh), rel=1e-5)
    assert (line.prices.price_per_kwh, check_line(folder).warnings) == (0.31, ())


def test_cars_leave_alone_what_the_user_has_edited(folder):
    edit(folder / "train.toml", "power_kw = 100.0", "power_kw = 70")
    edit(folder / "supply.toml", "= 0.97", "= 0.9")
    line, _ = refreshed(folder, feeds.tables(), cars=3)
    assert (line.train.auxiliary_power_w, line.train.empty_mass_kg) == (70e3, 99e3)
    assert line.network.rectifier_efficiency == 0.9
    edit(folder / "train.toml", "= 99.0", "= 105")
    with pytest.raises(InputError, match="has a mass or a length of your own"):
        refreshed(folder, feeds.tables(), cars=4)


def test_an_imported_range_moves_with_its_value_unless_it_was_edited_too(folder):
    def ends(key):
        with warnings.catch_warnings(action="ignore"):
            found = {name: ends for name, *ends, _ in spans(load_line(folder).draft)}
        return found.get(f"train.{key}")

    edit(folder / "train.toml", "regen_efficiency = 0.8", "regen_efficiency = 0.4")
    edit(folder / "train.toml", "n_efficiency = 0.85", "n_efficiency = 0.98")
    assert ends("regen_efficiency") == [0.35, 0.425]
    assert ends("traction_efficiency")[1] == 1
    edit(folder / "sources.csv", " (0.7 to 0.85)", "")  # as version 4 wrote it
    assert ends("regen_efficiency") == [0.35, 0.425]
    edit(folder / "sources.csv", ",0.7,0.85,", ",0.3,0.5,")
    assert ends("regen_efficiency") == [0.3, 0.5]
    edit(folder / "sources.csv", ",0.8,0.9,", ",0.8,0.88,")
    assert ends("traction_efficiency") is None
