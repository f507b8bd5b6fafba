"""The one error that means "the input is wrong", and not a fault in the library."""

import inspect
import re
import reprlib
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import wraps
from numbers import Real
from os import PathLike
from pathlib import Path
from types import UnionType
from typing import Any, ParamSpec, TypeVar, Union, cast, get_args, get_origin

MOST_SHOWN = 100
OUT_OF_MEMORY = (
    "This needs more memory than there is. It grows with the trains times the seconds"
    " that each runs: use fewer trains or trips, or fewer force_coefficients."
)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class InputError(ValueError):
    """Bad input. Each of ``problems`` names a cause and its remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def _render_traceback_(self) -> list[str]:
        """What IPython shows in place of a traceback."""
        return f"InputError: {self}".splitlines()

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"- {problem}" for problem in self.problems[:MOST_SHOWN]]
        if len(self.problems) > MOST_SHOWN:
            lines.append(f"and {len(self.problems) - MOST_SHOWN} more.")
        return "\n".join([f"{len(self.problems)} problems:", *lines])


class InputWarning(UserWarning):
    """Input that deserves a second look. A command prints it as one line."""


def warn(texts: Iterable[str]) -> None:
    """Warn the caller of a public function."""
    for text in texts:
        warnings.warn(text, InputWarning, stacklevel=4)


def suggest(word: str, known: Iterable[str]) -> str:
    """The remedy for a name that is not known: the nearest one, or else the choice."""
    by_lower = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_lower, n=1, cutoff=0.7):
        return f"Did you mean {by_lower[close[0]]!r}?"
    names = list(by_lower.values())
    return f"Use one of: {', '.join(names[:40])}{', …' if len(names) > 40 else ''}."


def require_choice(what: str, value: str, known: Iterable[str]) -> None:
    """Refuse a ``value`` that is not among the ``known`` ones."""
    names = list(known)
    if value not in names:
        raise InputError(f"Unknown {what} {value!r}. {suggest(str(value), names)}")


def require_number(what: str, value: object, low: float, high: float) -> float:
    """``value`` as a float, if it is a number from ``low`` to ``high``."""
    plain = type(value) in (int, float)  # the usual case, and ten times as quick to see
    if not plain and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{what} is {value!r}, which is not a number. Give one.")
    number = float(cast(float, value))
    if not low <= number <= high:
        remedy = f"Give {low:g} to {high:g}."
        raise InputError(f"{what} is {value}, which is out of range. {remedy}")
    return number


def require_whole(what: str, value: object, low: int, high: int) -> int:
    """``value`` as an int. Whole floats and NumPy's integers are welcome."""
    number = require_number(what, value, low, high)
    if not number.is_integer():
        raise InputError(f"{what} is {value}, which is not a whole number. Round it.")
    return int(cast(int, value))


def _fits(value: object, hint: Any) -> bool:
    """Whether a value can stand for a type. Any number will do for another."""
    kind = get_origin(hint) or hint
    if kind in (Union, UnionType):
        return any(_fits(value, one) for one in get_args(hint))
    if kind in (Sequence, tuple, list):
        return isinstance(value, Iterable) and not isinstance(value, str)
    if kind is Mapping:
        return hasattr(value, "items")
    wider = {int: Real, float: Real, Path: str | PathLike, bool: object}
    return isinstance(value, wider.get(kind, kind))


def kinds_checked(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a public function refuse an argument of the wrong kind.

    Parameters
    ----------
    function
        Its type annotations say which kinds are right.
    """
    names = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        hints = inspect.get_annotations(inspect.unwrap(function))
        for name, value in (dict(zip(names, args, strict=False)) | kwargs).items():
            if name in hints and not _fits(value, hints[name]):
                wanted = re.sub(r"(\w+\.)+", "", inspect.formatannotation(hints[name]))
                raise InputError(
                    f"{function.__name__} cannot take the {type(value).__name__}"
                    f" {reprlib.repr(value)} as its {name}. Give: {wanted}."
                )
        return function(*args, **kwargs)

    return checked
