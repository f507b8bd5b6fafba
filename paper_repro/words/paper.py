"""The sentences of the first part: the paper, reproduced."""

from typing import Any

from paper_repro.studies import (
    best,
    claims,
    driving,
    findings,
    inputs,
    reproduction,
    shortfall,
    uncertainty,
)
from paper_repro.studies.claims import PAPERS_SAVING_PERCENT
from paper_repro.studies.driving import NEGLIGIBLE_PERCENT, NOTICEABLE_KWH
from paper_repro.studies.reproduction import last_rows, nsgsa_histories
from paper_repro.studies.samples import usable
from paper_repro.studies.study import Study
from paper_repro.timetable import PERIODS


def saves(result: dict[str, Any]) -> str:
    """A ``findings.outcome`` in words, to follow the name of its timetable."""
    percent, kwh = result["net_saving_percent"], abs(result["saved_kwh"])
    decimals = 0 if kwh >= 10 else 1
    unit = PERIODS[result["period"]].unit
    amount = f"{abs(percent):.2f}% ({kwh:,.{decimals}f} {unit})"
    if abs(percent) < 0.005:
        words = "saves nothing"
    elif percent > 0:
        words = f"saves {amount}"
    else:
        words = f"uses {amount} more"
    if not result["feasible"]:
        words += f", but breaks a constraint: {'; '.join(result['violations'])}"
    return words


def the_line(study: Study) -> list[str]:
    line = study.line
    steepest = 1000 * max((abs(slope.value) for slope in line.gradients), default=0)
    track = "The track is taken as level."
    if steepest:
        track = f"The steepest gradient is {steepest:.3g} ‰."
    train = "has its length" if line.use_train_length else "is treated as a point"
    spacing_m = line.length_m / (len(line.stations) - 1)
    return [
        f"The line is {line.length_m / 1000:.2f} km long, and its {len(line.stations)}"
        f" stations are on average {spacing_m:,.0f} m apart. {track} With dwells, a"
        f" journey takes {line.journey_s['up']} s up and {line.journey_s['down']} s"
        f" down. The train {train}."
    ]


def the_load(study: Study) -> list[str]:
    train = study.line.train
    fullest = max(study.line.sections, key=lambda section: section.passengers)
    if not fullest.passengers:
        return ["No passengers are counted: the train has one mass throughout."]
    mass_t = train.mass_kg(fullest.passengers) / 1000
    return [
        f"The greatest load is {fullest.passengers:,.0f} passengers, on"
        f" {fullest.label}. The train then weighs {mass_t:.0f} t, against"
        f" {train.empty_mass_kg / 1000:.0f} t empty."
    ]


def studied_runs(study: Study) -> list[str]:
    sentences = []
    for previous, improved in driving.focus_runs(study):
        fall = inputs.descent_permil(study.line, previous.section)
        saved_kwh = previous.traction_kwh - improved.traction_kwh
        track, saving = "has no descent", "nothing there"
        if fall >= 0.5:
            track = f"falls at up to {fall:.0f} ‰ over {inputs.SUSTAINED_M:.0f} m"
        if saved_kwh >= NOTICEABLE_KWH:
            saving = (
                f"{saved_kwh:.2f} kWh there, or {saved_kwh / previous.traction_kwh:.1%}"
            )
        sentences.append(
            f"{previous.section.label} {track}. Improved control saves {saving}."
        )
    return sentences


def all_runs(study: Study) -> list[str]:
    runs = driving.savings_by_run(study)
    return [
        "At the original runtimes, improved control saves energy on"
        f" {(runs.saving_kwh >= NOTICEABLE_KWH).sum()} of the {len(runs)} runs. Over a"
        f" train's whole cycle that is {abs(runs.saving_kwh.sum()):z.2f} of"
        f" {runs.previous_kwh.sum():.0f} kWh."
    ]


def by_runtime(study: Study) -> list[str]:
    sentences, table = [], driving.runtime_sensitivity(study).dropna()
    for run, curve in table.groupby("run", sort=False):
        top = curve.loc[curve.saving_percent.idxmax()]
        paying_s = curve.runtime_s[curve.saving_percent >= NEGLIGIBLE_PERCENT]
        found = (
            f"Up to {curve.runtime_s.max():.0f} s, the controls never differ by"
            f" {NEGLIGIBLE_PERCENT}%."
        )
        if len(paying_s):
            found = (
                f"Improved control saves {NEGLIGIBLE_PERCENT}% or more from"
                f" {paying_s.min():.0f} to {paying_s.max():.0f} s, and most at"
                f" {top.runtime_s:.0f} s: {top.saving_percent:z.1f}%."
            )
        sentences.append(f"{run} takes at least {curve.runtime_s.min():.1f} s. {found}")
    return sentences


def by_mass(study: Study) -> list[str]:
    table = driving.mass_sensitivity(study)
    tops, run = table.groupby("mass_t").saving_percent.max(), table.run.iloc[0]
    if tops.max() < NEGLIGIBLE_PERCENT:
        return [f"On {run}, improved control saves nothing worth the name at any load."]
    return [
        f"On {run} the greatest saving is {tops.iloc[0]:.1f}% at {tops.index[0]:.0f} t,"
        f" and {tops.iloc[-1]:.1f}% at {tops.index[-1]:.0f} t."
    ]


def the_database(study: Study) -> list[str]:
    database = study.database("improved")
    _, tractions, brakes, runtimes = database.feasible.shape
    return [
        f"That makes {2 * tractions * brakes * runtimes:,} conditions for each"
        f" interstation, and {database.feasible.size:,} in all. Improved control can"
        f" meet {database.feasible.mean():.1%} of them; any other leaves too little"
        " time for its force. Each has its traction, regeneration and position second"
        f" by second: {database.seconds.nbytes / 1e6:.1f} MB."
    ]


def cost_of_less_force(study: Study) -> list[str]:
    section = inputs.studied_runs(study.line)[-1]
    conditions = driving.database_conditions(study, section).dropna()
    slowest = conditions[conditions.runtime_s == conditions.runtime_s.max()]
    full, dearest = slowest.iloc[-1], slowest.loc[slowest.traction_kwh.idxmax()]
    return [
        f"The run is {section.label}. In {full.runtime_s:.0f} s, the strongest pair of"
        f" forces takes {full.traction_kwh:.2f} kWh. The dearest that can keep that"
        f" time, {dearest.k_traction:.0%} of full traction with {dearest.k_brake:.0%}"
        f" of full braking, takes {dearest.traction_kwh:.2f} kWh. Partial force has to"
        " earn that back through better use of regeneration."
    ]


def the_baseline(study: Study) -> list[str]:
    line, score = study.line, study.baseline()
    sentences = [
        "The period lasts from the first departure to the last return (departures:"
        f" {line.trains}, headway: {line.headway_s} s). In it the original timetable"
        f" uses {score.net_kwh:,.0f} kWh net."
    ]
    if not score.feasible:
        broken = "; ".join(score.violations)
        sentences.append(
            f"It breaks a constraint: {broken}. It is the baseline all the same."
        )
    return sentences


def the_seeds(study: Study) -> list[str]:
    seeds = last_rows(nsgsa_histories(study))
    return [
        f"Over {len(seeds)} seeds of about {seeds.evaluations.mean():,.0f} evaluations"
        f" each, the saving ranges from {seeds.saving_percent.min():z.2f}% to"
        f" {seeds.saving_percent.max():z.2f}%. The median is seed"
        f" {reproduction.median_seed(study)}."
    ]


def the_result(study: Study) -> list[str]:
    timetable = reproduction.nsgsa_timetable(study)
    before, after = study.baseline(), study.score(timetable)
    return [
        f"The paper's method, NS-GSA, {saves(findings.outcome(study, timetable))}."
        f" Traction changes by {after.traction_kwh - before.traction_kwh:+z,.0f} kWh,"
        " and used regeneration by"
        f" {after.regen_used_kwh - before.regen_used_kwh:+z,.0f} kWh. The timetable is"
        " timetables/nsgsa.json, and its stop times are timetables/nsgsa.csv."
    ]


def convergence(study: Study) -> list[str]:
    parameters = study.parameters
    savings = shortfall.final_savings(shortfall.long_searches(study))
    others = " and ".join(
        f"{saving:z.2f}% within {reach_s} s"
        for reach_s, saving in savings.drop(parameters.neighbourhood_s).items()
    )
    theirs = last_rows(nsgsa_histories(study)).saving_percent
    ours = last_rows(best.annealing_histories(study)).saving_percent
    return [
        (
            f"After {parameters.generations} generations NS-GSA saves"
            f" {theirs.median():z.2f}%, and after {parameters.long_generations} it"
            f" saves {savings[parameters.neighbourhood_s]:z.2f}%. That is with"
            f" neighbours within {parameters.neighbourhood_s} s, a reach that the paper"
            f" does not state. It ends at {others}."
        ),
        (
            "Given only the evaluations of the usual search, plain annealing saves"
            f" {ours.median():z.2f}% in the median. It ends ahead in"
            f" {(ours > theirs).sum()} of {len(ours)} seeds, and behind in"
            f" {(ours < theirs).sum()}."
        ),
    ]


def the_pattern(study: Study) -> list[str]:
    table = shortfall.pattern_searches(study)
    last = table[table.setting == table.setting.iloc[-1]]

    def span(name: str) -> str:
        changes = last[f"{name}_change_percent"]
        return f"{changes.min():+z.1f}% to {changes.max():+z.1f}%"

    return [
        f"Over the {len(last)} seeds of the last row, traction changes by"
        f" {span('traction')}, used regeneration by {span('regen_used')}, and net"
        f" energy by {span('net')}. Overlap time changes by {span('overlap')}. Each"
        " seed is in tables/paper_pattern.csv."
    ]


def close_ups(study: Study) -> list[str]:
    line, followers = study.line, reproduction.followers(study)
    scores = map(study.score, reproduction.papers_pair(study).values())
    before, after = (score.by_psi().to_traction_kwh for score in scores)

    def change(psi: int) -> str:
        return f"goes from {before.iloc[psi]:,.0f} to {after.iloc[psi]:,.0f} kWh"

    stretch = inputs.describe(line, *inputs.zoomed_stretch(study))
    sentences = [f"Figure 17 shows {stretch}."]
    if line.trains == 1:
        sentences.append("The line has one train, so there is none to feed.")
    elif followers is None:
        sentences.append(
            "No two successive trains gain, so Figure 18 has the first two."
        )
    else:
        psi, asked = followers[0], inputs.paired_psi(study)
        place = inputs.describe(line, *line.power_sections[psi][:2])
        sentences.append(
            f"Figure 18 shows PSI {psi + 1}, {place}. Both are chosen moments. Over the"
            " whole period, the regenerated energy that goes to traction in that PSI"
            f" {change(psi)}."
        )
        if line.focus.train_pair and psi != asked:
            sentences.append(
                f"The line's own choice is PSI {asked + 1}, where it {change(asked)}."
                " That leaves no gain to show there."
            )
        share = reproduction.followers_share(study)
        sentences.append(
            f"On the whole line, {share:.0%} of what passes is between successive"
            " trains."
        )
    return [" ".join(sentences)]


def partial_force(study: Study) -> list[str]:
    sentences = [
        f"A difference below {best.NOISE_POINTS} points is within the scatter of such"
        " short searches, and counts as a tie."
    ]
    periods = {"paper": "In the paper's period", "steady": "In steady service"}
    for period, name in periods.items():
        pays = best.when_partial_force_pays(best.partial_force(study), period)
        verdicts = "; ".join(f"{choice} {verdict}" for choice, verdict in pays.items())
        sentences.append(f"{name}, {verdicts}.")
    return sentences


def the_count(study: Study) -> str:
    """How the independent tests of the paper come out."""
    table = claims.claims_table(study)
    held, leaning, failed = claims.tally(table).values()
    return (
        f"Of {table.independent.sum()} independent tests of the paper, {held}"
        f" reproduce, {leaning} only have the same direction, and {failed} fail."
        f" {(~table.independent).sum()} further claims are no independent test."
    )


def the_verdict(study: Study) -> list[str]:
    measured = claims.measure(study)
    sentences = [
        the_count(study),
        (
            f"The paper reports a net saving of {PAPERS_SAVING_PERCENT}%, and its"
            f" method saves {-measured['net_change_percent']:z.2f}% here."
        ),
        f"The verdicts follow one rule. {claims.RULE}",
    ]
    if findings.usable_ensemble(study):
        found = usable(uncertainty.ensemble(study))
        none = (found.descent_saving_kwh < NOTICEABLE_KWH).sum()
        sentences.append(
            f"Improved control's saving of {measured['descent_saving_kwh']:.2f} kWh on"
            f" the descent is fragile: it is zero in {none} of {len(found)} samples of"
            " the uncertain inputs. The original runtime lies close to the edge in"
            " Figure 14."
        )
    return sentences
