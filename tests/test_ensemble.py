"""Sampling the uncertain inputs: the same result on any workers, and after an
interruption.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from paper_repro.files.conversion import to_line
from paper_repro.files.folder import read_folder
from paper_repro.operations.studies import ensemble, sampling
from tests.lines import LINE5, weaken

SMALL = ("--quick", "--set", "generations=2", "--samples", 3)


def table(command, line, out, *options):
    command("ensemble", line, "--out", out, *SMALL, *options)
    return (out / "ensemble.csv").read_text()


def test_samples_fill_their_ranges_evenly_and_reach_the_line():
    draft = sampling.without_supply(read_folder())
    points = pd.DataFrame([sampling.draw(draft, 0, index) for index in range(16)])
    assert (
        np.histogram(points["train.auxiliary_power_kw"], 16, (45, 200))[0].tolist()
        == [1] * 16
    )
    point = points.iloc[0]
    line = to_line(sampling.vary(draft, dict(point)))
    assert line.train.auxiliary_power_w == pytest.approx(
        1000 * point["train.auxiliary_power_kw"]
    )
    assert line.sections[0].passengers == pytest.approx(
        620 * point["sections.passengers"]
    )
    first, second = line.power_sections[:2]
    assert (
        first.end_m
        == second.start_m
        == pytest.approx(2138 + point["power_sections.start_m[1]"])
    )
    assert to_line(draft) == replace(LINE5, schedule=None)


def test_the_ranking_finds_known_effects():
    draft = sampling.without_supply(read_folder())
    samples = pd.DataFrame([sampling.draw(draft, 0, index) for index in range(33)])
    saving = (
        10 * samples["train.regen_efficiency"]
        - samples["train.auxiliary_power_kw"] / 50
    )
    ranking = ensemble.linear_ranking(
        draft,
        samples.assign(
            job=range(33), problem="", original_net_kwh=1, best_saving_percent=saving
        ),
    )
    assert list(ranking.input[:2]) == [
        "train.auxiliary_power_kw",
        "train.regen_efficiency",
    ]
    assert list(ranking.effect[:3]) == pytest.approx([-3.1, 1.5, 0], abs=1e-9)


def test_processes_and_a_dask_cluster_give_the_serial_result(
    command, example, tmp_path
):
    distributed = pytest.importorskip(
        "distributed", reason="the extra 'dask' is not installed"
    )
    serial = table(command, example, tmp_path / "one", "--workers", 1)
    assert table(command, example, tmp_path / "two", "--workers", 2) == serial
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert (
            table(
                command,
                example,
                tmp_path / "dask",
                "--scheduler",
                cluster.scheduler_address,
            )
            == serial
        )


def test_an_interrupted_ensemble_resumes(command, example, tmp_path, monkeypatch):
    whole = table(command, example, tmp_path / "whole", "--workers", 1)
    calls = []
    run_sample = ensemble.redo_study

    def interrupted_once(*arguments):
        calls.append(arguments[-1])
        if len(calls) == 3:
            raise KeyboardInterrupt
        return run_sample(*arguments)

    monkeypatch.setattr(ensemble, "redo_study", interrupted_once)
    command(
        "ensemble",
        example,
        "--out",
        tmp_path / "parts",
        *SMALL,
        "--workers",
        1,
        status=130,
    )
    assert table(command, example, tmp_path / "parts", "--workers", 1) == whole
    assert calls == [0, 1, 2, 2, 3]
    assert (
        table(command, example, tmp_path / "parts", "--workers", 1, "--set", "trains=3")
        != whole
    )


def test_samples_of_other_force_curves_are_redone(command, example, tmp_path):
    one = ("--samples", 1, "--workers", 1)
    before = table(command, example, tmp_path, *one)
    weaken(example)
    assert table(command, example, tmp_path, *one) != before


def test_a_line_without_ranges_is_refused(command, example, tmp_path):
    (example / "sources.csv").unlink()
    assert (
        "sources.csv"
        in command("ensemble", example, "--out", tmp_path, status=2).stderr
    )
