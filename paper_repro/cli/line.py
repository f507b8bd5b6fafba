"""The commands for one line: from making and checking it to its best timetable."""

from pathlib import Path
from typing import Any

import click

import paper_repro
from paper_repro.cli import options
from paper_repro.cli.options import FILE, OUTPUT, PAIRS, PATH, option
from paper_repro.cli.outputs import Writing
from paper_repro.energy.comparison import Comparison
from paper_repro.energy.plans import Plan, clock_offset_s, to_schedule, trips_of
from paper_repro.energy.score import Score
from paper_repro.energy.scorer import scorer_for
from paper_repro.energy.trace import trace
from paper_repro.files.folder import input_files
from paper_repro.files.tables import csv_of, write_frame
from paper_repro.files.timetables import stop_times
from paper_repro.files.writing import write_folder
from paper_repro.line import Line
from paper_repro.operations.handover import ACTIONS
from paper_repro.operations.optimisation import EVALUATIONS, METHODS
from paper_repro.operations.running.delays import SPREADS, Delays
from paper_repro.schedule import Schedule
from paper_repro.schema import ALL_CONTROLS
from paper_repro.search.problem import KEEP
from paper_repro.support.errors import InputError
from paper_repro.support.storage import bundled, require_writable, write_texts
from paper_repro.timetable import Timetable


@click.command()
@options.line
@options.changes
@options.as_json
def check(folder: Path | None, changes: dict[str, Any], as_json: bool) -> None:
    """Validate a line, and report all its problems at once."""
    checked = paper_repro.check_line(folder, changes)
    options.answer(as_json, checked.to_dict(), repr(checked))


@click.command(cls=Writing)
@options.line
@option(
    "--from origin", "The station that the run leaves.", required=True, metavar="CODE"
)
@option(
    "--to destination",
    "The next station, in either direction.",
    required=True,
    metavar="CODE",
)
@option(
    "--runtime runtime_s",
    "Seconds.  [default: the original's]",
    type=float,
    metavar="S",
)
@click.option("--control", type=click.Choice(ALL_CONTROLS), default="improved")
@option("--k-traction", "The force coefficient of traction.", default=1.0)
@option("--k-brake", "The force coefficient of braking.", default=1.0)
@option("--profile", "Write speed and force along the run as CSV.", type=OUTPUT)
@options.changes
@options.as_json
def drive(
    folder: Path | None,
    profile: Path | None,
    changes: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Solve one run for least energy."""
    run = paper_repro.drive(paper_repro.load_line(folder, changes), **choices)
    if profile:
        write_frame(profile, run.profile().round(6))
    table = run.phases().replace({"mode": ACTIONS})
    phases = table.to_string(index=False, float_format="{:z.1f}".format)
    options.answer(as_json, run.to_dict(), f"{run!r}\n\n{phases}")


def _against_today(
    line: Line, plan: Plan, score: Score, given: dict[str, Any]
) -> Comparison:
    """A score against the same times as they are driven today, on the same days."""
    if isinstance(plan, Schedule):
        plan = to_schedule(line, trips_of(line, plan).as_today())
    if score.drawn and not given["on_time"]:
        given = {"dwell_sd_s": line.dwell_sd_s} | given  # the others follow
    return score.against(paper_repro.evaluate(line, plan, **given))


@click.command(cls=Writing)
@options.line
@options.plan
@options.supply
@options.control
@options.spreads
@options.policy
@option(
    "--disturbances", "Replay this day's delays, in place of random ones.", type=FILE
)
@option("--as-run as_run_file", "Write the day as it ran, as a schedule.", type=OUTPUT)
@options.draws
@options.seed
@option(
    "--trace trace_file",
    "Write each train's position and power by second as CSV.",
    type=OUTPUT,
)
@option(
    "--demand demand_file",
    "Write each substation's mean power by quarter hour as CSV.",
    type=OUTPUT,
)
@options.changes
@options.as_json
def evaluate(
    folder: Path | None,
    timetable_file: Path | None,
    period: str | None,
    schedule_file: Path | None,
    trace_file: Path | None,
    demand_file: Path | None,
    as_run_file: Path | None,
    changes: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> None:
    """Score a timetable or a schedule: its energies, and the rules it breaks.

    By default all trains are on time, and a schedule is also scored on a typical day
    with random delays. If you set the size of one delay, the others are the line's own.
    The score is then the mean of the simulated days, and the files show the first.
    """
    line = paper_repro.load_line(folder, changes)
    plan = options.chosen_plan(line, timetable_file, period, schedule_file)
    if as_run_file and isinstance(plan, Timetable) and plan.repeat_s:
        raise InputError(
            "A steady service never ends, so is no day. Leave --as-run out."
        )
    given = options.given(choices)
    score = paper_repro.evaluate(line, plan, **given)
    scorer = scorer_for(line, plan, choices["supply"], choices["control"])
    values = score.to_dict() | {"supply": scorer.supply.name}
    said = [repr(score)]
    asked = Delays.of(line, **{k: choices[k] for k in (*SPREADS, "on_time")})
    everyday = score
    if schedule_file and asked and not score.drawn:
        given["dwell_sd_s"] = line.dwell_sd_s  # the others are then the line's too
        everyday = paper_repro.evaluate(line, plan, **given)
        values["everyday_net_kwh"] = everyday.net_kwh
        said.append(
            f"On a typical day, the net energy is {everyday.net_kwh:,.1f} kWh. On such"
            f" a day, {asked}."
        )
    elif score.drawn and not choices["disturbances"]:
        said.append(f"On the simulated days, {asked}.")

    if driving := given.keys() & {"control", "policy", "profiles"}:
        saving = _against_today(
            line, plan, everyday, {k: given[k] for k in given.keys() - driving}
        )
        values |= {
            "saving_percent": saving.saving_percent,
            "saved_kwh": saving.saved_kwh,
            "fair": saving.fair,
        }
        change = f"saves {saving.saved_kwh:z,.1f} kWh"
        if saving.saved_kwh < 0:
            change = f"uses {-saving.saved_kwh:z,.1f} kWh more"
        when = "on a day with delays" if everyday.drawn else "with all trains on time"
        said.insert(
            0,
            f"Compared with today's driving on the same times, this driving {change}"
            f" {when}, which is {abs(saving.saving_percent):.2f}% of the net energy."
            f" {saving.verdict}\n",
        )

    offset_s = clock_offset_s(line, plan)
    files = {}
    if trace_file:
        files[trace_file] = csv_of(trace(scorer.runs, score.service))
    if demand_file:
        table = scorer.supply.demand(scorer.loads(score.service), offset_s)
        files[demand_file] = csv_of(table.round(3))
    if as_run_file:
        as_run = to_schedule(line, score.service, offset_s)
        own = str(scorer.runs.control) if isinstance(plan, Timetable) else None
        files[as_run_file] = as_run.under(own).to_csv()
        said.append(
            f"To get that day's energy: evaluate --schedule {as_run_file} --on-time"
            f" --supply {scorer.supply.name}"
        )
    write_texts(files)
    options.answer(as_json, values, "\n".join(said))


@click.command(cls=Writing)
@options.line
@option(
    "--method",
    "nsgsa is the paper's, as we tuned it.",
    type=click.Choice(METHODS),
    default="best",
)
@options.period
@options.supply
@option(
    "--evaluations",
    f"The budget.  [default: NS-GSA's generations; else {EVALUATIONS} or fewer]",
    type=int,
)
@option("--tuning", "Change a constant of NS-GSA, as in population=40.", **PAIRS)
@option(
    "--keep",
    "Keep the turnaround, or that and each direction's journey time.",
    type=click.Choice(KEEP),
)
@option("--start", "Begin at this timetable.", type=FILE)
@options.seed
@option("--out", "Write the timetable to this JSON file.", type=OUTPUT)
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
    """Search for the timetable of least net energy."""
    if out:
        require_writable(out.parent)
    line = options.checked_line(folder, changes)
    if choices["start"]:
        choices["start"] = paper_repro.load_timetable(choices["start"])
    result = paper_repro.optimise(
        line, period=period or "paper", progress=True, **options.given(choices)
    )
    if out:
        result.timetable.save(out)
    saved = f"Wrote {out}." if out else "To keep the timetable, add --out FILE.json."
    options.answer(as_json, result.to_dict(), f"{result!r}\n\n{saved}")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@options.force
def new(folder: Path, force: bool) -> None:
    """Write a small commented line to edit."""
    example = input_files(bundled("data/raw/example_line"))
    files = {name: path.read_text(encoding="utf-8") for name, path in example.items()}
    notes = write_folder(files, folder, force)
    wrote = f"Wrote {folder}. Edit its files, then: paper-repro check {folder}"
    click.echo("\n".join([wrote, *notes]))


@click.command(cls=Writing)
@options.line
@options.timetable
@options.out_file
def to_stop_times(
    folder: Path | None, timetable_file: Path | None, period: str | None, out: Path
) -> None:
    """Each train's arrivals and departures as CSV."""
    line = paper_repro.load_line(folder)
    timetable = options.chosen_plan(line, timetable_file, period)
    write_frame(out, stop_times(line, timetable))
    click.echo(f"Wrote {out}.")
