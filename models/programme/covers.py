"""The terms of reinsurance covers. Every kind reduces to one `Layer`: event terms, then annual terms."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..contracts.layers import Layer
from ..spreads.pricing import Priced, Spread
from ..terms import Amount, Limit, Name, Positive, Scope, Share, Terms, Whole
from ..wording import amount, percent

_HIGH_RATIO = 2.5
"""A reinstatement rate or a loss ratio above this is more often a percentage that lost its sign."""


def _not_a_percentage(ratio: float) -> float:
    if 10 < ratio < math.inf:
        raise ValueError(
            f"would be {percent(ratio, 0)}; rates and shares are decimals, so write {ratio:g}% or {ratio / 100:g}"
        )
    return ratio


Hours = Annotated[Whole, Field(ge=1, le=8784)]
Ratio = Annotated[Amount, AfterValidator(_not_a_percentage)]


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
    hours: Hours | Annotated[dict[Name, Hours], Field(min_length=1)] | None = None
    """An hours clause: losses in scope within this many hours of the first are one occurrence. Or the hours for each
    value of `hours_by`, as in `{wind: 72, flood: 504, other: 168}`."""
    hours_by: Name | None = None
    """A tag, such as the peril, whose values the hours clause keeps apart. With hours by value, `peril` by default."""
    windows: Literal["first_loss", "best"] = "first_loss"
    """Whether the clause's windows open at each next loss, or at the losses that make the cover recover most."""

    @model_validator(mode="after")
    def _clause(self) -> Self:
        if not self.hours and (self.hours_by or self.windows == "best"):
            raise ValueError(f"'{'hours_by' if self.hours_by else 'windows'}' needs 'hours'")
        return self

    @property
    def hours_tag(self) -> str | None:
        return self.hours_by or ("peril" if isinstance(self.hours, dict) else None)


class _Excess(_Cover, Priced):
    @model_validator(mode="after")
    def _one_price(self) -> Self:
        self.one_of("premium", "multiple", "spread")
        if self.premium is None and getattr(self, "limit", 0) == math.inf:
            raise ValueError("a spread is a share of the limit, so an unlimited cover needs a 'premium'")
        return self


class OccurrenceCover(_Excess):
    """An excess of loss on each occurrence."""

    type: Literal["occurrence"] = "occurrence"
    attachment: Amount
    """Retained of each occurrence."""
    limit: Limit
    """The most paid for one occurrence."""
    reinstatements: tuple[Ratio, ...] | Literal["unlimited"] = "unlimited"
    """The rate of each reinstatement, as a share of the premium; `[]` for none; `unlimited` for free ones. Required,
    unless there is an `annual_limit` or no `limit`."""
    annual_deductible: Amount = 0.0
    """Comes off the year's sum of event recoveries."""
    annual_limit: Limit | None = None
    """The most paid in a year, where that is less than the reinstatements would give."""

    @model_validator(mode="after")
    def _annual_terms(self) -> Self:
        if "reinstatements" not in self.model_fields_set and self.annual_limit is None and self.limit < math.inf:
            raise ValueError("add the key 'reinstatements': their rates, [] for none, or unlimited")
        if self.limit == math.inf and self.reinstatements not in ((), "unlimited"):
            raise ValueError("an unlimited cover has no limit to reinstate; remove 'reinstatements'")
        if self.annual_limit and self.annual_limit > self._all_limits * (1 + 1e-9):
            raise ValueError(
                f"the limit and its reinstatements give {amount(self._all_limits)} a year, less than 'annual_limit'; "
                "add a reinstatement, or lower it"
            )
        return self

    @property
    def _all_limits(self) -> float:
        return math.inf if self.reinstatements == "unlimited" else self.limit * (1 + len(self.reinstatements))

    @property
    def layer(self) -> Layer:
        annual_limit = min(self._all_limits, self.annual_limit or math.inf)
        return Layer(self.franchise, self.attachment, self.limit, self.annual_deductible, annual_limit)

    @property
    def reinstatable(self) -> float:
        """The most that a year's recoveries can have reinstated, and so be charged for."""
        return max(self.layer.annual_limit - self.limit, 0.0) if self.limit < math.inf else 0.0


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
    limit: Limit
    """The most paid in a year."""

    @property
    def layer(self) -> Layer:
        return self._layer(self.attachment, self.limit)


class StopLoss(_Annual):
    """An excess of loss on the year's loss ratio."""

    type: Literal["stop_loss"] = "stop_loss"
    premium_income: Positive
    """The premium income of the business covered."""
    attachment_ratio: Ratio
    """The loss ratio at which it attaches."""
    limit_ratio: Annotated[Limit, AfterValidator(_not_a_percentage)]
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
    annual_limit: Limit | None = None
    """The most of a year's losses that is shared, before the share is taken."""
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
        return Layer(self.franchise, 0.0, self.event_limit or math.inf, 0.0, self.annual_limit or math.inf, self.share)


Cover = Annotated[OccurrenceCover | AggregateCover | StopLoss | QuotaShare, Field(discriminator="type")]


def doubts(cover: Cover) -> Iterator[str]:
    """Terms that are possible, and more likely a slip between percentages, shares and amounts."""
    terms = dict(cover)
    rates = terms.get("reinstatements", ())
    ratios = [("reinstatements", rate) for rate in (() if rates == "unlimited" else rates)]
    for key, ratio in dict.fromkeys([*ratios, *((key, terms[key]) for key in terms if key.endswith("_ratio"))]):
        if _HIGH_RATIO < ratio < math.inf:
            yield f"'{key}' holds {ratio:g}, which is {percent(ratio, 0)}. If {ratio:g}% is meant, write that."
    keys = ("premium", "franchise", "attachment", "limit", "event_deductible", "event_limit", "annual_deductible")
    amounts = {
        key: terms[key] for key in (*keys, "annual_limit", "premium_income") if 0 < (terms.get(key) or 0) < math.inf
    }
    for key in (key for key, value in amounts.items() if value <= 1 and max(amounts.values()) >= 1e5):
        yield f"'{key}' is an amount, and {amounts[key]:g} looks like a share. Check it."


def fixed_premium(cover: Cover) -> float:
    """The premium for 100% of a cover that no spread model prices."""
    if isinstance(cover, QuotaShare):
        return (cover.premium or cover.share * (cover.premium_income or 0.0)) * (1 - cover.commission)
    return cover.premium or 0.0


def pricing_of(cover: Cover) -> Spread | None:
    return None if isinstance(cover, QuotaShare) else cover.pricing
