"""Decorators for the numba kernels, and the array types that they pass around."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from paper_repro.storage import PACKAGE, cache_folder

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Function = TypeVar("Function", bound=Callable[..., Any])


def source_hash(pattern: str) -> str:
    """A short digest of the package's source files that match ``pattern``."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(PACKAGE.glob(pattern)))).hexdigest()[:12]


@cache
def kernel_folder(family: str) -> Path:
    """Where the compiled kernels of one subpackage are kept.

    numba's own cache misses a change to a callee in another file, and sits beside the source, which may be
    read-only. A kernel calls only kernels of its own subpackage, so each version of that gets its own folder.
    """
    return cache_folder() / "kernels" / f"{family}-{source_hash(f'{family}/*.py')}-{_installation()}"


def _installation() -> str:
    return hashlib.sha256(repr((PACKAGE, sys.version, numba.__version__)).encode()).hexdigest()[:8]


def _compile(function: Function, **options: bool) -> Function:
    config: Any = numba.config
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(kernel_folder(function.__module__.split(".")[1]))
    try:
        jit: Any = numba.njit
        return cast(Function, jit(cache=True, nogil=True, error_model="numpy", **options)(function))
    finally:
        config.CACHE_DIR = users_folder


def kernel(function: Function) -> Function:
    """Compile a function. It releases the GIL, so threads can run it side by side."""
    return _compile(function)


def leaf(function: Function) -> Function:
    """Compile a function that allocates nothing, without the reference counting that would dominate its time."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A ``leaf`` for the innermost loops."""
    return _compile(function, _nrt=False, forceinline=True)
