"""The commands for a real day: retime, equipment, and what an operator takes away."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import pandas as pd

import paper_repro
from paper_repro.cli import options
from paper_repro.cli.options import FILE, OUTPUT, option
from paper_repro.cli.outputs import Writing
from paper_repro.driving.runs import Runs
from paper_repro.energy.plans import (
    Plan,
    clock_offset_s,
    control_of,
    require_drivable,
    trips_of,
)
from paper_repro.energy.scorer import Scorer
from paper_repro.energy.trips import Trips
from paper_repro.files.tables import write_frame
from paper_repro.operations import handover
from paper_repro.operations.retiming.search import SWEEPS
from paper_repro.operations.running.delays import Delays
from paper_repro.operations.running.policies import TablePolicy, control_for, operate
from paper_repro.schema import ALL_CONTROLS, Ratings
from paper_repro.support.storage import require_writable
from paper_repro.support.text import parse_window
from paper_repro.timetable import Timetable, baseline_of

RUNTIME_LIMIT: dict[str, Any] = {
    "type": (str, str, int),
    "multiple": True,
    "metavar": "FROM TO S",
}


@click.command(cls=Writing)
@options.line
@options.schedule
@options.supply
@options.spreads
@options.policy
@option("--times-only", "Plan for today's driving.", is_flag=True)
@option(
    "--control",
    "The driving to plan for.  [default: regenerative]",
    type=click.Choice(ALL_CONTROLS),
)
@options.never_early
@options.draws
@option(
    "--evaluations",
    f"The budget.  [default: enough for {SWEEPS} visits to each trip]",
    type=int,
)
@option(
    "--pin-station pin_stations",
    "Keep every time at this station.",
    multiple=True,
    metavar="CODE",
)
@option(
    "--pin-trip pin_trips", "Leave this trip as it is.", multiple=True, metavar="TRIP"
)
@option(
    "--pin-window",
    "Keep every time within this window.",
    multiple=True,
    metavar="07:00-09:00",
)
@option("--min-runtime", "The least runtime of a section.", **RUNTIME_LIMIT)
@option("--max-runtime", "The greatest runtime of a section.", **RUNTIME_LIMIT)
@options.seed
@option("--out", "Write the schedule, with every stop, to this CSV file.", type=OUTPUT)
@options.changes
@options.as_json
def retime(
    folder: Path | None,
    schedule_file: Path | None,
    pin_window: tuple[str, ...],
    min_runtime: tuple[tuple[str, str, int], ...],
    max_runtime: tuple[tuple[str, str, int], ...],
    out: Path | None,
    changes: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Retime a day's schedule, by default the line's own, trip by trip.

    The new times are made for the line's typical day, with random delays. Each option
    that pins or limits may be given many times.
    """
    if out:
        require_writable(out.parent)
    line = options.checked_line(folder, changes)
    result = paper_repro.retime(
        line,
        paper_repro.load_schedule(schedule_file) if schedule_file else None,
        pin_windows=[parse_window(window, "--pin-window") for window in pin_window],
        min_runtime_s={(origin, to): seconds for origin, to, seconds in min_runtime},
        max_runtime_s={(origin, to): seconds for origin, to, seconds in max_runtime},
        progress=True,
        **options.given(choices),
    )
    if out:
        result.schedule.save(out)
    saved = f"Wrote {out}." if out else "To keep the schedule, add --out FILE.csv."
    options.answer(as_json, result.to_dict(), f"{result!r}\n\n{saved}")


TERMS = {
    "inverter_kw": "The inverter's rating.",
    "storage_kwh": "The store's capacity.",
    "storage_kw": "The store's rating.",
    "together": "How many sites of one device to pick together.",
    "price_per_kwh": "What a kWh from the grid costs.",
    "returned_price_per_kwh": "What a kWh that goes back earns.",
    "inverter_cost_per_kw": "Installed.",
    "storage_cost_per_kwh": "Installed, for its capacity.",
    "storage_cost_per_kw": "Installed, for its rating.",
    "service_hours": "Hours a year of steady service.",
    "service_days": "Days a year of the schedule.",
}


def term_options(command: Callable[..., None]) -> Callable[..., None]:
    """An option for each of the ``Terms``. A price that is not given is the line's."""
    for name, meaning in reversed(TERMS.items()):
        flag = "--" + name.replace("_", "-")
        usual = dict(Ratings()).get(name, "that of prices.toml")
        command = option(flag, f"{meaning}  [default: {usual}]", type=float)(command)
    return command


@click.command()
@options.line
@term_options
@option(
    "--optimised", "A schedule that retime wrote, to save searching again.", type=FILE
)
@option("--evaluations", "The budget for optimising the times.", type=int)
@options.spreads
@option("--draws", "The days to take the mean of.  [default: 2 to 20]", type=int)
@options.seed
@options.changes
@options.as_json
def equipment(
    folder: Path | None, changes: dict[str, Any], as_json: bool, **choices: Any
) -> None:
    """Price an inverter and a store at each substation, on a day with delays."""
    line = options.checked_line(folder, changes)
    if choices["optimised"]:
        choices["optimised"] = paper_repro.load_schedule(choices["optimised"])
    found = paper_repro.equipment(line, progress=True, **options.given(choices))
    options.answer(as_json, found.to_dict(), repr(found))


@click.command(cls=Writing)
@options.line
@options.plan
@option(
    "--against", "The schedule that it came from.  [default: the line's own]", type=FILE
)
@options.out_file
def to_changes(
    folder: Path | None, against: Path | None, out: Path, **plan_options: Any
) -> None:
    """How far each trip has moved at each station, as CSV."""
    line = paper_repro.load_line(folder)
    plan = options.chosen_plan(line, **plan_options)
    before: Plan = options.chosen_schedule(line, against)
    if isinstance(plan, Timetable):
        before = baseline_of(line, plan)
    old, new = trips_of(line, before), trips_of(line, plan)
    write_frame(out, handover.changes(old, new, clock_offset_s(line, plan)))
    click.echo(f"Wrote {out}.")


@click.command(cls=Writing)
@options.line
@options.schedule
@options.spreads
@options.profiles
@options.control
@options.out_file
def to_policy(
    folder: Path | None,
    schedule_file: Path | None,
    profiles: int | None,
    control: str | None,
    out: Path,
    **spreads: Any,
) -> None:
    """The on-board lookup table as CSV: each run's runtime, by the train's delay."""
    line = paper_repro.load_line(folder)
    schedule = options.chosen_schedule(line, schedule_file)
    schedule = schedule.under(control_for("table", control))
    scorer = Scorer(line)
    trips = trips_of(line, schedule)
    require_drivable(scorer.runs, schedule, trips)
    delays = Delays.of(line, **spreads)
    table = operate(scorer, trips, delays, "table", profiles)
    assert isinstance(table, TablePolicy)
    write_frame(out, table.rows())
    click.echo(f"Wrote {out}.")


def _driving_command(
    table_of: Callable[[Runs, Trips], pd.DataFrame], does: str
) -> click.Command:
    @click.command(help=does, cls=Writing)
    @options.line
    @options.plan
    @options.control
    @options.out_file
    def command(
        folder: Path | None, control: str | None, out: Path, **given: Any
    ) -> None:
        line = paper_repro.load_line(folder)
        plan = options.chosen_plan(line, control=control, **given)
        runs = Runs(line, control_of(line, plan))
        write_frame(out, table_of(runs, trips_of(line, plan)))
        click.echo(f"Wrote {out}.")

    return command


to_advice = _driving_command(handover.advice, "What to do where, on each run, as CSV.")
to_profiles = _driving_command(handover.profiles, "Speed and force by run, as CSV.")
