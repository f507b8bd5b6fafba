"""A meter's readings as people have them: each is used, counted or refused."""

import numpy as np
import pandas as pd
import pytest

import paper_repro as pr
from paper_repro.energy.plans import schedule_of
from paper_repro.files.meter import layout
from paper_repro.operations.metering import Meter
from tests.lines import EXAMPLE
from tests.meters import QUARTERS, meter

DAY_KWH = QUARTERS.sum() + 24 * 40
QUARTER = pd.Timedelta("15min")


@pytest.fixture
def read(tmp_path):
    def call(table, line=EXAMPLE, **options):
        table.to_csv(tmp_path / "meter.csv", index=False, **options)
        found = Meter.read(tmp_path / "meter.csv", line, schedule_of(line), True)
        return found.on_usual_days()

    return call


def spelt(form):
    return lambda t: t.assign(start=t.start.dt.strftime(form))


def totals(t):
    starts = [*t.start, t.start.max() + QUARTER]
    return pd.DataFrame({"start": starts, "kwh": 1e6 + np.r_[0, t.kwh.cumsum()]})


def in_utc(t):
    local = t.start.dt.tz_localize(EXAMPLE.timezone, nonexistent="NaT")
    return t.assign(start=local.dt.tz_convert("UTC")).dropna()


def by_substation(**shares):
    return lambda t: pd.concat(
        t.assign(substation=name, kwh=share * t.kwh) for name, share in shares.items()
    )


def columns(factors, **others):
    def table(t):
        values = {name: factor * t.kwh for name, factor in factors.items()}
        return pd.DataFrame({"Timestamp": t.start, **values, **others})

    return table


def summed(t, step):
    return t.resample(step, on="start").sum().reset_index()


def as_ends(t):
    steps = t.start.diff().shift(-1).ffill()
    return pd.DataFrame({"end": t.start + steps, "kwh": t.kwh})


def finer(t):
    return pd.concat([summed(t[:200], "30min"), t[200:]])


def coarser(t):
    return pd.concat([t[:200], summed(t[200:], "h")])


def as_power(t):
    hours = t.start.diff().shift(-1).ffill() / pd.Timedelta("1h")
    return pd.DataFrame({"start": t.start, "kw": t.kwh / hours})


FORMS = {
    "clean": lambda t: t,
    "day first": spelt("%d.%m.%Y %H:%M"),
    "month first": spelt("%m/%d/%Y %I:%M %p"),
    "short year first": spelt("%y/%m/%d %H:%M"),
    "named month": spelt("%d-%b-%y %H:%M"),
    "Chinese": lambda t: spelt("%Y年%m月%d日 %H:%M")(t).set_axis(
        ["时间", "电量(kW·h)"], axis=1
    ),
    "offset": spelt("%Y-%m-%dT%H:%M:%S+05:30"),
    "UTC": in_utc,
    "UTC in the header": lambda t: spelt("%F %T")(in_utc(t)).rename(
        columns={"start": "Time (UTC)"}
    ),
    "date and time": lambda t: t.assign(Date=t.start.dt.date, start=t.start.dt.time),
    "ends": as_ends,
    "W": columns({"Power [W]": 4000}),
    "kW": columns({"Power (kW)": 4}),
    "a spaced unit": columns({"North (K Wh)": 1}),
    "Wh": columns({"energy_wh": 1000}),
    "MWh": columns({"Energy (MWh)": 0.001}),
    "a column of units": columns({"value": 0.001}, unit="MWh"),
    "two units": lambda t: t.assign(
        kwh=t.kwh * np.where(t.index % 2, 1000, 4),
        UOM=np.where(t.index % 2, "Wh", "kW"),
    ).rename(columns={"kwh": "Reading"}),
    "a row of units": lambda t: pd.concat(
        [pd.DataFrame({"Timestamp": [""], "A": "MWh"}), columns({"A": 0.001})(t)]
    ),
    "a column each": columns({"Smith St W (kWh)": 0.3, "North (MWh)": 0.0007}),
    "a column each, and their sum": columns({"A_kw": 1, "B_kw": 3, "Total_kw": 4}),
    "a column each, and one of units": columns({"A": 0.3, "B": 0.7}, unit="kWh"),
    "other quantities": columns(
        {
            "Import kWh": 1,
            "Export kWh": 0.1,
            "Max kW": 9,
            "kVArh": 2,
            "EUR per kWh": 0.01,
        }
    ),
    "hours": lambda t: summed(t, "h"),
    "a finer step": finer,
    "a coarser step": coarser,
    "a coarser step, by its ends": lambda t: as_ends(coarser(t)),
    "a coarser step, as power": lambda t: as_power(coarser(t)),
    "running totals": totals,
    "backwards": lambda t: t[::-1],
    "twice": lambda t: pd.concat([t, t[:100]]),
    "a total": lambda t: pd.concat([t, pd.DataFrame({"start": ["Total"], "kwh": 9e9})]),
    "substations": by_substation(A=0.3, B=0.7, **{"Grand Total": 1}),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_day(read, form):
    found = read(FORMS[form](meter((1,) * 6)))
    assert [date.day for date in found.readings.kwh.index] == list(range(24, 30))
    assert found.other_load_kw == pytest.approx(40)
    assert found.readings.kwh.sum(axis=1).tolist() == pytest.approx([DAY_KWH] * 6)
    assert not found.misfits(QUARTERS.sum())


def test_the_file_of_evaluate_is_a_meter(command, example, tmp_path):
    schedule_of(EXAMPLE).save(day := tmp_path / "day.csv")
    command("evaluate", example, "--schedule", day, "--demand", tmp_path / "m.csv")
    found = Meter.read(tmp_path / "m.csv", EXAMPLE, schedule_of(EXAMPLE), True)
    assert found.other_load_kw == pytest.approx(0, abs=0.1)
    assert found.day_kwh == pytest.approx(QUARTERS.sum(), rel=0.005)


def test_odd_days_are_left_out_and_counted(read):
    table = meter([1, 1, 0.5, 1, 1, 0.8, 1, 1, 1, 1])
    table.loc[9 * 96 + 4, "kwh"] = 0
    again = table[96 + 8 : 96 + 12].assign(kwh=11)  # the clocks go back
    table = pd.concat([table.drop(range(6 * 96 + 8, 6 * 96 + 12)), again])
    readings = read(table).readings
    assert [date.day for date in readings.kwh.index] == [24, 27, 28, 31, 1]
    for words in (
        "a gap (days: 1, from 2025-03-30)",
        "go back (days: 1, from 2025-03-25)",
        "weekday (days: 2, from 2025-03-26)",
        "the usual one (days: 1, from 2025-04-02)",
    ):
        assert words in readings.counted()


@pytest.mark.parametrize("seed", range(6))
def test_used_and_counted_readings_add_up_to_the_file(read, seed):
    rng = np.random.default_rng(seed)
    table = by_substation(A=0.3, B=0.7, Total=1)(meter(rng.normal(1, 0.01, 12)))
    table = table.reset_index(drop=True)
    table.loc[rng.choice(len(table), 2), "kwh"] = 0
    table = pd.concat(
        [table.drop(rng.choice(len(table), 3)), table.sample(5, random_state=seed)]
    )
    readings = read(table).readings
    used = readings.account.fate == ""
    assert len(readings.account) == len(table)
    assert readings.account.kwh.sum() == pytest.approx(table.kwh.sum())
    assert readings.account.kwh[used].sum() == pytest.approx(readings.kwh.sum().sum())
    assert f"{len(table):,} readings ({table.kwh.sum():,.0f} kWh)" in readings.counted()


def test_a_meter_that_reads_0_each_night_has_no_outage(read):
    assert len(read(meter([1] * 5, other_kw=0)).readings.kwh) == 5


@pytest.mark.parametrize("then_kwh", [-1e6, 5e6])
def test_running_totals_lose_only_the_day_on_which_the_meter_is_exchanged(
    read, then_kwh
):
    table = totals(meter([1] * 5))
    table.loc[150:, "kwh"] += then_kwh
    found = read(table).readings.kwh.sum(axis=1)
    assert found.index.day.tolist() == [24, 26, 27, 28]
    assert found.tolist() == pytest.approx([DAY_KWH] * 4)


@pytest.mark.parametrize("form", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%y"])
def test_one_order_of_day_and_month_holds_for_a_whole_year(read, form):
    dates = pd.date_range("2025-01-01", "2025-12-31")
    table = pd.DataFrame({"date": dates.strftime(form), "kwh": 9000.0 + np.arange(365)})
    found = read(table).readings.kwh.sum(axis=1)
    assert (found.index.tolist(), found.tolist()) == (list(dates), list(table.kwh))


def test_a_meter_fits_if_it_can_hold_the_trains_and_follows_their_hours(read):
    assert not read(meter([2.5])).misfits(QUARTERS.sum())
    [small] = read(meter([0.5], other_kw=0)).misfits(QUARTERS.sum())
    [late] = read(meter([1]).assign(kwh=lambda t: np.roll(t.kwh, 4))).misfits(0)
    assert ("too small" in small, "its clock" in late) == (True, True)
    with pytest.warns(UserWarning, match="kW and not kWh"):
        read(meter([4]))


def test_daily_totals_show_no_load_at_night(read):
    found = read(summed(meter(), "D"))
    assert (found.other_load_kw, found.day_kwh) == (None, pytest.approx(DAY_KWH))


def a_day_to_a_row(t):
    cells = t.assign(date=t.start.dt.date, clock=t.start.dt.strftime("%H:%M"))
    return cells.pivot(index="date", columns="clock", values="kwh").reset_index()


def renamed_half_way(t):
    return t.assign(substation=np.where(t.index < 300, "North Gate", "Northgate Rd"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="kwh"), "no column kwh"),
        (columns({"value": 1}), "nor another whose unit is"),
        (columns({"value": 1}, unit="kVArh"), "row 2: 'kVArh' is no unit"),
        (columns({"kwh": 1}, unit="MWh"), "'MWh' is not the unit in the header"),
        (lambda t: t[:0], "no rows"),
        (lambda t: t.assign(kwh=""), "'kwh' is empty"),
        (lambda t: t[:30], "has a gap"),
        (lambda t: t[::7], "every 105 minutes"),
        (lambda t: pd.concat([t[:288], t[288::2]]), "changes its step"),
        (lambda t: t.assign(start=45740.25), "row 2: '45740.25' is not a date"),
        (
            lambda t: t.assign(start=t.start.mask(t.index == 5)),
            "row 7: '' is not a date",
        ),
        (
            lambda t: t[:5].assign(start=[f"01/0{n}/2025" for n in "12345"]),
            "day or the month",
        ),
        (lambda t: t.assign(kwh="low"), "row 2: kwh 'low' is not a number"),
        (
            lambda t: t.assign(kwh=t.kwh.mask(t.index % 95 == 0, "n/a")),
            r"gap \(days: 7",
        ),
        (lambda t: pd.concat([t, t.assign(kwh=1)]), "several meters"),
        (lambda t: t.assign(substation=EXAMPLE.network.substations[0].name), "of all"),
        (by_substation(A=0.3, B=0.7, Main=1), "'Main' .* seems to be their sum"),
        (by_substation(A=0.3, Total=1), "'Total' is named like a sum"),
        (renamed_half_way, "rows 2 and 302: .* spelt in two ways"),
        (by_substation(**{"TS 1": 0.3, "ts1": 0.7}), "spelt in two ways"),
        (
            lambda t: (
                totals(t).assign(**{"B (kWh)": 5}).rename(columns={"kwh": "A (kWh)"})
            ),
            "'A' has running totals",
        ),
        (a_day_to_a_row, r"(?s)a day to a row.*start,kwh\n.*column end"),
    ],
)
def test_bad_readings_get_their_cause(read, change, message):
    with pytest.raises(pr.InputError, match=message):
        read(change(meter()))


def test_garbled_headers_name_the_encoding(read):
    garbled = [word.encode("gbk").decode("latin-1") for word in ("时间", "电量(kWh)")]
    with pytest.raises(pr.InputError, match=r"encoding.*UTF-8"):
        read(meter().set_axis(garbled, axis=1))


def test_a_file_over_the_limit_says_how_to_shrink_it(read, monkeypatch):
    monkeypatch.setattr(layout, "MAX_SCHEDULE_ROWS", 500)
    with pytest.raises(pr.InputError, match=r"limit of 500 rows. Sum its readings"):
        read(meter())
