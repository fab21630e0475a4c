"""What covers recover from a table of years."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numba
import numpy as np

from ..arrays import Flags, Floats, Ints
from ..contracts.erosion import erode
from ..contracts.layers import Layer
from ..losses.years import YearLosses
from .covers import Cover
from .windows import windows


@dataclass(frozen=True)
class Recoveries:
    annual: dict[str, Floats]
    """By cover and year, at 100%."""
    net: Floats
    """Each row's loss, less the placed recoveries."""


def apply_covers(covers: Sequence[Cover], losses: YearLosses, loss: Floats | None = None) -> Recoveries:
    """Apply covers in inuring order to the table's losses, or to `loss`, given row by row."""
    net = np.array(losses.loss if loss is None else loss)
    annual: dict[str, Floats] = {}
    for _, group in groupby(sorted(covers, key=lambda cover: cover.priority), key=lambda cover: cover.priority):
        together = list(group)
        if len(together) > 1 and not any(cover.hours for cover in together):
            annual |= _recover_tower(together, losses, net)
        else:
            seen = net.copy() if len(together) > 1 else net
            annual |= {cover.name: recover(cover, losses, seen, net) for cover in together}
    return Recoveries({cover.name: annual[cover.name] for cover in covers}, net)


def _recover_tower(covers: Sequence[Cover], losses: YearLosses, net: Floats) -> dict[str, Floats]:
    """Layers that see the same loss. Few occurrences reach even the lowest, so those are found once."""
    year, occurrence = (losses.rows[key].to_numpy() for key in ("year", "occurrence"))
    lowest = min(max(cover.layer.franchise, cover.layer.event_attachment) for cover in covers)
    rows = _reaching(lowest, year, occurrence, net)
    year, occurrence, seen = year[rows] - np.int32(losses.first_year), occurrence[rows], net[rows]
    left, annual = seen.copy(), {cover.name: np.zeros(losses.years) for cover in covers}
    for cover in covers:
        covered = losses.in_scope(cover.scope)[rows] if cover.scope else np.ones(len(rows), dtype=bool)
        erode(cover.layer, cover.placed, year, occurrence, covered, seen, left, annual[cover.name])
    net[rows] = left
    return annual


def recover(cover: Cover, losses: YearLosses, seen: Floats, net: Floats) -> Floats:
    """One cover's annual recoveries at 100% on the loss `seen`. Its placed share is taken off `net`, in place."""
    in_scope = losses.in_scope(cover.scope)
    if cover.hours is None:
        return recover_layer(cover.layer, cover.placed, losses, in_scope, seen, net)
    rows, window = windows(cover, losses, in_scope, seen)
    kept, annual = net[rows], np.zeros(losses.years)
    erode(cover.layer, cover.placed, losses.year_index[rows], window, in_scope[rows], seen[rows], kept, annual)
    net[rows] = kept
    return annual


def recover_layer(layer: Layer, placed: float, losses: YearLosses, rows: Flags, seen: Floats, net: Floats) -> Floats:
    """As `recover`, for bare terms on the rows marked."""
    annual = np.zeros(losses.years)
    erode(layer, placed, losses.year_index, losses.rows["occurrence"].to_numpy(), rows, seen, net, annual)
    return annual


@numba.njit(nogil=True, cache=True)
def _reaching(level: float, year: Ints, occurrence: Ints, loss: Floats) -> Ints:
    """The rows of the occurrences whose losses add up to more than a level."""
    rows, count, first, total = np.empty(len(loss), np.int64), 0, 0, 0.0
    for row in range(len(loss)):
        total += max(loss[row], 0.0)
        if row + 1 == len(loss) or occurrence[row + 1] != occurrence[row] or year[row + 1] != year[row]:
            if total > level:
                for member in range(first, row + 1):
                    rows[count] = member
                    count += 1
            first, total = row + 1, 0.0
    return rows[:count]
