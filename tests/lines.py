"""Lines made up for tests."""

import re
import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from paper_repro.driving.course import Course
from paper_repro.driving.database import load_database
from paper_repro.energy.loads import Loads
from paper_repro.energy.scorer import Scorer
from paper_repro.files.checks import load_line
from paper_repro.line import Focus, Section, Station, Stretch
from paper_repro.schema import KMH, KWH
from paper_repro.search.problem import Problem
from paper_repro.support.storage import bundled
from paper_repro.train import ForceCurves

LINE5 = load_line()
REFERENCE_LINE = replace(LINE5, trains=24)
"""The reference values hold for this many trains."""
EXAMPLE = load_line(bundled("data/raw/example_line"))


PROGRAM = Path(sys.executable).with_name("paper-repro")


def make_line(positions, supplement=0.2, passengers=0, **changes):
    """Line 5's train on plain track, with runtimes a share above their minimum."""
    stations = tuple(
        Station(f"S{i}", f"Stop {i}", float(x), 30, 25) for i, x in enumerate(positions)
    )
    pairs = [*pairwise(stations), *pairwise(stations[::-1])]
    sections = tuple(
        Section(a.code, b.code, a.position_m, b.position_m, 1, passengers)
        for a, b in pairs
    )
    plain = {
        "gradients": (),
        "power_sections": (Stretch(positions[0], positions[-1], 2e7),),
        "focus": Focus(),
    }
    line = replace(
        LINE5, name="Test line", stations=stations, sections=sections, **plain | changes
    )
    least = [min(Course(line, section).min_runtime_s(), 5000) for section in sections]
    timed = [
        replace(s, runtime_s=int(t * (1 + supplement)) + 1)
        for s, t in zip(sections, least, strict=True)
    ]
    return replace(line, sections=tuple(timed))


def ideal_train(force_n=200e3, **changes):
    """200 t with constant forces, no resistance and no losses: its runs have closed
    forms.
    """
    curves = ForceCurves((0.0,), (force_n,), (force_n,), (force_n,))
    zeros = dict.fromkeys(
        (
            "rotating_mass_factor",
            "resistance_a",
            "resistance_b",
            "resistance_c",
            "part_load_loss",
        ),
        0.0,
    )
    values = {
        "empty_mass_kg": 200e3,
        "curves": (curves,) * 3,
        "traction_efficiency": 1.0,
        "regen_efficiency": 1.0,
    }
    return replace(LINE5.train, **zeros | values | changes)


def random_line(seed, stations=3, fast=False):
    """Slopes up to 35 ‰, curves and changing limits.

    If ``fast``, a regional train at up to 160 km/h.
    """
    rng = np.random.default_rng(seed)
    scale, top = (4, 160) if fast else (1, 80)
    positions = np.cumsum(
        np.r_[rng.integers(0, 900), scale * rng.integers(500, 2400, stations - 1)]
    ).astype(float)

    def stretches(values, mean_length_m):
        count = max(int(np.ptp(positions) / (scale * mean_length_m)), 1)
        edges = np.unique(
            np.r_[
                positions[[0, -1]], rng.uniform(*positions[[0, -1]], count - 1).round()
            ]
        )
        found = (
            Stretch(float(a), float(b), float(rng.choice(values)))
            for a, b in pairwise(edges)
        )
        return tuple(stretch for stretch in found if stretch.value)

    train = replace(
        LINE5.train, resistance_c=LINE5.train.resistance_c * rng.uniform(0.7, 3)
    )
    if fast:
        speeds = np.arange(161) * KMH
        pull = tuple(np.minimum(200e3, 2.6e6 / np.maximum(speeds, 1)))
        curves = ForceCurves(tuple(speeds), pull, pull, (300e3,) * len(speeds))
        train = replace(
            train, empty_mass_kg=120e3, max_speed_ms=top * KMH, curves=(curves,) * 3
        )
    edges = np.linspace(*positions[[0, -1]], rng.integers(2, 5)).round().tolist()
    return make_line(
        positions.tolist(),
        supplement=rng.uniform(0.05, 0.3),
        passengers=int(rng.integers(0, 500 if fast else 2000)),
        train=train,
        speed_limit_ms=top * KMH,
        gradients=stretches(
            np.array([-35, -20, -8, -3, 0, 0, 3, 8, 20, 35]) / 1000, 400
        ),
        curves=stretches([0, 0, 300, 800], 500),
        speed_limits=stretches(np.array([0, 0, 0, 0.5, 0.7, 0.85]) * top * KMH, 500),
        power_sections=tuple(Stretch(a, b, 3e7) for a, b in pairwise(edges)),
        trains=int(rng.integers(1, 7)),
        force_coefficients=(0.8, 1.0),
        runtime_change_range_s=(-4, 4),
    )


def with_substations(line, **changes):
    """The line with the same change at each of its substations."""
    substations = tuple(replace(one, **changes) for one in line.network.substations)
    return replace(line, network=replace(line.network, substations=substations))


def equipped(line5):
    """Line 5 with the equipment of the reference values."""
    inverter, store = {"inverter_w": 1e6}, {"storage_j": 20 * KWH, "storage_w": 2e6}
    devices = {"TS3": inverter, "TS9": inverter, "TS7": store, "TS11": store}
    sites = [
        replace(one, **devices.get(one.name, {})) for one in line5.network.substations
    ]
    return replace(line5, network=replace(line5.network, substations=tuple(sites)))


def edit(path, old, new):
    """Change a line's file, which must hold ``old``."""
    content = path.read_text(encoding="utf-8")
    assert old in content
    path.write_text(content.replace(old, new), encoding="utf-8")


def write_three_files(folder):
    """The line that the manual types in."""
    page = bundled("docs/your-line.md").read_text(encoding="utf-8")
    contents = re.findall(r"```(?:csv|toml)\n(.*?)```", page, re.DOTALL)
    names = ("stations.csv", "sections.csv", "train.toml")
    folder.mkdir()
    for name, content in zip(names, contents, strict=True):
        (folder / name).write_text(content, encoding="utf-8")
    return folder


def make_awkward(folder):
    """Turn the example into the least a line can be: two stations, level, one PSI that
    is too weak, one train and nothing to choose. Its names would be markup, mathematics
    or a formula if they were not kept as text.
    """
    stations = (
        "=A,<script>window.hacked=1</script>,0,0,0,39,-9\n<i>站,宋家庄"
        " $x_^$,1200,0,0,39.0108,-9\n"
    )
    files = {
        "stations.csv": (
            f"code,name,position_m,dwell_up_s,dwell_down_s,lat,lon\n{stations}"
        ),
        "sections.csv": "from,to,runtime_s,passengers\n=A,<i>站,95,0\n<i>站,=A,95,0\n",
        "power_sections.csv": "start_m,end_m,max_power_kw\n0,1200,1000\n",
        "sources.csv": (
            "input,status,source\nstations,assumed,<script>window.hacked=1</script>\n"
        ),
    }
    for name, content in files.items():
        (folder / name).write_text(content, encoding="utf-8")
    for name in ("gradients", "curves", "speed_limits", "substations"):
        (folder / f"{name}.csv").unlink()
    (folder / "supply.toml").unlink()
    changes = {
        "trains = 8": "trains = 1",
        "[0.6, 0.8, 1.0]": "[1.0]",
        "[-8, 8]": "[0, 0]",
        "Harbour": "<script>$",
    }
    for old, new in changes.items():
        edit(folder / "line.toml", old, new)
    return folder


def hilly_line(seed):
    """One run over steep hills and dips, with a lower limit on half of them."""
    rng = np.random.default_rng(seed)
    length_m = 50.0 * rng.integers(16, 60)
    edges = np.unique(
        np.r_[0, 50.0 * rng.integers(1, length_m // 50, rng.integers(1, 6)), length_m]
    )
    slopes = tuple(
        Stretch(a, b, rng.integers(-35, 36) / 1000) for a, b in pairwise(edges.tolist())
    )
    start_m = 50.0 * rng.integers(0, length_m // 50 - 4)
    limits = (Stretch(start_m, start_m + 200, rng.integers(30, 70) * KMH),)
    track = {"gradients": slopes, "speed_limits": limits if seed % 2 else ()}
    return make_line([0, length_m], passengers=500, train=EXAMPLE.train, **track)


def loads_by_hand(traction_kw, regen_kw, position_m, start_s, direction, auxiliary_w):
    """Powers and positions have a row for each train and a column for each second."""
    trains, length = np.shape(position_m)
    return Loads(
        np.ravel(traction_kw).astype(np.float32),
        np.ravel(regen_kw).astype(np.float32),
        np.ravel(position_m).astype(float),
        first=length * np.arange(trains),
        length=np.full(trains, length),
        start_s=np.array(start_s),
        direction=np.array(direction),
        auxiliary_w=np.full(trains, float(auxiliary_w)),
        losses_kwh=np.zeros(3),
        repeat_s=0,
    )


def problem_on(
    line, control="improved", period="paper", freedom=None, supply="cascade"
):
    scorer = Scorer(line, supply, control)
    return Problem(scorer, load_database(scorer.runs), period, freedom)


def weaken(folder):
    """Take a tenth off the regenerative brake of a line folder's train."""
    forces = pd.read_csv(folder / "forces.csv", comment="#")
    forces["regen_kn"] *= 0.9
    forces.to_csv(folder / "forces.csv", index=False)


def shifted(schedule, seconds, stops=slice(None)):
    """Some stops of each trip, so much later."""
    moved = list(schedule.trips)
    for number in range(len(moved)):
        calls = list(moved[number].stops)
        calls[stops] = [
            one._replace(
                arrival_s=one.arrival_s + seconds, departure_s=one.departure_s + seconds
            )
            for one in calls[stops]
        ]
        moved[number] = moved[number]._replace(stops=tuple(calls))
    return replace(schedule, trips=tuple(moved))


def braking_at(schedule, k_brake):
    """The same times, with one braking coefficient on every run."""
    trips = [
        trip._replace(
            stops=(
                *(stop._replace(k_brake=k_brake) for stop in trip.stops[:-1]),
                trip.stops[-1],
            )
        )
        for trip in schedule.trips
    ]
    return replace(schedule, trips=tuple(trips))
