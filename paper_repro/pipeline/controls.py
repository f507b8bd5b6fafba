"""The paper's two controls on a line: against runtime and mass, and on every run."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.driving import motion
from paper_repro.driving.course import CONTROLS, Course, found
from paper_repro.driving.regenerative import REGEN_WORTH
from paper_repro.driving.run import Run, drive
from paper_repro.line import Line, Section
from paper_repro.pipeline.study import Study, remembered
from paper_repro.schema import KWH
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError

PAPERS_CONTROLS = CONTROLS[:2]


NOTICEABLE_KWH = 0.02
"""Below this, two runs may differ only by the solvers' tolerance on time."""


NEGLIGIBLE_PERCENT = 0.5


LONGEST_SHARE = 0.8
"""Runtimes are followed up to this share above the minimum."""


SUSTAINED_M = 300.0
"""A descent is rated by its fall over this distance: a short one gives little speed."""


def descent_permil(line: Line, section: Section) -> float:
    """The steepest sustained fall on a run, as it is driven; 0 where there is none."""
    span = min(SUSTAINED_M, section.length_m)
    starts = np.linspace(0, section.length_m - span, 200)
    starts = section.start_m + section.direction * starts
    fall = line.height_m(starts) - line.height_m(starts + section.direction * span)
    return max(round(1000 * float(fall.max()) / span, 6), 0.0)


def studied_runs(
    line: Line, origin: str | None = None, destination: str | None = None
) -> list[Section]:
    """The run that is asked for; or else the steepest descent, and a run next to it."""
    if (origin is None) != (destination is None):
        raise InputError("A run has two stations. Give both origin and destination.")
    if origin is not None:
        return [line.section(origin, str(destination))]
    if line.focus.control_study:
        return [line.section(*pair) for pair in pairwise(line.focus.control_study)]

    def steepness(index: int) -> tuple[float, float]:
        section = line.sections[index]
        fall = -np.diff(line.height_m(np.array([section.start_m, section.end_m])))[0]
        return descent_permil(line, section), float(fall)

    index = max(range(len(line.sections)), key=steepness)
    neighbour = index + 1 if index + 1 < len(line.sections) else index - 1
    return [line.sections[index], line.sections[neighbour]]


def energy_curve(course: Course, control: str, first_s: float, count: int) -> Floats:
    """Electrical kWh at full force, for runtimes a second apart; NaN without a run."""
    plans = course.plans(control, 1.0, 1.0, first_s, count)
    train = course.with_forces(1.0, 1.0)
    work = np.full(count, np.nan)
    for index in np.flatnonzero(found(plans)):
        _, work[index], _ = motion.record(train, plans[index])
    return work / KWH / course.train.efficiency(1.0)


def percent_below(energy: pd.Series, baseline: pd.Series) -> pd.Series:
    return (100 * (1 - energy / baseline)).mask((baseline == 0) & (energy == 0), 0.0)


def both_controls(
    study: Study, section: Section, runtime_s: float | None = None
) -> list[Run]:
    """A run under previous and improved control, by default at its original runtime."""
    ends = (section.origin, section.destination)
    step_m = study.parameters.step_m
    return [
        drive(study.line, *ends, runtime_s, control=control, step_m=step_m)
        for control in PAPERS_CONTROLS
    ]


def against_runtime(line: Line, section: Section, step_m: float) -> pd.DataFrame:
    """The paper's controls on one run, from its minimum runtime up."""
    course = Course(line, section, step_m)
    least = course.min_runtime_s() + 1e-6
    if not math.isfinite(least):  # a mass beyond the run's own may stall the train
        return pd.DataFrame()
    count = min(math.ceil(LONGEST_SHARE * least), 600)
    by_control = {c: energy_curve(course, c, least, count) for c in PAPERS_CONTROLS}
    curves = pd.DataFrame(by_control)
    return curves.add_suffix("_kwh").assign(
        run=section.label,
        runtime_s=least + np.arange(count),
        saving_percent=percent_below(curves.improved, curves.previous),
    )


def against_mass(
    line: Line, section: Section, step_m: float, masses_t: Sequence[float] = ()
) -> pd.DataFrame:
    """``against_runtime`` for trains of several masses, by default from empty to full.

    Mass beyond the empty train's is that of passengers, so the force curves follow it.

    Parameters
    ----------
    step_m
        The step in m in which the motion is integrated.
    masses_t
        The masses in t, with passengers.
    """
    train = line.train
    most = max(train.passengers_max, section.passengers)
    empty_kg = train.empty_mass_kg
    load_kg = most * train.passenger_mass_kg
    masses_kg = 1000 * np.array(masses_t, float)
    if not len(masses_kg):
        masses_kg = np.linspace(0.85 * empty_kg, 1.15 * empty_kg, 7)
        if load_kg:
            masses_kg = np.linspace(empty_kg, empty_kg + load_kg, 7)
    parts = []
    for mass_kg in masses_kg.tolist():
        on_board_kg = max(mass_kg - empty_kg, 0)
        passengers = on_board_kg / train.passenger_mass_kg if load_kg else 0
        own_kg = mass_kg - passengers * train.passenger_mass_kg
        varied = replace(line, train=replace(train, empty_mass_kg=own_kg))
        part = against_runtime(varied, replace(section, passengers=passengers), step_m)
        parts.append(part.assign(mass_t=mass_kg / 1000))
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


@remembered
def full_force_energies(study: Study, controls: tuple[str, ...]) -> pd.DataFrame:
    """Traction under each control, for every run and each runtime that it may have."""
    low, high = study.line.runtime_change_range_s
    low, high = min(low, 0), max(high, 0)
    parts = []
    for section in study.line.sections:
        course = Course(study.line, section, study.parameters.step_m)
        first_s = max(section.runtime_s + low, 1)
        runtimes = np.arange(first_s, section.runtime_s + high + 1)
        ends = {"from": section.origin, "to": section.destination}
        table = pd.DataFrame({**ends, "runtime_s": runtimes})
        table["change_s"] = runtimes - section.runtime_s
        for name in controls:
            table[f"{name}_kwh"] = energy_curve(course, name, first_s, len(runtimes))
        parts.append(table.dropna())
    return pd.concat(parts, ignore_index=True)


def net_energies(study: Study) -> pd.DataFrame:
    """By run at its original runtime, the traction and net kWh under each control."""
    rows = []
    for section in study.line.sections:
        ends = (section.origin, section.destination)
        row: dict[str, Any] = {
            "from": ends[0],
            "to": ends[1],
            "runtime_s": section.runtime_s,
        }
        for control in (*CONTROLS, "regenerative"):
            run = drive(
                study.line, *ends, control=control, step_m=study.parameters.step_m
            )
            row[f"{control}_kwh"] = run.traction_kwh
            row[f"{control}_net_kwh"] = (
                run.traction_kwh - REGEN_WORTH * run.regenerated_kwh
            )
        rows.append(row)
    return pd.DataFrame(rows)
