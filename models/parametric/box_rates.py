"""How often each box has each magnitude, from the sources' laws and shapes, which the event set only samples."""

import math

import numpy as np
import pandas as pd
import shapely

from ..arrays import Floats
from ..earthquake.geometry import Shape, equal_area, folded, lambert
from .boxes import CORNER, BoxGrid

_PLACE = ["longitude", "latitude", "depth"]
_MOST_CELLS = 200_000


def with_ranges(events: pd.DataFrame, sources: pd.DataFrame) -> pd.DataFrame:
    """Each event stands for the magnitudes of its bin, from `lower` to `upper`, with its source's slope `b`."""
    own = sources.set_index("source").loc[events["source"]]
    half = own["step"].to_numpy() / 2
    return events.assign(lower=events["magnitude"] - half, upper=events["magnitude"] + half, b=own["b"].to_numpy())


def box_rates(grid: BoxGrid, events: pd.DataFrame, sources: pd.DataFrame) -> pd.DataFrame:
    """Rates by box and range of magnitudes. Only on a fault does an event's place depend on its magnitude."""
    parts, laws = [], sources.set_index("source")
    for name, own in with_ranges(events, sources).groupby("source", sort=False):
        source = laws.loc[name]
        if source["type"] == "zone":
            even = _by_area(shapely.from_wkt(source["shape"]), grid.cell) if source["even"] else None
            # Each magnitude has its own shift of the zone's grid, so together they sample it finely.
            share = own["rate"] / own.groupby("magnitude")["rate"].transform("sum") / own["magnitude"].nunique()
            places = _merged(grid, own.assign(rate=share, depth=0.0), []) if even is None else even
            depths = pd.DataFrame({"depth": np.array(source["depths"].split(), float)})
            law = {"lower": own["lower"].min(), "upper": own["upper"].max(), "b": source["b"]}
            rate = own["rate"].sum() / len(depths)
            own = places[["longitude", "latitude"]].assign(rate=places["rate"] * rate, **law).merge(depths, "cross")
        parts.append(_merged(grid, own, ["lower", "upper", "b"]))
    table = pd.concat(parts, ignore_index=True)
    return table.assign(magnitude=(table["lower"] + table["upper"]) / 2)


def _merged(grid: BoxGrid, events: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """One row for each box, at the place of its first event."""
    groups = events.assign(**grid.corners(events)).groupby([*CORNER, *keys])
    return groups.agg(dict.fromkeys(_PLACE, "first") | {"rate": "sum"}).reset_index()[[*_PLACE, "rate", *keys]]


def _by_area(shape: Shape, cell: float) -> pd.DataFrame | None:
    """A place in each cell that the shape meets, with the cell's share of its area."""
    shape = folded(shape)
    spans = [
        (_edges(west, east, cell), _edges(south, north, cell))
        for west, south, east, north in shapely.bounds(shapely.get_parts(shape))
    ]
    if sum(len(x) * len(y) for x, y in spans) > _MOST_CELLS:
        return None
    west, south = np.unique(np.hstack([np.reshape(np.meshgrid(x, y), (2, -1)) for x, y in spans]), axis=1)
    (west, east), (south, north) = np.clip([west, west + cell], -180, 180), np.clip([south, south + cell], -90, 90)
    cells, flat = shapely.box(*lambert(west, south), *lambert(east, north)), shapely.make_valid(equal_area(shape))
    shapely.prepare(flat)
    areas = shapely.area(cells) * (within := shapely.contains(flat, cells))
    cut = shapely.intersects(flat, cells) & ~within
    areas[cut] = shapely.area(shapely.intersection(cells[cut], flat))
    places = pd.DataFrame(
        {"longitude": (west + east) / 2, "latitude": (south + north) / 2, "rate": areas / areas.sum()}
    )
    return places[places["rate"] > 1e-12]


def _edges(low: float, high: float, cell: float) -> Floats:
    return np.arange(math.floor(low / cell + 1e-9), math.ceil(high / cell - 1e-9), dtype=np.float64) * cell
