"""A stand-in for the train that a feed lacks, which can keep the feed's times."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from paper_repro.driving.course import minimum_runtimes_s
from paper_repro.files.assumed_train import TRACTION_FACTORS
from paper_repro.files.conversion import to_line
from paper_repro.files.draft import Draft
from paper_repro.formats.importers.defaults import Import
from paper_repro.line import Line
from paper_repro.support.compiled import Floats

USUAL, STRONG = TRACTION_FACTORS
TRAINS = (
    (80, USUAL),
    (100, USUAL),
    *((kmh, STRONG) for kmh in (80, 100, 120, 140, 160, 200)),
)
"""Stand-ins in the order in which they are tried: km/h, and a factor on the forces."""
TIGHT_SHARE = 0.01
"""One will do if it has at most this share of tight runs more than the best has."""


def _stronger(draft: Draft, top_kmh: int, factor: float) -> Draft:
    """Line 5's train, its curves stretched to a speed and its forces multiplied."""
    train = draft.settings["train"]
    stretch = top_kmh / train["max_speed_kmh"]
    forces = [
        row
        | {"speed_kmh": round(stretch * row["speed_kmh"], 3)}
        | {key: round(factor * row[key], 1) for key in row if key.endswith("_kn")}
        for row in draft.tables["forces"]
    ]
    line = draft.settings["line"] | {"speed_limit_kmh": top_kmh}
    settings = draft.settings | {
        "train": train | {"max_speed_kmh": top_kmh},
        "line": line,
    }
    return replace(draft, tables=draft.tables | {"forces": forces}, settings=settings)


def with_stand_in(job: Import, tight_share: Callable[[Floats], float]) -> Line:
    """Give a completed draft the first of the ``TRAINS`` that is fast enough.

    ``tight_share`` gives, for the minimum runtimes, the share of published runs that
    have hardly any slack. Those are the dearest to drive, and would flatter a saving.
    """
    drafts = [_stronger(job.draft, *train) for train in TRAINS]
    in_turn = (tight_share(minimum_runtimes_s(to_line(draft))) for draft in drafts)
    shares = [next(in_turn)]
    if shares[0] > TIGHT_SHARE:  # or else no other can be that much better
        shares.extend(in_turn)
    chosen = int(np.argmax(np.array(shares) <= min(shares) + TIGHT_SHARE))
    if chosen:
        top_kmh, factor = TRAINS[chosen]
        job.draft = drafts[chosen]
        job.draft.settings["train"]["name"] = f"Stand-in for {top_kmh} km/h"
        for row in job.sources:
            if row["input"] in ("train", "forces.traction_kn", "line.speed_limit_kmh"):
                row["source"] = (
                    "Line 5's train is too slow for the feed's times. The assumed one"
                    f" runs at {top_kmh} km/h, with {factor:g} times its forces."
                )
    return to_line(job.draft)
