"""The README's figures come from ``results``, and the manual's examples and lists are
true.
"""

import json
import re

import pandas as pd
import pytest

import paper_repro
from docs import api
from paper_repro import evaluate
from paper_repro.energy.plans import schedule_of
from paper_repro.files.text import clean
from paper_repro.pipeline.claims import SAVING_PERCENT as PAPERS
from paper_repro.pipeline.study import Study
from paper_repro.schema import Tuning, as_worded
from paper_repro.support.storage import bundled
from tests.lines import EXAMPLE, LINE5, write_three_files

SUMMARY = json.loads(bundled("results/summary.json").read_bytes())
FOUND = SUMMARY["headlines"]
WITH_DEFAULTS = ["name", "dwell_up_s", "dwell_down_s", "passengers"]


def text(name):
    return bundled(name).read_text(encoding="utf-8")


def test_the_readmes_table_is_the_table_of_claims_cell_by_cell():
    claims = pd.read_csv(bundled("results/tables/claims.csv")).map(clean)
    table = re.search(r"(?s)\| The paper's claim .*?\n\n", text("README.md"))[0]
    rows = [row.strip("| ").split(" | ") for row in table.strip().splitlines()[2:]]
    assert rows == claims[["claim", "paper", "ours", "finding"]].to_numpy().tolist()


def test_each_other_result_in_the_readme_stands_in_its_sentence():
    """With its sign, and with no percentage left over."""
    ours, day = FOUND["nsgsa"], FOUND["day"]["recommended"]
    low, high = day["interval_percent"]
    options = FOUND["day"]["steps"]
    medians = {name: one["saving_percent"]["median"] for name, one in options.items()}
    statuses = pd.read_csv(bundled("results/tables/sources.csv")).status
    phrases = [
        f"cuts the trains' electricity use on Beijing Metro Line 5 by {PAPERS}%",
        f"assume {(statuses == 'assumed').sum()} of the line's {len(statuses)} inputs",
        f"our saving of {ours['net_saving_percent']:.2f}% falls to"
        f" {ours['varying_dwells_percent']:.2f}% if the stops",
        f"at random by about {LINE5.dwell_sd_s:g} s",
        f"falls to {ours['network_percent']:.2f}% if the supply",
        f"{medians['times_only']:.1f}% of the trains' net energy for new times,"
        f" {medians['driving']:.1f}% for better driving, and {medians['both']:.1f}% for"
        " both",
        f"between {low:.1f}% and {high:.1f}% in nine cases of ten",
    ]
    prose = " ".join(re.sub(r"(?m)^\|.*", "", text("README.md")).split())
    for phrase in phrases:
        assert phrase in prose
        prose = prose.replace(phrase, "")
    assert "%" not in prose
    assert day["step"] == "both"
    assert "on-board lookup table" in prose
    findings = pd.read_csv(
        bundled("results/tables/claims.csv"), index_col="key"
    ).finding
    assert findings["net_saving"] == "Supported"
    assert "The paper's main claim holds" in prose


def test_the_committed_results_are_those_of_the_default_study():
    assert SUMMARY["fingerprint"] == Study.load(None, 0, False, {}).fingerprint


def test_the_manuals_parameters_are_those_that_a_study_gets():
    rows = re.findall(
        r"^\| `(\w+)` \| ([\d,.]+) \| ([\d,.]*) ?\|", text("docs/commands.md"), re.M
    )
    usual, quick = (Study.load(None, 0, q, {}).parameters for q in (False, True))
    assert len(rows) > 10
    for name, *values in rows:
        stated = [float((value or values[0]).replace(",", "")) for value in values]
        assert stated == [getattr(usual, name), getattr(quick, name)], name


def test_the_manuals_defaults_for_nsgsa_are_those_of_the_search():
    section = text("docs/model.md").split("### NS-GSA")[1].split("###")[0]
    rows = re.findall(r"\| `(\w+)`[^|]*\| ([\d.]+|true) \| ?([\d.]*\d|true|)", section)
    assert {name: json.loads(tuned) for name, tuned, _ in rows} == dict(Tuning())
    assert {name: json.loads(one) for name, _, one in rows if one} == as_worded({})


def test_a_line_needs_the_columns_that_the_manual_requires_and_no_others(example):
    rows = re.findall(
        r"^\| `(\w+\.csv)`.*? \| `([\w, ]+)`", text("docs/line-format.md"), re.M
    )
    assert {file for file, _ in rows} - {"schedule.csv"} == {
        path.name for path in example.glob("*.csv")
    }
    schedule_of(EXAMPLE).save(example / "schedule.csv")
    for file, names in rows:
        table = pd.read_csv(example / file, comment="#", dtype=str)[names.split(", ")]
        for column in table.columns.difference(WITH_DEFAULTS):
            table.drop(columns=column).to_csv(example / file, index=False)
            with pytest.raises(paper_repro.InputError, match=f"no column {column}"):
                paper_repro.load_line(example)
        table.to_csv(example / file, index=False)
    assert evaluate(paper_repro.load_line(example)) == evaluate(EXAMPLE)


def test_the_api_reference_is_current():
    assert text("docs/api.md") == api.page(), "Run `make docs`."


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings}


def test_links_lead_to_a_file_and_a_heading():
    root = bundled("README.md").parent
    for pattern in ("*.md", "docs/*.md", "notebooks/*.ipynb"):
        for page in root.glob(pattern):
            content = page.read_text(encoding="utf-8")
            for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", content):
                target = page.parent / file if file else page
                assert target.exists(), (page.name, file)
                if anchor and target.suffix == ".md":
                    assert anchor in anchors(target), (page.name, file, anchor)


def test_line5s_figures_beside_the_press_reports_are_those_of_the_results():
    day = FOUND["day"]["published"]
    regenerated = day["regenerated_kwh"] / (day["traction_kwh"] + day["auxiliary_kwh"])
    reused = day["regen_used_kwh"] / day["regenerated_kwh"]
    page = text("docs/validation.md")
    assert f"| {regenerated:.0%} and {reused:.0%} |" in page
    assert f"| {day['kwh_per_car_km']:.2f} kWh per car-km |" in page


@pytest.mark.parametrize("name", ["reproduce", "python", "own-method", "decision"])
def test_a_pages_python_runs_and_prints_what_it_shows(
    name, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "results").symlink_to(bundled("results"))
    page = text(f"docs/{name}.md")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert printed
    for shown in re.findall(r"```text\n(.*?)```", page, re.DOTALL):
        assert shown in printed


@pytest.mark.parametrize("name", ["your-line", "operator"])
def test_a_pages_commands_run_and_begin_as_it_shows(
    name, tmp_path, monkeypatch, command
):
    monkeypatch.chdir(tmp_path)
    if name == "your-line":
        write_three_files(tmp_path / "my-line")
    [session] = re.findall(r"```console\n(.*?)```", text(f"docs/{name}.md"), re.DOTALL)
    for step in session.split("$ paper-repro ")[1:]:
        words, _, shown = step.partition("\n")
        assert command(*words.split()).stdout.startswith(shown.partition("...")[0])
