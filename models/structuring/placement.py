"""Net costs as lines in the placement: their value at a return period, and the least placement within limits.

Each year's net cost is a straight line in the placement, falling where the cover pays more than it costs and rising
elsewhere. The cost at a return period is the k-th highest line, which need not fall steadily, so bisection could miss
the least placement. Instead we count lines: a limit is met while fewer than k of them lie above its ceiling.
"""

import numba
import numpy as np

from ..arrays import Floats, Ints


@numba.njit(nogil=True, cache=True)
def ranked(cost: Floats, slope: Floats, placement: Floats, rank: int, weight: float) -> Floats:
    """For each scenario, weight·(the year of this rank) + (1 − weight)·(the next), at its placement."""
    found, values, scratch = np.empty(len(cost)), np.empty(cost.shape[1]), np.empty(cost.shape[1] + 1)
    for s in range(len(cost)):
        level, drift, p = cost[s], slope[s], placement[s]
        for year in range(len(values)):
            values[year] = level[year] + p * drift[year]
        found[s] = _largest(values, rank, scratch)
        if weight < 1:
            found[s] = weight * found[s] + (1 - weight) * _largest(values, rank + 1, scratch)
    return found


@numba.njit(nogil=True, cache=True)
def _largest(values: Floats, rank: int, scratch: Floats) -> float:
    """The value of a rank, from the top. Counting has no branches, so it beats a quickselect several times over."""
    low, high, inside, above = -np.inf, np.inf, len(values), 0
    pivots = values[:: len(values) // 31 + 1].copy()
    _sort(pivots)
    first, last = 0, len(pivots)
    for _ in range(24):
        if inside <= 24 or (first == last and np.isinf(high - low)):
            break
        middle = (first + last) // 2
        pivot = pivots[middle] if first < last else (low + high) / 2
        count = 0
        for n in range(len(values)):
            count += values[n] > pivot
        if count >= rank:
            low, inside, first = pivot, count - above, min(middle + 1, last)
        else:
            high, inside, above, last = pivot, inside - (count - above), count, middle
    kept = 0
    for n in range(len(values)):
        scratch[kept] = values[n]
        kept += (values[n] > low) & (values[n] <= high)
    _sort(scratch[:kept])
    return scratch[kept - (rank - above)]


@numba.njit(nogil=True, cache=True)
def _sort(values: Floats) -> None:
    """Shell's sort. These arrays are short, and NumPy's own sort takes seconds to compile."""
    gap = len(values)
    while gap > 1:
        gap = gap // 3 + 1 if gap > 32 else 1
        for n in range(gap, len(values)):
            value, at = values[n], n
            while at >= gap and values[at - gap] > value:
                values[at] = values[at - gap]
                at -= gap
            values[at] = value


@numba.njit(nogil=True, cache=True)
def _beyond(crossings: Floats, p: float) -> Floats:
    """The crossings after p, moved to the front in place."""
    kept = 0
    for crossing in crossings:
        crossings[kept] = crossing
        kept += crossing > p
    return crossings[:kept]


@numba.njit(nogil=True, cache=True)
def least_placements(
    cost: Floats, slope: Floats, ceilings: Floats, ranks: Ints, weights: Floats, start: float, end: float
) -> Floats:
    """For each scenario and case, the least p in [start, end] at which cost + p·slope meets all limits, or NaN.

    `cost` and `slope` are scenarios × years, and `ceilings` scenarios × cases × limits. No case may have a higher
    ceiling than the one before, so that each can start from the last one's answer.
    """
    scenarios, cases, limits = ceilings.shape
    found = np.full((scenarios, cases), np.nan)
    scratch = np.empty((3, cost.shape[1] + 1))
    for s in range(scenarios):
        p = start
        for case in range(cases):
            limit, met = 0, 0
            while met < limits and not np.isnan(p):
                ceiling = ceilings[s, case, limit]
                least = _least(cost[s], slope[s], ceiling, ranks[limit], weights[limit], p, end, scratch)
                met = met + 1 if least <= p + 1e-14 else 1
                p, limit = least, (limit + 1) % limits
            found[s, case] = p
    return found


@numba.njit(nogil=True, cache=True, error_model="numpy")
def _least(
    cost: Floats, slope: Floats, ceiling: float, rank: int, weight: float, p: float, end: float, scratch: Floats
) -> float:
    """The least placement from `p` on, for one limit."""
    room = rank - 1 if weight == 1 else rank
    falls, rises = scratch[0], scratch[1]
    falling = rising = 0
    for year in range(len(cost)):
        at_first, at_last = cost[year] + p * slope[year] > ceiling, cost[year] + end * slope[year] > ceiling
        falls[falling] = rises[rising] = (ceiling - cost[year]) / slope[year]
        falling += at_first & ~at_last
        rising += at_last & ~at_first
        room -= at_first & at_last
    falls, rises = falls[:falling], rises[:rising]
    while True:
        spare, crossing = room, end
        for rise in rises:
            spare -= rise < p
            crossing = min(crossing, rise if rise >= p else end)
        if spare < 0:
            return np.nan
        falls = _beyond(falls, p)
        if len(falls) > spare:
            # Nothing is feasible until all but `spare` of the falling lines have come down.
            crossing = _largest(falls, spare + 1, scratch[2])
            p, falls = min(crossing, end), _beyond(falls, crossing)
            continue
        if weight == 1 or len(falls) < spare:
            return p
        # Exactly `rank` lines lie above the ceiling until the next crossing, and interpolation decides.
        for fall in falls:
            crossing = min(crossing, fall)
        within = _least_between(cost, slope, ceiling, rank, weight, p, crossing)
        if not np.isnan(within) or p >= end:
            return within
        p = min(np.nextafter(crossing, 2.0), end)


@numba.njit(nogil=True, cache=True)
def _least_between(
    cost: Floats, slope: Floats, ceiling: float, rank: int, weight: float, p: float, end: float
) -> float:
    """Solve weight·(lowest line above the ceiling) + (1 − weight)·(highest line below it) ≤ ceiling."""
    above, count, lowest_top, highest_foot = np.empty(len(cost), np.bool_), 0, np.inf, -np.inf
    for year in range(len(cost)):
        first, last = cost[year] + p * slope[year], cost[year] + end * slope[year]
        above[year] = first + last > 2 * ceiling
        if above[year]:
            count, lowest_top = count + 1, min(lowest_top, max(first, last))
        else:
            highest_foot = max(highest_foot, min(first, last))
    if count != rank or count == len(cost):
        return np.nan
    uppers, lowers = [0] * 0, [0] * 0  # The lines that may be nearest to the ceiling, on each side.
    for year in range(len(cost)):
        first, last = cost[year] + p * slope[year], cost[year] + end * slope[year]
        if above[year] and min(first, last) <= lowest_top:
            uppers.append(year)
        elif not above[year] and max(first, last) >= highest_foot:
            lowers.append(year)
    best = np.inf
    for upper in uppers:
        since, until = p, end
        for lower in lowers:
            gap = weight * cost[upper] + (1 - weight) * cost[lower] - ceiling
            drift = weight * slope[upper] + (1 - weight) * slope[lower]
            if drift < 0:
                since = max(since, -gap / drift)
            elif drift > 0:
                until = min(until, -gap / drift)
            elif gap > 0:
                since = np.inf
        if since <= until:
            best = min(best, since)
    return best if best < np.inf else np.nan
