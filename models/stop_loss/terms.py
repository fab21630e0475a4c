"""The terms of a financial stop loss."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..rates.short_rates import Rate
from ..terms import Amount, Day, Name, Number, Positive, Terms, refuse_repeats


class Attachment(Terms):
    """The treaty pays above the greater of the two."""

    ratio: Annotated[Amount, Field(le=10)] = 0.0
    """Of the premium income."""
    minimum: Amount = 0.0
    """An amount."""


class Asset(Terms):
    name: Name
    """For an index, also its name among the covariance's factors."""
    currency: Name | None = None
    """The default is the study's. Its value is never converted."""
    weight: Number
    """What a fall of one point in its value adds to the loss ratio."""


class EquityIndex(Asset):
    """An index that follows a geometric Brownian motion."""

    start: Positive | None = None
    """Its value on the valuation date. The default is the last of its history up to then."""
    dividend_yield: Rate = 0.0
    """Continuous, and taken from its drift."""


class CouponBond(Asset):
    """A bond with annual coupons on 100, valued clean."""

    coupon: Annotated[Amount, Field(lt=1)]
    """A year."""
    maturity: Day
    """No earlier than the treaty's end."""


class Loading(Terms):
    """What is added to a price for risk."""

    price: Annotated[Amount, Field(lt=5)] = 0.0
    """A share of the price."""
    deviation: Annotated[Amount, Field(lt=3)] = 0.0
    """A share of the discounted standard deviation of the recovery."""


class Treaty(Terms):
    """The terms of a financial stop loss."""

    model: Literal["single_currency", "multi_currency"] = "single_currency"
    """Whether every asset follows the home rate, or its own currency's."""
    valuation_date: Day
    """The day of the price."""
    start: Day
    """The first day of the treaty, from which the assets' moves count."""
    end: Day
    """Its last day, on which it pays."""
    premium_income: Positive
    """The cedant's."""
    attachment: Attachment
    """Where it starts to pay."""
    limit: Positive
    """The most that it pays."""
    indices: Annotated[tuple[EquityIndex, ...], Field(max_length=100)] = ()
    """The equities in the loss ratio."""
    bonds: Annotated[tuple[CouponBond, ...], Field(max_length=100)] = ()
    """The bonds in it."""
    loading: Annotated[
        Loading | None, BeforeValidator(lambda v: v if isinstance(v, dict | Loading | None) else {"price": v})
    ] = None
    """For risk. A number stands for a share of the price."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        refuse_repeats((asset.name for asset in self.assets), "assets are named")
        if not self.valuation_date <= self.start < self.end:
            raise ValueError("the dates are out of order; 'valuation_date' may not pass 'start', which precedes 'end'")
        if self.end.year - self.valuation_date.year > 50:
            raise ValueError("'end' is over 50 years away; correct it")
        if not self.retention:
            raise ValueError("give 'attachment' a 'ratio' or a 'minimum' above 0")
        for bond in (bond for bond in self.bonds if bond.maturity < self.end):
            raise ValueError(
                f"the bond '{bond.name}' matures before the treaty ends, so it has no value then; remove it"
            )
        return self

    @property
    def assets(self) -> tuple[Asset, ...]:
        return (*self.indices, *self.bonds)

    @property
    def retention(self) -> float:
        return max(self.attachment.ratio * self.premium_income, self.attachment.minimum)

    @property
    def days(self) -> tuple[date, date]:
        return self.start, self.end

    def currency_of(self, asset: Asset, home: str) -> str:
        return asset.currency if asset.currency and self.model == "multi_currency" else home

    def currencies(self, home: str) -> list[str]:
        return list(dict.fromkeys([home, *(self.currency_of(asset, home) for asset in self.assets)]))

    def factors(self, home: str) -> list[str]:
        """Those that the model needs: the indices, each currency's short rate, and each foreign one's price."""
        currencies = self.currencies(home)
        return [*(index.name for index in self.indices), *currencies, *(f"{name}/{home}" for name in currencies[1:])]


class ClaimsRatio(Terms):
    """Claims over premium income: lognormal, and independent of the markets."""

    log_mean: Annotated[Number, Field(ge=-10, le=3)]
    """The mean of its logarithm."""
    log_sd: Annotated[Positive, Field(le=5)]
    """The deviation of its logarithm."""
