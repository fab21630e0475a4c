"""The stochastic event set: each source as ruptures, with the annual rate of each."""

import math

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from ..terms import round_up
from .geometry import RADIUS, Shape, area, bearing, distance, grid, moved, unit_vectors
from .recurrence import Recurrence, rate_from_slip
from .terms import FaultSource, PointSource, SeismicSource, ZoneSource

MAX_EVENTS = 2_000_000
_LEAST_POINTS = 50
# Steps that fill a square, or a cube, evenly (Roberts 2018).
_SQUARE = 1.324717957244746 ** -np.arange(1, 3)
_CUBE = 1.220744084605759 ** -np.arange(1, 4)


def rupture_size(magnitude: float, widest: float = 20.0) -> tuple[float, float]:
    """Length and width in km. The area is that of Wells and Coppersmith (1994, table 2A, all slip types)."""
    size = 10 ** (0.91 * magnitude - 3.49)
    width = min(math.sqrt(size / 1.5), widest)
    return size / width, width


def point_events(source: PointSource) -> pd.DataFrame:
    law = Recurrence(source.rate, source.b, source.min_magnitude, source.max_magnitude)
    magnitudes, rates = law.bins(source.magnitude_step)
    return _events(source, magnitudes, rates, source.longitude, source.latitude, source.depth)


def zone_events(source: ZoneSource, law: Recurrence, shape: Shape, epicentres: Floats | None = None) -> pd.DataFrame:
    """Each magnitude has its own shift of the grid, so that no site sits on an epicentre in all of them.

    `epicentres` are unit vectors, for a smoothed zone.
    """
    magnitudes, rates = law.bins(source.magnitude_step)
    spacing, parts = min(source.spacing, math.sqrt(area(shape) / _LEAST_POINTS)), []
    _refuse_size(len(rates) * area(shape) / spacing**2, spacing)
    for n, (magnitude, rate) in enumerate(zip(magnitudes, rates, strict=True)):
        x, y = grid(shape, spacing, tuple((0.5 + n * _SQUARE) % 1))
        share = np.full(len(x), 1 / len(x))
        if source.smoothing and epicentres is not None:
            share = source.floor * share + (1 - source.floor) * _near(unit_vectors(x, y), epicentres, source.smoothing)
        turn = (np.arange(len(x))[:, None] + n * len(x)) * _SQUARE % 1
        depth = np.array(source.depth)[(turn[:, 0] * len(source.depth)).astype(int)]
        rupture = {"strike": 180 * turn[:, 1], "length": rupture_size(magnitude)[0]}
        parts.append(_events(source, magnitude, rate * share, x, y, depth, **rupture))
    return pd.concat(parts, ignore_index=True).query("rate > 0")


def _near(points: Floats, epicentres: Floats, km: float) -> Floats:
    """Each epicentre shares one unit among the points by a Gaussian kernel (Frankel 1995), so none leaks at an edge."""
    shares = np.zeros(len(points))
    for block in np.array_split(epicentres, 1 + len(points) * len(epicentres) // 2_000_000):
        shares += scipy.special.softmax((block @ points.T - 1) * (RADIUS / km) ** 2, axis=1).sum(axis=0)
    return shares / len(epicentres)


def fault_recurrence(source: FaultSource, trace: Floats) -> Recurrence:
    magnitudes = source.min_magnitude, source.max_magnitude
    moment = source.rigidity * 1e9 * fault_area(source, trace) * 1e6 * (source.slip_rate or 0) / 1e3
    return Recurrence(source.rate or rate_from_slip(moment, source.b, *magnitudes), source.b, *magnitudes)


def fault_area(source: FaultSource, trace: Floats) -> float:
    return float(_along(trace)[-1]) * _down_dip(source)


def _down_dip(source: FaultSource) -> float:
    return (source.lower_depth - source.upper_depth) / math.sin(math.radians(source.dip))


def _along(trace: Floats) -> Floats:
    places = unit_vectors(*trace.T)
    return np.append(0, np.cumsum(distance(places[1:], places[:-1])))


def fault_events(source: FaultSource, trace: Floats) -> pd.DataFrame:
    """Rectangles that float along and down the plane, each with its hypocentre somewhere on it.

    The trace, rows of longitude and latitude, is where the plane meets the surface. A rupture is straight.
    """
    along, widest, dip = _along(trace), _down_dip(source), math.radians(source.dip)
    magnitudes, rates = fault_recurrence(source, trace).bins(source.magnitude_step)
    _refuse_size(len(rates) * along[-1] * widest / source.spacing**2, source.spacing)
    count, parts = max(math.ceil(along[-1] * widest / source.spacing**2), 10), []
    for n, (magnitude, rate) in enumerate(zip(magnitudes, rates, strict=True)):
        length, width = rupture_size(magnitude, widest)
        length = min(length, along[-1])
        spots = (np.arange(count)[:, None] + n * count + 1) * _CUBE % 1
        start = (np.arange(count) + (0.5 + n * _SQUARE[0]) % 1) / count * (along[-1] - length)
        first, last = ([np.interp(km, along, axis) for axis in trace.T] for km in (start, start + length))
        strike = bearing(first[0], first[1], unit_vectors(*last))
        chord = distance(unit_vectors(*first), unit_vectors(*last))
        top = source.upper_depth / math.sin(dip) + spots[:, 0] * (widest - width)
        down = top + spots[:, 2] * width
        x, y = moved(*moved(first[0], first[1], strike, chord * spots[:, 1]), strike + 90, down * math.cos(dip))
        middle = moved(*moved(first[0], first[1], strike, chord / 2), strike + 90, (top + width / 2) * math.cos(dip))
        rupture: dict[str, ArrayLike] = {"strike": strike, "length": chord, "breadth": width * math.cos(dip)}
        centre = {"centre_longitude": middle[0], "centre_latitude": middle[1]}
        parts.append(
            _events(source, magnitude, np.full(count, rate / count), x, y, down * math.sin(dip), **rupture, **centre)
        )
    return pd.concat(parts, ignore_index=True)


def _refuse_size(events: float, spacing: float) -> None:
    if events > MAX_EVENTS:
        coarser = round_up(spacing * math.sqrt(events / MAX_EVENTS))
        raise InputError(
            f"Its {events:,.0f} events pass the limit of {MAX_EVENTS:,}. A spacing of {coarser:g} would fit."
        )


def _events(
    source: SeismicSource,
    magnitude: ArrayLike,
    rate: Floats,
    longitude: ArrayLike,
    latitude: ArrayLike,
    depth: ArrayLike,
    **rupture: ArrayLike,
) -> pd.DataFrame:
    """The rupture's columns describe its projection on the ground, which is the epicentre unless they are given."""
    columns = {"source": source.name, "rate": rate, "magnitude": magnitude, "mechanism": source.mechanism}
    place = {"longitude": longitude, "latitude": latitude, "depth": depth}
    point = {"centre_longitude": longitude, "centre_latitude": latitude, "strike": 0.0, "length": 0.0, "breadth": 0.0}
    return pd.DataFrame(columns | place | point | rupture)
