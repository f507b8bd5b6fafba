"""The report in Chromium, offline. Its line has a station named ``<script>``."""

import json
import os
import shutil
import subprocess

import pytest
from playwright.sync_api import sync_playwright

from paper_repro.support.storage import bundled
from tests.lines import edit
from tests.test_run import PROGRAM

pytestmark = pytest.mark.browser
HOSTILE = "<script>window.hacked=1</script>"
VISIBLE = (
    "[...new Set(document.getElementById('explorer-plot').data.filter(t =>"
    " t.visible).map(t => t.meta))]"
)
X_RANGE = "document.getElementById('explorer-plot')._fullLayout.xaxis2.range"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    home = tmp_path_factory.mktemp("report")
    line = shutil.copytree(bundled("data/raw/example_line"), home / "line")
    for file in ("stations.csv", "sections.csv"):
        edit(line / file, "HIL", HOSTILE)
    edit(line / "line.toml", "Harbour", f"</title>{HOSTILE}")
    subprocess.run([PROGRAM, "run", "line", "--quick"], cwd=home, check=True)
    return home / "results/report.html"


@pytest.fixture
def page(report):
    """Every test also fails on a request that leaves the file, and on any error."""
    chromium = (
        os.environ.get("CHROMIUM")
        or shutil.which("chromium")
        or shutil.which("chromium-browser")
    )
    assert chromium, "Install Chromium, or name it in CHROMIUM."
    trouble = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=chromium, chromium_sandbox=os.geteuid() != 0
        )
        page = browser.new_page(offline=True)
        page.on(
            "request",
            lambda r: (
                r.url.startswith((report.as_uri(), "data:", "blob:"))
                or trouble.append(r.url)
            ),
        )
        page.on(
            "console",
            lambda message: message.type == "error" and trouble.append(message.text),
        )
        page.on("pageerror", lambda error: trouble.append(error))
        page.goto(report.as_uri())
        page.wait_for_selector("#explorer-plot .hm image")
        yield page
    assert trouble == []


def test_findings_come_first_and_the_contents_lead_to_the_chapters(page):
    assert page.locator("h3").first.inner_text() == "Findings"
    links = page.locator("#contents ol a").evaluate_all(
        "links => links.map(a => a.hash.slice(1))"
    )
    assert len(links) == len(list(bundled("notebooks").glob("*.ipynb"))) - 1
    assert all(page.locator(f'[id="{link}"] h2').count() == 1 for link in links)
    assert page.locator("details").count() > 20
    assert not page.locator("details code").first.is_visible()


def test_equations_and_figures_show(page):
    equations = page.locator("math[display=block]").evaluate_all(
        "all => all.map(m => m.getBoundingClientRect().height)"
    )
    assert len(equations) >= 8
    assert min(equations) > 12
    assert "\\frac" not in page.inner_text("body")
    images = page.locator("img").evaluate_all(
        "all => all.map(i => i.naturalWidth > 500 && i.alt.length > 10)"
    )
    assert len(images) > 20
    assert all(images)


def test_a_station_named_script_is_text(page):
    assert page.evaluate("window.hacked") is None
    assert HOSTILE in page.inner_text("h1")
    assert HOSTILE in page.inner_text('[id="02_improved_control"] table >> nth=0')
    assert HOSTILE in page.locator("#explorer-plot .ytick").all_text_contents()


def test_the_view_switches_and_zooms(page):
    assert page.evaluate(VISIBLE) == ["original"]
    page.locator("#explorer-plot .updatemenu-button", has_text="Best").click()
    page.wait_for_function(f"{VISIBLE}.join() == 'best'")
    low, high = page.evaluate(X_RANGE)
    box = page.locator("#explorer-plot .nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 320, box["y"] + 200, steps=5)
    page.mouse.up()
    page.wait_for_function(f"{X_RANGE}[1] - {X_RANGE}[0] < {(high - low) / 2}")


def test_a_timetable_downloads(page, report):
    with page.expect_download() as download:
        page.click("a[download='best.json']")
    assert json.loads(download.value.path().read_text()) == json.loads(
        (report.parent / "timetables/best.json").read_text()
    )


def test_it_reads_at_phone_width(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
