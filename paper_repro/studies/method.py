"""What do the paper's sketches, Figures 1 to 9, look like with the model's numbers?"""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from paper_repro.driving.motion import REGEN, TRACTION
from paper_repro.driving.run import Run, drive
from paper_repro.driving.solver import NEVER_S, Condition, Solver
from paper_repro.search.nsgsa import Evolution
from paper_repro.studies.driving import PAPERS_CONTROLS, runtime_sensitivity
from paper_repro.studies.inputs import studied_runs
from paper_repro.studies.reproduction import papers_problem
from paper_repro.studies.study import Study
from paper_repro.supply.cascade import spare_kw

PARTIAL = 0.8
"""The share of full force with which partial force is shown."""


def clearest_pair(study: Study) -> list[Run]:
    """Both of the paper's controls on the descent, where they differ most."""
    section, table = studied_runs(study.line)[0], runtime_sensitivity(study).dropna()
    table = table[(table.run == section.label) & (table.saving_percent > 0.1)]
    runtime_s = section.runtime_s
    if len(table):
        runtime_s = table.runtime_s[table.saving_percent.idxmax()]
    ends, step_m = (section.origin, section.destination), study.parameters.step_m
    return [
        drive(study.line, *ends, runtime_s, control=control, step_m=step_m)
        for control in PAPERS_CONTROLS
    ]


def transitions(study: Study) -> Counter[tuple[str, str]]:
    """How often one mode follows another, on all runs at three runtimes each."""
    solver = Solver(study.line, "improved", study.parameters.step_m)
    conditions = []
    for index, section in enumerate(study.line.sections):
        least_s = solver.shortest_s(index, 1.0)
        runtimes_s = {least_s, (least_s + section.runtime_s) // 2, section.runtime_s}
        conditions += [Condition(index, 1.0, 1.0, 1.0, one) for one in runtimes_s]
    solver.solve(conditions)
    sequences = (solver.run(one).modes for one in sorted(conditions))
    return Counter(pair for modes in sequences for pair in pairwise(modes))


def two_trains(study: Study) -> dict[str, pd.DataFrame]:
    """Train A brakes and train B starts, in one PSI: four ways to time them.

    Each table has a row for each second, counted from A's first planned arrival.
    """
    line = study.line
    solver = Solver(line, "improved", study.parameters.step_m)
    index = line.sections.index(studied_runs(line)[-1])
    share = PARTIAL if solver.shortest_s(index, 1.0, PARTIAL, PARTIAL) < NEVER_S else 1
    runtime_s = max(
        line.sections[index].runtime_s, solver.shortest_s(index, 1.0, share, share)
    )

    def power_kw(row: int, start_s: int, extra_s: int = 0, k: float = 1) -> pd.Series:
        solver.solve([run := Condition(index, 1.0, k, k, runtime_s + extra_s)])
        values = solver.seconds[run][row].astype(float)
        return pd.Series(values, start_s + np.arange(len(values)))

    def braking_s(k: float) -> int:
        """How long before the stop the last spell of regeneration starts."""
        regen = power_kw(REGEN, -runtime_s, k=k)
        starts = regen.index[(regen > 0) & ~(regen.shift() > 0)]
        return -int(starts[-1]) if len(starts) else 0

    lead_s = braking_s(1)
    cases = {
        "Out of step": (0, 0, 1),
        f"Headway: B leaves {lead_s} s sooner": (-lead_s, 0, 1),
        f"Runtime: A takes {lead_s} s longer": (0, lead_s, 1),
        f"In step, both with {share:.0%} of full force": (-braking_s(share), 0, share),
    }
    seconds, tables = np.arange(-braking_s(share) - 15, 40), {}
    for name, (leaves_s, extra_s, k) in cases.items():
        powers = {
            "regen_kw": power_kw(REGEN, -runtime_s, extra_s, k),
            "traction_kw": power_kw(TRACTION, leaves_s, 0, k),
        }
        table = pd.DataFrame(powers).reindex(seconds).fillna(0)
        spare = spare_kw(line, table.regen_kw.to_numpy())
        tables[name] = table.assign(passed_kw=np.minimum(spare, table.traction_kw))
    return tables


def breeding(study: Study) -> pd.DataFrame:
    """Two random parents, their children by crossover, and a mutant of the first.

    The columns are the genes that change and their neighbours, by part and number.
    """
    problem = papers_problem(study)
    evolution = Evolution(problem, study.seed, study.parameters.tuning)
    parents = [evolution.newcomer().genes for _ in range(2)]
    children = [genes.copy() for genes in parents]
    evolution.cross(*children)
    family = [*parents, *children, evolution.mutant(children[0])]
    shares, rows = np.array(study.line.force_coefficients), []
    for parts in map(problem.parts, family):
        rows.append(
            {
                ("Force", "traction"): shares[parts.traction[0]],
                ("Force", "braking"): shares[parts.brake[0]],
                **{("Runtime (s)", str(n)): s for n, s in enumerate(parts.runtimes, 1)},
                ("Runtime (s)", "turn"): parts.turnaround[0],
                **{("Headway (s)", str(n)): s for n, s in enumerate(parts.headways, 1)},
            }
        )
    names = ["Parent 1", "Parent 2", "Child 1", "Child 2", "Child 1, mutated"]
    table = pd.DataFrame(rows, names)
    changed = (table.iloc[2] != table.iloc[0]) | (table.iloc[4] != table.iloc[2])
    near = changed.rolling(3, center=True, min_periods=1).max().astype(bool)
    return table.loc[:, near.to_numpy() | (np.arange(len(near)) < 2)]
