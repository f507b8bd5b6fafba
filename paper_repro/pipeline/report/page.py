"""The page: the recommendation, the contents, the chapters, the view and the files."""

import base64
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from plotly.offline import get_plotlyjs

from paper_repro.pipeline.report.chapters import anchor_of, read_chapter
from paper_repro.pipeline.report.explorer import explorer_data
from paper_repro.pipeline.study import ROUGH, Study
from paper_repro.support.storage import write_text
from paper_repro.support.templates import template
from paper_repro.timetable import DAY_NAMES, NAMES

PARTS = {1: "The paper's method", 7: "Beyond the paper"}
"""By the number of their first chapter."""
FOLDERS = ("schedules", "timetables", "tables")
KINDS = {".csv": "text/csv", ".json": "application/json", ".zip": "application/zip"}


MENTION = re.compile(
    r"\b(?:(?:Figure|Table|[Cc]hapter) \d+\b|(?:tables|timetables|schedules)/\w+\.\w+"
    r"|decision\.html)"
)
UNTOUCHED = re.compile(r"(<(a|pre|code|math|table)\b.*?</\2>|<[^>]*>)", re.DOTALL)
"""Tags, and the elements whose text is never a mention."""


def _with_links(html: str, targets: Mapping[str, str]) -> str:
    """Link each mention that is among ``targets``, which map lower case to an id.

    A caption's own number, such as "Figure 3." at its start, stays text.
    """

    def link(mention: re.Match[str]) -> str:
        words = mention[0]
        target = targets.get(mention[0].lower())
        own_number = mention.start() == 0 and mention.string.startswith(f"{words}. ")
        linked = target and not own_number
        return f'<a href="#{target}">{words}</a>' if linked else words

    pieces = UNTOUCHED.split(html)  # text, markup and the markup's name, in turn
    pieces[::3] = [MENTION.sub(link, text) for text in pieces[::3]]
    del pieces[2::3]
    return "".join(pieces)


def _data_url(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _downloads(folder: Path) -> dict[str, list[dict[str, str]]]:
    """Every schedule, timetable and table of a result folder, by its subfolder."""
    labels = {"schedules": DAY_NAMES, "timetables": NAMES}
    return {
        name: [
            {
                "path": f"{name}/{path.name}",
                "anchor": anchor_of("file", f"{name}/{path.name}"),
                "file": path.name,
                "label": labels.get(name, {}).get(path.stem, ""),
                "url": _data_url(path.read_bytes(), KINDS[path.suffix]),
            }
            for path in sorted((folder / name).iterdir())
        ]
        for name in FOLDERS
        if (folder / name).is_dir()
    }


def write_report(study: Study, folder: Path, part: str = "all") -> None:
    """From the notebooks, tables, timetables and schedules of a result folder.

    Parameters
    ----------
    folder
        The result folder, with its executed notebooks.
    part
        ``"all"``, or ``"paper"`` for the paper's case study alone.
    """
    notebooks = sorted((folder / "notebooks").glob("*.ipynb"))
    chapters = [read_chapter(path) for path in notebooks]
    downloads = _downloads(folder)
    targets = {f"chapter {number}": one.anchor for number, one in enumerate(chapters)}
    for chapter in chapters:
        for anchor in re.findall(r'<figure id="([\w-]+)"', chapter.html):
            targets[anchor.replace("-", " ")] = anchor
    for listed in downloads.values():
        targets |= {one["path"]: one["anchor"] for one in listed}
    decision = folder / "decision.html"
    targets |= {decision.name: "decision-page"} if decision.exists() else {}
    overview, *chapters = (
        replace(one, html=_with_links(one.html, targets)) for one in chapters
    )
    drawn = replace(study.line, network=None) if part == "paper" else study.line
    font = Path(__file__).parent / "assets/stix-two-math.woff"
    page = template("paper_repro.pipeline.report", "page.html", "assets").render(
        line=study.line.name_for_a_day,
        notice=ROUGH if study.quick else "",
        overview=overview,
        chapters=chapters,
        parts=PARTS,
        figures=[n for n in range(1, 19) if f"figure {n}" in targets],
        recommends=part != "paper",
        downloads=downloads,
        decision=decision.exists() and _data_url(decision.read_bytes(), "text/html"),
        explorer=explorer_data(drawn, folder, study.parameters.step_m),
        math_font=_data_url(font.read_bytes(), "font/woff"),
        plotly=get_plotlyjs(),
    )
    write_text(folder / "report.html", page)
