"""A line folder, written."""

from collections.abc import Mapping
from itertools import count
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


def unused_name(pattern: Path) -> Path:
    """A path in whose name ``{}`` is the first number that is not yet taken."""
    before, _, after = pattern.name.rpartition("{}")
    paths = (pattern.with_name(f"{before}{number}{after}") for number in count(1))
    return next(path for path in paths if not path.exists())


def write_folder(
    files: Mapping[str, str | bytes], folder: Path, force: bool = False
) -> list[str]:
    """Write a line's files. Returns a note, if they change a line that was there.

    With ``force`` they replace that line, of which a whole copy is then kept in a
    folder such as ``previous-1``. Other files always stay.
    """
    require_free(folder, force)
    new = {
        name: one.encode() if isinstance(one, str) else one
        for name, one in files.items()
    }
    present = sorted(folder.iterdir()) if folder.exists() else []
    # As read_folder does, this knows a line's files in any case.
    old = [
        path
        for path in present
        if path.name.lower() in (*FILES, *new) and path.is_file()
    ]
    changed = [
        path.name
        for path in old
        if path.name.lower() in FILES
        and path.read_bytes() != new.get(path.name.lower())
    ]
    copy = unused_name(folder / "previous-{}")
    copies = {copy / path.name: path.read_bytes() for path in old if changed}
    with interruptions_held():
        write_texts({folder / name: content for name, content in new.items()} | copies)
        for path in old:
            name = path.name.lower()
            if not (name in new and path.samefile(folder / name)):
                path.unlink()
    note = f"Changed: {', '.join(changed)}. The old line is in {copy}."
    return [note] if changed else []
