"""Exceedance curves of a sample of years, with their sampling error.

Among N years the k-th largest has return period N/k, and values between are linear in the return period.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats
from ..errors import InputError

CAPITAL_RETURN_PERIOD = 200.0


@dataclass(frozen=True)
class Estimate:
    value: float
    standard_error: float


def rank_of(years: int, return_period: float) -> tuple[int, float]:
    """The rank k and the weight w with which a return period reads w·(k-th largest) + (1 − w)·(the next)."""
    if not 1 <= return_period <= years:
        raise InputError(f"A return period of {return_period:g} years cannot be read from {years:,} years.")
    exact = years / return_period
    if abs(exact - round(exact)) < 1e-9:
        return round(exact), 1.0
    rank = math.floor(exact)
    rarer, commoner = years / rank, years / (rank + 1)
    return rank, (return_period - commoner) / (rarer - commoner)


def mean_of(values: Floats | Flags, run: int = 1) -> Estimate:
    """Years may depend on one another within runs of `run`, as stratified years do."""
    mean, runs = float(values.mean()), math.ceil(len(values) / run)
    if runs < 2:
        return Estimate(mean, math.nan)
    if run == 1:
        totals = values - mean
    else:
        starts = np.arange(0, len(values), run)
        totals = np.add.reduceat(values, starts, dtype=float) - mean * np.diff(starts, append=len(values))
    return Estimate(mean, math.sqrt(float(np.square(totals).sum()) * runs / (runs - 1)) / len(values))


class ExceedanceCurve:
    """The curve of one value for every year, the years with no loss included. `run` is as for `mean_of`."""

    def __init__(self, annual: ArrayLike, run: int = 1) -> None:
        self.annual, self.run = np.asarray(annual, dtype=float), run
        self.ranked: Floats = np.sort(self.annual)[::-1]
        self.years = len(self.ranked)

    def loss(self, return_period: float) -> Estimate:
        """The loss at a return period. Its error is that of its rank, read off the curve."""
        rank, weight = rank_of(self.years, return_period)
        value = weight * self.ranked[rank - 1] + (1 - weight) * self.ranked[min(rank, self.years - 1)]
        rank_error = math.sqrt(rank * (1 - rank / self.years))
        if self.run > 1:
            rank_error = self.years * mean_of(self.annual >= self.ranked[rank - 1], self.run).standard_error
        return Estimate(float(value), self._slope(rank) * rank_error)

    def _slope(self, rank: int) -> float:
        """The fall in loss from one rank to the next."""
        reach = max(round(1.96 * math.sqrt(rank * (1 - rank / self.years))), 1)
        rarer, commoner = max(rank - reach, 1), min(rank + reach, self.years)
        return float(self.ranked[rarer - 1] - self.ranked[commoner - 1]) / max(commoner - rarer, 1)

    def tvar(self, return_period: float) -> Estimate:
        """The mean of the years at or beyond a return period, with the error of Manistre and Hancock (2005)."""
        rank, weight = rank_of(self.years, return_period)
        tail = self.ranked[:rank]
        value = weight * tail.mean() + (1 - weight) * self.ranked[: rank + 1].mean()
        if rank == 1:
            return Estimate(float(value), math.nan)
        if self.run > 1:
            excess = mean_of((self.annual - tail[-1]).clip(0), self.run)
            return Estimate(float(value), excess.standard_error * self.years / rank)
        variance = tail.var(ddof=1) + (1 - rank / self.years) * (tail.mean() - tail[-1]) ** 2
        return Estimate(float(value), math.sqrt(variance / rank))

    def capital(self) -> Estimate:
        """The 200-year value less the mean. The two move together, which lessens the error of their difference."""
        tail, mean = self.loss(CAPITAL_RETURN_PERIOD), mean_of(self.ranked)
        if self.run > 1:
            rank = rank_of(self.years, CAPITAL_RETURN_PERIOD)[0]
            influence = self._slope(rank) * self.years * (self.annual >= self.ranked[rank - 1]) - self.annual
            return Estimate(tail.value - mean.value, mean_of(influence, self.run).standard_error)
        chance, sd = 1 / CAPITAL_RETURN_PERIOD, float(self.ranked.std())
        excess = self.tvar(CAPITAL_RETURN_PERIOD).value - mean.value
        correlation = min(excess * math.sqrt(chance / (1 - chance)) / sd, 1.0) if sd else 0.0
        a, b = tail.standard_error, mean.standard_error
        return Estimate(tail.value - mean.value, math.sqrt(max(a * a + b * b - 2 * correlation * a * b, 0.0)))

    def drawing_periods(self, points: int = 80) -> list[float]:
        """Return periods that trace the curve, up to the rarest that ten years still support."""
        rarest = min(max(self.years / 10, min(self.years, 10)), 1000)
        return [float(period) for period in np.geomspace(min(1.25, rarest), rarest, points).clip(1, self.years)]
