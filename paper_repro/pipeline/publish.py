"""Move a finished run into the result folder, without losing anything that is there."""

import shutil
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path

from paper_repro.pipeline.summary import read_summary, save_summary
from paper_repro.support.errors import InputError
from paper_repro.support.signals import interruptions_held


def _earlier_files(out: Path) -> set[str]:
    """What the last run here wrote, by its summary's list.

    Nothing outside the folder counts.
    """
    try:
        listed = read_summary(out).get("files", [])
    except InputError:
        return set()
    return {
        name for name in listed if (out / name).resolve().is_relative_to(out.resolve())
    }


def publish(staging: Path, out: Path) -> list[str]:
    """Replace the last run's files.

    Any other file that is in the way gets a new name. Returns notes on those.
    """
    names = sorted(
        path.relative_to(staging).as_posix()
        for path in staging.rglob("*")
        if path.is_file()
    )
    save_summary(read_summary(staging) | {"files": names}, staging)
    earlier, notes = _earlier_files(out), []
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as beside:
            shutil.copytree(
                staging, beside, dirs_exist_ok=True
            )  # a full disk shows here, before anything is replaced
            for name in names:
                (out / name).parent.mkdir(exist_ok=True)
            with interruptions_held():
                for name in names:
                    if (target := out / name).is_dir() or (
                        target.exists() and name not in earlier
                    ):
                        free = (
                            target.with_stem(f"{target.stem}.kept-{number}")
                            for number in count(1)
                        )
                        kept = target.rename(
                            next(path for path in free if not path.exists())
                        )
                        notes.append(
                            f"{target} was not from an earlier run, and is kept as"
                            f" {kept.name}."
                        )
                    Path(beside, name).replace(target)
                for name in earlier.difference(names):
                    with suppress(OSError):
                        (out / name).unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write {error.filename or out}: {error.strerror or error}. Choose"
            " another --out."
        ) from None
    return notes
