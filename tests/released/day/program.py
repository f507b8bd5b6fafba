"""A user's program on the network and a real day. It returns all that it finds.

A search may get better, so only the keys and the baseline of its result are kept.
"""

import json
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

import paper_repro as pr
from paper_repro.cli import program
from tests.released import surface
from tests.released.program import read, totals

STORED = Path(__file__).parent / "stored"


def of_a_search(found):
    return {"keys": dict.fromkeys(found), "original": found["original"]}


def use_schedules(line, folder):
    retimed = pr.load_schedule(path=STORED / "retimed.csv")
    first = retimed.trips[0]
    stops = tuple(stop._replace(load=0.5) for stop in first.stops)
    pr.Schedule(trips=(first._replace(stops=stops),)).save(path=folder / "one.csv")
    name, stops = pr.load_schedule(folder / "one.csv").trips[0]
    score = pr.evaluate(line, schedule=retimed, supply="network", control="optimal")
    late = pr.evaluate(line, retimed, dwell_sd_s=10, delay_s=2, draws=3, seed=4)
    return [
        [name, read(stops[1], "code arrival_s departure_s load k_traction k_brake")],
        list(retimed.rows())[:3],
        score.to_dict(),
        totals(score.substation_power()),
        totals(score.train_voltages()),
        late.to_dict(),
        read(line, "max_shift_s min_gap_s"),
        read(line.network, "track_ohm_per_m traction_fade regen_fade inverter"),
        read(line.network.substations[1], "name no_load_v inverter_w storage_j"),
    ]


def use_library(folder):
    line = pr.load_line(STORED / "line")
    retimed = pr.retime(
        line=line,
        schedule=line.schedule,
        supply="network",
        dwell_sd_s=5,
        delay_s=1,
        draws=2,
        seed=1,
        evaluations=300,
        pin_stations=["HIL"],
        pin_trips=["2-up"],
        pin_windows=[(25_200, 25_260)],
        min_runtime_s={("HBR", "MKT"): 85},
        max_runtime_s={("MKT", "HBR"): 95},
        progress=False,
    )
    stored = pr.load_schedule(STORED / "retimed.csv")
    sites = pr.equipment(line, optimised=stored, inverter_kw=500, together=2)
    notes = pr.import_gtfs(STORED / "feed.zip", out=folder / "gtfs", route="1")
    imported = pr.load_line(folder / "gtfs")
    said = pr.export_gtfs(
        imported, imported.schedule, STORED / "feed.zip", folder / "new.zip"
    )
    return {
        "schedules": use_schedules(line, folder),
        "retime": of_a_search(retimed.to_dict()),
        "lateness": dict.fromkeys(retimed.lateness_s),
        "equipment": sites.to_dict(),
        "gtfs": [type(notes).__name__, type(said).__name__, len(imported.stations)],
    }


COMMANDS = """
drive {line} --from HIL --to MKT --control cruise --json
evaluate {line} --schedule {stored}/retimed.csv --supply network --control improved
  --dwell-sd-s 8 --delay-s 1 --draws 2 --seed 5 --demand {tmp}/demand.csv --json
optimise {line} --supply network --keep journeys --period steady --dwell-sd-s 2
  --evaluations 100 --json
retime {line} --schedule {line}/schedule.csv --supply cascade --dwell-sd-s 5 --delay-s 1
  --draws 2 --evaluations 200 --pin-station HIL --pin-trip 1-up --pin-window 07:00-07:02
  --min-runtime HBR MKT 85 --max-runtime MKT HBR 95 --seed 2 --out {tmp}/g.csv
  --set max_shift_s=10 --json
equipment {line} --inverter-kw 400 --storage-kwh 5 --storage-kw 600 --together 2
  --price-per-kwh 0.2 --returned-price-per-kwh 0.1 --inverter-cost-per-kw 100
  --storage-cost-per-kwh 5000 --storage-cost-per-kw 90 --service-hours 1000
  --service-days 300 --optimised {stored}/retimed.csv --evaluations 100 --seed 1
  --set min_gap_s=40 --json
interval {line} --schedule {stored}/retimed.csv --against {line}/schedule.csv
  --samples 2 --dwell-sd-s 5 --delay-s 1 --out {tmp}/interval --workers 1 --seed 1
  --set trains=5 --json
interval {line} --schedule {stored}/retimed.csv --out {tmp}/no --scheduler nowhere://
export changes {line} --schedule {stored}/retimed.csv --against {line}/schedule.csv
  --out {tmp}/changes.csv
export changes {line} --timetable {old}/best.json --period paper --out {tmp}/a.csv
export advice {line} --schedule {stored}/retimed.csv --control optimal
  --out {tmp}/advice.csv
export advice {line} --timetable {old}/best.json --period paper --out {tmp}/b.csv
export profiles {line} --schedule {stored}/retimed.csv --control cruise
  --out {tmp}/profiles.csv
export profiles {line} --timetable {old}/best.json --period paper --out {tmp}/c.csv
import gtfs {stored}/feed.zip --terminals HBR AIR --voltage 1500 --out {tmp}/gtfs
export gtfs {tmp}/gtfs --schedule {tmp}/gtfs/schedule.csv --into {stored}/feed.zip
  --out {tmp}/feed.zip
import ttobench {old}/track.json --voltage 750 --out {tmp}/tto
import workbook {old}/line.xlsx --voltage 750 --column name=name --out {tmp}/book
""".replace("\n  ", " ")


def use_commands(folder):
    places = {"tmp": folder, "stored": STORED, "line": STORED / "line"}
    places["old"] = STORED.parents[1] / "stored"
    found = {}
    for text in COMMANDS.strip().splitlines():
        words = [word.format(**places) for word in text.split()]
        result = CliRunner().invoke(program, words, catch_exceptions=False)
        said = json.loads(result.stdout) if "--json" in words else {}
        if "original" in said:
            said = of_a_search(said)
        found[text] = [result.exit_code, "Usage:" in result.stderr, said]
    for name in ("demand.csv", "changes.csv", "advice.csv", "profiles.csv"):
        found[name] = totals(pd.read_csv(folder / name))
    return found


def describe():
    """``surface.describe``, with the objects that this commit added."""
    line = pr.load_line(STORED / "line")
    retimed = pr.retime(line, evaluations=1)
    things = {
        "network": line.network,
        "substation": line.network.substations[0],
        "schedule": line.schedule,
        "trip": line.schedule.trips[0],
        "stop": line.schedule.trips[0].stops[0],
        "network score": retimed.original,
        "retimed": retimed,
        "equipment": pr.equipment(line, optimised=retimed.schedule, together=1),
    }
    found = surface.describe(STORED / "line")
    found["python"] |= {name: surface.attributes(one) for name, one in things.items()}
    return found
