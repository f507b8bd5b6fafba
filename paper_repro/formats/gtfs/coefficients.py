"""What GTFS cannot carry: the force coefficients, and their part of a saving."""

import warnings
from pathlib import Path

from paper_repro.energy.plans import Plan, schedule_of, trips_of
from paper_repro.energy.scorer import Scorer
from paper_repro.files.tables import write_frame
from paper_repro.line import Line
from paper_repro.operations.running.delays import EVERYDAY, Delays, spreads_or_everyday
from paper_repro.operations.running.operation import Operation
from paper_repro.timetable import Timetable, baseline_of

DRAWS = 4


def write_beside(line: Line, plan: Plan, feed: Path) -> list[str]:
    """Write any partial forces to a file beside a feed. Returns notes for users."""
    trips = trips_of(line, plan)
    path = feed.with_name(f"{feed.stem}.coefficients.csv")
    notes = []
    if (trips.shares != 1).any() or path.exists():  # an earlier one would mislead
        table = trips.table()[["trip", "code"]]
        table[["k_traction", "k_brake"]] = trips.shares
        write_frame(path, table.iloc[trips.running])
        notes.append(f"GTFS has no force coefficients, so they are in {path}.")
    if isinstance(plan, Timetable):
        published = trips_of(line, baseline_of(line, plan))
        scorer = Scorer(line, "cascade", plan.control)
        delays = Delays()
    else:
        published = trips_of(line, schedule_of(line)).at_full_force()
        scorer = Scorer(line)
        delays = Delays(**spreads_or_everyday(dict.fromkeys(EVERYDAY)), draws=DRAWS)
    if not trips.does_the_work_of(published):
        return notes
    before, alone, whole = (
        Operation(scorer, one).score(delays)
        for one in (published, trips.at_full_force(), trips)
    )
    with warnings.catch_warnings(action="ignore"):  # each prints with its verdict
        savings = [
            f"When {delays}, the feed's times alone save"
            f" {alone.saving_percent(before)!r}"
        ]
        if notes:
            savings.append(f"With the coefficients, {whole.saving_percent(before)!r}")
    return [*notes, *savings, *line.stand_ins]
