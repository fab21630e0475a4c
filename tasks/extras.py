"""The optional libraries that some stages need."""

import importlib.metadata
from contextlib import suppress
from functools import cache
from importlib.util import find_spec

from ..models.errors import InputError

_MODULES = {"dask": ("prefect_dask",), "tariff": ("glum", "sklearn", "xgboost"), "deep": ("jax", "equinox", "optax")}
_PACKAGES = {
    "tariff": ("glum", "scikit-learn", "xgboost", "xgboost-cpu"),
    "deep": ("jax", "jaxlib", "equinox", "optax"),
}
NEEDED_BY = {"tariff.fits": "tariff", "forecast.training": "deep"}
"""By the module of a stage's function."""


def require_extra(extra: str) -> None:
    if not all(map(find_spec, _MODULES[extra])):
        raise InputError(f"This needs the '{extra}' extra. In perilflow's folder, run: pip install \".[{extra}]\"")


@cache
def versions_of(extra: str) -> str:
    found = []
    for package in _PACKAGES[extra]:
        with suppress(importlib.metadata.PackageNotFoundError):
            found.append(f" {package} {importlib.metadata.version(package)}")
    return "".join(found)
