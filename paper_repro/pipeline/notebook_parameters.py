"""A notebook's parameters, checked before its first cell does any work."""

import ast
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

from IPython.core.getipython import get_ipython
from pydantic import ConfigDict, Field

from paper_repro.pipeline.study import Parameters
from paper_repro.schema import (
    NotNegative,
    Positive,
    Real,
    Strict,
    SupplyFile,
    Terms,
    Tuning,
    Whole,
)
from paper_repro.support.errors import InputError, require_choice
from paper_repro.support.parallel import IN_A_RUN


class NotebookParameters(Strict):
    """Those that are no parameter of the study, which checks its own."""

    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True)

    line_folder: Path | None = None
    out: Path | None = None
    seed: Annotated[Whole, Field(ge=0)] = 0
    quick: bool = False
    changes: dict[str, Any] = Field(default={})
    part: Literal["all", "paper"] = "all"
    origin: str | None = None
    destination: str | None = None
    runtime_s: Positive | None = None
    speed_kmh: NotNegative = 0.0
    gradient_permil: Real = 0.0
    power_kw: Positive = 1.0
    masses_t: list[Positive] | None = None
    timetable_file: Path | None = None
    zoom: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None


FIRST_USED_IN = {
    2: ["step_m", "runtime_tolerance_s"],
    4: ["trains", "headway_s", "turnaround_s", "force_coefficients"],
    5: [
        *Tuning.model_fields,
        "seeds",
        "converged_seeds",
        "annealed_evaluations",
        "transmission_loss",
        "headway_range_s",
        "turnaround_range_s",
    ],
    6: ["side_evaluations"],
    7: ["evaluations", "coefficient_stride"],
    8: [*SupplyFile.model_fields, *Terms.model_fields, "network_evaluations"],
    9: [*Parameters.model_fields, "max_shift_s", "min_gap_s", "max_hold_s"],
}
"""By chapter, the settings that no earlier one uses. A name's first mention counts."""


def require_used(chapter: int, settings: Iterable[str]) -> None:
    """Refuse a setting that changes nothing here, unless ``run`` passes it on."""
    for setting in () if IN_A_RUN in os.environ else settings:
        key = setting.rpartition(".")[2]
        first = min((n for n, keys in FIRST_USED_IN.items() if key in keys), default=1)
        if chapter < first:
            raise InputError(
                f"{setting} changes nothing in this notebook. Remove it from changes,"
                f" or use it in notebook {first:02} or a later one."
            )


def _assigned(cell: str) -> list[str]:
    names = (node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def require_sound_parameters() -> None:
    """Check the values of the notebook that is running, and papermill's names."""
    shell = get_ipython()
    cells = shell.user_ns["In"] if shell else []
    declaring = [n for n, cell in enumerate(cells) if cell.startswith("line_folder: ")]
    if not shell or not declaring:
        return
    declared = _assigned(cells[declaring[-1]])
    for cell in cells[declaring[-1] :]:
        for name in _assigned(cell) if cell.startswith("# Parameters\n") else ():
            require_choice("parameter", name, declared)
    values = {name: shell.user_ns.get(name) for name in declared}
    NotebookParameters.checked(values, "The parameters")
