"""A line and its train as frozen objects, in SI units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from paper_repro.compiled import Floats, Ints
from paper_repro.errors import InputError, require_choice
from paper_repro.markup import paragraph

GRAVITY = 9.81
KMH = 1 / 3.6
"""One km/h in m/s."""
KWH = 3.6e6
"""One kWh in J."""


class Stretch(NamedTuple):
    """A value that holds from one position to another."""

    start_m: float
    end_m: float
    value: float


@dataclass(frozen=True)
class ForceCurves:
    """The greatest forces of one load case, in N, at rising speeds in m/s."""

    speed: tuple[float, ...]
    traction: tuple[float, ...]
    regen: tuple[float, ...]
    brake: tuple[float, ...]


@dataclass(frozen=True)
class Train:
    """The vehicle. ``curves`` holds the load cases AW0, AW1 and AW2."""

    name: str
    empty_mass_kg: float
    passenger_mass_kg: float
    passengers_nominal: float
    passengers_max: float
    rotating_mass_factor: float
    length_m: float
    max_speed_ms: float
    max_acceleration_ms2: float
    max_deceleration_ms2: float
    resistance_a: float
    resistance_b: float
    resistance_c: float
    curve_resistance_m: float
    traction_efficiency: float
    part_load_loss: float
    regen_efficiency: float
    auxiliary_power_w: float
    curves: tuple[ForceCurves, ...]

    def mass_kg(self, passengers: float) -> float:
        return self.empty_mass_kg + passengers * self.passenger_mass_kg

    def forces_n(self, passengers: float, speed_ms: Floats) -> Floats:
        """Greatest traction, regenerative brake and total brake, a row for each speed (paper, section 2.1).

        They are linear in mass between the load cases, and beyond AW2 stay at its curves.
        """
        cases = [
            np.column_stack([np.interp(speed_ms, case.speed, f) for f in (case.traction, case.regen, case.brake)])
            for case in self.curves
        ]
        loads = (0.0, self.passengers_nominal, self.passengers_max)
        below = 0 if passengers <= loads[1] else 1
        span = loads[below + 1] - loads[below]
        share = min((passengers - loads[below]) / span, 1.0) if span else float(below)
        return cases[below] + share * (cases[below + 1] - cases[below])

    def resistance_terms(self, passengers: float) -> tuple[float, float, float]:
        """The Davis coefficients: running resistance in N is ``r0 + r1 v + r2 v²``, with ``v`` in m/s."""
        mass = self.mass_kg(passengers)
        return self.resistance_a * mass, self.resistance_b * mass, self.resistance_c

    def efficiency(self, k_traction: float) -> float:
        """Work at the wheel for each unit of electrical energy, when driving with this share of full traction."""
        return self.traction_efficiency * (1 - self.part_load_loss * (1 - k_traction))


@dataclass(frozen=True)
class Station:
    code: str
    name: str
    position_m: float
    dwell_up_s: int
    dwell_down_s: int
    lat: float | None = None
    lon: float | None = None


@dataclass(frozen=True)
class Section:
    """One directed run between neighbouring stations, as the original timetable has it."""

    origin: str
    destination: str
    start_m: float
    end_m: float
    runtime_s: int
    passengers: float

    @property
    def direction(self) -> int:
        """+1 up the line, -1 down."""
        return 1 if self.end_m > self.start_m else -1

    @property
    def length_m(self) -> float:
        return abs(self.end_m - self.start_m)

    @property
    def label(self) -> str:
        return f"{self.origin}→{self.destination}"


@dataclass(frozen=True)
class Focus:
    """The stations that the case study looks at; what is empty is picked from the data."""

    control_study: tuple[str, ...] = ()
    timetable_zoom: tuple[str, ...] = ()
    train_pair: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Line:
    """A metro line with its train and its original timetable. ``load_line`` makes one from a folder.

    Stations stand by rising position, and sections in driving order: up, then down. The stretches hold gradients
    as rise over run, radii in m, limits in m/s and the power limits of the supply intervals (PSIs) in W.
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

    @property
    def length_m(self) -> float:
        return self.stations[-1].position_m - self.stations[0].position_m

    @property
    def cycle_s(self) -> int:
        """The original timetable's time from leaving the home terminal to returning there."""
        return sum(self.journey_s.values()) + self.turnaround_s

    @property
    def journey_s(self) -> dict[str, int]:
        """The original runtimes plus dwells, ``up`` and ``down``."""
        times = self.stands_s(0) + [section.runtime_s for section in self.sections]
        half = len(times) // 2
        return {"up": int(times[:half].sum()), "down": int(times[half:].sum())}

    @property
    def fleet(self) -> int:
        """The trains that a repeating service needs, with a turnaround at each end."""
        return -(-(self.cycle_s + self.turnaround_s) // self.headway_s)

    def stands_s(self, turnaround_s: int) -> Ints:
        """The seconds that a train stands after each run: dwells, the turnaround, dwells, and none at home."""
        inner = self.stations[1:-1]
        return np.array([*(s.dwell_up_s for s in inner), turnaround_s, *(s.dwell_down_s for s in inner[::-1]), 0])

    def station(self, code: str) -> Station:
        by_code = {station.code: station for station in self.stations}
        require_choice("station", code, by_code)
        return by_code[code]

    def section(self, origin: str, destination: str) -> Section:
        for section in self.sections:
            if (section.origin, section.destination) == (origin, destination):
                return section
        self.station(origin)
        self.station(destination)
        options = " or ".join(s.destination for s in self.sections if s.origin == origin)
        raise InputError(f"{origin} and {destination} are not neighbours. A run from {origin} goes to {options}.")

    def psi(self, position_m: Floats) -> Ints:
        """The index of the PSI at each position. A PSI is ``[start, end)``, and the last one closed."""
        return np.searchsorted([psi.start_m for psi in self.power_sections[1:]], position_m, side="right")

    def height_m(self, position_m: Floats) -> Floats:
        """The height of the track above the home terminal."""
        return integral(self.gradients, position_m) - integral(self.gradients, np.array([self.stations[0].position_m]))

    def __repr__(self) -> str:
        return (
            f"{self.name}: {len(self.stations)} stations ({self.stations[0].code} to {self.stations[-1].code}), "
            f"{self.length_m / 1000:.2f} km, PSIs: {len(self.power_sections)}, "
            f"trains: {self.trains} at a headway of {self.headway_s} s"
        )

    def _repr_html_(self) -> str:
        return paragraph(repr(self))


def integral(stretches: tuple[Stretch, ...], position_m: Floats) -> Floats:
    """The integral up to each position of sorted stretches' values, which are 0 between them."""
    if not stretches:
        return np.zeros_like(position_m, dtype=float)
    start, end, value = np.array(stretches).T
    total = np.cumsum(value * (end - start))
    before = np.r_[0.0, total[:-1]]
    return np.interp(position_m, np.column_stack([start, end]).ravel(), np.column_stack([before, total]).ravel())
