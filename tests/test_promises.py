"""The two promises: released programs keep working, and stored files keep opening."""

import json
import shutil

import pytest

from paper_repro import evaluate, load_line, load_schedule, load_timetable
from paper_repro.studies.findings import headlines
from paper_repro.studies.study import Study
from tests.released import program
from tests.released.day import program as day_program
from tests.released.program import STORED

SURFACE = json.loads((STORED.parent / "surface.json").read_bytes())
NUMBERS = json.loads((STORED.parent / "numbers.json").read_bytes())
# Corrected since: the headway of an imported feed was the median gap, and is the mean.
NUMBERS["commands"]["check {tmp}/gtfs --json"][2]["headway_s"] = 180
DAY = day_program.STORED
DAY_SURFACE = json.loads((DAY.parent / "surface.json").read_bytes())
DAY_NUMBERS = json.loads((DAY.parent / "numbers.json").read_bytes())
DAY_SUMMARY = json.loads((DAY / "summary.json").read_bytes())
ONLY_ON_LINE5 = ("claims", "claims_apart", "shortfall")
# Each of these figures showed again what another one shows.
RETIRED = ("figures/control_worst_case", "figures/nsgsa_convergence")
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


@pytest.mark.parametrize("then", [SURFACE, DAY_SURFACE], ids=["first", "day"])
def test_every_name_argument_attribute_and_flag_is_still_offered(then):
    now = day_program.describe()
    for thing, members in then["python"].items():
        for name, released in members.items():
            arguments = now["python"][thing][name]
            in_order = [one for one in released if "POSITIONAL" in one[1]]
            assert arguments[: len(in_order)] == in_order, (thing, name)
            assert all(one in arguments for one in released), (thing, name)
            added = [one for one in arguments if one not in released]
            assert not any("_empty" in default for *_, default in added), (thing, name)
    for command, flags in then["commands"].items():
        for flag, choices in flags.items():
            assert set(choices) <= set(now["commands"][command][flag]), (command, flag)


def test_the_released_program_uses_every_flag():
    calls = (program.COMMANDS + day_program.COMMANDS).splitlines()
    for command, flags in DAY_SURFACE["commands"].items():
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


def test_a_released_program_gets_the_same_for_a_day(tmp_path):
    assert_kept(
        DAY_NUMBERS["library"], program.as_json(day_program.use_library(tmp_path))
    )


def test_a_released_script_gets_the_same_for_a_day(tmp_path):
    assert_kept(
        DAY_NUMBERS["commands"], program.as_json(day_program.use_commands(tmp_path))
    )


def test_a_stored_schedule_opens_whole(tmp_path):
    load_schedule(DAY / "retimed.csv").save(tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_bytes() == (DAY / "retimed.csv").read_bytes()


def keys(value, above=""):
    inner = value.items() if isinstance(value, dict) else ()
    return {above}.union(*(keys(v, f"{above}/{key}") for key, v in inner))


def test_a_run_still_writes_every_released_file_and_summary_key(example_results):
    names = (STORED.parent / "result_files.txt").read_text().split()
    absent = [name for name in names if not (example_results / name).exists()]
    assert [name for name in absent if not name.startswith(RETIRED)] == [
        "tables/claims.csv"
    ]  # only Line 5 has claims
    now = json.loads((example_results / "summary.json").read_bytes())
    for then in (SUMMARY, DAY_SUMMARY):
        released = {
            k: v for k, v in then["headlines"].items() if k not in ONLY_ON_LINE5
        }
        assert keys(released) - keys(now["headlines"]) == set()
        assert keys(then["parameters"]) - keys(now["parameters"]) == set()
        assert then.keys() <= now.keys()


def test_the_headlines_that_only_line5_has_are_still_worked_out(example):
    effort = {"generations": 2, "long_generations": 3, "samples": 0, "day_samples": 0}
    study = Study.load(example, 0, True, effort | {"evaluations": 100})
    study.is_line5 = True  # the same code, on a line that takes less time
    released = {name: DAY_SUMMARY["headlines"][name] for name in ONLY_ON_LINE5}
    assert keys(released) - keys(headlines(study)) == set()
