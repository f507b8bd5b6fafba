"""A line as frozen objects, in SI units."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from paper_repro.network import Network
from paper_repro.ring import wrapped
from paper_repro.schedule import Schedule
from paper_repro.schema import (
    DWELL_MARGIN_S,
    DWELL_SD_S,
    KMH,
    MAX_HOLD_S,
    MAX_SHIFT_S,
    MIN_GAP_S,
    RUN_SD_S,
    START_DELAY_S,
    TODAYS_CONTROLS,
    LineFile,
    Prices,
)
from paper_repro.support.compiled import Floats, Ints
from paper_repro.support.errors import InputError, require_choice, require_number
from paper_repro.support.text import paragraph
from paper_repro.train import Train
from paper_repro.units import require_as_in_file

UP, DOWN = 1, -1
DIRECTIONS = {UP: "up", DOWN: "down"}
"""Up is the direction of rising position."""


class Stretch(NamedTuple):
    """A value that holds from one position to another."""

    start_m: float
    end_m: float
    value: float


@dataclass(frozen=True)
class Station:
    """A station, with its dwell in each direction and perhaps its coordinates."""

    code: str
    name: str
    position_m: float
    dwell_up_s: int
    dwell_down_s: int
    lat: float | None = None
    lon: float | None = None

    def __post_init__(self) -> None:
        require_as_in_file(self, "stations")


@dataclass(frozen=True)
class Section:
    """The way from one station to the next, with its original runtime and load.

    ``tunnel_c`` is what its tunnels add on average to the train's ``resistance_c``.
    """

    origin: str
    destination: str
    start_m: float
    end_m: float
    runtime_s: int
    passengers: float
    tunnel_c: float = 0.0

    def __post_init__(self) -> None:
        require_as_in_file(self, "sections")

    @property
    def direction(self) -> int:
        """+1 up the line, -1 down."""
        return UP if self.end_m > self.start_m else DOWN

    @property
    def length_m(self) -> float:
        """The distance between the two stations."""
        return abs(self.end_m - self.start_m)

    @property
    def label(self) -> str:
        """The two codes, as in ``SJZ→LJY``."""
        return f"{self.origin}→{self.destination}"


@dataclass(frozen=True)
class Focus:
    """The stations that the notebooks look at. What is empty is picked for them."""

    control_study: tuple[str, ...] = ()
    timetable_zoom: tuple[str, ...] = ()
    train_pair: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Line:
    """A metro line with its train and its original timetable. See ``load_line``.

    Attributes
    ----------
    stations
        By rising position.
    sections
        In driving order from the home station: up, then down.
    gradients, curves, speed_limits
        Stretches with the rise over run, the radius in m, and the limit in m/s.
    speed_limits_down
        Those of the way down, where they differ from ``speed_limits``; otherwise None.
    power_sections
        The power supply intervals (PSIs), as stretches with their power limit in W.
    network, schedule
        The DC supply and a real day's trips, where the folder has them.
    max_shift_s
        How far retiming may move a time.
    min_gap_s
        The least time from a train's departure to the next one's arrival at a platform.
    max_hold_s
        How long a policy may hold a train that is ready to leave.
    trips_left_out
        How many of the day's trips an import could not put into ``schedule``.
    tuning
        The constants of NS-GSA that ``nsgsa.toml`` gives, as names and values.
    ring_length_m
        Once round a ring, or 0 for a line with two terminals. On a ring, a position
        and one that is so much greater are the same place.
    one_way
        Whether a ring's timetable has no trains that go down.
    dwell_sd_s, run_sd_s, start_delay_s
        The sizes of the delays on its typical day, on which savings are judged.
    dwell_margin_s
        How much less than its published dwell a train needs, on average.
    control
        How the line's day is driven today. Savings are measured against that.
    prices
        Its ``Prices``.
    assumed_parts, stand_ins
        ``"train"`` and ``"DC supply"``, if ``sources.csv`` marks them as assumed; and a
        sentence on each.
    """

    name: str
    train: Train
    stations: tuple[Station, ...]
    sections: tuple[Section, ...]
    gradients: tuple[Stretch, ...]
    curves: tuple[Stretch, ...]
    speed_limits: tuple[Stretch, ...]
    power_sections: tuple[Stretch, ...]
    speed_limit_ms: float
    transmission_loss: float
    trains: int
    headway_s: int
    turnaround_s: int
    headway_range_s: tuple[int, int]
    turnaround_range_s: tuple[int, int]
    runtime_change_range_s: tuple[int, int]
    force_coefficients: tuple[float, ...]
    runtime_tolerance_s: float
    use_train_length: bool
    timezone: str
    first_departure_s: int
    focus: Focus
    network: Network | None = None
    schedule: Schedule | None = None
    max_shift_s: int = MAX_SHIFT_S
    min_gap_s: int = MIN_GAP_S
    max_hold_s: int = MAX_HOLD_S
    trips_left_out: int = 0
    tuning: tuple[tuple[str, float], ...] = ()
    stand_ins: tuple[str, ...] = field(default=(), compare=False)
    speed_limits_down: tuple[Stretch, ...] | None = None
    ring_length_m: float = 0.0
    one_way: bool = False
    dwell_sd_s: float = DWELL_SD_S
    run_sd_s: float = RUN_SD_S
    start_delay_s: float = START_DELAY_S
    dwell_margin_s: float = field(default=DWELL_MARGIN_S, kw_only=True)
    assumed_parts: tuple[str, ...] = field(default=(), compare=False, kw_only=True)
    control: str = field(default="optimal", kw_only=True)
    prices: Prices = field(default_factory=Prices)
    # The ``Draft`` that it was made from, in which ``interval`` varies the inputs.
    draft: Any = field(default=None, compare=False)

    def __post_init__(self) -> None:
        require_as_in_file(self, LineFile)
        require_choice("control", self.control, TODAYS_CONTROLS)
        coefficients = tuple(sorted(set(self.force_coefficients)))
        object.__setattr__(self, "force_coefficients", coefficients)
        for slope in self.gradients:
            require_number("A gradient, as rise over run,", slope.value, -0.2, 0.2)
        for limit in (*self.speed_limits, *(self.speed_limits_down or ())):
            require_number("A speed limit in m/s", limit.value, KMH, 600 * KMH)

    @property
    def name_for_a_day(self) -> str:
        """Line 5 is named for the paper's peak hour, which a whole day goes beyond."""
        return self.name.removesuffix(", peak hour")

    @property
    def length_m(self) -> float:
        """The distance between the terminals, or once round a ring."""
        between_m = self.stations[-1].position_m - self.stations[0].position_m
        return self.ring_length_m or between_m

    @property
    def extent_m(self) -> tuple[float, float]:
        """Where the line begins and ends. A ring is cut open where its PSIs begin."""
        if not self.ring_length_m:
            return self.stations[0].position_m, self.stations[-1].position_m
        return self.power_sections[0].start_m, self.power_sections[-1].end_m

    @property
    def cycles(self) -> list[list[int]]:
        """The indexes of the sections that one train drives in turn.

        That is up and then down. On a ring no train turns, so each way is a cycle.
        """
        if not self.ring_length_m:
            return [self.way(UP) + self.way(DOWN)]
        return [self.way(direction) for direction in self.directions]

    @property
    def directions(self) -> list[int]:
        """The directions in which a timetable's trains go."""
        return [UP] if self.ring_length_m and self.one_way else [UP, DOWN]

    @property
    def cycle_s(self) -> int:
        """The original time from leaving home to being back; a ring's longer lap."""
        if self.ring_length_m:
            return max(self.journey_s[DIRECTIONS[way]] for way in self.directions)
        return sum(self.journey_s.values()) + self.turnaround_s

    @property
    def journey_s(self) -> dict[str, int]:
        """The original runtimes plus dwells, ``up`` and ``down``."""
        times = self.stands_s(0) + [section.runtime_s for section in self.sections]
        return {
            name: int(times[self.way(direction)].sum())
            for direction, name in DIRECTIONS.items()
        }

    @property
    def fleet(self) -> int:
        """The trains that a repeating service needs, with a stand at home."""
        stand_s = self.home_dwell_s if self.ring_length_m else self.turnaround_s
        return len(self.cycles) * math.ceil((self.cycle_s + stand_s) / self.headway_s)

    @property
    def end_to_end(self) -> tuple[Station, ...]:
        """The stations; on a ring, with the first once more at the end."""
        first = self.stations[0]
        again = replace(first, position_m=first.position_m + self.ring_length_m)
        return (*self.stations, again) if self.ring_length_m else self.stations

    @property
    def _home(self) -> int:
        """The index of the station at which a timetable's trains start."""
        return [one.code for one in self.stations].index(self.sections[0].origin)

    @property
    def home_dwell_s(self) -> int:
        """The longer dwell at home, which a train on a ring needs between laps."""
        home = self.stations[self._home]
        return max(home.dwell_up_s, home.dwell_down_s)

    def way(self, direction: int) -> list[int]:
        """The indexes of the sections that lead up (+1) or down (-1), in order."""
        sections = enumerate(self.sections)
        return [index for index, section in sections if section.direction == direction]

    def section_from(self, origin: Any, destination: Any) -> Any:
        """The index of the section on which a run starts, for stations' indexes.

        On a ring those count on beyond the last station, and back below the first.
        """
        each_way = len(self.sections) // 2
        ahead = origin - self._home
        up, down = ahead % each_way, each_way + -ahead % each_way
        return np.where(destination > origin, up, down)

    def positions_m(self, station: Any) -> Floats:
        """The positions of stations, by index. On a ring, they count on too."""
        laps, index = np.divmod(station, len(self.stations))
        positions_m = np.array([one.position_m for one in self.stations], float)
        return positions_m[index] + laps * self.ring_length_m

    @property
    def ring_m(self) -> tuple[float, float]:
        """What ``wrapped`` needs to put positions on the line's own chainage."""
        return float(self.extent_m[0]), float(self.ring_length_m)

    def repeated(self, stretches: tuple[Stretch, ...]) -> tuple[Stretch, ...]:
        """On a ring: with those of the laps around, for a run that closes it."""
        if not (self.ring_length_m and stretches):
            return stretches
        ahead_m = self.stations[0].position_m - stretches[0].start_m
        laps = ahead_m // self.ring_length_m + np.arange(-1, 3)
        return tuple(
            Stretch(start_m + lap_m, end_m + lap_m, value)
            for lap_m in (laps * self.ring_length_m).tolist()
            for start_m, end_m, value in stretches
        )

    @property
    def dwelling(self) -> list[int]:
        """The indexes of the sections after which a train dwells."""
        return self.way(UP)[:-1] + self.way(DOWN)[:-1]

    def stands_s(self, turnaround_s: int) -> Ints:
        """The seconds that a train stands after each section, with none at home."""
        inner = self.stations[1:-1]
        if self.ring_length_m:
            inner = self.stations[self._home + 1 :] + self.stations[: self._home]
            turnaround_s = 0
        up = [station.dwell_up_s for station in inner]
        down = [station.dwell_down_s for station in reversed(inner)]
        return np.array([*up, turnaround_s, *down, 0])

    def station(self, code: str) -> Station:
        """The station with this code."""
        by_code = {station.code: station for station in self.stations}
        require_choice("station", code, by_code)
        return by_code[code]

    def section(self, origin: str, destination: str) -> Section:
        """The section between two neighbouring stations, given by their codes."""
        for section in self.sections:
            if (section.origin, section.destination) == (origin, destination):
                return section
        self.station(origin)
        self.station(destination)
        options = [one.destination for one in self.sections if one.origin == origin]
        raise InputError(
            f"{origin} and {destination} are not neighbours. A run from {origin} goes"
            f" to {' or '.join(options)}."
        )

    def psi(self, position_m: Floats) -> Ints:
        """The index of the PSI at each position. A border belongs to the upper one."""
        borders = [psi.start_m for psi in self.power_sections[1:]]
        return np.searchsorted(borders, wrapped(position_m, self.ring_m), side="right")

    def height_m(self, position_m: Floats) -> Floats:
        """The height of the track above the first station, at each position."""
        slopes = self.repeated(self.gradients)
        return integral(slopes, position_m) - integral(slopes, self.positions_m([0]))

    def __repr__(self) -> str:
        ends = f"{self.stations[0].code} to {self.stations[-1].code}"
        if self.ring_length_m:
            ends = f"a ring, from {self.stations[self._home].code}"
        return (
            f"{self.name}: {len(self.stations)} stations ({ends}),"
            f" {self.length_m / 1000:.2f} km, a train every {self.headway_s} s"
        )

    def _repr_html_(self) -> str:
        return paragraph(repr(self))


def integral(stretches: tuple[Stretch, ...], position_m: Floats) -> Floats:
    """Integrate sorted stretches up to each position. Between them the value is 0."""
    if not stretches:
        return np.zeros_like(position_m, dtype=float)
    start, end, value = np.array(stretches).T
    total = np.cumsum(value * (end - start))
    before = np.r_[0.0, total[:-1]]
    corners_m = np.column_stack([start, end]).ravel()
    return np.interp(position_m, corners_m, np.column_stack([before, total]).ravel())


def has_coordinates(line: Line) -> bool:
    """Whether every station has a latitude and a longitude."""
    return all(None not in (station.lat, station.lon) for station in line.stations)
