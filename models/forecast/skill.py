"""Whether a forecast beats a GEV that was fitted on the same past."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ..arrays import Floats
from ..extremes import fit_gev
from ..parametric.pricing import band_chances, bands

LEVEL = 0.05
_LEAST_CHANCE = 1e-3


def baseline(maxima: Floats, thresholds: Sequence[float]) -> tuple[float, Floats]:
    """The GEV's mean and its chances of the steps. The mean is of 1,000 quantiles, so a heavy tail has one too."""
    law = fit_gev(maxima).law
    return float(law.quantile((np.arange(1000) + 0.5) / 1000).mean()), band_chances(law.exceedance(thresholds))


def losses_of(outcomes: Floats, values: Floats, chances: Floats, thresholds: list[float]) -> pd.DataFrame:
    """By forecast. No chance counts as less than 1 in 1,000, or one year beyond a GEV's end would decide all."""
    step = bands(thresholds, outcomes)
    given = (chances[np.arange(len(step)), step] + _LEAST_CHANCE) / (1 + _LEAST_CHANCE * chances.shape[1])
    errors = np.abs(values - outcomes)
    return pd.DataFrame(
        {"mse": errors**2, "mae": errors, "log_loss": -np.log(given), "accuracy": chances.argmax(axis=1) == step}
    )


def scores_of(losses: pd.DataFrame) -> dict[str, float]:
    means = losses.mean().to_dict()
    return {"rmse": math.sqrt(means.pop("mse")), **means}


@dataclass(frozen=True)
class Skill:
    years: int
    p_value: float
    """Of the network's squared error being no lower, by a paired t-test."""
    on_steps: bool
    """Whether its log loss is lower. That alone shows nothing: ignoring a rare step wins in years that miss it."""

    @classmethod
    def of(cls, network: pd.DataFrame, gev: pd.DataFrame) -> "Skill":
        """From the losses of each, with a row for each separate year."""
        gain = gev - network
        error = gain["mse"].sem()
        p_value = float(scipy.stats.t.sf(gain["mse"].mean() / error, len(gain) - 1)) if error > 0 else 1.0
        return cls(len(gain), p_value, bool(gain["log_loss"].sum() > 0))

    @property
    def on_values(self) -> bool:
        return self.p_value < LEVEL

    @property
    def shown(self) -> bool:
        return self.on_values and self.on_steps
