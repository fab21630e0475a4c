"""Simulated years from an event loss table: Poisson arrivals, events by alias sampling, beta losses."""

import math
from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd
import scipy

from ..arrays import Floats, Ints, stream
from .elt import EventLossTable
from .years import YearLosses

_HOURS_PER_YEAR = 365 * 24
_ROWS_PER_BLOCK = 2_000_000


@dataclass(frozen=True)
class Block:
    """A run of years with random streams of its own."""

    number: int
    first_year: int
    years: int


def blocks_of(years: int, rows_per_year: float) -> list[Block]:
    """Split years into blocks that fit in memory. The size depends on the table alone, never on the machine."""
    size = 100_000
    while size > 1 and size * rows_per_year > _ROWS_PER_BLOCK:
        size //= 10
    return [Block(n, start + 1, min(size, years - start)) for n, start in enumerate(range(0, years, size))]


class Simulator:
    """Draws the years of one table, block by block.

    With `coupled`, or when events have several rows, losses come through a Gaussian copula in which the correlated
    part of each deviation loads on one factor per occurrence. Each row keeps its own beta law either way.
    """

    def __init__(self, elt: EventLossTable, seed: int, coupled: bool = False) -> None:
        self.elt, self.seed = elt, seed
        self.coupled = (coupled or elt.zoned) and bool(elt.loading.any())
        self._alias = _alias_table(elt.rates)
        ids = elt.rows["event_id"]
        self._ids = ids.to_numpy() if ids.dtype.kind == "i" else pd.Categorical(ids)

    def years(self, block: Block) -> YearLosses:
        year, hour, number, event = self._arrivals(block, "losses")
        factor = self._factor(block, "losses", len(event)) if self.coupled else None
        rows = self._rows(year, hour, number, event, factor, stream(self.seed, "losses.severity", block.number))
        return YearLosses(rows, block.years, block.first_year)

    def years_beside(self, cedant: "Simulator", block: Block) -> YearLosses:
        """This table's losses in the cedant's years and occurrences, plus the events that spare the cedant."""
        own = self.elt.event_keys.get_indexer(cedant.elt.event_keys)
        year, hour, _, event = cedant._arrivals(block, "losses")
        shared = np.stack([year, hour, own[event]])[:, own[event] >= 0]
        shared_factor = cedant._factor(block, "losses", len(event))[own[event] >= 0]
        year, hour, _, event = self._arrivals(block, "market")
        alone = ~np.isin(event, own)
        year, hour, event = np.hstack([shared, np.stack([year, hour, event])[:, alone]]).astype(np.int32)
        factor = np.append(shared_factor, self._factor(block, "market", len(alone))[alone])
        order = np.lexsort((hour, year))
        year, hour, event, factor = year[order], hour[order], event[order], factor[order]
        number = (np.arange(len(year)) - np.searchsorted(year, year) + 1).astype(np.int32)
        rng = stream(self.seed, "market.severity", block.number)
        rows = self._rows(year, hour, number, event, factor if self.elt.loading.any() else None, rng)
        return YearLosses(rows, block.years, block.first_year)

    def _arrivals(self, block: Block, purpose: str) -> tuple[Ints, Ints, Ints, Ints]:
        rng = stream(self.seed, f"{purpose}.arrivals", block.number)
        return _arrivals(rng, self.elt.frequency, self._alias, block.first_year, block.years)

    def _factor(self, block: Block, purpose: str, occurrences: int) -> Floats:
        return stream(self.seed, f"{purpose}.factor", block.number).standard_normal(occurrences)

    def _rows(
        self, year: Ints, hour: Ints, number: Ints, event: Ints, factor: Floats | None, rng: np.random.Generator
    ) -> pd.DataFrame:
        elt, row = self.elt, event
        if elt.zoned:
            counts = np.diff(elt.starts)[event]
            owner = np.repeat(np.arange(len(event)), counts)
            row = np.arange(len(owner)) + (elt.starts[event] - (np.cumsum(counts) - counts))[owner]
            year, hour, number = year[owner], hour[owner], number[owner]
            factor = None if factor is None else factor[owner]
        laws = elt.laws.take(row, axis=0)
        loss = _draw_losses(rng, laws) if factor is None else _coupled_losses(rng, laws, elt.loading[row], factor)
        day = hour // 24
        columns = {
            "year": year,
            "day": (day + 1).astype(np.int16, copy=False),
            "hour": (hour - 24 * day).astype(np.int8),
            "occurrence": number,
            "event_id": self._ids.take(row),
            **{tag: elt.rows[tag].array.take(row) for tag in elt.tags},
            "loss": loss,
        }
        return pd.DataFrame(columns, copy=False)


def simulate_years(elt: EventLossTable, years: int, seed: int = 1) -> YearLosses:
    """All the years at once, in memory: the same years that a study with this seed simulates in chunks."""
    simulator = Simulator(elt, seed)
    parts = [simulator.years(block).rows for block in blocks_of(years, elt.rows_per_year)]
    return YearLosses(pd.concat(parts, ignore_index=True), years)


def _coupled_losses(rng: np.random.Generator, laws: Floats, loading: Floats, factor: Floats) -> Floats:
    chance = scipy.special.ndtr(loading * factor + np.sqrt(1 - loading**2) * rng.standard_normal(len(laws)))
    alpha, beta, loss = laws.T.copy()
    uncertain = alpha > 0
    loss[uncertain] *= scipy.special.betaincinv(alpha[uncertain], beta[uncertain], chance[uncertain])
    return loss


@numba.njit(nogil=True, cache=True)
def _alias_table(rates: Floats) -> Floats:
    """Vose (1991). A row holds the chance of keeping its own event, and the event to take otherwise."""
    count = len(rates)
    table = np.ones((count, 2))
    table[:, 1] = np.arange(count)
    if rates.sum() == 0:
        return table
    weight = rates * (count / rates.sum())
    light, heavy = list(np.flatnonzero(weight < 1)), list(np.flatnonzero(weight >= 1))
    while light and heavy:
        small, large = light.pop(), heavy[-1]
        table[small, 0], table[small, 1] = weight[small], large
        weight[large] -= 1 - weight[small]
        if weight[large] < 1:
            light.append(heavy.pop())
    return table


@numba.njit(nogil=True, cache=True)
def _arrivals(
    rng: np.random.Generator, frequency: float, alias: Floats, first_year: int, years: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Each occurrence's year, hour of the year, number within the year, and event.

    Exponential gaps give Poisson counts and uniform dates at once, already in date order.
    """
    room = int(frequency * years + 12 * math.sqrt(frequency * years)) + 50
    year, hour, number = np.empty(room, np.int32), np.empty(room, np.int16), np.empty(room, np.int32)
    pick = np.empty(room)
    count, clock, last, within = 0, 0.0, -1, 0
    while frequency > 0:
        clock += rng.standard_exponential() / frequency
        if clock >= years:
            break
        if count == room:
            raise OverflowError("More occurrences than twelve standard deviations allow.")
        whole = int(clock)
        within = within * (whole == last) + 1
        year[count], hour[count], number[count] = first_year + whole, int((clock - whole) * _HOURS_PER_YEAR), within
        pick[count] = rng.random() * len(alias)
        count, last = count + 1, whole
    # A loop of its own lets the processor overlap the table's cache misses.
    event = np.empty(count, np.int32)
    for n in range(count):
        slot = int(pick[n])
        event[n] = slot + (pick[n] - slot >= alias[slot, 0]) * (int(alias[slot, 1]) - slot)
    return year[:count], hour[:count], number[:count], event


@numba.njit(nogil=True, cache=True)
def _draw_losses(rng: np.random.Generator, laws: Floats) -> Floats:
    loss = np.empty(len(laws))
    for n in range(len(laws)):
        alpha, beta, scale = laws[n, 0], laws[n, 1], laws[n, 2]
        loss[n] = scale * rng.beta(alpha, beta) if alpha > 0 else scale
    return loss
