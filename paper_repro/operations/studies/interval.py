"""How sure is a schedule's saving, and which input is most worth measuring?

The schedule stays fixed, and meets samples of the inputs: those of a Sobol sequence for
the interval, and Morris's trajectories for the ranking.

Method
------
A trajectory starts at a random point of the ranges, and moves one input after another
by two thirds of its range. Each step changes one input only, and all days meet the same
delays, so no effect is mixed up with another's. An input's effect is the mean size of
its steps' changes in the kWh saved. The borders of a shift move together, as one input.

References
----------
Morris (1991), Technometrics 33, 161-174. Campolongo, Cariboni and Saltelli (2007),
Environmental Modelling & Software 22, 1509-1518. Both as in the library SALib.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from SALib.analyze.morris import analyze
from SALib.sample.morris import sample

from paper_repro.energy.comparison import Comparison
from paper_repro.energy.money import Bought, a_year
from paper_repro.energy.plans import require_drivable
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import Trips
from paper_repro.files.checks import obstacles
from paper_repro.files.draft import Draft
from paper_repro.files.folder import sound_line
from paper_repro.operations.running.delays import Delays, Draw
from paper_repro.operations.running.operation import DayAsRun, Operation
from paper_repro.operations.running.policies import operate, replayed
from paper_repro.operations.studies import sampling
from paper_repro.operations.studies.samples import Samples, percentiles, sobol_points
from paper_repro.pipeline.stored import DECIMALS
from paper_repro.pipeline.study import Study
from paper_repro.schedule import Schedule
from paper_repro.support.compiled import Ints
from paper_repro.support.errors import InputError
from paper_repro.support.parallel import in_threads

RESULTS = {
    "saving_percent": "Net energy saved (%)",
    "saved_kwh": "Net energy saved (kWh a day)",
    "ride_change_s": "Change in the mean ride (s)",
    "original_lateness_s": "Lateness at the last stop, published (s)",
    "lateness_s": "Lateness at the last stop, retimed (s)",
    "published_short_percent": "Runs too short for the train, published (%)",
    "retimed_short_percent": "Runs too short for the train, retimed (%)",
}


CASCADE_ONLY = ("power_sections.", "line.transmission_loss")
"""These inputs play no part on the network, so no step is spent on them."""


COLUMNS = ["input", "effect", "standard_error"]


LEADERS = 3
SAMPLE_CALLS = 5000
"""A sample runs enough days for so many calls. With fewer, the luck of its own delays,
which a year evens out, would widen the interval."""


class Case(NamedTuple):
    """A retimed day, and any days on which its policy's choices were recorded."""

    trips: Trips
    recorded: Sequence[DayAsRun]


@dataclass(frozen=True)
class Contest:
    """The published day against some retimed ones, by the prefix of their results.

    Each sample is the mean of so many ``days``.
    """

    published: Trips
    cases: dict[str, Case]
    delays: Delays
    days: int
    step_m: float
    own_draw: bool

    def scores(self, draft: Draft, job: int) -> Iterator[tuple[Operation, Score]]:
        """On one sample's line and in its draws, before and after for each case."""
        line = sound_line(draft)
        if problems := list(obstacles(draft, line)):
            raise InputError(*problems)
        scorer = Scorer(line, step_m=self.step_m)
        published = Operation(scorer, self.published)
        number = job if self.own_draw else 0
        own_draws = replace(self.delays, draws=self.days, stream=-1 - number)
        before: dict[bytes, Score] = {}  # cases that meet the same draws share it
        for trips, recorded in self.cases.values():
            retimed = Operation(scorer, trips)
            if recorded:
                turns = range(number * self.days, (number + 1) * self.days)
                after = [replayed(retimed, recorded[n % len(recorded)]) for n in turns]
            else:
                after = list(map(retimed.run, retimed.each_draw(own_draws)))
            calls = {visit: call for call, visit in enumerate(retimed.draws.visits)}
            order = [calls[visit] for visit in published.draws.visits]
            draws = np.array([one.day.draw for one in after]).take(order, axis=2)
            if (key := draws.tobytes()) not in before:
                days = [published.run(Draw(*draw)) for draw in draws]
                before[key] = published.score_days(days)
            yield published, before[key]
            yield retimed, retimed.score_days(after)

    def results(self, draft: Draft, job: int) -> dict[str, Any]:
        """The figures of one sample."""
        scores = self.scores(draft, job)
        results: dict[str, Any] = {}
        for prefix in self.cases:
            days = {"published": next(scores), "retimed": next(scores)}
            (published, before), (_, after) = days.values()
            year = a_year(published.line.prices, before.bought, after.bought)
            found = asdict(after.against(before))
            found |= {f"yearly_{name}": one for name, one in year._asdict().items()}
            for name, (operation, score) in days.items():
                trips = operation.trips
                short = (trips.runtime_s < operation.limits.shortest_s)[trips.running]
                found[f"{name}_kwh"] = score.net_kwh
                found[f"{name}_bought_kwh"] = score.bought.by_minute.sum()
                found[f"{name}_peak_kw"] = score.bought.peak_kw
                found[f"{name}_short_percent"] = 100 * float(short.mean())
            results |= {prefix + name: value for name, value in found.items()}
        return results


def on_average(samples: pd.DataFrame) -> Comparison:
    """The mean of some samples' comparisons, which says whether a saving is fair."""
    return Comparison(**samples[[one.name for one in fields(Comparison)]].mean())


@dataclass(frozen=True)
class Days:
    """A published day, and a retimed one with the control that it is run under.

    A policy knows only the given inputs, whatever the true ones are. So its choices are
    recorded on a few days with those, and made again in the samples. ``judged`` gives a
    score on those very days, where one is at hand.
    """

    study: Study
    published: Schedule
    retimed: Schedule
    policy: str = "hurry"
    profiles: int | None = None
    judged: Callable[[], Score] | None = None

    @cached_property
    def _draws(self) -> tuple[int, int]:
        """How many days make a sample, and how many samples' days are recorded."""
        few = math.ceil(self.study.parameters.draws / 10)
        calls = len(self.study.trips(self.published).station)
        return min(math.ceil(SAMPLE_CALLS / calls), few), few

    @property
    def delays(self) -> Delays:
        """All that disturbs a day. It has so many calls that a few draws are enough."""
        study = self.study
        draws, delay_s = math.prod(self._draws), study.parameters.delay_s
        return Delays.of(study.line, delay_s=delay_s, draws=draws, seed=study.seed)

    @cached_property
    def case(self) -> Case:
        study = self.study
        scorer = Scorer(study.searched_line, step_m=study.parameters.step_m)
        retimed = study.trips(self.retimed)
        require_drivable(scorer.runs, self.retimed, retimed)
        if self.policy == "hurry" and not self.profiles:
            return Case(retimed, ())
        if self.judged and (drawn := self.judged().drawn):
            return Case(retimed, drawn.days)
        operation = operate(scorer, retimed, self.delays, self.policy, self.profiles)
        draws = operation.each_draw(self.delays)
        return Case(retimed, in_threads(operation.run, draws))

    def contest(
        self, cases: dict[str, Case] | None = None, own_draw: bool = True
    ) -> Contest:
        """Against the published day, these ``cases`` or else its own."""
        study = self.study
        published = study.trips(self.published).at_full_force()
        step_m = min(8 * study.parameters.step_m, 50.0)  # samples are many
        cases = cases or {"": self.case}
        return Contest(published, cases, self.delays, self._draws[0], step_m, own_draw)

    def samples(self, cases: dict[str, Case] | None = None) -> Samples:
        """Samples of all the ranges, in draws of delays of their own."""
        study = self.study
        draft = study.draft.without("schedule")
        points = sobol_points(draft, study.seed, study.parameters.day_samples)
        return Samples(draft, points, self.contest(cases).results)

    def ride_changes_s(self) -> Ints:
        """How much longer each scheduled ride has become."""
        trips = self.study.trips
        return trips(self.retimed).rides_s() - trips(self.published).rides_s()

    def demand(self, job: int) -> tuple[Bought, Bought]:
        """What the published and the retimed day buy in one of the samples."""
        draft = self.samples().varied(job)
        (_, before), (_, after) = self.contest().scores(draft, job)
        return before.bought, after.bought

    def screening(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The days of Morris's trajectories, and the ``effects`` on the kWh saved."""
        study = self.study
        draft = _screened(study.draft)
        if study.parameters.trajectories < 2 or not sampling.dimensions(draft):
            return pd.DataFrame(), pd.DataFrame(columns=COLUMNS)
        points = design(draft, study.parameters.trajectories, study.seed)
        measure = self.contest(own_draw=False).results
        samples = Samples(draft, points.to_dict("records"), measure)
        days = study.stored.table("screening", range(len(points)), samples.run)
        saved_kwh = days.reindex(columns=["saved_kwh"]).saved_kwh
        return days, effects(draft, points, saved_kwh)


def resume_interval(
    days: Days, out: Path, workers: int, scheduler: str | None
) -> dict[str, pd.DataFrame]:
    """The tables of the command ``interval``.

    Parameters
    ----------
    days
        The schedules to compare.
    out
        The folder. Samples that it has are not redone.
    workers, scheduler
        The number of processes, or the address of a dask scheduler.
    """
    study = days.study
    searched = study.parameters.model_dump(include={"step_m", "coefficient_stride"})
    control = (days.policy, days.profiles, searched, study.line.schedule)
    effort = (days.delays, days.published, days.retimed, control)
    table = days.samples().resume(out, effort, workers, scheduler)
    return {"samples": table, "interval": percentiles(table, RESULTS).round(DECIMALS)}


def _screened(draft: Draft) -> Draft:
    """The draft with only the ranges that can matter to the day."""
    if "substations" not in draft.tables:
        return sampling.without_supply(draft)
    rows = draft.rows("sources")
    kept = [row for row in rows if not row["input"].startswith(CASCADE_ONLY)]
    return replace(draft, tables=draft.tables | {"sources": kept}).without("schedule")


def _problem(draft: Draft) -> dict[str, Any]:
    """The ranges as SALib takes them."""
    named = sampling.dimensions(draft)
    return {
        "num_vars": len(named),
        "names": [name for name, _ in named],
        "groups": [row["input"] for _, row in named],
        "bounds": [[row["low"], row["high"]] for _, row in named],
    }


def design(draft: Draft, trajectories: int, seed: int) -> pd.DataFrame:
    """The points of all trajectories in turn, with a column for each input."""
    problem = _problem(draft)
    points = sample(problem, trajectories, seed=seed)
    return pd.DataFrame(points, columns=problem["names"])


def effects(draft: Draft, points: pd.DataFrame, results: pd.Series) -> pd.DataFrame:
    """Each input's effect over its whole range, the greatest first.

    A trajectory with a point that has no result is left out, and two must be left. The
    standard error is by bootstrap.
    """
    problem = _problem(draft)
    trajectory = np.arange(len(points)) // (len(set(problem["groups"])) + 1)
    whole = results.notna().groupby(trajectory).transform("all").to_numpy()
    if len(set(trajectory[whole])) < 2:
        return pd.DataFrame(columns=COLUMNS)
    one_deviation = 0.6827
    found = analyze(
        problem,
        points.to_numpy()[whole],
        results.to_numpy()[whole],
        num_resamples=1000,
        conf_level=one_deviation,
        seed=1,
    )
    parts = (found[key] for key in ("names", "mu_star", "mu_star_conf"))
    table = pd.DataFrame(dict(zip(COLUMNS, parts, strict=True)))
    return table.sort_values("effect", ascending=False, ignore_index=True)


def leaders(table: pd.DataFrame) -> list[str]:
    """From ``effects``: the first few inputs whose effect stands out from its error."""
    clear = table[table.effect > 2 * table.standard_error]
    return clear.input.head(LEADERS).tolist()
