"""A message names the real cause, and claims nothing that does not hold."""

import errno
import json
import shutil

import pandas as pd
import pytest

import paper_repro as pr
from paper_repro.pipeline.publish import publish
from paper_repro.schema import TABLES
from paper_repro.support.storage import bundled
from tests.lines import edit


@pytest.mark.parametrize("name", TABLES)
def test_a_file_that_lacks_a_column_is_not_called_missing(example, name):
    shutil.copytree(bundled("data/raw/beijing_line5"), example, dirs_exist_ok=True)
    column = [one.name for one in TABLES[name] if not one.optional][-1]
    column = {"stations": "position_m", "sections": "runtime_s"}.get(name, column)
    if not (path := example / f"{name}.csv").exists():
        path.write_text("start_m,end_m\n0,10\n")
    table = pd.read_csv(path, comment="#")
    table.drop(columns=column, errors="ignore").to_csv(path, index=False)
    with pytest.raises(pr.InputError, match=f"no column {column}") as raised:
        pr.check_line(example)
    assert "is missing" not in str(raised.value)


def test_no_problems_is_said_only_without_warnings(example):
    assert "No problems" in repr(pr.check_line(example))
    (example / "notes.txt").write_text("")
    assert "No problems" not in repr(pr.check_line(example))


@pytest.mark.parametrize("key", ["headway", "turnaround"])
def test_a_range_moves_with_a_value_that_is_set(example, key):
    old = pr.load_line(example)
    value_s = getattr(old, f"{key}_s") + 100
    line = pr.load_line(example, {f"{key}_s": value_s})
    low_s, high_s = getattr(old, f"{key}_range_s")
    assert getattr(line, f"{key}_range_s") == (low_s + 100, high_s + 100)
    assert pr.optimise(line, evaluations=200).optimised.feasible
    both = {f"{key}_s": value_s, f"{key}_range_s": [value_s, value_s]}
    assert getattr(pr.load_line(example, both), f"{key}_range_s") == (value_s, value_s)


def test_an_infeasible_timetable_has_no_saving(command, example):
    given = ("optimise", example, "--evaluations=200", "--set=headway_range_s=[20,30]")
    said = command(*given).stdout
    assert said.startswith("The search found no feasible timetable")
    assert "aves" not in said
    assert json.loads(command(*given, "--json").stdout)["net_saving_percent"] is None


BAND = '[[band]]\nfrom = "12:00"\nto = "14:00"\nprice_per_kwh = -0.02\n'


def test_a_price_of_energy_may_be_negative(example):
    (example / "prices.toml").write_text(f"returned_price_per_kwh = -0.01\n{BAND}")
    prices = pr.load_line(example).prices
    assert (prices.returned_price_per_kwh, prices.band[0].price_per_kwh) == (
        -0.01,
        -0.02,
    )


@pytest.mark.parametrize(
    ("content", "remedy"),
    [
        (BAND + "service_days = 300", r"row 5: .*Move it above the first \[\[band"),
        (BAND + 'form = "1:00"', "Did you mean 'from'"),
        ('from = "1:00"\ncurrency = "EUR"', r"Move it below \[\[band"),
    ],
)
def test_a_key_in_the_wrong_place_is_told_where_to_go(example, content, remedy):
    (example / "prices.toml").write_text(content)
    with pytest.raises(pr.InputError, match=remedy):
        pr.load_line(example)


def test_a_key_below_the_focus_is_told_to_move_up(example):
    edit(example / "line.toml", "headway_s =", "[focus]\nheadway_s =")
    with pytest.raises(pr.InputError, match=r"Move it above the first \[focus"):
        pr.load_line(example)


def test_a_full_disk_names_only_the_users_folder(
    example_results, tmp_path, monkeypatch
):
    staging = shutil.copytree(example_results, tmp_path / "staging")

    def full(source, target, **_):
        raise OSError(errno.ENOSPC, "No space left on device", str(source))

    monkeypatch.setattr(shutil, "copyfile", full)
    with pytest.raises(pr.InputError) as raised:
        publish(staging, tmp_path / "out")
    assert str(raised.value).startswith(f"Cannot write {tmp_path / 'out'}: No space")
    assert "staging" not in str(raised.value)
    assert "Free some space" in str(raised.value)


def test_a_workbook_that_force_replaces_is_kept(command, example, tmp_path):
    (book := tmp_path / "line.xlsx").write_bytes(b"edited by hand")
    command("export", "workbook", example, "--out", book, "--force")
    assert (tmp_path / "line.previous-1.xlsx").read_bytes() == b"edited by hand"
