"""The programme in place."""

import math
from collections.abc import Iterator

from ...models.programme.covers import Cover, OccurrenceCover, QuotaShare
from ...models.wording import percent, some
from ..losses import PERIOD, curves_chart
from ..page import charts
from ..page.blocks import Block, Chart, Column, Columns, Decision, Section, Table, spell
from ..page.findings import Findings
from .tower import tower

_PROGRAMME = "programme.apply"


def decision(found: Findings) -> Decision | None:
    if not found.study.programme or found.study.structuring:
        return None
    figures = found.figures(
        "programme",
        ("net_cost.mean", "Mean net cost"),
        ("ceded_margin", "Ceded margin a year"),
        "capital",
        "diversified_capital",
    )
    capital = f", and leaves a need for {found.text('programme.capital')} of capital" * (
        "programme.capital" in found.results
    )
    headline = f"The programme cedes {found.text('programme.ceded_margin')} of margin a year{capital}."
    return Decision(headline, [], figures + found.figures("losses", ("aal", "Gross AAL")))


def sections(found: Findings) -> Iterator[Section]:
    if _PROGRAMME in found.versions:
        yield Section("Programme today", _programme(found))


def _programme(found: Findings) -> list[Block]:
    trace = found.table(_PROGRAMME, "trace").join(found.table("losses.curves", "trace").drop(columns="return_period"))
    figures = found.figures(
        "programme",
        ("net_loss.mean", "Mean net loss"),
        ("net_cost.mean", "Mean net cost"),
        ("ceded_margin", "Ceded margin, all covers"),
        "capital",
        "diversified_capital",
    )
    annual = {
        "aep": ("Gross", charts.GREY),
        "net_aep": ("Net loss", charts.BLUE),
        "net_cost": ("Net cost", charts.ORANGE),
    }
    largest = {"oep": ("Gross", charts.GREY), "net_oep": ("Net loss", charts.BLUE)}
    curves = found.table(_PROGRAMME, "curves").assign(**found.table("losses.curves", "curves")[["aep", "aep_error"]])
    names = {
        "aep": "Gross AEP",
        "net_aep": "Net AEP",
        "net_cost": "Net cost",
        "net_cost_tvar": "Net cost TVaR",
        "net_oep": "Net OEP",
    }
    return [
        "With no bond. Net cost is losses less recoveries plus premiums, and capital is its 200-year value less "
        "its mean.",
        figures,
        Chart(
            "AEP, gross and net",
            curves_chart(found, trace, annual, "Annual total"),
            "Bands are 95% sampling intervals.",
        ),
        Chart("OEP, gross and net", curves_chart(found, trace, largest, "Largest occurrence")),
        *([] if "structuring.recommended.search" in found.results else tower(found, recommended=False)),
        *_covers(found),
        Table("Net curves", curves, [PERIOD, *(Column(key, label) for key, label in names.items())]),
    ]


def _covers(found: Findings) -> list[Block]:
    if not (covers := found.study.programme):
        return []
    rows = found.table(_PROGRAMME, "covers").assign(
        priority=[c.priority for c in covers],
        terms=[_terms(found, c) for c in covers],
        placed=[c.placed for c in covers],
    )
    columns: Columns = [
        Column("name", "Cover", "text"),
        "priority",
        "terms",
        "placed",
        Column("attachment_probability", "Attaches", "percent"),
        "expected_loss",
        "expected_recovery",
        "expected_premium",
        "ceded_margin",
    ]
    note = "Amounts are for the share placed, and premiums include reinstatements."
    return [Table("Covers", rows.sort_values("priority", kind="stable"), columns, note, most=200, headline=True)]


def _terms(found: Findings, cover: Cover) -> str:
    size = percent(cover.share, 1) if isinstance(cover, QuotaShare) else found.layer(cover.attachment, cover.limit)
    parts = [f"{cover.type.replace('_', ' ').capitalize()} {size}"]
    if isinstance(cover, OccurrenceCover) and cover.limit < math.inf:
        rates = cover.reinstatements
        parts.append(
            "unlimited " * (cover.layer.annual_limit == math.inf) + "free reinstatements"
            if rates == "unlimited"
            else f"reinstated at {some(percent(r, 0) for r in rates)}"
            if rates
            else "no reinstatement"
        )
    for key in ("annual_deductible", "annual_limit", "event_deductible", "event_limit", "franchise"):
        if 0 < (value := getattr(cover, key, None) or 0) < math.inf:
            parts.append(f"{key.replace('_', ' ')} {spell(value, 'amount')}")
    if isinstance(cover.hours, dict):
        parts.append(f"hours clause: {some(f'{value} {hours}' for value, hours in cover.hours.items())}")
    elif cover.hours:
        parts.append(f"{cover.hours}-hour clause")
    parts += ["windows chosen by the cedant"] * (cover.windows == "best")
    return "; ".join(parts + [f"{tag} {some(values, 6)}" for tag, values in cover.scope.items()])
