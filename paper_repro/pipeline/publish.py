"""Move a finished run into the result folder, without losing anything that is there."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from paper_repro.files.writing import unused_name
from paper_repro.pipeline.stored import file_hash
from paper_repro.pipeline.summary import read_summary, save_summary
from paper_repro.support.errors import InputError
from paper_repro.support.storage import cannot_write, interruptions_held

OWN_NAMES = {
    "summary.json": "summary_paper.json",
    "report.html": "report_paper.html",
    "notebooks/00_overview.ipynb": "notebooks/00_overview_paper.ipynb",
}
"""What the paper's part calls these files in a folder that holds a whole study."""


def _earlier_files(out: Path) -> set[str]:
    """What the last runs wrote within this folder, and nobody has edited since."""
    digests: dict[str, set[str | None]] = {}
    for own in ("summary.json", OWN_NAMES["summary.json"]):
        with suppress(InputError):
            summary = read_summary(out, own)
            for name in summary.get("files", []):
                digest = summary.get("file_hashes", {}).get(name)
                digests.setdefault(name, set()).add(digest)
    within = out.resolve()
    return {
        name
        for name, known in digests.items()
        if (path := out / name).resolve().is_relative_to(within) and path.is_file()
        if None in known or file_hash(path) in known
    }


def holds_a_whole_study(out: Path) -> bool:
    """Whether a folder has the results of all notebooks."""
    try:
        return "best" in read_summary(out)["headlines"]
    except InputError:
        return False


def _set_aside(path: Path) -> str:
    """Give a file that is in the way a new name. Returns a note on that."""
    kept = path.rename(unused_name(path.with_stem(path.stem + ".kept-{}")))
    return f"{path} was edited, or not from an earlier run, and is kept as {kept.name}."


def publish(staging: Path, out: Path, beside_others: bool = False) -> list[str]:
    """Replace the last run's files, or with ``beside_others`` only those made anew.

    Any other file that is in the way gets a new name. Returns notes on those.
    """
    renamed = OWN_NAMES if beside_others else {}
    if beside_others:
        shutil.rmtree(staging / "inputs")  # that folder goes with summary.json
    files = filter(Path.is_file, staging.rglob("*"))
    written = [path.relative_to(staging).as_posix() for path in files]
    names = sorted(renamed.get(name, name) for name in written)
    hashes = {
        renamed.get(name, name): file_hash(staging / name)
        for name in sorted(written)
        if name != "summary.json"  # it holds the digests
    }
    listing = {"files": names, "file_hashes": hashes}
    save_summary(read_summary(staging) | listing, staging)
    for name, own_name in renamed.items():
        (staging / name).rename(staging / own_name)
    earlier = _earlier_files(out)
    outdated = set() if beside_others else earlier.difference(names)
    notes = []
    try:
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=out) as beside:
            # A full disk shows here, before anything is replaced.
            for name in names:
                for folder in (Path(beside), out):
                    (folder / name).parent.mkdir(exist_ok=True)
                shutil.copyfile(staging / name, Path(beside, name))
            with interruptions_held():
                for name in names:
                    target = out / name
                    if target.is_dir() or (target.exists() and name not in earlier):
                        notes.append(_set_aside(target))
                    Path(beside, name).replace(target)
                for name in outdated:
                    with suppress(OSError):
                        (out / name).unlink()
    except OSError as error:
        raise cannot_write(out, error) from None
    return notes
