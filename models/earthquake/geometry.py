"""Places on a spherical Earth. Shapes are Shapely's, in degrees of longitude and latitude."""

import math
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats
from ..errors import InputError
from ..terms import round_up

RADIUS = 6371.0
KM_PER_DEGREE = RADIUS * math.pi / 180
MAX_GRID_POINTS = 4_000_000

Shape: TypeAlias = shapely.Geometry


def unit_vectors(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    east, north = np.radians(np.asarray(longitude, dtype=float)), np.radians(np.asarray(latitude, dtype=float))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def chord_of(km: ArrayLike) -> Floats:
    return 2 * np.sin(np.asarray(km) / (2 * RADIUS))


def km_of(chord: ArrayLike) -> Floats:
    return 2 * RADIUS * np.arcsin(np.minimum(np.asarray(chord) / 2, 1))


def distance(first: Floats, second: Floats) -> Floats:
    """The great-circle distance between unit vectors, in km."""
    return km_of(np.linalg.norm(first - second, axis=-1))


def headings(longitude: ArrayLike, latitude: ArrayLike, azimuth: ArrayLike) -> Floats:
    """Unit vectors along the ground, at an azimuth in degrees clockwise from north."""
    north = unit_vectors(longitude, np.asarray(latitude) + 90.0)
    east = np.cross(north, unit_vectors(longitude, latitude))
    angle = np.radians(np.asarray(azimuth, dtype=float))[..., None]
    return np.cos(angle) * north + np.sin(angle) * east


def moved(longitude: ArrayLike, latitude: ArrayLike, azimuth: ArrayLike, km: ArrayLike) -> tuple[Floats, Floats]:
    """Where a great circle leads. Longitudes run on past 180°, so that a shape stays in one piece."""
    angle = np.asarray(km, dtype=float)[..., None] / RADIUS
    end = np.cos(angle) * unit_vectors(longitude, latitude) + np.sin(angle) * headings(longitude, latitude, azimuth)
    turn = (np.degrees(np.arctan2(end[..., 1], end[..., 0])) - np.asarray(longitude) + 180) % 360 - 180
    return np.asarray(longitude) + turn, np.degrees(np.arcsin(end[..., 2].clip(-1, 1)))


def bearing(longitude: ArrayLike, latitude: ArrayLike, towards: Floats) -> Floats:
    east, north = ((headings(longitude, latitude, azimuth) * towards).sum(axis=-1) for azimuth in (90.0, 0.0))
    return np.degrees(np.arctan2(east, north))


def inside(shape: Shape, longitude: ArrayLike, latitude: ArrayLike) -> Flags:
    """Edges count, and so does either way of writing a longitude beyond 180°."""
    shapely.prepare(shape)
    west, _, east, _ = shape.bounds
    x = np.asarray(longitude, dtype=float)
    x = np.where(x < west, x + 360, np.where(x > east, x - 360, x))
    return shapely.intersects_xy(shape, x, np.asarray(latitude, dtype=float))


def widened(shape: Shape, km: float) -> Shape:
    """The shape with all that lies within so many km: a circle at each point of its edge, joined to the next."""
    if not km:
        return shape
    azimuths, pieces = np.linspace(0, 360, 72, endpoint=False), [shape]
    outline = shapely.segmentize(shapely.simplify(shape, km / KM_PER_DEGREE / 100), 1.0)
    for part in shapely.get_parts(outline):
        for ring in shapely.get_rings(part) if isinstance(part, shapely.Polygon) else [part]:
            x, y = shapely.get_coordinates(ring).T
            circles = np.stack(moved(x[:, None], y[:, None], azimuths, km), axis=-1)
            pairs = np.concatenate([circles, np.concatenate([circles[1:], circles[-1:]])], axis=1)
            pieces += list(shapely.convex_hull(shapely.multipoints(pairs)))
    return shapely.union_all(pieces)


def area(shape: Shape) -> float:
    """In km², by Lambert's cylindrical projection, which keeps areas."""
    fine = shapely.segmentize(shape, 0.1)
    flat = shapely.transform(fine, lambda xy: np.stack([np.radians(xy[:, 0]), np.sin(np.radians(xy[:, 1]))], axis=1))
    return RADIUS**2 * float(flat.area)


def grid(shape: Shape, spacing: float, offset: tuple[float, float] = (0.5, 0.5)) -> tuple[Floats, Floats]:
    """Points of a shape that each stand for `spacing`² km². The offset shifts them by shares of a cell."""
    step, pieces = spacing / KM_PER_DEGREE, []
    parts = shapely.get_parts(shape)
    if (count := sum(part.envelope.area for part in parts) / step**2) > MAX_GRID_POINTS:
        coarser = round_up(spacing * math.sqrt(count / MAX_GRID_POINTS))
        raise InputError(
            f"A grid of {count:,.0f} points passes the limit of {MAX_GRID_POINTS:,}. A spacing of {coarser:g} would "
            "fit."
        )
    for part in parts:
        west, south, east, north = part.bounds
        for latitude in np.arange(south + offset[1] * step, north, step):
            across = step / math.cos(math.radians(latitude))
            longitudes = np.arange(west + offset[0] * across, east, across)
            longitudes = longitudes[inside(part, longitudes, latitude)]
            pieces.append(np.stack([longitudes, np.full(len(longitudes), latitude)]))
    x, y = np.hstack([np.empty((2, 0)), *pieces])
    return (x, y) if len(x) else tuple(shapely.get_coordinates(shape.representative_point()).T)
