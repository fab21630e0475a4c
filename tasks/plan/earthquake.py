"""The stages of the earthquake model."""

from collections.abc import Iterator
from typing import Any

from ...models.earthquake.terms import Preparation, Shaking
from ...study.earthquake import Earthquake
from ...study.places import Catalogue
from ...study.schema import Study
from ..stage import Setting, Stage
from .declaring import checked_input, part, stage

_TABLES = ("exposure", "accounts", "treaties", "treaty_scope", "fragility", "classes")


def earthquake_stages(model: Earthquake, study: Study) -> Iterator[Stage]:
    def setting(key: str) -> Setting:
        return Setting(f"earthquake.{key}", getattr(model, key))

    seed, shaking, shapes = Setting("seed", study.seed), part("earthquake", model, Shaking), "earthquake.sources.ingest"
    main = "earthquake.decluster" if model.catalogue else None
    tables = [key for key in _TABLES if getattr(model, key)]
    yield stage(shapes, "earthquake.sources.shapes", sources=setting("sources"))
    for key in tables:
        money = {"currency": Setting("currency", study.currency)} if key in _TABLES[:3] else {}
        yield from checked_input(f"earthquake.{key}", f"earthquake.ingestion.{key}", source=setting(key), **money)
    if model.catalogue:
        at = "earthquake.catalogue"
        yield from checked_input(at, "earthquake.places.catalogue", source=part(at, model.catalogue, Catalogue))
        terms = part(at, model.catalogue, Preparation)
        yield stage(
            "earthquake.decluster",
            "earthquake.catalogue.decluster",
            [f"{at}.validate"],
            catalogue=f"{at}.ingest",
            terms=terms,
            seed=seed,
        )
    located: dict[str, Any] = {"sources": setting("sources"), "shapes": shapes, "catalogue": main}
    yield stage("earthquake.recurrence", "earthquake.sources.recurrence", **located)
    if model.occurrence:
        yield stage("earthquake.occurrence", "earthquake.sources.occurrence", terms=setting("occurrence"), **located)
    yield stage("earthquake.events", "earthquake.sources.events", laws="earthquake.recurrence", **located)
    shaken: dict[str, Any] = {"shaking": shaking, "events": "earthquake.events"}
    portfolio = "earthquake.portfolio" if model.exposure else None
    if portfolio:
        yield stage(
            portfolio,
            "earthquake.portfolio.assemble",
            [f"earthquake.{key}.validate" for key in tables],
            defaults=setting("defaults"),
            ratios=setting("damage"),
            **{key: f"earthquake.{key}.ingest" for key in tables},
        )
    yield stage("earthquake.check", "earthquake.hazard.check", terms=setting("map"), portfolio=portfolio, **shaken)
    if portfolio:
        yield stage(
            "earthquake.hazard",
            "earthquake.hazard.at_sites",
            ["earthquake.check"],
            periods=setting("return_periods"),
            portfolio=portfolio,
            **shaken,
        )
    yield stage(
        "earthquake.map",
        "earthquake.hazard.on_grid",
        ["earthquake.check"],
        terms=setting("map"),
        periods=setting("return_periods"),
        portfolio=None if model.map.region else portfolio,
        alone=Setting("earthquake.exposure", not model.exposure),
        **shaken,
    )
    if portfolio:
        yield stage(
            "earthquake.losses",
            "earthquake.losses.sample",
            portfolio=portfolio,
            hazard="earthquake.hazard",
            samples=setting("samples"),
            marginal=setting("marginal"),
            seed=seed,
            **shaken,
        )
