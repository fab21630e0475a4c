"""What the stages of the financial stop loss hand on."""

import numpy as np

from ..facts import Facts
from ..rates.short_rates import Reversion
from .covariance import Covariance
from .market import Market
from .terms import ClaimsRatio, Treaty


class MarketFacts(Facts):
    treaty: Treaty
    home: str
    economies: dict[str, Reversion]
    claims: ClaimsRatio
    volatilities: list[float]
    correlations: list[list[float]]

    @property
    def market(self) -> Market:
        held = Covariance(self.treaty.factors(self.home), np.array(self.volatilities), np.array(self.correlations))
        return Market(self.treaty, self.home, self.economies, held)
