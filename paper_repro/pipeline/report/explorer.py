"""The data of the interactive view, which ``assets/explorer.js`` draws."""

import base64
import math
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from paper_repro.energy.plans import Plan, clock_offset_s, control_of, trips_of
from paper_repro.energy.scorer import Scorer
from paper_repro.files.schedules import load_schedule
from paper_repro.files.timetables import load_timetable
from paper_repro.line import Line
from paper_repro.ring import wrapped
from paper_repro.support.labels import spaced
from paper_repro.support.parallel import in_threads
from paper_repro.timetable import DAY_NAMES, NAMES

MOST_CELLS = 120_000
"""For each service. Where it has more, power is a mean over several seconds."""


def _plans(folder: Path) -> dict[str, Plan]:
    """The days and then the timetables of a result folder, by their files' names."""
    found: dict[str, Plan] = {}
    for name in reversed(DAY_NAMES):
        if (path := folder / "schedules" / f"{name}.csv").exists():
            found[name] = load_schedule(path)
    for name in NAMES:
        if (path := folder / "timetables" / f"{name}.json").exists():
            found[name] = load_timetable(path)
    return found


def _view(line: Line, name: str, plan: Plan, step_m: float) -> dict[str, Any]:
    """Each trip's times at its stations, and each supply point's power."""
    service = trips_of(line, plan)
    if name in DAY_NAMES:
        label = f"{DAY_NAMES[name]} (the day)"
        baseline = "published"
    else:
        label = NAMES[name]
        baseline = "steady_original" if service.repeat_s else "original"
    offset_s = clock_offset_s(line, plan)
    every = service.at_every_station()
    times_s = offset_s + np.column_stack([every.arrival_s, every.departure_s])
    trips = []
    for trip, direction in enumerate(service.direction.tolist()):
        first = int(service.station[service.first[trip]])
        steps_s = np.diff(times_s[every.calls(trip)].ravel(), prepend=0).tolist()
        trips.append([escape(service.names[trip]), first, direction, steps_s])
    scorer = Scorer(line, None, control_of(line, plan), step_m)
    power = scorer.supply.supplied_kw(scorer.loads(service))
    begin_s = int(power.index[0])
    end_s = int(power.index[-1]) + 1
    step_s = math.ceil((end_s - begin_s) * power.shape[1] / MOST_CELLS)
    power = power.reindex(range(begin_s, end_s), fill_value=0)
    mean_kw = power.groupby((power.index - begin_s) // step_s).mean().to_numpy().T
    packed = mean_kw.round().clip(0, 2**16 - 1).astype("<u2").tobytes()
    return {
        "name": name,
        "label": label,
        "baseline": baseline,
        "most_kw": round(mean_kw.max()),
        "trips": trips,
        "repeat_s": service.repeat_s,
        "begin_s": offset_s + begin_s,
        "end_s": offset_s + end_s,
        "step_s": step_s,
        "power_kw": base64.b64encode(packed).decode(),
    }


def _supply(line: Line) -> dict[str, Any]:
    """The places to mark, and the names of the rows of power."""
    title, rows = "PSI", [str(n) for n, _ in enumerate(line.power_sections, 1)]
    positions_m = [psi.start_m for psi in line.power_sections]
    if line.network:
        sites = line.network.substations
        title, rows = "Substation", [escape(site.name, quote=False) for site in sites]
        positions_m = [site.position_m for site in sites]
    drawn_m = (line.stations[0].position_m, line.ring_length_m)
    km = wrapped(np.array(positions_m), drawn_m) / 1000
    model = "the DC network" if line.network else "the paper's supply model"
    return {"model": model, "title": title, "rows": rows, "km": km.tolist()}


def explorer_data(line: Line, folder: Path, step_m: float) -> dict[str, Any]:
    """All that the view needs, ready for JSON. Names are escaped for plotly."""
    plans = _plans(folder)
    views = in_threads(lambda one: _view(line, *one, step_m), list(plans.items()))
    positions_m = [station.position_m for station in line.end_to_end]
    return {
        "stations": {
            "km": [position_m / 1000 for position_m in positions_m],
            "codes": [escape(one.code, quote=False) for one in line.end_to_end],
            "ring": len(line.stations) if line.ring_length_m else 0,
            "labelled": spaced(positions_m, line.length_m, 36),
        },
        "supply": _supply(line),
        "views": views,
    }
