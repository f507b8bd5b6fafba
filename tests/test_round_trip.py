"""From an operator's feed to a schedule, and back into that very feed."""

import zipfile

import pandas as pd
import partridge

from paper_repro import check_line, import_gtfs, load_line, load_schedule
from tests import feeds


def rows_of(schedule):
    """Each trip's calls, without the two times at its ends that a schedule does not
    hold.
    """
    return {
        trip.name: [
            time for stop in trip.stops for time in (stop.arrival_s, stop.departure_s)
        ][1:-1]
        for trip in schedule.trips
    }


def read_back(path):
    """The same from a feed, by another library."""
    times = partridge.load_feed(str(path)).stop_times.sort_values("stop_sequence")
    return {
        trip: rows[["arrival_time", "departure_time"]].to_numpy().ravel().tolist()[1:-1]
        for trip, rows in times.groupby("trip_id")
    }


def round_trip(command, feed, folder, *route):
    line, retimed, out = folder / "line", folder / "g.csv", folder / "new.zip"
    said = command("import", "gtfs", feed, *route, "--out", line).stdout
    brief = ("--evaluations=1500", "--on-time", "--set=force_coefficients=[0.8,1]")
    command("retime", line, *brief, "--out", retimed)
    punctual = [f"--set={key}=0" for key in ("dwell_sd_s", "run_sd_s", "start_delay_s")]
    files = ("--schedule", retimed, "--into", feed, "--out", out)
    said += command("export", "gtfs", line, *files, *punctual).stdout
    return said, load_schedule(retimed), out


def test_every_trip_of_the_day_comes_in_or_is_counted(tmp_path):
    feed = feeds.tables()
    more = [
        feeds.calls("short", 40_000, range(1, 4)),
        feeds.calls("late", 88_000),
        feeds.calls("too fast", 41_000, [0, 2, 5]),
        feeds.calls("slow", 50_000, runtimes_s=2 * feeds.RUNTIMES_S),
        feeds.calls("passing", 50_060),
    ]
    feed["stop_times"] = pd.concat([feed["stop_times"], *more])
    said = "\n".join(
        import_gtfs(feeds.write(tmp_path / "feed", feed), "M", tmp_path / "line")
    )
    ours = rows_of(check_line(tmp_path / "line").line.schedule)
    theirs = read_back(tmp_path / "feed")
    assert ours == {name: theirs[name] for name in theirs.keys() - {"too fast"}}
    for words in (
        "24 trips of the day; 1 are left out",
        "1 are faster than the train can drive",
        "1 overtake",
    ):
        assert words in said


def test_only_the_trips_times_change(command, tmp_path):
    feed = feeds.tables()
    times = pd.concat([feed["stop_times"], feeds.calls("bus", 30_000)]).assign(
        note='a "b", ç'
    )
    times.loc[times.stop_sequence == 1, "arrival_time"] -= 100  # a layover
    feed |= {
        "stop_times": times,
        "edit_trips": lambda t: t.assign(
            route_id=t.route_id.mask(t.trip_id == "bus", "B")
        ),
    }
    feed["routes"] = pd.concat(
        [
            feed["routes"],
            feed["routes"].assign(route_id="B", route_short_name="8", route_type=3),
        ]
    )
    folder = feeds.write(tmp_path / "feed", feed)
    (folder / "licence.pdf").write_bytes(b"\xff\x00")
    path = folder / "stop_times.txt"
    path.write_bytes(
        b"\xef\xbb\xbf"
        + path.read_bytes().replace(b"\n", b"\r\n").replace(b"bus,", b'"bus",')
    )
    said, retimed, out = round_trip(command, folder, tmp_path, "--route", "M")
    assert read_back(out) == read_back(folder) | rows_of(retimed) != read_back(folder)
    assert "corrections moved no time" in said
    with zipfile.ZipFile(out) as archive:
        written = {name: archive.read(name) for name in archive.namelist()}
    old, new = (
        data.split(b"\r\n") for data in (path.read_bytes(), written.pop(path.name))
    )
    assert written == {
        file.name: file.read_bytes() for file in folder.iterdir() if file != path
    }
    for before, after in zip(old, new, strict=True):
        assert before == after or (
            b"bus" not in before and before.split(b",")[3:] == after.split(b",")[3:]
        )
    assert new[1] == old[1]


def test_frequencies_and_hidden_dwells_become_the_schedule_that_was_scored(
    command, tmp_path
):
    feed = feeds.tables([25_200])
    feed["stop_times"] = feed["stop_times"].assign(
        arrival_time=lambda t: t.departure_time
    )
    feed["frequencies"] = pd.DataFrame(
        {
            "trip_id": ["up0", "down0"],
            "start_time": 25_200,
            "end_time": 27_000,
            "headway_secs": 300,
        }
    )
    said, retimed, out = round_trip(
        command, feeds.write(tmp_path / "feed", feed), tmp_path
    )
    assert [trip.name for trip in retimed.trips if "up" in trip.name][:2] == [
        "up0",
        "up0@07:05:00",
    ]
    assert read_back(out) == rows_of(retimed)
    assert len(partridge.load_feed(str(out)).trips) == 12
    assert partridge.load_feed(str(out)).frequencies.empty
    assert (
        "corrections moved 48 of the times, by 29.2 s on average and 30 s at most"
        in said
    )
    command("import", "gtfs", out, "--out", tmp_path / "again")
    assert rows_of(load_line(tmp_path / "again").schedule) == rows_of(retimed)


def test_a_schedule_of_other_trips_is_refused(command, tmp_path):
    folder = feeds.write(tmp_path / "feed", feeds.tables())
    import_gtfs(folder, None, tmp_path / "line")
    schedule = tmp_path / "g.csv"
    schedule.write_text(
        (tmp_path / "line/schedule.csv").read_text().replace("up3,", "other,")
    )
    options = ("--schedule", schedule, "--into", folder, "--out", tmp_path / "new.zip")
    assert (
        "trip 'other' is not in"
        in command("export", "gtfs", tmp_path / "line", *options, status=2).stderr
    )
    assert not (tmp_path / "new.zip").exists()


def test_kochi_goes_round(command, outside, tmp_path):
    _, retimed, out = round_trip(command, outside / "gtfs_kochi", tmp_path)
    assert (
        len(retimed.trips)
        == (pd.read_csv(outside / "gtfs_kochi/trips.txt").service_id == "WK").sum()
    )
    assert read_back(out) == read_back(outside / "gtfs_kochi") | rows_of(retimed)
