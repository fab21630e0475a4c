"""The stages of the earthquake model."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Concatenate, NamedTuple, ParamSpec, TypeVar

from ...engine.job import Job
from ...engine.plan import Plan, keyed, late, part, setting
from ...models.earthquake.terms import Preparation, Shaking
from ...models.facts import Ingested
from ...store.versions import Version
from ...study.earthquake import Earthquake
from ...study.places import Catalogue
from ...study.schema import Study
from ...study.sources import Source
from ..inputs.plan import add_input

if TYPE_CHECKING:
    from ...models.earthquake.facts import ChainFacts, MainShockFacts, OutcomeFacts, PortfolioFacts
    from . import catalogue, hazard, ingestion, losses, places, portfolio, sources
else:
    catalogue, hazard, ingestion, losses, places, portfolio, sources = late(
        __package__, "catalogue", "hazard", "ingestion", "losses", "places", "portfolio", "sources"
    )


P = ParamSpec("P")
S = TypeVar("S", bound=Source)


class Exposure(NamedTuple):
    portfolio: Version[PortfolioFacts]
    hazard: Version
    losses: Version[OutcomeFacts]


class EarthquakeModel(NamedTuple):
    terms: Earthquake
    main_shocks: Version[MainShockFacts] | None
    chain: Version[ChainFacts] | None
    events: Version
    exposure: Exposure | None


def add_earthquake(plan: Plan, study: Study, terms: Earthquake) -> EarthquakeModel:
    def table(
        key: str, read: Callable[Concatenate[Job, S, P], Ingested], *more: P.args, **options: P.kwargs
    ) -> Version[Ingested] | None:
        return (
            add_input(plan, f"{at}.{key}", read)(getattr(own, key), *more, **options) if getattr(terms, key) else None
        )

    at, top, currencies = "earthquake", keyed("", study), setting("", study.currencies)
    own, shaking = keyed(at, terms), part(at, terms, Shaking)
    shapes = plan.add(f"{at}.sources.ingest", sources.shapes)(own.sources)
    sites = table("exposure", ingestion.exposure, currencies)
    accounts = table("accounts", ingestion.accounts, currencies)
    treaties, scope = table("treaties", ingestion.treaties, currencies), table("treaty_scope", ingestion.treaty_scope)
    fragility, classes = table("fragility", ingestion.fragility), table("classes", ingestion.classes)
    main = chain = insured = exposure = None
    if terms.catalogue:
        key = f"{at}.catalogue"
        read = add_input(plan, key, places.catalogue)(part(key, terms.catalogue, Catalogue))
        main = plan.add(f"{at}.decluster", catalogue.decluster)(read, part(key, terms.catalogue, Preparation), top.seed)
    laws = plan.add(f"{at}.recurrence", sources.recurrence)(own.sources, shapes, main)
    if terms.occurrence and main:
        markov = setting(f"{at}.occurrence", terms.occurrence)
        chain = plan.add(f"{at}.occurrence", sources.occurrence)(markov, own.sources, shapes, main)
    events = plan.add(f"{at}.events", sources.events)(own.sources, shapes, laws, main)
    if sites:
        insured = plan.add(f"{at}.portfolio", portfolio.assemble)(
            own.defaults, own.damage, sites, accounts, treaties, scope, fragility, classes
        )
    check = plan.add(f"{at}.check", hazard.check)(events, shaking, own.map, insured)
    if insured:
        shaken = plan.add(f"{at}.hazard", hazard.at_sites, check)(events, shaking, own.return_periods, insured)
    alone = setting(f"{at}.exposure", not terms.exposure)
    plan.add(f"{at}.map", hazard.on_grid, check)(
        events, shaking, own.return_periods, own.map, alone, None if terms.map.region else insured
    )
    if insured:
        sample = plan.add(f"{at}.losses", losses.sample)
        exposure = Exposure(
            insured, shaken, sample(events, shaking, insured, shaken, own.samples, own.marginal, top.seed)
        )
    return EarthquakeModel(terms, main, chain, events, exposure)


def add_event_losses(
    plan: Plan, basis: str, model: EarthquakeModel, exposure: Exposure, others: Version | None
) -> Version:
    return plan.add("losses.assemble", losses.assemble)(basis, exposure.losses, model.events, others)
