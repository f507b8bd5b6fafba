"""What an inverter or a store would save at each substation, and at a few together."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import pandas as pd

from paper_repro.line import KWH, Line
from paper_repro.network import Substation
from paper_repro.operation.loads import Loads
from paper_repro.supply.network import network_of, power_flow
from paper_repro.support.errors import InputError, require_number, require_whole
from paper_repro.support.parallel import in_threads

DEVICES = ("inverter", "storage")


@dataclass(frozen=True)
class Terms:
    """The devices to try, and the money. All the default prices are placeholders.

    Attributes
    ----------
    inverter_kw, storage_kwh, storage_kw
        The ratings, which add to any that a substation already has.
    together
        How many sites of one device to pick together.
    price_per_kwh, returned_price_per_kwh
        What a kWh from the grid costs, and what one that goes back earns.
    inverter_cost_per_kw, storage_cost_per_kwh, storage_cost_per_kw
        The cost of a device, installed.
    service_hours, service_days
        The year: hours of steady service, or days of the schedule.
    """

    inverter_kw: float = 1000.0
    storage_kwh: float = 20.0
    storage_kw: float = 2000.0
    together: int = 3
    price_per_kwh: float = 0.10
    returned_price_per_kwh: float = 0.05
    inverter_cost_per_kw: float = 200.0
    storage_cost_per_kwh: float = 10_000.0
    storage_cost_per_kw: float = 150.0
    service_hours: float = 1500.0
    service_days: float = 250.0

    def __post_init__(self) -> None:
        for one in fields(self):
            require_number(one.name, getattr(self, one.name), 0, 1e9)
        for name in ("inverter_kw", "storage_kwh", "storage_kw"):
            if not getattr(self, name):
                raise InputError(f"{name} is 0. Give the device a rating above 0.")
        require_number("service_hours", self.service_hours, 0, 8784)
        require_number("service_days", self.service_days, 0, 366)
        object.__setattr__(
            self, "together", require_whole("together", self.together, 1, 50)
        )

    def _fitted(self, site: Substation, device: str) -> Substation:
        """A substation with one more device."""
        if device == "inverter":
            return replace(site, inverter_w=site.inverter_w + 1000 * self.inverter_kw)
        return replace(
            site,
            storage_j=site.storage_j + KWH * self.storage_kwh,
            storage_w=site.storage_w + 1000 * self.storage_kw,
        )

    def _cost(self, device: str) -> float:
        """What one device costs."""
        if device == "inverter":
            return self.inverter_kw * self.inverter_cost_per_kw
        for_capacity = self.storage_kwh * self.storage_cost_per_kwh
        return for_capacity + self.storage_kw * self.storage_cost_per_kw


class Metered(NamedTuple):
    """What is bought from the grid, unserved energy included, and what goes back."""

    bought_kwh: float
    returned_kwh: float

    @property
    def net_kwh(self) -> float:
        return self.bought_kwh - self.returned_kwh


class Trials:
    """One set of loads with devices at various sites, each case solved once."""

    def __init__(self, line: Line, loads: Loads, terms: Terms) -> None:
        self.line, self.loads, self.terms = line, loads, terms
        self.network = network_of(line)
        self._known: dict[tuple[str, frozenset[int]], Metered] = {}
        self.bare = self.metered(DEVICES[0], frozenset())

    def metered(self, device: str, sites: frozenset[int]) -> Metered:
        """The energies with a device at each of the substations of these indexes."""
        if (device, sites) not in self._known:
            substations = tuple(
                self.terms._fitted(one, device) if index in sites else one
                for index, one in enumerate(self.network.substations)
            )
            network = replace(self.network, substations=substations)
            flow = power_flow(replace(self.line, network=network), self.loads)
            bought_kwh = flow.kwh(flow.log.supplied_kw) + flow.kwh(flow.log.unserved_kw)
            self._known[device, sites] = Metered(
                bought_kwh, flow.kwh(flow.log.returned_kw)
            )
        return self._known[device, sites]

    def _with_best_addition(self, device: str, sites: frozenset[int]) -> frozenset[int]:
        others = sorted(set(range(len(self.network.substations))) - sites)
        options = [sites | {index} for index in others]
        net_kwh = in_threads(lambda one: self.metered(device, one).net_kwh, options)
        return options[net_kwh.index(min(net_kwh))]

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
        terms, fitted = self.terms, self.metered(device, sites)
        a_year = terms.service_hours if self.loads.repeat_s else terms.service_days
        saved_kwh = self.bare.net_kwh - fitted.net_kwh
        returned_kwh = fitted.returned_kwh - self.bare.returned_kwh
        money = (saved_kwh - returned_kwh) * terms.price_per_kwh
        money = a_year * (money + returned_kwh * terms.returned_price_per_kwh)
        cost = len(sites) * terms._cost(device)
        return {
            "saved_kwh": saved_kwh,
            "returned_kwh": returned_kwh,
            "saved_kwh_per_year": a_year * saved_kwh,
            "money_per_year": money,
            "payback_years": cost / money if money > 1e-6 * max(cost, 1) else None,
        }


def site_tables(
    line: Line, original: Loads, optimised: Loads, terms: Terms
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each device at each substation alone, and at its best few sites together.

    Each figure stands twice: on the original times, and with the prefix ``optimised_``.
    The sites that go together are picked on the original times.
    """
    before, after = Trials(line, original, terms), Trials(line, optimised, terms)
    names = [one.name for one in before.network.substations]

    def row(job: tuple[str, frozenset[int]]) -> dict[str, Any]:
        device, sites = job
        later = after.figures(device, sites)
        return {
            "name": " + ".join(names[index] for index in sorted(sites)),
            "device": device,
            "cost": len(sites) * terms._cost(device),
            **before.figures(device, sites),
            **{f"optimised_{key}": value for key, value in later.items()},
        }

    def table(jobs: list[tuple[str, frozenset[int]]]) -> pd.DataFrame:
        paybacks = {"payback_years": float, "optimised_payback_years": float}
        return pd.DataFrame(in_threads(row, jobs)).astype(paybacks)

    alone = table([(one, frozenset([i])) for one in DEVICES for i in range(len(names))])
    return alone, table([(device, before.best_sites(device)) for device in DEVICES])
