"""What an underwriter takes away: the rating grid, and the curve for deductibles and limits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...engine.job import Job
from ...models.earthquake.facts import PortfolioFacts
from ...models.earthquake.portfolio import COVERAGES, values_of
from ...models.errors import InputError
from ...models.tariff.factors import in_bands
from ...models.tariff.facts import ClassFacts, ModelFacts
from ...models.tariff.glm import BASE
from ...models.tariff.mbbefd import SHARES, Mbbefd, fit_mbbefd, site_curves
from ...models.tariff.portfolio import STATE_RATES
from ...models.wording import percent
from ...store.versions import Version
from ...study.tariff import ExposureCurve


def grid(job: Job, portfolio: Version, classes: Version[ClassFacts], models: Mapping[str, Version[ModelFacts]]) -> None:
    table = models["tweedie"].read("coefficients")
    table["multiplier"] = np.exp(table["coefficient"]) * np.where(
        table["factor"] == BASE, models["tweedie"].facts.scale, 1
    )
    job.write("rating_grid", table[["factor", "level", "multiplier"]])
    locations = portfolio.read("locations")
    job.write("locations", locations.assign(pga_class=in_bands(locations["pga"], classes.facts.starts)))
    errors = {name: version.results[f"tariff.{name}.test.rmse"] for name, version in models.items()}
    job.report("tariff", {"base_rate": table["multiplier"].iloc[0], "best": min(errors, key=errors.__getitem__)})
    if abs(error := models["tweedie"].results.get("tariff.tweedie.real.total_error", 0.0)) > 0.1:
        job.warn(
            f"On the real portfolio the rating grid charges {percent(abs(error), 0)} too "
            f"{'little' if error > 0 else 'much'}. "
            "Try other bands, or more PGA classes."
        )


def curve(
    job: Job, terms: ExposureCurve, portfolio: Version[PortfolioFacts] | None = None, hazard: Version | None = None
) -> None:
    table = pd.DataFrame({"share": SHARES})
    if portfolio and hazard:
        values, ratios = values_of(portfolio.read("sites")), portfolio.facts.ratios
        rates = -np.diff(hazard.read("sites", columns=STATE_RATES).to_numpy(), append=0.0)
        losses = values @ np.array([ratios.of(name) for name in COVERAGES])
        if not (some := (losses * rates).sum(axis=1) > 0).any():
            raise InputError("No site has a loss, so there is no curve to fit. Give mbbefd 'c', or 'b' and 'g'.")
        own = site_curves(losses[some] / values[some].sum(axis=1, keepdims=True), rates[some])
        quantiles = {"lower": 0.05, "upper": 0.95, "sites": 0.5 if terms.quantile is None else terms.quantile}
        table = table.assign(**{name: np.quantile(own, quantile, axis=0) for name, quantile in quantiles.items()})
    if terms.b is not None and terms.g is not None:
        found = Mbbefd(b=terms.b, g=terms.g)
    else:
        found = fit_mbbefd(table["sites"].to_numpy()) if terms.c is None else Mbbefd.swiss_re(terms.c)
    job.write("curve", table.assign(curve=found(SHARES)))
    job.report(job.stage, found.model_dump())
    if "sites" in table:
        job.report(job.stage, {"rmse": np.sqrt(np.mean((found(SHARES) - table["sites"]) ** 2))})
