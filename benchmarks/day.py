"""Retiming: a step of it beside a fresh evaluation, and ten times the trips."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from benchmarks.timing import Row, seconds
from paper_repro import Schedule, evaluate
from paper_repro.driving.course import STEP_M
from paper_repro.line import Line
from paper_repro.operation.loads import drive_service
from paper_repro.search.day.menu import Menu, menu_of
from paper_repro.search.day.rules import Pins, rules_of
from paper_repro.search.day.sweeps import ON_TIME, Day
from paper_repro.trips.schedules import schedule_of, schedule_service
from paper_repro.trips.service import Service

SAMPLED_TRIPS = 20


def _day(line: Line, service: Service, menu: Menu) -> Day:
    rules = rules_of(line, service, Pins())
    return Day(line, service, drive_service(line, service), rules, menu, "network")


def moves(line: Line) -> list[Row]:
    """A visit replans a whole trip, and counts as many moves of one run each."""
    schedule = schedule_of(line)
    service = schedule_service(line, schedule)
    day = _day(line, service, menu_of(line, service, STEP_M, False)[0])
    trips = range(1, len(service.trips), len(service.trips) // SAMPLED_TRIPS)
    day.visit(0, ON_TIME)
    took = seconds(lambda: list(map(partial(day.visit, outlook=ON_TIME), trips)))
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
    menu, _ = menu_of(line, service, STEP_M, False)

    def retime() -> None:
        day = _day(line, service, menu)
        for trip in range(0, len(service.trips), 25):
            day.visit(trip, ON_TIME)

    yield "evaluate a schedule", lambda: evaluate(line, schedule, supply="network")
    yield "retime", retime
