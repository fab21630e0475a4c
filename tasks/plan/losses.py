"""The stages of the losses and of the programme."""

from collections.abc import Iterator

from ...study.schema import Losses, Study
from ..stage import Setting, Stage
from .declaring import checked_input, fits_for, stage


def years_stage(losses: Losses, prefix: str = "losses") -> str:
    return f"{prefix}.tabulate" if losses.yelt else f"{prefix}.simulate"


def loss_stages(losses: Losses, study: Study) -> Iterator[Stage]:
    years, periods = Setting("losses.years", losses.years), Setting("losses.return_periods", losses.periods)
    checked, name, table = ["losses.validate"], years_stage(losses), "losses.ingest"
    currency, inception = Setting("currency", study.currency), Setting("losses.inception", losses.inception)
    if losses.yelt:
        yield from checked_input(
            "losses",
            "ingestion.yelt",
            source=Setting("losses.yelt", losses.yelt),
            years=years,
            currency=currency,
            inception=inception,
        )
        yield _check(losses, study)
        yield stage(name, "years.tabulate", checked, table=table)
    else:
        if losses.elt:
            yield from checked_input(
                "losses", "ingestion.elt", sources=Setting("losses.elt", losses.elt), currency=currency
            )
        if losses.origin:
            yield stage(
                "losses.assemble",
                "earthquake.losses.assemble",
                checked if losses.elt else [],
                basis=Setting("losses.basis", losses.basis or "net"),
                modelled="earthquake.losses",
                events="earthquake.events",
                others=table if losses.elt else None,
            )
            checked, table = [], "losses.assemble"
        yield _check(losses, study)
        market = study.structuring and study.structuring.payout_factors
        chained = losses.origin and study.earthquake and study.earthquake.occurrence
        yield stage(
            name,
            "years.simulate",
            checked,
            elt=table,
            years=years,
            coupled=Setting("structuring.payout_factors", bool(market)),
            sampling=Setting("losses.sampling", losses.sampling),
            seed=Setting("seed", study.seed),
            chain="earthquake.occurrence" if chained else None,
        )
        yield stage("losses.analytic", "curves.analytic", checked, elt=table, periods=periods)
    yield stage("losses.curves", "curves.curves", losses=name, periods=periods)
    if losses.reduce:
        count, export = Setting("losses.reduce", losses.reduce), Setting("losses.export", losses.export)
        yield stage("losses.reduce", "curves.reduce", losses=name, count=count, export=export, inception=inception)
    if losses.export:
        yield stage("losses.export", "curves.export", losses=name, curves="losses.curves", inception=inception)


def _check(losses: Losses, study: Study) -> Stage:
    """It takes the tags that the terms name and no more, so that a change of terms leaves it cached."""
    uses = [
        (f"programme.{c.name}", c.scope, bool(c.hours), c.hours_tag, list(c.hours) if isinstance(c.hours, dict) else [])
        for c in study.programme
        if c.scope or c.hours
    ]
    if (bond := study.structuring) and bond.scope:
        uses.append(("structuring", bond.scope, False, None, []))
    return stage(
        "losses.check",
        "scopes.check",
        ["losses.validate"] if losses.yelt or losses.elt else [],
        uses=Setting("programme", uses),
        groups=Setting("structuring", grouping_tags(study)),
        table="losses.ingest" if losses.yelt or losses.elt else None,
        portfolio="earthquake.portfolio" if losses.origin else None,
        events="earthquake.events" if losses.origin else None,
    )


def grouping_tags(study: Study) -> list[str]:
    if not (bond := study.structuring):
        return []
    factors = bond.payout_factors
    return [name for name in (bond.peril, *((factors.by, factors.basin) if factors else ())) if name]


def programme_stages(study: Study, losses: Losses) -> Iterator[Stage]:
    yield stage(
        "programme.apply",
        "programme.apply",
        ["losses.check"],
        covers=Setting("programme", study.programme),
        periods=Setting("losses.return_periods", losses.periods),
        diversification=Setting("diversification", study.diversification),
        losses=years_stage(losses),
        fits=fits_for(*study.programme),
    )
