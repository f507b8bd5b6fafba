"""The load flow and the search on it, beside other ways and at ten times the size."""

import shutil
from dataclasses import replace

import numpy as np

from benchmarks.plain_network import PlainSecond
from benchmarks.timing import Row, seconds
from paper_repro import optimise, original_timetable
from paper_repro.driving.runs import runs_of
from paper_repro.energy.loads import Loads, loads_of
from paper_repro.energy.network.supply import network_of, power_flow
from paper_repro.energy.plans import trips_of
from paper_repro.line import Line


def steady_loads(line: Line) -> Loads:
    original = original_timetable(line, "steady")
    return loads_of(runs_of(line, original.control), trips_of(line, original))


def load_flow(line: Line) -> list[Row]:
    """One headway of steady service, which has all of its different seconds.

    Newton's method starts each from the last one's voltages, as the library does, and
    both build their circuit anew. ngspice's time includes starting it.
    """
    loads, network = steady_loads(line), network_of(line)
    ours = seconds(lambda: power_flow(line, loads), 15) / loads.repeat_s
    busbar_v = power_flow(line, loads).busbar_v[: line.headway_s]
    trip, time_s = loads.by_place()
    power_w = 1000.0 * (loads.traction_kw - loads.regen_kw) + loads.auxiliary_w[trip]
    trains = np.column_stack([loads.direction[trip], loads.position_m, power_w])
    by_second = [trains[time_s == second].tolist() for second in range(line.headway_s)]
    found = [PlainSecond(network, by_second[-1]).monotone()]

    def sparse_newton() -> None:
        for present in by_second:
            found.append(PlainSecond(network, present).newton(found[-1]))

    theirs = seconds(sparse_newton, 3) / len(by_second)
    error_v = np.abs(
        np.array(found[-len(by_second) :])[:, : busbar_v.shape[1]] - busbar_v
    )
    job, check = "Load flow, one second", f"busbars agree to {error_v.max():.4f} V"
    rows = [(job, "Newton with scipy.sparse", ours, theirs, check)]
    if shutil.which("ngspice"):
        circuits = [PlainSecond(network, present) for present in by_second[::15]]
        took = seconds(lambda: [one.ngspice() for one in circuits]) / len(circuits)
        rows.append((job, "ngspice", ours, took, ""))
    return rows


def search(line: Line) -> Row:
    """Both at their usual budgets, on all cores, with the database at hand."""
    optimise(line, evaluations=1)
    on_network, on_cascade = (
        optimise(line, period="steady", supply=supply)
        for supply in ("network", "cascade")
    )
    check = f"saves {on_network.net_saving_percent:.2f}% on the network"
    job = "Search on the network, steady"
    return job, "The same on the cascade", on_network.seconds, on_cascade.seconds, check


def with_repeated_supply(line: Line, longer: Line, copies: int) -> Line:
    """Give ``copies`` of a line, end to end, as many copies of its substations."""
    network = network_of(line)
    first, *rest = network.substations
    shifted = [
        replace(one, position_m=one.position_m + copy * line.length_m)
        for copy in range(copies)
        for one in rest
    ]
    return replace(longer, network=replace(network, substations=(first, *shifted)))
