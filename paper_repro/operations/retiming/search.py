"""The search behind ``retime``.

Method
------
The search visits one trip at a time, and leaves all others as they are.

1. It solves the supply for each second of the trip, with the train at five levels of
   power. That gives a table of what each kW would cost, and when.
2. Dynamic programming finds the cheapest runtimes and forces for the whole trip, among
   all that the rules allow.
3. The supply is solved exactly for the new trip, which is kept if it is better.

A *sweep* visits every trip once, in random order. Early sweeps blur the table in time,
so that the trips first agree roughly and then exactly. Under delays the blur is that of
the trains' lateness, and each run also pays for hurrying and for time that it cannot
make up. The price of that time is steered so that the day is just punctual enough. A
day that ends too late, or that asks too much of the supply, is not thrown away: more
trips are visited, at a higher price or with more headroom, until it keeps the rules.
"""

import math
from dataclasses import replace
from functools import cached_property
from itertools import cycle

import numpy as np

from paper_repro.energy.evaluation import POLICIES, Scorer
from paper_repro.energy.plans import require_drivable, trips_of
from paper_repro.energy.score import FAIR_S, UNSERVED_MARGIN_KWH, Score
from paper_repro.energy.trips import Trips
from paper_repro.operations.options import (
    Profile,
    RunOptions,
    full_force_only,
    only,
    run_options,
)
from paper_repro.operations.retiming.rules import Pins, breaches, rules_of
from paper_repro.operations.retiming.sweeps import (
    ON_TIME,
    Day,
    DelayAllowance,
    delay_allowance,
)
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.running.operation import Operation
from paper_repro.operations.running.policies import TablePolicy, operate, yardstick
from paper_repro.operations.running.profiles import profiles_of
from paper_repro.schedule import Schedule
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError, require_choice, require_whole
from paper_repro.support.parallel import progress_bar

SWEEPS = 4
"""The usual budget, in visits to each trip."""
BLUR_S = 4.0
"""The standard deviation of the first sweep's blur, on time."""
AIM_S, ALLOWED_S = 0.25, 0.35
"""The further lateness that the search aims at and accepts. Other draws will differ."""
PARTS = 4
"""Prices are steered this often in a sweep."""
CORRECTIONS = 12
"""So many parts of a sweep may be added, to bring a day within the rules."""
FIRST_PRICES = (1.0, 0.3)
"""Of lateness at the last stop and at any stop, in seconds of mean traction."""
TRAINING_CALLS = 40_000
"""A search takes as many draws as give it about this many dwells."""


RULES = "no trip can move within the pins, the gaps and the limits on shifts"
LATENESS = f"each saving made trains over {FAIR_S} s later on average"
UNSERVED = "each saving left more of the trains' demand unserved"
LIMITS = "each saving passed a power limit of the supply by more than today"
NO_SAVING = "nothing within the ranges of runtime and force, and the gaps, saves energy"
"""What can stand in the way of a result."""


class Retiming:
    """One search, from the given trips to a result that has been checked.

    For ``live``, whose days take long, the search takes the table in its place.

    Attributes
    ----------
    given, published
        The trips that it starts from; and the same at full force, which is the
        baseline.
    """

    def __init__(
        self,
        scorer: Scorer,
        schedule: Schedule,
        pins: Pins,
        delays: Delays,
        policy: str = "hurry",
        profiles: int | None = None,
        times_only: bool = False,
        start: Schedule | None = None,
    ) -> None:
        require_choice("policy", policy, POLICIES)
        self.scorer = scorer
        self.line = line = scorer.line
        self.policy = policy
        self.profiles = profiles
        self.times_only = times_only
        given = trips_of(line, schedule)
        self.published = given.at_full_force()
        self.yardstick = yardstick(line, given)
        require_drivable(scorer.runs, schedule, self.published)
        self.rules = rules_of(line, self.published, pins)
        self.baseline = scorer(self.published)
        if start:
            given = trips_of(line, start)
            same = given.names == self.published.names
            same &= given.does_the_work_of(self.published)
            if not same or any(breaches(line, self.rules, given)):
                raise InputError(
                    "start is no retiming of this schedule within these rules. Give"
                    " what retime made of it, or leave start out."
                )
        if times_only:
            pinned = self.rules.frozen[given.trip, None]
            given = replace(given, shares=np.where(pinned, given.shares, 1.0))
        self.given = given.with_enough_force(scorer.runs)
        draws = min(math.ceil(TRAINING_CALLS / len(self.rules.most_s)), 100)
        self.delays = replace(delays, draws=draws, stream=1)
        self.judging = delays
        self.hurrying = Operation(scorer, self.published)
        self._many = replace(self.delays, draws=5 * draws)
        self._baseline_lateness_s = self.hurrying.lateness_s(self._many)
        self.binding: str | None = None
        self.evaluations = 0
        self.history = [(0, self.baseline.net_kwh)]
        self._runs: list[list[Profile]] = []

    def _operation(self, trips: Trips) -> Operation:
        policy = "hurry" if self.policy == "hurry" else "table"
        return operate(
            self.scorer, trips, self.delays, policy, self.profiles, self.yardstick
        )

    @cached_property
    def _baseline_under_delays(self) -> Score:
        return self.hurrying.score(self.delays)

    @cached_property
    def judged_baseline(self) -> Score:
        """The published day in the draws on which the result is judged."""
        return self.hurrying.score(self.judging) if self.judging else self.baseline

    def _judged(self, trips: Trips) -> Score:
        if not self.judging:
            return self.score(trips)
        control = (self.policy, self.profiles, self.yardstick)
        return operate(self.scorer, trips, self.judging, *control).score(self.judging)

    def _later_s(self, operation: Operation) -> Floats:
        """Against the baseline, on more draws than the energy, as they cost little."""
        return operation.lateness_s(self._many) - self._baseline_lateness_s

    def _sweeps(self, day: Day, evaluations: int | None) -> list[list[int]]:
        """The trips to visit in each sweep: as many as the budget pays for."""
        rng = np.random.default_rng(self.delays.seed)
        free = np.flatnonzero(~self.rules.frozen).tolist()
        each = sum(map(day.evaluations, free))
        left = evaluations or SWEEPS * each
        sweeps: list[list[int]] = []
        while left > 0 and each:
            order = rng.permutation(free)
            paid = np.cumsum([day.evaluations(trip) for trip in order]) <= left
            sweeps.append(order[: max(paid.sum(), not sweeps)].tolist())
            left -= each
        return [trips for trips in sweeps if trips]

    def _trips(self, day: Day) -> Trips:
        """The search's loads are rounded, so a run may need full force after all."""
        return day.trips().with_enough_force(self.scorer.runs)

    def _options(self, progress: bool) -> RunOptions:
        further_s = min(int(self.rules.astray_s.max()), self.line.max_shift_s)
        options = run_options(self.scorer.runs, self.published, further_s, progress)
        self._full_force = full_force_only(options)
        if self.times_only:
            options = self._full_force
        if self.profiles is None:
            return options
        count = require_whole("The number of profiles", self.profiles, 1, 1000)
        table = TablePolicy(self.scorer, self.published, options, self.delays)
        table.tune(self.hurrying)
        self._runs = table.profiles_for_retiming(count)
        return only(options, self._runs)

    def _faults(self, trips: Trips) -> list[tuple[int, str]]:
        faults = list(breaches(self.line, self.rules, trips))
        runs = profiles_of(trips, self._full_force) if self._runs else {}
        odd = [c for c, one in runs.items() if one not in self._runs[trips.section[c]]]
        for trip in np.unique(trips.trip[odd]).tolist():
            if not self.rules.frozen[trip]:
                fault = "cannot keep its times with so few profiles"
                faults.append((trip, f"Trip {trips.names[trip]} {fault}."))
        return faults

    def _mend(self, day: Day) -> None:
        """Visit each trip that breaks a rule. Keep one that cannot be mended."""
        broken = {trip for trip, _ in self._faults(self.given)}
        waiting = sorted(trip for trip in broken if not self.rules.frozen[trip])
        while waiting:  # one that has moved may make room for another
            day.sweep(waiting, ON_TIME, must=True)
            self.evaluations += sum(map(day.evaluations, waiting))
            if day.choices.keys().isdisjoint(waiting):
                break
            waiting = [trip for trip in waiting if trip not in day.choices]
        kept = np.isin(np.arange(len(self.given.names)), waiting)
        kept &= self.rules.astray_s > 0
        self.trips_kept = int(kept.sum())
        self.rules = day.rules = self.rules.leaving_alone(kept)

    def slack_saving_percent(self) -> float:
        """After ``result``: what trips save by only sharing out their own slack."""
        day = Day(self.scorer, self.published, self.rules, self._full_force)
        return self.scorer(day.with_slack_shared())._saved_percent(self.baseline)

    def _visit(
        self, day: Day, trips: list[int], allowance: DelayAllowance, steer: float
    ) -> None:
        """Under delays, prices first move by ``steer`` for each second off the aim."""
        if self.delays:
            operation = self._operation(self._trips(day))
            if steer and self.policy == "hurry":  # any other policy is tuned by itself
                excess_s = (self._later_s(operation) - AIM_S).clip(-0.3, 0.7)
                self._prices_kwh *= np.exp(steer * excess_s)
            allowance = delay_allowance(operation, self.delays, self._prices_kwh)
        day.sweep(trips, allowance, bar=self._bar)
        self.evaluations += sum(map(day.evaluations, trips))

    def _objection(self, trips: Trips, start: Trips | None) -> tuple[str, Score | None]:
        """The rule that a day breaks, if any; or else its score as it is judged.

        It must also save energy against a ``start``, if there is one.
        """
        if self._faults(trips):
            return RULES, None
        after, baseline = self.score(trips), self.baseline
        if after._unserved_kwh > baseline._unserved_kwh + UNSERVED_MARGIN_KWH:
            return UNSERVED, None
        if after._excess_kw > baseline._excess_kw:
            return LIMITS, None
        if self.delays:
            operation = self._operation(trips)
            if (self._later_s(operation) > ALLOWED_S).any():
                return LATENESS, None
            after, baseline = operation.score(self.delays), self._baseline_under_delays
        if start:
            before = baseline
            differs = self.policy != "hurry" or (start.shares != 1).any()
            if differs and self.delays:
                before = self._operation(start).score(self.delays)
            elif differs:
                before = self.score(start)
            if after.net_kwh >= before.net_kwh:
                return NO_SAVING, None
        judged = self._judged(trips)
        for ours, theirs in ((after, baseline), (judged, self.judged_baseline)):
            if ours._excess_kw > theirs._excess_kw:
                return LIMITS, None
            if self.delays and ours._unserved_kwh > theirs._unserved_kwh + 1e-6:
                return UNSERVED, None
        if self.judging and not judged.is_fair(self.judged_baseline):
            return LATENESS, None
        return "", judged

    def result(
        self, evaluations: int | None, progress: bool = False
    ) -> tuple[Trips, Score]:
        """The last day that keeps every rule, or the input; and its judged score."""
        day = Day(self.scorer, self.given, self.rules, self._options(progress))
        self._mend(day)
        mended = self._trips(day)
        faults = [fault for _, fault in self._faults(mended)]
        start = None if faults else mended
        sweeps = self._sweeps(day, evaluations)
        # A second of lateness starts at the price of a second of mean traction.
        second_kwh = self.baseline.traction_kwh / day.loads.length.sum()
        self._prices_kwh = second_kwh * np.array(FIRST_PRICES)
        parts = PARTS if self.delays and self.policy == "hurry" else 1
        planned = sum(day.evaluations(trip) for trips in sweeps for trip in trips)
        swept = []
        with progress_bar("Retiming" if progress else None, planned) as self._bar:
            for number, trips in enumerate(sweeps):
                allowance = _blurred(number, len(sweeps))
                for part in np.array_split(trips, parts if number else 1):
                    self._visit(day, part.tolist(), allowance, 2.0 * bool(number))
                net_kwh = self.scorer.supply.score(day.loads).net_kwh
                least_kwh = min(self.history[-1][1], net_kwh)
                self.history.append((self.evaluations, least_kwh))
                swept.append(self._trips(day))
            free = np.flatnonzero(~self.rules.frozen)
            order = np.random.default_rng(self.delays.seed).permutation(free)
            again = cycle(np.array_split(order, PARTS))
            for _ in range(CORRECTIONS if sweeps else 0):
                rule, judged = self._objection(latest := self._trips(day), start)
                self.binding = rule or None
                if judged:
                    return latest, judged
                if rule not in (LATENESS, LIMITS, UNSERVED):
                    break
                day.headroom *= 0.9 if rule == LIMITS else 1.0
                day.sag *= 0.85 if rule == UNSERVED else 1.0
                self._prices_kwh *= 1.5 if rule == LATENESS else 1.0
                self._visit(day, next(again).tolist(), ON_TIME, 2.0)
        for earlier in reversed(swept[:-1]):
            if judged := self._objection(earlier, start)[1]:
                self.binding = None
                return earlier, judged
        if faults:
            raise InputError(
                "No retiming keeps the rules. Loosen the pins and the limits on"
                " runtimes, or runtime_change_range_s and max_shift_s in line.toml.",
                *faults,
            )
        self.binding = self.binding or "every trip is pinned"
        return mended, self._judged(mended)

    def score(self, retimed: Trips) -> Score:
        """A fresh evaluation on time, with the limit on unserved energy."""
        most_kwh = self.baseline._unserved_kwh + UNSERVED_MARGIN_KWH
        return self.scorer(retimed)._starving(most_kwh)


def _blurred(sweep: int, sweeps: int) -> DelayAllowance:
    """On time: a blur that narrows to none for the last two sweeps."""
    if sweep >= sweeps - 2:
        return ON_TIME
    width_s = BLUR_S * (1 - sweep / (sweeps - 2))
    blur = np.exp(-0.5 * (np.arange(-20, 21) / width_s) ** 2)
    return ON_TIME._replace(blur=blur / blur.sum(), exact=False)
