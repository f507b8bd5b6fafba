"""Sampling the uncertain inputs: the same result on any workers, and after an
interruption.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from paper_repro import interval, load_line, load_schedule
from paper_repro.energy.plans import schedule_of
from paper_repro.files.conversion import to_line
from paper_repro.files.folder import read_folder
from paper_repro.operations.uncertainty import sampling
from paper_repro.operations.uncertainty.days import SampleScorer
from tests.lines import EXAMPLE, LINE5, weaken


def table(command, line, out, *options):
    schedule_of(EXAMPLE).save(day := line.parent / "day.csv")
    command("interval", line, "--schedule", day, "--out", out, "--samples", 4, *options)
    return (out / "samples.csv").read_text()


def test_samples_fill_their_ranges_evenly_and_reach_the_line():
    draft = read_folder().without("schedule")
    points = pd.DataFrame([sampling.draw(draft, 0, job) for job in range(1, 17)])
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


def test_an_interrupted_interval_resumes(command, example, tmp_path, monkeypatch):
    whole = table(command, example, tmp_path / "whole", "--workers", 1)
    calls = []
    results = SampleScorer.results

    def interrupted_once(*arguments):
        calls.append(arguments[-1])
        if len(calls) == 3:
            raise KeyboardInterrupt
        return results(*arguments)

    monkeypatch.setattr(SampleScorer, "results", interrupted_once)
    parts = (tmp_path / "parts", "--workers", 1)
    with pytest.raises(AssertionError, match="Interrupted"):
        table(command, example, *parts)
    assert table(command, example, *parts) == whole
    assert calls == [1, 2, 3, 3, 4]
    weaken(example)
    assert table(command, example, *parts) != whole


def test_python_gives_the_commands_samples(command, example, tmp_path):
    table(command, example, tmp_path / "out")
    day = load_schedule(example.parent / "day.csv")
    found = interval(load_line(example), day, samples=4, out=tmp_path / "python")
    for file in ("samples.csv", "interval.csv"):
        written = (tmp_path / "python" / file).read_text()
        assert written == (tmp_path / "out" / file).read_text()
    assert len(found.samples) == 1 + 4  # the given inputs come first


def test_on_time_clears_a_spread_that_was_set(command, example, tmp_path):
    punctual = table(command, example, tmp_path / "a", "--on-time")
    changed = ("--set", "dwell_sd_s=7")
    assert table(command, example, tmp_path / "b", *changed, "--on-time") == punctual
    assert table(command, example, tmp_path / "c", *changed) != punctual
