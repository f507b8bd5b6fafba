"""Every answer is for the same day, and says what it rests on."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import paper_repro as pr
from paper_repro.energy.plans import schedule_of, to_schedule, trips_of
from paper_repro.pipeline.stored import read_table
from tests.lines import EXAMPLE, edit, with_substations

DAY = schedule_of(EXAMPLE)


def answer(command, *words):
    return json.loads(command(*words, "--json").stdout)


def test_an_option_replaces_only_its_own_spread():
    line = replace(EXAMPLE, run_sd_s=5, start_delay_s=7)
    every = {"dwell_sd_s": 10, "run_sd_s": 5, "start_delay_s": 7}
    ours = pr.evaluate(line, DAY, delay_s=1, draws=2)
    assert ours == pr.evaluate(EXAMPLE, DAY, delay_s=1, draws=2, **every)
    assert pr.evaluate(line, DAY, dwell_sd_s=0, draws=2).lateness_s > 0
    assert pr.evaluate(line, DAY, on_time=True) == pr.evaluate(line, DAY)


def test_evaluate_and_equipment_give_the_saving_that_retime_gave(
    command, example, tmp_path
):
    DAY.save(old := tmp_path / "old.csv")
    found = answer(command, "retime", example, "--out", new := tmp_path / "new.csv")
    before, after = (
        answer(command, "evaluate", example, "--schedule", one) for one in (old, new)
    )
    saved = 100 * (1 - after["everyday_net_kwh"] / before["everyday_net_kwh"])
    assert saved == pytest.approx(found["delayed_saving_percent"])
    priced = answer(command, "equipment", example, "--optimised", new, "--together", 1)
    assert priced["timetable_saving_percent"] == pytest.approx(saved)
    said = command("evaluate", example, "--schedule", new, "--on-time").stdout
    assert "on time" in said
    assert "everyday" not in said


def test_a_device_is_priced_in_the_draws_of_evaluate():
    found = pr.equipment(EXAMPLE, optimised=DAY, together=1, draws=2)
    first, *others = EXAMPLE.network.substations
    sites = (replace(first, inverter_w=first.inverter_w + 1e6), *others)
    fitted = replace(EXAMPLE, network=replace(EXAMPLE.network, substations=sites))
    before, after = (
        pr.evaluate(one, DAY, dwell_sd_s=10, draws=2) for one in (EXAMPLE, fitted)
    )
    assert found.sites.saved_kwh[0] == pytest.approx(before.net_kwh - after.net_kwh)


def test_optimise_accounts_for_its_saving():
    found = pr.optimise(EXAMPLE, evaluations=2000)
    original = pr.original_timetable(EXAMPLE)
    driven = pr.evaluate(EXAMPLE, replace(original, control="optimal"))
    assert found.control_saving_percent == driven.saving_percent(found.original) > 3
    before, after = (
        pr.evaluate(EXAMPLE, one, dwell_sd_s=10) for one in (original, found.timetable)
    )
    assert found.everyday_saving_percent == after.against(before).saving_percent
    cut_s = found.timetable.turnaround_s - EXAMPLE.turnaround_s
    assert f"turnaround by {cut_s} s" in repr(found)


def test_passengers_need_no_less_time_because_the_dwells_are_cut():
    original = pr.original_timetable(EXAMPLE)
    usual_s = EXAMPLE.stands_s(0)[EXAMPLE.dwelling]
    cut = replace(original, dwells_s=tuple(usual_s - 10))
    as_a_day = to_schedule(EXAMPLE, trips_of(EXAMPLE, cut))
    plain, *others = (
        pr.evaluate(EXAMPLE, one, dwell_sd_s=10, draws=1)
        for one in (original, cut, as_a_day)
    )
    inner = plain.service.running[plain.service.running % 5 > 0]
    for score in others:
        needed_s = [
            one.drawn.days[0].day.draw.needed_s[inner] for one in (plain, score)
        ]
        assert needed_s[0].tolist() == needed_s[1].tolist()
        assert score.lateness_s > plain.lateness_s + 5


def test_a_timetable_as_it_ran_has_the_energy_of_its_draw(command, example, tmp_path):
    ran = ("--dwell-sd-s", 10, "--draws", 1, "--as-run", tmp_path / "ran.csv")
    drawn = answer(command, "evaluate", example, *ran)
    day = pr.load_schedule(tmp_path / "ran.csv")
    score = pr.evaluate(EXAMPLE, day, supply="cascade", control="previous")
    assert score.net_kwh == pytest.approx(drawn["net_kwh"])


def test_python_gives_the_warnings_of_the_commands(example):
    shutil.move(example / "curves.csv", example / "curve.csv")
    (example / "gradients.csv").write_text("start_m,end_m,gradient_permil\n")
    with pytest.warns(UserWarning, match="only a header|curve.csv") as caught:
        pr.load_line(example)
    assert [str(one.message) for one in caught] == [*pr.check_line(example).warnings]
    assert len(caught) == 2
    weak = with_substations(EXAMPLE, resistance_ohm=0.3)
    with pytest.warns(UserWarning, match="not delivered"):
        pr.evaluate(weak, DAY)
    with pytest.warns(UserWarning, match="not delivered"):
        pr.retime(weak, evaluations=1, on_time=True)


def test_a_stored_table_keeps_its_codes(tmp_path):
    table = pd.DataFrame({"name": ["NA", "007"], "kwh": [1.5, None]})
    table.to_csv(tmp_path / "table.csv", index=False)
    assert read_table(tmp_path / "table.csv").name.tolist() == ["NA", "007"]


def test_an_output_that_is_a_link_stays_one(command, example, tmp_path):
    (real := tmp_path / "real.csv").write_text("old")
    real.chmod(0o640)
    (link := tmp_path / "link.csv").symlink_to(real)
    command("export", "stop-times", example, "--out", link)
    assert link.is_symlink()
    assert (real.read_text()[:5], real.stat().st_mode & 0o777) == ("train", 0o640)


def test_a_lack_of_memory_gets_a_remedy(command, example, monkeypatch):
    def too_large(*_):
        raise MemoryError

    edit(example / "line.toml", "trains = 8", "trains = 9")
    monkeypatch.setattr("paper_repro.energy.scorer.loads_of", too_large)
    assert "fewer trains" in command("evaluate", example, status=2).stderr
