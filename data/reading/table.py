"""The one table reader: any supported file, as typed columns that remember the lines they came from."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...models.arrays import Flags
from ...models.errors import InputError
from ...models.wording import some
from ...study.sources import DatedSource, Source
from .cells import Cells, read_cells
from .columns import Column, Kind, plain
from .contractual import refuse_unapplied
from .dates import read_dates
from .faults import SHOWN, Faults
from .numbers import as_text, decimal_evidence, is_missing, plain_numbers, read_numbers

FILE, LINE = "_file", "_line"
_UNITS = {"percent": 100.0, "decimal": 1.0, "basis_points": 1e4}


@dataclass
class Table:
    """Rows, with their origin in the columns `FILE` and `LINE`, and an account of how they were read."""

    rows: pd.DataFrame
    files: list[dict[str, Any]]
    """Each file's name, form, word for a line, and header for each column."""
    percent: dict[str, pd.Series] = field(default_factory=dict)
    """By column, the values that had a % sign."""
    titles: list[list[str]] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    """Headers of numeric columns that were not recognised."""
    left_out: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    """By column, the unit that the file's values were taken to be in."""

    @property
    def name(self) -> str:
        return some((file["name"] for file in self.files), 3)

    def leave_out(self, rows: Any, reason: str) -> None:
        """Drop rows on purpose, and count them for the report."""
        if count := int(np.count_nonzero(rows)):
            self.left_out[reason] = self.left_out.get(reason, 0) + count
            self.rows = self.rows[~np.asarray(rows)]

    def keep_window(self, source: DatedSource, column: str) -> None:
        day = self.rows[column].to_numpy().astype("datetime64[D]")
        inside = (day >= np.datetime64(source.start or date.min)) & (day <= np.datetime64(source.to or date.max))
        if len(day) and not inside.any():
            raise InputError(
                f"{self.name}: Its dates run from {day.min()} to {day.max()}. Set 'from' and 'to' within them."
            )
        self.leave_out(~inside, "rows outside the window")

    def blame(self, faults: Faults, column: str, rows: Any, problem: str, count: int = 0) -> None:
        """Note a fault on these rows, which may be only some of the `count` that have it."""
        bad = self.rows[np.asarray(rows)].sort_values([FILE, LINE])
        if len(bad):
            origins = [self.files[n] for n in bad[FILE].head(SHOWN)]
            places = (f"{file['name']}, {file['line_word']} {n}" for file, n in zip(origins, bad[LINE], strict=False))
            values = map(_shown, bad[column].head(SHOWN))
            faults.add(
                origins[0]["headers"].get(column, column), zip(places, values, strict=True), count or len(bad), problem
            )

    def refuse(self, column: str, rows: Any, problem: str) -> None:
        self.blame(faults := Faults(), column, rows, problem)
        faults.stop()

    def to_decimals(self, column: str, unit: str | None) -> None:
        """A % sign settles a value's unit, and `unit` that of the others."""
        values, signed = self.rows[column], self.percent[column][self.rows.index]
        if not unit and not (signed | values.isna()).all():
            header = self.files[0]["headers"][column]
            raise InputError(f"{self.name}: Nothing says what unit '{header}' is in. Set unit: percent or decimal.")
        # Rounded, so that 1.59% and 0.0159 are the same number to the last bit.
        self.rows[column] = values.where(signed, values / _UNITS[unit or "decimal"]).round(14)
        self.units[column] = unit if unit and not signed.all() else "percent"

    def finish(self, order: Sequence[str]) -> "Table":
        """Put rows and columns in a standard order, so that a file saved another way gives the same table."""
        if self.rows.empty:
            reasons = some(f"{count:,} {reason}" for reason, count in self.left_out.items())
            raise InputError(f"{self.name}: No row is left to use" + (f" (left out: {reasons})." if reasons else "."))
        columns = [name for name in order if name in self.rows]
        columns += sorted(name for name in self.rows if name not in (*order, FILE, LINE))
        self.rows = self.rows.sort_values(columns, kind="stable", ignore_index=True)[[*columns, FILE, LINE]]
        return self


def _shown(value: Any) -> str | None:
    if pd.isna(value):
        return None
    return f"{value:.15g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def read_table(
    paths: Sequence[Path], source: Source, kind: Kind, named: Mapping[str, str | None] | None = None
) -> Table:
    """Read files as one table. `named` adds to the source's own `columns`."""
    headers = source.columns | {name: title for name, title in (named or {}).items() if title}
    return join([_read_file(path, source, kind, headers) for path in paths])


def join(tables: Sequence[Table]) -> Table:
    if len(tables) == 1:
        return tables[0]
    if differing := [table for table in tables if set(table.rows) != set(tables[0].rows)]:
        odd = some(sorted(set(differing[0].rows) ^ set(tables[0].rows)))
        raise InputError(f"{differing[0].name}: Its columns differ from those of {tables[0].name} in: {odd}.")
    joined, parts = Table(pd.DataFrame(), [], titles=tables[0].titles), []
    for table in tables:
        parts.append(table.rows.assign(**{FILE: table.rows[FILE] + len(joined.files)}))
        joined.files += table.files
        joined.unused += table.unused
        joined.warnings += table.warnings
        for reason, count in table.left_out.items():
            joined.left_out[reason] = joined.left_out.get(reason, 0) + count
    mixed = [name for name in parts[0] if len({part[name].dtype == "str" for part in parts}) > 1]
    joined.rows = pd.concat([part.astype(dict.fromkeys(mixed, "str")) for part in parts], ignore_index=True)
    for name in set.intersection(*(set(table.percent) for table in tables)):
        joined.percent[name] = pd.concat([t.percent[name][t.rows.index] for t in tables], ignore_index=True)
    return joined


def _read_file(path: Path, source: Source, kind: Kind, named: Mapping[str, str]) -> Table:
    cells = read_cells(path, source, lambda header: kind.score(header, named))
    found, others = kind.match(cells.name, cells.header, named)
    wanted = {column: found[column.name] for column in kind.columns if column.name in found}
    for n in others:
        if name := kind.series(cells.header[n]):
            if name in found:
                raise InputError(f"{cells.name}: '{cells.header[n]}' repeats '{cells.header[found[name]]}'. Keep one.")
            wanted[Column(name, "number")] = found[name] = n
    if not found:
        raise InputError(f"{cells.name}: No header is one of {kind.title}. Name them with 'columns'.")
    _drop_blank_rows(cells, found)
    numeric = [n for column, n in wanted.items() if column.type in ("number", "whole")]
    reader = _Converter(cells, source.decimal or _decimal_mark(cells, numeric), source.date_order)
    values = {column.name: reader.convert(column, n) for column, n in wanted.items()}
    reader.faults.stop()
    if kind.contractual:
        refuse_unapplied(cells, others)
    unused = []
    for n in others if kind.tagged else ():
        tag = "_".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cells.header[n]).lower()))
        if plain(tag) in map(plain, values):
            raise InputError(f"{cells.name}: Two columns are headed '{cells.header[n]}'. Rename one.")
        numbers = read_numbers(cells.columns[n].slice(0, 10_000), reader.decimal)
        if not numbers.unreadable.any() and not np.isnan(numbers.values).all():
            unused.append(cells.header[n])
        if not numbers.unreadable.any() and (np.nan_to_num(numbers.values) % 1).any():
            continue  # Fractions are a measure of something, and no tag.
        values[tag], found[tag] = _text(cells.columns[n]), n
    rows = pd.DataFrame(values | {FILE: np.zeros(len(cells.lines), np.int32), LINE: cells.lines}, copy=False)
    headers = {name: cells.header[n].strip() for name, n in found.items()}
    file = {"name": cells.name, "form": cells.form, "line_word": cells.line_word, "headers": headers}
    return Table(
        rows, [file], reader.percent, cells.titles, unused, {"footer rows": cells.footers} if cells.footers else {}
    )


def _drop_blank_rows(cells: Cells, found: Mapping[str, int]) -> None:
    """Also a header that stands again in the body, as where two exports were pasted together."""
    first = next(iter(found.values()))
    if not pa.types.is_string(cells.columns[first].type):
        return
    suspects = np.flatnonzero(pc.is_in(cells.columns[first], pa.array(["", " ", cells.header[first]])))
    blank = repeat = np.ones(len(suspects), dtype=bool)
    for title, column in zip(cells.header, cells.columns, strict=True) if len(suspects) else ():
        text = as_text(column.take(suspects))
        blank, repeat = blank & np.asarray(pc.equal(text, "")), repeat & np.asarray(pc.equal(text, title.strip()))
    if (blank | repeat).any():
        kept = np.delete(np.arange(len(cells.lines)), suspects[blank | repeat])
        cells.columns, cells.lines = [column.take(kept) for column in cells.columns], cells.lines[kept]


def _decimal_mark(cells: Cells, numeric: Sequence[int]) -> str:
    """The mark that the file's own numbers call for. Columns that we do not use may settle it too."""
    if not cells.ambiguous_dots and all(plain_numbers(cells.columns[n]) for n in numeric):
        return "."
    evidence = {n: decimal_evidence(cells.columns[n]) for n in numeric}
    doubtful = {n: np.flatnonzero(rows)[0] for n, (_, _, rows) in evidence.items() if rows.any()}
    if doubtful and not any(dots or commas for dots, commas, _ in evidence.values()):
        evidence = dict(enumerate(map(decimal_evidence, cells.columns)))
    dots, commas = (sum(found[k] for found in evidence.values()) for k in (0, 1))
    for n, row in doubtful.items() if dots == commas == 0 else ():
        value = cells.columns[n][row].as_py()
        if cells.ambiguous_dots or "," in value:
            raise InputError(
                f"{cells.name}, {cells.line_word} {cells.lines[row]}, column {cells.header[n]!r}: '{value}' could have "
                "a decimal mark or a thousands mark, and nothing in the file says which. Set decimal: '.' or ','."
            )
    return "," if commas > dots else "."


def _text(column: pa.ChunkedArray) -> pd.Series:
    text = as_text(column)
    if not pc.all(pc.string_is_ascii(text)).as_py():
        # The same accent can be stored two ways, and a zone's name must match itself.
        text = pa.array([unicodedata.normalize("NFC", value) for value in text.to_pylist()], pa.string())
    return pd.Series(text, dtype="str")


class _Converter:
    def __init__(self, cells: Cells, decimal: str, date_order: str | None) -> None:
        self.cells, self.decimal, self.date_order = cells, decimal, date_order
        self.faults = Faults()
        self.percent: dict[str, pd.Series] = {}

    def convert(self, column: Column, n: int) -> Any:
        cells = self.cells.columns[n]
        if column.type == "text":
            return _text(cells)
        if column.type == "label":
            # A column of numbers with blanks is often saved again as 1.0, 2.0.
            return _text(cells).str.replace(r"^(\d+)\.0$", r"\1", regex=True)
        if column.type == "id":
            return self._ids(n)
        if column.type == "date":
            dates = read_dates(cells, self.date_order)
            self._blame(n, dates.unreadable, "is not a date like the others. Write it as 2020-12-31.")
            first = dates.ambiguous & (np.cumsum(dates.ambiguous) == 1)
            self._blame(n, first, "could be day or month first. Set date_order: day_first or month_first.")
            return dates.values
        numbers = read_numbers(cells, self.decimal)
        self._blame(
            n, numbers.unreadable, f"is not a number. Write one such as 1234{self.decimal}5, or remove the row."
        )
        if column.type == "whole":
            bad = (numbers.values % 1 != 0) | (np.abs(numbers.values) > 2**53)
            self._blame(n, bad & ~numbers.unreadable, "is not a whole number. Correct it, or remove the row.")
            return np.where(bad, 0, numbers.values).astype(np.int64)
        self.percent[column.name] = pd.Series(numbers.percent)
        return numbers.values

    def _ids(self, n: int) -> Any:
        """Whole numbers where every id is one, and otherwise text. 007 is not 7."""
        cells = self.cells.columns[n]
        if pa.types.is_integer(cells.type) and not cells.null_count:
            return np.asarray(cells).astype(np.int64)
        text = as_text(cells)
        if pc.all(pc.match_substring_regex(text, r"^(0|-?[1-9]\d{0,17})(\.0)?$")).as_py():
            return np.asarray(pc.cast(pc.replace_substring(text, ".0", ""), pa.int64()))
        self._blame(n, is_missing(text), "is no id. Give every row one.")
        self._blame(
            n, np.asarray(pc.match_substring_regex(text, r"(?i)^(grand |sub)?total\b")), "is no event. Remove the row."
        )
        return _text(cells)

    def _blame(self, n: int, rows: Flags, problem: str) -> None:
        cells, bad = self.cells, np.flatnonzero(rows)
        examples = (
            (f"{cells.name}, {cells.line_word} {cells.lines[row]}", cells.columns[n][row].as_py()) for row in bad
        )
        self.faults.add(cells.header[n], examples, len(bad), problem)
