"""A meter's readings as people have them, and what a trial makes of them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import paper_repro as pr
from paper_repro.energy.plans import schedule_of
from paper_repro.operations.metering import fit, metered_days, usual_days
from paper_repro.operations.trial import trial_days
from tests.lines import EXAMPLE

DAY = pr.evaluate(EXAMPLE, schedule_of(EXAMPLE)).bought
QUARTERS = DAY.by_minute.reshape(-1, 15).sum(axis=1)
SAMPLES = pd.Series(DAY.net_kwh * np.linspace(0.8, 1.2, 39))


def meter(factors=(1,) * 7, other_kw=40):
    """From Monday 24 March 2025. Europe's clocks change on that Sunday."""
    starts = pd.date_range("2025-03-24", periods=96 * len(factors), freq="15min")
    kwh = np.outer(factors, QUARTERS).ravel() + other_kw / 4
    return pd.DataFrame({"start": starts, "kwh": kwh})


@pytest.fixture
def read(tmp_path):
    def call(table, **options):
        table.to_csv(tmp_path / "meter.csv", index=False, **options)
        return usual_days(metered_days(tmp_path / "meter.csv", EXAMPLE, DAY))

    return call


def spelt(form):
    return lambda t: t.assign(start=t.start.dt.strftime(form))


def totals(t):
    starts = [*t.start, t.start.max() + pd.Timedelta("15min")]
    return pd.DataFrame({"start": starts, "kwh": 1e6 + np.r_[0, t.kwh.cumsum()]})


FORMS = {
    "clean": lambda t: t,
    "day first": spelt("%d.%m.%Y %H:%M"),
    "month first": spelt("%m/%d/%Y %I:%M %p"),
    "named month": spelt("%d-%b-%y %H:%M"),
    "offset": spelt("%Y-%m-%dT%H:%M:%S+05:30"),
    "UTC": lambda t: t.assign(
        start=t.start.dt.tz_localize(EXAMPLE.timezone, nonexistent="NaT").dt.tz_convert(
            "UTC"
        )
    ).dropna(),
    "date and time": lambda t: t.assign(Date=t.start.dt.date, start=t.start.dt.time),
    "ends": lambda t: pd.DataFrame(
        {"end": t.start + pd.Timedelta("15min"), "kwh": t.kwh}
    ),
    "kW": lambda t: pd.DataFrame({"Timestamp": t.start, "Power (kW)": 4 * t.kwh}),
    "MWh": lambda t: pd.DataFrame({"start": t.start, "Energy (MWh)": t.kwh / 1000}),
    "hours": lambda t: t.resample("h", on="start").sum().reset_index(),
    "running totals": totals,
    "backwards": lambda t: t[::-1],
    "twice": lambda t: pd.concat([t, t[:100]]),
    "a total": lambda t: pd.concat([t, pd.DataFrame({"start": ["Total"], "kwh": 9e9})]),
    "substations": lambda t: pd.concat(
        t.assign(substation=name, kwh=share * t.kwh)
        for name, share in {"A": 0.3, "B": 0.7, "Total": 1}.items()
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_day(read, form):
    found = fit(read(FORMS[form](meter((1,) * 6))), DAY, SAMPLES)
    assert len(found.readings.kwh) == 6
    assert found.other_load_kw == pytest.approx(40)
    assert found.day_kwh == pytest.approx(QUARTERS.sum() + 24 * 40)
    assert sorted(found.kept) == list(range(15, 24))


def test_the_file_of_evaluate_is_a_meter(command, example, tmp_path):
    schedule_of(EXAMPLE).save(day := tmp_path / "day.csv")
    command("evaluate", example, "--schedule", day, "--demand", tmp_path / "m.csv")
    found = fit(metered_days(tmp_path / "m.csv", EXAMPLE, DAY), DAY, SAMPLES)
    assert found.other_load_kw == pytest.approx(0, abs=0.1)
    assert found.day_kwh == pytest.approx(DAY.net_kwh, rel=0.005)


def test_odd_days_are_left_out_and_counted(read):
    table = meter([1, 1, 0.5, 1, 1, 0.8, 1, 1, 1])
    again = table[96 + 8 : 96 + 12].assign(kwh=11)  # the clocks go back
    readings = read(pd.concat([table.drop(range(6 * 96 + 8, 6 * 96 + 12)), again]))
    assert [date.day for date in readings.kwh.index] == [24, 27, 28, 31, 1]
    for words in ("gap", "leaves: 1, first 2025-03-30", "weekday: 2, first 2025-03-26"):
        assert words in readings.counted()


def test_a_meter_that_no_sample_explains_does_not_fit(read):
    assert fit(read(meter([2.5])), DAY, SAMPLES).kept.empty
    late = meter([1]).assign(kwh=lambda t: np.roll(t.kwh, 4))
    assert "check its clock" in fit(read(late), DAY, SAMPLES).finding
    with pytest.warns(UserWarning, match="kW and not kWh"):
        read(meter([4]))


def test_daily_totals_only_bound_the_trains(read):
    daily = meter(other_kw=0).resample("D", on="start").sum().reset_index()
    found = fit(read(daily), DAY, SAMPLES)
    assert (found.other_load_kw, list(found.kept)) == (None, list(range(24)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="kwh"), "no column kwh"),
        (lambda t: t[:0], "no rows"),
        (lambda t: t[:30], "has a gap"),
        (lambda t: t[::7], "every 105 minutes"),
        (lambda t: t.assign(start=45740.25), "row 2: '45740.25' is not a date"),
        (lambda t: t.assign(kwh="low"), "row 2: kwh 'low' is not a number"),
        (lambda t: t.assign(kwh=t.kwh.mask(t.index % 95 == 0, "n/a")), "gap.*: 7"),
        (lambda t: pd.concat([t, t.assign(kwh=1)]), "several meters"),
        (lambda t: t.assign(substation=EXAMPLE.network.substations[0].name), "of all"),
    ],
)
def test_bad_readings_get_their_cause(read, change, message):
    with pytest.raises(pr.InputError, match=message):
        read(change(meter()))


def test_the_days_of_a_trial_by_hand(read):
    """Differences of ±20 kWh have σ = 16.3, and 2 × (2.8 × 16.3 / 10)² is 41.8."""
    factors = 1 + np.array([0, 20, 0, 20, 0]) / QUARTERS.sum()
    assert trial_days(read(meter(factors)), 10) == 84
    assert trial_days(read(meter(factors[:4])), 10) is None


def test_a_trial_is_students_paired_test(command, example, tmp_path):
    factors = np.random.default_rng(0).normal(1, 0.01, 12) - np.tile([0, 0.15], 6)
    (table := meter(factors)).to_csv(path := tmp_path / "m.csv", index=False)
    days = table.resample("D", on="start").kwh.sum()
    listed = tmp_path / "d.csv"
    listed.write_text("Date\n" + "\n".join(days.index[1::2].strftime("%d/%m/%Y")))
    found = pr.trial(EXAMPLE, path, listed)
    ends = stats.ttest_rel(days[::2], days[1::2]).confidence_interval()
    assert (found.low, found.high, found.days) == pytest.approx((*ends, 12))
    given = ("trial", example, "--meter", path, "--retimed-days", listed)
    assert "That shows a saving" in command(*given).stdout
    listed.write_text("date\n2024-01-01\n")
    assert "needs two pairs" in command(*given, status=2).stderr
