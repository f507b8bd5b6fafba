"""The recommendation in words, from ``day_headlines``."""

from typing import Any

from paper_repro.operations.studies.day import STEPS, stand_ins
from paper_repro.operations.studies.interval import day_delays
from paper_repro.pipeline.reproduction import saves
from paper_repro.pipeline.study import NO_NETWORK, ROUGH, Study
from paper_repro.support.labels import input_in_words
from paper_repro.timetable import NAMES

ACTIONS = {
    "times_only": """Publish the times of schedules/times_only.csv. That needs no
        equipment.""",
    "coefficients": """Run the trips to schedules/recommended.csv, with its shares of
        force. That needs automatic driving that takes them.""",
    "table": """Run the trips to schedules/recommended.csv, and give each train a table
        that picks its run by its own lateness. Trains need no link to each other.""",
    "live": """Run the trips to schedules/recommended.csv, and let the control centre
        pick each train's run as it leaves. That needs the trains' positions, and
        automatic driving that takes a runtime and a share of force.""",
}
WORTHWHILE_PERCENT = 0.1


def _amount(value: float) -> str:
    """To three figures, since no input is known better."""
    return f"{float(f'{value:.3g}'):z,.12g}"


def _a_year(study: Study, mwh: float) -> str:
    terms = study.parameters
    kwh = 1000 * mwh
    return (
        f"{_amount(kwh)} kWh, {_amount(kwh * terms.price_per_kwh)} {terms.currency} and"
        f" {_amount(mwh * terms.co2_kg_per_kwh)} t of CO₂ a year"
    )


def saving(study: Study, found: dict[str, Any]) -> str:
    """The median over the samples of the inputs, where there are any."""
    advised = found["recommended"]
    label = STEPS[advised["step"]].label
    given = f"{advised['delayed_saving_percent']:z.2f}%"
    when = f"of the day's net energy when {day_delays(study)}"
    if "interval_percent" not in advised:
        return f"""{label} saves {given} {when}. That is
            {_a_year(study, advised["yearly_mwh"])}. No uncertain input was varied."""
    low, high = advised["interval_percent"]
    return f"""{label} saves {advised["median_percent"]:z.1f}% {when}. That is the
        median over {advised["samples"]} plausible sets of the uncertain inputs, of
        which nine in ten save {low:z.1f}% to {high:z.1f}%. It comes to
        {_a_year(study, advised["median_yearly_mwh"])}. With exactly the inputs that the
        schedule was fitted to, it would be {given}."""


def recommendation(study: Study, found: dict[str, Any]) -> dict[str, str]:
    """Each answer under its question."""
    advised = found["recommended"]
    if advised["delayed_saving_percent"] < WORTHWHILE_PERCENT:
        return {"What to do": f"Keep the published times. {saving(study, found)}"}
    steps = "; ".join(
        f"{STEPS[name].label.lower()}, {found['steps_percent'][name]:z.1f}%"
        for name in STEPS
    )
    answers = {
        "What to do": ACTIONS[advised["step"]],
        "What it saves": saving(study, found),
        "With other equipment": f"For the inputs as given: {steps}.",
        "What it costs passengers": f"""
            Each trip keeps its scheduled ends and dwells. No scheduled ride between two
            stations grows by more than {max(advised["greatest_ride_loss_s"], 0)} s. In
            the simulation the mean ride changes by {advised["ride_change_s"]:+z.1f} s.
            Trains arrive {advised["stop_lateness_s"]:.1f} s behind the
            new schedule on average, and those of the published day
            {found["published"]["stop_lateness_s"]:.1f} s behind theirs.""",
    }
    if names := "; ".join(map(input_in_words, found["measure_first"])):
        answers["What to measure first"] = f"{names}."
    if not advised["fair"]:
        answers["What it saves"] += " Some of that is bought with lateness."
    if broken := "; ".join(advised["violations"]):
        answers["What to do"] += f" It breaks a constraint: {broken}."
    return answers


def cautions(study: Study) -> list[str]:
    """What a reader must know beside the recommendation."""
    terms = study.parameters
    placeholders = f"""
        The saving is against the published day, already driven optimally. Unless you
        have set them, the yearly figures rest on placeholders: {terms.service_days:g}
        such days, {terms.price_per_kwh:g} {terms.currency} and {terms.co2_kg_per_kwh:g}
        kg of CO₂ for a kWh. Chapter 9 has the method, and chapter 10 the limits."""
    warnings = (f"Warning: {warning}" for warning in study.warnings())
    return [*stand_ins(study), *study.line.stand_ins, placeholders, *warnings]


def in_brief(study: Study, found: dict[str, Any]) -> list[str]:
    """What ``run`` says at its end, from the headlines."""
    notes = [
        f"In the paper's model, {NAMES[name]} {saves(found[name])}"
        for name in ("nsgsa", "best")
        if name in found
    ]
    if "day" in found:
        notes += [" ".join(saving(study, found["day"]).split()), *study.line.stand_ins]
        if not study.line.network:
            notes.append(NO_NETWORK)
    return [*notes, ROUGH] if study.quick else notes
