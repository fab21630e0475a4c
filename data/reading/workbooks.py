"""Excel workbooks: the sheet that holds the table, as text."""

import io
import re
import zipfile
from collections.abc import Iterator
from html import unescape
from pathlib import PurePosixPath

import python_calamine

from ...models.errors import InputError
from ...models.wording import some, suggestion
from .cells import HEADER_SEARCH, Cells, HeaderScore

MAX_CELLS = 30_000_000
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d+)"[^>/]*>')
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?:[^>/]* t="e"[^>/]*>(?:<f[^>]*>[^<]*(?:</f>)?)?<v>([^<]*)'
    rb'|(?: s="\d+")?(?: t="n")?><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>)'
)


def read_workbook(name: str, data: bytes, sheet: str | None, score: HeaderScore) -> Cells:
    book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    if sheet and sheet not in book.sheet_names:
        raise InputError(f"{name}: There is no sheet '{sheet}'. {suggestion(sheet, book.sheet_names)}")
    found = []
    for title in [sheet] if sheet else book.sheet_names:
        errors = _survey(name, data, title)
        rows = [list(map(_cell_text, row)) for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False)]
        for (row, column), error in errors.items():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = error
        if head := rows[:HEADER_SEARCH]:
            at = max(range(len(head)), key=lambda n: (score(head[n]), sum(map(bool, head[n])) > 1, -n))
            found.append((score(rows[at]), title, at, rows))
    best = [option for option in found if option[0] == max(option[0] for option in found)]
    if len(best) != 1:
        raise InputError(
            f"{name}: No one sheet stands out as the table. Set 'sheet' to one of: {some(book.sheet_names)}."
        )
    matched, title, at, rows = best[0]
    cells = Cells(name, f"workbook (sheet {title})", rows[at], line_word="row", titles=rows[:at])
    if matched:
        cells.fill(enumerate(rows[at + 1 :], at + 2))
    return cells


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        # The exponent marks a true number, whose dot cannot be a thousands mark.
        return str(int(value)) if value.is_integer() else repr(value) + "e0" * ("e" not in repr(value))
    return str(value)


def _survey(name: str, data: bytes, title: str) -> dict[tuple[int, int], str]:
    """Refuse a sheet that spans too many cells, and give its errors and uncalculated formulas by row and column.

    Calamine would allocate the whole span, and read `#REF!` as blank, which in a deductible means none.
    """
    height = width = 0
    errors = {}
    for text in _sheet_xml(data, title):
        if places := _FILLED.findall(text):
            height = max(height, *map(int, {row for _, row in places}))
            width = max(width, *(_column(letters) + 1 for letters in {letters for letters, _ in places}))
        if height * width > MAX_CELLS:
            raise InputError(
                f"{name}: The sheet '{title}' spans {height:,} rows and {width:,} columns, past the limit of "
                f"{MAX_CELLS:,} cells. Clear any stray cell, or save the table as CSV."
            )
        for letters, row, error in _NO_VALUE.findall(text) if b"<f" in text or b't="e"' in text else ():
            errors[int(row) - 1, _column(letters)] = error.decode() or "a formula that was never calculated"
    return errors


def _sheet_xml(data: bytes, title: str) -> Iterator[bytes]:
    """An xlsx sheet's XML, in pieces that end between rows. Other kinds of workbook give none."""
    if data[:2] != b"PK" or "xl/workbook.xml" not in (archive := zipfile.ZipFile(io.BytesIO(data))).namelist():
        return

    def elements(part: str) -> list[dict[str, str]]:
        tags = re.findall(r"<(?:\w+:)?(?:sheet|Relationship) ([^<]*)", archive.read(part).decode(errors="replace"))
        return [{key: unescape(value) for key, value in re.findall(r'(\w+)="([^"]*)"', tag)} for tag in tags]

    links = {sheet.get("id") for sheet in elements("xl/workbook.xml") if sheet.get("name") == title}
    targets = [link["Target"] for link in elements("xl/_rels/workbook.xml.rels") if link.get("Id") in links]
    for part in {str(PurePosixPath("/xl", target))[1:] for target in targets} & set(archive.namelist()):
        with archive.open(part) as stream:
            rest = b""
            while piece := stream.read(1 << 22):
                text, _, rest = (rest[-(1 << 22) :] + piece).rpartition(b"row>")
                yield text


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**n for n, letter in enumerate(reversed(letters))) - 1
