"""The notebooks' kit: a study, its page, and the theme.

A page shows results under their captions, and saves them.
"""

import base64
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import display

from paper_repro.files.tables import DECIMALS, csv_of, write_frame
from paper_repro.files.timetables import stop_times
from paper_repro.pipeline.notebook_parameters import (
    NotebookParameters,
    checked_parameters,
    from_the_root,
    with_codes,
)
from paper_repro.pipeline.report.tables import caption_html, shown_table
from paper_repro.pipeline.stored import StoredResults
from paper_repro.pipeline.study import ROUGH, Study
from paper_repro.pipeline.summary import stored_results, write_summary
from paper_repro.plots import theme
from paper_repro.plots.diagram import Diagram
from paper_repro.plots.theme import Picture, legend_above, panels
from paper_repro.schedule import Schedule
from paper_repro.support import labels
from paper_repro.support.errors import InputError
from paper_repro.support.parallel import IN_A_RUN
from paper_repro.support.storage import (
    bundled,
    replacing,
    require_writable,
    scratch_folder,
    user_path,
)
from paper_repro.support.text import PLAIN, paragraph
from paper_repro.timetable import NAMES, Timetable

__all__ = [
    "NAMES",
    "Diagram",
    "bundled",
    "labels",
    "open_study",
    "theme",
    "write_summary",
]


def _show(html: str, text: str, **metadata: Any) -> None:
    display({"text/html": html, "text/plain": text}, metadata=metadata, raw=True)


def _with_links(html: str) -> str:
    """Make each mention of a notebook, as in "notebook 05", a link to it."""
    paths = bundled("notebooks").glob("[0-9][0-9]_*.ipynb")
    names = {path.name[:2]: path.name for path in paths}
    mention = rf"[Nn]otebook ({'|'.join(names)})\b"
    return re.sub(mention, lambda one: f'<a href="{names[one[1]]}">{one[0]}</a>', html)


def _one_line(text: str) -> str:
    return " ".join(text.split())


class Page:
    """What a notebook shows, and the result folder in which it is saved.

    Attributes
    ----------
    is_case_study
        Whether the notebook shows our own case study, with none of its parameters
        changed. Prose that interprets those results is shown only then.
    """

    def __init__(self, study: Study, path: Path, given: NotebookParameters) -> None:
        self.study = study
        self.path = path
        self.out = given.out
        own = (given.origin, given.runtime_s, given.masses_t, given.zoom)
        as_given = not any([*own, given.timetable_file])
        self.is_case_study = study.is_case_study and as_given

    @cached_property
    def is_default_study(self) -> bool:
        """The same for notebooks 07 to 10, which rest on more inputs and parameters."""
        if not self.is_case_study:
            return False
        return self.study.fingerprint == Study.load(None, 0, False, {}).fingerprint

    def find(self, file: str) -> Path:
        """A file by its path, or by the name that a notebook gave it in this study."""
        if from_the_root(file).is_file():
            return from_the_root(file)
        for folder in (self.path, self.study.stored.folder):
            if folder and (folder / user_path(file)).is_file():
                return folder / user_path(file)
        raise InputError(
            f"There is no file {file}. If another notebook wrote it, give both the same"
            " folder as out."
        )

    def say(self, *paragraphs: str) -> None:
        """Prose with computed numbers in it. It is plain text, never markup."""
        texts = [_one_line(text) for text in paragraphs if text]
        if texts:
            _show(_with_links("".join(map(paragraph, texts))), "\n\n".join(texts))

    def answer(self, answers: Mapping[str, str]) -> None:
        """Paragraphs that stand out, each under its heading."""
        pairs = [(heading, _one_line(text)) for heading, text in answers.items()]
        # JupyterLab floats the parts of a <dl>, which parts headings from their text.
        html = "".join(f"<h4>{escape(k)}</h4><p>{escape(v)}</p>" for k, v in pairs)
        text = "\n\n".join(f"{heading}: {answer}" for heading, answer in pairs)
        _show(f'<div class="answers {PLAIN}">{_with_links(html)}</div>', text)

    def figure(self, figure: Picture, name: str, caption: str) -> None:
        """Show a figure over its caption, and save it as PNG and PDF."""
        (folder := self.path / "figures").mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.png").write_bytes(png := figure._repr_png_())
        if self.out:
            figure.set_layout_engine("none")  # laid out once is enough
            timeless = {"CreationDate": None, "Creator": None, "Producer": None}
            figure.savefig(folder / f"{name}.pdf", metadata=timeless)
        caption = _one_line(caption)
        bundle = {"text/plain": f"figures/{name}.png"}
        bundle["image/png"] = base64.b64encode(png).decode()
        display(bundle, metadata={"image/png": {"alt": caption}}, raw=True)
        _show(caption_html(caption), caption, notebook_only=True)

    @contextmanager
    def drawing(
        self,
        name: str,
        caption: str,
        rows: int = 1,
        columns: int = 1,
        height: float = 3.6,
        **options: Any,
    ) -> Iterator[Any]:
        """Axes to draw on in the theme. The figure then gets a legend, and is shown."""
        with theme.theme():
            figure, axes = panels(rows, columns, height, **options)
            yield axes.squeeze()[()]
            legend_above(figure, *axes.flat, columns=3)
        self.figure(figure, name, caption)

    def table(
        self,
        table: pd.DataFrame,
        name: str,
        caption: str,
        brief: pd.DataFrame | None = None,
        decimals: int | None = 2,
    ) -> None:
        """Save a table, and show it, or else a ``brief`` form of it."""
        self.save(**{name: table})
        caption = _one_line(caption)
        html, text = shown_table(table if brief is None else brief, decimals)
        file = f"tables/{name}.csv"
        _show(caption_html(caption) + html, f"{caption}\n{text}", file=file)

    def save(self, **results: pd.DataFrame | Timetable | Schedule) -> None:
        """Save each result under its name, without showing it."""
        line = self.study.line
        timetables = self.path / "timetables"
        for name, result in results.items():
            if isinstance(result, Schedule):
                result.save(self.path / "schedules" / f"{name}.csv")
            elif isinstance(result, Timetable):
                result.save(timetables / f"{name}.json")
                write_frame(timetables / f"{name}.csv", stop_times(line, result))
            else:
                rounded = result.round(DECIMALS)
                write_frame(self.path / "tables" / f"{name}.csv", rounded)

    def save_zipped(self, **tables: pd.DataFrame) -> None:
        """Save each long table as a CSV file within a zip, which has no date."""
        for name, table in tables.items():
            path = self.path / "tables" / f"{name}.zip"
            with replacing(path) as partial, ZipFile(partial, "w") as archive:
                archive.writestr(ZipInfo(f"{name}.csv"), csv_of(table), ZIP_DEFLATED)


def _interrupted(shell: Any, *_: Any, **__: Any) -> None:
    error = InputError("Interrupted. Run the cell again to go on.")
    shell.showtraceback((InputError, error, None))


def _stored(study: Study, out: Path | None) -> StoredResults:
    """Where long work may be read: in the present run, or else in the checkout."""
    if out is None:
        return stored_results(study, bundled("results"))
    return StoredResults(out) if IN_A_RUN in os.environ else StoredResults()


def open_study(
    notebook: dict[str, Any], own: str = "", afresh: bool = False
) -> tuple[Study, Page]:
    """The study for a notebook's parameters, which are checked first.

    Without ``out``, results go to a temporary folder, and long work is read from the
    checkout's ``results`` if those are this study's.

    Parameters
    ----------
    notebook
        Its ``globals()``.
    own
        The names of its parameters, beyond those that every notebook has.
    afresh
        Whether to read no long work in any case.
    """
    given, changes = checked_parameters(notebook, own)
    try:
        folder = given.line_folder
        if folder and ("/" in folder or from_the_root(folder).exists()):
            folder = str(from_the_root(folder))  # or else it names a bundled line
        study = Study.load(folder, given.seed, given.quick, changes)
    except InputError as error:
        said = (re.sub("--set:? ", "The setting ", one) for one in error.problems)
        raise InputError(*said) from None
    notebook.update(with_codes(given, study.line))
    out = from_the_root(given.out).resolve() if given.out else None
    if out:
        require_writable(out)
    if not afresh:
        study.stored = _stored(study, out)
    page = Page(study, out or scratch_folder(), given)
    named = f"The line: {study.line.name_for_a_day}"
    _show(paragraph(named), named, notebook_only=True)
    if shell := get_ipython():
        shell.set_custom_exc((KeyboardInterrupt,), _interrupted)
    if study.quick:
        page.say(ROUGH)
    return study, page
