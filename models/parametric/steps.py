"""Step bonds: each year, the highest step that the index exceeds removes its share of the original principal.

Hazard and rates are independent, and the hazard keeps its real-world law (Cox and Pedersen 2000).
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..arrays import Floats
from ..errors import InputError
from ..extremes import GEV
from ..rates import Vasicek
from ..terms import Number, Positive, Share, Terms, Whole

_UNITS = 10**12  # Principal is counted in whole units, so that five losses of 20% leave exactly nothing.
_MAX_STATES = 2_000_000


class Step(Terms):
    """A threshold of the index, and what passing it costs."""

    above: Number
    """The index must strictly exceed this."""
    loss: Share
    """The share of the original principal lost."""


class StepBond(Terms):
    """The terms of a step bond."""

    principal: Positive
    """The amount issued."""
    years: Annotated[Whole, Field(ge=1, le=50)]
    """The term."""
    coupon: Share
    """The whole annual coupon, paid at year end on the principal that then remains."""
    steps: Annotated[tuple[Step, ...], Field(min_length=1, max_length=100)]
    """The steps, from the lowest."""
    discounting: Literal["zero_coupon", "year_end_rates"] = "zero_coupon"
    """By the model's zero-coupon prices, or by the expected product of 1/(1 + r) at each year end."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        for lower, higher in pairwise(self.steps):
            if higher.above <= lower.above or higher.loss < lower.loss:
                raise ValueError(
                    f"the step above {higher.above:g} follows the one above {lower.above:g}; list steps by rising "
                    "'above', each with the whole loss at that step, no less than the one before"
                )
        return self


@dataclass(frozen=True)
class Risk:
    """What can be lost over a period, as shares of the principal."""

    expected_loss: float
    attachment_probability: float
    exhaustion_probability: float


@dataclass(frozen=True)
class StepPrice:
    price: float
    annual: Risk
    """Over the first year."""
    term: Risk
    """Over the whole life."""
    discount: Floats
    """For each year end."""
    remaining: Floats
    """The expected share of principal left at each year end."""
    cash_flows: Floats
    """Expected, at each year end."""


def step_chances(bond: StepBond, law: GEV) -> Floats:
    """The chance in a year of reaching no step, then of each step being the highest reached."""
    return -np.diff(np.concatenate([[1.0], law.exceedance([step.above for step in bond.steps]), [0.0]]))


def price_steps(bond: StepBond, law: GEV, rates: Vasicek) -> StepPrice:
    """The exact price, by carrying the law of the lost principal from year to year."""
    chances, losses = step_chances(bond, law), _losses(bond)
    lost, chance, risks = np.zeros(1, dtype=np.int64), np.ones(1), []
    for _ in range(bond.years):
        if len(lost) * len(losses) > 10 * _MAX_STATES:
            raise InputError("The steps' losses add up in too many ways to price exactly. Round them to 0.01%.")
        lost, state = np.unique(np.minimum(np.add.outer(lost, losses), _UNITS).ravel(), return_inverse=True)
        chance = np.bincount(state, np.outer(chance, chances).ravel()).astype(np.float64)
        exhausted = lost >= _UNITS - bond.years  # Thirds round to a unit short.
        risks.append(Risk(float(lost @ chance / _UNITS), float(chance[lost > 0].sum()), float(chance[exhausted].sum())))
    remaining = 1 - np.array([risk.expected_loss for risk in risks])
    if bond.discounting == "zero_coupon":
        discount = rates.zero_coupon(np.arange(1, bond.years + 1))
    else:
        discount = rates.year_end_discount(bond.years)
    cash_flows = _cash_flows(bond, remaining)
    return StepPrice(float(cash_flows @ discount), risks[0], risks[-1], discount, remaining, cash_flows)


def simulate_steps(
    bond: StepBond, law: GEV, rates: Vasicek, paths: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each path's present value, and the share of principal that it loses over the term."""
    index = law.quantile(rng.random((paths, bond.years)))
    reached = np.searchsorted([step.above for step in bond.steps], index, side="left")
    lost = np.minimum(_losses(bond)[reached].cumsum(axis=1), _UNITS) / _UNITS
    short_rates, integrals = rates.paths(bond.years, paths, rng)
    discount = np.exp(-integrals) if bond.discounting == "zero_coupon" else 1 / np.cumprod(1 + short_rates, axis=1)
    return (_cash_flows(bond, 1 - lost) * discount).sum(axis=1), lost[:, -1]


def _losses(bond: StepBond) -> np.ndarray:
    return np.array([0, *(round(step.loss * _UNITS) for step in bond.steps)], dtype=np.int64)


def _cash_flows(bond: StepBond, remaining: Floats) -> Floats:
    paid = np.full(bond.years, bond.coupon)
    paid[-1] += 1
    return bond.principal * remaining * paid
