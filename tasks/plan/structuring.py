"""The stages that structure a bond."""

from collections.abc import Iterator
from typing import Any

from ...models.structuring.terms import Criteria, FactorFit, Position
from ...study.schema import Losses, Study
from ...study.structuring import PayoutFactors, Structuring
from ..stage import Setting, Stage
from .declaring import checked_input, fits_for, part, stage
from .losses import years_stage


def structuring_stages(bond: Structuring, study: Study, losses: Losses) -> Iterator[Stage]:
    book, seed, factors = "structuring.prepare", Setting("seed", study.seed), bond.payout_factors
    programme = "programme.apply" if study.programme else None
    yield stage(
        book,
        "book.prepare",
        position=part("structuring", bond, Position),
        losses=years_stage(losses),
        programme=programme,
    )
    if factors:
        yield from _market(factors, losses, seed)
    on_index = bond.trigger in ("index", "hybrid")
    if factors and on_index:
        yield from _payout_factors(bond, factors, losses)
    fitted = "structuring.payout_factors" if factors else None
    judged: dict[str, Any] = {"book": book, "criteria": part("structuring", bond, Criteria), "fits": fits_for(bond)}
    triggered = judged | (
        {"index": fitted, "trigger": Setting("structuring.trigger", bond.trigger)} if on_index else {}
    )
    bootstrap = Setting("structuring.bootstrap", bond.bootstrap)
    for search in bond.searches:
        name, terms = f"structuring.{search}", getattr(bond, search)
        sized = "structuring.capacity" if search != "capacity" and terms.capacity is None else None
        yield stage(name, f"searches.{search}", search=Setting(name, terms), sized=sized, **triggered)
        if bond.bootstrap:
            yield stage(
                f"{name}.bootstrap", "robustness.bootstrap", search=name, terms=bootstrap, seed=seed, **triggered
            )
        if bond.price_shocks and search != "stack":
            yield stage(f"{name}.shocks", "robustness.shocks", search=name, **triggered)
        if bond.frontier and search != "stack":
            yield stage(f"{name}.frontier", "robustness.frontier", search=name, **triggered)
    if bond.searches:
        others = Setting("diversification", study.diversification)
        winners = {search: f"structuring.{search}" for search in bond.searches}
        yield stage("structuring.recommend", "decision.recommend", diversification=others, **winners, **triggered)
    if factors and not on_index:
        yield from _payout_factors(bond, factors, losses)
    market = years_stage(losses, "structuring.market") if factors else None
    if factors and bond.appetite and (bond.searches or bond.multiple or bond.spread):
        yield stage("structuring.triggers", "decision.triggers", index=fitted, terms=bootstrap, seed=seed, **judged)
    if bond.reset:
        index = {"index": fitted, "market": market} if bond.trigger != "indemnity" else {}
        trigger = Setting("structuring.trigger", bond.trigger)
        yield stage(
            "structuring.reset",
            "reset.reset",
            book=book,
            terms=Setting("structuring.reset", bond.reset),
            trigger=trigger,
            **index,
        )
    if bond.searches or (factors and not bond.reset):
        yield stage(
            "structuring.term_sheet",
            "decision.term_sheet",
            recommended="structuring.recommend" if bond.searches else None,
            trigger=Setting("structuring.trigger", bond.trigger),
            peril=Setting("structuring.peril", bond.peril),
            index=fitted,
            market=market,
            **judged,
        )


def _market(factors: PayoutFactors, losses: Losses, seed: Setting) -> Iterator[Stage]:
    at, key = "structuring.market", "structuring.payout_factors.market"
    name, checked, years = years_stage(losses, at), [f"{at}.validate"], Setting("losses.years", losses.years)
    if losses.elt:
        yield from checked_input(at, "ingestion.elt", sources=Setting(key, factors.market))
        yield stage(
            name,
            "years.simulate_market",
            [*checked, "losses.validate"],
            elt=f"{at}.ingest",
            cedant="losses.ingest",
            years=years,
            sampling=Setting("losses.sampling", losses.sampling),
            seed=seed,
        )
    else:
        yield from checked_input(at, "ingestion.yelt", source=Setting(key, factors.market[0]), years=years)
        yield stage(name, "years.tabulate", checked, table=f"{at}.ingest")


def _payout_factors(bond: Structuring, factors: PayoutFactors, losses: Losses) -> Iterator[Stage]:
    at = "structuring.payout_factors"
    tables: dict[str, Any] = {"book": "structuring.prepare", "market": years_stage(losses, "structuring.market")}
    layer: Setting | str
    if factors.limit:
        layer = Setting(at, factors.model_dump(include={"attachment", "limit", "capacity"}))
    elif bond.reset:
        layer = Setting("structuring.reset", bond.reset.model_dump(include={"attachment", "limit"}))
    else:
        layer = f"structuring.{next(name for name in ('tranche', 'stack', 'capacity') if name in bond.searches)}"
    yield stage(
        at, "payout.fit", terms=part(at, factors, FactorFit), by=Setting(f"{at}.by", factors.by), layer=layer, **tables
    )
    yield stage(
        "structuring.basis_risk", "payout.basis_risk", index=at, basin=Setting(f"{at}.basin", factors.basin), **tables
    )
