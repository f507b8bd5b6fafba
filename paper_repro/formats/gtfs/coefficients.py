"""What GTFS cannot carry: the way of driving, and its part of a saving."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from paper_repro.energy.comparison import SavingPercent
from paper_repro.energy.plans import Plan, schedule_of, trips_of
from paper_repro.energy.scorer import scorer_for
from paper_repro.files.tables import write_frame
from paper_repro.line import Line
from paper_repro.operations.running.delays import DRAWS, Delays
from paper_repro.operations.running.operation import Operation
from paper_repro.support.storage import interruptions_held, replacing
from paper_repro.timetable import Timetable, baseline_of


def _savings(line: Line, plan: Plan) -> list[str]:
    """The savings without and with the plan's driving, which must be possible."""
    scorer = scorer_for(line, plan)
    trips = scorer.on_time(plan).service
    if isinstance(plan, Timetable):
        published = trips_of(line, baseline_of(line, plan))
        delays = Delays()
    else:
        published = trips_of(line, schedule_of(line)).as_today()
        delays = Delays.of(line, draws=DRAWS)
    if not trips.does_the_work_of(published):
        return []
    before = Operation(scorer, published).score(delays)
    cases = {f"When {delays}, the feed's times alone save": trips.as_today()}
    if not trips.are_as_today:
        driving = [f"{one} control" for one in dict.fromkeys(trips.controls) if one]
        driving += ["the force coefficients"] if (trips.coefficients != 1).any() else []
        cases[
            f"GTFS cannot carry the driving. With {' and '.join(driving)}, they save"
        ] = trips
    scores = {
        words: Operation(scorer, one).score(delays) for words, one in cases.items()
    }
    return [
        *(
            f"{w} {SavingPercent.of(one.against(before))!r}"
            for w, one in scores.items()
        ),
        *line.stand_ins,
    ]


@contextmanager
def new_feed(
    line: Line, plan: Plan, feed: Path, check: Callable[[Path], None] = lambda _: None
) -> Iterator[tuple[zipfile.ZipFile, list[str]]]:
    """A zip to fill, and notes for users. Any partial forces go to a file beside it.

    The long work comes first, and then both files change or neither does. ``check``
    gets the finished zip, before that takes the place of ``feed``.
    """
    notes = _savings(line, plan)
    trips = trips_of(line, plan)
    path = feed.with_name(f"{feed.stem}.coefficients.csv")
    with interruptions_held(), replacing(feed) as partial:
        with zipfile.ZipFile(partial, "w") as archive:
            yield archive, notes
        check(partial)
        # An earlier file would mislead, so it is replaced even at full force.
        if (trips.coefficients != 1).any() or path.exists():
            table = trips.table()[["trip", "code"]]
            table[["k_traction", "k_brake"]] = trips.coefficients
            write_frame(path, table.iloc[trips.running])
            notes.insert(0, f"GTFS has no force coefficients, so they are in {path}.")
