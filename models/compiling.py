"""Compiled kernels, and the helpers that they share."""

import inspect
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F, *others: str) -> F:
    """numba's cache watches only a function's own file, so the name that it is kept by has a checksum of more.

    They are the files of the compiled functions that it imports and calls, and any `others`.
    """
    files = sorted(_files_called(function) | {__file__, *others})
    function.__qualname__ += f"_{zlib.crc32(b''.join(Path(file).read_bytes() for file in files)):08x}"
    return numba.njit(nogil=True, cache=True, error_model="numpy")(function)


def inner(function: F, **options: Any) -> F:
    """For kernels alone to call. It is compiled once for them all, counts no references, and can make no array."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, error_model="numpy", **options)(
        function
    )


def _files_called(function: Callable[..., object]) -> set[str]:
    named: Iterator[Any] = (function.__globals__.get(name) for name in function.__code__.co_names)
    called = [each.py_func for each in named if hasattr(each, "py_func")]
    return {*map(inspect.getfile, called)}.union(*map(_files_called, called))
