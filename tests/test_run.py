"""``run`` from end to end on the least that a line can be, its care for the result
folder, and ``compare``.
"""

import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from paper_repro.pipeline.publish import OWN_NAMES, publish
from paper_repro.support.storage import bundled
from tests.lines import PROGRAM, edit, make_awkward, write_three_files


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }


def run_awkward(home, program=PROGRAM, *options):
    arguments = [
        "run",
        "line",
        "--quick",
        "--out",
        "out",
        "--set",
        "price_per_kwh=0.25",
    ]
    subprocess.run([program, *arguments, *options], cwd=home, check=True)
    return home / "out"


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    home = tmp_path_factory.mktemp("run")
    make_awkward(shutil.copytree(bundled("data/raw/example_line"), home / "line"))
    (home / "out/figures").mkdir(parents=True)
    (home / "out/figures/mine.png").write_text("mine")
    (home / "out/report.html").write_text("my own report")
    return run_awkward(home)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The program and the package of the wheel, in an environment of their own."""
    home, root = tmp_path_factory.mktemp("wheel"), bundled(".")

    def uv(*arguments):
        subprocess.run([sys.executable, "-m", "uv", "-q", *arguments], check=True)

    uv("build", "--wheel", "--out-dir", home, root)
    uv("venv", "--python", sys.executable, environment := home / "environment")
    wheel, lock = next(home.glob("*.whl")), root / "requirements.lock"
    uv("pip", "install", "--python", environment, "-c", lock, wheel)
    [package] = environment.glob("lib/*/site-packages/paper_repro")
    return environment / "bin/paper-repro", package


def test_the_wheel_redoes_the_papers_part_and_leaves_the_rest(
    result, installed, tmp_path
):
    program, package = installed
    before = contents(package)
    home = shutil.copytree(result.parent, tmp_path / "elsewhere")
    for path in [*home.glob("out/*/fig[01]*"), *home.glob("out/tables/table*")]:
        path.unlink()
    first = contents(result)
    second = contents(run_awkward(home, program, "--part", "paper"))
    differing = [name for name in first | second if first.get(name) != second.get(name)]
    assert sorted(map(str, differing)) == sorted(OWN_NAMES.values())
    page = second[Path("report_paper.html")].decode()
    assert "Figure 18." in page
    assert "Recommendation" not in page
    prose = re.sub(r"(?s)<script.*?</script>", "", page)
    assert set(re.findall(r'href="#([^"]+)"', prose)) <= set(
        re.findall(r' id="([^"]+)"', prose)
    )
    written = contents(package).items() - before.items()
    assert [name for name, _ in written if name.suffix != ".pyc"] == []


def test_the_wheel_has_line5_and_the_example(installed):
    _, package = installed
    assert contents(package / "bundled/data/raw") == contents(bundled("data/raw"))


def test_the_result_folder_has_the_promised_names(result):
    patterns = [
        f"figures/fig{number:02}_*.{kind}"
        for number in range(1, 19)
        for kind in ("png", "pdf")
    ]
    patterns += [f"tables/table{number}_*.csv" for number in range(2, 6)]
    patterns += [
        f"timetables/{name}{end}"
        for name in ("original", "nsgsa", "best")
        for end in (".json", ".csv")
    ]
    assert [pattern for pattern in patterns if not any(result.glob(pattern))] == []
    assert len(list(result.glob("notebooks/*.ipynb"))) == len(
        list(bundled("notebooks").glob("*.ipynb"))
    )
    summary = json.loads((result / "summary.json").read_bytes())
    assert (
        summary["seed"],
        summary["quick"],
        summary["parameters"]["price_per_kwh"],
    ) == (0, True, 0.25)
    assert "stations.csv" in summary["input_hashes"]
    assert "numba" in summary["versions"]


def test_the_report_is_truthful_about_a_line_with_nothing_to_gain(result):
    page = (result / "report.html").read_text(encoding="utf-8")
    for words in (
        "gives no recommendation, money or interval",
        "NS-GSA saves nothing",
        "breaks a constraint",
        "has no descent",
        "No train ever feeds another",
        "numbers are rough",
        "has no DC network",
    ):
        assert words in page
    for words in (
        "4.97%",
        "Line 5",
        "DTLD",
        " nan%",
        str(result.parent),
        "<script>window.hacked",
    ):
        assert words not in page
    assert not (result / "tables/claims.csv").exists()


def test_the_papers_part_for_three_files_and_a_weak_supply_is_true_of_them(tmp_path):
    line = write_three_files(tmp_path / "line")
    with (line / "train.toml").open("a") as file:
        file.write("resistance_c_n_per_kn_kmh2 = 0.003\n")
    shutil.copy(bundled("data/raw/example_line/supply.toml"), line)
    substation = "name,position_m,no_load_v,resistance_mohm\nOnly,0,825,40\n"
    (line / "substations.csv").write_text(substation)
    arguments = [PROGRAM, "run", "line", "--part", "paper", "--quick"]
    done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    assert "of the traction energy is not delivered" in done.stderr
    page = (tmp_path / "results/report.html").read_text(encoding="utf-8")
    prose = re.sub(r"(?s)<(script|pre|style)\b.*?</\1>", "", page)
    assert "we give no saving for it" in prose
    assert "half the train&#x27;s nominal load" in prose
    assert "air resistance in proportion to its weight" in prose
    assert int(re.search(r"the brakes take out (\d+)%", prose)[1]) < 50
    assert set(re.findall(r"[Cc]hapter (\d+)", prose)) <= set("0123456")
    assert "4.97" not in prose
    for notebook in (tmp_path / "results/notebooks").iterdir():
        assert "paper-only" not in notebook.read_text(encoding="utf-8")


def test_line5_with_other_inputs_gets_its_numbers_and_no_finding(tmp_path):
    changes = ["--set", "trains=6", "--set", "force_coefficients=[0.9, 1]"]
    arguments = [PROGRAM, "run", "--part", "paper", "--quick", *changes]
    subprocess.run(arguments, cwd=tmp_path, check=True)
    claims = pd.read_csv(tmp_path / "results/tables/claims.csv")
    assert set(claims.finding) == {"Not judged"}
    assert "nan" not in " ".join(claims.ours)


def test_a_name_stays_text_in_a_spreadsheet(result):
    assert ",'=A," in (result / "timetables/best.csv").read_text(encoding="utf-8")


def test_the_users_own_files_survive(result):
    assert (result / "figures/mine.png").read_text() == "mine"
    assert (result / "report.kept-1.html").read_text() == "my own report"


def test_a_new_run_removes_only_what_the_last_one_wrote(result, tmp_path):
    out, staging = shutil.copytree(result, tmp_path / "out"), tmp_path / "staging"
    staging.mkdir()
    shutil.copy(result / "summary.json", staging)
    (tmp_path / "outside.txt").write_text("mine")
    edit(out / "summary.json", '"files": [', '"files": ["../outside.txt",')
    assert publish(staging, out) == []
    assert sorted(map(str, contents(out))) == [
        "figures/mine.png",
        "report.kept-1.html",
        "summary.json",
    ]
    assert (tmp_path / "outside.txt").exists()


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_an_interrupted_run_leaves_the_results_whole(result, stop):
    before = contents(result)
    arguments = [
        PROGRAM,
        "run",
        bundled("data/raw/example_line"),
        "--quick",
        "--out",
        result,
    ]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as process:
        next(
            line
            for line in process.stderr
            if ("[2/" if stop == signal.SIGINT else "[1/") in line
        )
        process.send_signal(stop)
        try:
            said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in said) == (130, False), said
    assert contents(result) == before


def test_a_failing_notebook_gives_its_message_and_leaves_the_results_whole(
    command, result, example, capfd
):
    before = contents(result)
    changes = ["--set", "runtime_change_range_s=[-60, -50]"]
    done = command("run", example, "--quick", "--out", result, *changes, status=2)
    said = done.stderr + capfd.readouterr().err  # the kernel writes to the latter
    assert "Traceback" not in said
    assert "runtime_change_range_s" in said
    assert "\r" not in said  # off a terminal, progress is plain lines
    assert len(said.splitlines()) < 20
    assert contents(result) == before


def test_compare_shows_inputs_versions_and_numbers(command, result, tmp_path):
    other = shutil.copytree(result, tmp_path / "other")
    assert command("compare", result, other).stdout.count("the same") == 3
    summary = json.loads((other / "summary.json").read_bytes())
    summary["input_hashes"]["sections.csv"] = "other"
    summary["versions"]["numpy"] = "9.9"
    summary["headlines"]["best"]["net_kwh"] += 5
    (other / "summary.json").write_text(json.dumps(summary))
    edit(other / "inputs/sections.csv", "站,95", "站,96")
    said = command("compare", result, other).stdout
    for words in (
        "sections.csv: differs",
        "+=A,<i>站,96,0",
        "→ 9.9",
        "best.net_kwh",
        "(+5)",
    ):
        assert words in said


def test_a_new_run_keeps_a_result_that_was_edited(result, tmp_path):
    out, staging = shutil.copytree(result, tmp_path / "out"), tmp_path / "staging"
    shutil.copytree(result / "timetables", staging / "timetables")
    shutil.copy(result / "summary.json", staging)
    (out / "timetables/best.json").write_text("my changes")
    [note] = publish(staging, out)
    assert "was edited" in note
    assert (out / "timetables/best.kept-1.json").read_text() == "my changes"
