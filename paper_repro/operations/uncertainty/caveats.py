"""The decision page's words on how to check a saving, and on what it assumes."""

from paper_repro.energy.money import amount
from paper_repro.energy.network.score import MUCH_UNSERVED
from paper_repro.files.ranges import given_inputs, outside_their_ranges
from paper_repro.files.warnings import UNEVEN_PERCENT, uneven_slack_percent
from paper_repro.operations.metering import Meter
from paper_repro.operations.trial import USUAL_SCATTER, usual_trial_days
from paper_repro.operations.uncertainty.outcome import Outcome
from paper_repro.operations.uncertainty.samples import failures, leading_inputs
from paper_repro.operations.uncertainty.sampling import draft_of
from paper_repro.support.labels import input_in_words

TODAY = {
    "optimal": "roll with their motors off as much as they can, then brake hard",
    "cruise": "hold one speed until they must brake, then brake hard",
    "regenerative": "roll with their motors off, then brake with their motors",
}
LONGEST_TRIAL_DAYS = 500


def in_words(inputs: list[str]) -> str:
    """Some inputs' names, as a list within a sentence."""
    *others, last = (input_in_words(name).lower() for name in inputs)
    return f"{', '.join(others)} and {last}" if others else last


def how_to_check(chosen: Outcome, meter: Meter | None, days: int | None) -> str:
    """The trial. ``days`` is its length, if a meter has shown that."""
    if not chosen.adoptable:
        return "There is no saving to check."
    saved_kwh = chosen.median("saved_kwh")
    length = f"Given how much your readings vary, the trial needs about {days} days."
    if not days:
        days = usual_trial_days(chosen.median("published_kwh"), saved_kwh)
        length = f"""If the daily readings vary by {USUAL_SCATTER:.0%}, as we assume,
            the trial needs about {days} weekdays."""
    if days > LONGEST_TRIAL_DAYS:
        length = "The saving is so small that this would take over two years."
    share = ""
    if meter:
        misfits = meter.misfits(chosen.counted.published_bought_kwh.min())
        share = f"""That is {100 * saved_kwh / meter.day_kwh:.1f}% of the
            {amount(meter.day_kwh)} kWh that your meter counts. {" ".join(misfits)}"""
    return f"""Run today's service and the proposal on alternate days, so that each day
        of the week gets both. Read the substations' traction meters, which count the
        electricity for the trains, and add them up for each day. {length} The saving is
        confirmed if the days with the proposal use less than the others, by more than
        chance could explain (95% confidence). We expect a difference of about
        {amount(saved_kwh)} kWh a day. {share}"""


def _held(chosen: Outcome) -> list[str]:
    """The inputs that have a range, and yet are the same in every sample."""
    draft = draft_of(chosen.days.line)
    outside = [row["input"] for row, _ in outside_their_ranges(draft)]
    reasons = {
        "Held fixed at the value that you gave": given_inputs(draft),
        "Held fixed, since the value lies outside its own range": outside,
    }
    return [f"{why}: {in_words(names)}." for why, names in reasons.items() if names]


def _warnings(chosen: Outcome) -> list[str]:
    """Those of the commands' warnings that bear on the saving, in plain words."""
    line = chosen.days.line
    found = []
    if (percent := uneven_slack_percent(line)) > UNEVEN_PERCENT:
        found.append(
            f"""Warning: the timetable's slack (its spare time) is so uneven that
            merely sharing it out would save {percent:.0f}% of the traction energy. Its
            times may be rounded, or a speed limit may be missing, and the saving would
            then be overstated."""
        )
    if (percent := chosen.given.published_unserved_percent) >= 100 * MUCH_UNSERVED:
        found.append(
            f"""Warning: the modelled supply is too weak to deliver {percent:.0f}% of
            the traction energy, so no saving can be trusted until its data are
            checked."""
        )
    if line.trips_left_out:
        found.append(f"{line.trips_left_out} of the day's trips could not be studied.")
    return [*found, *failures(chosen.samples)]


def assumptions(chosen: Outcome) -> str:
    """What is assumed, and what could change the answer."""
    line = chosen.days.line
    delays = str(chosen.days.delays).replace("dwells", "stops at stations")
    delays = delays.replace("runtimes", "running times")
    sentences = [
        f"""We assume that today's trains {TODAY[line.control]}, and make up a delay by
        running faster at once. Check this first, because a line that is already
        driven well has less to gain. We simulate days on which
        {delays}."""
    ]
    if parts := " and the ".join(line.assumed_parts).replace("DC", "power"):
        sentences.append(
            f"""We had no data for the {parts}, so every figure on this page rests on
            typical values."""
        )
    if leading := list(leading_inputs(chosen.counted, "saved_kwh")):
        sentences.append(
            f"To make the saving more certain, measure the {in_words(leading)}."
        )
    return " ".join([*sentences, *_held(chosen), *_warnings(chosen)])
