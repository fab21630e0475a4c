"""Each parametric bond: its price, its risk, and the fit behind them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..models.wording import counted, percent
from ..study.schema import Steps
from . import charts
from .blocks import Block, Chart, Column, Section, Table
from .findings import Findings


def sections(found: Findings) -> Iterator[Section]:
    for bond in found.study.parametric:
        yield Section(f"Parametric bond: {bond.name}", [*_price(found, bond), *_law(found, bond)])


def _price(found: Findings, bond: Steps) -> list[Block]:
    at = f"parametric.{bond.name}"
    discounting = "zero-coupon prices" if bond.discounting == "zero_coupon" else "year-end rates"
    text = (
        f"{found.money(bond.principal)} for {counted(bond.years, 'year')} at a coupon of {percent(bond.coupon)}, "
        f"discounted by {discounting}. "
        f"The price is exact for the index's law, and {bond.paths:,} paths check it."
    )
    figures = found.figures(
        at,
        ("price", "Price", "amount"),
        ("simulated_price", "Simulated price", "amount"),
        ("annual.expected_loss", "Expected loss, first year", "percent"),
        ("term.expected_loss", "Expected loss, whole term", "percent"),
    )
    measures = ("attachment_probability", "exhaustion_probability", "expected_loss")
    risk = pd.DataFrame(
        [
            {"over": label} | {m: found.results[f"{at}.{span}.{m}"] for m in measures}
            for span, label in (("annual", "First year"), ("term", "Whole term"))
        ]
    )
    outcomes, flows = found.table(f"{at}.price", "outcomes"), found.table(f"{at}.price", "cash_flows")
    scale = charts.Scale.of(outcomes["present_value"], found.currency)
    spread = charts.figure(
        [charts.bars("Paths", scale(outcomes["present_value"]), outcomes["share"])],
        scale.axis("Present value"),
        charts.percent_axis("Share of paths"),
        height=250,
    )
    steps = [
        Column("above", f"{_index_name(bond)} above", "number"),
        Column("loss", "Principal lost", "share"),
        Column("exceedance", "Chance a year of passing it", "percent"),
    ]
    cash = [
        Column("year", "Year", "count"),
        Column("remaining", "Expected principal left", "percent"),
        Column("cash_flow", "Expected cash flow"),
        Column("discount", "Discount factor", "number"),
    ]
    return [
        text,
        figures,
        Table(
            f"Risk of {bond.name}",
            risk,
            [
                Column("over", "Over", "text"),
                *(Column(m, m.replace("_", " ").capitalize(), "percent") for m in measures),
            ],
            headline=True,
        ),
        Table(f"Steps of {bond.name}", found.table(f"{at}.price", "steps"), steps),
        Chart("Distribution of outcomes", spread),
        Table(f"Cash flows of {bond.name}", flows, cash, folded=True),
    ]


def _index_name(bond: Steps) -> str:
    return "Magnitude" if bond.index.catalogue else f"Index ({bond.index.unit})" if bond.index.unit else "Index"


def _law(found: Findings, bond: Steps) -> list[Block]:
    at, stage = f"parametric.{bond.name}.gev", f"parametric.{bond.name}.calibrate"
    figures = found.figures(
        at,
        ("location", "GEV location", "number"),
        ("scale", "GEV scale", "number"),
        ("shape", "GEV shape", "number"),
        ("observations", "Years", "count"),
        ("adf.p_value", "Dickey–Fuller p-value", "ratio"),
    )
    columns = [
        Column("return_period", "Return period", "count"),
        Column("level", _index_name(bond), "number"),
        Column("lower", "95% interval from", "number"),
        Column("upper", "to", "number"),
    ]
    levels = Table(f"Return levels of {bond.name}", found.table(stage, "return_levels"), columns)
    if not found.has(stage, "diagnostics"):
        return ["The law of the annual maximum is given in the study.", figures, levels]
    text = (
        "The annual maxima are fitted by maximum likelihood. The fit's own uncertainty, shown here, is far larger "
        "than the simulation's."
    )
    blocks: list[Block] = [text, figures, *_diagnostics(found, stage, charts.text(_index_name(bond))), levels]
    if found.has(stage, "covariance"):
        names = [
            Column("parameter", "Parameter", "text"),
            *(Column(name, name.capitalize(), "number") for name in ("location", "scale", "shape")),
        ]
        blocks.append(Table(f"Covariance of {bond.name}", found.table(stage, "covariance"), names, folded=True))
    return blocks


def _diagnostics(found: Findings, stage: str, index: str) -> list[Block]:
    seen, curve, density = (found.table(stage, name) for name in ("diagnostics", "return_curve", "density"))
    probability = [
        charts.diagonal([0, 1]),
        charts.points("Years", seen["empirical_probability"], seen["model_probability"]),
    ]
    quantile = [
        charts.diagonal(seen["model_quantile"], seen["observed"]),
        charts.points("Years", seen["model_quantile"], seen["observed"]),
    ]
    levels = [
        *(
            [charts.band(curve["return_period"], curve["lower"], curve["upper"], charts.ORANGE, "95% interval")]
            if curve["lower"].notna().all()
            else []
        ),
        charts.line("Fitted", curve["return_period"], curve["level"], charts.ORANGE),
        charts.points("Observed", seen["return_period"], seen["observed"]),
    ]
    heights, edges = np.histogram(seen["observed"], bins="sturges", density=True)
    share = len(seen) / len(found.table(stage, "maxima"))
    shape = [
        charts.bars("Observed", (edges[1:] + edges[:-1]) / 2, heights * share, "#a9c7e3"),
        charts.line("Fitted", density["index"], density["density"], charts.ORANGE),
    ]
    return [
        Chart(
            "Probability plot", charts.figure(probability, charts.axis("Empirical"), charts.axis("Model"), height=280)
        ),
        Chart(
            "Quantile plot",
            charts.figure(quantile, charts.axis(f"{index}, model"), charts.axis(f"{index}, observed"), height=280),
        ),
        Chart("Return level plot", charts.figure(levels, charts.period_axis(), charts.axis(index), height=280)),
        Chart(
            "Density plot", charts.figure(shape, charts.axis(index), charts.axis("Density"), height=280, bargap=0.04)
        ),
    ]
