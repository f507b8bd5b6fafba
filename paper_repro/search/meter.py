"""All that a search knows of a supply: a *meter*, which prices trips.

``price(meter, cycle, movements, case)``
    Gives the net energy in kWh over the period, and an *excess*: 0 if the supply's
    constraints hold, and otherwise 1 or more, rising with the breach.
``accept(meter)``
    Says that the search has moved to the timetable that was last priced. A meter may
    then work out only what the next one changes.

A supply offers these two kernels in a module of its own, which ``METERS`` lists.
"""

from typing import Any

from numba.extending import overload

from paper_repro.search import cascade_meter
from paper_repro.search.cascade_meter import CascadeMeter
from paper_repro.search.movements import Cycle, Movements
from paper_repro.support.compiled import NO_ALLOCATION

Meter = CascadeMeter
METERS: dict[type, Any] = {CascadeMeter: cascade_meter}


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
