"""What retiming may change, and the check of a result against it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from paper_repro.line import Line
from paper_repro.support.cells import clock
from paper_repro.support.compiled import Bools, Ints
from paper_repro.support.errors import (
    InputError,
    require_choice,
    require_number,
    require_whole,
)
from paper_repro.timetable import LONGEST_TIME_S
from paper_repro.trips.calls import NONE, Calls, calls_of
from paper_repro.trips.service import Service


@dataclass(frozen=True)
class Pins:
    """What must not move: see ``retime``."""

    stations: Sequence[str] = ()
    trips: Sequence[str] = ()
    windows: Sequence[tuple[int, int]] = ()
    min_runtime_s: Mapping[tuple[str, str], int] = field(default_factory=dict)
    max_runtime_s: Mapping[tuple[str, str], int] = field(default_factory=dict)


class Rules(NamedTuple):
    """The rules as numbers by call.

    A trip's dwells never change, so each call shifts whole.

    Attributes
    ----------
    due
        The published times.
    most_shift_s
        How far each call may move; 0 at a trip's ends, and where it is pinned.
    least_s, most_s
        The bounds on the runtime from each call.
    gap_s
        For each of ``due.ahead``, the least time from its departure to this arrival.
    frozen
        By trip, whether it is pinned.
    """

    due: Calls
    most_shift_s: Ints
    least_s: Ints
    most_s: Ints
    gap_s: Ints
    frozen: Bools


def _runtime_limits(
    line: Line, limits: Mapping[tuple[str, str], int], absent: int
) -> Ints:
    by_section = np.full(len(line.sections), absent)
    for ends, seconds in limits.items():
        section = line.section(*ends)
        what = f"The limit on the runtime of {section.label}"
        by_section[line.sections.index(section)] = require_whole(
            what, seconds, 1, LONGEST_TIME_S
        )
    return by_section


def rules_of(line: Line, published: Service, pins: Pins) -> Rules:
    """The line's rules for retiming some trips, with the user's pins."""
    due, names = (
        calls_of(line, published),
        [trip.name(line) for trip in published.trips],
    )
    for code in pins.stations:
        line.station(code)
    for name in pins.trips:
        require_choice("trip", name, names)
    frozen = np.isin(names, list(pins.trips))
    codes = [call.code for trip in published.trips for call in trip.calls(line)]
    pinned = np.repeat(frozen, np.diff(due.first)) | np.isin(codes, list(pins.stations))
    pinned[due.first[:-1]] = pinned[due.last] = True
    for begin_s, end_s in pins.windows:
        require_number("The start of a pinned window", begin_s, 0, np.inf)
        require_number("The end of a pinned window", end_s, begin_s, np.inf)
        for day_s in (-86_400, 0, 86_400):  # 00:30 and 24:30 are one time on the clock
            pinned |= (due.departure_s >= begin_s + day_s) & (
                due.arrival_s <= end_s + day_s
            )

    runtime_s = np.roll(due.arrival_s, -1) - due.departure_s
    low_s, high_s = line.runtime_change_range_s
    least_s = _runtime_limits(line, pins.min_runtime_s, 1)[due.section]
    most_s = _runtime_limits(line, pins.max_runtime_s, LONGEST_TIME_S)[due.section]
    published_gap_s = due.arrival_s[:, None] - due.departure_s[due.ahead]
    return Rules(
        due,
        most_shift_s=np.where(pinned, 0, line.max_shift_s),
        least_s=np.maximum(runtime_s + low_s, least_s),
        most_s=np.minimum(runtime_s + high_s, most_s),
        gap_s=np.minimum(published_gap_s, line.min_gap_s),
        frozen=frozen,
    )


def breaches(line: Line, rules: Rules, service: Service) -> Iterator[tuple[int, str]]:
    """Each trip that breaks a rule, by number, and how. The supply is not checked."""
    due, now = rules.due, calls_of(line, service)
    if not np.array_equal(due.section, now.section):
        raise InputError("The trips are not those of the published schedule.")
    shift_s, running = now.departure_s - due.departure_s, due.section != NONE
    runtime_s = np.roll(now.arrival_s, -1) - now.departure_s
    gap_s = now.arrival_s[:, None] - now.departure_s[due.ahead]
    allowed = set(line.force_coefficients)
    odd_force = np.zeros(len(running), bool)
    odd_force[running] = [
        not (frozen or {leg.k_traction, leg.k_brake} <= allowed)
        for trip, frozen in zip(service.trips, rules.frozen, strict=True)
        for leg in trip.legs
    ]
    faults = {
        "its dwell has changed": shift_s != now.arrival_s - due.arrival_s,
        "it has moved further than it may": np.abs(shift_s) > rules.most_shift_s,
        "its runtime is too short": running & (runtime_s < rules.least_s),
        "its runtime is too long": running & (runtime_s > rules.most_s),
        "its force is not among force_coefficients": odd_force,
        "it is too close behind a train": (
            (due.ahead != NONE) & (gap_s < rules.gap_s)
        ).any(axis=1),
    }
    for fault, calls in faults.items():
        for call in np.flatnonzero(calls):
            number = int(np.searchsorted(due.first, call, side="right")) - 1
            trip = service.trips[number]
            code = trip.calls(line)[call - due.first[number]].code
            when = clock(due.departure_s[call])
            yield (
                number,
                f"Trip {trip.name(line)} at {code}, due out at {when}: {fault}.",
            )
