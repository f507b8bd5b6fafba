"""The overview: one recommendation, and then the verdict on the paper."""

from typing import Any

from paper_repro.studies import findings, inputs, network
from paper_repro.studies.claims import PAPERS_SAVING_PERCENT
from paper_repro.studies.study import Study
from paper_repro.words.beyond import day_stand_ins
from paper_repro.words.paper import saves, the_count
from paper_repro.words.trust import measure_first

WORTHWHILE_PERCENT = 0.1
"""A smaller saving is not worth a new schedule."""


def _amount(value: float) -> str:
    """To three figures, since no input is known better."""
    return f"{float(f'{value:.3g}'):z,.12g}"


def _year(study: Study, kwh: float) -> str:
    terms = study.parameters
    return (
        f"{_amount(kwh)} kWh, {_amount(kwh * terms.price_per_kwh)} {terms.currency} and"
        f" {_amount(kwh * terms.co2_kg_per_kwh / 1000)} t of CO₂"
    )


def _how_sure(study: Study, advised: dict[str, Any]) -> str:
    if "interval_percent" not in advised:
        return "No uncertain inputs were sampled, so the saving has no interval."
    low, high = advised["interval_percent"]
    least_kwh, most_kwh = (1000 * mwh for mwh in advised["interval_yearly_mwh"])
    given, median = advised["delayed_saving_percent"], advised["median_percent"]
    middle = "The median is"
    if median < given:
        middle = "Until they are measured, budget for the median:"
    words = (
        f"{low:z.1f}% to {high:z.1f}%, or {_amount(least_kwh)} to {_amount(most_kwh)}"
        " kWh a year, if the inputs are anywhere in their ranges (5th to 95th"
        f" percentile of {advised['samples']} samples). {middle} {median:z.1f}%, or"
        f" {_year(study, 1000 * advised['median_yearly_mwh'])}."
    )
    if not low <= given <= high:
        words += (
            " The saving above lies outside this interval, so the inputs as given are"
            " not typical of their ranges."
        )
    if low <= 0:
        words += (
            " Some samples save nothing, so measure before you change the schedule."
        )
    return words


def recommendation(study: Study) -> dict[str, str]:
    """The answer to each of a manager's questions, by its heading."""
    day = findings.headlines(study)["day"]
    advised, published = day["recommended"], day["published"]
    saving = advised["delayed_saving_percent"]
    if saving < WORTHWHILE_PERCENT:
        return {
            "What to do": (
                f"Keep the published times. When {study.delays()}, retiming saves"
                f" {saving:z.2f}% of net energy, which is not worth a change."
            )
        }
    action = (
        f"Run the day's {advised['trips']} trips to schedules/recommended.csv: a few"
        " seconds move between runs, and some runs take less force. It needs no new"
        " train and no equipment, but driving that keeps to the second."
    )
    if not advised["feasible"]:
        action += f" It breaks a constraint: {'; '.join(advised['violations'])}."
    return {
        "What to do": action,
        "What it saves": (
            f"{saving:z.2f}% of net energy when {study.delays()}, and"
            f" {advised['net_saving_percent']:z.2f}% on time. With those delays, that"
            f" is {_year(study, 1000 * advised['yearly_mwh'])} a year."
        ),
        "How sure that is": _how_sure(study, advised),
        "What it costs passengers": (
            "No trip takes longer from end to end, and no dwell changes. A ride"
            f" between two stations changes by {advised['mean_ride_change_s']:+z.1f} s"
            " on average, and none loses more than"
            f" {max(advised['greatest_ride_loss_s'], 0)} s. Trains end"
            f" {advised['lateness_s']:.1f} s late on average, against"
            f" {published['lateness_s']:.1f} s with the published times."
        ),
        "What to measure first": measure_first(study),
    }


def small_print(study: Study) -> list[str]:
    """What the recommendation rests on."""
    terms, sentences = study.parameters, []
    if study.is_line5:
        sentences.append(
            "The paper's inputs are lost, so this line is a reconstruction. Its numbers"
            " are not the operator's."
        )
    if assumed := (inputs.sources(study).status == "assumed").sum():
        sentences.append(f"Assumed inputs: {assumed}.")
    sentences += [
        *day_stand_ins(study),
        (
            "The baseline is the published day, already driven optimally. Unless you"
            " have set them, the yearly figures rest on placeholders:"
            f" {terms.service_days:g} such days, {terms.price_per_kwh:g}"
            f" {terms.currency} and {terms.co2_kg_per_kwh:g} kg of CO₂ for a kWh."
            " Chapter 9 has the method, and chapter 10 the limits."
        ),
    ]
    return [" ".join(sentences), *(f"Warning: {one}" for one in study.warnings)]


def verdict(study: Study) -> list[str]:
    """The paper's method on this line, and what lies beyond it."""
    found = findings.headlines(study)
    nsgsa = found["nsgsa"]
    sentences = [
        f"The paper's method, NS-GSA, {saves(nsgsa)} in the paper's own model. That is"
        f" its median seed; the seeds range from {nsgsa['worst_seed_percent']:z.2f}% to"
        f" {nsgsa['best_seed_percent']:z.2f}%."
    ]
    if study.is_line5:
        longer = found["shortfall"]["long_nsgsa_percent"]
        sentences[0] += (
            f" The paper reports {PAPERS_SAVING_PERCENT}%. With"
            f" {study.parameters.long_generations} generations in place of"
            f" {study.parameters.generations}, its search saves {longer:z.2f}% here:"
            " see chapter 5."
        )
        sentences.append(f"{the_count(study)} Chapter 6 lists them all.")
    sentences.append(
        f"The best timetable that we find in that model {saves(found['best'])}, and"
        f" with the turnaround fixed it {saves(found['fixed_turnaround'])}: see"
        " chapter 7."
    )
    if "on_network" not in found:
        return [*sentences, network.NO_NETWORK]
    paper, ours = (found["on_network"][name] for name in ("nsgsa", "best"))
    return [
        *sentences,
        (
            "That model lets no power leave its supply interval. On the DC network of"
            f" chapter 8, NS-GSA's timetable saves {paper['net_saving_percent']:z.2f}%"
            f" and the best one {ours['net_saving_percent']:z.2f}%. So the"
            " recommendation is searched on the network itself."
        ),
    ]
