"""Drive and timetable a metro line for least electricity.

The names below, ``plots`` and the command line are the public interface. All other
modules are inner ones: they serve the notebooks, and may move.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from paper_repro import plots
    from paper_repro.day.equipment import equipment
    from paper_repro.day.own_policy import Choice
    from paper_repro.day.retiming import retime
    from paper_repro.driving.run import compare_controls, drive
    from paper_repro.evaluation import evaluate
    from paper_repro.files.checks import check_line
    from paper_repro.files.folder import load_line
    from paper_repro.files.observed import observed
    from paper_repro.files.schedules import load_schedule
    from paper_repro.files.timetables import load_timetable
    from paper_repro.gtfs.rewrite import export_gtfs
    from paper_repro.importers.gtfs import import_gtfs
    from paper_repro.schedule import Schedule, ScheduledTrip, Stop
    from paper_repro.search.optimisation import optimise, problem
    from paper_repro.support.errors import InputError
    from paper_repro.timetable import ScheduledRun, Timetable, original_timetable

__all__ = [
    "Choice",
    "InputError",
    "Schedule",
    "ScheduledRun",
    "ScheduledTrip",
    "Stop",
    "Timetable",
    "check_line",
    "compare_controls",
    "drive",
    "equipment",
    "evaluate",
    "export_gtfs",
    "import_gtfs",
    "load_line",
    "load_schedule",
    "load_timetable",
    "observed",
    "optimise",
    "original_timetable",
    "plots",
    "problem",
    "retime",
]
_HOMES = {
    "Choice": "day.own_policy",
    "InputError": "support.errors",
    "Schedule": "schedule",
    "ScheduledRun": "timetable",
    "ScheduledTrip": "schedule",
    "Stop": "schedule",
    "Timetable": "timetable",
    "check_line": "files.checks",
    "compare_controls": "driving.run",
    "drive": "driving.run",
    "equipment": "day.equipment",
    "evaluate": "evaluation",
    "export_gtfs": "gtfs.rewrite",
    "import_gtfs": "importers.gtfs",
    "load_line": "files.folder",
    "load_schedule": "files.schedules",
    "load_timetable": "files.timetables",
    "observed": "files.observed",
    "optimise": "search.optimisation",
    "original_timetable": "timetable",
    "problem": "search.optimisation",
    "retime": "day.retiming",
}


def __getattr__(name: str) -> Any:
    """Import each name on first use, so that a command is ready for Ctrl-C at once."""
    if name == "__version__":
        return import_module("importlib.metadata").version("paper-repro")
    if name == "plots":
        return import_module("paper_repro.plots")
    if name in _HOMES:
        return getattr(import_module(f"paper_repro.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'paper_repro' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
