"""Hazard at the portfolio's sites, and on a map's grid."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np
import pandas as pd
import scipy
import shapely

from ...engine.job import Chunk, Job
from ...models.earthquake.facts import MapFacts, PortfolioFacts
from ...models.earthquake.fragility import STATES, Fragility, mean_damage
from ...models.earthquake.geometry import KM_PER_DEGREE, area, inside, km_of, together, unit_vectors, widened
from ...models.earthquake.ground_motion import MEASURES, RANGES, Footprints
from ...models.earthquake.hazard import LEVELS, SiteHazard, site_hazard
from ...models.earthquake.portfolio import COVERAGES
from ...models.earthquake.terms import Shaking
from ...models.errors import InputError
from ...models.terms import round_up
from ...models.wording import counted, percent, period_key, some
from ...store.versions import Version
from ...study.earthquake import HazardMap
from .places import shape_of

MAX_MAP_POINTS = 250_000
_SITES_PER_CHUNK = 1000


@lru_cache(maxsize=1)
def footprints_of(events: Version, shaking: Shaking) -> Footprints:
    return Footprints(events.read("events"), shaking)


def in_chunks(sites: pd.DataFrame, noun: str) -> list[tuple[str, pd.DataFrame]]:
    parts = [sites.iloc[first : first + _SITES_PER_CHUNK] for first in range(0, len(sites), _SITES_PER_CHUNK)]
    return [(f"{noun} {part.index[0] + 1:,} to {part.index[-1] + 1:,}", part) for part in parts]


def motions_of(hazard: SiteHazard, periods: Sequence[float]) -> dict[str, np.ndarray]:
    return {f"{name}_{period_key(period)}": hazard.motion(name, period) for name in MEASURES for period in periods}


def at_sites(
    job: Job, events: Version, shaking: Shaking, periods: Sequence[float], portfolio: Version[PortfolioFacts]
) -> None:
    sites = portfolio.read(
        "sites", columns=["site_id", "longitude", "latitude", "vs30", "building_class", *COVERAGES, "value"]
    )
    found = job.map(partial(_at_sites, events, shaking, periods, portfolio), in_chunks(sites, "sites")).read("sites")
    _summarise(job, "earthquake", found)
    job.report("earthquake.analytic", {"aal": found["aal"].sum()})
    if (distant := found["distant_aal"].sum()) > 0.01 * found["aal"].sum():
        job.warn(
            f"{percent(distant / found['aal'].sum(), 0)} of the ground-up AAL comes from events over "
            f"{RANGES['distance'][1]:g} km away, where the ground motion model is extrapolated."
        )


@lru_cache(maxsize=1)
def damage_tables(portfolio: Version[PortfolioFacts], shaking: Shaking) -> dict[str, np.ndarray]:
    fragility = Fragility.of(portfolio.read("fragility"))
    return dict(zip(fragility.classes, fragility.reached_by_median(shaking, between=True), strict=True))


def _at_sites(
    events: Version,
    shaking: Shaking,
    periods: Sequence[float],
    portfolio: Version[PortfolioFacts],
    chunk: Chunk,
    sites: pd.DataFrame,
) -> None:
    hazard, ratios = site_hazard(footprints_of(events, shaking), sites), portfolio.facts.ratios
    reached = np.zeros((2, len(sites), len(STATES)))
    for name, rows in sites.groupby("building_class").indices.items():
        for distant in (False, True):
            reached[int(distant), rows] = hazard.expected(damage_tables(portfolio, shaking)[name], distant)[rows]
    aal, distant_aal = np.sum(
        [sites[name].to_numpy() * mean_damage(reached, ratios.of(name)) for name in COVERAGES], axis=0
    )
    rates = {f"{state}_rate": reached[0, :, n] for n, state in enumerate(STATES)}
    chunk.write(
        "sites", sites[["site_id"]].assign(**motions_of(hazard, periods), **rates, aal=aal, distant_aal=distant_aal)
    )
    chunk.write("curves", _curves(hazard, sites[["site_id"]]))


def _curves(hazard: SiteHazard, labels: pd.DataFrame) -> pd.DataFrame:
    columns = [f"above_{level:g}g" for level in LEVELS]
    parts = (
        labels.assign(measure=name, **dict(zip(columns, hazard.exceedance(name).T, strict=True))) for name in MEASURES
    )
    return pd.concat(parts)


def _summarise(job: Job, prefix: str, motions: pd.DataFrame) -> None:
    for name in (name for name in motions if name.split("_")[0] in MEASURES):
        job.report(f"{prefix}.{name}", motions[name].agg(["min", "mean", "max"]).to_dict())


def _check_reach(job: Job, sites: pd.DataFrame, events: pd.DataFrame, shaking: Shaking) -> None:
    tree = scipy.spatial.cKDTree(
        np.unique(unit_vectors(events["longitude"], events["latitude"]), axis=0),
        balanced_tree=False,
        compact_nodes=False,
    )
    valid = min(RANGES["distance"][1], shaking.max_distance)

    def nearest(longitude: pd.Series, latitude: pd.Series) -> np.ndarray:
        return km_of(tree.query(unit_vectors(longitude, latitude), distance_upper_bound=0.2)[0])

    km = nearest(sites["longitude"], sites["latitude"])
    far = sites[km > valid]
    swapped = (km[km > valid] > shaking.max_distance) & (nearest(far["latitude"], far["longitude"]) <= valid)
    if swapped.any():
        raise InputError(
            f"The sites {some(far['site_id'][swapped], 5)} are out of every source's reach, and would be within it "
            "with longitude and latitude swapped. Swap them."
        )
    if (km > shaking.max_distance).all():
        raise InputError(f"No site lies within {shaking.max_distance:g} km of a source. Check the coordinates of both.")
    if len(far):
        job.warn(
            f"No source lies within {valid:g} km of {counted(len(far), 'site')} ({some(far['site_id'], 3)}), worth "
            f"{percent(far['value'].sum() / sites['value'].sum(), 1)} of the value. That is outside the ground motion "
            f"model's range, and beyond {shaking.max_distance:g} km they have no loss."
        )


def check(
    job: Job, events: Version, shaking: Shaking, terms: HazardMap, portfolio: Version[PortfolioFacts] | None = None
) -> None:
    """Refuse what the hazard's stages could not compute."""
    if portfolio:
        _check_reach(job, portfolio.read("sites"), events.read("events"), shaking)
    reach = list(job.warnings)
    _map_points(job, events, terms, None if terms.region else portfolio)
    job.warnings = reach  # The map's own stage warns of its region.


def on_grid(
    job: Job,
    events: Version,
    shaking: Shaking,
    periods: Sequence[float],
    terms: HazardMap,
    alone: bool,
    portfolio: Version[PortfolioFacts] | None = None,
) -> MapFacts:
    points, outline = _map_points(job, events, terms, portfolio)
    found = job.map(partial(_on_grid, events, shaking, periods), in_chunks(points, "map points")).read("grid")
    for prefix in ["earthquake.map", *["earthquake"] * alone]:
        _summarise(job, prefix, found)
    return MapFacts(outline=outline)


def _map_points(
    job: Job, events: Version, terms: HazardMap, portfolio: Version[PortfolioFacts] | None
) -> tuple[pd.DataFrame, str | None]:
    if terms.region:
        shape = shape_of(job, terms.region)
    else:
        places = (portfolio.read("sites") if portfolio else events.read("events"))[["longitude", "latitude"]]
        places = places.assign(longitude=together(places["longitude"]))
        shape = widened(shapely.MultiPoint([places.min(), places.max()]).envelope, 30).envelope
    (west, south, east, north), spacing = shape.bounds, terms.spacing or math.sqrt(area(shape) / 2000)
    rise = spacing / KM_PER_DEGREE
    run = rise / math.cos(math.radians((south + north) / 2))
    if (count := (east - west) * (north - south) / (rise * run)) > MAX_MAP_POINTS:
        coarser = round_up(spacing * math.sqrt(count / MAX_MAP_POINTS))
        raise InputError(
            f"A map of {count:,.0f} points passes the limit of {MAX_MAP_POINTS:,}. A map.spacing of {coarser:g} would "
            "fit."
        )
    x, y = (
        axis.ravel()
        for axis in np.meshgrid(np.arange(west + run / 2, east, run), np.arange(south + rise / 2, north, rise))
    )
    points = pd.DataFrame({"longitude": x, "latitude": y, "vs30": terms.vs30})[inside(shape, x, y)].reset_index(
        drop=True
    )
    if points.empty:
        raise InputError("No point of the map's grid falls in its region. Lower map.spacing.")
    return points, shapely.simplify(shape, rise / 10).wkt if terms.region else None


def _on_grid(events: Version, shaking: Shaking, periods: Sequence[float], chunk: Chunk, points: pd.DataFrame) -> None:
    hazard, places = site_hazard(footprints_of(events, shaking), points), points[["longitude", "latitude"]]
    chunk.write("grid", places.assign(**motions_of(hazard, periods)))
    chunk.write("curves", _curves(hazard, places))
