"""The report in Chromium and Firefox. Its line has a station named ``<script>``."""

import json
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import paper_repro as pr
from paper_repro.energy.money import amount
from paper_repro.support.storage import bundled
from tests import feeds
from tests.lines import PROGRAM, edit
from tests.meters import meter

pytestmark = pytest.mark.browser
expect.set_options(timeout=30_000)  # other tests may share the cores
HOSTILE = "<script>window.hacked=1</script>"
PLOT = "document.getElementById('explorer-plot')"
OUTSIDE_CODE = """() => {
    const copy = document.querySelector('main').cloneNode(true);
    copy.querySelectorAll('pre, code, a, #explorer-plot').forEach(one => one.remove());
    return copy.textContent;
}"""


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Its day lasts over an hour, and its inputs are ranked."""
    home = tmp_path_factory.mktemp("report")
    line = shutil.copytree(bundled("data/raw/example_line"), home / "line")
    for file in ("stations.csv", "sections.csv"):
        edit(line / file, "HIL", HOSTILE)
    edit(line / "substations.csv", "Hilltop", HOSTILE)
    edit(line / "line.toml", "Harbour", f"</title>{HOSTILE}")
    changes = ["--set", "trains=24", "--set", "trajectories=3"]
    changes += ["--set", "sweeps=1", "--set", "day_samples=20"]  # so that it advises
    subprocess.run([PROGRAM, "run", "line", "--quick", *changes], cwd=home, check=True)
    return home / "results/report.html"


@pytest.fixture(scope="module")
def wordy_page(tmp_path_factory):
    """An assumed train that does not coast, four options, and a meter that is wrong."""
    home = tmp_path_factory.mktemp("decision")
    feeds.imported(home, feeds.tables())
    changes = {"line.control": "cruise", "regen_efficiency": 0.75}
    line = pr.load_line(home / "line", changes | {"demand_per_kw_month": 10})
    meter(np.linspace(0.01, 0.011, 5), 0).to_csv(home / "meter.csv", index=False)
    new = pr.retime(line, evaluations=300).schedule
    return pr.interval(line, new, samples=20, meter=home / "meter.csv").page()


def opened(browser, report):
    """Every test also fails on a request that leaves the file, and on any error."""
    trouble, page = [], browser.new_page(offline=True)
    inside = (report.as_uri(), "data:", "blob:")
    page.on("request", lambda r: r.url.startswith(inside) or trouble.append(r.url))
    page.on("console", lambda said: said.type == "error" and trouble.append(said.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.goto(report.as_uri())
    page.wait_for_selector("#explorer-plot .hm image")
    yield page
    page.close()
    # Firefox may lay an equation out while it is half read, and then complains.
    assert [one for one in trouble if "number of children" not in str(one)] == []


@pytest.fixture
def page(browser, report):
    yield from opened(browser, report)


@pytest.fixture(scope="module")
def still(browser, report):
    """One page for the tests that only read, since it takes seconds to open."""
    yield from opened(browser, report)


def each(page, selector, expression):
    return page.locator(selector).evaluate_all(f"all => all.map(one => {expression})")


def shown_s(page):
    return page.evaluate(f"{PLOT}.layout.xaxis.range")


def test_the_paper_is_followed_by_one_recommendation_with_the_summarys_numbers(
    still, report
):
    day = json.loads((report.parent / "summary.json").read_bytes())["headlines"]["day"]
    advised, answers = day["recommended"], still.locator(".answers")
    proposal = answers.first.inner_text()
    text = still.locator("table", has_text="What it needs").inner_text()
    assert still.locator("h3").first.inner_text() == "Abstract"
    assert answers.locator("h4").count() >= 4
    expect(still.locator(".subtitle a[href='#recommendation']")).to_be_in_viewport()
    assert "({:.1f} to {:.1f})".format(*advised["interval_percent"]) in text
    pattern = r"save about ([\d,.]+) kWh a day, or ([\d.]+)%"
    kwh, percent = re.search(pattern, proposal).groups()
    true_kwh = 1000 * advised["median_yearly_mwh"] / 250
    assert float(kwh.replace(",", "")) == pytest.approx(true_kwh, rel=0.005)
    assert percent == f"{advised['median_percent']:.1f}"
    assert amount(100 * advised["median_yearly_mwh"]) in text  # at 0.1 EUR a kWh
    expect(still.locator(".subtitle a[href='decision.html']")).to_be_in_viewport()


def test_the_contents_have_two_parts(still):
    assert each(still, "#contents ol", "one.children.length") == [6, 4]


def test_every_mention_is_a_link_that_leads_somewhere(page):
    assert all(
        each(page, "a[href^='#']", "!!document.getElementById(one.hash.slice(1))")
    )
    unlinked = page.evaluate(OUTSIDE_CODE)
    own_numbers = page.locator("figure[id]").count()
    assert len(re.findall(r"(?:Figure|Table) \d", unlinked)) == own_numbers == 22
    assert not re.findall(r"[Cc]hapters? \d|(?:tables|schedules)/\w+", unlinked)
    page.locator("p a", has_text="Figure 17").first.click()
    expect(page.locator("#figure-17")).to_be_in_viewport()


def test_every_table_timetable_and_schedule_is_in_the_page(still, report):
    files = [
        path
        for folder in ("tables", "timetables", "schedules")
        for path in (report.parent / folder).iterdir()
    ]
    files.append(report.parent / "decision.html")
    offered = each(still, "a[download]", "[one.download, atob(one.href.split(',')[1])]")
    assert sorted((name, text.encode("latin-1")) for name, text in offered) == sorted(
        (path.name, path.read_bytes()) for path in files
    )


def test_a_mention_downloads_its_file(page, report):
    with page.expect_download() as download:
        page.click("p a[href^='#file']:text('lookup_table.zip')")
    assert download.value.suggested_filename == "lookup_table.zip"
    # Firefox keeps the file's name, and Playwright expects one of its own.
    [saved] = download.value.path().parent.iterdir()
    stored = report.parent / "tables/lookup_table.zip"
    assert saved.read_bytes() == stored.read_bytes()


def test_the_text_has_words_and_the_code_that_matters(still):
    raw = r"\b(?:train|line|supply|forces)\.\w+_\w+|\bk_(?:traction|brake)|\\frac"
    raw += r"|(?<!_per)_kwh\b"  # a price's key is named, so that the reader can set it
    parameters = "temperature_kwh"  # the table of parameters gives their names
    assert not re.findall(raw, still.evaluate(OUTSIDE_CODE).replace(parameters, ""))
    assert not [
        one for one in still.locator("th, td").all_inner_texts() if "eak power" in one
    ]
    tags = [
        cell["metadata"].get("tags", [])
        for notebook in bundled("notebooks").glob("*.ipynb")
        for cell in json.loads(notebook.read_bytes())["cells"]
    ]
    examples = [True for one in tags if "example" in one]
    assert examples
    assert each(still, "pre.example", "one.offsetHeight > 0") == examples
    folds = each(still, "details code", "one.textContent")
    assert len(folds) > 20
    assert not re.findall(r"import |open_study", "".join(folds))
    assert not still.locator("details code").first.is_visible()


def test_equations_have_their_font_and_figures_show(still):
    loaded = "async () => (await document.fonts.load('1em \"Report Math\"')).length"
    assert still.evaluate(loaded) == 1
    assert all(
        each(still, "math", "getComputedStyle(one).fontFamily.includes('Report')")
    )
    heights = each(still, "math[display=block]", "one.getBoundingClientRect().height")
    assert len(heights) >= 8
    assert min(heights) > 12
    assert set(each(still, "mfrac, msub, msup", "one.children.length")) == {2}
    images = each(still, "figure img", "one.naturalWidth > 500 && one.alt.length > 30")
    assert len(images) > 28
    assert all(images)


def test_a_station_named_script_is_text(still):
    assert still.evaluate("window.hacked") is None
    assert HOSTILE in still.inner_text("h1")
    assert HOSTILE in still.inner_text("#table-3")
    assert HOSTILE in still.locator("#explorer-plot .ytick").all_text_contents()


def test_the_explorer_marks_substations_and_shows_every_timetable(page, report):
    marks = page.locator("#explorer-plot .shape-label-text").all_text_contents()
    assert marks == ["Harbour", HOSTILE, "Airfield"]
    views = page.locator("#explorer-view option").all_inner_texts()
    assert len(views) == 3 + len(list(report.parent.glob("timetables/*.json")))
    assert page.locator("#explorer-view optgroup").count() == 3
    expect(page.locator("#explorer-status")).to_contain_text("Baseline: Published")
    for view in views:
        page.select_option("#explorer-view", label=view)
        expect(page.locator("#explorer-status")).to_contain_text(f"{view}, from")


def test_the_explorers_power_is_the_days_energy(still, report):
    day = json.loads((report.parent / "summary.json").read_bytes())["headlines"]["day"]
    power = f"{PLOT}.data[2]"
    kw_s = still.evaluate(f"{power}.z.flat().reduce((a, b) => a + b) * {power}.dx")
    assert kw_s / 3600 == pytest.approx(day["recommended"]["supplied_kwh"], rel=1e-3)


def test_the_explorer_works_by_keyboard_alone_and_stays_within_the_data(page):
    status = page.locator("#explorer-status")
    begin_s, end_s = shown_s(page)
    page.focus("#explorer-view")
    for key in ["Tab"] * 3 + ["Enter"]:
        page.keyboard.press(key)
    assert np.ptp(shown_s(page)) == pytest.approx((end_s - begin_s) / 2)
    for _ in range(6):
        page.click("button:text('Earlier')")
    expect(status).to_contain_text("from 07:00:00")
    page.click("button:text('Reset')")
    assert shown_s(page) == [begin_s, end_s]


def test_another_timetable_keeps_the_view_the_baseline_and_the_scale(page, report):
    drag(page)
    view = (
        f"[{PLOT}.layout.xaxis.range, {PLOT}.layout.yaxis.range, {PLOT}.data[2].zmax]"
    )
    before = page.evaluate(view)
    faint = page.evaluate(f"{PLOT}.data[0].x")
    assert faint != page.evaluate(f"{PLOT}.data[1].x")
    page.select_option("#explorer-view", label="Published (the day)")
    expect(page.locator("#explorer-status")).to_contain_text("Published")
    assert page.evaluate(view) == before
    assert faint == page.evaluate(f"{PLOT}.data[1].x")
    page.select_option("#explorer-view", label="Best")
    expect(page.locator("#explorer-status")).to_contain_text("Best")
    first = pd.read_csv(report.parent / "timetables/best.csv").iloc[0]
    assert page.evaluate(f"{PLOT}.data[1].text[0]").endswith(first.departure)


def test_on_a_phone_neither_a_swipe_nor_a_tap_zooms(browser, report):
    if browser.browser_type.name != "chromium":
        pytest.skip("only Chromium can pose as a phone")
    page = browser.new_page(is_mobile=True, has_touch=True)
    page.goto(report.as_uri())
    page.wait_for_selector("#explorer-plot .hm image")
    assert page.evaluate(f"{PLOT}.layout.dragmode") is False
    page.tap("text=Zoom in")
    zoomed_s = shown_s(page)
    for _ in range(2):
        page.locator("#explorer-plot .nsewdrag").first.tap(force=True)
    page.wait_for_timeout(500)
    assert shown_s(page) == zoomed_s
    page.close()


def test_a_caption_enlarges_its_figure_and_printing_closes_that(page):
    page.click("#figure-10 figcaption")
    expect(page.locator("#enlarged")).to_be_visible()
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    expect(page.locator("#enlarged")).to_be_hidden()


def drag(page):
    begin_s, end_s = shown_s(page)
    area = page.locator("#explorer-plot .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 320, box["y"] + 200, steps=5)
    page.mouse.up()
    width = f"{PLOT}.layout.xaxis.range.reduce((low, high) => high - low)"
    page.wait_for_function(f"{width} < {(end_s - begin_s) / 2}")


def test_the_explorer_zooms_by_mouse_and_a_double_click_resets_it(page):
    first = page.inner_text("#explorer-status")
    drag(page)
    expect(page.locator("#explorer-status")).not_to_have_text(first)
    page.wait_for_timeout(400)  # or the drag would count as the first click
    page.locator("#explorer-plot .nsewdrag").first.dblclick(force=True, delay=50)
    expect(page.locator("#explorer-status")).to_have_text(first)


def test_nothing_is_hidden_on_a_phone_and_a_figure_enlarges(page):
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    page.evaluate("async () => { await document.fonts.ready }")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    boxes = each(
        page, "td, .answers p, math > mrow, pre", "one.getBoundingClientRect().toJSON()"
    )
    assert [box for box in boxes if box["left"] < 0 or box["right"] > 390] == []
    assert not any(each(page, ".table", "one.scrollWidth > one.clientWidth"))
    page.click("#figure-13 button")
    assert page.locator("#enlarged img").bounding_box()["width"] > 900
    page.keyboard.press("Escape")
    expect(page.locator("#enlarged")).to_be_hidden()


def test_no_printed_page_breaks_a_figure_or_a_table(page):
    """Columns of a page's size break as pages do, and a script can see their breaks."""
    page.evaluate(
        """[...document.styleSheets].flatMap(sheet => [...sheet.cssRules])
            .filter(rule => rule.media?.mediaText === 'print')
            .forEach(rule => rule.media.mediaText = 'all')"""
    )
    pages = "columns: 180mm; column-fill: auto; width: 180mm; height: 265mm"
    page.evaluate(f"document.querySelector('main').style = '{pages}'")
    assert not page.locator("details").first.is_visible()
    assert len(set(each(page, "figure", "one.getBoundingClientRect().left"))) > 20
    assert set(each(page, "figure, tr", "one.getClientRects().length")) == {1}


def test_after_going_back_the_explorer_shows_what_its_menu_names(page):
    page.select_option("#explorer-view", "nsgsa")
    page.goto("about:blank")
    page.go_back()
    page.wait_for_selector("#explorer-plot .hm image")
    chosen = page.eval_on_selector(
        "#explorer-view", "one => one.selectedOptions[0].text"
    )
    expect(page.locator("#explorer-status")).to_contain_text(f"{chosen}, from")
    expect(page.locator("#explorer-status")).to_contain_text("the DC network")


def test_zooming_out_undoes_a_drag(page):
    whole_km = page.evaluate(f"{PLOT}.layout.yaxis.range")
    drag(page)
    assert page.evaluate(f"{PLOT}.layout.yaxis.range") != whole_km
    for _ in range(7):
        page.click("text=Zoom out")
    assert page.evaluate(f"{PLOT}.layout.yaxis.range") == pytest.approx(whole_km)


@pytest.mark.parametrize("paper", ["A4", "Letter"])
def test_a_decision_with_much_to_say_prints_on_one_page(browser, wordy_page, paper):
    if browser.browser_type.name != "chromium":
        pytest.skip("Only Chromium can print to PDF here.")
    page = browser.new_page(offline=True)
    for html in (wordy_page, bundled("results/decision.html").read_text("utf-8")):
        page.set_content(html)
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
    page.close()
