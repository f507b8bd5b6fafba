"""An assumed train follows its number of cars, however that number was given."""

import math
import re

from paper_repro.files.draft import BY_CAR, CARS, Draft
from paper_repro.files.ranges import moved
from paper_repro.schema import MAX_CARS

TRACTION_FACTORS = (1.0, 1.3)
"""The multiples of Line 5's forces that an assumed train may have."""


def _close(value: object, expected: float) -> bool:
    return isinstance(value, int | float) and math.isclose(
        value, expected, rel_tol=2e-3
    )


def assumed_cars(draft: Draft, line5: Draft) -> int | None:
    """The cars for which an import has sized the train; None if it is the user's own.

    An assumed train is marked so in ``sources.csv``, and still has the mass and the
    length of a whole number of Line 5's cars.
    """
    marks = {(row["input"], row["status"].lower()) for row in draft.rows("sources")}
    train, model = draft.settings.get("train", {}), line5.settings["train"]
    for cars in range(1, MAX_CARS + 1) if ("train", "assumed") in marks else ():
        sizes = ("empty_mass_t", "length_m")
        if all(_close(train.get(k), model[k] * cars / model["cars"]) for k in sizes):
            return cars
    return None


def follow_the_cars(draft: Draft, line5: Draft) -> bool:
    """Resize an assumed train whose ``cars`` were changed. Returns whether it was.

    A value that the user has edited stays.
    """
    built = assumed_cars(draft, line5)
    train = draft.settings.get("train", {})
    cars = train.get("cars")
    if not built or type(cars) is not int or not 1 <= cars <= MAX_CARS or cars == built:
        return False
    model = line5.settings["train"]
    share = built / model["cars"]
    edited = {
        ("train", key)
        for key in BY_CAR["train"]
        if not _close(train.get(key), model.get(key, math.nan) * share)
    }
    nominal = model["passengers_nominal"] / model["cars"]
    runs = draft.rows("sections")
    is_assumed = all(row["passengers"] == round(built * nominal / 2) for row in runs)
    pull_kn, model_kn = (
        max((row.get("traction_kn", 0) for row in one.rows("forces")), default=0)
        for one in (draft, line5)
    )
    if not any(_close(pull_kn, model_kn * share * one) for one in TRACTION_FACTORS):
        edited |= {("forces", key) for key in BY_CAR["forces"]}
    train["cars"] = built
    draft.resize(cars, edited | {("sections", "passengers")})
    load = round(cars * nominal / 2) if is_assumed else None
    for row in runs if is_assumed else ():
        row["passengers"] = load
    _update_sources(draft, cars, load)
    return True


def _update_sources(draft: Draft, cars: int, load: int | None) -> None:
    """The cars are now known, and the other ranges go with their new values."""
    scaled = {f"train.{key}" for key in BY_CAR["train"]}
    for row in draft.rows("sources", "input", "source"):
        if row["input"] == "train":
            row["source"] = re.sub(r"with \d+ cars", f"with {cars} cars", row["source"])
        elif row["input"] == "sections.passengers" and load:
            row["source"] = re.sub(r"^\d+ on each", f"{load} on each", row["source"])
        elif row["input"] in scaled and {"low", "high", "range_kind"} <= row.keys():
            row |= moved(draft, row)
    rows = draft.tables["sources"]
    draft.tables["sources"] = [row for row in rows if row.get("input") != CARS]
