"""One study: a line, its parameters, and a memory of the long work done on them."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, wraps
from pathlib import Path
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
from pydantic import Field

from paper_repro.driving.course import STEP_M
from paper_repro.driving.runs import Runs, runs_of
from paper_repro.energy.plans import Plan, trips_of
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import score_on_time
from paper_repro.energy.trace import trace
from paper_repro.energy.trips import Trips
from paper_repro.files.checks import drivable_line
from paper_repro.files.draft import Draft
from paper_repro.files.folder import PRINTED, full_name, input_files, read_folder
from paper_repro.files.ranges import given_inputs
from paper_repro.files.tables import Row
from paper_repro.files.timetables import load_timetable
from paper_repro.files.warnings import warnings_of
from paper_repro.line import Line
from paper_repro.pipeline.stored import StoredResults
from paper_repro.schema import (
    LONGEST_DELAY_S,
    Count,
    Ratings,
    Real,
    Strict,
    Tuning,
    Whole,
)
from paper_repro.support.parallel import in_threads
from paper_repro.support.storage import digest
from paper_repro.timetable import Timetable, baseline_of, original_timetable

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
PAPERS_RUNS = (("DTLD", "HXXJBK"), ("HXXJBK", "HXXJNK"))
"""A line that has these runs is Line 5, however its inputs have been edited."""
CASE_STUDY = "7f2dcbd3a78ba2463101e015"
"""The ``inputs_digest`` of our reconstruction of Line 5, which notebooks 00 to 06
interpret. Whoever changes those inputs rereads that prose, and then changes this."""
ROUGH = (
    "This is a quick run, with coarse steps and short searches: its numbers are rough."
)


NO_NETWORK = (
    "The line has no DC network, so the network's parts are left out. To have them, add"
    " substations.csv and supply.toml; `paper-repro new` writes an example of both."
)


class PapersParameters(Tuning):
    """The parameters on which the results of notebooks 00 to 06 depend."""

    step_m: Annotated[Real, Field(ge=1, le=50)] = STEP_M
    seeds: Annotated[Whole, Field(ge=1, le=1000)] = 24
    converged_seeds: Annotated[Whole, Field(ge=1, le=1000)] = 5
    patience: Annotated[Whole, Field(ge=0, le=10**6)] = 200
    annealed_evaluations: Count = 200_000
    side_evaluations: Count = 30_000
    draws: Annotated[Whole, Field(ge=1, le=10_000)] = 40


class Parameters(PapersParameters, Ratings):
    """How hard a study works, and what it assumes. ``docs/commands.md`` has each."""

    evaluations: Count = 600_000
    network_evaluations: Count = 40_000
    coefficient_stride: Count = 1
    sweeps: Annotated[Real, Field(gt=0, le=1000)] = 3
    delay_s: Annotated[Real, Field(ge=0, le=LONGEST_DELAY_S)] = 0.0
    day_samples: Annotated[Whole, Field(ge=0, le=100_000)] = 32
    trajectories: Annotated[Whole, Field(ge=0, le=10_000)] = 0


QUICK: dict[str, Any] = {
    "step_m": 25.0,
    "seeds": 3,
    "converged_seeds": 1,
    "patience": 10,
    "annealed_evaluations": 3000,
    "evaluations": 20_000,
    "network_evaluations": 3000,
    "side_evaluations": 1500,
    "coefficient_stride": 3,
    "sweeps": 0.2,
    "draws": 8,
    "day_samples": 0,
}


def remembered(
    work: Callable[Concatenate["Study", Arguments], Result],
) -> Callable[Concatenate["Study", Arguments], Result]:
    """Do a function of a study only once for the same further arguments."""
    signature = inspect.signature(work)

    @wraps(work)
    def recall(
        study: "Study", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        given = signature.bind(study, *args, **kwargs)
        given.apply_defaults()
        key = (work, given.args[1:])
        if key not in study.memory:
            study.memory[key] = work(study, *args, **kwargs)
        return study.memory[key]

    return recall


class Study:
    """A checked line, with the parameters and the seed that it is studied with.

    Attributes
    ----------
    printed
        The paper's own optimised timetable, where the line's folder has it.
    stored
        The results of this very study, from which long work is read instead of being
        done again.
    """

    def __init__(
        self, draft: Draft, line: Line, parameters: Parameters, seed: int = 0
    ) -> None:
        self.draft = draft
        self.line = line
        self.parameters = parameters
        self.seed = seed
        self.folder: str | Path | None = None
        self.quick = self.progress = False
        self.printed: Timetable | None = None
        runs = {(one.origin, one.destination) for one in self.line.sections}
        self.is_line5 = runs >= set(PAPERS_RUNS)
        self.stored = StoredResults()
        self.memory: dict[Hashable, Any] = {}

    @classmethod
    def load(
        cls,
        folder: str | Path | None,
        seed: int,
        quick: bool,
        changes: Mapping[str, Any],
    ) -> "Study":
        """``changes`` holds parameters of the study and settings of the line alike."""
        names = list(Parameters.model_fields)
        given = {name: value for name, value in changes.items() if name in names}
        settings = {
            full_name(name, names): changes[name]
            for name in changes
            if name not in given
        }
        usual = QUICK if quick else {}
        draft = read_folder(folder, settings)
        line = drivable_line(draft)
        parameters = Parameters.checked(usual | dict(line.tuning) | given, "--set")
        study = cls(draft, line, parameters, seed)
        study.folder = folder
        study.quick = quick
        study.progress = True
        if path := input_files(folder).get(PRINTED):
            study.printed = load_timetable(path)
        return study

    @remembered
    def warnings(self) -> tuple[str, ...]:
        """Warnings about the line's inputs."""
        return warnings_of(self.draft, self.line)

    @property
    def effort(self) -> dict[str, Any]:
        """The arguments that every search of the study gets."""
        return {
            "seed": self.seed,
            "step_m": self.parameters.step_m,
            "progress": self.progress,
        }

    @property
    def advises(self) -> bool:
        """Whether retiming visits each trip. With less, it finds but a part."""
        return self.parameters.sweeps >= 1

    def values(self, kind: type[Strict]) -> dict[str, Any]:
        """The parameters of one kind, such as the ``Ratings``."""
        return self.parameters.model_dump(include=set(kind.model_fields))

    def runs(self, control: str) -> Runs:
        """The line's store of runs, at the study's step."""
        return runs_of(self.line, control, self.parameters.step_m)

    @remembered
    def trips(self, plan: Plan) -> Trips:
        return trips_of(self.line, plan)

    def trace(self, timetable: Timetable) -> pd.DataFrame:
        """A row for each of a timetable's trains and seconds."""
        return trace(self.runs(timetable.control), self.trips(timetable))

    def _tables(self) -> dict[str, list[Row]]:
        """The line's tables without their row numbers, which a comment would move."""
        return {
            name: [row | {"row": None} for row in rows]
            for name, rows in self.draft.tables.items()
        }

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that the results depend on, but for the code."""
        effort = (self.parameters, self.seed, self.quick, *given_inputs(self.draft))
        return digest(self._tables(), self.draft.settings, self.printed, effort)

    @cached_property
    def inputs_digest(self) -> str:
        """A digest of the inputs on which the results of notebooks 00 to 06 depend."""
        inputs = self._tables() | self.draft.settings
        unused = ("schedule", "prices")
        return digest({name: inputs[name] for name in inputs if name not in unused})

    @property
    def is_case_study(self) -> bool:
        """Whether it is our reconstruction of Line 5, with the default effort and seed.

        The notebooks interpret those results only. For others they give the numbers.
        """
        usual = self.values(PapersParameters) == PapersParameters().model_dump()
        return usual and self.seed == 0 and self.inputs_digest == CASE_STUDY

    @property
    def tuning(self) -> dict[str, Any]:
        """The constants of NS-GSA that the user has set, for its stated generations."""
        names = Tuning.model_fields.keys() - {"patience"}
        return self.parameters.model_dump(include=names, exclude_unset=True)

    @cached_property
    def searched_line(self) -> Line:
        """The line with the coefficients that searches beyond the paper's may use."""
        stride = self.parameters.coefficient_stride
        coefficients = self.line.force_coefficients[::-stride]
        return replace(self.line, force_coefficients=coefficients)

    @remembered
    def score(self, timetable: Timetable, supply: str = "cascade") -> Score:
        """What ``evaluate`` finds for a timetable, at the study's step."""
        return score_on_time(self.line, timetable, supply, self.parameters.step_m)

    def baseline(self, period: str = "paper", supply: str = "cascade") -> Score:
        return self.score(original_timetable(self.line, period), supply)

    def saving_percent(self, timetable: Timetable, supply: str = "cascade") -> float:
        """Against the original timetable for the same period, on the same supply."""
        baseline = self.score(baseline_of(self.line, timetable), supply)
        return self.score(timetable, supply).saving_percent(baseline)


def rows_in_threads(
    row: Callable[[Any], dict[str, Any]], jobs: Sequence[Any], label: str | None = None
) -> pd.DataFrame:
    """A table with a ``row`` for each job."""
    return pd.DataFrame(in_threads(row, jobs, label))
