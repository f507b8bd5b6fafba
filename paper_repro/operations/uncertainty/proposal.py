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

NEW_TIMES = """publish new times, which differ from today's by up to {} s. More trains
    then brake while another accelerates nearby, so that one can use the electricity
    that the other gives back."""
COASTING = """let trains accelerate fully and then roll with their motors off, as far as
    their running times allow."""
MOTOR_BRAKING = """make trains start their normal braking earlier, so that their motors
    can do nearly all of it. This electric brake gives energy back to the line, whereas
    the friction brakes turn it into heat."""
RECOVERY = {
    "table": """let late trains catch up gradually, which takes less energy than
        hurrying at once. For this, each train's computer stores a list (a lookup
        table) of how fast to run for each size of delay.""",
    "live": """let a control centre set each train's next running time as it leaves,
        from where all trains are.""",
}
ORDINALS = ("First", "Second", "Third", "Fourth", "Fifth")
SAVED_IN = {
    "auxiliary": "the auxiliaries use {} kWh less",
    "resistance": "running resistance takes {} kWh less",
    "friction_brakes": "the friction brakes waste {} kWh less",
    "drive_loss": "the motors and converters lose {} kWh less",
    "burnt": "the braking resistors burn {} kWh less",
    "line_loss": "the conductors lose {} kWh less",
    "supply_loss": "the substations lose {} kWh less",
}


def label(outcome: Outcome) -> tuple[str, str]:
    """A way's name and what it needs, in words."""
    if option := (OPTIONS | {"braking": BRAKING}).get(outcome.name):
        return option.label, option.needs
    trips, policy, _ = outcome.way
    if outcome.way.has_the_times_of(outcome.days.today):
        return "Other driving", "A change in how trains are driven"
    if policy == "hurry" and "regenerative" in trips.controls:
        if outcome.days.line.control == "cruise":
            needs = "A new timetable, and rules for coasting and braking"
            return "New times, coasting and braking with the motors", needs
        needs = "A new timetable, and a braking rule"
        return "New times and braking with the motors", needs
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
        return "low voltage would leave trains short of power more often"
    return ""


def _changes(outcome: Outcome) -> list[str]:
    """What changes in a way, and why each change saves energy."""
    trips, policy, profiles = outcome.way
    moved_s = np.abs(trips.departure_s - outcome.days.today.departure_s).max()
    changes = [NEW_TIMES.format(moved_s)] if moved_s else []
    controls = set(filter(None, trips.controls))
    coasting = controls & {"optimal", "regenerative"}
    if coasting and outcome.days.line.control == "cruise":
        changes.append(COASTING)
    if "regenerative" in controls:
        changes.append(MOTOR_BRAKING)
    if others := sorted(controls - coasting):
        changes.append(f"drive the trains under {' or '.join(others)} control.")
    if (trips.coefficients != 1).any() and policy == "hurry" and not profiles:
        changes.append("use less than full force on the runs that the schedule marks.")
    changes += [RECOVERY[policy]] if policy in RECOVERY else []
    if len(changes) == 1:
        return [f"To do so, {changes[0]}"]
    return [f"{n}, {change}" for n, change in zip(ORDINALS, changes, strict=False)]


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
            f"""We propose {name}, which we expect to save about
            {amount(chosen.median("saved_kwh"))} kWh a day, or
            {chosen.median("saving_percent"):.1f}% of the trains' energy. This figure
            comes from a simulation, and has not been checked on a real meter.""",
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
        basis = f"""Some of the line's data are uncertain, so we simulated {count}
            plausible versions of it. The table gives the middle result (the median)"""
        brackets = ", and below it the range that holds nine in ten results"
        basis += f"{brackets}." if chosen.has_an_interval else "."
    line = chosen.days.line
    prices = line.prices
    price = ""
    if not math.isnan(per_kwh := prices.value("price_per_kwh")):
        assumed = "an assumed" if prices.price_per_kwh is None else "a"
        bands = ", or its time band's price," if prices.band else ""
        price = f"""We use {assumed} price of {per_kwh:g} {prices.currency} a kWh{bands}
            for {prices.value("service_days"):g} days a year."""
    coast = "roll with their motors off, " if line.control == "cruise" else ""
    return f"""Better driving means that trains {coast}brake with their motors (the
        braking rule), and make up delays gradually (the lookup table). These rules must
        be built into the automatic driving system, or into advice for drivers. The cost
        of that equipment and training is not counted. {basis} The options affect each
        other, so their savings do not simply add up. {price} A percentage of the
        trains' energy is not a percentage of the bill, which also covers stations,
        depots and trains out of service."""


def sources_of_the_saving(chosen: Outcome) -> str:
    """Where the saving comes from, with the inputs as given."""
    given, parts = chosen.given, chosen.balance[:-1].set_axis(list(PARTS))
    if given.saved_kwh <= 0:
        outcome = f"uses {amount(-given.saved_kwh)} kWh a day more than today"
    else:
        most = parts.saved_kwh.idxmax()
        outcome = f"""saves {amount(given.saved_kwh)} kWh a day, mainly because
            {SAVED_IN[most].format(amount(parts.saved_kwh[most]))}"""
    before_kw, after_kw = given.published_peak_kw, given.retimed_peak_kw
    charge = ""
    if money := np.nan_to_num(given.yearly_demand_money):
        charge = f""", which would {"lower" if money > 0 else "raise"} the demand charge
            by about {amount(abs(money))} {chosen.days.line.prices.currency} a year"""
    return f"""To show the causes, this section takes the line's data exactly as given,
        and ignores their uncertainty. Its total may thus differ from the table above.
        With those data, the change {outcome}. Braking energy that no other train can
        use is still burnt in resistors. If none were burnt, a further
        {amount(parts.after_kwh["burnt"])} kWh a day would be saved, but no option
        achieves that. The highest demand in a quarter of an hour goes from
        {amount(before_kw)} to {amount(after_kw)} kW{charge}."""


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
            early = f"""Another {earlier:,} become earlier, by up to {-moved_s.min()} s,
                so a passenger who comes at the old time may miss the train."""
        longer_s = max((trips.rides_s() - today.rides_s()).max(), 0)
        sentences = [
            f"""Of the day's {len(moved_s):,} departures from stations,
            {(moved_s > 0).sum():,} become later, by up to {max(moved_s.max(), 0)} s.
            {early} No ride is scheduled to take more than {longer_s} s longer
            than today."""
        ]
    found = on_average(chosen.counted)
    sentences.append(
        f"""Averaged over the versions of the line, trains arrive
        {found.stop_lateness_s:.1f} s late, compared with
        {found.original_stop_lateness_s:.1f} s today. {found.ride_in_words}"""
    )
    return " ".join(sentences)
