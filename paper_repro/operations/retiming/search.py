"""The search behind ``retime``.

Method
------
The search visits one trip at a time, and leaves all others as they are.

1. It solves the supply for each second of the trip, with the train at five levels of
   power. That gives a table of what each kW would cost, and when.
2. Dynamic programming finds the cheapest runtimes for the whole trip, among all that
   the rules allow.
3. The supply is solved exactly for the new trip, which is kept if it is better.

A *sweep* visits every trip once, in random order. Early sweeps blur the table in time,
so that the trips first agree roughly and then exactly. Under delays the blur is that of
the trains' lateness, and each run also pays for hurrying and for time that it cannot
make up. The price of that time is steered so that the day is just punctual enough. A
day that ends too late, or that asks too much of the supply, is not thrown away: more
trips are visited, at a higher price or with more headroom, until it keeps the rules.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from paper_repro.energy.score import Score
from paper_repro.energy.trips import Trips
from paper_repro.operations.retiming.judge import Judge, Objection
from paper_repro.operations.retiming.rules import Rules, breaches
from paper_repro.operations.retiming.sweeps import (
    ON_TIME,
    Day,
    DelayAllowance,
    delay_allowance,
)
from paper_repro.operations.run_options import RunOptions
from paper_repro.operations.running.policies import TablePolicy
from paper_repro.support.errors import InputError, require_whole
from paper_repro.support.parallel import progress_bar

SWEEPS = 4
"""The usual budget, in visits to each trip."""
BLUR_S = 4.0
"""The standard deviation of the first sweep's blur, on time."""
AIM_S = 0.25
"""The further lateness that the search aims at."""
PARTS = 4
"""Prices are steered this often in a sweep."""
CORRECTIONS = 12
"""So many parts of a sweep may be added, to bring a day within the rules."""
FIRST_PRICES = (1.0, 0.3)
"""Of lateness at the last stop and at any stop, in seconds of mean traction."""


class Result(NamedTuple):
    """A day with its judged score. If it is the input, what stood in the way."""

    trips: Trips
    judged: Score
    binding: Objection | None = None


class Retiming:
    """One search from some given trips. Making it mends those that break a rule.

    Attributes
    ----------
    day, prices_kwh, evaluations, history
        The search so far: the trips, the two prices of lateness, and the work done.
    trips_kept
        How many trips could not be mended, and are left alone.
    """

    def __init__(
        self,
        judge: Judge,
        given: Trips,
        rules: Rules,
        options: RunOptions,
        progress: bool,
    ) -> None:
        self.judge = judge
        self.progress = progress
        scorer, published = judge.scorer, judge.hurrying.trips
        self._profiles: list[list[int]] = []
        if judge.profiles is not None:
            count = require_whole("The number of profiles", judge.profiles, 1, 1000)
            table = TablePolicy(
                scorer,
                replace(published, controls=given.controls),
                options,
                judge.training,
            )
            table.tune(judge.hurrying)
            self._profiles = table.profiles_for_retiming(count)
            options = options.only(self._profiles)
        self.day = Day(scorer, given, rules, options)
        # A second of lateness starts at the price of a second of mean traction.
        second_kwh = judge.on_time.traction_kwh / self.day.loads.length.sum()
        self.prices_kwh = second_kwh * np.array(FIRST_PRICES)
        self.evaluations = 0
        self.history = [(0, judge.on_time.net_kwh)]
        self.trips_kept = self._mend()

    def _faults(self, trips: Trips) -> list[tuple[int, str]]:
        """Each trip that breaks a rule or has none of the profiles, and how."""
        rules, offered = self.day.rules, self._profiles
        faults = list(breaches(self.day.line, rules, trips))
        runs = zip(trips.running, trips.runtime_s[trips.running], strict=True)
        odd = [n for n, s in runs if offered and s not in offered[trips.section[n]]]
        for trip in np.unique(trips.trip[odd]).tolist():
            if not rules.frozen[trip]:
                fault = "cannot keep its times with so few profiles"
                faults.append((trip, f"Trip {trips.names[trip]} {fault}."))
        return faults

    def _mend(self) -> int:
        """Visit each trip that breaks a rule. Returns how many must be left alone."""
        day = self.day
        broken = {trip for trip, _ in self._faults(day.given)}
        waiting = sorted(trip for trip in broken if not day.rules.frozen[trip])
        while waiting:  # one that has moved may make room for another
            day.sweep(waiting, ON_TIME, must=True)
            self.evaluations += sum(map(day.evaluations, waiting))
            if day.runtimes_s.keys().isdisjoint(waiting):
                break
            waiting = [trip for trip in waiting if trip not in day.runtimes_s]
        kept = np.isin(np.arange(len(day.given.names)), waiting)
        kept &= day.rules.astray_s > 0
        day.rules = day.rules.leaving_alone(kept)
        return int(kept.sum())

    def _orders(self) -> Iterator[np.ndarray]:
        """The trips that are free, in one random order after another."""
        rng = np.random.default_rng(self.judge.training.seed)
        while True:
            yield rng.permutation(np.flatnonzero(~self.day.rules.frozen))

    def _sweeps(self, evaluations: int | None) -> list[list[int]]:
        """The trips to visit in each sweep: as many as the budget pays for."""
        each = sum(map(self.day.evaluations, next(self._orders())))
        left = evaluations or SWEEPS * each
        sweeps: list[list[int]] = []
        for order in islice(self._orders(), math.ceil(left / each) if each else 0):
            paid = np.cumsum([self.day.evaluations(trip) for trip in order]) <= left
            sweeps.append(order[: max(paid.sum(), not sweeps)].tolist())
            left -= each
        return [trips for trips in sweeps if trips]

    def _visit(
        self, trips: list[int], on_time: DelayAllowance, steer: bool, bar: tqdm
    ) -> None:
        """Under delays, ``steer`` first moves the prices toward the aim of lateness."""
        judge = self.judge
        allowance = on_time
        if judge.training:
            operation = judge.in_training(self.day.trips())
            if steer and judge.policy == "hurry":  # any other policy is tuned by itself
                excess_s = (judge.later_s(operation) - AIM_S).clip(-0.3, 0.7)
                self.prices_kwh *= np.exp(2 * excess_s)
            allowance = delay_allowance(operation, judge.training, self.prices_kwh)
        self.day.sweep(trips, allowance, bar=bar)
        self.evaluations += sum(map(self.day.evaluations, trips))

    def _swept(self, sweeps: list[list[int]], bar: tqdm) -> Iterator[Trips]:
        """The day after each sweep."""
        judge = self.judge
        parts = PARTS if judge.training and judge.policy == "hurry" else 1
        for number, trips in enumerate(sweeps):
            for part in np.array_split(trips, parts if number else 1):
                blur = _blurred(number, len(sweeps))
                self._visit(part.tolist(), blur, number > 0, bar)
            swept = self.day.trips()
            net_kwh = judge.scorer.supply.score(swept, self.day.loads).net_kwh
            self.history.append((self.evaluations, min(self.history[-1][1], net_kwh)))
            yield swept

    def _verdict(self, trips: Trips, to_beat_kwh: float) -> Objection | Score:
        if self._faults(trips):
            return Objection.RULES
        return self.judge.verdict(trips, to_beat_kwh)

    def _corrected(self, to_beat_kwh: float, bar: tqdm) -> Result | Objection:
        """Visit more trips, with more of what is lacking, until the day will do."""
        parts = cycle(np.array_split(next(self._orders()), PARTS))
        for part in islice(parts, CORRECTIONS):
            latest = self.day.trips()
            verdict = self._verdict(latest, to_beat_kwh)
            if isinstance(verdict, Score):
                return Result(latest, verdict)
            match objection := verdict:
                case Objection.LATENESS:
                    self.prices_kwh *= 1.5
                case Objection.LIMITS:
                    self.day.headroom *= 0.9
                case Objection.UNSERVED:
                    self.day.sag *= 0.85
                case _:
                    break
            self._visit(part.tolist(), ON_TIME, True, bar)
        return objection

    def result(self, evaluations: int | None, controls: tuple[str, ...]) -> Result:
        """The last day that keeps every rule; or else the input, with its controls."""
        mended = self.day.trips()
        faults = [fault for _, fault in self._faults(mended)]
        # An input that breaks a rule need not be beaten.
        to_beat_kwh = math.inf if faults else self.judge.to_beat_kwh(mended)
        sweeps = self._sweeps(evaluations)
        planned = sum(self.day.evaluations(trip) for trips in sweeps for trip in trips)
        with progress_bar("Retiming" if self.progress else None, planned) as bar:
            swept = list(self._swept(sweeps, bar))
            found = self._corrected(to_beat_kwh, bar) if swept else Objection.PINNED
        if isinstance(found, Result):
            return found
        for earlier in reversed(swept[:-1]):
            if isinstance(verdict := self._verdict(earlier, to_beat_kwh), Score):
                return Result(earlier, verdict)
        if faults:
            raise InputError(
                "No retiming keeps the rules. Loosen the pins and the limits on"
                " runtimes, or runtime_change_range_s and max_shift_s in line.toml."
                f" Of {len(faults)} faults, these come first:",
                *faults[:5],
            )
        # The new control may pay even on the old times.
        if isinstance(verdict := self.judge.verdict(mended, math.inf), Score):
            return Result(mended, verdict, found)
        mended = replace(mended, controls=controls)
        return Result(mended, self.judge.score(mended), found)


def _blurred(sweep: int, sweeps: int) -> DelayAllowance:
    """On time: a blur that narrows to none for the last two sweeps."""
    if sweep >= sweeps - 2:
        return ON_TIME
    width_s = BLUR_S * (1 - sweep / (sweeps - 2))
    blur = np.exp(-0.5 * (np.arange(-20, 21) / width_s) ** 2)
    return ON_TIME._replace(blur=blur / blur.sum(), exact=False)
