"""The fits behind a parametric bond: the law of its index, and of its depth."""

import numpy as np

from ...models.parametric.facts import DepthFacts, IndexFacts
from ...models.parametric.laws import Law
from ..page import charts
from ..page.blocks import Block, Chart, Column, Columns, Table
from ..page.findings import Findings


def index_name(found: Findings, name: str) -> str:
    unit = found.facts(f"parametric.{name}.calibrate", IndexFacts).unit
    return "Magnitude" if unit == "magnitude" else f"Index ({unit})" if unit else "Index"


def law_blocks(found: Findings, name: str) -> list[Block]:
    at, stage = f"parametric.{name}.gev", f"parametric.{name}.calibrate"
    figures = found.figures(
        at,
        ("location", "GEV location", "number"),
        ("scale", "GEV scale", "number"),
        ("shape", "GEV shape", "number"),
        ("observations", "Years"),
        ("adf.p_value", "Dickey–Fuller p-value", "ratio"),
    )
    columns: Columns = [
        "return_period",
        Column("level", index_name(found, name), "number"),
        Column("lower", "95% interval from", "number"),
        Column("upper", "to", "number"),
    ]
    levels = Table(f"Return levels of {name}", found.table(stage, "return_levels"), columns)
    if not found.has(stage, "diagnostics"):
        return ["The law of the annual maximum is given in the study.", figures, levels]
    text = "The annual maxima are fitted by maximum likelihood."
    blocks: list[Block] = [text, figures, *_diagnostics(found, stage, charts.text(index_name(found, name))), levels]
    if found.has(stage, "coverage"):
        years: Columns = [
            Column("year", "Year", "text"),
            Column("maximum", index_name(found, name), "number"),
            Column("coverage", "Days observed", "share"),
            "stations",
            "counts",
        ]
        rows = found.table(stage, "coverage").assign(counts=lambda rows: np.where(rows["counts"], "yes", "no"))
        blocks.append(Table(f"Annual maxima of {name}", rows, years, most=200, folded=True))
    if found.has(stage, "covariance"):
        names: Columns = [
            "parameter",
            *(Column(name, name.capitalize(), "number") for name in ("location", "scale", "shape")),
        ]
        blocks.append(Table(f"Covariance of {name}", found.table(stage, "covariance"), names, folded=True))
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
        charts.chart("Probability plot", probability, charts.axis("Empirical"), charts.axis("Model"), height=280),
        charts.chart(
            "Quantile plot", quantile, charts.axis(f"{index}, model"), charts.axis(f"{index}, observed"), height=280
        ),
        charts.chart("Return level plot", levels, charts.period_axis(), charts.axis(index), height=280),
        charts.chart("Density plot", shape, charts.axis(index), charts.axis("Density"), height=280, bargap=0.04),
    ]


def depth_blocks(found: Findings, name: str) -> list[Block]:
    stage = f"parametric.{name}.depth"
    law = found.facts(stage, DepthFacts).law
    if not found.has(stage, "ranking"):
        return [f"Depths follow the {law.law.replace('_', ' ')} law that the study gives."]
    ranking, depths = found.table(stage, "ranking"), found.table(f"parametric.{name}.calibrate", "maxima")["depth"]
    (heights, edges) = np.histogram(depths.dropna(), "sturges", density=True)
    km = np.linspace(0, depths.max() * 1.1, 80)
    traces = [charts.bars("Observed", (edges[1:] + edges[:-1]) / 2, heights, "#a9c7e3")]
    for colour, row in zip(charts.SERIES[1:4], ranking.to_dict("records"), strict=False):
        fit = Law(**{key: row[key] for key in ("law", "shape", "location", "scale") if row[key] == row[key]})
        traces.append(charts.line(fit.law.replace("_", " "), km[1:] - km[1] / 2, fit.between(km) / km[1], colour))
    columns: Columns = [
        "law",
        *(Column(key, key.capitalize(), "number") for key in ("shape", "location", "scale")),
        *(Column(key, key.upper(), "ratio") for key in ("aic", "bic")),
        "squared_error",
    ]
    figure = charts.figure(traces, charts.axis("Depth (km)"), charts.axis("Density"), height=280, bargap=0.04)
    note, used = "Ranked by AIC. The marked law prices the bond.", ranking["law"].tolist().index(law.law)
    return [
        Chart("Depth of the year's largest event", figure),
        Table(f"Depth laws of {name}", ranking, columns, note, marked=used),
    ]
