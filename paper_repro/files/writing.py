"""A line folder, written."""

from collections.abc import Mapping
from pathlib import Path

import tomlkit

from paper_repro.files.draft import Draft
from paper_repro.files.folder import FILES
from paper_repro.files.tables import OWN
from paper_repro.schema import TABLES
from paper_repro.support.errors import InputError
from paper_repro.support.storage import interruptions_held, write_texts
from paper_repro.support.text import rows_to_csv


def column_names(draft: Draft, name: str) -> list[str]:
    """A table's columns, without optional ones that no row has."""
    used = {key for row in draft.tables[name] for key in row}
    wanted = [c.name for c in TABLES[name] if not c.optional or c.name in used]
    return [column.name for column in TABLES[name]] if name == "sources" else wanted


def folder_files(draft: Draft) -> dict[str, str]:
    """The content of each file of a draft's folder."""
    files = {}
    for name, rows in draft.tables.items():
        names = column_names(draft, name)
        if own := dict.fromkeys(key for row in rows for key in row.get(OWN, ())):
            names += own
            rows = [row | row.get(OWN, {}) for row in rows]
        files[f"{name}.csv"] = rows_to_csv(names, rows)
    for name, values in draft.settings.items():
        files[f"{name}.toml"] = tomlkit.dumps(values)
    return files


def require_free(folder: Path, force: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the name of a new folder.")
    if not force and folder.exists() and any(folder.iterdir()):
        remedy = "Choose another folder, or pass --force."
        raise InputError(f"{folder} already exists and is not empty. {remedy}")


def write_folder(files: Mapping[str, str], folder: Path, force: bool = False) -> None:
    """Write a line's files.

    With ``force`` they replace the line that is there; other files always stay.
    """
    require_free(folder, force)
    with interruptions_held():
        write_texts({folder / file: content for file, content in files.items()})
        for path in list(folder.iterdir()):
            name = path.name.lower()  # as read_folder sees it
            is_new = name in files and path.is_file() and path.samefile(folder / name)
            if name in FILES and path.is_file() and not is_new:
                path.unlink()
