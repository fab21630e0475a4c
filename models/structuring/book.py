"""The cedant's years as a bond sees them: all that no scenario changes, worked out once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..arrays import Floats, Ints
from ..losses.curves import periods_among
from ..losses.years import YearLosses, rows_of
from ..programme.accounts import net_cost
from ..programme.covers import Cover
from ..programme.recoveries import apply_covers, recover
from ..terms import exceeds
from .headroom import Headroom
from .seat import NET, SEEN, Seat, subject_rows
from .terms import Basis, Position, Trigger


@dataclass(frozen=True)
class Subject:
    """The losses that count toward a tranche: one for each year, or with `year`, one for each occurrence."""

    loss: Floats
    size: int
    year: Ints | None = None

    @classmethod
    def of(cls, losses: YearLosses, loss: Floats, basis: Basis) -> "Subject":
        if basis == "aggregate":
            return cls(losses.annual(loss), losses.years)
        year, totals = losses.by_occurrence(loss)
        return cls(totals, losses.years, year)

    def excess(self, attachment: float) -> Floats:
        """Each year's loss above an attachment. On either basis a tranche pays this, up to its limit."""
        above = np.where(exceeds(self.loss, attachment), self.loss - attachment, 0.0)
        return above if self.year is None else np.bincount(self.year, above, self.size).astype(np.float64)

    def take(self, places: Ints) -> "Subject":
        if self.year is None:
            return Subject(self.loss[places], len(places))
        rows, year = rows_of(self.year, places)
        return Subject(self.loss[rows], len(places), year)


@dataclass(frozen=True)
class Book:
    """Arrays by year. They may leave out years that cannot matter to a search; `years` still counts those."""

    seat: Seat
    years: int
    mean_cost: float
    cost: Floats
    """The net cost with neither the bond nor the moving covers."""
    reach: Floats
    """The most that the moving covers could recover."""
    covered: Floats
    """The loss in the moving cover's scope before the bond, where the seat is annual."""
    cedant: Subject
    rows: YearLosses | None = None
    """Where the seat is not annual: the rows, with the loss that the bond sees and that left by the fixed covers."""
    index: Subject | None = None
    trigger: Trigger = "indemnity"
    headroom: Headroom | None = None
    """Always on all the years. None where neither covers beside the bond nor overlapping classes call for it."""
    run: int = 1
    """How many years in a row depend on one another."""
    samples: int = 1
    """How many years in a row are samples of one period."""

    def on(self, trigger: Trigger, index: Subject) -> "Book":
        return replace(self, trigger=trigger, index=index)

    @property
    def subjects(self) -> list[Subject]:
        if self.trigger == "indemnity" or self.index is None:
            return [self.cedant]
        return [self.index] if self.trigger == "index" else [self.index, self.cedant]

    def excess(self, attachment: float) -> Floats:
        """A hybrid pays the lesser of the index's layer and the cedant's own."""
        first, *others = (subject.excess(attachment) for subject in self.subjects)
        return np.minimum(first, others[0]) if others else first

    def paid(self, attachment: float, limit: float) -> Floats:
        """A layer's loss by year, at 100%."""
        return np.minimum(self.excess(attachment), limit)

    def years_reaching(self, attachment: float) -> int:
        return periods_among(np.flatnonzero(self.excess(attachment)), self.samples)

    def take(self, places: Ints) -> "Book":
        return replace(
            self,
            cost=self.cost[places],
            reach=self.reach[places],
            covered=self.covered[places],
            cedant=self.cedant.take(places),
            rows=self.rows and self.rows.take(places),
            index=self.index and self.index.take(places),
        )


def at_the_bond(losses: YearLosses, seat: Seat) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For any run of years: the annual figures that a book needs, and the rows with their loss at the bond."""
    seen = apply_covers([cover for cover in seat.fixed if cover.priority < seat.priority], losses).net
    net = apply_covers([cover for cover in seat.fixed if cover.priority == seat.priority], losses, seen).net
    reach, scratch = np.zeros(losses.years), np.zeros(len(net))
    for cover in seat.moving:
        reach += recover(cover, losses, seen if cover.priority == seat.priority else net, scratch)
    covered = losses.in_scope(seat.moving[0].scope if seat.moving else {})
    annual = {
        "year": losses.year_numbers,
        "subject": losses.annual(np.maximum(seen, 0) * losses.in_scope(seat.position.scope)),
        "covered": losses.annual(np.maximum(net, 0) * covered),
        "reach": reach,
    }
    return pd.DataFrame(annual), losses.rows.assign(**{SEEN: seen, NET: net})


def assemble(seat: Seat, cost: Floats, annual: pd.DataFrame, rows: pd.DataFrame | None) -> Book:
    """A book from the tables of `at_the_bond`. An annual seat needs rows only for its headroom."""
    years = len(annual)
    losses = None if rows is None else YearLosses(rows, years, int(annual["year"].iloc[0]))
    cedant = Subject(annual["subject"].to_numpy(), years)
    if losses and seat.position.basis == "occurrence":
        cedant = Subject.of(losses, subject_rows(losses, seat), "occurrence")
    reach, covered = annual["reach"].to_numpy(), annual["covered"].to_numpy()
    replayed, headroom = None if seat.annual else losses, Headroom(losses, seat) if losses else None
    return Book(seat, years, float(cost.mean()), cost, reach, covered, cedant, replayed, headroom=headroom)


def open_book(losses: YearLosses, covers: Sequence[Cover], position: Position) -> Book:
    """The book of years held in memory."""
    seat = Seat(position, tuple(covers))
    cost = net_cost(losses.annual(), seat.fixed, apply_covers(seat.fixed, losses).annual)
    return assemble(seat, cost, *at_the_bond(losses, seat))
