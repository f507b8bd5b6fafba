"""The files that must stay in step with ``pyproject.toml``."""

import re
import subprocess
import sys
import tomllib

import yaml
from packaging.requirements import Requirement

import paper_repro
from paper_repro.support.storage import bundled

ROOT = bundled(".")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
REQUIRED = PROJECT["dependencies"] + [
    name for extra in PROJECT["optional-dependencies"].values() for name in extra
]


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


def test_each_public_name_has_its_type_and_none_is_loaded_before_its_use(tmp_path):
    names = [name for name in dir(paper_repro) if name != "plots"]
    code = ["import paper_repro", *(f"reveal_type(paper_repro.{n})" for n in names)]
    code += ["paper_repro.evaluate(paper_repro.load_line()).net_kwh.upper()"]
    mypy = [sys.executable, "-m", "mypy", "--follow-imports=silent"]
    mypy += ["--config-file=", "--ignore-missing-imports", "--disallow-untyped-defs"]
    mypy += ["--cache-dir=.mypy_cache/as_a_user"]  # other options would spoil lint's
    mypy += ["--warn-unused-ignores", "-c", "\n".join(code)]
    said = subprocess.run(mypy, cwd=ROOT, capture_output=True, text=True).stdout
    assert said.count('Revealed type is "def (') == len(names) > 20
    assert '"float" has no attribute "upper"' in said
    lazy = "import sys, paper_repro.cli; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", lazy], check=True)
