"""What covers recover from a table of years."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numba
import numpy as np

from ..arrays import Flags, Floats, Ints
from ..losses.years import YearLosses
from ..terms import ROUNDING
from .covers import Cover, Layer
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
        _erode(cover.layer, cover.placed, year, occurrence, covered, seen, left, annual[cover.name])
    net[rows] = left
    return annual


def recover(cover: Cover, losses: YearLosses, seen: Floats, net: Floats) -> Floats:
    """One cover's annual recoveries at 100% on the loss `seen`. Its placed share is taken off `net`, in place."""
    in_scope = losses.in_scope(cover.scope)
    if cover.hours is None:
        return recover_layer(cover.layer, cover.placed, losses, in_scope, seen, net)
    rows, window = windows(cover, losses, in_scope, seen)
    kept, annual = net[rows], np.zeros(losses.years)
    _erode(cover.layer, cover.placed, losses.year_index[rows], window, in_scope[rows], seen[rows], kept, annual)
    net[rows] = kept
    return annual


def recover_layer(layer: Layer, placed: float, losses: YearLosses, rows: Flags, seen: Floats, net: Floats) -> Floats:
    """As `recover`, for bare terms on the rows marked."""
    annual = np.zeros(losses.years)
    _erode(layer, placed, losses.year_index, losses.rows["occurrence"].to_numpy(), rows, seen, net, annual)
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


@numba.njit(nogil=True, cache=True)
def _erode(
    layer: Layer, placed: float, year: Ints, occurrence: Ints, covered: Flags, seen: Floats, net: Floats, annual: Floats
) -> None:
    """Run through the occurrences in date order, sharing each recovery among its rows in proportion to loss."""
    first, loss, counted, current = 0, 0.0, 0.0, -1
    event_threshold = max(layer.franchise, layer.event_attachment) * (1 + ROUNDING)
    annual_threshold = layer.annual_attachment + (layer.annual_attachment + layer.event_attachment) * ROUNDING
    for row in range(len(seen)):
        if covered[row] and seen[row] > 0:
            loss += seen[row]
        if row + 1 < len(seen) and occurrence[row + 1] == occurrence[row] and year[row + 1] == year[row]:
            continue
        if loss > event_threshold:
            if year[row] != current:
                current, counted = year[row], 0.0
            counted += min(loss - layer.event_attachment, layer.event_limit)
            so_far = layer.share * min(max(counted - layer.annual_attachment, 0.0), layer.annual_limit)
            if so_far > annual[current] and counted > annual_threshold:
                relief = placed * (so_far - annual[current]) / loss
                annual[current] = so_far
                for member in range(first, row + 1):
                    if covered[member] and seen[member] > 0:
                        left = net[member] - relief * seen[member]
                        # A loss that is recovered in full leaves nothing to pass a later attachment of 0.
                        net[member] = left if abs(left) > ROUNDING * seen[member] else 0.0
        first, loss = row + 1, 0.0
