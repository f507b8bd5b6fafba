"""Where a service's net energy goes, in seven parts that sum to it."""

from collections.abc import Mapping

import pandas as pd

PARTS = {
    "auxiliary": "Auxiliaries, such as air conditioning",
    "resistance": "Running resistance",
    "friction_brakes": "Friction brakes",
    "drive_loss": "Losses in the motors and converters",
    "burnt": "Burnt in the braking resistors",
    "line_loss": "Losses in the conductors",
    "supply_loss": "Losses in the substations",
}
"""By its key, each part in words. ``docs/network.md`` defines them."""


def balance_table(
    before_kwh: Mapping[str, float], after_kwh: Mapping[str, float]
) -> pd.DataFrame:
    """Each part before and after a change, and what is saved in it; then their sums."""
    rows = [(PARTS[part], before_kwh[part], after_kwh[part]) for part in PARTS]
    table = pd.DataFrame(rows, columns=["part", "before_kwh", "after_kwh"])
    table.loc[len(table)] = [
        "Net energy",
        table.before_kwh.sum(),
        table.after_kwh.sum(),
    ]
    return table.assign(saved_kwh=table.before_kwh - table.after_kwh)
