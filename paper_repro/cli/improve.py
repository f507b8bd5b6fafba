"""The commands that look for savings: optimise, retime and equipment."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import paper_repro
from paper_repro.cli import options
from paper_repro.cli.outputs import Writing
from paper_repro.day.equipment import NOT_PRICES
from paper_repro.day.retiming import SWEEPS
from paper_repro.importers.route import parse_window
from paper_repro.search.optimisation import EVALUATIONS, KEEP, METHODS
from paper_repro.supply.devices import Terms
from paper_repro.supply.supplies import SUPPLIES
from paper_repro.support.storage import require_writable


@click.command(cls=Writing)
@options.line
@click.option(
    "--method", type=click.Choice(METHODS), default="best", help="nsgsa is the paper's."
)
@options.period
@options.supply
@options.dwell_sd
@options.delay
@click.option(
    "--evaluations",
    type=int,
    help=f"The budget.  [default: the paper's for nsgsa; else {EVALUATIONS} or fewer]",
)
@click.option(
    "--tuning",
    multiple=True,
    metavar="NAME=VALUE",
    callback=options.parse_changes,
    help="Change one of NS-GSA's constants, as in population=40.",
)
@click.option(
    "--keep",
    type=click.Choice(KEEP),
    help="Keep each direction's journey time and the turnaround.",
)
@options.seed
@click.option(
    "--out", type=options.OUTPUT, help="Write the timetable to this JSON file."
)
@options.changes
@options.as_json
def optimise(
    folder: Path | None,
    period: str | None,
    out: Path | None,
    changes: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Search for the timetable of least net energy, on average under any delays."""
    if out:
        require_writable(out.parent)
    line = options.checked_line(folder, changes)
    result = paper_repro.optimise(
        line, period=period or "paper", progress=True, **choices
    )
    if out:
        result.timetable.save(out)
    saved = f"Wrote {out}." if out else "To keep the timetable, add --out FILE.json."
    options.answer(as_json, result.to_dict(), f"{result!r}\n\n{saved}")


RUNTIME_LIMIT: dict[str, Any] = {
    "type": (str, str, int),
    "multiple": True,
    "metavar": "FROM TO S",
}


@click.command(cls=Writing)
@options.line
@options.schedule
@click.option(
    "--supply",
    type=click.Choice(SUPPLIES),
    help="[default: the network, where there is one]",
)
@options.dwell_sd
@options.delay
@options.run_sd
@options.start_delay
@options.policy
@options.profiles
@click.option(
    "--times-only", is_flag=True, help="Keep full force: GTFS carries only times."
)
@options.never_early
@options.draws
@click.option(
    "--evaluations",
    type=int,
    help=f"The budget.  [default: enough for {SWEEPS} visits to each trip]",
)
@click.option(
    "--pin-station",
    "pin_stations",
    multiple=True,
    metavar="CODE",
    help="Keep every time at this station.",
)
@click.option(
    "--pin-trip",
    "pin_trips",
    multiple=True,
    metavar="TRIP",
    help="Leave this trip as it is.",
)
@click.option(
    "--pin-window",
    multiple=True,
    metavar="07:00-09:00",
    help="Keep every time within this window.",
)
@click.option("--min-runtime", help="The least runtime of a section.", **RUNTIME_LIMIT)
@click.option(
    "--max-runtime", help="The greatest runtime of a section.", **RUNTIME_LIMIT
)
@options.seed
@click.option(
    "--out",
    type=options.OUTPUT,
    help="Write the schedule, with every stop, to this CSV file.",
)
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

    Each option that pins or limits may be given many times.
    """
    if out:
        require_writable(out.parent)
    line = options.checked_line(folder, changes)
    result = paper_repro.retime(
        line,
        options.loaded_schedule(schedule_file) if schedule_file else None,
        pin_windows=[parse_window(window, "--pin-window") for window in pin_window],
        min_runtime_s={(origin, to): seconds for origin, to, seconds in min_runtime},
        max_runtime_s={(origin, to): seconds for origin, to, seconds in max_runtime},
        progress=True,
        **choices,
    )
    options.warn(result.original._warnings())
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
    """An option for each of the ``Terms``. One not given stays a placeholder."""
    for name, meaning in reversed(TERMS.items()):
        flag = "--" + name.replace("_", "-")
        usual = getattr(Terms, name)
        kind = "default" if name in NOT_PRICES else "placeholder"
        option = click.option(flag, type=float, help=f"{meaning}  [{kind}: {usual:g}]")
        command = option(command)
    return command


@click.command()
@options.line
@term_options
@click.option(
    "--optimised",
    type=options.FILE,
    help="A schedule that retime wrote, to save searching again.",
)
@click.option("--evaluations", type=int, help="The budget for optimising the times.")
@options.seed
@options.changes
@options.as_json
def equipment(
    folder: Path | None, changes: dict[str, Any], as_json: bool, **choices: Any
) -> None:
    """Price an inverter and a store at each substation."""
    line = options.checked_line(folder, changes)
    if choices["optimised"]:
        choices["optimised"] = options.loaded_schedule(choices["optimised"])
    given = {name: value for name, value in choices.items() if value is not None}
    found = paper_repro.equipment(line, progress=True, **given)
    options.answer(as_json, found.to_dict(), repr(found))


COMMANDS = (optimise, retime, equipment)
