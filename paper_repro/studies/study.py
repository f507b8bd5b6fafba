"""One study: a line, its parameters, and a memory of the long work that has been done on them."""

import hashlib
import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
from pydantic import ValidationError

from paper_repro.checks import check_draft
from paper_repro.database import Database, build_database, load_database
from paper_repro.energy import Score, evaluate
from paper_repro.errors import InputError
from paper_repro.files import schema
from paper_repro.files.draft import Draft
from paper_repro.files.folder import full_name, load_line, read_folder
from paper_repro.line import Line
from paper_repro.parallel import in_threads
from paper_repro.search.problem import Freedom, Problem
from paper_repro.studies.parameters import QUICK, Parameters
from paper_repro.timetable import Timetable, load_timetable, original_timetable

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
DECIMALS = 6


def remembered(
    work: Callable[Concatenate["Study", Arguments], Result],
) -> Callable[Concatenate["Study", Arguments], Result]:
    """Do a function of a study only once for the same further arguments."""

    @wraps(work)
    def recall(study: "Study", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        key = (work, args, tuple(kwargs.items()))
        if key not in study.memory:
            study.memory[key] = work(study, *args, **kwargs)
        return study.memory[key]

    return recall


class Study:
    """``shelf`` is a result folder of this very study, from which long work is read instead of being done again.

    A ``sample`` belongs to an ensemble: it keeps to one core, shows no progress, and stores no database.
    """

    def __init__(self, draft: Draft, parameters: Parameters, seed: int = 0, *, sample: bool = False) -> None:
        checked = check_draft(draft)
        self.draft, self.line, self.warnings = draft, checked.line, checked.warnings
        self.parameters, self.seed, self.sample = parameters, seed, sample
        self.quick = self.is_line5 = False
        self.shelf: Path | None = None
        self.memory: dict[Hashable, Any] = {}
        self.tables: dict[str, pd.DataFrame] = {}
        self.timetables: dict[str, Timetable] = {}

    @classmethod
    def load(cls, folder: str | Path | None, seed: int, quick: bool, changes: Mapping[str, Any]) -> "Study":
        """``changes`` holds parameters of the study and settings of the line alike."""
        names = list(Parameters.model_fields)
        settings = {full_name(name, names): value for name, value in changes.items() if name not in names}
        try:
            given = {name: value for name, value in changes.items() if name in names}
            parameters = Parameters.model_validate((QUICK if quick else {}) | given)
        except ValidationError as error:
            raise InputError(*(f"--set: {sentence}" for _, sentence in schema.explain(error, names))) from None
        study = cls(read_folder(folder, settings), parameters, seed)
        study.quick = quick
        with suppress(InputError):  # files that are sound only with the changes are not Line 5's
            study.is_line5 = load_line(folder) == load_line()
        return study

    @property
    def fingerprint(self) -> str:
        """A digest of all that the results depend on, but for the code."""
        sources = [{key: value for key, value in row.items() if key != "row"} for row in self.draft.rows("sources")]
        content = repr((vars(self.line), sources, self.parameters, self.seed, self.quick))
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    def read_from(self, folder: Path) -> None:
        """Take ``folder`` as the shelf if it holds this study's results."""
        summary = folder / "summary.json"
        if summary.is_file() and json.loads(summary.read_bytes()).get("fingerprint") == self.fingerprint:
            self.shelf = folder

    def table(
        self, name: str, jobs: Sequence[Any], work: Callable[[Any], pd.DataFrame], workers: int = -1
    ) -> pd.DataFrame:
        """The rows that ``work`` gives for each job, with the job's number. See ``long_table``."""

        def rows(number: int) -> pd.DataFrame:
            return work(jobs[number]).assign(job=number)

        def all_rows() -> pd.DataFrame:
            label = None if self.sample else name.replace("_", " ").capitalize()
            return pd.concat(
                in_threads(rows, range(len(jobs)), label, 1 if self.sample else workers), ignore_index=True
            )

        return self.long_table(name, all_rows, lambda: rows(len(jobs) - 1))

    def long_table(
        self, name: str, whole: Callable[[], pd.DataFrame], part: Callable[[], pd.DataFrame]
    ) -> pd.DataFrame:
        """A table that takes long. From the shelf it is accepted only if one ``job`` of it, done again, agrees."""
        if name not in self.tables:
            if self.shelf:
                table, fresh = pd.read_csv(self.shelf / "tables" / f"{name}.csv"), part()
                stored = table.loc[table.job == fresh.job.iloc[0], fresh.columns].reset_index(drop=True)
                numbers = fresh.select_dtypes("number").columns.difference(["seconds"])
                try:
                    pd.testing.assert_frame_equal(stored[numbers], fresh[numbers], check_dtype=False, atol=1e-4)
                except AssertionError as error:
                    raise InputError(
                        f"The stored {name}.csv is not what the code gives. Run `make all`.\n{error}"
                    ) from None
            else:
                table = whole().round(DECIMALS)
            self.tables[name] = table
        return self.tables[name]

    def timetable(self, name: str, search: Callable[[], Timetable]) -> Timetable:
        """A timetable that takes long to find. Wherever it comes from, its score is worked out afresh."""
        if name not in self.timetables:
            self.timetables[name] = (
                load_timetable(self.shelf / "timetables" / f"{name}.json") if self.shelf else search()
            )
        return self.timetables[name]

    def searched_line(self, control: str) -> Line:
        """The line with the coefficients that a database holds. The paper's control always has them all."""
        stride = 1 if control == "improved" else self.parameters.coefficient_stride
        return replace(self.line, force_coefficients=self.line.force_coefficients[::-stride][::-1])

    @remembered
    def database(self, control: str) -> Database:
        line, step_m = self.searched_line(control), self.parameters.step_m
        if self.sample:
            return build_database(line, control, step_m, workers=1)
        return load_database(line, control, step_m, progress=True)

    def problem(self, control: str, period: str = "paper", freedom: Freedom | None = None) -> Problem:
        return Problem(self.searched_line(control), self.database(control), period, freedom)

    @remembered
    def score(self, timetable: Timetable) -> Score:
        return evaluate(self.line, timetable, step_m=self.parameters.step_m)

    def baseline(self, period: str = "paper") -> Score:
        return self.score(original_timetable(self.line, period))

    def saving_percent(self, timetable: Timetable) -> float:
        """Against the original timetable for the same period."""
        return self.score(timetable).saving_percent(self.baseline(timetable.period))
