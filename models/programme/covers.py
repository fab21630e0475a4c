"""The terms of reinsurance covers. Every kind reduces to one `Layer`: event terms, then annual terms."""

import math
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from ..spreads import Priced, Spread
from ..terms import Amount, Name, Positive, Scope, Share, Terms, Whole


class Layer(NamedTuple):
    franchise: float = 0.0
    event_attachment: float = 0.0
    event_limit: float = math.inf
    annual_attachment: float = 0.0
    annual_limit: float = math.inf
    share: float = 1.0


class _Cover(Terms):
    name: Name
    """Names the cover in results and in the report."""
    priority: Annotated[Whole, Field(ge=0)] = 1
    """Covers apply lowest first. Those of one priority see the same loss, net of earlier ones."""
    scope: Scope = Field(default_factory=dict)
    """The rows covered, as values under tag columns. The default is every row."""
    placed: Share = 1.0
    """The share placed. It scales recoveries and premiums."""
    premium: Amount | None = None
    """The premium for 100%, before reinstatements."""
    franchise: Amount = 0.0
    """An occurrence counts, in full, only when it exceeds this."""
    hours: Annotated[Whole, Field(ge=1, le=8784)] | None = None
    """An hours clause: losses in scope within this many hours of the first are one occurrence."""
    hours_by: Name | None = None
    """A tag, such as the peril, whose values the hours clause keeps apart."""

    @model_validator(mode="after")
    def _clause(self) -> Self:
        if self.hours_by and not self.hours:
            raise ValueError("'hours_by' needs 'hours'")
        return self


class _Excess(_Cover, Priced):
    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self.one_of("premium", "multiple", "spread")
        return self


class OccurrenceCover(_Excess):
    """An excess of loss on each occurrence."""

    type: Literal["occurrence"] = "occurrence"
    attachment: Amount
    """Retained of each occurrence."""
    limit: Positive
    """The most paid for one occurrence."""
    reinstatements: tuple[Amount, ...] | Literal["unlimited"]
    """The rate of each reinstatement, as a share of the premium; `[]` for none; `unlimited` for free ones."""
    annual_deductible: Amount = 0.0
    """Comes off the year's sum of event recoveries."""

    @property
    def layer(self) -> Layer:
        limits = math.inf if self.reinstatements == "unlimited" else 1 + len(self.reinstatements)
        return Layer(self.franchise, self.attachment, self.limit, self.annual_deductible, self.limit * limits)


class _Annual(_Excess):
    event_deductible: Amount = 0.0
    """Comes off each occurrence before it counts toward the year."""
    event_limit: Positive | None = None
    """The most that one occurrence counts for, after its deductible."""

    def _layer(self, attachment: float, limit: float) -> Layer:
        return Layer(self.franchise, self.event_deductible, self.event_limit or math.inf, attachment, limit)


class AggregateCover(_Annual):
    """An excess of loss on the year's total."""

    type: Literal["aggregate"] = "aggregate"
    attachment: Amount
    """Retained of the year's total."""
    limit: Positive
    """The most paid in a year."""

    @property
    def layer(self) -> Layer:
        return self._layer(self.attachment, self.limit)


class StopLoss(_Annual):
    """An excess of loss on the year's loss ratio."""

    type: Literal["stop_loss"] = "stop_loss"
    premium_income: Positive
    """The premium income of the business covered."""
    attachment_ratio: Annotated[Amount, Field(le=10)]
    """The loss ratio at which it attaches."""
    limit_ratio: Annotated[Positive, Field(le=10)]
    """Its width, as a loss ratio."""

    @property
    def attachment(self) -> float:
        return self.attachment_ratio * self.premium_income

    @property
    def limit(self) -> float:
        return self.limit_ratio * self.premium_income

    @property
    def layer(self) -> Layer:
        return self._layer(self.attachment, self.limit)


class QuotaShare(_Cover):
    """A fixed share of every loss."""

    type: Literal["quota_share"] = "quota_share"
    share: Share
    """The share ceded."""
    event_limit: Positive | None = None
    """The most of one occurrence that is shared, before the share is taken."""
    premium_income: Positive | None = None
    """In place of `premium`: the income of the business covered, of which `share` is ceded."""
    commission: Share = 0.0
    """The share of the ceded premium that comes back."""

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self.one_of("premium", "premium_income")
        return self

    @property
    def layer(self) -> Layer:
        return Layer(self.franchise, event_limit=self.event_limit or math.inf, share=self.share)


Cover = Annotated[OccurrenceCover | AggregateCover | StopLoss | QuotaShare, Field(discriminator="type")]


def fixed_premium(cover: Cover) -> float:
    """The premium for 100% of a cover that no spread model prices."""
    if isinstance(cover, QuotaShare):
        return (cover.premium or cover.share * (cover.premium_income or 0.0)) * (1 - cover.commission)
    return cover.premium or 0.0


def pricing_of(cover: Cover) -> Spread | None:
    return None if isinstance(cover, QuotaShare) else cover.pricing
