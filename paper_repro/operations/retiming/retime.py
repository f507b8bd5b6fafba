"""``retime``: a real day's schedule, changed by seconds to need less energy."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import mode
from typing import Unpack

import numpy as np
import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.energy.balance import PARTS, balance_table
from paper_repro.energy.money import YEARLY, Year, a_year, about_prices, amount, or_none
from paper_repro.energy.plans import (
    require_drivable,
    schedule_of,
    to_schedule,
    trips_of,
)
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.operations.retiming.judge import Judge
from paper_repro.operations.retiming.rules import Pins, breaches, feed_limits, rules_of
from paper_repro.operations.retiming.search import Retiming
from paper_repro.operations.run_options import run_options
from paper_repro.operations.running.delays import (
    DRAWS,
    Delays,
    Spreads,
    takes_spreads,
)
from paper_repro.operations.running.policies import POLICIES
from paper_repro.operations.saving import Saving
from paper_repro.schedule import Schedule
from paper_repro.schema import ALL_CONTROLS, Prices
from paper_repro.support.compiled import Bools
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_whole,
    warn,
)
from paper_repro.support.labels import column_in_words

RECOVERY = {"table": "an on-board lookup table", "live": "live control"}
"""What each policy needs."""
CONTROLS = {
    "regenerative": ": trains coast, and then brake with their motors",
    "optimal": ": trains coast, and then brake at full force",
}


@dataclass(frozen=True, repr=False)
class Retimed(Saving):
    """What ``retime`` finds: a ``Saving`` against the published day, as driven today.

    Attributes
    ----------
    schedule
        The result, with every stop.
    control, policy
        How the trips must be driven to get the saving, and what a late train must do.
        The schedule records the control too.
    as_given
        The input's own score, if it has partial force or a control; otherwise None.
    balance
        A table of where the net energy goes, before and after, as trains really run.
    burnt_percent
        How many points more would be saved if no braking energy were burnt at all.
    trips_left_out, trips_kept
        How many trips the import left out of the day; and how many stay as they are,
        since they cannot be driven within the feed's limits.
    binding
        If the input stays as it is, the rule that stands in the way; otherwise None.
    saved_kwh_per_day, saved_money_per_year, currency
        The saving as the trains really run, at the line's ``Prices``. The money is None
        where a price is lacking. A charge on demand is not in it.
    """

    schedule: Schedule
    prices: Prices
    year: Year
    control: str
    policy: str
    balance: pd.DataFrame = field(compare=False)
    as_given: Score | None = None
    trips_left_out: int = 0
    trips_kept: int = 0
    binding: str | None = None

    FURTHER_KEYS = (
        "as_given control policy burnt_percent trips_left_out trips_kept binding"
        " saved_kwh_per_day saved_money_per_year currency"
    )

    @property
    def saved_kwh_per_day(self) -> float:
        return self.as_run.saved_kwh

    @property
    def saved_money_per_year(self) -> float | None:
        return or_none(self.year.money)

    @property
    def currency(self) -> str:
        return self.prices.currency

    @property
    def burnt_percent(self) -> float:
        kwh = self.balance.set_index("part")
        return 100 * kwh.after_kwh[PARTS["burnt"]] / kwh.before_kwh.iloc[-1]

    def _answer(self) -> str:
        ran = self.as_run
        driving = ["regenerative control"] if self.control == "regenerative" else []
        driving += [RECOVERY[self.policy]] if self.policy in RECOVERY else []
        change = "The new times"
        if self.binding:
            change = f"The times stay as they are, since {self.binding}. These times"
        if driving:
            change += f", together with {' and '.join(driving)},"
        if ran.saved_kwh < 0:
            return (
                f"{change} use {amount(-ran.saved_kwh)} kWh a day more than today,"
                f" which is {-ran.saving_percent:.2f}% of the trains' net energy."
            )
        return (
            f"{change} save {amount(ran.saved_kwh)} kWh a day, which is"
            f" {ran.saving_percent:.2f}% of the trains' net energy."
        )

    def _money(self) -> str:
        sentences = []
        words = {
            "The cost of energy": self.year.money,
            "The charge on demand": self.year.demand_money,
        }
        for cost, money in words.items():
            if or_none(money) is not None:
                way = "rises" if money < 0 else "falls"
                sentences.append(
                    f"{cost} {way} by {amount(abs(money))} {self.currency} a year."
                )
        return " ".join([*sentences, *about_prices(self.prices, YEARLY)])

    def _basis(self) -> list[str]:
        """What the saving rests on."""
        days = "All trains are on time."
        if self.delays:
            days = (
                f"The saving is the mean of {self.as_run.draws} simulated days, on"
                f" which {self.delays}. With all trains on time, it would be"
                f" {self.net_saving_percent:z.2f}%."
            )
        notes = [
            "The baseline is the published schedule as the line is driven today,"
            f" {self.original.SUPPLY}. The new schedule must be driven under"
            f" {self.control} control{CONTROLS.get(self.control, '')}.",
            days,
            "The inputs are exactly as given. `interval` varies the uncertain ones.",
            *self.stand_ins,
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
        if overtaking := len(self.schedule.own_track):
            notes.append(
                f"{overtaking} trips overtake. They count, and keep their times."
            )
        if self.as_given:
            saving = self.optimised.saving_percent(self.as_given)
            notes.append(
                "The input schedule names a way of driving of its own. Against the"
                f" input as it stands, the saving on time is {saving:z.2f}%."
            )
        return [*notes, f"The search took {self.evaluations:,} evaluations."]

    def __repr__(self) -> str:
        faults = (*self.optimised.violations, *self.delayed_violations)
        table = self.balance.rename(columns=column_in_words)
        lines = [
            self._answer(),
            self._money(),
            self.as_run.verdict,
            *(f"Not feasible: {fault}." for fault in dict.fromkeys(faults)),
            "\nWhere the day's energy goes, with each figure rounded:",
            table.to_string(index=False, float_format="{:z,.0f}".format),
            "If no braking energy were burnt at all, the saving would be"
            f" {self.burnt_percent:.1f} percentage points higher.",
            "\nWhat this rests on:",
            *(f"- {note}" for note in self._basis()),
        ]
        return "\n".join(lines)


def _planned(
    line: Line, given: Trips, frozen: Bools, pinned: Sequence[str], control: str
) -> Trips:
    """Some trips at full force under a control.

    One that is ``frozen`` keeps its force, and one that is ``pinned`` its control too.
    """
    require_choice("control", control, ALL_CONTROLS)
    control = "" if control == line.control else control
    own = zip(given.names, given.controls, strict=True)
    return replace(
        given,
        controls=tuple(old if name in pinned else control for name, old in own),
        coefficients=np.where(frozen[given.trip, None], given.coefficients, 1.0),
    )


@takes_spreads
@kinds_checked
def retime(
    line: Line,
    schedule: Schedule | None = None,
    *,
    supply: str | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    evaluations: int | None = None,
    pin_stations: Sequence[str] = (),
    pin_trips: Sequence[str] = (),
    pin_windows: Sequence[tuple[int, int]] = (),
    min_runtime_s: Mapping[tuple[str, str], int] | None = None,
    max_runtime_s: Mapping[tuple[str, str], int] | None = None,
    progress: bool = False,
    policy: str = "hurry",
    profiles: int | None = None,
    times_only: bool = False,
    never_early: bool = False,
    step_m: float = STEP_M,
    start: Schedule | None = None,
    control: str | None = None,
    on_time: bool = False,
    **spreads: Unpack[Spreads],
) -> Retimed:
    """Choose each trip's runtimes for the least net energy over a day.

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
    draws
        The mean energy under the ``Spreads`` is minimised, and one that is not given is
        the line's own. The result is judged on so many draws that the search has not
        trained on.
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
    policy, profiles
        As for ``evaluate``: the operation that the schedule is made for. The baseline
        always hurries.
    times_only
        Whether to plan for the line's own control, so that the times alone give the
        saving.
    control
        The control to plan for; by default regenerative control.
    never_early
        Whether no departure may be earlier than published.
    step_m
        The step in m in which the motion is integrated.
    start
        An earlier retiming of the same schedule, from which to go on.
    on_time
        Whether to retime for punctual trains: the spreads that are not given are 0.
    """
    began = time.perf_counter()
    require_choice("policy", policy, POLICIES)
    scorer = Scorer(line, supply, step_m=step_m)
    if times_only and control not in (None, line.control):
        remedy = "Leave one of them out."
        raise InputError(
            f"times_only keeps {line.control} control, not {control}. {remedy}"
        )
    control = control or (line.control if times_only else "regenerative")
    delays = Delays.of(line, on_time, draws=draws, seed=seed, **spreads)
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
    given = trips_of(line, schedule)
    published = given.as_today()
    require_drivable(scorer.runs, schedule, published)
    rules = rules_of(line, published, pins)
    if start:
        given = trips_of(line, start)
        same = given.names == published.names and given.does_the_work_of(published)
        if not same or any(breaches(line, rules, given)):
            raise InputError(
                "start is no retiming of this schedule within these rules. Give what"
                " retime made of it, or leave start out."
            )
    planned = _planned(line, given, rules.frozen, pin_trips, control)
    # The database comes first, since the judge's days then take their runs from it.
    further_s = min(int(rules.astray_s.max()), line.max_shift_s)
    around = replace(published, controls=planned.controls)
    options = run_options(scorer.runs, around, further_s, progress)
    judge = Judge(scorer, published, delays, policy, profiles)
    warn(judge.on_time.warnings())
    search = Retiming(judge, planned, rules, options, progress)
    retimed, judged, binding = search.result(evaluations, given.controls)
    given = given.with_enough_force(scorer.runs)
    return Retimed(
        to_schedule(line, retimed),
        prices=line.prices,
        year=a_year(line.prices, judge.judged.bought, judged.bought),
        original=judge.on_time,
        optimised=scorer(retimed).checked_for_unserved(judge.on_time),
        evaluations=search.evaluations,
        history=pd.DataFrame(search.history, columns=["evaluations", "net_kwh"]),
        control=mode(retimed.controls) or line.control,
        policy=policy,
        balance=balance_table(judge.judged.balance_kwh, judged.balance_kwh),
        as_given=None if given.are_as_today else scorer(given),
        trips_left_out=line.trips_left_out,
        trips_kept=search.trips_kept,
        binding=binding.value if binding else None,
        as_run=judged.against(judge.judged),
        delays=str(delays) if delays else None,
        delayed_violations=judged.violations if delays else (),
        stand_ins=line.stand_ins,
        seconds=time.perf_counter() - began,
    )
