"""Figures. Each function returns a matplotlib figure, which has ``savefig``.

The names below are public. The inner modules also draw the notebooks' own tables.
"""

from paper_repro.plots.balance import energy_balance
from paper_repro.plots.lines import force_curves, line_profile, passengers
from paper_repro.plots.runs import trajectories
from paper_repro.plots.timetables import regeneration_by_psi, time_distance

__all__ = [
    "energy_balance",
    "force_curves",
    "line_profile",
    "passengers",
    "regeneration_by_psi",
    "time_distance",
    "trajectories",
]
