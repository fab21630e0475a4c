"""The `programme` section of a study. Only a bond's index adds to the models' own terms."""

from typing import Annotated, Literal

from pydantic import Field

from ..models.programme import covers
from .losses import LossSource, LossSources


class MarketIndex(covers.Index):
    """The market's losses in each zone times that zone's factor, added up for each occurrence."""

    market: LossSources
    """The market's losses by zone: ELTs if the cedant's are, otherwise a year-event table on the same years."""
    history: LossSource | None = None
    """The market's losses in the years of `losses.history`, for the bond's replay."""


class StatedBond(covers.Bond):
    """One class of a catastrophe bond, in force or on offer."""

    type: Literal["bond"] = "bond"
    index: MarketIndex | None = None
    """Pay on the market's losses, and not on the cedant's own."""

    @property
    def terms(self) -> covers.Bond:
        """Without its files."""
        return covers.Bond(**self.model_dump(exclude={"index": {"market", "history"}}))


StatedCover = Annotated[
    covers.OccurrenceCover | covers.AggregateCover | covers.StopLoss | covers.QuotaShare | StatedBond,
    Field(discriminator="type"),
]
