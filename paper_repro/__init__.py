"""Drive and timetable a metro line for least electricity.

The names below, ``plots`` and the command line are the public interface. All other
modules are inner ones: they serve the notebooks, and may move.
"""

from importlib import import_module
from importlib.metadata import version
from types import ModuleType

from paper_repro.driving.run import compare_controls, drive
from paper_repro.files.checks import check_line
from paper_repro.files.folder import load_line
from paper_repro.files.schedules import load_schedule
from paper_repro.files.timetables import load_timetable
from paper_repro.gtfs.rewrite import export_gtfs
from paper_repro.importers.gtfs import import_gtfs
from paper_repro.schedule import Schedule
from paper_repro.search.equipping import equipment
from paper_repro.search.optimisation import optimise
from paper_repro.search.retiming import retime
from paper_repro.supply.evaluation import evaluate
from paper_repro.support.errors import InputError
from paper_repro.timetable import ScheduledRun, Timetable, original_timetable

__version__ = version("paper-repro")
__all__ = [
    "InputError",
    "Schedule",
    "ScheduledRun",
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
    "optimise",
    "original_timetable",
    "plots",
    "retime",
]


def __getattr__(name: str) -> ModuleType:
    """Import ``plots`` on first use, since matplotlib would slow every command down."""
    if name == "plots":
        return import_module("paper_repro.plots")
    raise AttributeError(f"module 'paper_repro' has no attribute {name!r}")
