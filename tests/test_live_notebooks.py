"""The notebooks as someone works in them, in a live kernel."""

import re

import nbformat
import numpy as np
import pytest
from jupyter_client.manager import start_new_kernel

from paper_repro import load_line, original_timetable
from paper_repro.pipeline.kernel import notebooks
from paper_repro.support.storage import bundled
from tests.lines import EXAMPLE, edit

ON_THE_EXAMPLE = "line_folder = 'data/raw/example_line'\nquick = True"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """A project to work in."""
    folder = tmp_path_factory.mktemp("lab")
    for name in ("notebooks", "paper_repro"):
        (folder / name).mkdir()
    (folder / "data").symlink_to(bundled("data"))
    (folder / "a-file").touch()
    return folder


@pytest.fixture(scope="module")
def execute(root):
    """Runs some code, and returns the contents of the messages that it causes."""
    manager, client = start_new_kernel(cwd=root / "notebooks")

    def run(code):
        seen = []
        client.execute_interactive(code, output_hook=seen.append, timeout=300)
        return [one["content"] for one in seen]

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def code_of(number):
    [path] = (one for one in notebooks() if int(one.name[:2]) == number)
    return [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]


def worked(execute, number, parameters, until="open_study("):
    """As papermill runs a notebook, up to the cell with some words."""
    first, *cells = code_of(number)
    said = execute("%reset -f")
    for code in (first, f"# Parameters\n{ON_THE_EXAMPLE}\n{parameters}", *cells):
        said += execute(code)
        if until in code:
            return said
    raise AssertionError(until)


def errors(said):
    return [one["traceback"] for one in said if "traceback" in one]


def texts(said):
    return [one["data"].get("text/plain", "") for one in said if "data" in one]


@pytest.mark.parametrize(
    ("number", "parameters", "words"),
    [
        (2, "runtime = 95", "Did you mean 'runtime_s'"),
        (2, "runtime_s = 5", "minimum"),
        (2, "changes = {'empty_mass_t': 130_000}", "Is empty_mass_t in kg?"),
        (3, "changes = {'empty_mas_t': 200}", "empty_mass_t"),
        (3, "changes = {'empty_mass_t': -1}", "The setting train.empty_mass_t"),
        (3, "changes = None", "changes is None"),
        (3, "masses_t = 250", "masses_t is 250"),
        (1, "out = 'a-file'", "Cannot write in"),
        (5, "seed = -1", "seed is -1"),
        (6, "zoom = ['HBR', 'MKT', 'HIL']", "zoom is"),
        (6, "zoom = ['HBR', 'MTK']", "Unknown station 'MTK'"),
        (6, "timetable_file = 'timetables/mine.json'", "same folder as out"),
    ],
)
def test_a_mistake_gets_its_sentence_at_the_first_cell(
    execute, number, parameters, words
):
    [[sentence]] = errors(worked(execute, number, parameters))
    assert words in sentence
    assert "--set" not in sentence


def test_the_run_and_its_time_reach_figure_1(execute, root):
    parameters = "origin = 'MKT'\ndestination = 'HIL'\nruntime_s = 150\nout = 'mine'"
    said = worked(execute, 2, parameters, "fig01_controls")
    assert not errors(said)
    assert (root / "mine/figures/fig01_controls.png").exists()
    [title] = texts(execute("speed.get_title()"))
    assert all(words in title for words in ("MKT", "HIL", "in 150 s"))


def test_a_steady_timetable_is_drawn_under_its_own_name(execute, tmp_path):
    original_timetable(EXAMPLE, "steady").save(tmp_path / "timetables/steady.json")
    parameters = f"out = {str(tmp_path)!r}\ntimetable_file = 'timetables/steady.json'"
    assert not errors(worked(execute, 6, parameters, "fig18_train_pair"))
    assert "['Original', 'steady']" in texts(execute("list(times_s)"))


def test_long_work_shows_a_bar_and_leaves_none(execute):
    code = "import time\nfrom paper_repro.support.parallel import in_threads\n"
    shown = texts(execute(code + "_ = in_threads(time.sleep, [0.4] * 4, 'Waiting', 1)"))
    assert any(one.startswith("Waiting") and "%" in one for one in shown)
    assert shown[0] == shown[-1] == ""


def test_a_bar_within_a_bar_is_never_blanked_while_it_runs(execute):
    code = """import time
from paper_repro.support.parallel import progress_bar
with progress_bar("Outer", 1), progress_bar("Inner", 3) as inner:
    for _ in range(3):
        time.sleep(0.15)
        inner.update()
"""
    shown = texts(execute(code))
    during = shown[shown.index(next(s for s in shown if "Inner" in s)) :][:4]
    assert [one[:5] for one in during] == ["Inner"] * 4
    assert not any("\x1b" in one for one in shown)


@pytest.mark.parametrize("where", ["in the parameters cell", "in a cell of its own"])
def test_a_misspelt_parameter_is_refused_after_a_first_run_too(execute, where):
    first, setup, *_ = code_of(2)
    assert not errors(worked(execute, 2, "runtime_s = 150", "savings_by_run"))
    assert not errors(execute("my_own_value = 3") + execute(setup))
    mistake = "runtme_s = 160"
    if where == "in the parameters cell":
        mistake = first.replace("runtime_s: float = None", mistake)
    [[sentence]] = errors(execute(mistake) + execute(setup))
    assert "Did you mean 'runtime_s'" in sentence
    assert not errors(execute(f"{ON_THE_EXAMPLE}\nruntime_s = 160") + execute(setup))


def test_the_contest_takes_the_population_and_any_set_of_methods(execute):
    def tuned_percent(parameters):
        worked(execute, 5, parameters)
        for code in code_of(5):
            if "def hill_climber" in code or "methods = {" in code:
                execute(code)
        execute("methods = {'Tuned': methods['Tuned NS-GSA']}")
        assert not errors(execute(next(c for c in code_of(5) if "contest(" in c)))
        return texts(execute("results.mean_saving_percent[1]"))

    assert tuned_percent("population = 4") != tuned_percent("population = 60")


def test_parameters_are_used_as_they_are_understood(execute):
    """papermill passes false as text."""
    said = worked(execute, 1, "quick = 'false'\nspeed_kmh = '50'", "Traction at {")
    assert not errors(said)
    assert texts(execute("study.quick, study.parameters.step_m")) == ["(False, 5.0)"]


@pytest.mark.parametrize("name", ["beijing_line5", "yizhuang"])
def test_the_run_by_hand_agrees_with_the_library(execute, name):
    said = worked(execute, 2, f"line_folder = 'data/raw/{name}'", "By hand with")
    printed = "".join(one.get("text", "") for one in said)
    library, by_hand, *_ = np.array(
        re.findall(r"([\d.]+) s, ([\d.]+) kWh", printed), float
    )
    assert by_hand == pytest.approx(library, rel=0.01)
    assert f"The line: {load_line(name).name_for_a_day}" in texts(said)


def test_a_code_that_papermill_took_for_a_number_is_found(execute, example):
    for name in ("stations.csv", "sections.csv"):
        edit(example / name, "HBR", "007")
    given = f"line_folder = {str(example)!r}\norigin = 7\ndestination = 'MKT'"
    assert not errors(worked(execute, 3, given))
    assert texts(execute("studied[0].label")) == ["'007→MKT'"]


def test_an_interrupt_gets_one_line(execute):
    worked(execute, 1, "")
    [[sentence]] = errors(execute("raise KeyboardInterrupt"))
    assert "Interrupted" in sentence
