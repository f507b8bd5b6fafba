"""The one scorer: timetable or schedule → trips → loads → supply → score."""

from dataclasses import replace

from paper_repro.driving.course import STEP_M
from paper_repro.driving.runs import Driver, runs_of
from paper_repro.energy.loads import Loads, loads_of
from paper_repro.energy.network.supply import DcNetwork
from paper_repro.energy.plans import Plan, control_of, require_drivable, trips_of
from paper_repro.energy.score import Score
from paper_repro.energy.supply import SUPPLIES, Supply
from paper_repro.energy.trips import Trips
from paper_repro.line import Line
from paper_repro.schedule import Schedule
from paper_repro.support.errors import require_choice
from paper_repro.timetable import Timetable, baseline_of, rule_violations


def supply_of(line: Line, name: str | None = None) -> Supply:
    """One of the ``SUPPLIES``; by default the network, where the line has one."""
    if name is None:
        name = "network" if line.network else "cascade"
    require_choice("supply", name, SUPPLIES)
    return Supply(line) if name == "cascade" else DcNetwork(line)


class Scorer:
    """A line's runs, by default under its own control, and one of its supplies."""

    def __init__(
        self,
        line: Line,
        supply: str | None = None,
        control: str | Driver | None = None,
        step_m: float = STEP_M,
    ) -> None:
        self.line = line
        self.supply = supply_of(line, supply)
        self.runs = runs_of(line, control or line.control, step_m)

    def loads(self, trips: Trips) -> Loads:
        """Each train's track, position and power by second."""
        return loads_of(self.runs, trips)

    def __call__(self, trips: Trips) -> Score:
        """The score of some trips as they stand, with the supply's own limits."""
        return self.supply.score(trips, self.loads(trips)).with_violations(
            *trips.clashes()
        )

    def baseline(self, timetable: Timetable) -> Score:
        """The score of a timetable's original, on the same supply."""
        original = baseline_of(self.line, timetable)
        scorer = Scorer(self.line, self.supply.name, original.control, self.runs.step_m)
        return scorer(trips_of(self.line, original))

    def on_time(self, plan: Plan) -> Score:
        """The score of a schedule; or of a timetable, with the rules that it breaks."""
        trips = trips_of(self.line, plan)
        if isinstance(plan, Schedule):
            require_drivable(self.runs, plan, trips)
            return self(trips)
        score = self(trips)
        score = replace(
            score,
            period=plan.period,
            cycle_s=max(plan.cycles_s(self.line)),
            violations=(*rule_violations(self.line, plan), *score.violations),
        )
        return (
            score.checked_for_unserved(self.baseline(plan))
            if score.lacking_kwh
            else score
        )


def scorer_for(
    line: Line,
    plan: Plan,
    supply: str | None = None,
    control: str | Driver | None = None,
    step_m: float = STEP_M,
) -> Scorer:
    """By default with the plan's own control, and for a timetable the cascade.

    A schedule takes a named control with ``Schedule.under``, and not here.
    """
    if isinstance(plan, Timetable):
        supply = supply or "cascade"
    elif not callable(control):
        control = None
    return Scorer(line, supply, control or control_of(line, plan), step_m)


def score_on_time(
    line: Line, plan: Plan, supply: str | None = None, step_m: float = STEP_M
) -> Score:
    """``evaluate`` for punctual trains."""
    return scorer_for(line, plan, supply, step_m=step_m).on_time(plan)
