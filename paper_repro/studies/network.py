"""What is saved on the real DC network, and what would equipment add?"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from paper_repro.line import DIRECTIONS
from paper_repro.operation.loads import Loads, drive_service
from paper_repro.search.anneal import best_search
from paper_repro.search.equipping import SHOWN
from paper_repro.search.optimisation import freedom_on
from paper_repro.studies.best import best_timetable
from paper_repro.studies.reproduction import nsgsa_timetable
from paper_repro.studies.study import Study, remembered
from paper_repro.supply.network import PowerFlow, power_flow
from paper_repro.supply.score import NetworkScore
from paper_repro.supply.siting import Terms, site_tables
from paper_repro.supply.traffic import traffic_of
from paper_repro.timetable import NAMES, Timetable, original_timetable
from paper_repro.trips.service import timetable_service

NO_NETWORK = (
    "The line has no DC network, so the network's parts are left out. To have them, add"
    " substations.csv and supply.toml; `paper-repro new` writes an example of both."
)
BALANCE = {
    "traction_kwh": "Traction",
    "auxiliary_kwh": "Auxiliaries",
    "regenerated_kwh": "Regenerated",
    "burnt_kwh": "Burnt",
    "track_loss_kwh": "Lost in the track",
    "supplied_kwh": "Supplied",
    "returned_kwh": "Returned to the grid",
    "unserved_kwh": "Unserved",
    "net_kwh": "Net",
}
KEPT = {"network": None, "network_journeys": "journeys"}
"""The timetables that are made for the network, and what each keeps."""


def network_timetable(study: Study, name: str = "network") -> Timetable:
    """The best steady timetable on the network."""

    def search() -> Timetable:
        freedom = freedom_on("network", "steady", KEPT[name])
        problem = study.problem("optimal", "steady", freedom, "network")
        budget = study.parameters.network_evaluations
        return problem.timetable(best_search(problem, study.seed, budget, True).genes)

    return study.timetable(name, search)


def on_network(study: Study, timetable: Timetable) -> NetworkScore:
    score = study.score(timetable, "network")
    assert isinstance(score, NetworkScore)
    return score


def compared(study: Study) -> dict[str, Timetable]:
    """The timetables made for the cascade, and those made for the network."""
    return {
        "nsgsa": nsgsa_timetable(study),
        "best": best_timetable(study),
        "steady": best_timetable(study, "steady"),
        **{name: network_timetable(study, name) for name in KEPT},
    }


def steady_pair(study: Study) -> dict[str, Timetable]:
    """Steady service before and after, by the names that the reader sees."""
    original = original_timetable(study.line, "steady")
    return {"Original": original, "Best on the network": network_timetable(study)}


def scores(study: Study) -> dict[str, NetworkScore]:
    """Those of ``steady_pair``."""
    return {name: on_network(study, one) for name, one in steady_pair(study).items()}


def savings_on_both(study: Study) -> pd.DataFrame:
    """Each timetable's saving on each supply, against its own period's original."""
    rows = [
        {
            "timetable": NAMES[name],
            "period": timetable.period,
            "cascade_percent": study.saving_percent(timetable),
            "network_percent": study.saving_percent(timetable, "network"),
            "feasible_on_network": on_network(study, timetable).feasible,
        }
        for name, timetable in compared(study).items()
    ]
    return pd.DataFrame(rows)


def loads_of(study: Study, timetable: Timetable) -> Loads:
    service = timetable_service(study.line, timetable)
    return drive_service(study.line, service, study.parameters.step_m)


@remembered
def one_second(study: Study, timetable: Timetable) -> tuple[int, pd.DataFrame]:
    """The second with the widest spread of voltages, and each node's state in it."""
    flow = power_flow(study.line, loads := loads_of(study, timetable))
    trip, time_s, place = loads.train_seconds()
    volts = pd.Series(flow.log.train_v.round(2)).groupby(time_s)
    second = int((volts.max() - volts.min()).idxmax())
    now, row = time_s == second, second - loads.time_s[0]
    trains = {
        "node": [DIRECTIONS[direction] for direction in loads.direction[trip[now]]],
        "position_m": loads.position_m[place[now]],
        "power_kw": traffic_of(study.line, loads).power_w[place[now]] / 1000,
        "voltage_v": flow.log.train_v[now],
    }
    busbars = {
        "node": "busbar",
        "position_m": [one.position_m for one in flow.network.substations],
        "power_kw": -flow.log.supplied_kw[row],
        "voltage_v": flow.log.busbar_v[row],
    }
    return second, pd.concat(map(pd.DataFrame, (busbars, trains)), ignore_index=True)


def lowest_voltages(score: NetworkScore, bins: int = 270) -> pd.Series:
    """The lowest voltage at any train, by the middle of each short stretch."""
    trains = score.train_voltages()
    edges_m = np.histogram_bin_edges(trains.position_m, bins)
    middles_m = (edges_m[:-1] + edges_m[1:]) / 2
    stretch = np.searchsorted(edges_m[1:-1], trains.position_m)
    return trains.voltage_v.groupby(middles_m[stretch]).min()


def substation_loads(scores: dict[str, NetworkScore]) -> pd.DataFrame:
    """Each substation's mean power and its greatest in one second, by timetable."""
    tables = {
        name: score.substation_power().agg(["mean", "max"]).T.add_suffix("_kw")
        for name, score in scores.items()
    }
    return pd.concat(tables, names=["timetable", "substation"]).reset_index()


def regeneration_uses(study: Study, timetable: Timetable) -> dict[str, float]:
    """Where the regenerated energy goes on the network, in kWh."""
    flow: PowerFlow = power_flow(study.line, loads := loads_of(study, timetable))
    trips = loads.trips_by_place()
    own_need_kw = loads.traction_kw + study.line.train.auxiliary_power_w / 1000
    own_kwh = flow.kwh(trips * np.minimum(loads.regen_kw, own_need_kw))
    burnt_kwh = flow.kwh(flow.log.burnt_kw)
    return {
        "Used on board": own_kwh,
        "Fed to the network": flow.kwh(trips * loads.regen_kw) - own_kwh - burnt_kwh,
        "Burnt": burnt_kwh,
    }


def balance(before: NetworkScore, after: NetworkScore) -> pd.DataFrame:
    """The energies of two scores, and the change in each."""
    rows = [
        (label, getattr(before, key), getattr(after, key))
        for key, label in BALANCE.items()
    ]
    table = pd.DataFrame(rows, columns=["energy", "original_kwh", "optimised_kwh"])
    return table.assign(change_kwh=table.optimised_kwh - table.original_kwh)


def paybacks(sites: pd.DataFrame, together: pd.DataFrame) -> pd.DataFrame:
    """From ``site_tables``: each device at its best site, and at its best few."""
    best = sites.loc[sites.groupby("device").saved_kwh.idxmax()]
    table = pd.concat([best, together]).drop_duplicates(["name", "device"])
    table = table.sort_values("device", kind="stable")[list(SHOWN)]
    yearly = [name for name in SHOWN if name.endswith("_year")]
    return table.round(dict.fromkeys(yearly, 0)).rename(columns=SHOWN)


def terms_of(study: Study) -> Terms:
    """The devices and prices, which are among the study's parameters."""
    return replace(Terms(), **study.parameters.model_dump(include=set(vars(Terms()))))


@remembered
def steady_sites(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    """``site_tables`` for steady service."""
    original = loads_of(study, original_timetable(study.line, "steady"))
    optimised = loads_of(study, network_timetable(study, "network_journeys"))
    return site_tables(study.line, original, optimised, terms_of(study))


def network_headlines(study: Study) -> dict[str, Any]:
    """The network's part of ``summary.json``."""
    return {
        name: (
            on_network(study, timetable).to_dict()
            | {"net_saving_percent": study.saving_percent(timetable, "network")}
        )
        for name, timetable in (
            {"steady_original": original_timetable(study.line, "steady")}
            | compared(study)
        ).items()
    }
