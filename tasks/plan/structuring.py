"""The stages that structure a bond."""

from collections.abc import Iterator
from typing import Any

from ...models.structuring.terms import Criteria, FactorFit, Position
from ...study.schema import Losses, Study
from ...study.structuring import PayoutFactors, Structuring
from ..stage import Setting, Stage
from .declaring import checked_input, fits_for, part, stage
from .losses import grouping_tags, years_stage


def structuring_stages(bond: Structuring, study: Study, losses: Losses) -> Iterator[Stage]:
    book, seed, factors = "structuring.prepare", Setting("seed", study.seed), bond.payout_factors
    programme = "programme.apply" if study.programme else None
    yield stage(
        book,
        "book.prepare",
        ["losses.check"],
        position=part("structuring", bond, Position),
        losses=years_stage(losses),
        programme=programme,
        overlapping=Setting("structuring.capacity", bool(bond.capacity and bond.capacity.overlapping)),
    )
    if factors:
        yield from _market(factors, losses, study)
    if (factors or bond.peril) and not losses.origin:
        yield _check(bond)
    on_index = bond.trigger in ("index", "hybrid")
    if factors and on_index:
        yield from _payout_factors(bond, factors, losses)
    fitted = "structuring.payout_factors" if factors else None
    market = years_stage(losses, "structuring.market") if factors else None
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
            drawn: dict[str, Any] = {"terms": bootstrap, "seed": seed, "sized": sized and f"{sized}.bootstrap"}
            drawn["market"] = market if on_index else None
            yield stage(f"{name}.bootstrap", "robustness.bootstrap", search=name, **drawn, **triggered)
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
    if factors and bond.appetite and (bond.searches or bond.multiple or bond.spread):
        layer = _layer(bond, factors)
        chosen = f"{layer}.bootstrap" if isinstance(layer, str) and bond.bootstrap else None
        drawn = {"terms": bootstrap, "seed": seed, "chosen": chosen, "market": market}
        yield stage("structuring.triggers", "decision.triggers", index=fitted, **drawn, **judged)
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


def _check(bond: Structuring) -> Stage:
    at, factors, named = "structuring.payout_factors", bond.payout_factors, {"peril": bond.peril}
    zones = {"reset.factors": list(bond.reset.factors)} if bond.reset and bond.reset.factors else {}
    if factors:
        named |= {"payout_factors.by": factors.by, "payout_factors.basin": factors.basin}
        zones |= {f"payout_factors.{key}": list(getattr(factors, key)) for key in ("bounds", "overrides", "exposure")}
    return stage(
        "structuring.check",
        "payout.check",
        tags=Setting("structuring", named),
        zones=Setting(at, zones),
        cedant="losses.ingest",
        market="structuring.market.ingest" if factors else None,
    )


def _market(factors: PayoutFactors, losses: Losses, study: Study) -> Iterator[Stage]:
    at, key = "structuring.market", "structuring.payout_factors.market"
    name, table, years = years_stage(losses, at), f"{at}.ingest", Setting("losses.years", losses.years)
    currency, inception = Setting("currency", study.currency), Setting("losses.inception", losses.inception)
    if losses.elt:
        yield from checked_input(at, "ingestion.elt", sources=Setting(key, factors.market), currency=currency)
    else:
        source = Setting(key, factors.market[0])
        yield from checked_input(
            at, "ingestion.yelt", source=source, years=years, currency=currency, inception=inception
        )
    named = Setting("structuring", [*grouping_tags(study), *(study.structuring.scope if study.structuring else ())])
    valid = [f"{at}.validate", "losses.validate"]
    yield stage(f"{at}.check", "scopes.check_market", valid, named=named, table=table, cedant="losses.ingest")
    if losses.elt:
        drawn = {
            "years": years,
            "sampling": Setting("losses.sampling", losses.sampling),
            "seed": Setting("seed", study.seed),
        }
        yield stage(name, "years.simulate_market", [f"{at}.check"], elt=table, cedant="losses.ingest", **drawn)
    else:
        yield stage(name, "years.tabulate", [f"{at}.check"], table=table)


def _layer(bond: Structuring, factors: PayoutFactors) -> Setting | str:
    """The layer that the factors are fitted to: as the study states it, or the search that chooses it."""
    if factors.limit:
        return Setting("structuring.payout_factors", factors.model_dump(include={"attachment", "limit", "capacity"}))
    if bond.reset:
        return Setting("structuring.reset", bond.reset.model_dump(include={"attachment", "limit"}))
    return f"structuring.{next(name for name in ('tranche', 'stack', 'capacity') if name in bond.searches)}"


def _payout_factors(bond: Structuring, factors: PayoutFactors, losses: Losses) -> Iterator[Stage]:
    at = "structuring.payout_factors"
    tables: dict[str, Any] = {"book": "structuring.prepare", "market": years_stage(losses, "structuring.market")}
    terms, by = part(at, factors, FactorFit), Setting(f"{at}.by", factors.by)
    yield stage(at, "payout.fit", terms=terms, by=by, layer=_layer(bond, factors), **tables)
    yield stage(
        "structuring.basis_risk", "payout.basis_risk", index=at, basin=Setting(f"{at}.basin", factors.basin), **tables
    )
