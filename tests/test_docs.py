"""The README's figures come from ``results``, and the manual's examples and lists are true."""

import json
import re

import pytest

import paper_repro
from paper_repro import evaluate, load_timetable, original_timetable
from paper_repro.files.schema import SETTINGS, TABLES
from paper_repro.storage import bundled
from paper_repro.studies.parameters import Parameters
from paper_repro.studies.study import Study
from tests.lines import LINE5

SUMMARY = json.loads(bundled("results/summary.json").read_bytes())
FOUND = SUMMARY["headlines"]


def text(name):
    return bundled(name).read_text(encoding="utf-8")


def test_the_readmes_figures_are_the_results():
    nsgsa, best, robust, steady = (FOUND[name] for name in ("nsgsa", "best", "robust", "steady"))
    expected = [
        f"| {FOUND['original']['net_kwh']:,.0f} |",
        f"| {nsgsa['net_kwh']:,.0f} | {nsgsa['net_saving_percent']:.2f}% |",
        f"| {best['net_kwh']:,.0f} | **{best['net_saving_percent']:.2f}%** |",
        f"{nsgsa['worst_seed_percent']:.2f}% to {nsgsa['best_seed_percent']:.2f}%",
        f"uses {-best['delayed_saving_percent']:.2f}% more",
        f"saves {robust['delayed_saving_percent']:.2f}%",
        f"saves {steady['net_saving_percent']:.2f}%",
        "{:.1f}% to {:.1f}%".format(*best["interval_percent"]),
        "{} are reproduced, {} have the same direction".format(*FOUND["claims"].values()),
    ]
    readme = " ".join(text("README.md").split())
    assert [words for words in expected if words not in readme] == []


@pytest.mark.parametrize("name", ["original", "nsgsa", "best", "robust", "steady"])
def test_the_committed_timetables_score_as_the_summary_says(name):
    timetable = load_timetable(bundled(f"results/timetables/{name}.json"))
    score, baseline = evaluate(LINE5, timetable), evaluate(LINE5, original_timetable(LINE5, timetable.period))
    assert score.feasible
    assert score.saving_percent(baseline) == pytest.approx(FOUND[name]["net_saving_percent"], abs=1e-4)


def test_the_committed_results_are_those_of_the_default_study():
    assert SUMMARY["fingerprint"] == Study.load(None, 0, False, {}).fingerprint


def test_the_python_session_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [session] = re.findall(r"```python\n(.*?)```", text("docs/python.md"), re.DOTALL)
    exec(session, {})
    assert {path.name for path in tmp_path.iterdir()} == {"best.json", "diagram.png"}


def test_the_manual_names_every_column_setting_parameter_and_function():
    names = {
        "line-format": [c.name for table in TABLES.values() for c in table]
        + [k for m in SETTINGS.values() for k in m.model_fields],
        "commands": Parameters.model_fields,
        "python": paper_repro.__all__ + paper_repro.plots.__all__,
    }
    for page, wanted in names.items():
        assert [name for name in wanted if not re.search(rf"\b{name}\b", text(f"docs/{page}.md"))] == []


def test_links_lead_somewhere():
    for page in [bundled("README.md"), *bundled("docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
