"""The trajectory database and its cache."""

from dataclasses import replace

import numpy as np
import pytest

from paper_repro import drive
from paper_repro.driving import database
from paper_repro.driving.database import (
    Extent,
    build_database,
    database_key,
    load_database,
)
from paper_repro.driving.runs import Condition, Runs
from tests.lines import EXAMPLE, LINE5

RUNS = Runs(EXAMPLE, "improved")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PAPER_REPRO_CACHE", str(tmp_path))
    return tmp_path / "databases"


def test_line5_has_the_papers_conditions():
    built = load_database(Runs(LINE5, "improved"))
    assert built.start.size == 22 * 2160
    assert (built.start[:, -1, -1, 15] >= 0).all()


@pytest.mark.parametrize("control", ["previous", "improved", "optimal"])
def test_a_condition_is_the_single_run(control):
    built, section = build_database(Runs(EXAMPLE, control)), EXAMPLE.sections[6]
    run = drive(
        EXAMPLE,
        section.origin,
        section.destination,
        section.runtime_s + 5,
        control=control,
        k_traction=0.8,
    )
    traction, regen, distance = built.seconds[:, built.start[6, 1, 2, 13] :][
        :, : section.runtime_s + 5
    ]
    assert [built.traction_kwh[6, 1, 2, 13], traction.sum() / 3600] == pytest.approx(
        [run.traction_kwh] * 2, rel=1e-5
    )
    assert regen.sum() / 3600 == pytest.approx(run.regenerated_kwh, rel=1e-5)
    assert distance[-1] == pytest.approx(section.length_m, abs=0.5)
    assert built.start[0, 0, 0, 0] == -1


def test_the_cache_is_used_and_holds_no_pickle(cache, monkeypatch):
    first = load_database(Runs(RUNS.line, RUNS.control))
    monkeypatch.setattr(
        database, "build_database", lambda *_, **__: pytest.fail("built again")
    )
    np.testing.assert_array_equal(
        load_database(Runs(RUNS.line, RUNS.control)).seconds, first.seconds
    )
    with np.load(next(cache.iterdir()), allow_pickle=False) as file:
        assert all(file[name].dtype != object for name in file)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:5000],
        lambda data: data[:-9000] + b"\xff" * 99 + data[-8901:],
    ],
)
def test_a_damaged_cache_is_rebuilt(cache, damage):
    first = load_database(Runs(RUNS.line, RUNS.control))
    [path] = cache.iterdir()
    whole = path.read_bytes()
    path.write_bytes(damage(whole))
    np.testing.assert_array_equal(
        load_database(Runs(RUNS.line, RUNS.control)).seconds, first.seconds
    )
    assert path.stat().st_size == len(whole)


def test_the_key_follows_what_the_runs_depend_on():
    lines = [
        EXAMPLE,
        replace(EXAMPLE, gradients=()),
        replace(EXAMPLE, use_train_length=True),
    ]
    lines.append(replace(EXAMPLE, train=replace(EXAMPLE.train, empty_mass_kg=131e3)))
    keys = {
        database_key(Runs(line, control, step), Extent.of(line))
        for line in lines
        for control in ("previous", "optimal")
        for step in (5, 9)
    }
    assert len(keys) == 16
    assert (
        database_key(
            Runs(replace(EXAMPLE, headway_s=170), "optimal"), Extent.of(EXAMPLE)
        )
        in keys
    )


@pytest.mark.parametrize("control", ["improved", "optimal", "regenerative"])
def test_a_run_does_not_depend_on_what_the_store_has_solved_with_it(control):
    conditions = [Condition(1, 2, k_brake=0.8, runtime_s=s) for s in range(120, 132)]
    together, columns, _ = Runs(EXAMPLE, control).sampled(conditions)
    alone, *_ = Runs(EXAMPLE, control).sampled(conditions[7:8])
    np.testing.assert_array_equal(together[:, columns[7] : columns[8]], alone)


def test_a_loaded_database_saves_solving_and_changes_no_run(cache):
    runtime_s = EXAMPLE.sections[1].runtime_s
    inside = Condition(1, 2, k_brake=0.8, runtime_s=runtime_s + 3)
    outside = [
        inside._replace(**other)
        for other in ({"runtime_s": runtime_s + 60}, {"load": 0.5}, {"k_brake": 0.85})
    ]
    load_database(runs := Runs(EXAMPLE, "optimal"))
    found, *_ = runs.sampled([inside, *outside])
    assert runs.solved.plans.keys() == set(outside)
    solved, *_ = Runs(EXAMPLE, "optimal").sampled([inside, *outside])
    np.testing.assert_array_equal(found, solved)
    assert runs.driven([inside])[inside].runtime_s == pytest.approx(
        runtime_s + 3, abs=0.5
    )
