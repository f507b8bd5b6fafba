"""The store of runs: each is solved when it is first asked for, and then kept."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate, chain, groupby
from typing import Any, NamedTuple

import numpy as np

from paper_repro.driving.course import STEP_M, Course, Sampled, found
from paper_repro.driving.given import profile_seconds
from paper_repro.driving.run import LONGEST_RUNTIME_S, Run, record_run, required_plan
from paper_repro.line import Line
from paper_repro.ring import in_first_lap
from paper_repro.schema import ALL_CONTROLS
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError, require_choice
from paper_repro.support.parallel import in_threads
from paper_repro.support.storage import digest

Driver = Callable[[Line, str, str, int], Any]
"""From a line, two stations and a runtime to a table of position_m and speed_kmh."""
NEVER_S = 10**9
"""The shortest runtime of a run that cannot be driven at all."""
MOST_COURSES = 1000
"""So many are kept, since a day may have another load on each run."""
NEIGHBOURS_S = 8
"""Runtimes this close are solved together, since they share most of the work."""


class Condition(NamedTuple):
    """The key of a run. Keys sort so that those which share work stand together.

    ``origin`` and ``destination`` are indexes of stations. ``load`` multiplies the
    line's passengers, and ``car_ratio`` the cars of ``train.toml``. An empty
    ``control`` stands for that of the store.
    """

    origin: int
    destination: int
    load: float = 1.0
    car_ratio: float = 1.0
    control: str = ""
    k_brake: float = 1.0
    k_traction: float = 1.0
    runtime_s: int = 0


def _batches(conditions: Iterable[Condition]) -> Iterator[list[Condition]]:
    """Sorted conditions, in groups that differ only by a little runtime."""
    batch: list[Condition] = []
    for one in conditions:
        last = batch[-1] if batch else one
        if one[:-1] != last[:-1] or one.runtime_s > last.runtime_s + NEIGHBOURS_S:
            yield batch
            batch = []
        batch.append(one)
    yield batch


@dataclass
class Solved:
    """What a store keeps, by condition; and its last database, by key.

    ``look_up`` gives a run if that database has it, which saves solving it.
    """

    courses: dict[tuple[Any, ...], Course] = field(default_factory=dict)
    shortest_s: dict[tuple[Any, ...], int] = field(default_factory=dict)
    plans: dict[Condition, Floats] = field(default_factory=dict)
    sampled: dict[Condition, Sampled] = field(default_factory=dict)
    database: dict[str, Any] = field(default_factory=dict)
    look_up: Callable[[Condition], Sampled | None] | None = None


def driving_inputs(line: Line) -> tuple[Any, ...]:
    """All of a line that its runs depend on."""
    limits = (line.speed_limit_ms, line.speed_limits, line.speed_limits_down)
    track = (line.gradients, line.curves, limits, line.ring_length_m)
    train = (line.train, line.runtime_tolerance_s, line.use_train_length)
    return line.sections, track, train


class Runs:
    """A line's runs, by default under one control. Threads may share it."""

    def __init__(
        self, line: Line, control: str | Driver, step_m: float = STEP_M
    ) -> None:
        if not callable(control):
            require_choice("control", control, ALL_CONTROLS)
        self.line = line
        self.control = control
        self.step_m = step_m
        self.solved = Solved()

    def control_of(self, run: Condition) -> str:
        """How a run is driven."""
        return run.control or str(self.control)

    def course(self, run: Condition) -> Course:
        """A run's track with its loaded train, for one thread."""
        if (course := self.solved.courses.get(run[:4])) is None:
            course = self._new_course(run)
            if len(self.solved.courses) < MOST_COURSES:
                self.solved.courses[run[:4]] = course
        return copy(course)

    def _new_course(self, run: Condition) -> Course:
        line = self.line
        if run.car_ratio != 1:
            line = replace(line, train=line.train.with_car_ratio(run.car_ratio))
        ends = in_first_lap(run.origin, run.destination, len(line.stations))
        origins = np.arange(*ends, np.sign(run.destination - run.origin))
        way = [line.sections[index] for index in line.section_from(origins, ends[1])]
        start_m, end_m = line.positions_m(ends).tolist()
        tunnels = sum(one.tunnel_c * one.length_m for one in way)
        section = replace(
            way[0],
            destination=way[-1].destination,
            start_m=start_m,
            end_m=end_m,
            passengers=way[0].passengers * run.load * run.car_ratio,
            tunnel_c=tunnels / abs(end_m - start_m),
        )
        return Course(line, section, self.step_m)

    def shortest_s(self, conditions: Sequence[Condition]) -> Ints:
        """For each condition, the least whole runtime that its forces allow."""
        keys = [one[:-1] for one in conditions]
        new = sorted(set(keys) - self.solved.shortest_s.keys())
        for way, alike in groupby(new, lambda key: key[:4]):
            course = self.course(Condition(*way))
            for key in alike:
                *_, k_brake, k_traction = key
                least_s = course.min_runtime_s(k_traction, k_brake)
                self.solved.shortest_s[key] = math.ceil(min(least_s, NEVER_S))
        return np.array([self.solved.shortest_s[key] for key in keys], np.int64)

    def _ask_the_driver(self, driver: Driver, run: Condition) -> None:
        """The user's function sees the line with this run's load on its section."""
        course = self.course(run)
        section = course.section
        sections = list(self.line.sections)
        sections[self.line.section_from(run.origin, run.destination)] = section
        line = replace(self.line, sections=tuple(sections), train=course.train)
        table = driver(line, section.origin, section.destination, run.runtime_s)
        self.solved.sampled[run] = profile_seconds(
            course, table, run.runtime_s, run.k_traction
        )

    def _solve(self, conditions: list[Condition]) -> list[str]:
        """Solve sorted conditions of one course. Returns why some cannot be driven."""
        course = self.course(conditions[0])
        problems: list[str] = []
        for batch in _batches(conditions):
            control = self.control_of(batch[0])
            coefficients = (batch[0].k_traction, batch[0].k_brake)
            first_s = batch[0].runtime_s
            count = batch[-1].runtime_s - first_s + 1
            plans: Floats = np.full((count, 1, 3), np.inf)
            # A late train may pass the limit on runtimes.
            if min(coefficients) > 0 and 0 < first_s <= 2 * LONGEST_RUNTIME_S:
                plans = course.plans(control, *coefficients, first_s, count)
            for one in batch:
                plan = plans[one.runtime_s - first_s]
                try:
                    if not found(plan[None]):  # this says why
                        plan = required_plan(
                            course, control, *coefficients, one.runtime_s
                        )
                except InputError as error:
                    problems += error.problems
                    continue
                self.solved.plans[one] = plan
                self.solved.sampled[one] = course.sampled(
                    plan[None], *coefficients, one.runtime_s
                )
        return problems

    def _solve_all(self, conditions: Iterable[Condition]) -> None:
        by_course = groupby(sorted(conditions), lambda one: one[:4])
        courses = [list(some) for _, some in by_course]
        # At a coarse step most of the work is Python's, and threads only slow it down.
        workers = -1 if self.step_m <= 2 * STEP_M else 1
        faults = in_threads(self._solve, courses, workers=workers) if courses else []
        if problems := list(chain(*faults)):
            raise InputError(*problems)

    def solve(self, conditions: Iterable[Condition]) -> None:
        """Solve the runs that are not yet kept. Many at once share much of the work.

        Raises
        ------
        InputError
            With every run that cannot be driven.
        """
        new = {one for one in conditions if one not in self.solved.sampled}
        for one in sorted(new):
            if callable(self.control):
                self._ask_the_driver(self.control, one)
            elif self.solved.look_up and (run := self.solved.look_up(one)) is not None:
                self.solved.sampled[one] = run
        self._solve_all(one for one in new if one not in self.solved.sampled)

    def sampled(self, conditions: Sequence[Condition]) -> tuple[Floats, Ints, Floats]:
        """The runs' seconds side by side, each one's column, and all their losses."""
        counts = Counter(conditions)
        self.solve(counts)
        starts = accumulate((one.runtime_s for one in counts), initial=0)
        column = dict(zip(counts, starts, strict=False))
        seconds, losses_kwh = zip(
            *(self.solved.sampled[one] for one in counts), strict=True
        )
        return (
            np.concatenate(seconds, axis=1),
            np.array([column[one] for one in conditions]),
            np.array([*counts.values()]) @ np.concatenate(losses_kwh),
        )

    def driven(self, conditions: Sequence[Condition]) -> dict[Condition, Run]:
        """Each different run, with its profile and phases."""
        self._solve_all(set(conditions) - self.solved.plans.keys())
        runs = {}
        for _, alike in groupby(sorted(set(conditions)), lambda one: one[:4]):
            some = list(alike)
            course = self.course(some[0])
            for one in some:
                coefficients = (one.k_traction, one.k_brake)
                runs[one] = record_run(
                    course, self.control_of(one), *coefficients, self.solved.plans[one]
                )
        return runs


@lru_cache(maxsize=4)
def recently_solved(*key: Any) -> Solved:
    """The same store for the same key, if that was among the last few."""
    return Solved()


def runs_of(line: Line, control: str | Driver, step_m: float = STEP_M) -> Runs:
    """A store with what the last few calls have solved, for any line that is alike."""
    runs = Runs(line, control, step_m)
    if not callable(control):  # a user's function may answer otherwise next time
        runs.solved = recently_solved(digest(driving_inputs(line)), control, step_m)
    return runs
