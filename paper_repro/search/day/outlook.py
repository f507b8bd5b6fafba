"""From draws of delays to what a visit should expect of them."""

import numpy as np

from paper_repro.search.day.replan import Caution
from paper_repro.search.day.sweeps import Outlook
from paper_repro.support.compiled import Floats, Ints
from paper_repro.trips.calls import NONE
from paper_repro.trips.delays import Delays, Operation

LATEST_S = 60
"""Later trains count as this late."""
QUEUE_SHARE = 0.1
"""The share of a second spent queueing that is taken to last to the trip's end."""


def _odds(late_s: Ints) -> Floats:
    return (
        np.bincount(late_s.clip(0, LATEST_S).ravel(), minlength=LATEST_S + 1)
        / late_s.size
    )


def outlook_of(operation: Operation, delays: Delays, lateness_kwh: float) -> Outlook:
    """Treat each train as late by itself, with the odds that the whole day shows.

    A braking train and a departing one then miss each other by the difference of two
    such draws, which blurs the table of prices in time.
    """
    due = operation.due
    running = np.flatnonzero(due.section != NONE)
    times_s = np.array(
        [operation.times_s(delays, draw) for draw in range(delays.draws)]
    )
    arriving = _odds((times_s[:, 0] - due.arrival_s)[:, running + 1])
    leaving = _odds((times_s[:, 1] - due.departure_s)[:, running])
    blur = np.convolve(arriving, leaving[::-1])
    # A train is held when the one ahead leaves later than it arrives by more than the
    # gap has to spare.
    behind_s = np.arange(LATEST_S, -LATEST_S - 1, -1)
    held_s = (behind_s - np.arange(LATEST_S + 1)[:, None]).clip(0) @ blur
    hold_kwh = QUEUE_SHARE * lateness_kwh * held_s
    return Outlook(Caution(leaving, lateness_kwh), blur, hold_kwh, exact=False)
