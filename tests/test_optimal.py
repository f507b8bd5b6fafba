"""Optimal control against independent optima."""

import pandas as pd
import pytest

from benchmarks import yizhuang
from benchmarks.transcription import Transcription
from paper_repro import drive, load_line
from paper_repro.formats.importers.ttobench import import_ttobench
from paper_repro.support.storage import bundled
from tests.lines import LINE5, random_line
from tests.replay import assert_drivable


def test_yizhuang_matches_the_reference_and_the_committed_table(outside):
    table = yizhuang.compare(outside / "ttobench")
    assert len(table) == 42
    assert table.optimal_error_percent.between(-0.3, 0.5).all()
    assert table.min_runtime_error_s.abs().max() < 0.3
    pd.testing.assert_frame_equal(
        table,
        pd.read_csv(bundled("benchmarks/tables/yizhuang.csv")),
        check_dtype=False,
        atol=0.01,
    )


@pytest.mark.parametrize(
    ("seed", "fast"), [(1, False), (2, False), (3, True), (4, True)]
)
def test_steep_and_fast_tracks_match_ipopt(seed, fast):
    line = random_line(seed, 2, fast)
    section = line.sections[seed % 2]
    solver = Transcription(line, section, 400)
    for runtime in (section.runtime_s, int(1.2 * section.runtime_s)):
        run = drive(
            line, section.origin, section.destination, runtime, control="optimal"
        )
        assert -0.005 < run.wheel_traction_kwh / solver.wheel_kwh(runtime) - 1 < 0.005


def test_line5s_climb_matches_ipopt_under_partial_force():
    section = LINE5.section("HXXJBK", "DTLD")
    run = drive(
        LINE5,
        "HXXJBK",
        "DTLD",
        section.runtime_s + 10,
        control="optimal",
        k_traction=0.8,
        k_brake=0.6,
    )
    exact = Transcription(LINE5, section, 400, 0.8, 0.6).wheel_kwh(
        section.runtime_s + 10
    )
    assert run.wheel_traction_kwh == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize("track", ["CH_Fribourg_Bern", "CH_StGallen_Wil"])
def test_long_regional_runs_are_drivable_in_few_phases(outside, tmp_path, track):
    import_ttobench(
        outside / f"ttobench/{track}.json",
        outside / "ttobench/CH_Stadler_FLIRT_TPF.json",
        tmp_path,
    )
    line = load_line(tmp_path)
    run, improved = (
        drive(line, "S0", "S1", control=control) for control in ("optimal", "improved")
    )
    assert_drivable(line, run, line.sections[0].runtime_s)
    assert run.traction_kwh <= improved.traction_kwh
    assert len(run.phases()) < 1.5 * line.length_m / 1000
