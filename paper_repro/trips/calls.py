"""A service as flat arrays of its calls at stations, with who is ahead of whom."""

from typing import NamedTuple

import numpy as np

from paper_repro.line import Line
from paper_repro.support.compiled import Ints
from paper_repro.trips.service import Service

NONE = -1


class Calls(NamedTuple):
    """Each trip's calls in turn. The run from a call leads to the next call.

    Attributes
    ----------
    first
        By trip, its first call; and lastly the number of calls.
    arrival_s, departure_s
        When each is due. At a trip's first and last call, the two are the same.
    section
        That of the run from each call, or ``NONE`` at a trip's last.
    ahead
        Two calls that come before each at its platform, or ``NONE``: the last one, and
        the last whose train came in over the same section. They differ where trips
        start or end there.
    lap_s
        For each of those, how much earlier it is than its times say: in a service that
        repeats, the first train follows the last one of the lap before.
    turns_from
        By trip, the last call of the same train's trip before, or ``NONE``.
    """

    first: Ints
    arrival_s: Ints
    departure_s: Ints
    section: Ints
    ahead: Ints
    lap_s: Ints
    turns_from: Ints

    @property
    def last(self) -> Ints:
        """By trip, its last call."""
        return self.first[1:] - 1


def _before(platform: Ints, order: Ints, repeats: bool) -> tuple[Ints, Ints]:
    """For the calls in ``order``: the one before at the platform, and if it wraps."""
    ahead, wraps = np.full(len(platform), NONE), np.zeros(len(platform), np.int64)
    for queue in np.split(order, np.flatnonzero(np.diff(platform[order])) + 1):
        ahead[queue[1:]] = queue[:-1]
        if repeats:
            ahead[queue[0]], wraps[queue[0]] = queue[-1], 1
    return ahead, wraps


def calls_of(line: Line, service: Service) -> Calls:
    """The calls of a service."""
    arrivals: list[int] = []
    departures: list[int] = []
    sections: list[int] = []
    turns_from = []
    ended: dict[int | str, int] = {}
    for trip in service.trips:
        turns_from.append(ended.get(trip.train, NONE))
        reached_s = trip.arrivals_s
        arrivals += [trip.start_s, *reached_s]
        departures += [*trip.departures_s, reached_s[-1]]
        sections += [*(leg.section for leg in trip.legs), NONE]
        ended[trip.train] = len(sections) - 1
    arrival_s, departure_s, section = map(np.array, (arrivals, departures, sections))
    first = np.r_[0, np.flatnonzero(section == NONE) + 1]

    # A platform is numbered as the section that leaves it, with one more for each way.
    direction = np.array([one.direction for one in line.sections])
    leaving = np.arange(len(direction)) + (direction < 0)
    platform = np.where(
        section == NONE, leaving[np.roll(section, 1)] + 1, leaving[section]
    )
    order = np.lexsort((departure_s, arrival_s, platform))
    came_in = order[~np.isin(order, first)]
    pairs = [
        _before(platform, calls, service.repeat_s > 0) for calls in (order, came_in)
    ]
    ahead, wraps = (np.column_stack(both) for both in zip(*pairs, strict=True))
    lap_s = wraps * service.repeat_s
    return Calls(
        first, arrival_s, departure_s, section, ahead, lap_s, np.array(turns_from)
    )
