"""The places that the case study looks at: those of the line's ``[focus]`` table, or else picked from its data."""

from itertools import pairwise

import numpy as np

from paper_repro.line import Line, Section
from paper_repro.studies.study import Study

SUSTAINED_M = 300.0
"""A descent is rated by its fall over this distance, since a short one gives a train little speed."""


def descent_permil(line: Line, section: Section) -> float:
    """The steepest sustained fall on a run, in its direction of travel; 0 where there is none."""
    span = min(SUSTAINED_M, section.length_m)
    starts = section.start_m + section.direction * np.linspace(0, section.length_m - span, 200)
    fall = line.height_m(starts) - line.height_m(starts + section.direction * span)
    return max(round(1000 * float(fall.max()) / span, 6), 0.0)


def studied_runs(line: Line) -> list[Section]:
    """The runs for comparing controls: the steepest descent, and the run after it or else before it."""
    if line.focus.control_study:
        return [line.section(*pair) for pair in pairwise(line.focus.control_study)]

    def steepness(index: int) -> tuple[float, float]:
        section = line.sections[index]
        fall = -np.diff(line.height_m(np.array([section.start_m, section.end_m])))[0]
        return descent_permil(line, section), float(fall)

    index = max(range(len(line.sections)), key=steepness)
    return [line.sections[index], line.sections[index + 1 if index + 1 < len(line.sections) else index - 1]]


def _busiest_psi(study: Study) -> int:
    return int(study.baseline().by_psi().traction_kwh.to_numpy().argmax())


def zoomed_stretch(study: Study) -> tuple[float, float]:
    """The positions between which the time-distance diagram is enlarged."""
    line = study.line
    if line.focus.timetable_zoom:
        low, high = sorted(line.station(code).position_m for code in line.focus.timetable_zoom)
        return low, high
    psi = line.power_sections[_busiest_psi(study)]
    return max(psi.start_m, line.stations[0].position_m), min(psi.end_m, line.stations[-1].position_m)


def describe(line: Line, low_m: float, high_m: float) -> str:
    codes = [station.code for station in line.stations if low_m <= station.position_m <= high_m]
    stations = f" ({' to '.join(dict.fromkeys([codes[0], codes[-1]]))})" if codes else ""
    return f"{low_m / 1000:.1f} to {high_m / 1000:.1f} km{stations}"


def paired_psi(study: Study) -> int:
    """The index of the PSI in which two trains are followed."""
    if not (codes := study.line.focus.train_pair):
        return _busiest_psi(study)
    return int(study.line.psi(np.array([np.mean([study.line.station(code).position_m for code in codes])]))[0])
