"""Whether a forecast beats a GEV that was fitted on the same past."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from ..arrays import Floats
from ..parametric.extremes import fit_gev
from ..parametric.pricing import band_chances, bands
from .record import YEAR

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


def forecast_losses(rows: pd.DataFrame, thresholds: list[float], prefix: str = "") -> pd.DataFrame:
    """Of the network's forecasts, or with the prefix `gev_` the GEV's, by the year's last day and the years ahead."""
    rows = rows.dropna(subset="outcome")
    chances = rows.filter(regex=f"^{prefix}chance_").to_numpy()
    found = losses_of(rows["outcome"].to_numpy(), rows[f"{prefix}value"].to_numpy(), chances, thresholds)
    return found.astype(float).set_index([(rows["origin"] + YEAR * rows["ahead"]).to_numpy(), rows["ahead"].to_numpy()])


def best_windows(history: pd.DataFrame) -> pd.Series:
    """By form and fold, the window that did best on the fold's own validation years, so no test year chooses one."""
    return history.groupby(["form", "known", "window"])["validation_loss"].min().unstack("window").idxmin(axis=1)


def chosen_forecasts(every: pd.DataFrame, best: pd.Series) -> pd.DataFrame:
    """The values of the best regression, with the chances of the best classifier."""
    values, chances = (
        every[every["window"] == every["known"].map(best[form])].reset_index(drop=True)
        for form in ("regression", "classification")
    )
    return chances.assign(value=values["value"]).drop(columns="window")


def scores_of(losses: pd.DataFrame) -> dict[str, float]:
    means = losses.mean().to_dict()
    return {"rmse": math.sqrt(means.pop("mse")), **means}


@dataclass(frozen=True)
class Skill:
    years: int
    p_value: float
    """Of the network's squared error being no lower, by a paired t-test against the harder of its rivals."""
    on_steps: bool
    """Whether its log loss is lower. That alone shows nothing: ignoring a rare step wins in years that miss it."""

    @classmethod
    def of(cls, network: pd.DataFrame, gev: pd.DataFrame, *rivals: pd.DataFrame) -> "Skill":
        """From the losses of each, with a row for each separate year."""
        gains = (rival["mse"] - network["mse"] for rival in (gev, *rivals))
        least = min(gain.mean() / gain.sem() if gain.sem() > 0 else -math.inf for gain in gains)
        p_value = float(scipy.stats.t.sf(least, len(network) - 1))
        return cls(len(network), p_value, bool((gev - network)["log_loss"].sum() > 0))

    @classmethod
    def of_forecasts(cls, rows: pd.DataFrame, thresholds: list[float]) -> "Skill":
        """The past's plain mean is a rival too. A heavy-tailed GEV's mean can be so far out that noise beats it."""
        plain = rows.assign(value=rows["mean_value"])
        rivals = ((rows, ""), (rows, "gev_"), (plain, ""))
        return cls.of(*(forecast_losses(own, thresholds, prefix).groupby(level=0).mean() for own, prefix in rivals))

    @property
    def on_values(self) -> bool:
        return self.p_value < LEVEL

    @property
    def shown(self) -> bool:
        return self.on_values and self.on_steps
