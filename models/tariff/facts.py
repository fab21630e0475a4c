"""What the stages of the tariff hand on."""

from ..facts import Facts, Ingested
from .learners import Encoding
from .terms import Bands


class SiteLossFacts(Ingested):
    factors: list[str]


class GridFacts(Facts):
    spacing: float
    outline: str


class RatingFacts(Facts):
    levels: dict[str, list[str]]
    """Of each rating factor."""
    further: list[str]
    """Those factors that the study added."""
    bands: Bands
    measures: list[str]
    reach: float
    """How far from its nearest location a risk may lie, in km."""


class ClassFacts(Facts):
    starts: list[float]
    split: float | None


class ModelFacts(Facts):
    scale: float = 1.0
    split: float | None = None
    encoding: Encoding | None = None
