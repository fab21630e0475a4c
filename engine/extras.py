"""Optional libraries."""

import importlib.metadata
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec

from ..models.errors import InputError


@dataclass(frozen=True)
class Extra:
    name: str
    modules: tuple[str, ...]
    packages: tuple[str, ...] = ()
    """Those whose version may change a result."""

    def require(self) -> None:
        if not all(map(find_spec, self.modules)):
            raise InputError(
                f"This needs the '{self.name}' extra. In perilflow's folder, run: pip install \".[{self.name}]\""
            )

    @cached_property
    def versions(self) -> str:
        found = []
        for package in self.packages:
            with suppress(importlib.metadata.PackageNotFoundError):
                found.append(f" {package} {importlib.metadata.version(package)}")
        return "".join(found)
