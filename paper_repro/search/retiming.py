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
from dataclasses import dataclass, replace

import numpy as np

from paper_repro.driving.course import STEP_M
from paper_repro.driving.solver import Solver
from paper_repro.line import Line
from paper_repro.operation.loads import solve_loads
from paper_repro.schedule import Schedule
from paper_repro.search.day.menu import menu_of
from paper_repro.search.day.outlook import outlook_of
from paper_repro.search.day.rules import Pins, breaches, rules_of
from paper_repro.search.day.sweeps import ON_TIME, Day, Outlook
from paper_repro.search.optimisation import Saving, compare_under_delays
from paper_repro.supply.evaluation import DRAWS, require_supply, score_day, starvation
from paper_repro.supply.metered import under_delays, usual_supply
from paper_repro.supply.network import UNSERVED_MARGIN_KWH
from paper_repro.supply.score import Score
from paper_repro.support.errors import InputError, require_whole
from paper_repro.support.parallel import progress_bar
from paper_repro.trips.delays import Delays, Operation, with_enough_force
from paper_repro.trips.schedules import (
    at_full_force,
    require_drivable,
    schedule_of,
    schedule_service,
    to_schedule,
)
from paper_repro.trips.service import Service

SWEEPS = 4
"""The usual budget, in visits to each trip."""
BLUR_S = 4.0
"""The standard deviation of the first sweep's blur, on time."""
LATER_S = 2.0
"""Under delays, trains may end this much later on average than the published day's."""
AIM_S = 1.5
"""The search aims at this, since other draws will differ a little."""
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
    """

    schedule: Schedule
    original: Score
    optimised: Score
    evaluations: int
    seconds: float
    delayed_saving_percent: float | None = None
    lateness_s: dict[str, float] | None = None


class Retiming:
    """One search, from the published trips to a result that has been checked."""

    def __init__(
        self,
        line: Line,
        schedule: Schedule,
        supply: str,
        pins: Pins,
        delays: Delays,
        step_m: float = STEP_M,
    ) -> None:
        self.line, self.supply, self.step_m = line, supply, step_m
        self.published = at_full_force(schedule_service(line, schedule))
        self.solver = Solver(line, self.published.control, step_m)
        require_drivable(self.solver, schedule, self.published)
        self.rules = rules_of(line, self.published, pins)
        self.loads = solve_loads(self.solver, self.published)
        self.baseline = score_day(line, self.loads, supply)
        draws = min(math.ceil(TRAINING_CALLS / len(self.rules.most_s)), 200)
        self.delays = replace(delays, draws=draws, stream=1)
        self.evaluations = 0

    def _lateness_s(self, service: Service) -> float:
        """On more draws than the energy, since they cost little."""
        delays = replace(self.delays, draws=10 * self.delays.draws)
        return Operation(self.line, service, self.solver).lateness_s(delays)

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

    def _drivable(self, service: Service) -> Service:
        """The menu's loads are rounded, so a run may need full force after all."""
        trips = tuple(
            trip._replace(
                legs=tuple(with_enough_force(self.solver, leg) for leg in trip.legs)
            )
            for trip in service.trips
        )
        return replace(service, trips=trips)

    def search(self, evaluations: int | None, progress: bool) -> Iterator[Service]:
        """The day after each sweep.

        The first mends any published trip that breaks a rule.
        """
        menu, coefficients = menu_of(self.line, self.published, self.step_m, progress)
        day = Day(self.line, self.published, self.loads, self.rules, menu, self.supply)
        sweeps = self._sweeps(day, evaluations)
        broken = {trip for trip, _ in breaches(self.line, self.rules, self.published)}
        broken_trips = sorted(trip for trip in broken if not self.rules.frozen[trip])
        self.evaluations = sum(
            day.evaluations(trip) for trips in [broken_trips, *sweeps] for trip in trips
        )
        with progress_bar("Retiming" if progress else None, self.evaluations) as bar:
            day.sweep(broken_trips, ON_TIME, bar, must=True)
            yield (service := self._drivable(day.service(coefficients)))
            # A second of lateness starts at the price of a second of mean traction.
            lateness_kwh = self.baseline.traction_kwh / self.loads.length.sum()
            aim_s = self._lateness_s(self.published) + AIM_S if self.delays else 0.0
            for number, trips in enumerate(sweeps):
                if self.delays:
                    operation = Operation(self.line, service, self.solver)
                    outlook = outlook_of(operation, self.delays, lateness_kwh)
                else:
                    outlook = _blurred(number, len(sweeps))
                day.sweep(trips, outlook, bar)
                yield (service := self._drivable(day.service(coefficients)))
                if self.delays:
                    lateness_kwh *= 4 ** np.clip(
                        self._lateness_s(service) - aim_s, -0.5, 1.5
                    )

    def score(self, service: Service) -> Score:
        """A fresh evaluation on time, with the limit on unserved energy."""
        score = score_day(self.line, solve_loads(self.solver, service), self.supply)
        most_kwh = getattr(self.baseline, "unserved_kwh", 0.0) + UNSERVED_MARGIN_KWH
        return score._breaking(*starvation(score, most_kwh))

    def _holds_under_delays(self, service: Service) -> bool:
        if (
            self._lateness_s(service)
            > self._lateness_s(self.published) + (AIM_S + LATER_S) / 2
        ):
            return False
        before, after = (
            under_delays(self.solver, one, self.supply, self.delays)
            for one in (self.published, service)
        )
        no_hungrier = after.unserved_kwh.mean() <= before.unserved_kwh.mean() + 1e-6
        return bool(no_hungrier and after.net_kwh.mean() <= before.net_kwh.mean())

    def result(
        self, evaluations: int | None, progress: bool = False
    ) -> tuple[Service, Score]:
        """The last sweep that passes every check, with its score."""
        mended, *swept = self.search(evaluations, progress)
        for service in reversed(swept):
            score = self.score(service)
            supply_holds = score.feasible or not self.baseline.feasible
            saves = (
                self._holds_under_delays(service)
                if self.delays
                else score.net_kwh < self.baseline.net_kwh
            )
            if (
                supply_holds
                and saves
                and not any(breaches(self.line, self.rules, service))
            ):
                return service, score
        if faults := [fault for _, fault in breaches(self.line, self.rules, mended)]:
            raise InputError(
                "No retiming keeps the rules. Loosen the pins and the limits on"
                " runtimes, or runtime_change_range_s and max_shift_s in line.toml.",
                *faults,
            )
        return mended, self.score(mended)


def _blurred(sweep: int, sweeps: int) -> Outlook:
    """On time: a blur that narrows to none for the last two sweeps."""
    if sweep >= sweeps - 2:
        return ON_TIME
    width_s = BLUR_S * (1 - sweep / (sweeps - 2))
    blur = np.exp(-0.5 * (np.arange(-20, 21) / width_s) ** 2)
    return ON_TIME._replace(blur=blur / blur.sum(), exact=False)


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
    """
    began = time.perf_counter()
    supply = supply or usual_supply(line)
    require_supply(line, supply)
    delays = Delays(dwell_sd_s, delay_s, draws, seed)
    if evaluations is not None:
        evaluations = require_whole("The number of evaluations", evaluations, 1, 10**10)
    pins = Pins(
        pin_stations, pin_trips, pin_windows, min_runtime_s or {}, max_runtime_s or {}
    )
    search = Retiming(line, schedule or schedule_of(line), supply, pins, delays)
    service, score = search.result(evaluations, progress)
    solvers = (Solver(line, service.control), search.solver)
    delayed = compare_under_delays(solvers, (search.published, service), supply, delays)
    seconds = time.perf_counter() - began
    return Retimed(
        to_schedule(line, service),
        search.baseline,
        score,
        search.evaluations,
        seconds,
        **delayed,
    )
