"""``interval``: how sure a schedule's saving is, and the decision that follows."""

from pathlib import Path
from typing import Unpack

from paper_repro.driving.course import STEP_M
from paper_repro.energy.plans import require_same_trips, schedule_of
from paper_repro.files.tables import csv_of
from paper_repro.line import Line
from paper_repro.operations.metering import Meter
from paper_repro.operations.running.delays import Delays, Spreads, takes_spreads
from paper_repro.operations.running.policies import POLICIES
from paper_repro.operations.uncertainty.days import MOST_DAYS, Days
from paper_repro.operations.uncertainty.decision import Decision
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


@takes_spreads
@kinds_checked
def interval(
    line: Line,
    schedule: Schedule,
    *,
    against: Schedule | None = None,
    samples: int = SAMPLES,
    policy: str = "hurry",
    profiles: int | None = None,
    meter: str | Path | None = None,
    out: str | Path | None = None,
    seed: int = 0,
    days: int = MOST_DAYS,
    step_m: float = STEP_M,
    workers: int | None = None,
    scheduler: str | None = None,
    on_time: bool = False,
    **spreads: Unpack[Spreads],
) -> Decision:
    """Score one schedule over samples of the line's uncertain inputs.

    The ranges of the inputs are those of the line's ``sources.csv``.
    ``docs/decision.md`` has the method.

    Parameters
    ----------
    line
        From ``load_line``. An input that its ``changes`` set is held fixed.
    schedule
        The new schedule, such as the one that ``retime`` found.
    against
        The published schedule, with the same trips. By default it is the line's own.
    samples, seed
        How many samples of the inputs, and which.
    policy, profiles, step_m
        As for ``evaluate``. The policy applies to the new schedule only.
    meter
        A CSV file of readings under the published schedule. It gives the saving as a
        share of the meter, and the length of a trial. It never changes the saving.
    out
        A folder for ``decision.html``, ``samples.csv`` and ``interval.csv``. Samples
        that it already holds are not redone. By default nothing is written.
    days
        The most simulated days that one sample averages. A long day needs only one.
    workers, scheduler
        The number of processes, by default all cores; or a Dask scheduler's address.
    on_time
        Whether the ``Spreads`` that are not given are 0, in place of the line's.
    """
    require_choice("policy", policy, POLICIES)
    samples = require_whole("The number of samples", samples, 1, 100_000)
    days = require_whole("The number of days", days, 1, 1000)
    if workers is not None:
        workers = require_whole("The number of workers", workers, 1, 10_000)
    delays = Delays.of(line, on_time, seed=seed, **spreads)
    folder = user_path(out) if out else None
    if folder:
        require_writable(folder)
    published = against or schedule_of(line)
    require_same_trips(line, published, schedule)
    metered = None
    if meter:  # a fault in its file should show before the long work
        metered = Meter.read(user_path(meter), line, published, one_schedule=True)
        metered = metered.on_usual_days()

    compared = Days(line, published, schedule, delays, policy, profiles, step_m, days)
    kept_in = folder and folder / "samples" / compared.digest()
    table = compared.samples().run(
        range(samples + 1), kept_in, workers or -1, scheduler
    )
    if usable(table).empty:
        remedy = "No sample is left. Narrow the ranges in sources.csv."
        raise InputError(*failures(table), remedy)
    warn(failures(table))

    name = Path(schedule.file).name if schedule.row_numbers else "the new schedule"
    decision = Decision(compared, table, name, metered)
    if folder:
        files = {
            folder / "samples.csv": csv_of(decision.samples),
            folder / "interval.csv": csv_of(decision.interval),
            folder / "decision.html": decision.page(),
        }
        write_texts(files)
    return decision
