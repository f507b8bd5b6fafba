"""The headline numbers, and what they come to in a year."""

from typing import Any

import pandas as pd

from paper_repro.files import sampling
from paper_repro.search.bound import lower_bound_kwh
from paper_repro.studies import screening, shortfall, uncertainty
from paper_repro.studies.best import best_timetable, fixed_turnaround_timetable
from paper_repro.studies.claims import claims_table, tally
from paper_repro.studies.day import day_headlines
from paper_repro.studies.delays import at_size, compared_timetables, saving_under_delays
from paper_repro.studies.network import network_headlines
from paper_repro.studies.reproduction import (
    last_rows,
    median_seed,
    nsgsa_histories,
)
from paper_repro.studies.study import Study, remembered
from paper_repro.studies.uncertainty import ensemble
from paper_repro.timetable import NAMES, Timetable, original_timetable


@remembered
def bound_kwh(study: Study, period: str = "paper") -> float:
    return lower_bound_kwh(study.problem("optimal", period))


def has_ensemble(study: Study) -> bool:
    return bool(study.parameters.samples and sampling.dimensions(study.cascade_draft))


def usable_ensemble(study: Study) -> bool:
    """Whether there is an ensemble, with a sample that could be studied."""
    return has_ensemble(study) and len(uncertainty.usable(ensemble(study))) > 0


def all_timetables(study: Study) -> dict[str, Timetable]:
    others = {
        "steady_original": original_timetable(study.line, "steady"),
        "steady": best_timetable(study, "steady"),
        "fixed_turnaround": fixed_turnaround_timetable(study),
    }
    return compared_timetables(study) | others


def outcome(study: Study, timetable: Timetable) -> dict[str, Any]:
    """A score, and its year. The paper's period counts as long as its departures."""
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


def savings_table(study: Study, timetables: dict[str, Timetable]) -> pd.DataFrame:
    """Each timetable's ``outcome``, for people to read."""
    money = f"{study.parameters.currency} a year"
    rows = []
    for name, timetable in timetables.items():
        found = outcome(study, timetable)
        rows.append(
            {
                "timetable": NAMES[name],
                "net_kwh": round(found["net_kwh"]),
                "saving_percent": found["net_saving_percent"],
                "MWh a year": round(found["yearly_mwh"], 1),
                money: round(found["yearly_money"]),
                "t CO₂ a year": round(found["yearly_co2_t"], 1),
            }
        )
    return pd.DataFrame(rows)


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
    found["day"]["measure_first"] = screening.leaders(screening.ranking(study))
    if usable_ensemble(study):
        samples = uncertainty.usable(ensemble(study))
        found["ensemble_samples"] = len(samples)
        for name in ("nsgsa", "best", "steady"):
            found[name]["interval_percent"] = uncertainty.saving_interval(samples, name)
    if study.line.network:
        found["on_network"] = network_headlines(study)
    if study.is_line5:
        found["claims"] = tally(claims_table(study))
        found["claims_apart"] = int((~claims_table(study).independent).sum())
        found["shortfall"] = shortfall.headlines(study)
    return found
