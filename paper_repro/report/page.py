"""The page: findings first, then the contents, the interactive view, the downloads and
the chapters.
"""

import base64
from pathlib import Path

import jinja2

from paper_repro.files.timetables import load_timetable
from paper_repro.report.chapters import read_chapter
from paper_repro.report.explorer import explorer_html
from paper_repro.studies.study import ROUGH, Study
from paper_repro.support.storage import write_text
from paper_repro.timetable import DAY_NAMES, NAMES

DOWNLOADS = {
    ".json": ("timetable (JSON)", "application/json"),
    ".csv": ("stop times (CSV)", "text/csv"),
    "_gtfs.zip": ("GTFS feed", "application/zip"),
}


def _link(path: Path, label: str, kind: str) -> dict[str, str]:
    content = base64.b64encode(path.read_bytes()).decode()
    return {"file": path.name, "label": label, "url": f"data:{kind};base64,{content}"}


def _downloads(folder: Path) -> dict[str, list[dict[str, str]]]:
    """By the name of each schedule and timetable, its files."""
    found = {
        label: [_link(path, "schedule (CSV)", "text/csv")]
        for name, label in reversed(DAY_NAMES.items())
        if (path := folder / "schedules" / f"{name}.csv").exists()
    }
    for name, label in NAMES.items():
        for ending, kind in DOWNLOADS.items():
            if (path := folder / "timetables" / f"{name}{ending}").exists():
                found.setdefault(label, []).append(_link(path, *kind))
    return found


def write_report(study: Study, folder: Path) -> None:
    """From the notebooks and timetables of a result folder."""
    overview, *chapters = map(
        read_chapter, sorted((folder / "notebooks").glob("*.ipynb"))
    )
    timetables = {
        name: load_timetable(folder / "timetables" / f"{name}.json")
        for name in ("original", "nsgsa", "best")
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("paper_repro", "report"), autoescape=True
    )
    page = environment.get_template("page.html").render(
        line=study.line.name,
        notice=ROUGH if study.quick else "",
        overview=overview,
        chapters=chapters,
        explorer=explorer_html(study.line, timetables, study.parameters.step_m),
        downloads=_downloads(folder),
    )
    write_text(folder / "report.html", page)
