"""Stored results are read only for the same study, and while they are unedited."""

import shutil
from dataclasses import replace

import pandas as pd
import pytest

from paper_repro import InputError, load_line, original_timetable
from paper_repro.pipeline.extension.headlines import headlines
from paper_repro.pipeline.study import Study
from paper_repro.pipeline.summary import stored_results, write_summary
from tests.conftest import CHANGES
from tests.lines import edit, weaken


@pytest.fixture
def folder(example_results, tmp_path):
    return shutil.copytree(example_results, tmp_path / "results")


def study_of(folder, **changes):
    changes |= CHANGES
    study = Study.load(folder / "inputs", 0, True, changes)
    study.stored = stored_results(study, folder)
    return study


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("timetables/best.json", '"optimal"', '"improved"'),
        ("tables/step_samples.csv", "\n0,", "\n1,"),
    ],
)
def test_an_edited_file_is_noticed(folder, name, old, new):
    edit(folder / name, old, new)
    with pytest.raises(InputError, match=f"{name} has been edited"):
        headlines(study_of(folder))


def test_a_stored_table_must_agree_with_its_last_job(folder):
    results = study_of(folder).stored
    with pytest.raises(InputError, match="not what the code gives"):
        results.table(
            "step_samples", [0], lambda _: pd.DataFrame({"both.saving_percent": [55.0]})
        )


def test_an_edited_headline_is_noticed(folder, tmp_path):
    study = study_of(folder)
    found = headlines(study)
    write_summary(study, found, tmp_path)
    study.stored.summary["headlines"]["day"]["recommended"][
        "delayed_saving_percent"
    ] = 55.0
    with pytest.raises(InputError, match=r"55.0 for headlines.day.recommended.delayed"):
        write_summary(study, found, tmp_path)


def test_a_heavier_train_reads_nothing(folder):
    assert study_of(folder).stored.folder
    assert not study_of(folder, empty_mass_t=210).stored.folder


def test_any_edit_of_the_inputs_makes_another_study(example):
    original = original_timetable(load_line(example))
    original.save(example / "table4.json")
    seen = {Study.load(example, 0, True, {}).fingerprint}
    slower = replace(original.runs[0], runtime_s=original.runs[0].runtime_s + 1)
    replace(original, runs=(slower, *original.runs[1:])).save(example / "table4.json")
    seen.add(Study.load(example, 0, True, {}).fingerprint)
    weaken(example)
    seen.add(Study.load(example, 0, True, {}).fingerprint)
    assert len(seen) == 3
