"""Labels for tables, figures and sentences: names in words, and which of them fit."""

from collections.abc import Mapping
from typing import Any

UNITS = {
    "_n_per_t": "N/t",
    "_n_per_t_kmh": "N/(t km/h)",
    "_n_per_kmh2": "N/(km/h)²",
    "_ms2": "m/s²",
    "_kg": "kg",
    "_kwh": "kWh",
    "_kw": "kW",
    "_kmh": "km/h",
    "_percent": "%",
    "_permil": "‰",
    "_points": "points",
    "_s": "s",
    "_mohm_per_km": "mΩ/km",
    "_mohm": "mΩ",
    "_m": "m",
    "_t": "t",
    "_v": "V",
}
COLUMNS = {
    "k_traction": "Traction coefficient",
    "k_brake": "Braking coefficient",
    "p5": "5th percentile",
    "p95": "95th percentile",
    "ride_change_s": "Change in the average ride (s)",
    "more_unserved_kwh": "Change in undelivered energy (kWh a day)",
    "later_s": "Change in lateness (s)",
    "fair": "Within the limits",
    "cascade_percent": "Saved in the paper's supply model (%)",
    "network_percent": "Saved on the DC network (%)",
    "feasible_on_network": "Voltages and substations within their limits",
    "up_s": "Journey up (s)",
    "down_s": "Journey down (s)",
    "mean_trip_change_s": "Change in the average ride (s)",
    "traction_change_percent": "Change in traction energy (%)",
    "regen_used_change_percent": "Change in reused braking energy (%)",
    "overlap_change_percent": "Change in overlap time (%)",
    "net_change_percent": "Change in net energy (%)",
}
CELLS = {
    "Regenerated energy (kWh)": "Regenerated braking energy (kWh)",
    "Used regenerative energy (kWh)": "Reused braking energy (kWh)",
    "Peak power (kW)": "Highest traction power in one supply interval (kW)",
}
"""What a reader sees in place of a label that the result files must keep."""
INPUTS = {
    "stations.position_m": "Positions of the stations",
    "stations.dwell_up_s": "Dwells going up the line",
    "stations.dwell_down_s": "Dwells going down the line",
    "sections": "Runtimes, dwells and headway",
    "sections.runtime_s": "Runtimes",
    "sections.passengers": "Passenger loads",
    "gradients.gradient_permil": "Gradients",
    "power_sections": "Power supply intervals",
    "power_sections.start_m": "Borders of the supply intervals",
    "power_sections.max_power_kw": "Power limits of the supply intervals",
    "forces.traction_kn": "Traction force",
    "forces.brake_kn": "Total braking force",
    "forces.regen_kn": "Strength of the electric brake",
    "train.empty_mass_t": "Mass of the empty train",
    "train.cars": "Number of cars",
    "train.length_m": "Length of the train",
    "train.passenger_mass_kg": "Mass of a passenger",
    "train.passengers_nominal": "Capacity of the train",
    "train.passengers_max": "Greatest number of passengers",
    "train.max_deceleration_ms2": "Greatest deceleration",
    "train.curve_resistance_m": "Resistance in curves",
    "train.max_speed_kmh": "Greatest speed",
    "train.max_acceleration_ms2": "Greatest acceleration",
    "train.resistance_a_n_per_t": "Rolling resistance",
    "train.resistance_b_n_per_t_kmh": "Resistance that grows with speed",
    "train.resistance_c_n_per_kmh2": "Air resistance",
    "train.part_load_loss": "Part-load loss",
    "train.regen_efficiency": "Regeneration efficiency",
    "train.auxiliary_power_kw": "Auxiliary power",
    "line.headway_s": "Headway",
    "line.turnaround_s": "Turnaround",
    "line.speed_limit_kmh": "Speed limit",
    "line.headway_range_s": "Range of the headways",
    "line.turnaround_range_s": "Range of the turnaround",
    "line.runtime_change_range_s": "Range of the change in a runtime",
    "line.force_coefficients": "Allowed values of the force coefficients",
    "line.dwell_margin_s": "Spare time in each dwell",
    "line.trains": "Number of trains that depart",
    "substations.position_m": "Positions of the substations",
    "substations.no_load_v": "No-load voltage of the substations",
    "substations.resistance_mohm": "Resistance of the substations",
    "supply.track_resistance_mohm_per_km": "Electrical resistance of the track",
    "supply.traction_fade_v": "Low voltages at which trains get less power",
    "supply.regen_fade_v": "High voltages at which trains regenerate less",
    "supply.inverter_v": "Voltages at which power can return to the grid",
    "schedule.departure": "Departures of the day",
    "schedule.load": "Loads over the day",
}


def column_in_words(name: str) -> str:
    """``traction_kwh`` becomes "Traction (kWh)". A heading in words stays."""
    if name in COLUMNS:
        return COLUMNS[name]
    if " " in name and "_" not in name and not name[0].islower():
        return name
    for ending, unit in UNITS.items():
        if name.endswith(ending):
            name = f"{name.removesuffix(ending)} ({unit})"
            break
    words = name.replace("_", " ")
    return words if words.startswith(("kW", "t ")) else words[0].upper() + words[1:]


def less_or_more(saving_percent: float, decimals: int = 2) -> str:
    """A saving of 5.85 becomes "5.85% less", and one of -2 becomes "2.00% more"."""
    direction = "more" if round(saving_percent, decimals) < 0 else "less"
    return f"{abs(saving_percent):.{decimals}f}% {direction}"


def input_in_words(name: str) -> str:
    """An input as ``sources.csv`` names it, such as ``train.regen_efficiency``."""
    return INPUTS.get(name) or column_in_words(name.rpartition(".")[2] or name)


def unit_of(name: str) -> str:
    """The unit in which a name ends, as "kW" for ``max_power_kw``; empty if none."""
    return next((unit for end, unit in UNITS.items() if name.endswith(end)), "")


def range_in_words(row: Mapping[str, Any]) -> str:
    """The range that a row of ``sources.csv`` gives, with its unit; empty if none.

    Parameters
    ----------
    row
        With the keys ``input``, ``low``, ``high`` and ``range_kind``.
    """
    kind = row.get("range_kind", "").lower()
    if kind == "shift":
        return f"each border by {row['low']:+g} to {row['high']:+g} m"
    if kind == "factor":
        return f"× {row['low']:g} to {row['high']:g}"
    if kind == "value":
        return f"{row['low']:g} to {row['high']:g} {unit_of(row['input'])}".strip()
    return ""


def spaced(positions: list[float], span: float, room: int) -> list[int]:
    """Which rising positions can be labelled, if ``room`` labels fit into ``span``."""
    kept: list[int] = []
    for index, position in enumerate(positions):
        if not kept or position - positions[kept[-1]] >= span / room:
            kept.append(index)
    return kept
