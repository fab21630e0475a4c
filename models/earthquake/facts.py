"""What the stages of the earthquake model hand on."""

from datetime import date

import numpy as np

from ..facts import Facts, Ingested, Seasons
from .catalogue import Record
from .markov import Chain
from .terms import DamageRatios, Defaults, Shaking


class CatalogueFacts(Ingested):
    window: tuple[date | None, date | None]
    region: str | None
    """As well-known text, like every shape here."""


class MainShockFacts(Seasons):
    record: Record
    region: str | None


class ChainFacts(Facts):
    zones: list[str]
    active: list[list[bool]]
    counts: list[list[float]]
    intervals: int

    @property
    def chain(self) -> Chain:
        return Chain(self.zones, np.array(self.active), np.array(self.counts), self.intervals)


class PortfolioFacts(Facts):
    ratios: DamageRatios
    defaults: Defaults


class MapFacts(Facts):
    outline: str | None


class OutcomeFacts(Facts):
    samples: int
    seed: int
    shaking: Shaking
