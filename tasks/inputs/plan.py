"""The two stages of every input table."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from ...engine.job import Job
from ...engine.plan import Plan, checked_by, late
from ...store.versions import Version

if TYPE_CHECKING:
    from ...models.facts import Ingested
    from . import validation
else:
    [validation] = late(__package__, "validation")


P = ParamSpec("P")
F = TypeVar("F", bound="Ingested")


def add_input(plan: Plan, at: str, read: Callable[Concatenate[Job, P], F]) -> Callable[P, Version[F]]:
    """As `plan.add`. Whatever takes the table waits for its validation."""

    def given(*arguments: P.args, **options: P.kwargs) -> Version[F]:
        table = plan.add(f"{at}.ingest", read)(*arguments, **options)
        return checked_by(plan.add(f"{at}.validate", validation.validate)(table), table)

    return given
