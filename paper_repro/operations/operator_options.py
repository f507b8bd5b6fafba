"""An operator's options: the timetable and the driving can be changed apart."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from paper_repro.energy.trips import Trips
from paper_repro.line import Line


class Way(NamedTuple):
    """A way to run a day: its trips with their control, and what a late train does."""

    trips: Trips
    policy: str = "hurry"
    profiles: int | None = None

    def has_the_times_of(self, other: Trips) -> bool:
        """Whether its times are those of some trips in the same order."""
        return np.array_equal(self.trips.departure_s, other.departure_s)

    def is_like(self, other: "Way") -> bool:
        """Whether two ways of the same trips are one."""
        same_force = np.array_equal(self.trips.coefficients, other.trips.coefficients)
        same_driving = same_force and self.trips.controls == other.trips.controls
        return (
            same_driving
            and self[1:] == other[1:]
            and self.has_the_times_of(other.trips)
        )


class Option(NamedTuple):
    """One option in words, and how it is run.

    Attributes
    ----------
    label, needs
        Its name, and what the operator needs for it.
    schedule
        Which of a study's schedules it runs.
    policy, brakes_with_motors
        What a late train does; and whether trains drive under regenerative control,
        and not as they do today.
    """

    label: str
    needs: str
    schedule: str
    policy: str
    brakes_with_motors: bool

    def way(self, line: Line, trips: Trips) -> Way:
        """The option with the times of some trips."""
        trips = trips.as_today()
        if self.brakes_with_motors and line.control != "regenerative":
            trips = replace(trips, controls=("regenerative",) * len(trips.names))
        return Way(trips, self.policy)


OPTIONS = {
    "times_only": Option(
        "New times",
        "A new timetable, and no equipment",
        "times_only",
        "hurry",
        False,
    ),
    "driving": Option(
        "Better driving",
        "A braking rule and a lookup table on each train",
        "published",
        "table",
        True,
    ),
    "both": Option(
        "New times and better driving",
        "A new timetable, the braking rule and the lookup table",
        "recommended",
        "table",
        True,
    ),
}
"""The three options, from the one that needs the least to the one that needs most."""
BRAKING = Option(
    "Braking with the motors",
    "A braking rule on each train",
    "published",
    "hurry",
    True,
)
"""The part of better driving that needs no lookup table."""
FURTHER_POINTS = 0.5
"""An option that needs more is worth it if it saves so many percentage points more."""
