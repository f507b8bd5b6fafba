"""One second of the DC network, solved in three ways that share only its data.

They are a slow monotone iteration, Newton's method on a sparse matrix, and ngspice.
"""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from paper_repro.network import Band, Network
from paper_repro.support.compiled import Floats


def ramp(band: Band, volts: Floats) -> Floats:
    return np.clip((volts - band.low) / (band.high - band.low), 0, 1)


class PlainSecond:
    """The nodes are the busbars, and then the trains in the order given.

    A train is a direction, a position in m and a net power in W.
    """

    def __init__(
        self,
        network: Network,
        trains: Sequence[tuple[float, float, float]],
        stored_j: Floats | None = None,
        ring_m: float = 0.0,
    ) -> None:
        self.network, sites = network, network.substations
        self.size = len(sites) + len(trains)
        self.edges = []
        for track in (1, -1):
            on_it = [(site.position_m, node) for node, site in enumerate(sites)]
            on_it += [
                (x, n)
                for n, (way, x, _) in enumerate(trains, len(sites))
                if way == track
            ]
            on_it.sort()
            if ring_m and len(on_it) > 1:
                on_it.append((on_it[0][0] + ring_m, on_it[0][1]))
            for (x0, a), (x1, b) in pairwise(on_it):
                self.edges.append((a, b, network.track_ohm_per_m * max(x1 - x0, 0.1)))
        left, right, ohm = np.array(self.edges).reshape(-1, 3).T
        entries = np.r_[1 / ohm, 1 / ohm, -1 / ohm, -1 / ohm]
        places = np.array(
            [np.r_[left, right, left, right], np.r_[left, right, right, left]], int
        )
        self.laplacian = sparse.csc_array(
            (entries, tuple(places)), (self.size, self.size)
        )

        def at_busbars(values: Sequence[float] | Floats) -> Floats:
            return np.r_[values, np.zeros(len(trains))]

        eta = network.storage_efficiency
        stored = np.zeros(len(sites)) if stored_j is None else stored_j
        rating = np.array([site.storage_w for site in sites])
        space = np.array([site.storage_j for site in sites]) - stored
        power = np.r_[np.zeros(len(sites)), [train[2] for train in trains]]
        self.no_load_v = at_busbars([site.no_load_v for site in sites])
        self.siemens = at_busbars([1 / site.resistance_ohm for site in sites])
        self.drawing = [
            (power.clip(0), network.traction_fade),
            (at_busbars([site.inverter_w for site in sites]), network.inverter),
            (at_busbars(np.minimum(rating, space / eta)), network.storage_charge),
        ]
        self.feeding = [
            ((-power).clip(0), network.regen_fade),
            (at_busbars(np.minimum(rating, stored * eta)), network.storage_discharge),
        ]

    def amps(self, volts: Floats) -> Floats:
        """The current that leaves the network at each node."""
        drawn = sum(power * ramp(band, volts) for power, band in self.drawing)
        fed = sum(power * (1 - ramp(band, volts)) for power, band in self.feeding)
        return (drawn - fed) / volts - (self.no_load_v - volts).clip(0) * self.siemens

    def monotone(self) -> Floats:
        """Come down from the top voltage in steps too short to pass a solution.

        No step is longer than ``reach``, and it takes the greatest slope within that.
        """
        volts, reach = np.full(self.size, self.network.regen_fade.high), 20.0
        laplacian = self.laplacian.toarray()
        for _ in range(100_000):
            lowest = volts - reach
            slope = self.siemens * (lowest < self.no_load_v) + 1e-9
            for power, band in self.drawing + self.feeding:
                fading = (lowest < band.high) & (volts > band.low)
                slope += fading * power / (band.high - band.low) / lowest
            for power, band in self.feeding:
                slope += (lowest < band.high) * power / lowest**2
            mismatch = laplacian @ (volts - volts[0]) + self.amps(volts)
            if np.abs(mismatch).max() < 1e-5:
                return volts
            step = np.linalg.solve(laplacian + np.diag(slope), mismatch)
            longest = np.abs(step).max()
            volts = volts - step * min(reach / longest, 1)
            reach = min(2 * longest, 20.0)
        raise RuntimeError("The plain iteration has not settled.")

    def newton(self, start: Floats) -> Floats:
        """Newton's method with scipy.sparse. It may find a lower solution, or none."""
        volts = start
        for _ in range(30):
            amps = self.amps(volts)
            slope = (amps - self.amps(volts - 1e-5)) / 1e-5
            jacobian = (self.laplacian + sparse.diags_array(slope + 1e-9)).tocsc()
            step = spsolve(jacobian, self.laplacian @ volts + amps).clip(-60, 60)
            volts = (volts - step).clip(max=self.network.regen_fade.high)
            if np.abs(step).max() < 0.01:
                break
        return volts

    def netlist(self) -> str:
        """The circuit for ngspice. Small capacitors let it settle from above."""
        lines = ["one second"]
        lines += [
            f"R{n} n{a} n{b} {ohm:.12g}" for n, (a, b, ohm) in enumerate(self.edges)
        ]
        for node in range(self.size):
            v = f"V(n{node})"
            terms = [f"-max({self.no_load_v[node]}-{v},0)*{self.siemens[node]}"]
            for feeds, group in enumerate((self.drawing, self.feeding)):
                for power, (low, high) in (one for one in group if one[0][node]):
                    share = f"min(max(({v}-{low})/{high - low},0),1)"
                    terms.append(f"{power[node]}*({share}-{feeds})/max({v},1)")
            lines.append(f"B{node} n{node} 0 I={'+'.join(terms)}")
            lines.append(f"C{node} n{node} 0 1m ic={self.network.regen_fade.high}")
        lines += [".options reltol=1e-6 method=gear", ".control", "set numdgt=10"]
        lines += ["tran 1 50 uic", "let last = length(time) - 1"]
        lines += [f"print n{node}[last]" for node in range(self.size)]
        return "\n".join([*lines, "quit", ".endc", ".end", ""])

    def ngspice(self) -> Floats:
        """The voltages as ngspice finds them. It must be on the PATH."""
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "second.cir")).write_text(self.netlist())
            said = subprocess.run(
                ["ngspice", "-b", path], capture_output=True, text=True
            )
        found = dict(re.findall(r"^n(\d+)\[last\] = (\S+)", said.stdout, re.MULTILINE))
        return np.array([float(found[str(node)]) for node in range(self.size)])
