"""The committed notebooks.

nbval runs them; these tests make sure that its check means something.
"""

import re
import shutil
import subprocess
import sys
import tomllib

import nbformat
import pandas as pd
import papermill
import pytest

from paper_repro.pipeline.kernel import notebooks
from paper_repro.support.storage import bundled
from tests.lines import PROGRAM


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_a_notebook_has_parameters_and_outputs_and_no_typed_result(path):
    cells = nbformat.read(path, 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert code[0].metadata.tags == ["parameters"]
    assert code[1].metadata.jupyter.source_hidden
    silent = [cell.source for cell in code[2:] if not cell.outputs]
    assert all(
        re.search(r"^if |^front = |^methods = ", source, re.MULTILINE)
        for source in silent
    )
    kinds = {output.output_type for cell in code for output in cell.outputs}
    assert kinds <= {"display_data", "stream"}
    prose = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert not re.search(r"\d ?(%|kWh|km|s\b)", re.sub(r"\$[^$]+\$|`[^`]+`", "", prose))
    assert not re.search(
        r"/(home|root|tmp|Users|work)/",
        re.sub(r'"image/png": ".*', "", path.read_text()),
    )


def test_a_heavier_train_fails_nbval(tmp_path):
    original = bundled("notebooks/01_vehicle_model.ipynb").read_text()
    heavier = original.replace("dict = {}", "dict = {'train.empty_mass_t': 204}")
    assert heavier != original
    (changed := tmp_path / "changed.ipynb").write_text(heavier)
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-qx",
        "--nbval",
        "--nbval-current-env",
        changed,
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert re.search(r"\b1 failed, \d+ passed", done.stdout), done.stdout
    assert "Traction" in done.stdout


def test_every_shown_result_has_a_caption_and_every_caption_is_shown():
    captions = tomllib.loads(
        bundled("paper_repro/pipeline/captions.toml").read_text("utf-8")
    )
    cells = [cell for path in notebooks() for cell in nbformat.read(path, 4).cells]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    images = [
        one.data["text/plain"] for one in outputs if "image/png" in one.get("data", {})
    ]
    tables = [one.metadata.file for one in outputs if "file" in one.get("metadata", {})]
    images += ["figures/ranking.png"]  # only with trajectories
    assert sorted(images) == sorted(
        f"figures/{name}.png" for name in captions["figures"]
    )
    tables.append("tables/printed.csv")  # only for those who have typed in Table 4
    assert set(tables) == {f"tables/{name}.csv" for name in captions["tables"]}


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_papermill_explains_each_parameter_and_a_notebook_has_its_own(path):
    parameters = papermill.inspect_notebook(path)
    assert len(parameters) > 5
    for one in parameters.values():
        assert one["help"], one
        assert one["inferred_type_name"] != "None", one


def test_plain_papermill_runs_a_notebook_elsewhere_on_another_line(example, tmp_path):
    source = shutil.copy(bundled("notebooks/03_sensitivity.ipynb"), tmp_path)
    values = "-p line_folder line -p out out -p origin MKT -p destination HBR"
    command = [PROGRAM.with_name("papermill"), source, "done.ipynb", *values.split()]
    subprocess.run([*command, "-y", "masses_t: [150, 250]"], cwd=tmp_path, check=True)
    table = pd.read_csv(tmp_path / "out/tables/mass_sensitivity.csv")
    assert (set(table.run), set(table.mass_t)) == ({"MKT→HBR"}, {150, 250})
