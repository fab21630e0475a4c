"""From a file to its header and cells: CSV in any dialect, gzip, workbooks and Parquet."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import python_calamine

from ...models.arrays import Ints
from ...models.errors import InputError
from ...models.wording import some, suggestion
from ...study.sources import Source
from .faults import Faults
from .quakeml import FIELDS, read_quakeml

MAX_BYTES = 2 * 1024**3 - 1
_HEADER_SEARCH = 200
_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}
_FOOTER = re.compile(r"\W*((grand |sub)?totals?|totaux|sum|somme|summe|gesamt|sources?|notes?|average|mean)\b", re.I)

HeaderScore = Callable[[Sequence[str]], int]
"""How many of the wanted columns a row names."""


@dataclass
class Cells:
    name: str
    form: str
    header: list[str]
    columns: list[pa.ChunkedArray]
    lines: Ints
    """Each row's line in a text file, or its row in a sheet or a Parquet file."""
    line_word: str = "line"
    titles: list[list[str]] = field(default_factory=list)
    footers: int = 0
    ambiguous_dots: bool = False
    """Whether 1.234 could be a thousand and more, as it could where commas are free to be decimal marks."""


def read_cells(path: Path, source: Source, score: HeaderScore) -> Cells:
    data = path.read_bytes() if path.stat().st_size <= MAX_BYTES else _too_large(path)
    try:
        if data[:2] == b"\x1f\x8b":
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
            if len(data) > MAX_BYTES:
                _too_large(path)
        if data[:4] in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return _workbook(path, data, source.sheet, score)
        if source.sheet:
            raise InputError(f"{path.name}: This is not a workbook, so it has no sheet. Remove 'sheet'.")
        if data[:4] == b"PAR1":
            table = pyarrow.parquet.ParquetFile(pa.BufferReader(data)).read()
            return Cells(path.name, "Parquet", table.column_names, table.columns, np.arange(len(table)) + 1, "row")
        if re.match(rb"(\xef\xbb\xbf)?\s*<[?!\w]", data) and b"quakeml" in data[:4096].lower():
            events = read_quakeml(path.name, data)
            columns = [pa.chunked_array([[row.get(name, "") for _, row in events]], pa.string()) for name in FIELDS]
            return Cells(path.name, "QuakeML", list(FIELDS), columns, np.array([line for line, _ in events], dtype=int))
        return _delimited(path.name, *_decode(path.name, data, source.encoding), score)
    # The bytes are already in memory, so an OSError here is a decoder's complaint and no passing fault.
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, pa.ArrowInvalid, python_calamine.CalamineError) as error:
        raise InputError(f"{path.name}: The file is damaged or cut short ({error}). Export it again.") from None


def _too_large(path: Path) -> bytes:
    raise InputError(f"{path.name}: A file may hold 2 GiB once unpacked. Split it, and name the parts with *.")


def _decode(name: str, data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text as UTF-8 with plain line ends, and the encoding that it came in."""
    head = data[:400]
    if data.startswith(codecs.BOM_UTF8):
        options = ["utf-8"]
    elif head[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        options = ["utf-32" if head[:4] == codecs.BOM_UTF32_LE else "utf-16"]
    elif not encoding and head.count(0) > len(head) / 4:
        options = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        options = [encoding] if encoding else ["utf-8", "windows-1252"]
    for option in options:
        try:
            text = data if option == "utf-8" and data.isascii() else data.decode(option).lstrip("\ufeff").encode()
        except UnicodeError:
            continue
        if b"\0" not in text:
            if b"\r" in text:
                text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            return text.rstrip(b"\n\x1a"), option.upper()
    raise InputError(f"{name}: This is not text in {' or '.join(options)}. Set 'encoding', or save it as UTF-8 CSV.")


def _delimited(name: str, text: bytes, encoding: str, score: HeaderScore) -> Cells:
    head = list(islice(io.BytesIO(text), _HEADER_SEARCH))
    if not text.strip():
        raise InputError(f"{name}: The file is empty. Export it again.")

    def split(line: bytes, delimiter: str) -> list[str]:
        return next(
            csv.reader([line[:100_000].decode(errors="replace")], delimiter=delimiter, skipinitialspace=True), []
        )

    options = [(at, delimiter, split(line, delimiter)) for at, line in enumerate(head) for delimiter in _DELIMITERS]
    at, delimiter, header = max(options, key=lambda o: (score(o[2]), sum(map(bool, o[2])) > 1, -o[0], len(o[2])))
    body = text[sum(map(len, head[: at + 1])) :]
    form = f"CSV ({_DELIMITERS[delimiter]}, {encoding})"
    cells = Cells(name, form, header, [], np.zeros(0, dtype=int), ambiguous_dots=delimiter != ",")
    cells.titles = [split(line, delimiter) for line in head[:at]]
    if score(header) and not _read_quickly(cells, body, delimiter, at + 2):
        _fill(cells, _rows(name, body, delimiter, at + 1))
    return cells


def _read_quickly(cells: Cells, body: bytes, delimiter: str, first_line: int) -> bool:
    """Arrow's reader, for the usual file: one row to a line, all as wide as the header, and no footer."""
    names = [str(n) for n in range(len(cells.header))]
    if not body or b"\n\n" in body or body.startswith(b"\n") or f'{delimiter} "'.encode() in body:
        return False
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return False
    last = [column[-1].as_py().strip() for column in table.columns]
    if len(table) != body.count(b"\n") + 1 or not any(last) or _is_footer(last):
        return False
    cells.columns, cells.lines = table.columns, np.arange(len(table)) + first_line
    return True


def _rows(name: str, body: bytes, delimiter: str, lines_before: int) -> Iterable[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(body.decode()), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield lines_before + line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {lines_before + line}: A quote is out of place ({error}). Mend it.") from None


def _is_footer(row: Sequence[str]) -> bool:
    """A total, or a lone remark. A row cut short is neither, and must be reported."""
    first, *others = [cell.strip() for cell in row if cell.strip()]
    return bool(_FOOTER.match(first) or first.startswith("#") or (not others and re.search(r"[^\W\d]{2,}:? \S", first)))


def _fill(cells: Cells, numbered: Iterable[tuple[int, list[str]]]) -> None:
    rows = [(line, row) for line, row in numbered if any(cell.strip() for cell in row)]
    while rows and _is_footer(rows[-1][1]):
        rows.pop()
        cells.footers += 1
    width, faults = len(cells.header), Faults()
    needed = max(n for n, title in enumerate(cells.header) if title.strip()) + 1
    ragged = [line for line, row in rows if len(row) < needed or any(cell.strip() for cell in row[width:])]
    places = ((f"{cells.name}, {cells.line_word} {line}", ...) for line in ragged)
    faults.add("", places, len(ragged), f"does not have the header's {needed} cells. Check its separators and quotes.")
    faults.stop()
    cells.lines = np.array([line for line, _ in rows], dtype=int)
    cells.columns = [
        pa.chunked_array([[r[n] if n < len(r) else "" for _, r in rows]], pa.string()) for n in range(width)
    ]


def _workbook(path: Path, data: bytes, sheet: str | None, score: HeaderScore) -> Cells:
    if data[:2] == b"PK" and sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
        _too_large(path)
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    if sheet and sheet not in book.sheet_names:
        raise InputError(f"{path.name}: There is no sheet '{sheet}'. {suggestion(sheet, book.sheet_names)}")
    found = []
    for title in [sheet] if sheet else book.sheet_names:
        rows = [list(map(_cell_text, row)) for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False)]
        if rows:
            at = max(
                range(min(len(rows), _HEADER_SEARCH)), key=lambda n: (score(rows[n]), sum(map(bool, rows[n])) > 1, -n)
            )
            found.append((score(rows[at]), title, at, rows))
    best = [option for option in found if option[0] == max(option[0] for option in found)]
    if len(best) != 1:
        raise InputError(
            f"{path.name}: No one sheet stands out as the table. Set 'sheet' to one of: {some(book.sheet_names)}."
        )
    matched, title, at, rows = best[0]
    cells = Cells(path.name, f"workbook (sheet {title})", rows[at], [], np.zeros(0, dtype=int), "row", rows[:at])
    if matched:
        _fill(cells, enumerate(rows[at + 1 :], at + 2))
    return cells


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        # The exponent marks a true number, whose dot cannot be a thousands mark.
        return str(int(value)) if value.is_integer() else repr(value) + "e0" * ("e" not in repr(value))
    return str(value)
