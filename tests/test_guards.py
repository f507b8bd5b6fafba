"""Inputs that could give a wrong number or lose a file, and what the user is told."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest

import paper_repro
from paper_repro import InputError, check_line, evaluate, load_line, load_schedule
from paper_repro.energy.plans import schedule_of
from paper_repro.operations import siting
from paper_repro.schema import KWH
from tests.lines import EXAMPLE, with_substations

DAY = schedule_of(EXAMPLE)


@pytest.fixture
def day(tmp_path):
    DAY.save(tmp_path / "day.csv")
    return tmp_path / "day.csv"


def warnings(folder):
    return "\n".join(check_line(folder).warnings)


@pytest.mark.parametrize(
    "words",
    [
        "retime LINE --schedule DAY --out DAY",
        "retime LINE --out LINE/stations.csv",
        "optimise LINE --out LINE/train.toml",
        "drive LINE --from A --to B --profile LINE/sections.csv",
        "evaluate LINE --schedule DAY --trace DAY",
        "evaluate LINE --schedule DAY --demand DAY",
        "evaluate LINE --schedule DAY --as-run LINE/../day.csv",
        "export stop-times LINE --out LINE/stations.csv",
        "export changes LINE --against DAY --out DAY",
        "export advice LINE --schedule DAY --out DAY",
        "export profiles LINE --schedule DAY --out DAY",
        "export policy LINE --schedule DAY --out DAY",
        "export gtfs LINE --schedule DAY --into DAY --out DAY",
    ],
)
def test_no_output_replaces_an_input(command, example, day, words):
    before = {path: path.read_bytes() for path in day.parent.rglob("*.*")}
    words = words.replace("LINE", str(example)).replace("DAY", str(day))
    assert "--force" in command(*words.split(), status=2).stderr
    assert before == {path: path.read_bytes() for path in day.parent.rglob("*.*")}


def test_force_allows_it(command, example, day):
    command("export", "advice", example, "--schedule", day, "--out", day, "--force")
    assert "k_traction" in pd.read_csv(day) and "arrival" not in pd.read_csv(day)


def test_missing_trips_are_no_saving(command, example, day):
    replace(DAY, trips=DAY.trips[:4]).save(day)
    for words in (("interval", "--schedule"), ("equipment", "--optimised")):
        said = command(words[0], example, words[1], day, status=2).stderr
        assert "has 4 trips, and the published day 16" in said


def test_a_data_sheet_that_is_not_used_is_flagged(example):
    assert warnings(example) == ""
    with (example / "train.toml").open("a") as file:
        file.write("max_traction_force_kn = 100\n")
    assert "forces.csv takes the place of a data sheet" in warnings(example)


def test_an_empty_table_of_substations_is_flagged(example):
    (example / "substations.csv").write_text("")
    assert "no DC network" in warnings(example)


@pytest.mark.parametrize("no_load_v", [700, 760, 780, 810])
@pytest.mark.parametrize("kwh", [0.5, 8])
def test_a_store_above_the_no_load_voltage_solves(no_load_v, kwh):
    line = with_substations(
        EXAMPLE, no_load_v=no_load_v, storage_j=kwh * KWH, storage_w=2e6
    )
    line = replace(line, network=replace(line.network, storage_discharge=(800, 820)))
    score = evaluate(line, supply="network")
    assert score.traction_kwh - score.regenerated_kwh < score.net_kwh


def test_such_a_store_and_a_starving_supply_are_flagged(example):
    table = pd.read_csv(example / "substations.csv", comment="#")
    table = table.assign(no_load_v=780, storage_kwh=8, storage_kw=2000)
    table.to_csv(example / "substations.csv", index=False)
    supply = example / "supply.toml"
    supply.write_text(
        re.sub("(?<=storage_discharge_v = ).*", "[800, 820]", supply.read_text())
    )
    assert "storage_discharge_v reaches 820" in warnings(example)
    assert "unserved" not in warnings(example)
    table.assign(resistance_mohm=300).to_csv(example / "substations.csv", index=False)
    assert "of the traction energy is not delivered" in warnings(example)


def test_a_site_that_fails_is_named_and_the_others_are_priced(monkeypatch):
    solve = siting.power_flow

    def failing(line, loads):
        if line.network.substations[1].storage_w:
            raise InputError("No solution.")
        return solve(line, loads)

    monkeypatch.setattr(siting, "power_flow", failing)
    found = paper_repro.equipment(EXAMPLE, optimised=DAY)
    sites = EXAMPLE.network.substations
    assert f"The storage at {sites[1].name} is left out" in repr(found)
    assert len(found.sites) == 2 * len(sites) - 1


def test_names_that_look_like_comments_come_back(command, example, day, tmp_path):
    trips = [trip._replace(name=f"# {trip.name}") for trip in DAY.trips]
    (marked := replace(DAY, trips=trips, blocks={}, line_dwells=frozenset())).save(day)
    assert load_schedule(day) == marked
    table = pd.read_csv(example / "substations.csv", comment="#")
    table.assign(name="# " + table.name).to_csv(
        example / "substations.csv", index=False, quoting=1
    )
    command("export", "workbook", example, "--out", tmp_path / "line.xlsx")
    command("import", "workbook", tmp_path / "line.xlsx", "--out", tmp_path / "again")
    assert load_line(tmp_path / "again").network == load_line(example).network
    assert len(load_line(example).network.substations) == len(table)


def test_a_run_just_over_the_limit_is_refused(command, example, day):
    a, b = (station.code for station in EXAMPLE.stations[:2])
    day.write_text(f"trip,code,arrival,departure\nT,{a},,07:00:00\nT,{b},09:01:28,\n")
    said = command("evaluate", example, "--schedule", day, status=2).stderr
    assert "7288" in said.replace(",", "")


def test_a_schedules_unread_column_and_lone_load_are_flagged(command, example, day):
    table = pd.read_csv(day).assign(coaches=4)
    table["load"] = pd.Series({0: 0.5})
    table.to_csv(day, index=False)
    done = command("evaluate", example, "--schedule", day, "--json")
    assert "coaches" in done.stderr
    assert "row 3: load is empty, so from here it is 1" in done.stderr
    assert json.loads(done.stdout)["trips"] == 16


def test_a_workbook_as_a_schedule_is_called_one(command, example, tmp_path):
    command("export", "workbook", example, "--out", book := tmp_path / "line.xlsx")
    said = command("evaluate", example, "--schedule", book, status=2).stderr
    assert "it is a workbook" in said and "PK" not in said
