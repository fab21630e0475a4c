"""The augmented Dickey–Fuller test, for rate histories and series of annual maxima."""

import warnings
from dataclasses import dataclass

import numpy as np
from statsmodels.tsa.stattools import adfuller

from .arrays import Floats

LEVEL = 0.05


@dataclass(frozen=True)
class DickeyFuller:
    statistic: float
    p_value: float
    lags: int

    @property
    def stationary(self) -> bool:
        return self.p_value < LEVEL


def dickey_fuller(series: Floats) -> DickeyFuller | None:
    """Test for a unit root, with a constant and lags chosen by AIC. None if the series is too short or flat."""
    if len(series) < 10 or np.ptp(series) == 0:
        return None
    with warnings.catch_warnings():
        # A series with long flat runs makes some candidate lags singular; AIC passes over those.
        warnings.simplefilter("ignore")
        statistic, p_value, lags, *_ = adfuller(series, regression="c", autolag="AIC")
    return DickeyFuller(float(statistic), float(p_value), int(lags)) if np.isfinite(statistic) else None
