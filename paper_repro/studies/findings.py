"""The headline numbers, and what they come to in a year."""

from typing import Any

import pandas as pd

from paper_repro.files import sampling
from paper_repro.search.bound import lower_bound_kwh
from paper_repro.studies import uncertainty
from paper_repro.studies.best import best_timetable
from paper_repro.studies.day import day_headlines
from paper_repro.studies.delays import at_size, compared_timetables, saving_under_delays
from paper_repro.studies.network import network_headlines
from paper_repro.studies.reproduction import (
    VERDICTS,
    claims_table,
    last_rows,
    median_seed,
    nsgsa_histories,
)
from paper_repro.studies.study import Study, remembered
from paper_repro.studies.uncertainty import ensemble
from paper_repro.timetable import NAMES, PERIODS, Timetable, original_timetable


@remembered
def bound_kwh(study: Study, period: str = "paper") -> float:
    return lower_bound_kwh(study.problem("optimal", period))


def has_ensemble(study: Study) -> bool:
    return bool(study.parameters.samples and sampling.dimensions(study.cascade_draft))


def all_timetables(study: Study) -> dict[str, Timetable]:
    steady = {
        "steady_original": original_timetable(study.line, "steady"),
        "steady": best_timetable(study, "steady"),
    }
    return compared_timetables(study) | steady


def outcome(study: Study, timetable: Timetable) -> dict[str, Any]:
    """A score, and its year. The paper's period counts as long as its departures
    take.
    """
    line, parameters, score = study.line, study.parameters, study.score(timetable)
    saved = study.baseline(timetable.period).net_kwh - score.net_kwh
    hours = 1 if timetable.repeat_s else line.trains * line.headway_s / 3600
    yearly = saved / hours * parameters.service_hours
    return score.to_dict() | {
        "saved_kwh": saved,
        "net_saving_percent": study.saving_percent(timetable),
        "yearly_mwh": yearly / 1000,
        "yearly_money": yearly * parameters.price_per_kwh,
        "yearly_co2_t": yearly * parameters.co2_kg_per_kwh / 1000,
    }


def saves(result: dict[str, Any]) -> str:
    """An ``outcome`` in words, to follow the name of its timetable."""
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


def savings_table(study: Study, names: list[str]) -> pd.DataFrame:
    labels = {
        "net_kwh": "net kWh",
        "saved_kwh": "saved kWh",
        "net_saving_percent": "saved %",
        "yearly_mwh": "MWh a year",
        "yearly_money": f"{study.parameters.currency} a year",
        "yearly_co2_t": "t CO₂ a year",
    }
    rows = [{"timetable": NAMES[name]} | headlines(study)[name] for name in names]
    table = pd.DataFrame(rows)[["timetable", *labels]]
    return table.round(
        dict.fromkeys(labels, 0)
        | {
            "net_saving_percent": 2,
            "yearly_mwh": 1,
            "yearly_co2_t": 1,
        }
    ).rename(columns=labels)


@remembered
def headlines(study: Study) -> dict[str, Any]:
    """The numbers of ``summary.json``."""
    found: dict[str, Any] = {
        name: outcome(study, timetable)
        for name, timetable in all_timetables(study).items()
    }
    seeds = last_rows(nsgsa_histories(study)).saving_percent
    found["nsgsa"] |= {
        "median_seed": median_seed(study),
        "worst_seed_percent": seeds.min(),
        "best_seed_percent": seeds.max(),
    }
    found["best"]["lower_bound_kwh"] = bound_kwh(study)
    found["steady"]["lower_bound_kwh"] = bound_kwh(study, "steady")
    for name, row in at_size(saving_under_delays(study)).iterrows():
        found[name] |= {
            "delayed_saving_percent": row.saving_percent,
            "lateness_s": row.lateness_s,
        }
        found["original"]["lateness_s"] = row.original_lateness_s
    found["day"] = day_headlines(study)
    if has_ensemble(study) and len(samples := uncertainty.usable(ensemble(study))):
        found["ensemble_samples"] = len(samples)
        for name in ("nsgsa", "best", "steady"):
            found[name]["interval_percent"] = uncertainty.saving_interval(samples, name)
    if study.line.network:
        found["on_network"] = network_headlines(study)
    if study.is_line5:
        found["claims"] = {
            verdict: int((claims_table(study).verdict == verdict).sum())
            for verdict in VERDICTS
        }
    return found
