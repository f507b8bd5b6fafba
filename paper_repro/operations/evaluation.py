"""``evaluate``: the score of a timetable or schedule, on time or as it really runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Unpack

from paper_repro.driving.course import STEP_M
from paper_repro.driving.runs import Driver
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import scorer_for
from paper_repro.line import Line
from paper_repro.operations.running.delays import (
    DRAWS,
    Delays,
    Spreads,
    takes_spreads,
)
from paper_repro.operations.running.policies import control_for, operate
from paper_repro.schedule import Schedule
from paper_repro.support.errors import InputError, kinds_checked, warn
from paper_repro.timetable import Timetable, original_timetable


@takes_spreads
@kinds_checked
def evaluate(
    line: Line,
    timetable: Timetable | Schedule | None = None,
    *,
    step_m: float = STEP_M,
    supply: str | None = None,
    schedule: Schedule | None = None,
    control: str | Driver | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    policy: str | Callable[..., Any] = "hurry",
    profiles: int | None = None,
    disturbances: str | Path | None = None,
    on_time: bool = False,
    **spreads: Unpack[Spreads],
) -> Score:
    """Score a timetable or a schedule. One that breaks a constraint says so.

    The times are scored as they stand. With any of the ``Spreads``, a policy or
    profiles, the score is the mean on the line's typical day, in which a given spread
    replaces only its own. The supply's limits must then hold in each draw.

    Parameters
    ----------
    line
        From ``load_line``.
    timetable
        By default the original, for the paper's period.
    step_m
        The step in m in which the motion is integrated.
    supply
        ``"cascade"`` is the paper's model of isolated intervals. ``"network"`` is the
        line's DC circuit, and gives a ``NetworkScore``. By default a timetable gets the
        cascade, and a schedule the network where there is one.
    schedule
        A day to score in place of a timetable, such as ``line.schedule``.
    control
        How the runs are driven: see ``drive``. By default a timetable or a trip has its
        own, or else the line's; the policies ``"table"`` and ``"live"`` drive under
        regenerative control. It may also be your own function of ``line, origin,
        destination, runtime_s``, which returns a table of ``position_m`` and
        ``speed_kmh``.
    draws, seed
        How many draws of delays, and which.
    policy
        What a schedule's train does at each departure: ``"hurry"``, ``"table"``,
        ``"live"``, or your own function from a ``Departure`` to a ``Choice``.
    profiles
        How many different runtimes each section may have; by default any.
    disturbances
        A CSV file with one day's disturbances, in place of the draws.
    on_time
        Whether the spreads that are not given are 0, in place of the line's.

    Raises
    ------
    InputError
        If the times are another line's, or a run cannot be driven.

    Warns
    -----
    UserWarning
        If trains go without much of their power.
    """
    if timetable and schedule:
        raise InputError("Both a timetable and a schedule are given. Give one of them.")
    plan = schedule or timetable or original_timetable(line)
    controlled = policy != "hurry" or profiles is not None
    if controlled and isinstance(plan, Timetable):
        raise InputError(
            "A policy and profiles are for a day's schedule. Give one, such as the"
            " line's schedule.csv or the file of `export stop-times`."
        )
    delays = Delays.of(line, on_time, draws=draws, seed=seed, **spreads)
    control = control_for(policy, control)
    if isinstance(plan, Schedule) and not callable(control):
        plan = plan.under(control)
    scorer = scorer_for(line, plan, supply, control, step_m)
    score = scorer.on_time(plan)
    warn(score.warnings())
    any_given = any(size is not None for size in spreads.values())
    if not ((any_given and delays) or controlled or disturbances):
        return score
    operation = operate(scorer, score.service, delays, policy, profiles)
    return operation.score(delays, score, disturbances)
