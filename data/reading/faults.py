"""Faults in a file's rows, told as an editor would show them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ...models.errors import InputError

SHOWN = 5


@dataclass
class Faults:
    """Collects faults, keeping the first few of each kind and counting the rest."""

    messages: list[str] = field(default_factory=list)

    def add(self, column: str, examples: Iterable[tuple[str, object]], count: int, problem: str) -> None:
        """`examples` are places, such as `rates.csv, line 12`, with the value found there."""
        shown = 0
        for shown, (place, value) in enumerate(examples, 1):
            subject = "the row" if value is ... else "an empty value" if value in (None, "") else f"'{str(value)[:60]}'"
            self.messages.append(f"{place}{f', column {column!r}' if column else ''}: {subject} {problem}")
            if shown == SHOWN:
                break
        if count > shown:
            self.messages.append(f"… and {count - shown:,} more like it.")

    def stop(self) -> None:
        if self.messages:
            raise InputError("\n".join(self.messages))
