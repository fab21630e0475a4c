"""Step bonds: each year, the highest step that the index exceeds removes its share of the original principal."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Floats, Ints
from ..contracts.principal import UNITS, Risk, added, eroded, in_units
from ..rates.short_rates import ShortRate
from ..terms import Number, Share, Terms
from .extremes import GEV
from .pricing import Bond, H, Pricer, Valuation, YearlyRate, band_chances, bands, shifts

if TYPE_CHECKING:
    import pandas as pd


class ErodingBond(Bond):
    coupon: YearlyRate
    """The whole annual coupon, paid at year end on the principal that then remains."""
    discounting: Literal["zero_coupon", "year_end_rates"] = "zero_coupon"
    """By the model's zero-coupon prices, or by the expected product of 1/(1 + r) at each year end."""


class Step(Terms):
    """A threshold of the index, and what passing it costs."""

    above: Number
    """The index must strictly exceed this."""
    loss: Share
    """The share of the original principal lost."""


class StepBond(ErodingBond):
    """The terms of a step bond."""

    steps: Annotated[tuple[Step, ...], Field(min_length=1, max_length=100)]
    """The steps, from the lowest."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        for lower, higher in pairwise(self.steps):
            if higher.above <= lower.above or higher.loss < lower.loss:
                raise ValueError(
                    f"the step above {higher.above:g} follows the one above {lower.above:g}; list steps by rising "
                    "'above', each with the whole loss at that step, no less than the one before"
                )
        return self

    def require_exact_price(self) -> None:
        """Refuse losses whose sums `added` could not carry. Those in hundredths of a percent always can be."""
        if (in_units(self.losses) % (UNITS // 10_000)).any():
            so_far = year = Risk(self.losses, np.ones(len(self.losses)) / len(self.losses))
            for _ in range(self.years - 1):
                so_far = added(so_far, year)

    @property
    def thresholds(self) -> list[float]:
        return [step.above for step in self.steps]

    @property
    def losses(self) -> Floats:
        """For no step, then for each."""
        return np.array([0, *(step.loss for step in self.steps)])


def value_eroding(bond: ErodingBond, years: list[Risk], rates: ShortRate) -> Valuation:
    """Exactly, from each year's own risk, by carrying the law of the lost principal from year to year."""
    so_far, times = [years[0]], np.arange(1.0, bond.years + 1)
    for risk in years[1:]:
        so_far.append(added(so_far[-1], risk))
    remaining = 1 - np.array([risk.expected_loss for risk in so_far])
    discount = rates.zero_coupon(times) if bond.discounting == "zero_coupon" else rates.year_end_discount(bond.years)
    return Valuation(times, _cash_flows(bond, remaining), discount, remaining, so_far[0], so_far[-1])


def _cash_flows(bond: ErodingBond, remaining: Floats) -> Floats:
    return bond.principal * remaining * (bond.coupon + (np.arange(bond.years) == bond.years - 1))


E = TypeVar("E", bound=ErodingBond)


class ErodingPricer(Pricer[E, H]):
    """An outcome is the share of the original principal that a year removes."""

    @abstractmethod
    def annual_risk(self) -> Risk: ...

    def value(self) -> Valuation:
        return value_eroding(self.bond, [self.annual_risk()] * self.bond.years, self.rates)

    def settle(self, outcomes: Floats, short_rates: Floats) -> tuple[Floats, Floats]:
        lost = eroded(outcomes)
        return _cash_flows(self.bond, 1 - lost), lost[:, -1]

    def discounts(self, paths: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        short_rates, discount = super().discounts(paths, rng)
        return short_rates, discount if self.bond.discounting == "zero_coupon" else 1 / np.cumprod(1 + short_rates, 1)


class StepPricer(ErodingPricer[StepBond, GEV]):
    @property
    def edges(self) -> list[float]:
        return self.rounding.edges(self.bond.thresholds)

    def annual_risk(self) -> Risk:
        return Risk(self.bond.losses, band_chances(self.hazard.exceedance(self.edges)))

    def draw(self, paths: int, rng: np.random.Generator) -> Floats:
        return self.bond.losses[bands(self.edges, self.hazard.quantile(rng.random((paths, self.bond.years))))]

    def observe(self, record: "pd.DataFrame", years: Ints) -> Floats:
        return self.bond.losses[bands(self.edges, record["maximum"])]

    def other_triggers(self) -> Iterator[tuple[str, Self]]:
        for shift in shifts(self.hazard.scale):
            steps = tuple(Step(above=step.above + shift, loss=step.loss) for step in self.bond.steps)
            yield f"Thresholds {shift:+g}", self.with_terms(steps=steps)
        for dropped in range(1, len(self.bond.steps)):
            yield (
                f"Without the steps below {self.bond.steps[dropped].above:g}",
                self.with_terms(steps=self.bond.steps[dropped:]),
            )


def price_steps(bond: StepBond, law: GEV, rates: ShortRate) -> Valuation:
    return StepPricer(bond, law, rates).value()
