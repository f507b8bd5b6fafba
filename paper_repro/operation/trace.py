"""A service for people to read: a row for each train and second."""

import numpy as np
import pandas as pd

from paper_repro.driving.course import STEP_M
from paper_repro.driving.solver import Solver
from paper_repro.line import Line
from paper_repro.operation.loads import patterns, solve_loads
from paper_repro.trips.service import Service


def trace(line: Line, service: Service, step_m: float = STEP_M) -> pd.DataFrame:
    """A row for each train and second, standing included, in driving order.

    Positions and speeds are those at mid-second, and powers are electrical. In a
    service that repeats, time wraps around.

    Parameters
    ----------
    step_m
        The step in m in which the motion is integrated.
    """
    solver = Solver(line, service.control, step_m)
    loads = solve_loads(solver, service)
    speeds = {
        one: solver.run(one).speed_kmh(np.arange(one.runtime_s) + 0.5).round(3)
        for one in solver.seconds
    }
    legs = (leg for pattern in patterns(service)[0] for leg in pattern)
    parts = [np.pad(speeds[leg.condition], (0, leg.stand_s)) for leg in legs]
    speed_kmh = np.concatenate(parts)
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
