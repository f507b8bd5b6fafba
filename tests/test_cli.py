"""The commands' contract: JSON keys, files, and exit status 2 for bad input."""

import json

import pandas as pd
import pytest

from paper_repro import load_line
from tests.lines import EXAMPLE

SCORE = (
    "traction_kwh auxiliary_kwh regenerated_kwh regen_used_kwh net_kwh overlap_s"
    " peak_power_kw cycle_s feasible"
)


def test_check(command):
    said = json.loads(command("check", "--json").stdout)
    assert (
        said["stations"],
        said["length_m"],
        said["headway_s"],
        said["warnings"],
    ) == (23, 27060, 150, [])
    assert said["journey_s"]["up"] + said["journey_s"]["down"] + 180 == 6293


def test_drive_writes_its_profile(command, tmp_path):
    options = (
        "--from DTLD --to HXXJBK --runtime 130.5 --control optimal --k-brake 0.9 --json"
        " --profile"
    )
    said = json.loads(command("drive", *options.split(), tmp_path / "p.csv").stdout)
    assert (
        " ".join(said)
        == "runtime_s min_runtime_s traction_kwh wheel_traction_kwh regenerated_kwh"
        " friction_kwh modes"
    )
    profile = pd.read_csv(tmp_path / "p.csv")
    assert list(profile) == ["position_m", "time_s", "speed_kmh", "force_kn", "mode"]
    assert profile.position_m.iloc[[0, -1]].tolist() == [18019, 16181]
    assert profile.time_s.iloc[-1] == pytest.approx(130.5, abs=0.02)


@pytest.mark.parametrize(
    "options",
    [
        ["--method", "nsgsa"],
        ["--period", "steady", "--evaluations", "3000"],
    ],
)
def test_evaluate_confirms_what_optimise_wrote(command, example, tmp_path, options):
    file, trace = tmp_path / "t.json", tmp_path / "trace.csv"
    said = json.loads(
        command("optimise", example, *options, "--out", file, "--json").stdout
    )
    assert {
        "original",
        "optimised",
        "net_saving_percent",
        "evaluations",
        "seconds",
    } <= said.keys()
    score = json.loads(
        command(
            "evaluate", example, "--timetable", file, "--trace", trace, "--json"
        ).stdout
    )
    assert [score[key] for key in SCORE.split()] == pytest.approx(
        [said["optimised"][key] for key in SCORE.split()]
    )
    assert said["net_saving_percent"] == pytest.approx(
        100 * (1 - score["net_kwh"] / said["original"]["net_kwh"])
    )
    assert list(pd.read_csv(trace)) == [
        "train",
        "time_s",
        "position_m",
        "speed_kmh",
        "traction_kw",
        "regen_kw",
    ]


def test_set_changes_a_setting_by_its_full_or_short_name(command, example):
    said = command(
        "evaluate",
        example,
        "--set",
        "train.auxiliary_power_kw=360",
        "--set",
        "trains=2",
        "--json",
    )
    assert json.loads(said.stdout)["auxiliary_kwh"] == pytest.approx(
        2 * 0.1 * EXAMPLE.cycle_s
    )


def test_new_writes_the_example_once(command, tmp_path):
    command("new", tmp_path / "mine")
    assert load_line(tmp_path / "mine") == EXAMPLE
    command("new", tmp_path / "mine", status=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check nowhere", "paper-repro new"),
        ("check --set trains=0", "--set line.trains: trains is 0"),
        ("check --set trains", "NAME=VALUE"),
        ("drive --from DTLD --to HXXJBK --runtime 60", "at least 110 s"),
        ("evaluate --timetable nowhere.json", "Cannot read nowhere.json"),
        ("run --set sedes=3", "Did you mean 'seeds'"),
        ("run --set seeds=many", "seeds is many"),
        ("compare nowhere nowhere", "no summary.json"),
    ],
)
def test_bad_input_ends_with_a_remedy(
    command, tmp_path, monkeypatch, arguments, message
):
    monkeypatch.chdir(tmp_path)
    result = command(*arguments.split(), status=2)
    assert message in result.stderr
    assert not result.stdout
    assert not list(tmp_path.iterdir())
