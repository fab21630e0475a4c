"""Compiling code that calls the contracts' arithmetic."""

from numba.extending import register_jitable

from .. import compiling
from ..compiling import F
from . import layers

for _function in (layers.passing, layers.exceeds, layers.excess, layers.layered, layers.of_occurrence, layers.of_year):
    register_jitable(_function)


def kernel(function: F) -> F:
    return compiling.kernel(function, layers.__file__)
