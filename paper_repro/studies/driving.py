"""How should one run be driven? The controls against runtime, mass and each other."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from paper_repro.driving import motion
from paper_repro.driving.course import CONTROLS, Course, found
from paper_repro.driving.run import Run, compare_controls, drive
from paper_repro.line import DIRECTIONS, KWH, Line, Section
from paper_repro.operation import handover
from paper_repro.studies.inputs import descent_permil, studied_runs
from paper_repro.studies.study import Study, remembered
from paper_repro.support.compiled import Floats
from paper_repro.support.storage import bundled
from paper_repro.timetable import Timetable
from paper_repro.trips.service import timetable_service

PAPERS_CONTROLS = CONTROLS[:2]
NOTICEABLE_KWH = 0.02
"""Below this, two runs may differ only by the solvers' tolerance on time."""
NEGLIGIBLE_PERCENT = 0.5
LONGEST_SHARE = 0.8
"""Runtimes are followed up to this share above the minimum."""


def energy_curve(course: Course, control: str, first_s: float, count: int) -> Floats:
    """Electrical kWh at full force, for runtimes a second apart; NaN without a run."""
    plans = course.plans(control, 1.0, 1.0, first_s, count)
    train, work = course.with_forces(1.0, 1.0), np.full(count, np.nan)
    for index in np.flatnonzero(found(plans)):
        _, work[index], _ = motion.record(train, plans[index])
    return work / KWH / course.train.efficiency(1.0)


def percent_below(energy: pd.Series, baseline: pd.Series) -> pd.Series:
    return (100 * (1 - energy / baseline)).mask((baseline == 0) & (energy == 0), 0.0)


@remembered
def focus_runs(study: Study) -> list[list[Run]]:
    """Each studied run under previous and improved control, at its original runtime."""
    line, step_m = study.line, study.parameters.step_m
    return [
        [
            drive(line, run.origin, run.destination, control=control, step_m=step_m)
            for control in PAPERS_CONTROLS
        ]
        for run in studied_runs(line)
    ]


def control_table(study: Study) -> pd.DataFrame:
    """The paper's Table 3."""
    rows = [
        {
            "run": run.section.label,
            "control": run.control,
            "modes": "-".join(run.modes),
            "runtime_s": run.runtime_s,
            "traction_kwh": run.traction_kwh,
            "saving_kwh": pair[0].traction_kwh - run.traction_kwh,
        }
        for pair in focus_runs(study)
        for run in pair
    ]
    return pd.DataFrame(rows)


def _against_runtime(line: Line, section: Section, step_m: float) -> pd.DataFrame:
    course = Course(line, section, step_m)
    least = course.min_runtime_s() + 1e-6
    if not math.isfinite(least):  # a mass beyond the run's own may stall the train
        return pd.DataFrame()
    count = min(math.ceil(LONGEST_SHARE * least), 600)
    curves = pd.DataFrame(
        {
            control: energy_curve(course, control, least, count)
            for control in PAPERS_CONTROLS
        }
    )
    return curves.add_suffix("_kwh").assign(
        run=section.label,
        runtime_s=least + np.arange(count),
        saving_percent=percent_below(curves.improved, curves.previous),
    )


@remembered
def runtime_sensitivity(study: Study) -> pd.DataFrame:
    """The paper's controls on the studied runs, from their minimum runtimes up."""
    parts = [
        _against_runtime(study.line, section, study.parameters.step_m)
        for section in studied_runs(study.line)
    ]
    return pd.concat(parts, ignore_index=True)


@remembered
def mass_sensitivity(study: Study) -> pd.DataFrame:
    """The same on the first studied run, for a range of loads or else of masses."""
    line, section = study.line, studied_runs(study.line)[0]
    most = max(line.train.passengers_max, section.passengers)
    if most * line.train.passenger_mass_kg:
        cases = [(line.train, load) for load in np.linspace(0, most, 7).tolist()]
    else:
        masses = line.train.empty_mass_kg * np.linspace(0.85, 1.15, 7)
        cases = [
            (replace(line.train, empty_mass_kg=mass), section.passengers)
            for mass in masses.tolist()
        ]
    parts = []
    for train, load in cases:
        part = _against_runtime(
            replace(line, train=train),
            replace(section, passengers=load),
            study.parameters.step_m,
        )
        parts.append(part.assign(mass_t=train.mass_kg(load) / 1000))
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


@remembered
def full_force_energies(
    study: Study, controls: tuple[str, ...] = CONTROLS
) -> pd.DataFrame:
    """Traction under each control, for every run and each runtime that it may have."""
    low, high = study.line.runtime_change_range_s
    low, high = min(low, 0), max(high, 0)
    parts = []
    for section in study.line.sections:
        course = Course(study.line, section, study.parameters.step_m)
        runtimes = np.arange(
            max(section.runtime_s + low, 1), section.runtime_s + high + 1
        )
        curves = {
            f"{c}_kwh": energy_curve(course, c, runtimes[0], len(runtimes))
            for c in controls
        }
        place = {
            "from": section.origin,
            "to": section.destination,
            "runtime_s": runtimes,
        }
        parts.append(
            pd.DataFrame(
                place | {"change_s": runtimes - section.runtime_s} | curves
            ).dropna()
        )
    return pd.concat(parts, ignore_index=True)


def savings_by_run(study: Study) -> pd.DataFrame:
    """What improved control saves on each original run, beside its steepest descent."""
    table = (
        full_force_energies(study, PAPERS_CONTROLS)
        .query("change_s == 0")
        .drop(columns="change_s")
    )
    runs = [
        study.line.section(*pair)
        for pair in zip(table["from"], table["to"], strict=True)
    ]
    table["descent_permil"] = [descent_permil(study.line, section) for section in runs]
    return table.assign(saving_kwh=table.previous_kwh - table.improved_kwh)


def step_convergence(study: Study) -> pd.DataFrame:
    """The error in traction at several steps against 1 m, over up to twelve runs."""
    line = study.line
    sections = line.sections[:: math.ceil(len(line.sections) / 12)]

    def energies(step_m: float) -> Floats:
        runs = (
            drive(line, s.origin, s.destination, s.runtime_s + 1, step_m=step_m)
            for s in sections
        )
        return np.array([run.traction_kwh for run in runs])

    finest = energies(1.0)
    errors = {
        step: 100 * np.abs(energies(step) - finest) / finest.clip(1e-9)
        for step in (2.0, 5.0, 10.0, 25.0, 50.0)
    }
    rows = [(step, np.median(error), error.max()) for step, error in errors.items()]
    return pd.DataFrame(
        rows, columns=["step_m", "median_error_percent", "worst_error_percent"]
    )


def database_conditions(study: Study, section: Section) -> pd.DataFrame:
    """One run's part of the improved-control database, a row for each condition."""
    database, index = study.database("improved"), study.line.sections.index(section)
    axes = {
        "k_traction": database.coefficients,
        "k_brake": database.coefficients,
        "runtime_s": database.runtimes_s[index],
    }
    conditions = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.DataFrame(
        {"traction_kwh": database.traction_kwh[index].ravel()}, conditions
    ).reset_index()


def gaps(study: Study) -> pd.DataFrame:
    """For every run and runtime, what optimal control saves of improved control's."""
    table = full_force_energies(study)
    gap = table.improved_kwh - table.optimal_kwh
    return table.assign(
        gap_kwh=gap, gap_percent=percent_below(table.optimal_kwh, table.improved_kwh)
    )


@remembered
def worst_case(study: Study) -> list[Run]:
    """The three controls at the widest gap of improved control, or else of previous."""
    table = gaps(study)
    gap = (
        table.gap_kwh
        if table.gap_kwh.max() >= NOTICEABLE_KWH
        else table.previous_kwh - table.optimal_kwh
    )
    worst = table.loc[gap.idxmax()]
    return compare_controls(
        study.line,
        worst["from"],
        worst["to"],
        worst.runtime_s,
        step_m=study.parameters.step_m,
    )


def wheel_balance(runs: list[Run]) -> pd.DataFrame:
    """Where each run's work at the wheel goes. Drag and height follow by balance."""
    rows = []
    for run in runs:
        profile = run.profile()
        work = profile.force_kn * profile.position_m.diff(-1).abs() / 3600
        stopping = (profile["mode"] == "MB")[::-1].cummin()[::-1]
        on_the_way, to_stop = (
            -work[part].clip(upper=0).sum() + 0.0 for part in (~stopping, stopping)
        )
        rest = run.wheel_traction_kwh - on_the_way - to_stop
        rows.append(
            (
                run.control,
                "-".join(run.modes),
                run.wheel_traction_kwh,
                on_the_way,
                to_stop,
                rest,
            )
        )
    names = (
        "control modes traction_kwh braking_on_the_way_kwh braking_to_stop_kwh"
        " resistance_and_height_kwh"
    )
    return pd.DataFrame(rows, columns=names.split())


def energy_runtime_curves(study: Study) -> pd.DataFrame:
    """Each run's least electrical traction by runtime, and what a second more saves."""
    table = full_force_energies(study)[
        ["from", "to", "runtime_s", "change_s", "optimal_kwh"]
    ]
    table = table.rename(columns={"optimal_kwh": "traction_kwh"})
    return table.assign(
        kwh_per_extra_second=table.groupby(["from", "to"]).traction_kwh.diff(-1)
    )


def advice(line: Line, timetable: Timetable, step_m: float) -> pd.DataFrame:
    """The driving advice for one train's cycle, which all trains share."""
    service = timetable_service(line, timetable)
    cycle = replace(service, trips=service.trips[: len(DIRECTIONS)])
    table = handover.advice(line, cycle, step_m)
    return table.drop(columns=["trip", "runtime_s", "load", "k_traction", "k_brake"])


def yizhuang() -> pd.DataFrame:
    """The comparison with independent optima that ``make bench`` writes."""
    return pd.read_csv(bundled("benchmarks/tables/yizhuang.csv"))
