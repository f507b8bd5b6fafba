"""A notebook's parameters, checked before its first cell does any work."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field

from paper_repro.line import Line
from paper_repro.schema import NotNegative, Positive, Real, Strict, Whole
from paper_repro.support.errors import require_choice
from paper_repro.support.storage import user_path

Text = Annotated[str, BeforeValidator(str)]
"""It may be given as a path, and papermill makes a number of what looks like one."""


class NotebookParameters(Strict):
    """Those that are no parameter of the study, which checks its own."""

    model_config = ConfigDict(extra="ignore", coerce_numbers_to_str=True)

    line_folder: Text | None = None
    out: Text | None = None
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
    timetable_file: Text | None = None
    zoom: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None


COMMON = "line_folder out seed quick changes"
LITERAL = str | int | float | list | dict | None


def _require_known(notebook: dict[str, Any], names: list[str]) -> None:
    """papermill only warns of a name that it does not know, and then assigns it.

    Before a study is first opened, all plain values in a notebook are its parameters.
    """
    for name, value in {} if "study" in notebook else list(notebook.items()):
        inner = name.startswith("_") or name.isupper() or name in ("In", "Out")
        if isinstance(value, LITERAL) and not inner and name not in names:
            del notebook[name]  # or it would outlast its correction
            require_choice("parameter", name, names)


def checked_parameters(
    notebook: dict[str, Any], own: str
) -> tuple[NotebookParameters, dict[str, Any]]:
    """A notebook's parameters, and all the changes to its study that they make.

    The values, as they are understood, take the place of the given ones.
    """
    names = f"{COMMON} {own}".split()
    _require_known(notebook, names)
    values = {name: notebook[name] for name in names}
    given = NotebookParameters.checked(values, "The parameters")
    understood = given.model_dump(exclude_unset=True)
    notebook.update(understood)
    others = (name for name in names if name not in understood)
    return given, given.changes | {
        n: values[n] for n in others if values[n] is not None
    }


def from_the_root(given: str) -> Path:
    """Paths count from the project's root, though JupyterLab starts elsewhere."""
    path, root = user_path(given), Path.cwd().parent
    in_project = Path.cwd().name == "notebooks" and (root / "paper_repro").is_dir()
    return root / path if in_project and path.parts[:1] != ("..",) else path


def with_codes(given: NotebookParameters, line: Line) -> dict[str, Any]:
    """The parameters that name stations. papermill has made 7 of the code 007."""
    codes = {one.code: one.code for one in line.stations}
    numbers = (code for code in codes if re.fullmatch(r"\d+(\.\d+)?", code))
    codes = {str(float(c) if "." in c else int(c)): c for c in numbers} | codes
    found: dict[str, Any] = {}
    for name, value in given.model_dump(include={"origin", "destination"}).items():
        if value is not None:
            found[name] = codes.get(value, value)
    return found | (
        {"zoom": [codes.get(c, c) for c in given.zoom]} if given.zoom else {}
    )
