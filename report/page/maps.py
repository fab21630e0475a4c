"""Maps drawn on plain axes of longitude and latitude, since tiles would call an outside host."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from ...models.arrays import Floats
from ...models.earthquake.geometry import Shape, east_of, western_edge
from ...store.records import Json
from . import charts

HEAT = [[0, "#fdf6e3"], [0.3, "#f7d38b"], [0.6, "#e8843a"], [0.85, "#b8362e"], [1, "#5e1224"]]


def outline(name: str, shapes: Iterable[Shape], colour: str = charts.INK, width: float = 1.0) -> charts.Trace:
    corners = [np.empty((0, 2))]
    for shape in shapes:
        for part in shapely.get_parts(shapely.simplify(shape, shape.length / 5000)):
            lines = shapely.get_rings(part) if isinstance(part, shapely.Polygon) else [part]
            corners += [np.vstack([shapely.get_coordinates(line), [np.nan, np.nan]]) for line in lines]
    x, y = np.vstack(corners).T
    trace = charts.line(name, x, y, colour, hoverinfo="skip", showlegend=bool(name))
    return trace | {"line": {"color": colour, "width": width}}


def colour_bar(title: str, **more: object) -> Json:
    return {"title": {"text": title, "side": "right"}, "thickness": 10, "outlinewidth": 0, **more}


def cells(points: pd.DataFrame, value: str, title: str, colours: object = HEAT, **more: object) -> charts.Trace:
    """Points of a regular grid, each filling its cell."""
    table = points.pivot(index="latitude", columns="longitude", values=value)
    axes = {"x": charts.numbers(table.columns), "y": charts.numbers(table.index)}
    style = {"colorscale": colours, "colorbar": colour_bar(title), "hoverongaps": False, "showlegend": False}
    rows = [charts.numbers(row) for row in table.to_numpy()]
    return {"type": "heatmap", "name": "", **axes, "z": rows, **style, **more}


def _pieces(trace: charts.Trace) -> list[Floats]:
    """A trace's longitudes, in the runs that must stay together: each point, each outline, or a whole grid."""
    x = np.array(trace["x"], dtype=float)
    if trace.get("mode") == "markers":
        return list(x[:, None])
    return [piece for piece in np.split(x, np.flatnonzero(np.isnan(x)) + 1) if len(piece)]


def _spans(trace: charts.Trace) -> Floats:
    return np.array([(np.nanmin(piece), np.nanmax(piece)) for piece in _pieces(trace)]).reshape(-1, 2)


def _turned(trace: charts.Trace, middle: float) -> charts.Trace:
    """With each piece on the side of 180° where the map is, however its longitudes were written."""
    turns = 360 * np.round((middle - _spans(trace).mean(axis=1)) / 360)
    if not turns.any():
        return trace
    return trace | {"x": charts.numbers(np.concatenate([*map(np.add, _pieces(trace), turns)]))}


def figure(traces: list[charts.Trace], framed: int = 0) -> Json:
    """A km is as long across as it is up. With `framed`, only so many of the first traces set the extent."""
    wests, easts = np.vstack([_spans(trace) for trace in traces[: framed or None]]).T
    west = western_edge(wests, easts)
    traces = [_turned(trace, (west + (east_of(west, wests) + easts - wests).max()) / 2) for trace in traces]
    x, y = (
        [value for trace in traces[: framed or None] for value in trace[axis] if value is not None] for axis in "xy"
    )
    margin = max(np.ptp(x), np.ptp(y), 0.5) * 0.04
    stretch = 1 / max(math.cos(math.radians((min(y) + max(y)) / 2)), 0.1)
    style = {"zeroline": False, "ticksuffix": "°"}
    across = charts.axis("Longitude", range=[min(x) - margin, max(x) + margin], **style)
    up = charts.axis("Latitude", range=[min(y) - margin, max(y) + margin], scaleanchor="x", scaleratio=stretch, **style)
    return charts.figure(traces, across, up, height=380)
