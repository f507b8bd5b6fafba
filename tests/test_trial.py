"""A trial measures the schedule's effect, and neither the weekday nor the weather."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import paper_repro as pr
from benchmarks import trials
from paper_repro.energy.plans import schedule_of
from paper_repro.operations.metering import Meter
from paper_repro.operations.trial import fitted_saving, trial_days
from tests.lines import EXAMPLE
from tests.meters import QUARTERS, meter

WEEKDAYS = pd.bdate_range("2025-03-03", periods=20)
BY_WEEKDAY = np.tile([-300.0, 0, 50, 0, 400], 4)
LATE_LINE = replace(EXAMPLE, first_departure_s=24 * 3600 - 180)


@pytest.fixture
def tried(tmp_path):
    def call(table, retimed, line=EXAMPLE, form="%Y-%m-%d"):
        table.to_csv(tmp_path / "m.csv", index=False)
        dates = pd.DatetimeIndex(retimed).strftime(form)
        (tmp_path / "d.csv").write_text("\n".join(["Date", *dates]))
        return pr.trial(line, tmp_path / "m.csv", tmp_path / "d.csv")

    return call


def daily(kwh, dates=WEEKDAYS):
    return pd.DataFrame({"start": dates, "kwh": kwh})


def test_the_fit_is_that_of_the_normal_equations(tried):
    retimed = np.arange(20) % 2
    days = (WEEKDAYS - WEEKDAYS[0]).days.to_numpy()
    noise = np.random.default_rng(0).normal(0, 40, 20)
    kwh = 20_000 + BY_WEEKDAY - 30 * days - 190 * retimed + noise
    causes = np.column_stack([retimed, days, np.tile(np.eye(5), (4, 1))])
    inverse = np.linalg.inv(causes.T @ causes)
    weights = inverse @ causes.T @ kwh
    error = np.sqrt(inverse[0, 0] * ((kwh - causes @ weights) ** 2).sum() / 13)
    ends = stats.t.interval(0.95, 13, -weights[0], error)
    found = tried(daily(kwh), WEEKDAYS[1::2], form="%m/%d/%Y")
    assert (found.low, found.high, found.days) == pytest.approx((*ends, 20))
    assert found.low < 190 < found.high
    assert repr(found).startswith("The trial shows a saving")


@pytest.mark.parametrize(
    ("retimed", "message"),
    [
        (WEEKDAYS[WEEKDAYS.day_of_week % 2 == 0], "same days of the week"),
        (WEEKDAYS[10:], "long stretches"),
        (["2024-01-01"], "(?s)0 of the 20 days.*0 are among the days"),
    ],
)
def test_dates_that_cannot_show_a_saving_are_refused(tried, retimed, message):
    with pytest.raises(pr.InputError, match=message):
        tried(daily(20_000 + BY_WEEKDAY), retimed)


def after_midnight(factors):
    """The late line's trains leave from 23:57 on, so most run on the next date."""
    by_minute = pr.evaluate(LATE_LINE, schedule_of(LATE_LINE)).bought.by_minute
    from_noon = np.roll(by_minute, 720).reshape(-1, 15).sum(axis=1)
    kwh = np.r_[np.zeros(48), np.outer(factors, from_noon).ravel(), np.zeros(48)] + 10
    return meter([0] * (len(factors) + 1)).assign(kwh=kwh), by_minute.sum()


@pytest.mark.parametrize("step", ["15min", "h", "D"])
def test_trips_after_midnight_count_to_their_service_day(tried, step):
    table, day_kwh = after_midnight(np.tile([1, 0.95], 8))
    table = table.resample(step, on="start").sum().reset_index()
    retimed = pd.date_range("2025-03-25", periods=8, freq="2D")
    found = tried(table[:-1] if step == "D" else table, retimed, LATE_LINE)
    assert found.saved_kwh_per_day == pytest.approx(0.05 * day_kwh, rel=0.03)


def test_one_calendar_day_will_do_where_all_days_ran_one_schedule(tmp_path):
    table, day_kwh = after_midnight([1, 1])
    table[96:192].to_csv(tmp_path / "m.csv", index=False)
    found = Meter.read(tmp_path / "m.csv", LATE_LINE, schedule_of(LATE_LINE), True)
    assert found.day_kwh == pytest.approx(day_kwh + 960)


@pytest.mark.parametrize(
    "zone", ["America/Los_Angeles", "Europe/London", "Asia/Kolkata"]
)
def test_daily_totals_in_utc_belong_to_the_trains_that_they_hold(tried, zone):
    table = daily(20_000.0 - 190 * (np.arange(20) % 2), WEEKDAYS.tz_localize("UTC"))
    found = tried(table, WEEKDAYS[1::2], replace(EXAMPLE, timezone=zone))
    assert found.saved_kwh_per_day == pytest.approx(190)


def test_daily_totals_that_cut_the_service_in_two_are_refused(tried):
    line = replace(EXAMPLE, timezone="Asia/Shanghai", first_departure_s=8 * 3600 - 900)
    with pytest.raises(pr.InputError, match=r"time zone.*begins at 08:00"):
        tried(daily(20_000, WEEKDAYS.tz_localize("UTC")), WEEKDAYS[1::2], line)


def test_the_command_prints_the_trial(command, example, tmp_path):
    meter(np.tile([1, 0.95], 7)).to_csv(path := tmp_path / "m.csv", index=False)
    dates = pd.date_range("2025-03-25", periods=7, freq="2D")
    pd.DataFrame({"date": dates}).to_csv(listed := tmp_path / "d.csv", index=False)
    said = command("trial", example, "--meter", path, "--retimed-days", listed).stdout
    assert f"saved {0.05 * QUARTERS.sum():,.0f} kWh a day" in said


def test_a_trial_of_the_promised_length_succeeds_four_times_in_five():
    """A long record shows the scatter well, so the promise holds for this one meter."""
    rng = np.random.default_rng(0)
    record = pd.Series(
        rng.normal(0, 100, 1000), pd.bdate_range("2021-03-01", periods=1000)
    )
    days = trial_days(record, 150)
    assert (trial_days(record, 10**4), trial_days(record[:4], 150)) == (10, None)

    def share_found(count):
        retimed = np.arange(count) % 2
        found = [
            fitted_saving(pd.Series(kwh - 150 * retimed, record.index[:count]), retimed)
            for kwh in rng.normal(0, 100, (600, count))
        ]
        return np.mean([saved > half for saved, half in found])

    assert share_found(days - 4) < 0.78 < share_found(days) < 0.9


def test_weekdays_and_weather_rarely_pass_for_a_saving():
    found = trials.outcomes("both, and spells of weather", 12)
    assert found["false_found"] <= 2 / 12 < 7 / 12 <= found["true_found"]
