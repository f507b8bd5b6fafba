"""Why a finished schedule cannot take the published one's place, if it cannot."""

from paper_repro.energy.plans import trips_of
from paper_repro.energy.scorer import score_on_time
from paper_repro.line import Line
from paper_repro.operations.retiming.rules import Pins, breaches, feed_limits, rules_of
from paper_repro.schedule import Schedule


def objections(
    line: Line, published: Schedule, new: Schedule, step_m: float
) -> list[str]:
    """In words, what ``evaluate``, ``retime`` or the export would hold against it.

    Both schedules have the same trips, in one order. A rule that the published day
    breaks in the same way does not count, since ``retime`` leaves such a trip as it is.
    """
    violations = score_on_time(line, new, step_m=step_m).violations
    found = [f"With all trains on time, {fault}." for fault in violations]
    if violations and not score_on_time(line, published, step_m=step_m).feasible:
        found[0] += " The published day is not feasible either, so check the inputs."
    before = trips_of(line, published)
    rules = rules_of(line, before, Pins(limits=feed_limits(line, published)))
    old, now = (
        dict.fromkeys(breaches(line, rules, one))
        for one in (before, trips_of(line, new))
    )
    return found + [fault for number, fault in now if (number, fault) not in old]
