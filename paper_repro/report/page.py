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
from paper_repro.timetable import NAMES

DOWNLOADS = {
    ".json": ("timetable (JSON)", "application/json"),
    ".csv": ("stop times (CSV)", "text/csv"),
    "_gtfs.zip": ("GTFS feed", "application/zip"),
}


def _downloads(folder: Path, name: str) -> list[dict[str, str]]:
    return [
        {
            "file": path.name,
            "label": label,
            "url": f"data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}",
        }
        for ending, (label, kind) in DOWNLOADS.items()
        if (path := folder / "timetables" / f"{name}{ending}").exists()
    ]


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
        downloads={
            label: _downloads(folder, name)
            for name, label in NAMES.items()
            if _downloads(folder, name)
        },
    )
    write_text(folder / "report.html", page)
