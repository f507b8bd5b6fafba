"""``interval``: how sure a schedule's saving is, and the decision that follows."""

from dataclasses import replace
from pathlib import Path
from typing import Unpack

from paper_repro.driving.course import STEP_M
from paper_repro.driving.runs import runs_of
from paper_repro.energy.plans import (
    require_drivable,
    require_same_trips,
    schedule_of,
    trips_of,
)
from paper_repro.energy.trips import Trips
from paper_repro.files.tables import csv_of
from paper_repro.line import Line
from paper_repro.operations.metering import Meter
from paper_repro.operations.operator_options import BRAKING, OPTIONS, Way
from paper_repro.operations.running.delays import DRAWS, Delays, Spreads, takes_spreads
from paper_repro.operations.running.policies import POLICIES, control_for
from paper_repro.operations.uncertainty.days import MOST_DAYS, Days
from paper_repro.operations.uncertainty.decision import Decision
from paper_repro.operations.uncertainty.outcome import Outcome
from paper_repro.operations.uncertainty.proposal import label
from paper_repro.operations.uncertainty.samples import failures, usable
from paper_repro.schedule import Schedule
from paper_repro.support.errors import (
    InputError,
    kinds_checked,
    require_choice,
    require_whole,
    warn,
)
from paper_repro.support.storage import require_writable, user_path, write_texts

SAMPLES = 128


def _in_order(line: Line, published: Schedule, new: Schedule) -> Schedule:
    """A schedule of the published trips, with those in their published order."""
    require_same_trips(line, published, new)
    named = {trip.name: trip for trip in new.trips}
    return replace(new, trips=tuple(named[trip.name] for trip in published.trips))


def _with_the_options(
    line: Line, published: Trips, asked: Way
) -> tuple[str, dict[str, Way]]:
    """The name of the way that was asked about, and by name all that are compared.

    The options with new times take those of that way.
    """
    options = {"braking": BRAKING, "driving": OPTIONS["driving"]}
    if not asked.has_the_times_of(published):
        options = OPTIONS
    ways = {
        name: option.way(
            line, published if option.schedule == "published" else asked.trips
        )
        for name, option in options.items()
    }
    name = next((name for name, way in ways.items() if way.is_like(asked)), "asked")
    return name, ways | {name: asked}


@takes_spreads
@kinds_checked
def interval(
    line: Line,
    schedule: Schedule | None = None,
    *,
    against: Schedule | None = None,
    samples: int = SAMPLES,
    policy: str | None = None,
    control: str | None = None,
    profiles: int | None = None,
    meter: str | Path | None = None,
    out: str | Path | None = None,
    seed: int = 0,
    draws: int = DRAWS,
    days: int = MOST_DAYS,
    step_m: float = STEP_M,
    workers: int | None = None,
    scheduler: str | None = None,
    on_time: bool = False,
    **spreads: Unpack[Spreads],
) -> Decision:
    """Judge a change of times or of driving, over samples of the uncertain inputs.

    The ranges of the inputs are those of the line's ``sources.csv``. The operator's
    other options are judged beside it. ``docs/decision.md`` has the method.

    Parameters
    ----------
    line
        From ``load_line``. An input that its ``changes`` set is held fixed.
    schedule
        The new schedule, such as the one that ``retime`` found. Without one, better
        driving is judged on the published times.
    against
        The published schedule, with the same trips. By default it is the line's own.
    samples, seed
        How many samples of the inputs, and which.
    policy, control, profiles, step_m, draws
        As for ``evaluate``, with which the first row of the samples agrees. The
        baseline is always the published day, as the line is driven today.
    meter
        A CSV file of readings under the published schedule. It gives the saving as a
        share of the meter, and the length of a trial. It never changes the saving.
    out
        A folder for ``decision.html``, ``samples.csv``, ``interval.csv`` and any
        ``lookup_table.csv``. Samples that it already holds are not redone. By default
        nothing is written.
    days
        The most simulated days that one sample averages. A long day needs only one.
    workers, scheduler
        The number of processes, by default all cores; or a Dask scheduler's address.
    on_time
        Whether the ``Spreads`` that are not given are 0, in place of the line's.
    """
    if policy is None:
        policy = "hurry" if schedule or control else "table"
    require_choice("policy", policy, POLICIES)
    samples = require_whole("The number of samples", samples, 1, 100_000)
    days = require_whole("The number of days", days, 1, 1000)
    if workers is not None:
        workers = require_whole("The number of workers", workers, 1, 10_000)
    delays = Delays.of(line, on_time, draws=draws, seed=seed, **spreads)
    folder = user_path(out) if out else None
    if folder:
        require_writable(folder)
    published = against or schedule_of(line)
    control = control_for(policy, control) or (None if schedule else "regenerative")
    new = _in_order(line, published, schedule or published).under(control)
    asked = Way(trips_of(line, new), policy, profiles)
    require_drivable(runs_of(line, line.control, step_m), new, asked.trips)
    name, ways = _with_the_options(line, trips_of(line, published), asked)
    metered = None
    if meter:  # a fault in its file should show before the long work
        metered = Meter.read(user_path(meter), line, published, one_schedule=True)
        metered = metered.on_usual_days()

    compared = Days(line, published, ways, delays, step_m, days)
    kept_in = folder / "samples" / compared.digest() if folder else None
    table = compared.table(range(samples + 1), kept_in, workers or -1, scheduler)
    if usable(table).empty:
        remedy = "No sample is left. Narrow the ranges in sources.csv."
        raise InputError(*failures(table), remedy)
    warn(failures(table))

    files = []
    if schedule and schedule.row_numbers:
        files.append(f"The new times are in {Path(schedule.file).name}.")
    outcomes = {one: Outcome(compared, table, one) for one in ways}
    tabled = (
        name if policy == "table" else next(x for x in ("both", "driving") if x in ways)
    )
    if folder:
        option = label(outcomes[tabled])[0].lower()
        files.append(f"The lookup table for {option} is in lookup_table.csv.")
    files.append("`export advice` gives each run's braking rule.")
    decision = Decision(outcomes, name, " ".join(files), metered)
    if folder:
        contents = {
            "samples.csv": csv_of(decision.samples),
            "interval.csv": csv_of(decision.interval),
            "lookup_table.csv": csv_of(compared.lookup_table(tabled)),
            "decision.html": decision.page(),
        }
        write_texts({folder / file: text for file, text in contents.items()})
    return decision
