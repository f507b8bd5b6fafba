"""Decorators for the numba kernels, their cache, and the arrays that they pass."""

import ast
import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numpy.typing import NDArray

from paper_repro.support.storage import PACKAGE, cache_folder, digest

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Function = TypeVar("Function", bound=Callable[..., Any])

NO_ALLOCATION: Any = {"_nrt": False, "error_model": "numpy"}
"""numba's options for a function that makes no array: it then counts no references."""


def _source_file(module: str) -> Path:
    return PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")


@cache
def _imported_by(module: str) -> set[str]:
    """The package's own modules that one of them imports at its top."""
    names = set()
    top, *_ = re.split(rb"\n(?:def |class |@)", _source_file(module).read_bytes())
    for node in ast.parse(top).body:
        if isinstance(node, ast.ImportFrom) and node.module:
            names.add(node.module)
            names.update(f"{node.module}.{alias.name}" for alias in node.names)
    ours = (name for name in names if name.startswith(f"{PACKAGE.name}."))
    return {name for name in ours if _source_file(name).is_file()}


@cache
def source_hash(module: str) -> str:
    """A digest of the bytes of a module, and of all in the package that it imports.

    A module that does not exist raises ``FileNotFoundError``. A digest of nothing would
    never change, and so would serve stale kernels and databases.
    """
    found = set()
    waiting = {module}
    while waiting:
        found |= waiting
        waiting = {name for one in waiting for name in _imported_by(one)} - found
    content = b"".join(_source_file(name).read_bytes() for name in sorted(found))
    return hashlib.sha256(content).hexdigest()[:12]


def kernel_folder(module: str) -> Path:
    """Where the compiled kernels of one module are kept.

    numba's own cache misses a change to a callee in another file, and sits beside the
    source, which may be read-only. So each version of a module and of its imports gets
    a folder of its own, which all installations of that version share.

    Parameters
    ----------
    module
        Its full name, as in ``paper_repro.driving.motion``.
    """
    config: Any = numba.config
    compiler = (sys.version, numba.__version__, np.__version__, config.BOUNDSCHECK)
    version = digest(compiler, source_hash(module))
    return cache_folder() / "kernels" / f"{module}-{version}"


class _ForgivingCache(FunctionCache):
    """A cache whose damage, or a full disk, costs only compiling again."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # The folder's name vouches for the source, so path, date and line play no part.
        folder = str(kernel_folder(function.__module__))
        self._cache_file = IndexDataCacheFile(folder, function.__qualname__, None)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return repr(signature), codegen.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def _compile(function: Function, **options: Any) -> Function:
    config: Any = numba.config
    jit: Any = numba.njit
    compiled = jit(nogil=True, **options)(function)
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(kernel_folder(function.__module__))
    try:
        compiled._cache = _ForgivingCache(function)
    finally:
        config.CACHE_DIR = users_folder
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function. It releases the GIL, so threads can run it side by side."""
    return _compile(function, error_model="numpy")


def light_kernel(function: Function) -> Function:
    """Compile a function that makes no array, and so needs no reference counting."""
    return _compile(function, **NO_ALLOCATION)


def inline_kernel(function: Function) -> Function:
    """A ``light_kernel`` for the innermost loops, which is copied into its callers."""
    return _compile(function, forceinline=True, **NO_ALLOCATION)
