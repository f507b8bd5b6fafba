"""A service for people to read: its solved runs, and a row for each train and
second.
"""

import numpy as np
import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.driving.run import Run, record_run
from paper_repro.line import Line
from paper_repro.operation.loads import assemble, patterns, planned_runs, without_stand
from paper_repro.trips import Leg, Service


def solved_runs(line: Line, service: Service, step_m: float = STEP_M) -> dict[Leg, Run]:
    """Each different run of a service, under its leg ``without_stand``."""
    return {
        leg: record_run(course, service.control, leg.k_traction, leg.k_brake, plan)
        for leg, course, plan in planned_runs(line, service, step_m)
    }


def trace(line: Line, service: Service, step_m: float = STEP_M) -> pd.DataFrame:
    """A row for each train and second, standing included, in driving order.

    Positions and speeds are those at mid-second, and powers are electrical. In a
    service that repeats, time wraps around.
    """
    solved, speeds = {}, {}
    for leg, course, plan in planned_runs(line, service, step_m):
        shares = (leg.k_traction, leg.k_brake)
        solved[leg] = course.seconds(plan[None], *shares, leg.runtime_s)
        run = record_run(course, service.control, *shares, plan)
        speeds[leg] = run.speed_kmh(np.arange(leg.runtime_s) + 0.5).round(3)
    loads = assemble(line, service, lambda leg: solved[without_stand(leg)])
    speed_kmh = np.concatenate(
        [
            part
            for pattern in patterns(service)[0]
            for leg in pattern
            for part in (speeds[without_stand(leg)], np.zeros(leg.stand_s))
        ]
    )
    trip, time_s, place = loads.train_seconds()
    return pd.DataFrame(
        {
            "train": pd.Series(loads.train[trip]).infer_objects(),
            "time_s": time_s,
            "position_m": loads.position_m[place],
            "speed_kmh": speed_kmh[place],
            "traction_kw": loads.traction_kw[place],
            "regen_kw": loads.regen_kw[place],
        }
    )
