"""What an inverter or a store would save at each substation, and at a few together."""

import math
from dataclasses import replace
from typing import Any

import pandas as pd

from paper_repro.energy.loads import Loads
from paper_repro.energy.money import Bought, a_year
from paper_repro.energy.network.supply import bought, network_of, power_flow
from paper_repro.line import Line
from paper_repro.network import Substation
from paper_repro.schema import KWH, Terms
from paper_repro.support.errors import InputError
from paper_repro.support.parallel import in_threads

DEVICES = ("inverter", "storage")


def _fitted(site: Substation, device: str, terms: Terms) -> Substation:
    """A substation with one more device."""
    if device == "inverter":
        return replace(site, inverter_w=site.inverter_w + 1000 * terms.inverter_kw)
    storage_j = site.storage_j + KWH * terms.storage_kwh
    return replace(
        site, storage_j=storage_j, storage_w=site.storage_w + 1000 * terms.storage_kw
    )


def _cost(device: str, terms: Terms) -> float:
    if device == "inverter":
        return terms.inverter_kw * terms.value("inverter_cost_per_kw")
    for_capacity = terms.storage_kwh * terms.value("storage_cost_per_kwh")
    return for_capacity + terms.storage_kw * terms.value("storage_cost_per_kw")


class Trials:
    """Some days' loads with devices at various sites, each case solved once."""

    def __init__(self, line: Line, loads: list[Loads], terms: Terms) -> None:
        self.line, self.loads, self.terms = line, loads, terms
        self.network = network_of(line)
        self._known: dict[tuple[str, frozenset[int]], Bought] = {}
        self.bare = self.grid_energy(DEVICES[0], frozenset())

    def grid_energy(self, device: str, sites: frozenset[int]) -> Bought:
        """The energies with a device at each of the substations of these indexes."""
        if (device, sites) not in self._known:
            substations = tuple(
                _fitted(one, device, self.terms) if index in sites else one
                for index, one in enumerate(self.network.substations)
            )
            network = replace(self.network, substations=substations)
            line = replace(self.line, network=network)
            days = [bought(loads, power_flow(line, loads)) for loads in self.loads]
            self._known[device, sites] = Bought.mean(days)
        return self._known[device, sites]

    def _net_kwh(self, device: str, sites: frozenset[int]) -> float:
        """Infinite where the network has no solution."""
        try:
            return self.grid_energy(device, sites).net_kwh
        except InputError:
            return math.inf

    def _most_gain_kwh(self, device: str, sites: frozenset[int], index: int) -> float:
        """The most that one more site can save, going by the cases solved so far.

        Devices compete for the same energy, so a site saves no more beside some others
        than it did beside a part of them.
        """
        solved = {one for kind, one in list(self._known) if kind == device}
        parts = [one for one in solved if one <= sites and one | {index} in solved]
        gains_kwh = (
            self._net_kwh(device, part) - self._net_kwh(device, part | {index})
            for part in (frozenset(), *parts)
        )
        return min(gains_kwh)

    def _with_best_addition(self, device: str, sites: frozenset[int]) -> frozenset[int]:
        """The most promising sites are tried first, until no other can beat them."""
        others = sorted(set(range(len(self.network.substations))) - sites)
        most_kwh = {
            index: self._most_gain_kwh(device, sites, index) for index in others
        }
        base_kwh = self._net_kwh(device, sites)
        best, best_kwh = others[0], math.inf
        for index in sorted(others, key=lambda index: -most_kwh[index]):
            if base_kwh - most_kwh[index] > best_kwh:
                break
            if (net_kwh := self._net_kwh(device, sites | {index})) < best_kwh:
                best, best_kwh = index, net_kwh
        return sites | {best}

    def best_sites(self, device: str) -> frozenset[int]:
        """The few sites that save most together.

        They compete for the same energy, so each is the best given those before it.
        Each is then offered a move to any other site, until none gains by it.
        """
        sites: frozenset[int] = frozenset()
        for _ in range(min(self.terms.together, len(self.network.substations))):
            sites = self._with_best_addition(device, sites)
        tried = set()
        while sites not in tried:
            tried.add(sites)
            for index in sorted(sites):
                sites = self._with_best_addition(device, sites - {index})
        return sites

    def figures(self, device: str, sites: frozenset[int]) -> dict[str, float | None]:
        """What some devices save. A payback is None where they earn nothing."""
        terms = self.terms
        fitted = self.grid_energy(device, sites)
        year = a_year(terms, self.bare, fitted, 1 if self.loads[0].repeat_s else None)
        cost = len(sites) * _cost(device, terms)
        earns = year.money > 1e-6 * max(cost, 1)
        return {
            "saved_kwh": self.bare.net_kwh - fitted.net_kwh,
            "returned_kwh": fitted.returned_kwh - self.bare.returned_kwh,
            "saved_kwh_per_year": year.kwh,
            "money_per_year": year.money,
            "payback_years": cost / year.money if earns else None,
        }


def site_tables(
    line: Line, original: list[Loads], optimised: list[Loads], terms: Terms
) -> tuple[pd.DataFrame, pd.DataFrame, tuple[str, ...]]:
    """Each device at each substation alone, and at its best few sites together.

    Each figure stands twice: on the original times, and with the prefix ``optimised_``.
    The sites that go together are picked on the original times. After the two tables
    come, in words, the devices that are left out since their network has no solution.
    """
    before, after = Trials(line, original, terms), Trials(line, optimised, terms)
    names = [one.name for one in before.network.substations]

    failed = []

    def row(job: tuple[str, frozenset[int]]) -> dict[str, Any] | None:
        device, sites = job
        name = " + ".join(names[index] for index in sorted(sites))
        try:
            figures = _both(before.figures(device, sites), after.figures(device, sites))
        except InputError as error:
            failed.append(f"The {device} at {name} is left out. {error}")
            return None
        cost = len(sites) * _cost(device, terms)
        return {"name": name, "device": device, "cost": cost, **figures}

    def table(jobs: list[tuple[str, frozenset[int]]]) -> pd.DataFrame:
        nothing = before.figures(DEVICES[0], frozenset())
        columns = ["name", "device", "cost", *_both(nothing, nothing)]
        rows = pd.DataFrame(list(filter(None, in_threads(row, jobs))), columns=columns)
        return rows.astype(dict.fromkeys(columns[3:], float))

    alone = table([(one, frozenset([i])) for one in DEVICES for i in range(len(names))])
    best = in_threads(before.best_sites, DEVICES)
    together = table(list(zip(DEVICES, best, strict=True)))
    return alone, together, tuple(sorted(set(failed)))


def _both(original: dict[str, Any], optimised: dict[str, Any]) -> dict[str, Any]:
    return original | {f"optimised_{key}": value for key, value in optimised.items()}
