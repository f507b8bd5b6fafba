"""The one error that means "the input is wrong", and not a fault in the library."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import cast

MOST_SHOWN = 100


class InputError(ValueError):
    """Bad input. Each of ``problems`` names a cause and its remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = [f"- {problem}" for problem in self.problems[:MOST_SHOWN]]
        if len(self.problems) > MOST_SHOWN:
            lines.append(f"and {len(self.problems) - MOST_SHOWN} more.")
        return "\n".join([f"{len(self.problems)} problems:", *lines])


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
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{what} is {value!r}, which is not a number. Give one.")
    if not low <= float(value) <= high:
        raise InputError(
            f"{what} is {value}, which is out of range. Give {low:g} to {high:g}."
        )
    return float(value)


def require_whole(what: str, value: object, low: int, high: int) -> int:
    """``value`` as an int. Whole floats and NumPy's integers are welcome."""
    number = require_number(what, value, low, high)
    if not number.is_integer():
        raise InputError(f"{what} is {value}, which is not a whole number. Round it.")
    return int(cast(int, value))
