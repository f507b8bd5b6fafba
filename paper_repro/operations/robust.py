"""The search for a timetable whose trains are not on time."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from paper_repro.driving.database import Extent, column_of, load_database
from paper_repro.energy.plans import trips_of
from paper_repro.operations.options import for_hurrying
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.running.dispatch import (
    RECOVERY_PERCENT,
    Dispatch,
    new_dispatch,
    run_laps,
)
from paper_repro.operations.running.operation import Operation
from paper_repro.operations.running.platforms import Calls
from paper_repro.search import objective
from paper_repro.search.anneal import COLD, STAGES, Chain, by_stage
from paper_repro.search.movements import Cycle, Movements, end_stands
from paper_repro.search.objective import Objective
from paper_repro.search.problem import Outcome, Problem
from paper_repro.support.compiled import Ints, inline_kernel, light_kernel
from paper_repro.support.parallel import in_threads, progress_bar
from paper_repro.timetable import original_timetable

SHARE = 0.015
"""What is added to a search's budget, since one evaluation now costs some fifty."""
TRAINING_DRAWS = 8
JUDGING_DRAWS = 100
JUDGING_STREAM = 1


class Delayed(NamedTuple):
    """A supply's fast form that gives the mean over some draws of dwells.

    ``needed_s`` is by draw and call, and ``day`` is where they are worked out. There is
    room for trains up to ``latest_s`` late.
    """

    supply: Any
    needed_s: Ints
    day: Dispatch
    latest_s: int


@inline_kernel
def _call_of(cycle: Cycle, train: int, run: int) -> int:
    """The call that a run leaves. Each train has two at the far terminal."""
    calls = len(cycle.stands_s) + 2
    return train * calls + run + (run > cycle.turning_run)


@light_kernel
def set_due_times(cycle: Cycle, movements: Movements, due: Calls) -> None:
    """Take the times of ``run_on_time`` as those that trains can be late for."""
    for train, start_s in enumerate(movements.start_s):
        for run in range(len(cycle.stands_s)):
            call = _call_of(cycle, train, run)
            departure_s = start_s + movements.departure_s[0, run]
            arrival_s = departure_s + movements.runtime_s[0, run]
            if run == 0 or run == cycle.turning_run + 1:
                due.arrival_s[call] = departure_s
            due.departure_s[call] = departure_s
            due.arrival_s[call + 1] = due.departure_s[call + 1] = arrival_s


@light_kernel
def run_late(cycle: Cycle, draws: Delayed, draw: int, movements: Movements) -> bool:
    """Fill in every train under one draw. Returns whether there is room for it."""
    database = cycle.database
    runs = len(cycle.stands_s)
    day = draws.day
    due = day.due
    for call, needed_s in enumerate(draws.needed_s[draw]):
        day.draw.needed_s[call] = needed_s
    run_laps(day)
    full = database.start.shape[1] - 1
    for train in range(len(movements.start_s)):
        for run in range(runs):
            call = _call_of(cycle, train, run)
            departure_s = day.departure_s[call]
            arrival_s = day.arrival_s[call + 1]
            runtime_s = arrival_s - departure_s
            traction, brake = movements.forces[run]
            column = column_of(database, run, traction, brake, runtime_s)
            # A hurried run that its coefficients do not allow is driven at full force.
            if column < 0:
                column = column_of(database, run, full, full, runtime_s)
            if column < 0 or arrival_s - due.arrival_s[call + 1] > draws.latest_s:
                return False
            movements.column[train, run] = column
            movements.runtime_s[train, run] = runtime_s
            movements.departure_s[train, run] = departure_s
        end_stands(cycle, movements, train)
    return True


@light_kernel
def price(
    draws: Delayed, cycle: Cycle, movements: Movements, case: int
) -> tuple[float, float]:
    """See ``search.objective``. The excess is that on time."""
    _, excess = objective.price(draws.supply, cycle, movements, case)
    set_due_times(cycle, movements, draws.day.due)
    total_kwh = 0.0
    for draw in range(len(draws.needed_s)):
        if not run_late(cycle, draws, draw, movements):
            return math.inf, excess
        total_kwh += objective.price(draws.supply, cycle, movements, draw + 1)[0]
    return total_kwh / len(draws.needed_s), excess


@light_kernel
def accept(draws: Delayed) -> None:
    """See ``search.objective``."""
    objective.accept(draws.supply)


def delayed_objective(problem: Problem, delays: Delays) -> Objective:
    """A search changes no dwell, so all its timetables need the same ones.

    The problem's database must be one ``for_hurrying``.
    """
    line = problem.line
    trips = trips_of(line, original_timetable(line, problem.period))
    operation = Operation(problem.scorer, trips)
    draws = operation.each_draw(delays)
    days = (operation.run(draw).day for draw in draws)
    late_s = max((day.arrival_s - trips.arrival_s).max() for day in days)
    # Another timetable may make up less, or queue more, than the original does.
    latest_s = int(2 * late_s + line.cycle_s * RECOVERY_PERCENT // 100 + 300)
    needed_s = np.array([draw.needed_s for draw in draws])
    day = new_dispatch(operation.due, operation.limits, draws[0])
    plain = problem.objective(len(draws) + 1, latest_s)
    return plain._replace(supply=Delayed(plain.supply, needed_s, day, latest_s))


def search(
    problem: Problem, nominal: Outcome, evaluations: int, delays: Delays, progress: bool
) -> tuple[Ints, int]:
    """The genes of least mean energy under delays, and the evaluations made.

    One chain starts from the best timetable for punctual trains, and one from the
    original times. Each stage has new draws, so that none is learnt.
    """
    extent = for_hurrying(Extent.of(problem.line))
    database = load_database(problem.scorer.runs, extent, progress)
    problem = Problem(problem.scorer, database, problem.period, problem.freedom)
    starts = (nominal.genes, problem.start)
    each = math.ceil(SHARE * evaluations) // len(starts)

    def anneal(number: int) -> tuple[Ints, int]:
        done = 0
        chain = Chain(problem, (delays.seed, number, 1), starts[number])
        for stage, budget in enumerate(by_stage(each)):
            # At the end there are more draws, and fewer moves.
            care = 3 if stage >= 0.8 * STAGES else 1
            stream = JUDGING_STREAM + 1 + number * STAGES + stage
            training = replace(delays, draws=care * TRAINING_DRAWS, stream=stream)
            priced = delayed_objective(problem, training)
            done += chain.walk(priced, COLD, budget // care, np.inf)[0]
            bar.update(budget)
        return chain.walker.present, done

    with progress_bar("Annealing under delays" if progress else None, 2 * each) as bar:
        ends, done = zip(*in_threads(anneal, range(len(starts))), strict=True)
    judge = replace(delays, draws=JUDGING_DRAWS, stream=JUDGING_STREAM)
    cost = partial(objective.cost, delayed_objective(problem, judge))
    return min((*ends, nominal.genes), key=cost), sum(done)
