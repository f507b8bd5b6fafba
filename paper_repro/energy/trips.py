"""The table of trips, which timetables, schedules and disturbed days all become."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving.runs import Condition, Runs
from paper_repro.line import UP
from paper_repro.ring import in_first_lap
from paper_repro.support.compiled import Floats, Ints

NONE = -1


@dataclass(frozen=True, eq=False, repr=False)
class Trips:
    """A row for each call, trip after trip. The run from a call leads to the next.

    Attributes
    ----------
    names, trains, blocks
        By trip. A train is a timetable's number of it, or else the trip's name. The
        trips of one block are worked by the same train.
    controls
        By trip, how it is driven; empty for the line's or the timetable's own way.
    car_ratio, until_s
        By trip: its cars, as a share of those in ``train.toml``; and until when its
        auxiliaries run, which for a timetable includes the turnaround.
    first
        By trip, its first call; and lastly the number of calls.
    station, section
        By call, indexes into the line's. At a trip's last call the section is ``NONE``.
        On a ring, the station counts on beyond the last and back below the first.
    arrival_s, departure_s
        By call. At its first and last call, a trip arrives when it departs.
    load, coefficients
        By call: the factor on the passengers, and ``k_traction`` with ``k_brake``.
    codes, each_way
        Those of the line's stations, and how many sections it has in one direction.
    repeat_s
        The time after which it all starts again, or 0.
    passed
        A row for each station that is passed, in driving order: the call before it, and
        the share of that run's time after which the train is there.
    own_track, line_dwells
        As in a ``Schedule``.
    """

    names: tuple[str, ...]
    trains: tuple[int | str, ...]
    blocks: tuple[str, ...]
    controls: tuple[str, ...]
    car_ratio: Floats
    until_s: Ints
    first: Ints
    station: Ints
    section: Ints
    arrival_s: Ints
    departure_s: Ints
    load: Floats
    coefficients: Floats
    codes: tuple[str, ...]
    each_way: int
    repeat_s: int = 0
    passed: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    own_track: frozenset[str] = frozenset()
    line_dwells: frozenset[str] = frozenset()

    @property
    def last(self) -> Ints:
        """By trip, its last call."""
        return self.first[1:] - 1

    @property
    def start_s(self) -> Ints:
        """By trip, its first departure."""
        return self.departure_s[self.first[:-1]]

    @property
    def direction(self) -> Ints:
        """By trip, its track: ``UP`` or ``DOWN``."""
        return np.sign(self.station[self.last] - self.station[self.first[:-1]])

    @property
    def trip(self) -> Ints:
        """By call, the number of its trip."""
        return np.repeat(np.arange(len(self.names)), np.diff(self.first))

    @property
    def running(self) -> Ints:
        """The calls that a run leaves."""
        return np.flatnonzero(self.section != NONE)

    @property
    def runtime_s(self) -> Ints:
        """By call, that of the run from it. At a trip's last call it means nothing."""
        return np.roll(self.arrival_s, -1) - self.departure_s

    @property
    def ends(self) -> tuple[Ints, Ints]:
        """For each of the ``running`` calls, its run's origin and destination."""
        origin, destination = self.station[[self.running, self.running + 1]]
        return in_first_lap(origin, destination, len(self.codes))

    @property
    def code(self) -> list[str]:
        """By call, that of its station."""
        return np.array(self.codes, object).take(self.station, mode="wrap").tolist()

    @property
    def places(self) -> list[tuple[str, str]]:
        """By call, the trip's name and the station's code."""
        names = [self.names[trip] for trip in self.trip.tolist()]
        return list(zip(names, self.code, strict=True))

    @property
    def platform(self) -> Ints:
        """By call, a number that the calls at one platform share."""
        going_up = self.direction[self.trip] == UP
        shared = 2 * (self.station % len(self.codes)) + going_up
        on_own_track = np.isin(self.names, list(self.own_track))[self.trip]
        return np.where(on_own_track, -1 - np.arange(len(shared)), shared)

    @property
    def marks(self) -> tuple[Ints, Floats]:
        """As the columns of ``passed``, with each call among them at a share of 0."""
        call = np.r_[np.arange(len(self.station)), self.passed[:, 0].astype(np.int64)]
        share = np.r_[np.zeros(len(self.station)), self.passed[:, 1]]
        order = np.argsort(call, kind="stable")
        return call[order], share[order]

    def time_s(self, call: Ints, share: Floats) -> Ints:
        """When trains have done a share of the time of the runs from some calls."""
        return self.departure_s[call] + (share * self.runtime_s[call] + 0.5).astype(int)

    def at_every_station(self) -> "Trips":
        """With a call for each of the ``marks``, so at each station passed too."""
        call, share = self.marks
        beyond = np.arange(len(call)) - np.searchsorted(call, call)
        departure_s = self.time_s(call, share)
        way, along = np.divmod(self.section[call], self.each_way)
        return replace(
            self,
            first=np.searchsorted(call, self.first),
            station=self.station[call] + beyond * self.direction[self.trip[call]],
            section=way * self.each_way + (along + beyond) % self.each_way,
            arrival_s=np.where(beyond, departure_s, self.arrival_s[call]),
            departure_s=departure_s,
            load=self.load[call],
            coefficients=self.coefficients[call],
            passed=self.passed[:0],
        )

    def calls(self, trip: int) -> slice:
        """The rows of one trip."""
        return slice(self.first[trip], self.first[trip + 1])

    def conditions(self) -> list[Condition]:
        """For each of the ``running`` calls, the key of its run."""
        calls = self.running
        k_traction, k_brake = self.coefficients[calls].T
        train = (
            self.load[calls],
            self.car_ratio[self.trip[calls]],
            np.array(self.controls, object)[self.trip[calls]],
            k_brake,
            k_traction,
        )
        columns = (*self.ends, *train, self.runtime_s[calls])
        shared = cache(Condition)  # most runs are alike
        return list(map(shared, *(column.tolist() for column in columns)))

    def table(self) -> pd.DataFrame:
        """The columns ``trip``, ``code``, ``arrival_s`` and ``departure_s``."""
        table = pd.DataFrame(self.places, columns=["trip", "code"])
        return table.assign(arrival_s=self.arrival_s, departure_s=self.departure_s)

    def rides_s(self) -> Ints:
        """For each trip by its name, the time from each stop to each later one."""
        rides = []
        for trip in np.argsort(self.names):
            first, after = self.first[trip : trip + 2]
            board, alight = first + np.array(np.triu_indices(after - first, 1))
            rides.append(self.arrival_s[alight] - self.departure_s[board])
        return np.concatenate(rides)

    @property
    def mean_ride_s(self) -> float:
        """The mean of ``rides_s``, from how many rides begin and end at each call."""
        calls = np.arange(len(self.station))
        ending = calls - self.first[self.trip]
        beginning = self.last[self.trip] - calls
        total_s = ending @ self.arrival_s - beginning @ self.departure_s
        return float(total_s / ending.sum())

    def clashes(self) -> list[str]:
        """In words, the first case of two trains at one platform, if there is one."""
        platform = self.platform
        calls = np.lexsort((self.departure_s, self.arrival_s, platform))
        calls = calls[(self.departure_s > self.arrival_s)[calls]]
        ahead, behind = calls[:-1], calls[1:]
        clash = platform[ahead] == platform[behind]
        clash &= self.arrival_s[behind] < self.departure_s[ahead]
        return [
            f"trips {self.places[a][0]} and {self.places[b][0]} stand at one"
            f" platform of {self.places[a][1]} together (such cases: {clash.sum()})"
            for a, b in zip(ahead[clash][:1], behind[clash][:1], strict=True)
        ]

    def at_full_force(self) -> "Trips":
        """The same times without any partial force."""
        return replace(self, coefficients=np.ones_like(self.coefficients))

    def as_today(self) -> "Trips":
        """The same times at full force under the line's control: a day's baseline."""
        return replace(self.at_full_force(), controls=("",) * len(self.names))

    @property
    def are_as_today(self) -> bool:
        return not any(self.controls) and bool((self.coefficients == 1).all())

    def with_enough_force(self, runs: Runs) -> "Trips":
        """A run keeps its coefficients if they allow its runtime, or has full force."""
        calls = self.running
        too_weak = self.runtime_s[calls] < runs.shortest_s(self.conditions())
        coefficients = self.coefficients.copy()
        coefficients[calls[too_weak]] = 1.0
        return replace(self, coefficients=coefficients)

    def does_the_work_of(self, other: "Trips") -> bool:
        """Whether both have the same trips, with the same stops, loads and cars."""
        return self.work() == other.work()

    def work(self) -> dict[str, tuple[Any, ...]]:
        """By trip, its stops, its loads and its cars."""
        work = {}
        for trip, name in enumerate(self.names):
            calls = self.calls(trip)
            loads = self.load[calls][:-1].tolist()
            work[name] = (self.station[calls].tolist(), loads, self.car_ratio[trip])
        return work
