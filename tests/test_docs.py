"""The README's figures come from ``results``, and the manual's examples and lists are
true.
"""

import inspect
import json
import re

import pandas as pd
import pytest

import paper_repro
from docs import api
from paper_repro import evaluate, load_timetable, original_timetable
from paper_repro.studies.study import Study
from paper_repro.support.storage import bundled
from paper_repro.trips.schedules import schedule_of
from tests.lines import EXAMPLE, LINE5

SUMMARY = json.loads(bundled("results/summary.json").read_bytes())
FOUND = SUMMARY["headlines"]


def text(name):
    return bundled(name).read_text(encoding="utf-8")


def test_the_readmes_figures_are_the_results():
    nsgsa, best, robust, steady = (
        FOUND[name] for name in ("nsgsa", "best", "robust", "steady")
    )
    expected = [
        *(f"{one['net_saving_percent']:.2f}%" for one in (nsgsa, best)),
        *(
            f"{FOUND['on_network'][name]['net_saving_percent']:.2f}%"
            for name in ("network", "network_journeys", "best", "nsgsa")
        ),
        f"{nsgsa['worst_seed_percent']:.2f}% to {nsgsa['best_seed_percent']:.2f}%",
        f"uses {-best['delayed_saving_percent']:.2f}% more",
        f"saves {robust['delayed_saving_percent']:.2f}%",
        f"saves {steady['net_saving_percent']:.2f}%",
        "{:.1f}% to {:.1f}%".format(*best["interval_percent"]),
        "{} are reproduced, {} have the same direction".format(
            *FOUND["claims"].values()
        ),
    ]
    readme = " ".join(text("README.md").split())
    assert [words for words in expected if words not in readme] == []


@pytest.mark.parametrize("name", ["original", "nsgsa", "best", "robust", "steady"])
def test_the_committed_timetables_score_as_the_summary_says(name):
    timetable = load_timetable(bundled(f"results/timetables/{name}.json"))
    score, baseline = (
        evaluate(LINE5, timetable),
        evaluate(LINE5, original_timetable(LINE5, timetable.period)),
    )
    assert score.feasible
    assert score.saving_percent(baseline) == pytest.approx(
        FOUND[name]["net_saving_percent"], abs=1e-4
    )


def test_the_committed_results_are_those_of_the_default_study():
    assert SUMMARY["fingerprint"] == Study.load(None, 0, False, {}).fingerprint


def test_the_python_session_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [session] = re.findall(r"```python\n(.*?)```", text("docs/python.md"), re.DOTALL)
    exec(session, {})
    assert {path.name for path in tmp_path.iterdir()} == {
        "best.json",
        "diagram.png",
        "retimed.csv",
    }


def test_the_manuals_parameters_are_those_that_a_study_gets():
    rows = re.findall(
        r"^\| `(\w+)` \| ([\d,.]+) \| ([\d,.]*) ?\|", text("docs/commands.md"), re.M
    )
    usual, quick = (Study.load(None, 0, q, {}).parameters for q in (False, True))
    assert len(rows) > 10
    for name, *values in rows:
        stated = [float((value or values[0]).replace(",", "")) for value in values]
        assert stated == [getattr(usual, name), getattr(quick, name)], name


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
        for column in table:
            table.drop(columns=column).to_csv(example / file, index=False)
            with pytest.raises(paper_repro.InputError, match=f"no column {column}"):
                paper_repro.load_line(example)
        table.to_csv(example / file, index=False)
    assert evaluate(paper_repro.load_line(example)) == evaluate(EXAMPLE)


def test_the_api_reference_is_current_and_explains_every_argument():
    assert text("docs/api.md") == api.page(), "Run `make docs`."
    for module in (paper_repro, paper_repro.plots):
        functions = (getattr(module, name) for name in module.__all__)
        for function in filter(inspect.isfunction, functions):
            entries = re.findall(r"^(\w[\w, ]*)\n {4}", inspect.getdoc(function), re.M)
            explained = set(", ".join(entries).split(", "))
            assert set(inspect.signature(function).parameters) <= explained, function


def test_links_lead_somewhere():
    for page in [bundled("README.md"), *bundled("docs").glob("*.md")]:
        for target in re.findall(
            r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8")
        ):
            assert (page.parent / target).exists(), (page.name, target)
