"""The stages of the losses."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ...engine.plan import Plan, checked_by, keyed, late, setting
from ...models.terms import Scope
from ...store.versions import Version
from ...study.losses import Losses, LossSource
from ...study.schema import Study
from ..earthquake.plan import EarthquakeModel, add_event_losses
from ..inputs.plan import add_input

if TYPE_CHECKING:
    from ...models.losses.facts import LossTableFacts, YearFacts
    from . import curves, ingestion, scopes, years
else:
    curves, ingestion, scopes, years = late(__package__, "curves", "ingestion", "scopes", "years")


class Years(NamedTuple):
    terms: Losses
    table: Version[LossTableFacts] | None
    """The one that was read."""
    years: Version[YearFacts]
    """Whatever takes them waits for the check of the scopes."""


def add_losses(plan: Plan, study: Study, terms: Losses, model: EarthquakeModel | None) -> Years:
    top, own = keyed("", study), keyed("losses", terms)
    periods, table = setting("losses.return_periods", terms.periods), None
    if terms.yelt or terms.elt:
        table = _add_table(
            plan, study, terms, "losses", f"losses.{'yelt' if terms.yelt else 'elt'}", terms.elt or terms.yelt
        )
    events: Version | None = table
    if model and model.exposure:
        events = add_event_losses(plan, setting("losses.basis", terms.basis or "net"), model, model.exposure, table)
    check = plan.add("losses.check", scopes.check)(
        setting("programme", _uses(study)),
        setting("structuring", study.structuring.grouping_tags if study.structuring else []),
        table,
        model.exposure.portfolio if model and model.exposure else None,
        model.events if model else None,
    )
    if terms.yelt and table:
        losses = plan.add("losses.tabulate", years.tabulate)(table)
    else:
        assert events is not None
        coupled = setting("structuring.payout_factors", bool(study.structuring and study.structuring.payout_factors))
        losses = plan.add("losses.simulate", years.simulate)(
            events, own.years, top.seed, coupled, own.sampling, model.chain if model else None
        )
        plan.add("losses.analytic", curves.analytic)(events, periods)
    measured = plan.add("losses.curves", curves.curves)(losses, periods)
    if terms.reduce:
        plan.add("losses.reduce", curves.reduce)(
            losses, setting("losses.reduce", terms.reduce), own.export, own.inception
        )
    if terms.export:
        plan.add("losses.export", curves.export)(losses, measured, own.inception)
    return Years(terms, table, checked_by(check, losses))


def add_market(
    plan: Plan, study: Study, cedant: Years, sources: tuple[LossSource, ...], named: list[str]
) -> tuple[Version[LossTableFacts], Version[YearFacts]]:
    """A market's table, and its losses in the cedant's years. `named` are the tags that the bond uses."""
    at, terms, own = "structuring.market", cedant.terms, keyed("losses", cedant.terms)
    assert cedant.table is not None
    table = _add_table(
        plan, study, terms, at, "structuring.payout_factors.market", sources if terms.elt else sources[0]
    )
    check = plan.add(f"{at}.check", scopes.check_market)(setting("structuring", named), table, cedant.table)
    if terms.yelt:
        return table, plan.add(f"{at}.tabulate", years.tabulate, check)(table)
    simulate = plan.add(f"{at}.simulate", years.simulate_market, check)
    return table, simulate(table, cedant.table, own.years, keyed("", study).seed, own.sampling)


def _add_table(
    plan: Plan, study: Study, terms: Losses, at: str, key: str, given: LossSource | tuple[LossSource, ...] | None
) -> Version[LossTableFacts]:
    currency, own = keyed("", study).currency, keyed("losses", terms)
    if isinstance(given, LossSource):
        return add_input(plan, at, ingestion.yelt)(setting(key, given), own.years, currency, own.inception)
    return add_input(plan, at, ingestion.elt)(setting(key, given or ()), currency)


def _uses(study: Study) -> list[tuple[str, Scope, bool, str | None, list[str]]]:
    """The tags that the terms name and no more, so that a change of terms leaves the check cached."""
    uses = [
        (f"programme.{c.name}", c.scope, bool(c.hours), c.hours_tag, list(c.hours) if isinstance(c.hours, dict) else [])
        for c in study.programme
        if c.scope or c.hours
    ]
    if (bond := study.structuring) and bond.scope:
        uses.append(("structuring", bond.scope, False, None, []))
    return uses
