"""What a notebook does with its results: show them, and save them in the result
folder.
"""

import base64
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display

from paper_repro.files.tables import write_frame
from paper_repro.files.timetables import stop_times
from paper_repro.gtfs.export import has_coordinates, write_gtfs
from paper_repro.plots.theme import Picture
from paper_repro.schedule import Schedule
from paper_repro.studies.study import DECIMALS, ROUGH, Study
from paper_repro.support.markup import PLAIN, paragraph
from paper_repro.support.storage import bundled, scratch_folder
from paper_repro.timetable import Timetable

_latest: dict[tuple[str, Path], Study] = {}


def _show(html: str, text: str) -> None:
    display({"text/html": html, "text/plain": text}, raw=True)


def _caption(text: str) -> str:
    return f'<p class="caption {PLAIN}"><em>{escape(text)}</em></p>'


def say(*paragraphs: str) -> None:
    """Prose with computed numbers in it. It is plain text, never markup."""
    if paragraphs:
        _show("".join(map(paragraph, paragraphs)), "\n\n".join(paragraphs))


def heading(text: str) -> None:
    """The title of a part that only some lines have."""
    _show(f"<h3>{escape(text)}</h3>", text)


def bullets(*items: str) -> None:
    html = "".join(f"<li>{escape(item)}</li>" for item in items)
    _show(f'<ul class="{PLAIN}">{html}</ul>', "\n".join(f"- {item}" for item in items))


def show(frame: pd.DataFrame, caption: str, decimals: int | None = 2) -> None:
    """A table under its caption.

    A column has no more ``decimals`` than it needs. With None, each number has its own.
    """

    def cells(column: pd.Series) -> pd.Series:
        if not pd.api.types.is_float_dtype(column):
            return column.astype(str)
        if decimals is None:
            return column.map("{:z,g}".format)
        places = next(
            p
            for p in range(decimals + 1)
            if column.round(p).equals(column.round(decimals))
        )
        return column.map(
            lambda x: "–" if pd.isna(x) else f"{round(x, places) + 0.0:,.{places}f}"
        )

    text = pd.DataFrame(
        {name: cells(column) for name, column in frame.items()}, columns=frame.columns
    )
    sides = [
        "right" if pd.api.types.is_numeric_dtype(column) else "left"
        for _, column in frame.items()
    ]

    def row(tag: str, values: Any) -> str:
        marked = (
            f'<{tag} style="text-align:{side}">{escape(v)}</{tag}>'
            for side, v in zip(sides, values, strict=True)
        )
        return f"<tr>{''.join(marked)}</tr>"

    head, body = (
        row("th", [name.replace("_", " ") for name in text]),
        "".join(row("td", v) for v in text.to_numpy()),
    )
    table = (
        '<div class="table'
        f' {PLAIN}"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
    )
    plain = text.to_csv(index=False, sep="|", lineterminator="\n")
    _show(_caption(caption) + table, f"{caption}\n{plain}")


class Folder:
    """The result folder. Each method saves a result, and shows it if it has a
    caption.
    """

    def __init__(self, study: Study, path: Path) -> None:
        self.study, self.path = study, path

    def table(
        self,
        frame: pd.DataFrame,
        name: str,
        caption: str = "",
        decimals: int | None = 2,
    ) -> None:
        write_frame(self.path / "tables" / f"{name}.csv", frame.round(DECIMALS))
        if caption:
            show(frame, caption, decimals)

    def figure(self, figure: Picture, name: str, caption: str) -> None:
        (folder := self.path / "figures").mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.png").write_bytes(png := figure._repr_png_())
        figure.set_layout_engine("none")  # laid out once is enough
        figure.savefig(
            folder / f"{name}.pdf",
            metadata={"CreationDate": None, "Creator": None, "Producer": None},
        )
        bundle = {
            "image/png": base64.b64encode(png).decode(),
            "text/plain": f"figures/{name}.png",
        }
        display(bundle, metadata={"image/png": {"alt": caption}}, raw=True)
        _show(_caption(caption), caption)

    def timetable(self, timetable: Timetable, name: str) -> None:
        line, folder = self.study.line, self.path / "timetables"
        timetable.save(folder / f"{name}.json")
        write_frame(folder / f"{name}.csv", stop_times(line, timetable))
        if has_coordinates(line):
            write_gtfs(line, timetable, folder / f"{name}_gtfs.zip")

    def schedule(self, schedule: Schedule, name: str) -> None:
        schedule.save(self.path / "schedules" / f"{name}.csv")


def open_study(
    line_folder: str | None,
    out: str | None,
    seed: int,
    quick: bool,
    changes: Mapping[str, Any],
) -> tuple[Study, Folder]:
    """The study for a notebook's parameters. Notebooks in one kernel share its memory.

    Without ``out``, results go to a temporary folder, and long work is read from the
    checkout's ``results`` if those are this study's.
    """
    study, path = (
        Study.load(line_folder, seed, quick, changes),
        Path(out or scratch_folder()).resolve(),
    )
    if not out:
        study.read_from(bundled("results"))
    study = _latest.get((study.fingerprint, path), study)
    _latest.clear()
    _latest[study.fingerprint, path] = study
    if quick:
        say(ROUGH)
    return study, Folder(study, path)
