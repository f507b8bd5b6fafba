"""The wheel in a clean environment, and the files that must stay in step with
``pyproject.toml``.
"""

import json
import os
import re
import subprocess
import sys
import tomllib

import yaml
from packaging.requirements import Requirement

from paper_repro.support.storage import bundled

ROOT = bundled(".")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = PROJECT["dependencies"] + [
    name for extra in PROJECT["optional-dependencies"].values() for name in extra
]


def uv(*arguments):
    subprocess.run([sys.executable, "-m", "uv", "-q", *arguments], check=True)


def test_the_wheel_runs_the_study_in_an_empty_folder_and_writes_nothing_into_itself(
    tmp_path,
):
    environment, empty = tmp_path / "environment", tmp_path / "empty"
    uv("build", "--wheel", "--out-dir", tmp_path, ROOT)
    uv("venv", "--python", sys.executable, environment)
    [wheel] = tmp_path.glob("*.whl")
    lock = ROOT / "requirements.lock"
    uv("pip", "install", "--python", environment, "-c", lock, wheel)

    def installed():
        [package] = environment.glob("lib/*/site-packages/paper_repro")
        return {
            path: path.stat().st_mtime
            for path in package.rglob("*")
            if path.is_file() and path.suffix != ".pyc"
        }

    before, program = installed(), environment / "bin/paper-repro"
    empty.mkdir()
    cold = os.environ | {"PAPER_REPRO_CACHE": str(tmp_path / "cache")}
    subprocess.run([program, "check"], cwd=empty, env=cold, check=True)
    assert any((tmp_path / "cache").rglob("*.nbc"))
    # The study finds the kernels that the checkout compiled from the same source.
    subprocess.run([program, "run", "--quick"], cwd=empty, check=True)
    assert installed() == before
    found = json.loads((empty / "results/summary.json").read_bytes())["headlines"]
    assert found["best"]["net_saving_percent"] > 3
    assert (empty / "results/tables/claims.csv").exists()
    assert str(tmp_path) not in (empty / "results/report.html").read_text("utf-8")


def test_the_conda_environment_lists_the_same_packages():
    python, *conda, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())[
        "dependencies"
    ]
    listed = [
        name.replace("_", "-").replace("python-tzdata", "tzdata")
        for name in conda + pip["pip"]
    ]
    assert sorted(listed) == sorted([*REQUIRED, "-e ."])
    assert python == "python" + PROJECT["requires-python"]


def test_the_lock_file_meets_every_requirement_and_names_no_host():
    lock = (ROOT / "requirements.lock").read_text()
    for requirement in map(Requirement, REQUIRED):
        versions = re.findall(rf"^{requirement.name}==([^\s;]+)", lock, re.MULTILINE)
        assert versions, requirement
        assert all(version in requirement.specifier for version in versions), (
            requirement
        )
    assert "://" not in lock


def test_the_citation_has_this_version():
    assert (
        yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"]
        == PROJECT["version"]
    )
