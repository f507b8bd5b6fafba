"""``evaluate``: the score of a timetable or schedule, on time or as it really runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from paper_repro.driving.course import STEP_M
from paper_repro.driving.runs import Driver
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import scorer_for
from paper_repro.line import Line
from paper_repro.operations.running.delays import DRAWS, SPREADS, Delays
from paper_repro.operations.running.policies import operate
from paper_repro.schedule import Schedule
from paper_repro.support.errors import InputError, kinds_checked, warn
from paper_repro.timetable import Timetable, original_timetable


@kinds_checked
def evaluate(
    line: Line,
    timetable: Timetable | Schedule | None = None,
    *,
    step_m: float = STEP_M,
    supply: str | None = None,
    schedule: Schedule | None = None,
    control: str | Driver | None = None,
    dwell_sd_s: float | None = None,
    delay_s: float | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    run_sd_s: float | None = None,
    start_delay_s: float | None = None,
    policy: str | Callable[..., Any] = "hurry",
    profiles: int | None = None,
    disturbances: str | Path | None = None,
    on_time: bool = False,
) -> Score:
    """Score a timetable or a schedule. One that breaks a constraint says so.

    The times are scored as they stand. With any spread, policy or profiles, the score
    is the mean on the line's everyday day, in which a given spread replaces only its
    own.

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
        How the runs are driven: see ``drive``. By default a timetable has its own, and
        a schedule optimal control. It may also be your own function of ``line, origin,
        destination, runtime_s``, which returns a table of ``position_m`` and
        ``speed_kmh``.
    dwell_sd_s, delay_s
        The standard deviation of each dwell, and a mean overrun on top, in s. The
        supply's limits must hold in each draw.
    draws, seed
        How many draws of delays, and which.
    run_sd_s, start_delay_s
        The standard deviation of each runtime, and the mean delay of a trip's start, in
        s. They disturb the day as the two above do.
    policy
        What a schedule's train does at each departure: ``"hurry"``, ``"table"``,
        ``"live"``, or your own function from a ``Departure`` to a ``Choice``.
    profiles
        How many different runs each section may have; by default any.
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
    scorer = scorer_for(line, plan, supply, control, step_m)
    score = scorer.on_time(plan)
    warn(score.warnings())
    given = (dwell_sd_s, delay_s, run_sd_s, start_delay_s)
    if given == (None,) * len(given) and not (controlled or disturbances):
        return score
    spreads = dict(zip(SPREADS, given, strict=True))
    delays = Delays.of(line, on_time, **spreads, draws=draws, seed=seed)
    if not (delays or controlled or disturbances):
        return score
    operation = operate(scorer, score.service, delays, policy, profiles)
    return operation.score(delays, score, disturbances)
