"""Retiming: a step of it beside a fresh evaluation, and ten times the trips."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from benchmarks.timing import Row, seconds
from paper_repro import Schedule, evaluate
from paper_repro.day.options import RunOptions, run_options
from paper_repro.day.policies import operate
from paper_repro.day.rules import Pins, rules_of
from paper_repro.day.sweeps import ON_TIME, Day
from paper_repro.driving.course import STEP_M
from paper_repro.driving.solver import Solver
from paper_repro.line import Line
from paper_repro.operation.loads import drive_service, solve_loads
from paper_repro.supply.network import power_flow
from paper_repro.supply.supplies import supply_of
from paper_repro.trips.delays import Delays
from paper_repro.trips.schedules import schedule_of, schedule_service
from paper_repro.trips.service import Service

SAMPLED_TRIPS = 20


def _day(line: Line, service: Service, options: RunOptions) -> Day:
    rules = rules_of(line, service, Pins())
    return Day(
        line, service, drive_service(line, service), rules, options, supply_of(line)
    )


def moves(line: Line) -> list[Row]:
    """A visit replans a whole trip, and counts as many moves of one run each."""
    schedule = schedule_of(line)
    service = schedule_service(line, schedule)
    day = _day(line, service, run_options(line, service, STEP_M, False))
    trips = range(1, len(service.trips), len(service.trips) // SAMPLED_TRIPS)
    day.visit(0, ON_TIME)
    took = seconds(lambda: list(map(partial(day.visit, allowance=ON_TIME), trips)))
    afresh = seconds(lambda: evaluate(line, schedule, supply="network"), 5)
    against = "Evaluating the day afresh"
    return [
        (
            "Retiming, one evaluation",
            against,
            took / sum(map(day.evaluations, trips)),
            afresh,
            "",
        ),
        ("Retiming, a whole trip's visit", against, took / len(trips), afresh, ""),
    ]


def live_day(line: Line) -> Row:
    """All of a day's choices under everyday disturbances, once the prices are tuned."""
    service = schedule_service(line, schedule_of(line))
    solver = Solver(line, service.control)
    everyday = Delays(dwell_sd_s=10, run_sd_s=3, start_delay_s=20)
    live = operate(solver, service, supply_of(line), everyday, "live")
    draw = live.draws.draw(everyday, 0)
    loads = solve_loads(solver, service)
    flow_s = seconds(lambda: power_flow(line, loads), 5)
    live_s = seconds(lambda: live.run(draw), 2)
    check = f"{live_s / flow_s:.1f} load flows"
    return "A day of live control", "The day's load flow", live_s, flow_s, check


def days_in_a_row(schedule: Schedule, copies: int) -> Schedule:
    """The same trips on so many days."""
    return Schedule(
        tuple(
            trip._replace(
                name=f"{trip.name}/{copy}",
                stops=tuple(
                    stop._replace(
                        arrival_s=stop.arrival_s + 86_400 * copy,
                        departure_s=stop.departure_s + 86_400 * copy,
                    )
                    for stop in trip.stops
                ),
            )
            for copy in range(copies)
            for trip in schedule.trips
        )
    )


def jobs(line: Line, copies: int) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Evaluating so many days, and a retiming that visits 1 trip in 25."""
    schedule = days_in_a_row(schedule_of(line), copies)
    service = schedule_service(line, schedule)
    options = run_options(line, service, STEP_M, False)

    def retime() -> None:
        day = _day(line, service, options)
        for trip in range(0, len(service.trips), 25):
            day.visit(trip, ON_TIME)

    yield "evaluate a schedule", lambda: evaluate(line, schedule, supply="network")
    yield "retime", retime
