"""Hazard at sites, with no sampling (Cornell 1968): the events' rates by median motion, spread by the scatter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numba
import numpy as np
import pandas as pd

from ..arrays import Floats
from .ground_motion import LOG_MOTIONS, MEASURES, RANGES, STEP, Footprints, places_of, scatter, soil_of
from .terms import Shaking

LEVELS = (0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0)
"""The motions, in g, at which curves are stored."""

_COARSE = 4
MEDIANS = LOG_MOTIONS[::_COARSE]
_SITES, _EVENTS = 32, 2048  # A block that stays in the processor's cache.
_LOWEST, _LAST = float(MEDIANS[0]), len(MEDIANS) - 1.001
_SEARCHED = np.arange(-9.2, 3.5, 0.05)


@dataclass(frozen=True)
class SiteHazard:
    shaking: Shaking
    rates: Floats
    """By measure and site, the annual rate of events with each of the ln MEDIANS."""
    distant: Floats
    """As `rates`, for PGA from beyond the distance to which the model holds."""

    def exceedance(self, measure: str, levels: Sequence[float] = LEVELS) -> Floats:
        """Each site's annual rate of exceeding each motion."""
        return self.rates[list(MEASURES).index(measure)] @ _chances(self.shaking, measure, tuple(np.log(levels)))

    def motion(self, measure: str, return_period: float) -> Floats:
        """The motion exceeded at an annual rate of 1/`return_period`, or 0 where events are rarer than that."""
        curves = np.log(self.exceedance(measure, tuple(np.exp(_SEARCHED))).clip(1e-300) * return_period)
        after = (curves > 0).sum(axis=1).clip(1, len(_SEARCHED) - 1)
        high, low = (curves[np.arange(len(curves)), after - back] for back in (1, 0))
        share = (high / (high - low).clip(1e-300)).clip(0, 1)
        return np.where(high > 0, np.exp(_SEARCHED[after - 1] + 0.05 * share), 0.0)

    def expected(self, by_median: Floats, distant: bool = False) -> Floats:
        """Each site's annual sum of any figures that are tabulated by ln median PGA on LOG_MOTIONS."""
        return (self.distant if distant else self.rates[0]) @ by_median[::_COARSE]


def site_hazard(footprints: Footprints, sites: pd.DataFrame) -> SiteHazard:
    places = places_of(sites)
    rates = np.zeros((len(MEASURES) + 1, len(sites), len(MEDIANS)))
    reach, valid = footprints.shaking.max_distance**2, RANGES["distance"][1] ** 2
    width = max(_SITES, 32_768 // len(footprints.rates))
    for some in (slice(first, first + width) for first in range(0, len(sites), width)):
        block, soil = np.ascontiguousarray(places[:, some]), soil_of(sites.iloc[some])
        for events in (slice(first, first + _EVENTS) for first in range(0, len(footprints.rates), _EVENTS)):
            squared = footprints.squared_distances(events, block)
            if squared.min() <= reach:
                medians = footprints.log_medians(events, squared, soil, list(MEASURES))
                for n, median in enumerate(medians):
                    _tally(median, footprints.rates[events], squared, -1.0, reach, rates[n, some])
                if squared.max() > valid:
                    _tally(medians[0], footprints.rates[events], squared, valid, reach, rates[-1, some])
    return SiteHazard(footprints.shaking, rates[:-1], rates[-1])


@lru_cache(maxsize=12)
def _chances(shaking: Shaking, measure: str, levels: tuple[float, ...]) -> Floats:
    chances = scatter(shaking, measure)
    edges = (np.arange(len(chances)) - len(chances) / 2) * STEP
    return np.interp(np.array(levels) - MEDIANS[:, None], edges, np.cumsum(chances[::-1])[::-1], right=0.0)


@numba.njit(nogil=True, cache=True)
def _tally(medians: Floats, rates: Floats, squared: Floats, beyond: float, reach: float, tallies: Floats) -> None:
    """Share each event's rate between the two nearest medians."""
    lower, share = np.empty(medians.shape[1], np.uint32), np.empty((2, medians.shape[1]))
    for event in range(medians.shape[0]):
        for site in range(medians.shape[1]):  # With no branch, so that it runs on vectors.
            place = min(max((medians[event, site] - _LOWEST) * (1 / (STEP * _COARSE)), 0.0), _LAST)
            rate = rates[event] * ((beyond < squared[event, site]) & (squared[event, site] <= reach))
            lower[site] = np.int32(place)
            share[1, site] = rate * (place - np.int32(place))
            share[0, site] = rate - share[1, site]
        for site in range(medians.shape[1]):
            tallies[site, lower[site]] += share[0, site]
            tallies[site, lower[site] + 1] += share[1, site]
