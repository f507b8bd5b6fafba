"""A DC supply for an imported line: usual values, made strong enough for its trains."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from paper_repro.energy.loads import Loads
from paper_repro.energy.network.supply import power_flow
from paper_repro.files.draft import Draft
from paper_repro.files.supply_files import to_network
from paper_repro.line import Line
from paper_repro.schema import MAX_SUBSTATIONS

VOLTAGE = 750
SYSTEMS = {
    600: (1600, 20.0),
    750: (2500, 20.0),
    1500: (4000, 35.0),
    3000: (12_000, 50.0),
}
"""For each nominal voltage: a spacing of substations in m, and a track's mΩ/km."""
CLOSEST_M = 800
TRACTION_FADE_V = {
    600: (400, 480),
    750: (500, 600),
    1500: (1000, 1350),
    3000: (2000, 2700),
}
"""From EN 50163's lowest voltage to where EN 50388 begins to limit the greatest
current. That all demand fades over this band is our own model."""
BANDS_AT_750_V = {
    "regen_fade_v": (900, 950),
    "inverter_v": (860, 880),
    "storage_charge_v": (850, 870),
    "storage_discharge_v": (800, 820),
}


def _lay_out(draft: Draft, voltage: int, spacing_m: float, strength: float) -> None:
    """Line 5's supply, scaled to a voltage, with its resistances over ``strength``."""
    scale = voltage / 750
    stations = draft.end_to_end()
    low_m, high_m = stations[0]["position_m"], stations[-1]["position_m"]
    count = min(math.ceil((high_m - low_m) / spacing_m) + 1, MAX_SUBSTATIONS)
    sites_m = np.linspace(low_m, high_m, count)
    if draft.ring_length_m:  # the last would stand at the first
        sites_m = sites_m[:-1]
    draft.tables["substations"] = [
        {
            "name": f"TS{number}",
            "position_m": round(position_m),
            "no_load_v": round(825 * scale),
            "resistance_mohm": 20 * scale / strength,
        }
        for number, position_m in enumerate(sites_m, 1)
    ]
    bands = {
        key: [round(v * scale, 1) for v in one] for key, one in BANDS_AT_750_V.items()
    }
    draft.settings["supply"] = {
        "track_resistance_mohm_per_km": SYSTEMS[voltage][1] / strength,
        "rectifier_efficiency": 0.97,
        **bands,
        "traction_fade_v": list(TRACTION_FADE_V[voltage]),
        "inverter_efficiency": 0.96,
        "storage_efficiency": 0.93,
    }


def assume_supply(
    draft: Draft, line: Line, loads: Iterable[Loads], voltage: int
) -> list[tuple[str, str, tuple[float, float, str] | None]]:
    """Give a draft a supply that leaves none of the loads unserved.

    Substations move closer together, and then resistances are halved, until it does.
    Returns each input with its source and range, for ``sources.csv``.
    """
    spacing_m = float(SYSTEMS[voltage][0])
    strength = 1.0
    loads = list(loads)
    while True:
        _lay_out(draft, voltage, spacing_m, strength)
        supplied = replace(line, network=to_network(draft))
        starved = any(power_flow(supplied, one).unserved_kw.any() for one in loads)
        if not starved or strength >= 1024:
            break
        if spacing_m > CLOSEST_M:
            spacing_m *= 0.8
        else:
            strength *= 2
    first, *others = draft.tables["substations"]
    volts, mohm = first["no_load_v"], first["resistance_mohm"]
    track = draft.settings["supply"]["track_resistance_mohm_per_km"]
    spaced = (
        f"{len(others) + 1}, evenly spaced, and close enough to carry the timetable."
    )
    track_key = "supply.track_resistance_mohm_per_km"
    return [
        (
            "substations.position_m",
            spaced,
            (-150, 150, "shift") if others[1:] else None,
        ),
        ("substations.no_load_v", f"{volts}: for {voltage} V.", (0.97, 1.04, "factor")),
        ("substations.resistance_mohm", f"{mohm:g}: a guess.", (0.5, 1.5, "factor")),
        (track_key, f"{track:g}: a guess.", (0.8, 1.4, "factor")),
        (
            "supply",
            f"Line 5's, scaled to {voltage} V. The fade of demand with voltage is"
            " our own model.",
            None,
        ),
    ]
