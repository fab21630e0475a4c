"""The columns of a kind of table, and finding them among a file's headers."""

import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from ...models.errors import InputError
from ...models.wording import some, suggestion


@dataclass(frozen=True)
class Column:
    name: str
    type: Literal["number", "whole", "date", "time", "text", "label", "id"]
    """A date keeps the day and hour of its own place. A time with a zone becomes UTC."""
    aliases: tuple[str, ...] = ()
    required: bool = False
    ranked: bool = False
    """Whether the first header in the list wins when a file has several. Otherwise the study must choose."""
    lone: bool = False
    """Whether a file's only other column is this one, whatever its header."""

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys(plain(name) for name in (*self.aliases, self.name)))


@dataclass(frozen=True)
class Kind:
    title: str
    columns: tuple[Column, ...]
    tagged: bool = False
    """Whether other columns are kept, as tags."""
    ignored: tuple[str, ...] = ()
    """Headers of known formats that are not tags."""
    contractual: bool = False
    """Whether another column that holds a contract's term must be refused, since ignoring it would misprice."""
    series: Callable[[str], str | None] = lambda header: None
    """The name under which to keep another column of numbers, such as a tenor, if its header says that it is one."""

    def score(self, header: Sequence[str], named: Mapping[str, str]) -> int:
        present = {plain(title) for title in header}
        wanted = ([plain(named[c.name])] if c.name in named else c.headers for c in self.columns)
        return sum(not present.isdisjoint(headers) for headers in wanted) + any(map(self.series, header))

    def match(self, file: str, header: Sequence[str], named: Mapping[str, str]) -> tuple[dict[str, int], list[int]]:
        """The position of each column that the file has, and the positions of its other columns."""
        names, titles = [column.name for column in self.columns], [plain(title) for title in header]
        found: dict[str, int] = {}
        for name, title in named.items():
            if name not in names:
                raise InputError(
                    f"{file}: 'columns' names '{name}', which {self.title} lacks. {suggestion(name, names)}"
                )
            exact = [n for n, cell in enumerate(header) if cell.strip() == title]
            if not (places := exact or [n for n, cell in enumerate(titles) if cell == plain(title)]):
                raise InputError(f"{file}: There is no column '{title}'. {suggestion(title, filter(None, header))}")
            if len(places) > 1:
                raise InputError(f"{file}: Two columns are headed '{title}'. Rename one.")
            found[name] = places[0]
        for column in (column for column in self.columns if column.name not in named):
            places = [
                n for h in column.headers for n, title in enumerate(titles) if title == h and n not in found.values()
            ]
            if len(places) > 1 and (not column.ranked or titles[places[0]] == titles[places[1]]):
                raise InputError(_choose(file, column, [header[n] for n in places]))
            found |= {column.name: places[0]} if places else {}
        known = {
            "",
            "unnamed0",
            "indexlevel0",
            *map(plain, self.ignored),
            *(h for c in self.columns for h in c.headers),
        }
        others = [n for n, title in enumerate(titles) if n not in found.values() and title not in known]
        for column in (column for column in self.columns if column.required and column.name not in found):
            if column.lone and len(others) == 1:
                found[column.name] = others.pop()
            elif column.lone and others:
                raise InputError(_choose(file, column, [header[n] for n in others]))
            else:
                raise InputError(
                    f"{file}: {self.title.capitalize()} needs a column '{column.name}', and the headers are: "
                    f"{some((title[:40] for title in header), 20)}. Name it with columns: {{{column.name}: HEADER}}."
                )
        return found, others


def _choose(file: str, column: Column, titles: Sequence[str]) -> str:
    key = "column: HEADER" if column.lone else f"columns: {{{column.name}: HEADER}}"
    return f"{file}: Several columns could be the {column.name}: {some(titles, 20)}. Choose one with {key}."


def plain(header: str) -> str:
    """A header without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).lower()))
