"""The study's references to input files."""

import codecs
from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..models.earthquake.terms import Buffer, Latitude, Longitude
from ..models.terms import Bounds, Day, Name, Number, Positive, Scope, Share, Terms, Whole, listed


class Located(Terms):
    """Anything that may lie in a file."""

    file: str | None = None


class Source(Located):
    """A table in a file, and what the file cannot say about itself."""

    file: Annotated[str, Field(min_length=1)]
    """The path, relative to the study file. With `*` it names several files, read as one table."""
    columns: dict[str, Name] = Field(default_factory=dict)
    """The file's own header for any column that is not recognised, such as `{loss: Gross}`."""
    sheet: Name | None = None
    """The sheet of a workbook, needed when several hold such a table."""
    encoding: str | None = None
    """The text encoding, when it is not UTF-8, UTF-16 or Windows-1252."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, when the numbers do not show it."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read 03/04/2020, when the dates do not show it."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "".encode(codecs.lookup(encoding or "utf-8").name)
        except LookupError:
            raise ValueError("is not a known encoding; try cp1252, latin-1 or cp1250") from None
        return encoding


class Window(Terms):
    start: Day | None = Field(None, alias="from")
    """The first day to use."""
    to: Day | None = None
    """The last day to use."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start and self.to and self.to < self.start:
            raise ValueError("'to' is before 'from'; swap them")
        return self


class DatedSource(Window, Source):
    """A table with dates."""


RateUnit = Literal["percent", "decimal", "basis_points"]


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
    yields: Literal["par", "zero"] = "par"
    """What the yields are. Zero rates are continuously compounded."""
    coupons_per_year: Literal[1, 2, 4] | None = None
    """The default is 2 for the US Treasury's tables, and otherwise 1."""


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


class Region(Located):
    """A place: features of a GeoJSON file, a box, or points. A list by itself stands for `points`."""

    file: Annotated[str, Field(min_length=1)] | None = None
    """A GeoJSON file in degrees."""
    where: Scope = Field(default_factory=dict)
    """Take only the features with these properties, such as `{ADM0_A3: CHE}`."""
    west: Annotated[Number, Field(ge=-180, le=180)] | None = None
    """With `east`, `south` and `north`, a box. It crosses 180° if `east` is less."""
    east: Longitude | None = None
    """In degrees."""
    south: Latitude | None = None
    """In degrees."""
    north: Latitude | None = None
    """In degrees."""
    points: Annotated[tuple[tuple[Longitude, Latitude], ...], Field(min_length=1)] | None = None
    """Or pairs of longitude and latitude: a polygon's corners, a fault's trace, or with `buffer` a circle's centre."""
    buffer: Buffer = 0.0
    """Add all that lies within so many km."""

    @model_validator(mode="wrap")
    @classmethod
    def _bare_points(cls, given: object, validate: Callable[[object], Self]) -> Self:
        return validate({"points": given} if isinstance(given, list) else given)

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if len({side is None for side in (self.west, self.east, self.south, self.north)}) > 1:
            raise ValueError("a box needs all of west, east, south and north")
        self.one_of("file", "west", "points")
        if self.south is not None and self.north is not None and (self.north <= self.south or self.east == self.west):
            raise ValueError("the box is empty; 'north' must be above 'south', and 'east' differ from 'west'")
        if self.where and not self.file:
            raise ValueError("'where' selects from a file; give one, or remove it")
        return self


class Catalogue(DatedSource):
    """An earthquake catalogue, and which of its events to use."""

    region: Region | None = None
    """Where the epicentres must lie."""
    depth: Bounds | None = None
    """The depths to use, in km. Events of unknown depth stay, and those above sea level count as at 0."""
    depth_unit: Literal["km", "m"] | None = None
    """Required when depths are used, unless the format or the header states it."""
    event_types: Annotated[tuple[Name, ...], BeforeValidator(listed)] = ("earthquake", "eq", "not reported")
    """The types to use, in any case. The default is earthquakes. Events with no type stay."""


class AnnualMaxima(Source):
    """A table of years and their maxima."""

    column: Name | None = None
    """The header of the maxima, when the file has several series."""


class Stations(DatedSource):
    stations: Annotated[tuple[Name, ...], BeforeValidator(listed)] = ()
    """The ids of those to use, by default all. An index is the highest reading among them, and a feature their mean."""
    missing: Annotated[tuple[Number, ...], BeforeValidator(listed)] = ()
    """Values that mark a missing reading, besides the format's own."""


Headers = Annotated[tuple[Name, ...], Field(max_length=100), BeforeValidator(listed)]


class Features(Stations):
    """Further daily readings for a forecast."""

    features: Annotated[Headers, Field(min_length=1)]
    """Their headers."""


class Daily(Stations):
    """Daily readings of weather stations, such as GSOD or GHCN-Daily."""

    column: Name | None = None
    """The header of the index, such as WSF5. In GSOD the default is GUST."""
    unit: Name | None = None
    """Of that column, such as kt, mph, km/h, m/s or dm/s. Required unless the format states it."""
    coverage: Share = 0.8
    """The share of a year's days that must be observed for it to count."""


class Deals(DatedSource):
    """Issued tranches, with their expected losses and spreads."""

    unit: RateUnit = "decimal"
    """Of the values that carry no % sign."""


class LossSource(Source):
    """An event loss table or a year-event table."""

    tags: dict[Name, Name] = Field(default_factory=dict)
    """Tags given to every row, such as `{peril: wind}`."""
    sample_type: Literal["analytical", "sampled"] | None = None
    """Which rows of an Oasis MELT or MPLT to use. The default is the sampled ones, where there are any."""
    event_set: Name | None = None
    """ELT only. Tables with the same name here share their events; otherwise each has its own."""
    rate: Positive | None = None
    """ELT only. The annual rate of every event, for a table that gives none."""
    samples: Annotated[Whole, Field(ge=1)] | None = None
    """Year-event table only. The samples of an Oasis SPLT, each of which multiplies the years."""
    first_year: Annotated[Whole, Field(ge=0, le=10**9)] | None = None
    """Year-event table only. The number of the first year, if not 1."""

    def refuse(self, kind: str) -> None:
        for key in ("samples", "first_year") if kind == "elt" else ("event_set", "rate"):
            if getattr(self, key) is not None:
                raise ValueError(f"'{key}' does not apply to {'an elt' if kind == 'elt' else 'a yelt'}; remove it")
