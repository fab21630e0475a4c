"""The cedant's and the market's losses by zone, on the same years."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
import scipy

from ..arrays import Floats, Ints
from ..contracts.layers import Basis
from ..errors import InputError
from ..losses.curves import periods_among
from ..losses.years import YearLosses, rows_of
from ..wording import some
from .subject import TriggerLoss

Matrix: TypeAlias = "scipy.sparse.sparray"
_LEAST_CORRELATION = 0.3


@dataclass(frozen=True)
class ZoneLosses:
    """A row for each year, or on an occurrence basis for each occurrence, and a column for each zone."""

    zones: list[str]
    matrix: Matrix
    years: int
    year: Ints | None = None
    run: int = 1
    """How many years in a row depend on one another."""

    @classmethod
    def of(cls, parts: Iterable[tuple[YearLosses, Floats]], by: str, basis: Basis) -> "ZoneLosses":
        """From consecutive runs of years, each with the loss that counts on each of its rows."""
        zones: dict[str, int] = {}
        blocks, unit_years, years = [], [], 0
        for losses, loss in parts:
            rows = np.flatnonzero(loss > 0)
            tag, unit, size = losses.tag(by)[rows].remove_unused_categories(), losses.year_index[rows], losses.years
            if basis == "occurrence":
                occurrence = losses.rows["occurrence"].to_numpy()[rows]
                opens = (np.diff(unit, prepend=-1) != 0) | (np.diff(occurrence, prepend=-1) != 0)
                unit_years.append(unit[opens] + years)
                unit, size = np.cumsum(opens) - 1, int(opens.sum())
            column = np.array([zones.setdefault(name, len(zones)) for name in tag.categories], dtype=int)[tag.codes]
            blocks.append(scipy.sparse.csr_array((loss[rows], (unit, column)), shape=(size, len(zones))))
            years += losses.years
        for block in blocks:
            block.resize((block.shape[0], len(zones)))
        matrix = scipy.sparse.vstack(blocks, format="csr")[:, [zones[name] for name in sorted(zones)]]
        return cls(sorted(zones), matrix, years, np.concatenate(unit_years) if unit_years else None)

    @property
    def annual(self) -> Matrix:
        """Years × zones."""
        if self.year is None:
            return self.matrix
        count = len(self.year)
        return (
            scipy.sparse.csr_array((np.ones(count), (self.year, np.arange(count))), (self.years, count)) @ self.matrix
        )

    def trigger_loss(self, factors: Floats | float = 1.0) -> TriggerLoss:
        return TriggerLoss(self.matrix @ (factors * np.ones(len(self.zones))), self.years, self.year)

    def between(self, start: int, stop: int) -> "ZoneLosses":
        """The years from place `start` up to `stop`."""
        if self.year is None:
            return replace(self, matrix=self.matrix[start:stop], years=stop - start)
        rows = slice(*np.searchsorted(self.year, [start, stop]))
        return replace(self, matrix=self.matrix[rows], years=stop - start, year=self.year[rows] - start)

    def take(self, places: Ints) -> "ZoneLosses":
        rows, year = (places, None) if self.year is None else rows_of(self.year, places)
        return replace(self, matrix=self.matrix[rows], years=len(places), year=year)

    def slopes(self, factors: Floats, attachment: float, limit: float) -> Matrix:
        """Years × zones: how each factor moves the share of a layer that the index takes."""
        index = self.trigger_loss(factors)
        inside = index.excess(attachment) < limit
        moving = (index.loss > attachment) & (inside if self.year is None else inside[self.year])
        slopes = scipy.sparse.diags_array(moving / limit, format="csr") @ self.matrix
        return replace(self, matrix=slopes).annual

    def grouped(self, group_of: Mapping[str, str], factors: Floats | float = 1.0) -> "ZoneLosses":
        """Zones added up into coarser ones."""
        groups, column = np.unique([group_of[zone] for zone in self.zones], return_inverse=True)
        joining = scipy.sparse.csr_array((factors * np.ones(len(column)), (np.arange(len(column)), column)))
        return replace(self, zones=groups.tolist(), matrix=self.matrix @ joining)


def refuse_unknown_zones(named: Iterable[str], zones: Sequence[str], key: str) -> None:
    if unknown := [zone for zone in named if zone not in zones]:
        raise InputError(
            f"'{key}' names zones that have no losses in scope: {some(unknown)}. There are: {some(zones)}."
        )


def refuse_mismatch(cedant: ZoneLosses, market: ZoneLosses, first_year: int = 1, samples: int = 1) -> None:
    """Factors fitted on tables that do not describe the same zones and years would be quietly meaningless."""
    faults = [
        f"Zones with losses for the {has} but none for the {lacks}: {some(missing)}."
        for has, lacks, missing in (
            ("cedant", "market", sorted(set(cedant.zones) - set(market.zones))),
            ("market", "cedant", sorted(set(market.zones) - set(cedant.zones))),
        )
        if missing
    ]
    if faults:
        raise InputError(f"{' '.join(faults)} Spell them alike in both tables, or leave them out with 'scope'.")
    if not cedant.zones:
        raise InputError("Neither the cedant nor the market has a loss in scope. Widen 'scope'.")
    own, whole = cedant.annual.sum(axis=1), market.annual.sum(axis=1)
    mend = "Both tables must come from one simulation, with their years numbered alike."
    for name, other, losses, others in (("market", "cedant", whole, own), ("cedant", "market", own, whole)):
        first, last = np.flatnonzero(losses)[[0, -1]]
        # Of the other table's loss years, so many in a row would not be missed by chance.
        missed = min(max(1 - float((losses[others > 0] > 0).mean()), 0.5), 0.99)
        outside = max(periods_among(np.flatnonzero(years), samples) for years in (others[:first], others[last + 1 :]))
        if outside > np.log(1e-6) / np.log(missed):
            start, end = np.flatnonzero(others)[[0, -1]] + first_year
            raise InputError(
                f"The years do not line up: the {name}'s losses run from year {first + first_year:,} to "
                f"{last + first_year:,} and the {other}'s from {start:,} to {end:,}. {mend}"
            )
    for years in np.array_split(np.arange(len(own)), min(max(int(np.count_nonzero(own)) // (200 * samples), 1), 10)):
        correlation = pd.Series(own[years]).rank().cov(pd.Series(whole[years]).rank())
        spread = pd.Series(own[years]).rank().std() * pd.Series(whole[years]).rank().std()
        if correlation < _LEAST_CORRELATION * spread:
            raise InputError(
                f"The years do not line up: in years {years[0] + first_year:,} to {years[-1] + first_year:,} the "
                f"cedant's and the market's annual losses have a rank correlation of {correlation / spread:.2f}. {mend}"
            )
