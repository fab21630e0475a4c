"""Dates as people write them: ISO, day or month first, with a month's name, and Excel's day numbers."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...models.arrays import Flags
from .numbers import MISSING, as_text

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(
    r"(.*?)(?:[T ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)? ?(Z|UTC|[-+]\d\d:?\d\d)?)?", re.I
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?|(\d{4})(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_NAMED = re.compile(r"(?:(\d\d?)[-/. ]*([a-z]{3,9})|([a-z]{3,9})\.? (\d\d?))[-/., ]+(\d{4})", re.I)
_EXCEL = re.compile(r"\d{5}([.,]\d+(e0)?)?")


@dataclass(frozen=True)
class Dates:
    values: np.ndarray
    """In UTC where a zone is given. NaT where missing or unreadable."""
    unreadable: Flags
    ambiguous: Flags
    """Those that nothing in the column settles between day first and month first."""
    order: str = ""
    """Which of the two was taken, where the column has such dates."""


def read_dates(column: pa.ChunkedArray, order: str | None, utc: bool = False) -> Dates:
    nothing = np.zeros(len(column), dtype=bool)
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        return Dates(np.asarray(pc.cast(column, pa.timestamp("us"), safe=False)), nothing, nothing)
    encoded = pc.dictionary_encode(as_text(column).combine_chunks())
    spellings, which = encoded.dictionary.to_pylist(), np.asarray(encoded.indices)
    pairs = np.array([_pair(text) for text in spellings]).reshape(-1, 2)
    day_first, month_first = (pairs > 12).sum(axis=0)
    ambiguous = (pairs[:, 0] != pairs[:, 1]) & (order is None and day_first == month_first == 0)
    swap = order == "month_first" if order else month_first > day_first
    values = np.array([_moment(text, bool(swap), utc) for text in spellings], dtype="datetime64[us]")
    unreadable = np.isnat(values) & np.array([text.lower() not in MISSING for text in spellings], dtype=bool)
    taken = ("month first" if swap else "day first") * bool(pairs.any() and not ambiguous.any())
    return Dates(values[which], unreadable[which], ambiguous[which], taken)


def _pair(text: str) -> tuple[int, int]:
    match = _YEAR_LAST.match(text)
    return (int(match[1]), int(match[2])) if match else (0, 0)


def _moment(text: str, month_first: bool, utc: bool) -> datetime | None:
    if _EXCEL.fullmatch(text):
        return datetime(1899, 12, 30) + timedelta(seconds=round(float(text.replace(",", ".")) * 86400))
    parts = _CLOCK.fullmatch(text)
    try:
        if not parts or not (day := _day(parts[1], month_first)):
            return None
        hour, seconds = int(parts[2] or 0), float((parts[4] or "0").replace(",", "."))
        if parts[5]:
            hour = hour % 12 + 12 * (parts[5].upper() == "PM")
        moment = day.replace(hour=hour, minute=int(parts[3] or 0)) + timedelta(seconds=seconds)
        if utc and parts[6] and parts[6][0] in "+-":
            return moment.replace(tzinfo=datetime.strptime(parts[6], "%z").tzinfo).astimezone(UTC).replace(tzinfo=None)
        return moment
    except (ValueError, OverflowError):
        return None


def _day(text: str, month_first: bool) -> datetime | None:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = [*(int(part) for part in match.groups() if part), 1][:3]
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = map(int, match.group(2, 1, 3) if month_first else match.groups())
    elif match := _NAMED.fullmatch(text):
        day, month, year = (
            int(match[1] or match[4]),
            _MONTHS.index((match[2] or match[3])[:3].lower()) + 1,
            int(match[5]),
        )
    else:
        return None
    return datetime(year, month, day)
