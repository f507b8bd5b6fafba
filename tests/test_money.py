"""Prices: one file, one way to money, and no placeholder in another currency."""

import json

import numpy as np
import pandas as pd
import pytest

import paper_repro as pr
from paper_repro.energy.money import Bought, a_year
from paper_repro.energy.plans import schedule_of
from paper_repro.schema import Prices
from tests import feeds
from tests.lines import EXAMPLE

DAY = schedule_of(EXAMPLE)
PRICES = """currency = "INR"
price_per_kwh = 5
demand_per_kw_month = 200
service_days = 300

[[band]]
from = "22:00"
to = "02:00"
price_per_kwh = 2

[[band]]
from = "07:00"
to = 07:30:00
price_per_kwh = 9
"""


@pytest.fixture
def priced(example):
    (example / "prices.toml").write_text(PRICES)
    return example


def test_a_year_by_hand(priced):
    """1 kWh a minute: 240 at 2, 30 at 9 and 1,170 at 5 make 6,600 a day."""
    before, after = (
        Bought(np.full(1440, 3.0), 0, 180),
        Bought(np.full(1440, 2.0), 0, 120),
    )
    year = a_year(pr.load_line(priced).prices, before, after)
    assert year == pytest.approx((432_000, 1_980_000, 12 * 200 * 60, 216))
    returning = before._replace(returned_kwh=10)
    assert a_year(Prices(), before, returning).money == pytest.approx(250 * 10 * 0.05)


@pytest.mark.parametrize("supply", ["cascade", "network"])
def test_what_is_bought_is_the_net_energy_and_the_demand(command, example, supply):
    DAY.save(day := example.parent / "day.csv")
    path = example.parent / "demand.csv"
    command(
        "evaluate", example, "--schedule", day, "--supply", supply, "--demand", path
    )
    score = pr.evaluate(EXAMPLE, DAY, supply=supply)
    peak_kw = pd.read_csv(path).groupby("start").mean_kw.sum().max()
    assert score.bought.peak_kw == pytest.approx(peak_kw, rel=1e-4)
    late = pr.evaluate(EXAMPLE, DAY, supply=supply, dwell_sd_s=10, draws=3)
    assert [x.bought.net_kwh for x in (score, late)] == pytest.approx(
        [score.net_kwh, late.net_kwh]
    )


def test_retime_gives_money(command, example):
    changes = ("--set", "currency=INR", "--evaluations", 500, "--json")
    found = json.loads(command("retime", example, *changes).stdout)
    assert "saved_money_per_year" not in found
    found = json.loads(
        command("retime", example, *changes, "--set", "price_per_kwh=5").stdout
    )
    assert (found["currency"], found["saved_kwh_per_day"] > 0) == ("INR", True)
    expected = 250 * 5 * found["saved_kwh_per_day"]
    assert found["saved_money_per_year"] == pytest.approx(expected)


def test_a_device_has_no_cost_in_another_currency(priced):
    line = pr.load_line(priced)
    found = pr.equipment(line, optimised=DAY, together=1, draws=1)
    assert found.sites[["cost", "payback_years"]].isna().all(axis=None)
    assert (found.sites[found.sites.device == "storage"].money_per_year > 0).all()
    assert "in INR: returned_price_per_kwh, inverter_cost_per_kw" in repr(found)
    assert "NaN" not in json.dumps(found.to_dict())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 9", "= 'dear'", r"row 14: band\[2\].price_per_kwh"),
        ("= 5", "= nan", "row 2: price_per_kwh"),
        ('"07:00"', '"01:00"', "overlaps"),
        ('"22:00"', '"evening"', "row 7: .*time of day"),
        ("service_days", "service_dais", "row 4: .*service_days"),
    ],
)
def test_a_bad_price_is_named(priced, old, new, message):
    (priced / "prices.toml").write_text(PRICES.replace(old, new))
    with pytest.raises(pr.InputError, match=message):
        pr.load_line(priced)


def test_a_users_own_file_of_that_name_does_not_stop_a_line(example):
    (example / "prices.toml").write_text("single_fare = 3\n")
    assert "prices.toml is not read" in " ".join(pr.check_line(example).warnings)


def test_prices_survive_a_workbook(command, priced, tmp_path):
    command("export", "workbook", priced, "--out", tmp_path / "line.xlsx")
    command("import", "workbook", tmp_path / "line.xlsx", "--out", tmp_path / "back")
    assert pr.load_line(tmp_path / "back").prices == pr.load_line(priced).prices


def test_prices_survive_a_refresh(tmp_path):
    feed, out = feeds.write(tmp_path / "feed", feeds.tables()), tmp_path / "line"
    pr.import_gtfs(feed, "M", out)
    (out / "prices.toml").write_text(PRICES)
    pr.import_gtfs(feed, "M", out, force=True, like=out)
    assert (out / "prices.toml").read_text() == PRICES
