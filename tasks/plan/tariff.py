"""The stages of the tariff."""

from collections.abc import Iterator
from typing import Any

from ...models.earthquake.terms import Shaking
from ...models.tariff.terms import Bands
from ...study.schema import Study
from ...study.tariff import Tariff
from ..stage import Setting, Stage
from .declaring import checked_input, part, stage


def tariff_stages(tariff: Tariff, study: Study) -> Iterator[Stage]:
    def setting(key: str) -> Setting:
        return Setting(f"tariff.{key}", getattr(tariff, key))

    rows, seed, bands = "tariff.portfolio", Setting("seed", study.seed), part("tariff", tariff, Bands)
    split: dict[str, Any] = {"bands": bands, "holdout": setting("holdout"), "seed": seed}
    sites: dict[str, Any] = {}
    if tariff.site_losses or not study.earthquake:
        yield from checked_input("tariff", "tariff.ingestion.site_losses", source=setting("site_losses"))
        yield stage("tariff.check", "tariff.portfolio.check_given", ["tariff.validate"], table="tariff.ingest", **split)
        yield stage(rows, "tariff.portfolio.given", ["tariff.check"], table="tariff.ingest", **split)
    else:
        sites = {"portfolio": "earthquake.portfolio", "hazard": "earthquake.hazard"}
        layout: dict[str, Any] = {
            "terms": setting("grid"),
            "mapped": Setting("earthquake.map.region", None if tariff.grid.region else study.earthquake.map.region),
            "bands": bands,
            "shaking": part("earthquake", study.earthquake, Shaking),
            "portfolio": sites["portfolio"],
        }
        yield stage("tariff.check", "tariff.portfolio.check_grid", **layout)
        yield stage("tariff.hazard", "tariff.portfolio.grid", ["tariff.check"], events="earthquake.events", **layout)
        yield stage(rows, "tariff.portfolio.modelled", grid="tariff.hazard", **sites | split)
    yield stage("tariff.classes", "tariff.fits.classes", portfolio=rows, most=setting("pga_classes"))
    classed, pooled = {"classes": "tariff.classes"}, {"pooled": "tariff.tweedie"}
    arguments: dict[str, dict[str, Any]] = {
        "tweedie": {**classed, "power": setting("power"), "seed": seed},
        "frequency_severity": classed,
        "zoned": {**classed, **pooled, "power": setting("power"), "seed": seed},
        "tweedie_hazard": classed | pooled,
        "network": {"terms": setting("network"), "seed": seed},
        "xgboost": {**pooled, "terms": setting("xgboost"), "seed": seed},
    }
    for name in (name for name in arguments if name in tariff.fitted):
        yield stage(f"tariff.{name}", f"tariff.fits.{name}", portfolio=rows, **arguments[name])
    if sites or tariff.mbbefd.given:
        yield stage("tariff.mbbefd", "tariff.rating.curve", terms=setting("mbbefd"), **sites)
    models = {str(name): f"tariff.{name}" for name in tariff.fitted}
    yield stage("tariff.grid", "tariff.rating.grid", portfolio=rows, **classed | models)
