"""``observed`` on records as operators keep them."""

import numpy as np
import pandas as pd
import pytest

import paper_repro as pr


def test_bostons_spreads(outside):
    found = pr.observed(outside / "observed_boston/stop_visits.csv")
    assert (found.visits, found.trips) == (3896, 367)
    spreads = (found.dwell_sd_s, found.run_sd_s, found.start_delay_s)
    assert spreads == pytest.approx((9.51, 10.85, 29.9), rel=0.002)


@pytest.fixture
def records():
    """13 days of one trip. Its dwells are 23, 30 or 37 s, and its runs all 61 s."""
    rows = []
    for date, (late_s, dwell_s) in enumerate(
        [(-10, 23), (10, 30), (20, 37)] * 4 + [(10, 30)], 1
    ):
        start = pd.Timestamp(f"2024-02-{date:02}T23:59:00")
        times_s = [(None, 0), (61, 61 + dwell_s), (122 + dwell_s, None)]
        for number, (stop, both_s) in enumerate(zip("ABC", times_s, strict=True), 1):
            both = [
                "NA"
                if s is None
                else (start + pd.Timedelta(seconds=late_s + s)).isoformat()
                for s in both_s
            ]
            rows.append(
                (f"2024-02-{date:02}", "t", number, stop, *both, start.isoformat())
            )
    names = "service_date trip_id_performed trip_stop_sequence stop_id"
    names += " actual_arrival_time actual_departure_time schedule_departure_time"
    return pd.DataFrame(rows, columns=names.split())


def measured(frame, tmp_path):
    frame.to_csv(tmp_path / "visits.csv", index=False)
    return pr.observed(tmp_path / "visits.csv")


def test_records_may_be_doubled_shuffled_skipped_or_in_another_zone(records, tmp_path):
    skipped = records.iloc[[1]].assign(
        service_date="2024-02-19",
        schedule_relationship="Skipped",
        actual_departure_time="2024-02-02T00:01:10",
    )
    zoned = records.replace(r"(T.*)$", r"\1Z", regex=True).replace(
        {"2024-02-01T23:58:50Z": "2024-02-02T00:58:50+01:00"}
    )
    mixed = pd.concat([zoned, records.iloc[2:5], skipped]).sample(
        frac=1, random_state=0
    )
    for frame in (records, mixed):
        found = measured(frame, tmp_path)
        assert spreads(found) == pytest.approx(((392 / 12) ** 0.5, 0, 10))


def test_a_plain_table_says_what_it_cannot_measure(records, tmp_path, command):
    plain = pd.DataFrame(
        {
            "trip": records.service_date,
            "station": records.stop_id,
            "arrival": records.actual_arrival_time,
            "departure": records.actual_departure_time,
        }
    )
    found = measured(plain[::-1], tmp_path)
    assert spreads(found) == (pytest.approx((392 / 12) ** 0.5), 0, None)
    assert "no row has scheduled" in command("observed", tmp_path / "visits.csv").stdout
    assert len(measured(records.iloc[:, :3], tmp_path).notes) == 3
    with pytest.raises(pr.InputError, match="row 3: arrival 'noon'"):
        measured(plain.replace({plain.arrival[1]: "noon"}), tmp_path)


def a_day(route="R", start="2026-03-16 07:00", late_s=15, dwell_s=30):
    """Twenty trips each way over five stops, with known noise."""
    rng = np.random.default_rng(0)
    rows = []
    for trip in range(40):
        due = pd.Timestamp(start) + pd.Timedelta(seconds=150 * trip)
        time = due + pd.Timedelta(seconds=round(rng.exponential(late_s)))
        for number, stop in enumerate("ABCDE"[:: -1 if trip % 2 else 1], 1):
            stand_s = dwell_s + 20 * (trip % 2) + round(rng.normal(0, 5))
            left = time + pd.Timedelta(seconds=stand_s * (1 < number < 5))
            rows.append(
                (route, f"{route}{trip}", number, route + stop, time, left, due)
            )
            time = left + pd.Timedelta(seconds=round(rng.normal(90, 3)))
    return pd.DataFrame(
        rows, columns=["route", "trip", "stop_sequence", "station", *TIMES]
    )


TIMES = ["arrival", "departure", "scheduled_departure"]


def spelt(frame, how):
    return frame.assign(**{name: frame[name].map(how) for name in TIMES})


def spreads(found):
    return found.dwell_sd_s, found.run_sd_s, found.start_delay_s


FORMS = {
    "gaps in the numbers": lambda t: t.assign(stop_sequence=t.stop_sequence**2 * 10),
    "some numbers lacking": lambda t: t.assign(
        stop_sequence=t.stop_sequence.mask(t.index % 7 < 2)
    ),
    "Unix times": lambda t: spelt(t, lambda x: int(x.timestamp())),
    "day first": lambda t: spelt(t, lambda x: f"{x:%d/%m/%Y %H:%M:%S}"),
    "over midnight": lambda _: spelt(
        a_day(start="2026-03-16 23:10"), lambda x: f"{x:%T}"
    ),
    "another day": lambda t: pd.concat([t, a_day(start="2026-03-17 07:00")]),
    "another route": lambda t: pd.concat([t, a_day("S", dwell_s=50)]),
    "doors": lambda t: t.rename(
        columns={"arrival": "door_open", "departure": "door_close"}
    ),
    "a dwell": lambda t: t.assign(
        dwell=(t.departure - t.arrival).dt.total_seconds()
    ).drop(columns="arrival"),
    "no zone in the schedule": lambda t: t.assign(
        **{name: t[name].dt.tz_localize("-04:00") for name in TIMES[:2]}
    ),
    "no date in the schedule": lambda t: t.assign(
        scheduled_departure=t.scheduled_departure.dt.time,
        **{name: t[name].dt.tz_localize("+05:30") for name in TIMES[:2]},
    ),
    "seconds since midnight": lambda t: t.assign(
        **{n: (t[n] - t[n].dt.normalize()).dt.total_seconds() for n in TIMES}
    ),
    "the year 0001": lambda t: t.assign(
        arrival=t.arrival.astype(str).mask(t.stop_sequence == 1, "0001-01-01T00:00:00")
    ),
    "totals": lambda t: pd.concat(
        [t, pd.DataFrame([{"trip": "Total", "stop_sequence": 9}])]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_of_the_records_gives_the_same_spreads(form, tmp_path):
    clean = measured(a_day(), tmp_path)
    found = measured(FORMS[form](a_day()), tmp_path)
    assert spreads(found) == pytest.approx(spreads(clean), rel=0.005)
    assert found.used["runs"] == 4 * found.trips


def test_shut_doors_are_no_dwell_and_are_counted(tmp_path):
    day = a_day().assign(door_status="Doors opened")
    day.loc[[2, 12], ["departure", "door_status"]] = [
        (day.arrival[n], "Doors did not open") for n in (2, 12)
    ]
    found = measured(day, tmp_path)
    assert found.used["dwells"] == 118
    assert "2 passed, or with doors shut" in repr(found)


def test_late_starts_are_everyday_where_most_are_late(tmp_path):
    assert measured(a_day(late_s=150), tmp_path).start_delay_s > 120


def test_whole_minutes_give_no_spread(tmp_path):
    found = measured(spelt(a_day(), lambda x: x.round("min")), tmp_path)
    assert spreads(found) == (None, None, None)
    assert "whole minutes" in repr(found)


def test_an_empty_file_has_no_visits(tmp_path):
    (tmp_path / "visits.csv").touch()
    with pytest.raises(pr.InputError, match="has no visits"):
        pr.observed(tmp_path / "visits.csv")


def test_the_spreads_are_those_of_the_noise_that_was_put_in(tmp_path):
    day = a_day()
    day["dwell_s"] = (day.departure - day.arrival).dt.total_seconds()
    day["run_s"] = (day.arrival - day.departure.shift()).dt.total_seconds()
    day["late_s"] = (day.departure - day.scheduled_departure).dt.total_seconds()
    place = [day.station, day.index // 5 % 2]
    off_s = day[["dwell_s", "run_s"]]
    off_s = off_s - off_s.groupby(place).transform("median")
    dwells_s = off_s.dwell_s[day.stop_sequence.between(2, 4)]
    runs_s = off_s.run_s[day.stop_sequence > 1]
    true = (dwells_s.std(), runs_s.std(), day.late_s[day.stop_sequence == 1].mean())
    assert spreads(measured(a_day(), tmp_path)) == pytest.approx(true, rel=0.005)


@pytest.mark.parametrize(
    ("change", "measurable", "why"),
    [
        (lambda t: t[:10], 0, "too few"),
        (lambda t: t.assign(**{n: t[n].dt.ceil("30s") for n in TIMES[:2]}), 0, "30 s"),
        (lambda t: t.assign(**{TIMES[2]: t[TIMES[2]] - pd.Timedelta("4h")}), 2, "zone"),
    ],
)
def test_what_cannot_be_true_or_known_is_not_offered(change, measurable, why, tmp_path):
    found = measured(change(a_day()), tmp_path)
    assert 3 - spreads(found).count(None) == repr(found).count(" = ") == measurable
    assert why in found.notes[0]


def test_a_train_that_passes_is_no_dwell_and_the_lines_suit_a_line(tmp_path, example):
    day = a_day()
    passing = (day.stop_sequence == 3) & (day.index // 5 % 5 == 0)
    found = measured(
        day.assign(arrival=day.arrival.mask(passing, day.departure)), tmp_path
    )
    assert found.left_out["dwells"] == {"passed, or with doors shut": 8}
    assert spreads(found) == pytest.approx(spreads(measured(day, tmp_path)), rel=0.05)
    lines = repr(found).partition("line.toml:")[2]
    (example / "line.toml").write_text(
        f"{lines}\n{(example / 'line.toml').read_text()}"
    )
    assert pr.load_line(example).run_sd_s == round(found.run_sd_s, 1)
