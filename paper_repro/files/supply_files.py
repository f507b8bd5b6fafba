"""``substations.csv`` and ``supply.toml``: their checks, and the network they give."""

from collections.abc import Iterator
from itertools import pairwise

from pydantic import ValidationError

from paper_repro.files.draft import Draft
from paper_repro.network import Band, Network, Substation
from paper_repro.schema import MAX_SUBSTATIONS, SupplyFile
from paper_repro.units import attributes

DEVICE_BANDS = {
    "inverter_v": (35, 55),
    "storage_charge_v": (25, 45),
    "storage_discharge_v": (-25, -5),
}
"""Where a band is left out: in 75ths of the way from no load to the fade of
regeneration, which is where Line 5 has it.
"""


def _file(draft: Draft) -> SupplyFile | None:
    """The settings, where they and some substations are sound."""
    try:
        file = SupplyFile.model_validate(draft.settings.get("supply"))
    except ValidationError:
        return None
    return file if draft.rows("substations") else None


def to_network(draft: Draft) -> Network | None:
    """The network in SI units, if the draft has one."""
    if not (file := _file(draft)):
        return None
    substations = [
        Substation(**attributes(Substation, row)) for row in draft.rows("substations")
    ]
    no_load_v = max(one.no_load_v for one in substations)
    step_v = max(file.regen_fade_v[0] - no_load_v, 0.01 * no_load_v) / 75

    values = dict(file)
    for key, steps in DEVICE_BANDS.items():
        usual = (max(no_load_v + n * step_v, 0.1 * no_load_v + n / 1e3) for n in steps)
        values[key] = values[key] or tuple(usual)
    substations.sort(key=lambda one: one.position_m)
    return Network(tuple(substations), **attributes(Network, values))


def unit_warning(finding: str, name: str, wrong: str, right: str) -> str:
    """The words for a value that is possible, but more likely in the wrong unit."""
    return f"{finding}. Is {name} in {wrong}? It must be in {right}."


def _in_kilovolts(*volts: float) -> str:
    """A hint for the end of a message."""
    return " Is a voltage in kV? All must be in V." if min(volts) < 50 else ""


def supply_problems(draft: Draft) -> Iterator[str]:
    """What keeps the two files from making a network."""
    if "substations" not in draft.tables:
        return
    if not 1 <= (count := len(draft.tables["substations"])) <= MAX_SUBSTATIONS:
        yield (
            f"{draft.where('substations')} has {count} substations. "
            f"A network needs 1, and the limit is {MAX_SUBSTATIONS}."
        )
    for row, other in draft.repeats("substations", "name"):
        yield (
            f"{draft.where('substations', row)}: duplicate substation {row['name']!r},"
            f" also in row {other}. Give each one row and its own name."
        )
    for row in draft.rows("substations", "name"):
        where = draft.where("substations", row)
        if bool(row.get("storage_kwh")) != bool(row.get("storage_kw")):
            yield (
                f"{where}: storage_kwh is {row.get('storage_kwh', 0):g} and storage_kw "
                f"is {row.get('storage_kw', 0):g}. Give a store both, or neither."
            )
    if not (file := _file(draft)):
        return
    traction, regen = Band(*file.traction_fade_v), Band(*file.regen_fade_v)
    if traction.high > regen.low:
        yield (
            f"{draft.where('supply', 'regen_fade_v')}: regen_fade_v {list(regen)} is"
            f" not above traction_fade_v {list(traction)}. Put the bands in order."
            + _in_kilovolts(*traction, *regen)
        )
        return
    for row in draft.rows("substations"):
        if not traction.low < row["no_load_v"] <= regen.high:
            yield (
                f"{draft.where('substations', row)}: no_load_v {row['no_load_v']:g} is "
                f"not between traction_fade_v {list(traction)} and regen_fade_v "
                f"{list(regen)} of {draft.where('supply')}. Change it, or the bands."
                + _in_kilovolts(row["no_load_v"], *regen)
            )


def supply_warnings(draft: Draft) -> Iterator[str]:
    """What is possible, but more likely a slip of unit or of order."""
    if not (network := to_network(draft)):
        return
    rows = draft.rows("substations")
    stiffest = min(rows, key=lambda row: row["resistance_mohm"])
    if (mohm := stiffest["resistance_mohm"]) < 1:
        found = f"{draft.where('substations', stiffest)}: the resistance is {mohm:g} mΩ"
        yield unit_warning(found, "resistance_mohm", "Ω", "mΩ")
    key = "track_resistance_mohm_per_km"
    track = 1e6 * network.track_ohm_per_m
    if track < 1:
        found = f"{draft.where('supply', key)}: the track has {track:g} mΩ/km"
        yield unit_warning(found, key, "Ω/km", "mΩ/km")
    for column in ("max_power_kw", "inverter_kw", "storage_kw"):
        for row in (row for row in rows if 0 < row.get(column, 0) < 20):
            found = f"{draft.where('substations', row)}: a rating is {row[column]:g} kW"
            yield unit_warning(found, column, "MW", "kW")
    yield from _position_warnings(draft, network)
    yield from _band_warnings(draft, network)


def _position_warnings(draft: Draft, network: Network) -> Iterator[str]:
    if not (stations := draft.stations()):
        return
    low_m, high_m = stations[0]["position_m"], stations[-1]["position_m"]
    first_m, last_m = (network.substations[end].position_m for end in (0, -1))
    span = f"{draft.where('substations')}: they stand from {first_m:g} to {last_m:g} m"
    if 0 < last_m - first_m < (high_m - low_m) / 200:
        yield unit_warning(span, "position_m", "km", "m")
    elif last_m < low_m - 1000 or first_m > high_m + 1000:
        yield f"{span}, and the line from {low_m:g} to {high_m:g} m. Use one chainage."


def _band_warnings(draft: Draft, network: Network) -> Iterator[str]:
    no_load = [one.no_load_v for one in network.substations]
    bands = {
        "traction_fade_v": network.traction_fade,
        "storage_discharge_v": network.storage_discharge,
        "no_load_v": Band(min(no_load), max(no_load)),
        "storage_charge_v": network.storage_charge,
        "inverter_v": network.inverter,
        "regen_fade_v": network.regen_fade,
    }
    if small := [name for name, band in bands.items() if band.high < 50]:
        found = f"{small[0]} reaches only {bands[small[0]].high:g} V"
        yield unit_warning(
            f"{draft.where('supply', small[0])}: {found}", "it", "kV", "V"
        )
        return
    orders = [
        ("traction_fade_v", "no_load_v", "inverter_v", "regen_fade_v"),
        ("storage_discharge_v", "storage_charge_v", "regen_fade_v"),
        ("no_load_v", "storage_charge_v"),
    ]
    stores_v = [one.no_load_v for one in network.substations if one.storage_w]
    stores_v = stores_v or no_load
    if network.storage_discharge.high > min(stores_v):
        yield (
            f"{draft.where('supply', 'storage_discharge_v')}: storage_discharge_v"
            f" reaches {network.storage_discharge.high:g} V, above a no_load_v of"
            f" {min(stores_v):g} V. A store then feeds in place of the rectifiers,"
            " which inflates its saving. Put the band below the no-load voltage."
        )
    for lower, upper in (pair for order in orders for pair in pairwise(order)):
        if bands[lower].high > bands[upper].low:
            key = lower if upper == "no_load_v" else upper
            yield (
                f"{draft.where('supply', key)}: {upper} starts at {bands[upper].low:g}"
                f" V, but {lower} reaches {bands[lower].high:g} V. Are the bands out of"
                f" order? {upper} should lie above {lower}."
            )
