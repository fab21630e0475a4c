"""Ground motion by Akkar, Sandıkkaya and Bommer (2014), Bull. Earthquake Eng. 12, equations 1 to 3.

It holds for magnitudes 4 to 8, up to 200 km, Vs30 from 150 to 1,200 m/s, and depths to 30 km. Motions are in g.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats
from .geometry import RADIUS, headings, unit_vectors
from .terms import Form, Mechanism, Shaking

MEASURES = {"pga": "PGA", "sa01": "SA(0.1)", "sa03": "SA(0.3)"}
RANGES = {"magnitude": (4.0, 8.0), "distance": (0.0, 200.0), "vs30": (150.0, 1200.0), "depth": (0.0, 30.0)}


class Coefficients(NamedTuple):
    a1: float
    a3: float
    a4: float
    a8: float
    a9: float
    b1: float
    b2: float
    within: float
    between: float


COEFFICIENTS: dict[Form, dict[str, Coefficients]] = {
    "akkar_2014_epicentral": {
        "pga": Coefficients(2.52977, -0.05496, -1.31001, -0.1091, 0.0937, -0.41997, -0.28846, 0.6375, 0.3581),
        "sa01": Coefficients(3.61906, -0.03936, -1.4687, -0.0749, 0.0761, -0.27064, -0.29293, 0.6851, 0.416),
        "sa03": Coefficients(2.87449, -0.08126, -1.22665, 0.0, 0.0469, -0.82609, -0.4573, 0.6897, 0.3894),
    },
    "akkar_2014_joyner_boore": {
        "pga": Coefficients(1.85329, -0.02807, -1.23452, -0.1091, 0.0937, -0.41997, -0.28846, 0.6201, 0.3501),
        "sa01": Coefficients(2.85412, -0.00925, -1.38182, -0.0749, 0.0761, -0.27064, -0.29293, 0.667, 0.4067),
        "sa03": Coefficients(2.3015, -0.05672, -1.17072, 0.0, 0.0469, -0.82609, -0.4573, 0.6599, 0.3816),
    },
}
_A2, _A5, _A6, _A7, _HINGE = 0.0029, 0.2529, 7.5, -0.5096, 6.75
_ROCK, _HARDEST, _C, _N = 750.0, 1000.0, 2.5, 3.2

STEP = 0.01
LOG_MOTIONS = np.arange(-1400, 401) * STEP
"""The grid on which laws of ln(motion) are tabulated."""


def median_motion(
    magnitude: ArrayLike,
    distance: ArrayLike,
    vs30: ArrayLike,
    mechanism: Mechanism = "strike_slip",
    measure: str = "pga",
    form: Form = "akkar_2014_epicentral",
) -> Floats:
    """The median motion in g, at a distance in km. It warns outside the model's range."""
    given = {"magnitude": magnitude, "distance": distance, "vs30": vs30}
    for name, values in given.items():
        if outside(name, values).any():
            warnings.warn(
                f"The model holds for a {name} from {RANGES[name][0]:g} to {RANGES[name][1]:g}.", stacklevel=2
            )
    magnitude, distance, vs30 = np.broadcast_arrays(*(np.asarray(values, dtype=float) for values in given.values()))
    return np.exp(_log_medians(form, [measure], magnitude, np.array(mechanism), distance**2, Soil.of(vs30))[0])


def outside(name: str, values: ArrayLike) -> np.ndarray:
    return (np.asarray(values) < RANGES[name][0]) | (np.asarray(values) > RANGES[name][1])


class Soil(NamedTuple):
    """The terms of the site response that depend on Vs30 alone."""

    linear: Floats
    stiffness: Floats

    @classmethod
    def of(cls, vs30: ArrayLike) -> "Soil":
        return cls(np.log(np.minimum(vs30, _HARDEST) / _ROCK), np.minimum(np.divide(vs30, _ROCK), 1) ** -_N)


def _log_medians(
    form: Form, measures: Sequence[str], magnitude: Floats, mechanism: np.ndarray, squared: Floats, soil: Soil
) -> list[Floats]:
    """In the precision of `squared`, and in place where it can be, since this runs for every event and site."""
    log_distance, excess, precision = np.log(squared + _A6**2), magnitude - _HINGE, squared.dtype

    def on_rock(c: Coefficients) -> Floats:
        style = c.a8 * (mechanism == "normal") + c.a9 * (mechanism == "reverse")
        size = c.a1 + np.where(excess <= 0, _A2, _A7) * excess + c.a3 * (8.5 - magnitude) ** 2
        motion = log_distance * ((c.a4 + _A5 * excess) / 2).astype(precision)
        motion += (size + style).astype(precision)
        return motion

    rock = on_rock(COEFFICIENTS[form]["pga"])
    pga, found = np.exp(rock), []
    nonlinear = np.log((pga * soil.stiffness + _C) / (pga + _C))
    for name in measures:
        c = COEFFICIENTS[form][name]
        motion = rock if name == "pga" else on_rock(c)
        motion += c.b1 * soil.linear
        motion += c.b2 * nonlinear
        found.append(motion)
    return found


class Footprints:
    """The median motion of a set's events at any sites."""

    def __init__(self, events: pd.DataFrame, shaking: Shaking) -> None:
        self.shaking, self.rates = shaking, events["rate"].to_numpy()
        self._magnitude = events["magnitude"].to_numpy()[:, None]
        self._mechanism = events["mechanism"].to_numpy(dtype="U11")[:, None]
        finite = shaking.ground_motion == "akkar_2014_joyner_boore"
        x, y = (events["centre_" * finite + axis].to_numpy() for axis in ("longitude", "latitude"))
        axes = [unit_vectors(x, y), *(headings(x, y, events["strike"] + turn) for turn in (0, 90))]
        self._ruptures = np.hstack([*axes, events[["length", "breadth"]].to_numpy() * finite / 2])

    def squared_distances(self, events: slice, places: Floats) -> np.ndarray:
        """In km² and single precision, events by sites. `places` has the sites' unit vectors as its columns."""
        found = np.empty((len(self.rates[events]), places.shape[1]), np.float32)
        _squared_distances(self._ruptures[events], places, found)
        return found

    def log_medians(self, events: slice, squared: Floats, soil: Soil, measures: Sequence[str]) -> list[Floats]:
        """For each measure, events by sites. Those out of reach are the caller's to pass over."""
        form = self.shaking.ground_motion
        return _log_medians(form, measures, self._magnitude[events], self._mechanism[events], squared, soil)


def places_of(sites: pd.DataFrame) -> Floats:
    return np.ascontiguousarray(unit_vectors(sites["longitude"], sites["latitude"]).T)


def soil_of(sites: pd.DataFrame) -> Soil:
    return Soil.of(sites["vs30"].to_numpy(dtype=np.float32))


def scatter(shaking: Shaking, measure: str, between: bool = True) -> Floats:
    """The chances of a residual on multiples of STEP, centred on 0: within the event, and between events too."""
    c = COEFFICIENTS[shaking.ground_motion][measure]
    edges, cut = (np.arange(-600, 602) - 0.5) * STEP, shaking.truncation or np.inf
    within, shared = (np.diff(scipy.stats.truncnorm.cdf(edges / sd, -cut, cut)) for sd in (c.within, c.between))
    return np.convolve(within, shared) if between else within


def between_event_terms(shaking: Shaking, chances: Floats) -> Floats:
    """The between-event terms of ln PGA that are exceeded with these chances."""
    tail = scipy.special.ndtr(-(shaking.truncation or np.inf))
    return -COEFFICIENTS[shaking.ground_motion]["pga"].between * scipy.special.ndtri(tail + chances * (1 - 2 * tail))


@numba.njit(nogil=True, cache=True)
def _squared_distances(ruptures: Floats, places: Floats, found: np.ndarray) -> None:
    x, y, z = places[0], places[1], places[2]
    for event in range(len(ruptures)):
        cx, cy, cz, ax, ay, az, bx, by, bz, half_length, half_breadth = ruptures[event]
        for site in range(len(x)):
            chord = (x[site] - cx) ** 2 + (y[site] - cy) ** 2 + (z[site] - cz) ** 2
            found[event, site] = RADIUS**2 * chord * (1 + chord * (1 / 12 + chord / 90))  # The arc's series.
        for site in range(len(x) if half_length else 0):
            along = abs(x[site] * ax + y[site] * ay + z[site] * az)
            across = abs(x[site] * bx + y[site] * by + z[site] * bz)
            if along or across:
                stretch = np.sqrt(found[event, site] / (along**2 + across**2))
                along, across = max(along * stretch - half_length, 0.0), max(across * stretch - half_breadth, 0.0)
                found[event, site] = along**2 + across**2
