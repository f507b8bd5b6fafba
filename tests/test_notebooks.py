"""The committed notebooks.

nbval runs them; these tests make sure that its check means something.
"""

import re
import subprocess
import sys
import tomllib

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
    kinds = {output.output_type for cell in code for output in cell.outputs}
    assert kinds <= {"display_data", "stream"}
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
    options = ["-q", "--nbval"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, changed],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert re.search(r"\b1 failed, \d+ passed", done.stdout), done.stdout


def examples(path):
    cells = nbformat.read(path, 4).cells
    return [cell for cell in cells if "example" in cell.metadata.get("tags", [])]


@pytest.mark.parametrize("path", notebooks()[:-1], ids=lambda path: path.stem)
def test_a_chapter_starts_with_an_example_in_plain_code(path):
    first = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"][
        2
    ]
    assert first == examples(path)[0]
    assert not re.search(r"\b(page|words|study)\.", first.source)


def test_the_run_by_hand_agrees_with_the_library():
    [cell] = examples(bundled("notebooks/02_improved_control.ipynb"))
    printed = "".join(output.text for output in cell.outputs)
    library, by_hand, *_ = re.findall(r"([\d.]+) s, ([\d.]+) kWh", printed)
    assert list(map(float, by_hand)) == pytest.approx(
        list(map(float, library)), rel=0.01
    )


def test_every_shown_result_has_a_caption_and_every_caption_is_shown():
    captions = tomllib.loads(
        bundled("paper_repro/words/captions.toml").read_text("utf-8")
    )
    cells = [cell for path in notebooks() for cell in nbformat.read(path, 4).cells]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    images = [
        one.data["text/plain"] for one in outputs if "image/png" in one.get("data", {})
    ]
    tables = [one.metadata.file for one in outputs if "file" in one.get("metadata", {})]
    assert sorted(images) == sorted(
        f"figures/{name}.png" for name in captions["figures"]
    )
    assert sorted(tables) == sorted(f"tables/{name}.csv" for name in captions["tables"])
