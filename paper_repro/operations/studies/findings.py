"""The headline numbers of a whole study, which ``summary.json`` holds."""

from typing import Any

from paper_repro.operations.studies import timetables
from paper_repro.operations.studies.day import day_headlines
from paper_repro.operations.studies.ensemble import ensemble
from paper_repro.operations.studies.samples import interval_of, usable
from paper_repro.operations.studies.timetables import best_timetable
from paper_repro.pipeline.claims import claims_headlines
from paper_repro.pipeline.reproduction import found_timetable, outcome, papers_headlines
from paper_repro.pipeline.study import Study, remembered
from paper_repro.timetable import Timetable, original_timetable


def network_timetables(study: Study) -> dict[str, Timetable]:
    """The timetables made for the cascade, and then those made for the network."""
    searched = ("best", "steady", "network", "network_journeys")
    return {"nsgsa": found_timetable(study)} | {
        name: best_timetable(study, name) for name in searched
    }


def _on_network(study: Study) -> dict[str, Any]:
    baseline = {"steady_original": original_timetable(study.line, "steady")}
    return {
        name: study.score(timetable, "network").to_dict()
        | {"net_saving_percent": study.saving_percent(timetable, "network")}
        for name, timetable in (baseline | network_timetables(study)).items()
    }


@remembered
def headlines(study: Study) -> dict[str, Any]:
    """The numbers of ``summary.json``."""
    found = papers_headlines(study) | claims_headlines(study)
    for name in ("best", "steady", "fixed_turnaround"):
        found[name] = outcome(study, best_timetable(study, name))
    found["steady_original"] = outcome(study, original_timetable(study.line, "steady"))
    if study.parameters.extras:
        found["robust"] = outcome(study, timetables.robust_timetable(study))
        late = timetables.saving_under_delays(study)
        for name, row in timetables.at_size(late).iterrows():
            found[name]["delayed_saving_percent"] = row.saving_percent
            found[name]["lateness_s"] = row.lateness_s
            found["original"]["lateness_s"] = row.original_lateness_s
    found["day"] = day_headlines(study)
    if len(samples := usable(ensemble(study))):
        found["ensemble_samples"] = len(samples)
        for name in ("nsgsa", "best", "steady"):
            savings = samples[f"{name}_saving_percent"]
            found[name]["interval_percent"] = interval_of(savings)
    if study.line.network:
        found["on_network"] = _on_network(study)
    return found
