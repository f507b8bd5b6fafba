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
from paper_repro import evaluate, load_schedule, load_timetable, original_timetable
from paper_repro.search.nsgsa import USUAL
from paper_repro.studies.study import Study
from paper_repro.support.labels import input_in_words
from paper_repro.support.storage import bundled
from paper_repro.trips.schedules import schedule_of
from tests.lines import EXAMPLE, LINE5

SUMMARY = json.loads(bundled("results/summary.json").read_bytes())
FOUND = SUMMARY["headlines"]


def text(name):
    return bundled(name).read_text(encoding="utf-8")


def test_the_readmes_figures_are_the_results():
    day, nsgsa = FOUND["day"]["recommended"], FOUND["nsgsa"]
    pattern = FOUND["shortfall"]["found_knowing_the_target"]
    held, leaning, failed = FOUND["claims"].values()
    first = [input_in_words(name).lower() for name in FOUND["day"]["measure_first"]]

    def on_both(name):
        savings = (part[name] for part in (FOUND, FOUND["on_network"]))
        return " | ".join(f"{one['net_saving_percent']:.2f}%" for one in savings)

    expected = [
        f"{day['trips']} trips",
        f"**{day['delayed_saving_percent']:.2f}%**",
        f"{day['yearly_mwh']:,.0f} MWh a year",
        f"{day['median_yearly_mwh']:,.0f} MWh a year",
        f"on time | {day['net_saving_percent']:.2f}%",
        "{:.1f}% to {:.1f}%".format(*day["interval_percent"]),
        f"median of {day['median_percent']:.1f}%",
        f"{day['samples']} samples",
        f"more than {day['greatest_ride_loss_s']} s",
        "{}, {} and {}".format(*first),
        f"Of {held + leaning + failed} independent tests, {held} reproduce,"
        f" {leaning} only have the same direction, and {failed} fail",
        f"{FOUND['claims_apart']} further claims",
        f"{nsgsa['worst_seed_percent']:.2f}% to {nsgsa['best_seed_percent']:.2f}%",
        f"reaches {FOUND['shortfall']['long_nsgsa_percent']:.2f}%",
        f"{-pattern['net_change_percent']:.1f}% is saved",
        *map(on_both, ("nsgsa", "best")),
        f"fixed | {FOUND['fixed_turnaround']['net_saving_percent']:.2f}%",
        f"{day['lateness_s']:.1f} s late",
        f"against {FOUND['day']['published']['lateness_s']:.1f} s",
        f"alone | {FOUND['day']['braking']['delayed_saving_percent']:.2f}%",
    ]
    readme = " ".join(text("README.md").split())
    assert [words for words in expected if words not in readme] == []


@pytest.mark.parametrize(
    "name", ["original", "nsgsa", "best", "fixed_turnaround", "robust", "steady"]
)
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


def test_the_committed_schedule_scores_as_the_summary_says():
    schedule = load_schedule(bundled("results/schedules/recommended.csv"))
    after, before = (
        evaluate(LINE5, one, supply="network") for one in (schedule, LINE5.schedule)
    )
    stated = FOUND["day"]["recommended"]["net_saving_percent"]
    assert after.saving_percent(before) == pytest.approx(stated, abs=1e-4)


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


def test_the_manuals_defaults_for_nsgsa_are_those_of_the_search():
    section = text("docs/model.md").split("###")[1]
    stated = re.findall(r"`(\w+)`[^|`]*\| ([\d.]+|true) \|", section)
    assert {name: json.loads(value) for name, value in stated} == vars(USUAL)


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
