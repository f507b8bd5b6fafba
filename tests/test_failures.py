"""When things go wrong around the program, it says so plainly and loses nothing."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import nbformat
import pytest

from paper_repro import InputError, load_line, load_timetable, original_timetable
from paper_repro.energy.plans import schedule_of
from paper_repro.operations.uncertainty import samples
from paper_repro.pipeline.kernel import NOTEBOOK_METADATA, _execute, _kernel
from paper_repro.support.storage import bundled
from tests.lines import EXAMPLE, edit


def test_failed_samples_are_reported_and_none_left_is_an_error(
    command, example, tmp_path
):
    schedule_of(EXAMPLE).save(day := tmp_path / "day.csv")
    small = ("interval", example, "--schedule", day, "--samples", 4, "--workers", 1)
    edit(example / "sources.csv", "0.8,1.1,factor", "0.8,7,factor")
    said = command(*small, "--out", tmp_path / "a")
    assert "of the 4 samples could not be studied" in said.stderr
    edit(example / "sources.csv", "0.8,7,factor", "0.9,90,factor")
    said = command(*small, "--out", tmp_path / "b", status=2)
    assert "out of range" in said.stderr
    assert "No sample is left" in said.stderr


def test_a_scheduler_without_workers_is_given_up(monkeypatch):
    distributed = pytest.importorskip(
        "distributed", reason="the extra 'dask' is not installed"
    )
    monkeypatch.setattr(samples, "PATIENCE_S", 0.5)
    cluster = distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None
    )
    with cluster, pytest.raises(InputError, match="no worker"):
        list(samples._on_cluster(str, [1], cluster.scheduler_address))


def test_a_cluster_without_our_package_gets_one_sentence():
    distributed = pytest.importorskip(
        "distributed", reason="the extra 'dask' is not installed"
    )

    class Unknown:
        """Where it is unpacked, its module is missing."""

        def __call__(self, job):
            return job

        def __reduce__(self):
            return __import__, ("a_package_that_is_absent",)

    cluster = distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, pytest.raises(InputError, match="scheduler and for its workers"):
        list(samples._on_cluster(Unknown(), [1], cluster.scheduler_address))


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_kernel_cache_is_rebuilt(tmp_path, ending):
    program = (
        "from paper_repro.energy.network import elements as e;"
        " print(e.rectifier(800.0, 2.0, 750.0))"
    )
    variables = os.environ | {"PAPER_REPRO_CACHE": str(tmp_path)}
    first = subprocess.check_output([sys.executable, "-c", program], env=variables)
    [file] = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:40])
    assert (
        subprocess.check_output([sys.executable, "-c", program], env=variables) == first
    )
    assert file.stat().st_size > 40


def test_text_that_is_printed_with_pauses_is_stored_as_one_output(tmp_path):
    cell = nbformat.v4.new_code_cell("print(1, flush=True)\nprint(2)")
    notebook = nbformat.v4.new_notebook(cells=[cell], metadata=NOTEBOOK_METADATA)
    nbformat.write(notebook, path := tmp_path / "prints.ipynb")
    with _kernel(tmp_path) as manager:
        _execute(manager, path, path, {}, set())
    [output] = nbformat.read(path, 4).cells[0].outputs
    assert output.text == "1\n2\n"


def test_the_notebooks_kernel_gets_a_relative_cache_as_the_user_meant_it(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PAPER_REPRO_CACHE", "cache")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    notebook = nbformat.v4.new_notebook(
        cells=[
            nbformat.v4.new_code_cell(
                "from paper_repro.support.storage import *\n(cache_folder() /"
                " 'mark').touch()"
            )
        ],
        metadata=NOTEBOOK_METADATA,
    )
    nbformat.write(notebook, "n.ipynb")
    with _kernel(elsewhere) as manager:
        _execute(manager, tmp_path / "n.ipynb", tmp_path / "n.ipynb", {}, set())
    assert (tmp_path / "cache/mark").exists()
    assert not any(elsewhere.iterdir())


def test_a_full_disk_gives_no_traceback(command, example, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(shutil, "copyfile", full)
    assert (
        "No space left on device. Free some"
        in command(
            "run", example, "--quick", "--out", tmp_path / "out", status=2
        ).stderr
    )


def test_ctrl_c_while_the_library_loads_gives_no_traceback():
    command = [sys.executable, "-X", "importtime", "-m", "paper_repro", "check"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "numpy" in line)
        process.send_signal(signal.SIGINT)
        said = process.stderr.read()
    assert (process.returncode, "Traceback" in said) == (130, False)


def test_whatever_timetable_is_written_can_be_read(tmp_path):
    original = original_timetable(EXAMPLE)
    runs = (replace(original.runs[0], runtime_s=7208), *original.runs[1:])
    longest = replace(original, runs=runs, turnaround_s=7300, headways_s=(0, 86_400))
    longest.save(tmp_path / "t.json")
    assert load_timetable(tmp_path / "t.json") == longest


def test_new_minds_no_stray_file_in_the_example(
    command, example, tmp_path, monkeypatch
):
    (example / ".DS_Store").write_bytes(b"\x00\xff\xfe")
    monkeypatch.setattr("paper_repro.cli.line.bundled", lambda _: example)
    command("new", tmp_path / "mine")
    assert load_line(tmp_path / "mine") == EXAMPLE


def test_make_refuses_an_old_python_before_it_makes_anything(tmp_path):
    for name in ("Makefile", "requirements.lock", "pyproject.toml"):
        shutil.copy(bundled(name), tmp_path)
    done = subprocess.run(
        ["make", "lint", "PYTHON=false"], cwd=tmp_path, capture_output=True, text=True
    )
    assert "needs Python 3.11" in done.stderr
    assert not (tmp_path / ".venv").exists()
