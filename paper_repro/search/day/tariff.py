"""All that retiming knows of a supply: a *tariff*, which prices one second.

``prepare(tariff, circuit, count, time_s)`` follows each move of the trains, and
``charge(tariff, circuit, traffic, count, time_s)`` each change of their powers. It
gives the net power, the unserved power and the power above the supply's limits, in W.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from paper_repro.line import Line
from paper_repro.operation.loads import Loads
from paper_repro.search.network_meter import MARGIN_W, UNSOLVED_J
from paper_repro.supply import metering
from paper_repro.supply.circuit import Circuit, connect
from paper_repro.supply.load_flow import solve
from paper_repro.supply.network import power_flow
from paper_repro.supply.traffic import Traffic
from paper_repro.support.compiled import NO_ALLOCATION, Floats, light_kernel


class NetworkTariff(NamedTuple):
    """The stores' charge by second from ``first_s``, held while trips change."""

    first_s: int
    stored_j: Floats


class CascadeTariff(NamedTuple):
    """The PSIs' upper borders and limits, and what the cascade needs of the trains."""

    borders_m: Floats
    limits_w: Floats
    auxiliary_w: float
    arriving: float
    regen_w: Floats


Tariff = NetworkTariff | CascadeTariff


def tariff_of(line: Line, loads: Loads, regen_w: Floats, supply: str) -> Tariff:
    """``regen_w`` goes with the traffic's ``power_w``, and changes with it."""
    if supply == "network":
        return NetworkTariff(
            int(loads.time_s[0]), 3.6e6 * power_flow(line, loads).log.stored_kwh
        )
    psis = line.power_sections
    return CascadeTariff(
        np.array([*(psi.start_m for psi in psis[1:]), np.inf]),
        np.array([psi.value - MARGIN_W for psi in psis]),
        line.train.auxiliary_power_w,
        1.0 - line.transmission_loss,
        regen_w,
    )


@light_kernel
def _prepare_network(
    tariff: NetworkTariff, circuit: Circuit, count: int, time_s: int
) -> None:
    connect(circuit, count)
    for index, busbar in enumerate(circuit.busbars):
        busbar.stored_j = tariff.stored_j[time_s - tariff.first_s, index]
    metering.open_stores(circuit)


@light_kernel
def _charge_network(
    tariff: NetworkTariff, circuit: Circuit, traffic: Traffic, count: int, time_s: int
) -> tuple[float, float, float]:
    if not solve(circuit, count):
        return 0.0, 0.0, UNSOLVED_J
    reading = metering.read(circuit, count)
    return metering.net_w(reading), reading.unserved, reading.overload


@light_kernel
def _prepare_cascade(
    tariff: CascadeTariff, circuit: Circuit, count: int, time_s: int
) -> None:
    """The cascade has no wiring."""


@light_kernel
def _charge_cascade(
    tariff: CascadeTariff, circuit: Circuit, traffic: Traffic, count: int, time_s: int
) -> tuple[float, float, float]:
    """The equations of ``supply.cascade``. Each track's trains stand by position."""
    trains, net_w, overload_w, second_track = circuit.trains, 0.0, 0.0, 0
    while (
        second_track < count and trains[second_track].direction == trains[0].direction
    ):
        second_track += 1
    on_first, on_second = 0, second_track
    for psi, border_m in enumerate(tariff.borders_m):
        traction_w = spare_w = demand_w = 0.0
        while True:
            if on_first < second_track and trains[on_first].position_m < border_m:
                train, on_first = trains[on_first], on_first + 1
            elif on_second < count and trains[on_second].position_m < border_m:
                train, on_second = trains[on_second], on_second + 1
            else:
                break
            place = traffic.first[train.trip] + time_s - traffic.start_s[train.trip]
            regen_w = tariff.regen_w[place]
            pull_w = train.power_w + regen_w - tariff.auxiliary_w
            own_w = min(regen_w, tariff.auxiliary_w)
            traction_w += pull_w
            spare_w += tariff.arriving * (regen_w - own_w)
            demand_w += pull_w + (0.0 if regen_w > 0.0 else tariff.auxiliary_w)
            net_w += pull_w + tariff.auxiliary_w - own_w
        net_w -= min(spare_w, demand_w)
        overload_w += max(traction_w - tariff.limits_w[psi], 0.0)
    return net_w, 0.0, overload_w


KERNELS: dict[type, Any] = {
    NetworkTariff: (_prepare_network, _charge_network),
    CascadeTariff: (_prepare_cascade, _charge_cascade),
}


def prepare(tariff: Tariff, circuit: Circuit, count: int, time_s: int) -> None:
    """Take in where the circuit's trains now are."""
    KERNELS[type(tariff)][0](tariff, circuit, count, time_s)


def charge(
    tariff: Tariff, circuit: Circuit, traffic: Traffic, count: int, time_s: int
) -> tuple[float, float, float]:
    """The net power, the unserved power and the overload, in W."""
    return KERNELS[type(tariff)][1](tariff, circuit, traffic, count, time_s)


@overload(prepare, jit_options=NO_ALLOCATION, strict=False)
def _compiled_prepare(tariff: Any, circuit: Any, count: Any, time_s: Any) -> Any:
    own, _ = KERNELS[tariff.instance_class]
    return lambda tariff, circuit, count, time_s: own(tariff, circuit, count, time_s)


@overload(charge, jit_options=NO_ALLOCATION, strict=False)
def _compiled_charge(
    tariff: Any, circuit: Any, traffic: Any, count: Any, time_s: Any
) -> Any:
    _, own = KERNELS[tariff.instance_class]
    return lambda tariff, circuit, traffic, count, time_s: own(
        tariff, circuit, traffic, count, time_s
    )
