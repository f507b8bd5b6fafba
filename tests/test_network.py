"""The load flow against references, closed forms and plain solvers; and what uses
it.
"""

import json
import math
import shutil
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.plain_network import PlainSecond, ramp
from paper_repro import (
    InputError,
    equipment,
    evaluate,
    load_line,
    optimise,
    original_timetable,
)
from paper_repro.energy.network.supply import power_flow
from paper_repro.energy.plans import trips_of
from paper_repro.energy.scorer import Scorer
from paper_repro.network import Band, Substation
from paper_repro.operations import siting
from paper_repro.schema import KWH, Terms
from paper_repro.search.anneal import anneal
from paper_repro.search.problem import problem_of
from paper_repro.support.storage import bundled
from tests.lines import (
    EXAMPLE,
    LINE5,
    REFERENCE_LINE,
    equipped,
    loads_by_hand,
    problem_on,
    with_substations,
)

TOTALS = json.loads(bundled("data/reference/line5_network_totals.json").read_bytes())


def flow_of(network, direction, position_m, power_kw):
    """Positions and powers have a row for each train and a column for each second."""
    power_kw = np.array(power_kw, float).reshape(len(direction), -1)
    position_m = np.broadcast_to(
        np.reshape(position_m, (len(direction), -1)), power_kw.shape
    )
    starts_s = [0] * len(power_kw)
    powers_kw = (power_kw.clip(0), (-power_kw).clip(0))
    loads = loads_by_hand(*powers_kw, position_m, starts_s, direction, 0)
    return power_flow(replace(LINE5, network=network), loads)


def snapshots():
    table = pd.read_csv(bundled("data/reference/line5_snapshots.csv"))
    for _, case in table.groupby("case"):
        trains = case[case.node != "busbar"]
        direction = trains.node.map({"up": 1, "down": -1})
        yield case, (direction, trains.position_m.to_numpy(), trains.net_power_kw)


def test_line5s_seconds_match_the_reference():
    cases = list(snapshots())
    assert len(cases) == 24
    for case, trains in cases:
        log = flow_of(LINE5.network, *trains)
        assert np.r_[log.busbar_v[0], log.train_v] == pytest.approx(
            case.voltage_v, abs=0.05
        )


@pytest.mark.parametrize("name", ["paper", "steady", "paper_with_equipment"])
def test_line5s_totals_match_the_reference(name):
    line = equipped(REFERENCE_LINE) if "equipment" in name else REFERENCE_LINE
    score = evaluate(
        line, original_timetable(line, name.split("_")[0]), supply="network"
    )
    for key, value in TOTALS[name].items():
        assert getattr(score, key) == pytest.approx(value, rel=0.003, abs=0.1), key
    gross_kwh = score.traction_kwh + score.auxiliary_kwh + score.track_loss_kwh
    if name != "paper_with_equipment":
        assert 0.97 * score.supplied_kwh == pytest.approx(
            gross_kwh - score.regen_used_kwh, rel=1e-5
        )


def one_substation(**devices):
    return replace(
        LINE5.network, substations=(Substation("A", 0, 825, 0.02, **devices),)
    )


@pytest.mark.parametrize("position_m", [0.1, 1000, -1500])
def test_one_train_on_one_substation_has_the_upper_root(position_m):
    """V (825 - V) = P R. With a fade far below, the lower root solves it too."""
    network = replace(one_substation(), traction_fade=Band(10.0, 20.0))
    ohm = 0.02 + 20e-6 * abs(position_m)
    # The first second collapses the voltage, so the next one starts near the lower
    # root.
    log = flow_of(network, [1], [position_m], [[1e5, 2000]])
    volts = (825 + math.sqrt(825**2 - 4 * 2e6 * ohm)) / 2
    amps = 2e6 / volts
    assert log.train_v[0] < 20
    assert log.train_v[1] == pytest.approx(volts, abs=0.01)
    assert 1000 * log.supplied_kw[1, 0] == pytest.approx(
        (825 - 0.02 * amps) * amps / 0.97, rel=1e-5
    )
    assert 1000 * log.track_loss_kw[1] == pytest.approx(
        amps**2 * (ohm - 0.02), rel=1e-4
    )


def test_a_starved_train_stands_in_the_fade():
    """V (825 - V) / R = P (V - 500) / 100, with R = 0.1 Ω and P = 3 MW."""
    log = flow_of(one_substation(), [-1], [4000], [3000])
    volts = max(np.roots([1, 3000 - 825, -500 * 3000]))
    assert log.train_v[0] == pytest.approx(volts, abs=0.01)
    assert log.unserved_kw[0] == pytest.approx(3000 * (600 - volts) / 100, abs=0.1)


def test_where_nothing_draws_all_stands_at_the_top():
    log = flow_of(LINE5.network, [1, -1], [500, 9000], [[800, -900, 0], [0, 0, 0]])
    assert log.busbar_v[1:] == pytest.approx(np.full((2, 12), 950), abs=1e-3)
    assert log.burnt_kw.tolist() == pytest.approx([0, 900, 0], abs=0.01)


def test_a_store_fills_at_its_rating_and_gives_back_less():
    """1 kWh takes 3600 / 0.93 kW·s to fill, and gives 3600 × 0.93."""
    network = one_substation(storage_j=KWH, storage_w=1e6)
    log = flow_of(network, [1], [0], [[-1500] * 6 + [3000] * 6])
    assert 6 * 1500 - log.burnt_kw.sum() == pytest.approx(3600 / 0.93, rel=1e-3)
    assert log.stored_kwh[[0, 1, 6, 11], 0] == pytest.approx(
        [0, 0.93 / 3.6, 1, 0], abs=1e-4
    )
    assert 6 * 3000 - 0.97 * log.supplied_kw.sum() == pytest.approx(
        3600 * 0.93, rel=1e-3
    )


def random_case(seed, seconds=4):
    """Unequal voltages, ends fed from one side, trains at one spot, weakness,
    devices.
    """
    rng = np.random.default_rng(seed)
    weakness = rng.choice([0.5, 1, 1, 6])
    sites = [
        Substation(
            f"T{n}",
            position_m,
            rng.uniform(790, 855),
            weakness * rng.uniform(0.003, 0.04),
            inverter_w=rng.choice([0, 0, 1e6]),
            storage_j=(store := rng.choice([0, 0, 1])) * rng.uniform(0.1, 1) * KWH,
            storage_w=store * 1.5e6,
        )
        for n, position_m in enumerate(
            np.sort(rng.choice(np.arange(1000.0, 9001, 500), rng.integers(1, 6)))
        )
    ]
    network = replace(
        LINE5.network, substations=tuple(sites), track_ohm_per_m=weakness * 2e-5
    )
    if rng.random() < 0.5:  # stores that discharge just above the no-load voltage
        top_v = max(site.no_load_v for site in sites) + rng.choice([0, 2])
        discharge = Band(top_v, top_v + rng.choice([2, 10]))
        network = replace(network, storage_discharge=discharge)
    shape = (rng.integers(1, 12), seconds)
    position_m = np.where(
        rng.random(shape) < 0.5,
        rng.choice([0, 3000, 5000], shape),
        rng.uniform(0, 1e4, shape),
    )
    power_kw = rng.choice([100, 100, 0, 3500, -2800], shape) * rng.uniform(
        0.1, 1, shape
    )
    # Make one second nearly balance, since that is where two solutions lie.
    power_kw[0, -1] = -power_kw[1:, -1].sum() * rng.uniform(0.9, 1.1)
    return network, rng.choice([1, -1], shape[0]), position_m, power_kw


@pytest.mark.kernels
@settings(max_examples=150)
@given(st.integers(0, 10**6))
def test_random_networks_balance_and_agree_with_the_plain_solver(seed):
    network, direction, position_m, power_kw = random_case(seed)
    log = flow_of(network, direction, position_m, power_kw)
    train_v, sites = log.train_v.reshape(power_kw.shape), len(network.substations)
    for second, busbar_v in enumerate(log.busbar_v):
        trains = zip(
            direction, position_m[:, second], 1000 * power_kw[:, second], strict=True
        )
        plain = PlainSecond(network, list(trains), KWH * log.stored_kwh[second])
        assert np.r_[busbar_v, train_v[:, second]] == pytest.approx(
            plain.monotone(), abs=0.02
        )

        (room_w, charge), (stock_w, discharge) = plain.drawing[-1], plain.feeding[-1]
        taken_w = room_w[:sites] @ ramp(charge, busbar_v)
        given_w = stock_w[:sites] @ (1 - ramp(discharge, busbar_v))
        into_kw = 0.97 * log.supplied_kw[second].sum() + (given_w - taken_w) / 1000
        trains_kw = (
            power_kw[:, second].sum() - log.unserved_kw[second] + log.burnt_kw[second]
        )
        out_kw = trains_kw + log.returned_kw[second] / 0.96 + log.track_loss_kw[second]
        assert into_kw == pytest.approx(out_kw, abs=0.05)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not on the PATH")
def test_ngspice_finds_the_same_voltages():
    network = equipped(LINE5).network
    for _, (direction, position_m, power_kw) in snapshots():
        log = flow_of(network, direction, position_m, power_kw)
        plain = PlainSecond(
            network, list(zip(direction, position_m, 1000 * power_kw, strict=True))
        )
        assert np.r_[log.busbar_v[0], log.train_v] == pytest.approx(
            plain.ngspice(), abs=0.01
        )


def test_a_second_that_cannot_be_solved_is_named():
    with pytest.raises(InputError, match="cannot be solved in second 2"):
        flow_of(LINE5.network, [1], [[10, 20, np.nan, 40]], [[500] * 4])


def test_a_score_gives_each_substations_power_and_each_trains_voltage():
    score = evaluate(EXAMPLE, supply="network")
    power, volts = score.substation_power(), score.train_voltages()
    assert list(power) == ["Harbour", "Hilltop", "Airfield"]
    assert (power.sum() / 3600).tolist() == pytest.approx(score.substation_kwh)
    assert volts.groupby("train").size().tolist() == [EXAMPLE.cycle_s] * 8
    turning = volts[(volts.train == 1) & (volts.position_m == 5200)]
    assert (
        turning.direction == 1
    ).sum() >= 150  # it stays on the track that it came on
    with pytest.raises(InputError, match="another period or supply"):
        score.saving_percent(evaluate(EXAMPLE))


WEAK = with_substations(EXAMPLE, resistance_ohm=0.06)
STORING = with_substations(EXAMPLE, storage_j=5 * KWH, storage_w=5e5, inverter_w=2e5)


@pytest.mark.kernels
@pytest.mark.parametrize("period", ["paper", "steady"])
@pytest.mark.parametrize(
    "line", [EXAMPLE, WEAK, STORING], ids=["plain", "weak", "devices"]
)
def test_the_searchs_running_cost_is_a_fresh_evaluation(line, period):
    for keep in (None, "journeys"):
        problem = problem_of(Scorer(line), period, keep)
        if not keep:
            problem = problem_on(line, "optimal", period, supply="network")
        outcome = anneal(problem, 1, 150)
        score = evaluate(
            line, timetable := problem.timetable(outcome.genes), supply="network"
        )
        assert score.feasible
        assert outcome.cost == pytest.approx(
            score.net_kwh * (timetable.repeat_s / 3600 or 1), rel=1e-6
        )


def test_the_network_has_its_own_constraints():
    original = original_timetable(WEAK)
    bunched = replace(original, headways_s=(1, 1, 1, 1, 1, 1, 1254))
    assert evaluate(WEAK, supply="network").unserved_kwh > 0.5
    assert evaluate(WEAK, supply="network").feasible
    assert "go without" in evaluate(WEAK, bunched, supply="network").violations[-1]
    peak_kw = evaluate(EXAMPLE, supply="network").substation_power().max(axis=None)
    limited = with_substations(EXAMPLE, max_power_w=950 * peak_kw)
    result = optimise(limited, supply="network", evaluations=2000)
    assert "supplies up to" in result.original.violations[0]
    assert result.optimised.feasible


@pytest.mark.parametrize("supply", ["cascade", "network"])
@pytest.mark.parametrize("method", ["best", "nsgsa"])
def test_keeping_journeys_keeps_both_and_the_turnaround(method, supply):
    budget = {"evaluations": 2000} if method == "best" else {}
    result = optimise(
        EXAMPLE, method, period="steady", supply=supply, keep="journeys", **budget
    )
    ours, theirs = (
        one.departures_s(EXAMPLE)
        for one in (result.timetable, original_timetable(EXAMPLE))
    )
    assert ours[[4, 8]].tolist() == theirs[[4, 8]].tolist()
    assert result.timetable.turnaround_s == EXAMPLE.turnaround_s
    assert result.net_saving_percent > 0.5


@pytest.mark.parametrize("device", siting.DEVICES)
def test_skipping_hopeless_sites_finds_the_best_pair_of_all(device):
    line = load_line()
    steady = trips_of(line, original_timetable(line, "steady"))
    trials = siting.Trials(line, [Scorer(line).loads(steady)], Terms(together=2))
    found = trials.grid_energy(device, trials.best_sites(device))
    pairs = combinations(range(len(line.network.substations)), 2)
    every_kwh = [trials.grid_energy(device, frozenset(two)).net_kwh for two in pairs]
    assert found.net_kwh == min(every_kwh)


def test_a_site_saves_what_evaluate_says_of_a_line_that_has_it():
    prices = {
        "price_per_kwh": 0.2,
        "returned_price_per_kwh": 0.03,
        "service_hours": 1000,
    }
    found = equipment(
        EXAMPLE,
        evaluations=500,
        inverter_kw=700,
        inverter_cost_per_kw=100,
        together=2,
        on_time=True,
        **prices,
    )
    steady = original_timetable(EXAMPLE, "steady")
    (first, middle, last) = EXAMPLE.network.substations

    def with_inverters(*sites):
        substations = tuple(
            replace(one, inverter_w=7e5) if one in sites else one
            for one in (first, middle, last)
        )
        line = replace(
            EXAMPLE, network=replace(EXAMPLE.network, substations=substations)
        )
        return evaluate(line, steady, supply="network")

    bare, fitted, row = with_inverters(), with_inverters(middle), found.sites.iloc[1]
    money = 1000 * (
        0.2 * (bare.supplied_kwh - fitted.supplied_kwh) + 0.03 * fitted.returned_kwh
    )
    assert (row["name"], row.device, len(found.sites)) == ("Hilltop", "inverter", 6)
    assert row.saved_kwh == pytest.approx(bare.net_kwh - fitted.net_kwh)
    assert row.payback_years == pytest.approx(70_000 / money)
    assert 0 < row.optimised_saved_kwh < row.saved_kwh
    pairs = [(first, middle), (first, last), (middle, last)]
    best_kwh = max(bare.net_kwh - with_inverters(*pair).net_kwh for pair in pairs)
    assert found.together.saved_kwh[0] == pytest.approx(best_kwh)
    assert found.placeholders == ("storage_cost_per_kwh", "storage_cost_per_kw")


def test_a_store_that_discharges_near_the_no_load_voltage_has_a_solution():
    """The trains nearly balance, so the ceiling must cross a long, flat stretch."""
    sites = [
        Substation(f"T{n}", x, 800, 0.005)
        for n, x in enumerate([0, 1100, 2700, 3650, 5200])
    ]
    sites[0] = replace(sites[0], storage_j=8 * KWH, storage_w=1e6)
    network = replace(LINE5.network, substations=tuple(sites))
    power_kw = np.array([[-2000] * 3 + [-1135.35], [60] * 4, [60] * 4])
    places = ([-1, -1, 1], [1135.57, 3348.09, 5200])
    log = flow_of(network, *places, power_kw)
    trains = list(zip(*places, 1000 * power_kw[:, 3], strict=True))
    plain = PlainSecond(network, trains, KWH * log.stored_kwh[3])
    assert log.busbar_v[3] == pytest.approx(plain.monotone()[:5], abs=0.05)
