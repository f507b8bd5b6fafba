"""Force curves from a train's data sheet: its greatest forces and powers."""

import math

from paper_repro.files.tables import Row
from paper_repro.schema import LOADS, TrainFile

RATINGS = (
    "max_traction_force_kn",
    "max_traction_power_kw",
    "max_brake_force_kn",
    "max_brake_power_kw",
)
"""The keys of ``train.toml`` that stand in for ``forces.csv``. All are at the wheel."""
Rating = tuple[float, float]
"""A greatest force in kN, and a greatest power in kW."""


def force_kn(rating: Rating, speed_kmh: float) -> float:
    """A constant force up to the speed at which it takes all the power."""
    most_kn, most_kw = rating
    return min(most_kn, 3.6 * most_kw / speed_kmh) if speed_kmh else most_kn


def rated_curves(
    traction: Rating, regen: Rating, friction_kn: float, top_kmh: float
) -> list[Row]:
    """The rows of ``forces.csv``, which are the same for every load.

    Parameters
    ----------
    traction
        The motors' greatest force in kN and power in kW.
    regen
        The same for regenerative braking.
    friction_kn
        The force of the friction brakes in kN.
    top_kmh
        The greatest speed in km/h.
    """
    corners = [round(3.6 * kw / kn, 3) for kn, kw in (traction, regen) if kn]
    corners = [kmh for kmh in corners if kmh < top_kmh]
    return [
        {
            "load": load,
            "speed_kmh": kmh,
            "traction_kn": round(force_kn(traction, kmh), 3),
            "regen_kn": (regen_kn := round(force_kn(regen, kmh), 3)),
            "brake_kn": round(regen_kn + friction_kn, 3),
        }
        for load in LOADS
        for kmh in sorted({*range(math.ceil(top_kmh) + 1), *corners})
    ]


def data_sheet_curves(file: TrainFile) -> list[Row]:
    """The same for ``train.toml``. Friction gives a full train its deceleration."""
    pull_kn, pull_kw, brake_kn, brake_kw = (getattr(file, key) for key in RATINGS)
    tonnes = file.empty_mass_t + file.passengers_max * file.passenger_mass_kg / 1000
    total_kn = tonnes * (1 + file.rotating_mass_factor) * file.max_deceleration_ms2
    rows = rated_curves((pull_kn, pull_kw), (brake_kn, brake_kw), 0, file.max_speed_kmh)
    return [row | {"brake_kn": max(total_kn, brake_kn)} for row in rows]
