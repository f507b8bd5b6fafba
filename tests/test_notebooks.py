"""The committed notebooks.

nbval runs them; these tests make sure that its check means something.
"""

import re
import subprocess
import sys

import nbformat
import pytest

from paper_repro.pipeline.kernel import notebooks
from paper_repro.support.storage import bundled


@pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
def test_a_notebook_has_parameters_and_outputs_and_no_typed_result(path):
    cells = nbformat.read(path, 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert code[0].metadata.tags == ["parameters"]
    assert all(cell.outputs for cell in code[2:])
    assert {output.output_type for cell in code for output in cell.outputs} == {
        "display_data"
    }
    prose = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert not re.search(r"\d ?(%|kWh|km|s\b)", re.sub(r"\$[^$]+\$|`[^`]+`", "", prose))
    assert not re.search(
        r"/(home|root|tmp|Users|work)/",
        re.sub(r'"image/png": ".*', "", path.read_text()),
    )


def test_a_changed_number_fails_nbval(tmp_path):
    original = bundled("notebooks/01_vehicle_model.ipynb").read_text()
    assert "27.06 km" in original
    (changed := tmp_path / "changed.ipynb").write_text(
        original.replace("27.06 km", "27.07 km")
    )
    options = [
        "-q",
        "--nbval",
        "--nbval-current-env",
        "--nbval-sanitize-with",
        bundled("tests/nbval.cfg"),
    ]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, changed],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert re.search(r"\b1 failed, \d+ passed", done.stdout), done.stdout
