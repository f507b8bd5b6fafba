"""Drive and timetable a metro line for least electricity.

The names below, ``plots`` and the command line are the public interface. All other
modules are inner ones, and may move.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "Choice": "operations.running.own_policy",
    "InputError": "support.errors",
    "Schedule": "schedule",
    "ScheduledRun": "timetable",
    "ScheduledTrip": "schedule",
    "Stop": "schedule",
    "Timetable": "timetable",
    "check_line": "files.checks",
    "compare_controls": "driving.run",
    "database": "search.open_problem",
    "drive": "driving.run",
    "equipment": "operations.equipment",
    "evaluate": "energy.evaluation",
    "export_gtfs": "formats.gtfs.rewrite",
    "import_gtfs": "formats.importers.gtfs",
    "load_line": "files.folder",
    "load_schedule": "files.schedules",
    "load_timetable": "files.timetables",
    "observed": "formats.tides",
    "optimise": "search.optimisation",
    "original_timetable": "timetable",
    "problem": "search.open_problem",
    "retime": "operations.retiming.retime",
}
__all__ = [*_HOMES, "plots"]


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
