"""The spread models against the deals."""

from collections.abc import Iterator

import numpy as np

from ..models.spreads.facts import SpreadFacts
from .page import charts
from .page.blocks import Chart, Column, Columns, Decision, Section, Table
from .page.findings import Findings

_NAMES = {"multiple": "Multiple curve", "line": "Line in EL", "lane": "Lane", "wang": "Wang"}


def decision(found: Findings) -> Decision | None:
    if not (best := found.results.get("spreads.best")):
        return None
    figures = found.figures(
        f"spreads.{best}", ("holdout_rmse", "Out-of-sample error", "percent"), ("deals", "Tranches", "count")
    )
    return Decision(f"The '{best}' model predicts market spreads best, to within {figures[0].value}.", [], figures)


def sections(found: Findings) -> Iterator[Section]:
    if not found.study.spreads:
        return
    deals = found.table("spreads.ingest", "rows")
    errors = found.table("spreads.calibrate", "errors")
    models = found.facts("spreads.calibrate", SpreadFacts).models
    severity = (deals["expected_loss"] / deals.get("attachment_probability", np.nan)).median()
    losses = np.linspace(deals["expected_loss"].min(), deals["expected_loss"].max(), 80)
    traces = [charts.points("Deals", deals["expected_loss"], deals["spread"], charts.GREY, 5, 0.55)]
    for (name, model), colour in zip(models.items(), charts.SERIES, strict=False):
        traces.append(charts.line(_NAMES[name], losses, model.quote(losses, np.minimum(losses / severity, 1)), colour))
    figure = charts.figure(
        traces,
        charts.percent_axis("Expected loss", rangemode="tozero"),
        charts.percent_axis("Spread", rangemode="tozero"),
    )
    parameters = [
        ", ".join(f"{key} {value:.4g}" for key, value in models[name].model_dump().items() if key != "model")
        for name in errors["model"]
    ]
    columns: Columns = [
        Column("name", "Model", "text"),
        "parameters",
        Column("deals", "Tranches", "count"),
        Column("rmse", "RMSE, fitted", "percent"),
        Column("holdout_rmse", "RMSE, out of sample", "percent"),
        Column("holdout_mae", "Mean absolute error, out of sample", "percent"),
    ]
    note = (
        "Out of sample is by ten-fold cross-validation with whole deals held out, on the tranches that every model "
        "can price."
    )
    best = errors["model"].tolist().index(found.results["spreads.best"])
    yield Section(
        "Market spreads",
        [
            Chart(
                "Spread against expected loss",
                figure,
                "Lane and Wang are drawn at the deals' median conditional loss." * ("lane" in models),
            ),
            Table(
                "Spread models",
                errors.assign(name=errors["model"].map(_NAMES), parameters=parameters),
                columns,
                note,
                marked=best,
            ),
        ],
    )
