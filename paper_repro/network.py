"""The DC supply of a line as frozen objects, in SI units."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from paper_repro.schema import SupplyFile
from paper_repro.units import BANDS, require_as_in_file


class Band(NamedTuple):
    """Two voltages in V, between which a device goes from none to all of its effect."""

    low: float
    high: float


@dataclass(frozen=True)
class Substation:
    """A diode rectifier that feeds both tracks, perhaps with an inverter or storage.

    Attributes
    ----------
    no_load_v, resistance_ohm
        It feeds the current ``max(no_load_v − V, 0) / resistance_ohm``.
    max_power_w
        What it may supply in any second; infinite where it has no limit.
    inverter_w, storage_j, storage_w
        The ratings of its devices; 0 where it has none.
    """

    name: str
    position_m: float
    no_load_v: float
    resistance_ohm: float
    max_power_w: float = math.inf
    inverter_w: float = 0.0
    storage_j: float = 0.0
    storage_w: float = 0.0

    def __post_init__(self) -> None:
        require_as_in_file(self, "substations")


@dataclass(frozen=True)
class Network:
    """The substations by rising position, with the values of ``supply.toml``.

    Attributes
    ----------
    track_ohm_per_m
        The resistance of one track: conductor rail and running rails in series.
    traction_fade, regen_fade
        A train gets all its demand above the first band, and feeds all its surplus
        below the second.
    inverter, storage_charge, storage_discharge
        An inverter and a store take their full rating above their band. A store gives
        its full rating below the last one.
    """

    substations: tuple[Substation, ...]
    track_ohm_per_m: float
    rectifier_efficiency: float
    traction_fade: Band
    regen_fade: Band
    inverter: Band
    inverter_efficiency: float
    storage_charge: Band
    storage_discharge: Band
    storage_efficiency: float

    def __post_init__(self) -> None:
        require_as_in_file(self, SupplyFile)
        for name in BANDS:
            object.__setattr__(self, name, Band(*getattr(self, name)))
