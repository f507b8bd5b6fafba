"""Fixtures that several test files share."""

import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from paper_repro.cli import program
from paper_repro.support.storage import bundled

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=12, database=None
)
settings.load_profile("seeded")


@pytest.fixture
def example(tmp_path):
    """A copy of the small example line, free to edit."""
    return Path(shutil.copytree(bundled("data/raw/example_line"), tmp_path / "line"))


@pytest.fixture
def outside():
    folder = bundled("../shared/outside")
    if not folder.is_dir():
        pytest.skip("other people's files, in ../shared/outside, are not here")
    return folder


@pytest.fixture
def command():
    """Call the command line in this process, and insist on its exit status."""

    def call(*arguments, status=0):
        result = CliRunner().invoke(
            program, list(map(str, arguments)), catch_exceptions=False
        )
        assert result.exit_code == status, result.output
        return result

    return call
