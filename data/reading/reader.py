"""The one table reader: any supported files, as one table of a given kind."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...models.errors import InputError
from ...study.sources import Source
from .cells import Cells
from .columns import Column, Kind, plain
from .contractual import blame_unapplied
from .converting import Converter
from .faults import read_each
from .formats import read_cells
from .numbers import as_text, read_numbers
from .table import FILE, LINE, Table, join

_GROUPS = ("zone", "portfolio")


def read_table(
    paths: Sequence[Path], source: Source, kind: Kind, named: Mapping[str, str | None] | None = None
) -> Table:
    """Read files as one table. `named` adds to the source's own `columns`."""
    headers = source.columns | {name: title for name, title in (named or {}).items() if title}
    table = join(read_each((partial(_read_file, path, source, kind, headers) for path in paths), lambda t: t.faults))
    if table.rows.empty:
        table.stop()
    for tag in table.rows.columns.difference([FILE, LINE, *(c.name for c in kind.columns if c.name not in _GROUPS)]):
        if table.rows[tag].dtype == "str" and (alike := _alike(table.rows[tag])):
            table.warnings.append(f"{table.name}: {alike} count as different values of '{tag}'. Spell them one way.")
    return table


def _alike(values: pd.Series) -> str:
    """Two names that a reader would take for one, of which a scope would cover only one."""
    seen: dict[str, str] = {}
    for name in values.unique():
        key = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if seen.setdefault(key, name) != name:
            return " and ".join(map(repr, sorted([seen[key], name])))
    return ""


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
    reader = Converter(cells, source, [n for column, n in wanted.items() if column.type in ("number", "whole")])
    values = {column.name: reader.convert(column, n) for column, n in wanted.items()}
    if kind.contractual:
        blame_unapplied(cells, others)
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
        values[tag], found[tag] = reader.names(n), n
    rows = pd.DataFrame(values | {FILE: np.zeros(len(cells.lines), np.int32), LINE: cells.lines}, copy=False)
    if cells.failed:
        rows = rows.drop(np.concatenate(cells.failed))
    file = {
        "name": cells.name,
        "form": cells.form,
        "line_word": cells.line_word,
        "headers": {name: cells.header[n].strip() for name, n in sorted(found.items(), key=lambda pair: pair[1])},
        "ignored": [title.strip() for n, title in enumerate(cells.header) if title.strip() and n not in found.values()],
        "spellings": reader.spellings,
    }
    left_out = {"footer rows": cells.footers} if cells.footers else {}
    return Table(rows, [file], reader.percent, cells.titles, unused, left_out, faults=cells.faults)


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
