"""How much of each loss is left to recover beside the bond. An indemnity bond may not take more than that."""

from functools import cached_property

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..contracts.kernels import kernel
from ..contracts.layers import excess, of_occurrence
from ..losses.years import YearLosses
from ..programme.covers import Cover
from ..programme.recoveries import apply_covers
from ..programme.windows import Occurrences
from .inuring import NET, SEEN, Inuring, subject_rows

_CLOSE = 1e-9
"""Recoveries that pass a loss by less than this share are level with it."""


def most_stacked(attachment: Floats, limit: Floats, amount: Floats) -> Floats:
    """For scenarios × tranches: the greatest share that each scenario places on any one part of a loss."""
    stacked = np.zeros(len(amount))
    for start in attachment.T:
        inside = (attachment <= start[:, None]) & (start[:, None] < (attachment + limit) * (1 - _CLOSE))
        stacked = np.maximum(stacked, (amount / limit * inside).sum(axis=1))
    return stacked


class Headroom:
    """Loss by loss, as the programme's own covers of one priority are checked."""

    def __init__(self, losses: YearLosses, inuring: Inuring) -> None:
        self._losses, self._inuring = losses, inuring
        self._reaching: dict[float, Floats] = {}

    def most_placed(self, attachment: Floats, limit: Floats, amount: Floats) -> Floats:
        """By scenario, the most of the adjusted cover that can be placed. NaN if the bond alone recovers too much."""
        most = np.full(len(amount), self.without_bond)
        doubtful = (most_stacked(attachment, limit, amount) > 1 + _CLOSE) | bool(self._inuring.beside)
        if doubtful.any():
            if (lowest := float(attachment.min())) not in self._reaching:
                self._reaching = {lowest: self._rows_above(lowest)}
            rows, aggregate = self._reaching[lowest], self._inuring.position.basis == "aggregate"
            left = _left_to_place(attachment[doubtful], limit[doubtful], amount[doubtful], rows, aggregate)
            most[doubtful] = np.minimum(most[doubtful], left)
        return most

    @cached_property
    def without_bond(self) -> float:
        """Where the adjusted cover would begin to double others of its priority. Today's placement always stands."""
        inuring, adjust, losses = self._inuring, self._inuring.adjust, self._losses
        peers = [c for c in inuring.covers if adjust and c.priority == adjust.priority and c is not adjust]
        if not adjust or not peers:
            return 1.0
        seen, left = losses.rows[SEEN].to_numpy(), losses.rows[NET].to_numpy()
        if adjust.priority > inuring.priority:
            seen = apply_covers([c for c in inuring.moving if c.priority < adjust.priority], losses, left).net
            left = apply_covers(peers, losses, seen).net
        relief = self._relief(adjust, seen)
        doubled = relief > np.maximum(left, 0) + _CLOSE * losses.loss
        return max(float((left[doubled] / relief[doubled]).min(initial=1.0)), adjust.placed)

    def _relief(self, cover: Cover, seen: Floats) -> Floats:
        return seen - apply_covers([cover.model_copy(update={"placed": 1.0})], self._losses, seen).net

    @cached_property
    def _rows(self) -> Floats:
        """Of each row that the bond sees: its year, its occurrence, what that and the year so far count for, the
        share of the row that the fixed covers leave, the share that the adjusted one takes, and the occurrence's loss.
        """
        losses, inuring = self._losses, self._inuring
        seen, adjust = losses.rows[SEEN].to_numpy(), inuring.adjust
        rows, number, year, size = Occurrences.of(inuring.position, losses, subject_rows(losses, inuring))
        taken = self._relief(adjust, seen)[rows] if adjust in inuring.beside and adjust else np.zeros(len(rows))
        counts = of_occurrence(inuring.position.event_layer, size)
        so_far = pd.Series(counts).groupby(year).cumsum().to_numpy()
        shares = (part / seen[rows] for part in (losses.rows[NET].to_numpy()[rows], taken))
        return np.column_stack([year[number], number, counts[number], so_far[number], *shares, size[number]])

    def _rows_above(self, attachment: float) -> Floats:
        return self._rows[self._rows[:, 3 if self._inuring.position.basis == "aggregate" else 2] > attachment]


@kernel
def _left_to_place(attachment: Floats, limit: Floats, amount: Floats, rows: Floats, aggregate: bool) -> Floats:
    most, used = np.ones(len(amount)), np.zeros(amount.shape[1])
    for s in range(len(amount)):
        paid = 0.0
        for row in range(len(rows)):
            counts, so_far, left, taken, size = rows[row, 2], rows[row, 3], rows[row, 4], rows[row, 5], rows[row, 6]
            if row == 0 or rows[row, 0] != rows[row - 1, 0]:
                used[:] = 0.0
            if row == 0 or rows[row, 1] != rows[row - 1, 1]:
                paid = 0.0
                for n in range(len(used)):
                    counted = (
                        excess(so_far, attachment[s, n]) if aggregate else used[n] + excess(counts, attachment[s, n])
                    )
                    reached = min(counted, limit[s, n])
                    paid += amount[s, n] / limit[s, n] * (reached - used[n])
                    used[n] = reached
            spare, close = left * size - paid, _CLOSE * so_far
            if paid > close and spare < most[s] * taken * size - close:
                if spare < -close:
                    most[s] = np.nan
                    break
                most[s] = max(spare, 0.0) / (taken * size)
    return most
