"""What do delays do to a timetable's saving, and what would passengers feel?"""

import numpy as np
import pandas as pd

from paper_repro.driving.database import load_database
from paper_repro.driving.solver import Solver
from paper_repro.line import DIRECTIONS, Line
from paper_repro.search.anneal import robust_search
from paper_repro.search.optimisation import robust_budget
from paper_repro.search.problem import Problem, for_hurrying
from paper_repro.studies.best import best_timetable
from paper_repro.studies.reproduction import nsgsa_timetable
from paper_repro.studies.study import Study
from paper_repro.supply.metered import under_delays
from paper_repro.supply.score import saving_percent
from paper_repro.support.compiled import Ints
from paper_repro.timetable import NAMES, Timetable, original_timetable
from paper_repro.trips.delays import Operation
from paper_repro.trips.service import Service, timetable_service

SIZES = (0.0, 0.5, 1.0, 2.0)
"""The delays that are simulated, as multiples of ``dwell_sd_s`` and ``delay_s``."""


def robust_timetable(study: Study) -> Timetable:
    """The timetable of least mean energy under the study's delays."""

    def search() -> Timetable:
        line, step_m = study.searched_line("optimal"), study.parameters.step_m
        if not study.delays():
            return best_timetable(study)
        database = load_database(for_hurrying(line), "optimal", step_m, progress=True)
        problem = Problem(line, database, step_m=step_m)
        budget = robust_budget(study.parameters.evaluations)
        nominal = problem.genes(best_timetable(study))
        outcome = robust_search(
            problem, study.seed, budget, nominal, study.delays(), True
        )
        return problem.timetable(outcome.genes)

    return study.timetable("robust", search)


def compared_timetables(study: Study) -> dict[str, Timetable]:
    return {
        "original": original_timetable(study.line),
        "nsgsa": nsgsa_timetable(study),
        "best": best_timetable(study),
        "robust": robust_timetable(study),
    }


def savings_against_delays(
    study: Study, name: str, services: dict[str, Service], supply: str, draws: int
) -> pd.DataFrame:
    """Each service's mean saving against the first, under the same draws."""
    step_m = study.parameters.step_m

    def work(size: float) -> pd.DataFrame:
        delays = study.delays(size, draws)
        controls = {service.control for service in services.values()}
        solvers = {control: Solver(study.line, control, step_m) for control in controls}
        baseline, *others = (
            under_delays(solvers[one.control], one, supply, delays)
            for one in services.values()
        )
        rows = [
            {
                "size": size,
                "dwell_sd_s": delays.dwell_sd_s,
                "delay_s": delays.delay_s,
                "timetable": key,
                "saving_percent": saving_percent(
                    other.net_kwh.mean(), baseline.net_kwh.mean()
                ),
                "standard_error": 100
                * pd.Series(other.net_kwh - baseline.net_kwh).sem()
                / baseline.net_kwh.mean(),
                "lateness_s": other.lateness_s,
                "original_lateness_s": baseline.lateness_s,
            }
            for key, other in zip(list(services)[1:], others, strict=True)
        ]
        return pd.DataFrame(rows).fillna(0)

    return study.table(name, SIZES, work)


def saving_under_delays(study: Study) -> pd.DataFrame:
    """``savings_against_delays`` for the timetables of the paper's period."""
    timetables = compared_timetables(study).items()
    services = {name: timetable_service(study.line, one) for name, one in timetables}
    return savings_against_delays(
        study, "delays", services, "cascade", study.parameters.draws
    )


def at_size(table: pd.DataFrame, size: float = 1.0) -> pd.DataFrame:
    """The rows of one size of delays, by timetable."""
    return table[table["size"] == size].set_index("timetable")


def rides_s(service: Service) -> Ints:
    """For each trip, the time from each of its stations to each later one."""
    rides = []
    for trip in service.trips:
        board, alight = np.triu_indices(len(trip.legs))
        rides.append(
            np.take(trip.arrivals_s, alight) - np.take(trip.departures_s, board)
        )
    return np.concatenate(rides)


def _delayed_journeys_s(study: Study, line: Line, service: Service) -> Ints:
    operation = Operation(
        line, service, Solver(line, service.control, study.parameters.step_m)
    )
    delays, due = study.delays(), operation.due
    times_s = (operation.times_s(delays, draw) for draw in range(delays.draws))
    return np.array(
        [arrive[due.last] - depart[due.first[:-1]] for arrive, depart in times_s]
    )


def journey_times(study: Study) -> pd.DataFrame:
    """Each timetable's rides against the original's, waits, and delayed journeys."""
    line, rows = study.line, []
    original_s = rides_s(timetable_service(line, original_timetable(line)))
    for name, timetable in compared_timetables(study).items():
        service = timetable_service(line, timetable)
        change_s, delayed_s = (
            rides_s(service) - original_s,
            _delayed_journeys_s(study, line, service),
        )
        headways_s = np.array(timetable.headways_s)
        ways = zip(DIRECTIONS.values(), service.trips, strict=False)
        rows.append(
            {
                "timetable": NAMES[name],
                **{
                    f"{way}_s": trip.arrivals_s[-1] - trip.start_s for way, trip in ways
                },
                "mean_trip_change_s": change_s.mean(),
                "greatest_gain_s": -change_s.min(),
                "greatest_loss_s": change_s.max(),
                "mean_wait_s": (headways_s**2).sum() / (2 * headways_s.sum())
                if len(headways_s)
                else np.nan,
                "delayed_mean_s": delayed_s.mean(),
                "delayed_p95_s": np.percentile(delayed_s, 95),
            }
        )
    return pd.DataFrame(rows)
