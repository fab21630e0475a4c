"""Regions and fault traces, from GeoJSON or from the study."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ..models.earthquake.geometry import Shape, widened
from ..models.errors import InputError
from ..models.wording import suggestion
from ..study.decoding import decode
from ..study.places import Region

MAX_BYTES = 200_000_000


def read_shape(paths: Sequence[Path], region: Region, line: bool = False) -> Shape:
    """One area, or with `line` one line."""
    origin = f"{paths[0].name}: " if paths else ""
    if paths:
        parts = [shape for path in paths for shape in _features(path, region)]
        shape = (
            shapely.line_merge(shapely.GeometryCollection(parts), directed=True) if line else shapely.union_all(parts)
        )
    elif region.points:
        kind = (
            shapely.Point
            if len(region.points) == 1
            else shapely.LineString
            if line or len(region.points) < 3
            else shapely.Polygon
        )
        shape = kind(region.points)
        if not shape.is_valid:
            raise InputError("The points cross or repeat one another. List them in order around the edge.")
    else:
        assert region.west is not None and region.east is not None
        shape = shapely.box(region.west, region.south, region.east + 360 * (region.east < region.west), region.north)
    shape = widened(shape, region.buffer)
    if line and not (isinstance(shape, shapely.LineString) and shape.length):
        raise InputError(f"{origin}A fault's trace is one unbroken line, with no buffer. Select one with 'where'.")
    if not line and not shape.area:
        raise InputError(f"{origin}The region has no area. Give a polygon, or a 'buffer' around it.")
    if line:
        x, y = shapely.get_coordinates(shape).T
        return shapely.LineString(np.column_stack([np.unwrap(x, period=360), y]))
    return shapely.union_all([part for part in shapely.get_parts(shape) if part.area])


def _features(path: Path, region: Region) -> list[Shape]:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path.name}: A GeoJSON file may hold {MAX_BYTES // 10**6} MB. Simplify it.")
    try:
        content = json.loads(decode(path.name, path.read_bytes())[0])
        features = content.get("features") or [content if "geometry" in content else {"geometry": content}]
        for name, values in region.where.items():
            features = _having(path, features, name, values)
        shapes = [shapely.force_2d(shapely.geometry.shape(f["geometry"])) for f in features if f["geometry"]]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        line = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{path.name}{line}: This is not valid GeoJSON. Export it again.") from None
    corners = shapely.get_coordinates(shapes)
    if not len(corners) or not (np.abs(corners) <= [360, 90.001]).all():
        raise InputError(f"{path.name}: It holds no shape in degrees of longitude, then latitude. Export it in WGS 84.")
    return list(shapely.make_valid(shapes))


def _having(path: Path, features: list[Any], name: str, values: Sequence[str]) -> list[Any]:
    properties = [feature.get("properties") or {} for feature in features]
    if not (known := {str(found[name]) for found in properties if name in found}):
        raise InputError(
            f"{path.name}: No feature has a '{name}'. {suggestion(name, sorted(set().union(*properties)))}"
        )
    if unknown := [value for value in values if value not in known]:
        raise InputError(
            f"{path.name}: No feature has the {name} '{unknown[0]}'. {suggestion(unknown[0], sorted(known))}"
        )
    return [feature for feature, found in zip(features, properties, strict=True) if str(found.get(name)) in values]
