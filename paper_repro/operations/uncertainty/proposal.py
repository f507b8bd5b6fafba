"""The decision page's words on what to do, what it saves, and what passengers notice.

They are for a manager, so they name no file, key or command.
"""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from paper_repro.energy.balance import PARTS
from paper_repro.energy.comparison import FAIR_S
from paper_repro.energy.money import amount
from paper_repro.operations.operator_options import BRAKING, FURTHER_POINTS, OPTIONS
from paper_repro.operations.uncertainty.outcome import (
    WORTHWHILE_PERCENT,
    Outcome,
    on_average,
)

NEW_TIMES = """Publish new times, which differ from today's by up to {} s. They give
    each run the time that suits it, and make trains brake while others nearby
    accelerate, so that less braking energy is wasted."""
DRIVING = {
    "regenerative": """Let trains coast where time allows, and brake with their motors
        alone down to a set speed. Motors return the braking energy to the line, whereas
        friction brakes turn it into heat.""",
    "optimal": """Let trains accelerate fully and then coast, so that they use as little
        traction energy as their running times allow.""",
}
RECOVERY = {
    "table": """Give each train a lookup table, which sets its next running time from
        its current delay. A late train then catches up where that costs least energy,
        and not at once.""",
    "live": """Let a control centre set each train's next running time as it leaves,
        from where all trains are.""",
}


def label(outcome: Outcome) -> tuple[str, str]:
    """A way's name and what it needs, in words."""
    if option := (OPTIONS | {"braking": BRAKING}).get(outcome.name):
        return option.label, option.needs
    trips, policy, _ = outcome.way
    if outcome.way.has_the_times_of(outcome.days.today):
        return "Other driving", "A change in how trains are driven"
    if policy == "hurry" and "regenerative" in trips.controls:
        return (
            "New times and braking with the motors",
            "A new timetable, and a braking rule",
        )
    return "New times and other driving", "A new timetable, and a change in driving"


def _fault(outcome: Outcome) -> str:
    """Why a way is not proposed, to follow "since"; empty if nothing is against it."""
    found = on_average(outcome.counted)
    if outcome.objections:
        return "it breaks a limit of the line"
    if outcome.median("saving_percent") <= -WORTHWHILE_PERCENT:
        return "it uses more energy than today"
    if outcome.median("saving_percent") < WORTHWHILE_PERCENT:
        return "it saves next to nothing"
    if found.later_s > FAIR_S:
        return (
            f"trains would run {found.later_s:.1f} s later, where we allow {FAIR_S} s"
        )
    if found.leaves_more_unserved:
        return "trains would more often lack power, because the voltage is too low"
    return ""


def _changes(outcome: Outcome) -> list[str]:
    """What changes in a way, and why each change saves energy."""
    trips, policy, profiles = outcome.way
    moved_s = np.abs(trips.departure_s - outcome.days.today.departure_s).max()
    sentences = [NEW_TIMES.format(moved_s)] if moved_s else []
    for control in dict.fromkeys(filter(None, trips.controls)):
        sentences.append(
            DRIVING.get(control, f"Drive the trains under {control} control.")
        )
    if (trips.coefficients != 1).any() and policy == "hurry" and not profiles:
        sentences.append(
            "Use less than full force on the runs that the schedule marks."
        )
    return [*sentences, RECOVERY.get(policy, "")]


def proposal(chosen: Outcome, options: Mapping[str, Outcome]) -> str:
    """What we propose, and why it saves energy."""
    name = label(chosen)[0].lower()
    to_beat = -math.inf
    if fault := _fault(chosen):
        sentences = [
            f"Do not adopt the change that was studied ({name}), since {fault}."
        ]
        sentences += chosen.objections[:1]
    else:
        to_beat = chosen.median("saving_percent") + FURTHER_POINTS
        sentences = [
            f"""We propose {name}. We expect this to save about
            {amount(chosen.median("saved_kwh"))} kWh a day, which is
            {chosen.median("saving_percent"):.1f}% of the trains' energy.""",
            *_changes(chosen),
        ]
    best = max(
        options.values(), key=lambda one: (one.adoptable, one.median("saved_kwh"))
    )
    if best.adoptable and best.median("saving_percent") > to_beat:
        sentences.append(
            f"""The option "{label(best)[0]}" would save
            {best.median("saving_percent"):.1f}%, if you can meet its needs."""
        )
    return " ".join(sentences)


def _stated(outcome: Outcome, column: str, decimals: int | None = None) -> str:
    """A median, with its interval where the samples support one. A loss is negative."""
    if not (found := outcome.spread(column)):
        return "no price given"
    low, median, high = (
        amount(value) if decimals is None else f"{value:z.{decimals}f}"
        for value in found.values()
    )
    return f"{median} ({low} to {high})" if outcome.has_an_interval else median


def options_table(options: Mapping[str, Outcome]) -> pd.DataFrame:
    """A row for each way: what it needs, and what it saves against today."""
    rows = []
    for outcome in options.values():
        name, needs = label(outcome)
        money = f"{outcome.days.line.prices.currency} saved a year"
        fault = _fault(outcome)
        rows.append(
            {
                "Option": name,
                "What it needs": f"{needs}. Not advised, since {fault}."
                if fault
                else needs,
                "kWh saved a day": _stated(outcome, "saved_kwh"),
                "% of the trains' energy": _stated(outcome, "saving_percent", 1),
                money: _stated(outcome, "yearly_money"),
            }
        )
    return pd.DataFrame(rows)


def about_the_table(chosen: Outcome) -> str:
    """How to read the ``options_table``."""
    count = int((chosen.counted.job > 0).sum())
    basis = "No uncertain input was varied, so these figures have no range."
    if count:
        basis = f"Each figure is the median over {count} plausible versions of the line"
        basis += "; nine in ten lie in the brackets." if chosen.has_an_interval else "."
    prices = chosen.days.line.prices
    price = ""
    if not math.isnan(per_kwh := prices.value("price_per_kwh")):
        assumed = "an assumed " if prices.price_per_kwh is None else ""
        bands = ", or its time band's price," if prices.band else ""
        price = f"""The money is at {assumed}{per_kwh:g} {prices.currency} a kWh{bands}
            for {prices.value("service_days"):g} days a year."""
    return f"""Better driving means braking with the motors, and making up delays
        gradually. A lookup table gives each train its running time for that. {basis}
        {price} The cost of equipment and training is not counted. A percentage of the
        trains' energy is not a percentage of the bill, which also covers stations,
        depots and trains out of service."""


def sources_of_the_saving(chosen: Outcome) -> str:
    """Where the saving comes from, with the inputs as given."""
    given, parts = chosen.given, chosen.balance[:-1].set_axis(list(PARTS))
    if given.saved_kwh <= 0:
        outcome = f"the day uses {amount(-given.saved_kwh)} kWh more than today"
    else:
        most = parts.saved_kwh.idxmax()
        outcome = f"""the saving is {amount(given.saved_kwh)} kWh a day. Its largest
            part, {amount(parts.saved_kwh[most])} kWh, is under "{PARTS[most]}\""""
    before_kw, after_kw = given.published_peak_kw, given.retimed_peak_kw
    charge = ""
    if money := np.nan_to_num(given.yearly_demand_money):
        charge = f""", which would {"lower" if money > 0 else "raise"} the demand charge
            by about {amount(abs(money))} {chosen.days.line.prices.currency} a year"""
    return f"""For the line exactly as it was given, and not the median, {outcome}. If
        no braking energy were burnt at all, a further
        {amount(parts.after_kwh["burnt"])} kWh would be saved. The busiest quarter hour
        goes from {amount(before_kw)} to {amount(after_kw)} kW{charge}."""


def passengers(chosen: Outcome) -> str:
    """What passengers will notice."""
    today, trips = chosen.days.today, chosen.way.trips
    moved_s = (trips.departure_s - today.departure_s)[today.running]
    sentences = ["The timetable does not change."]
    if moved_s.any():
        early = (
            "None becomes earlier, so nobody who comes at the old time misses a train."
        )
        if earlier := (moved_s < 0).sum():
            early = f"""{earlier:,} become earlier, by up to {-moved_s.min()} s, so a
                passenger who comes at the old time may miss the train."""
        longer_s = max((trips.rides_s() - today.rides_s()).max(), 0)
        sentences = [
            f"""Of the day's {len(moved_s):,} departures, {(moved_s > 0).sum():,} become
            later, by up to {max(moved_s.max(), 0)} s. {early} No scheduled ride grows
            by more than {longer_s} s."""
        ]
    found = on_average(chosen.counted)
    way = "shorter" if found.ride_change_s < 0 else "longer"
    sentences.append(
        f"""Trains arrive {found.stop_lateness_s:.1f} s late on average, compared with
        {found.original_stop_lateness_s:.1f} s today. The average ride is
        {abs(found.ride_change_s):.1f} s {way}."""
    )
    return " ".join(sentences)
