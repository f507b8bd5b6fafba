"""The sentences on how far the results can be trusted."""

from paper_repro.files import sampling
from paper_repro.studies import day, delays, findings, inputs, screening, uncertainty
from paper_repro.studies.claims import PAPERS_SAVING_PERCENT
from paper_repro.studies.samples import failures, usable
from paper_repro.studies.study import Study, for_a_sample
from paper_repro.support.labels import input_in_words


def the_interval(study: Study) -> list[str]:
    if not study.parameters.day_samples:
        return ["No samples were asked for, so the saving has no interval."]
    table = day.samples_table(study)
    found = usable(table)
    if found.empty:
        return failures(table)
    given = day.day_savings(study)["recommended"]["delayed_saving_percent"]
    short = (found[["published_short_percent", "retimed_short_percent"]] > 0).sum()
    return [
        *failures(table),
        (
            "The saving is below that with the given inputs in"
            f" {(found.saving_percent < given).sum()} of {len(found)} samples, and is"
            f" none in {(found.saving_percent <= 0).sum()}. Expect the given inputs to"
            " do well: the schedule was fitted to them."
        ),
        (
            f"In {short.retimed_short_percent} samples the train cannot drive some run"
            " of the recommended schedule in time. For the published one that is"
            f" {short.published_short_percent}. Each sample is in"
            " tables/day_samples.csv."
        ),
    ]


def measure_first(study: Study) -> str:
    """The inputs that move the day's saving most."""
    ranking = screening.ranking(study)
    if ranking.empty:
        return (
            "The inputs were not ranked. That takes a full run, and ranges in"
            " sources.csv."
        )
    effects_kwh = ranking.set_index("input").effect
    named = [
        f"{input_in_words(name)} ({effects_kwh[name]:,.0f} kWh)"
        for name in screening.leaders(ranking)
    ]
    if not named:
        return "No input stands out from its error."
    return (
        f"{'; '.join(named)}. Each figure is how far the day's saving moves over that"
        " input's range."
    )


def the_ranking(study: Study) -> list[str]:
    if screening.ranking(study).empty:
        return [measure_first(study)]
    points = screening.screened_days(study)
    sentences = [
        f"Measure first: {measure_first(study)}",
        (
            f"This rests on {study.parameters.trajectories} trajectories, or"
            f" {len(points)} simulated days for each schedule. They are in"
            " tables/screening.csv."
        ),
    ]
    if failed := (points.problem.fillna("") != "").sum():
        sentences.append(
            f"{failed} could not be studied, and their trajectories are left out."
        )
    return sentences


def period_under_delays(study: Study) -> list[str]:
    table = delays.saving_under_delays(study)
    on_time, late = delays.at_size(table, 0).saving_percent, delays.at_size(table)
    saving, robust = late.saving_percent, late.loc["robust"]
    return [
        f"When {study.delays()}, the saving of NS-GSA goes from {on_time.nsgsa:z.2f}%"
        f" to {saving.nsgsa:z.2f}%, and that of the best timetable from"
        f" {on_time.best:z.2f}% to {saving.best:z.2f}%. The timetable made for these"
        f" delays saves {saving.robust:z.2f}% under them, and {on_time.robust:z.2f}% on"
        f" time. Its trains end {robust.lateness_s:.1f} s late on average, and the"
        f" original's {robust.original_lateness_s:.1f} s. These are means over"
        f" {study.parameters.draws} draws that no search has seen."
    ]


def the_ensemble(study: Study) -> list[str]:
    if not findings.has_ensemble(study):
        return [
            "Nothing is sampled: no input has a range, or no samples were asked for."
        ]
    table, effort = uncertainty.ensemble(study), for_a_sample(study.parameters)
    sentences = [
        (
            f"The ensemble has {len(table) - 1} samples of"
            f" {len(sampling.ranges(study.cascade_draft))} inputs. To keep it"
            f" affordable, a sample has steps of {effort.step_m:g} m, and its best"
            f" timetables get {effort.evaluations:,} evaluations and fewer shares of"
            " force. The inputs as given, with that same effort, show what this costs."
            " Each sample is in tables/ensemble.csv."
        ),
        *failures(table),
    ]
    if study.is_line5 and len(found := usable(table)):
        low, high = uncertainty.saving_interval(found, "nsgsa")
        reached = (found.nsgsa_saving_percent >= PAPERS_SAVING_PERCENT).sum()
        sentences.append(
            f"NS-GSA saves {low:z.2f}% to {high:z.2f}% (5th to 95th percentile), and"
            f" reaches the paper's {PAPERS_SAVING_PERCENT}% in {reached} of"
            f" {len(found)} samples."
        )
    return sentences


def the_sources(study: Study) -> list[str]:
    statuses = inputs.sources(study).status
    if statuses.empty:
        return [
            "The line has no sources.csv, so nothing is known of its inputs' origin."
        ]
    counts = statuses.value_counts(sort=False)
    listed = ", ".join(f"{status} {count}" for status, count in counts.items())
    return [f"The inputs by status: {listed}."]
