"""What covers recover from a table of years."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numba
import numpy as np

from ..arrays import Flags, Floats, Ints
from ..losses.years import YearLosses
from .covers import Cover, Layer


@dataclass(frozen=True)
class Recoveries:
    annual: dict[str, Floats]
    """By cover and year, at 100%."""
    net: Floats
    """Each row's loss, less the placed recoveries."""


def apply_covers(covers: Sequence[Cover], losses: YearLosses, loss: Floats | None = None) -> Recoveries:
    """Apply covers in inuring order to the table's losses, or to `loss`, given row by row."""
    net = np.array(losses.loss if loss is None else loss)
    annual = {}
    for _, group in groupby(sorted(covers, key=lambda cover: cover.priority), key=lambda cover: cover.priority):
        together = list(group)
        seen = net.copy() if len(together) > 1 else net
        for cover in together:
            annual[cover.name] = recover(cover, losses, seen, net)
    return Recoveries({cover.name: annual[cover.name] for cover in covers}, net)


def recover(cover: Cover, losses: YearLosses, seen: Floats, net: Floats) -> Floats:
    """One cover's annual recoveries at 100% on the loss `seen`. Its placed share is taken off `net`, in place."""
    in_scope = losses.in_scope(cover.scope)
    if cover.hours is None:
        return recover_layer(cover.layer, cover.placed, losses, in_scope, seen, net)
    rows, window = _windows(losses, in_scope, cover.hours, cover.hours_by)
    kept, annual = net[rows], np.zeros(losses.years)
    _erode(cover.layer, cover.placed, losses.year_index[rows], window, in_scope[rows], seen[rows], kept, annual)
    net[rows] = kept
    return annual


def recover_layer(layer: Layer, placed: float, losses: YearLosses, rows: Flags, seen: Floats, net: Floats) -> Floats:
    """As `recover`, for bare terms on the rows marked."""
    annual = np.zeros(losses.years)
    _erode(layer, placed, losses.year_index, losses.rows["occurrence"].to_numpy(), rows, seen, net, annual)
    return annual


def _windows(losses: YearLosses, in_scope: Flags, hours: int, by: str | None) -> tuple[Ints, Ints]:
    """The rows that an hours clause groups, in the order in which their windows open, and each one's window."""
    rows = np.flatnonzero(in_scope & (losses.loss > 0))
    year = losses.year_index[rows].astype(np.int64)
    time = losses.rows["day"].to_numpy()[rows].astype(np.int64) * 24 + losses.rows["hour"].to_numpy()[rows]
    order = np.argsort(year * 10_000 + time, kind="stable")
    kind = losses.tag(by).codes[rows].astype(np.int64) if by else np.zeros(len(rows), dtype=np.int64)
    window = _open_windows(year[order], time[order], kind[order], hours)
    together = np.argsort(window, kind="stable")
    return rows[order][together], window[together]


@numba.njit(nogil=True, cache=True)
def _open_windows(year: Ints, time: Ints, kind: Ints, hours: int) -> Ints:
    opener = np.full(kind.max() + 1 if len(kind) else 0, -1)
    window = np.empty(len(year), np.int32)
    for row in range(len(year)):
        first = opener[kind[row]]
        if first < 0 or year[first] != year[row] or time[row] - time[first] >= hours:
            opener[kind[row]] = row
        window[row] = opener[kind[row]]
    return window


@numba.njit(nogil=True, cache=True)
def _erode(
    layer: Layer, placed: float, year: Ints, occurrence: Ints, covered: Flags, seen: Floats, net: Floats, annual: Floats
) -> None:
    """Run through the occurrences in date order, sharing each recovery among its rows in proportion to loss."""
    first, loss, counted, current = 0, 0.0, 0.0, -1
    for row in range(len(seen)):
        if covered[row] and seen[row] > 0:
            loss += seen[row]
        if row + 1 < len(seen) and occurrence[row + 1] == occurrence[row] and year[row + 1] == year[row]:
            continue
        if loss > layer.franchise and loss > layer.event_attachment:
            if year[row] != current:
                current, counted = year[row], 0.0
            counted += min(loss - layer.event_attachment, layer.event_limit)
            so_far = layer.share * min(max(counted - layer.annual_attachment, 0.0), layer.annual_limit)
            if so_far > annual[current]:
                relief = placed * (so_far - annual[current]) / loss
                annual[current] = so_far
                for member in range(first, row + 1):
                    if covered[member] and seen[member] > 0:
                        net[member] -= relief * seen[member]
        first, loss = row + 1, 0.0
