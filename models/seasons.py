"""Treaty years and seasons, which may start on any day. Each is numbered by the year in which it starts."""

from datetime import date
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BeforeValidator

from .arrays import Ints

NEW_YEAR = "01-01"
Moments = NDArray[np.datetime64]


def _month_and_day(given: object) -> str:
    try:
        month, day = map(int, str(given).split("-"))
        return f"{date(2001, month, day):%m-%d}"
    except (ValueError, OverflowError):
        raise ValueError("should be a month and a day that every year has, such as 07-01 for 1 July") from None


Inception = Annotated[str, BeforeValidator(_month_and_day)]


def season_start(season: ArrayLike, inception: str = NEW_YEAR) -> Moments:
    """The first day of each season."""
    month, day = map(int, inception.split("-"))
    months = (np.asarray(season, dtype=np.int64) - 1970) * 12 + month - 1
    return months.astype("datetime64[M]") + np.timedelta64(day - 1, "D")


def season_of(moments: ArrayLike, inception: str = NEW_YEAR) -> Ints:
    days = np.asarray(moments).astype("datetime64[D]")
    year = days.astype("datetime64[Y]").astype(np.int64) + 1970
    return year - (days < season_start(year, inception))


def whole_seasons(first: date | None, last: date | None, inception: str = NEW_YEAR) -> tuple[int | None, int | None]:
    """The first and the last season that lie wholly within these days."""
    day = np.timedelta64(1, "D")
    return (
        int(season_of(np.datetime64(first) - day, inception)) + 1 if first else None,
        int(season_of(np.datetime64(last) + day, inception)) - 1 if last else None,
    )


def in_words(inception: str) -> str:
    """`1 July`."""
    day = date.fromisoformat(f"2001-{inception}")
    return f"{day.day} {day:%B}"
