"""The study's references to the records of an index."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ..models.terms import Name, Number, Share, listed
from .sources import DatedSource, Source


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
