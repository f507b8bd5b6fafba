"""Where bundled files and caches live, and how a file is never half written."""

import atexit
import errno
import hashlib
import json
import os
import shutil
import signal
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from paper_repro.support.errors import InputError

PACKAGE = Path(__file__).resolve().parents[1]


def user_path(path: str | Path) -> Path:
    """A path as a user gives it, who may write ``~`` for the home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (it never raises)


def bundled(relative: str) -> Path:
    """A file of the repository, which a wheel carries inside the package.

    Parameters
    ----------
    relative
        Its path from the repository's root.
    """
    packed = PACKAGE / "bundled"
    return (packed if packed.is_dir() else PACKAGE.parent) / relative


LINE5 = bundled("data/raw/beijing_line5")


def cache_folder() -> Path:
    """``PAPER_REPRO_CACHE`` or the user's cache; a temporary one if it is read-only."""
    chosen = os.environ.get("PAPER_REPRO_CACHE")
    folder = Path(chosen or platformdirs.user_cache_dir("paper-repro")).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return scratch_folder()
    return folder


def _spelt_out(value: Any) -> Any:
    """A line's, a train's or a timetable's ``repr`` is only a summary of it."""
    if is_dataclass(value):
        return [getattr(value, one.name) for one in fields(value) if one.compare]
    return sorted(value) if isinstance(value, frozenset) else repr(value)


def digest(*values: Any) -> str:
    """A key for work that is kept, which changes with any part of these inputs."""
    content = json.dumps(values, default=_spelt_out, sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()[:24]


@cache
def scratch_folder() -> Path:
    """A folder that lasts as long as this process."""
    folder = Path(tempfile.mkdtemp(prefix="paper-repro-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces ``path`` only if the block succeeds.

    A link stays a link, and a file keeps its permissions.
    """
    given, path = path, Path(os.path.realpath(path))
    partial = path.parent / f".{uuid.uuid4().hex[:12]}-{path.name}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            if path.is_file():
                shutil.copymode(path, partial)
            elif given.exists():
                raise OSError(errno.EINVAL, "it is no plain file")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(given, error) from None


def cannot_write(place: Path, error: OSError) -> InputError:
    """The error for a file or a folder that the user has named."""
    remedy = "Choose a place that you may write to."
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = (
            "Free some space, or choose another disk. Earlier results are untouched."
        )
    return InputError(f"Cannot write {place}: {error.strerror}. {remedy}")


def write_texts(texts: Mapping[Path, str | bytes]) -> None:
    """Write files that belong together. None takes its place until all are written."""
    with ExitStack() as swaps:
        for path, text in texts.items():
            partial = swaps.enter_context(replacing(path))
            partial.write_bytes(text.encode() if isinstance(text, str) else text)


def write_text(path: Path, text: str) -> None:
    """Write a file, which is never left half written."""
    write_texts({path: text})


def require_writable(folder: Path) -> None:
    """Fail before long work rather than after it. Leaves nothing behind.

    Parameters
    ----------
    folder
        It need not exist yet.
    """
    try:
        nearest = next(filter(Path.exists, (folder, *folder.absolute().parents)))
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror}. Choose a writable folder."
        ) from None


@contextmanager
def interruptions_held(react: Callable[[], None] = lambda: None) -> Iterator[list[int]]:
    """In the block, an interruption is only added to the list and calls ``react``."""
    received: list[int] = []

    def hold(number: int, _: object) -> None:
        received.append(number)
        react()

    # No other thread gets signals, or may handle them.
    in_main_thread = threading.current_thread() is threading.main_thread()
    stops = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    handlers = {number: signal.signal(number, hold) for number in stops}
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
