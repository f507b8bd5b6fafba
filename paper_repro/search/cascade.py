"""The kernel behind ``evaluate``: every flow of energy in each PSI, when all trains drive one cycle."""

import numpy as np

from paper_repro.compiled import Floats, Ints, kernel

FLOWS = (
    "traction_kwh",
    "auxiliary_kwh",
    "regenerated_kwh",
    "to_own_auxiliary_kwh",
    "to_traction_kwh",
    "to_other_auxiliary_kwh",
    "transmission_loss_kwh",
    "burnt_kwh",
    "overlap_s",
    "peak_power_kw",
)


@kernel
def settle(
    traction: Floats, regen: Floats, psi: Ints, psis: int, starts: Ints, steady: bool, aux: float, loss: float
) -> Floats:
    """``FLOWS`` for each PSI, with energies still in kW·s. A steady service repeats after one cycle's length."""
    length, trains = len(psi), len(starts)
    passes = np.zeros((psis, 2, 2), np.int64)  # a train is in a PSI at most twice: on its way out, and back
    for t in range(length):
        side = 1 if passes[psi[t], 0, 1] and passes[psi[t], 0, 1] != t else 0
        if not passes[psi[t], side, 1]:
            passes[psi[t], side, 0] = t
        passes[psi[t], side, 1] = t + 1
    spare_of, demand_of = np.empty(length), np.empty(length)
    flows = np.zeros((psis, len(FLOWS)))
    for t in range(length):
        own = min(regen[t], aux)
        spare_of[t], demand_of[t] = (1.0 - loss) * (regen[t] - own), traction[t] + (0.0 if regen[t] > 0.0 else aux)
        row = flows[psi[t]]
        row[0] += trains * traction[t]
        row[1] += trains * aux
        row[2] += trains * regen[t]
        row[3] += trains * own
        row[6] += trains * loss * (regen[t] - own)

    for p in range(psis):
        out, back = passes[p, 0], passes[p, 1]
        gap = back[0] - out[0] if back[1] else 0
        if not steady:  # if the last train has left before the first returns, the empty time can go
            gap = min(gap, out[1] - out[0] + starts[-1])
        size = length if steady else starts[-1] + max(out[1] - out[0], gap + back[1] - back[0])
        pull, spare, demand, motoring = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size, np.int64)
        for counting in (False, True):
            for start in starts:
                for side in range(2):
                    slot = (start + side * gap) % max(size, 1)
                    for t in range(passes[p, side, 0], passes[p, side, 1]):
                        if not counting:
                            pull[slot] += traction[t]
                            spare[slot] += spare_of[t]
                            demand[slot] += demand_of[t]
                            motoring[slot] += traction[t] > 0.0
                        elif regen[t] > 0.0 and motoring[slot] > (traction[t] > 0.0):
                            flows[p, 8] += 1.0
                        slot = slot + 1 if slot + 1 < size else 0
        to_traction = to_auxiliary = burnt = peak = 0.0
        for slot in range(size):
            passed, first = min(spare[slot], demand[slot]), min(spare[slot], pull[slot])
            to_traction, to_auxiliary = to_traction + first, to_auxiliary + passed - first
            burnt, peak = burnt + spare[slot] - passed, max(peak, pull[slot])
        flows[p, 4], flows[p, 5], flows[p, 7], flows[p, 9] = to_traction, to_auxiliary, burnt, peak
    return flows
