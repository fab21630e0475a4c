"""A step bond's forecast: its key `lstm`."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ..models.forecast.terms import Training
from ..models.terms import listed
from .records import Features, Headers


class SequenceModel(Training):
    """A network that forecasts the index from daily weather."""

    features: Headers = ()
    """The headers of other columns of the index's file that it reads."""
    files: Annotated[tuple[Features, ...], Field(max_length=20), BeforeValidator(listed)] = ()
    """Features from other files."""
