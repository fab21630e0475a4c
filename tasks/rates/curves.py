"""Fitting a short rate to a day's quotes, for the `rates` section and for a stop loss's economies."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from ...engine.job import Job
from ...models.rates.curves import SPEEDS, bootstrap, coupon_bond, fit_nelson_siegel, fit_to_curve, par_bond
from ...models.rates.short_rates import ShortRate
from ...models.wording import percent
from ...store.versions import Version


def fit_curve(
    job: Job, at: str, quotes: Version, kind: type[ShortRate], volatility: float
) -> tuple[ShortRate, pd.DataFrame]:
    """The model, and its zero rates beside the market's. Results go under `at`."""
    rows = quotes.read("rows")
    if "price" in rows:
        bonds = [coupon_bond(r.date.date(), r.maturity.date(), r.coupon, r.per_year) for r in rows.itertuples()]
        years, rates = bootstrap(bonds, rows["price"] / 100)
    elif rows["per_year"].all():
        bonds = [par_bond(*row) for row in rows[["years", "yield", "per_year"]].itertuples(index=False)]
        years, rates = bootstrap(bonds, [1.0] * len(bonds))
    else:
        years, rates = rows["years"].to_numpy(), rows["yield"].to_numpy()
    smooth = fit_nelson_siegel(years, rates)
    model = fit_to_curve(kind, years, rates, float(np.clip(smooth.start, -0.99, 0.99)), volatility)
    fitted = -np.log(model.zero_coupon(years)) / years
    job.report(f"{at}.nelson_siegel", asdict(smooth))
    job.report(at, {"curve_rmse": (error := np.sqrt(np.mean((fitted - rates) ** 2)))})
    if error > 0.002:
        job.warn(f"{at}: One factor cannot follow this curve, and misses it by {percent(error)} on average.")
    if not 1.01 * SPEEDS[0] < model.speed < 0.99 * SPEEDS[1]:
        job.warn(f"{at}: The curve does not settle the speed, which ends on its bound of {model.speed:.3g}.")
    if abs(smooth.start - rates[0]) > 0.01:
        job.warn(f"{at}: The curve is extended to a short rate of {percent(smooth.start)}. Add shorter quotes.")
    return model, pd.DataFrame(
        {"years": years, "market": rates, "nelson_siegel": smooth.zero_rate(years), "model": fitted}
    )
