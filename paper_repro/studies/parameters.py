"""The study's parameters: how hard it works, and what it assumes about a year."""

from typing import Annotated, Any

from pydantic import Field

from paper_repro.driving.course import STEP_M
from paper_repro.files.schema import NotNegative, Real, Strict, Whole
from paper_repro.optimisation import EVALUATIONS, LONGEST_DELAY_S, TEST_DRAWS
from paper_repro.search.nsgsa import GENERATIONS

Count = Annotated[Whole, Field(ge=1, le=10**9)]


class Parameters(Strict):
    step_m: Annotated[Real, Field(ge=1, le=50)] = STEP_M
    seeds: Annotated[Whole, Field(ge=1, le=1000)] = 11
    generations: Count = GENERATIONS
    evaluations: Count = EVALUATIONS
    side_evaluations: Count = 60_000
    coefficient_stride: Count = 1
    delay_s: Annotated[Real, Field(gt=0, le=LONGEST_DELAY_S)] = 10.0
    draws: Annotated[Whole, Field(ge=1, le=10_000)] = TEST_DRAWS
    samples: Annotated[Whole, Field(ge=0, le=100_000)] = 32
    service_hours: Annotated[Real, Field(ge=0, le=8784)] = 1500.0
    price_per_kwh: NotNegative = 0.10
    currency: str = "EUR"
    co2_kg_per_kwh: NotNegative = 0.5


QUICK: dict[str, Any] = {
    "step_m": 25.0,
    "seeds": 3,
    "evaluations": 20_000,
    "side_evaluations": 1500,
    "coefficient_stride": 3,
    "draws": 10,
    "samples": 2,
}


def for_a_sample(parameters: Parameters) -> Parameters:
    """The smaller effort that each sample of the ensemble gets."""
    return parameters.model_copy(
        update={
            "step_m": min(4 * parameters.step_m, 50.0),
            "seeds": 1,
            "evaluations": parameters.side_evaluations,
            "coefficient_stride": 2 * parameters.coefficient_stride,
        }
    )
