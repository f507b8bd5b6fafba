"""The two promises: released programs keep working, and stored files keep opening."""

import json
import shutil

import pytest

from paper_repro import evaluate, load_line, load_timetable
from paper_repro.support.storage import bundled
from tests.released import program, surface
from tests.released.program import STORED

SURFACE = json.loads((STORED.parent / "surface.json").read_bytes())
NUMBERS = json.loads((STORED.parent / "numbers.json").read_bytes())
# Corrected since: the headway of an imported feed was the median gap, and is the mean.
NUMBERS["commands"]["check {tmp}/gtfs --json"][2]["headway_s"] = 180
SUMMARY = json.loads((STORED / "summary.json").read_bytes())


def assert_kept(released, now, where=""):
    """All that was released is still there. A dictionary may have gained keys."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in now, f"{where}/{key} is gone"
            assert_kept(value, now[key], f"{where}/{key}")
    elif isinstance(released, list):
        assert len(now) == len(released), where
        for index, pair in enumerate(zip(released, now, strict=True)):
            assert_kept(*pair, f"{where}[{index}]")
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=1e-6, abs=1e-5, nan_ok=True), where
    else:
        assert now == released, where


def test_every_name_argument_attribute_and_flag_is_still_offered():
    now = surface.describe(STORED / "line")
    for thing, members in SURFACE["python"].items():
        for name, released in members.items():
            arguments = now["python"][thing][name]
            assert arguments[: len(released)] == released, (thing, name)
            added = arguments[len(released) :]
            assert not any("_empty" in default for *_, default in added), (thing, name)
    for command, flags in SURFACE["commands"].items():
        for flag, choices in flags.items():
            assert set(choices) <= set(now["commands"][command][flag]), (command, flag)


def test_the_released_program_uses_every_flag():
    calls = program.COMMANDS.splitlines()
    for command, flags in SURFACE["commands"].items():
        used = " ".join(call for call in calls if call.startswith(command)).split()
        assert set(flags) <= set(used), command


def test_a_released_program_gets_the_same_from_the_library(tmp_path):
    assert_kept(NUMBERS["library"], program.as_json(program.use_library(tmp_path)))


def test_a_released_script_gets_the_same_from_the_commands(tmp_path):
    assert_kept(NUMBERS["commands"], program.as_json(program.use_commands(tmp_path)))


@pytest.mark.parametrize("name", ["best", "steady"])
def test_a_stored_line_and_timetable_score_as_their_summary_says(name):
    line = load_line(STORED / "line")
    timetable = load_timetable(STORED / f"{name}.json")
    score = evaluate(line, timetable, step_m=SUMMARY["parameters"]["step_m"]).to_dict()
    stored = SUMMARY["headlines"][name]
    assert_kept({key: stored[key] for key in stored.keys() & score.keys()}, score)
    assert timetable.to_dict() == json.loads((STORED / f"{name}.json").read_bytes())


def test_a_stored_workbook_and_the_folder_imported_from_it_hold_the_line(
    command, tmp_path
):
    command("import", "workbook", STORED / "line.xlsx", "--out", tmp_path)
    line = load_line(STORED / "line")
    assert load_line(STORED / "imported") == line
    assert evaluate(load_line(tmp_path)) == evaluate(line)


def test_a_stored_summary_is_compared_number_by_number(command, tmp_path):
    other = shutil.copytree(STORED, tmp_path / "other")
    changed = json.loads((other / "summary.json").read_bytes())
    changed["headlines"]["best"]["net_kwh"] = 1.0
    (other / "summary.json").write_text(json.dumps(changed))
    said = json.loads(command("compare", STORED, other, "--json").stdout)
    stored = SUMMARY["headlines"]["best"]["net_kwh"]
    assert said["numbers"] == [{"name": "best.net_kwh", "a": stored, "b": 1.0}]


def test_a_run_still_writes_every_released_file_and_summary_key():
    results = bundled("results")
    names = (STORED.parent / "result_files.txt").read_text().split()
    assert [name for name in names if not (results / name).exists()] == []

    def keys(value, above=""):
        inner = value.items() if isinstance(value, dict) else ()
        return {above}.union(*(keys(v, f"{above}/{key}") for key, v in inner))

    now = json.loads((results / "summary.json").read_bytes())
    for part in ("headlines", "parameters"):
        assert keys(SUMMARY[part]) <= keys(now[part])
