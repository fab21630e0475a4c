"""A few years, of equal weight, that keep the mean and both curves of many."""

import numpy as np
import scipy

from ..arrays import Floats, Ints

_HELD_FROM = 400
"""Years rarer than this return period are chosen to keep the mean, and the others to keep the curves."""


def reduce_years(total: Floats, largest: Floats, count: int) -> Ints:
    """The places of `count` different years, from each year's total and its largest occurrence.

    The k-th largest of the few should equal the loss at its return period among the many, on both curves. An evenly
    spaced sample says which rank of total goes with which rank of largest, and the nearest year to each pair is taken.
    """
    order = np.lexsort((-largest, -total))
    ranks = np.ceil(np.arange(1, count + 1) * len(total) / count - 1e-9).astype(int) - 1
    chosen, rare = order[ranks], max(count // _HELD_FROM, 1)
    if not (losing := int(np.count_nonzero(total[chosen]))):
        return np.sort(chosen)
    wanted = np.empty(count)
    wanted[np.argsort(-largest[chosen], kind="stable")] = np.sort(largest)[::-1][ranks]
    pool = order[: np.count_nonzero(total)]
    tree = scipy.spatial.cKDTree(np.log(np.column_stack([total[pool], largest[pool]])))
    targets, taken = np.log(np.column_stack([total[chosen], wanted])[:losing]), set[int]()
    for n, target in enumerate(targets):
        reach = 4
        while not (free := [k for k in np.atleast_1d(tree.query(target, min(reach, len(pool)))[1]) if k not in taken]):
            reach *= 4
        taken.add(free[0])
        chosen[n] = pool[free[0]]
    for curve in (total, largest) * 3:
        _polish(chosen, curve, largest if curve is total else total, np.sort(curve)[::-1][ranks], rare)
    _keep_mean(chosen, total, largest, order, rare)
    return np.sort(chosen)


def _polish(chosen: Ints, curve: Floats, other: Floats, wanted: Floats, rare: int) -> None:
    """Mend each rank that is off by swapping its year for one that fits and is alike on the other curve."""
    order = np.argsort(curve, kind="stable")
    rising, free = curve[order], np.ones(len(curve), dtype=bool)
    free[chosen] = False
    for rank in range(rare, len(chosen) // 5):
        slot = np.argpartition(-curve[chosen], rank)[rank]
        if wanted[rank] > 0 and abs(curve[chosen[slot]] / wanted[rank] - 1) > 0.005:
            near = order[slice(*np.searchsorted(rising, wanted[rank] * np.array([0.996, 1.004])))]
            if len(near := near[free[near]]):
                best = near[np.abs(other[near] - other[chosen[slot]]).argmin()]
                free[chosen[slot]], free[best], chosen[slot] = True, False, best


def _keep_mean(chosen: Ints, total: Floats, largest: Floats, order: Ints, rare: int) -> None:
    """Each year so far is the least of those that it stands for, so the rarest ones make up the difference."""
    slots = np.argsort(-total[chosen], kind="stable")[:rare]
    floor = np.sort(largest[chosen])[::-1][min(rare, len(chosen) - 1)]
    tail = order[: len(order) * rare // len(chosen)]
    for n, slot in reversed(list(enumerate(slots))):
        short = total.mean() * len(chosen) - total[chosen].sum()
        # Both years must lie beyond the part of the OEP that is held, or the swap would move it.
        alike = tail[largest[tail] > floor]
        if largest[chosen[slot]] > floor and len(alike := np.setdiff1d(alike, np.delete(chosen, slot))):
            aim = total[chosen[slot]] * (1 + short / total[chosen[slots[: n + 1]]].sum())
            chosen[slot] = alike[np.abs(total[alike] - aim).argmin()]
