"""What an operator takes away: the changed times, driving advice and speed profiles."""

import numpy as np
import pandas as pd

from paper_repro.driving.run import SHORTEST_PHASE_S, Run
from paper_repro.driving.runs import Condition, Runs
from paper_repro.energy.trips import Trips
from paper_repro.schedule import visits
from paper_repro.support.errors import InputError
from paper_repro.support.text import clock

ACTIONS = {"MA": "accelerate", "CR": "cruise", "CO": "coast", "MB": "brake"}
PROFILE_STEP_M = 25


def changes(before: Trips, after: Trips, offset_s: int = 0) -> pd.DataFrame:
    """A row for each trip and station: its new times, and how far each has moved.

    The trips' times count from ``offset_s`` after midnight.
    """
    calls = {visit: call for call, visit in enumerate(visits(before.places))}
    try:
        old = [calls[visit] for visit in visits(after.places)]
    except KeyError as error:
        trip, code, *_ = error.args[0]
        raise InputError(
            f"Trip {trip} does not call at {code} in the times that it is compared"
            " with. Name the schedule that it came from with --against."
        ) from None
    return after.table()[["trip", "code"]].assign(
        arrival=list(map(clock, offset_s + after.arrival_s)),
        departure=list(map(clock, offset_s + after.departure_s)),
        arrival_change_s=after.arrival_s - before.arrival_s[old],
        departure_change_s=after.departure_s - before.departure_s[old],
    )


def _key(condition: Condition, run: Run) -> dict[str, object]:
    """The columns that tell one run from another. Only an unusual train has cars."""
    cars = {} if condition.car_ratio == 1 else {"cars": run.course.train.cars}
    return {
        "from": run.section.origin,
        "to": run.section.destination,
        "runtime_s": condition.runtime_s,
        "load": condition.load,
        "k_traction": condition.k_traction,
        "k_brake": condition.k_brake,
        "control": run.control,
        **cars,
    }


def _steps(run: Run) -> list[dict[str, object]]:
    """What to do in each phase of a second or more, from where, and to what speed."""
    phases: list = []
    for phase in run.phases().to_records():
        is_new = not phases or phase["mode"] != phases[-1]["mode"]
        if is_new and phase.duration_s >= SHORTEST_PHASE_S:
            phases.append(phase)
    ends_kmh = [*(phase.start_kmh for phase in phases[1:]), 0.0]
    coefficients = {"MA": run.k_traction, "MB": run.k_brake}
    return [
        {
            "action": ACTIONS[phase["mode"]],
            "position_m": round(phase.start_m),
            "after_m": round(abs(phase.start_m - run.section.start_m)),
            "after_s": round(phase.start_s, 1),
            "start_kmh": round(phase.start_kmh, 1),
            "end_kmh": round(end_kmh, 1),
            "force_share": coefficients.get(phase["mode"], np.nan),
            "motors_only_above_kmh": (
                phase["mode"] == "MB" and run.motors_only_above_kmh
            )
            or np.nan,
        }
        for phase, end_kmh in zip(phases, ends_kmh, strict=False)
    ]


def advice(runs: Runs, trips: Trips) -> pd.DataFrame:
    """For each trip and run, a row for each phase."""
    conditions = trips.conditions()
    steps = {
        condition: [_key(condition, run) | step for step in _steps(run)]
        for condition, run in runs.driven(conditions).items()
    }
    return pd.DataFrame(
        {"trip": trips.names[trip], **step}
        for trip, condition in zip(trips.trip[trips.running], conditions, strict=True)
        for step in steps[condition]
    )


def profiles(runs: Runs, trips: Trips) -> pd.DataFrame:
    """Speed along each different run. The advice says which trips drive it."""
    parts = []
    for condition, run in runs.driven(trips.conditions()).items():
        profile = run.profile()
        stretch = (profile.position_m - run.section.start_m).abs() // PROFILE_STEP_M
        kept = (stretch.diff() != 0) | (profile["mode"] != profile["mode"].shift())
        kept.iloc[-1] = True
        parts.append(pd.DataFrame(_key(condition, run) | dict(profile[kept].round(2))))
    return pd.concat(parts, ignore_index=True)
