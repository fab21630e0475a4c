"""The Vasicek (1977) short rate: dr = speed·(level − r)dt + volatility·dW, all per year."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import scipy
from numpy.typing import ArrayLike
from pydantic import Field

from .arrays import Floats
from .errors import InputError
from .terms import Number, Positive, Terms

DAYS_PER_YEAR = 365.25
Rate = Annotated[Number, Field(gt=-1, lt=1)]


class Vasicek(Terms):
    """A short rate that reverts to a level."""

    speed: Positive
    """The speed of mean reversion, per year."""
    level: Rate
    """The long-run mean."""
    volatility: Annotated[Number, Field(ge=0, lt=1)]
    """The volatility, per square root of a year."""
    start: Rate
    """Today's short rate."""

    def mean(self, years: ArrayLike) -> Floats:
        return self.level + (self.start - self.level) * np.exp(-self.speed * np.asarray(years))

    def sd(self, years: ArrayLike) -> Floats:
        return self.volatility * np.sqrt(-np.expm1(-2 * self.speed * np.asarray(years)) / (2 * self.speed))

    def zero_coupon(self, years: ArrayLike) -> Floats:
        """Today's price of 1 paid after so many years: E exp(−∫r), the integral being Gaussian."""
        years = np.asarray(years, dtype=float)
        mean = self.level * years + (self.start - self.level) * self._loading(years)
        return np.exp(self._integral_variance(years) / 2 - mean)

    def year_end_discount(self, years: int) -> Floats:
        """E Π 1/(1 + r(k)) over k = 1..n, for each n up to `years`, by backward induction with quadrature."""
        reach = 9 * float(self.sd(years)) + 1e-4
        grid = np.linspace(min(self.start, self.level) - reach, max(self.start, self.level) + reach, 201)
        shocks, weights = np.polynomial.hermite_e.hermegauss(21)
        following = self.level + (grid[:, None] - self.level) * math.exp(-self.speed) + float(self.sd(1)) * shocks
        following = following.clip(grid[0], grid[-1])
        if grid[0] <= -0.95:
            raise InputError("These rates can come near −100%, where 1/(1 + r) fails. Use discounting: zero_coupon.")
        value = scipy.interpolate.CubicSpline(grid, np.ones_like(grid))
        discount = np.empty(years)
        for n in range(years):
            value = scipy.interpolate.CubicSpline(grid, value(following) / (1 + following) @ weights / weights.sum())
            discount[n] = value(self.start)
        return discount

    def paths(self, years: int, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Each path's rate and its integral at each year end, drawn exactly (Glasserman 2004, section 3.3)."""
        loading, sd = float(self._loading(1.0)), float(self.sd(1))
        shared = (self.volatility * loading) ** 2 / 2 / sd if sd else 0.0
        own = math.sqrt(max(float(self._integral_variance(1.0)) - shared**2, 0.0))
        rates, integrals = np.empty((count, years)), np.empty((count, years))
        gap = np.full(count, self.start - self.level)
        for year in range(years):
            first, second = rng.standard_normal((2, count))
            integrals[:, year] = self.level + gap * loading + shared * first + own * second
            gap = gap * math.exp(-self.speed) + sd * first
            rates[:, year] = self.level + gap
        return rates, integrals.cumsum(axis=1)

    def _loading(self, years: Floats | float) -> Floats:
        return -np.expm1(-self.speed * years) / self.speed

    def _integral_variance(self, years: Floats | float) -> Floats:
        decay, loading = self.speed * years, self._loading(years)
        closed = (years - loading - self.speed * loading**2 / 2) / self.speed**2
        # The closed form cancels to noise when reversion is slow.
        series = years**3 * (1 / 3 - decay / 4 + 7 * decay**2 / 60)
        return self.volatility**2 * np.where(decay < 1e-3, series, closed)


@dataclass(frozen=True)
class VasicekFit:
    model: Vasicek
    observations: int
    step: float
    """Years between observations."""


def mean_spacing(dates: ArrayLike) -> float:
    """The mean time between dates, in years."""
    days = np.asarray(dates, dtype="datetime64[D]").astype(np.int64)
    return float(np.ptp(days)) / (len(days) - 1) / DAYS_PER_YEAR


def fit_vasicek(rates: ArrayLike, step: float) -> VasicekFit:
    """Fit rates in date order, `step` years apart, by regressing each on the one before: the exact transition."""
    rates = np.asarray(rates, dtype=float)
    mend = "Choose another window with 'from' and 'to', or give 'parameters'."
    if len(rates) < 4 or np.ptp(rates[:-1]) == 0:
        raise InputError(f"The history is too short or too flat to fit. {mend}")
    line = scipy.stats.linregress(rates[:-1], rates[1:])
    slope = float(line.slope)
    if not 0 < slope < 1:
        raise InputError(
            f"The history shows no Vasicek mean reversion: each rate regresses on the one before with slope "
            f"{slope:.6f}, which must lie between 0 and 1. {mend}"
        )
    residuals = rates[1:] - line.intercept - slope * rates[:-1]
    speed, level = -math.log(slope) / step, float(line.intercept) / (1 - slope)
    volatility = math.sqrt(residuals @ residuals / (len(residuals) - 2) * 2 * speed / (1 - slope**2))
    if max(abs(level), volatility) >= 1:
        raise InputError(f"The fit is not credible: level {level:.0%}, volatility {volatility:.0%}. {mend}")
    return VasicekFit(Vasicek(speed=speed, level=level, volatility=volatility, start=rates[-1]), len(rates), step)
