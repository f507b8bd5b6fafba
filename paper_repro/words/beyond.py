"""The sentences on optimal driving, the best timetable, the network and the day."""

from paper_repro.operation import handover
from paper_repro.studies import best, day, driving, findings, network
from paper_repro.studies.driving import NEGLIGIBLE_PERCENT, NOTICEABLE_KWH
from paper_repro.studies.study import Study
from paper_repro.supply.score import saving_percent
from paper_repro.timetable import original_timetable
from paper_repro.words.paper import saves


def the_gap(study: Study) -> list[str]:
    gaps = driving.gaps(study)
    cycle = gaps[gaps.change_s == 0].sum(numeric_only=True)
    sentences = [
        f"Over {len(gaps):,} runs and runtimes, optimal control saves"
        f" {gaps.gap_percent.median():z.2f}% of improved control's traction in the"
        f" median, and {gaps.gap_percent.max():z.2f}% at most. At the original runtimes"
        f" a train's cycle takes {cycle.previous_kwh:.1f} kWh under previous control,"
        f" {cycle.improved_kwh:.1f} under improved and {cycle.optimal_kwh:.1f} under"
        " optimal control."
    ]
    if gaps.gap_percent.max() < NEGLIGIBLE_PERCENT:
        sentences.append(
            "So on this line improved control is as good as optimal. The check further"
            " down shows a line where it is not."
        )
    return sentences


def the_worst_case(study: Study) -> list[str]:
    balance = driving.wheel_balance(driving.worst_case(study)).set_index("control")
    has_gap = driving.gaps(study).gap_kwh.max() >= NOTICEABLE_KWH
    rival = "improved" if has_gap else "previous"
    energies = balance.drop(columns="modes")
    change = energies.loc["optimal"] - energies.loc[rival]
    if -change.traction_kwh < NOTICEABLE_KWH / 2:
        return ["Even here the controls are as good as equal."]
    return [
        f"Optimal control drives {balance.modes['optimal']} where {rival} control"
        f" drives {balance.modes[rival]}, and saves {-change.traction_kwh:.2f} kWh at"
        " the wheel. Braking on the way changes by"
        f" {change.braking_on_the_way_kwh:+z.2f} kWh, braking to the stop by"
        f" {change.braking_to_stop_kwh:+z.2f} kWh, and resistance by"
        f" {change.resistance_and_height_kwh:+z.2f} kWh."
    ]


def the_references() -> list[str]:
    table = driving.yizhuang()
    ours, papers = table.optimal_error_percent, table.improved_error_percent
    case = table.loc[papers.idxmax()]
    return [
        (
            f"On {len(table)} runs, optimal control lies {ours.min():+z.2f}% to"
            f" {ours.max():+z.2f}% from the reference. Improved control lies"
            f" {papers.median():z.1f}% above it in the median, and {papers.max():.1f}%"
            " at worst."
        ),
        (
            f"That worst run has only {case.runtime_s - case.min_runtime_s:.0f} s to"
            f" spare. Improved control drives it {case.improved_modes} and brakes"
            f" {case.improved_braked_kwh:.1f} kWh away before the final stop. Optimal"
            f" control drives it {case.optimal_modes} and brakes"
            f" {case.optimal_braked_kwh:.1f} kWh away."
        ),
    ]


def the_best(study: Study) -> list[str]:
    timetable, line = best.best_timetable(study), study.line
    fixed = findings.outcome(study, best.fixed_turnaround_timetable(study))
    runs, baseline_kwh = timetable.runs, study.baseline().net_kwh
    turnaround = f"It keeps the turnaround of {line.turnaround_s} s."
    if timetable.turnaround_s != line.turnaround_s:
        turnaround = (
            f"It changes the turnaround from {line.turnaround_s} to"
            f" {timetable.turnaround_s} s, which an operator may not be free to do."
        )
    return [
        (
            f"With {study.parameters.evaluations:,} evaluations, the best timetable"
            f" {saves(findings.outcome(study, timetable))}. {turnaround} With the"
            f" turnaround fixed, the same search {saves(fixed)}."
        ),
        (
            "The best timetable uses less than full traction on"
            f" {sum(run.k_traction < 1 for run in runs)} of {len(runs)} runs, and less"
            f" than full braking on {sum(run.k_brake < 1 for run in runs)}. Its driving"
            " advice is tables/driving_advice_best.csv."
        ),
        (
            "By a proven bound, no timetable of the database's runs saves more than"
            f" {saving_percent(findings.bound_kwh(study), baseline_kwh):.1f}%. The"
            " bound lets each braking train suit all the others at once, so the true"
            " optimum may lie anywhere in between."
        ),
    ]


def steady_service(study: Study) -> list[str]:
    timetable, before = best.best_timetable(study, "steady"), study.baseline("steady")
    shortest_s, longest_s = min(timetable.headways_s), max(timetable.headways_s)
    headways = f"Its headways range from {shortest_s} to {longest_s} s."
    if shortest_s == longest_s:
        headways = (
            f"All its headways are {shortest_s} s, so an overlap that is arranged once"
            " recurs with every train."
        )
    at_home_s = sum(timetable.headways_s) - study.line.cycle_s
    sentences = [
        f"The fleet is {study.line.fleet}, and each train stands at home for"
        f" {at_home_s} s. The best steady timetable"
        f" {saves(findings.outcome(study, timetable))}. {headways} The proven lower"
        f" bound is {findings.bound_kwh(study, 'steady'):,.0f} kWh an hour."
    ]
    if not before.feasible:
        broken = "; ".join(before.violations)
        sentences.append(f"The steady baseline breaks a constraint: {broken}.")
    return sentences


def one_second(study: Study) -> list[str]:
    second, nodes = network.one_second(study, original_timetable(study.line, "steady"))
    busbars_kw = nodes.power_kw[nodes.node == "busbar"]
    return [
        f"In this second, number {second}, the voltage runs from"
        f" {nodes.voltage_v.min():.0f} to {nodes.voltage_v.max():.0f} V, and"
        f" {(busbars_kw == 0).sum()} of the {len(busbars_kw)} substations are idle."
    ]


def on_both_supplies(study: Study) -> list[str]:
    steady = best.best_timetable(study, "steady")
    searched = study.saving_percent(network.network_timetable(study), "network")
    burnt_kwh = network.scores(study)["Original"].burnt_kwh
    return [
        (
            "In steady service, the cascade promises"
            f" {study.saving_percent(steady):z.2f}% for its best timetable, and the"
            f" network gives {study.saving_percent(steady, 'network'):z.2f}%. A search"
            f" on the network finds {searched:z.2f}%."
        ),
        (
            "The original timetable burns"
            f" {study.baseline('steady').by_psi().burnt_kwh.sum():,.0f} kWh an hour by"
            f" the cascade, and {burnt_kwh:,.0f} kWh on the network. A timetable cannot"
            " win back what the network already shares."
        ),
    ]


def voltages(study: Study) -> list[str]:
    before, after = network.scores(study).values()
    return [
        f"The lowest voltage is {before.min_voltage_v:.0f} V before, and"
        f" {after.min_voltage_v:.0f} V after."
    ]


def equipment_terms(study: Study, year: str) -> list[str]:
    """What the paybacks rest on. ``year`` is "hours" or "days"."""
    terms, currency = network.terms_of(study), study.parameters.currency
    lengths = {
        "hours": f"{terms.service_hours:,g} hours of this service",
        "days": f"{terms.service_days:g} such days",
    }
    return [
        (
            f"The inverter has {terms.inverter_kw:,g} kW, and the store"
            f" {terms.storage_kwh:,g} kWh and {terms.storage_kw:,g} kW. A year has"
            f" {lengths[year]}."
        ),
        (
            f"Unless you have set them, the prices are placeholders, in {currency}:"
            f" {terms.price_per_kwh:g} for a kWh bought and"
            f" {terms.returned_price_per_kwh:g} for one returned;"
            f" {terms.inverter_cost_per_kw:,g} a kW for an inverter; and"
            f" {terms.storage_cost_per_kwh:,g} a kWh plus"
            f" {terms.storage_cost_per_kw:,g} a kW for a store."
        ),
    ]


def day_stand_ins(study: Study) -> list[str]:
    """What stands in for a schedule or a network that the line lacks."""
    sentences = []
    if not study.line.schedule:
        sentences.append(
            "The line has no schedule.csv, so its day is the original timetable."
        )
    if not study.line.network:
        sentences.append(
            "The line has no DC network, so the day is studied on the cascade."
        )
    return sentences


def the_day(study: Study) -> list[str]:
    before, after = day.score(study, "published"), day.score(study, "recommended")
    quarter_kw = day.line_demand_kw(day.demands(study)).max()
    return [
        *day_stand_ins(study),
        (
            f"The {before.trips} published trips use {before.net_kwh:,.0f} kWh. On"
            f" time, the recommended schedule uses {after.net_kwh:,.0f} kWh, which"
            f" saves {after.saving_percent(before):z.2f}%. The line's greatest"
            f" quarter-hour demand goes from {quarter_kw.published:,.0f} to"
            f" {quarter_kw.recommended:,.0f} kW; each substation's is in"
            " tables/day_demand.csv."
        ),
    ]


def the_changes(study: Study) -> list[str]:
    days = day.services(study)
    moved = handover.changes(study.line, days["published"], days["recommended"])
    shifts_s = moved.departure_change_s.abs()
    return [
        f"Times move by {shifts_s.mean():.1f} s on average, and by {shifts_s.max()} s"
        " at most. Each change is in tables/day_changes.csv."
    ]


def late_trains(study: Study) -> list[str]:
    found = day.day_savings(study)
    advised, punctual = found["recommended"], found["on_time"]
    return [
        (
            f"When {study.delays()}, the recommended schedule saves"
            f" {advised['delayed_saving_percent']:z.2f}%. Its trains end"
            f" {advised['lateness_s']:.1f} s late on average, and the published day's"
            f" {found['published']['lateness_s']:.1f} s."
        ),
        (
            "Gentler braking alone saves"
            f" {found['braking']['delayed_saving_percent']:z.2f}%. The schedule for"
            " punctual trains, schedules/on_time.csv, saves"
            f" {punctual['net_saving_percent']:z.2f}% on time, and"
            f" {punctual['delayed_saving_percent']:z.2f}% under these delays."
        ),
    ]
