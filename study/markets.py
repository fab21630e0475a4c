"""The study's references to market data."""

from typing import Literal

from ..models.terms import Day, Name, Positive
from .sources import DatedSource, RateUnit, Source


class RateHistory(DatedSource):
    """A history of short rates."""

    column: Name | None = None
    """The header of the series, when the file has several."""
    unit: RateUnit | None = None
    """Required unless the file states it or the values carry a % sign."""
    per_year: Positive | None = None
    """Observations a year. The default comes from the mean spacing of the dates."""


class Curve(Source):
    """A day's market quotes: yields by tenor or maturity, or coupon bonds with their clean prices."""

    date: Day | None = None
    """The day of the quotes. Of a table with many days, the last up to this one is used."""
    unit: RateUnit | None = None
    """Of yields and coupons. Required unless the file states it or the values carry a % sign."""
    yields: Literal["par", "zero"] | None = None
    """What the yields are. The default is par, unless the file says zero or spot, or is EIOPA's."""
    compounding: Literal["continuous", "annual"] | None = None
    """Of zero rates. The default is annual for EIOPA's tables, and otherwise continuous."""
    coupons_per_year: Literal[1, 2, 4] | None = None
    """The default is 2 for the US Treasury's tables, and otherwise 1. A column of this name sets it for each bond."""


class Series(Source):
    """The history of an index, an exchange rate or a short rate."""

    column: Name | None = None
    """The header of the series. The default is the closing price, or the only one."""
    unit: RateUnit | None = None
    """Of a short rate."""
    per: Name | None = None
    """Divide by the series with this header, for a cross rate."""
    invert: bool = False
    """Take 1 over it, for an exchange rate that is quoted the other way round."""


class RatioHistory(Source):
    """A table of years with their loss ratios, or with their losses and premiums."""

    column: Name | None = None
    """The header of the ratios."""
    unit: Literal["percent", "decimal"] | None = None
    """Required unless the ratios carry a % sign."""
