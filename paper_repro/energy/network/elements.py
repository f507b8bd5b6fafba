"""The current that a train or a device takes from the network at a voltage.

Currents are in A, and positive where they leave the network. Apart from a rectifier,
each element has a power and a band, with ``ramp = clip((V − low) / (high − low), 0,
1)``. A positive power draws ``power × ramp``, and a negative one feeds ``−power × (1 −
ramp)``.

The load flow also needs bounds on a current's *secants*: its mean slopes between two
voltages. Each curve is made of pieces that bend one way, so the extremes lie at the
pieces' ends.
"""

from paper_repro.network import Band
from paper_repro.support.compiled import inline_kernel

APART_V = 1e-7
"""Between voltages closer than this, the tangent stands for the secant."""


@inline_kernel
def ramp(band: Band, volts: float) -> float:
    """From 0 at the band's low end to 1 at its high end."""
    return min(max((volts - band.low) / (band.high - band.low), 0.0), 1.0)


@inline_kernel
def taken_w(power_w: float, band: Band, volts: float) -> float:
    """The power that an element really takes. It is negative where it feeds."""
    share = ramp(band, volts)
    return power_w * (share if power_w > 0.0 else 1.0 - share)


@inline_kernel
def current(power_w: float, band: Band, volts: float) -> tuple[float, float]:
    """An element's current in A, and its slope in A/V."""
    per_volt = 1.0 / volts
    if (power_w > 0.0 and volts > band.high) or (power_w <= 0.0 and volts < band.low):
        amps = power_w * per_volt  # the usual case: constant power
        return amps, -amps * per_volt
    if not band.low <= volts <= band.high:
        return 0.0, 0.0
    amps = taken_w(power_w, band, volts) * per_volt
    return amps, (abs(power_w) / (band.high - band.low) - amps) * per_volt


@inline_kernel
def secants(
    power_w: float, band: Band, volts: float, end: float
) -> tuple[float, float]:
    """Bounds on the secants from ``volts`` to any voltage as far as ``end``."""
    amps, slope = current(power_w, band, volts)
    least = most = slope
    low, high = min(volts, end), max(volts, end)
    for corner in (band.low, band.high, end):
        if low <= corner <= high and abs(corner - volts) > APART_V:
            secant = (current(power_w, band, corner)[0] - amps) / (corner - volts)
            least, most = min(least, secant), max(most, secant)
    if power_w > 0.0 and low <= band.high < high:  # constant power is steepest here
        least = min(least, -power_w / band.high**2)
    return least, most


@inline_kernel
def rectifier(no_load_v: float, siemens: float, volts: float) -> tuple[float, float]:
    """A diode rectifier's current in A, which is never positive, and its slope."""
    if volts > no_load_v:
        return 0.0, 0.0
    return (volts - no_load_v) * siemens, siemens


@inline_kernel
def rectifier_secants(
    no_load_v: float, siemens: float, volts: float, end: float
) -> tuple[float, float]:
    """As ``secants``, for a rectifier."""
    amps, slope = rectifier(no_load_v, siemens, volts)
    if abs(end - volts) <= APART_V:
        return slope, slope
    secant = (rectifier(no_load_v, siemens, end)[0] - amps) / (end - volts)
    return min(slope, secant), max(slope, secant)
