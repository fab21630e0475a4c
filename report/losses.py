"""The gross losses and the programme in place."""

import math
from collections.abc import Iterator

import pandas as pd

from ..models.programme.covers import Cover, OccurrenceCover, QuotaShare
from ..models.wording import counted, percent, some
from . import charts
from .blocks import Block, Chart, Column, Section, Table, spell
from .findings import Findings
from .tower import tower

_PROGRAMME = "programme.apply"
_PERIOD = Column("return_period", "Return period", "count")


def sections(found: Findings) -> Iterator[Section]:
    if _PROGRAMME in found.versions:
        yield Section("Programme today", _programme(found))
    if found.study.losses:
        yield Section("Gross losses", _gross(found))


def _curves(found: Findings, trace: pd.DataFrame, shown: dict[str, tuple[str, str]], title: str) -> dict:
    scale, periods, traces = charts.Scale.of(trace[list(shown)], found.currency), trace["return_period"], []
    for key, (name, colour) in shown.items():
        margin = 1.96 * trace[f"{key}_error"]
        traces += [
            charts.band(periods, scale(trace[key] - margin), scale(trace[key] + margin), colour),
            charts.line(name, periods, scale(trace[key]), colour),
        ]
    return charts.figure(traces, charts.period_axis(), scale.axis(title, rangemode="tozero"))


def _gross(found: Findings) -> list[Block]:
    table, simulated = found.table("losses.curves", "curves"), "losses.analytic" in found.versions
    text = f"{found.results['losses.years']:,} years, as given in the year-event table."
    figure = _curves(
        found,
        found.table("losses.curves", "trace"),
        {"aep": ("AEP", charts.BLUE), "oep": ("OEP", charts.GREEN)},
        "Loss",
    )
    note = "AEP is the year's total and OEP its largest occurrence. TVaR is the mean at and beyond the return period."
    if simulated:
        exact = found.table("losses.analytic", "curves")
        table = table.assign(exact_aep=exact["aep"], exact_oep=exact["oep"])
        text = (
            f"{found.results['losses.years']:,} years, simulated from "
            f"{counted(found.results['losses.events'], 'event')}."
        )
        note += (
            " The analytic values come from the ELT with no simulation: the OEP in closed form, the AEP by Fourier "
            "transform."
        )
        note += (
            " They take each event's zones as one beta, and so are approximate."
            * found.facts("losses.analytic")["approximate"]
        )
    if found.study.losses and found.study.losses.origin:
        basis = {"ground_up": "ground-up", "gross": "gross", "net": "net of its treaties"}[
            found.study.losses.basis or "net"
        ]
        text += f" Each sampled outcome of the earthquake model counts as an event, with its loss {basis}."
        note += " They assume Poisson arrivals, and the years follow the chain." * (
            "earthquake.occurrence" in found.versions
        )
    if found.study.losses and found.study.losses.sampling == "stratified":
        text += " The large events are stratified, and the errors allow for that."
    if "losses.export" in found.versions:
        text += " The years and curves are exported as ORD tables, in the folder of the stage losses.export."
    figures = found.figures(
        "losses",
        ("aal", "Average annual loss", "amount"),
        ("analytic.aal", "Analytic AAL", "amount"),
        ("frequency", "Events a year", "ratio"),
    )
    columns = [_PERIOD]
    for key in ("aep", "oep"):
        columns += [
            Column(key, key.upper()),
            Column(f"exact_{key}", f"{key.upper()}, analytic"),
            Column(f"{key}_tvar", f"{key.upper()} TVaR"),
        ]
    return [
        text,
        figures,
        Chart("Exceedance curves", figure, "Bands are 95% sampling intervals."),
        Table("Gross curves", table, columns, note, headline=True),
        *_reduced(found),
    ]


def _reduced(found: Findings) -> list[Block]:
    if "losses.reduce" not in found.versions:
        return []
    count, worst = found.results["losses.reduced.years"], found.text("losses.reduced.largest_difference", "percent")
    columns = [
        Column("measure", "Measure", "text"),
        _PERIOD,
        Column("whole", "All years"),
        Column("reduced", "Reduced years"),
        Column("difference", "Difference", "percent"),
    ]
    text = (
        f"The table losses.reduce.events holds {count:,} of these years, which keep the AAL and both curves from 10 "
        f"to 250 years within {worst}."
    )
    return [text, Table("Reduced years", found.table("losses.reduce", "comparison"), columns, folded=True)]


def _programme(found: Findings) -> list[Block]:
    trace = found.table(_PROGRAMME, "trace").join(found.table("losses.curves", "trace").drop(columns="return_period"))
    figures = found.figures(
        "programme",
        ("net_loss.mean", "Mean net loss", "amount"),
        ("net_cost.mean", "Mean net cost", "amount"),
        ("ceded_margin", "Ceded margin, all covers", "amount"),
        ("capital", "Capital", "amount"),
        ("diversified_capital", "Diversified capital", "amount"),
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
        Chart("AEP, gross and net", _curves(found, trace, annual, "Annual total"), "Bands are 95% sampling intervals."),
        Chart("OEP, gross and net", _curves(found, trace, largest, "Largest occurrence")),
        *([] if "structuring.recommended.search" in found.results else tower(found, recommended=False)),
        *_covers(found),
        Table("Net curves", curves, [_PERIOD, *(Column(key, label) for key, label in names.items())]),
    ]


def _covers(found: Findings) -> list[Block]:
    if not (covers := found.study.programme):
        return []
    rows = found.table(_PROGRAMME, "covers").assign(
        priority=[c.priority for c in covers],
        terms=[_terms(found, c) for c in covers],
        placed=[c.placed for c in covers],
    )
    columns = [
        Column("name", "Cover", "text"),
        Column("priority", "Priority", "count"),
        Column("terms", "Terms", "text"),
        Column("placed", "Placed", "share"),
        Column("attachment_probability", "Attaches", "percent"),
        Column("expected_loss", "Expected loss", "percent"),
        Column("expected_recovery", "Expected recovery"),
        Column("expected_premium", "Expected premium"),
        Column("ceded_margin", "Ceded margin"),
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
