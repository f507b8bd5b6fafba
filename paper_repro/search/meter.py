"""All that a search knows of a supply: a *meter*, which prices trips.

``price(meter, cycle, movements, case)``
    Gives the net energy in kWh over the period, and an *excess*: 0 if the supply's
    constraints hold, and otherwise 1 or more, rising with the breach.
``accept(meter)``
    Says that the search has moved to the timetable that was last priced. A meter may
    then work out only what the next one changes.

A supply offers these two kernels in a module of its own, which ``METERS`` lists.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from numba.extending import overload

from paper_repro.line import Line
from paper_repro.search import cascade_meter, network_meter
from paper_repro.search.cascade_meter import CascadeMeter
from paper_repro.search.movements import Cycle, Movements
from paper_repro.search.network_meter import NetworkMeter
from paper_repro.supply.evaluation import most_unserved_kwh
from paper_repro.support.compiled import NO_ALLOCATION
from paper_repro.timetable import Timetable

Meter = CascadeMeter | NetworkMeter
METERS: dict[type, Any] = {CascadeMeter: cascade_meter, NetworkMeter: network_meter}


def meter_maker(
    line: Line, original: Timetable, supply: str, step_m: float
) -> Callable[..., Meter]:
    """A function of ``cases``, ``cycle_s`` and ``span_s`` that makes fresh meters."""
    trains = len(original.starts_s)
    if supply == "cascade":
        return partial(
            cascade_meter.new_meter, cascade_meter.intervals_of(line, trains)
        )
    hours = original.repeat_s / 3600 or 1  # a meter counts a lap, and a score an hour
    most_kwh = hours * most_unserved_kwh(line, original.period, step_m)
    return partial(network_meter.new_meter, line, trains, most_kwh)


def price(
    meter: Meter, cycle: Cycle, movements: Movements, case: int
) -> tuple[float, float]:
    """The net energy of some trips, and their excess."""
    return METERS[type(meter)].price(meter, cycle, movements, case)


def accept(meter: Meter) -> None:
    """Keep what was last priced."""
    METERS[type(meter)].accept(meter)


# Within a kernel, the meter's type picks its module as the kernel is compiled.


@overload(price, jit_options=NO_ALLOCATION, strict=False)
def _compiled_price(meter: Any, cycle: Any, movements: Any, case: Any) -> Any:
    own = METERS[meter.instance_class].price
    return lambda meter, cycle, movements, case: own(meter, cycle, movements, case)


@overload(accept, jit_options=NO_ALLOCATION, strict=False)
def _compiled_accept(meter: Any) -> Any:
    own = METERS[meter.instance_class].accept
    return lambda meter: own(meter)
