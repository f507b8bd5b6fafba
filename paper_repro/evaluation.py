"""``evaluate``: the one door to every score, on time or as a day really runs."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from paper_repro.day.own_policy import Controller
from paper_repro.day.policies import operate
from paper_repro.driving.course import STEP_M
from paper_repro.driving.given import Driver
from paper_repro.driving.solver import Solver
from paper_repro.files.disturbances import read_disturbances
from paper_repro.line import Line
from paper_repro.operation.loads import solve_loads
from paper_repro.schedule import Schedule
from paper_repro.supply.evaluation import DRAWS, score_loads
from paper_repro.supply.score import NetworkScore, Score
from paper_repro.supply.supplies import supply_of
from paper_repro.support.errors import InputError, kinds_checked
from paper_repro.support.parallel import in_threads
from paper_repro.timetable import Timetable, original_timetable
from paper_repro.trips.delays import Delays
from paper_repro.trips.dispatch import mean_lateness_s
from paper_repro.trips.schedules import require_drivable, service_of


def _mean(on_time: Score, draws: Iterable[Score]) -> Score:
    """The mean of the draws, with the constraints as they are on time."""
    values = []
    flows = []
    first = None
    for score in draws:
        first = first or score
        values.append(score.to_dict())
        flows.append(score._flows)
    means: dict[str, Any] = {"_flows": sum(flows[1:], flows[0]) / len(flows)}
    for name, value in values[0].items():
        if isinstance(value, float):
            means[name] = float(np.mean([one[name] for one in values]))
    if isinstance(first, NetworkScore):
        by_site = np.mean([one["substation_kwh"] for one in values], axis=0)
        means |= {"substation_kwh": tuple(by_site.tolist()), "_flow": first._flow}
    return replace(on_time, **means)


@kinds_checked
def evaluate(
    line: Line,
    timetable: Timetable | Schedule | None = None,
    *,
    step_m: float = STEP_M,
    supply: str = "cascade",
    schedule: Schedule | None = None,
    control: str | Driver | None = None,
    dwell_sd_s: float = 0.0,
    delay_s: float = 0.0,
    draws: int = DRAWS,
    seed: int = 0,
    run_sd_s: float = 0.0,
    start_delay_s: float = 0.0,
    policy: str | Controller = "hurry",
    profiles: int | None = None,
    disturbances: str | Path | None = None,
) -> Score:
    """Score a timetable or a schedule. One that breaks a constraint says so.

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
        line's DC circuit, and gives a ``NetworkScore``.
    schedule
        A day to score in place of a timetable, such as ``line.schedule``.
    control
        How the runs are driven: see ``drive``. By default a timetable has its own, and
        a schedule optimal control. It may also be your own function of ``line, origin,
        destination, runtime_s``, which returns a table of ``position_m`` and
        ``speed_kmh``.
    dwell_sd_s, delay_s
        The standard deviation of each dwell, and a mean overrun on top, in s. With
        either, every figure is the mean over the draws, and the constraints are those
        on time.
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

    Raises
    ------
    InputError
        If the times are another line's, or a run cannot be driven.
    """
    carrier = supply_of(line, supply)
    delays = Delays(dwell_sd_s, delay_s, draws, seed, 0, run_sd_s, start_delay_s)
    if timetable and schedule:
        raise InputError("Both a timetable and a schedule are given. Give one of them.")
    plan = schedule or timetable or original_timetable(line)
    service = service_of(line, plan)
    solver = Solver(line, control or service.control, step_m)
    if isinstance(plan, Schedule):
        require_drivable(solver, plan, service)
    controlled = policy != "hurry" or profiles is not None
    if controlled and isinstance(plan, Timetable):
        raise InputError(
            "A policy and profiles are for a day's schedule. Give one, such as the"
            " line's schedule.csv or the file of `export stop-times`."
        )
    on_time = score_loads(line, plan, solve_loads(solver, service), carrier, step_m)
    if not (delays or controlled or disturbances):
        return replace(on_time, _service=service)
    operation = operate(solver, service, carrier, delays, policy, profiles)
    if disturbances:
        met = [read_disturbances(Path(disturbances), operation.draws)]
    else:
        met = operation.each_draw(delays)
    days = in_threads(operation.run, met, workers=1 if callable(policy) else -1)
    scores = (carrier.score(solve_loads(solver, operation.as_run(day))) for day in days)
    last_s, stops_s = mean_lateness_s(days).tolist()
    return replace(
        _mean(on_time, scores),
        lateness_s=last_s,
        stop_lateness_s=stops_s,
        _service=operation.as_run(days[0]),
    )
