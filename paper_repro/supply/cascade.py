"""The paper's supply: power passes between trains only within one interval (PSI).

In each PSI and second, with ``aux`` the auxiliary power of one train:

    own_i  = min(regen_i, aux)                           for each regenerating train i
    spare  = (1 − transmission_loss) × Σ (regen_i − own_i)
    demand = Σ traction + aux × (trains that are not regenerating)
    used   = Σ own_i + min(spare, demand)
    net    = traction + auxiliary − used

This is the plain version. The search's fast one, ``search.fast_cascade``, is tested
against it.

References
----------
Zhou et al. (2018), section 3.1.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from paper_repro.line import Line
from paper_repro.operation.loads import Loads, sums_by_part
from paper_repro.support.compiled import Floats, Ints


def auxiliary_kw(line: Line, loads: Loads) -> Floats:
    """What a train draws for its lights, air and controls, at each place of the loads."""
    usual_kw = line.train.auxiliary_power_w / 1000
    return np.full(len(loads.regen_kw), usual_kw) * loads.size


def own_use_kw(line: Line, loads: Loads) -> Floats:
    """What a braking train's own auxiliaries take of its regeneration, in kW."""
    return np.minimum(loads.regen_kw, auxiliary_kw(line, loads))


def spare_kw(line: Line, regen_kw: Floats, size: Floats | float = 1.0) -> Floats:
    """What reaches other trains of one train's regeneration, in kW.

    Parameters
    ----------
    regen_kw
        The train's regenerated power in kW.
    size
        Its cars, as a share of those in ``train.toml``.

    References
    ----------
    Zhou et al. (2018), section 3.1.
    """
    own_kw = np.minimum(regen_kw, line.train.auxiliary_power_w / 1000 * size)
    return (1 - line.transmission_loss) * (regen_kw - own_kw)


def demand_kw(line: Line, loads: Loads) -> Floats:
    """What one train could take from others, in kW. A braking one feeds itself."""
    braking = loads.regen_kw > 0
    return loads.traction_kw + np.where(braking, 0.0, auxiliary_kw(line, loads))


class IntervalPower(NamedTuple):
    """One PSI over some seconds: its trains' sums in kW, and their counts."""

    psi: int
    time_s: Ints
    traction_kw: Floats
    spare_kw: Floats
    demand_kw: Floats
    motoring: Floats
    regenerating: Floats
    doing_both: Floats

    @property
    def reused_kw(self) -> Floats:
        """Spare power that other trains take up. Resistors burn the rest."""
        return np.minimum(self.spare_kw, self.demand_kw)

    @property
    def overlap_s(self) -> float:
        """Train-seconds of regenerating while another train motors."""
        with_any = self.regenerating.sum(where=self.motoring > 0)
        only_with_itself = self.doing_both.sum(where=self.motoring == 1)
        return float(with_any - only_with_itself)


def interval_powers(line: Line, loads: Loads) -> Iterator[IntervalPower]:
    """The powers in each PSI, for one span of time after another."""
    traction, regen = loads.traction_kw, loads.regen_kw
    motoring, regenerating = traction > 0, regen > 0
    spare = spare_kw(line, loads.regen_kw, loads.size)
    demand = demand_kw(line, loads)
    both = motoring & regenerating
    values = np.array([traction, spare, demand, motoring, regenerating, both])
    for psi, time_s, sums in sums_by_part(loads, line.psi(loads.position_m), values):
        yield IntervalPower(psi, time_s, *sums)


def net_power_kw(line: Line, loads: Loads) -> pd.DataFrame:
    """What the supply delivers: a row for each second, and a column for each PSI."""
    gross = loads.traction_kw + auxiliary_kw(line, loads) - own_use_kw(line, loads)
    time_s = loads.time_s
    psis = range(1, len(line.power_sections) + 1)
    net_kw = np.zeros((len(time_s), len(psis)))
    for psi, at_s, sums in sums_by_part(loads, line.psi(loads.position_m), gross[None]):
        net_kw[at_s - time_s[0], psi] = sums[0]
    for power in interval_powers(line, loads):
        net_kw[power.time_s - time_s[0], power.psi] -= power.reused_kw
    table = pd.DataFrame(net_kw, time_s, psis)
    return table.rename_axis(index="time_s", columns="psi")


def flows_by_psi(line: Line, loads: Loads) -> pd.DataFrame:
    """Where the energy goes in each PSI, numbered from 1.

    Energies and overlap are per hour if the loads repeat. Spare power goes to traction
    first, and then to the auxiliaries of other trains.
    """
    count = len(line.power_sections)
    psi = line.psi(loads.position_m)
    trips = loads.trips_by_place()

    def total(power_kw: Floats) -> Floats:
        return np.bincount(psi, trips * power_kw, count).astype(float)

    regen_kw = loads.regen_kw
    own_kw = own_use_kw(line, loads)
    reused, to_traction, overlap_s, peak_kw = np.zeros((4, count))
    for power in interval_powers(line, loads):
        reused[power.psi] += power.reused_kw.sum()
        to_traction[power.psi] += np.minimum(power.spare_kw, power.traction_kw).sum()
        overlap_s[power.psi] += power.overlap_s
        peak_kw[power.psi] = max(peak_kw[power.psi], power.traction_kw.max())
    spare = total(spare_kw(line, regen_kw, loads.size))
    kw_seconds = {
        "traction_kwh": total(loads.traction_kw),
        "auxiliary_kwh": total(auxiliary_kw(line, loads)),
        "regenerated_kwh": total(regen_kw),
        "to_own_auxiliary_kwh": total(own_kw),
        "to_traction_kwh": to_traction,
        "to_other_auxiliary_kwh": reused - to_traction,
        "transmission_loss_kwh": line.transmission_loss * total(regen_kw - own_kw),
        "burnt_kwh": np.maximum(spare - reused, 0),
    }
    columns = {name: loads.scale * sums / 3600 for name, sums in kw_seconds.items()}
    columns |= {"overlap_s": loads.scale * overlap_s, "peak_power_kw": peak_kw}
    return pd.DataFrame(columns, pd.RangeIndex(1, count + 1, name="psi"))


def overloads(line: Line, flows: pd.DataFrame) -> Iterator[str]:
    """The PSIs whose traction passes their limit, from ``flows_by_psi``."""
    peaks = flows.peak_power_kw.items()
    for psi, (number, peak_kw) in zip(line.power_sections, peaks, strict=True):
        if peak_kw > psi.value / 1000:
            yield (
                f"the traction power in PSI {number} reaches {peak_kw:.0f} kW, "
                f"above its {psi.value / 1000:g} kW"
            )
