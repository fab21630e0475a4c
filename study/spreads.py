"""The `spreads` section of a study."""

from ..models.terms import Terms
from .sources import DatedSource, RateUnit


class Deals(DatedSource):
    """Issued tranches, with their expected losses and spreads."""

    unit: RateUnit = "decimal"
    """Of the values that carry no % sign."""


class Spreads(Terms):
    """Market prices, to which every spread model is fitted."""

    deals: Deals
    """The table of deals."""
