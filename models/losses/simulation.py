"""Simulated years from an event loss table: Poisson arrivals, events by alias sampling, beta losses."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd

from ..arrays import Floats, Ints, gather, stream
from .draws import alias_table, draw_arrivals, draw_losses, draw_scores, spread_over_rows
from .elt import EventLossTable
from .quantiles import Quantiles
from .uniforms import lanes_of
from .years import HOURS_PER_YEAR, YearLosses

_ROWS_PER_BLOCK = 2_000_000


@dataclass(frozen=True)
class Block:
    """A run of years with random streams of its own."""

    number: int
    first_year: int
    years: int


def block_size(rows_per_year: float) -> int:
    """The years that fit in memory at once. It depends on the table alone, never on the machine."""
    size = 100_000
    while size > 1 and size * rows_per_year > _ROWS_PER_BLOCK:
        size //= 10
    return size


def blocks_of(years: int, rows_per_year: float) -> list[Block]:
    size = block_size(rows_per_year)
    return [Block(n, start + 1, min(size, years - start)) for n, start in enumerate(range(0, years, size))]


class Simulator:
    """Draws the years of one table, block by block.

    With `coupled`, or when events have several rows, losses come through a Gaussian copula in which the correlated
    part of each deviation loads on one factor per occurrence. Each row keeps its own beta law either way.
    """

    def __init__(
        self, elt: EventLossTable, seed: int, coupled: bool = False, years: int = 10**5, rates: Floats | None = None
    ) -> None:
        """`years` is about how many will be drawn in all.

        `rates` are those of the plain Poisson arrivals, for a subclass that places some events itself.
        """
        self.elt, self.seed = elt, seed
        self.coupled = (coupled or elt.zoned) and bool(elt.loading.any())
        self._quantiles = Quantiles(elt.laws, elt.rates[elt.event] * years * self.coupled)
        rates = np.where(elt.clustered, 0.0, elt.rates if rates is None else rates)
        self._alias, self._frequency = alias_table(rates), float(rates.sum())
        ids = elt.rows["event_id"]
        self._ids = ids.to_numpy() if ids.dtype.kind == "i" else pd.Categorical(ids)

    def years(self, block: Block) -> YearLosses:
        year, hour, number, event = self._arrivals(block, "losses")
        factor = self._factor(block, "losses", event) if self.coupled else None
        rows = self._rows(block, "losses", year, hour, number, event, factor)
        return YearLosses(rows, block.years, block.first_year)

    def annual(self, years: int, workers: int | None = None) -> tuple[Floats, Floats]:
        """Each year's total and largest occurrence, on threads, keeping no more than a block's losses for each."""
        with ThreadPoolExecutor(workers or numba.config.NUMBA_NUM_THREADS) as pool:
            blocks = blocks_of(years, self.elt.rows_per_year)
            total, largest = zip(*pool.map(lambda block: self.years(block).annual_and_largest(), blocks), strict=True)
        return np.concatenate(total), np.concatenate(largest)

    def years_beside(self, cedant: "Simulator", block: Block) -> YearLosses:
        """This table's losses in the cedant's years and occurrences, plus the events that spare the cedant."""
        own = self.elt.event_keys.get_indexer(cedant.elt.event_keys)
        year, hour, _, event = cedant._arrivals(block, "losses")
        shared = np.stack([year, hour, own[event]])[:, own[event] >= 0]
        shared_factor = cedant._factor(block, "losses", event)[own[event] >= 0]
        year, hour, _, event = self._arrivals(block, "market")
        alone = ~np.isin(event, own)
        factor = np.append(shared_factor, self._factor(block, "market", event)[alone])
        year, hour, event = np.hstack([shared, np.stack([year, hour, event])[:, alone]]).astype(np.int32)
        order = _by_date(year, hour)
        year, hour, event, factor = year[order], hour[order], event[order], factor[order]
        rows = self._rows(
            block, "market", year, hour, _numbers(year), event, factor if self.elt.loading.any() else None
        )
        return YearLosses(rows, block.years, block.first_year)

    def _arrivals(self, block: Block, purpose: str) -> tuple[Ints, Ints, Ints, Ints]:
        """Each occurrence's year, hour of the year, number within the year, and event."""
        expected = self._frequency * block.years
        # NumPy's large arrays come in huge pages and a kernel's own do not, which makes filling them slower.
        drawn = np.empty((4, int(expected + 12 * math.sqrt(expected)) + 50), np.int32)
        rng = stream(self.seed, f"{purpose}.arrivals", block.number)
        count = draw_arrivals(lanes_of(rng), self._frequency, self._alias, block.first_year, block.years, drawn)
        year, hour, number, event = drawn[:, :count]
        if (timing := self.elt.timing) and any(timing.variations):
            groups = timing.clustered_arrivals(self.elt.rates, self.seed, purpose, block.number, block.years)
            start = np.array([[block.first_year], [0], [0]])
            return in_date_order([np.stack([year, hour, event]), *(group + start for group in groups)])
        return year, hour, number, event

    def _factor(self, block: Block, purpose: str, event: Ints) -> Floats:
        return stream(self.seed, f"{purpose}.factor", block.number).standard_normal(len(event))

    def _independent_losses(self, block: Block, rng: np.random.Generator, row: Ints) -> Floats:
        draw_losses(lanes_of(rng), self.elt.laws, row, loss := np.empty(len(row)))
        return loss

    def _rows(
        self, block: Block, purpose: str, year: Ints, hour: Ints, number: Ints, event: Ints, factor: Floats | None
    ) -> pd.DataFrame:
        elt, row, rng = self.elt, event, stream(self.seed, f"{purpose}.severity", block.number)
        if seasonal := elt.timing and any(elt.timing.seasons) and elt.timing:
            hour, number = seasonal.in_season(hour, event), number.copy()
            number[_by_date(year, hour)] = _numbers(year)
        if elt.zoned:
            owner, row = spread_over_rows(elt.starts, event)
            year, hour, number = (gather(each, owner) for each in (year, hour, number))
            factor = None if factor is None else gather(factor, owner)
        if factor is None:
            loss = self._independent_losses(block, rng, row)
        else:
            loss = self._quantiles.at(row, draw_scores(rng, elt.loading, row, factor))
        if seasonal:
            order = np.argsort(year.astype(np.int64) * 2**31 + number, kind="stable")
            year, hour, number, row, loss = year[order], hour[order], number[order], row[order], loss[order]
        hour = hour.astype(np.int16)
        day = hour // 24
        columns = {
            "year": year,
            "day": day + 1,
            "hour": (hour - 24 * day).astype(np.int8),
            "occurrence": number,
            "event_id": gather(self._ids, row) if isinstance(self._ids, np.ndarray) else _taken(self._ids, row),
            **{tag: _taken(elt.rows[tag].array, row) for tag in elt.tags},
            "loss": loss,
        }
        return pd.DataFrame(columns, copy=False)


def _taken(labels: pd.Categorical, rows: Ints) -> pd.Categorical:
    return pd.Categorical.from_codes(gather(labels.codes, rows), dtype=labels.dtype, validate=False)


def in_date_order(parts: Sequence[Ints]) -> tuple[Ints, Ints, Ints, Ints]:
    """Occurrences that are given as rows of year, hour and event, as `_arrivals` gives them."""
    year, hour, event = np.hstack(parts).astype(np.int32)
    order = _by_date(year, hour)
    return year[order], hour[order], _numbers(year[order]), event[order]


def _by_date(year: Ints, hour: Ints) -> Ints:
    return np.argsort(year.astype(np.int64) * HOURS_PER_YEAR + hour, kind="stable")


def _numbers(year: Ints) -> Ints:
    return (np.arange(len(year)) - np.searchsorted(year, year) + 1).astype(np.int32)


def simulate_years(elt: EventLossTable, years: int, seed: int = 1) -> YearLosses:
    """All the years at once, in memory: the same years that a study with this seed simulates in chunks."""
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        parts = [
            part.rows for part in pool.map(Simulator(elt, seed, years=years).years, blocks_of(years, elt.rows_per_year))
        ]
    return YearLosses(pd.concat(parts, ignore_index=True), years)
