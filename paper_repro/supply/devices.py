"""The inverter and the store that can be added to a substation, and their prices."""

from dataclasses import dataclass, fields, replace

from paper_repro.line import KWH
from paper_repro.network import Substation
from paper_repro.support.errors import InputError, require_fields, require_number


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
        year = {"service_hours": (0.0, 8784.0), "service_days": (0.0, 366.0)}
        require_fields(self, {**year, "together": (1, 50)})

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
