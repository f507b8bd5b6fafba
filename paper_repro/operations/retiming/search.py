"""``retime``: a real day's schedule, changed by seconds so that it needs less energy.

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
make up. The price of that time rises until the day is punctual enough.
"""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.energy.evaluation import DRAWS, POLICIES, Scorer
from paper_repro.energy.plans import (
    require_drivable,
    schedule_of,
    to_schedule,
    trips_of,
)
from paper_repro.energy.score import FAIR_S, UNSERVED_MARGIN_KWH, Score
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.operations.network.score import NetworkScore
from paper_repro.operations.options import (
    Profile,
    RunOptions,
    full_force_only,
    only,
    run_options,
)
from paper_repro.operations.retiming.rules import Pins, breaches, feed_limits, rules_of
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
from paper_repro.search.optimisation import Saving, delayed_attributes
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_whole,
)
from paper_repro.support.parallel import progress_bar

SWEEPS = 4
"""The usual budget, in visits to each trip."""
BLUR_S = 4.0
"""The standard deviation of the first sweep's blur, on time."""
AIM_SHARE = 0.75
"""The search aims at this share of what is allowed, since other draws will differ."""
FIRST_PRICES = (1.0, 0.3)
"""Of lateness at the last stop and at any stop, in seconds of mean traction."""
TRAINING_CALLS = 40_000
"""A search takes as many draws as give it about this many dwells."""


@dataclass(frozen=True, repr=False)
class Retimed(Saving):
    """What ``retime`` finds.

    Attributes
    ----------
    schedule
        The result, with every stop.
    original, optimised, evaluations, seconds, delayed_saving_percent, lateness_s
        As for ``Optimised``. The original is the published day at full force.
    stop_lateness_s, fair
        Under delays, the lateness at all stops; and whether the saving is bought
        neither with lateness nor with unserved energy.
    as_given
        The input's own score, if it has partial force; otherwise None.
    history
        The best ``net_kwh`` on time so far, by ``evaluations``, after each sweep.
    slack_saving_percent
        What the same rules save on time if each trip only shares out its slack, at
        full force and with no regard to other trains.
    trips_left_out, trips_kept
        How many trips the import left out of the day; and how many stay as they are,
        since they cannot be driven within the feed's limits.
    """

    schedule: Schedule
    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    delayed_saving_percent: float | None = None
    lateness_s: dict[str, float] | None = None
    history: pd.DataFrame = field(default_factory=pd.DataFrame, compare=False)
    stop_lateness_s: dict[str, float] | None = None
    as_given: Score | None = None
    fair: bool | None = None
    slack_saving_percent: float = 0.0
    trips_left_out: int = 0
    trips_kept: int = 0

    @property
    def reuse_saving_percent(self) -> float:
        """The rest of ``net_saving_percent``, which comes of reusing braking energy."""
        return self.net_saving_percent - self.slack_saving_percent

    def to_dict(self) -> dict[str, Any]:
        """The values that the command prints with ``--json``."""
        names = "slack_saving_percent reuse_saving_percent trips_left_out trips_kept"
        values = super().to_dict() | {key: getattr(self, key) for key in names.split()}
        if self.as_given:
            values["as_given"] = self.as_given.to_dict()
        return values | ({} if self.fair is None else {"fair": self.fair})

    def _notes(self) -> list[str]:
        supply = "DC network" if isinstance(self.original, NetworkScore) else "cascade"
        notes = [
            f"This is on the {supply}. Of the saving on time,"
            f" {self.slack_saving_percent:z.2f} points are only slack shared out, and"
            f" {self.reuse_saving_percent:z.2f} are braking energy reused."
        ]
        if self.trips_left_out:
            notes.append(
                f"The import left {self.trips_left_out} trips out, so the saving is"
                f" that of the other {self.original.trips}."
            )
        if self.trips_kept:
            notes.append(
                f"{self.trips_kept} trips cannot be driven within the feed's limits."
                " They are not retimed, and an export leaves them as published."
            )
        if self.as_given:
            saving = self.optimised.saving_percent(self.as_given)
            notes.append(
                "The input has partial force already. Against it as it stands, the"
                f" saving on time is {saving:z.2f}%. The savings above are against its"
                " times at full force."
            )
        if self.fair is False:
            notes.append(
                f"Trains are over {FAIR_S} s later on average, or get less power, so"
                " some of the saving under delays is bought with that."
            )
        return notes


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
            same = given.names == self.published.names and given.does_the_work_of(
                self.published
            )
            if not same or any(breaches(line, self.rules, given)):
                raise InputError(
                    "start is no retiming of this schedule within these rules. Give"
                    " what retime made of it, or leave start out."
                )
        if times_only:
            pinned = self.rules.frozen[given.trip, None]
            given = replace(given, shares=np.where(pinned, given.shares, 1.0))
        self.given = given.with_enough_force(scorer.runs)
        draws = min(math.ceil(TRAINING_CALLS / len(self.rules.most_s)), 200)
        self.delays = replace(delays, draws=draws, stream=1)
        self.hurrying = Operation(scorer, self.published)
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

    def _later_s(self, operation: Operation) -> Floats:
        """Against the baseline, on more draws than the energy, as they cost little."""
        delays = replace(self.delays, draws=5 * self.delays.draws)
        return operation.lateness_s(delays) - self.hurrying.lateness_s(delays)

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
        return self.scorer(day.with_slack_shared()).saving_percent(self.baseline)

    def search(self, evaluations: int | None, progress: bool) -> Iterator[Trips]:
        """The day after each sweep. The first mends any trip that breaks a rule."""
        day = Day(self.scorer, self.given, self.rules, self._options(progress))
        self._mend(day)
        sweeps = self._sweeps(day, evaluations)
        planned = sum(day.evaluations(trip) for trips in sweeps for trip in trips)
        self.evaluations += planned
        # A second of lateness starts at the price of a second of mean traction.
        second_kwh = self.baseline.traction_kwh / day.loads.length.sum()
        prices_kwh = second_kwh * np.array(FIRST_PRICES)
        with progress_bar("Retiming" if progress else None, planned) as bar:
            yield (retimed := self._trips(day))
            for number, trips in enumerate(sweeps):
                allowance = _blurred(number, len(sweeps))
                if self.delays:
                    operation = self._operation(retimed)
                    if number and self.policy == "hurry":
                        excess_s = self._later_s(operation) - AIM_SHARE * FAIR_S
                        prices_kwh *= 4 ** excess_s.clip(-0.5, 1.5)
                    allowance = delay_allowance(operation, self.delays, prices_kwh)
                day.sweep(trips, allowance, bar=bar)
                done, least_kwh = self.history[-1]
                net_kwh = self.scorer.supply.score(day.loads).net_kwh
                done += sum(map(day.evaluations, trips))
                self.history.append((done, min(least_kwh, net_kwh)))
                yield (retimed := self._trips(day))

    def score(self, retimed: Trips) -> Score:
        """A fresh evaluation on time, with the limit on unserved energy."""
        most_kwh = self.baseline._unserved_kwh + UNSERVED_MARGIN_KWH
        return self.scorer(retimed)._starving(most_kwh)

    def _saves(self, retimed: Trips, score: Score, start: Trips) -> bool:
        """Whether a day is better than the one at the start, and punctual."""
        if not self.delays:
            return score.net_kwh < self.score(start).net_kwh
        operation = self._operation(retimed)
        if (self._later_s(operation) > (1 + AIM_SHARE) / 2 * FAIR_S).any():
            return False
        after = operation.score(self.delays)
        baseline = before = self._baseline_under_delays
        if self.policy != "hurry" or (start.shares != 1).any():
            before = self._operation(start).score(self.delays)
        no_hungrier = after._unserved_kwh <= baseline._unserved_kwh + 1e-6
        return no_hungrier and after.net_kwh <= before.net_kwh

    def result(
        self, evaluations: int | None, progress: bool = False
    ) -> tuple[Trips, Score]:
        """The last sweep that passes every check, with its score; or else the input."""
        mended, *swept = self.search(evaluations, progress)
        faults = [fault for _, fault in self._faults(mended)]
        for retimed in reversed(swept):
            score = self.score(retimed)
            supply_holds = score.feasible or not self.baseline.feasible
            if not supply_holds or self._faults(retimed):
                continue
            if faults or self._saves(retimed, score, mended):
                return retimed, score
        if faults:
            raise InputError(
                "No retiming keeps the rules. Loosen the pins and the limits on"
                " runtimes, or runtime_change_range_s and max_shift_s in line.toml.",
                *faults,
            )
        return mended, self.score(mended)


def _blurred(sweep: int, sweeps: int) -> DelayAllowance:
    """On time: a blur that narrows to none for the last two sweeps."""
    if sweep >= sweeps - 2:
        return ON_TIME
    width_s = BLUR_S * (1 - sweep / (sweeps - 2))
    blur = np.exp(-0.5 * (np.arange(-20, 21) / width_s) ** 2)
    return ON_TIME._replace(blur=blur / blur.sum(), exact=False)


@kinds_checked
def retime(
    line: Line,
    schedule: Schedule | None = None,
    *,
    supply: str | None = None,
    dwell_sd_s: float = 0.0,
    delay_s: float = 0.0,
    draws: int = DRAWS,
    seed: int = 0,
    evaluations: int | None = None,
    pin_stations: Sequence[str] = (),
    pin_trips: Sequence[str] = (),
    pin_windows: Sequence[tuple[int, int]] = (),
    min_runtime_s: Mapping[tuple[str, str], int] | None = None,
    max_runtime_s: Mapping[tuple[str, str], int] | None = None,
    progress: bool = False,
    run_sd_s: float = 0.0,
    start_delay_s: float = 0.0,
    policy: str = "hurry",
    profiles: int | None = None,
    times_only: bool = False,
    never_early: bool = False,
    step_m: float = STEP_M,
    start: Schedule | None = None,
) -> Retimed:
    """Choose each trip's runtimes and forces for the least net energy over a day.

    Each trip keeps its first departure, its last arrival and its dwells.
    ``docs/day.md`` gives all the rules.

    Parameters
    ----------
    line
        From ``load_line``.
    schedule
        By default the line's own, or else one made from its timetable.
    supply
        ``"network"`` or ``"cascade"``; by default the network, where the line has one.
    dwell_sd_s, delay_s, draws
        As for ``evaluate``. With delays, the mean energy under them is minimised, and
        the result is judged on ``draws`` draws that the search has not seen.
    seed
        The same seed gives the same result, on any number of cores.
    evaluations
        The budget. An evaluation solves the supply for the seconds of one run, and a
        visit to a trip makes seven for each of its runs. By default each trip gets four
        visits.
    pin_stations, pin_trips
        Codes of stations whose times must not move, and names of trips that must not
        change.
    pin_windows
        Pairs of seconds after midnight, between which no published time may move.
    min_runtime_s, max_runtime_s
        Limits for some sections, as in ``{("SJZ", "LJY"): 120}``.
    progress
        Whether to show a progress bar.
    run_sd_s, start_delay_s, policy, profiles
        As for ``evaluate``: the operation that the schedule is made for. The baseline
        always hurries.
    times_only
        Whether to keep full force, so that the times alone give the saving.
    never_early
        Whether no departure may be earlier than published.
    step_m
        The step in m in which the motion is integrated.
    start
        An earlier retiming of the same schedule, from which to go on.
    """
    began = time.perf_counter()
    scorer = Scorer(line, supply, "optimal", step_m)
    delays = Delays(dwell_sd_s, delay_s, run_sd_s, start_delay_s, draws, seed)
    if evaluations is not None:
        evaluations = require_whole("The number of evaluations", evaluations, 1, 10**10)
    schedule = schedule or schedule_of(line)
    pins = Pins(
        pin_stations,
        pin_trips,
        pin_windows,
        min_runtime_s or {},
        max_runtime_s or {},
        never_early,
        feed_limits(line, schedule),
    )
    search = Retiming(
        scorer, schedule, pins, delays, policy, profiles, times_only, start
    )
    retimed, score = search.result(evaluations, progress)
    delayed: dict[str, Any] = {}
    if delays:
        operation = operate(scorer, retimed, delays, policy, profiles, search.yardstick)
        before, after = search.hurrying.score(delays), operation.score(delays)
        delayed = delayed_attributes(before, after) | {"fair": after.is_fair(before)}
    has_partial_force = (search.given.shares != 1).any()
    return Retimed(
        to_schedule(line, retimed),
        search.baseline,
        score,
        search.evaluations,
        time.perf_counter() - began,
        history=pd.DataFrame(search.history, columns=["evaluations", "net_kwh"]),
        as_given=search.score(search.given) if has_partial_force else None,
        slack_saving_percent=search.slack_saving_percent(),
        trips_left_out=line.trips_left_out,
        trips_kept=search.trips_kept,
        **delayed,
    )
