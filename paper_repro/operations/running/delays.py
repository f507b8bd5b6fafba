"""What disturbs a day: dwells that vary, runs that miss their time, and late starts."""

import hashlib
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple, TypedDict, TypeVar

import numpy as np
from scipy.special import ndtri

from paper_repro.energy.plans import published_dwells_s
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.schedule import visits
from paper_repro.schema import LONGEST_DELAY_S
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import require_choice, require_number, require_whole

DRAWS = 20


class Spreads(TypedDict, total=False):
    """The keywords that say how much a day is disturbed. All are in seconds.

    Attributes
    ----------
    dwell_sd_s
        The standard deviation of the lognormal dwell that a train needs.
    delay_s
        The mean of an exponential overrun on top of each dwell.
    run_sd_s
        The standard deviation of a normal error on each runtime.
    start_delay_s
        The mean of an exponential delay before a trip can leave its first stop.
    """

    dwell_sd_s: float | None
    delay_s: float | None
    run_sd_s: float | None
    start_delay_s: float | None


SPREADS = {
    "dwell_sd_s": (
        "The standard deviation of each dwell.",
        "dwells vary by about {:g} s",
    ),
    "delay_s": (
        "A mean overrun on top of each dwell.",
        "dwells overrun by {:g} s on average",
    ),
    "run_sd_s": (
        "The standard deviation of each runtime.",
        "runtimes vary by about {:g} s",
    ),
    "start_delay_s": (
        "The mean delay of a trip's start.",
        "trips start {:g} s late on average",
    ),
}
"""For each of the ``Spreads``: the help of its option, and a clause with its size."""
Function = TypeVar("Function", bound=Callable[..., Any])


def takes_spreads(function: Function) -> Function:
    """Show the ``Spreads`` by name in the signature of a function that takes them."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    for name, kind in Spreads.__annotations__.items():
        keyword = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        named.append(keyword.replace(annotation=kind))
    named += [] if rest.name == "spreads" else [rest]
    vars(function)["__signature__"] = signature.replace(parameters=named)
    return function


@dataclass(frozen=True)
class Delays:
    """The ``Spreads`` of a day, and which simulated days, or ``draws``, to meet.

    Searches train on a ``stream`` of their own, and results are judged on stream 0.
    """

    dwell_sd_s: float = 0.0
    delay_s: float = 0.0
    run_sd_s: float = 0.0
    start_delay_s: float = 0.0
    draws: int = 1
    seed: int = 0
    stream: int = 0

    def __post_init__(self) -> None:
        for name in SPREADS:
            require_number(name, getattr(self, name), 0, LONGEST_DELAY_S)
        object.__setattr__(self, "draws", require_whole("draws", self.draws, 1, 10**6))
        seed = require_whole("The seed", self.seed, 0, 2**128)
        object.__setattr__(self, "seed", seed)

    @classmethod
    def of(
        cls,
        line: Line,
        on_time: bool = False,
        *,
        draws: int = 1,
        seed: int = 0,
        **spreads: Any,
    ) -> "Delays":
        """The line's typical day, or a punctual one, with any ``spreads`` given."""
        for name in spreads:
            require_choice("argument", name, SPREADS)
        own: Any = {name: getattr(line, name, 0.0) for name in SPREADS if not on_time}
        given = {name: size for name, size in spreads.items() if size is not None}
        return cls(**own | given, draws=draws, seed=seed)

    def keywords(self) -> dict[str, Any]:
        """The arguments with which a public function meets these very days."""
        return {name: getattr(self, name) for name in (*SPREADS, "draws", "seed")}

    def __bool__(self) -> bool:
        """Whether any train can be late."""
        return any(getattr(self, name) for name in SPREADS)

    def __str__(self) -> str:
        """A clause that can follow "when"."""
        sizes = {name: getattr(self, name) for name in SPREADS}
        parts = [SPREADS[name][1].format(size) for name, size in sizes.items() if size]
        *others, last = parts or ["trains keep their times"]
        return f"{', '.join(others)} and {last}" if others else last

    def dwells_s(self, usual_s: Floats, for_dwell: Floats, for_overrun: Floats) -> Ints:
        """The dwells that trains need, from two sets of numbers between 0 and 1.

        ``usual_s`` are the published dwells, less the line's ``dwell_margin_s``.
        """
        mean_s = np.maximum(usual_s, 1)
        sigma = np.sqrt(np.log1p((self.dwell_sd_s / mean_s) ** 2))
        dwell_s = mean_s * np.exp(sigma * ndtri(for_dwell) - sigma**2 / 2)
        return np.round(dwell_s - self.delay_s * np.log(for_overrun)).astype(np.int64)

    def errors_s(self, chances: Floats) -> Ints:
        """Errors on runtimes, from numbers between 0 and 1."""
        return np.round(self.run_sd_s * ndtri(chances)).astype(np.int64)


class Draw(NamedTuple):
    """One day's disturbances, by call and in whole seconds.

    ``needed_s`` is the dwell, or at a trip's first stop its start delay. ``error_s`` is
    that on the run from the call.
    """

    needed_s: Ints
    error_s: Ints


@lru_cache(2**16)
def _key(name: object) -> bytes:
    return hashlib.sha256(repr(name).encode()).digest()[:8]


def _keys(names: Iterable[object]) -> Ints:
    return np.frombuffer(b"".join(map(_key, names)), "<u8")


def _uniform(keys: Ints) -> Floats:
    """For each key, a number between 0 and 1, by the mixing step of SplitMix64."""
    bits = (keys ^ (keys >> 30)) * 0xBF58476D1CE4E5B9
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB
    return (((bits ^ (bits >> 31)) >> 12) + 0.5) / 2**52


class Draws:
    """The disturbances that some trips meet.

    A draw depends only on the seed, the trip's name and the station. So two timetables
    meet the same ones, whatever else differs between them.
    """

    def __init__(self, line: Line, trips: Trips) -> None:
        self.places = trips.places
        self.visits = visits(self.places)
        self._keys = _keys(self.visits)
        self._dwells_s = trips.departure_s - trips.arrival_s
        self._usual_s = published_dwells_s(line, trips) - line.dwell_margin_s
        self._starts = trips.first[:-1]

    def draw(self, delays: Delays, number: int) -> Draw:
        """One of the draws of some delays."""
        salts = _keys((delays.seed, delays.stream, number, kind) for kind in range(4))
        dwell, overrun, error, start = _uniform(self._keys + salts[:, None])
        needed_s: Ints = self._dwells_s.copy()
        if delays:
            needed_s = delays.dwells_s(self._usual_s, dwell, overrun)
        start_s = -delays.start_delay_s * np.log(start[self._starts])
        needed_s[self._starts] = start_s.round()
        return Draw(needed_s, delays.errors_s(error))
