"""What a ring's files must meet, beyond those of any line."""

from collections.abc import Iterator

import numpy as np

from paper_repro import schema
from paper_repro.files.draft import Draft
from paper_repro.schema import STRETCH_TABLES
from paper_repro.support.errors import suggest


def ring_problems(draft: Draft) -> Iterator[str]:
    """Its home must be one of its stations, and its length must fit them."""
    stations = draft.stations()
    codes = [row["code"] for row in stations]
    home = draft.settings.get("line", {}).get("home")
    if home is not None and not (draft.ring_length_m and str(home) in codes):
        remedy = suggest(str(home), codes) if draft.ring_length_m else "Remove it."
        yield (
            f"{draft.where('line', 'home')}: {home!r} is no station of a ring. {remedy}"
        )
    if not (draft.ring_length_m and stations):
        return
    span_m = stations[-1]["position_m"] - stations[0]["position_m"]
    if len(stations) < 3 or not 0.1 <= draft.ring_length_m - span_m <= schema.MAX_RUN_M:
        yield (
            f"{draft.where('line', 'ring_length_m')}: a ring of"
            f" {draft.ring_length_m:g} m does not fit {len(stations)} stations over"
            f" {span_m:g} m. List three or more, each once, and give the length in m"
            " with the run that closes the ring."
        )


def lap_problems(draft: Draft) -> Iterator[str]:
    """On a ring no table may go round more than once, and the PSIs go round once."""
    ring_m = draft.ring_length_m
    for name in (*STRETCH_TABLES, "substations"):
        keys = ("position_m",) if name == "substations" else ("start_m", "end_m")
        places_m = [row[key] for row in draft.rows(name) for key in keys]
        low_m, high_m = min(places_m, default=0), max(places_m, default=0)
        over_m = round(high_m - low_m - ring_m, 6)
        if over_m > 0 or (name == "power_sections" and over_m and places_m):
            yield (
                f"{draft.where(name)}: the rows span {low_m:g} to {high_m:g} m, and the"
                f" ring is {ring_m:g} m. Make them end at {low_m + ring_m:g} m."
            )
    psis = draft.rows("power_sections")
    stops_m = np.array([row["position_m"] for row in draft.stations()])
    for row in psis if len(psis) == 2 else ():  # a run would enter the other twice
        if not ((row["start_m"] <= stops_m) & (stops_m <= row["end_m"])).any():
            yield (
                f"{draft.where('power_sections', row)}: of a ring's two PSIs, each"
                " needs a station. Move the border."
            )
