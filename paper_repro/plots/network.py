"""The network's substations and bands, as the background of a figure of voltages."""

from matplotlib.axes import Axes

from paper_repro.network import Network
from paper_repro.plots.theme import (
    GREEN,
    RED,
    drawable,
    spaced,
)


def mark_network(ax: Axes, network: Network) -> None:
    """The substations along the top, and the two fades as bands.

    Parameters
    ----------
    ax
        Axes with the position in km against the voltage in V.
    network
        The DC supply.
    """
    ax.axhspan(
        *network.regen_fade,
        color=GREEN,
        alpha=0.12,
        linewidth=0,
        label="Regeneration fades",
    )
    ax.axhspan(
        *network.traction_fade,
        color=RED,
        alpha=0.12,
        linewidth=0,
        label="Traction fades",
    )
    km = [one.position_m / 1000 for one in network.substations]
    shown = spaced(km, km[-1] - km[0], 24)
    names = [
        drawable(network.substations[i].name, f"#{i + 1}", longest=12) for i in shown
    ]
    ax.secondary_xaxis("top").set_ticks([km[i] for i in shown], names, fontsize=8)
    ax.grid(axis="x", visible=False)
    for position_km in km:
        ax.axvline(position_km, color="0.85", linewidth=0.8, zorder=0)
