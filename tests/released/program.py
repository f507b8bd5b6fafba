"""A user's program, written against release 1.0. It returns all that it finds."""

import dataclasses
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

import paper_repro as pr
from paper_repro.cli import program

STORED = Path(__file__).parent / "stored"


def read(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


def totals(table):
    """A table's columns in order, its length, and the sum of each numeric column."""
    sums = table.select_dtypes("number").sum().to_dict()
    return {"columns": list(table), "rows": len(table), "sums": sums}


def use_line(line):
    train, section = line.train, line.section(origin="MKT", destination="HIL")
    positions = np.array([0.0, 2999.0, 3000.0])
    return [
        read(line, "name speed_limit_ms transmission_loss trains headway_s length_m"),
        read(line, "turnaround_s headway_range_s turnaround_range_s cycle_s fleet"),
        read(line, "runtime_change_range_s force_coefficients runtime_tolerance_s"),
        read(line, "use_train_length timezone first_departure_s journey_s"),
        read(line, "gradients curves speed_limits power_sections"),
        read(line.gradients[0], "start_m end_m value"),
        [dataclasses.asdict(one) for one in (train, line.focus, *line.stations)],
        [dataclasses.asdict(one) for one in line.sections],
        read(section, "direction length_m label"),
        line.station(code="HIL").name,
        line.stands_s(turnaround_s=100),
        line.psi(position_m=positions),
        line.height_m(position_m=positions),
        train.mass_kg(passengers=300),
        train.forces_n(passengers=300, speed_ms=np.array([0.0, 15.0])),
        train.resistance_terms(passengers=300),
        train.efficiency(k_traction=0.8),
    ]


def use_runs(line):
    run = pr.drive(
        line=line,
        origin="MKT",
        destination="HIL",
        runtime_s=135.5,
        control="optimal",
        k_traction=0.9,
        k_brake=0.8,
        step_m=10,
    )
    runs = pr.compare_controls(line, "HIL", "MKT", runtime_s=115, step_m=10)
    return [
        read(run, "control k_traction k_brake runtime_s min_runtime_s modes"),
        read(run, "traction_kwh wheel_traction_kwh regenerated_kwh"),
        run.section.label,
        run.speed_kmh(time_s=np.array([10.0, 60.0])),
        [totals(table) for table in (run.phases(), run.track())],
        list(run.profile()),
        [one.to_dict() for one in runs],
    ]


def use_timetables(line, folder):
    original = pr.original_timetable(line=line, period="steady")
    first = pr.ScheduledRun(
        origin="HBR", destination="MKT", runtime_s=95, k_traction=0.8, k_brake=0.6
    )
    edited = pr.Timetable(
        control="improved",
        turnaround_s=143,
        headways_s=original.headways_s,
        runs=(first, *original.runs[1:]),
        period="steady",
    )
    edited.save(path=folder / "edited.json")
    again = dataclasses.replace(pr.load_timetable(path=folder / "edited.json"))
    score = pr.evaluate(line=line, timetable=again, step_m=10)
    return [
        read(again, "control turnaround_s headways_s period starts_s"),
        dataclasses.asdict(again.runs[0]),
        again.departures_s(line=line),
        again.to_dict(),
        read(score, "traction_kwh auxiliary_kwh regenerated_kwh regen_used_kwh"),
        read(score, "net_kwh overlap_s peak_power_kw cycle_s feasible violations"),
        score.period,
        score.to_dict(),
        totals(score.by_psi()),
        score.saving_percent(baseline=pr.evaluate(line, original)),
    ]


def use_searches(line):
    papers = pr.optimise(line, "nsgsa", seed=2, progress=True)
    best = pr.optimise(line=line, method="best", period="steady", evaluations=3000)
    robust = pr.optimise(line, seed=1, delay_s=5.0, evaluations=3000)
    return [
        [read(one, "net_saving_percent evaluations") for one in (papers, best)],
        [one.timetable.to_dict() for one in (papers, best)],
        [best.original.net_kwh, best.optimised.net_kwh, best.seconds > 0],
        [best.delayed_saving_percent, abs(robust.delayed_saving_percent) < 50],
        dict.fromkeys(robust.to_dict()),
    ]


def use_plots(line, folder):
    timetable = pr.original_timetable(line)
    figures = [
        pr.plots.line_profile(line=line),
        pr.plots.force_curves(line=line),
        pr.plots.passengers(line=line),
        pr.plots.trajectories(runs=pr.drive(line, "HBR", "MKT")),
        pr.plots.time_distance(line=line, timetables={"A": timetable}, step_m=10),
        pr.plots.regeneration_by_psi(scores={"A": pr.evaluate(line)}),
    ]
    figures[0].savefig(folder / "figure.png")
    return [len(figure.axes) for figure in figures]


def use_library(folder):
    line = pr.load_line(folder=STORED / "line", changes={"trains": 6})
    checked = pr.check_line(folder=STORED / "line", changes={"trains": 6})
    try:
        pr.drive(line, "HBR", "AIR")
    except pr.InputError as error:
        refusal = [isinstance(error, ValueError), len(error.problems)]
    return {
        "line": use_line(line),
        "check": [checked.line == line, checked.warnings, checked.to_dict()],
        "runs": use_runs(line),
        "timetables": use_timetables(line, folder),
        "searches": use_searches(line),
        "plots": use_plots(line, folder),
        "refusal": refusal,
    }


COMMANDS = """
--version
new {tmp}/new --force
check {line} --set trains=5 --json
drive {line} --from HIL --to MKT --runtime 130 --control previous --k-traction 0.9
  --k-brake 0.8 --profile {tmp}/profile.csv --set use_train_length=true --json
evaluate {line} --timetable {stored}/best.json --period paper --trace {tmp}/trace.csv
  --set train.auxiliary_power_kw=80 --json
optimise {line} --method best --period steady --delay-s 0 --evaluations 2000 --seed 3
  --out {tmp}/found.json --set transmission_loss=0.2 --json
export stop-times {line} --timetable {tmp}/found.json --period steady
  --out {tmp}/times.csv
export gtfs {line} --timetable {stored}/best.json --period paper
  --agency-url https://example.org --start 2027-01-04 --out {tmp}/feed.zip
export workbook {line} --out {tmp}/line.xlsx --force
import workbook {stored}/line.xlsx --out {tmp}/book --force
evaluate {tmp}/book --json
import gtfs {tmp}/feed.zip --route 1 --day monday --window 06:00-09:00
  --out {tmp}/gtfs --force
check {tmp}/gtfs --json
import ttobench {stored}/track.json --train {stored}/train.json --out {tmp}/tto --force
evaluate {tmp}/tto --json
ensemble {line} --samples 2 --out {tmp}/ensemble --workers 1 --seed 1 --quick
  --set generations=2 --json
ensemble {line} --out {tmp}/ensemble --quick --scheduler nowhere://
run {line} --out {tmp}/results --seed 1 --quick --set seeds=0
compare {stored} {stored} --json
""".replace("\n  ", " ")
"""``--scheduler`` and ``run`` are refused for their values, once the flags are read.
The tests of the ensemble and of ``run`` see them through."""


def use_commands(folder):
    places = {"tmp": folder, "stored": STORED, "line": STORED / "line"}
    found = {}
    for text in COMMANDS.strip().splitlines():
        words = [word.format(**places) for word in text.split()]
        result = CliRunner().invoke(program, words, catch_exceptions=False)
        said = json.loads(result.stdout) if "--json" in words else {}
        said.pop("seconds", None)
        found[text] = [result.exit_code, "Usage:" in result.stderr, said]
    for name in ("trace.csv", "times.csv"):
        found[name] = totals(pd.read_csv(folder / name))
    found["profile.csv"] = list(pd.read_csv(folder / "profile.csv"))
    with zipfile.ZipFile(folder / "feed.zip") as feed:
        found["feed.zip"] = {name: feed.read(name).decode() for name in feed.namelist()}
    return found


def as_json(found):
    return json.loads(json.dumps(found, default=lambda value: value.tolist()))
