"""Compiling code that calls the contracts' arithmetic."""

import inspect
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from . import layers

F = TypeVar("F", bound=Callable[..., object])

for _function in (layers.passing, layers.exceeds, layers.excess, layers.layered, layers.of_occurrence, layers.of_year):
    register_jitable(_function)


def kernel(function: F) -> F:
    """numba's cache watches only a function's own file, so the name that it is kept by has a checksum of others."""
    files = _files_called(function) | {__file__, layers.__file__}
    function.__qualname__ += f"_{zlib.crc32(b''.join(Path(file).read_bytes() for file in sorted(files))):08x}"
    return numba.njit(nogil=True, cache=True, error_model="numpy")(function)


def _files_called(function: Callable[..., object]) -> set[str]:
    named: Iterator[Any] = (function.__globals__.get(name) for name in function.__code__.co_names)
    called = [each.py_func for each in named if hasattr(each, "py_func")]
    return {*map(inspect.getfile, called)}.union(*map(_files_called, called))


def inner(function: F, **options: Any) -> F:
    """For kernels alone to call. It is compiled once for them all, with no way in from Python."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, error_model="numpy", **options)(
        function
    )
