"""The kernels for a bond that inures to one annual cover, where each year's totals decide every scenario."""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from ..arrays import Floats, Ints
from ..contracts.kernels import finite_kernel, kernel
from ..contracts.layers import Layer, layered, of_year
from .placement import least_placements, ranked
from .scenarios import Scenarios


class AnnualTerms(NamedTuple):
    attachment: Floats
    limit: Floats
    amount: Floats
    trigger: Floats
    """By year from here on: the loss on the bond's trigger."""
    cedant: Floats
    """The cedant's loss in the bond's scope."""
    covered: Floats
    cost: Floats
    layer: Layer
    """The cover's."""

    @classmethod
    def of(cls, scenarios: Scenarios, years: Sequence[Floats], layer: Layer) -> "AnnualTerms":
        """Each kind of array would be compiled for anew, and pandas gives some that cannot be written."""
        arrays = (scenarios.attachment, scenarios.limit, scenarios.amount, *years)
        return cls(*(each if each.flags.carray else each.copy() for each in arrays), layer)  # type: ignore[call-arg, arg-type]


@finite_kernel
def _fill(terms: AnnualTerms, s: int, earlier: Floats, cost: Floats, recovery: Floats) -> None:
    """One scenario's years. `earlier` keeps what all but the last tranche pay, which the next scenario may share."""
    attachment, limit, amount, trigger, cedant, covered, before, layer = terms
    last, changed = amount.shape[1] - 1, s == 0
    for n in range(last if s else 0):
        changed |= (attachment[s, n] != attachment[s - 1, n]) | (limit[s, n] != limit[s - 1, n])
        changed |= amount[s, n] != amount[s - 1, n]
    if changed:
        for year in range(len(before)):
            earlier[year] = 0.0
        for n in range(last):
            start, width, share = attachment[s, n], limit[s, n], amount[s, n] / limit[s, n]
            for year in range(len(before)):
                earlier[year] += share * layered(trigger[year], start, width)
    start, width, share = attachment[s, last], limit[s, last], amount[s, last] / limit[s, last]
    for year in range(len(before)):
        paid = earlier[year] + share * layered(trigger[year], start, width)
        taken = min(paid, cedant[year])
        cost[year], recovery[year] = before[year] - paid, of_year(layer, covered[year] - taken, taken)


def costs_and_recoveries(terms: AnnualTerms) -> tuple[Floats, Floats]:
    """Scenarios × years: the cost after the bond, and the cover's recovery."""
    cost, recovery = (np.empty((len(terms.amount), len(terms.cost))) for _ in range(2))
    _recover(terms, cost, recovery)
    return cost, recovery


def total_recoveries(terms: AnnualTerms) -> Floats:
    return _recover(terms, *(np.empty((1, len(terms.cost))) for _ in range(2)))


@kernel
def _recover(terms: AnnualTerms, cost: Floats, recovery: Floats) -> Floats:
    """Gives each scenario's total. Arrays of one row serve for every scenario in turn."""
    totals, earlier = np.empty(len(terms.amount)), np.empty(len(terms.cost))
    for s in range(len(totals)):
        _fill(terms, s, earlier, cost[s % len(cost)], recovery[s % len(cost)])
        totals[s] = _sum(recovery[s % len(cost)])
    return totals


@numba.njit(fastmath={"reassoc"})
def _sum(values: Floats) -> float:
    total = 0.0
    for n in range(len(values)):
        total += values[n]
    return total


@kernel
def placements_and_tails(
    terms: AnnualTerms, premium: Floats, placed: float, ceilings: Floats, ranks: Ints, weights: Floats
) -> Floats:
    """Rows of the least placement, the cost at the last rank there, and that at each other rank at today's placement.

    A scenario's years stay in the processor's cache from first to last, as a batch of scenarios cannot.
    """
    limits, years = len(ranks) - 1, len(terms.cost)
    found, placement = np.empty((2 + limits, len(premium))), np.empty(1)
    cost, slope, earlier = np.empty((1, years)), np.empty((1, years)), np.empty(years)
    for s in range(len(premium)):
        drift, price = slope[0], premium[s]
        _fill(terms, s, earlier, cost[0], drift)
        for year in range(years):
            drift[year] = price - drift[year]
        found[0, s] = least_placements(cost, slope, ceilings[s : s + 1], ranks, weights, 0.0, 1.0)[0, 0]
        for n in range(limits + 1):
            placement[0] = placed if n < limits else found[0, s] if found[0, s] > 0 else 0.0
            found[2 + n if n < limits else 1, s] = ranked(cost, slope, placement, ranks[n], weights[n])[0]
    return found
