"""The committed notebooks in a real JupyterLab page, at the widths of laptops."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from itertools import pairwise

import pandas as pd
import pytest

from paper_repro.support.storage import bundled

pytestmark = pytest.mark.browser
WIDTHS = (1024, 1280, 1440)
BOXES = "all => all.map(one => one.getBoundingClientRect().toJSON())"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """The address of a JupyterLab of our own, with a ``{}`` for a notebook's name."""
    home = tmp_path_factory.mktemp("lab")
    shutil.copytree(bundled("notebooks"), home / "notebooks")
    # JupyterLab otherwise lays out only the cells that are in view.
    settings = {
        "@jupyterlab/notebook-extension:tracker": {"windowingMode": "none"},
        "@jupyterlab/apputils-extension:notification": {"fetchNews": "false"},
    }
    (home / "overrides.json").write_text(json.dumps(settings))
    folders = ("JUPYTER_RUNTIME_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR")
    token = secrets.token_hex()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
        f"--LabApp.app_settings_dir={home}",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command = [sys.executable, "-m", "jupyterlab", *options]
    environment = os.environ | dict.fromkeys(folders, str(home))
    with subprocess.Popen(command, cwd=home, env=environment) as server:
        try:
            while not any(path.stat().st_size for path in home.glob("jpserver-*.json")):
                assert server.poll() is None
                time.sleep(0.2)
            url = json.loads(next(home.glob("jpserver-*.json")).read_text())["url"]
            yield f"{url}lab/tree/notebooks/{{}}.ipynb?reset&token={token}"
        finally:
            server.terminate()


def at_each_width(browser, address, selector):
    page = browser.new_page()
    page.goto(address)
    part = page.locator(selector).first
    part.wait_for(state="attached", timeout=90_000)
    for width in WIDTHS:
        page.set_viewport_size({"width": width, "height": 900})
        part.scroll_into_view_if_needed()
        yield part
    page.close()


def test_each_finding_stands_beside_its_claim(browser, lab):
    claims = pd.read_csv(bundled("results/tables/claims.csv"))
    selector = ".jp-OutputArea table:has(th:text-is('Finding'))"
    for table in at_each_width(browser, lab.format("00_overview"), selector):
        output = table.locator(
            "xpath=ancestor::*[contains(@class, 'jp-OutputArea-output')]"
        )
        room = output.bounding_box()
        rows = table.locator("tbody tr").all()
        for row, expected in zip(rows, claims.itertuples(), strict=True):
            cells = row.locator("td")
            assert cells.all_inner_texts()[::3] == [expected.claim, expected.finding]
            claim, *_, finding = cells.evaluate_all(BOXES)
            assert claim["top"] == finding["top"]
            assert claim["right"] < finding["left"]
            assert finding["right"] <= room["x"] + room["width"] + 1


def test_each_heading_of_the_recommendation_stands_over_its_text(browser, lab):
    selector = ".jp-OutputArea .answers:has-text('How to check it')"
    for answers in at_each_width(browser, lab.format("09_real_day"), selector):
        boxes = answers.locator("h4, p").evaluate_all(BOXES)
        assert len(boxes) >= 8
        for upper, lower in pairwise(boxes):
            assert upper["bottom"] <= lower["top"] + 1
            assert upper["left"] == lower["left"]
