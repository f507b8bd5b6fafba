"""The notebooks as someone works in them, in a live kernel."""

import nbformat
import pytest
from jupyter_client.manager import start_new_kernel

from paper_repro import original_timetable
from paper_repro.pipeline.kernel import notebooks
from paper_repro.support.storage import bundled
from tests.lines import EXAMPLE

ON_THE_EXAMPLE = (
    f"line_folder = {str(bundled('data/raw/example_line'))!r}\nquick = True"
)


@pytest.fixture(scope="module")
def execute(tmp_path_factory):
    """Runs some code, and returns the contents of the messages that it causes."""
    manager, client = start_new_kernel(cwd=tmp_path_factory.mktemp("lab"))

    def run(code):
        seen = []
        client.execute_interactive(code, output_hook=seen.append, timeout=300)
        return [one["content"] for one in seen]

    yield run
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def worked(execute, number, parameters, until="open_study("):
    """As papermill runs a notebook, up to the cell with some words."""
    [path] = (one for one in notebooks() if int(one.name[:2]) == number)
    first, *cells = (
        c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"
    )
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
        (3, "changes = {'empty_mas_t': 200}", "empty_mass_t"),
        (3, "changes = {'empty_mass_t': -1}", "The setting train.empty_mass_t"),
        (3, "changes = None", "changes is None"),
        (3, "masses_t = 250", "masses_t is 250"),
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


def test_the_run_and_its_time_reach_figure_1_which_says_where_it_is(execute):
    parameters = "origin = 'MKT'\ndestination = 'HIL'\nruntime_s = 150\nout = 'mine'"
    said = worked(execute, 2, parameters, "fig01_controls")
    assert "Saved as mine/figures/fig01_controls.png" in texts(said)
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


def test_parameters_are_used_as_they_are_understood(execute):
    """papermill passes false as text."""
    said = worked(execute, 1, "quick = 'false'\nspeed_kmh = '50'", "Traction {")
    assert not errors(said)
    assert texts(execute("study.quick, study.parameters.step_m")) == ["(False, 5.0)"]
