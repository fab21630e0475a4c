"""The few words in which stages are declared."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from ...models.spreads import Fitted
from ..stage import Setting, Stage


def stage(name: str, function: str, after: Sequence[str] = (), /, **arguments: Setting | str | None) -> Stage:
    """Each argument of the function is a setting, or the name of the stage whose version it takes."""
    settings = {key: value for key, value in arguments.items() if isinstance(value, Setting)}
    needs = {key: value for key, value in arguments.items() if isinstance(value, str)}
    return Stage(name, function, settings, needs, tuple(after))


def checked_input(prefix: str, function: str, **settings: Setting) -> list[Stage]:
    return [
        stage(f"{prefix}.ingest", function, **settings),
        stage(f"{prefix}.validate", "validation.validate", table=f"{prefix}.ingest"),
    ]


def part(key: str, whole: BaseModel, kind: type[BaseModel]) -> Setting:
    """Just those of a section's keys that one model's terms declare."""
    return Setting(key, kind(**{name: getattr(whole, name) for name in kind.model_fields}))


def fits_for(*priced: Any) -> str | None:
    return "spreads.calibrate" if any(isinstance(getattr(terms, "spread", None), Fitted) for terms in priced) else None
