"""Building classes, and the chance that each reaches a damage state."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats
from .ground_motion import LOG_MOTIONS, STEP, scatter
from .terms import Shaking

STATES = ("slight", "moderate", "extensive", "complete")


@dataclass(frozen=True)
class Fragility:
    """Lognormal curves in PGA (g), by class and state."""

    classes: list[str]
    log_median: Floats
    log_sd: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Fragility":
        """From rows of `building_class`, `damage_state`, `log_median` and `log_sd`."""
        table = rows.pivot(index="building_class", columns="damage_state")
        return cls(table.index.tolist(), *(table[name][list(STATES)].to_numpy() for name in ("log_median", "log_sd")))

    def reached(self, log_pga: ArrayLike) -> Floats:
        """By class, motion and state. Published curves cross, so a state is held to the chance of the milder ones."""
        scores = (np.asarray(log_pga)[:, None] - self.log_median[:, None]) / self.log_sd[:, None]
        return np.minimum.accumulate(scipy.special.ndtr(scores), axis=-1)

    def reached_by_median(self, shaking: Shaking, between: bool) -> Floats:
        """As `reached`, for each median of LOG_MOTIONS, with the scatter about that median integrated out."""
        chances = scatter(shaking, "pga", between)
        reach = len(chances) // 2
        wider = self.reached(LOG_MOTIONS[0] + np.arange(-reach, len(LOG_MOTIONS) + reach) * STEP)
        spread = np.apply_along_axis(np.convolve, 1, wider, chances, "valid")
        return np.ascontiguousarray(np.maximum.accumulate(spread.clip(0, 1), axis=1))


def mean_damage(reached: Floats, ratios: ArrayLike) -> Floats:
    """From the chances, or rates, of reaching each state along the last axis, and what each state costs."""
    return (reached * np.diff(ratios, prepend=0.0)).sum(axis=-1)


def classify(traits: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """The class of the first row of the table that fits each `structure`, `year_built` and `storeys`, or NaN."""
    found = pd.Series(np.nan, traits.index, dtype="str")
    for rule in table.to_dict("records"):
        fits = found.isna() & (traits["structure"] == rule["structure"])
        for trait, name in (("year_built", "year"), ("storeys", "storeys")):
            fits &= ~(traits[trait] < rule.get(f"from_{name}", np.nan)) & ~(
                traits[trait] > rule.get(f"to_{name}", np.nan)
            )
        found[fits] = rule["building_class"]
    return found
