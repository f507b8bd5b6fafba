"""Many runs of one line, each solved when it is first asked for."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from paper_repro.driving.course import ALL_CONTROLS, STEP_M, Course, found
from paper_repro.driving.given import Driver, profile_seconds
from paper_repro.driving.run import LONGEST_RUNTIME_S, Run, record_run, required_plan
from paper_repro.line import Line, Section
from paper_repro.support.compiled import Floats
from paper_repro.support.errors import InputError, require_choice

NEVER_S = 10**9
"""The shortest runtime of a run that cannot be driven at all."""
NEIGHBOURS_S = 8
"""Runtimes this close are solved together, since they share most of the work."""


class Condition(NamedTuple):
    """A run to solve. They sort so that those which share work stand together."""

    section: int
    load: float
    k_brake: float
    k_traction: float
    runtime_s: int
    size: float = 1.0


def loaded(section: Section, load: float, size: float = 1.0) -> Section:
    """A section with other passengers, and perhaps a longer or shorter train.

    Parameters
    ----------
    load
        The factor on the section's passengers.
    size
        The train's cars, as a share of those in ``train.toml``.
    """
    return replace(section, passengers=section.passengers * load * size, _size=size)


class Solver:
    """It solves runs under one control, and remembers them. It is for one thread."""

    def __init__(
        self, line: Line, control: str | Driver, step_m: float = STEP_M
    ) -> None:
        if not callable(control):
            require_choice("control", control, ALL_CONTROLS)
        self.line, self.control, self.step_m = line, control, step_m
        self.seconds: dict[Condition, Floats] = {}
        self._plans: dict[Condition, Floats] = {}
        self._shortest_s: dict[tuple[float, ...], int] = {}
        self._courses: dict[tuple[int, float, float], Course] = {}

    def course(self, run: Condition) -> Course:
        """A run's track with its loaded train."""
        key = (run.section, run.load, run.size)
        if key not in self._courses:
            if len(self._courses) >= 1000:  # a schedule may give each run its own load
                self._courses.clear()
            section = loaded(self.line.sections[run.section], run.load, run.size)
            self._courses[key] = Course(self.line, section, self.step_m)
        return self._courses[key]

    def shortest_s(
        self,
        section: int,
        load: float,
        k_traction: float = 1.0,
        k_brake: float = 1.0,
        size: float = 1.0,
    ) -> int:
        """The least whole-second runtime with these shares of full force."""
        key = (section, load, k_brake, k_traction, 0, size)
        if key not in self._shortest_s:
            least_s = self.course(Condition(*key)).min_runtime_s(k_traction, k_brake)
            self._shortest_s[key] = math.ceil(min(least_s, NEVER_S))
        return self._shortest_s[key]

    def _batches(self, conditions: Iterable[Condition]) -> Iterator[list[Condition]]:
        new = sorted(set(conditions) - self.seconds.keys(), key=lambda c: (c.size, c))
        for _, alike in groupby(new, lambda one: one._replace(runtime_s=0)):
            batch: list[Condition] = []
            for one in alike:
                if batch and one.runtime_s > batch[-1].runtime_s + NEIGHBOURS_S:
                    yield batch
                    batch = []
                batch.append(one)
            yield batch

    def _as_given(self, driver: Driver, run: Condition) -> Floats:
        """The user's function sees the line with this run's load on its section."""
        course = self.course(run)
        sections = list(self.line.sections)
        sections[run.section] = section = course.section
        line = replace(self.line, sections=tuple(sections), train=course.train)
        table = driver(line, section.origin, section.destination, run.runtime_s)
        return profile_seconds(course, table, run.runtime_s, run.k_traction)

    def solve(self, conditions: Iterable[Condition]) -> None:
        """Put each run into ``seconds``, as ``Course.seconds`` gives it.

        Raises
        ------
        InputError
            With every run that cannot be driven.
        """
        if callable(self.control):
            for one in sorted(set(conditions) - self.seconds.keys()):
                self.seconds[one] = self._as_given(self.control, one)
            return
        problems: list[str] = []
        for batch in self._batches(conditions):
            first = batch[0]
            course = self.course(first)
            shares = (first.k_traction, first.k_brake)
            count = batch[-1].runtime_s - first.runtime_s + 1
            plans: Floats = np.full((count, 1, 3), np.inf)
            # A late train may pass the limit.
            if min(shares) > 0 and 0 < first.runtime_s <= 2 * LONGEST_RUNTIME_S:
                plans = course.plans(self.control, *shares, first.runtime_s, count)
            for one in batch:
                extra_s = one.runtime_s - first.runtime_s
                plan = plans[extra_s]
                try:
                    if not found(plans)[extra_s]:  # this says why
                        plan = required_plan(
                            course, self.control, *shares, one.runtime_s
                        )
                except InputError as error:
                    problems += error.problems
                    continue
                self._plans[one] = plan
                self.seconds[one] = course.seconds(plan[None], *shares, one.runtime_s)
            course.forget()
        if problems:
            raise InputError(*problems)

    def run(self, condition: Condition) -> Run:
        """A solved run, with its profile and phases."""
        course = self.course(condition)
        shares = (condition.k_traction, condition.k_brake)
        return record_run(course, str(self.control), *shares, self._plans[condition])
