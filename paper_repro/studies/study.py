"""One study: a line, its parameters, and a memory of the long work done on them."""

import hashlib
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, wraps
from pathlib import Path
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar

import pandas as pd
from pydantic import Field, ValidationError

from paper_repro.driving.course import STEP_M
from paper_repro.driving.database import Database, build_database, load_database
from paper_repro.files import schema
from paper_repro.files.checks import check_draft
from paper_repro.files.draft import Draft
from paper_repro.files.folder import full_name, load_line, read_folder
from paper_repro.files.schema import NotNegative, Positive, Real, Strict, Whole
from paper_repro.line import Line
from paper_repro.search.nsgsa import USUAL, Tuning
from paper_repro.search.optimisation import EVALUATIONS
from paper_repro.search.problem import Freedom, Problem
from paper_repro.studies.stored import StoredResults
from paper_repro.supply.devices import Terms
from paper_repro.supply.evaluation import score_timetable
from paper_repro.supply.score import Score
from paper_repro.supply.supplies import supply_of
from paper_repro.support.errors import InputError
from paper_repro.support.parallel import in_threads
from paper_repro.timetable import Timetable, original_timetable
from paper_repro.trips.delays import LONGEST_DELAY_S, Delays

Count = Annotated[Whole, Field(ge=1, le=10**9)]
Probability = Annotated[Real, Field(ge=0, le=1)]
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
ROUGH = (
    "This is a quick run, with coarse steps and short searches: its numbers are rough."
)


NO_NETWORK = (
    "The line has no DC network, so the network's parts are left out. To have them, add"
    " substations.csv and supply.toml; `paper-repro new` writes an example of both."
)


class Parameters(Strict):
    """How hard a study works, and what it assumes. ``docs/commands.md`` has each."""

    step_m: Annotated[Real, Field(ge=1, le=50)] = STEP_M
    seeds: Annotated[Whole, Field(ge=1, le=1000)] = 11
    population: Annotated[Whole, Field(ge=2, le=10_000)] = USUAL.population
    neighbours: Annotated[Whole, Field(ge=0, le=1000)] = USUAL.neighbours
    generations: Count = USUAL.generations
    temperature_kwh: Positive = USUAL.temperature_kwh
    cooling: Annotated[Real, Field(gt=0, le=1)] = USUAL.cooling
    neighbourhood_s: Annotated[Whole, Field(ge=1, le=600)] = USUAL.neighbourhood_s
    tournament: Annotated[Whole, Field(ge=1, le=10_000)] = USUAL.tournament
    crossover: Probability = USUAL.crossover
    mutation: Probability = USUAL.mutation
    keep_best: bool = USUAL.keep_best
    long_generations: Count = 500
    evaluations: Count = EVALUATIONS
    network_evaluations: Count = 60_000
    side_evaluations: Count = 30_000
    coefficient_stride: Count = 1
    sweeps: Annotated[Real, Field(gt=0, le=1000)] = 3
    dwell_sd_s: Annotated[Real, Field(ge=0, le=LONGEST_DELAY_S / 2)] = 10.0
    delay_s: Annotated[Real, Field(ge=0, le=LONGEST_DELAY_S)] = 0.0
    run_sd_s: Annotated[Real, Field(ge=0, le=LONGEST_DELAY_S)] = 3.0
    start_delay_s: Annotated[Real, Field(ge=0, le=LONGEST_DELAY_S)] = 20.0
    draws: Annotated[Whole, Field(ge=1, le=10_000)] = 40
    day_samples: Annotated[Whole, Field(ge=0, le=100_000)] = 64
    samples: Annotated[Whole, Field(ge=0, le=100_000)] = 8
    trajectories: Annotated[Whole, Field(ge=0, le=10_000)] = 4
    service_hours: Annotated[Real, Field(ge=0, le=8784)] = Terms.service_hours
    service_days: Annotated[Real, Field(ge=0, le=366)] = Terms.service_days
    price_per_kwh: NotNegative = Terms.price_per_kwh
    currency: str = "EUR"
    co2_kg_per_kwh: NotNegative = 0.5
    inverter_kw: Positive = Terms.inverter_kw
    storage_kwh: Positive = Terms.storage_kwh
    storage_kw: Positive = Terms.storage_kw
    together: Annotated[Whole, Field(ge=1, le=50)] = Terms.together
    returned_price_per_kwh: NotNegative = Terms.returned_price_per_kwh
    inverter_cost_per_kw: NotNegative = Terms.inverter_cost_per_kw
    storage_cost_per_kwh: NotNegative = Terms.storage_cost_per_kwh
    storage_cost_per_kw: NotNegative = Terms.storage_cost_per_kw

    @property
    def tuning(self) -> Tuning:
        """Those of NS-GSA."""
        return Tuning(**self.model_dump(include=set(vars(USUAL))))


QUICK: dict[str, Any] = {
    "step_m": 25.0,
    "seeds": 3,
    "long_generations": 60,
    "evaluations": 20_000,
    "network_evaluations": 3000,
    "side_evaluations": 1500,
    "coefficient_stride": 3,
    "sweeps": 0.2,
    "draws": 8,
    "day_samples": 2,
    "samples": 2,
    "trajectories": 0,
    "together": 1,
}


def for_a_sample(parameters: Parameters) -> Parameters:
    """The smaller effort that each sample of the ensemble gets.

    Parameters
    ----------
    parameters
        Those of the whole study.
    """
    return parameters.model_copy(
        update={
            "step_m": min(4 * parameters.step_m, 50.0),
            "seeds": 1,
            "evaluations": parameters.side_evaluations,
            "coefficient_stride": 2 * parameters.coefficient_stride,
        }
    )


def remembered(
    work: Callable[Concatenate["Study", Arguments], Result],
) -> Callable[Concatenate["Study", Arguments], Result]:
    """Do a function of a study only once for the same further arguments."""

    @wraps(work)
    def recall(
        study: "Study", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        key = (work, args, tuple(kwargs.items()))
        if key not in study.memory:
            study.memory[key] = work(study, *args, **kwargs)
        return study.memory[key]

    return recall


def _as_in_the_paper(line: Line) -> Line:
    return replace(line, network=None, schedule=None)


@cache
def _line5() -> Line:
    return _as_in_the_paper(load_line())


class Study:
    """A checked line, with the parameters and the seed that it is studied with.

    Attributes
    ----------
    sample
        Whether it belongs to an ensemble. It then keeps to one core, shows no progress,
        and stores no database.
    stored
        The results of this very study, from which long work is read instead of being
        done again.
    """

    def __init__(
        self,
        draft: Draft,
        parameters: Parameters,
        seed: int = 0,
        *,
        sample: bool = False,
    ) -> None:
        checked = check_draft(draft)
        self.draft, self.line, self.warnings = draft, checked.line, checked.warnings
        self.parameters, self.seed, self.sample = parameters, seed, sample
        self.quick = self.is_line5 = False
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
        settings = {
            full_name(name, names): value
            for name, value in changes.items()
            if name not in names
        }
        try:
            given = {name: value for name, value in changes.items() if name in names}
            parameters = Parameters.model_validate((QUICK if quick else {}) | given)
        except ValidationError as error:
            raise InputError(
                *(f"--set: {sentence}" for _, sentence in schema.explain(error, names))
            ) from None
        study = cls(read_folder(folder, settings), parameters, seed)
        study.quick = quick
        # Files that are sound only with the changes are not Line 5's.
        with suppress(InputError):
            unchanged = load_line(folder) if settings else study.line
            study.is_line5 = _as_in_the_paper(unchanged) == _line5()
        return study

    @property
    def fingerprint(self) -> str:
        """A digest of all that the results depend on, but for the code."""
        sources = [
            {key: value for key, value in row.items() if key != "row"}
            for row in self.draft.rows("sources")
        ]
        day = self.line.schedule._digest() if self.line.schedule else ""
        content = day + repr(
            (vars(self.line), sources, self.parameters, self.seed, self.quick)
        )
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    def delays(self, size: float = 1.0, draws: int | None = None) -> Delays:
        """The study's dwells, which timetables meet, or a multiple of their spread."""
        dwell_sd_s = min(size * self.parameters.dwell_sd_s, LONGEST_DELAY_S)
        delay_s = min(size * self.parameters.delay_s, LONGEST_DELAY_S)
        return Delays(dwell_sd_s, delay_s, draws or self.parameters.draws, self.seed)

    def day_delays(self) -> Delays:
        """All that disturbs a day. It has so many calls that a few draws are enough."""
        parameters = self.parameters
        return replace(
            self.delays(draws=math.ceil(parameters.draws / 10)),
            run_sd_s=parameters.run_sd_s,
            start_delay_s=parameters.start_delay_s,
        )

    def searched_line(self, control: str) -> Line:
        """The line with a database's coefficients. The paper's control has them all."""
        stride = 1 if control == "improved" else self.parameters.coefficient_stride
        shares = self.line.force_coefficients[::-stride][::-1]
        return replace(self.line, force_coefficients=shares)

    @remembered
    def database(self, control: str) -> Database:
        line = self.searched_line(control)
        step_m = self.parameters.step_m
        if self.sample:
            return build_database(line, control, step_m, workers=1)
        return load_database(line, control, step_m, progress=True)

    def problem(
        self,
        control: str,
        period: str = "paper",
        freedom: Freedom | None = None,
        supply: str = "cascade",
    ) -> Problem:
        """A search problem on the study's database for a control."""
        line = self.searched_line(control)
        carrier = supply_of(line, supply)
        step_m = self.parameters.step_m
        return Problem(line, self.database(control), period, freedom, carrier, step_m)

    @remembered
    def score(self, timetable: Timetable, supply: str = "cascade") -> Score:
        """What ``evaluate`` finds for a timetable, at the study's step."""
        return score_timetable(self.line, timetable, self.parameters.step_m, supply)

    def baseline(self, period: str = "paper", supply: str = "cascade") -> Score:
        return self.score(original_timetable(self.line, period), supply)

    def saving_percent(self, timetable: Timetable, supply: str = "cascade") -> float:
        """Against the original timetable for the same period, on the same supply."""
        baseline = self.baseline(timetable.period, supply)
        return self.score(timetable, supply).saving_percent(baseline)


def rows_in_threads(
    row: Callable[[Any], dict[str, Any]], jobs: Sequence[Any]
) -> pd.DataFrame:
    """A table with a ``row`` for each job.

    Parameters
    ----------
    row
        Gives a job's values, by column.
    jobs
        What to work on.
    """
    return pd.DataFrame(in_threads(row, jobs))
