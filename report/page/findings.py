"""All that a run found, as the report's sections read it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import pandas as pd

from ...models.facts import Facts
from ...store.records import Results
from ...store.versions import Version
from ...study.schema import Study
from .blocks import Column, Figure, Unit, spell, spell_error

F = TypeVar("F", bound=Facts)


@dataclass(frozen=True)
class Findings:
    study: Study
    inputs: Mapping[str, str | None]
    """The file that each study key names."""
    every_version: Mapping[str, Version]
    failures: Mapping[str, str]
    """By stage, for the alternatives that failed."""

    @cached_property
    def versions(self) -> dict[str, Version]:
        """Without the stages that only an alternative has."""
        return {name: version for name, version in self.every_version.items() if name == version.manifest["stage"]}

    @cached_property
    def results(self) -> Results:
        return {key: value for version in self.versions.values() for key, value in version.results.items()}

    @property
    def currency(self) -> str:
        return self.study.currency or ""

    def has(self, stage: str, table: str) -> bool:
        return stage in self.every_version and table in self.every_version[stage].tables

    def table(self, stage: str, table: str) -> pd.DataFrame:
        return self.every_version[stage].read(table)

    def facts(self, stage: str, kind: type[F]) -> F:
        return self.versions[stage].holding(kind.model_validate).facts

    def money(self, value: float) -> str:
        return spell(value, "amount", self.currency)

    def layer(self, attachment: float, limit: float) -> str:
        return f"{spell(limit, 'amount') if math.isfinite(limit) else 'Unlimited'} xs {spell(attachment, 'amount')}"

    def text(self, key: str, unit: Unit = "amount") -> str:
        return spell(self.results.get(key), unit, self.currency)

    def error(self, key: str, unit: Unit = "amount") -> str:
        return spell_error(self.results.get(f"{key}.standard_error"), unit)

    def figures(self, prefix: str, *wanted: str | tuple[str, str] | tuple[str, str, Unit]) -> list[Figure]:
        """Each result that exists under the prefix: by its name there, with any label and unit of its own."""
        columns = (Column.usual(each) if isinstance(each, str) else Column.usual(*each) for each in wanted)
        found = ((f"{prefix}.{c.key}", c) for c in columns if f"{prefix}.{c.key}" in self.results)
        return [Figure(c.label, self.text(key, c.unit), self.error(key, c.unit)) for key, c in found]
